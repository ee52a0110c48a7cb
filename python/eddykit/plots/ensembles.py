"""The panels of `les-plot` for the scores of an ensemble."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, at_time, chosen_columns

LABELS = {"ratio": "spread / error", "crps": "CRPS", "fair_crps": "fair CRPS"}


def scores(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The error beside the spread, then their ratio and the CRPS."""

    def curve(entry: Labelled, column: str, label: str, dashes: str) -> Curve:
        line = entry.style | {"linestyle": dashes}
        return Curve(label, entry.numbers("t"), entry.numbers(column), line)

    both = [
        curve(entry, column, f"{entry.label}: {column}", dashes)
        for entry in tables
        for column, dashes in [("error", "-"), ("spread", ":")]
    ]
    panels: list[Panel] = [] if choices.columns else [Chart(both, "t", "rms of the field")]
    for column in chosen_columns(tables, choices, ["ratio", "crps"]):
        curves = [
            curve(entry, column, entry.label, "-") for entry in tables if column in entry.table
        ]
        level = [_add_level_at_one] if column == "ratio" else []
        panels.append(Chart(curves, "t", LABELS.get(column, column), extras=level))
    return panels


def _add_level_at_one(axes: Axes) -> None:
    axes.hlines(1, *axes.dataLim.intervalx, color="0.5", linewidth=0.8)


def ranks(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The histogram at one time, over the level line of an ensemble whose spread is right."""
    shown = [at_time(entry, "rank", choices.time) for entry in tables]
    steps = {"linestyle": "-", "drawstyle": "steps-mid"}
    curves = [
        Curve(e.label, e.numbers("rank"), e.numbers("share"), e.style | steps, time=e.time)
        for e in shown
    ]

    def add_levels(axes: Axes) -> None:
        for size in np.unique([len(curve.x) for curve in curves]):
            axes.hlines(1 / size, 0, size - 1, color="0.5", linewidth=0.8)
        axes.set_ylim(bottom=0)
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))

    return [Chart(curves, "members below the truth", "share of the points", extras=[add_levels])]

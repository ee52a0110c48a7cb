"""The panels of `les-plot` against the wavenumber."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from matplotlib.axes import Axes

from eddykit.errors import InputError
from eddykit.plots import cutoffs, style
from eddykit.plots.lines import Curve, mark_runaways
from eddykit.plots.panels import Chart, Choices, Labelled, chosen_columns, pick_time

MOST_SPECTRA = 6
# Of the peak. Shells that a symmetry or the band limit leaves empty hold only round-off.
FAINTEST_SHELL = 1e-14
FAINTEST_IF_NARROW = 1e-9
# On a paper's page, a reference ends at this many times the cutoff.
REFERENCE_REACH = 1.6


def spectra(tables: Sequence[Labelled], choices: Choices) -> list[Chart]:
    """One spectrum of each table, or several of a table that is alone."""
    shown: list[Labelled] = []
    has_times = any(entry.time is not None for entry in tables)
    for entry in tables:
        parts = _parts(entry)
        # A spectrum without a time, such as a measured one, stands beside those of any time.
        time = None if has_times and entry.time is None else choices.time
        chosen = [parts[pick_time([part.time for part in parts], time, entry.label)]]
        if len(tables) == 1 < len(parts) and time is None:
            indices = np.unique(np.linspace(0, len(parts) - 1, MOST_SPECTRA).round().astype(int))
            chosen = [
                replace(parts[index], style=style.numbered_style(number))
                for number, index in enumerate(indices)
            ]
        shown += chosen
    return [
        chart_of(
            [entry for entry in shown if column in entry.table], column, choices, choices.paper
        )
        for column in chosen_columns(tables, choices, ["energy", "compensated"])
    ]


def _parts(entry: Labelled) -> list[Labelled]:
    """Each spectrum with its k rising. The next starts at a new time, or back at the first k."""
    k = entry.numbers("k")
    t = np.nan_to_num(entry.numbers("t")) if "t" in entry.table else np.zeros(len(k))
    starts = np.flatnonzero((np.diff(t) != 0) | ((k[1:] == k[0]) & (k[:-1] > 1.5 * k[0])))
    parts = np.split(np.arange(len(k)), starts + 1)
    return [entry.rows(rows[np.argsort(k[rows], kind="stable")]) for rows in parts]


def _cutoff(entry: Labelled, choices: Choices) -> float | None:
    if style.is_reference(entry.label):
        return None
    if choices.cutoff is True:
        return cutoffs.find(entry.numbers("k"), entry.numbers("energy"))
    return choices.cutoff or None


def chart_of(shown: Sequence[Labelled], column: str, choices: Choices, is_narrow: bool) -> Chart:
    is_scaled = column == "compensated" and all("k_eta" in entry.table for entry in shown)
    across = "k_eta" if is_scaled else "k"
    own = [_cutoff(entry, choices) for entry in shown]
    given = [] if isinstance(choices.cutoff, bool) else [choices.cutoff]
    ends = given or [cutoff for cutoff in own if cutoff]
    curves, marks = [], set() if is_scaled else set(ends)
    for entry, cutoff in zip(shown, own, strict=True):
        k, x, energy = (entry.numbers(name) for name in ["k", across, "energy"])
        faintest = FAINTEST_IF_NARROW if is_narrow else FAINTEST_SHELL
        kept = (k > 0) & (energy > faintest * np.nanmax(energy, initial=0))
        if choices.paper and ends:
            kept &= k <= (cutoff or REFERENCE_REACH * max(ends))
        if not kept.any():
            raise InputError(
                f"{entry.label} has no energy between k = 0 and the cutoff: draw another spectrum"
            )
        if cutoff and is_scaled:
            marks.add(cutoff * x[kept][0] / k[kept][0])
        # So few points are the levels of wavelets, or a table that was typed in.
        dots = {"marker": "o", "markersize": 3} if len(k) < 10 else {}
        y = entry.numbers(column)[kept]
        curves.append(Curve(entry.label, x[kept], y, dots | entry.style, time=entry.time))
    # Marks that nearly coincide would blot each other's word.
    ordered = sorted(marks)
    apart = [k for k, before in zip(ordered, [0, *ordered], strict=False) if k > 1.02 * before]
    # Some grids of unequal cells give the table of a cube, so the mark says what it assumes.
    notes = dict.fromkeys(apart, "" if given else "for cubic cells")
    chart = Chart(mark_runaways(curves), across, column, {"xscale": "log"}, cutoffs=notes)
    if column != "energy":
        return chart
    slope = [partial(_add_slope, curves[0], min(ends))] if choices.paper and ends else []
    scales = {"xscale": "log", "yscale": "log"}
    return replace(chart, y_label="spectrum", settings=scales, extras=slope)


def _add_slope(below: Curve, cutoff: float, axes: Axes) -> None:
    ends = cutoff * np.array([0.2, 0.6])
    guide = 2.5 * np.interp(ends.mean(), below.x, below.y) * (ends / ends.mean()) ** (-5 / 3)
    axes.plot(ends, guide, color="0.3", linewidth=0.6)
    axes.annotate("$k^{-5/3}$", (ends.mean(), 1.2 * guide.prod() ** 0.5), fontsize=8)

"""The panels of `les-plot` for a channel: wall units, and the spectra and Cs of each plane."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from matplotlib.axes import Axes

from eddykit.plots import spectra, style
from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, at_time, chosen_columns
from eddykit.plots.profiles import band

WALL_UNITS = ["u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus"]
# The log law is u⁺ = ln(y⁺)/κ + B.
KAPPA, INTERCEPT = 0.41, 5.2
# The planes whose spectra are drawn, in half-widths from the wall. Several tables share the second.
HEIGHTS = [0.02, 0.08, 0.3, 1]


def wall_units(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The law of the wall, and a panel for each stress."""
    return [
        replace(it, settings={"xscale": "log"}, extras=[*it.extras, _add_laws])
        if it.quantity == "u_plus"
        else it
        for it in _profiles(tables, choices, "y_plus", WALL_UNITS)
    ]


def constants(tables: Sequence[Labelled], choices: Choices) -> list[Chart]:
    return _profiles(tables, choices, "y", ["cs"])


def _profiles(
    tables: Sequence[Labelled], choices: Choices, across: str, usual: list[str]
) -> list[Chart]:
    # A mean over time, such as the DNS, stands beside the profiles of any time.
    has_times = any(entry.time is not None for entry in tables)
    shown = [
        at_time(it, across, None if has_times and it.time is None else choices.time)
        for it in tables
    ]
    charts: list[Chart] = []
    for name in chosen_columns(tables, choices, usual):
        curves, bands = [], []
        for entry in (it for it in shown if name in it.table):
            x, y = entry.numbers(across), entry.numbers(name)
            is_noted = "re_tau" in entry.table and (choices.paper or not charts)
            note = f", Reτ = {entry.numbers('re_tau')[0]:.0f}" if is_noted else ""
            # A table with sampling errors is a mean, and not of its middle time.
            time = None if f"{name}_error" in entry.table else entry.time
            curves.append(Curve(entry.label, x, y, entry.style, time=time, note=note))
            bands += band(entry, name, curves[-1])
        charts.append(Chart(curves, across, name, extras=bands))
    return charts


def _add_laws(axes: Axes) -> None:
    viscous = np.geomspace(min(axes.dataLim.minposx, 1), 14)
    outer = np.array([7, max(axes.dataLim.x1, 30)])
    look: style.Style = {"color": "0.45", "linewidth": 0.5, "zorder": 1}
    axes.plot(viscous, viscous, **look)
    label = f"linear and log laws, κ = {KAPPA}, B = {INTERCEPT}"
    axes.plot(outer, np.log(outer) / KAPPA + INTERCEPT, label=label, **look)


def plane_spectra(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """Along x and along z, for one plane of each table, or several of a table that is alone."""
    letter, position = choices.cut()
    is_many = len(tables) == 1 and letter != "y"
    panels: list[Panel] = []
    for axis in "xz":
        shown: list[Labelled] = []
        for entry in (
            it.rows(it.table["axis"] == axis) for it in tables if axis in it.table["axis"]
        ):
            y = entry.numbers("y")
            usual = np.multiply(HEIGHTS if is_many else HEIGHTS[1:2], (y.min() + y.max()) / 2)
            wanted = [position] if letter == "y" else usual
            for height in dict.fromkeys(y[abs(y - it).argmin()] for it in wanted):
                line = style.numbered_style(len(shown)) if is_many else entry.style
                label = f"{entry.label}, y = {height:.3g}"
                shown.append(Labelled(label, entry.rows(y == height).table, line))
        panels += [replace(it, across=f"k_{axis}") for it in spectra.spectra(shown, choices)]
    return panels

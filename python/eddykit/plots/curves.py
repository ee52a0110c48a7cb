"""Histories and spectra."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes

from eddykit.plots import style
from eddykit.plots.tables import Array, Run, read_columns, spectrum_at

AXIS_LABELS = {
    "energy": r"energy $E$",
    "eps_s": r"resolved dissipation $\varepsilon_S$",
    "eps_total": r"dissipation $-\mathrm{d}E/\mathrm{d}t$",
    "cs": r"Smagorinsky constant $C_s$",
}


def history(output: Path, title: str, columns: list[str], runs: list[Run]) -> None:
    """One panel for each history column."""
    figure, axes = style.panels(len(columns))
    rows: list[tuple[object, ...]] = []
    for name, path in runs:
        table = read_columns(path)
        for panel, column in zip(axes, columns, strict=True):
            panel.plot(table["t"], table[column], **style.line(name))
        rows += [
            (name, *values)
            for values in zip(table["t"], *map(table.__getitem__, columns), strict=True)
        ]
    for panel, column in zip(axes, columns, strict=True):
        panel.set(xlabel="time $t$", ylabel=AXIS_LABELS.get(column, column), ylim=(0, None))
        panel.margins(x=0)
    style.legend(figure, axes[0], title)
    style.save(figure, output, ["run", "t", *columns], rows)


def draw_spectra(
    panel: Axes, t: float, runs: list[Run], cutoff: float, marks: dict[str, object]
) -> list[tuple[str, Array, Array]]:
    """Draws the runs, the cutoff and a −5/3 slope, and returns the points that it drew."""
    drawn = []
    for index, (name, path) in enumerate(runs):
        k, energy = spectrum_at(path, t)
        # Shells that a symmetry leaves empty hold only round-off.
        shown = (energy > 1e-9 * energy.max()) & (k <= cutoff * (1 if index else 1.6))
        panel.loglog(k[shown], energy[shown], **style.line(name, **marks))
        drawn.append((name, k[shown], energy[shown]))
    _, k, energy = drawn[0]
    ends = cutoff * np.array([0.2, 0.6])
    guide = 2.5 * np.interp(ends.mean(), k, energy) * (ends / ends.mean()) ** (-5 / 3)
    panel.plot(ends, guide, color="0.3", linewidth=0.6)
    panel.annotate("$k^{-5/3}$", (ends.mean(), 1.2 * guide.prod() ** 0.5), fontsize=8)
    mark_cutoff(panel, cutoff)
    return drawn


def mark_cutoff(panel: Axes, cutoff: float) -> None:
    panel.axvline(cutoff, color="0.6", linewidth=0.6, zorder=1)
    place = panel.get_xaxis_transform()
    panel.text(1.04 * cutoff, 0.95, "cutoff", transform=place, rotation=90, va="top", fontsize=8)
    style.plain_ticks(panel.xaxis)


def spectra(
    output: Path,
    title: str,
    times: list[float],
    runs: list[Run],
    cutoff: float,
    levels: bool,
    units: list[str] | None,
    names: list[str] | None,
) -> None:
    """One panel for each time. The first run is the reference, and may go on past the cutoff."""
    figure, axes = style.panels(len(times), height=3.2)
    kind = "wavelet" if levels else "energy"
    k_unit, energy_unit, time_unit = "", "", ""
    if units:
        length, time = units
        k_unit, energy_unit, time_unit = f" (1/{length})", f" ({length}$^3$/{time}$^2$)", f" {time}"
    rows: list[tuple[object, ...]] = []
    for index, (panel, t) in enumerate(zip(axes, times, strict=True)):
        marks: dict[str, object] = {"marker": "o", "markersize": 3} if levels else {}
        drawn = draw_spectra(panel, t, runs, cutoff, marks)
        rows += [(name, t, *point) for name, *curve in drawn for point in zip(*curve, strict=True)]
        panel.set(xlabel=f"wavenumber $k${k_unit}", ylabel=f"{kind} spectrum $E(k)${energy_unit}")
        label = f"{names[index]}, " if names else ""
        panel.text(0.06, 0.07, f"{label}$t$ = {t:.3g}{time_unit}", transform=panel.transAxes)
    style.legend(figure, axes[0], title)
    style.save(figure, output, ["run", "t", "k", "energy"], rows)


def overview(output: Path, title: str, time: float, cutoff: float, runs: list[Run]) -> None:
    """Energy, dissipation and a spectrum, above their errors. A run is a folder, the DNS first."""
    figure, axes = style.panels(6, height=4.9 + 0.08 * max(len(runs) - 7, 0), rows=2)
    rows: list[tuple[object, ...]] = []
    reference = read_columns(runs[0][1] / "history.csv")
    for name, folder in runs:
        table = read_columns(folder / "history.csv")
        for top, bottom, column in zip(axes, axes[3:], ["energy", "eps_total"], strict=False):
            t, values, exact = table["t"], table[column], reference[column]
            top.plot(t, values, **style.line(name))
            error = 100 * (values - np.interp(t, reference["t"], exact)) / exact.max()
            bottom.plot(t, error, **style.line(name))
            rows += [(name, column, *point) for point in zip(t, values, error, strict=True)]
    for top, bottom, column in zip(axes, axes[3:], ["energy", "eps_total"], strict=False):
        top.set(xlabel="time $t$", ylabel=AXIS_LABELS[column], ylim=(0, None))
        bottom.set(xlabel="time $t$", ylabel="run minus DNS (% of DNS peak)")
        top.margins(x=0)
        bottom.margins(x=0)

    tables = [(name, folder / "spectra.csv") for name, folder in runs]
    drawn = draw_spectra(axes[2], time, tables, cutoff, {})
    for name, k, energy in drawn:
        ratio = energy / np.interp(k, *drawn[0][1:])
        axes[5].loglog(k, ratio, **style.line(name))
        rows += [(name, "spectrum", *point) for point in zip(k, energy, ratio, strict=True)]
    axes[2].set(xlabel="wavenumber $k$", ylabel=f"spectrum $E(k)$ at $t$ = {time:g}")
    axes[5].set(xlabel="wavenumber $k$", ylabel="run divided by DNS", xlim=axes[2].get_xlim())
    mark_cutoff(axes[5], cutoff)
    style.plain_ticks(axes[5].yaxis)
    style.legend(figure, axes[0], title, handle_length=2)
    style.save(figure, output, ["run", "quantity", "t_or_k", "value", "against_dns"], rows)

"""Histories and spectra."""

from pathlib import Path

import numpy as np

from plots import style
from plots.tables import Run, read_columns, spectrum_at

AXIS_LABELS = {
    "energy": r"energy $E$",
    "eps_s": r"resolved dissipation $\varepsilon_S$",
    "eps_total": r"dissipation $-\mathrm{d}E/\mathrm{d}t$",
    "cs": r"Smagorinsky constant $C_s$",
}


def history(output: Path, columns: list[str], runs: list[Run]) -> None:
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
    style.legend(figure, axes[0])
    style.save(figure, output, ["run", "t", *columns], rows)


def spectra(
    output: Path,
    times: list[float],
    runs: list[Run],
    cutoff: float | None,
    levels: bool,
    units: list[str] | None,
) -> None:
    """One panel for each time. The first run is the reference, and may go on past the cutoff."""
    figure, axes = style.panels(len(times), height=3.2)
    kind = "wavelet" if levels else "energy"
    k_unit, energy_unit, time_unit = "", "", ""
    if units:
        length, time = units
        k_unit, energy_unit, time_unit = f" (1/{length})", f" ({length}$^3$/{time}$^2$)", f" {time}"
    rows: list[tuple[object, ...]] = []
    for panel, t in zip(axes, times, strict=True):
        for index, (name, path) in enumerate(runs):
            k, energy = spectrum_at(path, t)
            # Shells that a symmetry leaves empty hold only round-off.
            shown = (energy > 1e-9 * energy.max()) & (
                k <= (cutoff or np.inf) * (1 if index else 1.6)
            )
            marks = {"marker": "o", "markersize": 3} if levels else {}
            panel.loglog(k[shown], energy[shown], **style.line(name, **marks))
            rows += [(name, t, *point) for point in zip(k[shown], energy[shown], strict=True)]
        panel.set(xlabel=f"wavenumber $k${k_unit}", ylabel=f"{kind} spectrum $E(k)${energy_unit}")
        style.plain_ticks(panel.xaxis)
        panel.text(0.2, 0.07, f"$t$ = {t:g}{time_unit}", transform=panel.transAxes)
    style.legend(figure, axes[0])
    style.save(figure, output, ["run", "t", "k", "energy"], rows)

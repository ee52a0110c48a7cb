"""How each model's errors move with its settings and with the grid."""

from pathlib import Path
from typing import NamedTuple

from plots import style
from plots.tables import Run, read_rows

ERRORS = {
    "energy_error": ("energy error (%)", 100),
    "dissipation_error": ("dissipation error (%)", 100),
    "spectrum_error": (r"spectrum error (rms of $\log_{10}$)", 1),
}


class Entry(NamedTuple):
    model: str
    variation: str
    errors: list[float]


def describe(run: str, grid: str, is_base_grid: bool) -> tuple[str, str]:
    """A run's model, and how it differs from that model's standard run."""
    name, *changes = run.split("+")
    changes = [change.replace("_", " ").removeprefix("precision ") for change in changes]
    if name.endswith("-dynamic"):
        changes.append("gain dynamic")
    if not is_base_grid:
        changes.append(f"{grid}³")
    return name.removesuffix("-dynamic"), ", ".join(changes) or "standard"


def draw(output: Path, runs: list[Run]) -> None:
    """One row for each run. The first table is that of the standard grid."""
    entries = [
        Entry(*describe(row["run"], grid, index == 0), [float(row[error]) for error in ERRORS])
        for index, (grid, path) in enumerate(runs)
        for row in read_rows(path)
    ]
    models = list(dict.fromkeys(entry.model for entry in entries))
    entries.sort(key=lambda entry: models.index(entry.model))
    figure, axes = style.panels(len(ERRORS), height=0.155 * len(entries) + 0.8)
    for column, (panel, (label, factor)) in enumerate(zip(axes, ERRORS.values(), strict=True)):
        for model in models:
            rows = [row for row, entry in enumerate(entries) if entry.model == model]
            values = [factor * entries[row].errors[column] for row in rows]
            marks = style.line(model, linestyle="none", marker="o", markersize=4)
            panel.plot(values, rows, **marks)
            panel.vlines(values[0], rows[0], rows[-1], color=marks["color"], linewidth=0.6)
        panel.set_yticks(
            range(len(entries)), [entry.variation if column == 0 else "" for entry in entries]
        )
        panel.set(xlabel=label, xlim=(0, None), ylim=(len(entries) - 0.4, -0.6))
        panel.grid(axis="y", color="0.92")
    style.legend(figure, axes[0])
    table = [(entry.model, entry.variation, *entry.errors) for entry in entries]
    style.save(figure, output, ["model", "variation", *ERRORS], table)

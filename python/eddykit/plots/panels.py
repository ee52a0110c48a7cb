"""What the kinds of table share: the user's choices, labelled tables and their times."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.plots.lines import Curve, draw_curves
from eddykit.plots.style import Style
from eddykit.tables import Table

AXIS_LABELS = {
    "t": "time t",
    "k": "wavenumber k",
    "k_eta": "kη",
    "energy": "energy E",
    "eps_s": "resolved dissipation",
    "eps_sgs": "dissipation by the closure",
    "eps_total": "dissipation",
    "cs": "Smagorinsky constant",
}

# Draws one panel.
Panel = Callable[[Axes], None]


@dataclass(frozen=True)
class Choices:
    columns: Sequence[str]
    time: float | None
    plane: str
    component: str | None
    insist: bool = False


@dataclass(frozen=True)
class Labelled:
    label: str
    table: Table
    # Tables with one label have one style, in every panel.
    style: Style

    def numbers(self, column: str) -> NDArray[Any]:
        values = self.table[column]
        if values.dtype.kind not in "fiu":
            raise InputError(f"{self.label}: the column {column} holds text: choose one of numbers")
        return values

    @property
    def time(self) -> float | None:
        """That of the first row, for a table that holds one time."""
        return float(self.numbers("t")[0]) if "t" in self.table else None

    @property
    def timed_label(self) -> str:
        return self.label if self.time is None else f"{self.label}, t = {self.time:.4g}"


def curves_panel(curves: Sequence[Curve], x_label: str, y_label: str, **settings: Any) -> Panel:
    """Lines, on axes whose labels are plain text. The settings are those of `Axes.set`."""

    def draw(axes: Axes) -> None:
        draw_curves(axes, curves, **settings)
        axes.set_xlabel(x_label, parse_math=False)
        axes.set_ylabel(y_label, parse_math=False)

    return draw


def chosen_columns(tables: Sequence[Labelled], choices: Choices, usual: Sequence[str]) -> list[str]:
    """The user's columns that these tables have, or else the usual ones that they have."""
    for names in [choices.columns, usual]:
        if present := [name for name in names if any(name in entry.table for entry in tables)]:
            return present
    return []


def pick_time(times: Sequence[float | None], wanted: float | None, label: str) -> int:
    """The index of the last entry, or of the one at the wanted time."""
    if wanted is None:
        return len(times) - 1
    known = {index: time for index, time in enumerate(times) if time is not None}
    nearest = min(known, key=lambda index: abs(known[index] - wanted), default=None)
    if nearest is None:
        raise InputError(f"{label} has no times: leave out --time")
    if not np.isclose(known[nearest], wanted, rtol=1e-4, atol=1e-12):
        raise InputError(
            f"{label} has nothing at t = {wanted:g}: the nearest is {known[nearest]:g}"
        )
    return nearest


def split_by_time(entry: Labelled, rising: str) -> list[Labelled]:
    """A part for each field that went into a table. The column `rising` starts anew in each."""
    starts = np.flatnonzero(np.diff(entry.numbers(rising)) <= 0) + 1
    columns = [np.split(column, starts) for column in entry.table.values()]
    parts = [Table(zip(entry.table, part, strict=True)) for part in zip(*columns, strict=True)]
    return [Labelled(entry.label, part, entry.style) for part in parts]


def at_time(entry: Labelled, rising: str, time: float | None) -> Labelled:
    """The last of those parts, or the one at the wanted time."""
    parts = split_by_time(entry, rising)
    return parts[pick_time([part.time for part in parts], time, entry.label)]

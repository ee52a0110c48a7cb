"""What the kinds of table share: the user's choices, labelled tables and a panel of curves."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.plots import cutoffs, style
from eddykit.plots.lines import Curve, draw_curves
from eddykit.tables import Table

# The label, a formula that follows it on a paper's page, and the unit in lengths and times.
AXES = {
    "t": ("time $t$", "", "{1}"),
    "k": ("wavenumber $k$", "", "1/{0}"),
    "k_eta": ("$kη$", "", ""),
    "energy": ("energy $E$", "", "{0}²/{1}²"),
    "spectrum": ("spectrum $E(k)$", "", "{0}³/{1}²"),
    "compensated": ("compensated", r" $E\,k^{5/3}\varepsilon^{-2/3}$", ""),
    "eps_s": ("resolved dissipation", r" $\varepsilon_S$", "{0}²/{1}³"),
    "eps_sgs": ("dissipation by the closure", "", "{0}²/{1}³"),
    "eps_total": ("dissipation", "", "{0}²/{1}³"),
    "eps_e": ("dissipation −d$E$/d$t$", "", "{0}²/{1}³"),
    "cs": ("Smagorinsky constant", " $C_s$", ""),
    "k_x": ("wavenumber along $x$", "", "1/{0}"),
    "k_z": ("wavenumber along $z$", "", "1/{0}"),
    "re_tau": ("friction Reynolds number", r" $Re_\tau$", ""),
    "bulk": ("bulk velocity", "", "{0}/{1}"),
    "y_plus": ("distance from the wall $y^+$", "", ""),
    "u_plus": ("mean velocity $u^+$", "", ""),
    **{f"{it}_plus": (f"Reynolds stress $⟨{it}⟩^+$", "", "") for it in ["uu", "vv", "ww", "uv"]},
}

# Draws one panel.
Panel = Callable[[Axes], None]


@dataclass(frozen=True)
class Choices:
    """The flags of `les-plot`."""

    columns: Sequence[str] = ()
    times: Sequence[float] = ()
    plane: str = "z=0"
    component: str | None = None
    # A wavenumber, or whether to mark the one that a table shows.
    cutoff: float | bool = True
    units: Sequence[str] = ()
    dns: bool = False
    errors: bool = False
    paper: bool = False
    insist: bool = False
    walls: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.cutoff, bool) and not 0 < self.cutoff < np.inf:
            raise InputError(f"--cutoff {self.cutoff} is no wavenumber: give one above 0")
        if len(self.units) not in (0, 2):
            raise InputError("--units needs a length and a time: give two, such as cm,s")

    def cut(self) -> tuple[str, float]:
        """The axis of `plane`, and the position along it."""
        letter, _, position = self.plane.partition("=")
        with suppress(ValueError):
            if letter.strip() in ["x", "y", "z"] and np.isfinite(float(position)):
                return letter.strip(), float(position)
        raise InputError(f"--plane {self.plane} is no plane: give one such as z=1.57")

    @property
    def time(self) -> float | None:
        """A kind of table is asked for one time at once."""
        return self.times[0] if self.times else None


@dataclass(frozen=True)
class Labelled:
    label: str
    table: Table
    # Tables with one label have one style, in every panel.
    style: style.Style

    def numbers(self, column: str) -> NDArray[Any]:
        values = self.table[column]
        if values.dtype.kind not in "fiu":
            raise InputError(f"{self.label}: the column {column} holds text: choose one of numbers")
        return values

    def rows(self, chosen: NDArray[Any]) -> "Labelled":
        return replace(self, table=rows_of(self.table, chosen))

    @property
    def time(self) -> float | None:
        """That of the first row, for a table that holds one time."""
        first = float(self.numbers("t")[0]) if "t" in self.table else np.nan
        return None if np.isnan(first) else first


@dataclass(frozen=True)
class Chart:
    """A panel of curves: the column `quantity` against the column `across`."""

    curves: Sequence[Curve]
    across: str
    quantity: str
    # Those of `Axes.set`.
    settings: dict[str, Any] = field(default_factory=dict)
    y_label: str = ""
    title: str = ""
    # Each with a note on what it assumes, or none.
    cutoffs: dict[float, str] = field(default_factory=dict)
    # What else is drawn on the axes.
    extras: Sequence[Panel] = ()
    choices: Choices = Choices()

    def __call__(self, axes: Axes) -> None:
        paper, units = self.choices.paper, self.choices.units
        # A legend that serves several panels cannot hold the time of one.
        times = [curve.time for curve in self.curves if curve.time is not None]
        title = self.title
        if is_one_time := paper and times and np.allclose(times, times[0], rtol=1e-4):
            title = " ".join([f"t = {times[0]:.3g}", *units[1:]])
        curves = [replace(it, label=_legend(it, paper, not is_one_time)) for it in self.curves]
        draw_curves(axes, curves, **self.settings)
        if paper and self.across == "t":
            axes.margins(x=0)
            if all((curve.y >= 0).all() for curve in curves):
                axes.set_ylim(bottom=0)
        for cutoff, note in self.cutoffs.items():
            cutoffs.mark(cutoff, note, axes)
        for extra in self.extras:
            extra(axes)
        for axis, name in [(axes.xaxis, self.across), (axes.yaxis, self.y_label or self.quantity)]:
            axis.set_label_text(self._label(name), parse_math=name in AXES)
        axes.set_title(printable(title), parse_math=False, fontsize="medium")

    def _label(self, name: str) -> str:
        if name not in AXES:
            return printable(name)
        text, formula, unit = AXES[name]
        # Letters stay plain text where they can. The font has no raised plus sign.
        text = text + formula if self.choices.paper or "^" in text else text.replace("$", "")
        if unit and self.choices.units:
            text += printable(f" ({unit.format(*self.choices.units)})").replace("$", r"\$")
        return text


def _legend(curve: Curve, is_spelt_out: bool, has_time: bool) -> str:
    label = (style.printed_name(curve.label) if is_spelt_out else curve.label) + curve.note
    return f"{label}, t = {curve.time:.4g}" if has_time and curve.time is not None else label


def rows_of(table: Table, chosen: NDArray[Any]) -> Table:
    return Table((name, column[chosen]) for name, column in table.items())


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


def at_time(entry: Labelled, rising: str, time: float | None) -> Labelled:
    """The rows of the last field, or of that at `time`. The column `rising` starts anew in each."""
    starts = np.flatnonzero(np.diff(entry.numbers(rising)) <= 0) + 1
    parts = list(map(entry.rows, np.split(np.arange(len(entry.table[rising])), starts)))
    return parts[pick_time([part.time for part in parts], time, entry.label)]

"""The panels of `les-plot` for the mean profiles of `turb-stats --profile`."""

from collections.abc import Sequence
from operator import methodcaller

from eddykit.errors import InputError
from eddykit.plots import style
from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, at_time, chosen_columns

GROUPS = {
    "mean velocity": ["u", "v", "w"],
    "normal Reynolds stress": ["uu", "vv", "ww"],
    "Reynolds shear stress": ["uv", "uw", "vw"],
}


def profiles(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The mean velocity and the stresses at one time, or a panel for each chosen column."""
    shown = [at_time(entry, _coordinate(entry), choices.time) for entry in tables]
    groups = {name: [name] for name in chosen_columns(tables, choices, [])} or GROUPS
    return [
        _chart(shown, quantity, columns)
        for quantity, columns in groups.items()
        if any(name in entry.table for entry in tables for name in columns)
    ]


def _coordinate(entry: Labelled) -> str:
    for name in "xyz":
        if name in entry.table:
            return name
    raise InputError(f"{entry.label} has no coordinate: give the profile a column x, y or z")


def _chart(tables: Sequence[Labelled], quantity: str, columns: list[str]) -> Chart:
    curves, bands = [], []
    for entry in tables:
        position = entry.numbers(_coordinate(entry))
        for number, name in enumerate(name for name in columns if name in entry.table):
            # Among several tables the colour tells the table, and the dashes tell the component.
            line = entry.style | {"linestyle": style.DASHES[number]}
            if len(tables) == 1 < len(columns):
                line = style.numbered_style(number)
            values = entry.numbers(name)
            curves.append(Curve(f"{entry.label}: {name}", position, values, line, time=entry.time))
            bands += band(entry, name, curves[-1])
    across = ", ".join(sorted({_coordinate(entry) for entry in tables}))
    return Chart(curves, across, quantity, extras=bands)


def band(entry: Labelled, name: str, curve: Curve) -> list[Panel]:
    """The sampling error about the curve of this column, if the table has one."""
    if f"{name}_error" not in entry.table:
        return []
    error = entry.numbers(f"{name}_error")
    look = {"color": curve.style["color"], "alpha": 0.2, "linewidth": 0}
    return [methodcaller("fill_between", curve.x, curve.y - error, curve.y + error, **look)]

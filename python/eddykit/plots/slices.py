"""A plane of each field, on one colour scale."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from numpy.typing import NDArray

from eddykit.calls import looks_like_channel
from eddykit.channels import cells
from eddykit.errors import InputError, doubt
from eddykit.fields import COMPONENTS, USUAL_BOX, Field, kind_of
from eddykit.plots import layout
from eddykit.plots.panels import Choices, Panel


class Slice(NamedTuple):
    title: str
    quantity: str
    values: NDArray[Any]
    # The name and the length of the two axes in the plane.
    sides: list[tuple[str, float]]
    # Whether its points along y are those of a channel.
    is_across_walls: bool = False


def slices(fields: Sequence[tuple[str, Field]], choices: Choices) -> list[Panel]:
    cut = [_cut(label, field, choices) for label, field in fields]
    panels: list[Panel] = []
    for one in cut:
        alike = [other.values for other in cut if other.quantity == one.quantity]
        low, high = min(map(np.min, alike)), max(map(np.max, alike))
        panels.append(partial(_draw, one, float(low), float(high)))
    return panels


def _cut(label: str, field: Field, choices: Choices) -> Slice:
    try:
        kind = kind_of(field.shape)
    except InputError as error:
        raise InputError(f"{label}: {error}; field-export converts other layouts") from None
    if field.ndim > 4:
        raise InputError(f"{label} is a series in one array: pass it through field-export")
    if kind == "vector" and field.box is None and looks_like_channel(np.asarray(field), 1):
        doubt(f"{label} looks like a channel: give --walls if it is one", choices.insist)
    letter, position = choices.cut()
    axis, box = "xyz".index(letter), field.box or USUAL_BOX
    count = field.shape[axis - 3]
    index = round(math.fmod(position, box[axis]) / box[axis] * count) % count
    place = index * box[axis] / count
    if field.walls and letter == "y":
        if not 0 <= position <= box[1]:
            raise InputError(f"{label} has its walls at y = 0 and {box[1]:g}: cut it between them")
        y = cells(count, box[1])[0]
        place = y[index := int(abs(y - position).argmin())]
    where = (..., *(index if other == axis else slice(None) for other in range(3)))
    quantity, values = _quantity(label, kind, np.array(field[where], float), choices.component)
    if not np.isfinite(values).all():
        raise InputError(f"{label} holds NaN or an infinity: give a field that is finite")
    when = "" if field.time is None else f", t = {field.time:.4g}"
    title = f"{label}{when}, {letter} = {place:.3g}"
    sides = [("xyz"[a], box[a]) for a in range(3) if a != axis]
    if field.walls and letter == "x":
        values, sides = values.T, sides[::-1]
    return Slice(title, quantity, values, sides, bool(field.walls) and letter != "y")


def _quantity(
    label: str, kind: str, plane: NDArray[Any], component: str | None
) -> tuple[str, NDArray[Any]]:
    names = COMPONENTS[kind]
    if not names:
        return "value", plane
    if component is None:
        # Each of a tensor's last three components stands for two entries.
        squares = (plane**2).sum(axis=0) + (plane[3:] ** 2).sum(axis=0)
        return f"magnitude of the {kind}", np.sqrt(squares)
    if component not in names:
        raise InputError(f"{label} is a {kind}: its --component is one of {', '.join(names)}")
    return f"{component} component", plane[names.index(component)]


def _show(plane: Slice, axes: Axes, colours: str, low: float, high: float) -> ScalarMappable:
    # Each value lies at the centre of its pixel.
    (left, right), (bottom, top) = (
        (-length / count / 2, length - length / count / 2)
        for (_, length), count in zip(plane.sides, plane.values.shape, strict=True)
    )
    extent = left, right, bottom, top
    scale: dict[str, Any] = {"cmap": colours, "vmin": low, "vmax": high}
    image: ScalarMappable
    if plane.is_across_walls:
        (count, rows), height = plane.values.shape, plane.sides[1][1]
        edges = np.linspace(left, right, count + 1), np.r_[0, cells(rows, height)[1].cumsum()]
        image = axes.pcolormesh(*edges, plane.values.T, rasterized=True, **scale)
        axes.set_aspect("equal")
    else:
        image = axes.imshow(plane.values.T, origin="lower", extent=extent, **scale)
    for axis, (name, length) in zip([axes.xaxis, axes.yaxis], plane.sides, strict=True):
        axis.set_label_text(name, style="italic")
        if math.isclose(length, math.tau):
            axis.set_ticks(np.arange(4) * math.pi / 2, ["0", "π/2", "π", "3π/2"])
    axes.set_title(plane.title, parse_math=False)
    return image


def _draw(plane: Slice, low: float, high: float, axes: Axes) -> None:
    top = max(high, -low)
    scale = ("RdBu_r", -top, top) if low < 0 < high else ("viridis", low, high)
    image = _show(plane, axes, *scale)
    height = min(1, math.sqrt(plane.sides[1][1] / plane.sides[0][1]))
    axes.figure.colorbar(image, ax=axes, label=plane.quantity, shrink=0.85 * height)


def side_by_side(
    planes: Sequence[Slice], title: str, colours: str, top: float, is_clipped: bool = False
) -> Figure:
    """Across a page, with one bar of colours from zero to `top`."""
    size = layout.PAGE_WIDTH, 0.6 + 5.6 / len(planes)
    with layout.new_figure(len(planes), 1, size, title) as (figure, panels):
        for plane, axes in zip(planes, panels, strict=True):
            image = _show(plane, axes, colours, 0, top)
            axes.label_outer()
        beyond = "max" if is_clipped else "neither"
        figure.colorbar(image, ax=panels, label=planes[0].quantity, shrink=0.8, extend=beyond)
    return figure

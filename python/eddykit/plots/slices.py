"""A plane of each field, on one colour scale."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.fields import COMPONENTS, USUAL_BOX, Field, kind_of
from eddykit.plots.panels import Choices, Panel


class Slice(NamedTuple):
    title: str
    quantity: str
    values: NDArray[Any]
    # The name and the length of the two axes in the plane.
    sides: list[tuple[str, float]]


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
    letter, _, position = choices.plane.partition("=")
    try:
        axis = ["x", "y", "z"].index(letter.strip())
        box, count = field.box or USUAL_BOX, field.shape[axis - 3]
        index = round(float(position) / box[axis] * count) % count
    except (ValueError, OverflowError):
        raise InputError(f"--plane {choices.plane} is no plane: give one such as z=1.57") from None
    where = (..., *(index if other == axis else slice(None) for other in range(3)))
    quantity, values = _quantity(label, kind, np.array(field[where], float), choices.component)
    if not np.isfinite(values).all():
        raise InputError(f"{label} holds NaN or an infinity: give a field that is finite")
    when = "" if field.time is None else f", t = {field.time:.4g}"
    title = f"{label}{when}, {'xyz'[axis]} = {index * box[axis] / count:.3g}"
    return Slice(title, quantity, values, [("xyz"[a], box[a]) for a in range(3) if a != axis])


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


def _draw(plane: Slice, low: float, high: float, axes: Axes) -> None:
    is_signed = low < 0 < high
    top = max(high, -low) if is_signed else high
    # Each value lies at the centre of its pixel.
    (left, right), (bottom, upper) = (
        (-length / count / 2, length - length / count / 2)
        for (_, length), count in zip(plane.sides, plane.values.shape, strict=True)
    )
    image = axes.imshow(
        plane.values.T,
        origin="lower",
        extent=(left, right, bottom, upper),
        cmap="RdBu_r" if is_signed else "viridis",
        vmin=-top if is_signed else low,
        vmax=top,
    )
    axes.set(xlabel=plane.sides[0][0], ylabel=plane.sides[1][0])
    axes.set_title(plane.title, parse_math=False)
    height = min(1, math.sqrt(plane.sides[1][1] / plane.sides[0][1]))
    axes.figure.colorbar(image, ax=axes, label=plane.quantity, shrink=0.85 * height)

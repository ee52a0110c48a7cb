"""A channel in somebody's file: which way it lies, and where its points and its walls are."""

from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.fields import Box
from eddykit.importing import grids, interpolation
from eddykit.importing.archives import reading
from eddykit.importing.doubts import doubt
from eddykit.importing.interpolation import FAMILIES, STENCIL
from eddykit.importing.velocities import Place, Velocity
from eddykit.spans import simplest

# For each direction that may cross the channel, those along the flow, across it and along its span.
DIRECTIONS = {"x": "yxz", "y": "xyz", "z": "xzy"}
# A wall may be this far from where the spacing puts it, as a part of its gap to the first point.
LEEWAY = 0.3
Y_FORMS = f"a file of coordinates, or {', '.join(FAMILIES)}, followed by :rising or :falling"


def turn(velocity: Velocity, directions: str | None) -> None:
    """Renames the file's directions, so that the flow is along x and the walls are across y."""
    uneven = [a for a, line in velocity.coordinates[0].items() if not grids.even_line(line)]
    directions = directions or DIRECTIONS[uneven[0] if len(uneven) == 1 else "y"]
    if others := [letter for letter in uneven if letter != directions[1]]:
        raise InputError(
            f"{velocity.file}: the coordinates along {others[0]} are not in equal steps, and the "
            f"walls are across {directions[1]}: check --directions, or make those steps equal"
        )
    if directions == "xyz":
        return
    ours, (x, y, z) = str.maketrans(directions, "xyz"), map("xyz".index, directions)
    velocity.axes = velocity.axes.translate(ours)
    velocity.component_order = velocity.component_order.translate(ours)
    velocity.factors = {a.translate(ours): it for a, it in velocity.factors.items()}
    velocity.coordinates = [
        {a.translate(ours): it for a, it in own.items()} for own in velocity.coordinates
    ]
    velocity.box = velocity.box and (velocity.box[x], velocity.box[y], velocity.box[z])
    velocity.offsets = None if velocity.offsets is None else velocity.offsets[:, [x, y, z]]
    velocity.assumptions.append(
        f"the file's {', '.join(directions)} have become x, y, z, and so have its components"
    )


def settle(velocity: Velocity, place: Place, y: str | None, box: Box | None, repeats: bool) -> None:
    """As `grids.settle`, between walls. The snapshot at `place` must vanish at them."""
    count, axis, arrays = velocity.grid[1], velocity.spatial_axes.index("y"), velocity.series[0]
    if count < STENCIL or (velocity.offsets is not None and np.ptp(velocity.offsets[:, 1])):
        raise InputError(
            f"{velocity.file} has under {STENCIL} points across the channel, or is staggered there "
            "by offsets: give more points, and each component coordinates of its own"
        )
    stated = box or velocity.box
    height = stated[1] if stated else None
    given, walls = _given(y, count, height or 2) if y else (None, None)
    own = velocity.coordinates * (len(arrays) // len(velocity.coordinates))
    lines = [_checked(velocity, it.get("y") if given is None else given) for it in own]
    along = lines[velocity.component_order.index("x") % len(lines)]
    # The three planes beside each wall, from the lower one on, and the plane in the middle.
    planes = np.argsort(along)[[0, 1, 2, count // 2, -3, -2, -1]]
    u, _, w = (np.take(np.moveaxis(it, axis, 0), planes, 0) for it in velocity.components(place))
    u, w = u.astype(float), w.astype(float)
    low, high = walls or _walls(velocity.file, np.sort(along), u, height)
    _check(velocity.file, along[planes], u, w, (low, high))

    # The periodic directions are settled as in a box, beside even steps that stand in for y.
    height = simplest(high - low, 1e-6 * (high - low))
    steps = np.arange(count) * height / (count - repeats)
    velocity.coordinates = [it | {"y": steps} for it in velocity.coordinates]
    grids.settle(velocity, box, repeats)
    if not velocity.box:
        raise InputError(f"{velocity.file} has no coordinates along x and z: give --box")
    velocity.box = box or (velocity.box[0], height, velocity.box[2])
    for move, line in zip(velocity.moves, lines, strict=True):
        points = 2 * (np.sort(line) - low) / (high - low) - 1
        if abs(points).max() > 1 + interpolation.ROUNDING:
            raise InputError(f"{velocity.file} has points beyond its walls: cut those planes off")
        exact = interpolation.family_of(points)
        if exact is not None and abs(exact - points).max() > 2 * interpolation.ROUNDING:
            exact = None
        rows = interpolation.matrix(points if exact is None else exact, exact is not None)
        move.across = axis, rows[:, np.argsort(np.argsort(line))]
    how = f"through {STENCIL} neighbours" if exact is None else "through all the points"
    low = 0 if abs(low) < 1e-6 * height else low
    velocity.assumptions.append(
        f"the walls are at {low:.6g} and {high:.6g} of the given coordinates, and the velocity "
        f"was brought to Gauss's points between them by polynomials {how}"
    )


def _given(text: str, count: int, height: float) -> tuple[NDArray[Any], tuple[float, float] | None]:
    """The points of --y, and the walls if it says where they are."""
    name, _, order = text.partition(":")
    if name in FAMILIES and order in ["rising", "falling"]:
        points = height * (1 + FAMILIES[name](count)) / 2
        return points[:: 1 if order == "rising" else -1], (0, height)
    if not Path(text).is_file():
        raise InputError(f"--y {text} is unknown: give {Y_FORMS}")
    with reading(Path(text), "save one column of numbers"):
        values = (np.load if text.endswith(".npy") else np.loadtxt)(text).astype(float).ravel()
    forms = {count: values, count + 1: (values[1:] + values[:-1]) / 2, count + 2: values[1:-1]}
    if len(values) not in forms:
        raise InputError(
            f"{text} has {len(values)} numbers, for {count} points across the channel: give the "
            "points, the faces of their cells, or the points with both walls; or check --axes"
        )
    return forms[len(values)], None if len(values) == count else (values.min(), values.max())


def _checked(velocity: Velocity, points: NDArray[Any] | None) -> NDArray[Any]:
    # Integers only number the points.
    if points is None or points.dtype.kind != "f":
        raise InputError(
            f"{velocity.file} has no coordinates across the channel: give --y with {Y_FORMS}"
        )
    if not (np.diff(points) * np.sign(points[-1] - points[0]) > 0).all():
        raise InputError(
            f"{velocity.file}: the coordinates across the channel neither rise nor fall: give --y"
        )
    return points.astype(float)


def _walls(
    file: str, y: NDArray[Any], u: NDArray[Any], height: float | None
) -> tuple[float, float]:
    middle = (y[0] + y[-1]) / 2
    if (exact := interpolation.family_of(y)) is not None:
        half = simplest(np.ptp(y) / np.ptp(exact), 1e-5 * np.ptp(y))
        return round(middle / half, 9) * half - half, round(middle / half, 9) * half + half
    if np.linalg.norm(u[[0, -1]]) <= 1e-3 * np.linalg.norm(u[[1, -2]]):
        return y[0], y[-1]
    # These are the centres of cells, so each wall is half a cell further on.
    ends = np.array([y[:4], y[:-5:-1]])
    guesses = ends @ interpolation.weights(np.arange(4.0), -0.5)[0]
    for half in [height / 2] if height else [1, abs(middle)]:
        walls = middle - half, middle + half
        if (abs(guesses - walls) <= LEEWAY * abs(guesses - ends[:, 0])).all():
            return walls
    raise InputError(
        f"{file}: it is unclear where the walls are, since the velocity does not vanish at the "
        f"first and last points across the channel, {y[0]:.6g} and {y[-1]:.6g}: give --box with "
        "the distance between the walls, or --y with a file of the points and both walls"
    )


def _check(
    file: str, y: NDArray[Any], u: NDArray[Any], w: NDArray[Any], walls: tuple[float, float]
) -> None:
    for wall, near in zip(walls, [[0, 1, 2], [-1, -2, -3]], strict=True):
        slip = np.tensordot(interpolation.weights(y[near], wall)[0], u[near], 1)
        inside = near[int(abs(y[near[0]] - wall) < abs(y[near[1]] - wall) / 20)]
        if np.linalg.norm(slip) > 0.5 * np.linalg.norm(u[inside]):
            doubt(
                f"{file}: the velocity does not vanish at the wall at {wall:.6g}: check --axes, "
                "--directions and --y, and that the field is in the frame of the walls"
            )
    if abs(w[3].mean()) > 2 * np.sqrt(np.mean(u[3] ** 2)):
        doubt(f"{file}: the mean flow is along the span: name its direction first in --directions")

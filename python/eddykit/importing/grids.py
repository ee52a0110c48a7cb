"""What a velocity's coordinates say: its box, and how each component must move."""

import math
from statistics import median
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError
from eddykit.fields import Box, as_box
from eddykit.importing.doubts import doubt
from eddykit.importing.moves import Move
from eddykit.importing.velocities import Velocity

# Fractions of a cell. Coordinates that were printed with few digits are off by this much.
ROUNDING = 0.01
MOST_DRIFT = 0.05


class Line(NamedTuple):
    """Points in equal steps."""

    lowest: float
    spacing: float
    falls: bool
    round_off: float
    # Whether they are integers that only number the points.
    is_index: bool

    @property
    def tolerance(self) -> float:
        return ROUNDING * self.spacing + self.round_off


def settle(velocity: Velocity, given: Box | None, repeats_endpoint: bool) -> None:
    """Sets the velocity's box and moves. `given` is the user's box, which wins."""
    lines = [
        {
            letter: line
            for letter, points in own.items()
            if (line := _line(velocity.file, letter, points, bool(given)))
        }
        for own in velocity.coordinates
    ]
    velocity.box = given or _box(velocity, lines[0], repeats_endpoint)
    velocity.moves = [Move(repeats_endpoint=repeats_endpoint) for _ in velocity.series[0]]
    for move, own in zip(velocity.moves, lines, strict=False):
        move.turned = [velocity.spatial_axes.index(a) for a, line in own.items() if line.falls]
    if turned := sorted({letter for own in lines for letter in own if own[letter].falls}):
        velocity.assumptions.append(
            f"the coordinates fall or point down along {', '.join(turned)}: turned round"
        )
    if len(lines) == 3:
        _unstagger(velocity, lines)


def even_line(points: NDArray[Any]) -> Line | None:
    """None unless they are all there, and in equal steps."""
    is_float = points.dtype.kind == "f"
    precision = 4 * float(np.finfo(points.dtype if is_float else float).eps)
    points = points.astype(float)
    if not np.isfinite(points).all():
        return None
    even, step = np.linspace(points[0], points[-1], len(points), retstep=True)
    is_index = not is_float and step == 1 and points[0] in (0, 1)
    round_off = precision * abs(points).max()
    line = Line(points.min(), abs(float(step)), bool(step < 0), round_off, bool(is_index))
    is_even = abs(np.diff(points) - step).max() <= line.tolerance
    if step and is_even and abs(points - even).max() <= MOST_DRIFT * line.spacing + round_off:
        return line
    return None


def _line(file: str, letter: str, points: NDArray[Any], is_overruled: bool) -> Line | None:
    if line := even_line(points):
        return line
    if not np.isfinite(points).all():
        if is_overruled:
            return None
        raise InputError(f"{file}: the coordinates along {letter} were not all written: give --box")
    fault = (
        f"{file}: the coordinates along {letter} are not in equal steps: "
        "give --walls if this is a channel, or else interpolate onto a uniform grid"
    )
    if not is_overruled:
        raise InputError(f"{fault}, or give --box and --insist if the grid is uniform")
    doubt(fault)
    return None


def _box(velocity: Velocity, lines: dict[str, Line], repeats_endpoint: bool) -> Box | None:
    """From the coordinates. A stated side that agrees with them is kept, for its many digits."""
    sides = dict(zip("xyz", velocity.box or (), strict=False))
    for letter, line in lines.items():
        length = line.spacing * (velocity.grid["xyz".index(letter)] - repeats_endpoint)
        if letter in sides:
            if line.is_index or abs(sides[letter] - length) <= line.tolerance:
                continue
            doubt(
                f"{velocity.file} states a side of {sides[letter]:.6g} along {letter}, but its "
                f"coordinates span {length:.6g}: give --box, or --drop-endpoint if the last "
                "plane repeats the first"
            )
        # Coordinates in single precision would leave a box of 2π off in its eighth digit.
        nearest = math.pi * float(np.round(length / math.pi))
        sides[letter] = nearest if abs(length - nearest) <= line.round_off else length
    if len(sides) < 3 and not all(math.isclose(side, math.tau) for side in sides.values()):
        along = " and ".join(sides)
        raise InputError(f"{velocity.file} has coordinates along {along} only: give --box")
    return as_box([sides[letter] for letter in "xyz"]) if len(sides) == 3 else None


def _unstagger(velocity: Velocity, lines: list[dict[str, Line]]) -> None:
    places = np.transpose([_places(velocity, letter, lines) for letter in "xyz"])
    if not places.any() and velocity.offsets is not None:
        # An offset is counted along the stored axis, which may have been turned round.
        falls = [letter in lines[0] and lines[0][letter].falls for letter in "xyz"]
        places = np.where(falls, -velocity.offsets, velocity.offsets)
    for letter, along in zip("xyz", places.T.tolist(), strict=True):
        if not max(along) - min(along) <= 1:
            raise _different_grids(velocity, letter)
        # On the usual grid two components share the centre of the cell, and the third joins them.
        for move, place in zip(velocity.moves, along, strict=True):
            if cells := median(along) - place:
                move.shifts[velocity.spatial_axes.index(letter)] = cells
    if velocity.is_staggered:
        velocity.assumptions.append(
            "the grid is staggered: the components were brought to common points by a Fourier shift"
        )
    elif velocity.sign_of_staggering:
        doubt(
            f"{velocity.file} may be staggered, since {velocity.sign_of_staggering}: "
            "save each component with coordinates of its own"
        )


def _places(velocity: Velocity, letter: str, lines: list[dict[str, Line]]) -> list[float]:
    """How many cells each component's points lie ahead of the first component's."""
    along = [own[letter] for own in lines if letter in own]
    if len(along) < 3:
        return [0, 0, 0]
    first, places = along[0], []
    for line in along:
        tolerance = max(line.tolerance, first.tolerance)
        if abs(line.spacing - first.spacing) * velocity.grid["xyz".index(letter)] > tolerance:
            raise _different_grids(velocity, letter)
        cells = (line.lowest - first.lowest) / first.spacing
        halves = float(np.round(2 * cells)) / 2
        places.append(halves if abs(cells - halves) * first.spacing <= tolerance else cells)
    return places


def _different_grids(velocity: Velocity, letter: str) -> InputError:
    return InputError(
        f"{velocity.file}: the components are on different grids along {letter}, which differ in "
        "spacing or are staggered by over a cell: interpolate them onto one grid"
    )

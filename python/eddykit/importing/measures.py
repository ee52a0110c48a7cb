"""A velocity's coordinates, box, viscosity and times, in one system of units with z up."""

from collections.abc import Sequence

import numpy as np

from eddykit.errors import InputError
from eddykit.fields import as_box
from eddykit.importing import coordinates, times, vertical
from eddykit.importing.archives import Archive, Part
from eddykit.importing.layouts import Layout
from eddykit.importing.units import Units, stated
from eddykit.importing.velocities import Velocity


def read(
    velocity: Velocity,
    parts: Sequence[Part],
    layouts: Sequence[Layout],
    series: Sequence[Sequence[str]],
    replaced: set[str],
) -> None:
    """Sets them in `velocity`. `replaced` is as in `Units`."""
    lines, sides = [], list[Part]()
    for (archive, name), layout in zip(parts, layouts, strict=True):
        lines.append(coordinates.lines((archive, name), velocity.axes, layout.coordinates))
        sides = sides or _sides(archive, layout.box_owner or name)
    units = Units(parts, [line.part for own in lines for line in own.values()] + sides, replaced)

    velocity.coordinates = [{} for _ in parts]
    for number, letter in enumerate("xyz"):
        part = parts[number % len(parts)]
        along = [own[letter].part for own in lines if letter in own] or [(part[0], "")]
        # What a whole vector says of up and down is about its last component.
        turn, sign = vertical.signs(along, part) if parts[1:] or letter == "z" else (1, 1)
        velocity.factors[letter] = sign * units.factor(part, "velocity")
        for own, scaled in zip(lines, velocity.coordinates, strict=True):
            if line := own.get(letter):
                factor = turn * units.factor(line.part, "length")
                scaled[letter] = line.values if factor == 1 else line.values * factor

    # Sides in an unclear unit are not worth a refusal where coordinates give the box.
    if "length" in units.unclear and len(lines[0]) == 3 and not all(map(stated, sides)):
        sides = []
    lengths = [
        np.asarray(a.values(at)).ravel() * units.factor((a, at), "length") for a, at in sides
    ]
    velocity.box = layouts[0].box or (as_box(np.hstack(lengths).tolist()) if sides else None)

    for number, ((archive, name), layout) in enumerate(zip(parts, layouts, strict=True)):
        path = layout.nu or archive.nearest(name, ["nu", "viscosity"], 1)
        if velocity.nu is None and (nu := archive.number(path)) is not None:
            velocity.nu = nu * units.factor((archive, path), "viscosity")
        own_names = [names[number] for names in series]
        time = times.read(archive, own_names, layout.times, velocity, units)
        if (abs(time - velocity.times) > 1e-6 * abs(time)).any():
            raise InputError(
                f"{velocity.file}: the components are of different times: give those of one time"
            )
        velocity.times = np.where(np.isnan(velocity.times), time, velocity.times)
    velocity.assumptions += units.note()


def _sides(archive: Archive, owner: str) -> list[Part]:
    """Where the file states its box, as one array or as three numbers."""
    if whole := archive.nearest(owner, ["box"], 3):
        return [(archive, whole)]
    paths = [archive.nearest(owner, [f"L{letter}", f"l{letter}"], 1) for letter in "xyz"]
    return [] if None in map(archive.number, paths) else [(archive, path) for path in paths]

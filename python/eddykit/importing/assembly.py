"""Putting a velocity together from the named arrays of one file, or of three."""

import re
from collections.abc import Sequence

from eddykit.arrays import TIME_LABELS
from eddykit.errors import InputError
from eddykit.importing import coordinates, measures
from eddykit.importing.archives import Archive, Part
from eddykit.importing.detect import contents, find, find_components
from eddykit.importing.doubts import doubt
from eddykit.importing.layouts import Layout, recognise
from eddykit.importing.quantities import OTHER_UNITS
from eddykit.importing.units import stated
from eddykit.importing.velocities import Velocity, other_axes, resolve_axes


def read(
    files: list[Archive], datasets: Sequence[str] | None, given_axes: str | None, replaced: set[str]
) -> Velocity:
    """The velocity of the files, with the flags' choices where there are any."""
    if len(files) == 1:
        series = find(files[0], datasets)
        archives = files * len(series[0])
    else:
        archives, series = find_components(files, datasets)
    parts = list(zip(archives, series[0], strict=True))
    for archive, name in parts:
        if name in archive.absent:
            raise InputError(archive.absent[name])
    layouts = [recognise(*part, len(parts) == 1) for part in parts]
    velocity = Velocity(
        ", ".join(dict.fromkeys(archive.name for archive in archives)),
        layouts[0].program,
        series[0],
        [[a.arrays[name] for a, name in zip(archives, names, strict=True)] for names in series],
        _axes(parts, layouts, given_axes),
    )
    if len(files) > 1 and "t" not in (given_axes or ""):
        _refuse_vectors(velocity)
    velocity.check()
    if layouts[0].components_follow_axes:
        velocity.component_order = velocity.spatial_axes
    if layouts[0].assumption and not given_axes:
        velocity.assumptions.append(layouts[0].assumption)
    velocity.offsets = coordinates.offsets(parts)
    velocity.sign_of_staggering = coordinates.sign_of_staggering(parts)
    # Another vector that the user asks for has units of its own.
    texts = {stated(part) for part in parts}
    if datasets and len(texts) == 1 and re.fullmatch(OTHER_UNITS, texts.pop()):
        replaced = replaced | {"velocity"}
    measures.read(velocity, parts, layouts, series, replaced)
    return velocity


def _axes(parts: Sequence[Part], layouts: Sequence[Layout], given: str | None) -> str:
    (archive, name), is_whole = parts[0], len(parts) == 1
    array, names = archive.arrays[name], [name for _, name in parts]
    orders = {layout.axes for layout in layouts if len(layout.axes or "") == len(array.shape)}
    if len(orders) > 1:
        raise InputError(
            f"{archive.name}: {', '.join(names)} have their axes in different orders: "
            "save them in one order"
        )
    known = orders.pop() if orders else None
    guess = known or other_axes(array.shape, is_whole)
    meshed = None if any(array.labels) or not guess else coordinates.meshed_axes(parts[0], guess)
    if meshed:
        known, layouts[0].assumption = meshed, ""
    axes = resolve_axes(given, known, array.shape, is_whole)
    if not axes:
        raise InputError(_ask_for_axes(archive, names, given))
    if known and axes != known and (meshed or any(array.labels)):
        doubt(f"{archive.name} has the axes {known} by its coordinates: leave out --axes {given}")
    if is_whole and array.labels and array.labels[axes.index("c")] in TIME_LABELS:
        raise InputError(
            f"{archive.name}: {name} is a scalar at three times, and no velocity: "
            "name three components with --dataset U,V,W"
        )
    return axes


def _refuse_vectors(velocity: Velocity) -> None:
    """Three files with a whole velocity each would pass for three snapshots of a component."""
    labels = velocity.series[0][0].labels or [""] * len(velocity.shape)
    for size, label in zip(velocity.shape, labels, strict=True):
        if size == 3 and label not in TIME_LABELS and len(labels) > 3:
            raise InputError(
                f"{velocity.file} seem to hold a whole velocity each: import them one at a time, "
                "or mark the axis of three snapshots with a t in --axes"
            )


def _ask_for_axes(archive: Archive, names: Sequence[str], given: str | None) -> str:
    shape, is_whole = archive.arrays[names[0]].shape, len(names) == 1
    what = f"{', '.join(names)} {shape}"
    if is_whole and (len(shape) < 4 or 3 not in shape):
        return (
            f"{archive.name}: {what} has not three components: "
            f"name three arrays with --dataset U,V,W; {contents(archive)}"
        )
    cause = f"--axes {given} does not fit {what}" if given else f"nothing names the axes of {what}"
    if other_axes(shape, is_whole):
        remedy = "give --axes xyz if x is the first in space, or --axes zyx if it is the last"
    else:
        example = "t" * (len(shape) - 3 - is_whole) + "zyx" + "c" * is_whole
        remedy = (
            f"give a letter for each, such as --axes {example}, "
            "with t for snapshots and c for the components of a single array"
        )
    return f"{archive.name}: {cause}: {remedy}; {contents(archive)}"

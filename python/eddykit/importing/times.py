"""The time of each snapshot, in the unit that the velocity is measured by."""

import math
import re
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import warn
from eddykit.importing.archives import Archive
from eddykit.importing.velocities import Velocity

LABELS = ["time", "t"]
SECONDS = {
    spelling: seconds
    for seconds, spellings in [
        (1e-9, "ns nanosecond nanoseconds"),
        (1e-6, "us µs μs microsecond microseconds"),
        (1e-3, "ms msec millisecond milliseconds"),
        (1.0, "s sec secs second seconds"),
        (60.0, "min mins minute minutes"),
        (3600.0, "h hr hrs hour hours"),
        (86400.0, "d day days"),
        (604800.0, "week weeks"),
    ]
    for spelling in spellings.split()
}
NO_UNIT = r"|1|-|none|(non-?dimensional|dimensionless).*"


def read(archive: Archive, names: Sequence[str], usual: str, velocity: Velocity) -> NDArray[Any]:
    """`names` has an array for each entry of the series, and `usual` is where a program puts times.

    The result broadcasts over the snapshots, with NaN where a time is unknown.
    """
    counts, array = velocity.counts, archive.arrays[names[0]]

    def converted(path: str) -> NDArray[Any]:
        return np.asarray(archive.values(path), float) * _factor(archive, path, names[0], velocity)

    stated = archive.values(usual)
    if stated is not None and stated.ndim and stated.shape == counts[-stated.ndim :]:
        return converted(usual)
    counters = [axis for axis, letter in enumerate(velocity.axes) if letter == "t"]
    for axis in counters if array.labels else []:
        path, count = array.scales[axis], array.shape[axis]
        is_time = array.labels[axis] in LABELS or " since " in archive.text(f"{path}/units")
        # A run that was stopped may have written a time, and not yet its field.
        if is_time and (line := archive.values(path)) is not None and line.size >= count:
            shape = [count if other == axis else 1 for other in counters]
            return converted(path).ravel()[:count].reshape(shape)
    if len(names) > 1 and math.prod(counts) == len(names):
        # One time for the whole file cannot be that of each snapshot.
        own = [f"{name}/time" for name in names]
        if all((time := archive.values(path)) is not None and time.size == 1 for path in own):
            return np.reshape([converted(path).item() for path in own], counts)
    path = archive.nearest(names[0], LABELS, math.prod(counts))
    return converted(path).reshape(counts) if path else np.array(math.nan)


def _factor(archive: Archive, path: str, owner: str, velocity: Velocity) -> float:
    """From the unit of a time to seconds, or to the hours of a velocity in km/h."""
    stated = archive.text(f"{path}/units") or archive.text(f"{path}_units")
    unit = stated.lower().partition(" since ")[0].strip()
    if unit not in SECONDS:
        if not re.fullmatch(NO_UNIT, unit):
            warn(
                f"{archive.name} gives its times in {stated[:80]!r}, which is no fixed number of "
                "seconds, so they are kept as they are: check that they suit the velocity's unit"
            )
        return 1.0
    speed = archive.text(f"{owner}/units").lower()[:80]
    per = re.search(r"(?:/| per )\s*(\w+)$|[ .*](\w+)(?:\^|\*\*)?-1$", speed)
    wanted = next((word for word in (per.groups() if per else ()) if word in SECONDS), "s")
    note = f"the times were converted from {stated[:80]} to {wanted}"
    if SECONDS[unit] != SECONDS[wanted] and note not in velocity.assumptions:
        velocity.assumptions.append(note)
    return SECONDS[unit] / SECONDS[wanted]

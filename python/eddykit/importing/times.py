"""The time of each snapshot."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.arrays import TIME_LABELS
from eddykit.importing.archives import Archive
from eddykit.importing.units import Units
from eddykit.importing.velocities import Velocity


def read(
    archive: Archive, names: Sequence[str], usual: str, velocity: Velocity, units: Units
) -> NDArray[Any]:
    """`names` has an array for each entry of the series, and `usual` is where a program puts times.

    The result broadcasts over the snapshots, with NaN where a time is unknown.
    """
    counts, array = velocity.counts, archive.arrays[names[0]]

    def converted(path: str) -> NDArray[Any]:
        return np.asarray(archive.values(path), float) * units.factor((archive, path), "time")

    stated = archive.values(usual)
    if stated is not None and stated.ndim and stated.shape == counts[-stated.ndim :]:
        return converted(usual)
    counters = [axis for axis, letter in enumerate(velocity.axes) if letter == "t"]
    for axis in counters if array.labels else []:
        path, count = array.scales[axis], array.shape[axis]
        is_time = array.labels[axis] in TIME_LABELS or " since " in archive.text(f"{path}/units")
        # A run that was stopped may have written a time, and not yet its field.
        if is_time and (line := archive.values(path)) is not None and line.size >= count:
            shape = [count if other == axis else 1 for other in counters]
            return converted(path).ravel()[:count].reshape(shape)
    if len(names) > 1 and math.prod(counts) == len(names):
        # One time for the whole file cannot be that of each snapshot.
        own = [f"{name}/time" for name in names]
        if all((time := archive.values(path)) is not None and time.size == 1 for path in own):
            return np.reshape([converted(path).item() for path in own], counts)
    path = archive.nearest(names[0], TIME_LABELS, math.prod(counts))
    return converted(path).reshape(counts) if path else np.array(math.nan)

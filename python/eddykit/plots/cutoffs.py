"""The cutoff that a spectrum shows, and its mark."""

import math
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

# Of the peak: a shell with less holds only round-off.
EMPTY = 1e-13
# The kept modes end in a fall by this factor. A spectrum that only fades away shows no cutoff.
CLIFF = 1e3


def find(k: NDArray[Any], energy: NDArray[Any]) -> float | None:
    """The last complete shell, if the table is what `spectrum` gives for a run on a cube.

    A table does not hold its grid. But its rows end at the grid's corner and its energy ends where
    the kept modes do, so a cube and a rule of dealiasing must explain both.
    """
    k, energy = k[k > 0], energy[k > 0]
    if len(k) < 5 or not np.allclose(k, k[0] * np.arange(1, len(k) + 1), rtol=1e-4):
        return None
    half = round(len(k) / math.sqrt(3))
    filled = np.flatnonzero(energy > EMPTY * np.nanmax(energy, initial=0)) + 1
    # A side with a prime factor above 5 is more likely the mean of unequal ones than a cube's.
    if _corner(half) != len(k) or 30**16 % half or len(filled) < 3:
        return None
    last, n = filled[-1], 2 * half
    if energy[last - 1] < CLIFF * energy[last:].max(initial=0):
        return None
    two_thirds, sphere = (n - 1) // 3, int(math.sqrt(2) / 3 * n - 0.5)
    with np.errstate(all="ignore"):
        bends = np.diff(np.log(energy[:last]), 2)
    if last == _corner(half - 1):
        shell = half - 1
    elif n < 12:
        # The other rules all end in the same shell there.
        return None
    elif last == _corner(two_thirds) and (last > sphere + 1 or bends[-1] < math.log(0.5)):
        shell = two_thirds
    elif last == two_thirds or (last == half - 1 and np.ptp(bends[-3:]) < 0.05):
        # hit-init fills only the complete shells, and from a smooth curve.
        shell = last
    elif last in (sphere, sphere + 1):
        shell = sphere
    else:
        return None
    return float(k[shell - 1])


def _corner(modes: int) -> int:
    return round(math.sqrt(3) * modes)


def mark(cutoff: float, note: str, axes: Axes) -> None:
    place = axes.get_xaxis_transform()
    axes.vlines(cutoff, 0, 1, transform=place, color="0.6", linewidth=0.6, zorder=1)
    axes.update_datalim([(1.2 * cutoff, 1)], updatey=False)
    axes.autoscale_view(scaley=False)
    axes.text(1.04 * cutoff, 0.95, "cutoff", transform=place, rotation=90, va="top", fontsize=8)
    if note:
        axes.text(0.98 * cutoff, 0.04, note, transform=place, rotation=90, ha="right", fontsize=7)

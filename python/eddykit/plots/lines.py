"""Curves on one pair of axes, whose range a run that blew up cannot stretch."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from eddykit.plots.style import Style, is_reference, plain_ticks

OFF_SCALE = " (off scale)"
# A curve has blown up if it rises above this many times the peak of its reference.
RUNAWAY_FACTOR = 3


@dataclass(frozen=True)
class Curve:
    label: str
    x: NDArray[Any]
    y: NDArray[Any]
    style: Style
    # How many points come before the run blew up, or None if it did not.
    stable_points: int | None = None
    # That of a curve which shows one instant, as a spectrum does.
    time: float | None = None
    # What the legend adds to its label.
    note: str = ""


def stable_rows(history: Mapping[str, NDArray[Any]]) -> int | None:
    """How many rows come before the energy grew without a force, or None if it never did."""
    t, energy = history["t"], history["energy"].astype(float)
    if "power" in history:
        work = np.diff(t) * (history["power"][1:] + history["power"][:-1]) / 2
        energy = energy - np.r_[0, np.cumsum(work)]
    energy[~np.isfinite(energy)] = np.inf
    lowest = int(energy.argmin())
    # Only les-step's history tells of a force. In another table, one could explain some growth.
    has_budget = "eps_sgs" in history
    allowed = np.fmax.reduce(history["energy"][: lowest + 1]) * (0.1 if has_budget else 10)
    has_grown = energy[lowest:].max() > energy[lowest] + allowed
    return lowest + 1 if has_grown and lowest > 0 else None


def reference_of(curves: Sequence[Curve]) -> Curve | None:
    return next((curve for curve in curves if is_reference(curve.label)), None)


def mark_runaways(curves: list[Curve]) -> list[Curve]:
    """If one curve is a DNS or a measurement, it tells which of the others blew up."""
    if (reference := reference_of(curves)) is None:
        return curves
    limit = RUNAWAY_FACTOR * np.nanmax(abs(reference.y), initial=0)
    return [
        replace(curve, stable_points=0) if limit > 0 and (abs(curve.y) > limit).any() else curve
        for curve in curves
    ]


def draw_curves(axes: Axes, curves: Sequence[Curve], **settings: Any) -> None:
    """The settings are those of `Axes.set`."""
    axes.set(**settings)
    off_scale = _limit_range(axes, curves)
    for curve, is_off in zip(curves, off_scale, strict=True):
        # A line through one point would show nothing.
        dot: Style = {"marker": "o"} if np.isfinite(curve.y).sum() == 1 else {}
        label = curve.label + (OFF_SCALE if is_off else "")
        axes.plot(curve.x, curve.y, label=label, **curve.style | dot)
    # Over many decades, so many numbers would run into each other.
    if axes.get_xscale() == "log" and axes.dataLim.x1 < 300 * axes.dataLim.minposx:
        plain_ticks(axes.xaxis)


def _limit_range(axes: Axes, curves: Sequence[Curve]) -> list[bool]:
    """Leaves out the curves that would more than double the range, and says which they are."""
    scale = axes.yaxis.get_transform()

    def heights(y: NDArray[Any]) -> NDArray[Any]:
        return scale.transform(y[np.isfinite(y)].astype(float)).ravel()

    stable = np.concatenate([[], *(heights(curve.y[: curve.stable_points]) for curve in curves)])
    if not len(stable) or not np.ptp(stable):
        return [False] * len(curves)
    middle = (stable.min() + stable.max()) / 2
    off_scale = [bool((abs(heights(c.y) - middle) > 1.5 * np.ptp(stable)).any()) for c in curves]
    if any(off_scale):
        shown = [heights(c.y) for c, is_off in zip(curves, off_scale, strict=True) if not is_off]
        values = np.concatenate([stable, *shown])
        ends = np.array([values.min(), values.max()]) + np.ptp(values) * np.array([-0.05, 0.15])
        axes.set_ylim(*scale.inverted().transform(ends).ravel())
    return off_scale

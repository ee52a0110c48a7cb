"""Bringing one component from the points where it is stored to those of the output."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import npy


@dataclass
class Move:
    """The axes are counted in the order in which the component is stored."""

    # Those whose coordinates fall.
    turned: list[int] = field(default_factory=list)
    # For an axis, how many cells ahead of the stored points the wanted ones are.
    shifts: dict[int, float] = field(default_factory=dict)
    repeats_endpoint: bool = False
    # The axis across a channel, and the matrix that takes its points to ours.
    across: tuple[int, NDArray[Any]] | None = None

    def apply(self, component: NDArray[Any]) -> NDArray[Any]:
        component = np.flip(component, tuple(self.turned))
        if self.across:
            axis, rows = self.across[0], self.across[1].astype(npy.stored_type(component.dtype))
            with np.errstate(invalid="ignore"):
                component = np.moveaxis(np.tensordot(rows, component, (1, axis)), 0, axis)
        if self.shifts:
            component = component.astype(npy.stored_type(component.dtype))
        for axis, cells in self.shifts.items():
            # A plane at a time, so that the transform takes little memory.
            for plane in np.moveaxis(component, axis, -1):
                plane[:] = self._shifted(plane, cells)
        return component

    def _shifted(self, rows: NDArray[Any], cells: float) -> NDArray[Any]:
        """u(x + d) has the Fourier modes of u(x), times exp(i k d)."""
        period = rows.shape[1] - self.repeats_endpoint
        phases = np.exp(2j * np.pi * np.fft.rfftfreq(period) * cells)
        # An infinity gets its own error when the field is written.
        with np.errstate(invalid="ignore"):
            shifted = np.fft.irfft(np.fft.rfft(rows[:, :period].astype(float)) * phases, period)
        return shifted[:, np.arange(rows.shape[1]) % period]

"""The conventions of netCDF for packed values, and for values that are missing."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError, warn

# What netCDF leaves where nothing was written, in a variable that names no mark of its own.
DEFAULT_FILLS = {
    "f4": 9.969209968386869e36,
    "f8": 9.969209968386869e36,
    "i2": -32767,
    "u2": 65535,
    "i4": -2147483647,
    "u4": 4294967295,
    "i8": -9223372036854775806,
}


def never_written(where: str) -> InputError:
    return InputError(
        f"{where} has gaps, where values are missing or were never written: "
        "choose a whole snapshot with --index, or write the file again"
    )


class Decoder:
    """Turns the stored numbers of one array into its values. `fill` is HDF5's own fill value."""

    def __init__(
        self, where: str, stored: np.dtype[Any], attributes: Mapping[str, Any], fill: Any = 0
    ) -> None:
        def numbers(name: str) -> list[Any]:
            values = np.ravel(attributes.get(name, []))
            return list(values) if values.dtype.kind in "fiu" else []

        self.where = where
        self.factor, self.offset = numbers("scale_factor")[:1], numbers("add_offset")[:1]
        self.dtype = np.dtype(float) if self.factor or self.offset else stored
        self.is_unsigned = attributes.get("_Unsigned") in ["true", b"true"] and stored.kind == "i"
        self.marks = numbers("_FillValue") + numbers("missing_value")
        # Marks that the file does not declare, and that could be true values.
        self.suspects = [fill] if stored.kind in "fiu" and fill else []
        if "_FillValue" not in attributes and (default := DEFAULT_FILLS.get(stored.str[1:])):
            (self.marks if stored.kind == "f" else self.suspects).append(default)

    def field(self, stored: NDArray[Any]) -> NDArray[Any]:
        """Refuses values with a gap."""
        suspects = np.count_nonzero(_matches(stored, self.suspects))
        if _matches(stored, self.marks).any() or suspects > stored.size / 10:
            raise never_written(self.where)
        if suspects:
            warn(
                f"{self.where} equals its fill value, {self.suspects[0]}, at {suspects} points: "
                "check that they were written"
            )
        return self._unpacked(stored)

    def small(self, stored: NDArray[Any]) -> NDArray[Any]:
        """With NaN in the gaps, since the other times of a series are still of use."""
        gaps, values = _matches(stored, self.marks + self.suspects), self._unpacked(stored)
        return np.where(gaps, np.nan, values) if gaps.any() else values

    def _unpacked(self, stored: NDArray[Any]) -> NDArray[Any]:
        values = stored.view(stored.dtype.str.replace("i", "u")) if self.is_unsigned else stored
        if self.factor or self.offset:
            values = values.astype(float)
            values *= self.factor[0] if self.factor else 1
            values += self.offset[0] if self.offset else 0
        return values


def _matches(stored: NDArray[Any], marks: list[Any]) -> NDArray[np.bool_]:
    found = np.zeros(stored.shape, bool)
    for mark in marks:
        if np.isnan(mark):
            found |= np.isnan(stored)
        else:
            # A mark in double precision stands for its nearest number in single.
            with np.errstate(over="ignore"):
                found |= stored == (stored.dtype.type(mark) if stored.dtype.kind == "f" else mark)
    return found

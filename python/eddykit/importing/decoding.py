"""Packed and missing values, as the netCDF library reads them."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit.errors import InputError, need
from eddykit.importing.doubts import doubt

MARKS = ["_FillValue", "missing_value"]
LIMITS = ["valid_range", "valid_min", "valid_max"]
PACKING = ["scale_factor", "add_offset"]
BLOCK = 1 << 19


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
        self.where, self.attributes, self.fill = where, attributes, fill
        self.dtype = np.dtype(float) if attributes.keys() & PACKING else stored

    def __call__(self, stored: NDArray[Any], is_field: bool) -> NDArray[Any]:
        """A field is refused if it has a gap. Times get NaN there, since the others are of use."""
        if stored.dtype.kind not in "fiu" or not stored.size:
            return stored
        # netCDF has only two sizes of float.
        size = min(max(stored.itemsize, 4), 8) if stored.dtype.kind == "f" else stored.itemsize
        stored = np.asarray(stored, f"{stored.dtype.kind}{size}")
        attributes = _conforming(self.attributes, stored.dtype)
        values, gaps = _decoded(stored, attributes)
        if self.fill:
            gaps |= stored == self.fill
        if not gaps.any():
            return values
        if not is_field:
            return np.where(gaps, np.nan, values)
        odd = stored[gaps]
        is_marked = any(np.isin(odd, attributes.get(key, [])).any() for key in MARKS)
        # The default fill of floats is near 1e37, and no velocity is.
        if is_marked or not (abs(odd) < 1e36).all():
            raise never_written(self.where)
        doubt(
            f"{self.where} has gaps, since {odd.size} of its values, such as {odd[0]:.6g}, are "
            "outside its valid range or mark what was never written: choose a whole snapshot "
            "with --index"
        )
        return values


def _conforming(attributes: Mapping[str, Any], stored: np.dtype[Any]) -> dict[str, Any]:
    """The library ignores a mark or a limit that is not exact in the array's own type."""
    is_unsigned = attributes.get("_Unsigned") in ["true", b"true", "True", b"True"]
    meant = np.dtype(stored.str.replace("i", "u")) if is_unsigned else stored
    found: dict[str, Any] = {"_Unsigned": "true"} if is_unsigned else {}
    for key in attributes.keys() & {*MARKS, *LIMITS, *PACKING}:
        numbers = np.ravel(attributes[key])
        if key in PACKING:
            found[key] = float(numbers[0])
        elif numbers.dtype.kind in "fiu":
            if stored.kind != "f" and numbers.dtype.str[1:] != stored.str[1:]:
                ends = np.iinfo(meant)
                numbers = numbers if key in MARKS else np.clip(1.0 * numbers, ends.min, ends.max)
                numbers = numbers[(np.iinfo(stored).min <= numbers) & (numbers <= ends.max)]
            with np.errstate(over="ignore", invalid="ignore"):
                found |= {key: numbers.astype(meant).view(stored)} if numbers.size else {}
    return found


def _decoded(
    stored: NDArray[Any], attributes: dict[str, Any]
) -> tuple[NDArray[Any], NDArray[np.bool_]]:
    """The values, and where they are missing.

    The library cannot open every HDF5 file, so the numbers pass through one in memory.
    """
    netcdf = need("netCDF4", "reading HDF5 or netCDF")
    is_changed = attributes.keys() & {*PACKING, "_Unsigned"}
    values = np.empty(stored.shape) if is_changed else stored
    flat, gaps = stored.ravel(), np.empty(stored.shape, bool)
    with netcdf.Dataset("values", "w", format="NETCDF3_64BIT_DATA", diskless=True) as file:
        file.createDimension("n", min(BLOCK, flat.size))
        fill = attributes.get("_FillValue", [False])[0]
        variable = file.createVariable("values", stored.dtype, "n", fill_value=fill)
        variable.setncatts({k: value for k, value in attributes.items() if k != "_FillValue"})
        for first in range(0, flat.size, BLOCK):
            block = flat[first : first + BLOCK]
            here, there = slice(first, first + block.size), slice(block.size)
            variable.set_auto_maskandscale(False)
            variable[there] = block
            variable.set_auto_scale(True)
            if is_changed:
                values.reshape(-1)[here] = variable[there]
            variable.set_auto_mask(True)
            gaps.reshape(-1)[here] = np.ma.getmaskarray(variable[there])
    return values, gaps

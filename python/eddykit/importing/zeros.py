"""Noticing a block of zeros, the only trace of a gap in a file that keeps no record of writes."""

from typing import Any

from numpy.typing import NDArray


class Zeros:
    """Remembers which rows of the grid are zero in every component so far."""

    def __init__(self) -> None:
        # For the rows along the first axis, and for those along the last.
        self.rows: dict[int, Any] = {}

    def add(self, component: NDArray[Any]) -> None:
        for axis in [0, 2]:
            self.rows[axis] = ~component.any(axis) & self.rows.get(axis, True)

    def fill_a_block(self) -> bool:
        """One plane of zeros is no sign, since a sine has it. Two by two rows are."""
        pairs = (rows[1:] & rows[:-1] for rows in self.rows.values())
        return any((pair[:, 1:] & pair[:, :-1]).any() for pair in pairs)

"""Memory for the arrays of a flow: in this process, or in the file that a tool shares."""

import math
import mmap
import weakref
from collections import defaultdict
from typing import IO

import numpy as np

from eddykit.closures.flow import Array

# Its offset in a shared file, and its bytes.
Block = tuple[int, memoryview]


class Blocks:
    """Fresh memory is slow to touch, so a block is used again once no array refers to it."""

    def __init__(self) -> None:
        self._free = defaultdict[int, list[Block]](list)

    def allocate(self, shape: tuple[int, ...]) -> tuple[int, Array]:
        """The offset of an array, and that array, which has no values yet."""
        free = self._free[count := math.prod(shape)]
        offset, data = block = free.pop() if free else self._new(count)
        # Every view of the block keeps this array alive.
        owner = np.frombuffer(data)
        weakref.finalize(owner, free.append, block).atexit = False
        return offset, owner.reshape(shape)

    def _new(self, count: int) -> Block:
        return 0, np.empty(count).data


class SharedBlocks(Blocks):
    """The memory lasts as long as any array in it, even if the file is closed."""

    def __init__(self, file: IO[bytes]) -> None:
        super().__init__()
        self._file = file
        self._used = 0
        # Growing the file tells the tool that this closure will use shared memory.
        self._grow(mmap.PAGESIZE)

    def _new(self, count: int) -> Block:
        offset = self._used
        self._used += math.ceil(8 * count / mmap.PAGESIZE) * mmap.PAGESIZE
        if self._used > len(self._map):
            # Pages cost nothing until they are touched.
            self._grow(2 * self._used)
        return offset, memoryview(self._map)[offset : offset + 8 * count]

    def _grow(self, size: int) -> None:
        self._file.truncate(size)
        self._map = mmap.mmap(self._file.fileno(), size)

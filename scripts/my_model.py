"""A variance tensor of your own, to copy: les-step --variance-cmd 'python3 my_model.py'."""

import os
import sys

import numpy as np
from numpy.lib import format as npy

lengths = [float(side) for side in os.environ["EDDYKIT_BOX"].split(",")]
width = float(os.environ["EDDYKIT_FILTER_WIDTH"])
with open(0, "rb") as pipe:
    while pipe.peek(1):  # one velocity a step; np.load would seek, which a pipe cannot
        npy.read_magic(pipe)
        shape, _, dtype = npy.read_array_header_1_0(pipe)
        w = np.frombuffer(pipe.read(int(np.prod(shape)) * dtype.itemsize), dtype).reshape(shape)

        # The model: a = C Δ |w'|, with w' the difference from the mean of the six neighbours.
        delta = width * np.prod(np.divide(lengths, shape[1:])) ** (1 / 3)
        mean = sum(np.roll(w, step, axis) for axis in (1, 2, 3) for step in (1, -1)) / 6
        a = 0.2 * delta * np.linalg.norm(w - mean, axis=0)  # or a (6, nx, ny, nz) tensor

        npy.write_array_header_1_0(sys.stdout.buffer, npy.header_data_from_array_1_0(a))
        sys.stdout.buffer.write(a.tobytes("A"))
        sys.stdout.buffer.flush()

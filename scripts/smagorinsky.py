"""Smagorinsky's model in NumPy, to copy and change.

les-step --closure-cmd 'python3 smagorinsky.py' --closure-kind viscosity
"""

import os
import sys

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

if "EDDYKIT_WALLS" in os.environ:
    sys.exit("this closure is periodic along y: in a channel, write one for eddykit.serve")

Array = NDArray[np.float64]
LENGTHS = [float(side) for side in os.environ["EDDYKIT_BOX"].split(",")]
WIDTH = float(os.environ["EDDYKIT_FILTER_WIDTH"])


def closure(w: Array) -> Array:
    """The eddy viscosity at each point, for the velocity w[component, x, y, z]."""
    g = gradient(w)
    strain = (g + g.swapaxes(0, 1)) / 2
    delta = WIDTH * np.prod(np.divide(LENGTHS, w.shape[1:])) ** (1 / 3)
    return (0.1 * delta) ** 2 * np.sqrt(2 * (strain**2).sum((0, 1)))


def gradient(w: Array) -> Array:
    """g[i, j] is the derivative of component i along axis j."""
    columns = []
    for axis, length in enumerate(LENGTHS, start=1):
        n, modes = w.shape[axis], np.fft.rfft(w.swapaxes(axis, -1))
        k = 2 * np.pi * np.fft.rfftfreq(n, length / n)
        columns.append(np.fft.irfft(1j * k * modes, n).swapaxes(axis, -1))
    return np.stack(columns, axis=1)


# Answers each velocity on standard input. np.load and np.save would seek, which a pipe cannot.
with open(0, "rb") as pipe:
    while pipe.peek(1):
        npy.read_magic(pipe)
        shape, _, dtype = npy.read_array_header_1_0(pipe)
        data = pipe.read(int(np.prod(shape)) * dtype.itemsize)
        answer = np.ascontiguousarray(closure(np.frombuffer(data, dtype).reshape(shape)))
        npy.write_array_header_1_0(sys.stdout.buffer, npy.header_data_from_array_1_0(answer))
        sys.stdout.buffer.write(answer.tobytes())
        sys.stdout.buffer.flush()

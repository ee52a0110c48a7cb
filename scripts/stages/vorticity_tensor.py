"""A stand-in for var-tensor: a variance tensor that is built from the vorticity ω.

    a = 3 (C Δ)² (|ω|² I − ω ωᵀ) / |ω|

An unresolved eddy swirls about ω, so the tensor diffuses across ω and not along it. Its mean
viscosity, trace(a)/6, is (C Δ)² |ω|, so C plays the part of Smagorinsky's constant. The script
ignores the arguments of var-tensor, and answers every --model alike.
"""

import os
import sys

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

Array = NDArray[np.float64]
C = 0.07
LENGTHS = [float(side) for side in os.environ["EDDYKIT_BOX"].split(",")]
WIDTH = float(os.environ["EDDYKIT_FILTER_WIDTH"])
PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]


def derivative(values: Array, axis: int) -> Array:
    n = values.shape[axis]
    k = 2 * np.pi * np.fft.rfftfreq(n, LENGTHS[axis] / n)
    return np.fft.irfft(1j * k * np.fft.rfft(values.swapaxes(axis, -1)), n).swapaxes(axis, -1)


def tensor(w: Array) -> Array:
    """The components xx, yy, zz, xy, xz and yz, for the velocity w[component, x, y, z]."""
    omega = [derivative(w[j], i) - derivative(w[i], j) for i, j in [(1, 2), (2, 0), (0, 1)]]
    square = np.sum(np.square(omega), axis=0)
    delta = WIDTH * np.prod(np.divide(LENGTHS, w.shape[1:])) ** (1 / 3)
    scale = 3 * (C * delta) ** 2 / np.sqrt(np.where(square > 0, square, 1))
    return np.array([scale * ((i == j) * square - omega[i] * omega[j]) for i, j in PAIRS])


# Answers each velocity on standard input. np.load and np.save would seek, which a pipe cannot.
with open(0, "rb") as pipe:
    while pipe.peek(1):
        npy.read_magic(pipe)
        shape, _, dtype = npy.read_array_header_1_0(pipe)
        data = pipe.read(int(np.prod(shape)) * dtype.itemsize)
        answer = tensor(np.frombuffer(data, dtype).reshape(shape))
        npy.write_array_header_1_0(sys.stdout.buffer, npy.header_data_from_array_1_0(answer))
        sys.stdout.buffer.write(answer.tobytes())
        sys.stdout.buffer.flush()

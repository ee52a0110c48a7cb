"""Reads a stream of vector fields, and writes their magnitudes on x = Lx/8 as one .npy."""

import io
import sys

import numpy as np

from plots.tables import read_stream

with open(0, "rb") as stream:
    planes = [
        np.linalg.norm(field[:, field.shape[1] // 8], axis=0) for field in read_stream(stream)
    ]
if not planes:
    sys.exit("slices: the input is empty")
buffer = io.BytesIO()
np.save(buffer, np.array(planes))
sys.stdout.buffer.write(buffer.getvalue())

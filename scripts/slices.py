"""Reads a stream of vector fields, and writes their magnitudes on x = Lx/8 as one .npy."""

import io
import sys

import numpy as np

from eddykit import Error, load_all

try:
    planes = [np.linalg.norm(u[:, u.shape[1] // 8], axis=0) for u in load_all(sys.stdin.buffer)]
except Error as error:
    sys.exit(f"slices: {error}")
buffer = io.BytesIO()
np.save(buffer, np.array(planes))
sys.stdout.buffer.write(buffer.getvalue())

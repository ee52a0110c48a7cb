"""Copies a field from standard input to standard output, in half precision."""

import io
import sys

import numpy as np

copy = io.BytesIO()
np.save(copy, np.load(io.BytesIO(sys.stdin.buffer.read())).astype(np.float16))
sys.stdout.buffer.write(copy.getvalue())

"""Makes the start of a plane jet along x from the noise on standard input: python -m jet HEIGHT

The jet is one unit wide, and lies in the middle of a box that is HEIGHT long in y.
"""

import io
import sys

import numpy as np

noise = np.load(io.BytesIO(sys.stdin.buffer.read()))
y = float(sys.argv[1]) * (np.arange(noise.shape[2]) / noise.shape[2] - 0.5)
profile = (0.5 + 0.5 * np.tanh(5 * (1 - 2 * abs(y))))[:, None]
velocity = profile * noise
velocity[0] += profile
start = io.BytesIO()
np.save(start, velocity)
sys.stdout.buffer.write(start.getvalue())

"""Makes the start of a plane jet along x from the noise on standard input: python -m jet HEIGHT

The jet is one unit wide, and lies in the middle of a box that is HEIGHT long in y.
"""

import sys

import numpy as np

import eddykit

noise = eddykit.load(sys.stdin.buffer)
y = float(sys.argv[1]) * (np.arange(noise.shape[2]) / noise.shape[2] - 0.5)
profile = (0.5 + 0.5 * np.tanh(5 * (1 - 2 * abs(y))))[:, None]
velocity = profile * noise
velocity[0] += profile
eddykit.save(sys.stdout.buffer, velocity, no_tag=True)

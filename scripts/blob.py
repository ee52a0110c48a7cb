"""Writes a band-limited blob of dye on an N³ grid as .npy: python -m blob N."""

import sys

import numpy as np

n = int(sys.argv[1])
x = 2 * np.pi * np.arange(n) / n
bumps = [np.cos((x - centre) / 2) ** 10 for centre in [0.75 * np.pi, np.pi, np.pi]]
np.save(sys.stdout.buffer, np.einsum("i,j,k->ijk", *bumps))

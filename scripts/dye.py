"""A dye, averaged along z: python -m dye TITLE MEMBER MEAN EXPECTED VARIANCE OUTPUT ..."""

import sys

import numpy as np

from eddykit import Table
from eddykit.plots import layout
from eddykit.plots.slices import Slice, side_by_side

TITLES = ["one realisation", "ensemble mean", "mean equation", "standard deviation"]
COLUMNS = ["realisation", "mean", "mean_equation", "deviation"]

*fields, variance = map(np.load, sys.argv[2:6])
means = [field.mean(axis=2) for field in [*fields, np.sqrt(variance)]]
quantity, sides = r"$\theta$, mean along $z$", [("x", 2 * np.pi), ("y", 2 * np.pi)]
planes = [Slice(title, quantity, mean, sides) for title, mean in zip(TITLES, means, strict=True)]
columns = map(np.ravel, [*np.indices(means[0].shape), *means])
points = Table(zip(["i", "j", *COLUMNS], columns, strict=True))
layout.save(side_by_side(planes, sys.argv[1], "viridis", np.max(means)), points, sys.argv[6:])

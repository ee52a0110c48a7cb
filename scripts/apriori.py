"""Scores local dissipation against the exact −τ:S: python -m apriori U TAU MODEL/FILE ...

U is the filtered velocity and TAU its exact subgrid stress. Of a stream, the last field counts.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eddykit import load
from eddykit.tables import from_rows, table_text

Array = NDArray[np.float64]
PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]


def derivative(values: Array, axis: int) -> Array:
    """In the (2π)³ box."""
    n = values.shape[axis]
    k = np.expand_dims(np.arange(n // 2 + 1), [other for other in range(3) if other != axis])
    return np.fft.irfft(1j * k * np.fft.rfft(values, axis=axis), n, axis=axis)


def exact_dissipation(velocity: Array, stress: Array) -> Array:
    terms = [
        tau * (derivative(velocity[i], j) + derivative(velocity[j], i)) * (0.5 if i == j else 1)
        for tau, (i, j) in zip(stress, PAIRS, strict=True)
    ]
    return -np.sum(terms, axis=0)


def score(name: str, rate: Array, truth: Array) -> dict[str, object]:
    return {
        "model": name,
        "mean": rate.mean(),
        "mean_ratio": rate.mean() / truth.mean(),
        "correlation": np.corrcoef(rate.ravel(), truth.ravel())[0, 1] if rate.std() else np.nan,
        "backscatter_fraction": (rate < 0).mean(),
    }


if __name__ == "__main__":
    truth = exact_dissipation(*(load(path, -1) for path in sys.argv[1:3]))
    rates = {"exact": truth} | {Path(path).parent.name: load(path, -1) for path in sys.argv[3:]}
    sys.stdout.buffer.write(table_text(from_rows([score(*it, truth) for it in rates.items()])))

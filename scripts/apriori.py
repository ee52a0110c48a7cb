"""Scores local dissipation against the exact −τ:S: python -m apriori U TAU MODEL/FILE ...

U is the filtered velocity and TAU its exact subgrid stress. Of a stream, the last field counts.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eddykit import Field, flow, load
from eddykit.fields import TENSOR_ORDER
from eddykit.tables import from_rows, table_text

Array = NDArray[np.float64]


def exact_dissipation(velocity: Field, stress: Array) -> Array:
    strain = flow(velocity, keep_endpoint=True).strain
    pairs = zip(stress, TENSOR_ORDER, strict=True)
    return -np.sum([tau * strain[i, j] * (1 if i == j else 2) for tau, (i, j) in pairs], axis=0)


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

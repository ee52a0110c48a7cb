"""Measures the paper's claims about its LES: python -m claims DNS WAVELET_DNS LES CUTOFF.

The first three are folders. All ratios are of a model to the DNS.
"""

import sys
from pathlib import Path

import numpy as np

from plots.tables import read_columns, spectrum_at, write_rows

MODELS = ["none", "dyn-smag", "spatial", "temporal", "opt-ss"]
TIMES = [7.91, 9, 9.61, 14.7]


def mean_between(folder: Path, column: str, start: float, end: float) -> float:
    history = read_columns(folder / "history.csv")
    return float(np.interp(np.linspace(start, end, 2001), history["t"], history[column]).mean())


def spectrum_ratio(run: Path, reference: Path, low: float, high: float) -> float:
    """The geometric mean over the four times and over low ≤ k ≤ high."""
    logs = []
    for time in TIMES:
        k, energy = spectrum_at(run, time)
        chosen = (low <= k) & (k <= high)
        logs.append(np.log(energy[chosen] / np.interp(k[chosen], *spectrum_at(reference, time))))
    return float(np.exp(np.mean(logs)))


def measure(run: Path, dns: Path, wavelet_dns: Path, cutoff: float) -> list[object]:
    history = read_columns(run / "history.csv")
    rates = [
        mean_between(run, "eps_total", *span) / mean_between(dns, "eps_total", *span)
        for span in [(4, 9), (14, 20)]
    ]
    shells = spectrum_ratio(run / "spectra.csv", dns / "spectra.csv", 0.85 * cutoff, cutoff)
    level = spectrum_ratio(
        run / "wavelet-spectra.csv", wavelet_dns / "wavelet-spectra.csv", cutoff / 2, cutoff
    )
    constant = (
        [history["cs"].max(), mean_between(run, "cs", 0, 20)] if "cs" in history else ["", ""]
    )
    return [run.name, *rates, shells, level, *constant]


if __name__ == "__main__":
    dns, wavelet_dns, les = map(Path, sys.argv[1:4])
    header = [
        "run",
        "rate_4_to_9",
        "rate_after_14",
        "last_shells",
        "last_level",
        "cs_peak",
        "cs_mean",
    ]
    write_rows(
        sys.stdout,
        header,
        [measure(les / model, dns, wavelet_dns, float(sys.argv[4])) for model in MODELS],
    )

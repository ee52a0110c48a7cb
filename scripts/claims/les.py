"""The claims about the LES: les-score ... | python -m claims.les RUNS N DNS WAVELET_SPECTRA

RUNS holds a folder for each row of the scores, all on N³. DNS is the reference's folder.
Ratios are of a run to the reference. A last argument --peak adds the columns of `peak`.
"""

import sys
from pathlib import Path

import numpy as np

from claims.histories import Array, History, distance, mean, resampled
from eddykit.tables import from_rows, load_table, read_table, table_text

SCORES = ["energy_error", "dissipation_error", "spectrum_error"]


def spectrum_at(path: Path, time: float) -> tuple[Array, Array]:
    table = load_table(path)
    if not (chosen := np.isclose(table["t"], time)).any():
        sys.exit(f"{path} has no spectrum at t = {time}: give it the run's SPECTRUM_TIMES")
    return table["k"][chosen], table["energy"][chosen]


def spectrum_ratio(run: Path, reference: Path, low: float, high: float) -> float:
    """The geometric mean over the run's times and over low ≤ k ≤ high."""
    logs = []
    for time in np.unique(load_table(run)["t"]):
        k, energy = spectrum_at(run, time)
        chosen = (low <= k) & (k <= high)
        logs.append(np.log(energy[chosen] / np.interp(k[chosen], *spectrum_at(reference, time))))
    return float(np.exp(np.mean(logs)))


def budget(history: History, reference: History) -> dict[str, object]:
    whole = history["t"][0], history["t"][-1]

    def rate(start: float, end: float) -> float:
        return mean(history, "eps_total", start, end) / mean(reference, "eps_total", start, end)

    # Means over half a time unit leave out any jitter from step to step.
    ours, theirs = (
        np.diff(np.interp(np.arange(whole[0], whole[1] + 0.25, 0.5), table["t"], table["energy"]))
        for table in [history, reference]
    )
    return {
        "smoothed_error": np.linalg.norm(ours - theirs) / np.linalg.norm(theirs),
        "eps_s_error": distance(history, reference, "eps_s"),
        "share": 1 - mean(history, "eps_s", *whole) / mean(history, "eps_total", *whole),
        "rate_4_to_9": rate(4, 9),
        "rate_after_14": rate(14, whole[1]),
    }


def peak(history: History, reference: History) -> dict[str, object]:
    """The dissipation for 8 < t < 10, where the paper looks at its peak."""
    ours, theirs = (resampled(table, "eps_total", 8, 10) for table in [history, reference])
    return {
        "peak_ratio": ours.max() / theirs.max(),
        "error_8_to_10": np.linalg.norm(ours - theirs) / np.linalg.norm(theirs),
    }


def measure(run: Path, points: int, dns: Path, wavelet_spectra: Path) -> dict[str, object]:
    history, reference = (load_table(folder / "history.csv") for folder in [run, dns])
    top = points // 2 - 1
    return (
        budget(history, reference)
        | {
            "last_shells": spectrum_ratio(
                run / "spectra.csv", dns / "spectra.csv", 0.85 * top, top
            ),
            "last_level": spectrum_ratio(
                run / "wavelet-spectra.csv", wavelet_spectra, top / 2, top
            ),
            "cs_peak": history["cs"].max() if "cs" in history else np.nan,
            "cs_mean": mean(history, "cs", *history["t"][[0, -1]]) if "cs" in history else np.nan,
        }
        | (peak(history, reference) if "--peak" in sys.argv else {})
    )


def perfect(points: int, dns: Path) -> list[dict[str, object]]:
    """The part of the DNS that the grid holds, if its history has that band."""
    reference = load_table(dns / "history.csv")
    if f"energy_{points}" not in reference:
        return []
    band = {name: reference[f"{name}_{points}"] for name in ["energy", "eps_s", "eps_total"]}
    band["t"] = reference["t"]
    scores = [distance(band, reference, "energy"), distance(band, reference, "eps_total"), 0]
    row: dict[str, object] = {"run": "dns-band", **dict(zip(SCORES, scores, strict=True))}
    return [
        row
        | budget(band, reference)
        | {"last_shells": 1}
        | (peak(band, reference) if "--peak" in sys.argv else {})
    ]


if __name__ == "__main__":
    runs, points, dns = Path(sys.argv[1]), int(sys.argv[2]), Path(sys.argv[3])
    scores = read_table(sys.stdin.buffer, "the scores")
    rows = [
        {name: scores[name][index] for name in ["run", *SCORES]}
        | measure(runs / run, points, dns, Path(sys.argv[4]))
        for index, run in enumerate(scores["run"])
    ]
    sys.stdout.buffer.write(table_text(from_rows([*rows, *perfect(points, dns)])))

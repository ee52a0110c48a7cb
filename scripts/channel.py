"""Scores each LES of a channel against the DNS: python -m channel FROM DNS.csv FOLDER...

Each error is an rms over log y⁺, from y⁺ = 1 to the DNS's centre, as a part of the DNS's own rms.
"""

import sys
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from eddykit import Table, load_table
from eddykit.tables import from_rows, table_text

NORMAL = ["uu_plus", "vv_plus", "ww_plus"]


def error(run: Table, dns: Table, names: list[str]) -> float:
    """Of several columns, only what they have beyond their mean counts, since a closure's stress
    has no trace to add to them."""
    log_y = np.linspace(0, np.log(dns["y_plus"][-1]), 200)

    def sampled(table: Table) -> NDArray[np.float64]:
        rows = np.array([np.interp(np.exp(log_y), table["y_plus"], table[it]) for it in names])
        return rows - rows.mean(0) * (len(names) > 1)

    return float(np.linalg.norm(sampled(run) - sampled(dns)) / np.linalg.norm(sampled(dns)))


def scores(folder: Path, dns: Table, start: float) -> dict[str, object]:
    run, steps = load_table(folder / "profiles.csv"), load_table(folder / "steps.csv")
    dt = steps["dt"] * (steps["t"] > start)
    return {
        "run": folder.name,
        "re_tau": run["re_tau"][0],
        "sampling_error": run["re_tau_error"][0],
        "re_tau_over_dns": run["re_tau"][0] / dns["re_tau"][0],
        "velocity_error": error(run, dns, ["u_plus"]),
        "stress_error": error(run, dns, NORMAL),
        "share": (dt @ steps["eps_sgs"]) / (dt @ steps["eps_total"]),
        "steps": len(dt) - 1,
    }


if __name__ == "__main__":
    start, reference, *folders = sys.argv[1:]
    rows = [scores(Path(folder), load_table(reference), float(start)) for folder in folders]
    sys.stdout.buffer.write(table_text(from_rows(rows)))

"""The claims about the DNS: python -m claims.dns FOLDER ...

Each folder is re<RE>-n<N>-<scheme>, or the folder dns in one. A run is compared with the first one
of its Reynolds number.
"""

import sys
from pathlib import Path

import numpy as np

from claims.histories import History, distance, peak
from eddykit.tables import from_rows, load_table, table_text


def measure(history: History, reference: History) -> dict[str, object]:
    by_differences = {
        "t": history["t"],
        "eps_s": -np.gradient(history["energy"], history["t"], edge_order=2),
    }
    errors = {
        f"{column}_error": distance(history, reference, column)
        if history is not reference
        else np.nan
        for column in ["energy", "eps_s"]
    }
    time, height = peak(history["t"], history["eps_s"])
    return errors | {
        "eps_e_from_eps_s": distance(by_differences, history, "eps_s"),
        "peak_time": time,
        "peak": height,
    }


if __name__ == "__main__":
    references: dict[str, History] = {}
    rows: list[dict[str, object]] = []
    for folder in map(Path, sys.argv[1:]):
        name = folder.parent.name if folder.name == "dns" else folder.name
        history = load_table(folder / "history.csv")
        reference = references.setdefault(name.split("-")[0], history)
        rows.append({"run": name, **measure(history, reference)})
    sys.stdout.buffer.write(table_text(from_rows(rows)))

"""Trains the weights of `--model trained`, and prints them: python -m train.weights REFERENCE

It learns only from flows that the bench does not hold out. Two of them need the published tables
in the folder REFERENCE.
"""

import sys
import warnings
from pathlib import Path

import eddykit
from train import fitting, flows

ROUNDS = 20
# The start is like `blend`: a plateau in developed turbulence, and a cusp in a transition.
START = {"a": [-1.7, 0.5, 1.5, -0.9, 0], "b": [-1.2, 0.5, 0, 0, 0], "c": [0.5, 0.5, -1.2, 0.7, 0]}


def main(published: Path) -> None:
    warnings.simplefilter("ignore", eddykit.EddykitWarning)
    chosen = [
        flows.vortex(32),
        flows.johns_hopkins(published, 32),
        flows.stored_forced((32, 32, 32)),
        flows.wind_tunnel(published, 64),
        flows.stored_forced((64, 32, 16)),
        flows.vortex(64),
        flows.johns_hopkins(published, 24),
        flows.stored_forced((48, 48, 48)),
    ]
    start = {f"{part}{i}": float(it) for part, row in START.items() for i, it in enumerate(row)}
    # The flows pull different ways, so the tight clipping gives each the same say.
    optimiser = fitting.adam(0.09, ROUNDS * len(chosen), largest=0.3)
    updates = fitting.on_outcome(fitting.of_model("trained"), start, chosen, ROUNDS, optimiser)
    for weights, flow, loss in updates:
        print(
            f"{flow}: {loss:.3f}",
            ",".join(f"{name}={it:.2f}" for name, it in weights.items()),
            flush=True,
        )


if __name__ == "__main__":
    main(Path(sys.argv[1]))

"""Trains the weights of `--model trained`, and prints them: python -m train.weights REFERENCE

It learns only from flows that the bench does not hold out. Two of them need the published tables
in the folder REFERENCE.
"""

import math
import sys
import warnings
from pathlib import Path
from typing import Any

import eddykit
from train import fitting, flows

ROUNDS = 12
# From earlier trainings, with the plateau then raised to suit the wind tunnel.
START = {
    "a": [-1.35, 0.4, 1.3, -0.75, 0.1],
    "b": [-3.0, 0.5, -0.3, 1.1, 0.2],
    "c": [-0.6, 0.2, -1.5, 1.6, 0.2],
}


def main(published: Path) -> None:
    warnings.simplefilter("ignore", eddykit.EddykitWarning)
    # Each flow, and how much it counts. The wind tunnel is where the control is hardest to beat.
    chosen = [
        (flows.wind_tunnel(published, 64), 3.0),
        (flows.vortex(32), 1.5),
        (flows.vortex(64), 1.0),
        (flows.johns_hopkins(published, 32), 1.0),
        (flows.stored_forced((32, 32, 32)), 0.5),
        (flows.stored_forced((64, 32, 16)), 0.5),
        (flows.stored_forced((48, 48, 48)), 0.7),
    ]
    shares = {flow.name: share for flow, share in chosen}

    def window(weights: dict[str, Any], flow: flows.Flow, references: list[Any]) -> Any:
        result, gradient = fitting.of_model("trained")(weights, flow, references)
        # Chaos now and then gives a huge gradient, so none may be longer than one.
        factor = shares[flow.name] / max(1, math.hypot(*gradient.values()))
        return result, {name: factor * it for name, it in gradient.items()}

    start = {f"{part}{i}": it for part, row in START.items() for i, it in enumerate(row)}
    optimiser = fitting.adam(0.035, ROUNDS * len(chosen))
    updates = fitting.on_outcome(window, start, [flow for flow, _ in chosen], ROUNDS, optimiser)
    for weights, name, loss in updates:
        values = ",".join(f"{key}={it:.2f}" for key, it in weights.items())
        print(f"{name}: {loss:.3f} {values}", flush=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))

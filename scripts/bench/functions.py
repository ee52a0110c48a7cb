"""Closures that are Python functions, timed through `eddykit.run`."""

import io
import json
import time
from contextlib import redirect_stderr
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

import eddykit
from bench.timers import Timer
from eddykit.closures.flow import Closure

# Keys of `les-step --timing`: a whole step, and its time from each question to its answer.
STEP, TRANSFER = "fastest", "in-commands"


def smagorinsky(flow: eddykit.Flow) -> ArrayLike:
    size = np.sqrt(2 * np.einsum("ij...,ij...->...", flow.strain, flow.strain))
    return (0.1 * flow.delta) ** 2 * size


def cases(n: int) -> list[tuple[str, Closure, str, str]]:
    """The name of each case, its function and kind, and the part of the step that is timed."""

    def ready(*shape: int) -> Closure:
        # Pages of np.zeros would all be one, and far too quick to copy.
        answer = np.full((*shape, n, n, n), 1e-6)
        return lambda flow: (flow.velocity, answer)[1]

    return [
        ("transfer of the velocity and a viscosity", ready(), "viscosity", TRANSFER),
        ("transfer of the velocity and a stress", ready(6), "stress", TRANSFER),
        ("a step with a ready viscosity", ready(), "viscosity", STEP),
        ("a step with a ready stress", ready(6), "stress", STEP),
        ("a step with Smagorinsky in Python", smagorinsky, "viscosity", STEP),
    ]


def timer(field: Path, closure: Closure, kind: str, part: str, threads: int) -> Timer:
    def measure() -> tuple[float, str]:
        with redirect_stderr(io.StringIO()) as said:
            eddykit.run(
                field,
                re=1600,
                dt=1e-3,
                steps=8,
                closure=closure,
                kind=kind,
                threads=threads,
                timing=True,
            )
        timing = next(
            json.loads(line) for line in said.getvalue().split("\n") if line.startswith("{")
        )
        return timing[part], f"{timing['peak-mib']} MiB"

    return measure


def energy_timers(n: int, threads: int) -> tuple[Timer, Timer]:
    """The time that one more field adds to a call of `energy`, and the time of a call on one."""
    velocity, extra = eddykit.hit_init(n=n), 50
    series = np.stack([velocity] * (1 + extra))

    def fastest(fields: ArrayLike, repeats: int) -> float:
        times = []
        for _ in range(repeats):
            started = time.perf_counter()
            eddykit.energy(fields, threads=threads)
            times.append(time.perf_counter() - started)
        return min(times)

    return (lambda: ((fastest(series, 2) - fastest(velocity, 10)) / extra, "")), (
        lambda: (fastest(velocity, 10), "")
    )

"""The steps and the time that a given accuracy takes."""

import io
import json
import os
import subprocess
import sys
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bench import timers

Array = NDArray[Any]
REFERENCE = Path(__file__).resolve().parents[2] / "data/re400-n96-spectral/history.csv"
WANTED = 1e-3


def _history(tools: Path, n: int, flags: str) -> Array:
    command = f"tg-init --n {n} | les-step {flags} --history - -o /dev/null"
    path = {"PATH": f"{tools.resolve()}{os.pathsep}{os.environ['PATH']}"}
    done = subprocess.run(command, shell=True, env=os.environ | path, capture_output=True)
    if done.returncode:
        sys.exit(done.stderr.decode())
    return np.genfromtxt(io.BytesIO(done.stdout), delimiter=",", names=True)


def error(t: Array, dissipation: Array) -> float:
    """The relative L2 error up to t = 10, at the run's own times."""
    known, t = np.genfromtxt(REFERENCE, delimiter=",", names=True), np.asarray(t)
    exact, weights = np.interp(t, known["t"], known["eps_s"]), np.gradient(t) * (t <= 10)
    return float(np.sqrt((weights * (dissipation - exact) ** 2).sum() / (weights * exact**2).sum()))


def _checked(name: str, seconds: float, t: Array, dissipation: Array) -> tuple[float, str]:
    missed = error(t, dissipation)
    if not missed <= WANTED:
        sys.exit(f"{name} is {missed:.3%} off, so its time cannot be compared")
    return seconds, f"{len(t) - 1} steps, {missed:.3%} off"


def ours(tools: Path, n: int, flags: str) -> timers.Timer:
    """The vortex at Re 400, from the start of the command to its exit."""

    def measure() -> tuple[float, str]:
        start = time.perf_counter()
        history = _history(tools, n, f"--re 400 --t-end 10 {flags}")
        return _checked(flags, time.perf_counter() - start, history["t"], history["eps_s"])

    return measure


def fluidsim(python: str, home: Path, n: int, scheme: str, cfl: float) -> timers.Timer:
    """The same, but only its steps are timed."""

    def measure() -> tuple[float, str]:
        command = [python, timers.PEER, "fluidsim-vortex", str(n), scheme, str(cfl)]
        said = subprocess.check_output(command, env=timers.peer_environment(home, 2))
        return _checked(scheme, *json.loads(said.splitlines()[-1]))

    return measure


def saved_steps(tools: Path, n: int, model: str, rules: list[str]) -> Iterator[str]:
    """What each of these rules for the step does to the vortex at Re 1600."""
    flags = f"--re 1600 --t-end 20 --model {model} --precision f32"
    plain = _history(tools, n, flags)
    for rule in rules:
        own = _history(tools, n, f"{flags} {rule}")
        usual = np.interp(own["t"], plain["t"], plain["eps_total"])
        change = abs(own["eps_total"] - usual).max() / usual.max()
        counts = f"{len(own) - 1} steps for {len(plain) - 1}, within {change:.2%} of the peak"
        fewer = (len(plain) - 1) / (len(own) - 1)
        yield f"| {n}³ | `{model}`, `{rule}` | | {counts} | {fewer:.3g} × fewer |"

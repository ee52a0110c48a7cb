"""Trains the constants of `--model local`, and prints them: python -m train.local REFERENCE

Chaos makes the gradient of a long run useless, and a channel must run long. So this takes Gauss and
Newton's steps, with differences that are wide enough to stand above the noise. It learns only from
flows that the bench does not hold out. Two need the published tables in the folder REFERENCE.
"""

import os
import sys
import tempfile
import warnings
from collections.abc import Callable, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import eddykit

Array = NDArray[np.float64]
Constants = Mapping[str, float]

ROUNDS = 2
# The change in the logarithm of a constant that a difference takes.
WIDTH = 0.3
# The price of a step's square, which keeps it where the differences hold, and that for a retry.
DAMPINGS = [0.02, 0.1]
# The first guess has round numbers from earlier tries. The loss has other, higher minima.
SPECTRAL = dict(p=0.06, q=0.01, s=0.02, r=300, u=0.2, v=0.02, e=0.04, a=0.4, b=3)
SECOND_ORDER = dict(p2=0.25, q2=0.07, s2=0.15, r2=150)


class Flow(NamedTuple):
    name: str
    # For each of its errors, a vector of signed misses whose length is that error.
    misses: Callable[[Constants], list[Array]]
    share: float
    # An error counts as at least about this much.
    floor: float = 0.02
    # The constants that have no effect on it, since its cells are cubes.
    ignores: str = "eab"


def on_bench(test: str, published: Path, constants: Constants) -> list[Array]:
    """The bench gives each error, and its curves give the direction."""
    with tempfile.TemporaryDirectory() as folder:
        scores = eddykit.bench(
            model="local",
            set=dict(constants),
            label="own",
            tests=test,
            one_start=True,
            reference=published,
            threads=1,
            progress=False,
            output=folder,
        )
        curves = eddykit.load_table(Path(folder, "curves.csv"))

    def gaps(quantity: str) -> Array:
        (x, y), (known_x, known_y) = (
            [
                curves[it][(curves["closure"] == name) & (curves["quantity"] == quantity)]
                for it in "xy"
            ]
            for name in ["own", "reference"]
        )
        if "spectrum" in quantity:
            return (np.log(y) - np.interp(np.log(x), np.log(known_x), np.log(known_y)))[1:-1]
        return np.interp(known_x, x, y) - known_y

    found = []
    for measure, error in zip(scores["measure"], scores["value"], strict=True):
        if "_error" in measure:
            word = measure.removeprefix("band_").partition("_")[0]
            parts = [gaps(it) for it in dict.fromkeys(curves["quantity"]) if it.startswith(word)]
            direction = np.concatenate(parts or [np.ones(1)])
            found.append(error * direction / np.linalg.norm(direction))
    return found


def coarse_johns_hopkins(
    scheme: Any, nu: float, published: Path, constants: Constants
) -> list[Array]:
    """On 32³ the viscosity hardly acts on the kept modes, so it hardly changes the spectrum."""
    path = published / "jhtdb_isotropic1024_spectrum.txt"
    fields = eddykit.snapshots(
        eddykit.hit_init(n=32, spectrum=path, seed=7),
        nu=nu,
        hold_energy=True,
        model="local",
        set=dict(constants),
        scheme=scheme,
        precision="f32",
        t_end=12,
        every=0.25,
        threads=1,
        insist=True,
    )
    mean = np.mean([eddykit.spectrum(it, threads=1)["energy"][3:15] for it in fields][12:], axis=0)
    k, known = eddykit.load_table(path).values()
    return [np.log10(mean / np.interp(range(3, 15), k, known)) / np.sqrt(len(mean))]


def loss(flows: list[Flow], misses: list[list[Array]]) -> float:
    """The mean logarithm of the errors, as in the bench's score, but with a smooth floor."""
    logs = [
        np.mean([np.log((it @ it) ** 2 + flow.floor**4) / 4 for it in own])
        for flow, own in zip(flows, misses, strict=True)
    ]
    return float(np.average(logs, weights=[flow.share for flow in flows]))


def step(
    flows: list[Flow], misses: list[list[Array]], slopes: list[list[Array]], damping: float
) -> Array:
    """What minimises the loss if the misses are linear, by least squares that are weighted anew."""
    change, total = np.zeros(slopes[0][0].shape[1]), sum(flow.share for flow in flows)
    for _ in range(50):
        matrix, right = 2 * damping * np.eye(len(change)), 0 * change
        for flow, own, own_slopes in zip(flows, misses, slopes, strict=True):
            for miss, slope in zip(own, own_slopes, strict=True):
                square = np.sum((miss + slope @ change) ** 2)
                weight = flow.share / total / len(own) * square / (square**2 + flow.floor**4)
                matrix, right = matrix + weight * slope.T @ slope, right - weight * miss @ slope
        change = (change + np.linalg.solve(matrix, right)) / 2
    return change


def trained(flows: list[Flow], free: Constants, fixed: Constants) -> dict[str, float]:
    """The logarithms of the `free` constants are changed, so that all stay positive."""
    pool, now = ThreadPoolExecutor(os.cpu_count()), dict(free)

    def moved(change: Array) -> dict[str, float]:
        values = np.exp(change) * list(now.values())
        return {name: float(f"{it:.3g}") for name, it in zip(now, values, strict=True)}

    def measure(constants: Constants) -> list[list[Array]]:
        misses = list(pool.map(lambda flow: flow.misses({**fixed, **constants}), flows))
        errors = (" ".join(f"{np.linalg.norm(it):.3f}" for it in own) for own in misses)
        print(f"{np.exp(loss(flows, misses)):.4f} {constants}", *errors, sep=" | ", flush=True)
        return misses

    def differences(width: float, name: str, flow: Flow, own: list[Array]) -> list[Array]:
        change = width * (np.array([*now]) == name)
        other = own if name in flow.ignores else flow.misses({**fixed, **moved(change)})
        return [(after - before) / width for after, before in zip(other, own, strict=True)]

    print("The typical error, the constants, and the errors of", ", ".join(it.name for it in flows))
    misses = measure(now)
    for width in WIDTH * (-1) ** np.arange(ROUNDS):
        waiting = [
            [pool.submit(differences, width, name, flow, own) for name in now]
            for flow, own in zip(flows, misses, strict=True)
        ]
        columns = [[it.result() for it in row] for row in waiting]
        slopes = [[np.transpose(it) for it in zip(*row, strict=True)] for row in columns]
        for damping in DAMPINGS:
            tried = moved(step(flows, misses, slopes, damping))
            if loss(flows, found := measure(tried)) < loss(flows, misses):
                now, misses = tried, found
                break
    return now


def main(published: Path) -> None:
    warnings.simplefilter("ignore", eddykit.EddykitWarning)

    def bench(test: str, share: float, floor: float = 0.02, ignores: str = "eab") -> Flow:
        return Flow(test, partial(on_bench, test, published), share, floor, ignores)

    def coarse(scheme: str, share: float) -> list[Flow]:
        """With no viscosity, it fixes the constants for the highest Reynolds numbers."""
        runs = {nu: partial(coarse_johns_hopkins, scheme, nu, published) for nu in [0.000185, 0]}
        return [Flow(f"jhtdb-n32 with ν = {nu}", it, share / 2, 0.03) for nu, it in runs.items()]

    # Each regime counts about alike. The decay on 64³ stands for all the finer grids.
    flows = [
        bench("channel-550", 0.6, ignores=""),
        bench("channel-180", 0.4, ignores=""),
        bench("grid-n64", 0.33, floor=0.04),
        bench("decay-n64", 0.8),
        *coarse("spectral", 0.67),
        bench("forced-64x32x16", 0.2, ignores=""),
        bench("forced-n32", 0.3),
        bench("vortex-1600-n32", 1),
        bench("decay-n32", 0.3),
    ]
    first = trained(flows, SPECTRAL, {})
    flows = [
        *coarse("staggered", 1),
        bench("staggered-vortex-n32", 1),
        bench("staggered-decay-n32", 1),
    ]
    second = trained(flows, SECOND_ORDER, first)
    print(",".join(f"{name}={value:g}" for name, value in (first | second).items()))


if __name__ == "__main__":
    main(Path(sys.argv[1]))

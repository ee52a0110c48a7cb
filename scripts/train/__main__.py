"""One stage of `make train`: python -m train dns|fit|bench FOLDER [NAME] [--quick]"""

import argparse
import warnings
from pathlib import Path

import numpy as np

import eddykit
from train import closures, fitting, flows

# For each closure: its formula, and what that returns.
CLOSURES = {
    "stress": (closures.stress, "stress"),
    "outcome": (closures.stress, "stress"),
    "variance": (closures.variance, "variance"),
    "wall": (closures.wall, "stress"),
}
# The bench's quick flows in the spectral box. Only the last closure is fit for a channel.
IN_BOX = "vortex-1600-n32,forced-n32,decay-n32,forced-64x32x16,inertial-n32,jet-32x48x32,apriori"


def updates(name: str, dns: Path, is_quick: bool) -> fitting.Updates:
    (closure, kind), sizes = CLOSURES[name], [8] if is_quick else [16, 24]
    if name == "stress":
        pairs = [pair for n in sizes for pair in flows.stresses(dns, n)]
        return fitting.on_stress(
            closure, closures.network_params(-1), pairs, 5 if is_quick else 1500
        )
    own = [flows.forced(dns, (n, n, n)) for n in sizes]
    if name == "wall":
        own.append(flows.channel((8, 17, 8) if is_quick else (16, 33, 16)))
    params = closures.network_params(1 if kind == "variance" else -1)
    return fitting.on_outcome(
        fitting.of_closure(closure, kind),
        params,
        own,
        2 if is_quick else 40,
        fitting.adam(0.05, 40 * len(own)),
    )


def fit(name: str, folder: Path, is_quick: bool) -> None:
    # The runs are LES with few steps, and the warnings about them are the same in each window.
    warnings.simplefilter("ignore", eddykit.EddykitWarning)
    params, names, losses = zip(*updates(name, folder / "dns.npy", is_quick), strict=True)
    columns = {
        "closure": [name] * len(names),
        "flow": names,
        "update": range(len(names)),
        "loss": losses,
    }
    eddykit.Table({key: np.array(column) for key, column in columns.items()}).save(
        folder / f"{name}-losses.csv"
    )
    np.savez(folder / f"{name}.npz", **params[-1])


def bench(name: str, folder: Path, is_quick: bool) -> None:
    (closure, kind), params = CLOSURES[name], dict(np.load(folder / f"{name}.npz"))
    plain = eddykit.jax.as_closure(closure, params)
    tests = "apriori" if is_quick else IN_BOX + ",channel-180" * (name == "wall")
    eddykit.bench(
        closure=plain,
        kind=kind,
        label=name,
        one_start=True,
        tests=tests,
        output=folder / name,
        threads=1,
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("stage", choices=["dns", "fit", "bench"])
    parser.add_argument("folder", type=Path)
    parser.add_argument("name", nargs="?", choices=CLOSURES)
    parser.add_argument("--quick", action="store_true", help="tiny grids, to try the recipe")
    args = parser.parse_args()
    if args.stage == "dns":
        flows.simulate(args.folder / "dns.npy", 24 if args.quick else 96)
    else:
        {"fit": fit, "bench": bench}[args.stage](args.name, args.folder, args.quick)


if __name__ == "__main__":
    main()

"""Times every case of a group in turn, round after round, and prints a Markdown table.

A case's time is its best round. Its ratio is to the case that it is compared with, in the same
group, so that both met the same load on the machine.
"""

import argparse
import platform
import re
import subprocess
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from bench import accuracy, functions, timers

DNS = "DNS"
SHIFTED = "phase shifting"
MODELS = ["trained", "blend", "dyn-smag", "wale", "sigma", "temporal", "spatial", "opt-ss"]
# The grid, the time scheme and its CFL number.
FLUIDSIM_SCHEMES = [(80, "RK4_phaseshift_random", 2.7), (80, "RK2_phaseshift", 0.72)]


@dataclass
class Case:
    name: str
    timer: timers.Timer
    versus: str | None = DNS


@dataclass
class Bench:
    tools: Path
    folder: Path
    peers: str | None
    shenfun: str | None
    frameworks: str | None
    mpi: Path | None
    quick: bool
    threads: int

    def size(self, n: int) -> int:
        return {32: 8, 64: 8, 128: 12, 256: 16, 512: 24}[n] if self.quick else n

    def make(self, name: str, *command: object) -> Path:
        path = self.folder / name
        if not path.exists():
            subprocess.run(
                [self.tools / str(command[0]), *map(str, command[1:]), "-o", path], check=True
            )
        return path

    def vortex(self, n: int) -> Path:
        return self.make(f"vortex-{self.size(n)}.npy", "tg-init", "--n", self.size(n))

    def random(self, n: int) -> Path:
        return self.make(f"random-{self.size(n)}.npy", "hit-init", "--n", self.size(n))

    def step(
        self, n: int, *flags: object, ranks: int = 1, field: Path | None = None, **variables: str
    ) -> timers.Timer:
        program = (
            [*timers.mpirun(ranks), self.mpi / "les-step"]
            if self.mpi and ranks > 1
            else [self.tools / "les-step"]
        )
        steps = {32: 60, 64: 12, 128: 8}.get(n, 2)
        common = [
            field or self.vortex(n),
            "--re",
            1600,
            "--dt",
            1e-3,
            "--steps",
            steps,
            "--threads",
            self.threads if ranks == 1 else 1,
        ]
        return timers.les_step([*program, *common, *flags], variables)

    def dns(self, n: int, stack: ExitStack) -> Iterator[Case]:
        rule = ["--dealias", "2/3"]
        yield Case(DNS, self.step(n, *rule), None)
        shifted = ["--dealias", "phase-shift"]
        yield Case(SHIFTED, self.step(n, *shifted))
        if n == 64:
            timer = self.step(n, *shifted, "--model", "smagorinsky")
            yield Case(f"{SHIFTED}, `smagorinsky`", timer, SHIFTED)
        if self.peers:
            steps = {64: 12, 128: 3}.get(n, 1)
            peers = [
                ("fluidsim", "fluidsim", DNS),
                ("fluidsim-shifted", f"fluidsim, {SHIFTED}", SHIFTED),
                ("fftw", "36 FFTW transforms", DNS),
            ]
            peers += (
                [("fluidsim-mpi", "fluidsim, 2 ranks", "DNS, 2 ranks")]
                if self.mpi and n > 64
                else []
            )
            for peer, name, versus in peers:
                timer = stack.enter_context(timers.peer(self.peers, peer, n, steps, self.folder))
                yield Case(name, timer, versus)
        if self.mpi and n > 64:
            yield Case("DNS, 2 ranks", self.step(n, *rule, ranks=2))
        if n == 128:
            yield Case("DNS, 1 thread", self.step(n, *rule, "--threads", 1))
            yield Case("DNS, portable", self.step(n, *rule, EDDYKIT_SIMD="portable"))
            yield Case("DNS, rustfft for every line", self.step(n, *rule, EDDYKIT_FFT="rustfft"))
        if n == 256:
            yield Case("DNS, f32", self.step(n, *rule, "--precision", "f32"))
            yield Case("DNS, symmetric", self.step(n, *rule, "--symmetry", "taylor-green"))
            read = [
                sys.executable,
                "-c",
                "import numpy, sys; numpy.load(sys.argv[1])",
                self.vortex(n),
            ]
            yield Case("reading the file in NumPy", timers.whole_command(read))
            for tool in ["energy", "spectrum"]:
                yield Case(
                    f"`{tool}`, start to exit",
                    timers.whole_command([self.tools / tool, self.vortex(n), "--threads", 2]),
                )

    def les(self, n: int) -> Iterator[Case]:
        field = self.random(n) if n == 64 else None
        cases: dict[str, list[object]] = {"wavelet scheme": ["--scheme", "wavelet"]}
        spatial: list[object] = ["--model", "spatial", "--gain", "kolmogorov"]
        if n == 64:
            cases["staggered scheme"] = ["--scheme", "staggered"]
            cases["staggered, `wale`"] = ["--scheme", "staggered", "--model", "wale"]
            cases |= {f"`{model}`": ["--model", model] for model in MODELS}
            cases["`spatial`, Kolmogorov gain"] = spatial
            cases["`temporal`, Kolmogorov gain"] = [*spatial, "--model", "temporal"]
            scalar = self.make(
                f"scalar-{self.size(n)}.npy", "field-export", field, "--quantity", "pressure"
            )
            cases["`--stochastic`"] = ["--stochastic"]
            cases["a scalar"] = ["--scalar", scalar]
        yield Case("3/2 rule", self.step(n, field=field), None)
        for name, flags in cases.items():
            yield Case(name, self.step(n, *flags, field=field), "3/2 rule")
        if n == 64:
            command = f"{self.tools}/var-tensor --model spatial --threads 2"
            yield Case(
                "`spatial` by `--variance-cmd`",
                self.step(n, "--variance-cmd", command, field=field),
                "`spatial`",
            )

    def channel(self, n: int, stack: ExitStack) -> Iterator[Case]:
        """A step of either code has three right-hand sides, each with its solve."""
        size, one, two = self.size(n), "1 core", "2 cores"
        field = self.make(f"channel-{size}.npy", "channel-init", "--n", size, "--re", 2800)
        step = partial(self.step, n, "--threads", field=field)
        yield Case(one, step(1), None)
        yield Case(two, step(2), one)
        for peer, ours in [("shenfun", one), ("shenfun-mpi", two)] if self.shenfun else []:
            timer = timers.peer(str(self.shenfun), peer, size, 3, self.folder, threads=1)
            yield Case(f"shenfun, {ours}", stack.enter_context(timer), ours)
        if n == 64:
            yield Case("f32", step(1, "--precision", "f32"), one)
            for model in ["wale", "dyn-smag", "local", "temporal", "spatial"]:
                yield Case(f"`{model}`", step(1, "--model", model), one)

    def functions(self, n: int) -> Iterator[Case]:
        """Closures in Python. One that hands back a ready answer costs only the transfer."""
        field = self.random(n)
        yield Case("`dyn-smag`", self.step(n, "--model", "dyn-smag", field=field), None)
        yield Case(
            "`smagorinsky`", self.step(n, "--model", "smagorinsky", field=field), "`dyn-smag`"
        )
        yield Case("`clark`", self.step(n, "--model", "clark", field=field), "`dyn-smag`")
        for name, closure, kind, part in functions.cases(self.size(n)):
            timer = functions.timer(field, closure, kind, part, self.threads)
            yield Case(name, timer, "`dyn-smag`")

    def calls(self, n: int) -> Iterator[Case]:
        """What a call from Python costs besides its arithmetic."""
        per_field, whole = functions.energy_timers(n, self.threads)
        yield Case("`energy`, for each field of many", per_field, None)
        yield Case("a call of `eddykit.energy`", whole, "`energy`, for each field of many")

    def table(self, grid: str, cases: Iterable[Case], rounds: int) -> None:
        cases = list(cases)
        results = [[case.timer() for case in cases] for _ in range(1 if self.quick else rounds)]
        best = {
            case.name: min(column)
            for case, column in zip(cases, zip(*results, strict=True), strict=True)
        }
        for case in cases:
            seconds, note = best[case.name]
            ratio = f"{seconds / best[case.versus][0]:.3g} × {case.versus}" if case.versus else ""
            print(f"| {grid} | {case.name} | {1000 * seconds:.5g} | {note} | {ratio} |", flush=True)


def dns_group(bench: Bench) -> None:
    for n, rounds in [(64, 8), (128, 5)]:
        with ExitStack() as stack:
            bench.table(f"{bench.size(n)}³", bench.dns(n, stack), rounds)


def accuracy_group(bench: Bench) -> None:
    """Each case is the quickest of its scheme that we found to be within the wanted error."""
    for model in ["dyn-smag", "blend"]:
        rules = ["--tolerance 1e-3", "--cfl 1.1"]
        for row in accuracy.saved_steps(bench.tools, bench.size(64), model, rules):
            print(row, flush=True)
    if bench.quick:
        return
    ours = "to t = 10 within 0.1 %"
    cases = [Case(ours, accuracy.ours(bench.tools, 80, "--dealias phase-shift --cfl 1.25"), None)]
    for n, scheme, cfl in FLUIDSIM_SCHEMES if bench.peers else []:
        timer = accuracy.fluidsim(str(bench.peers), bench.folder, n, scheme, cfl)
        cases.append(Case(f"fluidsim, `{scheme}` on {n}³", timer, ours))
    bench.table("80³", cases, 2)


def large_group(bench: Bench) -> None:
    with ExitStack() as stack:
        bench.table(f"{bench.size(256)}³", bench.dns(256, stack), 3)
    bench.table(f"{bench.size(256)}³", bench.les(256), 2)
    large = [
        Case("DNS, 128³", bench.step(128, "--dealias", "2/3"), None),
        Case(DNS, bench.step(512, "--dealias", "2/3"), "DNS, 128³"),
    ]
    bench.table(f"{bench.size(512)}³", large, 2)


def les_group(bench: Bench) -> None:
    bench.table(f"{bench.size(64)}³", bench.les(64), 6)
    single = Case("f32", bench.step(32, "--precision", "f32"), None)
    bench.table(f"{bench.size(32)}³", [single, Case("f64", bench.step(32), "f32")], 12)


def channel_group(bench: Bench) -> None:
    for n, rounds in [(64, 6), (128, 3)]:
        with ExitStack() as stack:
            bench.table(f"channel, {bench.size(n)}³", bench.channel(n, stack), rounds)


def build_group(bench: Bench) -> None:
    names = ["a first `cargo build --release`", "another, after a closure's edit"]
    for name, seconds in zip(names, [] if bench.quick else timers.builds(), strict=False):
        print(f"| | {name} | {1000 * seconds:.0f} | | |", flush=True)


def python_group(bench: Bench) -> None:
    bench.table(f"{bench.size(64)}³", bench.functions(64), 4)
    bench.table("32³", bench.calls(32), 20)


def gradient_group(bench: Bench) -> None:
    """With the 2/3 rule, exponax needs 1.5 times our points along each axis for the same modes."""
    for n, steps, of_peer in [(8, 2, 2)] if bench.quick else [(32, 60, 10), (64, 20, 3)]:
        cases = [
            Case("a plain run", timers.gradient(sys.executable, "plain", n, steps), None),
            Case(
                "with its gradient",
                timers.gradient(sys.executable, "eddykit", n, steps),
                "a plain run",
            ),
        ]
        if bench.frameworks:
            timer = timers.gradient(bench.frameworks, "exponax", 3 * n // 2, of_peer)
            cases.append(Case("exponax, with its gradient", timer, "with its gradient"))
        bench.table(f"{n}³", cases, 2)


def long_gradient_group(bench: Bench) -> None:
    timer = timers.gradient(sys.executable, "eddykit", bench.size(64), 10 if bench.quick else 1000)
    bench.table(f"{bench.size(64)}³", [Case("the gradient of a long run", timer, None)], 1)


GROUPS = {"dns": dns_group, "large": large_group, "les": les_group, "python": python_group}
GROUPS |= {"accuracy": accuracy_group, "channel": channel_group, "build": build_group}
GROUPS |= {"gradient": gradient_group, "long-gradient": long_gradient_group}


def processor() -> str:
    """Linux's name for it, which on a virtual machine needs the family and the model."""
    path = Path("/proc/cpuinfo")
    text = path.read_text() if path.exists() else ""
    found = re.findall(r"^(?:cpu family|model|model name)\s*:.*|\bavx(?:2|512f)\b", text, re.M)
    return ", ".join(" ".join(it.split()) for it in dict.fromkeys(found)) or platform.processor()


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("tools", type=Path)
    parser.add_argument("folder", type=Path, help="for the input fields")
    parser.add_argument("--peers", help="a Python that has fluidsim and pyFFTW")
    parser.add_argument("--shenfun", help="a Python that has shenfun")
    parser.add_argument("--frameworks", help="a Python that has exponax")
    parser.add_argument("--mpi", type=Path, help="the folder of the tools built with MPI")
    parser.add_argument("--quick", action="store_true", help="tiny grids, to try the script")
    parser.add_argument("--group", choices=GROUPS, help="run only this group")
    parser.add_argument("--threads", type=int, default=2, help="of our steps [default: 2]")
    arguments = vars(parser.parse_args())
    chosen = arguments.pop("group")
    bench = Bench(**arguments)
    bench.folder.mkdir(parents=True, exist_ok=True)
    print(f"{processor()}\n")
    print("| Grid | Case | ms | Memory, or steps | Ratio |\n| --- | --- | ---: | ---: | --- |")
    for name in [chosen] if chosen else GROUPS:
        GROUPS[name](bench)


if __name__ == "__main__":
    main()

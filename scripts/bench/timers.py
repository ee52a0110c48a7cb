"""Ways to time one case once. Each gives seconds, and a note such as the peak memory."""

import json
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

Timer = Callable[[], tuple[float, str]]
PEER = str(Path(__file__).with_name("peer.py"))


def mpirun(ranks: int) -> list[str]:
    """Open MPI on this machine's shared memory alone."""
    local = {"plm": "isolated", "pml": "ob1", "btl": "self,vader", "oob_tcp_if_include": "lo"}
    options = [word for name, value in local.items() for word in ["--mca", name, value]]
    as_root = ["--allow-run-as-root"] if os.geteuid() == 0 else []
    return [
        "mpirun",
        "-np",
        str(ranks),
        "--host",
        f"localhost:{ranks}",
        "--oversubscribe",
        *options,
        *as_root,
    ]


def les_step(command: Sequence[object], variables: dict[str, str]) -> Timer:
    """The fastest step of a short run."""

    def measure() -> tuple[float, str]:
        words = [*map(str, command), "--timing", "-o", "/dev/null"]
        done = subprocess.run(words, env=os.environ | variables, stderr=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        ranks = [json.loads(line) for line in done.stderr.splitlines() if line.startswith("{")]
        peak = max(rank["peak-mib"] or 0 for rank in ranks)
        return max(rank["fastest"] for rank in ranks), f"{peak} MiB"

    return measure


def whole_command(command: Sequence[object]) -> Timer:
    """From start to exit."""

    def measure() -> tuple[float, str]:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed")
        return time.perf_counter() - start, f"{usage.ru_maxrss // 1024} MiB"

    return measure


def peer_environment(home: Path, threads: int) -> dict[str, str]:
    folders = dict.fromkeys(["HOME", "FLUIDSIM_PATH"], str(home.resolve()))
    binding = {"OMP_PROC_BIND": "true"} if threads > 1 else {}
    return os.environ | folders | binding | {"OMP_NUM_THREADS": str(threads)}


@contextmanager
def peer(
    python: str, name: str, n: int, steps: int, home: Path, threads: int = 2
) -> Iterator[Timer]:
    """The fastest of a few steps, after one to warm up."""
    is_mpi = name.endswith("mpi")
    # shenfun's environment has an MPI of its own.
    own = [str(Path(python).with_name("mpiexec")), "-launcher", "fork", "-n", "2"]
    launcher = (own if name.startswith("shenfun") else mpirun(2)) if is_mpi else []
    command = [*launcher, python, PEER, name, str(n)]
    with subprocess.Popen(
        command,
        env=peer_environment(home, 1 if is_mpi else threads),
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def step() -> tuple[float, str]:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("step "):
                    return float(line.split()[1]), f"{line.split()[2]} MiB"
            sys.exit(f"{name} ended without an answer")

        step()
        yield lambda: min(step() for _ in range(steps))


def gradient(python: str, name: str, n: int, steps: int) -> Timer:
    """One step of a run with its gradient, in a process of its own."""

    def measure() -> tuple[float, str]:
        command = [python, "-W", "ignore", "-m", "bench.gradient", name, str(n), str(steps)]
        # JAX is faster if freed memory is not handed back to the system.
        tuning = {
            "MALLOC_ARENA_MAX": "1",
            "MALLOC_MMAP_MAX_": "0",
            "MALLOC_TRIM_THRESHOLD_": str(1 << 40),
        }
        environment = os.environ | (tuning if name == "exponax" else {})
        seconds, mebibytes = subprocess.check_output(command, env=environment).split()
        return float(seconds), f"{int(mebibytes)} MiB"

    return measure


def builds() -> list[float]:
    """The seconds of a first build in a copy of the checkout, and of one after a closure's edit."""
    root, seconds = Path(__file__).resolve().parents[2], []
    with tempfile.TemporaryDirectory() as folder:
        copy = Path(folder, "copy")
        shutil.copytree(
            root, copy, ignore=shutil.ignore_patterns("target", "out", ".venv*", ".git")
        )
        closure = copy / "core/src/closures/viscosity/vreman.rs"
        for _ in range(2):
            start = time.perf_counter()
            subprocess.run(
                ["cargo", "build", "--quiet", "--release", "--locked"], cwd=copy, check=True
            )
            seconds.append(time.perf_counter() - start)
            closure.write_text(closure.read_text().replace("T::of(2.5)", "T::of(2.4)"))
    return seconds

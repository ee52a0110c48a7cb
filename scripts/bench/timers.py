"""Ways to time one case once. Each gives seconds, and the peak MiB of a process."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

Timer = Callable[[], tuple[float, int]]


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

    def measure() -> tuple[float, int]:
        words = [*map(str, command), "--timing", "-o", "/dev/null"]
        done = subprocess.run(words, env=os.environ | variables, stderr=subprocess.PIPE, text=True)
        if done.returncode:
            sys.exit(done.stderr)
        ranks = [json.loads(line) for line in done.stderr.splitlines() if line.startswith("{")]
        return max(rank["fastest"] for rank in ranks), max(rank["peak-mib"] or 0 for rank in ranks)

    return measure


def whole_command(command: Sequence[object]) -> Timer:
    """From start to exit."""

    def measure() -> tuple[float, int]:
        start = time.perf_counter()
        process = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL)
        _, status, usage = os.wait4(process.pid, 0)
        if status:
            sys.exit(f"{command} failed")
        return time.perf_counter() - start, usage.ru_maxrss // 1024

    return measure


@contextmanager
def peer(python: str, name: str, n: int, steps: int, home: Path) -> Iterator[Timer]:
    """The fastest of a few steps, after one to warm up."""
    is_mpi = name.endswith("mpi")
    variables = (
        {"OMP_NUM_THREADS": "1"} if is_mpi else {"OMP_NUM_THREADS": "2", "OMP_PROC_BIND": "true"}
    )
    variables |= {"HOME": str(home.resolve()), "FLUIDSIM_PATH": str(home.resolve())}
    command = [
        *(mpirun(2) if is_mpi else []),
        python,
        str(Path(__file__).with_name("peer.py")),
        name,
        str(n),
    ]
    with subprocess.Popen(
        command,
        env=os.environ | variables,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as process:

        def step() -> tuple[float, int]:
            assert process.stdin and process.stdout
            print(file=process.stdin, flush=True)
            for line in process.stdout:
                if line.startswith("step "):
                    return float(line.split()[1]), int(line.split()[2])
            sys.exit(f"{name} ended without an answer")

        step()
        yield lambda: min(step() for _ in range(steps))


def gradient(python: str, name: str, n: int, steps: int) -> Timer:
    """One step of a run with its gradient, in a process of its own."""

    def measure() -> tuple[float, int]:
        command = [python, "-W", "ignore", "-m", "bench.gradient", name, str(n), str(steps)]
        # JAX is faster if freed memory is not handed back to the system.
        tuning = {
            "MALLOC_ARENA_MAX": "1",
            "MALLOC_MMAP_MAX_": "0",
            "MALLOC_TRIM_THRESHOLD_": str(1 << 40),
        }
        environment = os.environ | (tuning if name == "exponax" else {})
        seconds, mebibytes = subprocess.check_output(command, env=environment).split()
        return float(seconds), int(mebibytes)

    return measure

"""One peer, kept running: python peer.py fluidsim[-shifted|-mpi]|fftw|shenfun[-mpi] N.

For each line on standard input it takes one step of the Taylor-Green vortex (f64, RK4, and the
2/3 rule unless it is shifted), and prints `step SECONDS PEAK_MIB`. So its planning is paid once,
and its steps can be timed between ours. shenfun takes a step of a channel.

`python peer.py fluidsim-vortex N SCHEME CFL` runs the vortex at Re 400 to t = 10 instead.
"""

import json
import resource
import sys
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

Step = Callable[[], float]


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def fluidsim(n: int, transform: str, scheme: str, re: float, cfl: float | None) -> Any:
    from fluidsim.solvers.ns3d.solver import Simul

    params = Simul.create_default_params()
    settings: dict[str, dict[str, object]] = {
        "oper": {"type_fft": f"fft3d.{transform}", "coef_dealiasing": 2 / 3}
        | {f"n{axis}": n for axis in "xyz"}
        | {f"L{axis}": 2 * np.pi for axis in "xyz"},
        "time_stepping": {
            "type_time_scheme": scheme,
            "USE_CFL": bool(cfl),
            "deltat0": 1e-3,
            "cfl_coef": cfl,
        },
        "init_fields": {"type": "in_script"},
        "output": {"HAS_TO_SAVE": False},
    }
    if "phaseshift" in scheme:
        settings["oper"] |= {"coef_dealiasing": 2 * 2**0.5 / 3, "truncation_shape": "spherical"}
    for group, values in settings.items():
        for name, value in values.items():
            setattr(getattr(params, group), name, value)
    params.nu_2 = 1 / re
    solver = Simul(params)
    x, y, z = solver.oper.get_XYZ_loc()
    solver.state.init_statephys_from(
        vx=np.sin(x) * np.cos(y) * np.cos(z), vy=-np.cos(x) * np.sin(y) * np.cos(z)
    )
    solver.state.statespect_from_statephys()
    solver.state.statephys_from_statespect()
    return solver


def fluidsim_step(n: int, transform: str, scheme: str = "RK4") -> Step:
    stepper = fluidsim(n, transform, scheme, 1600, None).time_stepping
    return lambda: seconds(stepper.one_time_step_computation)


def fluidsim_vortex(n: int, scheme: str, cfl: float) -> tuple[float, list[float], list[float]]:
    """The seconds of its steps, and the time and the dissipation of each state."""
    solver = fluidsim(n, "with_pyfftw", scheme, 400, cfl)
    stepper, total, times, dissipations = solver.time_stepping, 0.0, [0.0], []
    while True:
        squares = solver.oper.K2 * (abs(np.asarray(solver.state.state_spect)) ** 2).sum(0)
        dissipations.append(float(solver.oper.sum_wavenumbers(squares)) / 400)
        if times[-1] >= 10:
            return total, times, dissipations
        total += seconds(stepper.compute_time_increment_CLF)
        total += seconds(stepper.one_time_step_computation)
        times.append(times[-1] + stepper.deltat)


def fftw(n: int) -> Step:
    """The floor of a conventional step: 24 inverse and 12 forward transforms, and nothing else."""
    import pyfftw

    points = pyfftw.empty_aligned((n, n, n), float)
    modes = pyfftw.empty_aligned((n, n, n // 2 + 1), complex)
    forward, inverse = (
        pyfftw.FFTW(
            source,
            target,
            (0, 1, 2),
            f"FFTW_{direction}",
            ("FFTW_MEASURE", "FFTW_DESTROY_INPUT"),
            2,
        )
        for source, target, direction in [(points, modes, "FORWARD"), (modes, points, "BACKWARD")]
    )

    def transform(plan: pyfftw.FFTW) -> float:
        plan.input_array.fill(1)
        return seconds(plan.execute)

    return lambda: sum(map(transform, 12 * [inverse, inverse, forward]))


def peak_mebibytes() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024


def serve(step: Step) -> None:
    for _ in sys.stdin:
        print("step", step(), peak_mebibytes(), flush=True)


def serve_ranks(step: Step) -> None:
    from mpi4py import MPI

    world = MPI.COMM_WORLD
    while True:
        request = world.rank == 0 and bool(sys.stdin.readline())
        # A blocking call would spin, and take a core from whatever is being timed meanwhile.
        barrier = world.Ibarrier()
        while not barrier.Test():
            time.sleep(0.05)
        if not world.bcast(request):
            return
        world.barrier()
        result = world.allreduce(step(), MPI.MAX), world.allreduce(peak_mebibytes(), MPI.MAX)
        if world.rank == 0:
            print("step", *result, flush=True)


if __name__ == "__main__":
    peer, size = sys.argv[1], int(sys.argv[2])
    if peer == "fluidsim-mpi":
        serve_ranks(fluidsim_step(size, "mpi_with_fftwmpi3d"))
    elif peer.startswith("shenfun"):
        from bench.shenfun_channel import stepper

        (serve if peer == "shenfun" else serve_ranks)(partial(seconds, stepper(size)))
    elif peer == "fftw":
        serve(fftw(size))
    elif peer == "fluidsim-vortex":
        print(json.dumps(fluidsim_vortex(size, sys.argv[3], float(sys.argv[4]))))
    else:
        scheme = "RK4_phaseshift_random" if peer == "fluidsim-shifted" else "RK4"
        serve(fluidsim_step(size, "with_pyfftw", scheme))

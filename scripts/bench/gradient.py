"""Times the gradient of the vortex's final energy: gradient.py plain|eddykit|exponax N STEPS

It prints the seconds for each step, as the fastest of a few runs, and its own peak memory in MiB.
"""

import resource
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

NU, DT = 1 / 1600, 0.01


def vortex(n: int) -> Any:
    x, y, z = np.ix_(*[np.arange(n) * 2 * np.pi / n] * 3)
    u, v = np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z)
    return np.array([u, v, 0 * u])


def ours(name: str, n: int, steps: int) -> Callable[[], object]:
    import eddykit

    start, flags = vortex(n), dict[str, Any](nu=NU, dt=min(DT, 5 / steps), steps=steps, threads=2)

    def gradient() -> object:
        end, pullback = eddykit.vjp(start, **flags)
        return pullback(end / n**3)

    return gradient if name == "eddykit" else lambda: eddykit.run(start, **flags)


def of_exponax(n: int, steps: int) -> Callable[[], object]:
    """Each step is computed again on the way back, which gives its least memory."""
    import exponax
    import jax

    jax.config.update("jax_enable_x64", True)
    stepper = exponax.stepper.NavierStokesVelocity(3, 2 * np.pi, n, DT, diffusivity=NU, order=4)
    advance = exponax.repeat(jax.checkpoint(lambda modes: stepper.step_fourier(modes)), steps)

    def energy(u: Any) -> Any:
        return (exponax.ifft(advance(exponax.fft(u)), num_points=n) ** 2).sum() / 2 / n**3

    start = vortex(n)
    compiled = jax.jit(jax.value_and_grad(energy)).lower(start).compile()
    return lambda: jax.block_until_ready(compiled(start))


def main(name: str, n: int, steps: int) -> None:
    work, times = of_exponax(n, steps) if name == "exponax" else ours(name, n, steps), list[float]()
    # A long run has no need of a second try.
    while len(times) < 2 and sum(times) < 60:
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    print(min(times) / steps, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))

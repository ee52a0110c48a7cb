"""Recovers a run's start from later, coarse and noisy observations: assimilate.py OUTPUT.csv [N]"""

import sys
import warnings
from typing import Any

import numpy as np
from scipy.optimize import minimize

import eddykit

RUN: dict[str, Any] = dict(nu=0.01, forcing=0.1, model="smagorinsky", dt=0.0625, threads=1)
# The steps between two observations, the noise over the velocity's rms, and the optimiser's limit.
KEEP, NOISE, ITERATIONS = 4, 0.1, 100
WINDOWS = [0.25, 0.5, 1, 2, 4, 8, 16]


def observe(states: Any) -> Any:
    """Every second point along each axis, which is an eighth of them."""
    return states[..., ::2, ::2, ::2]


def misfit(start: Any, observed: Any) -> tuple[float, Any]:
    """Half the squared distance from the observations, and its gradient."""
    states, pullback = eddykit.vjp(start, steps=KEEP * len(observed), keep=KEEP, **RUN)
    cotangent = np.zeros(states.shape)
    observe(cotangent)[:] = observe(states) - observed
    return (cotangent**2).sum() / 2, pullback(cotangent).start


def recover(guess: Any, observed: Any) -> Any:
    def flat(values: Any) -> tuple[float, Any]:
        try:
            value, gradient = misfit(values.reshape(guess.shape), observed)
        except eddykit.ToolError:  # The line search has gone so far that the run blew up.
            return 1e30, 0 * values
        return value, gradient.ravel()

    options = {"maxiter": ITERATIONS, "maxfun": 2 * ITERATIONS}
    return minimize(flat, guess.ravel(), jac=True, method="L-BFGS-B", options=options).x.reshape(
        guess.shape
    )


def main(output: str, n: int = 16) -> None:
    warnings.simplefilter("ignore", eddykit.EddykitWarning)
    truth = np.asarray(eddykit.run(eddykit.hit_init(n=n, peak=2), steps=160, **RUN).velocity)
    windows = WINDOWS if n >= 16 else WINDOWS[:2]
    states = np.asarray(
        eddykit.vjp(truth, steps=round(windows[-1] / RUN["dt"]), keep=KEEP, **RUN)[0]
    )
    observed = observe(states) + NOISE * truth.std() * np.random.default_rng(0).normal(
        size=observe(states).shape
    )
    # The first guess is the first observation, interpolated and made divergence-free.
    smooth = np.asarray(eddykit.field_filter(observed[0], n=n))
    guess = np.asarray(eddykit.run(smooth, steps=0, project=True, **RUN).velocity)
    starts = [
        guess,
        *(recover(guess, observed[: round(window / RUN["dt"] / KEEP)]) for window in windows),
    ]
    errors = [np.linalg.norm(start - truth) / np.linalg.norm(truth) for start in starts]
    table = eddykit.Table(window=np.array([0, *windows]), error=np.array(errors))
    table.save(output)
    print(table)


if __name__ == "__main__":
    main(sys.argv[1], *map(int, sys.argv[2:]))

"""A step of a channel in shenfun, for `peer.py`.

The unknowns are those of Kim, Moin and Moser: the velocity `v` and the vorticity `g` normal to the
walls. It has what makes shenfun fastest: Chebyshev's polynomials with their own banded solvers, and
the three-stage scheme that we use too. The mean flow stays a parabola, which spares it two solves.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

NU, DT = 1 / 2800, 1e-3
# shenfun's solvers want the direction across the walls first.
Y, X, Z = range(3)


def stepper(n: int) -> Callable[[], None]:
    import shenfun as sf

    def space(conditions: int) -> Any:
        across = sf.FunctionSpace(n, "C", bc=(0,) * conditions or None)
        along = sf.FunctionSpace(n, "F", dtype="D")
        span = sf.FunctionSpace(n, "F", dtype="d", domain=(0, np.pi))
        return sf.TensorProductSpace(sf.comm, [across, along, span], slab=True)

    free, zero, flat = map(space, [0, 2, 4])
    w, curl, force = (
        sf.Function(sf.VectorSpace(parts))
        for parts in [[flat, zero, zero], [zero, free, free], [zero] * 3]
    )
    v, g = w[Y], curl[Y]
    k = zero.local_wavenumbers(scaled=True)
    over_k_squared = 1j / np.maximum(k[X] ** 2 + k[Z] ** 2, 1)
    is_kept, finer = zero.get_mask_nyquist(), (1, 1.5, 1.5)
    on_finer_grid = zero.get_dealiased(finer)
    slope = sf.Project(sf.Dx(v, Y), zero)
    other_curls = [sf.Project(sf.curl(w)[i], free, output_array=curl[i]) for i in [X, Z]]

    def equation(test: Any, unknown: Any, source: Any, solver: Any) -> Any:
        def diffusion(of: Any) -> Any:
            return NU * sf.div(sf.grad(of))

        made = sf.IMEXRK3(sf.TestFunction(test), unknown, diffusion, source, DT, solver)
        made.assemble()
        return made

    of_v = sf.Dx(force[Y], X, 2) + sf.Dx(force[Y], Z, 2)
    for i in [X, Z]:
        of_v = of_v - sf.Dx(sf.Dx(force[i], Y), i)
    of_g = sf.Dx(force[Z], X) - sf.Dx(force[X], Z)
    equations = [
        equation(flat, sf.div(sf.grad(v)), of_v, sf.chebyshev.la.Biharmonic),
        equation(zero, g, of_g, sf.chebyshev.la.Helmholtz),
    ]

    def stage(index: int) -> None:
        dv = slope().v
        w.v[X] = over_k_squared * (k[X] * dv + k[Z] * g.v)
        w.v[Z] = over_k_squared * (k[Z] * dv - k[X] * g.v)
        if sf.comm.rank == 0:
            w.v[X, 0, 0, 0] = 0.75
        for projection in other_curls:
            projection()
        a, b = (it.backward(padding_factor=finer).v for it in [w, curl])
        for i in range(3):
            on_finer_grid.forward(a[i - 2] * b[i - 1] - a[i - 1] * b[i - 2], force.v[i])
        force.mask_nyquist(is_kept)
        for each in equations:
            each.compute_rhs(index)
        for each in equations:
            each.solve_step(index)

    def step() -> None:
        for index in range(3):
            stage(index)
        assert np.isfinite(g.v[0, 1, 1])

    for unknown in [v, g]:
        unknown.v[:4, 1:4, 1:4] = 0.01
    return step

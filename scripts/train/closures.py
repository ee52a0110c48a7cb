"""Closures with free parameters, which have the symmetries and the units of the equations.

None reads the velocity's mean, so each is Galilean invariant. Each multiplies tensors that turn
with the flow by functions of numbers that have no units, and that no rotation changes.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import eddykit

HIDDEN = 12
PACKED = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]

# Entry by entry, which JAX compiles to far faster code than it does small axes of one array.
Matrix = list[list[Any]]
Params = dict[str, Any]


def network_params(first: float) -> Params:
    """A network that starts as an eddy viscosity, with the outputs `first`, 0, 0 and 0."""
    inner = jax.random.normal(jax.random.key(0), (HIDDEN, 6))
    return {
        "inner": inner,
        "outer": jnp.zeros((4, HIDDEN)),
        "offset": jnp.array([first, 0.0, 0.0, 0.0]),
    }


def _product(a: Matrix, b: Matrix) -> Matrix:
    return [[sum(a[i][k] * b[k][j] for k in range(3)) for j in range(3)] for i in range(3)]


def _trace(a: Matrix, b: Matrix) -> Any:
    return sum(a[i][j] * b[j][i] for i in range(3) for j in range(3))


def _sum(factors: Any, basis: list[Matrix]) -> Matrix:
    return [
        [sum(c * tensor[i][j] for c, tensor in zip(factors, basis, strict=True)) for j in range(3)]
        for i in range(3)
    ]


def _network(params: Params, flow: eddykit.Flow) -> tuple[Any, Any, list[Matrix]]:
    """Four numbers at each point, `|G|`, and `S`, `S²`, `W²` and `SW − WS` for `G/|G| = S + W`."""
    g = [list(row) for row in flow.gradient]
    size = jnp.sqrt(sum(entry**2 for row in g for entry in row) + 1e-30)
    s, w = (
        [[(g[i][j] + sign * g[j][i]) / (2 * size) for j in range(3)] for i in range(3)]
        for sign in (1, -1)
    )
    ss, ww, sw = _product(s, s), _product(w, w), _product(s, w)
    # This input goes from one in a resolved flow to zero at a high Reynolds number.
    viscous = flow.nu / (flow.nu + 0.02 * flow.delta**2 * size + 1e-30)
    traces = [5 * _trace(a, b) for a, b in [(ss, s), (ww, s), (ss, ww)]]
    inputs = jnp.array([2 * _trace(s, s) - 1, *traces, 2 * viscous - 1, jnp.ones_like(size)])
    hidden = jnp.tanh(params["inner"] @ inputs.reshape(len(inputs), -1))
    outputs = (params["outer"] @ hidden / 4 + params["offset"][:, None]).reshape(4, *size.shape)
    return outputs, size, [s, ss, ww, [[sw[i][j] + sw[j][i] for j in range(3)] for i in range(3)]]


def stress(params: Params, flow: eddykit.Flow) -> Any:
    """`τ = Δ²|G|² Σ c_n T_n`, the tensor basis of Pope (1975)."""
    factors, size, basis = _network(params, flow)
    total = _sum(factors, basis)
    return 0.02 * (flow.delta * size) ** 2 * jnp.array([total[i][j] for i, j in PACKED])


def wall(params: Params, flow: eddykit.Flow) -> Any:
    """The same stress, times a factor that vanishes in a pure shear, and so at a wall."""
    *_, (_, ss, ww, _) = _network(params, flow)
    # This is the symmetric part of G²/G:G.
    square = _sum([1, 1], [ss, ww])
    size = _trace(square, square)
    return stress(params, flow) * (size / (size + 0.02)) ** 2


def variance(params: Params, flow: eddykit.Flow) -> Any:
    """`a = Δ²|G| B²`, which no symmetric `B = c_0 I + c_1 S + c_2 S² + c_3 W²` makes indefinite."""
    factors, size, basis = _network(params, flow)
    root = _sum(factors, [np.eye(3).tolist(), *basis[:3]])
    square = _product(root, root)
    return 0.02 * flow.delta**2 * size * jnp.array([square[i][j] for i, j in PACKED])

"""Closures with free parameters, which have the symmetries and the units of the equations.

None reads the velocity's mean, so each is Galilean invariant. Each multiplies tensors that turn
with the flow by functions of numbers that have no units, and that no rotation changes.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

import eddykit
from train.flows import shells

HIDDEN = 12
ROWS, COLUMNS = np.array([0, 1, 2, 0, 0, 1]), np.array([0, 1, 2, 1, 2, 2])
IDENTITY = np.eye(3, dtype=np.float32).reshape(3, 3, 1, 1, 1)

Params = dict[str, Any]


def network_params(first: float) -> Params:
    """A network that starts as an eddy viscosity, with the outputs `first`, 0, 0 and 0."""
    inner = jax.random.normal(jax.random.key(0), (HIDDEN, 6))
    return {"inner": inner, "outer": jnp.zeros((4, HIDDEN)), "offset": jnp.array([first, 0, 0, 0])}


def _product(a: Any, b: Any) -> Any:
    return sum(a[:, k, None] * b[k] for k in range(3))


def _network(params: Params, flow: eddykit.Flow) -> tuple[Any, Any, list[Any]]:
    """Four numbers at each point, `|G|`, and `S`, `S²`, `W²` and `SW − WS` for `G/|G| = S + W`."""
    size = jnp.sqrt((flow.gradient**2).sum((0, 1)) + 1e-30)
    g = flow.gradient / size
    s, w = (g + g.swapaxes(0, 1)) / 2, (g - g.swapaxes(0, 1)) / 2
    ss, ww, sw = _product(s, s), _product(w, w), _product(s, w)
    # The last input goes from one in a resolved flow to zero at a high Reynolds number.
    viscous = flow.nu / (flow.nu + 0.02 * flow.delta**2 * size + 1e-30)
    traces = [(a * b).sum((0, 1)) for a, b in [(s, s), (ss, s), (ww, s), (ss, ww)]]
    inputs = [2 * traces[0] - 1, *(5 * trace for trace in traces[1:]), 2 * viscous - 1, jnp.ones_like(size)]
    hidden = jnp.tanh(sum(params["inner"][:, i, None, None, None] * it for i, it in enumerate(inputs)))
    outputs = sum(params["outer"][:, i, None, None, None] * it for i, it in enumerate(hidden)) / 4
    return outputs + params["offset"][:, None, None, None], size, [s, ss, ww, sw + sw.swapaxes(0, 1)]


def stress(params: Params, flow: eddykit.Flow) -> Any:
    """`τ = Δ²|G|² Σ c_n T_n`, the tensor basis of Pope (1975)."""
    factors, size, basis = _network(params, flow)
    total = sum(factor * tensor for factor, tensor in zip(factors, basis, strict=True))
    return (0.02 * (flow.delta * size) ** 2 * total)[ROWS, COLUMNS]


def variance(params: Params, flow: eddykit.Flow) -> Any:
    """`a = Δ²|G| B²`, which no symmetric `B = c_0 I + c_1 S + c_2 S² + c_3 W²` makes indefinite."""
    factors, size, basis = _network(params, flow)
    root = sum(factor * tensor for factor, tensor in zip(factors, [IDENTITY, *basis[:3]], strict=True))
    return (0.02 * flow.delta**2 * size * _product(root, root))[ROWS, COLUMNS]


def spectral_params() -> Params:
    return {"exponents": jnp.zeros((3, 4))}


def spectral(params: Params, flow: eddykit.Flow) -> Any:
    """A viscosity for each mode, in three shapes whose sizes follow measures of the whole flow."""
    grid, axes = flow.velocity.shape[1:], (1, 2, 3)
    modes = np.ix_(*(np.fft.fftfreq(n, 1 / n) for n in grid[:2]), np.arange(grid[2] // 2 + 1.0))
    k2 = np.float32(sum((2 * np.pi * m / side) ** 2 for m, side in zip(modes, flow.box, strict=True)))
    q2 = np.float32(sum((2 * m / n) ** 2 for m, n in zip(modes, grid, strict=True)))
    w = jnp.fft.rfftn(flow.velocity, axes=axes, norm="forward")
    squares = (jnp.fft.irfftn(q2 * w, grid, axes, norm="forward") ** 2).sum(0)
    small = squares.mean() + 1e-30
    large = (np.float32(shells(grid)[1] * q2) * (w.real**2 + w.imag**2)).sum() + 1e-30
    unit = flow.delta * jnp.sqrt(small)
    filled = 5 / 3 / (((squares / small) ** 2).mean() + 1e-30)
    measures = [1, 4 * small / large - 2, 3 * filled - 2, 4 * flow.nu / (flow.nu + 0.05 * unit) - 1.5]
    sizes = 0.02 * unit * jnp.exp(params["exponents"] @ jnp.array(measures))
    viscosity = sizes[0] + sizes[1] * np.minimum(q2, 1) + sizes[2] * np.minimum(q2, 1) ** 6
    return jnp.fft.irfftn(-viscosity * k2 * w, grid, axes, norm="forward")

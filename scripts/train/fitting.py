"""Fitting a closure's parameters: to the exact stress, or to how its LES turns out."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import optax

import eddykit
from train.closures import Params
from train.flows import INTERVAL, Array, Flow, shells

Closure = Callable[[Params, Any], Any]
# Runs one window, and gives its loss and last state, and the gradient of that loss.
Window = Callable[[Params, Flow, list[Any]], Any]
# After each update: the parameters, the name of the flow, and the loss before the update.
Updates = Iterator[tuple[Params, str, float]]
# An error counts as at least about this much, as it does in the bench.
LEAST_ERROR = 0.02


def adam(rate: float, updates: int) -> Any:
    """Chaos now and then gives a huge gradient, which the clipping keeps from doing harm."""
    schedule = optax.cosine_decay_schedule(rate, updates, 0.05)
    return optax.chain(optax.clip_by_global_norm(3.0), optax.adam(schedule, b1=0.8))


def on_stress(
    closure: Closure, params: Params, pairs: list[tuple[eddykit.Flow, Array]], updates: int
) -> Updates:
    """The loss is the squared error of the stress, over the square of the exact stress."""

    def square(stress: Any) -> Any:
        return ((stress[:3] - stress[:3].mean(0)) ** 2).sum() + 2 * (stress[3:] ** 2).sum()

    @jax.jit
    def update(params: Params, state: Any, flow: dict[str, Any], exact: Any) -> Any:
        def loss(params: Params) -> Any:
            return square(closure(params, SimpleNamespace(**flow)) - exact) / square(exact)

        value, gradient = jax.value_and_grad(loss)(params)
        change, state = optimiser.update(gradient, state)
        return optax.apply_updates(params, change), state, value

    optimiser = adam(0.05, updates)
    state = optimiser.init(params)
    for index in np.random.default_rng(0).integers(len(pairs), size=updates):
        flow, exact = pairs[index]
        given = {name: getattr(flow, name) for name in ["gradient", "nu", "delta"]}
        params, state, value = update(params, state, given, np.asarray(exact))
        yield params, f"own {exact.shape[1:]}", float(value)


@jax.jit
def _error(states: Any, start: Any, spectra: Any, energies: Any) -> Any:
    """The mean logarithm of a window's errors, so that it is the logarithm of a score."""
    shell, count = shells(states.shape[2:])
    modes = jnp.fft.rfftn(states, axes=(2, 3, 4), norm="forward")
    power = (count * (modes.real**2 + modes.imag**2)).sum(1).reshape(len(states), -1) / 2
    found = jax.ops.segment_sum(power.T, shell.ravel(), spectra.shape[1]).T
    counts = ~jnp.isnan(spectra)
    misses = jnp.where(counts, jnp.log10((found + 1e-20) / jnp.where(counts, spectra, 1)), 0)
    squares = [(misses**2).sum() / jnp.maximum(counts.sum(), 1)]
    if energies is not None:
        own = (jnp.concatenate([start[None], states]) ** 2).sum(1).mean((1, 2, 3)) / 2
        # The errors are relative to the vortex's first energy and its typical dissipation.
        squares += [
            (((own - energies) / 0.125) ** 2).mean(),
            ((jnp.diff(own - energies) / INTERVAL / 0.007) ** 2).mean(),
        ]
    return jnp.log(jnp.array(squares) + LEAST_ERROR**2).mean() / 2


@jax.jit
def _error_at_wall(states: Any, profiles: Any) -> Any:
    """The same of a channel's mean velocity, and of its normal stresses less their mean.

    A window is far shorter than the time in which the profiles settle, so this only says in which
    direction they should move. The next windows go on from there.
    """
    points, widths = np.polynomial.legendre.leggauss(states.shape[3])
    # Each decade of the distance to a wall counts alike, outside the viscous layer.
    weights, known = widths / (1.03 - abs(points)), profiles[0]
    velocity, stresses = states[:, 0].mean((0, 1, 3)), states.var((2, 4)).mean(0)
    pairs = [(velocity, known[0]), (stresses - stresses.mean(0), known[1:] - known[1:].mean(0))]
    squares = [(weights * (own - dns) ** 2).sum() / (weights * dns**2).sum() for own, dns in pairs]
    return jnp.log(jnp.array(squares) + LEAST_ERROR**2).mean() / 2


def _windows(flow: Flow) -> Iterator[tuple[bool, Any, Any]]:
    """Whether a window is the run's first, and its references. The run starts again at its end."""
    first = [(flow.start**2).sum(0).mean() / 2]
    energies = None if flow.energies is None else np.concatenate([first, flow.energies])
    while True:
        for at in range(0, len(flow.references), flow.window):
            own = None if energies is None else energies[at : at + flow.window + 1]
            yield at == 0, flow.references[at : at + flow.window], own


def _run_flags(flow: Flow) -> dict[str, Any]:
    keep = round(INTERVAL / flow.flags["dt"])
    return dict(steps=keep * flow.window, keep=keep, threads=1, keep_endpoint=True, **flow.flags)


def of_closure(closure: Closure, kind: str) -> Window:
    """For a closure that is written in JAX."""

    def loss(params: Params, flow: Flow, references: list[Any]) -> tuple[Any, Any]:
        states = eddykit.jax.rollout(
            flow.start, params, closure=closure, kind=kind, **_run_flags(flow)
        )
        if flow.flags.get("walls"):
            return _error_at_wall(states, references[0]), states[-1]
        return _error(states, flow.start, *references), states[-1]

    return jax.value_and_grad(loss, has_aux=True)


def of_model(model: str) -> Window:
    """For the constants of a built-in model. JAX differentiates only the loss."""

    def window(params: Params, flow: Flow, references: list[Any]) -> Any:
        constants = {name: float(value) for name, value in params.items()}
        states, pullback = eddykit.vjp(flow.start, model=model, set=constants, **_run_flags(flow))
        value, cotangent = jax.value_and_grad(_error)(jnp.array(states), flow.start, *references)
        return (value, states[-1]), pullback(cotangent).constants

    return window


def on_outcome(
    window: Window, params: Params, flows: list[Flow], rounds: int, optimiser: Any
) -> Updates:
    """Takes the flows in turn. Each goes on from where its last window ended, so that the closure
    also meets the states that its own errors lead to."""
    state, update = optimiser.init(params), jax.jit(optimiser.update)
    windows, latest = list(map(_windows, flows)), list(flows)
    for index in list(range(len(flows))) * rounds:
        is_first, *references = next(windows[index])
        flow = flows[index] if is_first else latest[index]
        try:
            (value, end), gradient = window(params, flow, references)
        except eddykit.ToolError as error:
            print(f"{flow.name} starts again: {error}")
            windows[index] = _windows(flows[index])
            continue
        change, state = update(gradient, state)
        params, latest[index] = (
            optax.apply_updates(params, change),
            replace(flow, start=np.asarray(end)),
        )
        yield params, flow.name, float(value)

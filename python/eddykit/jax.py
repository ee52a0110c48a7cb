"""A run that JAX can differentiate, inside `jax.jit` too. It needs the extra `eddykit[jax]`."""

import itertools
from collections.abc import Callable
from dataclasses import replace
from functools import lru_cache, partial
from typing import TYPE_CHECKING, Any

import numpy as np

from eddykit.closures.asking import FRONT_AXES
from eddykit.closures.copies import name_of
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Kinds, listed
from eddykit.errors import InputError, need
from eddykit.frameworks import DIFFERENTIABLE, FrameworkFlow, defaults, refuse_gradient
from eddykit.gradients import vjp

if TYPE_CHECKING:
    import jax
else:
    jax = need("jax", "eddykit.jax")

__all__ = ["as_closure", "rollout"]

Closure = Callable[[Any, Flow], Any]
CLOCK = ["time", "step", "stage", "dt"]
# The latest runs wait for their cotangents. One that has been dropped is run again.
MOST_WAITING = 4
_waiting: dict[int, Any] = {}
_tickets = itertools.count()


def rollout(
    start: Any, params: Any = None, *, closure: Any = None, kind: Kinds = None, **flags: Any
) -> "jax.Array":
    """The velocity after every `keep` steps, along a new first axis. It has the keywords of `vjp`.

        states = eddykit.jax.rollout(start, params, dt=0.02, steps=20, closure=f, kind="stress")

    `closure(params, flow)` gets JAX's arrays, and is compiled. Gradients reach the start, `params`,
    and `cs=` and `variance=`. The run has the precision of `start`.
    """
    given = defaults(start, flags)
    start = jax.numpy.asarray(start)
    given["precision"] = flags.get("precision") or defaults(start, {})["precision"]
    constants = {
        it: jax.numpy.asarray(given.pop(it))
        for it in DIFFERENTIABLE
        if isinstance(given.get(it), jax.Array)
    }
    for name, value in given.items():
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(value)):
            raise refuse_gradient(name)
    steps = given.get("steps", 0)
    if min(steps, given.get("keep", 1)) < 1 or steps % given.get("keep", 1) or start.ndim != 4:
        raise InputError(
            "a rollout needs one velocity to start from, and steps= that are a multiple of keep="
        )
    states = jax.ShapeDtypeStruct((steps // given.get("keep", steps), *start.shape), start.dtype)
    ticket = jax.ShapeDtypeStruct((), np.int32)

    def begin(start: Any, params: Any, constants: Any) -> tuple[Any, Any]:
        adapters = [_Adapter(part, params, states.dtype) for part in listed(closure)]
        found, pullback = vjp(start, closure=adapters, kind=kind, **given, **constants)
        return np.asarray(found, states.dtype), (pullback, adapters)

    def there(inputs: Any) -> tuple[Any, Any]:
        number = next(_tickets) % 2**31
        found, _waiting[number] = begin(*inputs)
        for old in list(_waiting)[:-MOST_WAITING]:
            _waiting.pop(old, None)
        return found, np.int32(number)

    def back(inputs: Any, number: Any, cotangent: Any) -> Any:
        pullback, adapters = _waiting.pop(int(number), None) or begin(*inputs)[1]
        gradient = pullback(cotangent)
        totals = [adapter.total for adapter in adapters] or [jax.tree.map(np.zeros_like, inputs[1])]
        known = {"cs": gradient.constants.get("cs"), "variance": gradient.variance}
        found = (
            gradient.start,
            jax.tree.map(lambda *parts: sum(parts), *totals),
            {it: known[it] for it in constants},
        )
        return jax.tree.map(
            lambda value, like: np.asarray(value, like.dtype).reshape(like.shape), found, inputs
        )

    def forward(inputs: Any) -> tuple[Any, Any]:
        found, number = _outside(there, (states, ticket), inputs)
        return found, (inputs, number)

    def backward(kept: Any, cotangent: Any) -> tuple[Any]:
        found = _outside(back, kept[0], *kept, cotangent)
        return (
            jax.tree.map(
                lambda it: it if _is_real(it) else np.zeros(it.shape, jax.dtypes.float0), found
            ),
        )

    run = jax.custom_vjp(lambda inputs: _outside(lambda it: begin(*it)[0], states, inputs))
    run.defvjp(forward, backward)
    return run((start, jax.tree.map(jax.numpy.asarray, params), constants))


def as_closure(closure: Closure, params: Any, dtype: Any = float) -> Callable[[Flow], Any]:
    """The closure with these `params`, for `eddykit.run` and `eddykit.bench`."""
    dtype = jax.dtypes.canonicalize_dtype(dtype)

    def plain(flow: Flow) -> Any:
        return _Adapter(closure, params, dtype)(flow)

    plain.__name__ = name_of(closure)
    return plain


def _is_real(array: Any) -> bool:
    """Whole numbers among the parameters have no gradient."""
    return jax.numpy.issubdtype(array.dtype, jax.numpy.inexact)


def _outside(function: Callable[..., Any], like: Any, *arguments: Any) -> Any:
    """Calls a function that JAX cannot trace. Outside `jit`, its exceptions keep their types."""
    if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments)):
        shapes = jax.tree.map(lambda it: jax.ShapeDtypeStruct(it.shape, it.dtype), like)
        return jax.pure_callback(function, shapes, *arguments, vmap_method="sequential")
    # The closure must be run, even if a function around this one is being traced.
    with jax.core.eval_context():
        return jax.tree.map(jax.numpy.asarray, function(*arguments))


def _answer(closure: Closure, fixed: tuple[Any, ...], params: Any, arrays: Any, clock: Any) -> Any:
    nu, delta, box, test_filter, dtype = fixed
    time, step, stage, dt = clock
    flow = Flow(time, nu, delta, box, step, stage, dt, arrays.__getitem__, test_filter)
    convert = partial(jax.numpy.asarray, dtype=dtype)
    return jax.numpy.asarray(
        closure(params, FrameworkFlow.like(flow, arrays.__getitem__, jax.numpy.fft, convert))
    )


_compiled_answer = jax.jit(_answer, static_argnums=(0, 1))


@partial(jax.jit, static_argnums=(0, 1))
def _compiled_pullback(
    closure: Closure, fixed: Any, params: Any, arrays: Any, clock: Any, cotangent: Any, total: Any
) -> Any:
    answer, pullback = jax.vjp(
        lambda own, read: _answer(closure, fixed, own, read, clock), params, arrays
    )
    of_params, of_arrays = pullback(cotangent.astype(answer.dtype))
    return jax.tree.map(
        lambda it, part: it + part if _is_real(it) else it, total, of_params
    ), of_arrays


class _Noting(dict[str, Any]):
    """Makes up each array that is read, and so learns which a closure needs."""

    def __init__(self, grid: tuple[int, ...], dtype: Any) -> None:
        self._grid, self._dtype = grid, dtype

    def __missing__(self, name: str) -> Any:
        return self.setdefault(name, jax.numpy.zeros(FRONT_AXES[name] + self._grid, self._dtype))


@lru_cache(maxsize=64)
def _arrays_read(closure: Closure, fixed: tuple[Any, ...]) -> list[list[str]]:
    """A place for the names of the arrays that a closure reads, since tracing it is slow."""
    return []


class _Adapter:
    """A closure in JAX, as one with a method `pullback`."""

    def __init__(self, closure: Closure, params: Any, dtype: Any) -> None:
        self.__name__ = name_of(closure)
        self._closure, self._params, self._dtype = closure, params, dtype
        self.total: Any = None

    def __call__(self, flow: Flow) -> Any:
        fixed = flow.nu, flow.delta, flow.box, replace(flow._filter, threads=0), self._dtype
        clock = [getattr(flow, name) for name in CLOCK]
        if not (known := _arrays_read(self._closure, fixed)):
            noted = _Noting(flow._filter.grid, self._dtype)
            jax.eval_shape(
                lambda params, clock: _answer(self._closure, fixed, params, noted, clock),
                self._params,
                clock,
            )
            known.append(list(noted))
        arrays = {name: np.asarray(getattr(flow, name), self._dtype) for name in known[0]}
        self._arguments = self._closure, fixed, self._params, arrays, clock
        return np.asarray(_compiled_answer(*self._arguments))

    def pullback(self, _: Flow, cotangent: Any) -> dict[str, Any]:
        self.total = jax.tree.map(np.zeros_like, self._params) if self.total is None else self.total
        self.total, found = _compiled_pullback(
            *self._arguments, cotangent.astype(self._dtype), self.total
        )
        return found

"""A run that JAX can differentiate, inside `jax.jit` too. It needs the extra `eddykit[jax]`."""

import os
import pickle
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eddykit.closures.flow import Flow, components
from eddykit.closures.functions import Kinds
from eddykit.closures.states import has_state
from eddykit.errors import InputError, need
from eddykit.rollouts.flows import Converted
from eddykit.rollouts.requests import Request
from eddykit.rollouts.stages import Silence, Stages

if TYPE_CHECKING:
    import jax
else:
    jax = need("jax", "eddykit.jax")

from eddykit.rollouts.primitives import advance, begin, read, velocity, with_own_errors
from eddykit.rollouts.tracing import Traced, arrays_of, ask

__all__ = ["as_closure", "rollout"]

Closure = Callable[[Any, Flow], Any]


def rollout(
    start: Any, params: Any = None, *, closure: Any = None, kind: Kinds = None, **flags: Any
) -> "jax.Array":
    """The velocity after every `keep` steps, along a new first axis. It has the keywords of `vjp`.

        states = eddykit.jax.rollout(start, params, dt=0.02, steps=20, closure=f, kind="stress")

    `closure(params, flow)` gets JAX's arrays, and is compiled. Gradients reach the start, `params`,
    every other value that the closure uses, and `cs=` and `variance=`. The run has the precision
    of `start`.
    """
    request = Request(start, closure, kind, flags, lambda it: isinstance(it, jax.core.Tracer))
    start = jax.numpy.asarray(request.start)
    if jax.dtypes.canonicalize_dtype(float) == np.float32:
        if flags.get("precision") == "f64":
            raise InputError("JAX has no double precision here: enable jax_enable_x64")
        request.flags["precision"] = flags.get("precision") or "f32"
    cs = None if request.cs is None else request.cs.reshape(()).astype(float)
    # The values of the variables come later, and these stand in for them.
    run = Stages(request, np.zeros(start.shape), None if cs is None else 0.1, Silence())
    pairs = [Traced.of(it, params, run, run.dtype) for it in request.closures]
    traced, values = tuple(it[0] for it in pairs), [it[1] for it in pairs]
    for it, own_kind in zip(traced, run.kinds, strict=True):
        components(np.zeros(it.answer.shape, it.answer.dtype), own_kind, run.shape[1:])
    is_untimed = isinstance(request.start, jax.core.Tracer) and flags.get("t0") is None
    run.assumes_time = is_untimed and any(it.reads_time for it in traced)
    run.check_time()
    files = [run.flags.get(name) for name in ["variance", "body_force"]]
    contents = [Path(it).read_bytes() for it in files if isinstance(it, str | os.PathLike)]
    settings = pickle.dumps((run.flags, contents, request.described, run.shape, run.assumes_time))
    return _compiled(_Loop(settings, traced, run))(start.astype(run.dtype), cs, values)


def as_closure(closure: Closure, params: Any, dtype: Any = float) -> Callable[[Flow], Any]:
    """The closure with these `params`, for `eddykit.run` and `eddykit.bench`."""
    return _Plain(closure, params, dtype)


class _Plain(Converted):
    """It is traced anew for each run, so that it sees what has changed since the last."""

    def __init__(self, closure: Closure, params: Any, dtype: Any) -> None:
        super().__init__(closure, dtype)
        self.params = params
        self._latest: tuple[object, Traced, Any] | None = None

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_latest": None}

    def __call__(self, flow: Flow) -> Any:
        dtype = jax.dtypes.canonicalize_dtype(self.dtype)
        # Compiled code could not change a memory.
        if has_state(self.closure):
            return ask(self.closure, self.params, flow, dtype, partial(getattr, flow))[0]
        latest = self._latest
        if latest is None or latest[0] is not flow._run:
            latest = self._latest = flow._run, *Traced.of(self.closure, self.params, flow, dtype)
        _, traced, (constants, _) = latest
        arrays = {key: np.asarray(getattr(flow, key), it.dtype) for key, it in traced.reads.items()}
        return np.asarray(_answer(traced, (constants, arrays_of(self.params)), arrays))


_answer = jax.jit(Traced.__call__, static_argnums=0)


@dataclass(frozen=True)
class _Loop:
    settings: bytes
    closures: tuple[Traced, ...]
    run: Stages = field(compare=False)

    def states(self, start: Any, cs: Any, values: Any) -> Any:
        run = self.run

        def answers(carry: Any, are_frozen: bool) -> dict[int, Any]:
            own = [index for index, it in enumerate(run.are_frozen) if it == are_frozen]
            types = {name: it for index in own for name, it in self.closures[index].reads.items()}
            arrays = read(run, tuple(types.items()), *carry) if own else {}
            return {index: self.closures[index](values[index], arrays) for index in own}

        def step(carry: Any) -> Any:
            frozen, first = _forgetting(partial(answers, are_frozen=True))(carry), carry[1]

            def stage(carry: Any) -> Any:
                text, state, carried = carry
                given = [it for _, it in sorted((frozen | answers((text, state), False)).items())]
                state, carried, text = advance(run, text, cs, given, (first, state, carried))
                return text, state, carried

            return _repeated(_forgetting(stage), run.per_step, (*carry, first))[:2]

        def interval(carry: Any, _: None) -> Any:
            if run.block:
                blocks, rest = divmod(run.keep, run.block)
                carry = _repeated(_forgetting(partial(_repeated, step, run.block)), blocks, carry)
                if rest:
                    carry = _forgetting(partial(_repeated, step, rest))(carry)
            else:
                carry = _repeated(step, run.keep, carry)
            return carry, velocity(run, *carry)

        first = begin(run, start, cs)[::-1]
        return jax.lax.scan(interval, first, length=run.steps // run.keep)[1]


def _repeated(function: Callable[[Any], Any], count: int, first: Any) -> Any:
    return jax.lax.scan(lambda carry, _: (function(carry), None), first, length=count)[0]


def _forgetting(function: Callable[[Any], Any]) -> Any:
    """It keeps only its argument, and is called again on the way back."""
    return jax.checkpoint(function, prevent_cse=False)


@lru_cache(maxsize=32)
def _compiled(loop: _Loop) -> Any:
    states = jax.jit(loop.states)
    checked = jax.custom_vjp(lambda *inputs: with_own_errors(states, *inputs))
    checked.defvjp(lambda *inputs: with_own_errors(jax.vjp, states, *inputs), with_own_errors)
    return checked

"""The stages of a run as functions that JAX can compile and differentiate."""

import json
from collections import deque
from collections.abc import Callable
from functools import partial
from typing import Any

import jax
import numpy as np
from jax.experimental.buffer_callback import buffer_callback

from eddykit.closures.asking import FRONT_AXES
from eddykit.errors import Error
from eddykit.messages import Messages
from eddykit.rollouts.stages import Notes, Stages

# A run's notes cross JAX as padded text.
NOTES = jax.ShapeDtypeStruct((4096,), np.uint8)
# JAX keeps only the text of an exception, so the latest are kept here.
_failures: deque[BaseException] = deque(maxlen=16)


def with_own_errors(function: Callable[..., Any], *arguments: Any) -> Any:
    """Waits for the result. Outside `jit`, an exception of a stage then has its own type."""
    try:
        return jax.block_until_ready(function(*arguments))
    except (jax.errors.JaxRuntimeError, ValueError) as error:
        matching = (it for it in [*_failures][::-1] if f"{type(it).__name__}: {it}" in str(error))
        raise next(matching, error) from None


def _outside(function: Callable[..., None], like: Any, *arguments: Any) -> Any:
    """Calls `function(results, *arguments)` with NumPy's arrays. It never computes with JAX."""
    types = jax.tree.map(lambda it: jax.ShapeDtypeStruct(it.shape, it.dtype), like)

    def call(_: object, *buffers: Any) -> None:
        try:
            function(*jax.tree.map(np.asarray, buffers))
        except BaseException as error:
            _failures.append(error.with_traceback(None))
            raise

    def by_copy(*given: Any) -> Any:
        call(None, results := jax.tree.map(lambda it: np.empty(it.shape, it.dtype), types), *given)
        return results

    @jax.custom_jvp
    def outside(*given: Any) -> Any:
        if jax.default_backend() == "cpu":
            return buffer_callback(call, types, vmap_method="sequential")(*given)
        return jax.pure_callback(by_copy, types, *given, vmap_method="sequential")

    @outside.defjvp
    def refuse(*_: Any) -> Any:
        raise Error("a rollout has no second derivative: differentiate it only once")

    return outside(*arguments)


def _notes(text: Any) -> Notes:
    return Notes(*json.loads(text.tobytes()))


def _store(text: Any, notes: Notes) -> None:
    text[:] = np.frombuffer(json.dumps(notes).encode().ljust(len(text)), np.uint8)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def begin(run: Stages, start: Any, cs: Any) -> Any:
    """The first state, and its notes."""

    def work(results: Any, start: Any, cs: Any) -> None:
        results[0][:], notes = run.begin(start, cs, Messages())
        _store(results[1], notes)

    return _outside(work, (run.first, NOTES), start, cs)


def _begin_there(run: Stages, start: Any, cs: Any) -> Any:
    state, text = begin(run, start, cs)
    return (state, text), text


def _begin_back(run: Stages, text: Any, cotangents: Any) -> Any:
    return velocity(run, text, cotangents[0], "start"), None


begin.defvjp(_begin_there, _begin_back)


def velocity(run: Stages, text: Any, state: Any, name: str = "velocity") -> Any:
    types = ((name, jax.ShapeDtypeStruct(run.shape, run.dtype)),)
    return read(run, types, text, state)[name]


@partial(jax.custom_vjp, nondiff_argnums=(0, 1))
def read(run: Stages, types: Any, text: Any, state: Any) -> Any:
    """Arrays of the flow, and parts of its clock. `types` pairs each name with its type."""

    def work(results: Any, text: Any, state: Any) -> None:
        notes = _notes(text)
        clock = notes.clock
        for name, array in results.items():
            array[...] = clock[name] if name in clock else run.read(notes, state, name)

    return _outside(work, dict(types), text, state)


def _read_back(run: Stages, _: Any, text: Any, cotangents: Any) -> Any:
    def work(of_state: Any, text: Any, arrays: Any) -> None:
        run.pull_read(_notes(text), arrays, of_state)

    arrays = {name: it for name, it in cotangents.items() if name in FRONT_AXES}
    return None, _outside(work, run.first, text, arrays) if arrays else None


read.defvjp(lambda run, types, text, state: (read(run, types, text, state), text), _read_back)


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def advance(run: Stages, text: Any, cs: Any, answers: Any, states: Any) -> Any:
    """One stage. The notes hold the value of `cs`, which is here for its gradient."""

    def work(results: Any, text: Any, answers: Any, states: Any) -> None:
        _store(results[2], run.advance(_notes(text), answers, states, results[:2]))

    return _outside(work, (run.first, run.first, NOTES), text, answers, states)


def _advance_there(run: Stages, text: Any, cs: Any, answers: Any, states: Any) -> Any:
    return advance(run, text, cs, answers, states), (text, cs, answers, states[:2])


def _advance_back(run: Stages, kept: Any, cotangents: Any) -> Any:
    def work(results: Any, text: Any, answers: Any, given: Any) -> None:
        of_answers, of_cs = run.pull_back(_notes(text), answers, given, results[2])
        for array, value in zip([results[0], *results[1]], [of_cs, *of_answers], strict=True):
            if array is not None:
                array[...] = value

    text, cs, answers, states = kept
    like = cs, answers, (run.first,) * 3
    return None, *_outside(work, like, text, answers, (*states, *cotangents[:2]))


advance.defvjp(_advance_there, _advance_back)

"""A closure as JAX has traced it, so that compiled code is used again only if it is the same."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from eddykit.closures.asking import FRONT_AXES
from eddykit.closures.copies import name_of
from eddykit.closures.flow import Flow, components
from eddykit.errors import InputError
from eddykit.rollouts.flows import FrameworkFlow
from eddykit.rollouts.stages import Stages

# A rule for a derivative is a new function at each trace. It shows in the traced pullback.
RULES = {"jvp_jaxpr_fun", "jvp_jaxpr_thunk", "fwd_jaxpr_thunk", "bwd", "out_trees"}


def clock_types(dtype: Any) -> dict[str, Any]:
    number, count = (jax.ShapeDtypeStruct((), it) for it in (dtype, np.int32))
    return {"time": number, "step": count, "stage": count, "dt": number}


def ask(closure: Callable[..., Any], params: Any, run: Any, dtype: Any, given: Any) -> Any:
    """The closure's answer, and whether it read the time. `given` looks up the arrays and clock."""

    def convert(array: Any) -> Any:
        # The flow keeps each array, even if its first use is inside a branch or a loop.
        with jax.ensure_compile_time_eval():
            return jnp.asarray(array, dtype)

    clock = {name: given(name) for name in clock_types(dtype)}
    flow = FrameworkFlow(run, clock, lambda name: convert(given(name)), jnp.fft, convert)
    answer = closure(params, flow)
    if answer is None:
        components(answer, None, run._filter.grid)  # type: ignore[arg-type]
    return jnp.asarray(answer), "time" in vars(flow)


def arrays_of(params: Any) -> dict[int, Any]:
    """The leaves that are data, by their places. Any other, such as a switch, counts as code."""
    leaves = enumerate(jax.tree.leaves(params))
    return {i: jnp.asarray(it) for i, it in leaves if isinstance(it, float) or hasattr(it, "dtype")}


class Traced:
    """A pure function of `values` and of the flow's arrays. Two are equal if they compute the same.

    The values are all that the closure took from elsewhere, and the arrays of its `params`.
    """

    reads_time: bool

    @classmethod
    def of(
        cls, closure: Callable[..., Any], params: Any, run: Flow | Stages, dtype: Any
    ) -> tuple["Traced", tuple[list[Any], dict[int, Any]]]:
        leaves, tree = jax.tree.flatten(params)
        shapes = {name: front + run._filter.grid for name, front in FRONT_AXES.items()}
        types = {name: jax.ShapeDtypeStruct(it, dtype) for name, it in shapes.items()}
        own, types, names = arrays_of(params), types | clock_types(dtype), set()
        reads_time = False

        def answer(own: dict[int, Any], arrays: dict[str, Any]) -> Any:
            nonlocal reads_time

            def given(name: str) -> Any:
                names.add(name)
                return arrays[name] if name in shapes else jax.lax.stop_gradient(arrays[name])

            merged = tree.unflatten((dict(enumerate(leaves)) | own).values())
            result, reads_time = ask(closure, merged, run, dtype, given)
            return result

        # JAX would not trace one function twice.
        closed, again = (jax.make_jaxpr(lambda *it: answer(*it))(own, types) for _ in range(2))
        if _numbers(closed) != _numbers(again):
            raise InputError(
                f"the closure {name_of(closure)} changes from call to call, which compiled code "
                "cannot: draw random numbers from a key of JAX's, and give a memory the methods "
                "get_state and set_state, which only a plain run allows"
            )
        values = [*map(jnp.asarray, closed.consts)], own
        traced = cls(closed, types, names, values)
        traced.reads_time = reads_time
        return traced, values

    def __init__(self, closed: Any, types: Any, names: set[str], values: Any) -> None:
        self._jaxpr, self._types, self._back = closed.jaxpr, types, None
        # The arrays that it reads, with the clock.
        self.reads = {name: types[name] for name in sorted(names)}
        (self.answer,) = closed.out_avals
        rules: list[str] = []
        form = _form(self._jaxpr, rules)
        if rules:
            # A rule is traced now, since what it reads may change before its turn.
            with suppress(Exception):  # A closure with no derivative still serves a plain run.
                trace = jax.make_jaxpr(self._pullback, return_shape=True)
                self._back, shape = trace((values, self.reads), self.answer)
                self._back_tree = jax.tree.structure(shape)
        self._form = form, tuple(self.reads), tuple(values[1]), _form(self._back, [])
        self._hash = hash(self._form)

    def __call__(self, values: Any, arrays: dict[str, Any]) -> Any:
        inputs, back = (values, {name: arrays[name] for name in self.reads}), self._back
        if back is None:
            return self._answer(inputs)

        def pullback(*given: Any) -> Any:
            found = jax.core.eval_jaxpr(back.jaxpr, back.consts, *jax.tree.leaves(given))
            return self._back_tree.unflatten(found)

        answer = jax.custom_vjp(self._answer)
        answer.defvjp(lambda inputs: (self._answer(inputs), inputs), pullback)
        return answer(inputs)

    def _answer(self, inputs: Any) -> Any:
        (constants, own), arrays = inputs
        unread = {name: jnp.zeros(it.shape, it.dtype) for name, it in self._types.items()}
        leaves = jax.tree.leaves((own, unread | arrays))
        return jax.core.eval_jaxpr(self._jaxpr, constants, *leaves)[0]

    def _pullback(self, inputs: Any, cotangent: Any) -> Any:
        found = jax.vjp(self._answer, inputs)[1](cotangent)
        return jax.tree.map(lambda it: None if it.dtype == jax.dtypes.float0 else it, found)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traced) and self._form == other._form

    def __hash__(self) -> int:
        return self._hash


def _numbers(closed: Any) -> Any:
    """The operations of a trace, and the constants that it found."""
    lines = closed.jaxpr.eqns
    used = [*(it for line in lines for it in line.invars), *closed.jaxpr.outvars]
    constants = [*closed.consts, *(it.val for it in used if isinstance(it, Literal))]
    known = [it for it in constants if not isinstance(it, jax.core.Tracer)]
    known = [it for it in known if not jnp.issubdtype(jnp.result_type(it), jax.dtypes.prng_key)]
    return [line.primitive for line in lines], [np.asarray(it).tobytes() for it in known]


def _form(value: Any, rules: list[str]) -> Any:
    """What a part of a traced function does, whatever its variables are called."""
    if isinstance(value, ClosedJaxpr):
        return _form((value.jaxpr, value.consts), rules)
    if isinstance(value, Jaxpr):
        numbers: dict[Any, int] = {}

        def named(variables: Any) -> Hashable:
            return tuple(
                (it.aval, _form(it.val, rules) if isinstance(it, Literal) else number(it))
                for it in variables
            )

        def number(variable: Any) -> int:
            return numbers.setdefault(variable, len(numbers))

        lines = [named([*value.constvars, *value.invars])]
        for line in value.eqns:
            rules += RULES & line.params.keys()
            options = [it for it in line.params.items() if it[0] not in RULES]
            lines += line.primitive, _form(options, rules), named([*line.invars, *line.outvars])
        return *lines, named(value.outvars)
    if isinstance(value, list | tuple):
        return tuple(_form(it, rules) for it in value)
    if hasattr(value, "shape") and hasattr(value, "__array__") and not isinstance(value, type):
        with suppress(TypeError):  # A tracer or a random key has no bytes.
            return value.shape, value.dtype, np.asarray(value).tobytes()
    try:
        return type(value), value, hash(value)
    except TypeError:
        return object()

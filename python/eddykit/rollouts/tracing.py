"""A closure as JAX has traced it, so that compiled code is used again only if it is the same."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.extend.core import ClosedJaxpr, Jaxpr, Literal

from eddykit.closures.asking import FRONT_AXES
from eddykit.closures.flow import Flow, components
from eddykit.rollouts.flows import FrameworkFlow
from eddykit.rollouts.stages import Stages

# A rule for a derivative is a new function at each trace. It shows in the traced pullback.
RULES = {"jvp_jaxpr_fun", "jvp_jaxpr_thunk", "fwd_jaxpr_thunk", "bwd", "out_trees"}


def clock_types(dtype: Any) -> dict[str, Any]:
    number, count = (jax.ShapeDtypeStruct((), it) for it in (dtype, np.int32))
    return {"time": number, "step": count, "stage": count, "dt": number}


def ask(closure: Callable[..., Any], params: Any, run: Any, dtype: Any, given: Any) -> Any:
    """The closure's answer. `given` looks up the flow's arrays and its clock."""
    convert = partial(jnp.asarray, dtype=dtype)
    clock = {name: given(name) for name in clock_types(dtype)}
    flow = FrameworkFlow(run, clock, lambda name: convert(given(name)), jnp.fft, convert)
    answer = closure(params, flow)
    if answer is None:
        components(answer, None, run._filter.grid)  # type: ignore[arg-type]
    return jnp.asarray(answer)


class Traced:
    """A pure function of `values` and of the flow's arrays. Two are equal if they compute the same.

    The values are the arrays among the `params`, and all that the closure took from elsewhere.
    """

    @classmethod
    def of(
        cls, closure: Callable[..., Any], params: Any, run: Flow | Stages, dtype: Any
    ) -> tuple["Traced", list[Any]]:
        leaves, tree = jax.tree.flatten(params)
        # Any other leaf, such as an activation or a switch, is a part of the code.
        places = [i for i, it in enumerate(leaves) if isinstance(it, float) or hasattr(it, "dtype")]
        shapes = {name: front + run._filter.grid for name, front in FRONT_AXES.items()}
        types = {name: jax.ShapeDtypeStruct(it, dtype) for name, it in shapes.items()}
        names = set()

        def answer(own: list[Any], arrays: dict[str, Any]) -> Any:
            def given(name: str) -> Any:
                names.add(name)
                return arrays[name]

            merged = dict(enumerate(leaves)) | dict(zip(places, own, strict=True))
            return ask(closure, tree.unflatten(merged.values()), run, dtype, given)

        own, types = [jnp.asarray(leaves[place]) for place in places], types | clock_types(dtype)
        closed = jax.make_jaxpr(answer)(own, types)
        values = [*map(jnp.asarray, closed.consts), *own]
        return cls(closed, types, names, values), values

    def __init__(self, closed: Any, types: Any, names: set[str], values: list[Any]) -> None:
        self._jaxpr, self._types, self._constants = closed.jaxpr, types, len(closed.consts)
        # The arrays that it reads, with the clock.
        self.reads = {name: types[name] for name in sorted(names)}
        (self.answer,) = closed.out_avals
        rules: list[str] = []
        self._form: tuple[Hashable, ...] = _form(self._jaxpr, rules), tuple(self.reads)
        if rules:
            with suppress(Exception):  # A closure with no derivative still serves a plain run.
                self._form += (_form(jax.make_jaxpr(self._pullback)(values, self.reads), []),)
        self._hash = hash(self._form)

    def __call__(self, values: list[Any], arrays: dict[str, Any]) -> Any:
        unread = {name: jnp.zeros(it.shape, it.dtype) for name, it in self._types.items()}
        constants, own = values[: self._constants], values[self._constants :]
        inputs = jax.tree.leaves((own, unread | arrays))
        return jax.core.eval_jaxpr(self._jaxpr, constants, *inputs)[0]

    def _pullback(self, values: list[Any], arrays: dict[str, Any]) -> Any:
        answer, pullback = jax.vjp(self, values, arrays)
        return [it for it in jax.tree.leaves(pullback(answer)) if it.dtype != jax.dtypes.float0]

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Traced) and self._form == other._form

    def __hash__(self) -> int:
        return self._hash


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

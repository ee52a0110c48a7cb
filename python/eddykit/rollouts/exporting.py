"""A closure of PyTorch's as a program of plain tensors."""

from collections.abc import Callable, Iterable
from inspect import Parameter, Signature
from typing import Any

import numpy as np
import torch

from eddykit.closures.asking import CLOCK, FRONT_AXES
from eddykit.closures.copies import name_of
from eddykit.closures.flow import Flow
from eddykit.closures.states import has_state
from eddykit.errors import InputError
from eddykit.rollouts.flows import FrameworkFlow

SPACINGS = ["dx", "dy", "dz"]
# What a closure may read of its flow, in the order of the program's inputs.
INPUTS = [*FRONT_AXES, "delta", *SPACINGS, "wall_distance", "box", "nu", *CLOCK]


class _Given(FrameworkFlow):
    """A flow whose every number is a tensor, which `given` looks up by its name."""

    def __init__(self, example: Flow, given: Callable[[str], Any], dtype: Any) -> None:
        self._filter, self._fft, self._given = example._filter, torch.fft, given
        self._own = lambda array: torch.as_tensor(array).to(dtype)

    def __getattribute__(self, name: str) -> Any:
        if name == "spacing":
            return tuple(map(self._given, SPACINGS))
        return self._given(name) if name in INPUTS else super().__getattribute__(name)


def _module(closure: Any, answer: Callable[[Any, Any], Any], names: Iterable[str]) -> Any:
    """It holds the closure's parameters, and takes each input by its name."""

    def forward(**inputs: Any) -> Any:
        return answer(module.closure, inputs.get)

    keywords = [Parameter(name, Parameter.POSITIONAL_OR_KEYWORD) for name in names]
    vars(forward)["__signature__"] = Signature(keywords)
    module = torch.nn.Module()
    module.closure, module.forward = closure, forward
    return module


def exported(
    closure: Any, example: Flow, dtype: Any, stacked: Callable[[Any], Any]
) -> tuple[Any, dict[str, Any]]:
    """The program, and the example's inputs with their `answer`."""
    if has_state(closure):
        raise InputError("a closure with a memory cannot be exported: make it a pure function")
    layers = closure.modules() if isinstance(closure, torch.nn.Module) else []
    if any(it.training and getattr(it, "track_running_stats", False) for it in layers):
        raise InputError(
            "the example would change the closure's running statistics: call its eval()"
        )
    read: dict[str, Any] = {}

    def from_example(name: str) -> Any:
        is_spacing = name in SPACINGS
        value = example.spacing[SPACINGS.index(name)] if is_spacing else getattr(example, name)
        if value is None:
            return None
        return read.setdefault(name, torch.tensor(np.array(value), dtype=dtype))

    def answer(closure: Any, given: Callable[[str], Any]) -> Any:
        return stacked(closure(_Given(example, given, dtype)))

    with torch.no_grad():
        expected = answer(closure, from_example)
        if not read or not torch.is_tensor(expected):
            raise InputError("the closure must compute a tensor from its flow to be exported")
        inputs = {name: read[name] for name in INPUTS if name in read}
        # The grid is left open, unless the closure ties itself to one.
        grids = {
            name: {axis: torch.export.Dim.AUTO for axis in range(it.ndim)[-3:] if it.ndim >= 3}
            for name, it in inputs.items()
        }
        program = torch.export.export(
            _module(closure, answer, inputs), (), inputs, dynamic_shapes=grids
        )
        if not (program.module()(**inputs) - expected).norm() <= 1e-4 * expected.norm():
            raise InputError(
                f"the closure {name_of(closure)} does not answer the same twice, or gives NaN: "
                "call its eval(), and leave out random numbers"
            )
    return program, {name: it.numpy() for name, it in (inputs | {"answer": expected}).items()}

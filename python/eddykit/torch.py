"""A run that PyTorch can differentiate. It needs the extra `eddykit[torch]`."""

from collections.abc import Callable
from contextlib import nullcontext
from typing import TYPE_CHECKING, Any

import numpy as np

from eddykit.closures.copies import name_of
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Kinds, listed
from eddykit.errors import Error, need
from eddykit.frameworks import DIFFERENTIABLE, FrameworkFlow, defaults, refuse_gradient
from eddykit.gradients import Pullback, vjp

if TYPE_CHECKING:
    import torch
else:
    torch = need("torch", "eddykit.torch")

__all__ = ["as_closure", "rollout"]

Closure = Callable[[Flow], Any]


def rollout(start: Any, *, closure: Any = None, kind: Kinds = None, **flags: Any) -> "torch.Tensor":
    """The velocity after every `keep` steps, along a new first axis. It has the keywords of `vjp`.

        states = eddykit.torch.rollout(start, dt=0.02, steps=20, closure=module, kind="stress")

    `closure(flow)` gets tensors and returns one. Gradients reach the start, every tensor that the
    closure uses, and `cs=` and `variance=`. The run has the precision of `start`.
    """
    given, start = defaults(start, flags), torch.as_tensor(start)
    for name, value in given.items():
        parts = listed(list(value.values()) if isinstance(value, dict) else value)
        if name not in DIFFERENTIABLE and any(map(_wants_gradient, parts)):
            raise refuse_gradient(name)
    adapters = [_Adapter(part, start, torch.is_grad_enabled()) for part in listed(closure)]
    states, pullback = vjp(start, closure=adapters, kind=kind, **given)
    constants = [given[it] if torch.is_tensor(given.get(it)) else None for it in DIFFERENTIABLE]
    used = [tensor for adapter in adapters for tensor in adapter.used.values()]
    return _Rollout.apply((np.asarray(states), pullback, adapters), start, *constants, *used)


def as_closure(closure: Closure, dtype: Any = None) -> Closure:
    """The same closure for `eddykit.run` and `eddykit.bench`, whose flows hold NumPy's arrays.

    Its tensors have the type of its parameters, or else this `dtype`.
    """

    def plain(flow: Flow) -> Any:
        return _Adapter(closure, torch.empty(0, dtype=dtype), is_recorded=False)(flow)

    plain.__name__ = name_of(closure)
    return plain


def _wants_gradient(value: object) -> bool:
    return isinstance(value, torch.Tensor) and value.requires_grad


class _Rollout(torch.autograd.Function):  # type: ignore[misc]
    """Joins a run that has been made to the graph."""

    @staticmethod
    def forward(context: Any, run: tuple[Any, Pullback, list["_Adapter"]], *inputs: Any) -> Any:
        states, context.pullback, context.adapters = run
        context.inputs = inputs[: 1 + len(DIFFERENTIABLE)]
        return torch.from_numpy(states).to(inputs[0].device)

    @staticmethod
    def backward(context: Any, cotangent: Any) -> tuple[Any, ...]:
        if torch.is_grad_enabled():
            raise Error("a rollout has no second derivative: leave out create_graph=True")
        for adapter in context.adapters:
            adapter.totals = [torch.zeros_like(tensor) for tensor in adapter.used.values()]
        gradient = context.pullback(cotangent)
        found = [gradient.start, gradient.constants.get("cs"), gradient.variance]
        own = [
            None
            if given is None
            else torch.as_tensor(np.asarray(value)).to(given).reshape(given.shape)
            for given, value in zip(context.inputs, found, strict=True)
        ]
        return None, *own, *(total for adapter in context.adapters for total in adapter.totals)


class _Watching(torch.overrides.TorchFunctionMode):  # type: ignore[misc]
    """Passes to `swap` each tensor from outside a closure that wants a gradient."""

    def __init__(self, swap: Callable[[Any], Any]) -> None:
        super().__init__()
        self._swap, self._own = swap, dict[int, Any]()

    def __torch_function__(self, function: Any, _: Any, args: Any = (), kwargs: Any = None) -> Any:
        keywords = {name: self._swapped(value) for name, value in (kwargs or {}).items()}
        result = function(*self._swapped(args), **keywords)
        self._own |= {id(it): it for it in listed(result) if _wants_gradient(it)}
        return result

    def _swapped(self, value: Any) -> Any:
        if type(value) in (list, tuple):
            return type(value)(map(self._swapped, value))
        return self._swap(value) if _wants_gradient(value) and id(value) not in self._own else value


class _Adapter:
    """A closure in PyTorch, as one with a method `pullback`."""

    def __init__(self, closure: Closure, start: "torch.Tensor", is_recorded: bool) -> None:
        self.__name__, self._closure, self._is_recorded = name_of(closure), closure, is_recorded
        own = list(closure.parameters()) if isinstance(closure, torch.nn.Module) else []
        like = next((it for it in own if it.is_floating_point()), start)
        self._type = {"dtype": like.dtype, "device": like.device}
        # The tensors that want a gradient, by their identities. The run shows which there are.
        self.used = {id(it): it for it in own if it.requires_grad}
        self.totals: list[Any] = []

    def __call__(self, flow: Flow) -> Any:
        self._read: dict[str, Any] = {}

        def convert(array: Any) -> Any:
            return torch.from_numpy(np.asarray(array)).to(**self._type)

        def fetch(name: str) -> Any:
            self._read[name] = convert(getattr(flow, name)).requires_grad_(flow._is_backward)
            # A closure may change its arrays, which PyTorch does not allow of these.
            return self._read[name].clone() if flow._is_backward else self._read[name]

        if flow._is_backward:
            # Stand-ins keep each stage from those tensors' hooks, and from the graph behind them.
            self._stand_ins = {key: it.detach().requires_grad_() for key, it in self.used.items()}
            watching: Any = _Watching(lambda it: self._stand_ins.get(id(it), it))
        else:
            # A run that is repeated on the way back must not add to them.
            is_open = self._is_recorded and not self.totals
            watching = (
                _Watching(lambda it: self.used.setdefault(id(it), it)) if is_open else nullcontext()
            )
        with torch.set_grad_enabled(flow._is_backward), watching:
            self._answer = self._closure(FrameworkFlow.like(flow, fetch, torch.fft, convert))
        return self._answer

    def pullback(self, _: Flow, cotangent: Any) -> dict[str, Any]:
        answer, self._answer = self._answer, None
        if not _wants_gradient(answer):
            return {}
        # Compiled code gets past the stand-ins, and uses the tensors themselves.
        inputs = [*self._stand_ins.values(), *self.used.values(), *self._read.values()]
        given = torch.from_numpy(cotangent).to(answer)
        found = torch.autograd.grad(answer, inputs, given, allow_unused=True)
        for total, part in zip(2 * self.totals, found, strict=False):
            if part is not None:
                total += part
        return dict(zip(self._read, found[2 * len(self.totals) :], strict=True))

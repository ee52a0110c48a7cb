"""A run that PyTorch can differentiate. It needs the extra `eddykit[torch]`."""

from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from eddykit.closures.copies import name_of
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Kinds, listed
from eddykit.errors import need
from eddykit.frameworks import DIFFERENTIABLE, FrameworkFlow, defaults, refuse_gradient
from eddykit.gradients import Pullback, vjp

if TYPE_CHECKING:
    import torch
else:
    torch = need("torch", "eddykit.torch")

__all__ = ["as_closure", "rollout"]


def rollout(start: Any, *, closure: Any = None, kind: Kinds = None, **flags: Any) -> "torch.Tensor":
    """The velocity after every `keep` steps, along a new first axis. It has the keywords of `vjp`.

        states = eddykit.torch.rollout(start, dt=0.02, steps=20, closure=module, kind="stress")

    `closure(flow)` gets tensors and returns one. Gradients reach the start, every tensor that the
    closure uses, and `cs=` and `variance=`. The run has the precision of `start`.
    """
    given, start = defaults(start, flags), torch.as_tensor(start)
    for name, value in given.items():
        if getattr(value, "requires_grad", False) and name not in DIFFERENTIABLE:
            raise refuse_gradient(name)
    adapters = [_Adapter(part, start) for part in listed(closure)]
    states, pullback = vjp(start, closure=adapters, kind=kind, **given)
    constants = [
        given[name] if torch.is_tensor(given.get(name)) else None for name in DIFFERENTIABLE
    ]
    leaves = [leaf for adapter in adapters for leaf in adapter.leaves]
    return _Rollout.apply((np.asarray(states), pullback, adapters), start, *constants, *leaves)


def as_closure(closure: Callable[[Flow], Any], dtype: Any = None) -> Callable[[Flow], Any]:
    """The same closure for `eddykit.run` and `eddykit.bench`, whose flows hold NumPy's arrays.

    Its tensors have this `dtype`, or else that of its parameters.
    """
    parameters = closure.parameters() if isinstance(closure, torch.nn.Module) else []
    like = next(iter(parameters), torch.empty(0)).detach().to(dtype)

    def plain(flow: Flow) -> Any:
        return _Adapter(closure, like, is_first=False)(flow)

    plain.__name__ = name_of(closure)
    return plain


class _Rollout(torch.autograd.Function):  # type: ignore[misc]
    """Joins a run that has been made to the graph."""

    @staticmethod
    def forward(context: Any, run: tuple[Any, Pullback, list["_Adapter"]], *inputs: Any) -> Any:
        states, context.pullback, context.adapters = run
        context.inputs = inputs[: 1 + len(DIFFERENTIABLE)]
        return torch.from_numpy(states).to(inputs[0].device)

    @staticmethod
    @torch.autograd.function.once_differentiable
    def backward(context: Any, cotangent: Any) -> tuple[Any, ...]:
        for adapter in context.adapters:
            adapter.totals = [torch.zeros_like(leaf) for leaf in adapter.leaves]
        gradient = context.pullback(cotangent)
        found = [gradient.start, gradient.constants.get("cs"), gradient.variance]
        own = [
            None
            if given is None
            else torch.as_tensor(np.asarray(value)).to(given).reshape(given.shape)
            for given, value in zip(context.inputs, found, strict=True)
        ]
        return None, *own, *(total for adapter in context.adapters for total in adapter.totals)


class _Adapter:
    """A closure in PyTorch, as one with a method `pullback`."""

    def __init__(
        self, closure: Callable[[Flow], Any], start: "torch.Tensor", is_first: bool = True
    ) -> None:
        self.__name__ = name_of(closure)
        self._closure, self._type = closure, {"dtype": start.dtype, "device": start.device}
        # The tensors that want a gradient. A first call shows which the closure uses.
        is_module = isinstance(closure, torch.nn.Module)
        self.leaves = [it for it in closure.parameters() if it.requires_grad] if is_module else []  # type: ignore[attr-defined]
        self.totals: list[Any] = []
        self._is_first = is_first

    def __call__(self, flow: Flow) -> Any:
        self._read: dict[str, Any] = {}

        def convert(array: Any) -> Any:
            return torch.from_numpy(np.asarray(array)).to(**self._type)

        def fetch(name: str) -> Any:
            self._read[name] = convert(getattr(flow, name)).requires_grad_(flow._is_backward)
            # A closure may change its arrays, which PyTorch does not allow of these.
            return self._read[name].clone() if flow._is_backward else self._read[name]

        with torch.set_grad_enabled(flow._is_backward or self._is_first):
            self._answer = self._closure(FrameworkFlow.like(flow, fetch, torch.fft, convert))
        if self._is_first:
            self._is_first = False
            self.leaves = list(
                {id(it): it for it in [*self.leaves, *_leaves(self._answer)]}.values()
            )
        return self._answer

    def pullback(self, _: Flow, cotangent: Any) -> dict[str, Any]:
        answer, self._answer = self._answer, None
        if not getattr(answer, "requires_grad", False):
            return {}
        inputs, given = [*self.leaves, *self._read.values()], torch.from_numpy(cotangent).to(answer)
        # A part of the graph may have been built before the run, and serves every call.
        found = torch.autograd.grad(answer, inputs, given, retain_graph=True, allow_unused=True)
        for total, part in zip(self.totals, found, strict=False):
            if part is not None:
                total += part
        return dict(zip(self._read, found[len(self.leaves) :], strict=True))


def _leaves(answer: Any) -> Iterable["torch.Tensor"]:
    """The tensors at the ends of an answer's graph."""
    if not getattr(answer, "requires_grad", False):
        return []
    seen, waiting = set(), [torch.autograd.graph.get_gradient_edge(answer).node]
    while waiting:
        if (node := waiting.pop()) is not None and node not in seen:
            seen.add(node)
            waiting += [edge[0] for edge in node.next_functions]
    return [node.variable for node in seen if hasattr(node, "variable")]

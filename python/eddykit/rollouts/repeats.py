"""Forgetting what PyTorch saves for a gradient, and finding it again on the way back.

PyTorch's own checkpoint does so too, but never looks whether the second call saves the same values.
"""

import weakref
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import torch
from torch.autograd.graph import saved_tensors_hooks

from eddykit.errors import ToolError

# A value that is found again may differ by this part, as round-off makes it.
REPEATABLE = 1e-5
SAMPLES = 61
DIFFERS = (
    "rollout: the closure answered differently when it was asked again for the gradient: keep its "
    "parameters and its mode as they were, let it carry nothing from call to call, and draw its "
    "random numbers from PyTorch's default generator, on one thread"
)


def forgetting(function: Callable[[Any], Any], state: Any) -> tuple[Any, int]:
    """`function(state)`, of which only the state is kept, and how many values it saved."""
    # It is saved like any other tensor, so that a call around this one may forget it too.
    keeper = _Keep.apply(torch.empty(0, requires_grad=True), state)
    moment, marks, saved = _Moment(), list[_Mark](), dict[int, Any]()

    def pack(tensor: Any) -> int:
        saved[len(marks)] = tensor.detach()
        marks.append(_Mark(tensor))
        return len(marks) - 1

    def unpack(index: int) -> Any:
        if index not in saved:
            (given,) = keeper.grad_fn.saved_tensors
            with moment.restored():
                again = _saved_by(function, given.detach().requires_grad_(given.requires_grad))
            if len(again) != len(marks) or not all(map(_Mark.fits, marks, again)):
                raise ToolError(DIFFERS)
            saved.update(enumerate(it.detach() for it in again))
        return saved[index] if is_running else saved.pop(index)

    is_running = True
    with saved_tensors_hooks(pack, unpack):
        result = function(state)
    is_running = False
    saved.clear()
    return result, sum(mark.shape.numel() for mark in marks)


def _saved_by(function: Callable[[Any], Any], state: Any) -> list[Any]:
    tensors: list[Any] = []

    def pack(tensor: Any) -> Any:
        tensors.append(tensor)
        return tensor.detach()

    with saved_tensors_hooks(pack, lambda tensor: tensor):
        function(state)
    # Their graph holds `pack`, and would never be freed if that held them.
    found, tensors = tensors, []
    return found


class _Keep(torch.autograd.Function):  # type: ignore[misc]
    @staticmethod
    def forward(context: Any, empty: Any, tensor: Any) -> Any:
        context.save_for_backward(tensor)
        return empty.clone()


class _Moment:
    """What a call depends on beside its arguments: the random generators, and autocast."""

    def __init__(self) -> None:
        self._random = torch.get_rng_state()
        self._of_cards = torch.cuda.get_rng_state_all() if torch.cuda.is_initialized() else []
        self._casts = [
            (device, torch.get_autocast_dtype(device), torch.is_autocast_enabled(device))
            for device in ["cpu", *["cuda"] * bool(self._of_cards)]
        ]

    @contextmanager
    def restored(self) -> Iterator[None]:
        with torch.random.fork_rng(range(len(self._of_cards))), ExitStack() as stack:
            torch.set_rng_state(self._random)
            torch.cuda.set_rng_state_all(self._of_cards)
            for context in [torch.enable_grad(), *(torch.autocast(*it) for it in self._casts)]:
                stack.enter_context(context)
            yield


class _Mark:
    """Enough of a tensor to know it again."""

    def __init__(self, tensor: Any) -> None:
        self._tensor, self._version = weakref.ref(tensor), tensor._version
        self.shape, self._sample = tensor.shape, _sample(tensor)

    def fits(self, tensor: Any) -> bool:
        # A constant that lives on gets PyTorch's usual test, which a running mean passes.
        lives_on = self._tensor() is tensor
        if lives_on and not tensor.requires_grad:
            return tensor._version == self._version
        if tensor.shape != self.shape:
            return False
        pairs = zip(self._sample, _sample(tensor), strict=True)
        allowed = REPEATABLE * max(map(abs, self._sample), default=0)
        return not any(abs(old - new) > allowed for old, new in pairs)


def _sample(tensor: Any) -> list[complex]:
    """Some of its values, and their mean. Plain bytes are a kernel's scratch space."""
    count = tensor.numel()
    if not count or tensor.layout != torch.strided or tensor.dtype == torch.uint8:
        return []
    places = torch.arange(0, count, count // SAMPLES | 1, device=tensor.device)
    return [*tensor.detach().take(places).tolist(), tensor.detach().sum().item() / count]

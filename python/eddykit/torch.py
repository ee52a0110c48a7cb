"""A run that PyTorch can differentiate. It needs the extra `eddykit[torch]`."""

import math
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from eddykit import calls
from eddykit.arrays import as_array
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Kinds
from eddykit.errors import Error, InputError, need
from eddykit.extension import native
from eddykit.messages import Messages
from eddykit.outputs import FileName
from eddykit.rollouts.flows import Converted, FrameworkFlow
from eddykit.rollouts.requests import Request
from eddykit.rollouts.stages import Notes, Stages

if TYPE_CHECKING:
    import torch
else:
    torch = need("torch", "eddykit.torch")

from eddykit.rollouts.exporting import exported
from eddykit.rollouts.repeats import forgetting

__all__ = ["as_closure", "export", "rollout"]

Closure = Callable[[Flow], Any]
# The heap is trimmed each time that steps have covered this many points.
TRIMMED_POINTS = 1 << 19
# A block of steps whose closures save no more values than this holds them all at once.
HELD_VALUES = 1 << 26


@torch.compiler.disable
def rollout(start: Any, *, closure: Any = None, kind: Kinds = None, **flags: Any) -> "torch.Tensor":
    """The velocity after every `keep` steps, along a new first axis. It has the keywords of `vjp`.

        states = eddykit.torch.rollout(start, dt=0.02, steps=20, closure=module, kind="stress")

    `closure(flow)` gets tensors and returns one. Gradients reach the start, every tensor that the
    closure uses, and `cs=` and `variance=`. The run has the precision of `start`.
    """
    if torch._C._are_functorch_transforms_active():
        raise Error("torch.func cannot transform a rollout: use backward, or torch.autograd.grad")
    request = Request(start, closure, kind, flags, _is_variable)
    values = as_array(request.start, "the start")
    start = start if torch.is_tensor(start) else torch.tensor(np.ascontiguousarray(values))
    run = Stages(request, values, _plain(request.cs), Messages())
    loop, kept = _Loop(run, request, start), []
    state, notes = _Begin.apply(run, start), run.notes
    for _ in range(run.steps // run.keep):
        for done in range(0, run.keep, run.block or run.keep):
            steps = partial(loop.steps, min(run.keep - done, run.block or run.keep))
            state, notes = (
                loop.forgetting(steps, state, notes) if run.block else steps(state, notes)
            )
        kept.append(_Read.apply(run, notes, "velocity", state).to(start.device, state.dtype))
    return torch.stack(kept)


def as_closure(closure: Closure, dtype: Any = None) -> Closure:
    """The same closure for `eddykit.run` and `eddykit.bench`, whose flows hold NumPy's arrays.

    Its tensors have the type of its parameters, or else this `dtype`.
    """
    return _Plain(closure, dtype)


def export(
    closure: Closure, example: Any, output: FileName | None = None, **flags: Any
) -> "torch.export.ExportedProgram":
    """The closure as PyTorch's own program, whose inputs are the plain tensors that it reads.

        program = eddykit.torch.export(module, eddykit.hit_init(n=8), "closure.pt2", nu=0.01)

    `example` is a small velocity, with the keywords of `eddykit.flow`, or a flow. An `output` gets
    the program, and the .npz beside it the example's inputs and their `answer`, to check a port.
    The tensors have the type of the closure's parameters, or else PyTorch's default one.
    """
    if output is not None and Path(output).suffix != ".pt2":
        raise InputError(f"PyTorch's programs end in .pt2: rename {output}")
    flow = example if isinstance(example, Flow) else calls.flow(example, **flags)
    dtype = _like(closure, torch.empty(0)).dtype
    program, arrays = exported(closure, flow, dtype, _tensor)
    if output is not None:
        torch.export.save(program, output)
        np.savez(Path(output).with_suffix(".npz"), **arrays)
    return program


class _Plain(Converted):
    def __call__(self, flow: Flow) -> Any:
        like = torch.empty(0, dtype=self.dtype)
        with torch.no_grad():
            return _ask(self.closure, flow, vars(flow), partial(getattr, flow), like)


def _is_variable(value: Any) -> bool:
    return torch.is_tensor(value) and (
        value.requires_grad or torch.autograd.forward_ad.unpack_dual(value).tangent is not None
    )


def _plain(tensor: Any) -> Any:
    return None if tensor is None else as_array(tensor, "cs").item()


def _like(closure: Closure, otherwise: Any) -> Any:
    own = closure.parameters() if isinstance(closure, torch.nn.Module) else []
    return next((it for it in own if it.is_floating_point()), otherwise)


def _ask(closure: Closure, run: Any, clock: Any, fetch: Callable[[str], Any], like: Any) -> Any:
    """The closure's answer. Its flow is like its own parameters, or else like this tensor."""
    like, is_recorded = _like(closure, like), torch.is_grad_enabled()

    def convert(array: Any) -> Any:
        return torch.as_tensor(array).to(like.device, like.dtype)

    # A compiled closure must not follow this into the solver.
    @torch.compiler.disable
    def read(name: str) -> Any:
        # The flow keeps each array, even if its first use is one that wants no gradient.
        with torch.inference_mode(False), torch.set_grad_enabled(is_recorded):
            return convert(fetch(name))

    # TorchScript would change its program after the first calls.
    with torch.jit.optimized_execution(False):
        return _tensor(closure(FrameworkFlow(run, clock, read, torch.fft, convert)))


def _tensor(answer: Any) -> Any:
    """Components in a list are stacked here, where their gradients are not lost."""
    if isinstance(answer, list | tuple) and answer:
        return torch.stack([torch.as_tensor(_tensor(part)) for part in answer])
    return np.asarray(answer) if isinstance(answer, float) else answer


class _Loop:
    def __init__(self, run: Stages, request: Request, start: "torch.Tensor") -> None:
        self._run, self._closures, self._cs = run, request.closures, request.cs
        self._like = torch.from_numpy(run.first[:0]).to(start.device)
        self._saved_in_first_block = 0
        self._trim_every = math.ceil(TRIMMED_POINTS / math.prod(run.shape[1:]))

    def forgetting(self, function: Callable[[Any, Notes], Any], state: Any, notes: Notes) -> Any:
        """Keeps only the state, and calls the function again on the way back."""
        # A first call may fill a cache or make a layer, which a second would not repeat.
        if not torch.is_grad_enabled() or notes is self._run.notes:
            return function(state, notes)
        result, count = forgetting(lambda state: function(state, notes), state)
        if notes.clock["step"] < (self._run.block or 0):
            self._saved_in_first_block += count
        return result

    def steps(self, count: int, state: Any, notes: Notes) -> tuple[Any, Notes]:
        # A later block is forgotten as a whole, so a small closure need not be asked a third time.
        is_later = self._run.block and notes is not self._run.notes
        is_held = is_later and self._saved_in_first_block <= HELD_VALUES
        for _ in range(count):
            start, carried, answers = state, state, [None] * len(self._closures)
            for stage in range(self._run.per_step):
                for index, is_frozen in enumerate(self._run.are_frozen):
                    if stage == 0 or not is_frozen:
                        ask = partial(self._answer, index)
                        ask = ask if is_held else partial(self.forgetting, ask)
                        answers[index] = ask(state, notes)
                state, carried, notes = _Advance.apply(
                    self._run, notes, self._cs, start, state, carried, *answers
                )
            # The graph's small nodes split the heap, which would otherwise grow with every stage.
            if notes.clock["step"] % self._trim_every == 0:
                native.trim_heap()
        return state, notes

    def _answer(self, index: int, state: Any, notes: Notes) -> Any:
        def fetch(name: str) -> Any:
            return _Read.apply(self._run, notes, name, state)

        answer = _ask(self._closures[index], self._run, notes.clock, fetch, self._like)
        # A copy, since the closure may write into its own tensor again.
        is_tensor = torch.is_tensor(answer)
        return answer.clone(memory_format=torch.contiguous_format) if is_tensor else answer


class _FirstOrder(torch.autograd.Function):  # type: ignore[misc]
    @classmethod
    def backward(cls, context: Any, *cotangents: Any) -> Any:
        if torch.is_grad_enabled():
            raise Error("a rollout has no second derivative: leave out create_graph=True")
        arrays = [it if it is None else it.contiguous().numpy() for it in cotangents]
        return cls.pullback(context, *arrays)

    @staticmethod
    def jvp(*_: Any) -> Any:
        raise Error("a rollout has no forward mode: use backward, or torch.autograd.grad")


class _Begin(_FirstOrder):
    @staticmethod
    def forward(context: Any, run: Stages, start: Any) -> Any:
        context.run, context.like = run, start.new_empty(0)
        return torch.from_numpy(run.first)

    @staticmethod
    def pullback(context: Any, cotangent: Any) -> Any:
        of_start = context.run.read(context.run.notes, cotangent, "start")
        return None, torch.from_numpy(of_start).to(context.like)


class _Read(_FirstOrder):
    @staticmethod
    def forward(context: Any, run: Stages, notes: Notes, name: str, state: Any) -> Any:
        context.given = run, notes, name
        return torch.from_numpy(run.read(notes, state.detach().numpy(), name))

    @staticmethod
    def pullback(context: Any, cotangent: Any) -> Any:
        run, notes, name = context.given
        run.pull_read(notes, {name: cotangent}, of_state := np.empty_like(run.first))
        return None, None, None, torch.from_numpy(of_state)


class _Advance(_FirstOrder):
    @staticmethod
    def forward(context: Any, run: Stages, notes: Notes, cs: Any, *arrays: Any) -> Any:
        states, new = [it.detach().numpy() for it in arrays[:3]], _blank(run, 2)
        after = run.advance(notes, arrays[3:], states, new)
        context.given = run, notes, cs
        answers = [it if torch.is_tensor(it) else torch.tensor(np.asarray(it)) for it in arrays[3:]]
        context.save_for_backward(*arrays[:2], *answers)
        return *map(torch.from_numpy, new), after

    @staticmethod
    def pullback(context: Any, of_current: Any, of_carried: Any, _: None) -> Any:
        (run, notes, cs), (start, current, *answers) = context.given, context.saved_tensors
        given = [start.detach().numpy(), current.detach().numpy(), of_current, of_carried]
        of_answers, of_cs = run.pull_back(notes, answers, given, of_states := _blank(run, 3))
        found = [
            torch.from_numpy(value).to(answer) if is_wanted else None
            for value, answer, is_wanted in zip(
                of_answers, answers, context.needs_input_grad[6:], strict=True
            )
        ]
        own = None if cs is None else torch.full_like(cs, of_cs)
        return None, None, own, *map(torch.from_numpy, of_states), *found


def _blank(run: Stages, count: int) -> list[Any]:
    return [np.empty_like(run.first) for _ in range(count)]

"""A closure leaves eddykit as a program of PyTorch's, and runs in ONNX Runtime.

`make test-frameworks` runs these.
"""

import functools

import numpy as np
import pytest
import torch

import eddykit
from conftest import distance
from test_rollouts import CHANNEL, START, near_wall

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]


class Pointwise(torch.nn.Module):
    def __init__(self):
        super().__init__()
        self.layers = torch.nn.Sequential(
            torch.nn.Linear(9, 4), torch.nn.Tanh(), torch.nn.Dropout(), torch.nn.Linear(4, 1)
        )

    def forward(self, flow):
        features = flow.gradient.flatten(0, 1).movedim(0, -1)
        return flow.delta**2 * self.layers(features)[..., 0] ** 2 + flow.nu


def in_onnx(program, inputs):
    import onnxruntime

    torch.onnx.export(program, f="closure.onnx", verbose=False)
    return onnxruntime.InferenceSession("closure.onnx").run(None, inputs)[0]


def test_an_exported_network_runs_on_another_grid_and_in_onnx():
    module = Pointwise()
    with pytest.raises(eddykit.Error, match="eval"):
        eddykit.torch.export(module, START)
    eddykit.torch.export(module.eval(), START, "closure.pt2", nu=0.01)
    program, check = torch.export.load("closure.pt2"), dict(np.load("closure.npz"))
    assert list(check) == ["gradient", "delta", "nu", "answer"]
    expected = eddykit.torch.as_closure(module)(eddykit.flow(START, nu=0.01))
    assert distance(check.pop("answer"), expected.numpy()) < 1e-6
    assert distance(in_onnx(program, check), expected.numpy()) < 1e-5
    other = eddykit.flow(eddykit.hit_init(n=(10, 12, 14), box=3), nu=0.5)
    inputs = {name: np.array(getattr(other, name), "f4") for name in check}
    assert (
        distance(in_onnx(program, inputs), eddykit.torch.as_closure(module)(other).numpy()) < 1e-5
    )


def test_a_closure_of_a_channel_is_exported_with_its_filters():
    closure = functools.partial(near_wall, 0.1)
    program = eddykit.torch.export(closure, CHANNEL, "closure.pt2")
    check = dict(np.load("closure.npz"))
    assert distance(check.pop("answer"), closure(eddykit.flow(CHANNEL))) < 1e-5
    assert distance(in_onnx(program, check), closure(eddykit.flow(CHANNEL))) < 1e-5


def test_a_closure_is_exported_with_the_gradient_of_the_staggered_scheme():
    def closure(flow):
        return flow.gradient[0, 1] ** 2

    seen = []
    run = dict(nu=0.01, scheme="staggered")
    eddykit.run(
        START, closure=lambda it: seen.append(closure(it)) or 0, kind="viscosity", steps=1, **run
    )
    eddykit.torch.export(closure, START, "closure.pt2", **run)
    answer = np.load("closure.npz")["answer"]
    assert distance(answer, seen[0]) < 1e-6 and distance(answer, closure(eddykit.flow(START))) > 0.1


def test_an_export_leaves_running_statistics_alone():
    class Normalised(torch.nn.BatchNorm3d):
        def forward(self, flow):
            return super().forward(flow.velocity[None])[0]

    module = Normalised(3)
    with pytest.raises(eddykit.Error, match="eval"):
        eddykit.torch.export(module, START)
    assert (module.running_var == 1).all()
    eddykit.torch.export(module.eval(), START)

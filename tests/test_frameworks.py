"""The rollouts of PyTorch and JAX. `make test-frameworks` runs these in an environment of their own."""

import shutil
import sys

import exponax
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch

import eddykit
from conftest import ROOT, blocks, distance

jax.config.update("jax_enable_x64", True)
pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]
RUN = dict(nu=0.02, dt=0.03, steps=4, keep=2)
START = np.asarray(eddykit.hit_init(n=(8, 6, 6), peak=2))
COTANGENT = np.random.default_rng(0).normal(size=(2, *START.shape))
WEIGHTS = np.array([0.01, 0.02])


def closure_of(kind):
    """The same formula serves NumPy, PyTorch and JAX."""

    def closure(weights, flow):
        g, w = flow.gradient, flow.test_filter(flow.velocity)
        size = weights[0] * (flow.strain**2).sum((0, 1)) + weights[1] * (1 + flow.time) * (
            w * w
        ).sum(0)
        tensor = size * (g[:, None] * g).sum(2)
        return {
            "viscosity": size,
            "force": -size * flow.velocity,
            "stress": tensor,
            "variance": tensor,
        }[kind]

    return closure


KINDS = ["viscosity", "stress", "variance", "force"]


@pytest.mark.parametrize("kind", KINDS)
def test_pytorch_passes_its_own_gradcheck(kind):
    def states(start, logarithms):
        weights = logarithms.exp()
        return eddykit.torch.rollout(
            start, closure=lambda flow: closure_of(kind)(weights, flow), kind=kind, **RUN
        )

    inputs = [torch.tensor(it, requires_grad=True) for it in (START, np.log(WEIGHTS))]
    assert torch.autograd.gradcheck(states, inputs, fast_mode=True, atol=1e-8, rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_jax_meets_the_central_difference_of_a_plain_run_inside_jit_and_outside(kind):
    closure, change = closure_of(kind), np.random.default_rng(1).normal(size=START.shape)

    def loss(start, weights):
        return (
            eddykit.jax.rollout(start, weights, closure=closure, kind=kind, **RUN) * COTANGENT
        ).sum()

    def plain(size):
        flags = dict(closure=lambda flow: closure(WEIGHTS + size, flow), kind=kind, every="step")
        states = eddykit.snapshots(START + size * change, nu=0.02, dt=0.03, steps=4, **flags)
        return (COTANGENT * list(states)[2::2]).sum()

    for function in [jax.value_and_grad(loss, (0, 1)), jax.jit(jax.value_and_grad(loss, (0, 1)))]:
        value, (of_start, of_weights) = function(START, WEIGHTS)
        assert value == pytest.approx(plain(0), rel=1e-12)
        expected = (plain(1e-7) - plain(-1e-7)) / 2e-7
        assert (of_start * change).sum() + of_weights.sum() == pytest.approx(expected, rel=1e-7)


def test_both_reach_the_constant_and_the_variance():
    a, flags = 0.02 + 0.01 * np.sin(START[0]), dict(model="smagorinsky", **RUN)
    expected = eddykit.vjp(START, cs=0.2, variance=a, **flags)[1](COTANGENT)
    cs, variance = (torch.tensor(it, dtype=torch.float64, requires_grad=True) for it in (0.2, a))
    eddykit.torch.rollout(START, cs=cs, variance=variance, **flags).backward(
        torch.tensor(COTANGENT)
    )

    def loss(cs, variance):
        return (eddykit.jax.rollout(START, cs=cs, variance=variance, **flags) * COTANGENT).sum()

    for of_cs, of_variance in [(cs.grad, variance.grad), jax.jit(jax.grad(loss, (0, 1)))(0.2, a)]:
        assert float(of_cs) == pytest.approx(expected.constants["cs"], rel=1e-13)
        assert distance(of_variance, expected.variance) < 1e-13
    with pytest.raises(eddykit.Error, match="no gradient reaches forcing="):
        eddykit.torch.rollout(START, forcing=cs, **RUN)
    with pytest.raises(eddykit.Error, match="no gradient reaches forcing="):
        jax.grad(lambda power: eddykit.jax.rollout(START, forcing=power, **RUN).sum())(0.1)


class Smagorinsky(torch.nn.Module):
    def __init__(self, dropout=0.0):
        super().__init__()
        self.cs, self.dropout = torch.nn.Parameter(torch.tensor(0.3)), torch.nn.Dropout(dropout)

    def forward(self, flow):
        flow.strain **= 2
        return self.dropout((self.cs * flow.delta) ** 2 * (2 * flow.strain.sum((0, 1))).sqrt())


def test_an_optimiser_of_pytorch_finds_the_constant_of_a_run():
    start, module = torch.tensor(START, dtype=torch.float32), Smagorinsky()
    truth = eddykit.torch.rollout(start, model="smagorinsky", cs=0.17, **RUN)
    optimiser = torch.optim.LBFGS(module.parameters(), line_search_fn="strong_wolfe")

    def loss():
        optimiser.zero_grad()
        value = (
            (eddykit.torch.rollout(start, closure=module, kind="viscosity", **RUN) - truth) ** 2
        ).sum()
        value.backward()
        return value

    optimiser.step(loss)
    assert truth.dtype == torch.float32 and abs(module.cs.item()) == pytest.approx(0.17, abs=1e-4)


def test_a_trained_closure_serves_a_plain_run():
    flags = dict(nu=0.02, dt=0.03, steps=2, kind="viscosity")
    expected = eddykit.run(
        START, closure=lambda flow: closure_of("viscosity")(WEIGHTS, flow), **flags
    ).velocity
    for closure in [
        eddykit.jax.as_closure(closure_of("viscosity"), WEIGHTS),
        eddykit.torch.as_closure(
            lambda flow: closure_of("viscosity")(WEIGHTS, flow), torch.float64
        ),
    ]:
        assert distance(eddykit.run(START, closure=closure, **flags).velocity, expected) < 1e-14
    single = eddykit.run(START, closure=eddykit.torch.as_closure(Smagorinsky()), **flags).velocity
    assert (
        distance(
            single,
            eddykit.run(START, model="smagorinsky", cs=0.3, nu=0.02, dt=0.03, steps=2).velocity,
        )
        < 1e-7
    )


def test_pytorch_reaches_tensors_that_are_used_late_or_are_no_leaves_and_calls_a_hook_once():
    def loss(viscosities):
        closure = lambda flow: viscosities[flow.step // 2] * torch.ones(())  # noqa: E731
        return (eddykit.torch.rollout(START, closure=closure, kind="viscosity", **RUN) ** 2).sum()

    leaves, calls = (
        [torch.tensor(0.01 * it, dtype=torch.float64, requires_grad=True) for it in (1, 2, 3)],
        [],
    )
    leaves[0].register_hook(calls.append)
    first, second, third = leaves[0], 2 * leaves[1], leaves[2]
    found = torch.autograd.grad(loss([first, second, third]), [first, second])
    expected = [
        (loss([first + a, second + b, third]) - loss([first - a, second - b, third])) / 2e-6
        for a, b in 1e-6 * np.eye(2)
    ]
    assert len(calls) == 1 and distance(found, [it.item() for it in expected]) < 1e-7
    with pytest.raises(eddykit.Error, match="no second derivative"):
        torch.autograd.grad(loss(leaves), first, create_graph=True)
    with pytest.raises(eddykit.Error, match="no gradient reaches rotation="):
        eddykit.torch.rollout(START, rotation=[0, 0, first], **RUN)


def test_jax_takes_whole_numbers_among_the_parameters():
    def loss(viscosity, count):
        params = {"viscosity": viscosity, "count": count}
        closure = lambda params, flow: params["count"] * params["viscosity"]  # noqa: E731
        return (
            eddykit.jax.rollout(START, params, closure=closure, kind="viscosity", **RUN) ** 2
        ).sum()

    twice, once = float(jax.jit(jax.grad(loss))(0.01, 2)), float(jax.grad(loss)(0.02, 1))
    assert twice == pytest.approx(2 * once, rel=1e-12)


def test_a_blow_up_can_be_caught():
    flags = dict(nu=0.01, dt=9, steps=50)
    for rollout in [eddykit.torch.rollout, eddykit.jax.rollout]:
        with pytest.raises(eddykit.ToolError, match="blew up"):
            rollout(START, **flags)
    with pytest.raises(jax.errors.JaxRuntimeError, match="blew up"):
        jax.jit(lambda start: eddykit.jax.rollout(start, **flags))(START).block_until_ready()


def test_a_batch_gives_the_sum_of_its_gradients():
    def loss(start, weights):
        return (
            eddykit.jax.rollout(start, weights, closure=closure, kind="viscosity", **RUN) ** 2
        ).sum()

    closure, starts = closure_of("viscosity"), np.multiply.outer(np.linspace(0.5, 1, 6), START)
    together = jax.jit(jax.grad(lambda weights: jax.vmap(loss, (0, None))(starts, weights).sum()))(
        WEIGHTS
    )
    assert distance(together, sum(jax.grad(loss, 1)(start, WEIGHTS) for start in starts)) < 1e-13


@pytest.mark.skipif(not shutil.which("taskset"), reason="this test needs taskset")
def test_a_compiled_rollout_does_not_wait_for_itself_on_one_core(sh):
    code = """
import eddykit, jax, os
def closure(w, flow):
    return (jax.numpy.tanh(flow.gradient.reshape(9, -1).T @ w) ** 2).mean(1).reshape(32, 32, 32) / 100
def loss(u, w):
    return (eddykit.jax.rollout(u, w, nu=0.1, dt=0.01, steps=1, closure=closure, kind="viscosity") ** 2).sum()
print(abs(jax.jit(jax.grad(loss, 1))(eddykit.hit_init(n=32), jax.numpy.ones((9, 64)))).max() > 0)
"""
    (sh.folder / "one.py").write_text(code)
    assert (
        sh(f"timeout 200 taskset -c $(taskset -pc $$ | grep -o '[0-9]*$') {sys.executable} one.py")
        == b"True\n"
    )


def test_the_whole_is_the_gradient_that_exponax_finds():
    # With no viscosity its fourth-order method is the classical one, so the two agree to round-off.
    u, cotangent = (np.asarray(eddykit.hit_init(n=16, seed=seed, dealias="2/3")) for seed in (1, 2))
    for nu, tolerance in [(0, 1e-12), (0.01, 1e-7)]:
        stepper = exponax.stepper.NavierStokesVelocity(
            3, 2 * np.pi, 16, 0.02, diffusivity=nu, order=4, dealiasing_fraction=0.75
        )
        ours, pullback = eddykit.vjp(u, nu=nu, dt=0.02, steps=10, dealias="2/3")
        theirs, their_pullback = jax.vjp(exponax.repeat(stepper, 10), jnp.asarray(u))
        # Theirs is also the gradient for changes that a run here would first remove.
        expected = eddykit.run(
            their_pullback(cotangent)[0], nu=0, steps=0, dealias="2/3", project=True
        ).velocity
        assert (
            distance(ours[0], theirs) < tolerance
            and distance(pullback([cotangent]).start, expected) < tolerance
        )


def test_the_manuals_examples_run():
    exec("\n".join(blocks("docs/training.md")).replace("n=32", "n=12"), {})


def test_the_manual_exports_the_closure_that_it_ran_at_a_wall():
    """test_manual.py runs the channel and draws it. The export needs only the formula and the start."""
    formula, start, *_, export = blocks("docs/channel.md")
    exec(formula + start + export, names := {})
    assert list(names["inputs"]) == ["gradient", "strain", "delta"]


def test_the_recipe_trains_every_closure(sh):
    sh(f"make -s -C {ROOT} train QUICK=1 OUT={sh.folder} TRAINER={sys.executable}")
    scores = eddykit.load_table(sh.folder / "train/report/scores.csv")
    assert set(scores["closure"]) == {"stress", "outcome", "variance"}
    assert np.load(sh.folder / "train/outcome.npz")["outer"].any()
    assert np.load(sh.folder / "train/wall.npz")["outer"].any()

"""Any closure that works in an ordinary model has the right gradient in a rollout, or a clear error.

`make test-frameworks` runs these. The reference is a central difference of the loss.
"""

import concurrent.futures
import dataclasses
import functools
import os
import pickle
import subprocess
import sys

import equinox
import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from torch.autograd import forward_ad

import eddykit
from conftest import distance
from eddykit.fields import OTHER_BOXES
from eddykit.rollouts import stages

jax.config.update("jax_enable_x64", True)
pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]
RUN = dict(nu=0.02, dt=0.03, steps=3)
START = np.asarray(eddykit.hit_init(n=8, peak=2))


@pytest.fixture(autouse=True)
def _as_in_a_new_program():
    """A program remembers each grid that it has had in another box, which must not leave a test."""
    known = set(OTHER_BOXES)
    yield
    OTHER_BOXES.intersection_update(known)


def size(flow):
    return (2 * (flow.strain**2).sum((0, 1))) ** 0.5


def leaf(value):
    return torch.tensor(value, dtype=torch.float64, requires_grad=True)


def torch_loss(closure, kind="viscosity", **flags):
    torch.manual_seed(0)
    return (eddykit.torch.rollout(START, closure=closure, kind=kind, **RUN | flags) ** 2).sum()


def jax_loss(closure, params=None, **flags):
    flags = dict(closure=closure, kind="viscosity") | RUN | flags
    return (eddykit.jax.rollout(START, params, **flags) ** 2).sum()


class Times(torch.autograd.Function):
    @staticmethod
    def forward(context, c, x):
        context.save_for_backward(c, x)
        return c * x

    @staticmethod
    def backward(context, g):
        c, x = context.saved_tensors
        return (g * x).sum(), g * c


def of_a_potential(c, flow):
    with torch.enable_grad():
        strain = flow.strain.requires_grad_()
        return -torch.autograd.grad(c * (strain**4).sum(), strain, create_graph=True)[0]


def into_one_buffer(c):
    buffer = torch.zeros(8, 8, 8, dtype=torch.float64)
    return lambda flow: buffer.copy_(c * size(flow))


def returned_as_it_is(c):
    force = c * torch.tensor(START)
    return lambda flow: force


def with_a_shared_factor(c):
    factor = c * (1 + c)
    return lambda flow: Times.apply(factor, size(flow)) + c


def with_a_cache(c):
    factor = functools.cache(lambda: c * c.exp())
    return lambda flow: factor() * size(flow)


def with_a_diagnostic(c, flow):
    with torch.no_grad():
        assert flow.strain.abs().max() > 0
    return c * size(flow)


def with_a_network(c, script):
    torch.manual_seed(0)
    layers = [torch.nn.Conv3d(3, 2, 1), torch.nn.BatchNorm3d(2), torch.nn.GELU()]
    network = script(torch.nn.Sequential(*layers).double())
    return lambda flow: c * (network(flow.velocity[None])[0] ** 2).sum(0)


TORCH_CLOSURES = {
    "a diagnostic": ("viscosity", lambda c: lambda flow: with_a_diagnostic(c, flow)),
    "running statistics": ("viscosity", lambda c: with_a_network(c, lambda it: it)),
    "a script": ("viscosity", lambda c: with_a_network(c, torch.jit.script)),
    "a cache": ("viscosity", with_a_cache),
    "returned as it is": ("force", returned_as_it_is),
    "a custom function": ("viscosity", with_a_shared_factor),
    "dropout": ("viscosity", lambda c: lambda flow: torch.dropout(c * size(flow), 0.2, True)),
    "a list": ("force", lambda c: lambda flow: [-c * it for it in flow.velocity]),
    "its own gradient": ("stress", lambda c: lambda flow: of_a_potential(c, flow)),
    "one buffer": ("viscosity", into_one_buffer),
    "compiled": ("viscosity", lambda c: torch.compile(lambda it: c * size(it), backend="eager")),
    "a number at first": ("viscosity", lambda c: lambda flow: c if flow.step else 0.01),
}


@pytest.fixture(params=["short", "long"])
def length(request, monkeypatch):
    """A long run computes its steps again on the way back."""
    if request.param == "long":
        monkeypatch.setattr(stages, "KEPT_BYTES", 0)
        eddykit.jax._compiled.cache_clear()
    return dict(steps=5) if request.param == "long" else {}


@pytest.mark.parametrize("held", [0, 1 << 26])
@pytest.mark.parametrize("name", TORCH_CLOSURES)
def test_pytorch_has_the_right_gradient(name, length, held, monkeypatch):
    monkeypatch.setattr(eddykit.torch, "HELD_VALUES", held)
    (kind, make), c = TORCH_CLOSURES[name], leaf(0.01)
    torch_loss(make(c), kind, **length).backward()
    with torch.no_grad():
        above, below = (torch_loss(make(c + it), kind, **length) for it in (1e-6, -1e-6))
    assert c.grad.item() == pytest.approx((above - below).item() / 2e-6, rel=1e-6)


def test_pytorch_names_what_it_cannot_differentiate():
    c, generator = leaf(0.01), np.random.default_rng(0)
    with pytest.raises(eddykit.ToolError, match="answered differently"):
        # The answer is always zero, but its gradient is not the same.
        zero = leaf(0.0)
        torch_loss(lambda flow: zero * torch.tensor(generator.uniform(size=(8, 8, 8)))).backward()
    with pytest.raises(eddykit.Error, match="torch.func"):
        torch.func.grad(lambda c: torch_loss(lambda flow: c))(c)
    loss = torch_loss(lambda flow: c * size(flow))
    c.data *= 2
    with pytest.raises(eddykit.ToolError, match="answered differently"):
        loss.backward()
    with pytest.raises(eddykit.ToolError, match="not finite"):
        torch_loss(lambda flow: c * (0 * size(flow)).sqrt()).backward()
    with forward_ad.dual_level():
        dual = forward_ad.make_dual(c.detach(), torch.ones_like(c))
        for flags in [dict(closure=lambda flow: dual), dict(model="smagorinsky", cs=dual)]:
            with pytest.raises(eddykit.Error, match="no forward mode"):
                torch_loss(
                    **dict(closure=None, kind="closure" in flags and "viscosity" or None) | flags
                )


def test_autocast_holds_on_the_way_back():
    network = torch.nn.Conv3d(9, 1, 1)

    def gradient(enabled):
        with torch.autocast("cpu", dtype=torch.bfloat16, enabled=enabled):
            loss = torch_loss(
                lambda flow: network(flow.gradient.flatten(0, 1).float())[0] ** 2 / 50
            )
        return torch.autograd.grad(loss, network.weight)[0]

    assert 0 < distance(gradient(True), gradient(False)) < 0.05


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize("kind", ["viscosity", "variance"])
def test_a_rollout_is_a_plain_run(kind, every, length):
    def closure(flow):
        return 0.01 * (1 + flow.time + flow.dt + flow.step + flow.stage) * size(flow)

    flags = (
        dict(kind=kind, closure_every=every, t0=1, forcing=0.1, model="smagorinsky") | RUN | length
    )
    expected = eddykit.run(START, closure=closure, **flags).velocity
    assert distance(eddykit.torch.rollout(START, closure=closure, **flags)[0], expected) < 1e-14
    found = eddykit.jax.rollout(START, closure=lambda _, flow: closure(flow), **flags)
    assert distance(found[0], expected) < 1e-14


@dataclasses.dataclass
class Scaled:
    factor: object

    def __call__(self, _, flow):
        return self.factor * size(flow)


def with_equinox(c):
    network = equinox.nn.MLP(1, "scalar", 4, 1, jax.nn.softplus, key=jax.random.key(0))
    layers = equinox.tree_at(lambda it: it.layers[0].weight, network, replace_fn=lambda it: c * it)

    def closure(params, flow):
        noise = jax.random.uniform(params["key"], (8, 8, 8))
        return noise * jax.vmap(params["network"])(size(flow).reshape(-1, 1)).reshape(8, 8, 8) ** 2

    return jax_loss(closure, {"network": layers, "key": jax.random.key(1)})


JAX_LOSSES = {
    "closed over": lambda c: jax_loss(lambda _, flow: c * size(flow)),
    "a dataclass": lambda c: jax_loss(Scaled(c)),
    "equinox": with_equinox,
    "frozen": lambda c: jax_loss(Scaled(c), closure_every="step", steps=5),
}


@pytest.mark.parametrize("name", JAX_LOSSES)
def test_jax_has_the_right_gradient(name, length):
    loss = JAX_LOSSES[name]
    expected = float(loss(jnp.array(0.01 + 1e-6)) - loss(jnp.array(0.01 - 1e-6))) / 2e-6
    for gradient in [jax.grad(loss), jax.jit(jax.grad(loss))]:
        assert gradient(0.01) == pytest.approx(expected, rel=1e-6)


def test_a_sweep_in_jax_sees_each_value_in_a_closure_and_in_its_own_rule():
    @jax.custom_vjp
    def rescaled(x):
        return x

    def closure(_, flow):
        return (cs * flow.delta) ** 2 * size(flow)

    rescaled.defvjp(lambda x: (x, None), lambda _, g: (cs * g,))
    plain, found = eddykit.jax.as_closure(closure, None), []
    for cs in [0.1, 0.3]:
        expected = eddykit.run(START, model="smagorinsky", cs=cs, **RUN).velocity
        assert jax_loss(closure) == pytest.approx((expected**2).sum(), rel=1e-13)
        velocity = eddykit.run(START, closure=plain, kind="viscosity", **RUN).velocity
        assert distance(velocity, expected) < 1e-14
        found.append(jax.grad(lambda c: jax_loss(lambda it, _: rescaled(it), c))(0.01) / cs)
    assert found[0] == pytest.approx(float(found[1]), rel=1e-13)


def test_jax_compiles_a_closure_once_whatever_its_parameters():
    eddykit.jax._compiled.cache_clear()
    for c in [0.01, 0.02]:
        jax_loss(lambda c, flow: jax.nn.relu(c * size(flow)), c)
    assert eddykit.jax._compiled.cache_info().misses == 1


def test_jax_keeps_the_rule_and_the_file_that_it_was_given():
    class Rescaled:
        factor = 1.0

        def __call__(self, c, _):
            rescaled = jax.custom_vjp(lambda x: x)
            rescaled.defvjp(lambda x: (x, None), lambda _, g: (self.factor * g,))
            return rescaled(c)

    jax_loss(first := Rescaled(), 0.01)
    first.factor = 2.0
    expected = float(jax.grad(lambda c: jax_loss(lambda c, _: c, c))(0.01))
    assert jax.grad(lambda c: jax_loss(Rescaled(), c))(0.01) == pytest.approx(expected, rel=1e-13)

    def pullback(variance):
        eddykit.save("a.npy", np.full((8, 8, 8), variance))
        return jax.vjp(lambda c: jax_loss(lambda c, _: c, c, variance="a.npy"), 0.01)[1]

    early = pullback(0.01)
    assert early(1.0) != pullback(0.1)(1.0) and early(1.0) == pullback(0.01)(1.0)


def test_a_converted_closure_follows_its_params_within_a_run():
    def end(closure):
        return eddykit.run(START, closure=closure, kind="viscosity", **RUN).velocity

    def counted(closure):
        def call(flow):
            params["c"] = 0.01 * flow.step
            return closure(flow)

        return call

    params = {}
    found = end(counted(eddykit.jax.as_closure(lambda it, _: it["c"], params)))
    assert distance(found, end(counted(lambda _: params["c"]))) == 0


def test_jax_names_what_it_cannot_differentiate():
    generator = np.random.default_rng(0)
    for shape in [None, (8, 8, 8)]:
        with pytest.raises(eddykit.Error, match="changes from call to call"):
            jax_loss(lambda _, flow, shape=shape: generator.uniform(size=shape) * size(flow))
    with pytest.raises(eddykit.Error, match="no second derivative"):
        jax.grad(jax.grad(lambda c: jax_loss(lambda c, _: c, c)))(0.01)
    with pytest.raises(eddykit.ToolError, match="not finite"):
        jax.grad(lambda c: jax_loss(lambda c, flow: c * jnp.sqrt(0 * size(flow)), c))(0.01)


def test_threads_share_a_compiled_rollout_over_constants():
    gradient = jax.jit(jax.grad(lambda cs: jax_loss(None, kind=None, model="smagorinsky", cs=cs)))
    constants = np.linspace(0.1, 0.3, 8)
    expected = [float(gradient(it)) for it in constants]
    assert list(concurrent.futures.ThreadPoolExecutor(4).map(gradient, constants)) == expected
    assert distance(jax.vmap(gradient)(constants), expected) < 1e-14


class Relaxing(torch.nn.Module):
    mean = 0.0

    def forward(self, *given):
        if given[-1].stage == 0:
            self.mean = 0.9 * self.mean + 0.1 * np.asarray(size(given[-1]))
        return 0.05 * self.mean

    def get_state(self):
        return {"mean": np.asarray(self.mean)}

    def set_state(self, state):
        self.mean = state["mean"]


@pytest.mark.parametrize("framework", ["torch", "jax"])
def test_a_converted_closure_can_be_pickled_and_keeps_its_memory(framework):
    def run(*start, **flags):
        module = getattr(eddykit, framework)
        closure = module.as_closure(Relaxing(), torch.float64 if framework == "torch" else None)
        closure = pickle.loads(pickle.dumps(closure))
        return eddykit.run(*start, closure=closure, kind="viscosity", **flags).velocity

    run(START, checkpoint="half.npz", **RUN)
    assert distance(run(resume="half.npz", steps=3), run(START, **RUN | dict(steps=6))) < 1e-14
    with pytest.raises(eddykit.ToolError, match="has a state"):
        torch_loss(Relaxing())


def test_a_start_that_may_have_lost_its_box_is_refused():
    start, flags = eddykit.hit_init(n=10, box=1), dict(nu=0.01, dt=0.005)
    whole, half = (eddykit.torch.rollout(start, steps=it, **flags)[0] for it in (4, 2))
    with pytest.raises(eddykit.Error, match="box="):
        eddykit.torch.rollout(half, steps=2, **flags)
    with pytest.raises(eddykit.Error, match="box="):
        jax.jit(lambda it: eddykit.jax.rollout(it, steps=2, **flags))(start)
    assert distance(eddykit.torch.rollout(half, steps=2, box=1, **flags)[0], whole) < 1e-14


def test_the_import_leaves_the_environment_alone():
    code = (
        "import os; os.sched_setaffinity(0, [min(os.sched_getaffinity(0))]); old = {*os.environ}\n"
    )
    code += "import eddykit; assert {*os.environ} == old"
    clean = {name: value for name, value in os.environ.items() if name != "PJRT_NPROC"}
    subprocess.run([sys.executable, "-c", code], env=clean, check=True)


def test_a_time_that_jax_has_dropped_is_asked_for():
    def mean(start, params=1, **flags):
        def closure(params, flow):
            return 0.01 * (flow.time if params else 1) * size(flow)

        return (
            eddykit.jax.rollout(start, params, closure=closure, kind="viscosity", **RUN, **flags)
            ** 2
        ).mean()

    start, compiled = eddykit.hit_init(n=(6, 8, 10), peak=2), jax.jit(mean)
    at_zero, late = compiled(start), eddykit.Field(start, time=5).copy()
    assert mean(late) < 0.99 * at_zero
    for function, given in [
        (jax.jit(lambda u: mean(2 * u)), late),
        (jax.grad(mean), late),
        (jax.vmap(mean), late[None]),
    ]:
        with pytest.raises(eddykit.Error, match="flow.time.*give t0="):
            function(given)
    with pytest.raises((jax.errors.JaxRuntimeError, ValueError), match="give t0="):
        compiled(late).block_until_ready()
    assert jax.jit(lambda u: mean(u, t0=5))(late) == pytest.approx(float(mean(late)), rel=1e-13)
    assert jax.jit(lambda u: mean(u, 0))(late) == pytest.approx(float(mean(late, 0)), rel=1e-13)


def test_a_start_must_say_that_it_has_walls_and_a_framework_s_closure_runs_in_a_channel():
    start = eddykit.channel_init(n=(8, 13, 6), re=2000)
    box = dict(box=start.box)
    for rollout in [eddykit.torch.rollout, eddykit.jax.rollout]:
        for given, flags in [(np.asarray(start), box), (START, dict(walls=True))]:
            with pytest.raises(eddykit.Error, match="channel"):
                rollout(given, **RUN, **flags)
    with pytest.raises(eddykit.Error, match="channel"):
        jax.grad(lambda u: eddykit.jax.rollout(u, **RUN, **box).sum())(start)

    def closure(flow):
        eddies = ((flow.velocity - flow.test_filter(flow.velocity)) ** 2).sum(0)
        return 0.1 * eddies * flow.delta * flow.wall_distance * flow.spacing[1] / flow.spacing[0]

    flags = dict(kind="viscosity", dt=0.01, steps=2)
    expected = eddykit.run(start, closure=closure, **flags).velocity
    for own in [
        eddykit.torch.as_closure(closure, torch.float64),
        eddykit.jax.as_closure(lambda _, flow: closure(flow), None),
    ]:
        assert distance(eddykit.run(start, closure=own, **flags).velocity, expected) < 1e-13


@pytest.mark.parametrize("kind", ["viscosity", "stress"])
def test_both_frameworks_train_under_the_staggered_scheme(kind):
    def closure(c):
        return lambda flow: c * size(flow) * (1 if kind == "viscosity" else -flow.strain)

    flags = dict(kind=kind, scheme="staggered")

    def plain(c):
        return (
            np.asarray(eddykit.run(START, closure=closure(c), **RUN | flags).velocity) ** 2
        ).sum()

    expected, c = (plain(0.01 + 1e-6) - plain(0.01 - 1e-6)) / 2e-6, leaf(0.01)
    loss = torch_loss(closure(c), **flags)
    loss.backward()
    assert loss.item() == pytest.approx(plain(0.01), rel=1e-12)
    assert c.grad.item() == pytest.approx(expected, rel=1e-7)
    found = jax.grad(lambda c: jax_loss(lambda c, flow: closure(c)(flow), c, **flags))(0.01)
    assert found == pytest.approx(expected, rel=1e-7)


CHANNEL = eddykit.channel_init(n=(8, 13, 8), re=500)


def near_wall(c, flow):
    small = flow.strain - flow.three_point_filter(flow.strain)
    squares = (small**2).sum((0, 1)) + flow.derivative(flow.velocity[0], 1) ** 2
    return c * flow.wall_distance * flow.delta**2 * squares**0.5


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize("kind", ["viscosity", "variance"])
def test_both_rollouts_work_at_a_wall(kind, every):
    run = dict(nu=0.002, dt=0.02, steps=4, kind=kind, closure_every=every)
    values, change = (
        np.asarray(CHANNEL),
        np.asarray(eddykit.channel_init(n=(8, 13, 8), re=500, seed=3)),
    )

    def plain(c, size):
        start = eddykit.Field(values + size * change, walls=True)
        return np.sum(
            eddykit.run(start, closure=functools.partial(near_wall, c), **run).velocity ** 3
        )

    expected = [
        (plain(0.1 + 1e-5, 0) - plain(0.1 - 1e-5, 0)) / 2e-5,
        (plain(0.1, 1e-5) - plain(0.1, -1e-5)) / 2e-5,
    ]
    c, start = leaf(0.1), leaf(values)
    states = eddykit.torch.rollout(
        start, closure=functools.partial(near_wall, c), walls=True, box=CHANNEL.box, **run
    )
    (states**3).sum().backward()
    assert np.allclose([c.grad, np.sum(start.grad.numpy() * change)], expected, rtol=1e-6)

    def loss(c, start):
        flags = dict(closure=near_wall, walls=True, box=CHANNEL.box, **run)
        return (eddykit.jax.rollout(start, c, **flags) ** 3).sum()

    by_c, by_start = jax.jit(jax.grad(loss, (0, 1)))(0.1, values)
    assert np.allclose([by_c, np.sum(by_start * change)], expected, rtol=1e-6)
    own = eddykit.jax.rollout(CHANNEL, 0.1, closure=near_wall, **run)
    assert distance(np.asarray(own), states.detach().numpy()) < 1e-12


@pytest.mark.parametrize("prefix", ["", "EDDYKIT_SHARED= "])
def test_a_served_jax_closure_is_traced_only_at_the_start_of_its_run(sh, prefix):
    (sh.folder / "mine.py").write_text(
        "import eddykit\n"
        "def closure(c, flow):\n"
        "    print('traced')\n"
        "    return c * (flow.strain**2).sum((0, 1))\n"
        "eddykit.serve(eddykit.jax.as_closure(closure, 0.01))"
    )
    own = f"--closure-cmd '{prefix}python mine.py' --closure-kind viscosity"
    sh(f"tg-init --n 8 | les-step --nu 0.1 --steps 2 {own} -o u.npy")
    # A closure is traced twice, to see that it stays the same.
    assert sh.said.count("traced") == 2

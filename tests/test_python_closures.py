"""Closures that are Python functions, against the built-in models and NumPy's derivatives."""

import sys
import threading
import time
import traceback

import numpy as np
import pytest

import eddykit
import oracle
from conftest import distance, parse_arrays

pytestmark = pytest.mark.usefixtures("here")
BOX = (3.0, 4.0, 5.0)
SCRIPT = """
import eddykit, numpy as np
def closure(flow):
    print("asked at", flow.time)
    return (0.1 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum((0, 1)))
eddykit.serve(closure)
"""


@pytest.fixture(scope="module")
def u():
    return eddykit.Field(eddykit.hit_init(n=(9, 8, 6), box=BOX), time=2, nu=0.01)


def smagorinsky(flow):
    return (0.1 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum((0, 1)))


def clark(flow):
    spacing = np.divide(flow.box, flow.velocity.shape[1:])
    return np.einsum("k,ik...,jk...->ij...", spacing**2 / 12, flow.gradient, flow.gradient)


def gradient(w):
    axes = [
        2j * np.pi * np.fft.fftfreq(n, side / n) for n, side in zip(w.shape[1:], BOX, strict=True)
    ]
    k, modes = np.array(np.meshgrid(*axes, indexing="ij")), np.fft.fftn(w, axes=(1, 2, 3))
    return np.fft.ifftn(modes[:, None] * k, axes=(2, 3, 4)).real


@pytest.mark.parametrize(
    "closure, kind, flags",
    [
        (smagorinsky, "viscosity", dict(model="smagorinsky")),
        (clark, "stress", dict(model="clark")),
        (
            lambda flow: clark(flow)[[0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]],
            "stress",
            dict(model="clark"),
        ),
        ([clark, smagorinsky], ["stress", "viscosity"], dict(model="clark+smagorinsky")),
        (lambda flow: 0.04, "variance", dict(nu=0.03)),
        (lambda flow: flow.velocity, "force", dict(closure_cmd="cat", closure_kind="force")),
    ],
)
@pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning")
def test_a_function_gives_the_run_of_its_model(u, closure, kind, flags):
    mine = eddykit.run(u, dt=0.01, steps=3, closure=closure, kind=kind)
    assert distance(mine.velocity, eddykit.run(u, dt=0.01, steps=3, **flags).velocity) < 1e-13


def test_a_stress_large_enough_to_be_copied_on_several_threads():
    u, flags = eddykit.hit_init(n=48), dict(quantity="dissipation", threads=4)
    loss = eddykit.field_export(u, closure=clark, kind="stress", **flags)
    assert distance(loss, eddykit.field_export(u, model="clark", **flags)) < 1e-13


def test_a_function_sees_the_flow_and_may_keep_it(u):
    seen = []

    def keep(flow):
        assert threading.current_thread() is threading.main_thread()
        seen.append((flow, flow.velocity[:], flow.gradient, flow.strain))
        return 0

    with pytest.warns(eddykit.EddykitWarning, match="under-resolved"):
        result = eddykit.run(u, dt=0.01, steps=2, closure=keep, kind="viscosity")
    assert distance(seen[0][1], u) < 1e-14 and distance(seen[-1][1], result.velocity) < 1e-14
    assert np.allclose(
        [flow.time for flow, *_ in seen[:5]], [2, 2.005, 2.005, 2.01, 2.01], rtol=1e-15
    )
    assert [(flow.step, flow.stage) for flow, *_ in seen[3:5]] == [(0, 3), (1, 0)]
    for flow, velocity, g, strain in seen:
        assert distance(g, gradient(velocity)) < 1e-14
        assert (strain == (g + g.swapaxes(0, 1)) / 2).all()
        assert (flow.nu, flow.box) == (0.01, BOX)
        assert flow.delta == pytest.approx((60 / (9 * 8 * 6)) ** (1 / 3), rel=1e-15)
    assert distance(eddykit.flow(u).gradient, gradient(u)) < 1e-14


def test_a_function_may_change_its_flow(u):
    def wasteful(flow):
        flow.velocity *= 0
        flow.gradient += 1
        flow.strain **= 2
        flow.delta *= 0.1
        return flow.delta**2 * np.sqrt(2 * flow.strain.sum((0, 1)))

    mine = eddykit.run(u, dt=0.01, steps=2, closure=wasteful, kind="viscosity").velocity
    assert distance(mine, eddykit.run(u, dt=0.01, steps=2, model="smagorinsky").velocity) < 1e-13


@pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning")
def test_a_function_knows_the_step(u):
    steps = []
    eddykit.run(u, dt=0.01, steps=1, closure=lambda f: steps.append(f.dt) or 0, kind="viscosity")
    assert steps == [0, 0.01, 0.01, 0.01, 0.01]


def dynamic(flow):
    """Smagorinsky's model with the constant of the Germano identity."""

    def stress(w):
        g = oracle.traceless(gradient(w))
        return oracle.strain_norm(g) * oracle.symmetric(g)

    w, coarse = flow.velocity, flow.test_filter(flow.velocity)
    resolved = flow.test_filter(oracle.outer(w, w)) - oracle.outer(coarse, coarse)
    m = 2 * (flow.test_filter(stress(w)) - 4 * stress(coarse))
    fitted = oracle.contract(resolved, m).mean() / oracle.contract(m, m).mean()
    assert fitted > 0
    return fitted * oracle.strain_norm(flow.gradient)


@pytest.fixture(scope="module")
def cascade():
    start = eddykit.hit_init(n=(18, 16, 12), box=BOX, peak=2, energy=1)
    return eddykit.run(start, nu=0.01, t_end=0.5, model="smagorinsky", cs=0.3).velocity


@pytest.mark.parametrize(
    "flags",
    [
        {},
        dict(dealias="2/3"),
        dict(dealias="phase-shift"),
        dict(test_filter="wavelet"),
        dict(test_filter="wavelet", degree=2),
        dict(scheme="wavelet"),
    ],
)
@pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning")
def test_the_test_filter_is_that_of_the_dynamic_model(cascade, flags):
    mine = eddykit.run(cascade, steps=0, closure=dynamic, kind="viscosity", **flags)
    built_in = eddykit.run(cascade, steps=0, model="dyn-smag", **flags)
    assert distance(mine.history["eps_sgs"], built_in.history["eps_sgs"]) < 1e-11


def test_the_test_filter_takes_any_array_on_the_grid(u):
    flow, values = eddykit.flow(u), np.random.default_rng(0).integers(9, size=(2, 1, 5, 9, 8, 6))
    assert distance(flow.test_filter(values), oracle.Box((9, 8, 6)).test_filter(values)) < 1e-14
    for bad in [u.T, 1j * u, 1.0]:
        with pytest.raises(eddykit.Error, match=r"last three axes are \(9, 8, 6\)"):
            flow.test_filter(bad)


@pytest.mark.parametrize("prefix", ["", "EDDYKIT_SHARED= "])
def test_a_served_function_has_the_test_filter_of_its_run(sh, prefix):
    (sh.folder / "mine.py").write_text(
        "import eddykit; eddykit.serve(lambda flow: flow.test_filter(flow.velocity))"
    )
    flags = f"--test-filter wavelet --closure-cmd '{prefix}python mine.py' --closure-kind force"
    w = sh.field("hit-init --n 8")
    sh.save("u.npy", w)
    loss = sh.history(f"les-step u.npy --nu 0.1 --steps 0 {flags}")["eps_sgs"]
    coarse = oracle.WaveletFilterBox((8, 8, 8), (2 * np.pi,) * 3, 3).test_filter(w)
    assert loss == pytest.approx(-(w * coarse).sum(0).mean(), rel=1e-12)


def test_memory_is_used_again_and_a_late_question_is_refused(u):
    addresses, flows = set(), []

    def note(flow):
        addresses.add(flow.gradient.ctypes.data)
        return 0.1

    eddykit.run(u, steps=10, closure=note, kind="viscosity")
    assert len(addresses) <= 2
    eddykit.run(u, steps=0, closure=lambda flow: flows.append(flow) or 0.1, kind="viscosity")
    with pytest.raises(eddykit.Error, match="flow.detached"):
        _ = flows[0].strain


def test_the_command_may_be_started_many_times_on_other_grids(u):
    fields = [u, eddykit.Field(eddykit.hit_init(n=8), time=2, nu=0.02), u]
    eddykit.save("three.npy", fields)
    ends = eddykit.les_step("three.npy", steps=2, closure=smagorinsky, kind="viscosity")
    for end, expected in zip(
        ends, eddykit.les_step("three.npy", steps=2, model="smagorinsky"), strict=True
    ):
        assert distance(end, expected) < 1e-13
    loss = eddykit.field_export(u, quantity="dissipation", closure=smagorinsky, kind="viscosity")
    assert (
        distance(loss, eddykit.field_export(u, quantity="dissipation", model="smagorinsky")) < 1e-13
    )


def test_an_exception_comes_back_with_its_traceback(sh, u, monkeypatch, tmp_path_factory):
    def fragile(flow):
        return 0.1 / (2 - flow.step)

    monkeypatch.setenv("TMPDIR", str(spare := tmp_path_factory.mktemp("spare")))
    with pytest.raises(ZeroDivisionError) as caught:
        eddykit.run(u, steps=5, closure=fragile, kind="viscosity")
    assert traceback.extract_tb(caught.tb)[-1].name == "fragile" and not sh.names()
    (saved,) = spare.iterdir()
    assert f"resume={str(saved)!r}" in caught.value.__notes__[0]
    resumed = eddykit.run(resume=saved, steps=1, closure=smagorinsky, kind="viscosity")
    assert resumed.history["step"][-1] == 3


@pytest.mark.parametrize("is_served", [False, True])
def test_a_function_sees_the_scalar_at_each_stage(sh, u, is_served):
    # A scalar that only diffuses pushes a fluid along x, which has an exact solution.
    theta = np.broadcast_to(np.sin(np.arange(6) * np.pi / 3), u.shape[1:])
    push = "lambda flow: np.multiply.outer([1, 0, 0], flow.scalar)"
    (sh.folder / "mine.py").write_text(f"import eddykit, numpy as np; eddykit.serve({push})")
    served = dict(closure_cmd=f"{sys.executable} mine.py", closure_kind="force")
    flags = served if is_served else dict(closure=eval(push), kind="force")
    end = eddykit.run(0 * u, nu=0, diffusivity=1, dt=0.01, duration=0.5, scalar=theta, **flags)
    rate = (2 * np.pi / BOX[2]) ** 2
    assert distance(end.velocity[0], theta * (1 - np.exp(-rate / 2)) / rate) < 1e-9


@pytest.mark.parametrize(
    "closure, kind, words",
    [
        (lambda flow: None, "stress", "returned None"),
        (lambda flow: flow.velocity, "stress", r"\(6, 9, 8, 6\)"),
        (lambda flow: flow.gradient, "stress", "not symmetric"),
        (lambda flow: 1j * flow.velocity, "force", "complex"),
        (lambda flow: np.nan, "viscosity", "NaN"),
        (smagorinsky, None, "kind="),
        ("wale", "viscosity", "model="),
    ],
)
def test_a_bad_closure_is_refused(sh, u, closure, kind, words):
    with pytest.raises(eddykit.Error, match=words):
        eddykit.run(u, steps=1, closure=closure, kind=kind)
    assert not sh.names()


def test_a_time_limit_holds_if_it_is_given(u):
    def slow(flow):
        time.sleep(0.5)
        return smagorinsky(flow)

    with pytest.raises(eddykit.ToolError, match="stalled"):
        eddykit.run(u, steps=1, closure=slow, kind="viscosity", closure_timeout=0.2)


@pytest.mark.parametrize("prefix, steps", [("", 3), ("EDDYKIT_SHARED= ", 1)])
def test_serve_makes_a_command(sh, u, prefix, steps):
    eddykit.save("u.npy", u)
    (sh.folder / "mine.py").write_text(SCRIPT)
    mine = sh.field(
        f"les-step u.npy --steps {steps} --closure-cmd '{prefix}python mine.py' --closure-kind viscosity"
    )
    assert sh.said.count("asked at") == 4 * steps + 1 and "asked at 2.0\n" in sh.said
    assert distance(mine, sh.field(f"les-step u.npy --steps {steps} --model smagorinsky")) < 1e-13


@pytest.mark.parametrize("prefix", ["", "EDDYKIT_SHARED= "])
def test_a_served_function_has_the_gradient_of_the_staggered_scheme(sh, u, prefix):
    eddykit.save("u.npy", u)
    (sh.folder / "mine.py").write_text(SCRIPT)
    own = f"--closure-cmd '{prefix}python mine.py' --closure-kind viscosity"
    served = sh.field(f"les-step u.npy --steps 1 --scheme staggered {own}")
    assert "Warning" not in sh.said
    here = eddykit.run(u, steps=1, scheme="staggered", closure=smagorinsky, kind="viscosity")
    assert distance(served, here.velocity) < 1e-13


def test_a_served_function_in_a_plain_pipe_and_one_that_fails(sh, u):
    eddykit.save("u.npy", u)
    (sh.folder / "mine.py").write_text(SCRIPT)
    (answer,) = parse_arrays(sh("EDDYKIT_BOX=3,4,5 python mine.py <u.npy"))
    assert distance(answer, smagorinsky(eddykit.flow(u))) < 1e-14
    (sh.folder / "mine.py").write_text(SCRIPT.replace("flow.delta", "flow.width"))
    sh("les-step u.npy --steps 1 --closure-cmd 'python mine.py' --closure-kind viscosity", status=1)
    assert "AttributeError" in sh.said and "ended before it answered" in sh.said


@pytest.mark.parametrize(
    "line, words",
    [("velocity 3", "multiple of 8"), ("answer 4096 1", "room"), ("hello", "standard error")],
)
def test_a_command_that_breaks_the_shared_protocol_is_told(sh, turbulence, line, words):
    size = len(sh.read("u.npy"))
    command = f"head -c {size} >/dev/null; truncate -s 4096 $EDDYKIT_SHARED; echo share; echo {line}; cat >/dev/null"
    sh.fails(
        f"les-step u.npy --steps 1 --closure-kind viscosity --closure-cmd '{command}'",
        words,
        status=1,
    )


@pytest.mark.parametrize("scheme", ["spectral", "staggered"])
def test_a_flow_filters_and_differentiates_any_array(scheme):
    box, seen = oracle.Box((8, 9, 10), (3, 4, 5)), []
    start = eddykit.hit_init(n=(8, 9, 10), box=(3, 4, 5))
    flags = dict(nu=0.1, steps=0, kind="viscosity", scheme=scheme)
    eddykit.run(start, closure=lambda flow: seen.append(flow.detached()) or 0, **flags)
    flow, values = seen[0], np.random.default_rng(0).normal(size=(2, 8, 9, 10))
    assert flow.scheme == scheme
    assert np.allclose(flow.three_point_filter(values), oracle.smoothed(values))
    assert np.allclose(flow.three_point_filter(values, [2]), oracle.smoothed(values, [-1]))
    for axis in range(3):
        difference = np.roll(values, -1, axis - 3) - np.roll(values, 1, axis - 3)
        exact = {
            "spectral": box.gradient(values)[:, axis],
            "staggered": difference / box.spacing[axis] / 2,
        }
        assert np.allclose(flow.derivative(values, axis), exact[scheme])
    with pytest.raises(eddykit.Error, match="last three axes"):
        flow.derivative(values[..., 1:], 0)
    with pytest.raises(eddykit.Error, match="0, 1 and 2"):
        flow.derivative(values, -1)

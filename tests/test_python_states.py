"""Closures with a memory: checkpoints hold it, and a repeated step does not see itself."""

import zipfile

import numpy as np
import pytest

import eddykit
from conftest import ROOT, blocks

# The pipes of an earlier test may be collected at any time, and are no fault of these.
pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("error", "ignore::ResourceWarning"),
]
SHAPES = {"viscosity": (), "variance": (), "stress": (6,), "force": (3,)}


@pytest.fixture(scope="module")
def u():
    return eddykit.Field(eddykit.hit_init(n=(10, 8, 8), peak=2), nu=0.1)


class Ageing:
    """Remembers every call, and fails at one if it is told to."""

    def __init__(self, kind="viscosity", fails_at=None):
        self.kind, self.fails_at, self.calls = kind, fails_at, []

    def __call__(self, flow):
        self.calls.append((flow.step, flow.stage))
        if self.calls[-1] == self.fails_at:
            raise ZeroDivisionError
        pattern = np.ones(SHAPES[self.kind] + (1, 1, 1)) * flow.velocity[0] ** 2
        return 1e-4 * len(self.calls) * pattern

    def get_state(self):
        return {"calls": np.array(self.calls, int).reshape(-1, 2)}

    def set_state(self, state):
        self.calls = list(map(tuple, state["calls"].tolist()))


@pytest.mark.parametrize("kind", SHAPES)
@pytest.mark.parametrize("flags", [{}, dict(tolerance=1e-6), dict(closure_every="step")])
def test_a_resumed_run_has_the_same_bits(u, kind, flags):
    flags = flags | dict(kind=kind, model="wale")
    whole = eddykit.run(u, steps=5, closure=Ageing(kind), **flags)
    eddykit.run(u, steps=2, closure=Ageing(kind), checkpoint="c.npz", **flags)
    resumed = eddykit.run(resume="c.npz", steps=3, closure=Ageing(kind), **flags)
    assert (resumed.velocity == whole.velocity).all()


@pytest.mark.parametrize("stage", [0, 2])
@pytest.mark.parametrize("flags", [{}, dict(tolerance=1e-6)])
def test_a_closure_that_fails_is_saved_as_it_was_before_the_step(u, stage, flags):
    flags = flags | dict(kind="viscosity", t_end=0.5)
    whole = eddykit.run(u, closure=Ageing(), **flags)
    with pytest.raises(ZeroDivisionError):
        eddykit.run(u, closure=Ageing(fails_at=(2, stage)), checkpoint="c.npz", **flags)
    assert (eddykit.run(resume="c.npz", closure=Ageing(), **flags).velocity == whole.velocity).all()


def test_a_step_that_is_taken_back_leaves_no_trace(u):
    class Jolt(Ageing):
        def __call__(self, flow):
            seen.append(flow.step)
            return super().__call__(flow) + 0.5 * (flow.time > 0.1)

    closure, seen = Jolt(), []
    history = eddykit.run(u, t_end=0.2, tolerance=1e-5, closure=closure, kind="viscosity").history
    steps = int(history["step"][-1])
    assert len(seen) > len(closure.calls)
    assert closure.calls == [divmod(call, 4) for call in range(4 * steps + 1)]


def test_any_array_comes_back_as_it_was_and_none_is_a_pickle(u):
    state = {
        "field": np.arange(24.0).reshape(2, 3, 4).T,
        "gaps": np.array([np.nan, -np.inf, -0.0]),
        "single": np.float32([0.1]),
        "modes": np.array([[1 + 2j, np.nan]]),
        "count": 2**62 + 1,
        "bits": np.array([2**64 - 1], np.uint64),
        "on": True,
        "none": np.empty((2, 0, 3)),
        "a/b@c é": np.array("text"),
    }

    class Keeping:
        def __call__(self, flow):
            return 0.01

        def get_state(self):
            return state

        def set_state(self, given):
            self.given = given

    eddykit.run(u, steps=1, closure=Keeping(), kind="viscosity", checkpoint="c.npz")
    eddykit.run(resume="c.npz", steps=0, closure=(closure := Keeping()).__call__, kind="viscosity")
    assert closure.given.keys() == state.keys()
    for name, value in state.items():
        np.testing.assert_array_equal(closure.given[name], value, strict=True)
    saved = np.load("c.npz", allow_pickle=False)
    assert (saved["outside0_state_field"] == state["field"]).all()
    assert all(name == "run.json" or saved[name].dtype == float for name in saved)


def test_a_closure_that_has_changed_or_forgotten_is_refused(sh, u):
    class Forgetful:
        calls = 0

        def __call__(self, flow):
            self.calls += 1
            return 0.001 * self.calls

    def plain(flow):
        return 0.01

    flags = dict(steps=1, kind="viscosity")
    for saved, resumed in [(Forgetful(), Forgetful()), (Ageing(), plain), (plain, Ageing())]:
        eddykit.run(u, closure=saved, checkpoint="c.npz", **flags)
        with pytest.raises(eddykit.ToolError, match="insist=True"):
            eddykit.run(resume="c.npz", closure=resumed, **flags)
    eddykit.run(resume="c.npz", closure=lambda flow: 0.02, insist=True, **flags)
    eddykit.run(resume="c.npz", closure=lambda flow: 0.01, **flags)
    sh.fails("les-step --resume c.npz --steps 1", "a Python function")


def test_a_state_that_cannot_be_saved_spoils_no_run_and_no_checkpoint(sh, u):
    closure, flags = Ageing(), dict(steps=2, kind="viscosity", checkpoint="c.npz")
    closure.get_state = lambda: {"model": object()}
    with pytest.warns(eddykit.EddykitWarning, match="its model holds object"):
        eddykit.run(u, closure=closure, **flags)
    before = sh.read("c.npz")
    closure.get_state = lambda: 1 / 0
    with pytest.raises(ZeroDivisionError):
        eddykit.run(u, closure=closure, **flags)
    assert sh.read("c.npz") == before


def test_a_checkpoint_of_a_released_function_resumes_in_silence(u, capsys):
    eddykit.run(u, steps=1, closure=lambda flow: 0.01, kind="viscosity", checkpoint="new.npz")
    command = rb'"exec \"$EDDYKIT_PYTHON\" -I -S \"$EDDYKIT_RELAY\" 0 # a'
    with zipfile.ZipFile("new.npz") as new, zipfile.ZipFile("old.npz", "w") as old:
        assert b'"<lambda> # a' in new.read("run.json")
        for name in new.namelist():
            old.writestr(name, new.read(name).replace(b'"<lambda> # a', command))
    eddykit.run(resume="old.npz", steps=1, closure=lambda f: 0.01, kind="viscosity", progress=True)
    assert "changes" not in capsys.readouterr().err


def test_the_manuals_lagrangian_model_is_short_and_close_to_the_dynamic_one():
    (code,) = (block for block in blocks("docs/python.md") if "class Lagrangian" in block)
    assert len(code.splitlines()) < 30
    exec(code, names := {"np": np, "eddykit": eddykit})
    start = eddykit.hit_init(n=16, peak=2, energy=1)
    start = eddykit.run(start, nu=0.005, t_end=1, model="dyn-smag").velocity
    mine = eddykit.run(start, duration=1.5, closure=names["Lagrangian"](), kind="viscosity")
    built_in = eddykit.run(start, duration=1.5, model="dyn-smag")
    # Both fit the same identity, one along paths and the other over the box.
    assert 0.5 < mine.history["eps_sgs"][-1] / built_in.history["eps_sgs"][-1] < 2


def test_a_served_closure_resumes_with_its_state(sh, turbulence):
    (sh.folder / "mine.py").write_text(
        "import eddykit\nfrom test_python_states import Ageing\neddykit.serve(Ageing())"
    )
    closure = f"--closure-cmd 'PYTHONPATH={ROOT}/tests python mine.py' --closure-kind viscosity"
    sh(f"les-step u.npy --steps 2 {closure} --checkpoint c.npz")
    resumed = sh(f"les-step --resume c.npz --steps 2 {closure}")
    assert not sh.said and resumed == sh(f"les-step u.npy --steps 4 {closure}")

"""The Python package's runs and tools, against the same commands in a shell."""

import os
import pickle
import signal
import sys
import time
import tomllib

import numpy as np
import pytest

import eddykit
from conftest import ROOT, TOOLS, parse_table

pytestmark = pytest.mark.usefixtures("here")
ENDLESS = dict(forcing=1, model="wale", steps=10**9, threads=1)


@pytest.mark.filterwarnings("ignore:hit-init. the field is not isotropic")
def test_a_run_is_that_of_the_tool_and_keeps_time_and_box(sh):
    flags = "--model clark+smagorinsky --set smagorinsky.cs=0.2 --bands 4,6"
    sh(
        "hit-init --n 8,10,12 --box 1,2,3 -o u.npy; les-step u.npy --nu 0.01 --t0 -1 --t-end -0.9 -o a.npy"
    )
    sh(f"les-step a.npy {flags} --duration 0.1 --history h.csv -o b.npy")
    with pytest.warns(eddykit.EddykitWarning, match="under-resolved"):
        first = eddykit.run(
            eddykit.hit_init(n=[8, 10, 12], box=(1, 2, 3)), nu=0.01, t0=-1, t_end=-0.9
        )
    result = eddykit.run(
        first.velocity,
        model="clark+smagorinsky",
        set={"smagorinsky.cs": np.float64(0.2)},
        bands=np.array([4, 6]),
        duration=0.1,
        project=False,
    )
    assert isinstance(result.velocity, np.ndarray) and (result.velocity == sh.load("b.npy")).all()
    assert (result.velocity.time, result.velocity.nu, result.velocity.box) == (
        -0.8,
        0.01,
        (1, 2, 3),
    )
    np.testing.assert_equal(dict(result.history), parse_table(sh.read("h.csv").decode()))


def test_arrays_stand_for_files_and_outputs_can_be_kept(sh, turbulence):
    theta = sh.save("s.npy", turbulence[0])
    sh("les-step u.npy --model wale --steps 2 --scalar s.npy --scalar-output t.npy -o v.npy")
    turned = np.transpose(turbulence, (3, 2, 1, 0))
    result = eddykit.run(
        turned,
        axes="zyx",
        nu=0.01,
        t0=0.5,
        model="wale",
        steps=2,
        scalar=theta.T,
        output="w.npy",
        history="h.csv",
    )
    assert (result.scalar == sh.load("t.npy")).all() and sh.read("w.npy") == sh.read("v.npy")
    assert list(parse_table(sh.read("h.csv").decode())["step"]) == [0, 1, 2]


def test_snapshots_come_with_their_times(sh, turbulence):
    sh("les-step u.npy --model wale --duration 0.3 --every 0.1 --snapshots s -o end.npy")
    running = eddykit.snapshots("u.npy", model="wale", duration=0.3, every=0.1)
    with pytest.raises(eddykit.Error, match="not reached its end"):
        _ = running.result
    for got, path in zip(running, sorted((sh.folder / "s").glob("*.npy")), strict=True):
        assert (got == np.load(path)).all() and got.time == eddykit.load(path).time
    assert (running.result.velocity == sh.load("end.npy")).all()
    assert [u.time for u in eddykit.snapshots("u.npy", model="wale", t_end=1, at=[0.9, 0.6])] == [
        0.6,
        0.9,
    ]


def test_the_run_waits_for_the_loop_and_stops_with_it(sh):
    for count, _ in enumerate(
        eddykit.snapshots(
            eddykit.hit_init(n=16), nu=0.01, dt=0.01, every=0.01, history="h.csv", **ENDLESS
        )
    ):
        time.sleep(0.1)
        if count == 2:
            break
    assert len(eddykit.load_table("h.csv")["t"]) == 3
    # The history takes its name only as the tool ends.
    assert sh.names() == ["h.csv"]


@pytest.mark.parametrize("closure", ["", "closure=lambda flow: 0.01, kind='viscosity',"])
@pytest.mark.parametrize("checkpoint", [None, "c.npz"])
def test_an_interrupt_stops_the_run_cleanly(sh, turbulence, closure, checkpoint):
    (sh.folder / "run.py").write_text(
        "import eddykit, signal; signal.signal(signal.SIGINT, signal.default_int_handler)\n"
        f"eddykit.run('u.npy', {closure} checkpoint={checkpoint!r}, progress=True, **{ENDLESS})"
    )
    process = sh.start(f"TMPDIR={sh.folder} exec python run.py")
    assert "░ step" in os.read(process.stderr.fileno(), 1000).decode()
    process.send_signal(signal.SIGINT)
    said = process.communicate(timeout=60)[1].decode()
    assert "KeyboardInterrupt" in said and ("resume='c.npz'" in said) == bool(checkpoint)
    assert set(sh.names()) == {"run.py", "u.npy", "u.npy.json", checkpoint} - {None}
    if checkpoint:
        again = dict(closure=lambda flow: 0.01, kind="viscosity") if closure else {}
        resumed = eddykit.run(resume="c.npz", steps=1, **again)
        steps = len(resumed.history["t"]) - 1
        direct = eddykit.run("u.npy", forcing=1, model="wale", steps=steps, threads=1, **again)
        assert steps > 1 and (resumed.velocity == direct.velocity).all()


@pytest.mark.parametrize(
    "flags, words, status",
    [
        (dict(model="smag", steps=1), "dyn-smag", 2),
        (dict(t_edn=1), "try t_end=", 2),
        (dict(cfl=-1, steps=1), "for cfl=: give", 2),
        (dict(model=["wale", "amd"], steps=1), "wale,amd", 2),
        (dict(steps=1, variance=np.ones((5, 5))), "^les-step: variance: ", 2),
        (dict(steps=1, history="u.npy"), "would be lost", 2),
        (dict(dt=50, steps=100), "^les-step: ", 1),
    ],
)
@pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning")
def test_a_tools_error_is_an_exception(turbulence, flags, words, status):
    with pytest.raises(eddykit.ToolError, match=words) as caught:
        eddykit.run("u.npy", **flags)
    assert caught.value.status == status


def test_a_closures_own_text_is_never_taken_for_a_message_of_the_tool(turbulence, capfd):
    flags = dict(closure_cmd="printf 'x: warning: y\\n{\"half' >&2; exit 3", closure_kind="force")
    with pytest.raises(eddykit.ToolError, match="^les-step: closure_cmd= .* status: 3"):
        eddykit.run("u.npy", steps=1, **flags)
    assert capfd.readouterr().err == 'x: warning: y\n{"half'
    with pytest.warns(eddykit.EddykitWarning, match="^les-step: the run ended before the snapshot"):
        eddykit.run("u.npy", steps=1, model="wale", snapshots="s", at=9)


def test_every_tool_is_a_function(sh, turbulence):
    assert {tool.replace("-", "_") for tool in TOOLS} <= set(dir(eddykit))
    assert not hasattr(eddykit, "python") and "basis:" in eddykit.spectrum.__doc__
    u = eddykit.load("u.npy")
    np.testing.assert_equal(
        dict(eddykit.spectrum(u, transfer=True)), sh.table("spectrum u.npy --transfer")
    )
    assert eddykit.field_diff(2 * u, u)["distance"] == pytest.approx(1)
    first, second = eddykit.field_filter([u, -u], n=8)
    assert (first == sh.field("field-filter u.npy --n 8")).all() and (second == -first).all()
    assert second.time == 0.5
    assert eddykit.noise_modes(n=8, gamma=0.1, band=(1, 1)).shape[1:] == (3, 8, 8, 8)
    assert eddykit.les_step(u, steps=1, dry_run=True)["grid"] == [12, 16, 10]
    assert eddykit.field_export(u, quantity=["q", "pressure"], output="a.vti") is None
    assert b"pressure" in sh.read("a.vti")
    history = eddykit.run(u, model="wale", steps=3).history
    scores = eddykit.les_score(history, history, reference=history, label=["=a,b", "64"])
    assert list(scores["run"]) == ["=a,b", "64"] and not scores["energy_error"].any()


def test_a_field_keeps_its_description():
    u = eddykit.Field(np.ones((3, 4, 4, 4)), time=1, nu=0.1, box=2)
    for derived in [2 * u, u[0], u.astype("f4"), (u**2).sum(axis=0), pickle.loads(pickle.dumps(u))]:
        assert (derived.time, derived.nu, derived.box) == (1, 0.1, (2, 2, 2))
    assert type(u.mean()) is np.float64 and type(u.mean(axis=(1, 2))) is np.ndarray


def test_the_versions_agree():
    cargo = tomllib.loads((ROOT / "Cargo.toml").read_text())["workspace"]["package"]["version"]
    assert (
        eddykit.__version__ == cargo
        and f"\nversion: {cargo}\n" in (ROOT / "CITATION.cff").read_text()
    )


def test_only_numpy_is_needed(sh):
    sh(
        f"""{sys.executable} -c 'import sys, eddykit; assert not {{"matplotlib", "h5py", "scipy"}} & set(sys.modules)'"""
    )

"""--closure-cmd: closures of four kinds from another program, and sums of closures."""

import numpy as np
import pytest

from conftest import MODELS, ROOT, distance
from oracle import Box


def outside(kind, expression):
    return (
        f"""--closure-kind {kind} --closure-cmd 'python {ROOT}/tests/answering.py "{expression}"'"""
    )


SMAGORINSKY = f"--closure-kind viscosity --closure-cmd 'python {ROOT}/scripts/smagorinsky.py'"
CLARK_STRESS = "packed(sum(box.spacing[k] ** 2 / 12 * outer(g[:, k], g[:, k]) for k in range(3)))"
CLARK = outside("stress", CLARK_STRESS)
FRICTION = outside("force", "0.02 * box.divergence(g)")
PAIRS = {
    "viscosity": (SMAGORINSKY, "--model smagorinsky"),
    "stress": (CLARK, "--model clark"),
    "force": (FRICTION, "--nu 0.03"),
    "sum": (f"--model cusp {CLARK} {SMAGORINSKY}", "--model cusp+clark+smagorinsky"),
}


@pytest.mark.parametrize("name", PAIRS)
def test_a_closure_in_numpy_equals_the_built_in_one(sh, turbulence, name):
    sh("field-export u.npy --quantity q -o s.npy")
    plain = "les-step u.npy --dt 0.01 --steps 4 --forcing 0.2"
    extras = {
        "--scalar s.npy --diffusivity 0.01 --scalar-output end.npy": 1e-13,
        "--precision f32": 1e-6,
    }
    # The wavelet scheme's own viscosity is that of its splines, which no force equals.
    extras |= {} if name == "force" else {"--scheme wavelet": 1e-13}
    for extra, tolerance in extras.items():
        (ours, our_scalar), (theirs, their_scalar) = (
            (sh.field(f"{plain} {extra} {flags}"), sh.load("end.npy")) for flags in PAIRS[name]
        )
        assert distance(ours, theirs) < tolerance and distance(our_scalar, their_scalar) < tolerance
        assert distance(ours, sh.field(f"{plain} {extra}")) > 1e-4


@pytest.mark.parametrize("name", ["viscosity", "stress", "sum"])
def test_field_export_takes_a_command(sh, turbulence, name):
    ours, theirs = (
        sh.field(f"field-export u.npy --quantity dissipation {flags}") for flags in PAIRS[name]
    )
    assert distance(ours, theirs) < 1e-12


def test_a_viscosity_gets_the_steps_of_the_built_in_model(sh, turbulence):
    ours, theirs = (sh.history(f"les-step u.npy --steps 5 {flags}") for flags in PAIRS["viscosity"])
    assert all(np.allclose(ours[name], theirs[name], rtol=1e-12, atol=0) for name in theirs)


def test_the_trace_of_a_stress_has_no_effect(sh, turbulence):
    padded = outside("stress", f"{CLARK_STRESS} + packed(IDENTITY * 50 * w[0] ** 2)")
    ours, theirs = (sh.field(f"les-step u.npy --steps 4 {flags}") for flags in [padded, CLARK])
    assert distance(ours, theirs) < 1e-12


def test_a_force_sees_the_time_of_each_stage(sh):
    """Runge-Kutta integrates a cubic exactly, and a frozen answer only by its left ends."""
    sh.save("rest.npy", np.zeros((3, 4, 5, 6)))
    force = outside("force", "0 * w + time ** 3")
    command = f"les-step rest.npy --nu 0 --t0 1 --dt 0.5 --t-end 2 {force}"
    assert np.allclose(sh.field(command), (2**4 - 1) / 4, rtol=1e-14)
    assert np.allclose(sh.field(f"{command} --closure-every step"), (1 + 1.5**3) / 2, rtol=1e-14)


def test_a_variance_tensor_can_be_asked_at_every_stage(sh, turbulence):
    """It is then of fourth order in time, where a frozen one is of first order."""
    tensor = outside("variance", "0.05 * (w**2).sum(0)")
    for every, order in [("step", 1), ("stage", 4)]:
        a, b, c = (
            sh.field(
                f"les-step u.npy --dt {0.04 / n} --steps {2 * n} {tensor} --closure-every {every}"
            )
            for n in [1, 2, 4]
        )
        assert abs(np.log2(distance(a, b) / distance(b, c)) - order) < 0.3


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize(
    "kind, expression",
    [
        ("force", "0.5 * box.divergence(g)"),
        ("stress", "packed(-symmetric(g))"),
        ("viscosity", "0.5 + 0 * w[0]"),
    ],
)
def test_the_adaptive_step_allows_for_a_stiff_closure(sh, kind, expression, every):
    """Each is a viscosity of 0.5, which needs a step five times shorter than the vortex does."""
    sh("tg-init --n 16 -o u.npy")
    command = f"les-step u.npy --nu 0 --t-end 1 {outside(kind, expression)} --closure-every {every}"
    end = sh.field(f"{command} --history h.csv")
    assert distance(end, sh.field("les-step u.npy --nu 0.5 --t-end 1")) < (
        0.05 if every == "step" else 1e-5
    )
    assert "warning" not in sh.said and sh.read("h.csv").count(b"\n") < 110


@pytest.mark.parametrize(
    "expression, every", [("-0.5 * w", "stage"), ("0.1 * random.normal(size=w.shape)", "step")]
)
def test_a_gentle_force_leaves_the_step_long(sh, turbulence, expression, every):
    forced, plain = (
        sh.history(f"les-step u.npy --steps 8 {flags}")["dt"]
        for flags in [f"{outside('force', expression)} --closure-every {every}", ""]
    )
    assert forced[2:].min() > 0.7 * plain[2:].min()


def test_a_force_starts_a_flow_from_rest(sh):
    sh.save("rest.npy", np.zeros((3, 8, 8, 8)))
    force = outside("force", "20 * box.random()")
    command = f"les-step rest.npy --nu 0.01 --t-end 0.3 {force}"
    assert distance(sh.field(command), sh.field(f"{command} --dt 0.005")) < 0.02


@pytest.mark.parametrize("kind, expression", [("force", "2 * w"), ("viscosity", "-2 + 0 * w[0]")])
def test_energy_that_rightly_grows_is_no_blow_up(sh, kind, expression):
    """A shear wave with k = 1 grows as exp(2t)."""
    box = Box((4, 4, 4))
    w = sh.save("w.npy", np.array([np.sin(box.x[1]), 0 * box.x[0], 0 * box.x[0]]))
    history = sh.history(f"les-step w.npy --nu 0 --dt 0.05 --t-end 1.5 {outside(kind, expression)}")
    assert np.isclose(history["energy"][-1], np.exp(6) * (w**2).sum(0).mean() / 2, rtol=1e-4)
    assert np.allclose(history["eps_sgs"], -4 * history["energy"], rtol=1e-12) and not sh.said


def test_a_force_that_starts_from_zero_is_not_stepped_over(sh):
    """The shear wave's amplitude is the integral of sin t."""
    sh.save("rest.npy", np.zeros((3, 8, 8, 8)))
    force = outside("force", "np.sin(time) * np.array([np.sin(box.x[1]), 0 * w[0], 0 * w[0]])")
    history = sh.history(f"les-step rest.npy --nu 0 --t-end 10 {force}")
    assert np.isclose(history["energy"][-1], (1 - np.cos(10)) ** 2 / 4, rtol=0.01)
    frozen = f"les-step rest.npy --nu 0 --t-end 5.1 {force} --closure-every step"
    sh.fails(frozen, "give --dt", status=1)


@pytest.mark.parametrize("every, tolerance", [("stage", 0.01), ("step", 0.05)])
def test_the_adaptive_step_allows_for_a_stiff_sponge(sh, turbulence, every, tolerance):
    command = f"les-step u.npy --duration 0.3 {outside('force', '-200 * w * (box.x[2] == 0)')}"
    assert (
        distance(sh.field(f"{command} --closure-every {every}"), sh.field(f"{command} --dt 0.003"))
        < tolerance
    )


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize("expression", ["2 * box.divergence(g)", "-60 * w"])
def test_a_step_too_long_for_a_force_is_a_blow_up(sh, turbulence, every, expression):
    command = (
        f"les-step u.npy --dt 0.05 --steps 4 {outside('force', expression)} --closure-every {every}"
    )
    sh.fails(command, "--dt", status=1)
    sh.fails(f"{command} --insist", "blew up", "--dt", status=1)


@pytest.mark.parametrize("every", ["stage", "step"])
def test_a_sum_resumes_bit_for_bit(sh, turbulence, every):
    commands = f"{FRICTION} {CLARK} {SMAGORINSKY} --closure-every {every}"
    whole = sh(f"les-step u.npy --model temporal+spatial {commands} --steps 6")
    sh(f"les-step u.npy --model temporal+spatial {commands} --steps 3 --checkpoint c.npz")
    sh.fails(f"les-step --resume c.npz --steps 3 {FRICTION}", "again")
    assert sh(f"les-step --resume c.npz --steps 3 {commands}") == whole
    sh(f"les-step --resume c.npz --steps 3 {CLARK} {FRICTION} {SMAGORINSKY}", status=2)
    assert "the saved run's closure gives a force" in sh.said


FAULTS = {
    "0 * w": "shape",
    "np.nan * w[0]": "NaN",
    "w[0, 1:]": "grid",
    "1 // 0": "exit status: 1",
    "sleep(1000)": "stalled",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_within_a_step_leaves_a_sound_checkpoint(sh, turbulence, fault):
    sound = "0.01 * w[0] ** 2"
    faulty = outside("viscosity", f"{fault} if step == stage == 2 else {sound}")
    timeout = "3s" if FAULTS[fault] == "stalled" else "60s"
    sh(
        f"les-step u.npy --steps 4 {faulty} --closure-timeout {timeout} --checkpoint c.npz",
        status=1,
    )
    last_line = sh.said.splitlines()[-1]
    assert FAULTS[fault] in last_line and "saved at step 2 for --resume c.npz" in last_line
    mended = outside("viscosity", sound)
    assert sh(f"les-step --resume c.npz --steps 2 {mended}") == sh(
        f"les-step u.npy --steps 4 {mended}"
    )


def test_a_command_that_leaves_its_process_group_is_not_waited_for(sh, turbulence):
    """It holds both pipes until the test lets it go, which is after les-step has ended."""
    holder = (
        'setsid sh -c "while [ ! -e released ] && [ -e u.npy ]; do sleep 0.1; done" 2>/dev/null'
    )
    command = f"timeout 60 les-step u.npy --steps 1 --variance-cmd '{holder}' --closure-timeout 0.5"
    try:
        sh.fails(command, "stalled", status=1)
    finally:
        sh("touch released")


def test_a_stress_given_as_a_variance_is_sent_to_its_own_kind(sh, turbulence):
    sh.fails(
        f"les-step u.npy --steps 1 {outside('variance', 'packed(symmetric(g))')}",
        "--closure-kind stress",
        status=1,
    )


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--closure-cmd cat", "--closure-kind"),
        ("--closure-kind force", "--closure-cmd"),
        ("--closure-every step", "--closure-cmd"),
        ("--model wale+wale", "twice"),
        ("--model wale+vreman --cs 0.2", "wale.cs"),
        ("--model cusp --set cs=0.2", "smagorinsky"),
        ("--model cusp --set hieght=2", "choose from height, power"),
        ("--model cusp --set height=-1", "zero or more"),
        ("--model cusp --set height=nan", "zero or more"),
        ("--model wale --cs 0.1 --set cs=0.2", "two values"),
        ("--model opt-ss --iterations 3 --set weight=2", "iterations"),
    ],
)
def test_closure_flags_that_make_no_sense_are_refused(sh, turbulence, flags, words):
    sh.fails(f"les-step u.npy --steps 1 {flags}", words)


def test_every_listed_constant_acts_and_has_the_default_that_is_listed(sh, turbulence):
    blocks = sh("les-step --list-models").decode().split("\n\n")[1:]
    assert [block.split()[0] for block in blocks] == MODELS
    # Only a patchy field calls for all the terms of blend.
    x, y, _ = Box((12, 16, 10)).x
    sh.save("patchy.npy", Box((12, 16, 10)).project(turbulence * np.exp(np.cos(x) + np.cos(y) - 1)))
    for block in blocks[1:]:
        assert "formula: " in block and "source: " in block
        command = f"les-step patchy.npy --nu 1e-3 --steps 3 --model {block.split()[0]}"
        for listed in (line.split()[1][:-1] for line in block.splitlines() if "--set" in line):
            name, default = listed.split("=")
            scheme = "staggered" if "second order" in block and name[1:] == "2" else "spectral"
            command = f"{command.split(' --scheme')[0]} --scheme {scheme}"
            plain = sh(command)
            assert default == "auto" or sh(f"{command} --set {listed}") == plain
            changed = sh(
                f"{command} --set {name}={dict(tolerance=1e-4, spectrum='inner', a=2).get(name, 5)}"
            )
            # The channel's tests show what the damping does at a wall.
            assert (changed == plain) == (name == "damping"), listed


def test_a_constant_cannot_change_on_a_restart(sh, turbulence):
    sh("les-step u.npy --model cusp+amd --set height=3 --steps 1 --checkpoint c.npz")
    sh("les-step --resume c.npz --model cusp+amd --set height=3.0,power=16,c=1/12 --steps 1")
    sh.fails("les-step --resume c.npz --set height=4 --steps 1", "contradicts")
    sh.fails("les-step --resume c.npz --model cusp --steps 1", "contradicts", "cusp+amd")

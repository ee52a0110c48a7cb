"""--tolerance: a step that is chosen from its own error."""

import warnings

import numpy as np
import pytest

import eddykit
from conftest import MODELS, distance
from oracle import Box

BOX = Box((8, 8, 8))
# A shear wave, which advection leaves alone, so that each force below has an exact solution.
WAVE = np.multiply.outer([1, 0, 0], np.sin(BOX.x[2]))
OTHER = np.multiply.outer([0, 1, 0], np.sin(BOX.x[2]))


def run(start, force, tolerance, kind="force", **flags):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", ResourceWarning)
        return eddykit.run(
            start, nu=0, t_end=1, tolerance=tolerance, closure=force, kind=kind, **flags
        )


FORCES = {
    "stiff": (WAVE, lambda flow: -2000 * (flow.velocity - OTHER), OTHER),
    "rotating": (
        WAVE,
        lambda flow: -2 * np.cross([0, 0, 20], flow.velocity, axis=0),
        np.cos(40) * WAVE - np.sin(40) * OTHER,
    ),
    "quick": (
        WAVE,
        lambda flow: 50 * np.cos(200 * flow.time) * OTHER,
        WAVE + np.sin(200) / 4 * OTHER,
    ),
    "quick and weak, on a steady one": (
        WAVE,
        lambda flow: (1 + np.cos(300 * flow.time)) * OTHER,
        WAVE + (1 + np.sin(300) / 300) * OTHER,
    ),
    "quick, from rest": (
        0 * WAVE,
        lambda flow: np.sin(30 * flow.time) ** 2 * WAVE,
        (0.5 - np.sin(60) / 120) * WAVE,
    ),
    "sudden, from rest": (0 * WAVE, lambda flow: (flow.time > 0.3) * WAVE, 0.7 * WAVE),
    "uniform": (
        0 * WAVE + 1,
        lambda flow: np.cos(50 * flow.time) + 0 * WAVE,
        0 * WAVE + 1 + np.sin(50) / 50,
    ),
}


@pytest.mark.parametrize("name", FORCES)
def test_it_follows_a_force_that_it_knows_nothing_of(name):
    start, force, expected = FORCES[name]
    for tolerance in [1e-4, 1e-5]:
        result = run(start, force, tolerance)
        # The errors of the steps can at worst add up.
        assert distance(result.velocity, expected) < min(40, len(result.history["t"])) * tolerance


def test_it_follows_a_quick_viscosity_and_a_frozen_force():
    viscous = run(WAVE, lambda flow: 0.1 * np.sin(100 * flow.time) ** 2, 1e-6, "viscosity")
    assert distance(viscous.velocity, np.exp(-0.05 + 0.1 * np.sin(200) / 400) * WAVE) < 1e-5
    # Freezing is first order, so the error falls as the square root of the tolerance.
    frozen = run(WAVE, lambda flow: -3 * flow.velocity, 1e-5, closure_every="step")
    assert distance(frozen.velocity, np.exp(-3) * WAVE) < 5 * 1e-5**0.5


def test_the_error_falls_with_the_tolerance_at_fourth_order(sh, turbulence):
    command = "les-step u.npy --model smagorinsky --duration 2"
    exact, errors, counts = sh.field(f"{command} --dt 0.002"), [], []
    for tolerance in [1e-4, 1e-6, 1e-8]:
        errors.append(distance(sh.field(f"{command} --tolerance {tolerance}"), exact) / tolerance)
        counts.append(len(sh.history(f"{command} --tolerance {tolerance}")["t"]))
    assert max(errors) < 20 and 2.5 < counts[2] / counts[1] < 3.5


def test_an_les_stays_within_a_cfl_number_however_smooth_it_is(sh):
    sh.save("w.npy", WAVE)
    command = "les-step w.npy --nu 0 --steps 12"
    closure = "--model smagorinsky --cs 1e-4"
    longest = sh.history(f"{command} {closure} --tolerance 1e-3")["dt"].max()
    assert longest == pytest.approx(sh.history(f"{command} {closure} --cfl 1.2")["dt"].max())
    assert sh.history(f"{command} --tolerance 1e-3")["dt"].max() > 2 * longest


def test_a_scalars_error_counts_too(sh):
    sh.save("w.npy", 0 * WAVE)
    sh.save("s.npy", 100 + np.sin(3 * BOX.x[0]))
    flags = "--scalar s.npy --diffusivity 0.5 --scalar-output - -o /dev/null"
    end = sh.field(f"les-step w.npy --nu 0 {flags} --t-end 1 --tolerance 1e-8")
    assert distance(end - 100, np.exp(-4.5) * np.sin(3 * BOX.x[0])) < 1e-6


def test_phase_shifting_keeps_its_long_steps_and_its_accuracy(sh):
    sh("tg-init --n 32 | les-step --re 200 --t-end 4 --dealias phase-shift -o u.npy")
    command = "les-step u.npy --t-end 6 --dealias phase-shift"
    fine = sh.field(f"{command} --dt 0.01")
    assert distance(sh.field(f"{command} --tolerance 1e-3"), fine) < distance(
        sh.field(command), fine
    )
    counts = [len(sh.history(f"{command} {step}")["t"]) for step in ["--tolerance 1e-3", ""]]
    assert counts[0] < 1.5 * counts[1]


RUNS = [f"--model {model}" for model in MODELS] + [
    "--hold-energy --model cusp --dealias phase-shift --precision f32",
    "--linear-forcing 0.1 --scheme wavelet --rotation 0,5,0 --body-force u.npy",
    "--scalar <(field-export u.npy --quantity q) --forcing 0.1",
]


@pytest.mark.parametrize("flags", RUNS)
def test_a_restart_changes_no_bit(sh, turbulence, flags):
    command = f"les-step u.npy {flags} --tolerance 1e-5"
    whole = sh(f"{command} --steps 14 --history h.csv; cat h.csv")
    sh(f"{command} --steps 8 --checkpoint c.npz -o /dev/null")
    assert sh("les-step --resume c.npz --steps 6 --history h.csv; cat h.csv") == whole


def test_threads_change_no_bit(sh):
    command = "hit-init --n 40 | les-step --nu 0.01 --model dyn-smag --tolerance 1e-5 --steps 8"
    assert sh(f"{command} --threads 1") == sh(f"{command} --threads 3")


def test_a_step_that_is_taken_again_leaves_no_trace_in_a_restart(here):
    def kick(flow):
        asked.append((flow.step, flow.stage))
        return -300 * (flow.time > 0.05) * (flow.velocity - OTHER)

    asked, flags = [], {"closure": kick, "kind": "force"}
    whole = eddykit.run(WAVE, nu=0.01, tolerance=1e-5, steps=40, **flags)
    assert len(asked) > len(set(asked))
    eddykit.run(WAVE, nu=0.01, tolerance=1e-5, steps=15, checkpoint="c.npz", **flags)
    resumed = eddykit.run(None, resume="c.npz", steps=25, **flags)
    assert np.array_equal(resumed.velocity, whole.velocity)


def test_a_closure_with_a_memory_sees_each_state_once(sh, turbulence):
    command = "les-step u.npy --tolerance 1e-5 --duration 0.5"
    history = sh.history(f"{command} --variance-cmd 'tee seen.npy | var-tensor --model temporal'")
    seen = sh.table("energy seen.npy")["energy"]
    assert np.allclose(seen, history["energy"], rtol=1e-13)


def test_output_times_are_hit_and_cost_at_most_two_steps_each(sh, turbulence):
    command = "les-step u.npy --t-end 3 --tolerance 1e-4"
    times = sh.history(f"{command} --snapshots d --at 1,1.0001,2")["t"]
    assert {1, 1.0001, 2, 3} <= set(times) and len(times) <= len(sh.history(command)["t"]) + 6


def test_a_restart_may_change_how_the_step_is_chosen(sh, turbulence):
    sh("les-step u.npy --dt 0.001 --steps 2 --checkpoint c.npz -o /dev/null")
    resume = "les-step --resume c.npz --checkpoint c.npz --steps 6"
    assert sh.history(f"{resume} --tolerance 1e-4")["dt"][-1] > 0.01 and "changes" in sh.said
    assert sh.history(f"{resume} --dt 0.002")["dt"][-1] == 0.002


def test_a_tolerance_that_cannot_be_met_is_refused(sh, turbulence):
    sh.save("s.npy", turbulence[0])
    for flags, words in [
        ("--tolerance 1e-4 --dt 0.1", "--dt"),
        ("--tolerance 1e-4 --cfl 1", "--cfl"),
        ("--tolerance 0", "above zero"),
        ("--tolerance 2", "below 1"),
        ("--tolerance 1e-8 --precision f32", "round-off"),
        ("--tolerance 1e-4 --stochastic", "draws"),
        ("--tolerance 1e-4 --scalar s.npy --noise u.npy", "draws"),
    ]:
        sh.fails(f"les-step u.npy --steps 1 {flags}", words)


def test_a_run_whose_closure_fails_on_a_new_state_is_saved_before_that_step(here):
    def drag(flow):
        if (flow.step, flow.stage) == failure:
            raise RuntimeError("mine")
        return -30 * flow.velocity

    failure, flags = None, {"closure": drag, "kind": "force"}
    whole = eddykit.run(WAVE, nu=0.01, tolerance=1e-5, steps=16, **flags)
    failure = (12, 0)
    with pytest.raises(RuntimeError, match="mine"):
        eddykit.run(WAVE, nu=0.01, tolerance=1e-5, steps=16, checkpoint="c.npz", **flags)
    failure = None
    resumed = eddykit.run(None, resume="c.npz", steps=5, **flags)
    assert np.array_equal(resumed.velocity, whole.velocity)

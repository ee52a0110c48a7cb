"""Offsets change neither the count of steps nor the verdict on a run; nor is memory misjudged."""

import json
import re

import numpy as np
import pytest

from conftest import MODELS, Shell
from oracle import Box


@pytest.mark.parametrize("start", [0, -3e7, 1.7e9, 1e11])
@pytest.mark.parametrize("step", ["--dt 0.01", "--dt 0.007", ""])
def test_a_late_start_takes_the_same_steps(sh, start, step):
    sh("tg-init --n 8 -o u.npy")
    command = f"les-step u.npy --nu 0.1 {step} --duration 7 --snapshots - --every 0.7 -o /dev/null"
    late, early = (
        sh.table(f"{command} --t0 {t0} --history h.csv >/dev/null; cat h.csv") for t0 in [start, 0]
    )
    assert len(late["t"]) == len(early["t"])
    assert not step or len(late["t"]) == 1 + round(7 / float(step.split()[1]))


def test_a_step_below_the_clocks_last_digit_is_refused(sh):
    sh.fails("tg-init --n 8 | les-step --nu 0.1 --t0 1e17 --dt 0.01 --steps 1", "--t0 0")


@pytest.mark.parametrize("scale", [1, 1e-25])
def test_an_unstable_run_is_stopped_in_any_units_and_any_frame(sh, scale):
    """The mean flow holds nearly all of the energy, and is what makes the step too long."""
    sh.save(
        "w.npy", scale * (0.01 * Box((16, 16, 16)).random() + np.reshape([30, 0, 0], (3, 1, 1, 1)))
    )
    sh.fails(
        f"les-step w.npy --nu 0 --dt {0.016 / scale} --steps 6 --insist",
        "blew up",
        "energy",
        status=1,
    )


def test_in_single_precision_a_mean_flow_hides_no_instability(sh, turbulence):
    sh.save("w.npy", turbulence + np.reshape([3000, 0, 0], (3, 1, 1, 1)))
    sh.fails(
        "les-step w.npy --nu 0 --precision f32 --dt 0.00022 --steps 10 --insist",
        "blew up",
        status=1,
    )


def test_a_mean_flow_does_not_make_the_steps_damp_the_turbulence(sh, turbulence):
    sh.save("still.npy", turbulence)
    sh.save("w.npy", turbulence + np.reshape([30, 0, 0], (3, 1, 1, 1)))
    still, swept = (
        sh.history(f"les-step {start} --nu 0.01 --t-end 0.5")["enstrophy"][-1]
        for start in ["still.npy --dt 0.01", "w.npy"]
    )
    assert swept == pytest.approx(still, rel=3e-3)


def test_an_unstable_scalar_is_stopped_whatever_its_offset(sh, turbulence):
    sh.save("s.npy", 1e6 + turbulence[0])
    command = (
        "les-step u.npy --dt 0.02 --steps 12 --scalar s.npy --scalar-output end.npy --diffusivity 2"
    )
    sh.fails(f"{command} --insist", "blew up", "scalar", status=1)


def test_a_raw_drift_may_raise_a_scalars_variance(sh):
    """With a = θ = exp(2 cos x), the drift gathers the scalar where it is largest."""
    sh.save("a.npy", np.exp(2 * np.cos(Box((32, 4, 4)).x[0])))
    sh.save("rest.npy", np.zeros((3, 32, 4, 4)))
    history = sh.history(
        "les-step rest.npy --nu 0 --variance a.npy --scalar a.npy --drift raw --t-end 2"
    )
    assert (
        history["scalar_square"][-1] > 1.5 * history["scalar_square"][0] and "warn" not in sh.said
    )


def test_an_instability_that_has_only_begun_ends_the_run(sh, turbulence):
    sh.fails("les-step u.npy --nu 1 --dt 0.031 --steps 2", "steps amplify", "--dt", status=1)
    sh("les-step u.npy --nu 1 --dt 0.025 --steps 2")
    assert "amplify" not in sh.said


def test_units_beyond_single_precision_are_refused(sh, turbulence):
    sh.save("w.npy", 1e-13 * turbulence)
    sh.fails("les-step w.npy --nu 0 --steps 1 --model wale --precision f32", "f64", status=1)


RUNS = [f"--model {model}" for model in MODELS] + [
    "--model temporal --gain dynamic --scheme wavelet",
    "--model opt-ss --iterations 3",
    "--model clark+dyn-smag+cusp --precision f32",
    "--dealias phase-shift",
    "--dealias phase-shift --model spatial",
    "--body-force noise.npy --rotation 0,0,1",
    "--scalar s.npy",
    "--scalar s.npy --model wale --scheme wavelet",
    "--scalar s.npy --noise noise.npy",
    "--stochastic --hold-energy",
    "--stochastic --dealias phase-shift --linear-forcing 0.1",
    "--variance a.npy --drift raw",
    "--variance-cmd 'var-tensor --model spatial --gain 0.1'",
    "--closure-kind force --closure-cmd cat",
    "--closure-kind viscosity --closure-cmd 'field-export --quantity dissipation --model wale'",
    "--closure-kind stress --closure-cmd 'var-tensor --model spatial --gain 0.1'",
]


@pytest.fixture(scope="module")
def large(tmp_path_factory):
    sh = Shell(tmp_path_factory.mktemp("memory"))
    sh("hit-init --n 96 -o u.npy; field-export u.npy --quantity q -o s.npy")
    sh("var-tensor u.npy --model spatial --gain 0.01 -o a.npy")
    sh("hit-init --n 96 --energy 1e-4 -o noise.npy; tg-init --n 4 -o tiny.npy")
    return sh


def peak(sh, command):
    sh(f"{command} --timing")
    return int(re.search(r'"peak-mib":(\d+)', sh.said)[1])


@pytest.mark.parametrize("flags", RUNS)
def test_the_memory_estimate_is_within_a_fifth_of_the_peak(large, flags):
    run = "--nu 0.01 --dt 1e-4 --steps 2 -o /dev/null"
    estimate = json.loads(large(f"les-step u.npy {run} {flags} --dry-run"))["memory-bytes"] / 2**20
    used = peak(large, f"les-step u.npy {run} {flags}") - peak(large, f"les-step tiny.npy {run}")
    assert abs(estimate / used - 1) < 0.2, (estimate, used)

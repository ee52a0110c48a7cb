"""dE/dt = power − eps_total: it holds with any terms, and a run that strays from it is ended."""

import itertools
import re

import numpy as np
import pytest

import eddykit
from conftest import MODELS, Shell

CLOSURES = [f"--model {model}" for model in MODELS if model != "none"] + [
    "--variance a.npy",
    "--variance a.npy --drift raw",
    "--closure-kind force --closure-cmd cat",
]
FORCINGS = ["--forcing 0.3", "--linear-forcing 0.4", "--hold-energy"]
FORCES = [*FORCINGS, "--body-force f.npy", "--rotation 1,2,3"]
OTHERS = [
    "--scheme wavelet",
    "--scheme staggered",
    "--dealias 2/3",
    "--dealias phase-shift",
    "--precision f32",
    "--scalar s.npy --turbulent-schmidt 0.5",
    "--stochastic",
    "--stochastic --noise noise.npy",
    "--tolerance 1e-9",
]
FEATURES = CLOSURES + FORCES + OTHERS
EXCLUSIVE = [
    FORCINGS,
    ["--scheme", "--dealias"],
    ["--scheme", "--stochastic"],
    ["--tolerance", "--stochastic"],
    ["--tolerance 1e-9", "--precision f32"],
    ["--variance"],
    ["--scheme staggered", "--scalar"],
    ["--scheme staggered", "--variance a.npy --drift raw"],
]


def can_combine(*pair):
    return not any(all(one.startswith(tuple(group)) for one in pair) for group in EXCLUSIVE)


def flags_of(first, second):
    if first.startswith("--model") and second.startswith("--model"):
        return f"{first}+{second.split()[1]}"
    return f"{first} {second}"


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    sh = Shell(tmp_path_factory.mktemp("budget"))
    sh("hit-init --n 12 --peak 2 --energy 1 | les-step --nu 0.02 --t-end 1 -o w.npy")
    sh.save("u.npy", sh.load("w.npy") + np.reshape([0.2, 0, -0.1], (3, 1, 1, 1)))
    sh.save("f.npy", 0.3 * sh.load("u.npy") + 0.1)
    sh(
        "var-tensor w.npy --model spatial --gain 0.1 -o a.npy; field-export w.npy --quantity q -o s.npy"
    )
    sh("noise-modes --n 12 --band 1,1 --gamma 0.01 -o noise.npy")
    return sh


def test_every_force_of_the_tool_is_among_the_features(sh):
    section = sh("les-step -h").decode().split("Forcing:")[1].split("\n\n")[0]
    flags = set(re.findall(r"^ +(--[\w-]+)", section, re.M)) - {
        "--forced-shells",
        "--pressure-gradient",
    }
    assert flags == {force.split()[0] for force in FORCES}


@pytest.mark.parametrize("first", FEATURES[:-1])
def test_the_budget_closes_for_every_pair_of_features(inputs, first):
    for second in FEATURES[FEATURES.index(first) + 1 :]:
        if not can_combine(first, second):
            continue
        flags = flags_of(first, second)
        # The step is short beside the time in which a frozen closure changes, and long beside round-off.
        dt = 4e-3 if "f32" in flags else 2e-5
        step = f"--snapshots steps --every {dt}" if "--tolerance" in flags else f"--dt {dt}"
        history = inputs.history(
            f"rm -rf steps; les-step u.npy --nu 0.02 {flags} {step} --duration {3 * dt}"
        )
        power = history.get("power", 0 * history["t"])
        rate = power - history["eps_total"]
        # The last step, since a closure with a memory has none in the first.
        # The work of a noise is in the row that its step leads to, whose state it has changed by √dt.
        is_noisy = "--stochastic" in flags
        explained = rate[-1] if is_noisy else (rate[-1] + rate[-2]) / 2
        if "temporal" in flags:
            # Its gain is still settling, so it differs much between the two ends of a step.
            explained = rate[-2] - np.diff(history["eps_noise"])[-1] if is_noisy else rate[-2]
        got = np.diff(history["energy"])[-1] / history["dt"][-1]
        size = abs(power[-1]) + history["eps_s"][-1] + abs(history["eps_sgs"][-1])
        assert abs(got - explained) < (1e-2 if "f32" in flags or is_noisy else 1e-3) * size, flags
        assert "budget" not in inputs.said, flags


@pytest.mark.parametrize("closure", ["--model none", *CLOSURES])
def test_no_force_is_booked_as_a_closures_work_or_the_reverse(inputs, closure):
    def start(flags):
        history = inputs.history(f"les-step u.npy --nu 0.02 --dt 0.01 {flags} --steps 0")
        return history["eps_sgs"][0], history.get("power", [0])[0]

    alone = start(closure)
    for force in FORCES:
        together = start(f"{closure} {force}")
        assert together[0] == alone[0] and alone[1] == 0
        assert force == "--hold-energy" or together[1] == start(force)[1]
    work = (inputs.load("u.npy") * inputs.load("f.npy")).sum(0).mean()
    assert np.isclose(start(f"{closure} --body-force f.npy")[1], work, rtol=1e-13)


@pytest.mark.parametrize("first", ["--model none", *CLOSURES[:-2]])
def test_sound_runs_get_no_warning(inputs, first):
    for second in ["", *FORCES, *OTHERS[:-1], "--tolerance 1e-4"]:
        inputs(f"les-step u.npy --nu 0.02 {first} {second} --duration 1.5 -o /dev/null")
        assert "probably too long" not in inputs.said, second


def test_a_long_inviscid_run_is_sound(inputs):
    history = inputs.history("field-filter w.npy --n 8 | les-step --nu 0 --steps 2500")
    assert history["energy"][-1] < 0.997 * history["energy"][0] and "warning" not in inputs.said


def coriolis(flow):
    return -2 * np.cross([0, 0, 20], flow.velocity, axis=0)


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        ({"dt": 0.03}, "below.*dt="),
        ({"dt": 0.001, "closure_every": "step"}, "(above|grew).*dt="),
    ],
)
def test_energy_that_is_lost_or_gained_by_the_steps_ends_the_run(flags, words):
    start = eddykit.hit_init(n=12, seed=1)
    flags = dict(nu=0.1, t_end=0.3, closure=coriolis, kind="force", **flags)
    with pytest.raises(eddykit.ToolError, match=f"{words}.*insist=True"):
        eddykit.run(start, **flags)
    with pytest.warns(eddykit.EddykitWarning, match=words):
        assert eddykit.run(start, insist=True, **flags).velocity.time == 0.3


def test_a_loose_tolerance_is_named_as_the_cause(inputs):
    inputs.fails("les-step w.npy --nu 0 --tolerance 0.03 --duration 20", "lower --tol", status=1)


@pytest.mark.parametrize(("scale", "mean"), [(1, 0), (1e-20, 0), (0.01, 0.5)])
def test_the_verdict_is_the_same_in_any_units_and_frame_and_after_a_restart(inputs, scale, mean):
    inputs.save("scaled.npy", scale * inputs.load("w.npy") + mean)
    run = f"les-step scaled.npy --nu 0 --rotation 0,0,{10 * scale ** (mean == 0)} --dt {0.05 / scale ** (mean == 0)}"
    inputs.fails(f"{run} --steps 10", "at step 2", "budget does not close", status=1)
    said = inputs.said
    inputs(f"{run} --steps 1 --checkpoint c.npz")
    inputs.fails("les-step --resume c.npz --steps 9", said, status=1)


def test_pairs_are_left_out_only_if_they_cannot_run(inputs):
    for first, second in itertools.combinations(FORCES + OTHERS, 2):
        if not can_combine(first, second) and first.split()[0] != second.split()[0]:
            inputs(f"les-step u.npy --nu 0.02 {first} {second} --steps 1", status=2)

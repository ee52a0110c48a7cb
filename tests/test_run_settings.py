"""What a box, a dealiasing rule or a seed does to a run unasked is corrected, or else said."""

import numpy as np
import pytest

import eddykit
from conftest import MODELS, ROOT, distance
from oracle import Box, fft


@pytest.fixture
def developed(sh):
    sh("hit-init --n 16 | les-step --nu 0.002 --model smagorinsky --t-end 1 -o u.npy")
    return sh.load("u.npy")


@pytest.mark.parametrize("flags", [f"--model {model}" for model in MODELS[1:]] + ["--stochastic"])
def test_copies_in_a_long_box_lose_what_one_loses(sh, developed, flags):
    def strength(copies):
        sh.save("w.npy", np.tile(developed, (1, *copies)))
        box = ",".join(str(2 * np.pi * count) for count in copies)
        history = sh.history(f"les-step w.npy --box {box} --nu 0.002 {flags} --dt 0.01 --steps 1")
        return history["gamma"][0] if "gamma" in history else history["eps_sgs"][1]

    one = strength((1, 1, 1))
    for copies in [(2, 1, 1), (1, 8, 1), (3, 1, 3)]:
        assert np.isclose(strength(copies), one, rtol=1e-6, atol=0) and not sh.said


def test_a_cutoff_below_an_axis_is_refused(sh):
    sh.save("w.npy", Box((8, 8, 8), (40, 6, 6)).random())
    run = "les-step w.npy --box 40,6,6 --nu 0.01 --steps 1"
    for flags in ["--model blend", "--model cusp", "--model chollet-lesieur", "--stochastic"]:
        sh.fails(f"{run} {flags}", "beyond the cutoff", "--insist")
    sh(f"{run} --model wale; {run} --model trained")
    assert not sh.said


@pytest.mark.parametrize("forcing", ["--forcing 0.1", "--hold-energy"])
@pytest.mark.parametrize(("points", "shells"), [((24, 8, 8), 3), ((160, 8, 8), 20)])
def test_the_forced_shells_reach_across_the_box(sh, forcing, points, shells):
    box = Box(points, (6.0 * shells, 6.0, 6.0))
    sh.save("w.npy", box.random())
    run = f"les-step w.npy {box.flags} --nu 0.01 --model wale --dt 1e-4 --steps 1"
    free = sh.field(run)
    few, more = (sh.field(f"{run} {forcing} {flag}") - free for flag in ["--forced-shells 2", ""])
    assert not sh.said
    across = [force.std((2, 3)).max() / abs(force).max() for force in [few, more]]
    assert across[0] < 1e-3 and across[1] > 0.03


@pytest.mark.parametrize("model", [*MODELS[1:], "spatial --gain 0.02"])
def test_the_same_modes_lose_the_same_under_either_rule_or_the_user_is_told(sh, developed, model):
    sh("field-filter u.npy --n 24 -o fine.npy")
    run = f"--model {model} --dt 0.01 --steps 2"
    expected = sh.history(f"les-step u.npy {run}")["eps_sgs"][-1]
    got = sh.history(f"les-step fine.npy {run} --dealias 2/3")["eps_sgs"][-1]
    if "--filter-width 1.5" in sh.said:
        assert got < 0.85 * expected
        got = sh.history(f"les-step fine.npy {run} --dealias 2/3 --filter-width 1.5")["eps_sgs"][-1]
    assert abs(got / expected - 1) < 0.2 and not sh.said


def test_the_filter_width_reaches_every_kind_of_closure(here, sh, developed):
    def smagorinsky(flow):
        return (0.1 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum(axis=(0, 1)))

    run = "les-step u.npy --dt 0.01 --steps 2"
    expected = sh.field(f"{run} --model smagorinsky --cs 0.2")
    assert distance(sh.field(f"{run} --model smagorinsky --filter-width 2"), expected) < 1e-14
    mine = eddykit.run(
        "u.npy", dt=0.01, steps=2, filter_width=2, closure=smagorinsky, kind="viscosity"
    )
    assert distance(mine.velocity, expected) < 1e-13
    piped = sh.field(f"{run} --filter-width 2 --variance-cmd 'var-tensor --model temporal'")
    assert distance(piped, sh.field(f"{run} --filter-width 2 --model temporal")) < 1e-13
    assert np.isclose(
        sh.table("germano u.npy --filter-width 2")["cs"], sh.table("germano u.npy")["cs"] / 2
    )
    sh(f"{run} --model cusp --filter-width 2")
    assert "--filter-width has no effect" in sh.said


@pytest.mark.parametrize(
    ("closure", "has_effect"),
    [
        ("--model wale", True),
        ("--model clark+cusp", True),
        ("--variance-cmd 'var-tensor --model spatial --gain 0.1'", True),
        ("--model none", False),
        ("--model clark+bardina", False),
        ("--closure-kind force --closure-cmd cat", False),
        ("--closure-kind stress --closure-cmd 'var-tensor --model spatial --gain 0.1'", False),
        ("--stochastic", False),
        ("--model wale --noise u.npy", False),
    ],
)
def test_the_schmidt_number_is_called_idle_just_when_it_is(sh, turbulence, closure, has_effect):
    sh.save("s.npy", turbulence[0])
    run = f"les-step u.npy {closure} --dt 0.001 --steps 1 --scalar s.npy --scalar-output - -o /dev/null"
    assert (sh(run) != sh(f"{run} --turbulent-schmidt 0.5")) == has_effect
    assert ("--turbulent-schmidt has no effect" in sh.said) != has_effect


def test_a_smooth_run_is_not_called_under_resolved_but_a_rough_one_still_is(sh):
    sh("tg-init --n 32 | les-step --re 1600 --t-end 0.5")
    assert not sh.said
    sh.save("w.npy", np.multiply.outer([1, 0, 0], np.sin(Box((4, 16, 4)).x[1])))
    sh("les-step w.npy --nu 1e-5 --t-end 1")
    assert not sh.said
    # By the end this one has decayed, and is smooth again.
    sh("tg-init --n 12 | les-step --re 100 --t-end 300")
    assert "under-resolved" in sh.said


def test_var_tensor_claims_no_projection(sh, turbulence):
    sh.save("w.npy", turbulence + np.multiply.outer([0.1, 0, 0], np.sin(Box((12, 16, 10)).x[0])))
    command = "var-tensor --model spatial --gain 0.1"
    assert distance(sh.field(f"{command} u.npy"), sh.field(f"{command} w.npy")) > 1e-3
    assert "removed" not in sh.said


@pytest.mark.parametrize(
    "first",
    [
        "les-step u.npy --stochastic --seed 3 --steps 2 -o v.npy",
        "les-step u.npy --stochastic --seed 3 --steps 2 | field-filter --filter box >v.npy",
        "les-step u.npy --stochastic --seed 3 --steps 1 --checkpoint c.npz >/dev/null; les-step --resume c.npz --steps 1 -o v.npy",
        "les-step u.npy --scalar s.npy --noise u.npy --seed 3 --steps 2 -o v.npy",
    ],
)
def test_a_run_that_would_repeat_its_starts_draws_is_refused(sh, turbulence, first):
    sh.save("s.npy", turbulence[0])
    sh(first)
    sh.fails("les-step v.npy --steps 1 --stochastic --seed 3", "would repeat", "--insist")
    sh("les-step v.npy --steps 1 --stochastic; les-step v.npy --steps 1")


def test_a_run_that_goes_on_from_another_has_draws_of_its_own(here):
    """A uniform noise shifts a dye in a fluid at rest by the sum of its draws."""
    x = Box((8, 8, 8)).x[0]
    flags = dict(
        nu=0, dt=0.01, steps=3, scalar=np.cos(x), noise=np.array([0.3 + 0 * x, 0 * x, 0 * x])
    )
    first = eddykit.run(np.zeros((3, 8, 8, 8)), **flags)
    second, again = (eddykit.run(first.velocity, **flags) for _ in range(2))
    assert distance(second.scalar, first.scalar) > 1e-3 and (again.scalar == second.scalar).all()


def test_a_flat_box_is_refused_or_keeps_its_shells_near_the_cutoff(sh):
    box = Box((32, 32, 4), (2 * np.pi, 2 * np.pi, np.pi / 4))
    w = sh.save("w.npy", box.random())
    run = f"les-step w.npy {box.flags} --nu 0.01 --stochastic --steps 0"
    spectrum = (abs(fft(w)) ** 2).sum(0)[np.isin(box.shell, [13, 14])].sum() / 4
    assert np.isclose(
        sh.history(f"{run} --insist")["gamma"][0], 2 * 0.267 * np.sqrt(spectrum / 16), rtol=1e-12
    )
    sh.fails(run, "flat a box")


@pytest.mark.parametrize("model", ["smagorinsky", "wale", "vreman", "sigma", "amd", "clark"])
def test_the_same_modes_lose_the_same_energy_under_the_two_thirds_rule(sh, model):
    """Both grids keep the modes up to 7. They differ only in the points that the closure sees."""
    sh("hit-init --n 16 --peak 2 | les-step --nu 0.01 --t-end 1 --model wale -o u.npy")
    run = f"les-step --steps 0 --model {model}"
    padded, cut = (
        sh.history(command)["eps_sgs"][0]
        for command in [f"{run} u.npy", f"field-filter u.npy --n 24 | {run} --dealias 2/3"]
    )
    assert cut == pytest.approx(padded, rel=0.03)


def test_a_closure_of_your_own_gets_the_width_of_the_kept_modes(sh, turbulence):
    run = "les-step u.npy --dt 0.01 --steps 2 --dealias 2/3"
    own = f"--closure-kind viscosity --closure-cmd 'python {ROOT}/scripts/smagorinsky.py'"
    assert distance(sh.field(f"{run} {own}"), sh.field(f"{run} --model smagorinsky")) < 1e-14

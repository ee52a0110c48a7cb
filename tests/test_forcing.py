"""The linear forcing, the one that holds the energy, nested fields and the Schmidt number."""

import numpy as np
import pytest

import oracle
from conftest import distance
from oracle import Box

BOX = Box((10, 14, 9), (5.5, 7.0, 4.5))
W = BOX.random()
RUN = f"les-step u.npy {BOX.flags} --nu 0.02"


def shell_part(w, shell):
    return oracle.ifft(oracle.fft(w) * (BOX.shell == shell))


def unforced(w):
    return BOX.project(0.02 * BOX.divergence(BOX.gradient(w)) - BOX.advection(w, w))


def linear(w):
    return unforced(w) + 0.4 * (w - w.mean(oracle.AXES, keepdims=True))


def held(w):
    slope = unforced(w)
    parts = [shell_part(w, shell) for shell in BOX.forced]
    return slope - sum(part * (part * slope).sum() / (part**2).sum() for part in parts)


@pytest.mark.parametrize(
    "flags, slope", [("--linear-forcing 0.4", linear), ("--hold-energy", held)]
)
def test_a_forcing_follows_its_equation(sh, flags, slope):
    w = sh.save("u.npy", W)
    for _ in range(18):
        w = oracle.runge_kutta(slope, w, 0.002)
    assert distance(sh.field(f"{RUN} {flags} --dt 0.002 --steps 18"), w) < 1e-12


@pytest.mark.parametrize("flags", ["--linear-forcing 0.4", "--hold-energy"])
@pytest.mark.parametrize("closure", ["none", "smagorinsky", "smagorinsky --scheme wavelet"])
def test_the_power_closes_the_budget_and_a_restart_is_exact(sh, turbulence, flags, closure):
    run = f"les-step u.npy {flags} --model {closure} --dt 0.004"
    history = sh.history(f"{run} --steps 20")
    gain = history["power"] - history["eps_total"]
    mismatch = np.diff(history["energy"]) / 0.004 - (gain[1:] + gain[:-1]) / 2
    assert history["power"].min() > 0 and abs(mismatch).max() < 1e-3 * history["power"].max()
    sh(f"{run} --steps 9 --checkpoint c.npz -o /dev/null")
    assert sh("les-step --resume c.npz --steps 11") == sh(f"{run} --steps 20")
    assert sh.history("les-step --resume c.npz --steps 2 --forcing 0")["power"][-1] == 0


def test_each_forced_shell_keeps_its_energy(sh, turbulence):
    before = sh.table("spectrum u.npy")["energy"]
    after = sh.table(
        "les-step u.npy --hold-energy --forced-shells 3 --model wale --duration 3 | spectrum"
    )["energy"]
    assert np.allclose(after[1:4], before[1:4], rtol=1e-13) and abs(after[4] / before[4] - 1) > 0.01
    # The vortex leaves shell 1 empty.
    vortex = sh.table("tg-init --n 12 | les-step --re 50 --hold-energy --t-end 3 | spectrum")[
        "energy"
    ]
    assert vortex[2] == pytest.approx(0.125, rel=1e-13) and vortex[3:].sum() > 0.01


def test_linear_forcing_stays_real_and_steady_for_long(sh):
    """It would multiply a round-off that no other term sees by e^36."""
    run = "hit-init --n 12 | les-step --nu 0.05 --linear-forcing 0.2 --model smagorinsky --cs 0.2 --precision f32 --t-end 240"
    sh(f"{run} --history h.csv -o v.npy")
    assert sh.table("cat h.csv")["energy"][-1] == pytest.approx(
        sh.table("energy v.npy")["energy"][0], rel=1e-5
    )


def test_one_forcing_at_a_time(sh, turbulence):
    sh.fails("les-step u.npy --steps 1 --forcing 1 --hold-energy", "--hold-energy")
    sh.fails("les-step u.npy --steps 1 --linear-forcing 1 --forced-shells 3", "--forced-shells")


def test_a_nested_seed_has_the_same_large_scales_on_every_grid(sh):
    shared = []
    for n in [(12, 12, 12), (17, 24, 14)]:
        w, box = sh.field(f"hit-init --nested --seed 5 --n {','.join(map(str, n))}"), Box(n)
        assert abs(box.divergence(w)).max() < 1e-13 and 0.1 < (w**2).sum(0).mean() / 2 < 0.5
        shared.append(oracle.fft(w)[:, box.shell <= 5])
    assert distance(*shared) < 1e-14
    assert distance(sh.field("hit-init --nested --seed 6 --n 17,24,14"), w) > 1


@pytest.mark.parametrize("schmidt", [0.4, 2])
def test_the_schmidt_number_divides_the_closures_diffusion(sh, schmidt):
    sh.save("u.npy", W)
    sh.save("s.npy", BOX.random(1)[0])
    sh.save("a.npy", 0.06 + 0 * W[0])
    run = f"{RUN} --dt 0.01 --steps 5 --scalar s.npy --scalar-output - -o /dev/null"
    got = sh.field(f"{run} --variance a.npy --turbulent-schmidt {schmidt}")
    assert distance(got, sh.field(f"{run} --nu 0.05 --diffusivity {0.02 + 0.03 / schmidt}")) < 1e-13
    sh.fails(f"{RUN} --steps 1 --turbulent-schmidt 2", "--scalar")


def test_a_small_schmidt_number_shortens_the_step(sh, turbulence):
    sh.save("s.npy", turbulence[0])
    history = sh.history(
        "les-step u.npy --model smagorinsky --scalar s.npy --turbulent-schmidt 0.002 --duration 0.3"
    )
    assert (np.diff(history["scalar_square"]) < 0).all()

"""The transport theorem: realisations, ensembles, and the modes of a noise."""

import numpy as np
import pytest

import oracle
from conftest import distance, parse_arrays
from oracle import Box

BOX = Box((16, 16, 4))
X, Y, Z = BOX.x
STILL = np.zeros((3, 16, 16, 4))
CARRY = "les-step --threads 1 --nu 0 --scalar s.npy -o /dev/null"
# Two modes whose ∇·a is not a gradient, so that the projected drift is not zero.
UNEVEN = 0.5 * np.array([[1 + np.sin(Y), 1 + 0 * X, 0 * X], [0.5 + 0 * X, np.cos(X), 0 * X]])


def test_a_realisation_conserves_its_integrals(sh, turbulence):
    theta = sh.save("s.npy", 2 + Box((12, 16, 10)).random()[0])
    sh("noise-modes --n 12,16,10 --gamma 0.05 -o noise.npy")
    losses = []
    for dt in [0.008, 0.004, 0.002]:
        history = sh.history(
            f"les-step u.npy --scalar s.npy --diffusivity 0 --noise noise.npy --dt {dt} --duration 1"
        )
        assert abs(history["scalar_mean"] - theta.mean()).max() < 1e-14
        losses.append(abs(1 - history["scalar_square"][-1] / history["scalar_square"][0]))
    assert losses[0] < 1e-4 and losses[1] < losses[0] / 2.5 and losses[2] < losses[1] / 2.5


@pytest.mark.slow
def test_a_uniform_noise_shifts_the_scalar_by_a_brownian_motion(sh):
    sh.save("w.npy", STILL)
    sh.save("s.npy", np.cos(X))
    sh.save("noise.npy", [[0.3 + 0 * X, 0 * X, 0 * X]])
    stream = sh(
        f"for seed in {{1..400}}; do {CARRY} w.npy --noise noise.npy --seed $seed --dt 0.05 --t-end 1 --scalar-output -; done"
    )
    waves = np.array([oracle.fft(theta)[1, 0, 0] for theta in parse_arrays(stream)])
    assert np.allclose(abs(waves), 0.5, rtol=1e-5)
    assert abs(np.angle(waves).mean()) < 3 * 0.3 / 20 and np.angle(waves).std() == pytest.approx(
        0.3, rel=3 / 800**0.5
    )


@pytest.mark.slow
def test_the_ensemble_converges_to_the_mean_equation(sh):
    sh.save("w.npy", STILL)
    start = sh.save("s.npy", np.cos(X) + np.sin(Y))
    sh.save("noise.npy", UNEVEN)
    run = f"{CARRY} w.npy --t-end 1 --dt 0.02 --scalar-output -"
    sh("var-tensor noise.npy --model modes -o a.npy")
    expected = sh.field(f"{run} --variance a.npy")
    sh(f"for seed in {{1..512}}; do {run} --noise noise.npy --seed $seed; done >members.npy")
    members = np.array(parse_arrays(sh.read("members.npy")))
    spread = np.sqrt(members.var(0).mean())
    for size in [2, 8, 32]:
        means = members.reshape(-1, size, *expected.shape).mean(1)
        assert np.sqrt(((means - expected) ** 2).mean()) == pytest.approx(
            spread / size**0.5, rel=0.25
        )

    mean = sh.field("field-stats members.npy --variance variance.npy")
    error, without_drift = (
        np.sqrt(((mean - other) ** 2).mean())
        for other in [expected, sh.field(f"{run} --variance a.npy --drift none")]
    )
    assert error < 2 * spread / 512**0.5 and without_drift > 2 * error
    lost = (start**2).mean() - (expected**2).mean()
    assert lost > 0.1 and sh.load("variance.npy").mean() == pytest.approx(lost, rel=0.06)


def test_kraichnan_noise_is_a_constant_diffusion(sh, turbulence):
    modes = sh.field("noise-modes --n 12,16,10 --band 1,3 --gamma 0.2 | tee noise.npy")
    box = Box((12, 16, 10))
    assert modes.shape == (2 * np.isin(box.shell, [1, 2, 3]).sum(), 3, 12, 16, 10)
    assert abs(box.divergence(modes)).max() < 1e-14
    a = sh.field("var-tensor noise.npy --model modes | tee a.npy")
    assert np.allclose(a[:3], 0.2, rtol=1e-13) and abs(a[3:]).max() < 1e-14
    run = "les-step u.npy --dt 0.01 --steps 10"
    assert distance(sh.field(f"{run} --variance a.npy"), sh.field(f"{run} --nu 0.11")) < 1e-13


@pytest.mark.slow
def test_a_modes_mean_decays_under_kraichnan_noise(sh):
    box = Box((12, 12, 12))
    sh.save("w.npy", np.zeros((3, 12, 12, 12)))
    wave = sh.save("s.npy", np.cos(box.x[0] + box.x[1]))
    sh("noise-modes --n 12 --band 1,1 --gamma 0.5 -o noise.npy")
    members = sh(
        f"for seed in {{1..100}}; do {CARRY} w.npy --noise noise.npy --model none --seed $seed --t-end 1 --scalar-output -; done"
    )
    amplitudes = [2 * (member * wave).mean() for member in parse_arrays(members)]
    assert np.std(amplitudes) < 0.2
    assert np.mean(amplitudes) == pytest.approx(
        np.exp(-0.5 * 2 / 2), abs=3 * np.std(amplitudes) / 10
    )


def test_the_step_allows_for_the_noise(sh):
    sh.save("w.npy", STILL)
    sh.save("s.npy", BOX.random()[0])
    steps = []
    for strength in [1, 10]:
        sh.save("noise.npy", strength * UNEVEN)
        history = sh.history(f"{CARRY} w.npy --noise noise.npy --model none --steps 300")
        assert np.diff(history["scalar_square"]).max() < 1e-14
        steps.append(history["dt"][1])
    assert steps[0] / steps[1] == pytest.approx(100)


def test_unfit_modes_are_refused(sh):
    sh.save("w.npy", STILL)
    sh.save("s.npy", np.cos(X))
    for mode, cause in [
        ([np.sin(X), 0 * X, 0 * X], "not divergence-free"),
        (UNEVEN[0, :, ::2], "grid"),
        ([np.cos(8 * Y), 0 * X, 0 * X], "outside"),
    ]:
        sh.save("noise.npy", [mode])
        sh.fails(f"{CARRY} w.npy --noise noise.npy --steps 1", "noise mode 0", cause)


def test_pod_modes_hold_the_small_scales_covariance(sh):
    box = Box((12, 12, 12))
    snapshots = sh.save("series.npy", [box.random(seed) for seed in range(5)])
    small = np.array([w - box.cut(w, 2) for w in snapshots])
    modes = sh.field("noise-modes series.npy --tau 0.1 | tee modes.npy")
    singular = np.linalg.svd((small - small.mean(0)).reshape(5, -1), compute_uv=False)
    assert (
        distance(np.linalg.norm(modes.reshape(4, -1), axis=1), singular[:4] * (0.1 / 5) ** 0.5)
        < 1e-12
    )
    assert (
        distance(
            sh.field("var-tensor modes.npy --model modes"),
            0.1 * oracle.packed(oracle.covariance(small)),
        )
        < 1e-12
    )
    assert (sh.field("noise-modes series.npy --tau 0.1 --count 2") == modes[:2]).all()

    sh("tg-init --n 4 -o u.npy")
    learned = "var-tensor modes.npy --model modes | field-filter --n 4 --average"
    assert (
        sh.history(f"{learned} | les-step u.npy --nu 0 --variance - --steps 1")["eps_sgs"] > 0
    ).all()

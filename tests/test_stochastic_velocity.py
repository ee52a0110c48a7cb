"""A noise that carries the velocity: one of given modes, and the one on the smallest scales."""

import numpy as np
import pytest

import oracle
from conftest import distance, parse_arrays
from oracle import Box

BOX = Box((8, 8, 4))
X, Y, Z = BOX.x
# Two modes whose ∇·a is not a gradient, so that the projected drift is not zero.
UNEVEN = 0.4 * np.array([[1 + np.sin(Y), 1 + 0 * X, 0 * X], [0.5 + 0 * X, np.cos(X), 0 * X]])
WEAK = 1e-8 * np.array([np.sin(Y), np.cos(X), np.cos(X) + np.sin(Y)])


def uniform(shape, gamma):
    return gamma**0.5 * np.multiply.outer(np.eye(3), np.ones(shape))


def members(sh, command, count):
    return np.array(
        parse_arrays(sh(f"for seed in {{1..{count}}}; do {command} --threads 1 --seed $seed; done"))
    )


@pytest.mark.parametrize("flags", ["", "--forcing 0.3 --model cusp", "--dealias 2/3"])
def test_uniform_modes_shift_the_deterministic_flow_and_its_scalar(sh, turbulence, flags):
    box = Box((12, 16, 10))
    sh.save("noise.npy", uniform(box.points, 0.01))
    sh.save("s.npy", box.random()[0])
    run = f"les-step u.npy {flags} --dt 0.002 --steps 100 --scalar s.npy --scalar-output theta.npy"
    plain = np.array([*sh.field(run), sh.load("theta.npy")])
    noisy = np.array(
        [*sh.field(f"{run} --noise noise.npy --stochastic --seed 3"), sh.load("theta.npy")]
    )
    turns = (oracle.fft(noisy) * oracle.fft(plain).conj()).sum(0)
    shift = -np.angle([turns[1, 0, 0], turns[0, 1, 0], turns[0, 0, 1]])
    shifted = oracle.ifft(oracle.fft(plain) * np.exp(-1j * np.tensordot(shift, box.k, 1)))
    assert distance(noisy, shifted) < 1e-7 and distance(noisy, plain) > 0.02


def test_the_shift_is_a_brownian_motion(sh):
    sh.save("u.npy", [0 * X, 0 * X, np.cos(X)])
    sh.save("noise.npy", uniform(BOX.points, 0.09))
    fields = members(
        sh, "les-step u.npy --nu 0 --noise noise.npy --stochastic --dt 0.1 --t-end 1", 300
    )
    shifts = np.angle(oracle.fft(fields)[:, 2, 1, 0, 0])
    assert abs(shifts.mean()) < 3 * 0.3 / 300**0.5 and shifts.std() == pytest.approx(
        0.3, rel=3 / 600**0.5
    )


@pytest.mark.parametrize("flags", ["", "--noise noise.npy", "--dealias phase-shift --dt 0.005"])
def test_no_realisation_gains_energy(sh, turbulence, flags):
    sh("noise-modes --n 12,16,10 --band 1,3 --gamma 0.03 -o noise.npy")
    for seed in range(3):
        history = sh.history(f"les-step u.npy --nu 0 --stochastic {flags} --seed {seed} --steps 40")
        lost = -np.diff(history["energy"]) / history["dt"][1:]
        assert (lost > 0).all() and (history["eps_noise"][1:] > 0).all()
        # The rest is what Runge-Kutta damps.
        assert np.allclose(history["eps_total"][1:], lost, rtol=0.05)


@pytest.mark.slow
def test_the_mean_of_a_weak_field_follows_the_noises_tensor(sh):
    sh.save("u.npy", WEAK)
    sh.save("noise.npy", UNEVEN)
    run = "les-step u.npy --nu 0.01 --t-end 1 --dt 0.025"
    sh("var-tensor noise.npy --model modes -o a.npy")
    fields = members(sh, f"{run} --noise noise.npy --stochastic", 800)
    error, without_drift, without_noise = (
        np.sqrt(((fields.mean(0) - sh.field(f"{run} {flags}")) ** 2).mean())
        for flags in ["--variance a.npy", "--variance a.npy --drift none", ""]
    )
    assert error < 2 * np.sqrt(fields.var(0).mean() / 800)
    assert without_drift > 2 * error and without_noise > 10 * error


def test_the_mean_is_of_first_order_in_the_step(sh):
    """A weak field and one mode: the mean of a step is an integral over the draw, and needs no sampling.

    Each run's draw is read from its scalar. So the runs show which map of the draw a step is, and
    Gauss-Hermite quadrature of that map gives the mean.
    """
    phi = 0.4 * np.array([np.sin(Y) + np.cos(Z), 1 + np.cos(Z), np.sin(X)])
    sh.save("u.npy", WEAK)
    sh.save("s.npy", np.sin(Y))
    sh.save("noise.npy", [phi])

    def carried(values, distance):
        return oracle.runge_kutta(lambda values: -BOX.advection(phi, values), values, distance)

    run = "les-step u.npy --nu 0 --noise noise.npy --stochastic --drift none --scalar s.npy --scalar-output t.npy"
    for seed in range(3):
        got, draw = sh.field(f"{run} --dt 0.02 --steps 1 --seed {seed}"), 0
        for _ in range(30):
            draw -= ((sh.load("t.npy") - carried(np.sin(Y), draw)) * np.cos(Y)).mean() / 0.2
        assert abs(draw) > 1e-3 and distance(got, BOX.project(carried(WEAK, draw))) < 1e-7

    exact = WEAK
    for _ in range(40):
        exact = oracle.runge_kutta(
            lambda w: BOX.project(BOX.advection(phi, BOX.advection(phi, w)) / 2), exact, 0.01
        )
    nodes, weights = np.polynomial.hermite_e.hermegauss(3)
    errors = []
    for steps in [4, 8, 16]:
        mean = WEAK
        for _ in range(steps):
            ends = [carried(mean, node * (0.4 / steps) ** 0.5) for node in nodes]
            mean = BOX.project(np.average(ends, 0, weights))
        errors.append(distance(mean, exact))
    assert np.allclose(np.log2(np.divide(errors[:-1], errors[1:])), 1, atol=0.1)


def test_the_small_scale_noise_has_its_band_and_its_strength(sh):
    """A weak field is at rest for its scalar, whose change over a short step shows the draw."""
    box = Box((24, 24, 24))
    w = sh.save("u.npy", 1e-9 * box.random())
    gamma = 2 * box.spectral_viscosity(w, lambda k: 0.267)
    sh.save("s.npy", np.sin(box.x[0]))
    run = "les-step u.npy --nu 0 --stochastic --dt 1e-3 --steps 1 --scalar s.npy"
    assert sh.history(run)["gamma"][0] == pytest.approx(gamma, rel=1e-12)
    changes = members(sh, f"{run} --scalar-output - -o /dev/null", 12) - np.sin(box.x[0])
    # The change is −cos x · σ_x ΔB, which moves each mode by one, and some of them off the grid.
    assert (changes**2).mean() == pytest.approx(gamma * 1e-3 / 2, rel=0.04)
    power = (abs(oracle.fft(changes)) ** 2).mean(0)
    assert power[(box.k2 < 5**2) | (box.k2 > 13**2)].sum() < 1e-6 * power.sum()
    assert abs(np.corrcoef(changes.reshape(12, -1)) - np.eye(12)).max() < 0.1


@pytest.mark.parametrize("noise", ["", "--noise noise.npy"])
@pytest.mark.parametrize(
    "flags", ["--model dyn-smag --scalar s.npy", "--precision f32 --hold-energy"]
)
def test_restarts_and_threads_change_no_bit(sh, noise, flags):
    sh.save("u.npy", BOX.random())
    sh.save("s.npy", np.cos(X))
    sh.save("noise.npy", UNEVEN)
    run = f"les-step u.npy --nu 0.01 --stochastic {noise} {flags} --seed 4"
    whole = sh(f"{run} --steps 7 --history whole.csv --threads 3")
    sh(f"{run} --steps 3 --checkpoint c.npz --threads 1 -o /dev/null")
    assert sh("les-step --resume c.npz --steps 4 --history parts.csv") == whole
    assert sh.read("parts.csv") == sh.read("whole.csv") and sh(f"{run} --steps 7 --seed 5") != whole


def test_both_precisions_have_the_same_draws(sh, turbulence):
    run = "les-step u.npy --stochastic --dt 0.02 --steps 5"
    assert distance(sh.field(f"{run} --precision f32"), sh.field(run)) < 1e-5


def test_what_does_not_fit_is_refused(sh, turbulence):
    sh(
        "noise-modes --n 12,16,10 --gamma 5 -o strong.npy; noise-modes --n 8 --gamma 0.1 -o small.npy"
    )
    run = "les-step u.npy --steps 2"
    sh.fails(f"{run} --stochastic --noise small.npy", "8×8×8", "field-filter")
    sh.fails(f"{run} --stochastic --noise strong.npy --dt 0.05", "too long for this noise", "--dt")
    sh(f"{run} --stochastic --noise strong.npy")
    sh.fails(f"{run} --noise strong.npy", "--stochastic")
    sh.fails(f"{run} --stochastic --scheme wavelet", "spectral")

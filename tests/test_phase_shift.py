"""--dealias phase-shift, against the oracle's alias-free products on the same sphere of modes."""

import numpy as np
import pytest

import oracle
from conftest import MODELS, distance
from oracle import Box

RULE = "--dealias phase-shift"


class Sphere(Box):
    def cut(self, values, factor=1):
        radii = ((self.m / self.points[:, None, None, None]) ** 2).sum(0)
        return oracle.ifft(oracle.fft(values) * (radii < 2 / 9 / factor**2 - 1e-12))


BOX = Sphere((12, 20, 10), (5.5, 7.0, 4.5), divisor=3 / 2**0.5)


def exact(w, dt, steps, box=BOX, **closure):
    for _ in range(steps):
        w = box.step(w, dt, 0.02, **closure)
    return w


@pytest.mark.parametrize("points", [(4, 4, 4), (9, 9, 9), (7, 13, 11), (6, 72, 8), (36, 5, 40)])
def test_the_kept_modes_are_the_sphere(sh, points):
    box = Sphere(points)
    w = sh.save("w.npy", np.random.default_rng(1).normal(size=(3, *points)))
    for flags, tolerance in [("", 1e-14), ("--precision f32", 1e-6)]:
        kept = sh.field(
            f"les-step w.npy --components first --project --nu 0 --steps 0 {RULE} {flags}"
        )
        assert distance(kept, box.project(w)) < tolerance


def test_a_field_whose_products_cannot_alias_is_advanced_exactly(sh, simd):
    """Four stages make modes up to 5 of the start's, and the shifts must leave no trace in them."""
    box = Sphere((36, 40, 36), (5.5, 7.0, 4.5))
    w = sh.save("w.npy", oracle.ifft(oracle.fft(box.random()) * (abs(box.m).max(0) <= 1)))
    end = sh.field(
        f"EDDYKIT_SIMD={simd} les-step w.npy {box.flags} --nu 0.02 --dt 0.002 --steps 1 {RULE}"
    )
    assert distance(end, exact(w, 0.002, 1, box)) < 1e-14


VARIANTS = {
    "": {},
    "--forcing 0.3": {"power": 0.3},
    "--variance a.npy": {"a": 0.02 * oracle.window_covariance(BOX.random(2))},
    "--variance a.npy --drift raw": {
        "a": 0.02 * oracle.window_covariance(BOX.random(2)),
        "drift": "raw",
    },
}


@pytest.mark.parametrize("flags", VARIANTS)
def test_the_aliases_of_a_step_cancel_to_first_order(sh, flags):
    """Aliases that did not cancel would leave an error in proportion to the step."""
    w, theta = sh.save("w.npy", BOX.random()), sh.save("s.npy", BOX.random(1)[0])
    sh.save("a.npy", oracle.packed(VARIANTS["--variance a.npy"]["a"]))
    errors = []
    for dt in [1e-3, 1e-4]:
        scalar = "--scalar s.npy --scalar-output end.npy"
        end = sh.field(
            f"les-step w.npy {BOX.flags} --nu 0.02 --dt {dt} --steps 1 {RULE} {flags} {scalar}"
        )
        expected = exact(w, dt, 1, theta=theta, kappa=0.02, **VARIANTS[flags])
        errors.append([distance(end, expected[:3]), distance(sh.load("end.npy"), expected[3])])
    assert np.allclose(np.divide(*errors), 100, rtol=0.05) and max(errors[0]) < 1e-5


@pytest.mark.parametrize("beside", ["", "--scalar s.npy --scalar-output /dev/null"])
def test_smagorinskys_stress_lies_on_the_shifted_points(sh, simd, beside):
    """With a tolerance the shifts are known. A scalar keeps the stress out of advection's pass."""
    w, _ = sh.save("w.npy", BOX.random()), sh.save("s.npy", BOX.random(1)[0])
    run = f"EDDYKIT_SIMD={simd} les-step w.npy {BOX.flags} --nu 0.02 --steps 1 {RULE} --tolerance 0.1 --model smagorinsky --cs 0.3 {beside}"
    dt = sh.history(run)["dt"][1]

    def slope(w, cells):
        phase = np.exp(1j * cells * np.einsum("i,i...->...", BOX.spacing, BOX.k))
        u = oracle.ifft(oracle.fft(w) * phase)
        g = BOX.gradient(u)
        stress = 2 * (0.3 * BOX.delta) ** 2 * oracle.strain_norm(g) * oracle.symmetric(g)
        force = BOX.project(BOX.divergence(stress - oracle.outer(u, u)))
        return oracle.ifft(oracle.fft(force) / phase - 0.02 * BOX.k2 * oracle.fft(w))

    k1 = slope(w, 0)
    k2 = slope(w + dt / 2 * k1, -1 / 3)
    k3 = slope(w + dt / 2 * k2, 1 / 6)
    expected = w + dt / 6 * (k1 + 2 * k2 + 2 * k3 + slope(w + dt * k3, -1 / 2))
    assert distance(sh.field(run), expected) < 1e-14


def test_the_closures_and_the_tools_know_the_sphere(sh):
    w = sh.save("w.npy", exact(BOX.random(), 0.03, 10))
    assert np.isclose(
        sh.table(f"germano w.npy {BOX.flags} {RULE}")["cs2_raw"][0], BOX.cs_squared(w), rtol=1e-11
    )
    damping = BOX.spectral_viscosity(w, lambda k: 2 * k**16)
    history = sh.history(f"les-step w.npy {BOX.flags} --nu 0 --steps 0 --model cusp {RULE}")
    assert np.isclose(
        history["eps_sgs"][0], (damping * BOX.k2 * abs(oracle.fft(w)) ** 2).sum(), rtol=1e-12
    )
    sh(f"hit-init --n 24 {RULE} -o u.npy; les-step u.npy --nu 0.01 --steps 0 {RULE} -o v.npy")
    assert distance(sh.load("v.npy"), sh.load("u.npy")) < 1e-14
    sh(f"hit-init --n 24 --peak 8 | germano {RULE}")
    assert "the band limit removed" in sh.said


@pytest.mark.parametrize("model", MODELS)
def test_threads_and_restarts_change_no_bit(sh, model):
    sh("hit-init --n 20,36,24 -o u.npy; field-export u.npy --quantity q -o s.npy")
    command = f"les-step u.npy --nu 0.01 --model {model} --forcing 0.1 --scalar s.npy {RULE}"
    sh(f"{command} --steps 2 --threads 1 --checkpoint c.npz")
    assert sh("les-step --resume c.npz --steps 2 --threads 3") == sh(
        f"{command} --steps 4 --threads 2"
    )


@pytest.mark.parametrize(
    "flags",
    ["--scheme wavelet", "--symmetry taylor-green", "--model dyn-smag --test-filter wavelet"],
)
def test_what_cannot_be_shifted_is_refused(sh, flags):
    sh.fails(f"tg-init --n 8 | les-step --nu 0.1 --steps 1 {RULE} {flags}", "--dealias")

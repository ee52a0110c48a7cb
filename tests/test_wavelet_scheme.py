"""The wavelet scheme against Galerkin's method with dense matrices."""

import math

import numpy as np
import pytest

import oracle
from conftest import distance
from oracle import Box


def bspline(degree, x, order=0):
    """From truncated powers, with its derivatives."""
    power = degree - order
    terms = [
        (-1) ** j * math.comb(degree + 1, j) * (x > j) * (x - j) ** power for j in range(degree + 2)
    ]
    return sum(terms) * (x < degree + 1) / math.factorial(power)


class Galerkin:
    """Unknowns are B-spline coefficients. The divergence is a constraint, with a multiplier."""

    def __init__(self, box, degree):
        self.box, self.degrees = box, degree - 1 + np.eye(3, dtype=int)
        angles = box.k * box.spacing[:, None, None, None]
        factor = np.exp(-0.5j * angles) * np.sinc(angles / 2 / np.pi)
        self.symbol = np.array(
            [np.prod(factor ** (d + 1)[:, None, None, None], 0) for d in self.degrees]
        )
        self.mass = [[self.gram(c, axis, 0) for axis in range(3)] for c in range(3)]

    def basis(self, component, axis, order=0, points=2):
        n, (nodes, weights) = self.box.points[axis], np.polynomial.legendre.leggauss(points)
        x = (np.arange(n)[:, None] + (nodes + 1) / 2).ravel()
        values = bspline(self.degrees[component, axis], (x[:, None] - np.arange(n)) % n, order)
        return values / self.box.spacing[axis] ** order, np.tile(weights / 2, n)

    def gram(self, component, axis, order):
        values, weights = self.basis(component, axis, order, points=4)
        return values.T @ (weights[:, None] * values)

    @staticmethod
    def apply(matrices, array):
        return np.einsum("ai,bj,ck,...ijk->...abc", *matrices, array, optimize=True)

    def at_gauss_points(self, c, component, along=None):
        return self.apply(
            [self.basis(component, axis, int(axis == along))[0] for axis in range(3)], c[component]
        )

    def solve_mass(self, load):
        """Mass⁻¹ on each component, without the Nyquist modes."""
        inverses = [[np.linalg.inv(matrix) for matrix in row] for row in self.mass]
        return [self.box.cut(self.apply(inverses[i], load[i])) for i in range(3)]

    def difference(self, array, axis, shift=1):
        return (array - np.roll(array, shift, axis - 3)) / self.box.spacing[axis]

    def constrain(self, load):
        def divergence(c):
            return sum(self.difference(c[i], i) for i in range(3))

        def response(p):
            return np.array(self.solve_mass([self.difference(p, i, -1) for i in range(3)]))

        if not hasattr(self, "schur"):
            count = self.box.points.prod()
            matrix = divergence(response(np.eye(count).reshape(count, *self.box.points)))
            self.schur = np.linalg.pinv(matrix.reshape(count, count), rcond=1e-10, hermitian=True)
        free = np.array(self.solve_mass(load))
        return free - response((self.schur @ divergence(free).ravel()).reshape(self.box.points))

    def slope(self, c, nu, force):
        w = np.array([self.at_gauss_points(c, i) for i in range(3)])
        omega = [
            self.at_gauss_points(c, (i + 2) % 3, (i + 1) % 3)
            - self.at_gauss_points(c, (i + 1) % 3, (i + 2) % 3)
            for i in range(3)
        ]
        rotation = np.cross(w, omega, axis=0) / 8
        load = oracle.ifft(oracle.fft(force(self.field(c))) * self.symbol.conj())
        for i in range(3):
            load[i] += self.apply([self.basis(i, axis)[0].T for axis in range(3)], rotation[i])
            for along in range(3):
                load[i] -= nu * self.apply(
                    [self.gram(i, axis, int(axis == along)) for axis in range(3)], c[i]
                )
        return self.constrain(load)

    def field(self, c):
        return self.box.cut(oracle.ifft(oracle.fft(c) * self.symbol))

    def coefficients(self, w):
        return oracle.ifft(oracle.fft(w) / self.symbol)

    def energy(self, c):
        return sum((c[i] * self.apply(self.mass[i], c[i])).mean() for i in range(3)) / 2


@pytest.mark.parametrize("degree", [2, 3])
@pytest.mark.parametrize("model", ["none", "spatial --gain 0.2"])
def test_a_step_matches_dense_galerkin(sh, simd, degree, model):
    box = Box((8, 10, 8), (5.0, 7.0, 6.0))
    w, galerkin = sh.save("w.npy", box.random()), Galerkin(box, degree)
    a = (0 if model == "none" else 0.2) * oracle.window_covariance(w)
    drift = box.project(-box.divergence(a) / 2)

    def force(w):
        return box.cut(box.divergence(box.variance_flux(a, w))) - box.advection(drift, w)

    end = oracle.runge_kutta(
        lambda c: galerkin.slope(c, 0.02, force), galerkin.coefficients(w), 0.02
    )
    command = f"les-step w.npy {box.flags} --nu 0.02 --dt 0.02 --steps 1 --scheme wavelet --degree {degree} --model {model}"
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {command}"), galerkin.field(end)) < 1e-12
    assert (
        distance(sh.field(f"EDDYKIT_SIMD={simd} {command} --precision f32"), galerkin.field(end))
        < 2e-6
    )
    assert np.isclose(sh.history(command)["energy"][1], galerkin.energy(end), rtol=1e-12)


def test_long_axes_agree_with_each_other(sh):
    """The stencils work in bands along y and in vectors along z, and in neither along x."""
    w = Box((150, 8, 10)).random()
    ends = []
    for turn in range(3):
        order = np.roll([0, 1, 2], turn)
        sh.save("w.npy", w[order].transpose(0, *(order + 1)))
        end = sh.field("les-step w.npy --nu 0.001 --dt 0.005 --steps 2 --scheme wavelet")
        back = np.argsort(order)
        ends.append(end[back].transpose(0, *(back + 1)))
    assert distance(ends[1], ends[0]) < 1e-13 and distance(ends[2], ends[0]) < 1e-13


@pytest.mark.parametrize(
    "flags", ["--scheme wavelet", "--scheme wavelet --degree 2 --model dyn-smag", "--model wale"]
)
def test_two_runs_in_a_pipe_equal_one(sh, turbulence, flags):
    step = f"les-step --nu 0.01 --dt 0.02 {flags}"
    whole = sh.field(f"{step} u.npy --duration 0.4")
    assert distance(sh.field(f"{step} u.npy --duration 0.2 | {step} --duration 0.2"), whole) < 1e-13


@pytest.mark.parametrize("degree", [2, 3])
def test_the_germano_identity_differentiates_the_filtered_field(sh, degree):
    """This filter does not commute with a derivative, so their order matters."""
    box = oracle.WaveletFilterBox((12, 16, 10), (5.5, 7.0, 4.5), degree)
    w = box.random()
    for _ in range(15):
        w = box.step(w, 0.03, 0.02)
    sh.save("w.npy", w)
    flags = f"w.npy {box.flags} --test-filter wavelet --degree {degree}"
    assert np.isclose(sh.table(f"germano {flags}")["cs2_raw"][0], box.cs_squared(w), 1e-12, 0)

    fine = box.variance_flux(oracle.window_covariance(w), w)
    coarse = box.variance_flux(oracle.window_covariance(w, 2), box.test_filter(w))
    gain = np.divide(*box.germano(w, fine, 2 ** (2 / 3) * coarse))
    history = sh.history(f"les-step {flags} --nu 0.02 --model spatial --steps 0")
    assert gain > 0 and np.isclose(history["gain"][0], gain, 1e-12, 0)


def test_each_scheme_has_its_own_test_filter(sh, turbulence):
    sharp, wavelet = (
        sh.table(f"germano u.npy --test-filter {name}")["cs"][0] for name in ["sharp", "wavelet"]
    )
    assert not np.isclose(sharp, wavelet)
    for flags, expected in [
        ("", sharp),
        ("--scheme wavelet", wavelet),
        ("--scheme wavelet --test-filter sharp", sharp),
        ("--test-filter wavelet", wavelet),
    ]:
        assert np.isclose(
            sh.history(f"les-step u.npy --model dyn-smag --steps 0 {flags}")["cs"][0],
            expected,
            rtol=1e-12,
        )


def test_the_wavelet_spectrum_lies_over_the_fourier_one(sh):
    sh("hit-init --n 64 --shape kolmogorov -o u.npy")
    levels, shells = sh.table("spectrum u.npy --basis wavelet"), sh.table("spectrum u.npy")
    assert np.allclose(levels["k"], [1.5, 3, 6, 12, 24])
    # The finest level reaches into the corners, which hit-init leaves empty.
    assert np.allclose(levels["energy"][1:4], shells["energy"][[3, 6, 12]], rtol=0.1)


@pytest.mark.parametrize("n", ["9,8,8", "8,8,6"])
def test_other_grids_are_refused(sh, n):
    sh(f"tg-init --n {n} -o u.npy")
    for command in [
        "les-step --re 1 --steps 1 --scheme wavelet",
        "germano --test-filter wavelet",
        "spectrum --basis wavelet",
    ]:
        sh.fails(f"{command} u.npy", "even", "field-filter")

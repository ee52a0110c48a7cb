"""The equations in the plainest NumPy, with whole arrays and no tricks."""

import itertools
import math
import re
import subprocess

import numpy as np

from conftest import BIN

AXES = (-3, -2, -1)
PAIRS = [(0, 0), (1, 1), (2, 2), (0, 1), (0, 2), (1, 2)]
IDENTITY = np.eye(3)[..., None, None, None]


def fft(values):
    return np.fft.fftn(values, axes=AXES, norm="forward")


def ifft(modes):
    return np.fft.ifftn(modes, axes=AXES, norm="forward").real


def outer(a, b):
    return a[:, None] * b[None]


def contract(a, b):
    return (a * b).sum((0, 1))


def symmetric(m):
    return (m + m.swapaxes(0, 1)) / 2


def traceless(m):
    return m - IDENTITY * np.trace(m) / 3


def packed(m):
    return np.array([m[pair] for pair in PAIRS])


def strain_norm(gradient):
    return np.sqrt(2 * contract(symmetric(gradient), symmetric(gradient)))


def smoothed(values, axes=AXES):
    """The three-point filter of a periodic box."""
    for axis in axes:
        values = (np.roll(values, 1, axis) + 2 * values + np.roll(values, -1, axis)) / 4
    return values


def high_pass(values, passes, smooth=smoothed):
    for _ in range(passes):
        values = values - smooth(values)
    return values


def qr(gradient, delta):
    s = symmetric(gradient)
    r = -np.einsum("ij...,jk...,ki...->...", s, s, s) / 3
    return 0.152 * delta**2 * np.maximum(r, 0) / (contract(s, s) / 2)


def multiscale(gradient, delta, smooth=smoothed):
    small = high_pass(symmetric(gradient), 1, smooth)
    return -2 * 0.036 * delta**2 * strain_norm(small) * small


def constants(model):
    """The defaults that --list-models prints."""
    text = subprocess.check_output([BIN / "les-step", "--list-models"], text=True)
    block = text.split(f"\n\n{model}\n")[1].split("\n\n")[0]
    return {name: float(it) for name, it in re.findall(r"--set (\w+)=(\S+):", block)}


def local(gradient, spacing, nu, smooth=smoothed):
    """The stress of the formula in --list-models, for a spectral scheme."""
    p, q, s, r, *_, u, v, e, a, b = LOCAL.values()
    area = (spacing[0] * spacing[1] * spacing[2]) ** (2 / 3)
    strain, stretch = symmetric(gradient), sum(it**2 for it in spacing) / (3 * area)
    small = high_pass(strain, 3, smooth)
    d = traceless(symmetric(np.einsum("ik...,kj...->ij...", gradient, gradient)))
    x = np.sqrt(contract(d, d)) / contract(gradient, gradient)
    size, small_size = strain_norm(strain), strain_norm(small)
    h = 1 / (1 + (r * nu / (area * small_size)) ** 2)
    large = (
        (p * h + (e + a * h) * (1 - 1 / stretch)) / (1 + (u / x) ** 3) / (1 / size + 1 / small_size)
    )
    fine = (q + (s - q) * h) / (1 + (v / x) ** 3) / (1 + b * (stretch - 1))
    most = 0.1 * size * np.minimum(np.minimum(spacing[0], spacing[1]), spacing[2]) ** 2
    large = np.array([[np.minimum(i * j * large, most) for j in spacing] for i in spacing])
    fine = np.minimum(area * small_size * fine, most)
    return -2 * (large * (strain - small) + fine * small)


LOCAL = constants("local")


def covariance(samples):
    deviations = np.array(samples) - np.mean(samples, axis=0)
    return np.mean([outer(d, d) for d in deviations], axis=0)


def window_covariance(w, spacing=1):
    shifts = itertools.product([-spacing, 0, spacing], repeat=3)
    return covariance([np.roll(w, shift, AXES) for shift in shifts])


def runge_kutta(slope, state, dt):
    a = slope(state)
    b = slope(state + dt / 2 * a)
    c = slope(state + dt / 2 * b)
    return state + dt / 6 * (a + 2 * b + 2 * c + slope(state + dt * c))


class Box:
    def __init__(self, points, lengths=(2 * np.pi,) * 3, divisor=2):
        self.points, self.lengths, self.divisor = np.array(points), np.array(lengths), divisor
        self.flags = f"--box {','.join(map(str, lengths))}"
        self.modes = [np.rint(np.fft.fftfreq(n) * n).astype(int) for n in points]
        self.m = np.array(np.meshgrid(*self.modes, indexing="ij"))
        self.k = 2 * np.pi * self.m / self.lengths[:, None, None, None]
        self.k2 = (self.k**2).sum(0)
        self.spacing = self.lengths / self.points
        self.x = np.indices(points) * self.spacing[:, None, None, None]
        self.delta = divisor / 2 * self.spacing.prod() ** (1 / 3)
        self.dk = 2 * np.pi / max(lengths)
        self.shell = np.floor(np.sqrt(self.k2) / self.dk + 0.5 - 1e-9).astype(int)
        # The forced shells end where those of a cube with the shortest side do.
        self.forced = range(1, int(2.5 * max(lengths) / min(lengths) + 0.5))

    def cut(self, values, factor=1):
        kept = (factor * self.divisor * abs(self.m) < self.points[:, None, None, None]).all(0)
        return ifft(fft(values) * kept)

    def test_filter(self, values):
        return self.cut(values, 2)

    def gradient(self, values):
        return ifft(1j * self.k * fft(values)[..., None, :, :, :])

    def divergence(self, values):
        return ifft((1j * self.k * fft(values)).sum(-4))

    def project(self, w):
        modes = fft(w)
        return self.cut(
            ifft(modes - self.k * (self.k * modes).sum(0) / np.maximum(self.k2, 1e-300))
        )

    def random(self, seed=0):
        white = np.random.default_rng(seed).normal(size=(3, *self.points))
        w = self.project(ifft(fft(white) / (1 + self.k2)))
        return w / w.std()

    def advection(self, carrier, values):
        """(carrier·∇) values, on a grid twice as fine."""
        place = (..., *np.ix_(*self.modes))

        def refine(coarse):
            modes = np.zeros((*coarse.shape[:-3], *(2 * self.points)), complex)
            modes[place] = fft(coarse)
            return ifft(modes)

        return self.cut(ifft(fft((refine(carrier) * refine(self.gradient(values))).sum(-4))[place]))

    def germano(self, w, flux, test_flux):
        """⟨L:M⟩ and ⟨M:M⟩ for a flux on the grid and one at the test level."""
        coarse = self.test_filter(w)
        resolved = traceless(self.test_filter(outer(w, w)) - outer(coarse, coarse))
        m = self.test_filter(flux) - test_flux
        return np.array([contract(resolved, m).mean(), contract(m, m).mean()])

    def cs_squared(self, w):
        fine, coarse = (
            2 * self.delta**2 * strain_norm(g) * symmetric(g)
            for g in map(traceless, map(self.gradient, [w, self.test_filter(w)]))
        )
        return np.divide(*self.germano(w, fine, 4 * coarse))

    def variance_flux(self, a, values):
        return np.einsum("jlxyz,...lxyz->...jxyz", a, self.gradient(values)) / 2

    def gaussian(self, values, width):
        return self.cut(ifft(fft(values) * np.exp(-self.k2 * width**2 / 24)))

    def spectral_viscosity(self, w, shape, is_inner=True):
        """For each mode, shape(k/kc)·√(E/kc), with the spectrum inside the cutoff or at it."""
        cutoff = (2 * np.pi / self.divisor / self.spacing).min()
        shortest, second = np.floor(max(self.lengths) / np.sort(self.lengths)[:2])
        dk = self.dk * (shortest if cutoff > 7 * shortest * self.dk else second)
        last, energy = int(cutoff / dk + 1e-9), (abs(fft(w)) ** 2).sum(0) / 2
        shell = np.floor(np.sqrt(self.k2) / dk + 0.5 - 1e-9)
        spectrum = np.mean([energy[shell == max(last - below, 1)].sum() for below in (2, 3)])
        if not is_inner:
            spectrum = energy[shell == last - 1].sum() * ((last - 1) * dk / cutoff) ** (5 / 3)
        ratio = np.clip(np.sqrt(self.k2) / cutoff, 1e-9, 1)
        return shape(ratio) * np.sqrt(spectrum / dk / cutoff)

    def step(
        self,
        w,
        dt,
        nu,
        a=None,
        viscosity=None,
        drift="projected",
        power=0,
        theta=None,
        kappa=0,
        stress=None,
        damping=0,
        omega=(0, 0, 0),
        force=0,
    ):
        """One step with a frozen tensor `a`, ν_t = viscosity(gradient), τ = stress(w), and a frozen
        viscosity `damping` for each mode."""
        v = 0 * w if a is None or drift == "none" else self.cut(-self.divergence(a) / 2)
        v = self.project(v) if drift == "projected" else v

        def slope(state):
            w, gradient = state[:3], self.gradient(state)
            rate = -self.advection(w + v, state)
            rate += np.array([nu, nu, nu, kappa])[:, None, None, None] * self.divergence(gradient)
            if a is not None:
                rate += self.divergence(self.variance_flux(a, state))
            if viscosity:
                flux = np.concatenate([2 * symmetric(gradient[:3]), gradient[3:]])
                rate += self.divergence(viscosity(gradient[:3]) * flux)
            if stress:
                rate[:3] -= self.divergence(stress(w))
            rate -= ifft(damping * self.k2 * fft(state))
            rate[:3] += force - 2 * np.cross(omega, w - w.mean(AXES, keepdims=True), axis=0)
            if power:
                low = ifft(fft(w) * np.isin(self.shell, self.forced))
                rate[:3] += power * low / (low**2).sum(0).mean()
            return np.concatenate([self.project(rate[:3]), self.cut(rate[3:])])

        end = runge_kutta(slope, np.concatenate([w, [0 * w[0] if theta is None else theta]]), dt)
        return end[:3] if theta is None else end


class WaveletFilterBox(Box):
    """Its test filter is a Cohen-Daubechies-Feauveau projection, by dense matrices."""

    def __init__(self, points, lengths, degree):
        super().__init__(points, lengths)
        self.order, self.moments = {3: (4, 6), 2: (3, 3)}[degree]

    def projection(self, m):
        """On the modes of one axis: to B-splines, down a level, up again, and back to modes."""
        angle, terms = 2 * np.pi * m / len(m), (self.order + self.moments) // 2
        cosine, sine = np.cos(angle / 2), np.sin(angle / 2)
        dual = cosine**self.moments * sum(
            math.comb(terms - 1 + j, j) * sine ** (2 * j) for j in range(terms)
        )
        spline = np.sinc(angle / (2 * np.pi)) ** self.order
        # The B-spline and both filters are centred half their order from the knot.
        phase = np.exp(-1j * angle * self.order)
        aliased = np.subtract.outer(m, m) % (len(m) // 2) == 0
        return aliased * np.outer(phase * spline * cosine**self.order, dual / (phase * spline))

    def test_filter(self, values):
        matrices = [self.projection(m) for m in self.modes]
        modes = np.einsum(
            "ax,by,cz,...xyz->...abc", *matrices, fft(self.cut(values)), optimize=True
        )
        return self.cut(ifft(modes))

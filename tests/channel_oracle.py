"""A naive solver for the channel. Each mode's space is the null space of its constraints."""

import numpy as np
from numpy.polynomial import legendre

from oracle import smoothed


class Channel:
    def __init__(self, shape, box):
        self.shape, self.h = tuple(shape), box[1] / 2
        nx, ny, nz = shape
        self.s, weights = legendre.leggauss(ny)
        self.y, self.weights = self.h * (1 + self.s), weights / 2
        series = np.linalg.inv(legendre.legvander(self.s, ny - 1))
        self.slope = legendre.legval(self.s, legendre.legder(series)).T / self.h
        self.walls = legendre.legval(np.array([-1.0, 1.0]), series).T
        self.modes = [np.fft.fftfreq(n, 1 / n).round().astype(int) for n in (nx, nz)]
        self.k = [2 * np.pi * m / side for m, side in zip(self.modes, box[::2], strict=True)]
        self.spacing = [box[0] / nx, box[1] * self.weights[:, None], box[2] / nz]
        self.delta = np.cbrt(self.spacing[0] * self.spacing[1] * self.spacing[2])
        self.projectors = np.array([[self.projector(x, z) for z in self.k[1]] for x in self.k[0]])

    def projector(self, kx, kz):
        one, root = np.eye(len(self.s)), np.tile(np.sqrt(self.weights), 3)
        rows = [
            np.hstack([1j * kx * one, self.slope, 1j * kz * one]),
            np.kron(np.eye(3), self.walls),
        ]
        _, sizes, right = np.linalg.svd(np.vstack(rows) / root)
        basis = right[(sizes > 1e-9 * sizes[0]).sum() :].conj().T
        return (basis / root[:, None]) @ (basis.conj().T * root)

    def band(self, divisor):
        x, z = (divisor * abs(m) < len(m) for m in self.modes)
        return x[:, None, None] & z

    def filtered(self, values, divisor=4):
        modes = np.fft.fft2(values, axes=(-3, -1)) * self.band(divisor)
        return np.fft.ifft2(modes, axes=(-3, -1)).real

    def smoothed(self, values):
        """The three-point filter. Along y it moves a quarter of each difference between cells."""
        between = (self.weights[1:] + self.weights[:-1])[:, None] / 8 * np.diff(values, axis=-2)
        gained = np.diff(between, axis=-2, prepend=0, append=0) / self.weights[:, None]
        return smoothed(values + gained, (-3, -1))

    def project(self, w):
        nx, ny, nz = self.shape
        modes = (np.fft.fft2(w, axes=(1, 3)) * self.band(2)).transpose(1, 3, 0, 2)
        modes = (self.projectors @ modes.reshape(nx, nz, 3 * ny, 1)).reshape(nx, nz, 3, ny)
        return np.fft.ifft2(modes.transpose(2, 0, 3, 1), axes=(1, 3)).real

    def derivative(self, values, axis):
        if axis == 1:
            return self.slope @ values
        k = self.k[0][:, None, None] if axis == 0 else self.k[1]
        return np.fft.ifft(1j * k * np.fft.fft(values, axis=axis - 3), axis=axis - 3).real

    def gradient(self, w):
        return np.stack([self.derivative(w, axis) for axis in range(3)], 1)

    def divergence(self, flux):
        return sum(self.derivative(flux[:, axis], axis) for axis in range(3))

    def mean(self, values):
        return values.mean((-3, -1)) @ self.weights

    def resized(self, values, nx, nz):
        x, z = (m[2 * abs(m) < len(m)] for m in self.modes)
        place = (..., x[:, None, None], np.arange(len(self.s))[:, None], z)
        modes = np.zeros((*values.shape[:-3], nx, len(self.s), nz), complex)
        modes[place] = np.fft.fft2(values, axes=(-3, -1), norm="forward")[place]
        return np.fft.ifft2(modes, axes=(-3, -1), norm="forward").real

    def advection(self, w):
        g, (nx, _, nz) = self.gradient(w), self.shape
        curl = np.array([g[2, 1] - g[1, 2], g[0, 2] - g[2, 0], g[1, 0] - g[0, 1]])
        product = np.cross(*self.resized(np.array([w, curl]), 2 * nx, 2 * nz), axis=0)
        return self.resized(product, nx, nz)

    def viscous(self, w, viscosity):
        g = self.gradient(w)
        return self.divergence(viscosity * (g + g.swapaxes(0, 1)))

    def variance_terms(self, w, a):
        g, drift = self.gradient(w), self.project(-0.5 * self.divergence(a))
        nx, _, nz = self.shape
        fine_w, fine_g, fine_v = (self.resized(it, 2 * nx, 2 * nz) for it in (w, g, drift))
        flux = np.einsum("il...,jl...->ij...", g, a) - self.resized(
            fine_w[:, None] * fine_v, nx, nz
        )
        return 0.5 * (self.divergence(flux) - self.resized((fine_g * fine_v).sum(1), nx, nz))

    def run(self, w, nu, dt, steps, force=lambda w: 0, gradient=None):
        """Classical Runge-Kutta, with the viscous term explicit too."""
        push = self.project(np.ones(self.shape) * np.eye(3)[0, :, None, None, None])

        def tendency(w):
            free = self.project(self.advection(w) + self.viscous(w, nu) + force(w))
            drive = -self.mean(free[0]) / self.mean(push[0]) if gradient is None else gradient
            return free + drive * push

        for _ in range(steps):
            k1 = tendency(w)
            k2 = tendency(w + dt / 2 * k1)
            k3 = tendency(w + dt / 2 * k2)
            w = w + dt / 6 * (k1 + 2 * k2 + 2 * k3 + tendency(w + dt * k3))
        return w

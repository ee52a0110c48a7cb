"""Reading and measuring a channel's fields, against NumPy's Legendre series."""

import json

import numpy as np
import pytest
from numpy.polynomial import legendre

from conftest import distance

BOX = np.array([3, 1.5, 2.5])
WALLS = "--walls --box 3,1.5,2.5"
NU = 0.01


def weights(ny):
    """Those of a mean along y, shaped to multiply a field."""
    return legendre.leggauss(ny)[1][:, None] / 2


def mean(values):
    return (values * weights(values.shape[-2])).sum(-2).mean((-2, -1)).sum()


def series(values):
    """The Legendre coefficients along y, as the first axis."""
    ny = values.shape[-2]
    inverse = np.linalg.inv(legendre.legvander(legendre.leggauss(ny)[0], ny - 1))
    return np.tensordot(inverse, values, (1, -2))


def at(s, coefficients):
    return np.moveaxis(legendre.legval(s, coefficients), -1, -2)


def slope(values, axis):
    n = values.shape[axis - 3]
    if axis == 1:
        return at(legendre.leggauss(n)[0], legendre.legder(series(values))) * 2 / BOX[1]
    k = 2j * np.pi * np.fft.fftfreq(n, BOX[axis] / n).reshape(-1, *[1] * (2 - axis))
    return np.fft.ifft(k * np.fft.fft(values, axis=axis - 3), axis=axis - 3).real


def gradient(u):
    return np.stack([slope(u, axis) for axis in range(3)], 1)


def curl(g):
    return np.array([g[2, 1] - g[1, 2], g[0, 2] - g[2, 0], g[1, 0] - g[0, 1]])


def channel(points=(8, 13, 6), seed=0, s=None):
    """A lopsided flow with eddies. It is the same on any grid, and is sampled at `s` if given."""
    nx, ny, nz = points
    gauss = legendre.leggauss(ny)[0]
    x, y, z = np.meshgrid(np.arange(nx) / nx, gauss, np.arange(nz) / nz, indexing="ij")
    random, potential = np.random.default_rng(seed), np.zeros((3, *points))
    for component, mx, mz in np.ndindex(3, 3, 3):
        wave = np.cos(2 * np.pi * (mx * x + (mz - 1) * z + random.random()))
        potential[component] += wave * (1 - y**2) ** 2 * legendre.legval(y, random.normal(size=4))
    u = 0.01 * curl(gradient(potential))
    u[0] += (1 - y**6) * (1 + 0.1 * y + 0.2 * random.random())
    return u if s is None else at(s, series(u))


@pytest.fixture
def u(sh):
    """bare.npy says nothing, and u.npy has a sidecar."""
    values = sh.save("bare.npy", channel())
    sh(f"field-export bare.npy {WALLS} -o u.npy")
    return values


def test_the_walls_are_never_lost(sh, u):
    expected = pytest.approx(mean(u**2) / 2, 1e-13)
    assert json.loads(sh.read("u.npy.json"))["fields"][0]["walls"] is True
    np.savez(sh.folder / "u.npz", u=u[0], v=u[1], w=u[2], walls=True, box=BOX)
    sh.save("closed.npy", np.pad(u, [(0, 0), (0, 1), (0, 0), (0, 1)], "wrap"))
    sh.save("zyx.npy", u.transpose(0, 3, 2, 1))
    for command in [
        f"energy bare.npy {WALLS}",
        f"energy closed.npy {WALLS} --drop-endpoint",
        f"energy zyx.npy {WALLS} --axes zyx",
        "energy u.npy --walls",
        "energy u.npz",
        "field-stats u.npy u.npy | field-filter --n 10,17,8 | field-export | energy",
    ]:
        assert sh.table(command)["energy"] == expected
    sh("field-stats bare.npy --walls | field-stats -o default.npy")
    assert json.loads(sh.read("default.npy.json"))["fields"][0]["box"] == [2 * np.pi, 2, np.pi]
    sh.save("default.npy", 2 * u)
    sh.fails("field-stats default.npy", "stale", "--walls")
    sh("field-stats default.npy --walls")


def test_geometries_are_never_mixed(sh, u):
    sh("tg-init --n 8,13,6 --box 3,1.5,2.5 -o box.npy")
    sh.fails("energy box.npy --walls", "sidecar", "periodic", "--walls")
    sh("les-step box.npy --nu 1 --steps 1 --checkpoint c.npz -o /dev/null")
    sh.fails("les-step --resume c.npz --walls --steps 1", "checkpoint", "--walls")
    sh.fails("les-step box.npy --nu 1 --steps 1 --body-force u.npy", "a channel", "periodic")
    for tool in [
        "field-diff",
        "field-stats",
        "spectrum -o s.csv",
        "turb-stats --profile y -o p.csv",
    ]:
        sh.fails(f"{tool} u.npy box.npy", "a channel", "periodic")


CELLS = (np.arange(33) + 0.5) / 33
OTHER_POINTS = {
    "chebyshev": -np.cos(np.linspace(0, np.pi, 33)),
    "chebyshev cells": -np.cos(np.pi * CELLS),
    "stretched": np.tanh(2 * (2 * CELLS - 1)) / np.tanh(2),
    "even": 2 * CELLS - 1,
}


def test_a_bare_channel_is_refused(sh):
    laminar, y = np.zeros((3, 8, 33, 6)), legendre.leggauss(33)[0][:, None]
    laminar[0] = 1 - y**2
    noisy = laminar + 0.01 * np.random.default_rng(0).normal(size=laminar.shape)
    eddies = channel() - channel().mean((1, 3), keepdims=True)
    others = [channel(s=s) for s in OTHER_POINTS.values()]
    for values in [channel(), channel().astype("f4"), laminar, noisy, eddies, *others]:
        sh.save("u.npy", values)
        sh.fails("turb-stats u.npy --profile y", "looks like a channel", "--walls")
    sh.save("turned.npy", channel().transpose(0, 1, 3, 2))
    sh.fails("energy turned.npy", "ends of z", "--walls", "--axes", "field-import")
    sh.save("lobatto.npy", others[0])
    sh.fails(f"energy lobatto.npy {WALLS}", "outer plane", "field-import --walls")


@pytest.mark.parametrize("n", [8, 16, 33])
def test_a_periodic_field_is_not_taken_for_a_channel(sh, n):
    x, y, z = np.meshgrid(*[np.arange(n) * 2 * np.pi / n] * 3, indexing="ij")
    flows = [np.sin(y), np.sin(y + np.pi / n), np.sin(y) * np.cos(z), 1 - np.cos(y), 0 * y]
    flows += [np.sin(y / 2) ** 4, np.sin(y / 2) ** 2 * np.sin(z / 2) ** 2]
    for width in [0.3, 0.6, 1, 2]:
        r = np.hypot(y - np.pi, z - np.pi)
        flows += [np.exp(-((r / width) ** 2)), np.cosh((y - np.pi) / width) ** -2]
        flows += [1 - np.tanh((abs(y - np.pi) - 1.5) / (0.3 * width))]
    sh.save("flows.npy", [[u, 0 * x, 0 * x] for u in flows])
    sh("field-stats flows.npy -o /dev/null")


def test_a_periodic_field_is_not_read_with_walls(sh):
    for start in ["tg-init --n 12", "hit-init --n 12", "hit-init --n 12 --box 2"]:
        sh.fails(f"{start} | turb-stats --walls --profile y", "not look like a channel", "--walls")


def test_energy_and_distance(sh, u):
    rough = sh.save("rough.npy", u + 0.02 * channel(seed=1)[::-1])
    table, g = sh.table(f"energy rough.npy {WALLS} --nu {NU} --insist"), gradient(rough)
    expected = {
        "energy": mean(rough**2) / 2,
        "enstrophy": mean(curl(g) ** 2) / 2,
        "eps_s": NU * mean((g + g.swapaxes(0, 1)) ** 2) / 2,
        "max_divergence": abs(np.trace(g)).max(),
    }
    assert {name: table[name][0] for name in expected} == pytest.approx(expected, 1e-11)
    got = sh.table(f"field-diff rough.npy u.npy {WALLS}")["distance"]
    assert got == pytest.approx(np.sqrt(mean((rough - u) ** 2) / mean(u**2)), 1e-12)


@pytest.mark.parametrize("points", [(8, 13, 6), (7, 12, 9)])
def test_the_spectra_of_the_planes(sh, points):
    u = sh.save("u.npy", channel(points) + np.random.default_rng(0).normal(size=(3, *points)))
    table = sh.table(f"spectrum u.npy {WALLS} --insist")
    assert list(table) == ["t", "y", "axis", "k", "energy", "uu", "vv", "ww"]
    assert np.allclose(np.unique(table["y"]), BOX[1] * (1 + legendre.leggauss(points[1])[0]) / 2)
    rest = u - u.mean((1, 3), keepdims=True)
    for name, axis, lines in [("x", 0, rest.transpose(0, 2, 3, 1)), ("z", 2, rest.swapaxes(1, 2))]:
        n, dk, rows = points[axis], 2 * np.pi / BOX[axis], table["axis"] == name
        m = np.arange(n // 2 + 1)
        expected = (abs(np.fft.rfft(lines) / n) ** 2).mean(2) * np.where(2 * m % n, 2, 1) / dk
        assert np.allclose(table["k"][rows], np.tile(m * dk, points[1]))
        assert (
            distance([table[it][rows] for it in ["uu", "vv", "ww"]], expected.reshape(3, -1))
            < 1e-13
        )
        energy = table["energy"][rows].reshape(points[1], -1).sum(1) * dk
        assert distance(energy, u.var((1, 3)).sum(0) / 2) < 1e-13
    sh.save("scalar.npy", u[0])
    assert np.allclose(sh.table(f"spectrum scalar.npy {WALLS}")["energy"], table["uu"] / 2)
    sh.save("three.npy", [5 * u, u, 2 * u])
    means = sh.table(f"spectrum three.npy {WALLS} --insist --dt 1 --time-mean --from 1")
    assert np.allclose(means["energy"], 2.5 * table["energy"]) and set(means["t"]) == {1.5}


def in_wall_units(fields):
    """The mean over evenly spaced fields, by the trapezoidal rule."""
    shares = np.convolve(np.ones(len(fields) - 1), [1, 1]) if len(fields) > 1 else None
    ny = fields.shape[-2]

    def averaged(values):
        return np.average(values, 0, shares).mean((-3, -1), keepdims=True)

    profile = averaged(fields)
    lower, upper = at([-1, 1], legendre.legder(series(profile[0]))).ravel() * 2 / BOX[1]
    u_tau, (u, v, w) = np.sqrt(NU * (lower - upper) / 2), (fields - profile).swapaxes(0, 1)

    def folded(values, sign=1):
        return (values.ravel() + sign * values.ravel()[::-1])[: (ny + 1) // 2] / 2

    return {
        "y_plus": (1 + legendre.leggauss(ny)[0][: (ny + 1) // 2]) * BOX[1] / 2 * u_tau / NU,
        "u_plus": folded(profile[0]) / u_tau,
        "uu_plus": folded(averaged(u * u)) / u_tau**2,
        "vv_plus": folded(averaged(v * v)) / u_tau**2,
        "ww_plus": folded(averaged(w * w)) / u_tau**2,
        "uv_plus": folded(averaged(u * v), -1) / u_tau**2,
        "re_tau": np.full((ny + 1) // 2, u_tau * BOX[1] / 2 / NU),
    }


@pytest.mark.parametrize("ny", [12, 13])
def test_wall_units(sh, ny):
    fields = sh.save("all.npy", np.array([channel((8, ny, 6), seed) for seed in range(9)]))
    command = f"turb-stats all.npy {WALLS} --nu {NU} --dt 0.1 --profile y --wall-units"
    each, later = sh.table(command), sh.table(f"{command} --time-mean --from 0.3")
    assert not sh.said and list(each) == ["t", *in_wall_units(fields)]
    for name, expected in in_wall_units(fields[:1]).items():
        assert distance(each[name][each["t"] == 0], expected) < 1e-11
    for name, expected in in_wall_units(fields[3:]).items():
        assert distance(later[name], expected) < 1e-11
    # Beside the wall u⁺ = y⁺ u_τ/ū_τ, so its error is that of u_τ.
    errors = [later[f"{name}_error"][0] / later[name][0] for name in ["u_plus", "re_tau"]]
    assert errors[0] == pytest.approx(errors[1], 0.2)
    sh.fails(f"{command} --time-mean --from 1", "t = 0.8", "--from")
    sh.fails(f"field-stats all.npy {WALLS} --time-mean --from 1", "--from", "--dt")
    last = sh.field(f"field-stats all.npy {WALLS} --dt 1 --time-mean --from 6.5")
    assert distance(last, fields[7:].mean(0)) < 1e-14


def test_resampling_and_filtering(sh, u):
    assert distance(sh.field("field-filter u.npy --n 12,20,9"), channel((12, 20, 9))) < 1e-12
    assert not sh.said
    sh.save("scalar.npy", u[0])
    coarse = at(legendre.leggauss(7)[0], series(u[0])[:7])
    assert distance(sh.field(f"field-filter scalar.npy {WALLS} --n 8,7,6"), coarse) < 1e-13
    for ny in [7, 8]:
        # A velocity is the nearest one that vanishes at the walls.
        basis = np.eye(13)[:, : ny - 2] - np.eye(13)[:, 2:ny]
        norms = 1 / np.sqrt(np.arange(13) + 0.5)
        nearest = basis @ np.linalg.pinv(norms[:, None] * basis) * norms
        coarse = at(legendre.leggauss(ny)[0], np.tensordot(nearest, series(u), 1))
        assert distance(sh.field(f"field-filter u.npy --n 8,{ny},6"), coarse) < 1e-13
    kx, kz = 2 * np.pi * np.fft.fftfreq(8)[:, None, None], 2 * np.pi * np.fft.fftfreq(6)
    modes = np.fft.fft2(u, axes=(1, 3)) * np.exp(-(kx**2 + kz**2) * 9 / 24)
    got = sh.field("field-filter u.npy --filter gaussian --width 3")
    assert distance(got, np.fft.ifft2(modes, axes=(1, 3)).real) < 1e-13
    sh.save("positive.npy", u[0] ** 8)
    averaged = sh.field(f"field-filter positive.npy {WALLS} --n 5,8,4 --average")
    assert averaged.min() > 0 and mean(averaged) == pytest.approx(mean(u[0] ** 8), 1e-13)


def test_a_run_is_measured_and_goes_on_from_a_coarse_grid(sh):
    run = "channel-init --n 12,65,12 --re 20000 | les-step --model wale --t-end 0.5"
    table = sh.table(
        f"{run} --snapshots - --every 0.25 -o u.npy | turb-stats --profile y --wall-units --time-mean"
    )
    assert table["u_plus"][0] == pytest.approx(table["y_plus"][0], 0.02)
    sh("field-filter u.npy --n 8,11,8 | les-step --steps 1 -o /dev/null")


def test_vtk_reads_the_rectilinear_grid(sh, u):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLRectilinearGridReader

    sh("field-export u.npy --quantity velocity,vorticity,q -o flow.pvd")
    sh("field-export u.npy --quantity velocity,vorticity,q -o one.vtr")
    assert b"flow-0000.vtr" in sh.read("flow.pvd")
    assert sh.read("one.vtr") == sh.read("flow-0000.vtr")
    reader = vtkXMLRectilinearGridReader()
    reader.SetFileName(str(sh.folder / "one.vtr"))
    reader.Update()
    grid, g = reader.GetOutput(), gradient(u)
    y = BOX[1] * (1 + legendre.leggauss(13)[0]) / 2
    assert distance(vtk_to_numpy(grid.GetYCoordinates()), y) < 1e-15
    assert np.allclose(vtk_to_numpy(grid.GetZCoordinates()), np.arange(6) * BOX[2] / 6)
    q = -np.einsum("ij...,ji...", g, g) / 2
    for name, expected in [("velocity", u), ("vorticity", curl(g)), ("q", q)]:
        got = vtk_to_numpy(grid.GetPointData().GetArray(name)).reshape(expected.T.shape)
        assert distance(got.T, expected) < 1e-12
    # A vorticity does not vanish at the walls.
    sh("field-export u.npy --quantity vorticity | field-stats")


REFUSED = {
    "energy u.npy --scheme wavelet": "--scheme wavelet",
    "spectrum u.npy --transfer": "--transfer",
    "spectrum u.npy --compensated --nu 1": "--compensated",
    "spectrum u.npy --basis wavelet": "--basis wavelet",
    "turb-stats u.npy": "--profile y",
    "turb-stats u.npy --profile x": "--profile y",
    "turb-stats u.npy --structure 2": "--structure",
    "turb-stats u.npy --pdf gradient": "--pdf",
    "turb-stats u.npy --pdf increment": "--pdf",
    "tg-init --n 8 | turb-stats --profile y --wall-units --nu 1": "--wall-units",
    "field-filter u.npy --filter wavelet": "wavelet",
    "field-export u.npy --quantity pressure": "--quantity pressure",
    "field-export u.npy -o u.vti": ".vtr",
    "noise-modes u.npy u.npy --tau 1": "POD",
    "noise-modes --n 8 --gamma 1 --walls": "Kraichnan",
    "ensemble-score u.npy u.npy --members 2 --truth u.npy": "ensemble",
    "les-ensemble u.npy --members 2 --duration 1 --every 1 --perturb 0.1 --folder e": "--perturb",
    "spectrum u.npy -o s.csv; hit-init --n 8 --spectrum s.csv": "--spectrum",
    "printf 't,energy,bulk,re_tau\\n0,1,1,9\\n1,1,1,9\\n' | les-score": "score",
}


def test_what_means_nothing_at_a_wall_is_refused(sh, u):
    for command, name in REFUSED.items():
        sh.fails(command, name, "channel")
    sh.fails("turb-stats u.npy --profile y --wall-units", "--wall-units", "--nu")
    assert "e" not in sh.names()

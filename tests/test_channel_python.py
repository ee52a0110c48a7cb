"""The plane channel in the Python package: importing, fields, figures and users' closures."""

import io
import json
import pickle

import h5py
import numpy as np
import pytest
import xarray

import eddykit
from conftest import ROOT, distance
from eddykit.importing import checks
from eddykit.plots import dns
from test_import import convert, needs_insisting, write

pytestmark = pytest.mark.usefixtures("here")

BOX = (3.0, 2.0, 2.5)
SIDES = "--box 3,2,2.5"
X, Z = np.arange(8) * BOX[0] / 8, np.arange(6) * BOX[2] / 6


def gauss(n):
    return np.polynomial.legendre.leggauss(n)[0]


def velocity(s, x=X, z=Z):
    """A divergence-free flow that vanishes at s = ±1. It is lopsided, and no polynomial."""
    x, s, z = np.meshgrid(x, s, z, indexing="ij")
    a, b = 2 * np.pi / BOX[0], 2 * np.pi / BOX[2]
    f = (1 - s**2) ** 2 * np.exp(s) / 5
    slope = (1 - s**2) * (1 - s**2 - 4 * s) * np.exp(s) / 5
    u = np.cos(np.pi * s / 2) * (1 + 0.2 * np.sin(b * z)) + slope * np.sin(a * x)
    return np.array([u, -f * (a * np.cos(a * x) + b * np.cos(b * z)), slope * np.sin(b * z)])


def channel(n=12, **known):
    return eddykit.Field(velocity(gauss(n)), box=BOX, walls=True, **known)


def stretched(even):
    return np.tanh(1.8 * even) / np.tanh(1.8)


FACES = stretched(np.linspace(-1, 1, 49))
CENTRES = (FACES[1:] + FACES[:-1]) / 2
CHEBYSHEV = np.cos(np.pi * np.arange(25) / 24)


def imports(words, tolerance):
    got, warned = convert(f"{words} --walls")
    assert got.walls and got.box == pytest.approx(BOX, rel=1e-12) and not warned
    assert distance(got, velocity(gauss(got.shape[2]))) < tolerance


@pytest.mark.parametrize(
    "points, tolerance",
    [
        (CHEBYSHEV, 1e-13),
        (CHEBYSHEV[1:-1], 1e-13),
        (np.cos(np.pi * (np.arange(24) + 0.5) / 24), 1e-13),
        (FACES, 1e-6),
        (CENTRES, 1e-6),
        (stretched(np.arange(-46, 47, 2) / 47), 1e-6),
        (np.linspace(-1, 1, 81), 1e-7),
    ],
)
def test_a_channel_is_imported_from_other_points(points, tolerance):
    for s, shift in [(points, 0), (points[::-1], 1)]:
        write("a.h5", u=velocity(s), x=X, y=s + shift, z=Z)
        imports("a.h5 --axes cxyz", tolerance)


def test_the_points_come_from_a_flag_or_with_few_digits():
    velocity(CHEBYSHEV).T.tofile("a.raw")
    raw = f"a.raw --n 8,25,6 --dtype f64 --axes zyxc {SIDES}"
    imports(f"{raw} --y chebyshev:falling", 1e-13)
    np.savetxt("y.txt", 1 + CHEBYSHEV, "%.5f")
    imports(f"{raw} --y y.txt", 1e-13)
    lopsided = FACES + 0.2 * (1 - FACES**2)
    centres = (lopsided[1:] + lopsided[:-1]) / 2
    write("a.h5", u=velocity(centres), x=X, z=Z)
    for numbers in [lopsided, np.r_[-1, centres, 1]]:
        np.save("y.npy", numbers)
        imports("a.h5 --axes cxyz --y y.npy", 1e-5)
    closed = velocity(CHEBYSHEV, np.r_[X, 3], np.r_[Z, 2.5])
    write("a.h5", u=closed, x=np.r_[X, 3], y=CHEBYSHEV.astype("f4"), z=np.r_[Z, 2.5])
    imports("a.h5 --axes cxyz --drop-endpoint", 1e-13)


def test_a_steep_profile_does_not_oscillate():
    s = np.linspace(-1, 1, 65)
    profile = np.zeros((3, 8, 65, 6))
    profile[0] = (1 / (1 + 25 * s**2) - 1 / 26)[:, None]
    write("a.h5", u=profile, x=X, y=s, z=Z)
    got = convert("a.h5 --axes cxyz --walls")[0][0, 0, :, 0]
    assert abs(got - 1 / (1 + 25 * gauss(65) ** 2) + 1 / 26).max() < 1e-4


def test_the_walls_may_lie_across_any_direction_and_the_grid_be_staggered():
    u = velocity(CHEBYSHEV)
    write("z.h5", u=u[[0, 2, 1]].swapaxes(2, 3), x=X, y=Z, z=CHEBYSHEV)
    write("x.h5", u=u[[1, 0, 2]].swapaxes(1, 2), x=CHEBYSHEV, y=X, z=Z)
    write("span.h5", u=u[::-1].swapaxes(1, 3), x=Z, y=CHEBYSHEV, z=X)
    for words in ["z.h5", "x.h5", "span.h5 --directions zyx"]:
        imports(f"{words} --axes cxyz", 1e-13)
    needs_insisting("span.h5 --axes cxyz --walls", "along the span")
    with h5py.File("a.h5", "w") as file:
        for index, own in enumerate([(CENTRES, X + 3 / 16), (FACES[1:], X), (CENTRES, X)]):
            group = file.create_group("uvw"[index])
            group.update(a=velocity(*own)[index], y=own[0], x=own[1], z=Z)
    imports("a.h5 --dataset u/a,v/a,w/a --axes xyz", 1e-6)


def test_a_channel_is_never_misread():
    u = velocity(CHEBYSHEV)
    ghosts = np.r_[-2 - CENTRES[0], CENTRES, 2 - CENTRES[-1]]
    for arrays, flags, words in [
        (dict(u=u, x=X, y=CHEBYSHEV, z=Z), "", "--walls"),
        (dict(u=u), SIDES, "--walls"),
        (dict(u=u), f"--walls {SIDES}", "give --y"),
        (dict(u=u, y=CHEBYSHEV), "--walls", "give --box"),
        (dict(u=u), f"--walls {SIDES} --y chebyshev", ":rising or :falling"),
        (dict(u=u), f"--walls {SIDES} --y chebyshev:rising", "divergen"),
        (dict(u=u.swapaxes(2, 3)), f"--walls {SIDES} --y chebyshev:falling", "not vanish"),
        (dict(u=u - 0.6, x=X, y=CHEBYSHEV, z=Z), "--walls", "frame of the walls"),
        (dict(u=u, x=X, y=CHEBYSHEV, z=Z), "--walls --directions xzy", "not in equal steps"),
        (dict(u=velocity(CENTRES), x=X, y=0.7 * CENTRES, z=Z), "--walls", "where the walls are"),
        (dict(u=velocity(ghosts), x=X, y=ghosts, z=Z), "--walls", "where the walls are"),
    ]:
        write("a.h5", **arrays)
        with pytest.raises(eddykit.Error, match=words):
            convert(f"a.h5 --axes cxyz {flags}")


def test_a_large_channel_is_known_too_and_a_jet_is_none(monkeypatch):
    monkeypatch.setattr(checks, "MOST_POINTS", 0)
    monkeypatch.setattr(checks, "COARSE_SIDE", 12)
    write("a.h5", u=velocity(CHEBYSHEV))
    needs_insisting(f"a.h5 --axes cxyz {SIDES}", "--walls")
    imports(f"a.h5 --axes cxyz {SIDES} --y chebyshev:falling", 1e-13)
    jet = np.zeros((3, 8, 32, 6))
    jet[0] = np.cosh(np.arange(-16, 16)[:, None] / 3) ** -2
    write("a.h5", u=jet)
    assert not convert(f"a.h5 --axes cxyz {SIDES}")[0].walls


def test_a_channel_goes_to_hdf5_and_back(sh):
    eddykit.save("u.npy", channel())
    sh("field-import u.npy -o u.h5")
    with h5py.File("u.h5") as file:
        assert np.allclose(file["y"], 1 + gauss(12))
    back = eddykit.load(io.BytesIO(sh("field-import u.h5 --walls")))
    assert back.walls and back.box == BOX and (back == channel()).all()


def test_a_field_keeps_its_walls(sh):
    u, stream = channel(time=1, nu=0.01), io.BytesIO()
    eddykit.save("u.npy", u)
    eddykit.save(stream, np.asarray(u), box=BOX, walls=True)
    assert json.loads(sh.read("u.npy.json"))["fields"][0]["walls"] is True
    coordinates = dict(x=X, y=gauss(12).astype("f4"), z=Z)
    labelled = xarray.DataArray(np.asarray(u), coordinates, ("c", "x", "y", "z"))
    for same in [
        eddykit.load("u.npy"),
        eddykit.load(io.BytesIO(stream.getvalue())),
        pickle.loads(pickle.dumps(u)),
        eddykit.Field(labelled.transpose("z", "c", "x", "y")),
        eddykit.Field(u, box=BOX),
        eddykit.field_filter(u, n=(8, 16, 6)),
        np.stack([u, 2 * u])[1, 0, ::2].copy(),
        u - u.mean((1, 3), keepdims=True),
        np.fft.irfftn(np.fft.rfftn(u, axes=(1, 3)), (8, 6), (1, 3)),
        u.swapaxes(1, 2).swapaxes(1, 2),
    ]:
        assert same.walls is True and same.box == BOX
    assert eddykit.Field(np.asarray(u), walls=True).box == (2 * np.pi, 2, np.pi)
    assert eddykit.Field(u, walls=False).walls is eddykit.tg_init(n=8).walls is False
    weights = np.polynomial.legendre.leggauss(12)[1]
    energy = (np.asarray(u) ** 2).sum(0).mean((0, 2)) @ weights / 4
    assert eddykit.energy(u)["energy"][0] == pytest.approx(energy, rel=1e-6)


def test_a_cut_or_a_turned_channel_is_neither_a_channel_nor_a_box():
    cube = eddykit.Field(np.ones((3, 8, 8, 8)), box=2, walls=True)
    for lost in [
        channel()[:, :, :6],
        channel()[:, :, ::2],
        cube.swapaxes(1, 2),
        cube.swapaxes(2, 3).copy(),
        np.einsum("cxyz->cyxz", 1 * cube, optimize=True) + 0,
        cube + eddykit.Field(np.asarray(cube), box=2),
        np.fft.irfft(np.fft.rfft(cube, axis=2), 12, axis=2),
    ]:
        assert lost.walls is None and lost.box is None
        for use, flags in [
            (eddykit.energy, {}),
            (eddykit.energy, {"box": 2}),
            (eddykit.Field, {"box": 2}),
        ]:
            with pytest.raises(eddykit.Error, match="channel.*walls="):
                use(lost, **flags)
        assert eddykit.Field(lost, box=2, walls=False).walls is False


def wall_units(re_tau, **more):
    y = re_tau * (1 + gauss(24)[:12])
    stresses = {
        f"{name}_plus": n * y / re_tau for n, name in enumerate(["uv", "uu", "vv", "ww"], -1)
    }
    return eddykit.Table(y_plus=y, u_plus=np.sqrt(y), **stresses, re_tau=0 * y + re_tau, **more)


def test_wall_units_are_drawn_beside_the_laws_and_the_dns(sh, monkeypatch):
    own = wall_units(170, t=np.full(12, 5.0))
    wall_units(180).save("dns.csv")
    monkeypatch.setattr(dns, "CHANNEL", sh.folder / "dns.csv")
    mean, *stresses = eddykit.plot(own, dns=True, time=5).axes
    reference, run, viscous, logarithmic = (line.get_xydata().T for line in mean.lines)
    assert mean.get_xscale() == "log" and (reference[0] == wall_units(180)["y_plus"]).all()
    assert (run == [own["y_plus"], own["u_plus"]]).all() and (viscous[0] == viscous[1]).all()
    assert np.allclose(logarithmic[1], np.log(logarithmic[0]) / 0.41 + 5.2)
    for axes, name in zip(stresses, ["uu", "vv", "ww", "uv"], strict=True):
        assert (axes.lines[1].get_ydata() == own[f"{name}_plus"]).all()
    with pytest.raises(eddykit.Error, match="180, and a run has 550"):
        eddykit.plot(wall_units(550), dns=True)


def test_a_slice_lies_at_its_true_y():
    u, y = channel(), 1 + gauss(12)
    for plane in ["z=0", "x=0"]:
        (mesh,) = eddykit.plot(u, plane=plane).axes[0].collections
        edges = mesh.get_coordinates()[:, 0, 1]
        assert (edges[:-1] < y).all() and (y < edges[1:]).all() and np.isclose(edges[-1], 2)
    with pytest.raises(eddykit.Error, match="--walls"):
        eddykit.plot(np.asarray(u))
    assert eddykit.plot(np.asarray(u), walls=True).axes[0].collections
    axes = eddykit.plot(u, plane="y=0.1", component="x").axes[0]
    assert (axes.images[0].get_array() == u[0, :, 1].T).all() and f"{y[1]:.3g}" in axes.get_title()


def test_every_table_of_a_channel_is_drawn(sh):
    sh(
        "channel-init --n 8,17,8 --re 2000 | les-step --t-end 0.2 --pressure-gradient 0.1 --every 0.1 --snapshots - --history h.csv -o /dev/null > u.npy;"
        "turb-stats u.npy --profile y --wall-units --time-mean | les-plot -o channel.png;"
        "spectrum u.npy -o s.csv; germano u.npy -o g.csv"
    )
    history, spectra, constants = (eddykit.load_table(f"{name}.csv") for name in "hsg")
    *_, friction, bulk = eddykit.plot("h.csv").axes
    assert (friction.lines[0].get_ydata() == history["re_tau"]).all()
    assert (bulk.lines[0].get_ydata() == history["bulk"]).all()
    (line,) = eddykit.plot("g.csv", time=0.1).axes[0].lines
    assert np.allclose(line.get_xydata(), np.c_[1 + gauss(17), constants["cs"][17:34]])
    for axis, axes in zip("xz", eddykit.plot("s.csv", plane="y=1", time=0.1).axes, strict=True):
        rows = (spectra["axis"] == axis) & np.isclose(spectra["y"], 1) & (spectra["t"] == 0.1)
        assert (axes.lines[0].get_ydata() == spectra["energy"][rows][1:4]).all()


RUN = dict(nu=0.01, dt=0.002, steps=5)
FLAGS = "--nu 0.01 --dt 0.002 --steps 5"
SERVED = """import numpy as np, eddykit
eddykit.serve(lambda flow: (0.3 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum(axis=(0, 1))))
"""


def smagorinsky(flow):
    return (0.3 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum(axis=(0, 1)))


def test_a_closure_sees_the_channel():
    flow = eddykit.flow(channel(20), filter_width=2)
    s, weights = (it.reshape(1, -1, 1) for it in np.polynomial.legendre.leggauss(20))
    assert flow.velocity.walls and distance(flow.wall_distance, 1 - abs(s)) < 1e-14
    assert flow.spacing[::2] == (3 / 8, 2.5 / 6) and distance(flow.spacing[1], weights) < 1e-14
    assert distance(flow.delta, 2 * (3 / 8 * weights * 2.5 / 6) ** (1 / 3)) < 1e-14
    slope = (velocity(gauss(20) + 1e-5) - velocity(gauss(20) - 1e-5)) / 2e-5
    assert distance(flow.gradient[:, 1], slope) < 1e-8
    rough = np.random.default_rng(0).normal(size=(20, 1)) * np.ones((8, 20, 6))
    wave = np.cos(2 * np.pi * X)[:, None, None]
    assert distance(flow.test_filter(rough * (1 + wave)), rough) < 1e-14
    periodic = eddykit.flow(eddykit.tg_init(n=8))
    assert periodic.wall_distance is None and isinstance(periodic.delta, float)
    assert periodic.spacing == (np.pi / 4,) * 3


def test_each_kind_of_function_is_its_built_in_twin(sh):
    u, a = channel(), 0.02 * (1 - gauss(12)[:, None] ** 2) * np.ones((8, 12, 6))
    force = eddykit.Field(np.array(u[::-1]), box=BOX, walls=True)
    built_in = dict(model="smagorinsky", cs=0.3, set={"damping": 0})
    plain = eddykit.run(u, **RUN).velocity
    for kind, closure, twin in [
        ("viscosity", smagorinsky, built_in),
        ("stress", lambda flow: -2 * smagorinsky(flow) * flow.strain, built_in),
        ("variance", lambda flow: a[:1, :, :1], dict(variance=a)),
        ("force", lambda flow: force, dict(body_force=force)),
    ]:
        got = eddykit.run(u, closure=closure, kind=kind, **RUN).velocity
        assert (
            got.walls
            and distance(got - plain, eddykit.run(u, **twin, **RUN).velocity - plain) < 1e-8
        )


def test_a_command_learns_of_the_walls(sh):
    eddykit.save("u.npy", channel())
    (sh.folder / "mine.py").write_text(SERVED)
    run = f"les-step u.npy {FLAGS} --filter-width 1.5"
    expected = sh.field(f"{run} --model smagorinsky --cs 0.3 --set damping=0")
    own = f"{run} --closure-kind viscosity --closure-cmd"
    for command in ["env >said; python mine.py", "EDDYKIT_SHARED= python mine.py"]:
        assert distance(sh.field(f"{own} '{command}'"), expected) < 1e-12
    said = dict(line.partition("=")[::2] for line in sh.read("said").decode().splitlines())
    y, deltas = (np.array(said[f"EDDYKIT_{it}"].split(","), float) for it in ["Y", "DELTAS"])
    assert distance(y, 1 + gauss(12)) < 1e-14
    assert distance(deltas, eddykit.flow("u.npy", filter_width=1.5).delta.ravel()) < 1e-14
    got = sh.field(f"{run} --variance-cmd 'var-tensor --model spatial --gain 0.05'")
    assert distance(got, sh.field(f"{run} --model spatial --gain 0.05")) < 1e-12
    for script in ["smagorinsky", "stages/vorticity_tensor"]:
        sh(f"{own} 'python {ROOT}/scripts/{script}.py' -o v.npy", status=1)
        assert "channel" in sh.said

"""turb-stats, and means over time."""

import numpy as np
import pytest

import eddykit
import oracle
from conftest import distance
from oracle import Box

CUBE = Box((12, 12, 12), (3.0, 3.0, 3.0))


def increments(w, cells):
    return np.array([np.roll(w[i], -cells, i) - w[i] for i in range(3)])


def test_the_scales_of_the_vortex_are_exact(sh):
    # E = 1/8 in shell 2 and Z = 3/8. Two gradients are ±cos x cos y cos z, and the third is zero.
    got = sh.table("tg-init --n 16 | turb-stats --re 100")
    u_rms, taylor, eta = 12**-0.5, (5 / 3) ** 0.5, (1e-4 / 0.75) ** 0.25
    expected = {
        "t": 0,
        "u_rms": u_rms,
        "integral_scale": 3 * np.pi / 8,
        "taylor_scale": taylor,
        "kolmogorov_scale": eta,
        "re_lambda": 100 * u_rms * taylor,
        "kmax_eta": 7 * eta,
        "skewness": 0,
        "flatness": 1.5 * 1.5**3,
    }
    assert list(got) == list(expected)
    assert np.allclose(np.ravel(list(got.values())), list(expected.values()), 1e-13, 1e-14)
    without = sh.table("tg-init --n 16 | turb-stats --dealias 2/3")
    assert np.isnan(without["re_lambda"]) and without["u_rms"] == got["u_rms"]


def test_the_scales_of_a_moving_flow_in_a_brick(sh):
    box = Box((10, 14, 9), (5.5, 7.0, 4.5))
    w = box.step(box.random(), 0.2, 0.01)
    w -= w.mean(oracle.AXES, keepdims=True)
    sh.save("u.npy", w + np.reshape([3, -1, 2], (3, 1, 1, 1)))
    got = sh.table(f"turb-stats u.npy --nu 0.01 {box.flags}")
    gradient, energy = box.gradient(w), (abs(oracle.fft(w)) ** 2).sum(0) / 2
    own = np.einsum("ii...->i...", gradient)
    expected = {
        "u_rms": w.std(),
        "integral_scale": 0.75
        * np.pi
        * (energy / np.maximum(box.shell, 1)).sum()
        / box.dk
        / energy.sum(),
        "taylor_scale": (10 * energy.sum() / oracle.contract(gradient, gradient).mean()) ** 0.5,
        "skewness": (own**3).mean() / (own**2).mean() ** 1.5,
        "flatness": (own**4).mean() / (own**2).mean() ** 2,
    }
    for name, value in expected.items():
        assert got[name] == pytest.approx(value, rel=1e-11), name
    sh.fails(f"turb-stats u.npy {box.flags} --structure 2", "cube")


@pytest.mark.parametrize("n", [9, 20])
def test_structure_functions_are_signed_means(sh, n):
    box = Box((n, n, n), (3.0, 3.0, 3.0))
    w = sh.save("u.npy", box.step(box.random(), 0.05, 0.01))
    got = sh.table(f"turb-stats u.npy {box.flags} --structure 3,2,6")
    cells = np.arange(1, n // 2 + 1)
    assert list(got) == ["t", "r", "s3", "s2", "s6"] and np.allclose(got["r"], 3 * cells / n)
    for order in [2, 3, 6]:
        assert (
            distance(got[f"s{order}"], [(increments(w, r) ** order).mean() for r in cells]) < 1e-12
        )


def test_structure_functions_in_a_long_box_reach_half_of_its_shortest_side(sh):
    box = Box((24, 8, 10), (9.0, 3.0, 3.75))
    w = sh.save("u.npy", box.step(box.random(), 0.05, 0.01))
    got = sh.table(f"turb-stats u.npy {box.flags} --structure 3")
    assert np.allclose(got["r"], 0.375 * np.arange(1, 5))
    assert distance(got["s3"], [(increments(w, r) ** 3).mean() for r in range(1, 5)]) < 1e-12
    got = sh.table(
        f"turb-stats u.npy {box.flags} --pdf increment --separation 3 --bins 7 --range 7"
    )
    changes = increments(w, 3)
    assert np.allclose(
        got["density"], np.histogram(changes / changes.std(), 7, (-7, 7), density=True)[0]
    )


PROFILE = ["u", "v", "w", "uu", "vv", "ww", "uv", "uw", "vw"]


def plane_means(fields, axis):
    """The means of w and ww over each plane of each field, indexed [field, column, plane]."""
    others = tuple(other for other in [-3, -2, -1] if other != axis - 3)
    return np.array([[*w, *oracle.packed(oracle.outer(w, w))] for w in fields]).mean(others)


@pytest.mark.parametrize("axis", [0, 1, 2])
def test_a_profile_has_the_means_and_stresses_of_each_plane(sh, axis):
    box, name = Box((10, 14, 9), (5.5, 7.0, 4.5)), "xyz"[axis]
    w = box.random()
    (expected,) = plane_means([w], axis)
    expected[3:] -= oracle.packed(oracle.outer(expected[:3], expected[:3]))
    # A strong mean flow must not cost the stresses their digits.
    sh.save("u.npy", w + 1e5)
    got = sh.table(f"turb-stats u.npy {box.flags} --profile {name}")
    assert list(got) == ["t", name, *PROFILE] and not sh.said
    assert np.allclose(got[name], np.arange(w.shape[1 + axis]) * [0.55, 0.5, 0.5][axis])
    assert distance([got[column] - 1e5 for column in PROFILE[:3]], expected[:3]) < 1e-8
    assert distance([got[column] for column in PROFILE[3:]], expected[3:]) < 1e-9


def test_the_stresses_of_a_time_mean_are_about_the_mean_over_plane_and_time(sh):
    box, times = Box((8, 10, 6)), np.array([0, 0.5, 1, 2, 3, 3.25, 4, 5])
    fields = np.array(
        [
            box.random(seed) + np.reshape([t, -t * t, 1], (3, 1, 1, 1))
            for seed, t in enumerate(times)
        ]
    )
    eddykit.save(
        sh.folder / "u.npy", [eddykit.Field(w, t) for w, t in zip(fields, times, strict=True)]
    )
    got = sh.table("turb-stats u.npy --profile y --time-mean")
    assert list(got) == ["t", "y", *PROFILE, *(f"{name}_error" for name in PROFILE)]

    def over_time(series, start=0, end=5):
        inside = (start <= times) & (times <= end)
        return np.trapezoid(series[inside], times[inside], axis=0) / (end - start)

    series = plane_means(fields, 1)
    overall = over_time(series)[:3]
    series[:, 3:] = plane_means(fields - overall[:, None, :, None], 1)[:, 3:]
    assert distance([got[name] for name in PROFILE], over_time(series)) < 1e-13
    parts = [over_time(series, start, start + 1) for start in range(5)]
    errors = np.std(parts, axis=0, ddof=1) / 5**0.5
    assert distance([got[f"{name}_error"] for name in PROFILE], errors) < 1e-12


def test_densities_are_histograms_in_units_of_the_rms(sh):
    w = sh.save("u.npy", CUBE.random())
    cases = {
        "gradient": np.einsum("ii...->i...", CUBE.gradient(w)),
        "increment --separation 3": increments(w, 3),
    }
    for flags, values in cases.items():
        got = sh.table(f"turb-stats u.npy {CUBE.flags} --pdf {flags} --bins 9 --range 2")
        counts, edges = np.histogram(values / values.std(), 9, (-2, 2))
        assert np.allclose(got["value"], (edges[1:] + edges[:-1]) / 2) and "--range" in sh.said
        assert np.allclose(got["density"], counts / values.size / (4 / 9), rtol=1e-12)
    sh.fails(f"turb-stats u.npy {CUBE.flags} --pdf increment --separation 7", "from 1 to 6")
    sh.fails("turb-stats u.npy --pdf gradient --separation 2", "--pdf increment")
    sh.save("rest.npy", 0 * w)
    sh.fails("turb-stats rest.npy --pdf gradient", "all zero")
    assert np.isnan(sh.table("turb-stats rest.npy")["skewness"])


def test_means_over_time_weigh_uneven_intervals(sh):
    times = np.array([0, 0.1, 0.5, 0.6, 1.5])
    sh(
        f"hit-init --n 12 | les-step --nu 0.05 --t-end 1.5 --snapshots s --at {','.join(map(str, times))} -o /dev/null"
    )
    weights = np.convolve(np.diff(times), [0.5, 0.5]) / 1.5
    for tool in [
        "turb-stats",
        "turb-stats --structure 2",
        "turb-stats --pdf gradient",
        "spectrum --transfer --compensated",
    ]:
        each, mean = sh.table(f"{tool} s/*.npy"), sh.table(f"{tool} s/*.npy --time-mean")
        assert set(mean["t"]) == {0.75}
        for name in list(each)[1:]:
            assert np.allclose(mean[name], weights @ each[name].reshape(5, -1), 1e-12, 1e-16), name
    fields = np.array([np.load(path) for path in sorted(sh.folder.glob("s/*.npy"))])
    mean = np.tensordot(weights, fields, 1)
    assert distance(sh.field("field-stats s/*.npy --time-mean --variance v.npy"), mean) < 1e-14
    assert distance(sh.load("v.npy"), np.tensordot(weights, (fields - mean) ** 2, 1)) < 1e-13
    for tool in ["turb-stats", "spectrum", "field-stats"]:
        sh.fails(f"cat s/*.npy | {tool} --time-mean", "--dt")
        sh.fails(f"{tool} s/u-0000.000000.npy s/u-0000.000000.npy --time-mean", "increase")


def test_the_sampling_error_is_that_of_five_parts(sh):
    sizes = np.array([1, 3, 2, 5, 4, 1, 2, 6, 3, 1, 2.0])
    w = CUBE.random()
    sh.save("u.npy", np.multiply.outer(sizes, w))
    got = sh.table(f"turb-stats u.npy {CUBE.flags} --dt 0.3 --time-mean")
    parts = (
        (sizes[:-1:2] + 2 * sizes[1::2] + sizes[2::2])
        / 4
        * w.std(oracle.AXES).dot(w.std(oracle.AXES)) ** 0.5
        / 3**0.5
    )
    assert got["u_rms"] == pytest.approx(parts.mean())
    assert got["u_rms_error"] == pytest.approx(parts.std(ddof=1) / 5**0.5)


def test_a_kolmogorov_spectrum_is_flat_once_compensated(sh):
    sh("hit-init --n 16 --shape kolmogorov -o u.npy")
    got = sh.table("spectrum u.npy --compensated --nu 0.01")
    eps = sh.table("energy u.npy --nu 0.01")["eps_s"]
    assert np.allclose(got["compensated"][1:8], got["energy"][1] / eps ** (2 / 3), rtol=1e-12)
    assert np.allclose(got["k_eta"], got["k"] * (1e-6 / eps) ** 0.25)
    given = sh.table("spectrum u.npy --compensated --dissipation 8")
    assert np.allclose(given["compensated"][1:8], got["energy"][1] / 4)
    sh.fails("spectrum u.npy --compensated", "--dissipation")


def test_a_small_forced_dns_has_a_cascade(sh):
    run = "les-step --nu 0.02 --forcing 0.1 --precision f32 --dealias phase-shift"
    sh(
        f"hit-init --n 32 --peak 2 | {run} --t-end 6 | {run} --t-end 10 --snapshots s --every 0.5 -o /dev/null"
    )
    assert -0.6 < sh.table("turb-stats s/*.npy --time-mean")["skewness"] < -0.4
    assert (sh.table("turb-stats s/*.npy --time-mean --structure 3")["s3"][:8] < 0).all()

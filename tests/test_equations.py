"""The spectral scheme and every closure against the oracle, on every instruction set."""

import itertools
import re

import numpy as np
import pytest

import oracle
from conftest import MODELS, ROOT, distance, has_instruction_set, parse_arrays
from oracle import Box, contract, symmetric

NU, DT = 0.02, 0.01
STEP = f"--nu {NU} --dt {DT}"
BOX = Box((10, 14, 9), (5.5, 7.0, 4.5))


def developed(box):
    w = box.random()
    for _ in range(15):
        w = box.step(w, 0.03, NU)
    return w


W = developed(BOX)


def steps(w, count, box=BOX, closure=lambda past: {}):
    past = [w]
    for _ in range(count):
        past.append(box.step(past[-1], DT, NU, **closure(past)))
    return past[-1]


def smagorinsky(cs_squared):
    return {"viscosity": lambda g: cs_squared * BOX.delta**2 * oracle.strain_norm(g)}


def wale(g):
    square = oracle.traceless(symmetric(np.einsum("ik...,kj...->ij...", g, g)))
    s, d = contract(symmetric(g), symmetric(g)), contract(square, square)
    return 10.6 * (0.1 * BOX.delta) ** 2 * d**1.5 / (s**2.5 + d**1.25)


def vreman(g):
    b = np.einsum("m,im...,jm...->ij...", BOX.spacing**2, g, g)
    invariant = (np.trace(b) ** 2 - contract(b, b)) / 2
    return 2.5 * 0.1**2 * np.sqrt(invariant / contract(g, g))


def amd(g):
    production = -np.einsum("k,ik...,jk...,ij...->...", BOX.spacing**2, g, g, symmetric(g))
    return np.maximum(production, 0) / (12 * contract(g, g))


def sigma(g):
    a, b, c = np.moveaxis(np.linalg.svd(np.moveaxis(g, (0, 1), (-2, -1)), compute_uv=False), -1, 0)
    return (1.35 * BOX.delta) ** 2 * c * (a - b) * (b - c) / a**2


def clark(w):
    return np.einsum("k,ik...,jk...->ij...", BOX.spacing**2 / 12, *[BOX.gradient(w)] * 2)


def bardina(w, width=2):
    coarse = BOX.gaussian(w, width * BOX.delta)
    return BOX.gaussian(oracle.outer(w, w), width * BOX.delta) - oracle.outer(coarse, coarse)


def cusp(past, height=2, power=16):
    return BOX.spectral_viscosity(past[-1], lambda k: height * k**power)


def chollet_lesieur(past, is_inner=False):
    return BOX.spectral_viscosity(past[-1], lambda k: 0.267 + 9.21 * np.exp(-3.03 / k), is_inner)


def blend(past, viscous=2.2):
    cutoff, unit = (np.pi / BOX.spacing).min(), BOX.spectral_viscosity(past[-1], lambda k: 1)
    q = (oracle.ifft(oracle.fft(past[-1]) * (BOX.k2 > cutoff**2 / 4)) ** 2).sum(0)
    filled = min(1, 5 / 3 * q.mean() ** 2 / (q**2).mean())
    plateau = max(0, 0.28 * filled * unit - viscous * NU)
    return plateau + cusp(past, max(0, 4.5 * (1 - filled) ** 2 - 2 * plateau / unit))


def trained(past):
    source = (ROOT / "core/src/closures/spectral/trained.rs").read_text()
    weights = np.reshape(re.findall(r'w\("[abc]\d", "(.*?)"\)', source), (3, 5)).astype(float)
    w, k2 = past[-1], BOX.k2 * (BOX.delta / np.pi) ** 2
    q2 = np.einsum("i,i...->...", (BOX.spacing / np.pi) ** 2, BOX.k**2)
    s, v = np.minimum(q2, 1), np.log(BOX.spacing).var()
    small = oracle.ifft(s * oracle.fft(w))
    square = (small**2).sum(0)
    nu = 0.05 * BOX.delta * square.mean() ** 0.5
    slope, evenness = (
        square.mean() / (small * w).sum(0).mean(),
        square.mean() ** 2 / (square**2).mean(),
    )
    a, b, c = np.exp(
        weights
        @ [1, 8 * slope - 4, 5 * evenness - 2, 4 * NU / (NU + nu) - 1.5, 8 * v / (1 + 3 * v)]
    )
    return nu * (q2 / np.maximum(k2, 1e-30)) ** (2 / 3) * (a + b * s + c * s**6)


def kolmogorov(w, tau):
    eps_s = NU * (oracle.strain_norm(BOX.gradient(w)) ** 2).mean()
    return (BOX.delta / (NU**3 / eps_s) ** 0.25) ** (5 / 3) * tau


def dynamic(past, fine, coarse):
    """G·Cov, with the sums of the Germano identity averaged over the steps."""
    sums = None
    for count in range(1, len(past) + 1):
        w = past[count - 1]
        test_flux = 2 ** (2 / 3) * BOX.variance_flux(coarse(past[:count]), BOX.test_filter(w))
        new = BOX.germano(w, BOX.variance_flux(fine(past[:count]), w), test_flux)
        sums = new if sums is None else 0.9 * sums + 0.1 * new
    return {"a": (max(sums[0] / sums[1], 0) if sums[1] > 1e-40 else 0) * fine(past)}


def in_space(past, spacing=1):
    return oracle.window_covariance(past[-1], spacing)


def in_time(past, dt=DT):
    """The earlier fields are first carried to where the mean flow has taken them."""
    sweep = np.einsum("i,i...->...", past[-1].mean(oracle.AXES), BOX.k)
    ages = enumerate(reversed(past[-3:]))
    return oracle.covariance(
        [oracle.ifft(oracle.fft(w) * np.exp(-1j * sweep * age * dt)) for age, w in ages]
    )


def relaxation(w):
    """The viscosity of each mode, from the filter's response to a single point."""
    point = np.zeros(BOX.points)
    point[0, 0, 0] = 1
    response = np.fft.fftn(oracle.high_pass(point, 6)).real
    return 0.2 * np.sqrt(9 * (BOX.gradient(w) ** 2).mean()) * response / np.maximum(BOX.k2, 1e-300)


CLOSURES = {
    "none": lambda past: {},
    "none --forcing 0.3": lambda past: {"power": 0.3},
    "smagorinsky --cs 0.2": lambda past: smagorinsky(0.04),
    "dyn-smag": lambda past: smagorinsky(max(BOX.cs_squared(past[-1]), 0)),
    "wale --forcing 0.3": lambda past: {"viscosity": wale, "power": 0.3},
    "vreman": lambda past: {"viscosity": vreman},
    "spatial --gain 0.2": lambda past: {"a": 0.2 * in_space(past)},
    "spatial --gain 0.2 --drift raw": lambda past: {"a": 0.2 * in_space(past), "drift": "raw"},
    "spatial --gain 0.2 --drift none": lambda past: {"a": 0.2 * in_space(past), "drift": "none"},
    "spatial --tau 0.003 --eta 0.1": lambda past: {
        "a": (10 * BOX.delta) ** (5 / 3) * 0.003 * in_space(past)
    },
    "spatial": lambda past: dynamic(past, in_space, lambda past: in_space(past, 2)),
    "temporal --gain kolmogorov": lambda past: {"a": kolmogorov(past[-1], DT) * in_time(past)},
    "temporal": lambda past: dynamic(past, in_time, lambda past: 4 * in_time(past)),
    "amd": lambda past: {"viscosity": amd},
    "sigma": lambda past: {"viscosity": sigma},
    "clark": lambda past: {"stress": clark},
    "qr": lambda past: {"viscosity": lambda g: oracle.qr(g, BOX.delta)},
    "multiscale": lambda past: {"stress": lambda w: oracle.multiscale(BOX.gradient(w), BOX.delta)},
    "relaxation": lambda past: {"damping": relaxation(past[-1])},
    "local": lambda past: {"stress": lambda w: oracle.local(BOX.gradient(w), BOX.spacing, NU)},
    "bardina": lambda past: {"stress": bardina},
    "bardina --set width=3": lambda past: {"stress": lambda w: bardina(w, 3)},
    "cusp": lambda past: {"damping": cusp(past)},
    "cusp --set height=3,power=4": lambda past: {"damping": cusp(past, 3, 4)},
    "blend": lambda past: {"damping": blend(past)},
    "blend --set viscous=0.1": lambda past: {"damping": blend(past, 0.1)},
    "trained": lambda past: {"damping": trained(past)},
    "chollet-lesieur": lambda past: {"damping": chollet_lesieur(past)},
    "chollet-lesieur --set spectrum=inner": lambda past: {"damping": chollet_lesieur(past, True)},
    "cusp+chollet-lesieur --forcing 0.3": lambda past: {
        "damping": cusp(past) + chollet_lesieur(past),
        "power": 0.3,
    },
    "cusp --forcing 0.3": lambda past: {"damping": cusp(past), "power": 0.3},
    "clark+smagorinsky --set cs=0.2": lambda past: {"stress": clark} | smagorinsky(0.04),
    "wale+smagorinsky+cusp --set smagorinsky.cs=0.2": lambda past: {
        "viscosity": lambda g: wale(g) + smagorinsky(0.04)["viscosity"](g),
        "damping": cusp(past),
    },
    "spatial+temporal --set spatial.gain=0.2 --set temporal.gain=30": lambda past: {
        "a": 0.2 * in_space(past) + 30 * in_time(past)
    },
}


def test_the_oracle_knows_every_model():
    """opt-ss is checked against SciPy instead."""
    assert {flags.split()[0] for flags in CLOSURES} | {"opt-ss"} >= set(MODELS)


@pytest.mark.parametrize("model", CLOSURES)
def test_a_closure_matches_the_oracle_on_every_instruction_set(sh, simd, model):
    sh.save("w.npy", W)
    expected = steps(W, 4, closure=CLOSURES[model])
    assert model == "none" or distance(expected, steps(W, 4)) > 1e-6
    command = f"les-step w.npy {BOX.flags} {STEP} --steps 4 --model {model}"
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {command}"), expected) < 1e-13
    single = sh.field(f"EDDYKIT_SIMD={simd} {command} --precision f32")
    assert single.dtype == np.float32 and distance(single, expected) < 2e-6


def test_blend_has_a_plateau_and_a_cusp_in_a_patchy_flow(sh):
    w = sh.save("w.npy", BOX.project(W * np.exp(1.5 * np.cos(2 * np.pi * BOX.x[1] / 7) - 1)))
    viscosity = blend([w], 0.1)
    assert 0 < viscosity.min() < viscosity.max() / 2
    expected = steps(w, 4, closure=CLOSURES["blend --set viscous=0.1"])
    got = sh.field(f"les-step w.npy {BOX.flags} {STEP} --steps 4 --model blend --set viscous=0.1")
    assert distance(got, expected) < 1e-13


def test_every_cpu_has_the_portable_kernels():
    assert has_instruction_set("portable")


@pytest.mark.parametrize(
    "points", [(4, 4, 4), (7, 13, 11), (4, 48, 6), (5, 6, 50), (32, 4, 16), (64, 5, 4)]
)
@pytest.mark.parametrize("rule", ["3/2", "2/3"])
def test_any_grid_matches_the_oracle(sh, points, rule):
    box = Box(points, (6.0, 8.0, 7.0), 2 if rule == "3/2" else 3)
    w = sh.save("w.npy", box.random())
    # The window is widened to the kept modes, by Kolmogorov's law.
    gain = 0.05 * (box.divisor / 2) ** (2 / 3)
    expected = steps(w, 1, box, lambda past: {"a": gain * in_space(past)})
    command = (
        f"les-step w.npy {box.flags} {STEP} --steps 1 --dealias {rule} --model spatial --gain 0.05"
    )
    for variable in ["", "EDDYKIT_FFT=rustfft", "EDDYKIT_SIMD=avx2", "EDDYKIT_SIMD=portable"]:
        assert distance(sh.field(f"{variable} {command}"), expected) < 1e-13


@pytest.mark.parametrize("rule", ["3/2", "2/3"])
def test_advection_is_the_direct_convolution(sh, rule):
    box = Box((6, 7, 9), divisor=2 if rule == "3/2" else 3)
    kept = list(
        itertools.product(
            *([m for m in modes if box.divisor * abs(m) < len(modes)] for modes in box.modes)
        )
    )

    def slope(w):
        modes, rate = oracle.fft(w), np.zeros(w.shape, complex)
        for p in kept:
            sums = np.add(kept, p)
            inside = (box.divisor * abs(sums) < box.points).all(1)
            q = np.array(kept)[inside]
            rate[:, *sums[inside].T] -= 1j * (q @ modes[:, *p]) * modes[:, *q.T]
        return box.project(oracle.ifft(rate))

    w = sh.save("w.npy", box.random())
    end = sh.field(f"les-step w.npy --nu 0 --dt 0.05 --steps 1 --dealias {rule}")
    assert distance(end, oracle.runge_kutta(slope, w, 0.05)) < 1e-14


@pytest.mark.parametrize(
    "model",
    [
        "none",
        "smagorinsky --cs 0.2",
        "spatial --gain 0.2",
        "spatial --gain 0.2 --drift raw",
        "clark",
        "wale+smagorinsky+cusp --set smagorinsky.cs=0.2",
    ],
)
def test_a_scalar_follows_the_mean_equation(sh, model):
    w, theta = sh.save("w.npy", W), sh.save("s.npy", 1 + BOX.random(1)[0])
    expected = BOX.step(w, DT, NU, theta=theta, kappa=0.05, **CLOSURES[model]([w]))
    scalar = "--scalar s.npy --diffusivity 0.05 --scalar-output end.npy"
    assert (
        distance(
            sh.field(f"les-step w.npy {BOX.flags} {STEP} --steps 1 --model {model} {scalar}"),
            expected[:3],
        )
        < 1e-13
    )
    assert distance(sh.load("end.npy"), expected[3]) < 1e-13


@pytest.mark.parametrize("model", ["amd", "clark", "bardina", "cusp", "clark+amd"])
def test_the_local_dissipation_matches_the_oracle(sh, model):
    sh.save("w.npy", W)
    strain = symmetric(BOX.gradient(W))
    fluxes = {
        "amd": 2 * amd(BOX.gradient(W)) * strain,
        "clark": -clark(W),
        "bardina": -bardina(W),
        "cusp": 2 * oracle.ifft(cusp([W]) * oracle.fft(strain)),
    }
    expected = sum(contract(fluxes[name], strain) for name in model.split("+"))
    exported = sh.field(f"field-export w.npy {BOX.flags} --quantity dissipation --model {model}")
    assert distance(exported, expected) < 1e-12


def test_var_tensor_and_germano_match_the_oracle(sh):
    series = sh.save("series.npy", [W, steps(W, 1), steps(W, 3), steps(W, 4)])
    tensors = parse_arrays(sh(f"var-tensor series.npy {BOX.flags} --model temporal --gain 2"))
    assert len(tensors) == 4 and not tensors[0].any()
    for count in [2, 3, 4]:
        assert distance(tensors[count - 1], 2 * oracle.packed(in_time(series[:count], 0))) < 1e-13
    spaced = sh.field(f"var-tensor series.npy {BOX.flags} --model temporal --gain 2 --dt 0.3")
    assert distance(spaced, 2 * oracle.packed(in_time(series, 0.3))) < 1e-13
    table = sh.table(f"germano series.npy {BOX.flags}")
    assert distance(table["cs2_raw"], [BOX.cs_squared(w) for w in series]) < 1e-12
    sh.save("backwards.npy", -W)
    table = sh.table(f"germano backwards.npy {BOX.flags}")
    assert table["cs2_raw"] < 0 and table["cs"] == 0


@pytest.mark.parametrize(
    "model",
    [
        "spatial",
        "spatial --gain 0.1",
        "spatial --gain kolmogorov",
        "opt-ss",
        "opt-ss --test-filter wavelet",
    ],
)
def test_a_piped_tensor_equals_the_built_in_model(sh, turbulence, model):
    built_in = sh.field(f"les-step u.npy --model {model} --steps 1")
    piped = sh.field(f"var-tensor u.npy --model {model} | les-step u.npy --variance - --steps 1")
    assert distance(piped, built_in) < 1e-12
    assert distance(piped, sh.field("les-step u.npy --steps 1")) > 1e-5


def test_germano_feeding_cs_equals_the_built_in_model(sh, turbulence):
    (cs,) = sh.table("germano u.npy")["cs"]
    fed = sh.field(f"les-step u.npy --model smagorinsky --cs {cs} --steps 1")
    assert (
        cs > 0.01 and distance(fed, sh.field("les-step u.npy --model dyn-smag --steps 1")) < 1e-14
    )


@pytest.mark.parametrize("n", ["16", "21,36,14", "8,70,40"])
@pytest.mark.parametrize("rule", ["3/2", "2/3"])
def test_the_symmetric_solver_equals_the_full_one(sh, simd, n, rule):
    sh(f"tg-init --n {n} --box 6,7,8 | les-step --re 300 --t-end 4 --dealias {rule} -o u.npy")
    command = f"les-step u.npy --dealias {rule} --dt 0.01 --steps 20 --bands 8"
    full, history = sh.field(command), sh.history(command)
    symmetric = f"EDDYKIT_SIMD={simd} {command} --symmetry taylor-green"
    assert distance(sh.field(symmetric), full) < 1e-13
    assert distance(sh.field(f"{symmetric} --precision f32"), full) < 1e-5
    for name, column in sh.history(symmetric).items():
        assert np.allclose(column, history[name], rtol=1e-11, atol=0)


def test_a_field_without_the_symmetry_is_refused(sh, turbulence):
    sh.fails("les-step u.npy --symmetry taylor-green --steps 1", "lacks", "--symmetry")


def test_band_columns_are_those_of_the_cut_field(sh, turbulence):
    history = sh.history("les-step u.npy --dt 1e-6 --steps 1 --bands 6")
    cut = sh.table("field-filter u.npy --n 6 | energy --nu 0.01")
    assert np.isclose(history["energy_6"][0], cut["energy"][0], rtol=1e-13)
    assert np.isclose(history["eps_s_6"][0], cut["eps_s"][0], rtol=1e-13)
    assert np.isclose(
        history["eps_total_6"].mean(), -np.diff(history["energy_6"])[0] / 1e-6, rtol=1e-7
    )


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("length, speed", [(2.0**-13, 2.0**10), (1e-8, 1e3), (1e7, 1e-4)])
def test_single_precision_works_in_laboratory_and_planetary_units(
    sh, turbulence, model, length, speed
):
    sh.save("w.npy", speed * turbulence)
    units = f"--box {2 * np.pi * length} --nu {0.01 * length * speed}"
    single = sh.history(f"les-step w.npy {units} --model {model} --steps 2 --precision f32")
    expected = (
        sh.history(f"les-step u.npy --model {model} --steps 2")["eps_sgs"] * speed**3 / length
    )
    assert np.allclose(single["eps_sgs"], expected, rtol=1e-3, atol=0)


def test_the_dynamic_gain_stays_on_when_energy_piles_up(sh):
    sh("hit-init --n 16 --peak 2 | les-step --re 1000 --t-end 3 -o u.npy")
    for model in ["spatial", "temporal"]:
        assert (
            sh.history(f"les-step u.npy --model {model} --gain dynamic --steps 3")["gain"][-1] > 0
        )

"""The closures in a channel, against their formulas."""

import itertools

import numpy as np
import pytest

import eddykit
import oracle
from conftest import MODELS, distance, parse_arrays
from oracle import contract, covariance, outer, packed, strain_norm, symmetric, traceless
from test_channel import BOX, DT, NU, SPACE, STEP, WALLS, W, change, expected, start  # noqa: F401

pytestmark = pytest.mark.usefixtures("start")
DELTA = SPACE.delta
SQUARES = np.array([np.broadcast_to(it, SPACE.shape) for it in SPACE.spacing]) ** 2


def differences(g):
    return np.einsum("m...,im...,jm...->ij...", SQUARES, g, g)


def van_driest(g):
    lower, upper = SPACE.walls @ g[0, 1].mean((0, 2))
    y_plus = SPACE.h * (1 - abs(SPACE.s))[:, None] * ((lower - upper) / 2 / NU) ** 0.5
    return (0.5 * (1 - np.exp(-y_plus / 25)) * DELTA) ** 2 * strain_norm(g)


def wale(g):
    square = traceless(symmetric(np.einsum("ik...,kj...->ij...", g, g)))
    s, d = contract(symmetric(g), symmetric(g)), contract(square, square)
    return 10.6 * (0.1 * DELTA) ** 2 * d**1.5 / (s**2.5 + d**1.25)


def vreman(g):
    b = differences(g)
    return 0.025 * np.sqrt((np.trace(b) ** 2 - contract(b, b)) / 2 / contract(g, g))


def sigma(g):
    a, b, c = np.moveaxis(np.linalg.svd(np.moveaxis(g, (0, 1), (-2, -1)), compute_uv=False), -1, 0)
    return (1.35 * DELTA) ** 2 * c * (a - b) * (b - c) / a**2


def least_squares(w, m):
    coarse = SPACE.filtered(w)
    resolved = traceless(SPACE.filtered(outer(w, w)) - outer(coarse, coarse))
    return (contract(resolved, m).mean((0, 2)) / contract(m, m).mean((0, 2)))[:, None]


def cs_squared(w):
    fine, coarse = (
        strain_norm(g) * symmetric(g) for g in map(SPACE.gradient, [w, SPACE.filtered(w)])
    )
    return least_squares(w, 2 * DELTA**2 * (SPACE.filtered(fine) - 4 ** (2 / 3) * coarse))


def window(w, reach=1):
    walled = np.pad(w, [(0, 0), (0, 0), (1, 1), (0, 0)])
    shifts = itertools.product([-reach, 0, reach], [-1, 0, 1], [-reach, 0, reach])
    return covariance([np.roll(walled, shift, (1, 2, 3))[:, :, 1:-1] for shift in shifts])


def dynamic_gain(w):
    def flux(w, a):
        return np.einsum("il...,jl...->ij...", SPACE.gradient(w), a) / 2

    coarse = flux(SPACE.filtered(w), 2 ** (4 / 9) * window(w, 2))
    return np.maximum(least_squares(w, SPACE.filtered(flux(w, window(w))) - coarse), 0)


VISCOSITIES = {
    "smagorinsky --cs 0.5": van_driest,
    "smagorinsky --set damping=0 --filter-width 2": lambda g: (0.2 * DELTA) ** 2 * strain_norm(g),
    "wale": wale,
    "vreman": vreman,
    "qr": lambda g: oracle.qr(g, DELTA),
    "sigma": sigma,
    "amd": lambda g: np.maximum(-contract(differences(g), g), 0) / (12 * contract(g, g)),
}


@pytest.mark.parametrize("model", VISCOSITIES)
def test_an_eddy_viscosity(sh, model):
    viscosity = VISCOSITIES[model]
    exact = expected(lambda w: SPACE.viscous(w, viscosity(SPACE.gradient(w))))
    assert (
        distance(change(sh, f"--model {model}"), exact) < 1e-5 < 1e-2 * distance(exact, expected())
    )
    g = SPACE.gradient(W)
    removed = sh.field(
        f"field-export u.npy {WALLS} --nu {NU} --quantity dissipation --model {model}"
    )
    assert distance(removed.squeeze(), viscosity(g) * strain_norm(g) ** 2) < 1e-9


def test_the_gradient_model(sh):
    exact = expected(lambda w: -SPACE.divergence(differences(SPACE.gradient(w)) / 12))
    assert distance(change(sh, "--model clark"), exact) < 1e-5


def test_the_relaxation_term_has_the_rate_of_each_steps_start(sh, simd):
    w = W
    for _ in range(5):
        rate = 0.2 * np.sqrt(SPACE.mean(contract(*[SPACE.gradient(w)] * 2)))
        w = SPACE.run(w, NU, DT, 1, lambda w, r=rate: -r * oracle.high_pass(w, 6, SPACE.smoothed))
    found = change(sh, "--model relaxation", f"EDDYKIT_SIMD={simd} {STEP}")
    assert distance(found, w - W) < 1e-5 < 1e-2 * distance(w - W, expected())


FILTERED = {
    "multiscale": lambda w: (
        -SPACE.divergence(oracle.multiscale(SPACE.gradient(w), DELTA, SPACE.smoothed))
    ),
    "local": lambda w: (
        -SPACE.divergence(oracle.local(SPACE.gradient(w), SPACE.spacing, NU, SPACE.smoothed))
    ),
}


@pytest.mark.parametrize("model", FILTERED)
def test_a_closure_with_a_three_point_filter(sh, simd, model):
    exact = expected(FILTERED[model])
    found = change(sh, f"--model {model}", f"EDDYKIT_SIMD={simd} {STEP}")
    assert distance(found, exact) < 1e-5 and distance(found, exact) < 1e-2 * distance(
        exact, expected()
    )


def test_a_closure_in_python_has_that_filter_and_any_derivative():
    flow = eddykit.flow(W, walls=True, box=BOX)
    assert distance(flow.three_point_filter(flow.gradient), SPACE.smoothed(flow.gradient)) < 1e-14
    assert SPACE.mean(flow.three_point_filter(W[0])) == pytest.approx(SPACE.mean(W[0]))
    for axis in range(3):
        assert distance(flow.derivative(W, axis), flow.gradient[:, axis]) < 1e-11


def test_the_dynamic_constant_of_each_plane(sh):
    table = sh.table(f"germano u.npy {WALLS}")
    assert distance(table["cs2_raw"], cs_squared(W)[:, 0]) < 1e-9
    assert distance(table["y"], SPACE.y) < 1e-14 and (table["cs"] == 0).any()
    factor = np.maximum(cs_squared(W), 0) * DELTA**2
    exact = SPACE.run(
        W, NU, DT, 1, lambda w: SPACE.viscous(w, factor * strain_norm(SPACE.gradient(w)))
    )
    assert distance(change(sh, "--model dyn-smag --steps 1"), exact - W) < 1e-6


@pytest.mark.parametrize("model", ["dyn-smag", "spatial", "temporal", "wale", "vreman", "amd"])
@pytest.mark.parametrize("precision", ["f64", "f32"])
def test_a_laminar_flow_is_left_alone(sh, model, precision):
    run = f"les-step --model {model} --precision {precision} --t-end 2"
    history = sh.history(f"channel-init --n 12,15,10 --re 1000 --laminar | {run}")
    assert abs(history["eps_sgs"]).max() < 1e-8 and len(history["t"]) < 10


@pytest.mark.parametrize("model", ["spatial", "temporal"])
def test_no_gain_is_fitted_to_round_off(sh, model):
    sh.save("rest.npy", np.zeros((3, 8, 17, 8)))
    run = "les-step rest.npy --walls --nu 0.01 --pressure-gradient 1 --dt 0.003 --t-end 1"
    assert not sh.history(f"{run} --model {model}")["gain"].any()


def test_the_papers_tensors(sh):
    tensor = f"var-tensor u.npy {WALLS} --model spatial"
    assert distance(sh.field(f"{tensor} --gain 0.3"), 0.3 * packed(window(W))) < 1e-12
    assert distance(sh.field(tensor), dynamic_gain(W) * packed(window(W))) < 1e-9
    eta = (NU**2 / SPACE.mean(contract(*[SPACE.gradient(W)] * 2))) ** 0.25
    paper = sh.field(f"{tensor} --tau 0.1 --nu {NU}")
    assert distance(paper, (DELTA / eta) ** (5 / 3) * 0.1 * packed(window(W))) < 1e-10
    steps = f"{STEP} --snapshots - --every step -o /dev/null"
    last = sh.field(f"{steps} | var-tensor --model temporal --gain 2")
    assert distance(last, 2 * packed(covariance(parse_arrays(sh(steps))[-3:]))) < 1e-9


def test_a_tensor_diffuses_and_drifts(sh):
    a = 0.3 * window(W)
    sh.save("a.npy", packed(a))
    exact = expected(lambda w: SPACE.variance_terms(w, a))
    assert distance(change(sh, "--variance a.npy"), exact) < 1e-6


@pytest.mark.parametrize("model", ["spatial", "temporal", "temporal --gain kolmogorov"])
def test_var_tensor_gives_the_built_in_run(sh, model):
    run = f"les-step u.npy {WALLS} --nu {NU} --steps 6"
    built_in = change(sh, f"--model {model}", run)
    assert (
        distance(change(sh, f"--variance-cmd 'var-tensor --model {model}'", run), built_in) < 1e-9
    )
    assert distance(change(sh, "", run), built_in) > 1e-4


@pytest.mark.parametrize("model", MODELS)
def test_every_model_runs_with_the_default_step_or_is_refused_by_name(sh, model):
    command = f"channel-init --n 12,17,12 --re 2800 | les-step --model {model} --t-end 3"
    process = sh.start(f"{command} -o /dev/null")
    said = process.communicate()[1].decode()
    assert process.returncode == 0 or f"--model {model} is for a periodic box" in said

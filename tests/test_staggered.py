"""The staggered scheme, against finite volumes written out with np.roll."""

import json

import numpy as np
import pytest

import eddykit
import oracle
from conftest import MODELS, distance
from oracle import Box, fft, ifft, strain_norm
from test_gradients import (
    START,
    TERMS,
    Force,
    Matrix,
    Viscosity,
    gradient,
    noise,
    objective,
    slope,
)

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]
NU, DT = 0.02, 0.01
BOX = Box((10, 14, 9), (5.5, 7.0, 4.5))
STEP = f"les-step u.npy {BOX.flags} --scheme staggered --nu {NU} --dt {DT} --steps 3"
RUN = dict(box=BOX.lengths, scheme="staggered", nu=NU, dt=DT, steps=3)
W = BOX.random() + np.reshape([0.3, -0.1, 0.2], (3, 1, 1, 1))
H = BOX.spacing[:, None, None, None]
SLOPES = 2 * np.sin(BOX.k * H / 2) / H
A, B = (k / np.maximum(np.sqrt((k**2).sum(0)), 1e-300) for k in [BOX.k, SLOPES])
AXES = range(3)


def to_faces(w):
    modes = fft(w)
    return ifft(
        (modes - (A + B) * (B * modes).sum(0) / (1 + (A * B).sum(0))) * np.exp(0.5j * BOX.k * H)
    )


def to_file(u):
    """It removes the scheme's pressure gradient too."""
    modes = fft(u) * np.exp(-0.5j * BOX.k * H)
    modes -= B * (B * modes).sum(0)
    return BOX.cut(ifft(modes - (A + B) * (A * modes).sum(0) / (1 + (A * B).sum(0))))


def mean(values, axis, up):
    return (values + np.roll(values, -1 if up else 1, axis)) / 2


def difference(values, axis, up):
    return (1 if up else -1) * (np.roll(values, -1 if up else 1, axis) - values) / H[axis]


def each(entry):
    return np.array([[entry(i, j) for j in AXES] for i in AXES])


def moved(tensor, up):
    """From the centres up to the edges, or back."""
    return each(lambda i, j: tensor[i, j] if i == j else mean(mean(tensor[i, j], i, up), j, up))


def own_gradient(u):
    return each(lambda i, j: difference(u[i], j, i != j))


def tendency(w, viscosity=lambda g: 0 * g[0, 0], flux=lambda g: 0 * g, drift=0):
    u, carrier = to_faces(w), to_faces(w + drift)
    g = own_gradient(u)
    nu = moved(each(lambda i, j: NU + viscosity(moved(g, False))), True)
    total = nu * (g + g.swapaxes(0, 1)) + moved(flux(moved(g, False)), True)
    total -= each(lambda i, j: mean(u[i], j, i != j) * mean(carrier[j], i, i != j))
    return to_file(each(lambda i, j: difference(total[i, j], j, i == j)).sum(1))


def steps(w=W, **terms):
    for _ in range(3):
        w = oracle.runge_kutta(lambda w: tendency(w, **terms), w, DT)
    return w


@pytest.fixture(autouse=True)
def start(sh):
    sh.save("u.npy", W)


def test_the_plain_equations(sh, simd):
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {STEP}"), steps()) < 1e-13
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {STEP} --precision f32"), steps()) < 1e-6


def test_closures_of_each_kind(sh):
    exact = steps(viscosity=lambda g: (0.3 * BOX.delta) ** 2 * strain_norm(g))
    assert distance(sh.field(f"{STEP} --model smagorinsky --cs 0.3"), exact) < 1e-13

    def own(flow):
        return (0.3 * flow.delta) ** 2 * strain_norm(flow.gradient)

    assert distance(eddykit.run(W, closure=own, kind="viscosity", **RUN).velocity, exact) < 1e-13
    exact = steps(flux=lambda g: -np.einsum("k,ik...,jk...->ij...", BOX.spacing**2 / 12, g, g))
    assert distance(sh.field(f"{STEP} --model clark"), exact) < 1e-13
    a = 0.05 * oracle.outer(W, W)
    sh.save("a.npy", oracle.packed(a))
    drift = BOX.project(-BOX.divergence(a) / 2)
    exact = steps(flux=lambda g: np.einsum("il...,jl...->ij...", g, a) / 2, drift=drift)
    assert distance(sh.field(f"{STEP} --variance a.npy"), exact) < 1e-13


def test_a_constant_eddy_viscosity_is_a_viscosity():
    run = eddykit.run(W, closure=lambda flow: 0.07, kind="viscosity", **RUN)
    thicker = eddykit.run(W, **RUN | dict(nu=NU + 0.07))
    assert distance(run.velocity, thicker.velocity) < 1e-14
    assert distance(run.history["eps_total"], thicker.history["eps_s"]) < 1e-13


def test_advection_does_no_work(sh):
    history = sh.history(f"{STEP} --nu 0 --dt 0.001 --steps 30")
    assert np.ptp(history["energy"]) < 1e-13 and np.ptp(history["enstrophy"]) > 1e-3


def test_it_converges_at_second_order(sh):
    def error(n):
        run = f"tg-init --n {n} | les-step --nu 0.05 --dt 0.025 --t-end 0.5"
        return distance(sh.field(f"{run} --scheme staggered"), sh.field(run))

    assert np.log2(error(24) / error(48)) == pytest.approx(2, abs=0.03)


def test_energy_gives_the_historys_dissipation(sh):
    history = sh.table(f"{STEP} --history - -o v.npy")
    measured = sh.table("energy v.npy --scheme staggered")
    for name in ["energy", "enstrophy", "eps_s"]:
        assert measured[name] == pytest.approx(history[name][-1], rel=1e-12)
    g = own_gradient(to_faces(W))
    assert history["eps_s"][0] == pytest.approx(NU * (g * g).sum((0, 1)).mean(), rel=1e-12)


@pytest.mark.parametrize("model", ["spatial", "temporal", "opt-ss"])
def test_var_tensor_gives_the_built_in_run(sh, model):
    piped = sh.field(f"{STEP} --variance-cmd 'var-tensor --model {model}'")
    assert distance(piped, sh.field(f"{STEP} --model {model}")) < 1e-13


@pytest.mark.parametrize(
    "flags",
    [
        *(it for it in TERMS.values() if "dealias" not in it and it.get("drift") != "raw"),
        dict(closure=Viscosity(), kind="viscosity"),
        dict(closure=Viscosity(), kind="viscosity", closure_every="step"),
        dict(closure=Matrix(), kind="stress"),
        dict(closure=Matrix(), kind="variance"),
        dict(closure=Force(), kind="force"),
    ],
)
def test_the_gradient_is_the_central_difference(flags):
    flags, change = flags | dict(scheme="staggered"), noise(5, 3)
    expected = slope(lambda size: objective(START + size * change, **flags))
    assert np.sum(gradient(**flags).start * change) == pytest.approx(expected, rel=1e-9)


def test_the_gradient_of_a_constant_and_of_a_parameter():
    flags = dict(scheme="staggered", model="smagorinsky")
    expected = slope(lambda size: objective(cs=0.2 + size, **flags))
    assert gradient(cs=0.2, **flags).constants["cs"] == pytest.approx(expected, rel=1e-9)
    flags, closure = dict(scheme="staggered", kind="viscosity"), Viscosity()
    gradient(closure=closure, **flags)
    expected = slope(lambda size: objective(closure=Viscosity(1e-3 + size), **flags), 1e-5)
    assert closure.by_c == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("flags", ["", "--model wale", "--model spatial"])
def test_threads_change_no_bit_and_the_memory_is_as_estimated(sh, flags):
    sh("hit-init --n 96,80,72 -o big.npy")
    run = f"les-step big.npy --nu 0.01 --scheme staggered {flags}"
    estimate = json.loads(sh(f"{run} --dry-run"))["memory-bytes"]
    assert sh(f"{run} --steps 2 --threads 3") == sh(f"{run} --steps 2 --threads 1 --timing")
    assert 0.8 < json.loads(sh.said.splitlines()[0])["peak-mib"] * 2**20 / estimate < 1.25


def test_every_model_is_stable_with_the_default_step(sh):
    for model in MODELS:
        sh(f"tg-init --n 12 | les-step --scheme staggered --re 400 --model {model} --t-end 5")


@pytest.mark.parametrize(
    "flags",
    [
        *["--dealias 2/3", "--dealias phase-shift", "--symmetry taylor-green", "--stochastic"],
        *["--scalar u.npy", "--drift raw --model spatial"],
    ],
)
def test_anything_else_is_refused_by_name(sh, flags):
    sh.fails(f"{STEP} {flags}", flags.split()[0], "--scheme")

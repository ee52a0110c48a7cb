"""The gradient of a run between walls, against differences of les-step itself."""

import numpy as np
import pytest

import eddykit
from conftest import distance
from test_channel import BOX, SPACE, W
from test_gradients import Force, Matrix, Viscosity, slope

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]
RUN = dict(nu=0.02, dt=0.01, steps=4, box=BOX, walls=True)


def noise(seed, *front):
    return np.random.default_rng(seed).normal(size=front + SPACE.shape)


COTANGENT = noise(2, 2, 3)
ROOT = noise(3, 3, 3) + 3 * np.eye(3).reshape(3, 3, 1, 1, 1)
TENSOR = 3e-4 * np.einsum("ik...,jk...->ij...", ROOT, ROOT)


def objective(start=W, **flags):
    states = eddykit.snapshots(start, every="step", project=True, **RUN | flags)
    return np.sum(COTANGENT * list(states)[2::2])


def gradient(**flags):
    return eddykit.vjp(W, keep=2, **RUN | flags)[1](COTANGENT)


TERMS = {
    "the held bulk velocity": {},
    "a pressure gradient": dict(pressure_gradient=3),
    "rotation and a body force": dict(rotation=(1, -2, 3), body_force=noise(4, 3)),
    "a variance tensor": dict(variance=TENSOR),
    "one with no drift": dict(variance=TENSOR, drift="none"),
}


@pytest.mark.parametrize("flags", TERMS.values(), ids=TERMS)
def test_the_gradient_of_each_term_is_the_central_difference(flags):
    # The change is rough, and has a bulk velocity, so that the start's projection counts too.
    change = noise(5, 3) + 1
    expected = slope(lambda size: objective(W + size * change, **flags))
    assert np.sum(gradient(**flags).start * change) == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("tensor", [TENSOR, TENSOR[0, 0]], ids=["tensor", "scalar"])
def test_the_gradient_with_respect_to_a_variance(tensor):
    change = tensor * noise(6)
    expected = slope(lambda size: objective(variance=tensor + size * change), 1e-2)
    assert np.sum(gradient(variance=tensor).variance * change) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize(
    "make, kind",
    [(Viscosity, "viscosity"), (Matrix, "stress"), (Matrix, "variance"), (Force, "force")],
)
def test_the_gradient_through_a_closure_of_each_kind(make, kind, every):
    closure, change, flags = make(1e-4), noise(5, 3), dict(kind=kind, closure_every=every)
    found = gradient(closure=closure, **flags)
    expected = slope(lambda size: objective(W + size * change, closure=make(1e-4), **flags))
    assert np.sum(found.start * change) == pytest.approx(expected, rel=1e-8)
    expected = slope(lambda size: objective(closure=make(1e-4 + size), **flags), 1e-6)
    assert closure.by_c == pytest.approx(expected, rel=1e-7)


def test_a_long_run_that_is_computed_again_has_the_same_gradient(sh):
    """Its stages do not fit in the memory that a short run may use."""
    run = "--dt 0.01 --steps 90"
    sh(
        "channel-init --n 32,33,32 --re 500 -o u.npy; channel-init --n 32,33,32 --re 500 --seed 2 -o c.npy"
    )
    u, c = sh.load("u.npy"), sh.load("c.npy")
    found = sh.field(f"les-adjoint u.npy --cotangent c.npy {run}")

    def plain(size):
        sh.save("v.npy", u + size * c)
        return np.sum(c * sh.field(f"les-step v.npy --walls --re 500 {run}"))

    assert np.sum(found * c) == pytest.approx((plain(1e-5) - plain(-1e-5)) / 2e-5, rel=1e-7)
    single = sh.field(f"les-adjoint u.npy --cotangent c.npy {run} --precision f32 --threads 1")
    assert distance(single, found) < 1e-4


def test_a_built_in_closure_is_refused():
    with pytest.raises(eddykit.Error, match="channel"):
        gradient(model="smagorinsky")

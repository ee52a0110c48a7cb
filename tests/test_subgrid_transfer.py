"""spectrum --transfer with a closure: its transfer and its effective viscosity."""

import numpy as np
import pytest

import oracle
from conftest import MODELS
from oracle import Box
from test_bench import own

BOX = Box((16, 12, 10), (5, 4, 3))


@pytest.fixture
def w(sh):
    return sh.save("w.npy", BOX.random())


def test_a_constant_viscosity_is_its_own_effective_one(sh, w):
    table = sh.table(f"spectrum w.npy {BOX.flags} --transfer {own(sh, '0.03 + 0 * w[0]')}")
    is_filled = (table["k"] > 0) & (table["energy"] > 1e-20 * table["energy"].max())
    assert np.allclose(table["effective_viscosity"][is_filled], 0.03, rtol=1e-10)
    assert is_filled.sum() > 8 and np.isnan(table["effective_viscosity"][~is_filled]).all()


def test_smagorinskys_transfer_against_numpy(sh, w):
    gradient = BOX.gradient(w)
    flux = 2 * (0.2 * BOX.delta) ** 2 * oracle.strain_norm(gradient) * oracle.symmetric(gradient)
    work = (oracle.fft(w).conj() * oracle.fft(BOX.divergence(flux))).real.sum(0)
    table = sh.table(f"spectrum w.npy {BOX.flags} --transfer --model smagorinsky --cs 0.2")
    expected = np.bincount(BOX.shell.ravel(), work.ravel()) / BOX.dk
    assert np.allclose(table["subgrid_transfer"], expected, atol=1e-12)


@pytest.mark.parametrize("model", [*sorted(set(MODELS) - {"temporal"}), "cusp+blend+wale"])
def test_the_transfer_is_what_the_closure_does_to_each_shell_in_a_short_step(sh, w, model):
    dt, flags = 1e-7, f"w.npy {BOX.flags} --nu 1e-4"
    closed, free = (
        sh.table(f"les-step {flags} --model {name} --dt {dt} --steps 1 --tag | spectrum")["energy"]
        for name in [model, "none"]
    )
    rate = sh.table(f"spectrum {flags} --transfer --model {model}")["subgrid_transfer"]
    assert np.allclose(rate, (closed - free) / dt, atol=1e-4 * abs(rate).max())


def test_a_closure_without_the_transfer_is_refused(sh, w):
    sh.fails("spectrum w.npy --model wale", "--transfer")
    sh.fails("spectrum w.npy --transfer --cs 0.2", "--cs")

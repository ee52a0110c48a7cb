"""Making, measuring and scoring fields in long boxes and on unequal grids."""

import numpy as np
import pytest

import oracle
from conftest import distance, parse_arrays
from oracle import Box

LONG = Box((48, 16, 16), (18.0, 6.0, 6.0))
UNEQUAL = Box((64, 32, 16))
LONG_GRID = f"--n 48,16,16 {LONG.flags}"


def shell_energies(box, w):
    return np.bincount(box.shell.ravel(), (abs(oracle.fft(w)) ** 2).sum(0).ravel() / 2)


@pytest.mark.parametrize("grid", [LONG_GRID, "--n 512,16,16 --box 192,6,6"])
def test_a_random_field_in_a_long_box_is_isotropic_or_refused(sh, grid):
    w = sh.field(f"hit-init {grid}")
    assert not sh.said and np.allclose((w**2).mean(oracle.AXES), 1 / 3, rtol=0.15)
    sh.fails(f"hit-init {grid} --peak 0.35", "not isotropic", "--insist")


def test_a_random_field_on_an_unequal_grid_fills_the_shells_of_its_coarsest_axis(sh):
    energies = shell_energies(UNEQUAL, sh.field("hit-init --n 64,32,16 --shape kolmogorov"))
    law = np.arange(1, 8) ** (-5 / 3)
    assert distance(energies[1:8], 0.5 * law / law.sum()) < 1e-13 and not sh.said
    assert energies[8:].sum() < 1e-28


def test_copies_side_by_side_have_the_statistics_of_one(sh):
    w = sh.field("hit-init --n 16 --box 6 | tee one.npy")
    sh.save("many.npy", np.tile(w, (1, 32, 1, 1)))
    for tool in ["turb-stats --nu 0.01", "turb-stats --structure 2,3", "turb-stats --profile y"]:
        one, many = sh.table(f"{tool} one.npy --box 6"), sh.table(f"{tool} many.npy --box 192,6,6")
        # The integral scale takes each mode at the centre of its shell, and the shells differ.
        for name in one.keys() - {"integral_scale"}:
            assert np.allclose(many[name], one[name], rtol=1e-11, atol=1e-14), name
    # Narrow shells give nearly the sum over the modes themselves.
    modes = np.meshgrid(*[2 * np.pi * np.fft.fftfreq(16, 6 / 16)] * 3)
    k = np.linalg.norm(modes, axis=0).ravel()[1:]
    energy = (abs(oracle.fft(w)) ** 2).sum(0).ravel()[1:]
    got = sh.table("turb-stats many.npy --box 192,6,6")["integral_scale"]
    assert got == pytest.approx(0.75 * np.pi * (energy / k).sum() / energy.sum(), rel=0.005)


def test_the_wavelet_spectrum_follows_kolmogorovs_law_in_a_long_box(sh):
    sh("hit-init --n 96,32,32 --box 18,6,6 --shape kolmogorov --insist -o u.npy")
    fourier, levels = sh.table("spectrum u.npy"), sh.table("spectrum u.npy --basis wavelet")
    assert not sh.said
    law = fourier["energy"][1] * (levels["k"] / fourier["k"][1]) ** (-5 / 3)
    # The finest level also expects the corners, which hit-init leaves empty.
    assert np.allclose(levels["energy"][1:-1], law[1:-1], rtol=0.1)
    sh.fails("hit-init --n 64,32,16 | spectrum --basis wavelet", "differ by a factor of 4.0")


def test_kraichnans_noise_is_isotropic_on_an_unequal_grid(sh):
    modes = sh.field("noise-modes --n 16,12,8 --band 2,3 --gamma 0.1")
    tensor = np.einsum("mi...,mj...->...ij", modes, modes)
    assert np.allclose(tensor, 0.1 * np.eye(3), rtol=0, atol=1e-14)
    sh.fails("noise-modes --n 16,12,8 --band 2,4 --gamma 0.1", "shells 1 to 3")
    sh.fails(f"noise-modes {LONG_GRID} --gamma 0.1", "cubic box")


def test_a_perturbation_has_the_size_asked_for(sh):
    def size(folder, box):
        flags = "--members 1 --duration 1e-3 --every 1e-3 --perturb 0.1"
        start = sh.load("u.npy")
        first = parse_arrays(
            sh(f"les-ensemble u.npy {box.flags} --folder {folder} {flags} -- --nu 1")
        )[0]
        return np.linalg.norm(first - start) / np.linalg.norm(
            start - start.mean(oracle.AXES, keepdims=True)
        )

    sh(f"hit-init {LONG_GRID} -o u.npy")
    assert size("long", LONG) == pytest.approx(0.1) and "perturbation" not in sh.said
    sh("rm u.npy.json")
    sh.save("u.npy", UNEQUAL.project(np.random.default_rng(0).normal(size=(3, 64, 32, 16))))
    assert size("unequal", UNEQUAL) == pytest.approx(0.1)


def test_shells_that_suit_only_a_cube_are_not_scored_in_silence(sh):
    (sh.folder / "h.csv").write_text("t,energy\n0,1\n1,0.5\n")
    score = "les-score h.csv --reference h.csv --spectra s.csv --reference-spectra s.csv"
    w = sh.field("hit-init --n 16 --box 6 | tee one.npy")
    sh(f"spectrum one.npy -o s.csv; {score}")
    assert "warning" not in sh.said and "the default for a cube" in sh.said
    sh.save("unequal.npy", UNEQUAL.random())
    sh.fails(f"spectrum unequal.npy -o s.csv; {score}", "not of a cubic grid")
    sh(f"{score} --shells 2,7")
    assert "warning" not in sh.said
    sh.save("many.npy", np.tile(w, (1, 3, 1, 1)) + 1e-12 * LONG.random())
    sh(f"spectrum many.npy {LONG.flags} -o s.csv")
    sh.fails(f"{score} --shells 2,7", "only round-off in shell 2")

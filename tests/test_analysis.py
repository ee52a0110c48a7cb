"""Measuring, making, filtering, exporting and scoring."""

from xml.etree import ElementTree

import numpy as np
import pytest

import oracle
from conftest import ROOT, distance
from oracle import Box, fft, ifft

BOX = Box((10, 12, 9), (5.5, 7.0, 4.5))
NOISE = np.random.default_rng(0).normal(size=(3, 10, 12, 9)) + 0.3


def by_shell(box, density):
    return np.bincount(box.shell.ravel(), density.sum(0).ravel()) / box.dk


def test_the_spectrum_of_any_field_sums_to_its_energy(sh):
    sh.save("w.npy", NOISE)
    table = sh.table(f"spectrum w.npy {BOX.flags} --insist")
    assert distance(table["energy"], by_shell(BOX, abs(fft(NOISE)) ** 2 / 2)) < 1e-14
    assert np.isclose(table["energy"].sum() * table["k"][1], 1.5 * (NOISE**2).mean(), rtol=1e-14)


def test_the_means_of_a_compressible_field(sh):
    w = sh.save("w.npy", BOX.cut(NOISE))
    table, g = sh.table(f"energy w.npy {BOX.flags} --nu 0.1 --insist"), BOX.gradient(w)
    spin = g - oracle.symmetric(g)
    assert np.isclose(table["enstrophy"][0], oracle.contract(spin, spin).mean(), rtol=1e-13)
    assert np.isclose(table["eps_s"][0], 0.1 * (oracle.strain_norm(g) ** 2).mean(), rtol=1e-13)
    assert np.isclose(table["max_divergence"][0], abs(np.trace(g)).max(), rtol=1e-13)


def test_the_transfer_sums_to_zero(sh):
    w = sh.save("w.npy", BOX.random())
    table = sh.table(f"spectrum w.npy {BOX.flags} --transfer")
    assert (
        distance(table["transfer"], by_shell(BOX, -(fft(w).conj() * fft(BOX.advection(w, w))).real))
        < 1e-12
    )
    assert np.allclose(table["flux"], -np.cumsum(table["transfer"]) * BOX.dk)
    assert abs(table["flux"][-1]) < 1e-13 * abs(table["flux"]).max()


def test_hit_init_matches_its_spectrum_shell_by_shell(sh):
    sh("printf '# wind tunnel\\nk;E\\n0,4;16\\n1,6;1\\n' >e.txt")
    sh("hit-init --n 32,32,30 --box 50 --spectrum e.txt --seed 4 -o u.npy")
    table = sh.table("spectrum u.npy")
    k = table["k"]
    expected = np.where(k < 0.4, 16 * (k / 0.4) ** 4, 16 * 0.16 / np.maximum(k, 0.4) ** 2) * (
        k <= 1.6
    )
    assert np.allclose(table["energy"], expected, rtol=1e-12, atol=1e-25)
    assert sh.table("energy u.npy")["max_divergence"] < 1e-13

    table = sh.table("hit-init --n 24 --peak 4 --energy 2 | spectrum")
    assert table["energy"].argmax() == 4 and np.isclose(table["energy"].sum(), 2)
    assert (
        sh("hit-init --n 32 --threads 1")
        == sh("hit-init --n 32 --threads 3")
        != sh("hit-init --n 32 --seed 1")
    )


def test_forced_turbulence_settles_and_can_go_on_unforced(sh):
    sh(
        "hit-init --n 16 | les-step --nu 0.03 --model dyn-smag --forcing 0.2 --t-end 150 --history h.csv -o u.npy"
    )
    history = sh.table("cat h.csv")
    late = history["t"] > 20
    assert np.average(history["eps_total"][late], weights=history["dt"][late]) == pytest.approx(
        0.2, rel=0.02
    )
    assert (history["power"] == 0.2).all()
    assert sh.table("energy u.npy")["energy"][0] == pytest.approx(history["energy"][-1], rel=1e-12)
    assert (np.diff(sh.history("les-step u.npy --duration 2")["energy"]) < 0).all()


def test_forcing_needs_energy_to_feed(sh):
    sh.fails(
        "tg-init --n 8 | les-step --nu 1 --forcing 1 --forced-shells 1 --steps 1", "--forced-shells"
    )


def test_the_derived_fields_of_the_vortex(sh):
    x, y, z = Box((12, 12, 12)).x
    export = "tg-init --n 12 | field-export --quantity"
    assert (
        distance(
            sh.field(f"{export} pressure"),
            (np.cos(2 * x) + np.cos(2 * y)) * (np.cos(2 * z) + 2) / 16,
        )
        < 1e-14
    )
    vorticity = [
        -np.cos(x) * np.sin(y) * np.sin(z),
        -np.sin(x) * np.cos(y) * np.sin(z),
        2 * np.sin(x) * np.sin(y) * np.cos(z),
    ]
    assert distance(sh.field(f"{export} vorticity"), vorticity) < 1e-14
    assert (
        distance(sh.field(f"{export} q"), -(np.cos(2 * x) + np.cos(2 * y)) * np.cos(z) ** 2 / 2)
        < 1e-14
    )


@pytest.mark.parametrize("model", ["wale", "dyn-smag", "spatial"])
def test_the_local_dissipation_has_the_runs_mean(sh, turbulence, model):
    local = sh.field(f"field-export u.npy --quantity dissipation --model {model}")
    assert local.min() >= 0 and local.mean() > 0
    assert np.isclose(
        local.mean(),
        sh.history(f"les-step u.npy --model {model} --steps 0")["eps_sgs"][0],
        rtol=1e-11,
    )


def test_vtk_reads_a_series(sh, turbulence):
    from vtkmodules.util.numpy_support import vtk_to_numpy
    from vtkmodules.vtkIOXML import vtkXMLImageDataReader

    sh("les-step u.npy --t-end 0.75 -o v.npy")
    sh("""field-export u.npy v.npy --quantity velocity,q -o 'a&b <"c">.pvd'""")
    entries = ElementTree.parse(sh.folder / 'a&b <"c">.pvd').findall(".//DataSet")
    assert [float(entry.get("timestep")) for entry in entries] == [0.5, 0.75]
    reader = vtkXMLImageDataReader()
    reader.SetFileName(str(sh.folder / entries[1].get("file")))
    reader.Update()
    image = reader.GetOutput()
    assert image.GetDimensions() == (12, 16, 10) and np.allclose(
        image.GetSpacing(), 2 * np.pi / np.array([12, 16, 10])
    )
    for name, expected in [
        ("velocity", sh.load("v.npy")),
        ("q", sh.field("field-export v.npy --quantity q")),
    ]:
        assert (
            vtk_to_numpy(image.GetPointData().GetArray(name)).reshape(expected.T.shape)
            == expected.T
        ).all()


PHASE = 3 * BOX.k * BOX.spacing[:, None, None, None]
FILTERS = {
    "sharp": abs(PHASE) < np.pi - 1e-9,
    "gaussian": np.exp(-(PHASE**2) / 24),
    "box": np.sinc(PHASE / 2 / np.pi),
}


@pytest.mark.parametrize("name", FILTERS)
def test_filters_and_what_they_leave(sh, name):
    def smooth(values):
        return ifft(fft(values) * FILTERS[name].prod(0))

    w, command = (
        sh.save("w.npy", NOISE),
        f"field-filter w.npy {BOX.flags} --filter {name} --width 3 --insist",
    )
    assert distance(sh.field(command), smooth(w)) < 1e-14
    stress = smooth(oracle.outer(w, w)) - oracle.outer(smooth(w), smooth(w))
    assert distance(sh.field(f"{command} --subgrid stress"), oracle.packed(stress)) < 1e-14
    covariance = smooth(oracle.outer(w - smooth(w), w - smooth(w)))
    assert distance(sh.field(f"{command} --subgrid covariance"), oracle.packed(covariance)) < 1e-14


def test_the_wavelet_filter_keeps_zero_divergence_and_ignores_a_mean_flow(sh):
    w = sh.save("w.npy", Box((16, 16, 24)).random())
    sh.save("moving.npy", w + 5)
    command = "field-filter --filter wavelet --width 4"
    table = sh.table(f"{command} w.npy | tee coarse.npy | energy")
    assert table["max_divergence"] < 1e-13 and distance(sh.load("coarse.npy"), w) > 0.1
    assert distance(sh.field(f"{command} coarse.npy"), sh.load("coarse.npy")) < 1e-13
    assert (
        distance(
            sh.field(f"{command} moving.npy --subgrid stress"),
            sh.field(f"{command} w.npy --subgrid stress"),
        )
        < 1e-12
    )


def test_resampling_keeps_the_function(sh):
    w = sh.save("w.npy", BOX.cut(NOISE))
    assert distance(sh.field("field-filter w.npy --n 20,36,9")[:, ::2, ::3], w) < 1e-14
    assert (
        distance(sh.field("field-filter w.npy --n 17,13,31 | field-filter --n 10,12,9"), w) < 1e-14
    )
    sh.save("w.npy", NOISE)
    assert distance(sh.field("field-filter w.npy --n 10,12,9"), NOISE) < 1e-14
    cells = (np.roll(NOISE, 1, 2) + NOISE + np.roll(NOISE, -1, 2))[:, :, ::3] / 3
    assert distance(sh.field("field-filter w.npy --n 10,4,9 --average"), cells) < 1e-14


def test_field_diff_is_a_test(sh):
    sh.save("a.npy", 1.001 * NOISE)
    sh.save("b.npy", NOISE)
    sh.save("other.npy", NOISE[:, :8])
    assert sh.table("field-diff a.npy b.npy --tolerance 2e-3")["distance"] == pytest.approx(1e-3)
    sh("field-diff a.npy b.npy --tolerance 5e-4", status=1)
    sh.fails("field-diff a.npy other.npy", "grid")
    sh("cat a.npy a.npy | field-diff - b.npy", status=2)


def test_field_stats_are_numpys(sh):
    members = sh.save("members.npy", 1e6 + np.random.default_rng(1).normal(size=(20, 5, 4, 7)))
    assert (
        distance(
            sh.field("field-stats members.npy --components none --variance v.npy"), members.mean(0)
        )
        < 1e-15
    )
    assert distance(sh.load("v.npy"), members.var(0)) < 1e-9


def test_scores_of_known_curves(sh):
    t, coarse = np.linspace(0, 4, 4001), np.linspace(1, 5, 1001)
    np.savetxt(sh.folder / "ref.dat", np.c_[t, 2 + np.cos(t), np.sin(t)], fmt="%.12e")
    np.savetxt(
        sh.folder / "run.csv",
        np.c_[1.1 * (2 + np.cos(coarse)), coarse],
        delimiter=";",
        header="E;Time",
    )
    spectra = [(time, k, k**-2.0) for time in [1, 2] for k in range(1, 9)]
    np.savetxt(sh.folder / "ref-spectra.txt", spectra)
    np.savetxt(sh.folder / "spectra.txt", np.multiply(spectra, [1, 1, 10**0.25]))
    spectral = "--spectra spectra.txt --reference-spectra ref-spectra.txt --shells 2,7"
    row = sh.table(f"""les-score run.csv --reference ref.dat {spectral} --label 'mine, "new"'""")
    assert row.pop("run") == 'mine, "new"'
    expected = {
        "energy_error": 0.1,
        "dissipation_error": 0.1,
        "spectrum_error": 0.25,
        "peak": 1.1,
        "peak_time": np.pi / 2,
        "t_start": 1,
        "t_end": 4,
    }
    assert {name: value[0] for name, value in row.items()} == pytest.approx(expected, rel=2e-3)
    sh("les-score run.csv --reference ref.dat --window 7,8", status=2)
    assert "in common" in sh.said
    sh.fails("les-score run.csv --reference run.csv --band 64", "energy_64")


def test_the_built_in_reference_is_the_vortex_at_re_1600(sh):
    """Against a run made here, the published peak, and the energy in its own spectra."""
    sh("tg-init --n 32 | les-step --re 1600 --dt 0.02 --t-end 1 --history early.csv -o /dev/null")
    row = sh.table("les-score early.csv --band 32")
    assert row["energy_error"] < 1e-6 and row["dissipation_error"] < 1e-4
    assert row["band_dissipation_error"] < 1e-4 and "warning" not in sh.said

    # 0.0128575 at t = 8.97: the High-Order CFD Workshop's 512³ run, case C3.5.
    sh("printf 't,dissipation\\n8.95,0.0128575\\n8.99,0.0128575\\n' >peak.csv")
    row = sh.table("les-score peak.csv --band 64")
    assert row["dissipation_error"] < 3e-3 and 0.01 < row["band_dissipation_error"] < 0.2

    spectra = sh.table(f"cat {ROOT}/core/reference/spectra.csv")
    sums = [(t, spectra["energy"][spectra["t"] == t].sum()) for t in [9, 9.61]]
    np.savetxt(sh.folder / "sums.csv", sums, header="t energy")
    assert sh.table("les-score sums.csv --window 9,9.001")["energy_error"] < 1e-5


def test_a_forced_history_scores_its_own_energy(sh, turbulence):
    sh("les-step u.npy --forcing 0.5 --dt 0.005 --duration 0.5 --history h.csv")
    sh("cut -d, -f2,4 h.csv >energy.csv; sed '1s/eps_total/Eps Total/' h.csv >renamed.csv")
    assert sh.table("les-score h.csv --reference energy.csv")["dissipation_error"] < 1e-3
    assert sh.table("les-score h.csv --reference renamed.csv")["dissipation_error"] == 0

"""The Makefile, end to end on tiny grids."""

import re

import numpy as np
import pytest

from conftest import BIN, MODELS, ROOT, TOOLS, Shell, parse_table

FIGURES = [f"fig{n}" for n in range(3, 11)] + ["sensitivity"]
SCHEMES = ["wavelet", "spectral"]


def make(sh, arguments, status=0):
    """The tools are copies, so that make neither rebuilds them nor minds their age."""
    if not (sh.folder / "bin").exists():
        sh(f"mkdir bin; cp {' '.join(str(BIN / tool) for tool in TOOLS)} bin")
    folders = f"BIN={sh.folder}/bin OUT={sh.folder}/out"
    return sh(
        f"MAKEFLAGS= make --no-print-directory -C {ROOT} -j2 QUICK=1 {folders} {arguments}", status
    ).decode()


@pytest.fixture(scope="module")
def project(tmp_path_factory):
    """One folder for the tests that share their runs."""
    return Shell(tmp_path_factory.mktemp("make"))


def test_make_prints_scores_and_draws_the_figure(project):
    output = make(project, "")
    assert re.search(r"^run +energy_error", output, re.M) and re.search(
        r"^opt-ss +0\.\d+", output, re.M
    )
    assert project.read("out/re1600-n16-spectral/main-figure.png").startswith(b"\x89PNG")
    assert "les-step" not in make(project, "")


@pytest.mark.slow
def test_the_main_job_runs_with_the_staggered_scheme(project):
    assert re.search(r"^opt-ss +0\.\d+", make(project, "SCHEME=staggered"), re.M)
    assert project.read("out/re1600-n16-staggered/main-figure.png").startswith(b"\x89PNG")


def test_without_python_the_numbers_still_come(project):
    output = make(project, f"PYTHON=no-such-python VENV={project.folder}/venv").splitlines()
    assert output[-1].startswith("No figure: no-such-python") and output[-2].startswith("cusp")


@pytest.mark.slow
def test_every_figure_has_its_pdf_and_csv(project):
    output = make(project, "results")
    assert "eps_e_from_eps_s" in output and "peak_ratio" in output and "cs_0.07" in output
    les = [f"re1600-n16-{scheme}/{name}" for scheme in SCHEMES for name in [*FIGURES, "strength"]]
    for figure in ["fig1", "fig2", *les]:
        assert project.read(f"out/{figure}.pdf").startswith(b"%PDF")
        assert project.read(f"out/{figure}.csv").count(b"\n") > 8
    shown = re.findall(r"figures/([\w-]+\.png)", (ROOT / "docs/paper.md").read_text())
    assert shown and set(shown) <= {path.name for path in project.folder.glob("out/results/*.png")}
    for scheme in SCHEMES:
        header = project.read(f"out/results/{scheme}.csv").splitlines(keepends=True)[0]
        assert (ROOT / f"data/sensitivity/{scheme}.csv").read_bytes().startswith(header)


@pytest.mark.slow
def test_your_model_joins_the_comparison(project):
    make(
        project,
        """compare VARIANCE_CMD='test "$EDDYKIT_NU" = 0.000625 && python scripts/stages/vorticity_tensor.py # a,b'""",
    )
    scores = parse_table(project.read("out/re1600-n16-spectral/compare-own-scores.csv").decode())
    assert set(scores["run"]) >= {*MODELS, "own"}
    make(project, "CLOSURE_CMD='python scripts/smagorinsky.py' CLOSURE_KIND=viscosity")
    own = parse_table(project.read("out/re1600-n16-spectral/main-own-scores.csv").decode())
    assert np.isclose(
        own["energy_error"][-1], scores["energy_error"][scores["run"] == "smagorinsky"], rtol=1e-6
    )
    assert b"\nown," in project.read("out/re1600-n16-spectral/compare-own-figure.csv")


@pytest.mark.slow
def test_the_other_recipes(project):
    output = make(project, "apriori movie ensemble speed")
    assert "correlation" in output and "distance" in output and "| 8³ | DNS |" in output
    assert project.read("out/movie-re1600-n16-spectral/temporal.gif").startswith(b"GIF")


@pytest.mark.slow
def test_the_forecast_and_the_isotropic_references(project):
    output = make(project, f"forecast isotropic jet DATA={project.folder}/data")
    assert "fair_crps" in output and project.read("out/forecast/figure.png").startswith(b"\x89PNG")
    for folder in ["forced-n256", "decay-n256", "jet"]:
        for kept in (ROOT / "data" / folder).iterdir():
            made = project.read(f"data/{folder.replace('256', '32')}/{kept.name}")
            # A table's header, or an array's up to its shape.
            assert made.startswith(re.split(rb"\n|'shape'", kept.read_bytes())[0])


@pytest.mark.slow
def test_the_channel_and_its_dns(project):
    output = make(project, f"channel channel-dns DATA={project.folder}/data")
    assert re.search(r"^temporal-dynamic +\d", output, re.M) and "velocity_error" in output
    assert project.read("out/channel/figure.png").startswith(b"\x89PNG")
    for kept in (ROOT / "data/channel" / name for name in ["profiles.csv", "history.csv"]):
        header = kept.read_bytes().splitlines(keepends=True)[0]
        assert project.read(f"data/channel/{kept.name}").startswith(header)


@pytest.mark.slow
def test_published_data_is_read_from_a_folder(project):
    """Made-up tables in the published files' layouts."""
    folder = project.folder / "published data"
    folder.mkdir()
    make(project, f"validate REFERENCE='{folder}'", status=2)
    assert "tgv_re400_brachet.txt" in project.said
    t = np.linspace(0, 20, 30)
    np.savetxt(
        folder / "tgv_re1600_workshop_512.dat",
        np.c_[t, 0.125 - t / 200, 0 * t + 0.005, t],
        header="a title",
    )
    np.savetxt(
        folder / "tgv_re1600_flexi_64.csv",
        np.c_[t, t, 0.125 - t / 200],
        delimiter=",",
        header="Time,A,Ekin incomp",
        comments="",
    )
    (folder / "jhtdb_isotropic1024_spectrum.txt").write_text("k E\n---\n1 0.3\n50 1e-3\n500 1e-7\n")
    for reynolds in [400, 800, 3000]:
        np.savetxt(folder / f"tgv_re{reynolds}_brachet.txt", np.c_[t, 0 * t + 0.005])
    (folder / "cbc_table3.txt").write_text(
        "title\nk a b c\n0.1 - 90 50\n0.3 300 150 90\n2 100 30 10\n"
    )
    output = make(project, f"validate cbc REFERENCE='{folder}'")
    assert (
        re.search(r"FLEXI.*energy +\d.*e-1\d|FLEXI.*energy +0 ", output)
        and "spectrum_error_171" in output
    )


def test_a_failed_run_leaves_no_target_and_a_stopped_one_resumes(sh):
    target = f"{sh.folder}/out/re100-n8-spectral/stopped/history.csv"
    make(sh, f"{target} FLAGS.stopped='--wall-time 0'", status=2)
    assert not (sh.folder / target).exists()
    make(sh, f"{target} FLAGS.stopped='--model none'")
    # Each piece of a run has its own header.
    assert sh.read(target.replace("history.csv", "energy.part")).count(b"energy") == 2
    assert parse_table(sh.read(target).decode())["t"][-1] == 20


def test_a_changed_variable_remakes_what_it_affects(sh):
    spatial, plain = (
        f"{sh.folder}/out/re100-n8-spectral/{m}/spectra.csv" for m in ["spatial", "none"]
    )
    make(sh, f"{spatial} {plain}")
    first = sh.read(spatial)
    assert make(sh, f"{spatial} {plain} SPATIAL_TAU=0.001").count("les-step") == 1
    assert sh.read(spatial) != first
    assert "les-step" not in make(sh, f"{spatial} {plain} SPATIAL_TAU=0.001")

    # Neither the checkpoint nor the snapshots of other settings may find their way in.
    make(sh, f"{spatial} FLAGS.spatial='--model wale --wall-time 0'", status=2)
    make(sh, spatial)
    assert sh.read(spatial) == first
    make(sh, f"{spatial} SPECTRUM_TIMES=1")
    assert set(parse_table(sh.read(spatial).decode())["t"]) == {1}


@pytest.mark.parametrize("name", ["a&b", "a b", "a;b", "a>b", ""])
def test_a_folder_that_make_cannot_name_is_refused(sh, name):
    make(sh, f"-n OUT='{name and sh.folder / name}'", status=2)
    assert "OUT=" in sh.said and sh.names() == ["bin"]


def test_data_is_remade_from_its_runs(project):
    runs = "re100-n8-spectral/history.csv re100-n8-spectral/spectra.csv"
    make(project, f"reference DATA={project.folder}/data FINEST='{runs}'")
    kept, made = (
        parse_table(project.read(path).decode())
        for path in ["data/re100-n8-spectral/history.csv", "out/re100-n8-spectral/dns/history.csv"]
    )
    assert all(np.allclose(kept[name], made[name], rtol=1e-9, atol=0) for name in made)


def test_install_and_help(project):
    make(project, f"install PREFIX='{project.folder}/my prefix'")
    project(
        "'my prefix/bin/tg-init' --n 4; source 'my prefix/share/bash-completion/completions/les-step'"
    )
    assert b"variance\\-cmd" in project.read("my prefix/share/man/man1/les-step.1")
    listed = make(project, "help")
    assert all(
        re.search(rf"^  (\w+ )?{target} ", listed, re.M) for target in [*FIGURES, "test", "cbc"]
    )

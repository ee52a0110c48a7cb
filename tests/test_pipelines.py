"""The six stages of the Makefile: each can be replaced, and nothing goes stale or is ignored."""

import csv
import os
import shutil
import signal
import sys
import time

import numpy as np
import pytest

from conftest import BIN, ROOT, TOOLS, Shell, distance, parse_table

CASE = "out/re1600-n8-wavelet"
TENSORS = {"spatial", "temporal", "opt-ss"}
RUNS = {"none", "dyn-smag", *TENSORS}
# One figure for each kind of table that a run gives, and the runs that it shows.
FIGURES = {"fig3": RUNS, "fig6": RUNS, "fig8": RUNS, "fig10": {"dyn-smag"}}
VORTICITY = f"{sys.executable} scripts/stages/vorticity_tensor.py"


@pytest.fixture(scope="module")
def tools(tmp_path_factory):
    """Copies, so that make neither rebuilds them nor minds their age."""
    folder = tmp_path_factory.mktemp("bin")
    for tool in TOOLS:
        shutil.copy(BIN / tool, folder)
    return folder


class Project:
    """LES on 8³ against the DNS in data/, with the results in a shell's folder."""

    def __init__(self, sh, tools):
        self.sh, self.case = sh, sh.folder / CASE
        folders = f"BIN={tools} OUT={sh.folder}/out"
        self.command = f"MAKEFLAGS= make --no-print-directory -C {ROOT} N=8 {folders}"

    def make(self, arguments, status=0):
        return self.sh(f"{self.command} {arguments}", status).decode()

    def table(self, name):
        return parse_table((self.case / name).read_text())

    def curves(self, figure):
        by_run = {}
        for run, *values in list(
            csv.reader((self.case / f"{figure}.csv").read_text().splitlines())
        )[1:]:
            by_run.setdefault(run, []).append(values)
        return by_run

    def ages(self):
        return {run: (self.case / run / "history.csv").stat().st_mtime_ns for run in RUNS}

    def script(self, name, text):
        (self.sh.folder / name).write_text(text)
        return f"'sh {self.sh.folder / name}'"

    def doubled(self, tool, column):
        """The tool, with one column of its table doubled."""
        return self.script(
            tool, f"{tool} \"$@\" | awk -F, -v OFS=, 'NR > 1 {{ ${column} *= 2 }} 1'"
        )


@pytest.fixture
def project(sh, tools):
    return Project(sh, tools)


@pytest.fixture(scope="module")
def standard(tmp_path_factory, tools):
    project = Project(Shell(tmp_path_factory.mktemp("standard")), tools)
    project.make(f"-j2 {' '.join(FIGURES)}")
    return project


@pytest.mark.slow
@pytest.mark.parametrize(
    ("stage", "figures", "runs", "repeated"),
    [
        ("TG_INIT", set(FIGURES), RUNS, RUNS),
        ("LES_STEP", set(FIGURES), RUNS, RUNS),
        ("VAR_TENSOR", set(), set(), set()),
        ("GERMANO", {"fig10"}, {"dyn-smag"}, set()),
        ("SPECTRUM", {"fig6", "fig8"}, RUNS, set()),
        ("ENERGY", {"fig3"}, RUNS, RUNS),
    ],
)
def test_a_stage_changes_the_curves_that_it_should(
    project, standard, stage, figures, runs, repeated
):
    shutil.copytree(standard.sh.folder / "out", project.sh.folder / "out")
    command = {
        "TG_INIT": "'hit-init --peak 1.5 --energy 0.125'",
        "LES_STEP": "'les-step --cfl 0.5'",
        "VAR_TENSOR": f"'{VORTICITY}'",
        "GERMANO": project.doubled("germano", 2),
        "SPECTRUM": project.doubled("spectrum", 3),
        "ENERGY": project.doubled("energy", 2),
    }[stage]
    project.make(f"-j2 {' '.join(FIGURES)} {stage}={command}")
    for figure, shown in FIGURES.items():
        before, after = standard.curves(figure), project.curves(figure)
        if stage == "VAR_TENSOR" and figure != "fig10":
            assert not TENSORS & set(after)
            assert all(after.pop(f"own-{run}") != before.pop(run) for run in TENSORS)
            shown = shown - TENSORS
        assert set(before) == set(after) >= shown
        changed = {run for run in before if before[run] != after[run]}
        assert changed == (runs & shown if figure in figures else set()), figure
    assert {run for run, age in project.ages().items() if age != standard.ages()[run]} == repeated


@pytest.mark.slow
def test_a_dry_run_prints_commands_that_a_shell_can_run(project):
    commands = project.make("-n fig3")
    assert not project.sh.names()
    (project.sh.folder / "pasted").write_text(commands)
    project.sh(f"cd {ROOT} && sh -e {project.sh.folder}/pasted")
    assert set(project.curves("fig3")) == {"dns", *RUNS}
    project.make("-q fig3")


@pytest.mark.parametrize("scheme", ["spectral", "wavelet"])
def test_piped_and_built_in_runs_agree(project, scheme):
    """A name with a + runs the built-in tensor, and f64 is the default."""
    project.case = project.sh.folder / f"out/re1600-n12-{scheme}"
    goals = [f"{run}/energy.csv" for run in TENSORS] + [
        "dyn-smag/germano.csv",
        "dyn-smag/history.csv",
    ]
    goals += [f"{run}+precision_f64/history.csv" for run in TENSORS]
    printed = project.make(" ".join(f"{project.case}/{goal}" for goal in goals))
    assert printed.count("var-tensor") == len(TENSORS)
    for run in TENSORS:
        built_in = project.table(f"{run}+precision_f64/history.csv")
        piped, energy = project.table(f"{run}/history.csv"), project.table(f"{run}/energy.csv")
        assert built_in["eps_sgs"].max() > 0
        assert all(np.array_equal(piped[name], built_in[name]) for name in piped)
        for name in ["t", "energy", "enstrophy", "eps_s"]:
            assert distance(energy[name], built_in[name]) < 1e-13
    cs = [project.table(f"dyn-smag/{name}.csv")["cs"] for name in ["germano", "history"]]
    assert distance(cs[0] ** 2, cs[1] ** 2) < 1e-12


def test_the_main_job_spares_germano_and_its_table_does_not_go_stale(project):
    project.case = project.sh.folder / "out/re1600-n8-spectral"
    table = f"{project.case}/dyn-smag/germano.csv"
    project.make(table)
    shorter = "T_END=15 MODELS.main=dyn-smag"
    assert "/germano " not in project.make(shorter)
    assert "/germano " in project.make(f"{table} {shorter}")
    assert project.table("dyn-smag/germano.csv")["t"][-1] == 15
    assert "les-step" not in project.make(shorter)


def test_a_plus_adds_a_model_or_a_flag(project):
    name = "clark+smagorinsky+cs_0.2+degree_2+timing"
    project.make(f"{project.case}/{name}/energy.csv")
    by_hand = project.sh.history(
        "tg-init --n 8 | les-step --re 1600 --scheme wavelet --model clark+smagorinsky --cs 0.2 --degree 2 --t-end 20 --snapshots s --at 7.91,9,9.61,14.7"
    )
    assert distance(project.table(f"{name}/energy.csv")["energy"], by_hand["energy"]) < 1e-13


def test_an_edited_script_remakes_what_it_made_and_no_more(project):
    goal = f"{project.case}/none/spectra.csv"
    project.make(goal)
    ours = project.table("none/spectra.csv")
    script = project.sh.folder / "mine.py"
    shutil.copy(ROOT / "scripts/stages/numpy_spectrum.py", script)
    mine = f"{goal} SPECTRUM='python {script}'"
    for factor in [1, 2]:
        printed = project.make(mine)
        assert "mine.py" in printed and "les-step" not in printed
        made = project.table("none/spectra.csv")
        assert np.array_equal(made["t"], ours["t"]) and np.array_equal(made["k"], ours["k"])
        assert distance(made["energy"], factor * ours["energy"]) < 1e-13
        project.make(f"-q {mine}")
        script.write_text(script.read_text().replace("0.5 *", "1.0 *"))
    project.make(goal)
    assert np.array_equal(project.table("none/spectra.csv")["energy"], ours["energy"])


def test_the_vorticity_tensor_diffuses_across_the_vorticity(sh):
    x = np.arange(8) * np.pi / 4
    u = np.zeros((3, 8, 8, 8))
    u[0] = np.sin(x)[None, :, None] + 2 * np.sin(x)[None, None, :]
    sh.save("u.npy", u)
    box = ",".join([str(2 * np.pi)] * 3)
    a = sh.field(
        f"cd {ROOT}; EDDYKIT_FILTER_WIDTH=1 EDDYKIT_BOX={box} {VORTICITY} <{sh.folder}/u.npy"
    )[:, 0, 0, 0]
    # At the origin ω = (0, 2, −1).
    assert np.allclose(a, 3 * (0.07 * np.pi / 4) ** 2 / np.sqrt(5) * np.array([5, 1, 4, 0, 0, 2]))


@pytest.mark.slow
def test_your_closure_joins_a_figure_of_the_paper(project):
    closure = """CLOSURE_CMD="python 'scripts/smagorinsky.py'" CLOSURE_KIND=viscosity"""
    project.make(f"-j2 fig6 {closure} {project.case}/smagorinsky/spectra.csv")
    assert "no effect" not in project.sh.said
    built_in = project.table("smagorinsky/spectra.csv")
    drawn = np.array(project.curves("fig6")["own"], float)
    assert len(drawn) >= 4
    for t, k, energy in drawn:
        (expected,) = built_in["energy"][(built_in["t"] == t) & (built_in["k"] == k)]
        assert np.isclose(energy, expected, rtol=1e-6, atol=0)
    project.make("fig6")
    assert "own" not in project.curves("fig6")


def test_a_variable_that_a_goal_cannot_use_is_reported(project):
    for goal, variable in [
        ("fig1", "N=8"),
        ("fig3", "SPECTRUM=mine"),
        ("fig3", "CLOSURE_KIND=stress"),
        ("fig6", "TG_INIT=mine"),
        ("fig10", "VARIANCE_CMD=mine"),
        ("main", "GERMANO=mine"),
        ("ensemble", "LES_STEP=mine"),
        (f"{project.case}/none/spectra.csv", "VAR_TENSOR=mine"),
    ]:
        project.make(f"-n {goal} {variable}")
        assert f"{variable.split('=')[0]} has no effect" in project.sh.said
    project.make("-n figures GERMANO=a ENERGY=b VAR_TENSOR=c LES_STEP=d VARIANCE_CMD=e")
    assert not project.sh.said
    for goal in ["results", "sensitivity"]:
        project.make(f"-n {goal} VAR_TENSOR=mine", status=2)
        assert "cannot use VAR_TENSOR" in project.sh.said


@pytest.mark.slow
@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGKILL])
def test_a_run_that_is_stopped_midway_gives_the_same_tables(project, tools, stop):
    # A field must be larger than the pipes, or many could be on their way when the run is stopped.
    project.case = project.case.with_name("re1600-n20-wavelet")
    run = project.case / "dyn-smag"
    flags = "FLAGS.dyn-smag='--model dyn-smag --dt 0.05'"
    goals = f"{run}/energy.csv {flags}"
    project.make(goals)
    whole = project.table("dyn-smag/energy.csv")
    shutil.rmtree(run)

    often = f"LES_STEP='{tools}/les-step --checkpoint-every 0.05'"
    process = project.sh.start(f"{project.command} {goals} {often}", start_new_session=True)
    while not (run / "checkpoint.npz").exists():
        assert process.poll() is None
        time.sleep(0.005)
    os.killpg(process.pid, stop)
    process.communicate()
    assert not (run / "history.csv").exists()

    project.make(goals)
    assert (run / "energy.part").read_text().count("energy") == 2
    joined = project.table("dyn-smag/energy.csv")
    kept = np.isin(whole["t"], joined["t"])
    assert (~kept).sum() <= 2 and np.array_equal(joined["energy"], whole["energy"][kept])


def test_a_piped_tensor_starts_again_and_a_built_in_one_goes_on(project, tools):
    for run, pieces in [("temporal", 1), ("temporal-dynamic", 2)]:
        goal = f"{project.case}/{run}/energy.csv"
        project.make(f"{goal} LES_STEP='{tools}/les-step --wall-time 0'", status=2)
        project.make(goal)
        assert (project.case / run / "energy.part").read_text().count("energy") == pieces


def test_with_the_tools_given_nothing_is_built(project):
    """-B takes every file for out of date."""
    goals = "main figures apriori movie ensemble forecast train isotropic jet build"
    assert "cargo" not in project.make(f"-n -B {goals}")
    assert "cargo build" in project.sh(f"MAKEFLAGS= make -C {ROOT} -n -B build").decode()
    project.make("fig10 BIN=nowhere", status=2)
    assert "There is no nowhere/" in project.sh.said


def test_a_stage_that_died_cannot_leave_a_short_table(project):
    """les-step finishes without it, and a resumed run has only one field left to give."""
    ready = project.sh.folder / "ready"
    energy = project.script("flaky", f'[ -e {ready} ] && exec energy "$@"')
    goal = f"{project.case}/none/energy.csv ENERGY={energy}"
    project.make(goal, status=2)
    ready.touch()
    project.make(goal, status=2)
    assert "run make again" in project.sh.said
    project.make(goal)
    assert np.array_equal(
        *(project.table(f"none/{name}.csv")["t"] for name in ["energy", "history"])
    )

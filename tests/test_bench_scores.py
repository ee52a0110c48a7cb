"""The scores against the control, several reports on one page, and a user's own flow."""

import json
import shutil

import numpy as np
import pytest

import eddykit
from conftest import ROOT, Shell, parse_table
from oracle import Box
from test_bench import DATA, STORED, bench, rows_of

REGIMES = {
    "transition": ["vortex-1600-n32", "vortex-1600-n64", "vortex-3000-n64"],
    "moderate": ["forced-n32", "forced-n64", "forced-64x32x16", "decay-n32", "decay-n64"],
    "inertial": ["inertial-n32", "grid-n64", "jhtdb-n64"],
    "shear": ["jet-32x48x32"],
    "wall": ["channel-180", "channel-550", "channel-950"],
    "staggered": ["staggered-vortex-n32", "staggered-decay-n32", "staggered-inertial-n32"],
}


def stored(closure, test):
    rows = [row for row in STORED if (row["closure"], row["test"]) == (closure, test)]
    return {row["measure"]: float(row["value"] or "inf") for row in rows}


def summary(sh, folder="report"):
    rows = rows_of(sh, f"{folder}/summary.csv")
    assert list(rows[0]) == ["closure", "regime", "score", "uncertainty", "rank"]
    return {
        (row["closure"], row["regime"]): np.array(
            [float(cell or "nan") for cell in [*row.values()][2:]]
        )
        for row in rows
    }


def write_report(sh, folder, label, closure, factor=1.0):
    """A report with the stored errors of a closure, times a factor."""
    (sh.folder / folder).mkdir()
    lines = [
        f"{label},{row['test']},{row['measure']},{float(row['value']) * factor}"
        for row in STORED
        if row["closure"] == closure and "_error" in row["measure"]
    ]
    (sh.folder / folder / "scores.csv").write_text(
        "\n".join(["closure,test,measure,value", *lines])
    )


def test_the_summary_is_the_formula_of_the_manual(sh):
    write_report(sh, "a", "mine", "vreman")
    sh("les-bench --compare a -o report")
    found, expected = summary(sh), {}
    for regime, tests in REGIMES.items():
        logs, scatters = [], []
        for test in tests:
            own, control = stored("vreman", test), stored("control", test)
            names = [name for name in own if "_error" in name]
            floor = 0.04 if "inertial" in regime + test else 0.02
            logs.append(
                np.mean([np.log(max(own[n], floor) / max(control[n], floor)) for n in names])
            )
            scatters.append(max(control["scatter"], 0.02))
        expected[regime] = np.mean(logs), np.linalg.norm(scatters) / len(tests)
    logs, scatters = zip(*expected.values(), strict=True)
    for name, count in [("box", 4), ("all", 6)]:
        expected[name] = np.mean(logs[:count]), np.linalg.norm(scatters[:count]) / count
    for regime, (log, scatter) in expected.items():
        assert np.allclose(found["mine", regime][:2], np.exp(log) * np.array([1, scatter]))
        assert found["mine", regime][0] == found["vreman", regime][0]
        assert found["control", regime][0] == 1


def test_a_score_does_not_depend_on_the_rivals_and_only_a_real_gap_parts_ranks(sh):
    for label, factor in [("same", 1), ("near", 1.002), ("far", 3)]:
        write_report(sh, label, label, "wale", factor)
    sh("les-bench --compare same -o alone; les-bench --compare same near far -o report")
    alone, together = summary(sh, "alone"), summary(sh)
    for regime in [*REGIMES, "all"]:
        same, near, far = (together[label, regime] for label in ["same", "near", "far"])
        assert same[0] == alone["same", regime][0] and same[2] == near[2] < far[2]
    assert sh.read("report/report.html").count(b'class="verdict"') == 3


def test_the_stored_control_is_a_real_run_and_scores_one(sh):
    cs = stored("control", "jet-32x48x32")["cs"]
    bench(sh, f"--model smagorinsky --cs {cs} --tests jet-32x48x32 --label tuned")
    found = summary(sh)
    assert np.allclose(found["tuned", "shear"], found["control", "shear"], rtol=0.01)
    assert "is level in shear" in sh.said and b"shear stress" in sh.read("report/report.html")


@pytest.mark.parametrize("model", ["smagorinsky", "dyn-smag", "spatial", "cusp", "relaxation"])
def test_a_calibrated_closure_removes_the_exact_amount_in_its_run_too(sh, model):
    scores = bench(sh, f"--model {model} --calibrate --one-start --tests apriori,decay-n32")
    row = scores["apriori", "sharp_dissipation_ratio"]
    assert float(row["value"]) == pytest.approx(1) and row["closure"] == f"{model}-calibrated"
    dns = parse_table((DATA / "decay-n256/history.csv").read_text())
    removed = parse_table(sh.read("report/decay-n32/history.csv").decode())["eps_sgs"][0]
    assert removed == pytest.approx(dns["eps_total_32"][0] - dns["eps_s_32"][0], rel=3e-3)


def test_calibration_undoes_the_constant_of_any_closure(sh):
    bench(sh, "--model smagorinsky --cs 0.3 --calibrate --tests decay-n32 --label mine")
    found = summary(sh)
    assert found["mine", "all"][0] == pytest.approx(
        found["smagorinsky-calibrated", "all"][0], rel=0.01
    )
    sh.fails("les-bench --model none --calibrate -o other", "--calibrate")


def test_a_report_of_the_second_release_is_compared_on_the_measures_that_it_has(sh):
    shutil.copytree(ROOT / "tests/fixtures/bench-320627b", sh.folder / "old")
    sh("les-bench --model wale --tests decay-n32,forced-n32 -o new; cp -r new twin")
    sh("les-bench --compare old new twin -o report")
    for text in [sh.said, sh.read("report/report.html").decode()]:
        assert "pointwise_error of decay-n32" in text and "of forced-n32" in text
    found = summary(sh)
    assert np.allclose(found["wale", "all"], found["released", "all"], rtol=0.01)
    assert ("wale (twin)", "all") in found and ("wale (built-in)", "all") not in found


def test_a_report_cannot_stand_in_for_the_control(sh):
    write_report(sh, "a", "control", "sigma")
    sh("les-bench --compare a -o report")
    found = summary(sh)
    assert found["control (a)", "all"][0] == found["sigma", "all"][0]
    assert found["sigma", "all"][0] > 1.5


def test_what_cannot_be_compared_is_refused(sh):
    write_report(sh, "a", "a", "blend")
    sh("les-bench --model none --tests apriori -o other; mkdir empty; cp -r a torn; cp -r a busy")
    sh("echo a,b,c,d >>torn/scores.csv; touch busy/unfinished.json")
    before = sh.names(), sh.read("a/scores.csv")
    for flags, words in [
        ("a missing -o out", "missing is not the folder of a finished bench"),
        ("a empty -o out", "empty is not"),
        ("a busy -o out", "busy is not"),
        ("a torn -o out", "torn/scores.csv"),
        ("a other -o out", "no flow in common"),
        ("a -o ./a", "would replace"),
        ("a --model wale -o out", "--model"),
        ("a --cs 0.1 -o out", "--cs"),
    ]:
        sh.fails(f"les-bench --compare {flags}", words)
    assert (sh.names(), sh.read("a/scores.csv")) == before


def test_storing_a_closure_replaces_its_own_rows_alone(sh):
    sh(f"mkdir data; cp {DATA}/baseline*.csv data")
    write_report(sh, "a", "wale", "blend")
    sh("les-bench --store --compare a -o data")
    rows = rows_of(sh, "data/baselines.csv")
    assert [row for row in rows if row["closure"] != "wale"] == [
        row for row in STORED if row["closure"] != "wale"
    ]
    new = [row for row in rows if (row["closure"], row["test"]) == ("wale", "jet-32x48x32")]
    errors = {name: it for name, it in stored("blend", "jet-32x48x32").items() if "_error" in name}
    assert {row["measure"]: float(row["value"]) for row in new} == errors


@pytest.fixture(scope="module")
def flows(tmp_path_factory):
    """A stand-in for a DNS, whose best constant is known: an LES with Cs = 0.135."""
    shell = Shell(tmp_path_factory.mktemp("flows"))
    run = "les-step start.npy --nu 0.001 --t0 5 --t-end 7 --model smagorinsky --cs 0.135"
    shell("hit-init --n 16,12,12 --box 8,6,6 --seed 3 --peak 2 --energy 1 -o start.npy")
    shell(f"{run} --at 5,5.5,6,7 --snapshots swirl -o /dev/null")
    shell(f"{run} --forcing 0.5 --at 5,5.5,7 --snapshots stirred -o /dev/null")
    return shell.folder


def test_the_control_of_a_users_flow_is_found_and_its_own_maker_scores_zero(sh, flows):
    sh(f"cp -r {flows}/stirred .; echo '{json.dumps({'forcing': 0.5})}' >stirred/flow.json")
    flags = f"--flow {flows}/swirl/ --flow stirred --tests apriori"
    bench(sh, f"--model smagorinsky --cs 0.135 --label maker {flags}")
    found = summary(sh)
    for name in ["swirl", "stirred"]:
        sweep = parse_table(sh.read(f"report/{name}/control.csv").decode())
        assert sweep["cs"][sweep["score"].argmin()] == 0.135
        assert found["maker", name][0] < 0.01 and found["maker", name][2] == 1
        assert found["maker", name][0] == found["control", name][0]
        assert found["blend", name][0] > 1 and ("dyn-smag", name) in found
    sh(f"les-bench --model none {flags} -o none; les-bench --compare report none -o both")
    assert (summary(sh, "both")["blend", "swirl"][:2] == found["blend", "swirl"][:2]).all()
    assert summary(sh, "both")["none", "swirl"][0] > 1

    scores, sweep = eddykit.plot(
        sh.folder / "report/summary.csv", sh.folder / "report/swirl/control.csv"
    ).axes[::2]
    assert scores.get_legend() is None
    points = [bar.lines[0].get_xdata()[0] for bar in scores.containers]
    assert points == sorted(row[0] for (_, name), row in found.items() if name == "swirl")
    table = parse_table(sh.read("report/swirl/control.csv").decode())
    assert (sweep.lines[0].get_xydata() == np.c_[table["cs"], table["score"]]).all()


@pytest.mark.parametrize(
    "spoil, words",
    [
        ("rm -r mine", "cannot list"),
        ("rm mine/*", "no .npy files"),
        ("rm mine/u-000[67]* mine/u-0005.5*", "one snapshot"),
        ("rm mine/u-0006*.json", "has no time"),
        ("cp mine/u-0006.000000.npy mine/v.npy; cp mine/u-0006*.json mine/v.npy.json", "two snap"),
        ("field-filter mine/u-0007.000000.npy --n 16 -o mine/u-0008.npy", "16×16×16"),
        ("les-step mine/u-0007.000000.npy --nu 1 --steps 1 -o mine/v.npy", "viscosities"),
        ('sed -i \'s/"viscosity": [0-9.]*/"viscosity": null/\' mine/*.json', '{"nu"'),
        ("sed -i 's/  8.0,/  3.0,/' mine/*.json", "divergence-free"),
        ("rm mine/*; cp FLOWS/stirred/* mine", "forced"),
        ("echo '{\"power\": 1}' >mine/flow.json", "forcing"),
        ("truncate -s 999 mine/u-0007.000000.npy", "u-0007"),
    ],
)
def test_a_folder_that_is_no_flow_is_refused_before_anything_runs(sh, flows, spoil, words):
    sh(f"cp -r {flows}/swirl mine; {spoil.replace('FLOWS', str(flows))}")
    sh.fails("les-bench --model none --flow mine -o report", "--flow mine", words)
    assert "report" not in sh.names()


def test_a_flow_that_is_laminar_or_of_other_equations_is_noticed(sh, flows):
    x, y, z = Box((12, 12, 12)).x
    sh.save("abc.npy", [np.sin(z) + np.cos(y), np.sin(x) + np.cos(z), np.sin(y) + np.cos(x)])
    run = "--nu 0.01 --t0 0 --t-end 0.4 --at 0,0.4 -o /dev/null --snapshots"
    sh(f"les-step abc.npy {run} abc; les-step {flows}/start.npy --rotation 0,0,5 {run} spun")
    sh.fails("les-bench --model none --flow abc -o report", "are empty")
    sh("les-bench --model none --flow spun --tests spun -o report", status=2)
    assert "a force or a rotation" in sh.said
    sh("echo '{\"rotation\": [0, 0, 5]}' >spun/flow.json")
    bench(sh, "--model none --flow spun --tests spun")
    assert "warning" not in sh.said and summary(sh)["none", "spun"][0] < 0.01


def test_a_flow_cannot_take_a_name_or_a_folder_that_is_in_use(sh, flows):
    sh(f"cp -r {flows}/swirl shear; cp -r {flows}/swirl .")
    sh.fails("les-bench --model none --flow shear -o report", "rename")
    sh.fails(f"les-bench --model none --flow swirl --flow {flows}/swirl -o report", "same name")
    sh.fails("les-bench --model none --flow swirl -o .", "into the flow")


def test_a_sweep_is_drawn_as_a_line_for_each_closure(sh):
    rows = ["height,model,score", "2,a,1.2", "1,a,1.4", "1,b,3", "2,b,inf"]
    (sh.folder / "sweep.csv").write_text("\n".join(rows))
    (axes,) = eddykit.plot(sh.folder / "sweep.csv").axes
    assert [line.get_label() for line in axes.lines] == ["sweep: a", "sweep: b"]
    assert axes.lines[0].get_xydata().tolist() == [[1, 1.4], [2, 1.2]]
    assert axes.get_xlabel() == "height"

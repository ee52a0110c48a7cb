"""les-bench, on its cheapest tests."""

import csv
import json
import re
import signal

import numpy as np
import pytest

import eddykit
import oracle
from conftest import BIN, ROOT, distance, parse_table
from oracle import Box
from test_long_runs import wait_for

DATA = ROOT / "data"
STORED = list(csv.DictReader((DATA / "baselines.csv").read_text().splitlines()))


def rows_of(sh, name):
    return list(csv.DictReader(sh.read(name).decode().splitlines()))


def bench(sh, flags, status=0):
    sh(f"les-bench {flags} -o report", status)
    return {(row["test"], row["measure"]): row for row in rows_of(sh, "report/scores.csv")}


def own(sh, formula, kind="viscosity"):
    (sh.folder / "mine.sh").write_text(f"exec python {ROOT}/tests/answering.py '{formula}'")
    return f"--closure-cmd 'sh mine.sh' --closure-kind {kind}"


def test_the_scores_are_those_of_the_tools_and_the_stored_ones(sh):
    scores = bench(sh, "--model cusp --tests vortex-1600-n32,decay-n32,apriori,cost --quick")
    sh(
        "mkdir run; tg-init --n 32 | les-step --re 1600 --model cusp --precision f32 --t-end 20 --history run/history.csv --snapshots s --at 7.91,9,9.61,14.7 -o /dev/null"
    )
    by_hand = sh.table(
        "spectrum s/*.npy -o run/spectra.csv; les-score run/history.csv --shells 2,14 --band 32"
    )
    for name in ["band_energy_error", "band_dissipation_error", "spectrum_error"]:
        row = scores["vortex-1600-n32", name]
        assert float(row["value"]) == pytest.approx(by_hand[name][0], rel=1e-3)
    held = sh.table("les-score run/history.csv")
    assert held["energy_error"] == by_hand["band_energy_error"] and "32³ points hold" in sh.said
    assert sh.table("les-score run/history.csv --whole")["energy_error"] == by_hand["energy_error"]
    for row in STORED:
        if (
            row["closure"] == "cusp"
            and row["test"] in ["decay-n32", "apriori"]
            and row["measure"] != "scatter"
        ):
            assert float(scores[row["test"], row["measure"]]["value"]) == pytest.approx(
                float(row["value"]), rel=0.01
            )
    sh(
        f"field-filter {DATA}/forced-n256/start-n64.npy --n 32 | les-step --nu 0.0011 --model cusp --t-end 0.5 -o later.npy"
    )
    dns = np.load(DATA / "decay-n256/later-n32.npy").astype(float)
    assert float(scores["decay-n32", "pointwise_error"]["value"]) == pytest.approx(
        distance(sh.load("later.npy"), dns), rel=1e-3
    )
    assert float(scores["cost", "seconds_a_step"]["value"]) > 0
    page = sh.read("report/report.html").decode()
    assert page.count("<svg") == 10 and not re.search(r"src=|href=|url\(|@import", page)
    assert page.index("tuned for each flow") < page.index("<svg") < page.index("<table")
    for words in ["DNS, cut to the grid", "control, Cs = ", "cutoff", "−5/3", "exact, from the"]:
        assert words in page
    drawn = {(row["closure"], row["test"]) for row in rows_of(sh, "report/curves.csv")}
    assert len({closure for closure, test in drawn if test == "decay-n32"}) == 4


def test_the_apriori_test_against_numpy(sh):
    box = Box((32, 32, 32))
    sh(f"field-filter {DATA}/forced-n256/start-n64.npy --n 32 -o sharp.npy")
    w, packed = sh.load("sharp.npy"), np.load(DATA / "forced-n256/sharp-stress-n32.npy")
    w, packed = w.astype(float), packed.astype(float)
    exact, gradient = packed[[[0, 3, 4], [3, 1, 5], [4, 5, 2]]], box.gradient(box.project(w))
    strain = oracle.symmetric(gradient)

    def correlation(a, b):
        a, b = (x - x.mean(oracle.AXES, keepdims=True) for x in [a, b])
        return (a * b).sum() / np.sqrt((a**2).sum() * (b**2).sum())

    models = {
        "smagorinsky": -2 * (0.1 * box.delta) ** 2 * oracle.strain_norm(gradient) * strain,
        "clark": box.delta**2 / 12 * np.einsum("ik...,jk...->ij...", gradient, gradient),
        "cusp": -2
        * oracle.ifft(
            box.spectral_viscosity(box.project(w), lambda k: 2 * k**16) * oracle.fft(strain)
        ),
    }
    for model, stress in models.items():
        scores = bench(sh, f"--model {model} --tests apriori")
        rate, exact_rate = -oracle.contract(stress, strain), -oracle.contract(exact, strain)
        expected = {
            "stress_correlation": correlation(oracle.traceless(stress), oracle.traceless(exact)),
            "dissipation_correlation": correlation(rate, exact_rate),
            "dissipation_ratio": rate.mean() / exact_rate.mean(),
            "backscatter": (rate < 0).mean(),
        }
        for name, value in expected.items():
            assert float(scores["apriori", f"sharp_{name}"]["value"]) == pytest.approx(
                value, abs=1e-9
            ), (
                model,
                name,
            )


def test_the_exact_stress_removes_what_the_dns_passes_through_the_cutoff(sh):
    """The DNS's history knows that flux from its own tendency, and not from any stress."""
    first = parse_table((DATA / "decay-n256/history.csv").read_text())
    flux = first["eps_total_32"][0] - first["eps_s_32"][0]
    scores = bench(sh, "--model dyn-smag --tests apriori")
    start = f"field-filter {DATA}/forced-n256/start-n64.npy --n 32"
    removed = sh.history(f"{start} | les-step --nu 0.0011 --model dyn-smag --steps 1")["eps_sgs"][0]
    ratio = float(scores["apriori", "sharp_dissipation_ratio"]["value"])
    assert ratio == pytest.approx(removed / flux, rel=2e-3)
    own = sh.table(f"{start} | spectrum --transfer --model dyn-smag")["effective_viscosity"]
    drawn = [row for row in rows_of(sh, "report/curves.csv") if row["closure"] == "dyn-smag"]
    assert np.allclose([float(row["y"]) for row in drawn], own[1:16], rtol=1e-9)


@pytest.mark.parametrize(
    "formula, broken",
    [
        ("0.01 * box.delta * abs(w - w.mean((1, 2, 3), keepdims=True)).sum(0)", []),
        ("0.01 * box.delta * abs(w).sum(0)", ["uniform_flow"]),
        ("0.01 * box.delta * abs(w[2] - w[2].mean())", ["rotation"]),
        ("0.01 + 0 * w[0]", ["units"]),
    ],
)
def test_a_broken_invariance_is_found(sh, formula, broken):
    scores = bench(sh, f"{own(sh, formula)} --closure-every step --tests invariance")
    assert [measure for (_, measure), row in scores.items() if "NOT" in row["note"]] == broken


@pytest.mark.slow
def test_a_blow_up_is_a_result_and_the_rest_still_runs(sh):
    scores = bench(sh, f"{own(sh, '5 * w', 'force')} --tests decay-n32,apriori --label '<mine>'")
    row = scores["decay-n32", "energy_error"]
    assert not row["value"] and "blew up" in row["note"]
    assert scores["decay-n32", "score"]["rank"] == scores["decay-n32", "score"]["out_of"]
    assert scores["apriori", "sharp_backscatter"]["value"] == "1.0"
    last = rows_of(sh, "report/summary.csv")[-1]
    assert (last["closure"], last["score"]) == ("<mine>", "inf") and "fails a run" in sh.said
    assert b"&lt;mine&gt;" in sh.read("report/report.html")
    bench(sh, f"{own(sh, '5 * w', 'force')} --tests decay-n32", status=1)
    assert "failed every test" in sh.said


def test_an_earlier_report_survives_a_typing_error_and_is_not_mixed_in(sh):
    scores = bench(sh, "--model smagorinsky --cs 0.17 --tests decay-n32")
    assert scores["decay-n32", "energy_error"]["closure"] == "smagorinsky, cs=0.17"
    before = sh("cat report/*.* report/*/*")
    sh.fails("les-bench --closure-cmd false --closure-kind stress -o report", "false", status=1)
    assert sh("cat report/*.* report/*/*") == before
    bench(sh, "--model cusp --tests apriori")
    assert "still holds decay-n32" in sh.said


@pytest.mark.slow
def test_it_goes_on_where_it_stopped_unless_the_closure_has_changed(sh):
    tests = "--tests decay-n32,invariance --closure-every step"
    for changed in [False, True]:
        flags = own(sh, "0.005 + 0 * w[0]")
        process = sh.start(f"exec les-bench {flags} {tests} -o report")
        wait_for((sh.folder / "report/unfinished.json").exists)
        process.send_signal(signal.SIGKILL)
        process.communicate()
        own(sh, f"{0.006 if changed else 0.005} + 0 * w[0]")
        bench(sh, f"{flags} --tests decay-n32 --closure-every step")
        assert ("done before" in sh.said) != changed


def leave_unfinished(sh, command):
    """Kills a bench after its first test."""
    process = sh.start(f"PATH=$PWD/bin:$PATH exec {command} --tests apriori,invariance")
    wait_for((sh.folder / "report/unfinished.json").exists)
    process.kill()
    process.wait()


@pytest.mark.parametrize("rebuilt", [None, "les-bench", "mine"])
def test_results_are_reused_only_if_the_closure_still_does_the_same(sh, rebuilt):
    sh(f"mkdir bin; cp {BIN}/les-bench bin")
    script = f"#!/bin/sh\nexec python {ROOT}/tests/answering.py '0.005 + 0 * w[0]'\n"
    (sh.folder / "bin/mine").write_text(script)
    (sh.folder / "bin/mine").chmod(0o755)
    command = "les-bench --closure-cmd mine --closure-kind viscosity --closure-every step -o report"
    leave_unfinished(sh, command)
    journal = sh.folder / "report/unfinished.json"
    _, outcomes = json.loads(journal.read_text())
    if rebuilt:
        sh({"mine": "sed -i s/0.005/0.01/ bin/mine", "les-bench": "echo >>bin/les-bench"}[rebuilt])
    sh(f"PATH=$PWD/bin:$PATH {command} --tests apriori")
    assert ("done before" in sh.said) == (not rebuilt) and "warning" not in sh.said
    ratio = float(rows_of(sh, "report/scores.csv")[2]["value"])
    assert ratio / outcomes[0]["scores"][2]["value"] == pytest.approx(2 if rebuilt == "mine" else 1)


def test_a_python_function_scores_as_the_model_that_it_copies(tmp_path):
    def smagorinsky(flow):
        return (0.1 * flow.delta) ** 2 * np.sqrt(2 * (flow.strain**2).sum((0, 1)))

    scores = eddykit.bench(
        closure=smagorinsky, kind="viscosity", tests=["decay-n32", "apriori"], output=tmp_path
    )
    stored = {(it["test"], it["measure"]): it for it in STORED if it["closure"] == "smagorinsky"}
    for test, measure, value in zip(
        scores["test"], scores["measure"], scores["value"], strict=True
    ):
        if measure not in ["score", "scatter"]:
            assert value == pytest.approx(float(stored[test, measure]["value"]), rel=1e-3)
    assert len(scores["value"]) == 10 and scores["closure"][0] == "smagorinsky"


def test_bad_requests_are_refused(sh):
    sh.fails("les-bench -o report", "--model")
    sh.fails("les-bench --model cusp --tests grid-n64 -o report", "vortex-3000-n64")
    sh.fails("les-bench --model cusp --reference . -o report", "cbc_table3.txt")
    (sh.folder / "cbc_table3.txt").write_text("k,a,b,c\n2,1,1,1\n,1,1,1\n")
    sh.fails("les-bench --model cusp --reference . -o report", "line 3")
    assert sh.names() == ["cbc_table3.txt"]
    (sh.folder / "cbc_table3.txt").write_text("k a b c\n1 1 1 1\n2 1 1 1\n")
    sh("les-bench --model cusp --reference . --tests apriori -o report")
    assert "--reference has no effect" in sh.said


def test_the_readme_has_the_scores_that_the_bench_computes(sh):
    rows = (
        line.split("|")[1:-1]
        for line in sh("les-bench --baselines").decode().split("## ")[1].splitlines()
    )
    computed = {
        row[0].strip(): [(cell.split() or [""])[0] for cell in row[1:]] for row in rows if row
    }
    shown = re.findall(
        r"^\| [^|`]*`([\w-]+)`[^|]*\|(.*)\|$", (ROOT / "README.md").read_text(), re.M
    )
    assert len(shown) > 5
    for name, cells in shown:
        cells = [cell.strip().replace("–", "cannot") for cell in cells.split("|")]
        assert cells == computed[name]

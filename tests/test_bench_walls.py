"""The bench at a wall, its tests of laminar flow, and what it records of a closure."""

import json

import numpy as np
import pytest
from numpy.polynomial import legendre

import eddykit
from conftest import parse_table
from test_bench import DATA, bench, own, rows_of
from test_bench_scores import summary

COLUMNS = ["u_plus", "uu_plus", "vv_plus", "ww_plus", "uv_plus"]


def errors(run, dns, points):
    """As the manual defines them, with NumPy's polynomial through both halves."""
    own, known = (np.array([table[name] for name in COLUMNS]) for table in [run, dns])
    whole = np.c_[own, (own * np.c_[[1, 1, 1, 1, -1]])[:, ::-1][:, points % 2 :]]
    series = legendre.legfit(legendre.leggauss(points)[0], whole.T, points - 1)
    own = legendre.legval(np.minimum(dns["y_plus"] / run["re_tau"][0], 1) - 1, series)
    for table in [own, known]:
        table[1:4] -= table[1:4].mean(0)
        table[4] *= 2**0.5
    misses, sizes = (np.trapezoid(it**2, np.log(dns["y_plus"])) for it in [own - known, known])
    return np.sqrt([misses[0] / sizes[0], misses[1:].sum() / sizes[1:].sum()])


@pytest.mark.slow
def test_a_channel_is_scored_with_its_modelled_stress(sh):
    scores = bench(sh, "--model smagorinsky --cs 0.08 --one-start --tests channel-180")
    run = parse_table(sh.read("report/channel-180/profiles.csv").decode())
    dns = parse_table((DATA / "channel/published-180.csv").read_text())
    found = [
        float(scores["channel-180", f"{name}_error"]["value"]) for name in ["velocity", "stress"]
    ]
    assert np.allclose(found, errors(run, dns, 33), rtol=1e-6)
    # In a steady channel the whole shear stress falls linearly. The resolved one alone does not.
    s, re_tau = legendre.leggauss(33)[0], run["re_tau"][0]
    series = legendre.legfit(s, np.r_[run["u_plus"], run["u_plus"][-2::-1]], 32)
    viscous = legendre.legval(s[:17], legendre.legder(series)) / re_tau
    assert abs(viscous - run["uv_plus"] + s[:17])[2:].max() < 0.02
    page = sh.read("report/report.html").decode()
    assert "Moser, Kim and Mansour" in page and page.count("<svg") == 6
    assert summary(sh)["none", "wall"][0] > 1.5
    axes = eddykit.plot(sh.folder / "report/curves.csv").axes
    assert len(axes) >= 5 and axes[0].get_xscale() == "log"


def test_the_published_figures_agree_with_our_own_dns():
    ours, theirs = (
        parse_table((DATA / f"channel/{name}.csv").read_text())
        for name in ["profiles", "published-180"]
    )
    assert (errors(ours, theirs, 97) < [0.005, 0.03]).all()


def test_a_closure_that_cannot_run_at_a_wall_has_no_score_there(sh):
    bench(sh, "--model cusp --one-start --tests decay-n32,channel-180")
    rows = {
        row["regime"]: row for row in rows_of(sh, "report/summary.csv") if row["closure"] == "cusp"
    }
    assert [name for name, row in rows.items() if not row["score"]] == ["wall", "all"]
    assert rows["box"]["score"] == rows["moderate"]["score"] and "cannot run in wall" in sh.said
    assert b"is for a periodic box" in sh.read("report/report.html")
    sh("les-bench --compare report -o again")
    assert sh.read("again/summary.csv") == sh.read("report/summary.csv")
    axes = eddykit.plot(sh.folder / "report/summary.csv").axes
    assert [len(it.patches) for it in axes] == [1] * 4
    assert "cannot run" in [text.get_text() for text in axes[1].texts]


def test_a_function_that_was_written_for_a_box_still_gets_its_report(tmp_path):
    def closure(flow):
        return 0.1 * float(flow.delta) ** 2

    tests = ["decay-n32", "channel-180", "wall-power"]
    table = eddykit.bench(closure=closure, kind="viscosity", tests=tests, output=tmp_path)
    (note,) = table["note"][table["measure"] == "cannot_run"]
    assert "TypeError" in note and table["value"][table["measure"] == "score"][0] > 0


@pytest.mark.parametrize(
    "model, shear, power",
    # Smagorinsky's viscosity in the shear sin y is (cs Δ)² |cos y|.
    [("smagorinsky", 0.01 * (np.pi / 16) ** 2 * 8 / (3 * np.pi) / 0.0011, 2), ("wale", 0, 3)]
    + [
        ("vreman", 0, 1),
        ("sigma", 0, 3),
        ("smagorinsky --set damping=0", None, 0),
    ],
)
def test_laminar_flow_and_the_power_at_a_wall_are_those_of_the_formulas(sh, model, shear, power):
    scores = bench(sh, f"--model {model} --tests laminar,wall-power")
    found = {measure: float(row["value"]) for (_, measure), row in scores.items()}
    assert shear is None or found["laminar_shear"] == pytest.approx(shear, rel=1e-3)
    assert found["wall_power"] == pytest.approx(power, abs=0.15)
    assert (found["solid_rotation"] > 1) == (model == "wale")


@pytest.mark.slow
def test_the_report_says_what_was_judged(sh):
    def judged(flags):
        bench(sh, f"{flags} --tests laminar")
        (row,) = rows_of(sh, "report/judged.csv")
        assert row["fingerprint"].encode() in sh.read("report/report.html")
        return row

    plain, again, other = map(
        judged, ["--model wale", "--model wale --cs 0.1", "--model wale --cs 0.2"]
    )
    assert plain["fingerprint"] == again["fingerprint"] != other["fingerprint"]
    assert (plain["constants"], plain["local"]) == ("wale.cs=0.1", "true")
    assert "--model wale --cs 0.2" in other["command"] and other["version"] == eddykit.__version__
    flags = own(sh, "0.01 + 0 * w[0]")
    assert [judged(it)["local"] for it in ["--model dyn-smag", flags, f"{flags} --local"]] == [
        "false",
        "false",
        "true",
    ]


@pytest.mark.slow
def test_a_change_in_one_scheme_alone_is_another_closure(sh):
    """The bench is stopped after its first flow, and goes on."""

    def judged(viscosity, tests, folder):
        def closure(flow):
            if flow.nu < 1e-6:
                raise KeyboardInterrupt
            return viscosity if flow.scheme == "staggered" else 0.002

        flags = dict(kind="viscosity", one_start=True, resume=True, output=sh.folder / folder)
        scores = eddykit.bench(closure=closure, tests=tests, **flags)
        return list(scores["value"]), rows_of(sh, f"{folder}/judged.csv")[0]

    decay = "staggered-decay-n32"
    with pytest.raises(KeyboardInterrupt):
        judged(0.002, [decay, "staggered-inertial-n32"], "resumed")
    assert (sh.folder / "resumed/unfinished.json").exists()
    (resumed, changed), (fresh, _) = (judged(0.004, decay, it) for it in ["resumed", "fresh"])
    assert resumed == fresh
    assert changed["fingerprint"] != judged(0.002, decay, "first")[1]["fingerprint"]


def test_a_label_stays_text_in_every_table(sh):
    bench(sh, "--model wale --label =1+1 --one-start --tests decay-n32")
    sh("les-bench --compare report -o again")
    for name in ["scores", "summary", "curves", "judged"]:
        closures = {row["closure"] for row in rows_of(sh, f"again/{name}.csv")}
        assert "'=1+1" in closures and "=1+1" not in closures


def test_a_closure_with_random_draws_has_its_own_uncertainty_and_one_with_a_memory_no_apriori(
    tmp_path,
):
    class Random:
        # The bench's copies share this, so each run has other draws.
        draws = np.random.default_rng(10)

        def __call__(self, flow):
            return 0.004 * self.draws.lognormal(0, 1.5)

    class Growing:
        level = 0.001

        def __call__(self, flow):
            self.level *= 1.1
            return self.level

    flags = dict(kind="viscosity", closure_every="step", output=tmp_path)
    table = eddykit.bench(closure=Random(), tests="decay-n32", label="mine", **flags)
    (scatter,) = table["value"][table["measure"] == "scatter"]
    rows = eddykit.load_table(tmp_path / "summary.csv")
    mine = rows["closure"] == "mine"
    assert np.allclose(rows["uncertainty"][mine], rows["score"][mine] * max(scatter, 0.02))
    assert scatter > 0
    table = eddykit.bench(closure=Growing(), tests="apriori", **flags)
    assert np.isnan(table["value"]).all() and "memory" in table["note"][0]


def test_a_users_channel_is_a_flow(sh):
    """Its maker is an LES with Cs = 0.1, so that must be the control."""
    run = "les-step u.npy --model smagorinsky --precision f32 --t-end 3 --at 0,1,2,3 -o /dev/null"
    sh(f"channel-init --n 8,17,8 --re 2000 -o u.npy; {run} --snapshots mine")
    bench(sh, "--model smagorinsky --label maker --flow mine --tests mine")
    found = summary(sh)
    sweep = parse_table(sh.read("report/mine/control.csv").decode())
    assert sweep["cs"][sweep["score"].argmin()] == 0.1
    assert found["maker", "mine"][0] < 0.05 < 1 < found["wale", "mine"][0]
    sh(f"{run} --pressure-gradient 0.05 --snapshots driven")
    sh.fails("les-bench --model none --flow driven -o other", "pressure-gradient")
    (sh.folder / "driven/flow.json").write_text(json.dumps({"pressure-gradient": 0.05}))
    bench(sh, "--model smagorinsky --label maker --flow driven --tests driven")
    assert summary(sh)["maker", "driven"][0] < 0.05


@pytest.mark.slow
def test_a_users_channel_may_be_a_start_and_a_table(sh):
    sh(
        f"mkdir mine; channel-init --n 8,17,8 --re 2793 -o mine/u.npy; cp {DATA}/channel/history.csv mine/profiles.csv"
    )
    sh.fails("les-bench --model none --flow mine -o report", "y_plus")
    sh(f"cp {DATA}/channel/published-950.csv mine/profiles.csv")
    sh.fails("les-bench --model none --flow mine -o report", "2793", "--re 18")
    sh(f"cp {DATA}/channel/profiles.csv mine")
    scores = bench(sh, "--model vreman --one-start --flow mine --tests mine")
    run, dns = (parse_table(sh.read(f"{it}mine/profiles.csv").decode()) for it in ["report/", ""])
    dns = {name: column[dns["y_plus"] >= 1] for name, column in dns.items()}
    assert float(scores["mine", "velocity_error"]["value"]) == pytest.approx(
        errors(run, dns, 17)[0]
    )


def test_a_weak_force_that_is_not_named_is_refused(sh):
    sh("hit-init --n 32 --peak 2 | les-step --nu 0.01 --t-end 1 --precision f32 -o u.npy")
    sh("les-step u.npy --forcing 0.02 --duration 1.5 --snapshots dns --at 1,1.5,2.5 -o /dev/null")
    sh("mkdir mine; field-filter dns/*.npy --n 12 -o mine/u.npy")
    sh("les-bench --model none --flow mine --tests mine -o report", status=2)
    assert "without a force" in sh.said


def test_les_score_does_not_take_a_flat_grid_for_a_cube(sh):
    """The spectrum of 16×16×8 has as many shells as that of 14³."""
    sh("hit-init --n 16,16,8 -o u.npy; spectrum u.npy -o s.csv")
    sh("les-step u.npy --nu 0.01 --steps 2 --history h.csv -o /dev/null")
    score = "les-score h.csv --spectra s.csv --reference h.csv --reference-spectra s.csv"
    sh.fails(score, "--shells")
    assert sh.table(f"{score} --shells 2,3")["spectrum_error"] < 1e-12

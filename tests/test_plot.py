"""les-plot and eddykit.plot: what is drawn is what the files hold."""

import warnings
from xml.etree import ElementTree

import matplotlib.image
import numpy as np
import pytest

import eddykit
from conftest import MODELS, parse_table
from eddykit.plots import style

pytestmark = pytest.mark.usefixtures("here")


@pytest.fixture
def tables(sh, turbulence):
    """The names say nothing of the contents."""
    sh("les-step u.npy --model wale --t-end 1 --every 0.25 --snapshots s --history a -o /dev/null")
    sh("les-step u.npy --model amd --t-end 1 --history b -o /dev/null; spectrum s/*.npy -o c")
    sh("les-score a b --reference a --label '$x^$' --label _b -o d")
    return {name: parse_table(sh.read(name).decode()) for name in "abcd"}


def test_each_table_is_known_by_its_content(tables):
    settings = dict(matplotlib.rcParams.items())
    energy, dissipation, spectrum, *scores = eddykit.plot("a", "b", "c", "d").axes
    for axes, column in [(energy, "energy"), (dissipation, "eps_total")]:
        for line, name in zip(axes.lines, "ab", strict=True):
            assert (line.get_xydata() == np.c_[tables[name]["t"], tables[name][column]]).all()
    assert [text.get_text() for text in spectrum.get_legend().get_texts()] == [
        f"c, t = {t}" for t in [0.5, 0.75, 1]
    ]
    assert [bar.get_width() for bar in scores[0].patches] == list(tables["d"]["energy_error"])
    k, shown = eddykit.plot("c", time=0.75).axes[0].lines[0].get_data()
    at_time = tables["c"]["energy"][tables["c"]["t"] == 0.75]
    assert len(k) > 5 and (shown == at_time[k.astype(int)]).all()
    assert dict(matplotlib.rcParams.items()) == settings


def test_the_dns_is_drawn_beside_the_vortex(sh):
    result = eddykit.run(eddykit.tg_init(n=32), re=1600, t_end=1)
    dns, own = (line.get_xydata() for line in eddykit.plot(result, dns=True).axes[1].lines)
    assert 0.9 < dns[-1, 0] <= 1 and np.allclose(np.interp(dns[:, 0], *own.T), dns[:, 1], rtol=1e-3)
    sh("tg-init --n 8 | les-step --re 400 --t-end 1 --history h.csv -o u.npy")
    sh.fails("les-plot h.csv --dns -o h.png", "another flow", "--insist")
    sh("les-plot h.csv --dns --insist -o h.png")
    spectrum = eddykit.spectrum(eddykit.run(result.velocity, t_end=9, model="cusp").velocity)
    dns, own = (line.get_xydata() for line in eddykit.plot(spectrum, dns=True).axes[0].lines)
    assert np.allclose(dns[:3], own[:3], rtol=0.3) and dns[-1, 0] <= spectrum["k"].max()
    with pytest.warns(eddykit.EddykitWarning, match="only at t = 7.91, 9.0"):
        eddykit.plot(eddykit.spectrum(result.velocity), dns=True)
    sh.fails("les-plot u.npy --dns -o u.png", "history")


def test_statistics_and_ensembles_have_panels_of_their_own(sh):
    sh(
        "for seed in 1 2 3 4; do hit-init --n 12 --seed $seed; done >members.npy; hit-init --n 12 -o u.npy"
    )
    sh("turb-stats u.npy --structure 2,3 -o a; turb-stats u.npy --pdf gradient -o b")
    sh("ensemble-score members.npy --members 4 --truth u.npy -o c --ranks d")
    sh("spectrum u.npy --nu 0.01 --compensated -o e")
    a, b, c, d, e = (parse_table(sh.read(name).decode()) for name in "abcde")
    expected = [
        a["s2"],
        abs(a["s3"][a["r"] < 3.14]),
        b["density"][b["density"] > 0],
        c["error"],
        c["ratio"],
        c["crps"],
        d["share"],
    ]
    for axes, values in zip(eddykit.plot("a", "b", "c", "d").axes, expected, strict=True):
        assert np.array_equal(axes.lines[0].get_ydata(), values)
    compensated = eddykit.plot("e").axes[1].lines[0].get_xydata()
    assert np.array_equal(compensated[:4], np.c_[e["k_eta"], e["compensated"]][1:5])


def test_a_slice_is_the_plane_that_was_asked_for(turbulence):
    u = eddykit.Field(turbulence, box=(6, 8, 2))
    axes = eddykit.plot({"u": u}, plane="y=1.4", component="z").axes[0]
    assert (axes.images[0].get_array() == turbulence[2, :, 3].T).all()
    assert axes.get_title() == "u, y = 1.5" and np.allclose(
        axes.images[0].get_extent(), [-0.25, 5.75, -0.1, 1.9]
    )
    assert np.allclose(
        eddykit.plot(u).axes[0].images[0].get_array(), np.linalg.norm(u[..., 0], axis=0).T
    )


def test_labels_stay_text_in_every_format(sh, tables):
    sh("""cat u.npy | les-plot '_a $\\oops$=a' 'cs=0.1 <&>=b' d - --title '$5 or $6' -o f.svg""")
    texts = {
        element.text
        for element in ElementTree.parse("f.svg").iter("{http://www.w3.org/2000/svg}text")
    }
    assert {"_a $\\oops$", "cs=0.1 <&>", "$x^$", "_b", "$5 or $6", "time t"} <= texts
    eddykit.plot("a", output="f.pdf").savefig("f.png")
    assert b"/FontFile2" in sh.read("f.pdf") and sh.read("f.png").startswith(b"\x89PNG")


def history(**changes):
    t = np.linspace(0, 10, 51)
    columns = {"t": t, "energy": 1 - t / 20, "eps_total": 0.05 + 0.01 * np.sin(t)}
    return eddykit.Table(columns | {name: f(t, columns.get(name)) for name, f in changes.items()})


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_a_model_has_one_colour_and_a_stranger_stands_out():
    def lines(*labels):
        figure = eddykit.plot(dict.fromkeys(labels, history()))
        assert [axes.texts[-1].get_text() for axes in figure.axes] == ["(a)", "(b)"]
        return dict(zip(labels, figure.axes[0].lines, strict=True))

    first, second = lines(*MODELS, "mine"), lines("a", "b", "WALE", "dyn-smag")
    for drawn in [first, second]:
        assert len({line.get_color() for line in drawn.values()}) == len(drawn)
    assert second["WALE"].get_color() == first["wale"].get_color()
    assert second["dyn-smag"].get_color() == first["dyn-smag"].get_color()
    scores = eddykit.Table(run=np.array(["amd", "wale"]), energy_error=np.ones(2))
    bar = eddykit.plot(scores).axes[0].patches[1]
    assert bar.get_facecolor() == matplotlib.colors.to_rgba(first["wale"].get_color())


def test_the_only_unknown_label_is_drawn_wide():
    wale, mine = eddykit.plot({"wale": history(), "mine": history()}).axes[0].lines
    assert mine.get_linewidth() > 1.5 * wale.get_linewidth()


@pytest.mark.parametrize("last", [1e30, np.inf, np.nan])
def test_a_run_that_blew_up_does_not_flatten_the_others(last):
    def explode(t, values):
        return np.r_[(values * np.exp(5 * np.maximum(t - 6, 0)))[:-1], last]

    wild = history(energy=explode, eps_total=explode)
    energy, dissipation = eddykit.plot({"a": history(), "b": wild}).axes
    for axes, (low, high) in [(energy, (0.5, 1)), (dissipation, (0.0401, 0.0599))]:
        bottom, top = axes.get_ylim()
        assert bottom < low < high < top < bottom + 1.5 * (high - low)
        assert legend(axes) == ["a", "b (off scale)"]


def test_a_run_that_is_forced_or_only_larger_stays_on_the_scale():
    forced = history(energy=lambda t, e: e + t**2, power=lambda t, _: 2 * t)
    for other in [forced, history(energy=lambda _, e: 100 * e)]:
        axes = eddykit.plot({"a": history(), "b": other}).axes[0]
        assert axes.get_ylim()[1] > 100 and legend(axes) == ["a", "b"]
    axes = eddykit.plot({"dns": history(), "b": forced}).axes[0]
    assert axes.get_ylim()[1] < 2 and legend(axes) == ["dns", "b (off scale)"]


def test_mean_profiles_are_drawn_against_their_coordinate(sh):
    names = ["u", "v", "w", "uu", "vv", "ww", "uv", "uw", "vw"]
    y = np.tile([0, 1.5, 3], 2)
    table = {"t": np.repeat([1.0, 2.0], 3), "y": y}
    table |= {name: number + y + table["t"] for number, name in enumerate(names)}
    eddykit.Table(table).save("p.csv")
    for time, rows in [(None, slice(3, 6)), (1, slice(3))]:
        panels = eddykit.plot("p.csv", time=time).axes
        lines = [line for axes in panels for line in axes.lines]
        for line, name in zip(lines, names, strict=True):
            assert np.array_equal(line.get_xydata(), np.c_[y, table[name]][rows])
    assert [axes.get_xlabel() for axes in panels] == ["y"] * 3

    (sh.folder / "mean.csv").write_text("z,u,u_error,uu,uu_error\n0,1,0.5,2,0\n1,3,0.25,2,0\n")
    (axes,) = eddykit.plot("mean.csv", columns=["u"]).axes
    band = axes.collections[0].get_paths()[0].vertices[:, 1]
    assert axes.get_xlabel() == "z" and set(band) == {0.5, 1.5, 2.75, 3.25}
    sh("cut -d, -f2- mean.csv >bad.csv")
    sh.fails("les-plot bad.csv -o f.png", "column x, y or z")


def test_bad_input_is_refused(sh, tables):
    (sh.folder / "other").write_text("x,y\n1,2\n")
    (sh.folder / "a.png").write_bytes(sh.read("a"))
    before = sh.names()
    for source, flags, words in [
        ("other", {}, "columns x, y: it needs"),
        ("a", dict(columns=["enrgy"]), "there are step, t"),
        ("c", dict(time=0.8), "nearest is 0.75"),
        ("u.npy", dict(component="xy"), "x, y, z"),
        ("u.npy", dict(plane="w=1"), "no plane"),
        ("a", dict(output="f.jpg"), ".png, .pdf or .svg"),
        ("a.png", dict(output="a.png"), "would replace the input"),
        ("a", dict(output="no/f.png"), "create its folder"),
    ]:
        with pytest.raises(eddykit.Error, match=words):
            eddykit.plot(source, **{"output": "f.png"} | flags)
    sh.fails("les-plot missing.csv -o f.png", "missing.csv")
    sh.fails("les-plot a", "--output")
    assert sh.names() == before


def test_the_loss_of_energy_is_drawn_at_its_time_and_on_the_scale_of_the_dns(sh):
    """E = 1 − t²/200 loses t/100 per unit time, which differences give at the middle of a step."""
    t = np.linspace(0, 10, 11)
    energy = 1 - t**2 / 200
    history().save("dns.csv")
    eddykit.Table(t=t, energy=energy, eps_e=np.r_[np.nan, -np.diff(energy)]).save("wale.csv")
    eddykit.Table(t=t, energy=10**t, eps_e=10**t).save("own.csv")
    sh("les-plot dns.csv wale.csv own.csv --columns energy,eps_total --paper -o f.png -o f.csv")
    drawn = parse_table(sh.read("f.csv").decode())
    assert np.allclose(drawn["eps_total"][drawn["run"] == "wale"][1:-1], t[1:-1] / 100)
    # On the scale of the run that blew up, wale's line would lie on the axis.
    pixels = matplotlib.image.imread("f.png")[150:, :, :3]
    is_wale = np.isclose(pixels, matplotlib.colors.to_rgb(style.MODELS["wale"][1]), atol=0.01)
    assert np.ptp(np.flatnonzero(is_wale.all(axis=2).any(axis=1))) > 200


def drawn(*sources, **flags):
    """The points of each curve, by its panel's label and its own."""
    return {
        axes.get_ylabel(): {line.get_label(): line.get_xydata().tolist() for line in axes.lines}
        for axes in eddykit.plot(*sources, **flags).axes
    }


def marks(axes):
    return [line[0, 0] for lines in axes.collections for line in lines.get_segments()]


@pytest.mark.filterwarnings("ignore:.*no header")
@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("t,energy,dissipation\n0,3,5\n1,2,6", []),
        ("Time (s);TKE;Epsilon [m2/s3]\n1;2;6\n0;3;5", []),
        ("# Time - Kinetic energy - Dissipation rate (-dE/dt)\n0 3 5\n0.5 - -\n1 2 6", []),
        ("time,E,-dE/dt\n0,3,5\n1,2,6", ["energy", "dissipation"]),
        ("0 3 5 9\n1 2 6 9", []),
        ("5 0 3\n6 1 2", [2, 3, 1]),
        ("Zeit,Verlust,Energie\n0,5,3\n1,6,2", ["Zeit", "Energie", "Verlust"]),
        ("t,a,a\n0,5,3\n1,6,2", [1, 3, 2]),
    ],
)
def test_a_reference_of_les_score_is_drawn_beside_a_run(sh, text, columns):
    (sh.folder / "theirs").write_text(text)
    (sh.folder / "run").write_text("step,t,energy,eps_s,eps_total\n0,0,4,1,7\n1,1,3,2,8")
    assert drawn("run", "theirs", columns=columns) == {
        "energy E": {"run": [[0, 4], [1, 3]], "theirs": [[0, 3], [1, 2]]},
        "dissipation": {"run": [[0, 7], [1, 8]], "theirs": [[0, 5], [1, 6]]},
    }


@pytest.mark.filterwarnings("ignore:.*no header")
@pytest.mark.parametrize(
    ("text", "flags"),
    [
        ("k,E\n1,3\n2,5\n4,1", {}),
        ("# k E(k)\n4 1\n2 5\n1 3", {}),
        ("Wavenumber [1/cm],E(k) [cm3/s2]\n1,3\n2,5\n4,1", {}),
        ("1 3\n2 5\n4 1", dict(columns=[1, 2])),
        ("x,kappa,Ek\n9,1,3\n9,2,5\n9,4,1", dict(columns=["kappa", "Ek"])),
        ("7 1 3\n7 2 5\n7 4 1\n8 1 9\n8 2 9\n8 4 9", dict(time=7)),
        ("k t=42 t=98\n0.5 9 -\n1 9 3\n2 9 5\n4 9 1", dict(time=98)),
        ("k t=42 t=98\n0.5 9 -\n1 9 3\n2 9 5\n4 9 1", dict(columns=[1, 3])),
    ],
)
def test_a_measured_spectrum_is_drawn_and_has_no_cutoff(sh, text, flags):
    (sh.folder / "theirs").write_text(text)
    (axes,) = eddykit.plot("theirs", **flags).axes
    assert [line.get_xydata().tolist() for line in axes.lines] == [[[1, 3], [2, 5], [4, 1]]]
    assert axes.get_ylabel() == "spectrum E(k)" and not marks(axes)


@pytest.mark.parametrize("first", [0, 1])
def test_a_spectrum_with_as_many_shells_as_a_cube_has_no_cutoff_for_that(first):
    for count in [14, 21, 28, 31, 55]:
        k = np.arange(first, count + 1.0)
        for energy in [(1 + k) ** (-5 / 3), np.exp(-k / 2), np.exp(-2 * k)]:
            assert not marks(eddykit.plot(eddykit.Table(k=k, energy=energy)).axes[0])


def test_two_bare_columns_are_not_guessed_at(sh):
    (sh.folder / "bare").write_text("0 5\n1 6")
    sh.fails("les-plot bare -o f.png", "no header", "1,-,2")
    sh.fails("les-plot bare --columns 1,3 -o f.png", "has the columns 1, 2")
    assert drawn("bare", columns=[1, "-", 2]) == {"dissipation": {"bare": [[0, 5], [1, 6]]}}


def test_one_dissipation_never_stands_for_another():
    def table(**columns):
        return eddykit.Table({k: np.full(2, v) for k, v in columns.items()}, t=np.arange(2.0))

    def levels(*sources, **flags):
        panels = drawn(*sources, **flags).items()
        return {name: {it: xy[0][1] for it, xy in lines.items()} for name, lines in panels}

    run, resolved, loss = table(eps_s=1, eps_total=2), table(eps_s=3), table(eps_s=4, eps_e=5)
    with pytest.warns(eddykit.EddykitWarning, match="leaves out b, with no eps_total"):
        found = levels({"a": run, "b": resolved})
    assert found == {"dissipation": {"a": 2}, "resolved dissipation": {"a": 1, "b": 3}}
    assert levels({"a": run, "c": loss}) == {
        "dissipation −dE/dt": {"a": 2, "c": 5},
        "resolved dissipation": {"a": 1, "c": 4},
    }
    with pytest.warns(eddykit.EddykitWarning, match="leaves out c"):
        found = levels({"forced": table(eps_total=2, power=2), "c": loss})
    assert found["dissipation"] == {"forced": 2} and found["dissipation −dE/dt"] == {"c": 5}
    assert levels({"b": resolved}, columns=[2, "-", 1]) == {"resolved dissipation": {"b": 3}}


def les_spectrum(n, dealias="3/2", box=2 * np.pi, **flags):
    u = eddykit.hit_init(n=n, box=box, dealias=dealias, insist=True)
    flags = flags or {"dealias": dealias}
    run = eddykit.run(u, nu=0.005, steps=8, model="smagorinsky", insist=True, **flags)
    # hit-init fills exactly the complete shells.
    start = eddykit.spectrum(u)
    return eddykit.spectrum(run.velocity), start["k"][start["energy"] > 1e-20].max()


@pytest.mark.parametrize("dealias", ["3/2", "2/3", "phase-shift"])
def test_the_cutoff_is_the_last_complete_shell(dealias):
    for n, box in [(12, 2 * np.pi), (16, 1), (24, 2 * np.pi), (32, 2 * np.pi)]:
        spectrum, cutoff = les_spectrum(n, dealias, box)
        assert marks(eddykit.plot(spectrum).axes[0]) == [cutoff]
    for n, box in [
        ((32, 32, 16), 6),
        ((24, 24, 16), 6),
        (16, (12, 6, 6)),
        ((32, 16, 16), (8, 4, 4)),
    ]:
        with warnings.catch_warnings(action="ignore"):
            spectrum, cutoff = les_spectrum(n, dealias, box)
        assert marks(eddykit.plot(spectrum).axes[0]) in ([], [cutoff])


def test_a_cutoff_can_be_given_or_left_out():
    spectrum, cutoff = les_spectrum(16, scheme="wavelet")
    for flags, expected in [({}, [cutoff]), (dict(cutoff=5.5), [5.5]), (dict(cutoff=False), [])]:
        assert marks(eddykit.plot(spectrum, **flags).axes[0]) == expected
    assert not marks(eddykit.plot({"dns": spectrum}).axes[0])
    dns, own, _ = eddykit.plot({"dns": spectrum, "a": spectrum}, cutoff=5, paper=True).axes[0].lines
    assert dns.get_xdata().max() == 8 and own.get_xdata().max() == 5
    with pytest.raises(eddykit.Error, match="above 0"):
        eddykit.plot(spectrum, cutoff=-1)


def test_the_curves_and_the_measures_of_the_bench_are_drawn(sh):
    sh("les-bench --model wale --quick --tests decay-n32 -o report")
    rows = eddykit.load_table("report/curves.csv")
    panels = eddykit.plot("report/curves.csv").axes
    quantities = ["energy", "dissipation", "spectrum at t = 1", "spectrum at t = 3"]
    for axes, quantity in zip(panels, quantities, strict=True):
        assert {"wale", "reference", "control"} <= set(legend(axes))
        assert marks(axes) == ([16] if "spectrum" in quantity else [])
        for line in axes.lines:
            chosen = (rows["quantity"] == quantity) & (rows["closure"] == line.get_label())
            assert np.array_equal(line.get_xydata(), np.c_[rows["x"], rows["y"]][chosen])
    assert list(drawn("report/curves.csv", columns=["dissipation"])) == ["dissipation"]
    scores = eddykit.load_table("report/scores.csv")
    (bar,) = eddykit.plot("report/scores.csv", columns=["energy_error"]).axes[0].patches
    assert bar.get_width() == scores["value"][scores["measure"] == "energy_error"][0]


def test_the_errors_and_the_csv_hold_what_is_drawn(sh):
    t, k = np.repeat([1.0, 2.0], 3), np.tile([1.0, 2.0, 3.0], 2)
    spectra = {
        "a": eddykit.Table(t=t, k=k, energy=3 * t / k),
        "dns": eddykit.Table(t=t, k=k, energy=t / k),
    }
    figure = eddykit.plot(spectra, time=[1, 2], paper=True, output=["f.pdf", "f.csv"])
    assert [axes.get_title() for axes in figure.axes] == ["t = 1", "t = 2"]
    points = eddykit.load_table("f.csv")
    assert list(points) == ["run", "t", "k", "energy"] and len(points["t"]) == 12
    assert np.allclose(points["energy"] * points["k"] / points["t"], 1 + 2 * (points["run"] == "a"))
    assert drawn("f.csv") == drawn(spectra)

    runs = {"dns": history(), "a": history(energy=lambda _, energy: energy + 0.1)}
    eddykit.plot(runs, spectra, errors=True, output="f.csv")
    points = eddykit.load_table("f.csv")
    for quantity, error in [("energy", 10), ("eps_total", 0), ("spectrum", 3)]:
        chosen = (points["run"] == "a") & (points["quantity"] == quantity)
        assert chosen.any() and np.allclose(points["against_dns"][chosen], error)


def test_named_rows_are_bars():
    (axes,) = eddykit.plot(eddykit.Table(model=np.array(["a", "b"]), mean=np.array([2, 3]))).axes
    assert [bar.get_width() for bar in axes.patches] == [2, 3] and axes.get_xlabel() == "mean"

"""Results under default settings, each against an exact value or against another route to it."""

import gzip
import json
import signal

import numpy as np
import pytest

import eddykit
import oracle
from conftest import distance, parse_arrays
from oracle import Box
from test_long_runs import wait_for
from test_own_closure import is_running

pytestmark = [pytest.mark.usefixtures("here"), pytest.mark.filterwarnings("ignore:.*resolved")]
CUBE = Box((8, 8, 8))
SHEAR = np.array([np.sin(CUBE.x[1]), 0 * CUBE.x[0], 0 * CUBE.x[0]])


@pytest.mark.parametrize(
    "route",
    [
        "tg-init --n 8 --box 1 | les-step --nu 0.01 --steps 0 | energy",
        "tg-init --n 8 --box 1 >u.npy; energy u.npy --nu 0.01",
        "python -c \"import numpy as n; n.savez('a', u=n.load('direct.npy'), box=1, nu=0.01)\"; energy a.npz",
        "tg-init --n 8 --box 1 -o u.npy; energy --nu 0.01 <u.npy",
        "tg-init --n 8 --box 1 -o u.npy; field-filter --n 12 <u.npy | energy --nu 0.01",
    ],
)
def test_a_box_survives_every_route(sh, route):
    sh("tg-init --n 8 --box 1 -o direct.npy")
    enstrophy = oracle.contract(*[Box((8, 8, 8), (1, 1, 1)).gradient(sh.load("direct.npy"))] * 2)
    assert sh.table(route)["eps_s"] == pytest.approx(0.01 * enstrophy.mean(), rel=1e-12)


def test_a_redirect_does_not_inherit_an_old_sidecar(sh):
    sh("tg-init --n 8 --box 1 -o u.npy; tg-init --n 8 >u.npy")
    assert sh.table("energy u.npy")["enstrophy"] == pytest.approx(0.375)


def test_a_box_survives_numpys_functions():
    u = eddykit.run(eddykit.hit_init(n=8, box=1), nu=0.1, duration=0.01).velocity
    expected = eddykit.energy(u)
    for same in [
        np.stack([u[0], u[1], u[2]]),
        np.where(u > 0, u, u),
        np.copy(u),
        np.einsum("i...->i...", u) * 1,
        np.fft.irfftn(np.fft.rfftn(u, axes=oracle.AXES), (8, 8, 8), axes=oracle.AXES),
        u.round(14),
        np.moveaxis(1 * np.moveaxis(u, 0, -1), -1, 0),
        0 * eddykit.hit_init(n=8, box=1) + u,
    ]:
        got = eddykit.energy(same)
        assert got["t"] == 0.01 and got["eps_s"] == pytest.approx(expected["eps_s"], rel=1e-12)
    for lost in [np.concatenate([u, u], axis=1), 2 * (u + eddykit.hit_init(n=8, box=2))]:
        with pytest.raises(eddykit.Error, match="box is not known"):
            eddykit.energy(lost)


@pytest.mark.parametrize("rule", ["2/3", "phase-shift"])
def test_a_field_is_measured_by_the_rule_of_its_run(sh, rule):
    run = f"les-step --nu 0.002 --model dyn-smag --dealias {rule} --t-end 1"
    sh(f"hit-init --n 36 --peak 2 | {run} --history h.csv -o u.npy")
    last = {name: column[-1] for name, column in eddykit.load_table("h.csv").items()}
    assert sh.table("field-export u.npy | germano")["cs"] == pytest.approx(last["cs"], rel=1e-10)
    removed = eddykit.field_export(
        1 * eddykit.load("u.npy"), quantity="dissipation", model="dyn-smag"
    )
    assert removed.mean() == pytest.approx(last["eps_sgs"], rel=1e-10)
    for tool in ["turb-stats", "var-tensor --model spatial", "spectrum --transfer --model blend"]:
        own = sh(f"{tool} u.npy")
        assert own == sh(f"{tool} u.npy --dealias {rule}") != sh(f"{tool} u.npy --dealias 3/2")


def test_the_steps_do_not_damp_a_dye_or_spoil_a_viscous_decay():
    x, y, z = Box((12, 12, 12)).x
    shear = np.array([np.sin(y), 0 * x, 0 * x])
    history = eddykit.run(shear, nu=0, scalar=np.sin(4 * x), t_end=10).history
    assert history["scalar_square"][-1] == pytest.approx(0.5, rel=0.005)
    wave = 1e-3 * np.array([np.sin(5 * y) * np.sin(5 * z), 0 * x, 0 * x])
    assert distance(eddykit.run(wave, nu=1, t_end=0.1).velocity, np.exp(-5) * wave) < 0.002


def test_a_folder_of_snapshots_holds_one_run_in_any_number_of_legs(sh, turbulence):
    leg = "--duration 0.2 --every 0.1 --model wale --snapshots s"
    sh(f"for leg in 1 2; do les-step u.npy {leg} -o u.npy; done")
    for _ in range(2):
        sh(f"les-step u.npy {leg} --checkpoint c.npz -o v.npy")
    assert np.allclose(sh.table("energy s/*.npy")["t"], np.arange(5, 12) / 10)
    resumed = "les-step --resume c.npz --duration 0.2 --every 0.1 --snapshots s -o v.npy"
    sh(f"{resumed}; {resumed}")
    sh(f"{resumed} --forcing 1", status=2)
    assert "another run" in sh.said
    sh(f"tg-init --n 8 | les-step --nu 0.1 {leg}2 -o v.npy")
    sh.fails(f"hit-init --n 8 | les-step --nu 0.1 {leg}2 -o v.npy", "another run")


def test_an_ensemble_knows_the_members_beyond_those_asked_for(sh, turbulence):
    run = "les-ensemble u.npy --folder runs --duration 0.1 --every 0.1 --perturb 0.1 -o all.npy"
    sh(f"{run} --members 2 -- --model wale; rm -r runs/member-000")
    sh.fails(f"{run} --members 1 -- --model amd", "differs in its flags")


def test_the_longest_tag_fits_the_header_of_other_readers(sh):
    sh(f"hit-init --n 100,8,8 --box {200 / 3},{20 / 3},{20 / 3} -o u.npy")
    flags = f"--nu {1 / 3000} --t0 {1 / 3000} --stochastic --dealias phase-shift --insist --model wale --steps 1"
    data = sh(f"les-step u.npy {flags}")
    assert b"seed" in data[:256] and data.index(b"\n", 10) < 256


def test_python_keeps_a_box_in_a_stream_and_finds_it_for_an_open_file(sh):
    u = eddykit.Field(SHEAR, time=2, nu=0.1, box=(1, 2, 3))
    with gzip.open("u.gz", "wb") as stream:
        eddykit.save(stream, u)
    assert sh("gunzip <u.gz | energy") == (eddykit.save("u.npy", u) or sh("energy u.npy"))
    eddykit.save("two.npy", [u, eddykit.Field(u, time=3)])
    with open("two.npy", "rb") as file:
        fields = [eddykit.load(file, 0) for _ in range(2)]
    assert [(it.time, it.box) for it in fields] == [(2, (1, 2, 3)), (3, (1, 2, 3))]
    with open("plain.npy", "wb") as file:
        eddykit.save(file, u, no_tag=True)
    assert sh.read("plain.npy") == sh.read("u.npy")


def test_saving_over_a_loaded_file_is_safe(sh, turbulence):
    u = eddykit.load("u.npy")
    u[0] += 1
    np.save("u.npy", u)
    assert (np.load("u.npy")[1:] == turbulence[1:]).all()


def test_nothing_but_a_field_replaces_a_field(sh, turbulence):
    sh("cp u.npy v.npy; cp u.npy v.png; les-step u.npy --steps 1 --checkpoint c.npz")
    sh("field-import u.npy -o u.h5; rm u.xdmf; for n in 10 15 5; do cp u.npy u$n.npy; done")
    before = sh("cat u*.npy v.npy v.png c.npz u.h5")
    for command in [
        "energy -o v.npy u.npy",
        "spectrum u.npy -o c.npz",
        "les-step u.npy --steps 1 --history v.npy",
        "les-step u.npy --steps 1 --checkpoint v.npy",
        "les-step u.npy --steps 1 -o c.npz",
        "les-plot u.npy -o v.png",
        "energy u.npy -o u.h5",
        "field-import u.npy -o u.xdmf",
        "field-import u.npy -o c.npz",
        "field-filter --n 8 -o u10.npy u15.npy u5.npy",
        "field-stats --variance u10.npy u15.npy u5.npy -o mean.npy",
    ]:
        sh.fails(command)
    with pytest.raises(eddykit.Error, match="would destroy"):
        eddykit.energy("u.npy").save("v.npy")
    with pytest.raises(eddykit.Error, match="would destroy"):
        eddykit.save("c.npz", turbulence)
    assert sh("cat u*.npy v.npy v.png c.npz u.h5") == before


@pytest.mark.parametrize("flags", [{}, {"tolerance": 1e-4}])
def test_a_force_that_acts_for_a_while_is_not_stepped_over(flags):
    def push(flow):
        return SHEAR * (1 <= flow.time < 3)

    end = eddykit.run(1e-3 * SHEAR, nu=0, t_end=20, closure=push, kind="force", **flags).velocity
    assert distance(end, 2.001 * SHEAR) < 0.01


def test_a_force_that_turns_the_flow_does_no_work():
    def coriolis(flow):
        return -2 * np.cross([0, 0, 20], flow.velocity, axis=0)

    start = eddykit.hit_init(n=12, seed=1)
    own = eddykit.run(start, nu=0.1, t_end=0.3, closure=coriolis, kind="force")
    built_in = eddykit.run(start, nu=0.1, t_end=0.3, rotation=[0, 0, 20], dt=1e-3)
    assert distance(own.velocity, built_in.velocity) < 1e-3


def test_the_strength_of_temporal_does_not_follow_the_step(sh):
    sh("hit-init --n 16 --peak 2 | les-step --nu 0.002 --t-end 2 --model wale -o u.npy")

    def ratio(flags):
        run = f"les-step u.npy --model temporal --duration 1 {flags} --dt"
        return np.divide(*[sh.history(f"{run} {dt}")["eps_sgs"][-1] for dt in [0.04, 0.01]])

    assert ratio("") == pytest.approx(1, rel=0.1) and ratio("--gain kolmogorov") > 20


def test_chollet_lesieur_takes_the_spectrum_at_the_cutoff(sh):
    box, w = Box((32, 32, 32)), sh.field("hit-init --n 32 --shape kolmogorov | tee u.npy")
    energy = (abs(oracle.fft(w)) ** 2).sum(0) / 2
    at_cutoff = energy[box.shell == 4].sum() * (16 / 4) ** (-5 / 3)
    shape = 0.267 + 9.21 * np.exp(-3.03 * 16 / np.maximum(np.sqrt(box.k2), 1))
    published = (2 * shape * np.sqrt(at_cutoff / 16) * box.k2 * energy).sum()
    history = sh.history("les-step u.npy --nu 0 --steps 0 --model chollet-lesieur")
    assert history["eps_sgs"][0] == pytest.approx(published, rel=1e-10)


def test_a_compensated_spectrum_has_the_whole_dissipation(sh, turbulence):
    run = "les-step u.npy --nu 1e-4 --model wale --steps 2"
    whole = sh.history(run)["eps_total"][-1]
    expected = sh.table(f"{run} | spectrum --compensated --dissipation {whole}")["compensated"]
    for route in [f"{run} | spectrum", f"{run} -o v.npy; spectrum v.npy"]:
        assert distance(sh.table(f"{route} --compensated")["compensated"], expected) < 1e-6
    got = eddykit.spectrum(eddykit.load("v.npy"), compensated=True)["compensated"]
    assert distance(got, expected) < 1e-6
    sh.fails("sed -i /eps_sgs/d v.npy.json; spectrum v.npy --compensated", "--dissipation")


def test_a_traced_spectrum_is_read_and_a_row_without_its_k_is_refused(sh):
    def start(rows):
        (sh.folder / "e.csv").write_text("k,E\n" + rows.replace(" ", "\n"))
        return "hit-init --n 8 --spectrum e.csv"

    clean = sh(start("1,1 2,0.5 3,0.25 4,0.1"))
    assert sh(start("4,0.1 3,0.25 2,0.5 1,1")) == sh(start("1,1 2,0.5 2,0.5 3,0.25 4,0.1")) == clean
    sh.fails(start("1,1 ,0.5 3,0.25 4,0.1"), "line 3")
    sh.fails("sed s/E/energy/ e.csv | les-plot -o e.png", "row 2 has no k")


def test_members_differ_from_each_other_and_from_the_run_before(sh, turbulence):
    sh("les-step u.npy --stochastic --seed 1 --steps 1 -o v.npy")
    run = "--duration 0.1 --every 0.1"
    sh(f"les-ensemble v.npy --members 3 --folder runs {run} -o all.npy -- --stochastic")
    ends = parse_arrays(sh.read("all.npy"))[-3:]
    assert min(distance(ends[i], ends[i - 1]) for i in range(3)) > 1e-3
    seeds = [field.get("seed") for field in json.loads(sh.read("all.npy.json"))["fields"]]
    assert 1 not in seeds


def test_members_end_with_an_ensemble_that_is_killed(sh, turbulence):
    closure = "--closure-kind force --closure-cmd 'echo $PPID >pid; sleep 20'"
    run = "les-ensemble u.npy --members 1 --folder runs --duration 1 --every 1 --perturb 0.1"
    process = sh.start(f"exec {run} -o all.npy -- {closure}")
    wait_for(lambda: "pid" in sh.names() and sh.read("pid").strip())
    member = sh.read("pid").decode().strip()
    assert is_running(member)
    process.send_signal(signal.SIGKILL)
    wait_for(lambda: not is_running(member))


def test_holding_the_energy_under_a_noise_is_no_instability(sh):
    sh.save("u.npy", Box((8, 8, 4)).random())
    sh("les-step u.npy --nu 0.01 --stochastic --hold-energy --seed 4 --steps 40")
    assert not sh.said

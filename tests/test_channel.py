"""The channel's solver against exact solutions, conservation laws and a naive implementation."""

import json

import numpy as np
import pytest

from channel_oracle import Channel
from conftest import distance, parse_arrays, parse_table
from oracle import packed

BOX, NU, DT = (3, 1.5, 2.5), 0.01, 2e-4
WALLS = "--walls --box 3,1.5,2.5"
STEP = f"les-step u.npy {WALLS} --nu {NU} --dt {DT} --steps 5"
SPACE = Channel((8, 13, 10), BOX)
ALONG_X = np.eye(3)[0, :, None, None, None]


def parabola(space):
    return 1.5 * (1 - space.s**2)[:, None] * np.ones(space.shape) * ALONG_X


def stirred(space):
    """Smooth eddies on a parabola, with a mean flow along z too."""
    noise = np.random.default_rng(1).normal(size=(3, *space.shape))
    smooth = np.linalg.matrix_power(np.eye(len(space.s), k=1) + np.eye(len(space.s), k=-1), 4)
    return space.project(parabola(space) + smooth @ noise / 15 * (1 - space.s**2)[:, None] ** 2)


W = stirred(SPACE)


@pytest.fixture
def start(sh):
    sh.save("u.npy", W)


def change(sh, flags, command=STEP):
    return sh.field(f"{command} {flags}") - W


def expected(force=lambda w: 0, **options):
    return SPACE.run(W, NU, DT, 5, force, **options) - W


@pytest.mark.parametrize("shape", [(8, 13, 10), (7, 12, 9), (22, 6, 4)])
def test_the_plain_equations(sh, simd, shape):
    space = Channel(shape, BOX)
    w = sh.save("u.npy", stirred(space))
    exact = space.run(w, NU, DT, 5)
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {STEP}") - w, exact - w) < 1e-6
    assert distance(sh.field(f"EDDYKIT_SIMD={simd} {STEP} --precision f32"), exact) < 2e-6


def test_the_start_is_projected_in_the_energy_norm(sh):
    rough = sh.save("u.npy", np.random.default_rng(2).normal(size=W.shape))
    command = f"les-step u.npy {WALLS} --nu 1 --steps 0"
    sh.fails(command, "--project")
    assert distance(sh.field(f"{command} --project"), SPACE.project(rough)) < 1e-12


def test_the_forces(sh, start):
    assert distance(change(sh, "--pressure-gradient -0.7"), expected(gradient=-0.7)) < 1e-6
    force = sh.save("f.npy", 3 * np.random.default_rng(3).normal(size=W.shape) + 1)
    assert distance(change(sh, "--body-force f.npy"), expected(lambda w: force)) < 1e-6

    def coriolis(w):
        return -2 * np.cross([1, -2, 3], w - SPACE.mean(w)[:, None, None, None], axisb=0, axisc=0)

    assert distance(change(sh, "--rotation 1,-2,3"), expected(coriolis)) < 1e-6


@pytest.mark.parametrize("drive", ["", "--pressure-gradient 0.03"])
def test_poiseuille_flow_is_steady(sh, drive):
    sh("channel-init --n 4,8,6 --re 100 --laminar -o u.npy")
    history = sh.table(f"les-step u.npy --t-end 20 {drive} --history - -o v.npy")
    assert distance(sh.load("v.npy"), parabola(Channel((4, 8, 6), (1, 2, 1)))) < 1e-13
    exact = {"power": 0.03, "eps_s": 0.03, "bulk": 1, "re_tau": 300**0.5, "energy": 0.6}
    for name, value in exact.items():
        assert np.allclose(history[name], value, rtol=1e-11), name


def test_the_start_from_rest_with_the_default_step(sh):
    s = np.polynomial.legendre.leggauss(33)[0]
    sh.save("u.npy", np.zeros((3, 4, 33, 4)))
    command = "les-step u.npy --walls --nu 0.5 --pressure-gradient 2 --t-end 0.6"
    history = sh.table(f"{command} --history - -o v.npy")
    n = np.arange(200)[:, None]
    k = (n + 0.5) * np.pi
    decay = np.exp(-0.5 * k**2 * 0.6)
    exact = 2 * (1 - s**2) - (8 * (-1.0) ** n / k**3 * decay * np.cos(k * s)).sum(0)
    assert distance(sh.load("v.npy")[0, 0, :, 0], exact) < 1e-4
    stress = 2 - (4 / k**2 * decay).sum()
    assert history["re_tau"][-1] == pytest.approx(stress**0.5 / 0.5, rel=1e-3)


def test_a_plug_flow_grows_stokes_layers_with_the_default_step(sh):
    s = np.polynomial.legendre.leggauss(64)[0]
    sh.save("u.npy", np.ones((4, 64, 4)) * ALONG_X)
    u = sh.field("les-step u.npy --walls --nu 0.01 --pressure-gradient 0 --t-end 1 --project")
    n = np.arange(200)[:, None]
    k = (n + 0.5) * np.pi
    exact = (2 * (-1.0) ** n / k * np.exp(-0.01 * k**2) * np.cos(k * s)).sum(0)
    assert abs(u[0, 0, :, 0] - exact).max() < 2e-3


@pytest.mark.parametrize("step, error", [("--dt 0.05", 1), ("", 50)])
def test_orr_and_sommerfelds_wave(sh, step, error):
    """Orszag, J. Fluid Mech. 50 (1971), found c = 0.23752649 + 0.00373967i at Re 10⁴."""
    space = Channel((4, 65, 4), (2 * np.pi, 2, 1))
    x = np.arange(4)[:, None, None] * np.pi / 2
    wave = np.cos(x) * np.ones(space.shape) * np.eye(3)[1, :, None, None, None]
    sh.save("u.npy", parabola(space) / 1.5 + 1e-8 * space.project(wave))
    command = "les-step u.npy --walls --box 6.283185307179586,2,1 --re 10000 --t-end 410"
    fields = parse_arrays(sh(f"{command} {step} --snapshots - --at 400,410 -o /dev/null"))
    early, late = (np.fft.fft(u[1, :, 32, 0])[1] for u in fields)
    c = 1j * np.log(late / early) / 10
    assert c.imag == pytest.approx(0.00373967, abs=2e-7 * error) and c.real == pytest.approx(
        0.237526, 1e-5 * error
    )


def test_advection_rotation_and_a_drift_do_no_work(sh, start):
    free = f"les-step u.npy {WALLS} --nu 0 --pressure-gradient 0 --dt {DT} --steps 20"
    history = sh.history(f"{free} --rotation 1,2,3")
    assert np.ptp(history["energy"]) < 1e-11 and np.ptp(history["enstrophy"]) > 1e-3
    sh.save("a.npy", 0.01 * W[0] ** 2)
    drifting, still = (sh.history(f"{free} --variance a.npy {it}") for it in ["", "--drift none"])
    assert drifting["eps_sgs"][0] == pytest.approx(still["eps_sgs"][0], rel=1e-12)
    sh.save("a.npy", packed(0.01 * W[:, None] * W))
    drifting, still = (sh.history(f"{free} --variance a.npy {it}") for it in ["", "--drift none"])
    assert drifting["eps_sgs"][0] == pytest.approx(still["eps_sgs"][0], rel=1e-12)
    assert drifting["enstrophy"][-1] != pytest.approx(still["enstrophy"][-1], rel=1e-8)


@pytest.mark.parametrize("flags, order", [("--nu 0", 3), ("--nu 0 --model wale", 3), ("--nu 1", 2)])
def test_the_order_in_time(sh, start, flags, order):
    sh(f"les-step u.npy {WALLS} --nu 0.1 --t-end 0.2 -o smooth.npy")
    coarse, middle, fine = (
        sh.field(f"les-step smooth.npy {flags} --dt {dt} --duration 0.064")
        for dt in [0.002, 0.001, 0.0005]
    )
    assert np.log2(distance(coarse, middle) / distance(middle, fine)) == pytest.approx(order, 0.05)


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--pressure-gradient 0.5 --rotation 0,1,1",
        "--body-force u.npy --model vreman",
        "--model clark+smagorinsky --pressure-gradient 0",
    ],
)
def test_the_budgets_of_energy_and_momentum(sh, start, flags):
    history = sh.history(f"{STEP} {flags}")
    rate, energy = history["power"] - history["eps_total"], history["energy"]
    assert distance(np.diff(energy) / DT, (rate[1:] + rate[:-1]) / 2) < 1e-4
    force = history["power"] / history["bulk"] - np.gradient(history["bulk"], DT)
    if "body-force" not in flags and "clark" not in flags:
        assert distance(history["re_tau"][1:-1], (0.75 * force[1:-1]) ** 0.5 * 0.75 / NU) < 1e-4
    assert (np.ptp(history["bulk"]) < 1e-14) == ("pressure-gradient" not in flags)


@pytest.mark.parametrize(
    "start, flags",
    [
        ("--n 8,17,8 --re 2800 --laminar", "--rotation 0,5,0 --t-end 10"),
        ("--n 12,21,12 --re 50000", "--t-end 60"),
        ("--n 12,21,12 --re 2800", "--nu 0 --t-end 20"),
    ],
)
def test_the_default_step_keeps_the_budget_of_a_flow_that_hardly_dissipates(sh, start, flags):
    history = sh.history(f"channel-init {start} | les-step {flags}")
    gained = np.trapezoid(history["power"] - history["eps_total"], history["t"])
    assert abs(history["energy"][-1] - history["energy"][0] - gained) < 2e-3


def test_a_flow_along_the_span_is_the_same_flow(sh):
    u = sh.field("channel-init --n 12,21,12 --box 4,2,4 --re 2800")
    sh.save("along.npy", u), sh.save("across.npy", u[::-1].transpose(0, 3, 2, 1))
    flags = "--walls --box 4,2,4 --re 2800 --pressure-gradient 0 --t-end 2"
    along, across = (sh.field(f"les-step {name}.npy {flags}") for name in ["along", "across"])
    assert distance(across[::-1].transpose(0, 3, 2, 1), along) < 1e-10


def test_wall_units_have_the_stress_that_a_closure_carries_at_the_wall(sh):
    run = "les-step --model smagorinsky --set damping=0 --t-end 0.5 --history h.csv"
    sh(f"channel-init --n 12,21,12 --re 2800 | {run} -o u.npy")
    own = parse_table(sh.read("h.csv").decode())["re_tau"][-1]
    for command in ["turb-stats u.npy", "field-export u.npy | turb-stats"]:
        assert sh.table(f"{command} --profile y --wall-units")["re_tau"][0] == pytest.approx(own)


def test_a_step_that_is_too_long_ends_the_run(sh):
    sh("channel-init --n 16,25,16 --re 2800 -o u.npy")
    sh.fails("les-step u.npy --dt 0.3 --steps 200", "--dt", status=1)


@pytest.mark.parametrize(
    "flags",
    [
        "--pressure-gradient 0.004 --body-force u.npy --rotation 0,0,0.1",
        "--model dyn-smag --precision f32",
        "--model temporal+spatial --variance a.npy",
    ],
)
def test_checkpoints_and_threads_change_no_bit(sh, flags):
    sh("channel-init --n 34,25,26 --re 3000 -o u.npy")
    sh("var-tensor u.npy --model spatial --gain 0.01 -o a.npy")
    whole = sh(f"les-step u.npy {flags} --steps 7 --threads 1 --history h.csv")
    sh(f"les-step u.npy {flags} --steps 3 --threads 3 --checkpoint c.npz -o /dev/null")
    assert sh("les-step --resume c.npz --steps 4 --threads 2 --history g.csv") == whole
    assert sh.read("g.csv") == sh.read("h.csv")


def test_a_resumed_run_knows_its_own_snapshots(sh):
    folder = "--snapshots s --every 0.2 -o /dev/null"
    sh("channel-init --n 8,17,8 --re 1000 -o u.npy")
    sh(f"les-step u.npy --model wale --t-end 0.5 --checkpoint c.npz {folder}")
    sh(f"les-step --resume c.npz --t-end 1 {folder}")
    assert sh.table("energy s/*.npy")["t"] == pytest.approx([0, 0.2, 0.4, 0.6, 0.8, 1])


@pytest.mark.parametrize("flags", ["", "--precision f32", "--model dyn-smag", "--model temporal"])
def test_the_memory_estimate(sh, flags):
    sh("channel-init --n 96,65,96 --re 3000 -o u.npy")
    estimate = json.loads(sh(f"les-step u.npy {flags} --dry-run"))["memory-bytes"]
    sh(f"les-step u.npy {flags} --steps 3 --timing -o v.npy")
    peak = json.loads(sh.said.splitlines()[-1])["peak-mib"] * 2**20
    assert 0.8 < peak / estimate < 1.25
    assert flags or peak < 400 * 96 * 65 * 96


@pytest.mark.parametrize(
    "flags",
    [
        *(f"--model {model}" for model in ["cusp", "blend", "trained", "opt-ss", "bardina"]),
        *["--scheme wavelet", "--dealias phase-shift", "--dealias 2/3", "--symmetry taylor-green"],
        *["--forcing 1", "--linear-forcing 1", "--hold-energy", "--stochastic", "--bands 4"],
        *[
            "--scheme staggered",
            "--tolerance 1e-4",
            "--scalar u.npy",
            "--drift raw --model spatial",
        ],
    ],
)
def test_what_has_no_meaning_at_a_wall_is_refused_by_name(sh, start, flags):
    sh.fails(f"les-step u.npy {WALLS} --nu 1 --steps 1 {flags}", flags.split()[0], "walls")


def test_other_refusals(sh, start):
    sh.fails("tg-init --n 8 | les-step --nu 1 --steps 1 --pressure-gradient 1", "--walls")

    sh.fails("channel-init --n 8", "--re")
    sh.fails("channel-init --n 8,5,8 --re 100", "6 to 2048")
    sh.fails("channel-init --n 8 --nu 0", "viscosity")
    sh.fails("channel-init --n 65536,64,65536 --re 100", "too large")


def test_the_start_is_sound_and_follows_its_seed(sh):
    space = Channel((12, 17, 8), (2 * np.pi, 2, np.pi))
    first, again, other = (
        sh.field(f"channel-init --n 12,17,8 --re 50000 --seed {it}") for it in "112"
    )
    assert np.array_equal(first, again) and distance(other, first) > 0.2
    assert distance(space.project(first), first) < 1e-12
    assert np.allclose(space.mean(first), [1, 0, 0], atol=1e-13)
    eddies = first - first.mean((1, 3), keepdims=True)
    assert space.mean(eddies**2).mean() ** 0.5 == pytest.approx(0.2)


def test_it_turns_turbulent(sh):
    """The laminar flow has Re_τ = 77, and Dean's law for the turbulent one gives 133."""
    command = "channel-init --n 16,25,16 --re 2000 | les-step --model vreman --precision f32"
    history = sh.history(f"{command} --t-end 100")
    assert 120 < history["re_tau"][history["t"] > 50].mean() < 145

"""The gradient of a run, against differences of les-step itself and against exact tangents."""

import numpy as np
import pytest

import eddykit
import oracle
from conftest import distance, parse_arrays

pytestmark = [
    pytest.mark.usefixtures("here"),
    pytest.mark.filterwarnings("ignore::eddykit.EddykitWarning"),
]
GRID, BOX = (10, 12, 9), (3.0, 4.0, 5.0)
RUN = dict(nu=0.02, dt=0.02, steps=4, box=BOX)
ROWS, COLUMNS = [0, 1, 2, 0, 0, 1], [0, 1, 2, 1, 2, 2]


def noise(seed, *front):
    return np.random.default_rng(seed).normal(size=front + GRID)


START = np.asarray(eddykit.hit_init(n=GRID, box=BOX, peak=4, seed=1)) + np.reshape(
    [0.3, -0.1, 0.2], (3, 1, 1, 1)
)
COTANGENT = noise(2, 2, 3)
TENSOR = 0.01 * (
    np.einsum("ik...,jk...->ij...", noise(3, 3, 3), noise(3, 3, 3))
    + np.eye(3).reshape(3, 3, 1, 1, 1)
)


def objective(start=START, **flags):
    """Σ C·w over the states after two steps and after four, by les-step."""
    states = list(eddykit.snapshots(start, every="step", **RUN | flags))[2::2]
    return np.sum(COTANGENT * states)


def slope(function, size=1e-4):
    """A central difference of the fourth order."""
    return (8 * (function(size) - function(-size)) - function(2 * size) + function(-2 * size)) / (
        12 * size
    )


def gradient(start=START, **flags):
    return eddykit.vjp(start, keep=2, **RUN | flags)[1](COTANGENT)


class Viscosity:
    """`ν_t = c (S:S + w_x²)`, with its pullback worked out by hand."""

    def __init__(self, c=1e-3):
        self.c, self.by_c = c, 0

    def __call__(self, flow):
        return self.c * ((flow.strain**2).sum((0, 1)) + flow.velocity[0] ** 2)

    def pullback(self, flow, cotangent):
        self.by_c += np.sum(cotangent * self(flow)) / self.c
        of_velocity = np.multiply.outer([2 * self.c, 0, 0], cotangent * flow.velocity[0])
        return {"strain": 2 * self.c * cotangent * flow.strain, "velocity": of_velocity}


class Matrix(Viscosity):
    """`c G Gᵀ`, as nine components."""

    def __call__(self, flow):
        return self.c * np.einsum("ik...,jk...->ij...", flow.gradient, flow.gradient)

    def pullback(self, flow, cotangent):
        self.by_c += np.sum(cotangent * self(flow)) / self.c
        return {
            "gradient": self.c
            * np.einsum("ij...,jk...->ik...", cotangent + cotangent.swapaxes(0, 1), flow.gradient)
        }


class Packed(Matrix):
    def __call__(self, flow):
        return Matrix.__call__(self, flow)[ROWS, COLUMNS]

    def pullback(self, flow, cotangent):
        self.by_c += np.sum(cotangent * self(flow)) / self.c
        full = np.zeros((3, 3, *GRID))
        full[ROWS, COLUMNS] = cotangent
        return Matrix(self.c).pullback(flow, full)


class Force(Viscosity):
    """`−100 c (1 + t) w³`, for each component."""

    def __call__(self, flow):
        return -100 * self.c * (1 + flow.time) * flow.velocity**3

    def pullback(self, flow, cotangent):
        self.by_c += np.sum(cotangent * self(flow)) / self.c
        return {"velocity": -300 * self.c * (1 + flow.time) * flow.velocity**2 * cotangent}


class Uniform(Viscosity):
    """One number, `c ⟨w·w⟩`."""

    def __call__(self, flow):
        return self.c * (flow.velocity**2).mean()

    def pullback(self, flow, cotangent):
        self.by_c += cotangent * self(flow) / self.c
        return {"velocity": 2 * self.c * cotangent * flow.velocity / flow.velocity.size}


TERMS = {
    "advection": {},
    "2/3": dict(dealias="2/3"),
    "phase shifts": dict(dealias="phase-shift"),
    "body force": dict(body_force=noise(4, 3)),
    "rotation": dict(rotation=(1, -2, 3)),
    "forcing": dict(forcing=0.5),
    "forcing beside a closure": dict(forcing=0.5, model="smagorinsky", rotation=(0, 0, 1)),
    "linear forcing": dict(linear_forcing=0.7),
    "smagorinsky": dict(model="smagorinsky", cs=0.2, filter_width=1.5),
    "smagorinsky, shifted": dict(model="smagorinsky", cs=0.2, dealias="phase-shift"),
    "trained": dict(model="trained", set=dict(a0=0)),
    "trained in a sum": dict(model="trained+smagorinsky", forcing=0.5, dealias="phase-shift"),
    "variance": dict(variance=TENSOR),
    "variance, shifted": dict(variance=TENSOR, dealias="phase-shift"),
    "raw drift": dict(variance=TENSOR, drift="raw"),
    "no drift": dict(variance=TENSOR, drift="none"),
}


@pytest.mark.parametrize("flags", TERMS.values(), ids=TERMS)
def test_the_gradient_of_each_term_is_the_central_difference(flags):
    change = noise(5, 3)
    expected = slope(lambda size: objective(START + size * change, **flags))
    assert np.sum(gradient(**flags).start * change) == pytest.approx(expected, rel=1e-9)


def tangent(start, change, flags):
    """The states' exact change, from a NumPy solver that is linearised by hand."""
    k = np.array(
        np.meshgrid(
            *[2 * np.pi * np.fft.fftfreq(n, side / n) for n, side in zip(GRID, BOX, strict=True)],
            indexing="ij",
        )
    )
    index = np.array(
        np.meshgrid(*[np.fft.fftfreq(n, 1 / n).astype(int) for n in GRID], indexing="ij")
    )
    kept = np.all(2 * abs(index) < np.reshape(GRID, (3, 1, 1, 1)), axis=0)
    squares, fine, axes = (k**2).sum(0), tuple(2 * n for n in GRID), (-3, -2, -1)

    def points(modes, grid=GRID):
        padded = np.zeros(modes.shape[:-3] + grid, complex)
        padded[(..., *index)] = modes
        return np.fft.ifftn(padded, axes=axes, norm="forward").real

    def modes(values):
        return np.fft.fftn(values, axes=axes, norm="forward")[(..., *index)] * kept

    def project(w):
        return w - k * (k * w).sum(0) / np.maximum(squares, 1e-30)

    def divergence(flux):
        return (1j * k * modes(flux)).sum(1)

    def tendency(w, d):
        """Those of the flow and of its change."""
        (u, e), a = (points(w, fine), points(d, fine)), flags.get("variance", 0 * TENSOR)
        v = points(project(-divergence(a) / 2), fine)
        terms = [
            -divergence(u[:, None] * (u + v)),
            -divergence(e[:, None] * (u + v) + u[:, None] * e),
        ]
        g, h = (points(1j * k * it[:, None]) for it in (w, d))
        s, t = oracle.symmetric(g), oracle.symmetric(h)
        size = np.sqrt(2 * (s * s).sum((0, 1)))
        c = (
            2
            * (flags.get("cs", 0) * flags.get("filter_width", 1)) ** 2
            * np.prod(np.divide(BOX, GRID)) ** (2 / 3)
        )
        fluxes = [c * size * s, c * (size * t + 2 * (s * t).sum((0, 1)) / size * s)]
        last = int(2.5 * max(BOX) / min(BOX) - 0.5)
        forced = (squares > 0) & (np.sqrt(squares) * max(BOX) / (2 * np.pi) <= last + 0.5)
        energy, power = (abs(w * forced) ** 2).sum(), flags.get("forcing", 0)
        forces = [
            power * w * forced / energy,
            power * forced * (d - 2 * w * (w.conj() * d * forced).real.sum() / energy) / energy,
        ]
        forces[0] = forces[0] + modes(flags.get("body_force", 0 * START))
        omega = 2 * np.array(flags.get("rotation", (0, 0, 0)))
        return np.array(
            [
                project(
                    term
                    + force
                    + divergence(flux + np.einsum("il...,jl...->ij...", slopes, a) / 2)
                    + (squares > 0)
                    * (np.cross(it, omega, axisa=0, axisc=0) + flags.get("linear_forcing", 0) * it)
                )
                - RUN["nu"] * squares * it
                for it, term, force, flux, slopes in zip(
                    (w, d), terms, forces, fluxes, (g, h), strict=True
                )
            ]
        )

    state, dt, kept_states = (
        np.array([project(modes(start)), project(modes(change))]),
        RUN["dt"],
        [],
    )
    for _ in range(RUN["steps"]):
        k1 = tendency(*state)
        k2 = tendency(*(state + dt / 2 * k1))
        k3 = tendency(*(state + dt / 2 * k2))
        state = state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + tendency(*(state + dt * k3)))
        kept_states.append(points(state[1]))
    return np.array(kept_states[1::2])


@pytest.mark.parametrize(
    "name",
    ["advection", "body force", "rotation", "forcing", "linear forcing", "smagorinsky", "variance"],
)
def test_the_dot_product_identity_holds_to_round_off(name):
    change = noise(5, 3)
    expected = np.sum(COTANGENT * tangent(START, change, TERMS[name]))
    assert np.sum(gradient(**TERMS[name]).start * change) == pytest.approx(expected, rel=1e-12)


def test_the_gradient_reaches_every_trained_weight():
    weights = dict(
        zip(
            [f"{part}{i}" for part in "abc" for i in range(5)], 0.3 * noise(7).ravel(), strict=False
        )
    )
    found = gradient(model="trained", set=weights).constants
    for name, value in weights.items():
        expected = slope(
            lambda size, n=name, v=value: objective(model="trained", set=weights | {n: v + size}),
            1e-2,
        )
        assert found[name] == pytest.approx(expected, rel=1e-6)


def test_the_gradient_reaches_the_constant():
    expected = slope(lambda size: objective(model="smagorinsky", cs=0.2 + size))
    assert gradient(model="smagorinsky", cs=0.2).constants == {
        "cs": pytest.approx(expected, rel=1e-9)
    }
    assert gradient(model="smagorinsky", cs=0).constants == {"cs": 0} and not gradient().constants


@pytest.mark.parametrize("drift", ["projected", "raw", "none"])
@pytest.mark.parametrize(
    "form", [lambda a: a, lambda a: a[ROWS, COLUMNS], lambda a: a[0, 0]], ids=["nine", "six", "one"]
)
def test_the_gradient_reaches_the_variance(form, drift):
    a, change = form(TENSOR), form(oracle.symmetric(noise(6, 3, 3)))
    expected = slope(lambda size: objective(variance=a + size * change, drift=drift))
    assert np.sum(gradient(variance=a, drift=drift).variance * change) == pytest.approx(
        expected, rel=1e-8
    )


@pytest.mark.parametrize("every", ["stage", "step"])
@pytest.mark.parametrize(
    "makers, kinds",
    [
        ([Viscosity], ["viscosity"]),
        ([Uniform], ["viscosity"]),
        ([Matrix], ["stress"]),
        ([Packed], ["stress"]),
        ([Packed], ["variance"]),
        ([Viscosity], ["variance"]),
        ([Force], ["force"]),
        ([Matrix, Viscosity, Force], ["variance", "variance", "force"]),
    ],
)
def test_the_gradient_passes_through_a_closure_and_reaches_its_parameter(makers, kinds, every):
    flags, change = dict(kind=kinds, closure_every=every), noise(5, 3)
    closures = [make() for make in makers]
    found = gradient(closure=closures, **flags)
    expected = slope(lambda size: objective(START + size * change, closure=closures, **flags))
    assert np.sum(found.start * change) == pytest.approx(expected, rel=1e-9)
    expected = slope(
        lambda size: objective(closure=[make(1e-3 + size) for make in makers], **flags), 1e-5
    )
    assert sum(closure.by_c for closure in closures) == pytest.approx(expected, rel=1e-8)


@pytest.mark.parametrize(
    "name", ["advection", "phase shifts", "forcing beside a closure", "variance", "trained"]
)
def test_single_precision_agrees_with_double(name):
    single = gradient(precision="f32", **TERMS[name]).start
    assert (
        single.dtype == np.float32 and 1e-9 < distance(single, gradient(**TERMS[name]).start) < 1e-5
    )


def test_a_run_that_is_repeated_in_stretches_has_the_gradient_of_its_parts():
    # These steps are more than are kept at once, and each half is fewer.
    u, flags = (
        eddykit.hit_init(n=32),
        dict(nu=0.02, dt=0.01, model="smagorinsky", linear_forcing=0.2),
    )
    end, pullback = eddykit.vjp(u, steps=36, threads=3, **flags)
    middle, first = eddykit.vjp(u, steps=18, **flags)
    second = eddykit.vjp(middle[0], steps=18, **flags)[1](end)
    whole, parts = pullback(end), first(second.start[None])
    assert distance(whole.start, parts.start) < 1e-13
    assert whole.constants["cs"] == pytest.approx(
        parts.constants["cs"] + second.constants["cs"], rel=1e-12
    )
    alone = eddykit.vjp(u, steps=36, threads=1, **flags)[1](end)
    assert (alone.start == whole.start).all() and alone.constants == whole.constants


def test_phase_shifts_are_replayed_in_stretches():
    u, change = (
        np.asarray(eddykit.hit_init(n=40, seed=seed, dealias="phase-shift")) for seed in (1, 2)
    )
    flags = dict(nu=0.02, dt=0.005, steps=40, dealias="phase-shift")
    end, pullback = eddykit.vjp(u, **flags)
    ends = [eddykit.run(u + size * change, **flags).velocity for size in (1e-5, -1e-5)]
    assert np.sum(pullback(end).start * change) == pytest.approx(
        np.sum(end * (ends[0] - ends[1])) / 2e-5, rel=1e-7
    )


def test_the_tool_and_the_function_agree_and_the_states_are_those_of_les_step(sh):
    sh.save("u.npy", START), sh.save("c.npy", COTANGENT), sh.save("a.npy", TENSOR)
    flags = "u.npy --nu 0.02 --dt 0.02 --steps 4 --box 3,4,5 --model smagorinsky --variance a.npy"
    table = sh.table(
        f"les-adjoint {flags} --keep 2 --cotangent c.npy -o g.npy --states w.npy --variance-gradient ga.npy --constants-gradient -"
    )
    start = START.copy()
    states, pullback = eddykit.vjp(
        start, keep=2, model="smagorinsky", variance=TENSOR[ROWS, COLUMNS], **RUN
    )
    start *= 0
    assert (states == sh.load("w.npy")).all() and (
        states[-1] == parse_arrays(sh(f"les-step {flags}"))[0]
    ).all()
    for found in [pullback(COTANGENT), pullback(COTANGENT)]:
        assert (found.start == sh.load("g.npy")).all() and (
            found.variance == sh.load("ga.npy")
        ).all()
        assert found.constants["cs"] == table["cs"][0]
    with pytest.raises(eddykit.Error, match="that of the states"):
        pullback(COTANGENT[0])


def test_a_fluid_at_rest_has_the_gradient_of_viscous_decay():
    wave = np.multiply.outer([1, 0, 0], np.broadcast_to(np.sin(2 * np.pi * np.arange(9) / 9), GRID))
    found = eddykit.vjp(0 * START, model="smagorinsky", **RUN)[1]([wave]).start
    assert distance(found, wave * np.exp(-0.02 * (2 * np.pi / 5) ** 2 * 0.08)) < 1e-13


@pytest.mark.parametrize(
    "flags, words",
    [
        ("--dt 0.1 --steps 2 --model wale", "--model wale has no adjoint"),
        ("--dt 0.1 --steps 2 --scheme wavelet", "--scheme wavelet has no adjoint"),
        ("--dt 0.1 --steps 2 --stochastic", "--stochastic has no adjoint"),
        ("--dt 0.1 --steps 2 --hold-energy", "--hold-energy has no adjoint"),
        ("--dt 0.1 --steps 2 --scalar s.npy", "--scalar has no adjoint"),
        (
            "--dt 0.1 --steps 2 --closure-cmd cat --closure-kind force",
            "--closure-cmd has no adjoint",
        ),
        ("--tolerance 1e-4 --steps 2", "--tolerance has no adjoint"),
        ("--steps 2", "give --dt"),
        ("--dt 0.1 --t-end 2", "--steps"),
        ("--dt 0.1 --steps 3 --keep 2", "multiple"),
    ],
)
def test_what_has_no_adjoint_is_refused_before_anything_is_read(sh, flags, words):
    sh.fails(f"les-adjoint missing.npy --cotangent missing.npy --nu 1 {flags} -o g.npy", words)
    assert not sh.names()


def test_a_cotangent_that_does_not_fit_is_refused(sh, turbulence):
    sh("tg-init --n 8 -o other.npy; cat u.npy u.npy >two.npy")
    command = "les-adjoint u.npy --dt 0.01 --steps 1000000 -o g.npy --cotangent"
    sh.fails(f"{command} other.npy", "grid")
    sh.fails(f"{command} two.npy", "one for each state")
    sh.fails(f"EDDYKIT_MEMORY_MIB=20 {command} u.npy", "the gradient of 1000000 steps", "too large")


def test_a_cotangent_may_be_made_from_the_states_in_a_pipe(sh, turbulence):
    command = "timeout 60 les-adjoint u.npy --dt 0.01 --steps 2"
    sh(f"mkfifo s c; (cat s >w.npy; cat w.npy >c) & {command} --states s --cotangent c -o g.npy")
    assert (sh.field(f"{command} --cotangent w.npy") == sh.load("g.npy")).all()


def test_another_layout_and_a_run_that_has_changed_are_refused(sh):
    for flags in [dict(start=np.moveaxis(START, 0, -1)), dict(variance=np.ones((*GRID, 6)))]:
        with pytest.raises(eddykit.Error, match="for a gradient, give"):
            gradient(**flags)
    sh.save("u.npy", START)
    states, pullback = eddykit.vjp("u.npy", **RUN)
    pullback(states), sh.save("u.npy", 1.01 * START)
    with pytest.raises(eddykit.Error, match="repeated for this gradient, and differs"):
        pullback(states)


def test_a_closure_that_has_no_adjoint_or_is_not_pure_is_reported():
    class Random(Viscosity):
        def __call__(self, flow):
            return super().__call__(flow) * (1 + 1e-3 * np.random.default_rng().normal(size=GRID))

    class Remembering(Viscosity):
        get_state, set_state = lambda self: {}, lambda self, state: None

    class Misshapen(Viscosity):
        pullback = lambda self, flow, cotangent: {"strain": cotangent}  # noqa: E731

    for closure, words in [
        (Random(), "answered differently on the way back"),
        (lambda flow: 0.1, "<lambda> has no adjoint"),
        (Remembering(), "Remembering has a state"),
        (Misshapen(), "in the shape"),
    ]:
        with pytest.raises(eddykit.Error, match=words):
            gradient(closure=closure, kind="viscosity")


def test_a_run_that_blows_up_raises_and_the_next_one_works(sh):
    with pytest.raises(eddykit.ToolError, match="blew up"):
        eddykit.vjp(START, **RUN | dict(dt=5, steps=50))
    assert np.isfinite(gradient().start).all() and not sh.names()

"""The tools as typed functions. Do not edit: `make api` writes this from their flags."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Never

from numpy.typing import ArrayLike

from eddykit import benchmark, calls, gradients, runs
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Closures, Kinds
from eddykit.fields import Field
from eddykit.gradients import Pullback
from eddykit.outputs import FileName
from eddykit.runs import Result, Snapshots, Start
from eddykit.tables import Table

# An array or a table, or the path of a file that holds one.
Data = ArrayLike | Table | FileName


def _forward(function: Callable[..., Any], given: dict[str, Any], *first: str) -> Any:
    """Passes on a function's own arguments. A keyword that it lacks gets the tool's error."""
    inputs, unknown = given.pop("inputs", ()), given.pop("unknown")
    keywords = {name.rstrip("_"): value for name, value in given.items() if value is not None}
    return function(*first, *inputs, **keywords, **unknown)


__all__ = [
    "bench",
    "channel_init",
    "energy",
    "ensemble_score",
    "field_diff",
    "field_export",
    "field_filter",
    "field_stats",
    "flow",
    "germano",
    "hit_init",
    "les_adjoint",
    "les_bench",
    "les_ensemble",
    "les_score",
    "les_step",
    "noise_modes",
    "run",
    "snapshots",
    "spectrum",
    "tg_init",
    "turb_stats",
    "var_tensor",
    "vjp",
]


def run(
    velocity: Start = None,
    *,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    output: FileName | None = None,
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    project: bool | None = None,
    t_end: float | None = None,
    duration: float | None = None,
    steps: int | None = None,
    t0: float | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    tolerance: float | None = None,
    scheme: Literal["spectral", "wavelet", "staggered"] | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    symmetry: Literal["taylor-green"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    hold_energy: bool | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    scalar: Data | None = None,
    scalar_output: FileName | None = None,
    diffusivity: float | None = None,
    turbulent_schmidt: float | None = None,
    stochastic: bool | None = None,
    noise: Data | None = None,
    seed: int | None = None,
    history: FileName | None = None,
    bands: int | Sequence[int] | None = None,
    snapshots: FileName | Sequence[FileName] | None = None,
    at: float | Sequence[float] | None = None,
    every: float | Literal["step"] | None = None,
    timing: bool | None = None,
    checkpoint: FileName | None = None,
    checkpoint_every: float | str | None = None,
    resume: FileName | None = None,
    wall_time: float | str | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Result:
    """Advances a velocity in time.

        result = eddykit.run(velocity, nu=0.01, t_end=5, model="dyn-smag")

    `velocity` is an array or a path, and is left out with `resume=`.

    Args:
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        progress: Whether to show a bar and the notes [default: only a bar, in a long interactive
            call].
        output: File for the final velocity.
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        t_end: Stop at this time.
        duration: Stop after this long.
        steps: Stop after this many steps.
        t0: Time of the input [default: the sidecar's, or 0].
        dt: Fixed time step [default: adaptive].
        cfl: Courant number of the adaptive step, always stable up to 0.83 [default: 0.7].
        tolerance: Choose each step so that its estimated error is this part of the velocity's
            fluctuation; 1e-4 suits most runs.
        scheme: Discretisation in space [default: spectral].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        precision: Real type of the arithmetic and of the fields written [default: f64].
        symmetry: Solve on an eighth of the box, for a DNS with mirror planes at x, y, z = 0.
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        hold_energy: Force the lowest shells so that each keeps its energy.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        scalar: Scalar field to carry with the flow.
        scalar_output: File for the final scalar.
        diffusivity: Molecular diffusivity of the scalar [default: the viscosity].
        turbulent_schmidt: The closure diffuses the velocity this many times faster than the scalar
            [default: 1].
        stochastic: Let a noise carry the velocity: that of noise=, or else one on the smallest
            resolved scales.
        noise: Modes of a noise; without stochastic=True it carries only the scalar, and its Σ φφᵀ
            is the closure unless another is named.
        seed: Which realisation of the noise [default: one that follows from the start and its
            time].
        history: CSV with a row for the start and for every step.
        bands: Add history columns for the modes that these coarser grids hold.
        snapshots: Folder for fields on the way, named u-TIME.npy and scalar-TIME.npy; - streams the
            velocities. Given as both, the folder gets those of at= and the stream those of every=.
        at: Times of the snapshots.
        every: Interval between snapshots, from the start on; step gives one after every step, and
            shortens none.
        timing: Report the seconds per step and the peak memory at the end.
        checkpoint: File for the run's whole state: written now and then, at the end, and when a
            signal stops it.
        checkpoint_every: Wall time between checkpoints [default: 5m].
        resume: Continue from a checkpoint, bit for bit.
        wall_time: Checkpoint and stop, with status 1, after this wall time.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(runs.run, locals())


def snapshots(
    velocity: Start = None,
    *,
    every: float | Literal["step"] | None = None,
    at: ArrayLike | None = None,
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    output: FileName | None = None,
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    project: bool | None = None,
    t_end: float | None = None,
    duration: float | None = None,
    steps: int | None = None,
    t0: float | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    tolerance: float | None = None,
    scheme: Literal["spectral", "wavelet", "staggered"] | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    symmetry: Literal["taylor-green"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    hold_energy: bool | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    scalar: Data | None = None,
    scalar_output: FileName | None = None,
    diffusivity: float | None = None,
    turbulent_schmidt: float | None = None,
    stochastic: bool | None = None,
    noise: Data | None = None,
    seed: int | None = None,
    history: FileName | None = None,
    bands: int | Sequence[int] | None = None,
    timing: bool | None = None,
    checkpoint: FileName | None = None,
    checkpoint_every: float | str | None = None,
    resume: FileName | None = None,
    wall_time: float | str | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Snapshots:
    """Like `run`, but yields the velocity at an interval `every`, or `at` a list of times.

        for u in eddykit.snapshots(velocity, nu=0.01, t_end=5, every=0.5):
            print(u.time, abs(u).max())

    The run waits for the loop, so the snapshots never pile up. Leaving the loop stops the run.

    Args:
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        progress: Whether to show a bar and the notes [default: only a bar, in a long interactive
            call].
        output: File for the final velocity.
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        t_end: Stop at this time.
        duration: Stop after this long.
        steps: Stop after this many steps.
        t0: Time of the input [default: the sidecar's, or 0].
        dt: Fixed time step [default: adaptive].
        cfl: Courant number of the adaptive step, always stable up to 0.83 [default: 0.7].
        tolerance: Choose each step so that its estimated error is this part of the velocity's
            fluctuation; 1e-4 suits most runs.
        scheme: Discretisation in space [default: spectral].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        precision: Real type of the arithmetic and of the fields written [default: f64].
        symmetry: Solve on an eighth of the box, for a DNS with mirror planes at x, y, z = 0.
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        hold_energy: Force the lowest shells so that each keeps its energy.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        scalar: Scalar field to carry with the flow.
        scalar_output: File for the final scalar.
        diffusivity: Molecular diffusivity of the scalar [default: the viscosity].
        turbulent_schmidt: The closure diffuses the velocity this many times faster than the scalar
            [default: 1].
        stochastic: Let a noise carry the velocity: that of noise=, or else one on the smallest
            resolved scales.
        noise: Modes of a noise; without stochastic=True it carries only the scalar, and its Σ φφᵀ
            is the closure unless another is named.
        seed: Which realisation of the noise [default: one that follows from the start and its
            time].
        history: CSV with a row for the start and for every step.
        bands: Add history columns for the modes that these coarser grids hold.
        at: Times of the snapshots.
        every: Interval between snapshots, from the start on; step gives one after every step, and
            shortens none.
        timing: Report the seconds per step and the peak memory at the end.
        checkpoint: File for the run's whole state: written now and then, at the end, and when a
            signal stops it.
        checkpoint_every: Wall time between checkpoints [default: 5m].
        resume: Continue from a checkpoint, bit for bit.
        wall_time: Checkpoint and stop, with status 1, after this wall time.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(runs.snapshots, locals())


def vjp(
    start: ArrayLike | FileName,
    *,
    closure: Closures = None,
    kind: Kinds = None,
    keep: int | None = None,
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    project: bool | None = None,
    steps: int | None = None,
    t0: float | None = None,
    dt: float | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> tuple[Field, Pullback]:
    """Runs from `start` with a fixed step, and returns the states and their pullback.

        states, pullback = eddykit.vjp(start, dt=0.02, steps=20, keep=5, model="smagorinsky")
        gradient = pullback(cotangent)

    `states` has the velocity after every `keep` steps, along a new first axis. `pullback` takes an
    array of that shape, and returns the `Gradient` of `Σ cotangent·states`. The run is held until
    then, and a second call repeats it. A closure needs a method `pullback` of its own.

    Args:
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        keep: Sum over the states after every K steps [default: only the last].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        steps: Stop after this many steps.
        t0: Time of the input [default: the sidecar's, or 0].
        dt: Time step.
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        precision: Real type of the arithmetic and of the fields written [default: f64].
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(gradients.vjp, locals())


def bench(
    *,
    output: FileName,
    closure: Closures = None,
    kind: Kinds = None,
    resume: bool | None = None,
    progress: bool | None = None,
    quick: bool | None = None,
    calibrate: bool | None = None,
    one_start: bool | None = None,
    local: bool | None = None,
    tests: str | Sequence[str] | None = None,
    reference: FileName | None = None,
    flow: FileName | Sequence[FileName] | None = None,
    compare: FileName | Sequence[FileName] | None = None,
    afresh: bool | None = None,
    label: str | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Table:
    """Judges a closure on every flow, and returns its scores. The report goes to `output`.

        scores = eddykit.bench(closure=mine, kind="viscosity", quick=True, output="report")

    Nothing can tell whether a function has changed, so a bench of one starts afresh unless you
    give `resume=True`. Each run gets its own copy of the closure, so that what it remembers of one
    flow cannot change the next.

    Args:
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        progress: Whether to show a bar and the notes [default: only a bar, in a long interactive
            call].
        output: Folder for the report.
        quick: Leave out the large flows; every regime remains.
        calibrate: Scale the closure's answer, so that it removes as much energy as the exact stress
            of the test apriori.
        one_start: Run each flow once, and so do not measure how much the closure's score scatters
            between starts.
        local: Mark your closure as local: it needs no mean, no transform and no distance to a wall.
        tests: Run only these tests, such as vortex-1600-n64,apriori.
        reference: Folder with the published cbc_table3.txt or jhtdb_isotropic1024_spectrum.txt, for
            two more flows.
        flow: Add a flow: a folder with snapshots of your own DNS in a box or a channel, cut to the
            LES grid; may be repeated.
        compare: Run nothing, and put these finished reports on one page.
        afresh: Start again, even if an unfinished bench of this closure is in the folder.
        label: Name of the closure in the report [default: its models and commands].
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(benchmark.bench, locals())


def flow(
    velocity: ArrayLike | FileName,
    *,
    scheme: Literal["spectral", "staggered"] = "spectral",
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Flow:
    """A stored velocity as a closure would see it in a run: cut to the kept modes and projected.

    Use it to try a closure, or to gather gradients to learn from. With the staggered `scheme`, the
    gradient is that scheme's own.

    Args:
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.flow, locals())


def channel_init(
    *,
    n: int | Sequence[int] | None = None,
    box: float | Sequence[float] | None = None,
    re: float | None = None,
    nu: float | None = None,
    seed: int | None = None,
    laminar: bool | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write a flow between two walls that turns turbulent, with a bulk velocity of 1.

    The walls are at y = 0 and y = LY, and the points between them are those of Gauss and
    Legendre. In the default box, R is the bulk velocity times the half-width over the
    viscosity.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        n: Points along each axis.
        box: Side lengths of the box [default: 2π,2,π].
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        seed: Which random eddies [default: 0].
        laminar: Write Poiseuille's parabola, with no eddies.
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "channel-init")


def energy(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    re: float | None = None,
    nu: float | None = None,
    scheme: Literal["spectral", "wavelet", "staggered"] | None = None,
    degree: Literal[2, 3] | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Print the energy, enstrophy, dissipation and divergence of each field, as CSV.

    eps_s is 2ν⟨S:S⟩, and is empty without a viscosity. eps_e is the energy lost since the field
    before, per unit time, and is empty unless both times are known and the box and viscosity
    are the same. In a channel the means have the weights of Gauss's points.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity files.
        output: File to write.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        scheme: The scheme that made the fields; with wavelet, the values are those of its whole
            spline, and with staggered those of its differences [default: spectral].
        degree: Degree of the wavelets [default: 3].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "energy")


def ensemble_score(
    *inputs: Data | Iterable[Data],
    members: int,
    truth: FileName | Sequence[FileName],
    output: FileName | None = None,
    ranks: FileName | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Score an ensemble against the truth at each time, as CSV.

    The input is all the members at the first time, then all at the second, and so on, as les-
    ensemble writes them. Only one time is held in memory. error is the rms error of the
    members' mean, spread is their standard deviation, and ratio is spread/error. If the truth
    is like one more member, the ratio is √(M/(M+1)) and all ranks are equally common.

    crps is mean |x − truth| − ½ mean |x − x'|, over all members x and x'. fair_crps leaves out
    the pairs of a member with itself, so that ensembles of different sizes compare fairly.

    If the members carry no times, give their t0= and dt=, which the truth must then agree with.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity, tensor or scalar files.
        members: How many members there are at each time.
        truth: The true field at each time, on the members' grid.
        output: File to write.
        ranks: CSV of the rank histogram: how often the truth lies above 0, 1, …, M members.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "ensemble-score")


def field_diff(
    *inputs: Data | Iterable[Data],
    tolerance: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Print the relative L2 distance ‖A − B‖/‖B‖ between two fields, as CSV.

    In a channel the norm has the weights of Gauss's points. Streams are compared field by
    field. The status is 1 if a distance is over the tolerance.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity, tensor or scalar file. The reference, of the same kind and on the same
            grid.
        tolerance: Largest distance that counts as equal.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "field-diff")


def field_export(
    *inputs: Data | Iterable[Data],
    closure: Closures = None,
    kind: Kinds = None,
    quantity: Literal["velocity", "vorticity", "q", "pressure", "dissipation", "field"]
    | Sequence[Literal["velocity", "vorticity", "q", "pressure", "dissipation", "field"]]
    | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    re: float | None = None,
    nu: float | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write the velocity, vorticity, Q-criterion or pressure of each field, as .npy or VTK.

    The name given to output= chooses the format. F.vti is one VTK image with every quantity.
    F.pvd is a time series for ParaView, beside one F-NNNN.vti for each field. A channel needs
    F.vtr, a rectilinear grid, and its series has those too. Any other name is .npy.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity files, or any fields with quantity='field'.
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        quantity: What to write; only VTK takes several [default: velocity].
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "field-export")


def field_filter(
    *inputs: Data | Iterable[Data],
    filter: Literal["sharp", "gaussian", "box", "wavelet"] | None = None,
    width: float | None = None,
    degree: Literal[2, 3] | None = None,
    subgrid: Literal["stress", "covariance"] | None = None,
    n: int | Sequence[int] | None = None,
    average: bool | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Filter each field, resample it, or give what the filter leaves unresolved.

    The filter acts on the input's grid, and the result is then resampled. In a channel a filter
    acts along x and z only, and n= keeps Legendre's polynomials along y.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity, tensor or scalar files.
        filter: Low-pass filter.
        width: Width of the filter, in spacings of the input's grid along each axis [default: 2].
        degree: Degree of the wavelets [default: 3].
        subgrid: Write this tensor of a velocity instead of the filtered field.
        n: Resample onto this grid, keeping the modes that both grids have.
        average: Resample by the mean over each new cell, which keeps a tensor positive semi-
            definite.
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "field-filter")


def field_stats(
    *inputs: Data | Iterable[Data],
    variance: FileName | None = None,
    time_mean: bool | None = None,
    from_: float | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write the mean of all the fields at each point, and their variance.

    All fields count alike, unless time_mean=True weights them. It holds three or four in
    memory, however many there are.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity, tensor or scalar files.
        variance: File for the variance of each component, with the number of fields as its divisor.
        time_mean: Give the mean over the fields' times, by the trapezoidal rule.
        from_: Leave the fields before this time out of that mean.
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "field-stats")


def germano(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Print the dynamic Smagorinsky constant of each field, as CSV.

    cs2_raw is ⟨L:M⟩/⟨M:M⟩, and cs is its square root after clipping at zero. A channel has a
    row for each plane.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity files.
        output: File to write.
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "germano")


def hit_init(
    *,
    n: int | Sequence[int] | None = None,
    box: float | Sequence[float] | None = None,
    seed: int | None = None,
    nested: bool | None = None,
    shape: Literal["von-karman", "gaussian", "kolmogorov"] | None = None,
    peak: float | None = None,
    energy: float | None = None,
    spectrum: Data | None = None,
    columns: Sequence[int | str] | str | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write a random, divergence-free velocity with a given spectrum.

    Every complete shell gets exactly the spectrum's value at its centre, and the corners beyond
    stay empty. Lengths and wavenumbers are in your own units: those of box=.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        n: Points along each axis.
        box: Side lengths of the box [default: 2π].
        seed: Which random field [default: 0].
        nested: Give the seed the same large scales on every grid; a grid then holds only a part of
            energy=.
        shape: Model spectrum [default: von-karman].
        peak: Wavenumber at which the model spectrum peaks [default: 3·2π over the longest side, or
            2·2π over the shortest if that is more].
        energy: Energy ½⟨w·w⟩ of the model spectrum [default: 0.5].
        spectrum: Table of k and E(k): straight between its points on log axes, k⁴ below and zero
            above.
        columns: The table's columns of k and E, by name or by number from 1.
        dealias: Fill only the modes that this rule of les-step keeps [default: 3/2].
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "hit-init")


def les_adjoint(
    *inputs: Data | Iterable[Data],
    closure: Closures = None,
    kind: Kinds = None,
    cotangent: Data,
    states: FileName | None = None,
    variance_gradient: FileName | None = None,
    constants_gradient: FileName | None = None,
    keep: int | None = None,
    output: FileName | None = None,
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    project: bool | None = None,
    steps: int | None = None,
    t0: float | None = None,
    dt: float | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write the gradient of Σ C·w with respect to the start, where w is what les-step would write.

    The sum is over all the stored numbers. The gradient is that of the discrete run, exact to
    round-off, and needs a fixed dt=. Of the built-in closures, smagorinsky and trained have an
    adjoint, in a periodic box.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity to start from.
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        cotangent: The vector field C; with keep=, one for each state, in the order of time.
        states: File for the states of keep=, as one array.
        variance_gradient: File for the gradient with respect to variance=.
        constants_gradient: CSV for the gradient with respect to the model's constants.
        keep: Sum over the states after every K steps [default: only the last].
        output: File for the gradient with respect to IN.
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        steps: Stop after this many steps.
        t0: Time of the input [default: the sidecar's, or 0].
        dt: Time step.
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        precision: Real type of the arithmetic and of the fields written [default: f64].
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "les-adjoint")


def les_ensemble(
    *inputs: Data | Iterable[Data],
    progress: bool | None = None,
    members: int,
    folder: FileName,
    duration: float,
    every: float,
    seed: int | None = None,
    perturb: float | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    re: float | None = None,
    nu: float | None = None,
    project: bool | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    tolerance: float | None = None,
    scheme: Literal["spectral", "wavelet", "staggered"] | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    symmetry: Literal["taylor-green"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    hold_energy: bool | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    scalar: Data | None = None,
    diffusivity: float | None = None,
    turbulent_schmidt: float | None = None,
    stochastic: bool | None = None,
    noise: Data | None = None,
    bands: int | Sequence[int] | None = None,
    timing: bool | None = None,
    checkpoint_every: float | str | None = None,
    wall_time: float | str | None = None,
    **unknown: Never,
) -> Any:
    """Run an ensemble of les-step over the cores, and write all members at each time in turn.

    Members differ by the seed of their noise, or by a perturbation of their start. Each keeps
    its fields and history in a folder of its own. The same command goes on with an ensemble
    that was stopped, and with more members= it enlarges one.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity to start from.
        progress: Whether to show a bar and the notes [default: only a bar, in a long interactive
            call].
        members: How many runs.
        folder: Folder for the members.
        duration: How long each runs.
        every: Interval between their fields, from the start on.
        seed: Seed of the first member; the next has one more [default: one that follows from the
            start].
        perturb: Add to each start a random field with its spectrum, and this fraction of its rms.
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        dt: Fixed time step [default: adaptive].
        cfl: Courant number of the adaptive step, always stable up to 0.83 [default: 0.7].
        tolerance: Choose each step so that its estimated error is this part of the velocity's
            fluctuation; 1e-4 suits most runs.
        scheme: Discretisation in space [default: spectral].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        symmetry: Solve on an eighth of the box, for a DNS with mirror planes at x, y, z = 0.
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        hold_energy: Force the lowest shells so that each keeps its energy.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        scalar: Scalar field to carry with the flow.
        diffusivity: Molecular diffusivity of the scalar [default: the viscosity].
        turbulent_schmidt: The closure diffuses the velocity this many times faster than the scalar
            [default: 1].
        stochastic: Let a noise carry the velocity: that of noise=, or else one on the smallest
            resolved scales.
        noise: Modes of a noise; without stochastic=True it carries only the scalar, and its Σ φφᵀ
            is the closure unless another is named.
        bands: Add history columns for the modes that these coarser grids hold.
        timing: Report the seconds per step and the peak memory at the end.
        checkpoint_every: Wall time between checkpoints [default: 5m].
        wall_time: Checkpoint and stop, with status 1, after this wall time.
    """
    return _forward(calls.call, locals(), "les-ensemble")


def les_score(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    label: str | Sequence[str] | None = None,
    spectra: Data | Sequence[Data] | None = None,
    reference: Data | None = None,
    columns: Sequence[int | str] | str | None = None,
    reference_spectra: Data | None = None,
    whole: bool | None = None,
    band: int | None = None,
    shells: int | Sequence[int] | None = None,
    window: float | Sequence[float] | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Score runs against a reference: one row of CSV for each history.

    energy_error and dissipation_error are the relative L2 errors of E and −dE/dt over the times
    that both cover, from t_start to t_end. spectrum_error is the rms of log10(E/E_ref) over the
    chosen shells, at the times that both have. The default reference is the Taylor-Green vortex
    at Re 1600, from a 512³ DNS.

    An LES cannot have the modes that its grid lacks. So E and −dE/dt are compared with the part
    of the reference that the run's grid holds, if the reference has that part. The default one
    has it for 32³, 64³ and 128³, and les-step bands= writes it for your own.

    Any table with a time and an energy or a dissipation will do as a run or a reference. Three
    or more columns without names are t, E and −dE/dt. Without a dissipation, −dE/dt comes from
    differences. Curves are straight between their points, and peak is the largest −dE/dt. A
    table of spectra does not hold its grid, which is taken for a cube: give shells= for any
    other.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Histories of les-step, or any tables of t and E.
        output: File to write.
        label: Name of each run, in order [default: its file's].
        spectra: The spectra of each run, in order [default: a spectra.csv beside a history.csv].
        reference: Reference history.
        columns: Its columns of t, E and −dE/dt, by name or by number from 1; - for one that it
            lacks.
        reference_spectra: Reference spectra, with columns t, k and energy.
        whole: Compare with the whole reference, although the run's grid cannot hold it.
        band: As whole=True, and add the columns band_* for the part of the reference that an N³
            grid holds.
        shells: First and last shell of the spectrum error [default: 2 to the last complete one of a
            cubic grid, 30 at most].
        window: Score only this span of time.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "les-score")


def les_step(
    *inputs: Data | Iterable[Data],
    closure: Closures = None,
    kind: Kinds = None,
    progress: bool | None = None,
    output: FileName | None = None,
    no_tag: bool | None = None,
    re: float | None = None,
    nu: float | None = None,
    dry_run: bool | None = None,
    project: bool | None = None,
    t_end: float | None = None,
    duration: float | None = None,
    steps: int | None = None,
    t0: float | None = None,
    dt: float | None = None,
    cfl: float | None = None,
    tolerance: float | None = None,
    scheme: Literal["spectral", "wavelet", "staggered"] | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    symmetry: Literal["taylor-green"] | None = None,
    forcing: float | None = None,
    linear_forcing: float | None = None,
    hold_energy: bool | None = None,
    forced_shells: int | None = None,
    pressure_gradient: float | None = None,
    body_force: Data | None = None,
    rotation: float | Sequence[float] | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    list_models: bool | None = None,
    model_names: bool | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    variance: Data | None = None,
    drift: Literal["projected", "raw", "none"] | None = None,
    scalar: Data | None = None,
    scalar_output: FileName | None = None,
    diffusivity: float | None = None,
    turbulent_schmidt: float | None = None,
    stochastic: bool | None = None,
    noise: Data | None = None,
    seed: int | None = None,
    history: FileName | None = None,
    bands: int | Sequence[int] | None = None,
    snapshots: FileName | Sequence[FileName] | None = None,
    at: float | Sequence[float] | None = None,
    every: float | Literal["step"] | None = None,
    timing: bool | None = None,
    checkpoint: FileName | None = None,
    checkpoint_every: float | str | None = None,
    resume: FileName | None = None,
    wall_time: float | str | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Advance a velocity in time: a DNS, or an LES with a closure.

    Solves the incompressible Navier-Stokes equations in a periodic box or between two walls, by
    Runge-Kutta's method, and writes the final field. Each field of a stream is advanced in
    turn.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity to start from.
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        progress: Whether to show a bar and the notes [default: only a bar, in a long interactive
            call].
        output: File for the final velocity.
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        dry_run: Print the settings and the memory that the run would need, as JSON, and stop.
        project: Accept a field of which more than 20 % is divergent, and remove that part.
        t_end: Stop at this time.
        duration: Stop after this long.
        steps: Stop after this many steps.
        t0: Time of the input [default: the sidecar's, or 0].
        dt: Fixed time step [default: adaptive].
        cfl: Courant number of the adaptive step, always stable up to 0.83 [default: 0.7].
        tolerance: Choose each step so that its estimated error is this part of the velocity's
            fluctuation; 1e-4 suits most runs.
        scheme: Discretisation in space [default: spectral].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        precision: Real type of the arithmetic and of the fields written [default: f64].
        symmetry: Solve on an eighth of the box, for a DNS with mirror planes at x, y, z = 0.
        forcing: Power to put into the lowest shells [default: 0].
        linear_forcing: Add the force A·w to all scales but the mean.
        hold_energy: Force the lowest shells so that each keeps its energy.
        forced_shells: Force the shells 1 to K [default: 2 in a cube, and as many as hold the same
            waves across a longer box].
        pressure_gradient: In a channel, the uniform force along x [default: the one that holds the
            bulk velocity].
        body_force: Steady vector field to add as a force; its work is the history's power.
        rotation: Angular velocity Ω of the frame, which adds the Coriolis force −2Ω × (w − ⟨w⟩).
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        list_models: Print every built-in closure with its formula, source and constants, and stop.
        model_names: Print the name of every built-in closure, one on each line, and stop.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        variance: Variance tensor, or scalar for an isotropic one, fixed over the run; it adds to
            model=.
        drift: Drift of a variance tensor: P(−½∇·a), −½∇·a or none [default: projected].
        scalar: Scalar field to carry with the flow.
        scalar_output: File for the final scalar.
        diffusivity: Molecular diffusivity of the scalar [default: the viscosity].
        turbulent_schmidt: The closure diffuses the velocity this many times faster than the scalar
            [default: 1].
        stochastic: Let a noise carry the velocity: that of noise=, or else one on the smallest
            resolved scales.
        noise: Modes of a noise; without stochastic=True it carries only the scalar, and its Σ φφᵀ
            is the closure unless another is named.
        seed: Which realisation of the noise [default: one that follows from the start and its
            time].
        history: CSV with a row for the start and for every step.
        bands: Add history columns for the modes that these coarser grids hold.
        snapshots: Folder for fields on the way, named u-TIME.npy and scalar-TIME.npy; - streams the
            velocities. Given as both, the folder gets those of at= and the stream those of every=.
        at: Times of the snapshots.
        every: Interval between snapshots, from the start on; step gives one after every step, and
            shortens none.
        timing: Report the seconds per step and the peak memory at the end.
        checkpoint: File for the run's whole state: written now and then, at the end, and when a
            signal stops it.
        checkpoint_every: Wall time between checkpoints [default: 5m].
        resume: Continue from a checkpoint, bit for bit.
        wall_time: Checkpoint and stop, with status 1, after this wall time.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "les-step")


def noise_modes(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    gamma: float | None = None,
    n: int | Sequence[int] | None = None,
    band: int | Sequence[int] | None = None,
    slope: float | None = None,
    tau: float | None = None,
    cutoff: int | Sequence[int] | None = None,
    count: int | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write the modes φ of a divergence-free noise, as one array of shape (k, 3, nx, ny, nz).

    With gamma= it is Kraichnan's homogeneous, isotropic noise. With tau= it is the leading POD
    modes of the small scales of some snapshots. The noise's variance tensor is Σ φφᵀ.

    Kraichnan's noise needs a cubic box, has four modes for each pair ±k, and has the tensor γI.
    That of the POD modes is τ times the covariance that they hold.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Snapshots of a DNS.
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        gamma: Strength: the variance tensor is γ times the identity.
        n: Points along each axis.
        band: First and last shell [default: 1,2].
        slope: Exponent of its spectrum [default: −7/3, for Richardson's law].
        tau: Correlation time: the variance tensor is τ times the covariance that the modes hold.
        cutoff: The small scales are those that this grid lacks [default: that for half of the
            snapshots' kept modes].
        count: How many modes [default: all, one fewer than the snapshots].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "noise-modes")


def spectrum(
    *inputs: Data | Iterable[Data],
    closure: Closures = None,
    kind: Kinds = None,
    output: FileName | None = None,
    basis: Literal["fourier", "wavelet"] | None = None,
    transfer: bool | None = None,
    compensated: bool | None = None,
    dissipation: float | None = None,
    re: float | None = None,
    nu: float | None = None,
    time_mean: bool | None = None,
    from_: float | None = None,
    model: str | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    closure_cmd: str | Sequence[str] | None = None,
    closure_kind: Literal["viscosity", "variance", "stress", "force"]
    | Sequence[Literal["viscosity", "variance", "stress", "force"]]
    | None = None,
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None = None,
    variance_cmd: str | None = None,
    closure_timeout: float | str | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Print the energy spectrum of each field, as CSV.

    Fourier shells have width dk = 2π/max(L) and are centred on 0, dk, 2dk, … out to the corner
    mode, so that Σ energy·dk is the field's energy. A mode on an edge is in the inner shell.

    With transfer=True and a closure there are two more columns: subgrid_transfer, the rate at
    which the closure changes each shell, and effective_viscosity, the viscosity that would do
    the same. The exact subgrid_transfer is the transfer of a DNS, less that of the DNS cut to
    the grid.

    The wavelet spectrum has a row for each level. A level of spacing h covers π/2h < k < π/h,
    and stands at k = 3π/4h. It is scaled to agree with the Fourier spectrum where that goes as
    k^(−5/3). A field with empty corner modes, such as hit-init makes, reads a quarter low at
    the finest level.

    A channel has a spectrum along x and one along z for each plane, in the columns y, axis and
    k. Σ energy·dk is the energy about that plane's mean, and uu, vv and ww sum to its three
    variances.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity or scalar files.
        closure: A function of a `Flow`, or a list of them. It adds to any model=.
        kind: What each returns: "viscosity", "stress", "variance" or "force".
        output: File to write.
        basis: One row a Fourier shell, or one a wavelet level [default: fourier].
        transfer: Add the nonlinear transfer into each shell, and the flux through its upper edge.
        compensated: Add k_eta and compensated: kη and E k^(5/3) ε^(−2/3), where η = (ν³/ε)^(1/4).
        dissipation: The ε of compensated=True, which in an LES is more than the field shows
            [default: its eps_s, plus the eps_sgs of its run].
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        time_mean: Give the mean over the fields' times, by the trapezoidal rule.
        from_: Leave the fields before this time out of that mean.
        model: Built-in closure, or a sum such as clark+smagorinsky [default: none].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        closure_cmd: Shell command that answers each velocity on its input with one field, both as
            .npy; it adds to model=, and may be repeated.
        closure_kind: What that command answers: a scalar ν_t, a variance tensor, a stress tensor or
            a vector.
        closure_every: Ask it at each Runge-Kutta stage, or once a step [default: step for variance,
            else stage].
        variance_cmd: Short for closure_cmd= COMMAND closure_kind='variance'.
        closure_timeout: How long a command may take over one answer, such as 90, 90s, 5m or 2h
            [default: 60s, and no limit for a Python function].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "spectrum")


def tg_init(
    *,
    n: int | Sequence[int] | None = None,
    box: float | Sequence[float] | None = None,
    output: FileName | None = None,
    precision: Literal["f64", "f32"] | None = None,
    no_tag: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write the Taylor-Green vortex, (sin x cos y cos z, −cos x sin y cos z, 0).

    The field is written a plane at a time, so it may be larger than the memory.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        n: Points along each axis.
        box: Side lengths of the box [default: 2π].
        output: File to write.
        precision: Real type of the file [default: f64].
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "tg-init")


def turb_stats(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    re: float | None = None,
    nu: float | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    time_mean: bool | None = None,
    from_: float | None = None,
    structure: int | Sequence[int] | None = None,
    profile: Literal["x", "y", "z"] | None = None,
    wall_units: bool | None = None,
    pdf: Literal["gradient", "increment"] | None = None,
    separation: int | None = None,
    bins: int | None = None,
    range: float | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    t0: float | None = None,
    dt: float | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Print the scales, structure functions, probability densities or profiles of each field, as
    CSV.

    All but a profile are of the velocity less its mean. Gradients and increments are
    longitudinal: of each component along its own axis, pooled over the three. A column that
    needs a viscosity is empty without one.

    With the energy E and the enstrophy Z: u_rms = √(2E/3), integral_scale = (3π/4E) Σ E(k)
    dk/k, taylor_scale = √(5E/Z), re_lambda = u_rms·taylor_scale/ν, and kolmogorov_scale =
    (ν²/2Z)^(1/4). skewness and flatness are the third and fourth moments of ∂w_i/∂x_i, in units
    of its root mean square. Structure functions need equal spacings, and reach half of the
    shortest side.

    A channel has only profile='y'. With wall_units=True its columns are y_plus, u_plus,
    uu_plus, vv_plus, ww_plus, uv_plus and re_tau, for the lower wall, so that uv_plus is
    negative.

    From six fields on, time_mean=True adds columns such as u_rms_error. Each is the standard
    error of the means over five equal parts of the span, and is too small if the flow remembers
    its past for longer than one part.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity files.
        output: File to write.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        dealias: The rule of the run, whose largest wavenumber in every direction is the kmax of
            kmax_eta [default: the field's own, or 3/2].
        time_mean: Give the mean over the fields' times, by the trapezoidal rule.
        from_: Leave the fields before this time out of that mean.
        structure: Print the mean increments to these powers instead, for each separation r.
        profile: Print the mean velocity and the Reynolds stresses of each plane across this axis
            instead; with time_mean=True the stresses are about the mean over plane and time.
        wall_units: Fold the two halves of a channel's profile='y', and scale it by its run's u_τ,
            or else by that of the mean shear at both walls.
        pdf: Print this probability density instead, over values in units of their root mean square.
        separation: Separation of the increments, in grid spacings [default: 1].
        bins: How many bins [default: 161].
        range: The bins reach from −X to X [default: 20].
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        t0: Time of the first field [default: the sidecar's, or 0].
        dt: Time from one field to the next [default: by the sidecars].
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "turb-stats")


def var_tensor(
    *inputs: Data | Iterable[Data],
    output: FileName | None = None,
    no_tag: bool | None = None,
    model: str,
    re: float | None = None,
    nu: float | None = None,
    dt: float | None = None,
    precision: Literal["f64", "f32"] | None = None,
    dealias: Literal["3/2", "2/3", "phase-shift"] | None = None,
    test_filter: Literal["sharp", "wavelet"] | None = None,
    degree: Literal[2, 3] | None = None,
    filter_width: float | None = None,
    set: Mapping[str, float | str] | str | None = None,
    cs: float | None = None,
    gain: float | str | None = None,
    tau: float | None = None,
    eta: float | None = None,
    iterations: int | None = None,
    box: float | Sequence[float] | None = None,
    walls: bool | None = None,
    axes: str | None = None,
    components: Literal["first", "last", "none"] | None = None,
    drop_endpoint: bool | None = None,
    keep_endpoint: bool | None = None,
    insist: bool | None = None,
    threads: int | None = None,
    **unknown: Never,
) -> Any:
    """Write a model's variance tensor (xx, yy, zz, xy, xz, yz) for each field.

    The fields are taken as the steps of a run, so the temporal model sees the last three. With
    model='modes' they are the modes of a noise, and the one result is Σ φφᵀ. As the
    variance_cmd= of les-step, it takes the run's settings from the environment.

    Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`.

    Args:
        inputs: Velocity files.
        output: File to write.
        no_tag: Keep each field's time, viscosity and box out of its header in a pipe, for a reader
            that refuses such a tag, as ndarray-npy, npyz, xtensor and NPZ.jl do.
        model: How the tensor follows from the fields.
        re: Reynolds number: the viscosity is 1/R.
        nu: Kinematic viscosity [default: the sidecar's].
        dt: Time from one field to the next, the default of tau= [default: the step of the CFL
            limit].
        precision: Real type of the arithmetic and of the file [default: f64].
        dealias: Kept modes: 3/2 keeps 2|m| < n, 2/3 keeps 3|m| < n, and phase-shift the sphere |m|
            < 0.47 n [default: 3/2 for a run, and else that of the field's run].
        test_filter: Filter of the dynamic procedures and opt-ss [default: the scheme's own].
        degree: Degree of the wavelets [default: 3].
        filter_width: The closures' Δ, in grid spacings [default: 1, or 1.5 with dealias='2/3', or
            1.06 with phase-shift].
        set: Set constants of the model, which les-step list_models=True lists; in a sum, use
            MODEL.NAME.
        cs: Short for set='cs=C': Smagorinsky's constant, also for wale and vreman.
        gain: Short for set='gain=G': the time that scales the covariance of spatial or temporal.
        tau: Short for set='tau=T': the time τ in the Kolmogorov gain (Δ/η)^(5/3)·τ.
        eta: Short for set='eta=L': the length η in the Kolmogorov gain.
        iterations: Short for set='iterations=K': stop opt-ss after K iterations, and use no
            penalty.
        box: Side lengths of the box [default: the sidecar's, or 2π, or 2π,2,π with walls].
        walls: The array is a channel, with walls at both ends of y and Gauss-Legendre points
            between them [default: as the sidecar says].
        axes: Which direction each spatial axis of the array is, such as zyx [default: xyz].
        components: Where the component axis is, if the shape leaves it open.
        drop_endpoint: Drop the last point of each periodic axis, which repeats the first.
        keep_endpoint: Keep a last point that only looks like a repeat of the first.
        insist: Go on although the tool suspects that the result will be wrong.
        threads: Threads to use; results do not depend on it [default: all cores, or 1 under MPI].
    """
    return _forward(calls.call, locals(), "var-tensor")


les_bench = bench

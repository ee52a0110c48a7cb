"""The tools as typed functions. Do not edit: `make api` writes this from their flags."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

from numpy.typing import ArrayLike

from eddykit.calls import call
from eddykit.closures.functions import Closures, Kinds
from eddykit.helps import with_help
from eddykit.outputs import FileName
from eddykit.tables import Table

# An array or a table, or the path of a file that holds one.
Data = ArrayLike | Table | FileName


__all__ = [
    "channel_init",
    "energy",
    "ensemble_score",
    "field_diff",
    "field_export",
    "field_filter",
    "field_stats",
    "germano",
    "hit_init",
    "les_adjoint",
    "les_ensemble",
    "les_score",
    "les_step",
    "noise_modes",
    "spectrum",
    "tg_init",
    "turb_stats",
    "var_tensor",
]


class Reading(TypedDict, total=False):
    axes: str | None
    box: float | Sequence[float] | None
    components: Literal["first", "last", "none"] | None
    drop_endpoint: bool | None
    insist: bool | None
    keep_endpoint: bool | None
    threads: int | None
    walls: bool | None


class Closing(TypedDict, total=False):
    closure_cmd: str | Sequence[str] | None
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None
    closure_kind: (
        Literal["viscosity", "variance", "stress", "force"]
        | Sequence[Literal["viscosity", "variance", "stress", "force"]]
        | None
    )
    closure_timeout: float | str | None
    cs: float | None
    eta: float | None
    gain: float | str | None
    insist: bool | None
    iterations: int | None
    model: str | None
    set: Mapping[str, float | str] | str | None
    tau: float | None
    threads: int | None
    variance_cmd: str | None


class Stepping(TypedDict, total=False):
    body_force: Data | None
    box: float | Sequence[float] | None
    closure_every: Literal["stage", "step"] | Sequence[Literal["stage", "step"]] | None
    closure_timeout: float | str | None
    cs: float | None
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    drift: Literal["projected", "raw", "none"] | None
    dt: float | None
    filter_width: float | None
    forced_shells: int | None
    forcing: float | None
    insist: bool | None
    keep_endpoint: bool | None
    linear_forcing: float | None
    model: str | None
    no_tag: bool | None
    nu: float | None
    precision: Literal["f64", "f32"] | None
    pressure_gradient: float | None
    project: bool | None
    re: float | None
    rotation: float | Sequence[float] | None
    set: Mapping[str, float | str] | str | None
    test_filter: Literal["sharp", "wavelet"] | None
    threads: int | None
    variance: Data | None
    walls: bool | None


class Running(Reading, Closing, Stepping, total=False):
    bands: int | Sequence[int] | None
    cfl: float | None
    checkpoint_every: float | str | None
    diffusivity: float | None
    hold_energy: bool | None
    noise: Data | None
    output: FileName | None
    scalar: Data | None
    scheme: Literal["spectral", "wavelet", "staggered"] | None
    seed: int | None
    stochastic: bool | None
    symmetry: Literal["taylor-green"] | None
    timing: bool | None
    tolerance: float | None
    turbulent_schmidt: float | None
    wall_time: float | str | None


class SnapshotsFlags(Running, total=False):
    checkpoint: FileName | None
    duration: float | None
    history: FileName | None
    resume: FileName | None
    scalar_output: FileName | None
    steps: int | None
    t0: float | None
    t_end: float | None


class RunFlags(SnapshotsFlags, total=False):
    at: float | Sequence[float] | None
    every: float | Literal["step"] | None
    snapshots: FileName | Sequence[FileName] | None


class VjpFlags(Stepping, total=False):
    keep: int | None
    steps: int | None
    t0: float | None


class BenchFlags(Closing, total=False):
    afresh: bool | None
    calibrate: bool | None
    compare: FileName | Sequence[FileName] | None
    flow: FileName | Sequence[FileName] | None
    label: str | None
    local: bool | None
    one_start: bool | None
    quick: bool | None
    reference: FileName | None
    tests: str | Sequence[str] | None


class FlowFlags(Reading, total=False):
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    dt: float | None
    filter_width: float | None
    no_tag: bool | None
    nu: float | None
    re: float | None
    t0: float | None
    test_filter: Literal["sharp", "wavelet"] | None


class ChannelInitFlags(TypedDict, total=False):
    box: float | Sequence[float] | None
    laminar: bool | None
    n: int | Sequence[int] | None
    no_tag: bool | None
    nu: float | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    re: float | None
    seed: int | None
    threads: int | None


class EnergyFlags(Reading, total=False):
    degree: Literal[2, 3] | None
    dt: float | None
    nu: float | None
    output: FileName | None
    re: float | None
    scheme: Literal["spectral", "wavelet", "staggered"] | None
    t0: float | None


class EnsembleScoreFlags(Reading, total=False):
    dt: float | None
    members: Required[int]
    output: FileName | None
    ranks: FileName | None
    t0: float | None
    truth: Required[FileName | Sequence[FileName]]


class FieldDiffFlags(Reading, total=False):
    tolerance: float | None


class FieldExportFlags(Reading, Closing, total=False):
    closure: Closures
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    dt: float | None
    filter_width: float | None
    kind: Kinds
    no_tag: bool | None
    nu: float | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    quantity: (
        Literal["velocity", "vorticity", "q", "pressure", "dissipation", "field"]
        | Sequence[Literal["velocity", "vorticity", "q", "pressure", "dissipation", "field"]]
        | None
    )
    re: float | None
    t0: float | None
    test_filter: Literal["sharp", "wavelet"] | None


class FieldFilterFlags(Reading, total=False):
    average: bool | None
    degree: Literal[2, 3] | None
    filter: Literal["sharp", "gaussian", "box", "wavelet"] | None
    n: int | Sequence[int] | None
    no_tag: bool | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    subgrid: Literal["stress", "covariance"] | None
    width: float | None


class FieldStatsFlags(Reading, total=False):
    dt: float | None
    from_: float | None
    no_tag: bool | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    t0: float | None
    time_mean: bool | None
    variance: FileName | None


class GermanoFlags(Reading, total=False):
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    dt: float | None
    filter_width: float | None
    output: FileName | None
    t0: float | None
    test_filter: Literal["sharp", "wavelet"] | None


class HitInitFlags(TypedDict, total=False):
    box: float | Sequence[float] | None
    columns: Sequence[int | str] | str | None
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    energy: float | None
    insist: bool | None
    n: int | Sequence[int] | None
    nested: bool | None
    no_tag: bool | None
    output: FileName | None
    peak: float | None
    precision: Literal["f64", "f32"] | None
    seed: int | None
    shape: Literal["von-karman", "gaussian", "kolmogorov"] | None
    spectrum: Data | None
    threads: int | None


class LesAdjointFlags(Stepping, total=False):
    closure: Closures
    constants_gradient: FileName | None
    cotangent: Required[Data]
    keep: int | None
    kind: Kinds
    output: FileName | None
    states: FileName | None
    steps: int | None
    t0: float | None
    variance_gradient: FileName | None


class LesEnsembleFlags(Running, total=False):
    duration: Required[float]
    every: Required[float]
    folder: Required[FileName]
    members: Required[int]
    perturb: float | None
    progress: bool | None


class LesScoreFlags(TypedDict, total=False):
    band: int | None
    columns: Sequence[int | str] | str | None
    insist: bool | None
    label: str | Sequence[str] | None
    output: FileName | None
    reference: Data | None
    reference_spectra: Data | None
    shells: int | Sequence[int] | None
    spectra: Data | Sequence[Data] | None
    threads: int | None
    whole: bool | None
    window: float | Sequence[float] | None


class LesStepFlags(RunFlags, total=False):
    closure: Closures
    dry_run: bool | None
    kind: Kinds
    list_models: bool | None
    model_names: bool | None
    progress: bool | None


class NoiseModesFlags(Reading, total=False):
    band: int | Sequence[int] | None
    count: int | None
    cutoff: int | Sequence[int] | None
    gamma: float | None
    n: int | Sequence[int] | None
    no_tag: bool | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    slope: float | None
    tau: float | None


class SpectrumFlags(Reading, Closing, total=False):
    basis: Literal["fourier", "wavelet"] | None
    closure: Closures
    compensated: bool | None
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    dissipation: float | None
    dt: float | None
    filter_width: float | None
    from_: float | None
    kind: Kinds
    nu: float | None
    output: FileName | None
    re: float | None
    t0: float | None
    test_filter: Literal["sharp", "wavelet"] | None
    time_mean: bool | None
    transfer: bool | None


class TgInitFlags(TypedDict, total=False):
    box: float | Sequence[float] | None
    n: int | Sequence[int] | None
    no_tag: bool | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    threads: int | None


class TurbStatsFlags(Reading, total=False):
    bins: int | None
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    dt: float | None
    from_: float | None
    nu: float | None
    output: FileName | None
    pdf: Literal["gradient", "increment"] | None
    profile: Literal["x", "y", "z"] | None
    range: float | None
    re: float | None
    separation: int | None
    structure: int | Sequence[int] | None
    t0: float | None
    time_mean: bool | None
    wall_units: bool | None


class VarTensorFlags(Reading, total=False):
    cs: float | None
    dealias: Literal["3/2", "2/3", "phase-shift"] | None
    degree: Literal[2, 3] | None
    dt: float | None
    eta: float | None
    filter_width: float | None
    gain: float | str | None
    iterations: int | None
    model: Required[str]
    no_tag: bool | None
    nu: float | None
    output: FileName | None
    precision: Literal["f64", "f32"] | None
    re: float | None
    set: Mapping[str, float | str] | str | None
    tau: float | None
    test_filter: Literal["sharp", "wavelet"] | None


@with_help("channel-init")
def channel_init(**flags: Unpack[ChannelInitFlags]) -> Any:
    """Write a flow between two walls that turns turbulent, with a bulk velocity of 1."""
    return call("channel-init", **flags)


@with_help("energy")
def energy(*inputs: Data | Iterable[Data], **flags: Unpack[EnergyFlags]) -> Any:
    """Print the energy, enstrophy, dissipation and divergence of each field, as CSV."""
    return call("energy", *inputs, **flags)


@with_help("ensemble-score")
def ensemble_score(*inputs: Data | Iterable[Data], **flags: Unpack[EnsembleScoreFlags]) -> Any:
    """Score an ensemble against the truth at each time, as CSV."""
    return call("ensemble-score", *inputs, **flags)


@with_help("field-diff")
def field_diff(*inputs: Data | Iterable[Data], **flags: Unpack[FieldDiffFlags]) -> Any:
    """Print the relative L2 distance ‖A − B‖/‖B‖ between two fields, as CSV."""
    return call("field-diff", *inputs, **flags)


@with_help("field-export")
def field_export(*inputs: Data | Iterable[Data], **flags: Unpack[FieldExportFlags]) -> Any:
    """Write the velocity, vorticity, Q-criterion or pressure of each field, as .npy or VTK."""
    return call("field-export", *inputs, **flags)


@with_help("field-filter")
def field_filter(*inputs: Data | Iterable[Data], **flags: Unpack[FieldFilterFlags]) -> Any:
    """Filter each field, resample it, or give what the filter leaves unresolved."""
    return call("field-filter", *inputs, **flags)


@with_help("field-stats")
def field_stats(*inputs: Data | Iterable[Data], **flags: Unpack[FieldStatsFlags]) -> Any:
    """Write the mean of all the fields at each point, and their variance."""
    return call("field-stats", *inputs, **flags)


@with_help("germano")
def germano(*inputs: Data | Iterable[Data], **flags: Unpack[GermanoFlags]) -> Any:
    """Print the dynamic Smagorinsky constant of each field, as CSV."""
    return call("germano", *inputs, **flags)


@with_help("hit-init")
def hit_init(**flags: Unpack[HitInitFlags]) -> Any:
    """Write a random, divergence-free velocity with a given spectrum."""
    return call("hit-init", **flags)


@with_help("les-adjoint")
def les_adjoint(*inputs: Data | Iterable[Data], **flags: Unpack[LesAdjointFlags]) -> Any:
    """Write the gradient of Σ C·w with respect to the start, where w is what les-step would
    write."""
    return call("les-adjoint", *inputs, **flags)


@with_help("les-ensemble")
def les_ensemble(*inputs: Data | Iterable[Data], **flags: Unpack[LesEnsembleFlags]) -> Any:
    """Run an ensemble of les-step over the cores, and write all members at each time in turn."""
    return call("les-ensemble", *inputs, **flags)


@with_help("les-score")
def les_score(*inputs: Data | Iterable[Data], **flags: Unpack[LesScoreFlags]) -> Any:
    """Score runs against a reference: one row of CSV for each history."""
    return call("les-score", *inputs, **flags)


@with_help("les-step")
def les_step(*inputs: Data | Iterable[Data], **flags: Unpack[LesStepFlags]) -> Any:
    """Advance a velocity in time: a DNS, or an LES with a closure."""
    return call("les-step", *inputs, **flags)


@with_help("noise-modes")
def noise_modes(*inputs: Data | Iterable[Data], **flags: Unpack[NoiseModesFlags]) -> Any:
    """Write the modes φ of a divergence-free noise, as one array of shape (k, 3, nx, ny, nz)."""
    return call("noise-modes", *inputs, **flags)


@with_help("spectrum")
def spectrum(*inputs: Data | Iterable[Data], **flags: Unpack[SpectrumFlags]) -> Any:
    """Print the energy spectrum of each field, as CSV."""
    return call("spectrum", *inputs, **flags)


@with_help("tg-init")
def tg_init(**flags: Unpack[TgInitFlags]) -> Any:
    """Write the Taylor-Green vortex, (sin x cos y cos z, −cos x sin y cos z, 0)."""
    return call("tg-init", **flags)


@with_help("turb-stats")
def turb_stats(*inputs: Data | Iterable[Data], **flags: Unpack[TurbStatsFlags]) -> Any:
    """Print the scales, structure functions, probability densities or profiles of each field,
    as CSV."""
    return call("turb-stats", *inputs, **flags)


@with_help("var-tensor")
def var_tensor(*inputs: Data | Iterable[Data], **flags: Unpack[VarTensorFlags]) -> Any:
    """Write a model's variance tensor (xx, yy, zz, xy, xz, yz) for each field."""
    return call("var-tensor", *inputs, **flags)

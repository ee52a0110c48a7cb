"""The flows that closures learn from. None of them is one that the bench holds out."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

import eddykit

DATA = Path(__file__).resolve().parents[2] / "data"
POWER = 0.1
# The time between two states that are compared with the DNS.
INTERVAL = 0.25

Array = NDArray[Any]
Grid = tuple[int, int, int]


@dataclass(frozen=True)
class Flow:
    """A start, and what a perfect LES would have after each `INTERVAL`."""

    name: str
    start: Array
    flags: dict[str, Any]
    # The intervals in one window, through which a gradient is taken.
    window: int
    # Indexed [time, shell]. NaN stands for a value that is not known, or does not count.
    # A channel has its profiles here, indexed [time, quantity, y].
    references: Array
    energies: Array | None = None


def shells(grid: tuple[int, ...]) -> tuple[Array, Array]:
    """The shell of each mode of a real transform, and how many kept modes it stands for."""
    modes = np.ix_(*(np.fft.fftfreq(n, 1 / n) for n in grid[:2]), np.arange(grid[2] // 2 + 1.0))
    is_kept = np.all(
        np.broadcast_arrays(*(2 * abs(m) < n for m, n in zip(modes, grid, strict=True))), axis=0
    )
    return np.sqrt(sum(m**2 for m in modes)).round().astype(int), is_kept * (1 + (modes[2] > 0))


def _counted(spectra: Array, grid: Grid, first: int) -> Array:
    """The shells from `first` to the last complete one."""
    spectra = np.array(spectra[:, : max(grid) // 2])
    spectra[:, :first] = np.nan
    return spectra


def _by_time(table: eddykit.Table) -> tuple[Array, Array]:
    times = np.unique(table["t"])
    return times, table["energy"].reshape(len(times), -1)


def simulate(path: Path, n: int) -> None:
    """Saves the snapshots of a forced DNS on `n³` points, which resolve it if they are 96³."""
    flags: dict[str, Any] = dict(
        nu=0.0035 * (96 / n) ** (4 / 3), forcing=POWER, dealias="phase-shift", precision="f32"
    )
    start = eddykit.hit_init(n=n, seed=1, peak=2, dealias="phase-shift")
    turbulent = eddykit.run(start, t_end=3, **flags).velocity
    eddykit.save(path, eddykit.snapshots(turbulent, t0=0, t_end=4, every=INTERVAL, **flags))


def forced(dns: Path, grid: Grid) -> Flow:
    """The DNS of `simulate`, cut to a grid."""
    fields = eddykit.field_filter(dns, n=grid)
    spectra = _counted(_by_time(eddykit.spectrum(fields))[1][1:], grid, 2)
    flags = dict(nu=fields[0].nu, forcing=POWER, dt=1 / max(grid))
    return Flow(f"own {grid}", np.asarray(fields[0], "f4"), flags, 4, spectra)


def stored_forced(grid: Grid) -> Flow:
    """The isotropic 256³ DNS of the bench's forced flows. Each mode has its share of a shell."""
    start = eddykit.field_filter(DATA / "forced-n256/start-n64.npy", n=grid)
    times, spectra = _by_time(eddykit.load_table(DATA / "forced-n256/spectra.csv"))
    wanted, spectra = INTERVAL * np.arange(1, 17), _counted(spectra, grid, 3)
    spectra = np.array([np.interp(wanted, times, shell) for shell in spectra.T]).T
    held, whole = (
        np.bincount(shell.ravel(), count.ravel())[: spectra.shape[1]]
        for shell, count in map(shells, [grid, (64, 64, 64)])
    )
    flags = dict(nu=0.0011, forcing=POWER, dt=1 / max(grid))
    return Flow(f"stored {grid}", np.asarray(start, "f4"), flags, 4, spectra * held / whole)


def vortex(n: int) -> Flow:
    """The vortex at Re 1600 on `n³` points, from t = 3, when it first needs a closure, to 15."""
    folder, flags = DATA / "re1600-n512-spectral", dict[str, Any](nu=1 / 1600, dt=2 / n)
    history, (times, known) = (
        eddykit.load_table(folder / "history.csv"),
        _by_time(eddykit.load_table(folder / "spectra.csv")),
    )
    wanted = 3 + INTERVAL * np.arange(1, 49)
    # Its DNS has spectra at only four times.
    spectra = np.full((len(wanted), n // 2), np.nan)
    spectra[abs(wanted - times[:, None]).argmin(axis=1)] = _counted(known, (n, n, n), 2)
    start = eddykit.field_filter(
        eddykit.run(eddykit.tg_init(n=64), nu=flags["nu"], t_end=3).velocity, n=n
    )
    return Flow(
        f"vortex {n}",
        np.asarray(start, "f4"),
        flags,
        12,
        spectra,
        np.interp(wanted, history["t"], history[f"energy_{n}"]),
    )


def channel(grid: Grid) -> Flow:
    """Turbulence between walls at Re_τ 180, with our DNS's mean velocity and its uu, vv and ww."""
    dns, flags = eddykit.load_table(DATA / "channel/profiles.csv"), dict(nu=1 / 2793, dt=1 / 32)
    start = eddykit.channel_init(n=grid, re=2793, seed=7)
    start = eddykit.run(start, t_end=60, model="smagorinsky", cs=0.06).velocity
    y_plus = dns["re_tau"][0] * (1 - abs(np.polynomial.legendre.leggauss(grid[1])[0]))
    u_tau, powers = dns["re_tau"][0] * flags["nu"], dict(u=1, uu=2, vv=2, ww=2)
    profiles = [
        u_tau**power * np.interp(y_plus, dns["y_plus"], dns[f"{name}_plus"])
        for name, power in powers.items()
    ]
    flags |= dict[str, Any](walls=True, box=start.box)
    return Flow(f"channel {grid}", np.asarray(start, "f4"), flags, 8, np.array([profiles] * 320))


def _measured(path: Path, column: int, k: Array) -> Array:
    """A published spectrum at the wavenumbers `k`."""
    known, energy = (list(eddykit.load_table(path).values())[it] for it in [0, column])
    return np.exp(np.interp(np.log(k), np.log(known[energy > 0]), np.log(energy[energy > 0])))


def johns_hopkins(folder: Path, n: int) -> Flow:
    """Forced turbulence with the power and the mean spectrum of the Johns Hopkins DNS."""
    path, flags = folder / "jhtdb_isotropic1024_spectrum.txt", dict(nu=0.000185, forcing=0.103)
    start = eddykit.hit_init(n=n, spectrum=path, seed=7)
    start = eddykit.run(start, t_end=3, model="dyn-smag", **dict[str, Any](flags)).velocity
    spectra = np.tile(_measured(path, 1, np.arange(n).clip(1)), (32, 1))
    flags["dt"] = 1 / n
    return Flow(f"jhtdb {n}", np.asarray(start, "f4"), flags, 4, _counted(spectra, (n, n, n), 3))


def wind_tunnel(folder: Path, n: int) -> Flow:
    """Comte-Bellot and Corrsin's grid turbulence, in units that make its box (2π)³."""
    path, length, time = folder / "cbc_table3.txt", 56.549 / (2 * np.pi), 0.65532 / 1.75
    k, speed = np.arange(n).clip(1) / length, length / time
    start = eddykit.hit_init(n=n, box=56.549, spectrum=path, columns="1,2", seed=7) / speed
    # The second station is within 2 % of the end of the third interval.
    spectra = np.full((7, n), np.nan)
    spectra[[2, 6]] = [_measured(path, column, k) / (length * speed**2) for column in [2, 3]]
    flags = dict(nu=0.15 / (length * speed), dt=INTERVAL / round(0.29 * n))
    return Flow(f"tunnel {n}", np.asarray(start, "f4"), flags, 7, _counted(spectra, (n, n, n), 2))


def stresses(dns: Path, n: int) -> list[tuple[eddykit.Flow, Array]]:
    """Each snapshot as an LES on `n³` points would have it, with its exact subgrid stress."""
    cut: dict[str, Any] = dict(filter="sharp", width=eddykit.load(dns, 0).shape[1] / n, n=n)
    fields = list(eddykit.load_all(dns))[::2]
    return [
        (
            eddykit.flow(eddykit.field_filter(u, **cut)),
            eddykit.field_filter(u, subgrid="stress", **cut),
        )
        for u in fields
    ]

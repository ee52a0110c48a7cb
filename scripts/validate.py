"""Compares our runs with published data, and fails if one is outside its limit."""

import argparse
import sys
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from claims.histories import peak
from eddykit import les_score, load_table
from eddykit.plots import layout, style
from eddykit.plots.lines import Curve
from eddykit.plots.panels import Chart, Choices
from eddykit.tables import from_rows

WORKSHOP = "tgv_re1600_workshop_512.dat"
FLEXI = "tgv_re1600_flexi_64.csv"
BRACHET = {f"re{re}": f"tgv_re{re}_brachet.txt" for re in [400, 800, 3000]}
JHTDB, JHTDB_NU = "jhtdb_isotropic1024_spectrum.txt", 0.000185
# In kη: from beyond our forcing to short of both cutoffs.
UNIVERSAL = (0.05, 1.0)
MOSER, MOSER_RE_TAU = "channel/chan180", 178.12

# What is compared, the error's name, its value, and its limit if it has one.
Check = tuple[str, str, float, float | None]


def compensated(published: Path, runs: dict[str, Path]) -> list[NDArray[np.float64]]:
    """Our forced spectrum and JHTDB's, each as the rows kη and E k^(5/3) ε^(−2/3)."""
    ours, (k, energy) = load_table(runs["forced"]), np.loadtxt(published / JHTDB, skiprows=2).T
    eps = 2 * JHTDB_NU * (k**2 * energy).sum()
    theirs = [k * (JHTDB_NU**3 / eps) ** 0.25, energy * k ** (5 / 3) / eps ** (2 / 3)]
    return [np.array([ours["k_eta"], ours["compensated"]])[:, 1:], np.array(theirs)]


def channels(published: Path, runs: dict[str, Path]) -> list[NDArray[np.float64]]:
    """Our channel and the published one, each as the rows y⁺, u⁺ and the three rms velocities."""
    ours = load_table(runs["channel"])
    means, stresses = (np.loadtxt(published / f"{MOSER}.{it}").T for it in ["means", "reystress"])
    variances = [ours[f"{it}_plus"] for it in ["uu", "vv", "ww"]]
    return [
        np.array([ours["y_plus"], ours["u_plus"], *np.sqrt(variances)]),
        np.array([*means[1:3], *np.sqrt(stresses[2:5])])[:, 1:],
    ]


def channel_checks(published: Path, runs: dict[str, Path]) -> list[Check]:
    if not (published / f"{MOSER}.means").exists():
        print(f"validate: the channel is left out, since there is no {published / MOSER}.means")
        return []
    (ours, theirs), what = channels(published, runs), "channel against Moser, Kim and Mansour"
    re_tau = load_table(runs["channel"])["re_tau"][0]
    # The mean velocity is smooth, so it is compared at their points by a local cubic.
    nearest = np.argsort(abs(ours[0] - theirs[0][:, None]))[:, :4]
    mean = [
        np.polyfit(ours[0, at] - y, ours[1, at], 3)[-1]
        for y, at in zip(theirs[0], nearest, strict=True)
    ]
    found: list[Check] = [
        (what, "re_tau", abs(re_tau / MOSER_RE_TAU - 1), 0.01),
        (what, "largest u+", abs(mean / theirs[1] - 1).max(), 0.01),
    ]
    for row, name in enumerate("uvw", 2):
        ratio = peak(ours[0], ours[row])[1] / peak(theirs[0], theirs[row])[1]
        found.append((what, f"peak {name}_rms", abs(ratio - 1), 0.02))
    return found


def scored(what: str, run: Path, limits: Mapping[str, float | None], **flags: Any) -> list[Check]:
    scores = les_score(run, **flags)
    return [(what, name, float(scores[f"{name}_error"][0]), it) for name, it in limits.items()]


def checks(published: Path, runs: dict[str, Path]) -> list[Check]:
    workshop = partial(scored, reference=published / WORKSHOP, columns="1,2,3")
    close, near = {"energy": 5e-4, "dissipation": 3e-3}, {"energy": 7e-3, "dissipation": 3e-2}
    found = workshop("512³ against the workshop's", runs["512"], close)
    found += workshop("256³ against the workshop's", runs["256"], near)
    found += workshop("wavelet 256³ against the workshop's", runs["wavelet"], near)
    # These curves were read off a plot, and are good to a few per cent.
    brachet = partial(scored, limits={"dissipation": 0.05}, columns="1,-,2")
    for case, name in BRACHET.items():
        what = f"Re {case[2:]} against Brachet et al."
        found += brachet(what, runs[case], reference=published / name)
    for name, run in [("FLEXI", published / FLEXI), ("no model", runs["les"])]:
        what = f"{name} on 64³ against the workshop's"
        found += workshop(what, run, dict.fromkeys(close), window=(0.1, 12.9))
    last_shell = int(runs["cbc"].name.split("-")[1][1:]) // 2 - 1
    for station, window in [(98, (0, 0.3)), (171, (0.3, 0.7))]:
        found += scored(
            f"dyn-smag against Comte-Bellot and Corrsin at {station}",
            runs["cbc"] / "dyn-smag/history.csv",
            {"spectrum": 0.15},
            reference_spectra=runs["cbc"] / "measured.csv",
            shells=(2, last_shell),
            window=window,
        )
    ours, theirs = compensated(published, runs)
    k_eta, value = ours[:, (UNIVERSAL[0] <= ours[0]) & (ours[0] <= UNIVERSAL[1])]
    error = np.sqrt(np.mean(np.log10(value / np.interp(k_eta, theirs[0], theirs[1])) ** 2))
    found.append(("forced 256³ against JHTDB, compensated", "spectrum", float(error), 0.05))
    return found + channel_checks(published, runs)


def draw(output: Path, published: Path, runs: dict[str, Path], found: list[Check]) -> None:
    cases = [
        (400, 96, "re400", BRACHET["re400"], 1),
        (800, 128, "re800", BRACHET["re800"], 1),
        (1600, 512, "512", WORKSHOP, 2),
        (3000, 640, "re3000", BRACHET["re3000"], 1),
    ]
    own_line, their_line = style.model_style("dns"), style.model_style("measured")

    def chart(ours: Any, theirs: Any, *axes: str, title: str, **settings: Any) -> Chart:
        curves = [
            Curve("eddykit", ours[0], ours[1], own_line),
            Curve("published", theirs[0], theirs[1], their_line | {"color": "#D55E00"}),
        ]
        return Chart(curves, axes[0], axes[1], settings, title=title, choices=Choices(paper=True))

    charts = []
    for reynolds, n, run, name, column in cases:
        history, rows = load_table(runs[run]), np.loadtxt(published / name)
        ours, theirs = (history["t"], history["eps_total"]), rows[:: max(1, len(rows) // 40)].T
        title, limits = (
            f"vortex, Re {reynolds}, {n}³",
            {"xlim": (0, theirs[0].max()), "ylim": (0, 0.017)},
        )
        charts.append(chart(ours, theirs[[0, column]], "t", "eps_e", title=title, **limits))
    own, jhtdb = compensated(published, runs)
    marked = jhtdb[:, np.unique(np.geomspace(1, jhtdb.shape[1], 45).astype(int)) - 1]
    charts.append(chart(own, marked, "k_eta", "compensated", title="forced, 256³", xscale="log"))
    if (published / f"{MOSER}.means").exists():
        own, moser = channels(published, runs)
        title = "channel, Re 2793"
        charts.append(
            chart(
                own, moser[:, 4::2], "y_plus", "u_plus", title=title, xscale="log", xlim=(0.8, 200)
            )
        )
        # A gap parts the three rms velocities.
        own, moser = (
            np.hstack([np.c_[it[[0, row]], [np.nan] * 2] for row in [2, 3, 4]])
            for it in [own, moser[:, ::3]]
        )
        charts.append(chart(own, moser, "y_plus", "rms of u, w and v in wall units", title=title))
    size, title = (
        (layout.PAGE_WIDTH, 1.6 * ((len(charts) + 1) // 2)),
        "Our DNS against published ones",
    )
    with layout.new_figure(len(charts), 2, size, title, shared_legend=True) as (figure, axes):
        for panel, one in zip(charts, axes, strict=True):
            panel(one)
    names = ["comparison", "error", "value", "limit"]
    table = from_rows(
        [{k: v for k, v in zip(names, it, strict=True) if v is not None} for it in found]
    )
    layout.save(figure, table, [output.with_suffix(it) for it in [".csv", ".pdf", ".png"]])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("published", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("runs", nargs="+", metavar="NAME=PATH")
    parser.add_argument("--no-limits", action="store_true", help="for grids too small to pass")
    args = parser.parse_args()
    runs = {name: Path(path) for name, _, path in (run.partition("=") for run in args.runs)}
    found = checks(args.published, runs)
    draw(args.output, args.published, runs, found)
    failures = 0
    for what, error, value, limit in found:
        verdict = (
            ""
            if limit is None or args.no_limits
            else f"{'within' if value <= limit else 'OVER'} {limit}"
        )
        failures += verdict.startswith("OVER")
        print(f"{what:48} {error:12} {value:9.3g}  {verdict}")
    if failures:
        sys.exit(f"validate: {failures} errors are over their limits")


if __name__ == "__main__":
    main()

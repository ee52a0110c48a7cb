"""Our DNS of the vortex at Re 1600 and of the channel. The files are links to those in `data/`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from eddykit.errors import InputError, doubt, warn
from eddykit.plots.panels import rows_of
from eddykit.tables import Table, load_table

CHANNEL = Path(__file__).with_name("dns-channel.csv")
# A coarse LES of the same flow may be off by this part of the friction.
RE_TAU_LEEWAY = 0.25


def beside(tables: Sequence[Table], times: Sequence[float], insist: bool) -> Iterator[Table]:
    """Its history, its spectrum and its wall units, as far as those among the `tables` go."""
    if profiles := [it for it in tables if "y_plus" in it and it["y_plus"].dtype.kind in "fiu"]:
        yield _channel(profiles, insist)
    periodic = [it for it in tables if not {"y", "y_plus", "re_tau"} & set(it)]
    timed = [it for it in periodic if "t" in it and it["t"].dtype.kind in "fiu"]
    spectra = [it for it in timed if "k" in it]
    runs = [it for it in timed if "k" not in it and {"energy", "enstrophy", "eps_total"} & set(it)]
    if not runs and not spectra and not profiles:
        raise InputError(
            "the DNS is drawn beside a history or a spectrum of a box, or beside a channel's "
            "turb-stats --wall-units: give one"
        )
    if runs:
        dns = load_table(Path(__file__).with_name("dns-history.csv"))
        starts = [
            (it[name][0], dns[name][0])
            for it in runs
            for name in ["energy", "enstrophy", "eps_s"]
            if it["t"][0] == 0 and name in it
        ]
        if not all(math.isclose(own, known, rel_tol=0.01) for own, known in starts):
            doubt(
                "the DNS is of the Taylor-Green vortex at Re 1600, and a run is of another flow: "
                "draw it beside a reference of its own",
                insist,
            )
        yield rows_of(dns, dns["t"] <= max(np.nanmax(it["t"]) for it in runs))
    if spectra:
        dns = load_table(Path(__file__).with_name("dns-spectra.csv"))
        is_then = (abs(dns["t"][:, None] - (times or spectra[0]["t"][-1:])) < 1e-6).any(axis=1)
        if is_then.any():
            yield rows_of(dns, is_then & (dns["k"] <= max(it["k"].max() for it in spectra)))
        else:
            warn(f"the DNS has spectra only at t = {', '.join(map(str, np.unique(dns['t'])))}")


def _channel(profiles: Sequence[Table], insist: bool) -> Table:
    dns = load_table(CHANNEL)
    for table in profiles:
        # The last row is that of the middle of the channel, where y⁺ is Reτ.
        own, known = table.get("re_tau", table["y_plus"])[-1], dns["re_tau"][0]
        if not abs(own - known) <= RE_TAU_LEEWAY * known:
            doubt(
                f"the DNS is of a channel at Reτ = {known:.0f}, and a run has {own:.0f}: "
                "draw it beside a reference of its own",
                insist,
            )
    return Table((name, column) for name, column in dns.items() if name != "t")

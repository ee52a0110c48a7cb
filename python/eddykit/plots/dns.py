"""The 512³ DNS of the Taylor-Green vortex at Re 1600. Its files are links to those in `data/`."""

import math
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from eddykit.errors import InputError, doubt, warn
from eddykit.plots.panels import rows_of
from eddykit.tables import Table, load_table


def beside(tables: Sequence[Table], times: Sequence[float], insist: bool) -> Iterator[Table]:
    """Its history and its spectrum, as far as those among the `tables` go."""
    timed = [it for it in tables if "t" in it and it["t"].dtype.kind in "fiu"]
    spectra = [it for it in timed if "k" in it]
    runs = [it for it in timed if "k" not in it and {"energy", "enstrophy", "eps_total"} & set(it)]
    if not runs and not spectra:
        raise InputError("the DNS is drawn beside a history or a spectrum: give one")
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

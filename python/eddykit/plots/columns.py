"""Other people's tables under our names. The rules are those of `les-score` and `hit-init`."""

import re
from collections.abc import Sequence

import numpy as np

from eddykit.errors import InputError, warn
from eddykit.tables import Table

# In order of preference. No name of the resolved dissipation, eps_s, may ever be among these.
ALIASES = {
    "t": ["t", "time"],
    "k": ["k", "wavenumber"],
    "energy": ["energy", "e", "ke", "tke", "kineticenergy", "ekin", "ekinincomp"],
    "eps_total": ["epstotal", "dissipation", "dissipationrate", "-de/dt", "eps", "epsilon"],
}
KNOWN = {*ALIASES, "eps_s", "eps_sgs", "eps_e"}
REMEDY = "give --columns by number: 1,2 for k and E(k), 1,2,3 for t, E and −dE/dt, or 1,-,2 if no E"


def plain(name: str) -> str:
    """Without the capitals and the units that a person may have added."""
    return re.sub(r"(?<=.)\s*[(\[].*[)\]]$", "", name).lower().replace(" ", "_")


def _key(name: str) -> str:
    return re.sub("[_\"'“”‘’]", "", plain(name))


def usual_name(name: str) -> str:
    return next((ours for ours, keys in ALIASES.items() if _key(name) in keys), plain(name))


def renamed(table: Table) -> Table:
    """The best match for each of our names takes it. Columns that would clash stay as they are."""
    names: dict[str, str] = {}
    for ours, keys in ALIASES.items():
        matches = [name for key in keys for name in table if _key(name) == key]
        if matches:
            names[ours if ours in matches else matches[0]] = ours
    for name in table:
        names.setdefault(name, name if plain(name) in {*table, *names.values()} else plain(name))
    return Table((names[name], column) for name, column in table.items())


def by_position(table: Table, columns: Sequence[str], label: str, beside_history: bool) -> Table:
    """The `columns` are k and E, or t, E and −dE/dt, each a name, a number from 1 or a dash."""
    found = {name: name for name in table} | {str(n): name for n, name in enumerate(table, 1)}
    names = [None if it == "-" else found.get(it, usual_name(it)) for it in columns]
    if len(names) not in (2, 3) or names[0] is None or not set(names) <= {*table, None}:
        raise InputError(f"{label} has the columns {', '.join(table)}: {REMEDY}")
    meanings = ["t", "energy", "eps_total"]
    if len(names) == 2 and names[0] != "t" and (names[0] == "k" or not beside_history):
        meanings = ["k", "energy"]
    # Only a table of spectra gives each time again and again.
    times = table[names[0]]
    if len(table) == len(names) == 3 and all(names) and 2 * len(set(times)) <= len(times):
        meanings = ["t", "k", "energy"]
    # A column that says what it holds is never passed off as something else.
    pairs = [(name, meaning) for name, meaning in zip(names, meanings, strict=False) if name]
    return Table((name if name in KNOWN else meaning, table[name]) for name, meaning in pairs)


def completed(table: Table, label: str) -> Table:
    """Names the columns of a table with no header, and stacks spectra that stand side by side."""
    if "1" in table and all(map(str.isdigit, table)):
        if len(table) < 3:
            raise InputError(f"{label} has no header: name its columns in a first row, or {REMEDY}")
        table = by_position(table, ["1", "2", "3"], label, beside_history=True)
        warn(f"{label} has no header, so its first columns are taken for {', '.join(table)}")
    times = {name: re.fullmatch(r"t_?=_?(\d+\.?\d*)", name) for name in table if name != "k"}
    if "k" in table and times and all(times.values()):
        t = np.repeat([float(match[1]) for match in times.values() if match], len(table["k"]))
        energy = np.concatenate([table[name] for name in times])
        return Table(t=t, k=np.tile(table["k"], len(times)), energy=energy)
    return table

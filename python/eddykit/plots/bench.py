"""The panels of `les-plot` for the bench's tables with a row for each test: curves and measures."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eddykit.commands import printable
from eddykit.plots import scores, spectra, style
from eddykit.plots.lines import Curve, mark_runaways
from eddykit.plots.panels import Chart, Choices, Labelled, Panel
from eddykit.tables import Table, from_rows

# The columns that a quantity is drawn as. The others are profiles along y.
AXES = {
    "energy": ("t", "energy"),
    "dissipation": ("t", "eps_total"),
    "effective viscosity": ("k", "effective viscosity"),
}


def _chosen(entry: Labelled, key: str, choices: Choices) -> Labelled:
    """The rows with the names among --columns, or all if it has none of this column's."""
    is_chosen = np.isin(entry.table[key].astype(str), choices.columns)
    return entry.rows(is_chosen) if is_chosen.any() else entry


def curves(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """A panel for each quantity of each test, with the cutoffs that the bench has written down."""
    found: dict[tuple[str, str], dict[str, Curve]] = {}
    for entry in (_chosen(entry, "test", choices) for entry in tables):
        keys = np.column_stack([entry.table[name] for name in ["test", "quantity", "closure"]])
        for test, quantity, closure in dict.fromkeys(map(tuple, keys.tolist())):
            part = entry.rows((keys == [test, quantity, closure]).all(axis=1))
            curve = Curve(printable(str(closure)), part.numbers("x"), part.numbers("y"), {})
            lines = found.setdefault((str(test), str(quantity)), {})
            # Reports share their rivals. Only a namesake with other points needs a line of its own.
            if not np.array_equal(lines.get(curve.label, curve).y, curve.y):
                curve = replace(curve, label=f"{curve.label} ({entry.label})")
            lines[curve.label] = curve
    # The control is no closure of the user's, which a lone stranger would be drawn as.
    labels = [label for lines in found.values() for label in lines if label != "control"]
    styles = style.styles(labels) | {"control": {"color": "0.45", "linestyle": "--"}}
    wanted = {quantity for _, quantity in found} & set(choices.columns)
    panels: list[Panel] = []
    for (test, quantity), lines in found.items():
        if quantity == "cutoff" or (wanted and quantity not in wanted):
            continue
        name, at, time = quantity.partition(" at ")
        if name == "spectrum":
            shown = [
                Labelled(it.label, Table(k=it.x, energy=it.y), styles[it.label])
                for it in lines.values()
            ]
            chart = spectra.chart_of(shown, "energy", choices, is_narrow=True)
            if choices.cutoff is True:
                own = found.get((test, "cutoff"), {}).values()
                chart = replace(chart, cutoffs={k: "" for curve in own for k in curve.x})
        else:
            drawn = [replace(curve, style=styles[label]) for label, curve in lines.items()]
            chart = Chart(mark_runaways(drawn), *AXES.get(name, ("y", name)))
            if "⁺" in name:
                chart = Chart(drawn, "y_plus", name, {"xscale": "log"})
        panels.append(replace(chart, title=test + at + time))
    return panels


def measures(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """As the scores of runs: a bar for each test of each closure, in a panel for each measure."""
    pivoted = []
    for entry in (_chosen(entry, "test", choices) for entry in tables):
        columns = [entry.table[name] for name in ["closure", "test", "measure"]]
        rows: dict[str, dict[str, object]] = {}
        for closure, test, measure, value in zip(*columns, entry.numbers("value"), strict=True):
            run = f"{closure}: {test}"
            rows.setdefault(run, {"run": run})[str(measure)] = value
        pivoted.append(replace(entry, table=from_rows(list(rows.values()))))
    return scores.of_runs(pivoted, choices)

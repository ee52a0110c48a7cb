"""The panels of `les-plot` against time."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from eddykit.errors import warn
from eddykit.plots.lines import Curve, mark_runaways, stable_rows
from eddykit.plots.panels import Chart, Choices, Labelled, Panel, chosen_columns
from eddykit.tables import Table


def histories(tables: Sequence[Labelled], choices: Choices) -> list[Panel]:
    """The energy and the dissipation, or all the columns of a table without them.

    The total and the resolved dissipation each have their own panel.
    """
    usual = ["energy", "eps_total"]
    if any("eps_s" in entry.table and "eps_total" not in entry.table for entry in tables):
        usual += ["eps_s"]
    # Under a force, the loss of energy is no longer the dissipation.
    has_losses = any("eps_e" in entry.table for entry in tables)
    if any("power" in entry.table for entry in tables):
        usual, has_losses = [*usual, "eps_e"], False
    else:
        tables = [_with_total(entry) for entry in tables]
    # A channel's bulk velocity is usually held, and would show only round-off.
    bulks = [entry.numbers("bulk") for entry in tables if "bulk" in entry.table]
    usual += ["re_tau", *["bulk"] * any(np.ptp(it) > 1e-4 * abs(it).max() for it in bulks)]
    columns = chosen_columns(tables, choices, usual)
    for entry in tables:
        if not set(columns) & set(entry.table):
            errors = [f"{name}_error" for name in entry.table]
            columns += [name for name in entry.table if name not in ["t", "step", "dt", *errors]]
    panels: list[Panel] = []
    for column in columns:
        curves = [_curve(entry, column) for entry in tables if column in entry.table]
        curves = [curve for curve in curves if len(curve.y)]
        if not curves and column not in choices.columns:
            continue
        missing = {entry.label for entry in tables} - {curve.label for curve in curves}
        if missing and (column in choices.columns or column == "eps_total"):
            warn(f"the panel of {column} leaves out {', '.join(sorted(missing))}, with no {column}")
        y_label = "eps_e" if column == "eps_total" and has_losses else column
        panels.append(Chart(mark_runaways(curves), "t", column, y_label=y_label))
    return panels


def _with_total(entry: Labelled) -> Labelled:
    """The tool `energy` gives the loss since the field before, which belongs between the two."""
    if "eps_total" in entry.table or "eps_e" not in entry.table:
        return entry
    t, loss = entry.numbers("t"), entry.numbers("eps_e")[1:]
    known = ~np.isnan(loss)
    if not known.any():
        return entry
    total = np.interp(t, ((t[1:] + t[:-1]) / 2)[known], loss[known])
    return replace(entry, table=Table(entry.table, eps_total=total))


def _curve(entry: Labelled, column: str) -> Curve:
    """In the order of time, since a curve that was traced from a figure may step back."""
    order = np.argsort(entry.numbers("t"), kind="stable")
    t, values = entry.numbers("t")[order], entry.numbers(column)[order]
    known, stable = ~np.isnan(values), None
    if "energy" in entry.table:
        budget = {"t", "energy", "power", "eps_sgs"} & set(entry.table)
        rows = stable_rows({name: entry.numbers(name)[order] for name in budget})
        stable = None if rows is None else int(known[:rows].sum())
    return Curve(entry.label, t[known], values[known], entry.style, stable)

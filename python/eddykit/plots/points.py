"""What follows from the points of a figure: their errors, and the table behind it."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from eddykit.errors import InputError
from eddykit.plots import style
from eddykit.plots.lines import reference_of
from eddykit.plots.panels import Chart
from eddykit.tables import Table, from_rows


def errors(chart: Chart) -> Chart:
    """Each curve less the reference, or divided by it if the axis is logarithmic."""
    if not chart.curves:
        raise InputError(f"no table has values of {chart.quantity}: choose other --columns")
    base = reference_of(chart.curves) or chart.curves[0]
    is_ratio = chart.settings.get("yscale") == "log"
    name, curves = style.printed_name(base.label), []
    for curve in chart.curves:
        exact = np.interp(curve.x, base.x, base.y, left=np.nan, right=np.nan)
        with np.errstate(all="ignore"):
            y = curve.y / exact if is_ratio else 100 * (curve.y - exact) / abs(base.y).max()
        curves.append(replace(curve, y=y))
    if not is_ratio:
        return replace(chart, curves=curves, y_label=f"run minus {name} (% of its peak)", extras=())
    ticks = [lambda axes: style.plain_ticks(axes.yaxis)]
    return replace(chart, curves=curves, y_label=f"run divided by {name}", extras=ticks)


def table(charts: Sequence[Chart], errors: Sequence[Chart]) -> Table:
    """A column for each quantity if they share an axis, and otherwise a row for each value."""
    is_wide = len({(chart.across, chart.title) for chart in charts}) == 1 and not errors
    rows: dict[object, dict[str, Any]] = {}
    for number, chart in enumerate(charts):
        name = "spectrum" if chart.y_label == "spectrum" else chart.quantity
        for index, curve in enumerate(chart.curves):
            start: dict[str, Any] = {"run": curve.label}
            if is_wide and curve.time is not None:
                start["t"] = curve.time
            elif not is_wide:
                when = (
                    f" at t = {curve.time:g}" if len(chart.choices.times) > 1 and curve.time else ""
                )
                start["quantity"] = f"{chart.title} {name}{when}".strip()
            for at, (x, y) in enumerate(zip(curve.x, curve.y, strict=True)):
                point = (
                    {chart.across: x, chart.quantity: y} if is_wide else {"t_or_k": x, "value": y}
                )
                if errors:
                    point["against_dns"] = errors[number].curves[index].y[at]
                rows.setdefault((*start.values(), curve.time, x), dict(start)).update(point)
    return from_rows(list(rows.values()))

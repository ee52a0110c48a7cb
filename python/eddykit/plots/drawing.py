"""One figure from any mixture of tables and fields."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace

from matplotlib.figure import Figure

from eddykit.errors import InputError
from eddykit.outputs import FileName, protect
from eddykit.plots import columns, dns, kinds, layout, points, slices, style
from eddykit.plots.panels import Chart, Choices, Labelled, Panel
from eddykit.plots.sources import Sources, Tables, read
from eddykit.tables import Table

PANEL_SIZE = (3.7, 3.0)
MOST_COLUMNS = 3


def draw(sources: Sources, choices: Choices, title: str, outputs: Sequence[FileName]) -> Figure:
    formats = [layout.format_of(output) for output in outputs]
    protect([path for _, path in sources if isinstance(path, str | os.PathLike)], outputs)
    panels = _panels(sources, choices)
    charts = [panel for panel in panels if isinstance(panel, Chart)]
    if (choices.errors or "csv" in formats) and len(charts) < len(panels):
        raise InputError("only curves have --errors and a CSV: draw scores and fields apart")
    errors = [points.errors(chart) for chart in charts] if choices.errors else []
    rows = 2 if errors else math.ceil(len(panels) / MOST_COLUMNS)
    panels += errors
    size = PANEL_SIZE[0] * math.ceil(len(panels) / rows), PANEL_SIZE[1] * rows
    if choices.paper:
        # A long legend takes more rows.
        legend = 0.05 * max([7, *(len(chart.curves) for chart in charts)])
        size = layout.PAGE_WIDTH / (1 if len(panels) > 1 else 2), 0.7 + 2.05 * rows + legend
    with layout.new_figure(len(panels), rows, size, title, choices.paper) as (figure, all_axes):
        for panel, axes in zip(panels, all_axes, strict=True):
            panel(axes)
        for above, below in zip(all_axes, all_axes[len(charts) :] if errors else [], strict=False):
            below.set_xlim(above.get_xlim())
    layout.save(figure, points.table(charts, errors) if "csv" in formats else Table(), outputs)
    return figure


def _panels(sources: Sources, choices: Choices) -> list[Panel]:
    tables, fields, choices = read(sources, choices)
    if choices.dns:
        drawn = [table for _, table in tables]
        tables[:0] = [("DNS", it) for it in dns.beside(drawn, choices.times, choices.insist)]
    styles = style.styles(label for label, _ in tables)
    groups: dict[kinds.Kind, list[Labelled]] = {}
    for label, table in tables:
        entry = Labelled(label, table, styles[label])
        groups.setdefault(kinds.recognise(entry), []).append(entry)
    choices = replace(choices, columns=_our_names(choices.columns, tables))
    instants = [replace(choices, times=[time]) for time in choices.times] or [choices]
    panels = [
        replace(panel, choices=choices) if isinstance(panel, Chart) else panel
        for kind, group in groups.items()
        for instant in (instants if kind.is_timed else [choices])
        for panel in kind.panels(group, instant)
    ]
    panels += slices.slices(fields, choices)
    if not panels:
        raise InputError("there is nothing to draw: give a table with numbers, or a field")
    return panels


def _our_names(chosen: Sequence[str], tables: Tables) -> list[str]:
    """The chosen columns as the tables now call them."""
    present: dict[str, None] = {}
    for _, table in tables:
        # The bench's tables have their names in rows.
        inner = [str(it) for key in ["test", "quantity", "measure"] for it in table.get(key, [])]
        present |= dict.fromkeys([*table, *inner, *(["eps_total"] if "eps_e" in table else [])])
    names = []
    for given in chosen:
        spellings = [given, columns.plain(given), columns.usual_name(given)]
        if not (found := [name for name in spellings if name in present]):
            raise InputError(
                f"no table has the column {given}: there are {', '.join(present) or 'none'}"
            )
        names.append(found[0])
    # As for les-score, the list may start with the column that the others are drawn against.
    return names[1:] if names[:1] in (["t"], ["k"]) else names

"""How each model's errors move with its settings and with the grid. recipes/sweeps.mk runs it."""

import argparse
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from eddykit import Table, load_table
from eddykit.plots import layout, style
from eddykit.plots.panels import rows_of
from eddykit.tables import from_rows

AXIS_LABELS = {
    "energy_error": "energy error (%)",
    "dissipation_error": "dissipation error (%)",
    "spectrum_error": r"spectrum error (rms of $\log_{10}$)",
    "eps_s_error": r"error in $\varepsilon_S$ (%)",
    "last_shells": "last shells, over the DNS's",
    "share": "closure's share of the dissipation (%)",
}
MARKERS = {
    "dns-band": "X",
    "none": "P",
    "dyn-smag": "s",
    "spatial": "^",
    "temporal": "o",
    "opt-ss": "D",
}
GAINS = {"dynamic": "gain dynamic", "levels": "gain from levels"}


def describe(run: str, other_grid: str | None) -> tuple[str, str]:
    """A run's model, and how it differs from that model's standard run."""
    name, *flags = run.split("+")
    changes = [
        flag.removeprefix("set_").replace("_", " ").replace("@", " ")
        for flag in flags
        if flag != "precision_f32"
    ]
    model, _, gain = name.rpartition("-")
    if gain in GAINS:
        name, changes = model, [*changes, GAINS[gain]]
    if other_grid:
        changes.append(f"{other_grid}³")
    return name, ", ".join(changes) or ("f32" if flags else "standard")


def read(sweeps: list[str]) -> Table:
    """Each is POINTS=FILE. The first is of the standard grid."""
    groups: dict[str, list[dict[str, Any]]] = {}
    for index, (grid, _, path) in enumerate(text.partition("=") for text in sweeps):
        table = load_table(path)
        for row in (dict(zip(table, it, strict=True)) for it in zip(*table.values(), strict=True)):
            model, variation = describe(row.pop("run"), grid if index else None)
            groups.setdefault(model, []).append({"model": model, "variation": variation} | row)
    return from_rows([row for group in groups.values() for row in group])


def shown(table: Table, column: str) -> Any:
    return table[column] * (100 if "%" in AXIS_LABELS[column] else 1)


def by_model(table: Table) -> dict[str, Table]:
    return {name: rows_of(table, table["model"] == name) for name in dict.fromkeys(table["model"])}


def marks(model: str, **changes: object) -> style.Style:
    shape = {"linestyle": "none", "marker": MARKERS.get(model, "v"), "markersize": 4}
    return style.styles([model])[model] | {"label": style.printed_name(model)} | shape | changes


def errors(table: Table, title: str) -> Figure:
    """One row for each run, with a line through each model's standard run."""
    # The cut DNS would stretch the axes, and is in the table only.
    table = rows_of(table, table["model"] != "dns-band")
    gaps = np.r_[0, table["model"][1:] != table["model"][:-1]]
    table["row"] = np.cumsum(1 + 0.6 * gaps)
    columns = ["energy_error", "dissipation_error", "spectrum_error"]
    size = layout.PAGE_WIDTH, 0.15 * len(gaps) + 1.2
    with layout.new_figure(3, 1, size, title, shared_legend=True) as (figure, axes):
        for panel, column in zip(axes, columns, strict=True):
            for model, group in by_model(table).items():
                values, rows = shown(group, column), group["row"]
                (points,) = panel.plot(values, rows, **marks(model))
                panel.vlines(values[0], rows[0], rows[-1], color=points.get_color(), linewidth=0.6)
            panel.set_yticks(table["row"], table["variation"])
            panel.set(xscale="log", xlabel=AXIS_LABELS[column], ylim=(table["row"][-1] + 1, 0))
            style.plain_ticks(panel.xaxis)
            panel.tick_params(axis="y", length=0, labelleft=panel is axes[0])
            panel.grid(axis="y", color="0.92")
    return figure


def strength(table: Table, title: str) -> Figure:
    """Every run on the standard grid, against the share of its closure."""
    table = rows_of(table, np.char.find(table["variation"], "³") < 0)
    # Another degree is another scheme, with a curve of its own.
    is_other = np.char.find(table["variation"], "degree") >= 0
    columns = ["last_shells", "spectrum_error", "eps_s_error", "dissipation_error"]
    size = layout.PAGE_WIDTH, 4.9
    with layout.new_figure(4, 2, size, title, shared_legend=True) as (figure, axes):
        for panel, column in zip(axes, columns, strict=True):
            for rows, look in [(~is_other, {}), (is_other, {"fillstyle": "none", "label": None})]:
                for model, group in by_model(rows_of(table, rows)).items():
                    panel.plot(shown(group, "share"), shown(group, column), **marks(model, **look))
            panel.set(ylabel=AXIS_LABELS[column])
            if column == "spectrum_error":
                panel.set_yscale("log", nonpositive="mask")
                style.plain_ticks(panel.yaxis)
            else:
                panel.set_ylim(0)
        if is_other.any():
            axes[0].plot([], [], "ko", markersize=4, fillstyle="none", label="open: degree 2")
        axes[0].axhline(1, color="0.8", linewidth=0.6, zorder=1)
        for panel in axes[2:]:
            panel.set(xlabel=AXIS_LABELS["share"])
    return figure


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sweeps", nargs="+", metavar="POINTS=FILE")
    parser.add_argument("--strength", action="store_true", help="against each closure's share")
    parser.add_argument("--title", default="")
    parser.add_argument("-o", "--output", action="append", required=True)
    args = parser.parse_args()
    sweep = read(args.sweeps)
    layout.save((strength if args.strength else errors)(sweep, args.title), sweep, args.output)

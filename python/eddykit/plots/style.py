"""One look for all figures, and one colour and line style for each model."""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import LogLocator, NullFormatter

from eddykit.plots.tables import write_rows

SETTINGS: dict[Any, Any] = {
    "font.size": 9,
    "font.family": "STIXGeneral",
    "mathtext.fontset": "stix",
    "lines.linewidth": 1.2,
    "legend.frameon": False,
    "xtick.direction": "in",
    "ytick.direction": "in",
    "xtick.top": True,
    "ytick.right": True,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "figure.constrained_layout.use": True,
    "svg.fonttype": "none",
    "svg.hashsalt": "eddykit",
}

# Okabe and Ito's colours, which stay distinct under colour blindness, and some of Paul Tol's.
# A model and its dynamic variant share a colour, and differ in their dashes.
LINES: dict[str, tuple[str, str, Any]] = {
    "dns": ("DNS", "#000000", "-"),
    "dns-band": ("DNS, cut to the grid", "#000000", "-"),
    "measured": ("measured", "#000000", "none"),
    "spectral": ("spectral", "#0072B2", (0, (5, 2))),
    "wavelet": ("wavelet", "#D55E00", (0, (1.5, 1.5))),
    "none": ("no model", "#888888", (0, (1, 1.2))),
    "dyn-smag": ("dynamic Smagorinsky", "#D55E00", (0, (5, 2))),
    "spatial": ("spatial", "#009E73", (0, (5, 1.5, 1, 1.5))),
    "temporal": ("temporal", "#0072B2", (0, (2.5, 1.2))),
    "opt-ss": ("opt-ss", "#CC79A7", "-"),
    "smagorinsky": ("Smagorinsky", "#E69F00", (0, (8, 2))),
    "wale": ("WALE", "#6699CC", (0, (4, 1, 1, 1, 1, 1))),
    "vreman": ("Vreman", "#882255", (0, (8, 1.5, 2, 1.5))),
    "amd": ("AMD", "#999933", (0, (5, 2))),
    "sigma": ("sigma", "#44AA99", (0, (8, 2))),
    "clark": ("Clark", "#AA4499", (0, (2.5, 1.2))),
    "bardina": ("Bardina", "#117733", (0, (4, 1, 1, 1, 1, 1))),
    "chollet-lesieur": ("Chollet-Lesieur", "#661100", (0, (2.5, 1.2))),
    "cusp": ("cusp", "#56B4E9", "-"),
    "spatial-dynamic": ("spatial, dynamic gain", "#009E73", (0, (1, 2.5))),
    "temporal-dynamic": ("temporal, dynamic gain", "#0072B2", (0, (1, 2.5))),
}
EXTRAS: dict[str, dict[str, object]] = {
    "measured": {"marker": "o", "markersize": 3.5, "fillstyle": "none"},
}


def line(name: str, **changes: object) -> dict[str, Any]:
    """The keywords that draw NAME or NAME@POINTS. An unknown name is the user's own model."""
    name, _, points = name.partition("@")
    label, colour, dashes = LINES.get(name, (name, "#332288", "-"))
    label += f", {points}³" if points else ""
    extra = EXTRAS.get(name, {})
    return {"label": label, "color": colour, "linestyle": dashes, **extra, **changes}


def panels(count: int, height: float = 2.9, rows: int = 1) -> tuple[Figure, list[Axes]]:
    """Rows of panels, a page wide unless there is only one.

    A recipe's process draws one figure, so the settings are made for all of it.
    """
    matplotlib.rcParams.update(SETTINGS)
    figure = Figure(figsize=(7.0 if count > 1 else 3.5, height))
    return figure, list(figure.subplots(rows, count // rows, squeeze=False).flat)


def plain_ticks(axis: Axis) -> None:
    """Numbers, not powers of ten, on a logarithmic axis."""
    axis.set_major_locator(LogLocator(subs=(1, 2, 5)))
    axis.set_major_formatter("{x:g}")
    axis.set_minor_formatter(NullFormatter())


def legend(figure: Figure, axes: Axes, title: str, handle_length: float = 3) -> None:
    """One legend above the panels, under a title that names the scheme and the grid.

    A label is plain text, whatever signs it holds.
    """
    handles = [
        drawn for drawn in axes.get_lines() if not str(drawn.get_label()).startswith("_child")
    ]
    labels = [str(drawn.get_label()) for drawn in handles]
    box = figure.legend(
        handles,
        labels,
        loc="outside upper center",
        ncols=len(labels) if len(labels) <= 7 else 4,
        title=title,
        handlelength=handle_length,
        columnspacing=1.2,
    )
    for text in [*box.get_texts(), box.get_title()]:
        text.set_parse_math(False)


def save(
    figure: Figure, output: Path, header: Sequence[str], rows: Iterable[Sequence[object]]
) -> None:
    """Writes the CSV, the PDF and last the PNG, which is what make waits for."""
    output.parent.mkdir(parents=True, exist_ok=True)
    with output.with_suffix(".csv").open("w", newline="", encoding="utf-8") as file:
        write_rows(file, header, rows)
    figure.savefig(output.with_suffix(".pdf"), metadata={"CreationDate": None})
    unfinished = output.with_suffix(".partial")
    figure.savefig(unfinished, format="png")
    unfinished.replace(output)

"""A figure of lettered panels, with its title and legends."""

import io
import math
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from string import ascii_lowercase
from typing import Any

import matplotlib
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from eddykit.commands import printable
from eddykit.errors import InputError
from eddykit.outputs import FileName, protect_arrays, whole
from eddykit.plots import style
from eddykit.plots.lines import OFF_SCALE
from eddykit.tables import Table

# In inches. A journal's column is half as wide.
PAGE_WIDTH = 7.0
# Without a date, the same data give the same file.
FORMATS: dict[str, dict[str, None]] = {
    "png": {},
    "pdf": {"CreationDate": None},
    "svg": {"Date": None},
}


class StyledFigure(Figure):
    """Keeps our settings to itself, and shows in a notebook without pyplot."""

    def savefig(self, *arguments: Any, **keywords: Any) -> None:
        with matplotlib.rc_context(style.SETTINGS):
            super().savefig(*arguments, **keywords)

    def _repr_png_(self) -> bytes:
        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


@contextmanager
def new_figure(
    count: int, rows: int, size: tuple[float, float], title: str, shared_legend: bool = False
) -> Iterator[tuple[Figure, list[Axes]]]:
    """Gives `count` panels to draw on, and afterwards adds their letters and legends."""
    with matplotlib.rc_context(style.SETTINGS):
        figure = StyledFigure(figsize=size)
        panels = [figure.add_subplot(rows, math.ceil(count / rows), 1 + i) for i in range(count)]
        yield figure, panels
        if count > 1:
            for number, axes in enumerate(panels):
                _add_letter(axes, number)
        if shared_legend and any(map(_labelled_lines, panels)):
            # The title is the legend's, since the layout would put two such texts in one place.
            _add_shared_legend(figure, panels, printable(title))
            return
        for axes in panels:
            if lines := _labelled_lines(axes):
                _add_legend(axes, lines)
        if title:
            figure.suptitle(printable(title), parse_math=False)


def _add_letter(axes: Axes, number: int) -> None:
    letter = ascii_lowercase[number % 26] * (1 + number // 26)
    place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset points"}
    axes.annotate(f"({letter})", (0, 1), (-3, 6), ha="right", fontweight="bold", **place)


def _labelled_lines(axes: Axes) -> list[Line2D]:
    unnamed = ("_child", "_nolegend_")
    return [line for line in axes.get_lines() if not str(line.get_label()).startswith(unnamed)]


def _add_legend(owner: Axes | Figure, lines: Sequence[Line2D], **settings: Any) -> None:
    # Matplotlib would leave out a label that starts with an underscore, and read $ as a formula.
    legend = owner.legend(lines, ["label"] * len(lines), **settings)
    for text, line in zip(legend.get_texts(), lines, strict=True):
        text.set(text=line.get_label(), parse_math=False)
    legend.get_title().set_parse_math(False)


def _add_shared_legend(figure: Figure, panels: Sequence[Axes], title: str) -> None:
    lines: dict[str, Line2D] = {}
    for line in (line for axes in panels for line in _labelled_lines(axes)):
        label = str(line.get_label())
        if label not in lines or label.endswith(OFF_SCALE):
            lines[label.removesuffix(OFF_SCALE)] = line
    # About 18 letters fit in an inch, and a sample of the line is as wide as nine.
    widths = [len(str(line.get_label())) + 9 for line in lines.values()]
    room = 18 * figure.get_figwidth()
    columns = 4 if 4 * sum(widths) < room * len(widths) else 3
    _add_legend(
        figure,
        list(lines.values()),
        loc="outside upper center",
        ncols=len(lines) if sum(widths) < room else columns,
        title=title,
        handlelength=2.5,
        handletextpad=0.5,
        columnspacing=1.1,
    )


def format_of(path: FileName) -> str:
    suffix = Path(path).suffix.lower().lstrip(".")
    if suffix not in [*FORMATS, "csv"]:
        raise InputError(
            f"{path} names no format: end it in .png, .pdf or .svg, or in .csv for the points"
        )
    return suffix


def save(figure: Figure, points: Table, paths: Iterable[FileName]) -> None:
    """A CSV gets the `points` behind the figure."""
    for path in paths:
        if (suffix := format_of(path)) == "csv":
            points.save(path)
            continue
        protect_arrays(path, "a figure")
        with whole(path) as file:
            figure.savefig(file, format=suffix, metadata=FORMATS[suffix])

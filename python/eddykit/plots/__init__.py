"""Figures of tables and fields. The recipes draw theirs with `layout`, `lines` and `style`."""

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from eddykit.errors import need
from eddykit.outputs import FileName
from eddykit.tables import Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot(
    *sources: object,
    output: FileName | None = None,
    title: str = "",
    columns: Sequence[str] = (),
    time: float | None = None,
    plane: str = "z=0",
    component: str | None = None,
    dns: bool = False,
    insist: bool = False,
) -> "Figure":
    """Draws histories, spectra, scores and slices, as `les-plot` does, and returns the figure.

        eddykit.plot({"mine": mine.history, "Clark": clark.history})

    A source is a `Table`, a field, a `Result` or a path, or a dict of them by label. `output`
    names a PNG, PDF or SVG file. The other keywords are the flags of `les-plot`.
    """
    need("matplotlib", "drawing")
    from eddykit.plots import drawing, panels

    labelled: list[tuple[str | None, object]] = []
    for source in sources:
        if isinstance(source, Mapping) and not isinstance(source, Table):
            labelled += source.items()
        else:
            labelled.append((None, source))
    chosen = [columns] if isinstance(columns, str) else columns
    return drawing.draw(
        labelled, panels.Choices(chosen, time, plane, component, insist), title, output, dns
    )

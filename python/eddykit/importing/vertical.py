"""Coordinates and components that point down, as CF lets a file say."""

import posixpath
import re
from collections.abc import Sequence

from eddykit.importing.archives import Part
from eddykit.importing.doubts import doubt


def signs(coordinates: Sequence[Part], component: Part) -> tuple[int, int]:
    """The signs that make one direction's coordinates and the velocity along it point up."""
    coordinate = max(coordinates, key=lambda it: abs(_sign(it, "depth")))
    along, flow = _sign(coordinate, "depth"), _sign(component, "downward")
    if along + flow == -1:
        (archive, down), (_, other) = (coordinate, component) if along else (component, coordinate)
        doubt(
            f"{archive.name}: {down} is positive down, and nothing says that "
            f"{other or 'its coordinate'} is positive up: give that an attribute positive, "
            'with the value "up" or "down"'
        )
    return along or 1, flow or 1


def _sign(part: Part, down: str) -> int:
    """1 for up, -1 for down, and 0 if the file does not say."""
    archive, path = part
    titles = [archive.text(f"{path}/{key}") for key in ["positive", "standard_name", "long_name"]]
    for words in [*titles, posixpath.basename(path)] if path else []:
        if match := re.search(rf"(?i)^down$|(?<![a-z]){down}|(^up$|upward|height|altitude)", words):
            return 1 if match[1] else -1
    return 0

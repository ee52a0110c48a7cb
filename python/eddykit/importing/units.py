"""Bringing a file's lengths, velocities, times and viscosity into one system of units."""

import math
import re
from collections.abc import Sequence
from functools import cache
from typing import Any

from eddykit.errors import need
from eddykit.importing.archives import Part
from eddykit.importing.doubts import doubt

# The powers of length and of time.
POWERS = {"length": (1, 0), "velocity": (1, -1), "time": (0, 1), "viscosity": (2, -1)}
REMEDIES = {"length": "give --box", "time": "give --t0 and --index", "viscosity": "give --nu"}
NO_UNIT = r"(?i)|1|-|none|rad(ians?)?|(non-?dim|dimensionless|unitless|code|arbitrary).*"


class Units:
    """Seconds and metres, or the one unit of length that the whole file keeps to.

    `replaced` has the kinds of quantity that flags give, so that the file's own do not matter.
    """

    def __init__(
        self, velocities: Sequence[Part], lengths: Sequence[Part], replaced: set[str]
    ) -> None:
        self.replaced, self.is_converted = replaced, False
        speeds = {size for part in velocities if (size := _size(stated(part), "velocity"))}
        sides = {size for part in lengths if (size := _size(stated(part), "length"))}
        first, *others = sorted(speeds | sides) or [1.0]
        # A velocity in cm/s implies centimetres and seconds, but one in km/h implies neither.
        is_metric = all(math.isclose(it, 10 ** round(math.log10(it))) for it in speeds)
        agree = all(math.isclose(it, first) for it in others) and (is_metric or bool(sides))
        self.metres = first if agree else 1.0
        # The kinds of quantity whose unit cannot be told from the others.
        self.unclear = set() if agree else {"length", "velocity", "viscosity"}
        if not (is_metric or agree):
            self.unclear.add("time")
        if not speeds and self.metres != 1:
            self.unclear.add("velocity")
        self.is_known = bool(speeds | sides)

    def factor(self, part: Part, kind: str) -> float:
        """What the numbers of an array or an attribute are to be multiplied by."""
        (archive, path), text = part, stated(part)
        if size := _size(text, kind):
            factor = size / self.metres ** POWERS[kind][0]
            if math.isclose(factor, 1):
                return 1.0
            if kind == "viscosity" and not self.is_known and kind not in self.replaced:
                doubt(f"{archive.name}: {path} is in {text}, and the rest has no unit: give --nu")
            self.is_converted = True
            return factor
        remedy = " or ".join(filter(None, ["correct its attribute units", REMEDIES.get(kind)]))
        if kind not in self.replaced and text:
            doubt(
                f"{archive.name}: {path} is in {text[:80]!r}, which is no known and fixed unit "
                f"of {kind}: {remedy}"
            )
        elif kind in self.unclear - self.replaced:
            doubt(f"{archive.name}: {path} has no unit, and the rest is not all in SI: {remedy}")
        return 1.0

    def note(self) -> list[str]:
        length = "metres" if self.metres == 1 else f"units of {self.metres:.6g} m"
        note = f"the units were converted: lengths are in {length}, and times in seconds"
        return [note] if self.is_converted else []


def stated(part: Part) -> str:
    """The unit of an array or an attribute, or "" if it has none."""
    archive, path = part
    text = archive.text(f"{path}/units") or archive.text(f"{path}_units")
    return "" if re.fullmatch(NO_UNIT, text) else text


@cache
def _size(text: str, kind: str) -> float | None:
    """In metres and seconds, if this is a unit of that kind."""
    unit = re.split(r"(?i) since ", text)[0].strip(" []")
    # The length of a month or a year depends on the calendar. A power of a power may take hours.
    if not unit or len(unit) > 80 or re.search(r"(?i)month|year|yr|[\d)]\s*(\*\*|\^)", unit):
        return None
    # Mm and mm differ, but Meters and SECONDS mean only one thing.
    unit = re.sub(r"[A-Za-z]{3,}|\b[A-Z]+\b", lambda word: _lowered(word[0]), unit)
    # People write ms-1 for m s-1, and CF writes that for m s**-1.
    unit = re.sub(r"m(2?)s(?=\^?-1)", r"m\1 s", unit)
    unit = re.sub(r"(?<=[a-z])(-?\d)", r"**\1", re.sub(r"\.(?=[a-z])", " ", unit))
    registry, (length, time) = _registry(), POWERS[kind]
    try:
        size = registry(unit).m_as(registry.m**length * registry.s**time)
    except Exception:  # Pint's parser raises errors of many kinds.
        return None
    return float(size) if 0 < size < math.inf else None


def _lowered(word: str) -> str:
    """A capital alone is more often a flow's own scale, such as H or D, than a unit."""
    return word if word == "cSt" or (len(word) == 1 and word not in "MS") else word.lower()


@cache
def _registry() -> Any:
    return need("pint", "reading units").UnitRegistry()

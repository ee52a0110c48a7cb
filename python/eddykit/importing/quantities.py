"""Telling a velocity from other vectors, by what its file calls it."""

import posixpath
import re

from eddykit.errors import InputError, warn
from eddykit.importing.archives import Archive
from eddykit.importing.doubts import doubt

VELOCITY = r"(?i)vel|wind|flow|speed|(?<![a-z])(u|uvw|v)[xyz]?(?![a-z])"
OTHER = (
    r"(?i)vort|omega|ω|curl|magnet|electric|current.density|potential|forc(e|ing)(?!d)|accel|grad"
    r"|momentum|rho.?[uvw]|displacement|position|coordinate|stress|pressure|temperature|density"
)
# The letters of the magnetic field, its potential, the current, the electric field and so on.
OTHER_SYMBOLS = r"(?i)[bj](_?[xyz0-3]|_?field)?|[aefw]_?[xyz]|rot(_?[xyz])?"
OTHER_UNITS = r"(?i)1/s|s(\^|\*\*)?-1|t|tesla|gauss|pa|n|v/m|m ?(/s(\^|\*\*)?2|s(\^|\*\*)?-2)"


def require_velocity(archive: Archive, name: str, is_usual: bool) -> None:
    """Refuses or warns of an array that the user did not choose, unless it looks like a velocity.

    `is_usual` says that its name, or the way it was given, already speaks for a velocity.
    """
    path = re.sub(r"/3D/\d+$", "", name)
    group, own = posixpath.split(path)
    remedy = "if it is the velocity, name it with --dataset"
    if re.search(OTHER, own) or re.fullmatch(OTHER_SYMBOLS, own):
        raise InputError(f"{archive.name}: by its name, {path} is no velocity: {remedy}")
    titles = [archive.text(f"{name}/{key}") for key in ["long_name", "standard_name"]]
    units = archive.text(f"{name}/units")
    against = [words for words in [*titles, posixpath.basename(group)] if re.search(OTHER, words)]
    if against or re.fullmatch(OTHER_UNITS, units):
        described = (against or [units])[0][:80]
        doubt(f"{archive.name}: {path} is described by {described!r}, as no velocity is: {remedy}")
    elif not is_usual and not any(re.search(VELOCITY, words) for words in [own, *titles]):
        warn(f"{archive.name}: {path} is taken only because it is the one vector: {remedy}")

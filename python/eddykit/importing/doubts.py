"""Refusals that rest on a guess, which --insist turns into warnings."""

import warnings

from eddykit.errors import EddykitWarning, InputError


class Doubt(EddykitWarning, InputError):
    """The result would probably be wrong."""


def doubt(message: str) -> None:
    warnings.warn(message, Doubt, stacklevel=2)

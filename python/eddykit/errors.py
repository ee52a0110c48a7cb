"""Exceptions and warnings."""

import importlib
import sys
import warnings
from types import FrameType, ModuleType


class Error(Exception):
    """Anything that eddykit refuses or cannot do. The message names the cause and the remedy."""


class InputError(Error, ValueError):
    """An argument or a file that cannot be used."""


class MissingPackage(Error, ImportError):
    """An optional package that is not installed."""


class ToolError(Error):
    """A tool's own error. `status` is 1 for a run that failed, and 2 for bad usage or input."""

    def __init__(self, message: str, status: int = 1) -> None:
        super().__init__(message)
        self.status = status


class EddykitWarning(UserWarning):
    """Something may be wrong, but the work goes on and its result is unchanged."""


def warn(message: str) -> None:
    """Warns, and points at the line that called the package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame and frame.f_globals.get("__name__", "").startswith("eddykit."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, EddykitWarning, stacklevel=level)


def doubt(message: str, insist: bool) -> None:
    """Refuses a result that would probably be wrong. If the user insists, it only warns."""
    if not insist:
        raise InputError(f"{message}; or give insist=True")
    warn(message)


def need(module: str, purpose: str) -> ModuleType:
    """Imports an optional module, or says how to get it."""
    package = module.partition(".")[0]
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingPackage(
            f"{purpose} needs the package {package} ({error}): "
            f"run `{sys.executable} -m pip install {package}`, or install eddykit[all]"
        ) from None

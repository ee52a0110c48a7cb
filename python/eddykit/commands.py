"""The one `main` of the package's commands, which behave like the Rust tools."""

import argparse
import errno
import math
import os
import re
import signal
import sys
import warnings
from collections.abc import Callable
from typing import NoReturn

from eddykit.errors import Error, InputError, ToolError
from eddykit.version import __version__


class Parser(argparse.ArgumentParser):
    def __init__(self, name: str, description: str, examples: str) -> None:
        super().__init__(
            name,
            description=description,
            epilog=f"Examples:\n{examples}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        self.add_argument("-V", "--version", action="version", version=f"{name} {__version__}")

    def error(self, message: str) -> NoReturn:
        raise InputError(f"{message}; see --help")

    def say(self, message: object) -> None:
        # A name in a file may hold a line end, or a code that a terminal would obey.
        print(f"{self.prog}: {printable(str(message))}", file=sys.stderr)


def printable(text: str) -> str:
    return re.sub(r"[\x00-\x1f\x7f-\x9f\ud800-\udfff]", "?", text)


def finite(text: str) -> float:
    """The type of a flag that takes a number."""
    try:
        if math.isfinite(value := float(text)):
            return value
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a finite number")


def main(parser: Parser, work: Callable[[argparse.Namespace], None]) -> NoReturn:
    """Exits with 0 when done, 1 when the work failed and 2 for bad usage or input."""
    # SIGTERM becomes an exception, so that unfinished files are removed on the way out.
    signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    warnings.showwarning = lambda message, *_, **__: parser.say(f"warning: {message}")
    status = 0
    try:
        work(parser.parse_intermixed_args())
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except KeyboardInterrupt:
        status = 128 + signal.SIGINT
    except Error as error:
        parser.say(str(error).replace("insist=True", "--insist"))
        status = error.status if isinstance(error, ToolError) else 2
    except (MemoryError, OSError) as error:
        message, status = _explained(error)
        parser.say(message)
    sys.exit(status)


def _explained(error: MemoryError | OSError) -> tuple[str, int]:
    if isinstance(error, MemoryError) or error.errno == errno.ENOMEM:
        remedy = "use a smaller field, a larger machine or a higher ulimit -v"
        return f"the work is too large for the memory: {remedy}", 2
    if error.filename:
        return f"{error.filename}: {error.strerror}: check the name and its permissions", 2
    return f"writing failed ({error}): check the disk's free space", 1

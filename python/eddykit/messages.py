"""What a running tool says on standard error, as Python shows it."""

import json
import os
import sys
from collections.abc import Callable, Iterator
from typing import Any, TextIO

from eddykit.errors import warn

BAR_WIDTH = 20


def progress_stream(is_wanted: bool | None) -> TextIO | None:
    """Where the progress goes. By default only a notebook or a terminal gets it."""
    # A notebook colours standard error like a failure.
    is_notebook = type(sys.stdout).__module__.startswith("ipykernel")
    if is_wanted is None:
        is_wanted = is_notebook or sys.stderr.isatty()
    return (sys.stdout if is_notebook else sys.stderr) if is_wanted else None


class Messages:
    """Warnings become Python's, progress becomes a bar, and other lines are passed on.

    The latest line is held back, since it is the error if the tool then fails.
    """

    def __init__(
        self, folder: str, progress: TextIO | None, listener: Callable[[str], None] | None
    ) -> None:
        self._folder = folder + os.sep
        self._progress = progress
        self._listener = listener
        self._unfinished = b""
        self._held = ""
        self._bar_length = 0

    def feed(self, data: bytes) -> Iterator[dict[str, Any]]:
        """Takes in some more bytes, and yields the reports of snapshots among them."""
        *lines, self._unfinished = (self._unfinished + data).split(b"\n")
        for raw in lines:
            line = raw.decode(errors="replace").replace(self._folder, "")
            self.release()
            report = _report(line)
            if report.get("report") == "progress":
                self._draw(report["done"], report["status"])
            elif report.get("report") == "snapshot":
                yield report
            elif ": warning: " in line and not self._listener:
                self.end_bar()
                warn(line.replace(": warning: ", ": ", 1))
            else:
                self._held = line

    def take_last(self) -> str:
        held, self._held = self._held, ""
        return held

    def release(self) -> None:
        if line := self.take_last():
            self.end_bar()
            if self._listener:
                self._listener(line)
            else:
                print(line, file=sys.stderr)

    def end_bar(self) -> None:
        if self._bar_length:
            print(file=self._progress, flush=True)
            self._bar_length = 0

    def _draw(self, done: float, status: str) -> None:
        if self._progress:
            bar = ("█" * round(BAR_WIDTH * done)).ljust(BAR_WIDTH, "░")
            line = f"{bar} {status}".ljust(self._bar_length)
            print(f"\r{line}", end="", file=self._progress, flush=True)
            self._bar_length = len(line)


def _report(line: str) -> dict[str, Any]:
    try:
        return json.loads(line) if line.startswith("{") else {}
    except ValueError:
        return {}

"""What a running tool says, as Python shows it."""

import json
import logging
import sys
import time
from typing import Any

from eddykit.errors import warn

BAR_WIDTH = 20
# A call that is shorter than this shows no bar, unless it is asked to.
SECONDS_BEFORE_BAR = 2.0
LOG = logging.getLogger("eddykit")

# A fact from a tool. Its key "report" names its kind.
Report = dict[str, Any]


class Messages:
    """Warnings become Python's, notes go to the log, and progress becomes a bar."""

    # Whether they name an option by its flag, and not by its keyword.
    are_for_shell = False

    def __init__(self, progress: bool | None = False) -> None:
        self._progress = progress
        self._started = time.monotonic()
        # A notebook colours standard error like a failure.
        self._is_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream = sys.stdout if self._is_notebook else sys.stderr
        self._bar_length = 0

    def show(self, report: Report) -> None:
        if report["report"] == "progress":
            return self._draw(report["done"], report["status"])
        if report["report"] == "warning":
            self.end_bar()
            warn(report["text"])
        elif report["report"] == "timing":
            self.end_bar()
            print(json.dumps(report["timing"]), file=sys.stderr)
        elif report["report"] == "note" and self._progress:
            self.end_bar()
            print(report["text"], file=self._stream)
        elif report["report"] == "note" and LOG.isEnabledFor(logging.INFO):
            self.end_bar()
            LOG.info(report["text"])

    def end_bar(self) -> None:
        if self._bar_length:
            print(file=self._stream, flush=True)
            self._bar_length = 0

    def _wants_bar(self) -> bool:
        if self._progress is not None:
            return self._progress
        is_long = time.monotonic() - self._started > SECONDS_BEFORE_BAR
        return is_long and (self._is_notebook or (bool(self._stream) and self._stream.isatty()))

    def _draw(self, done: float, status: str) -> None:
        if self._wants_bar():
            bar = ("█" * round(BAR_WIDTH * done)).ljust(BAR_WIDTH, "░")
            line = f"{bar} {status}".ljust(self._bar_length)
            print(f"\r{line}", end="", file=self._stream, flush=True)
            self._bar_length = len(line)

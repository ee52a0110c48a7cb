"""One run of a tool. It works on threads of its own, and the caller's thread serves it."""

import json
import os
import signal
import threading
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from eddykit import npy
from eddykit.arguments import Arguments
from eddykit.closures.functions import Functions
from eddykit.errors import ToolError
from eddykit.extension import LIBRARY, native
from eddykit.fields import Field
from eddykit.messages import Messages
from eddykit.tables import Table

# The path of what would be standard output.
STREAM = "-"


def in_memory(name: str) -> str:
    """The path for an output that is wanted here, and not in a file."""
    return f"{native.MEMORY}/{name}"


class Job:
    """What the tool puts out gathers in `fields` and `tables`, by its path, and in `text`."""

    def __init__(
        self,
        tool: str,
        inputs: Iterable[object],
        flags: Mapping[str, object],
        functions: Functions,
        messages: Messages,
    ) -> None:
        self.fields: dict[str, list[Field]] = {}
        self.tables: dict[str, Table] = {}
        self.text = ""
        self._functions, self._messages = functions, messages
        self._is_over = False
        arguments = Arguments(tool, inputs, functions.added_to(flags))
        self._job = native.Job(tool, arguments.words, arguments.lent, functions.described, LIBRARY)

    def advance(self, yields: bool = False) -> Field | None:
        """Serves the tool until it ends, or if it `yields`, until it streams a field."""
        with _deferring_termination():
            try:
                while not self._is_over:
                    if event := self._job.next_event():
                        self._serve(*event)
                    if yields and self.fields.get(STREAM):
                        return self.fields[STREAM].pop()
            except BaseException as cause:
                self.stop(cause)
                raise
            finally:
                self._messages.end_bar()
        return None

    def _serve(self, *event: Any) -> None:
        match event:
            case "call", request, state:
                self._functions.serve(self._job, json.loads(request), state)
            case "report", report:
                self._messages.show(json.loads(report))
            case "array", path, header, data:
                field = Field(npy.Header(header, len(data)).view(data))
                self.fields.setdefault(path, []).append(field)
            case "table", path, names, labels, numbers:
                columns = numbers.reshape(-1, len(names) - bool(labels)).T.copy()
                first = [np.array(labels)] if labels else []
                self.tables[path] = Table(zip(names, [*first, *columns], strict=True))
            case "text", text:
                self.text += text
            case "done", status, message:
                self._is_over = True
                if status:
                    raise ToolError(self._messages.worded(message), status)

    def stop(self, cause: BaseException) -> None:
        """Lets the tool finish its step and save its files. A second interrupt ends the wait."""
        self._job.stop()
        while not self._is_over:
            match self._job.next_event():
                case "done", *_:
                    self._is_over = True
                case "call", request, _:
                    self._functions.serve_last(self._job, json.loads(request))
                case "report", text if (report := json.loads(text))["report"] == "saved":
                    # An interrupt looks like a failed closure, so les-step saves itself unasked.
                    if report["is_unasked"] and not isinstance(cause, Exception):
                        Path(report["path"]).unlink(missing_ok=True)
                    else:
                        cause.add_note(
                            f"The run is saved: continue it with resume={report['path']!r}."
                        )


class Terminated(BaseException):
    """The process has been told to end."""


@contextmanager
def _deferring_termination() -> Iterator[None]:
    """Lets a run save its checkpoint before a batch system's signal ends the process."""
    is_main = threading.current_thread() is threading.main_thread()
    if not is_main or signal.getsignal(signal.SIGTERM) is not signal.SIG_DFL:
        yield
        return
    process, is_told = os.getpid(), False

    def end() -> None:
        signal.signal(signal.SIGTERM, signal.SIG_DFL)
        signal.raise_signal(signal.SIGTERM)

    def handle(*_: object) -> None:
        nonlocal is_told
        # A closure may have forked a process, which has no run to save.
        if os.getpid() != process:
            end()
        if not is_told:
            is_told = True
            raise Terminated

    signal.signal(signal.SIGTERM, handle)
    try:
        yield
    finally:
        if is_told:
            end()
        if signal.getsignal(signal.SIGTERM) is handle:
            signal.signal(signal.SIGTERM, signal.SIG_DFL)

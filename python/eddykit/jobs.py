"""One run of a tool. It works on threads of its own, and the caller's thread serves it."""

import json
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.arguments import Arguments, described
from eddykit.closures.functions import Functions
from eddykit.errors import ToolError
from eddykit.extension import LIBRARY, native
from eddykit.fields import Field
from eddykit.messages import Messages
from eddykit.tables import Table

# The path of what would be standard output.
STREAM = "-"


class Job:
    """What the tool puts out gathers in `text`, and in `fields` and `tables`.

    There it is under its path, or under its keyword if that was given as WANTED.
    """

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
        self.stages: native.Stages
        self._functions, self._messages = functions, messages
        self._is_over = False
        self._has_checkpoint = flags.get("checkpoint") is not None
        # The array that stands for an input which was given as LATER.
        self.later: NDArray[Any] | None = None
        given = Arguments(tool, inputs, flags)
        self._job = native.Job(
            tool, given.inputs, given.keywords, functions.described, LIBRARY, messages.are_for_shell
        )

    def advance(self, until: str | None = None) -> Field | None:
        """Serves the tool to its end, or `until` it gives a field at that path. It then waits."""
        try:
            while not self._is_over:
                if event := self._job.next_event():
                    self._serve(*event)
                if until and self.fields.get(until):
                    return self.fields[until].pop()
        except BaseException as cause:
            self.stop(cause)
            raise
        finally:
            self._messages.end_bar()
        return None

    def _serve(self, *event: Any) -> None:
        match event:
            case "call", request, _ if (
                self.later is not None and json.loads(request)["call"] == "input"
            ):
                self._job.give_array(*described(self.later))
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
            case "stages", stages:
                self.stages = stages
            case "done", message, status:
                self._is_over = True
                if status:
                    raise ToolError(message, status)

    def stop(self, cause: BaseException) -> None:
        """Lets the tool finish its step and save its files. A second interrupt ends the wait."""
        self._job.stop()
        is_over, self._is_over, is_saved = self._is_over, True, False
        while not is_over:
            match self._job.next_event():
                case "done", message, status:
                    is_over = True
                    if status and self._has_checkpoint and not is_saved:
                        cause.add_note(message)
                case "call", request, _:
                    self._functions.serve_last(self._job, json.loads(request))
                case "report", text if (report := json.loads(text))["report"] == "saved":
                    is_saved = True
                    # An interrupt looks like a failed closure, so les-step saves itself unasked.
                    if report["is_unasked"] and not isinstance(cause, Exception):
                        Path(report["path"]).unlink(missing_ok=True)
                    else:
                        cause.add_note(
                            f"The run is saved: continue it with resume={report['path']!r}."
                        )

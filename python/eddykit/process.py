"""One run of a tool. All of it happens on the caller's thread, closures included."""

import os
import select
import signal
import subprocess
import tempfile
from collections.abc import Generator, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import IO, Self

from eddykit import executables, npy
from eddykit.arguments import Arguments
from eddykit.closures.bridge import Bridge
from eddykit.errors import InputError, ToolError
from eddykit.fields import Field
from eddykit.messages import Listener, Messages, Report, progress_stream, split_report

# How often to look whether the tool has ended, in case a command of its own keeps the pipes open.
POLL_MILLISECONDS = 200


class Invocation:
    """A tool, and a private folder for its files that lasts as long as the `with` block."""

    def __init__(self, tool: str) -> None:
        self.tool = tool
        self.program = executables.locate(tool)
        self.known_flags = executables.flags(self.program)

    def __enter__(self) -> Self:
        self._temporary = tempfile.TemporaryDirectory(prefix="eddykit-")
        self.folder = Path(self._temporary.name)
        self.printed = self.folder / "printed"
        return self

    def __exit__(self, *_: object) -> None:
        self._temporary.cleanup()

    def _words(
        self, inputs: Iterable[object], flags: Mapping[str, object], bridge: Bridge
    ) -> list[str]:
        arguments = Arguments(self.folder, self.known_flags, flags)
        if self.tool != "les-ensemble":
            return [*arguments.flags(flags), *bridge.flags, "--", *arguments.inputs(inputs)]
        # What follows its `--` goes to les-step, and so do the keywords that are not its own.
        own = {key: it for key, it in flags.items() if key.replace("_", "-") in self.known_flags}
        others = {key: it for key, it in flags.items() if key not in own}
        of_step = Arguments(self.folder, executables.flags(executables.locate("les-step")), others)
        words = [*arguments.flags(own), *bridge.flags, *arguments.inputs(inputs)]
        return [*words, "--", *of_step.flags(others)]

    def execute(
        self,
        inputs: Iterable[object],
        flags: Mapping[str, object],
        bridge: Bridge,
        progress: bool | None = None,
        listener: Listener | None = None,
    ) -> Generator[Field, None, None]:
        """Runs the tool, and yields the snapshots that it streams. Closing this stops the tool.

        A `listener` gets the tool's reports, whose warnings and notes the user then does not see.
        """
        words = self._words(inputs, flags, bridge)
        messages = Messages(str(self.folder), progress_stream(progress), listener)
        with bridge, self.printed.open("wb") as printed:
            process = subprocess.Popen(
                [self.program, *words],
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE if flags.get("snapshots") == "-" else printed,
                stderr=subprocess.PIPE,
                env=os.environ | {"EDDYKIT_REPORTS": "1"} | bridge.environment,
                pass_fds=bridge.inherited,
            )
            with process:
                try:
                    yield from _serve(process, bridge, messages)
                    status = process.wait()
                except BaseException as error:
                    _stop(process, bridge, error)
                    raise
                finally:
                    messages.end_bar()
        if status > 0:
            raise ToolError(messages.error or f"{self.tool} failed", status)
        messages.show_text(messages.error)
        if status:
            raise ToolError(f"{self.tool} was ended by a signal ({signal.strsignal(-status)})")


def _serve(
    process: subprocess.Popen[bytes], bridge: Bridge, messages: Messages
) -> Generator[Field, None, None]:
    """Serves the tool's calls of closures and reads its messages, until it ends."""
    assert process.stderr
    errors = process.stderr.fileno()
    while True:
        has_ended = process.poll() is not None
        watcher = select.poll()
        for descriptor in [errors, *bridge.descriptors()]:
            watcher.register(descriptor, select.POLLIN)
        ready = [descriptor for descriptor, _ in watcher.poll(POLL_MILLISECONDS)]
        # Messages come first, so that a snapshot is delivered before later closure calls.
        if errors in ready:
            if not (said := os.read(errors, 1 << 16)):
                return
            for report in messages.feed(said):
                # If the tool fails while it writes, its own message follows.
                with suppress(InputError):
                    if process.stdout:
                        yield _read_snapshot(process.stdout, report)
        elif has_ended:
            return
        else:
            for descriptor in ready:
                bridge.serve(descriptor)


def _read_snapshot(stream: IO[bytes], report: Report) -> Field:
    values = npy.read_array(stream, "the stream of snapshots")
    if values is None:
        raise npy.cut_short("the stream of snapshots")
    return Field(values, report["time"], report["nu"], report["box"])


def _stop(process: subprocess.Popen[bytes], bridge: Bridge, cause: BaseException) -> None:
    """Lets the tool finish its step and save its files. A second interrupt ends it at once."""
    process.terminate()
    bridge.close()
    if process.stdout:
        process.stdout.close()
        process.stdout = None
    try:
        said = process.communicate()[1]
    except BaseException:
        process.kill()
        raise
    reports = (split_report(line)[1] for line in said.split(b"\n"))
    for saved in (report for report in reports if report.get("report") == "saved"):
        # To les-step an interrupt looks like a failed closure, after which it saves itself unasked.
        if saved["is_unasked"] and not isinstance(cause, Exception):
            Path(saved["path"]).unlink(missing_ok=True)
        else:
            cause.add_note(f"The run is saved: continue it with resume={saved['path']!r}.")

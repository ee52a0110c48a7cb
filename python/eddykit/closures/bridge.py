"""Lets a tool's --closure-cmd reach functions in this process.

The tool inherits one end of a socket pair. Each time that it starts the command, `relay.py` sends
the command's pipes over that socket, and a new session begins here.
"""

import os
import socket
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Self

from eddykit.closures.copies import Copies
from eddykit.closures.flow import ANSWERS, Closure
from eddykit.closures.session import Session
from eddykit.errors import Error, InputError

Closures = Closure | Sequence[Closure] | None
Kinds = str | Sequence[str] | None

# The text is the same on every machine, since a checkpoint remembers it.
COMMAND = 'exec "$EDDYKIT_PYTHON" -I -S "$EDDYKIT_RELAY" {} # a Python function'
RELAY = {
    "EDDYKIT_PYTHON": sys.executable,
    "EDDYKIT_RELAY": str(Path(__file__).with_name("relay.py")),
}


class Bridge:
    """Serves any number of sessions, in turn or at once. With no closure it does nothing."""

    def __init__(
        self, closure: Closures = None, kind: Kinds = None, is_copied: bool = False
    ) -> None:
        """If `is_copied`, each of the tool's runs gets its own copy of the closures."""
        self._closures = listed(closure)
        kinds = [kind] if isinstance(kind, str) else list(kind or [])
        if not all(map(callable, self._closures)):
            raise InputError("closure= takes a function: for a built-in closure, give model=")
        if len(kinds) != len(self._closures) or not set(kinds) <= set(ANSWERS):
            raise InputError(
                f"each closure= goes with a kind=, which is never guessed: {', '.join(ANSWERS)}"
            )
        self.flags = [
            flag
            for index, name in enumerate(kinds)
            for flag in [f"--closure-cmd={COMMAND.format(index)}", f"--closure-kind={name}"]
        ]
        self.environment: dict[str, str] = {}
        self.inherited: list[int] = []
        self._sockets: Sequence[socket.socket] = ()
        self._sessions: dict[int, Session] = {}
        self._copies = Copies(self._closures) if is_copied else None
        # The closures of the latest run whose sessions have not begun.
        self._waiting: dict[int, Closure] = {}

    def __enter__(self) -> Self:
        if self._closures:
            self._sockets = socket.socketpair(socket.AF_UNIX, socket.SOCK_DGRAM)
            self.inherited = [self._sockets[1].fileno()]
            self.environment = RELAY | {"EDDYKIT_BRIDGE": str(self.inherited[0])}
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def descriptors(self) -> list[int]:
        """When one of these can be read, give it to `serve`."""
        return [*(ours.fileno() for ours in self._sockets[:1]), *self._sessions]

    def serve(self, descriptor: int) -> None:
        if descriptor not in self._sessions:
            self._begin_session()
        elif not self._sessions[descriptor].serve_one():
            self._sessions.pop(descriptor).close()

    def close(self) -> None:
        for end in self._sockets:
            end.close()
        for session in self._sessions.values():
            session.close()
        self._sockets, self._sessions = (), {}

    def _begin_session(self) -> None:
        greeting, (inputs, outputs), *_ = socket.recv_fds(self._sockets[0], 4096, 2)
        index, *variables = greeting.decode().split()
        environment = dict(variable.split("=", 1) for variable in variables)
        # A program that the closure starts must not keep the pipes open.
        os.set_inheritable(inputs, False)
        os.set_inheritable(outputs, False)
        try:
            closure = self._next_closure(int(index))
        except BaseException:
            # A warning may be raised as an error, and the tool would then wait on these pipes.
            os.close(inputs)
            os.close(outputs)
            raise
        self._sessions[inputs] = Session(closure, inputs, outputs, environment)
        if not environment["EDDYKIT_SHARED"]:
            raise Error("the tool cannot share memory: use the tools of this release, on Linux")

    def _next_closure(self, index: int) -> Closure:
        """A run begins one session for each closure, in any order."""
        if index not in self._waiting:
            closures = self._copies.for_next_run() if self._copies else self._closures
            self._waiting = dict(enumerate(closures))
        return self._waiting.pop(index)


def listed(closure: Closures) -> list[Closure]:
    if closure is None:
        return []
    return [closure] if callable(closure) or not isinstance(closure, Sequence) else list(closure)

"""Asking the Rust tools whether a velocity, as it is read, is periodic and divergence-free."""

import math
import re
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from eddykit import npy
from eddykit.calls import looks_like_channel
from eddykit.closures.functions import Functions
from eddykit.errors import InputError, ToolError, warn
from eddykit.fields import Box
from eddykit.importing.doubts import doubt
from eddykit.importing.velocities import Place, Velocity
from eddykit.jobs import STREAM, Job
from eddykit.messages import Messages, Report

# Testing a whole field takes several times its memory, so a larger one is tested on its large
# scales. A wrong order of the axes shows there as well.
MOST_POINTS = 96**3
COARSE_SIDE = 64
# A fraction of the norm. Fields from finite differences have a little, and come to no harm.
NOTABLE_DIVERGENCE = 0.05


class Collected(Messages):
    """Keeps the tools' reports, whose flags are this command's too."""

    are_for_shell = True

    def __init__(self, velocity: Velocity) -> None:
        super().__init__()
        self.reports: list[Report] = []
        self._velocity = velocity

    def show(self, report: Report) -> None:
        self.reports.append(report)

    def worded(self, text: str) -> str:
        """A message about an array, as one about the user's file and its axes."""
        velocity = self._velocity

        def all_axes(match: re.Match[str]) -> str:
            letters = iter(match[1])
            spelled = "".join(next(letters) if axis in "xyz" else axis for axis in velocity.axes)
            return f"--axes {spelled if 't' in spelled or velocity.is_raw else match[1]}"

        text = re.sub(r"--axes ([xyz]{3})\b", all_axes, text)
        return re.sub(r"^input\b", lambda _: velocity.file, text)


def check(velocity: Velocity, place: Place, box: Box | None, flags: dict[str, bool]) -> bool:
    """Refuses a snapshot that seems misread, and returns whether the tools take it.

    `flags` are those of the user's that the tools share. A cutout is converted faithfully, so it
    is left to the tools that need a periodic field to refuse it.
    """
    order, dtype, messages = (
        velocity.spatial_axes,
        npy.stored_type(velocity.dtype),
        Collected(velocity),
    )
    reading: dict[str, object] = {"axes": order, "box": box, **flags}
    refusals: list[str] = []

    def attempt(tool: str, values: NDArray[np.floating], **own: object) -> Job:
        job = Job(tool, [values], reading | own, Functions(), messages)
        try:
            job.advance()
        except ToolError as error:
            raise InputError(messages.worded(str(error))) from None
        return job

    def run(tool: str, values: NDArray[np.floating], **own: object) -> Job:
        try:
            return attempt(tool, values, **own)
        except InputError as error:
            refusals.append(str(error))
        # With --insist a tool skips the test of periodicity, and warns of its other doubts.
        return attempt(tool, values, insist=True, **own)

    def coarsened(component: NDArray[np.floating]) -> NDArray[np.floating]:
        points = [min(side, COARSE_SIDE) for side in velocity.grid]
        (coarse,) = run("field-filter", np.asarray(component, dtype), n=points).fields[STREAM]
        return np.asarray(coarse).transpose(["xyz".index(letter) for letter in order])

    if velocity.is_staggered:
        # A shift would hide a jump between the faces, and end points that repeat.
        for component in replace(velocity, moves=[]).components(place):
            coarsened(component)
    if math.prod(velocity.grid) > MOST_POINTS:
        values = np.array(list(map(coarsened, velocity.components(place))))
        reading |= {"drop_endpoint": False, "keep_endpoint": True}
    else:
        values = np.array(list(velocity.components(place)), dtype)
    # Of the tools that take any velocity, this one says how much of it is divergent.
    run("germano", values, components="first")

    for axis in [] if "walls" in flags else range(3):
        first, middle, last = (
            np.linalg.norm(values.take(at, axis + 1)) for at in [0, values.shape[axis + 1] // 2, -1]
        )
        # Coarse values cannot tell a wall from the tail of a jet, so the file is read again.
        if max(first, last) < 0.8 * middle and looks_like_channel(velocity.components(place), axis):
            doubt(
                f"{velocity.file} falls to zero at two opposite faces: give --walls for a channel"
            )
    reports = messages.reports
    doubts = dict.fromkeys(it["text"] for it in reports if it["report"] == "warning")
    for text in doubts:
        doubt(messages.worded(text))
    if refusals and not doubts:
        warn(refusals[0])
    for removed in (it["removed"] for it in reports if it["report"] == "projection"):
        if removed > NOTABLE_DIVERGENCE:
            warn(
                f"{velocity.file} is not divergence-free ({100 * removed:.0f} % of its norm is "
                "a gradient), and les-step will remove that part: if you did not expect it, "
                "check --box and --axes"
            )
    return not refusals

"""What eddykit.bench does with a Python closure: its copies and its name."""

import threading
from functools import partial

import pytest

import eddykit

pytestmark = pytest.mark.usefixtures("here")


def bench(closure, **flags):
    kind = ["viscosity"] * (len(closure) if isinstance(closure, list) else 1)
    flags = dict(tests="apriori", output="report", threads=1) | flags
    return eddykit.bench(closure=closure, kind=kind, **flags)


def weak(flow, size=0.001):
    return size


class Counting:
    """Notes which object each call reached, and how many calls that had had before."""

    calls = []

    def __init__(self):
        self.count = 0

    def __call__(self, flow):
        self.calls.append((self, self.count))
        self.count += 1
        return 0.001


def test_each_run_starts_from_a_copy_that_the_parts_of_a_sum_share():
    mine = Counting()
    bench([mine, mine.__call__], tests="invariance")
    copies = {copy for copy, _ in Counting.calls}
    assert mine.count == 0 and len(copies) > 1
    assert len(copies) == [count for _, count in Counting.calls].count(0)
    assert all(
        first is second
        for (first, _), (second, _) in zip(Counting.calls[::2], Counting.calls[1::2], strict=True)
    )


def test_a_memory_that_cannot_be_copied_is_refused():
    locked, seen = Counting(), []
    locked.lock, locked.calls = threading.Lock(), []

    def remembering(flow):
        seen.append(flow.time)
        return 0.001

    for closure in [locked, remembering]:
        with pytest.raises(eddykit.Error, match="cannot be copied.*insist=True"):
            bench([closure], tests="invariance")
    seen.clear()
    with pytest.warns(eddykit.EddykitWarning) as caught:
        bench([locked, weak, remembering], tests="invariance", insist=True)
    first, second = (str(it.message) for it in caught if "cannot be copied" in str(it.message))
    assert "Counting" in first and "remembering" in second and "`seen`" in second
    assert locked.count == len(seen) > 0


def test_the_label_names_the_whole_sum():
    scores = bench([weak, partial(weak, size=0.002)], model="clark+smagorinsky", cs=0.2)
    assert scores["closure"][0] == "clark + smagorinsky + weak + weak, cs=0.2"

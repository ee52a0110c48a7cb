"""What eddykit.bench does with a Python closure: its copies and its name."""

import copy
import dataclasses
import importlib
import sys
import threading
from functools import partial

import numpy as np
import pytest

import eddykit
from eddykit.closures.copies import Copies

pytestmark = pytest.mark.usefixtures("here")


def bench(closure, **flags):
    kind = ["viscosity"] * (len(closure) if isinstance(closure, list) else 1)
    flags = dict(tests="apriori", output="report", threads=1) | flags
    return eddykit.bench(closure=closure, kind=kind, **flags)


def weak(flow, size=0.001):
    return size


# Each `closure` counts its calls, in another kind of memory.
MEMORIES = {
    "nonlocal": """
def make():
    n = 0
    def closure(flow):
        nonlocal n
        return (n := n + 1)
    return closure
closure = make()""",
    "default": "def closure(flow, seen=[]): seen.append(0); return len(seen)",
    "attribute": "def closure(flow): closure.n += 1; return closure.n\nclosure.n = 0",
    "global": """
n = 0
def count():
    global n
    n += 1
def closure(flow):
    count()
    return n""",
    "class": """
import functools
class Base:
    n = 0
    step = functools.cached_property(lambda self: 1)
    def count(self):
        Base.n += self.step
class Model(Base):
    def __call__(self, flow):
        super().count()
        return self.n
closure = Model()""",
    "method": """
import dataclasses, numpy as np
total = np.zeros(1)
@dataclasses.dataclass(slots=True)
class Model:
    step: int = 1
    def answer(self, flow):
        total[0] += self.step
        return total[0]
closure = Model().answer""",
    "partial": """
import functools
def count(seen, flow): seen.append(0); return len(seen)
closure = functools.partial(count, [])""",
    "only deep-copied": """
import threading, weakref
class Model:
    def __init__(self): self.lock, self.n = threading.Lock(), 0
    def __deepcopy__(self, memo): return Model()
model, reference = Model(), weakref.ref(threading)
def closure(flow): model.n += bool(reference()); return model.n""",
    "only pickled": """
class Model:
    n = 0
    def __deepcopy__(self, memo): raise TypeError("no")
    def __call__(self, flow): self.n += 1; return self.n
closure = Model()""",
}


@pytest.fixture
def imported(tmp_path, monkeypatch):
    def load(text):
        (tmp_path / "my_model.py").write_text(text)
        monkeypatch.syspath_prepend(tmp_path)
        return importlib.import_module("my_model")

    yield load
    sys.modules.pop("my_model", None)


@pytest.mark.parametrize("memory", MEMORIES)
@pytest.mark.parametrize("place", ["notebook", "module"])
def test_each_run_starts_with_the_memory_that_was_given(imported, memory, place):
    if place == "module":
        closure = imported(MEMORIES[memory]).closure
    else:
        exec(MEMORIES[memory], variables := {"__name__": "__main__"})
        closure = variables["closure"]
    copies = Copies([closure, closure], insist=False)
    for _ in range(3):
        first, second = copies.for_next_run()
        assert [first(None), second(None), first(None)] == [1, 2, 3]
    assert [closure(None), closure(None)] == [1, 2]


def test_parts_share_an_object_even_if_one_copies_itself():
    class Holder:
        def __init__(self, seen):
            self.seen = seen

        def __deepcopy__(self, memo):
            return Holder(copy.deepcopy(self.seen, memo))

    seen = []
    first, second = Copies([lambda flow: seen, Holder(seen)], insist=False).for_next_run()
    assert first(None) is second.seen is not seen


def test_a_library_s_marker_stays_itself():
    held = [dataclasses.MISSING, object()]
    (closure,) = Copies([lambda flow: held], insist=False).for_next_run()
    assert closure(None) == held and closure(None) is not held


def test_a_score_does_not_depend_on_the_runs_before():
    level = 0.0

    def closure(flow):
        nonlocal level
        level += 1e-5
        return level

    def values(tests):
        scores = bench(closure, tests=tests)
        return scores["value"][scores["test"] == "invariance"]

    assert np.array_equal(values("invariance"), values("apriori,invariance"), equal_nan=True)
    assert level == 0


def test_a_memory_that_stays_shared_is_refused(imported):
    module = imported(MEMORIES["global"])

    def importing(flow):
        import my_model

        return my_model.closure(flow)

    class Shallow:
        def __init__(self):
            self.seen = []

        def __deepcopy__(self, memo):
            return copy.copy(self)

        def __call__(self, flow):
            self.seen.append(0)

    for closure in [lambda flow: module.closure(flow), importing, Shallow()]:
        copies = Copies([closure], insist=False)
        copies.for_next_run()[0](None)
        with pytest.raises(eddykit.Error, match="share `(n|state)`.*insist=True"):
            copies.for_next_run()


def test_a_part_that_cannot_be_copied_is_refused_or_alone_is_shared():
    lock, seen = threading.Lock(), []

    def locking(flow):
        with lock:
            seen.append(flow.time)
        return 0.001

    with pytest.raises(eddykit.Error, match="locking cannot be copied.*lock.*insist=True"):
        bench(locking, tests="invariance")
    with pytest.warns(eddykit.EddykitWarning) as caught:
        bench([weak, locking], tests="invariance", insist=True)
    (said,) = (str(it.message) for it in caught if "cannot be copied" in str(it.message))
    assert "locking" in said and not seen


def test_the_label_names_the_whole_sum():
    scores = bench([weak, partial(weak, size=0.002)], model="clark+smagorinsky", cs=0.2)
    assert scores["closure"][0] == "clark + smagorinsky + weak + weak, cs=0.2"

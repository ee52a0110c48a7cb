"""Arrays of other libraries, and the box of a Field, against what a plain array gives."""

import copy
import json
import pickle
import warnings
from pathlib import Path

import h5py
import numpy as np
import pytest

import eddykit
import oracle
from conftest import distance

pytestmark = pytest.mark.usefixtures("here")
BOX = (3.0, 4.0, 5.0)


class Foreign:
    """Like JAX's array: it can be iterated over, and gives NumPy a read-only view."""

    def __init__(self, values, dims=()):
        self.values, self.dims = np.array(values), dims
        self.values.flags.writeable = False

    def __array__(self, dtype=None, copy=None):
        return self.values

    def __iter__(self):
        return map(Foreign, self.values)


class Tracked(Foreign):
    """Like a PyTorch tensor that requires a gradient."""

    def __array__(self, dtype=None, copy=None):
        raise RuntimeError("it requires grad")

    def detach(self):
        return Foreign(self.values)


def named(values):
    """Like an xarray whose axes are all reversed."""
    return Foreign(np.transpose(values), ("Z", "y", "x", "i", "j")[: np.ndim(values)])


def stored(values):
    file = h5py.File(f"{len(list(Path().iterdir()))}.h5", "w")
    dataset = file.create_dataset("u", data=np.transpose(values))
    for axis, label in zip(dataset.dims, "zyxc", strict=False):
        axis.label = label
    return dataset


@pytest.fixture(scope="module")
def u():
    return np.asarray(eddykit.hit_init(n=8, peak=1))


@pytest.mark.parametrize("wrap", [Foreign, Tracked, named, stored, np.ma.masked_invalid])
@pytest.mark.filterwarnings("ignore:.*under-resolved")
def test_any_array_gives_what_numpy_s_does(u, wrap):
    def run(wrap):
        flags = dict(variance=wrap(0.01 * u[0] ** 2), nu=wrap(0.01), box=wrap([7.0] * 3))
        closure = dict(closure=lambda flow: wrap(flow.test_filter(wrap(flow.velocity))))
        return eddykit.run(wrap(u), steps=1, kind="force", **closure, **flags).velocity

    assert (run(wrap) == run(np.asarray)).all()
    eddykit.save("u.npy", wrap(u))
    assert np.array_equal(np.load("u.npy"), u)
    assert np.array_equal(eddykit.Field([wrap(part) for part in u]), u)
    drawn, expected = (eddykit.plot(it).axes[0].images[0].get_array() for it in [wrap(u), u])
    assert np.array_equal(drawn, expected)


def test_a_masked_value_is_never_a_number(u):
    masked = np.ma.masked_greater(u, u.max() * 0.999)
    for call in [
        lambda: eddykit.energy(masked),
        lambda: eddykit.energy(u, nu=np.ma.masked),
        lambda: eddykit.save("u.npy", masked),
        lambda: eddykit.plot(masked),
        lambda: eddykit.Field(list(masked)),
        lambda: eddykit.run(u, nu=0.1, steps=1, body_force=masked),
        lambda: eddykit.run(u, nu=0.1, steps=1, closure=lambda _: list(masked), kind="force"),
    ]:
        with pytest.raises(eddykit.Error, match="masked at 1 of .*filled"):
            call()
    eddykit.Table(t=np.arange(2), energy=np.ma.masked_equal([7, 9], 9)).save("a.csv")
    assert Path("a.csv").read_text() == "t,energy\n0,7.0\n1,\n"


def test_the_names_of_axes_win_over_flags():
    tensor = np.array(eddykit.field_filter(eddykit.tg_init(n=6), filter="box", subgrid="stress"))
    flags = dict(quantity="field", axes="yzx", components="last")
    assert np.array_equal(eddykit.field_export(named(tensor), **flags), tensor)


def test_an_unclear_array_is_refused(u):
    for array, words in [
        (Foreign(u, ("c", "z", "lat", "lon")), "order is unclear"),
        (Foreign(u, ("time", "x", "y", "z")), "3 times"),
        (Foreign(u, ("a", "b", "c", "time")), "time first"),
        ([u[0], u[1, 1:]], "cannot be read as one array"),
    ]:
        with pytest.raises(eddykit.Error, match=words):
            eddykit.Field(array)
    with pytest.raises(eddykit.Error, match="objects"):
        eddykit.energy(u.astype(object))


@pytest.mark.parametrize(
    "change, box",
    [
        (lambda u: u[::-1, ::-1, ::2], BOX),
        (lambda u: u[[1, 0, 2]], BOX),
        (lambda u: np.roll(u, 1, 2), BOX),
        (lambda u: u[:, :1] + u, BOX),
        (lambda u: u.reshape(3, -1).reshape(u.shape), BOX),
        (lambda u: np.moveaxis(np.moveaxis(u, 0, -1), -1, 0), BOX),
        (lambda u: u[0].T, (5, 4, 3)),
        (lambda u: 2 * copy.deepcopy(u.transpose(0, 2, 3, 1)), (4, 5, 3)),
        (lambda u: np.rot90(u, axes=(1, 2)), (4, 3, 5)),
        (lambda u: u + u.swapaxes(1, 2), None),
        (lambda u: u[:, :4], None),
        (lambda u: u[:, ::3], None),
        (lambda u: u[:, :4].repeat(2, axis=1), None),
        (lambda u: u[..., [0, 1, 2, 3]], None),
        (lambda u: u.reshape(3, 4, 16, 8), None),
        (lambda u: u.sum(axis=1), None),
        (lambda u: u.T, None),
        (lambda u: np.tile(u, 2), None),
        (lambda u: np.insert(u, 0, 0, axis=1), None),
        (lambda u: np.pad(u, 1), None),
    ],
)
def test_a_field_has_its_own_box_or_none(u, change, box):
    assert getattr(change(eddykit.Field(u, box=BOX)), "box", None) == box


def said(call, *inputs, **flags):
    with warnings.catch_warnings(record=True, action="always") as caught:
        call(*inputs, **flags)
    return " ".join(str(warning.message) for warning in caught)


def test_an_array_that_has_lost_its_box_is_refused(u):
    for twice in [np.tile(eddykit.Field(u[0], box=box), 2) for box in [BOX, 2 * np.pi]]:
        for lost in [twice, pickle.loads(pickle.dumps(twice))]:
            for use in [eddykit.spectrum, eddykit.plot, lambda it: eddykit.save("u.npy", it)]:
                with pytest.raises(eddykit.Error, match="box is not known"):
                    use(lost)
        assert not said(eddykit.spectrum, twice, box=(3, 4, 10))


def test_a_field_gets_the_checks_of_a_plain_array(u):
    closed = eddykit.Field(np.pad(u, [(0, 0), *[(0, 1)] * 3], "wrap"), nu=0.1, box=1)
    piece = eddykit.Field(eddykit.tg_init(n=16)[:, :6, :6, :6], time=1, box=2)
    for field, words in [(closed, "repeats its periodic end"), (piece, "not periodic")]:
        eddykit.save("u.npy", field)
        for source in [field, "u.npy"]:
            with pytest.raises(eddykit.Error, match=words):
                eddykit.field_filter(source, n=4)
        assert not said(eddykit.field_filter, field, n=4, keep_endpoint=True)
    assert not said(eddykit.energy, closed, drop_endpoint=True)
    assert not said(eddykit.energy, eddykit.Field(u, nu=0.1))


@pytest.mark.filterwarnings("ignore:.*under-resolved")
def test_a_field_with_no_box_gains_none(u):
    scalar = eddykit.Field(u[0], time=1)
    result = eddykit.run(eddykit.Field(u, nu=0.1, box=1), steps=0, scalar=scalar)
    assert distance(result.scalar, u[0]) < 1e-14
    eddykit.save("s.npy", [scalar, eddykit.Field(u[0], box=2 * np.pi), scalar, scalar])
    assert [it.box for it in eddykit.load_all("s.npy")] == [None, (2 * np.pi,) * 3, None, None]
    assert json.loads(Path("s.npy.json").read_text())["fields"][1]["command"]


@pytest.mark.filterwarnings("ignore:.*under-resolved")
def test_a_full_tensor_is_not_three_vectors(u):
    tensor = 0.01 * u[:, None] * u
    eddykit.save("t.npy", tensor, time=1)
    assert (np.load("t.npy") == oracle.packed(tensor)).all()
    assert (eddykit.field_filter(tensor, n=4) == eddykit.field_filter("t.npy", n=4)).all()
    assert len(eddykit.field_filter(np.array([u, 2 * u, 3 * u]), n=4)) == 3
    plain, field = (
        eddykit.run(u, nu=0.1, steps=1, variance=it).velocity
        for it in [tensor, eddykit.Field(tensor, time=0)]
    )
    assert distance(field, plain) < 1e-14

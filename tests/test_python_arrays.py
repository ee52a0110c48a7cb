"""Arrays of other libraries, and the box of a Field, against what a plain array gives."""

import copy
import json
import operator
import pickle
import warnings
from collections import deque
from pathlib import Path

import h5py
import numpy as np
import pytest
import xarray

import eddykit
import oracle
from conftest import distance

pytestmark = pytest.mark.usefixtures("here")
BOX = (3.0, 4.0, 5.0)
AXES = (-3, -2, -1)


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
        (lambda u: eddykit.Field([u[0], u[1], u[2]]), BOX),
        (lambda u: eddykit.Field([u[0], u[1].T, u[2]]), None),
        (lambda u: np.stack([u[0], 0 * u[1], np.asarray(u[2])]), BOX),
        (lambda u: np.stack(deque(u)), BOX),
        (lambda u: np.concatenate([u, u]), BOX),
        (lambda u: np.tile(u[0], (3, 1, 1, 1)), BOX),
        (lambda u: np.take(u, [1, 0, 2], axis=0), BOX),
        (lambda u: np.where(u > 0, u, other(u)), None),
        (lambda u: np.where(np.ones(u.shape), 0, u), BOX),
        (lambda u: np.gradient(u, axis=(1, 2))[1], BOX),
        (lambda u: np.split(u, 2, axis=1)[0], None),
        (lambda u: np.broadcast_arrays(u[0].T, np.asarray(u))[0], (5, 4, 3)),
        (lambda u: np.flip(u, 2).astype("f4").round(2), BOX),
        (lambda u: pickle.loads(pickle.dumps(u.swapaxes(1, 3))), (5, 4, 3)),
        (lambda u: np.ascontiguousarray(u[0]) * u[0].T.copy(), (5, 4, 3)),
        (lambda u: np.cross(u, u[::-1], axis=0), BOX),
        (lambda u: np.linalg.norm(u, axis=0), BOX),
        (lambda u: np.einsum("cxyz->czyx", u), (5, 4, 3)),
        (lambda u: np.einsum("ij,jxyz->ixyz", np.eye(3), u), BOX),
        (lambda u: np.einsum("i...,j...->ij...", u, u), BOX),
        (lambda u: np.einsum("ij,jxyz->izyx", np.eye(3), u), None),
        (lambda u: np.tensordot(np.eye(3), u, 1), BOX),
        (lambda u: np.tensordot(u, np.eye(8), (1, 0)), None),
        (lambda u: np.dot(np.eye(8), u[0]), None),
        (lambda u: u[0, :, np.arange(8)], None),
        (lambda u: u.take(np.arange(8) // 2, axis=1), None),
        (lambda u: np.fft.ifftn(np.fft.fftn(u, axes=AXES), axes=AXES).real, BOX),
        (lambda u: np.fft.irfftn(2 * np.fft.rfftn(u, axes=AXES)[0], (8, 8, 8), AXES), BOX),
        (lambda u: np.fft.ifft(np.fft.fft(u, 16)).real, None),
        (lambda u: operator.iadd(np.zeros(u.shape), u), BOX),
        (lambda u: operator.iadd(u.copy(), other(u)), None),
        (lambda u: np.multiply(u, 2, out=other(u)), BOX),
        (lambda u: np.concatenate([u[:1], u[1:]], out=other(u)), BOX),
        (lambda u: written(u.copy(), 0, u[1]), BOX),
        (lambda u: written(u.copy(), 0, u[0].T), None),
        (lambda u: (np.copyto(it := u.copy(), other(u)), it)[1], None),
        (lambda u: np.ma.masked_invalid(u).swapaxes(1, 2).filled(0), (4, 3, 5)),
        (lambda u: np.ma.masked_invalid(u).swapaxes(1, 2).copy(), (4, 3, 5)),
        (lambda u: np.ma.array(other(u)) + np.ma.array(u), None),
        (lambda u: other(u) + xarray.DataArray(u, dims=list("cxyz")), None),
        (lambda u: u + np.ma.zeros(u.shape), BOX),
        (lambda u: xarray.DataArray(u, dims=list("cxyz")).transpose("z", "c", "x", "y"), BOX),
        (lambda u: xarray.DataArray(u, dims=list("czyx")), (5, 4, 3)),
        (lambda u: xarray.DataArray(u, dims=list("cxyz")).isel(x=slice(4)), None),
    ],
)
def test_a_field_has_its_own_box_or_is_refused(u, change, box):
    assert saved_box(change(eddykit.Field(u, box=BOX))) == box


@pytest.mark.parametrize(
    "change, box",
    [
        (lambda u: np.moveaxis(np.stack(list(u), -1) @ np.eye(3), -1, 0), (1, 1, 1)),
        (lambda u: (np.eye(3) @ u.reshape(3, -1)).reshape(u.shape), (1, 1, 1)),
        (lambda u: np.einsum("ij,jxyz->izyx", np.eye(3), u), (1, 1, 1)),
        (np.ma.masked_invalid, (1, 1, 1)),
        (lambda u: u[:, :4].repeat(2, axis=1), None),
        (lambda u: np.tile(u[:, ::2], (1, 2, 1, 1)), None),
        (lambda u: np.tile(u, 2)[..., ::2], None),
        (lambda u: np.tile(u, 2)[..., ::2] + u, None),
        (lambda u: np.concatenate([u, u], 1)[:, ::2], None),
        (lambda u: np.pad(u[..., :6], [(0, 0)] * 3 + [(1, 1)]), None),
    ],
)
def test_a_cube_is_kept_in_any_order_but_not_once_it_is_cut(u, change, box):
    assert saved_box(change(eddykit.Field(u, box=1))) == box


def other(u):
    return eddykit.Field(np.array(u), box=1)


def written(target, key, values):
    target[key] = values
    return target


def saved_box(array, **flags):
    """None if it is refused. An array that is saved with no box would be read in (2π)³."""
    try:
        eddykit.save("u.npy", array, **flags)
    except eddykit.Error as error:
        assert "box is not known" in str(error) or "is not a field" in str(error)
        return None
    return next(eddykit.load_all("u.npy")).box or "(2π)³"


def labelled(u, box=BOX, dtype=float, **changes):
    points = [(np.arange(8) * side / 8).astype(dtype) for side in box]
    coordinates = dict(zip("xyz", points, strict=True)) | changes
    coordinates = {name: it for name, it in coordinates.items() if it is not None}
    return xarray.DataArray(u, coordinates, list("cxyz"))


def test_an_xarray_is_measured_in_the_box_of_its_coordinates(u):
    right = eddykit.spectrum(u, box=BOX)["k"]
    for array in [
        labelled(u),
        labelled(u, x=(np.arange(8) + 0.5) * 3 / 8 - 1, time=2.0),
        labelled(u).transpose("z", "x", "c", "y").expand_dims(time=[0.0]),
        labelled(u).to_dataset("c").to_dataarray(),
        labelled(eddykit.Field(u, box=BOX)),
    ]:
        assert saved_box(array) == BOX
        for flags in [{}, dict(axes="zyx", components="last")]:
            assert np.array_equal(eddykit.spectrum(array, **flags)["k"], right)
    odd = (2 * np.pi, 0.1, 1.234567)
    assert saved_box(labelled(u, odd, "f4")) == (*odd[:2], pytest.approx(odd[2], rel=3e-7))
    assert saved_box(labelled(u).isel(x=slice(4), y=slice(None, None, 2))) == (1.5, 4, 5)
    assert saved_box(labelled(u), box=7) == (7, 7, 7)
    assert saved_box(labelled(u, x=None, y=None, z=None)) == "(2π)³"


def test_unclear_coordinates_are_refused_unless_a_box_is_given(u):
    closed = np.concatenate([u[:, :7], u[:, :1]], 1)
    metres = {it: (it, np.arange(8.0), {"units": unit}) for it, unit in [("x", "m"), ("y", "km")]}
    for array, words in [
        (labelled(u, x=np.arange(8.0) ** 2), "x coordinates that are not evenly spaced"),
        (labelled(u).isel(y=slice(None, None, -1)), "y coordinates that do not rise"),
        (labelled(u, z=None), "none called z"),
        (labelled(u, z=np.arange(8)), "may be indices"),
        (labelled(u, x=np.arange(8, dtype="f4") + 1e6), "too large"),
        (labelled(u, **metres), "different units"),
        (labelled(u).rename(x="lon", y="lat"), "not called x, y and z"),
        (labelled(closed), "both ends of x"),
        (labelled(eddykit.Field(u, box=1)), "mixed with one in the box 1 × 1 × 1"),
    ]:
        for use in [eddykit.energy, eddykit.flow, eddykit.plot]:
            with pytest.raises(eddykit.Error, match=f"{words}.*box="):
                use(array)
        assert saved_box(array, box=7) == (7, 7, 7)
    given = eddykit.energy(labelled(u, z=None), box=BOX, components="last")
    assert given["enstrophy"] == eddykit.energy(u, box=BOX)["enstrophy"]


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

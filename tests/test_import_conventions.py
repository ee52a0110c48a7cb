"""field-import, on units, on directions that point down, and on MATLAB's classes."""

import h5py
import numpy as np
import pytest
import scipy.io

import eddykit
from foreign import BOX
from test_import import convert, needs_insisting
from test_import_meaning import CENTRED, XYZ, U, flow, imports, netcdf, points, refuses, uvw

pytestmark = pytest.mark.usefixtures("here")
GIVEN_BOX = f"--box {BOX[0]},4,3"


def axes(units="", size=1):
    return {a: ([a], line / size, {"units": units}) for a, line in XYZ.items()}


def number(name, value, units):
    return {name: (["one"], [value], {"units": units})}


def save(variables, **attributes):
    return netcdf(variables, {}, classic=2, **attributes)


@pytest.mark.parametrize(
    "length, metres, speed, size",
    [
        ("km", 1e3, "m s-1", 1),
        ("Meters", 1, "cm/s", 0.01),
        ("mm", 1e-3, "ms-1", 1),
        ("kilometres", 1e3, "km h**-1", 1 / 3.6),
        ("ft", 0.3048, "knots", 1852 / 3600),
        ("µm", 1e-6, "m.s^-1", 1),
        ("KM", 1e3, "meters per second", 1),
    ],
)
def test_units_that_differ_become_si(length, metres, speed, size):
    variables = axes(length.encode(), metres) | uvw(U / size, units=speed)
    variables |= number("nu", 2.0, "cm2 s-1") | number("time", 1.5, "hours since 2000-01-01 00:00")
    got = imports(save(variables, Lx=1.0, Ly=1.0, Lz=1.0), U, 1e-14)
    assert [*got.box, got.nu, got.time] == pytest.approx([*BOX, 2e-4, 5400])


def test_each_array_has_its_own_unit():
    variables = axes("m") | {"x": axes("km", 1e3)["x"]} | uvw(U, units="m/s")
    variables["w"] = uvw(1e3 * U, units="mm/s")["w"]
    assert imports(save(variables), U, 1e-14).box == pytest.approx(BOX)
    sides = {f"L{a}": np.float64(side / 1e3) for a, side in zip("xyz", BOX, strict=True)}
    sides |= {f"{key}_units": "km" for key in sides}
    assert imports(save(uvw(U, units="m/s"), **sides), U).box == pytest.approx(BOX)


def test_a_file_that_keeps_to_one_unit_of_length_stays_in_it():
    for length in ["cm", ""]:
        variables = axes(length) | uvw(U, units="cm s-1") | number("t", 1.5, "ms")
        got = imports(save(variables | number("nu", 1e-6, "m^2/s")), U)
        assert [*got.box, got.nu, got.time] == pytest.approx([*BOX, 0.01, 0.0015])


@pytest.mark.parametrize(
    "variables, message, remedy",
    [
        (axes("degrees_east"), "x is in 'degrees_east'", GIVEN_BOX),
        (axes("hPa"), "unit of length", GIVEN_BOX),
        (axes("m**9**9**9"), "unit of length", GIVEN_BOX),
        (number("time", 1.5, "months since 2000-01"), "unit of time", "--t0 0 --index 0"),
        (number("viscosity", 1e-3, "Pa s"), "unit of viscosity", "--nu 1"),
        (axes("km", 1e3) | number("nu", 1.0, ""), "nu has no unit", "--re 1"),
        (axes() | uvw(3.6 * U, units="km/h"), "x has no unit", GIVEN_BOX),
        (axes("km") | uvw(U), "u has no unit", "--insist"),
        ({"w": uvw(U, units="Pa s-1")["w"]}, "unit of velocity", "--insist"),
        (axes() | uvw(U) | number("nu", 1.0, "cSt"), "the rest has no unit", "--nu 1"),
    ],
)
def test_a_unit_that_cannot_be_converted_is_refused(variables, message, remedy):
    refuses(save(axes("m") | uvw(U, units="m/s") | variables), message)
    assert abs(convert(f"a.nc {remedy}")[0] - U).max() < 1e-14


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize(
    "z, w, z_sign, w_sign",
    [
        ({"positive": "down"}, {"standard_name": "upward_sea_water_velocity"}, -1, 1),
        ({"positive": "DOWN"}, {"positive": "down"}, -1, -1),
        ({"standard_name": "depth"}, {"long_name": "Downward velocity"}, -1, -1),
        ({"positive": "up"}, {"standard_name": "downward_air_velocity"}, 1, -1),
        ({"positive": "up"}, {}, 1, 1),
    ],
)
def test_what_points_down_is_turned_up(z, w, z_sign, w_sign, order):
    variables = axes() | uvw(U[..., ::order]) | {"z": (["z"], z_sign * XYZ["z"][::order], z)}
    variables["w"] = (list("xyz"), w_sign * U[2, ..., ::order], w)
    assert imports(save(variables), U).box == pytest.approx(BOX)


def test_a_depth_needs_the_direction_of_w():
    variables = axes() | uvw(U[..., ::-1]) | {"z": (["z"], XYZ["z"], {"positive": "down"})}
    assert (needs_insisting(save(variables), "z is positive down") == U).all()


def test_an_offset_is_turned_with_its_axis():
    variables = axes() | {"z": (["z"], XYZ["z"], {"positive": "down"})}
    for i, name in enumerate("uvw"):
        at = 0.5 + 0.5 * np.eye(3)[i]
        values = flow(points([*at[:2], 1 - at[2]]))[i, ..., ::-1]
        variables[name] = (list("xyz"), values, {"offset": at, "positive": "up"})
    imports(save(variables), CENTRED, 1e-12)


def save_matlab_73(**entries):
    """Each entry is the numbers as MATLAB indexes them, a class, and other attributes."""
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        for name, (values, kind, about) in entries.items():
            file[name] = np.transpose(values)
            file[name].attrs.update(about, MATLAB_class=np.bytes_(kind))
    with open("a.mat", "r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


@pytest.mark.parametrize(
    "entry",
    [
        (np.array([[53]], "u2"), "char", {}),
        (np.array([[1]], "u1"), "logical", {}),
        (np.array([[7]], "u4"), "datetime", {}),
        (np.array([[(1, 2)]], [("real", "f8"), ("imag", "f8")]), "double", {}),
        (np.array([0, 0], "u8"), "double", {"MATLAB_empty": 1}),
    ],
)
def test_only_real_numbers_of_matlab_are_a_time_or_a_viscosity(entry):
    series = np.array([U] * entry[0].size)
    # A cell keeps its contents under #refs#.
    others = {"#refs#/a": (U, "double", {}), "mask": (np.uint8(U > 0), "logical", {})}
    save_matlab_73(flow=(series, "double", {}), t=entry, nu=entry, **others)
    got = imports(f"a.mat {GIVEN_BOX}", U)
    assert (got.time, got.nu) == (None, None)


def test_a_struct_is_read_in_either_version_of_matlab():
    members = dict(zip("uvw", U, strict=True)) | {"t": np.array([[2.0]])}
    scipy.io.savemat("b.mat", {"run": members | {"nu": True, "note": "hi"}})
    save_matlab_73(**{f"run/{name}": (values, "double", {}) for name, values in members.items()})
    for name in ["a.mat", "b.mat"]:
        got = imports(f"{name} {GIVEN_BOX}", U)
        assert (got.time, got.nu) == (2, None)


def test_a_stream_has_one_viscosity():
    eddykit.save("u.npy", [eddykit.Field(U, 0, nu, BOX) for nu in [1, 2]])
    refuses("u.npy", "different viscosities")
    assert imports("u.npy --nu 3", U).nu == 3

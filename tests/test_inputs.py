"""Fields as NumPy users save them, and fields that are not what they claim."""

import itertools

import numpy as np
import pytest

from conftest import distance
from oracle import Box


def forms(folder, array):
    """Saves each form in turn as `f`, and gives its flags and its precision."""
    last = np.moveaxis(array, 0, -1)
    closed = np.pad(array, [(0, 0)] + [(0, 1)] * 3, "wrap")
    plain = [
        (array.astype(">f8"), ""),
        (np.asfortranarray(last), ""),
        (array[None], ""),
    ]
    plain += [
        (array.transpose(0, 2, 3, 1), "--axes yzx"),
        (closed, "--drop-endpoint"),
        (last.astype("f4"), ""),
    ]
    writers = [
        (lambda file, form=form: np.save(file, form), flags, form.dtype) for form, flags in plain
    ]
    writers += [
        (lambda file: np.lib.format.write_array(file, array, version=(3, 0)), "", array.dtype),
        (lambda file: np.savez(file, anything=array), "", array.dtype),
    ]
    if len(array) == 3:
        named = dict(zip("uvw", array, strict=True))
        writers.append((lambda file: np.savez_compressed(file, **named), "", array.dtype))
    for write, flags, dtype in writers:
        with open(folder / "f", "wb") as file:
            write(file)
        yield flags, 1e-5 if dtype == "f4" else 1e-13


@pytest.mark.parametrize(
    "tool",
    [
        "les-step --nu 0.01 --steps 1",
        "var-tensor --model spatial",
        "field-filter --filter box",
        "field-export --quantity q",
        "field-stats",
    ],
)
def test_every_form_gives_the_same_field(sh, turbulence, tool):
    expected = sh.field(f"{tool} <u.npy")
    for flags, tolerance in forms(sh.folder, turbulence):
        assert distance(sh.field(f"{tool} f {flags}"), expected) < tolerance
        assert "removed" not in sh.said


@pytest.mark.parametrize(
    ("tool", "column"), [("energy", "enstrophy"), ("spectrum", "energy"), ("germano", "cs2_raw")]
)
def test_every_form_gives_the_same_table(sh, turbulence, tool, column):
    expected = sh.table(f"{tool} u.npy")[column]
    for flags, tolerance in forms(sh.folder, turbulence):
        assert distance(sh.table(f"cat f | {tool} {flags}")[column], expected) < tolerance


def test_every_form_gives_the_same_tensor(sh, turbulence):
    tensor = sh.field("var-tensor u.npy --model spatial --gain 0.1 | tee a.npy")
    expected = sh.field("les-step u.npy --variance a.npy --steps 1")
    (sh.folder / "velocity").mkdir()
    for (flags, tolerance), _ in zip(
        forms(sh.folder, tensor), forms(sh.folder / "velocity", turbulence), strict=False
    ):
        assert (
            distance(
                sh.field(f"les-step velocity/f --nu 0.01 --variance f --steps 1 {flags}"), expected
            )
            < tolerance
        )


@pytest.mark.parametrize("order", list(itertools.permutations(range(3)))[1:])
def test_the_right_axes_are_named(sh, order):
    box = Box((8, 10, 12), (5.0, 6.0, 7.0))
    w, name = box.random(), "".join("xyz"[axis] for axis in order)
    sh.save("w.npy", w.transpose(0, *np.add(order, 1)))
    command = f"les-step w.npy {box.flags} --nu 0.1 --steps 0"
    sh.fails(command, f"--axes {name}", "--project")
    sh.fails(f"{command} --axes {name[1:]}{name[0]}", f"--axes {name}")
    assert distance(sh.field(f"{command} --axes {name}"), w) < 1e-14
    sh.fails(f"germano w.npy {box.flags}", f"--axes {name}")


def test_what_is_removed_is_reported(sh):
    box = Box((8, 8, 8))
    w = box.random()
    gradient, nyquist = box.gradient(box.random(1)[0]), np.cos(4 * box.x[::-1])
    for part, share, words in [
        (gradient, 0.1, "divergence removed 10.000 %"),
        (nyquist, 1e-9, "band limit removed 0.000 % (1.0e-9)"),
    ]:
        sh.save(
            "w.npy",
            np.sqrt(1 - share**2) * w + share * part * np.linalg.norm(w) / np.linalg.norm(part),
        )
        assert (
            distance(sh.field("les-step w.npy --nu 1 --steps 0"), np.sqrt(1 - share**2) * w) < 1e-14
        )
        assert words in sh.said
    sh.save("w.npy", w + gradient)
    sh.fails("les-step w.npy --nu 1 --steps 0", "no other --axes order", "--project")
    assert distance(sh.field("les-step w.npy --nu 1 --steps 0 --project"), w) < 1e-14


def test_a_repeated_end_point_and_a_nan_are_refused(sh, turbulence):
    sh.save("closed.npy", np.pad(turbulence, [(0, 0)] + [(0, 1)] * 3, "wrap"))
    turbulence[2, 3, 4, 5] = np.nan
    sh.save("hole.npy", turbulence)
    for tool in [
        "les-step --nu 1 --steps 1",
        "energy",
        "spectrum",
        "germano",
        "var-tensor --model spatial",
    ]:
        sh.fails(f"{tool} closed.npy", "--drop-endpoint")
        sh.fails(f"{tool} hole.npy", "NaN", "2, 3, 4, 5")


def test_a_bad_tensor_is_refused(sh, turbulence):
    tensor = np.zeros((6, 12, 16, 10))
    tensor[:3], tensor[3:, 7, 8, 9] = 1, -0.6
    sh.save("a.npy", tensor)
    sh.fails("les-step u.npy --variance a.npy --steps 1", "positive semi-definite", "[7, 8, 9]")
    sh.save("a.npy", tensor[:, :8])
    sh.fails("les-step u.npy --variance a.npy --steps 1", "8×16×10", "12×16×10")
    sh("var-tensor u.npy --box 6 --model spatial -o other.npy")
    sh.fails("les-step u.npy --variance other.npy --steps 1", "box [6.0, 6.0, 6.0]")


def test_a_header_beyond_the_machine_is_refused_from_a_pipe(sh):
    with open(sh.folder / "huge.npy", "wb") as file:
        np.lib.format.write_array_header_1_0(
            file, {"descr": "<f8", "fortran_order": False, "shape": (3, 8192, 8192, 8192)}
        )
    for tool in ["les-step --nu 1 --steps 1", "energy", "field-stats"]:
        sh.fails(f"cat huge.npy | {tool}", "TiB of memory")

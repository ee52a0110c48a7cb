"""Pipes that carry the time, the viscosity and the box, and a field at every step."""

import io
import json

import numpy as np
import pytest

import eddykit
from conftest import TOOLS, distance, parse_arrays, parse_table

START = "hit-init --n 8 --box 1,2,1.5 | les-step --nu 0.01 --t-end 0.2"
WRITERS = {
    "tg-init": "--n 8",
    "hit-init": "--n 8",
    "channel-init": f"--n 8,17,8 --re 2800 --box {2 * np.pi},2,3",
    "noise-modes": "--n 8 --band 1,1 --gamma 1",
    "les-step": "u.npy --steps 1",
    "les-adjoint": "u.npy --cotangent u.npy --dt 0.01 --steps 1",
    "var-tensor": "u.npy --model spatial",
    "field-filter": "u.npy --filter box",
    "field-export": "u.npy --quantity q",
    "field-stats": "u.npy u.npy",
    "les-ensemble": "u.npy --members 1 --folder runs --duration 0.1 --every 0.1 --perturb 0.1",
}


def tag_of(data):
    header = data[10 : 10 + int.from_bytes(data[8:10], "little")]
    assert (10 + len(header)) % 64 == 0 and header.endswith(b"\n")
    return json.loads(header.partition(b"#")[2] or "null")


def tagged(comment):
    text = f"{{'descr': '<f8', 'fortran_order': False, 'shape': (3, 4, 4, 4), }} # {comment}\n"
    return b"\x93NUMPY\1\0" + len(text).to_bytes(2, "little") + text.encode() + bytes(8 * 192)


def test_a_pipeline_gives_what_files_do(sh):
    table = sh.table(f"{START} | field-filter --n 12 | les-step --duration 0.1 | energy")
    sh(
        f"{START} -o a.npy; field-filter a.npy --n 12 -o b.npy; les-step b.npy --duration 0.1 -o c.npy"
    )
    expected = sh.table("energy c.npy")
    assert np.isclose(table["t"], 0.3) and table["eps_s"] == expected["eps_s"] > 0
    assert tag_of(sh(START)) == {"time": 0.2, "viscosity": 0.01, "box": [1, 2, 1.5], "eps_sgs": 0}


def test_every_tool_that_writes_fields_has_the_flag(sh):
    writes = {tool for tool in TOOLS if b"--precision <" in sh(f"{tool} --help")} - {"les-bench"}
    assert writes == set(WRITERS)


@pytest.mark.parametrize("tool", WRITERS)
def test_only_a_stream_is_tagged_and_only_if_it_has_something_to_say(sh, turbulence, tool):
    command = f"{tool} {WRITERS[tool]}"
    plain, with_tag = sh(f"{command} --no-tag"), sh(f"{command} --tag")
    is_channel = tool == "channel-init"
    has_facts = is_channel or ("u.npy" in command and tool != "les-adjoint")
    assert sh(command) == (with_tag if has_facts else plain)
    box = [2 * np.pi, 2, 3] if is_channel else [2 * np.pi] * 3
    assert tag_of(plain) is None and tag_of(with_tag)["box"] == box
    assert np.array_equal(parse_arrays(plain), parse_arrays(with_tag))
    assert sh(f"{command} --tag -o f.npy; cat f.npy") == plain
    assert "--tag has no effect" in sh.said


def test_flags_win_over_a_tag_and_a_tag_over_a_sidecar(sh):
    sh(f"{START} -o u.npy; {START} >v.npy; les-step v.npy --t0 5 --steps 0 >u.npy")
    assert sh.table("energy u.npy")["t"] == 5 and not sh.said
    flags = "--t0 7 --nu 1 --box 2,4,3"
    got, expected = sh.table(f"energy u.npy {flags}"), sh.table("energy u.npy")
    assert got["t"] == 7 and np.isclose(got["eps_s"], 25 * expected["eps_s"])


def test_a_tag_never_reaches_a_closure(sh):
    sh(f"{START} | les-step --steps 1 --closure-kind force --closure-cmd 'tee seen.npy'")
    assert tag_of(sh.read("seen.npy")) is None


@pytest.mark.parametrize(
    "comment",
    [
        '{"time": 9',
        '"time": 9}',
        '{"time": "9"}',
        '{"time": NaN}',
        '{"time": true}',
        '{"tmie": 9}',
        '{"viscosity": -1}',
        '{"box": [1, 2]}',
        '{"box": [1, 0, 1]}',
        '{"box": 1}',
        '{"seed": -1}',
        "[1, 2, null]",
        "[" * 5000,
        "",
    ],
    ids=lambda comment: comment[:20],
)
def test_a_damaged_tag_is_refused_by_both_readers(sh, comment):
    (sh.folder / "u.npy").write_bytes(tagged(comment))
    sh.fails("spectrum u.npy -o /dev/null", "u.npy", "tag", "damaged", "write the field again")
    with pytest.raises(eddykit.Error, match="the tag .* is damaged"):
        eddykit.load(sh.folder / "u.npy")


def test_python_reads_tags(sh):
    data = sh(f"{START} | tee u.npy")
    path = sh.folder / "u.npy"
    for field in [
        eddykit.load(path),
        eddykit.load(path, mmap=False),
        eddykit.load(io.BytesIO(data)),
    ]:
        assert (field.time, field.nu, field.box) == (0.2, 0.01, (1, 2, 1.5))
        assert np.array_equal(field, np.load(path))
    partial = eddykit.load(io.BytesIO(tagged('{"time": 3}')))
    assert (partial.time, partial.nu, partial.box) == (3, None, None)


@pytest.mark.parametrize("scheme", ["", "--scheme wavelet", "--scheme wavelet --degree 2"])
def test_every_step_is_streamed_and_measures_as_the_history_does(sh, turbulence, scheme):
    run = f"les-step u.npy --model temporal {scheme} --duration 0.8"
    history = sh.history(run)
    table = sh.table(f"{run} --snapshots - --every step -o /dev/null | energy {scheme}")
    assert len(table["t"]) > 4 and np.array_equal(table["t"], history["t"])
    for name in ["energy", "enstrophy", "eps_s"]:
        assert distance(table[name], history[name]) < 1e-14


def test_a_folder_and_a_stream_each_take_their_own_times(sh, turbulence):
    run = "les-step u.npy --t-end 1 --at 0.6,0.9 --history h.csv -o /dev/null --tag"
    table = sh.table(f"{run} --snapshots - --every step --snapshots few | energy")
    assert np.array_equal(table["t"], parse_table(sh.read("h.csv").decode())["t"])
    assert list(sh.table("energy few/*.npy")["t"]) == [0.6, 0.9]
    both = sh.table(f"{run} --snapshots - --every 0.25 | energy")
    assert list(both["t"]) == [0.5, 0.6, 0.75, 0.9, 1]


def test_python_iterates_over_every_step(here, turbulence):
    running = eddykit.snapshots("u.npy", steps=3, every="step", model="wale")
    assert [u.time for u in running] == list(running.result.history["t"])

"""No output destroys another file, and one that fails does not take the others with it."""

import os
import re
import shutil
from xml.etree import ElementTree

import pytest

from conftest import parse_table
from test_long_runs import ENDLESS, wait_for

RUN = "les-step u.npy --steps 2"


def contents(sh):
    return {path: path.read_bytes() for path in sh.folder.rglob("*") if path.is_file()}


CLASHES = [
    f"{RUN} --history here/u.npy",
    f"{RUN} --history hard",
    f"{RUN} --history u.npy.json",
    f"{RUN} --checkpoint link",
    f"{RUN} --scalar s.npy --scalar-output ./u.npy",
    f"{RUN} --scalar s.npy -o s.npy",
    f"{RUN} -o v.npy --history v.npy.json",
    f"{RUN} -o v.npy --history v.npy.partial",
    f"{RUN} -o v.npy --history dangling",
    f"{RUN} --history /dev/stdout",
    f"{RUN} --history h.csv >>h.csv",
    f"{RUN} >>u.npy",
    "les-step --steps 2 --nu 1 --history u.npy <u.npy",
    "les-step w.partial --steps 2 --nu 1 -o w",
    "les-step --resume c.npz --steps 1 -o here/c.npz",
    "les-step --resume c.npz --steps 1 --checkpoint d.npz --history c.npz",
    "field-stats u.npy --variance link",
    "field-stats u.npy -o v.npy --variance here/v.npy",
    "field-export w-0000.vti -o w.pvd",
    "energy u.npy -o u.npy.json",
    "spectrum w.partial -o w",
    "germano u.npy >>hard",
    "var-tensor w.partial --model spatial -o w",
    "field-filter w.partial --n 8 -o w",
    "noise-modes u.npy w.partial --tau 1 -o w",
    "hit-init --n 8 --spectrum h.csv --columns 2,4 -o here/h.csv",
    "les-score --reference h.csv -o h.csv <hard.csv",
]


@pytest.mark.parametrize("command", CLASHES)
def test_an_output_never_replaces_an_input_or_another_output(sh, turbulence, command):
    sh(f"{RUN} --history h.csv --checkpoint c.npz; field-export u.npy --quantity q -o s.npy")
    sh("ln -s . here; ln -s u.npy link; ln -s v.npy dangling; ln u.npy hard; ln h.csv hard.csv")
    sh("cp u.npy w.partial; cp u.npy w-0000.vti")
    before = contents(sh)
    sh.fails(command)
    assert re.search("would be lost|two outputs", sh.said) and contents(sh) == before


def test_a_result_may_take_the_place_of_what_it_continues(sh, turbulence):
    sh("field-export u.npy --quantity q -o s.npy")
    run = f"{RUN} --scalar s.npy --model wale"
    expected = sh(f"{run} --scalar-output - --no-tag -o v.npy --checkpoint c.npz; cat v.npy")
    assert sh(f"{run} --scalar-output ./s.npy -o ./u.npy; cat s.npy u.npy") == expected
    sh("les-step --resume c.npz --steps 1 --checkpoint ./c.npz --scalar-output /dev/null")
    assert not sh.said
    assert sh.history("les-step --resume c.npz --steps 0")["step"][-1] == 3
    sh.fails("energy u.npy -o u.npy", "u.npy")
    assert sh.read("u.npy") == sh.read("v.npy")


def test_a_snapshot_never_replaces_an_input(sh, turbulence):
    sh("les-step u.npy --t-end 1 --snapshots s --every 0.25 -o /dev/null")
    start = "s/u-0000.750000.npy"
    before = sh.read(start)
    sh(f"les-step {start} --nu 0.3 --t-end 1 --insist --snapshots s --every 0.25 -o /dev/null")
    assert sh.read(start) == before and len(list(sh.folder.glob("s/*.npy"))) == 3
    end = sh(f"les-step {start} --t0 0.5 --t-end 0.75 --snapshots s --at 0.75 --insist --no-tag")
    assert sh.read(start) == before and sh.read("s/u-0000.7500000.npy") == end


def test_snapshots_at_nearly_one_time_get_a_file_each(sh, turbulence):
    sh("les-step u.npy --t-end 1 --snapshots s --at 0.6,0.6000000000001")
    assert sorted(sh.table("energy s/*.npy")["t"]) == [0.6, 0.6000000000001]


def test_a_device_is_told_by_what_it_is(sh, turbulence):
    sh(f"ln -s /dev/null bin; {RUN} -o bin --history bin --checkpoint bin")
    endless = "timeout 60 les-step u.npy --forcing 1 --steps 1000000000"
    assert sh(f"{endless} --history - -o bin | head -c 4") == b"step"
    run = "les-step u.npy --dt 1e-3 --steps 1000 --history -"
    sh(f"{run} --no-tag -o /dev/fd/3 3>v.npy | head -c 1; {run} -o w.npy")
    assert sh.read("v.npy") == sh.read("w.npy")


@pytest.mark.parametrize(
    "flags",
    [
        "--checkpoint c",
        "--history c",
        "--history h.csv",
        "--snapshots s --at 0.5",
        "-o v.npy",
    ],
)
def test_two_live_runs_cannot_share_an_output(sh, turbulence, flags):
    first = sh.start(f"{ENDLESS} --checkpoint c --history h.csv --snapshots s --at 0.5 -o v.npy")
    try:
        wait_for((sh.folder / "s/u-0000.500000.npy").exists)
        sh.fails(f"{RUN} -o /dev/null {flags}", "already being written")
    finally:
        first.terminate()
        first.communicate()
    sh(f"rm -r c s; {RUN} -o /dev/null {flags}")


def test_the_checkpoint_of_a_live_run_can_be_read(sh, turbulence):
    first = sh.start(f"{ENDLESS} --checkpoint c.npz --checkpoint-every 0 -o /dev/null")
    try:
        wait_for((sh.folder / "c.npz").exists)
        assert sh.field("les-step --resume c.npz --steps 1").shape == turbulence.shape
        assert "leaves it alone" in sh.said
    finally:
        first.terminate()
        first.communicate()


@pytest.mark.parametrize("broken", ["-o", "--scalar-output", "--history", "--checkpoint"])
def test_one_failed_write_loses_nothing_else(sh, turbulence, broken):
    names = {
        "-o": "v.npy",
        "--scalar-output": "t.npy",
        "--history": "h.csv",
        "--checkpoint": "c.npz",
    }
    run = f"{RUN} --scalar s.npy --checkpoint-every 0 " + " ".join(map(" ".join, names.items()))
    sh(f"field-export u.npy --quantity q -o s.npy; {run}")
    expected = {name: sh.read(name) for name in names.values()}
    sh(f"rm {' '.join(expected)}; {run} {broken} /dev/full", status=1)
    assert "/dev/full: writing failed" in sh.said.splitlines()[-1]
    del expected[names[broken]]
    if expected.pop("c.npz", None):
        expected["again.npy"] = sh(f"{RUN} --no-tag")
        sh("les-step --resume c.npz --steps 0 -o again.npy")
    assert {name: sh.read(name) for name in expected} == expected


def test_a_failed_snapshot_does_not_end_the_run(sh, turbulence):
    run = "les-step u.npy --t-end 1 --every 0.25 --insist --snapshots"
    assert sh(f"mkdir -p s/u-0000.750000.npy; {run} s", status=1) == sh(f"{run} whole")
    assert sh.read("s/u-0001.000000.npy") == sh.read("whole/u-0001.000000.npy")


def test_a_result_that_cannot_be_written_is_saved_as_a_checkpoint(sh, turbulence):
    sh.fails(f"{RUN} -o /dev/full", "--resume les-step-", status=1)
    assert sh("les-step --resume les-step-*.npz --steps 0") == sh(RUN)


def test_the_other_tools_keep_what_they_can(sh, turbulence):
    sh("field-stats u.npy --variance /dev/full -o mean.npy", status=1)
    sh("field-stats u.npy --variance variance.npy -o /dev/full", status=1)
    assert (sh.load("mean.npy") == turbulence).all() and not sh.load("variance.npy").any()
    sh("field-export u.npy missing.npy -o flow.pvd", status=2)
    assert len(ElementTree.parse(sh.folder / "flow.pvd").findall(".//DataSet")) == 1


def test_a_run_that_cannot_fit_on_the_disk_is_refused_before_it_steps(sh, turbulence):
    count = 2 * shutil.disk_usage(sh.folder).free // turbulence.nbytes
    run = f"timeout 60 les-step u.npy --duration {count} --every 1 --snapshots s --history h.csv"
    sh.fails(run, "--snapshots", "free")
    assert not os.listdir(sh.folder / "s") and "h.csv" not in sh.names()


def test_a_resumed_run_says_which_outputs_stop(sh, turbulence):
    outputs = "--snapshots s --every 0.25 --history h.csv --scalar-output t.npy"
    sh("field-export u.npy --quantity q -o q.npy")
    sh(f"les-step u.npy --model wale --scalar q.npy --t-end 1 {outputs} --checkpoint c.npz")
    before = contents(sh)
    sh("les-step --resume c.npz --t-end 1.5")
    assert " ".join(sorted(re.findall("had (.*), which stops", sh.said))) == (
        "--history h.csv --scalar-output t.npy --snapshots s --every 0.25"
    )
    assert contents(sh) == before
    sh(f"les-step --resume c.npz --t-end 1.5 {outputs}")
    assert not sh.said and list(sh.table("energy s/u-*.npy")["t"]) == [0.5, 0.75, 1, 1.25, 1.5]


@pytest.mark.parametrize("span", ["--t0 1 --steps 1", "--t0 0 --t-end 1"])
def test_an_interval_below_the_round_off_of_the_time_is_refused(sh, turbulence, span):
    sh.fails(f"les-step u.npy {span} --snapshots - --every 1e-300 -o /dev/null", "--every step")


def test_two_runs_never_share_a_folder_of_snapshots(sh, turbulence):
    run = "les-step u.npy --model wale --t-end 1 --every 0.25"
    sh(f"{run} --snapshots first; {run} --cs 0.2 --snapshots second --checkpoint c.npz")
    before = sh("cat first/*")
    for other in [f"{run} --nu 0.02", "les-step --resume c.npz --steps 0 --every 1"]:
        sh.fails(f"{other} --snapshots first", "first holds snapshots of another run")
    sh(f"{run} --snapshots first")
    assert not sh.said and sh("cat first/*") == before
    sh("les-step first/u-0001.000000.npy --t-end 1.5 --every 0.25 --model wale --snapshots first")
    assert list(sh.table("energy first/*.npy")["t"]) == [0.5, 0.75, 1, 1.25, 1.5]


def test_a_label_is_never_a_formula(sh, turbulence):
    sh(f"{RUN} --history h.csv; cp h.csv @home.csv")
    score = "les-score --reference h.csv"
    for label, cell in [("=1+1", "'=1+1"), ("+cs", "'+cs"), ("-2+3", "'-2+3"), ("-2", "-2")]:
        assert sh.table(f"{score} h.csv --label={label}")["run"] == cell
    assert parse_table(sh(f"{score} @home.csv").decode())["run"] == "'@home"


@pytest.mark.parametrize("mark", ["\t", "\n", "\x01"])
def test_a_series_finds_its_images_whatever_its_name(sh, turbulence, mark):
    sh(f"field-export u.npy -o 'a{mark}b.pvd'")
    entry = ElementTree.parse(sh.folder / f"a{mark}b.pvd").find(".//DataSet")
    assert sh.read(entry.get("file")).startswith(b"<?xml")

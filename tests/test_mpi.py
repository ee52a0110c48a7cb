"""The MPI build against the plain one. `make test-mpi` runs these."""

import json
import os
import re
import signal
import subprocess
import sys

import numpy as np
import pytest

from conftest import MODELS, ROOT, distance, parse_table
from test_channel_tools import WALLS, channel
from test_long_runs import wait_for

sys.path.append(str(ROOT / "scripts"))
from bench.timers import mpirun  # noqa: E402

MPI_BIN = ROOT / "target/mpi/release"


def on(ranks):
    """Ranks that wait must give way, since there may be more of them than cores."""
    return f"{' '.join(mpirun(ranks))} --timeout 300 --quiet --bind-to none --mca mpi_yield_when_idle 1 {MPI_BIN}"


def assert_same_table(got, expected):
    assert list(got) == list(expected)
    for name in expected:
        assert np.allclose(got[name], expected[name], rtol=1e-12, atol=1e-15, equal_nan=True), name


@pytest.mark.parametrize("n", ["16,12,14", "13,15,11"])
def test_any_number_of_ranks_matches_the_plain_build(sh, n):
    sh(f"hit-init --n {n} --peak 2 | les-step --nu 0.01 --t-end 0.5 -o u.npy")
    sh(
        "var-tensor u.npy --model spatial --gain 0.1 -o a.npy; field-export u.npy --quantity q -o s.npy"
    )
    runs = [f"--model {model}" for model in MODELS]
    runs += [
        "--model temporal --gain dynamic --forcing 0.1 --dealias 2/3",
        "--model spatial --precision f32 --drift raw",
        "--model dyn-smag+cusp --forcing 0.1 --scalar s.npy --dealias phase-shift",
    ]
    runs += ["--variance a.npy --scalar s.npy --bands 8"]
    runs += [
        f"--scheme staggered --model {it} --forcing 0.1" for it in ["dyn-smag", "spatial+clark"]
    ]
    runs += ["--stochastic --scalar s.npy --hold-energy", "--stochastic --linear-forcing 0.2"]
    runs += ["--model clark+blend --body-force u.npy --rotation 1,2,3 --tolerance 1e-5"]
    runs += ["--model spatial --test-filter wavelet"] if n == "16,12,14" else []
    for flags in runs:
        command = f"les-step u.npy {flags} --steps 4 --history h.csv -o v.npy"
        expected, history = (
            sh.field(f"{command}; cat v.npy"),
            parse_table(sh.read("h.csv").decode()),
        )
        for ranks in [1, 2, 3, 4]:
            sh(f"rm v.npy h.csv; {on(ranks)}/{command}")
            assert distance(sh.load("v.npy"), expected) < 1e-12, (flags, ranks)
            assert_same_table(parse_table(sh.read("h.csv").decode()), history)


@pytest.mark.parametrize("n", ["12,13,10", "9,6,4"])
def test_a_channel_has_the_same_bits_on_any_number_of_ranks(sh, n):
    sh(f"channel-init --n {n} --re 1000 -o u.npy")
    sh("var-tensor u.npy --model spatial --gain 0.1 -o a.npy")
    for flags in [
        "--pressure-gradient 0.1 --body-force u.npy --rotation 0.1,0.2,0.3 --model smagorinsky",
        "--model dyn-smag+clark --precision f32",
        "--model spatial+temporal --variance a.npy",
    ]:
        expected = sh(f"les-step u.npy {flags} --steps 5 --history h.csv --no-tag")
        for ranks in [2, 3, 4]:
            sh(f"{on(ranks)}/les-step u.npy {flags} --steps 2 --checkpoint c.npz -o v.npy")
            sh(f"{on(6 - ranks)}/les-step --resume c.npz --steps 3 --history g.csv -o v.npy")
            assert sh.read("v.npy") == expected and sh.read("g.csv") == sh.read("h.csv")
            sh("rm c.npz g.csv")


def test_ranks_with_one_plane_no_rows_threads_and_split_messages(sh):
    sh("hit-init --n 4,70,72 -o u.npy; hit-init --n 6,6,4 -o thin.npy")
    for command in [
        "les-step u.npy --model spatial --threads 2",
        "les-step thin.npy --model dyn-smag",
    ]:
        command += " --re 100 --steps 2"
        sh(f"EDDYKIT_MPI_MESSAGE_BYTES=1000 {on(4)}/{command} -o v.npy")
        assert sh.read("v.npy") == sh(f"{command} --no-tag")


def test_the_other_distributed_tools(sh, turbulence):
    sh(f"{on(3)}/tg-init --n 10 -o vortex.npy")
    assert sh.read("vortex.npy") == sh("tg-init --n 10")
    sh("energy vortex.npy")
    assert not sh.said
    for tool in ["spectrum --transfer", "energy"]:
        assert_same_table(sh.table(f"{on(3)}/{tool} u.npy"), sh.table(f"{tool} u.npy"))


def test_a_checkpoint_resumes_on_any_number_of_ranks(sh, turbulence):
    sh(f"{on(3)}/les-step u.npy --model temporal --steps 3 --checkpoint c.npz -o /dev/null")
    sh("les-step --resume c.npz --steps 3 --checkpoint c.npz -o /dev/null")
    sh(f"{on(2)}/les-step --resume c.npz --steps 3 --history h.csv -o v.npy")
    assert sh.read("v.npy") + sh.read("h.csv") == sh(
        "les-step u.npy --model temporal --steps 9 --no-tag --history h.csv; cat h.csv"
    )
    old = f"les-step --resume {ROOT}/tests/fixtures/checkpoint-v1-temporal.npz --steps 2"
    assert sh(f"{on(2)}/{old} -o v.npy; cat v.npy") == sh(f"{old} --no-tag")


ERRORS = {
    "les-step u.npy --steps 1 -o v.npy --scheme wavelet": (2, "--scheme wavelet"),
    "les-step u.npy --steps 1 -o v.npy --symmetry taylor-green": (2, "--symmetry"),
    "les-step u.npy --steps 1 -o v.npy --variance-cmd cat": (2, "--variance-cmd"),
    "les-step u.npy --steps 1 -o v.npy --closure-cmd cat --closure-kind force": (
        2,
        "--closure-cmd",
    ),
    "les-step u.npy --steps 1 -o v.npy --scalar u.npy --noise u.npy": (2, "--noise"),
    "les-step u.npy --steps 1": (2, "standard output"),
    "les-step u.npy --steps 1 -o v.npy --no-such-flag": (2, "--no-such-flag"),
    "les-step u.npy --steps 1 -o v.npy --history no/h.csv": (2, "no/h.csv"),
    "les-step u.npy --steps 1 -o /dev/null --checkpoint /dev/full": (1, "/dev/full"),
    "les-step u.npy --steps 1 -o v.npy --history ./u.npy": (2, "would be lost"),
    "spectrum negative.npy --box 1e12,1,1 --insist": (2, "shells"),
    "les-step u.npy --steps 99 -o v.npy --dt 1": (1, "is spoilt"),
    "les-step u.npy --steps 99 -o v.npy --dt 1 --insist": (1, "blew up"),
    "les-step u.npy --steps 1 -o v.npy --variance negative.npy": (2, "[11, 0, 0]"),
    "les-step hole.npy --nu 1 --steps 1 -o v.npy": (2, "NaN"),
    "les-step thin.npy --nu 1 --steps 1 -o v.npy": (2, "at most 4 ranks"),
    "germano u.npy": (2, "not distributed"),
}


@pytest.mark.parametrize("command", ERRORS)
def test_an_error_on_any_rank_is_one_message(sh, turbulence, command):
    last_plane = np.zeros(turbulence.shape[1:])
    last_plane[11] = 1
    sh.save("negative.npy", 1 - 2 * last_plane)
    sh.save("hole.npy", np.where(last_plane, np.nan, turbulence))
    sh("tg-init --n 4 -o thin.npy")
    status, words = ERRORS[command]
    sh(f"{on(5 if 'thin' in command else 3)}/{command}", status)
    assert sh.said.count(f"{command.split()[0]}: ") == 1 and words in sh.said
    assert "v.npy" not in sh.names()


def test_a_failed_write_on_the_first_rank_loses_nothing_else(sh, turbulence):
    expected = sh("les-step u.npy --steps 2 --no-tag")
    sh(f"{on(3)}/les-step u.npy --steps 2 --history /dev/full --checkpoint /dev/full -o v.npy", 1)
    assert sh.read("v.npy") == expected


def test_ranks_refuse_a_field_as_one_process_does(sh, turbulence):
    ramp = np.arange(12)[:, None, None] + np.arange(10)
    sh.save("w.npy", turbulence + 3 * ramp)
    for flags, words in [("", "periodic along x, z"), ("--keep-endpoint", "divergence")]:
        sh.fails(f"energy w.npy {flags}", words)
        sh.fails(f"{on(3)}/energy w.npy {flags}", sh.said)


def test_ranks_on_one_node_share_its_memory(sh):
    with open(sh.folder / "huge.npy", "wb") as file:
        header = {"descr": "|i1", "fortran_order": False, "shape": (3, 4096, 4096, 4096)}
        np.lib.format.write_array_header_1_0(file, header)
        file.truncate(file.tell() + 3 * 4096**3)
    limits = []
    for ranks in [1, 4]:
        sh(f"{on(ranks)}/les-step huge.npy --nu 1 --dry-run", status=2)
        size, unit = re.search(r"limit here is ([\d.]+) (.)iB", sh.said).groups()
        limits.append(float(size) * 1024 ** "KMGT".index(unit))
    sh("rm huge.npy")
    assert limits[1] == pytest.approx(limits[0] / 4, rel=0.05)


def test_a_killed_rank_leaves_the_checkpoint_whole(sh, turbulence):
    job = sh.start(
        f"exec {on(3)}/les-step u.npy --forcing 0.1 --steps 100000000 --checkpoint c.npz --checkpoint-every 0 -o v.npy"
    )
    wait_for((sh.folder / "c.npz").exists)
    ranks = subprocess.check_output(["pgrep", "-P", str(job.pid)]).split()
    os.kill(int(ranks[-1]), signal.SIGKILL)
    job.communicate(timeout=60)
    assert job.returncode != 0
    steps = int(sh.history("les-step --resume c.npz --steps 0")["step"][-1])
    assert sh("les-step --resume c.npz --steps 1") == sh(
        f"les-step u.npy --forcing 0.1 --steps {steps + 1}"
    )


def test_the_plain_build_refuses_mpirun(sh, turbulence):
    sh(f"{' '.join(mpirun(2))} les-step u.npy --steps 1 -o v.npy", status=2)
    assert sh.said.count("--features mpi") == 1 and "v.npy" not in sh.names()


def test_four_ranks_each_need_under_40_percent_of_the_memory(sh):
    sh("tg-init --n 256 -o u.npy")
    command = "les-step u.npy --re 1600 --dealias 2/3 --steps 1 --timing -o v.npy"
    peaks = []
    for launcher in [MPI_BIN, on(4)]:
        sh(f"{launcher}/{command}")
        peaks.append(
            max(
                json.loads(line)["peak-mib"]
                for line in sh.said.splitlines()
                if line.startswith("{")
            )
        )
    sh("rm u.npy v.npy")
    assert peaks[1] < 0.4 * peaks[0], peaks


def test_ranks_read_and_measure_a_channel(sh):
    sh.save("u.npy", channel())
    command = f"energy u.npy {WALLS} --nu 0.01"
    got, expected = sh.table(f"{on(3)}/{command}"), sh.table(command)
    assert got.pop("max_divergence") < 1e-12 > expected.pop("max_divergence")
    assert_same_table(got, expected)
    for command, word in [("energy u.npy", "--walls"), (f"spectrum u.npy {WALLS}", "mpirun")]:
        sh.fails(f"{on(3)}/{command}", word)

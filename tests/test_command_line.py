"""Streams, sidecars, times, messages and exit statuses."""

import io
import json
import os
import pty
import subprocess

import numpy as np
import pytest

from conftest import MODELS, TOOLS, distance, parse_arrays, parse_table


@pytest.mark.parametrize("tool", TOOLS)
def test_the_help_ends_with_examples_that_work(sh, tool):
    examples = sh(f"{tool} --help").decode().split("Examples:\n")[1]
    assert tool in examples
    sh(examples)
    assert tool.replace("-", "\\-") in sh(f"{tool} --generate man").decode()
    assert "--threads" in sh(f"{tool} --generate bash").decode()


def test_the_vortex_is_the_papers(sh):
    x, y, z = np.meshgrid(*(2 * np.pi * np.arange(n) / n for n in [6, 7, 8]), indexing="ij")
    exact = [np.sin(x) * np.cos(y) * np.cos(z), -np.cos(x) * np.sin(y) * np.cos(z), 0 * x]
    assert distance(sh.field("tg-init --n 6,7,8"), exact) < 1e-15
    assert sh.table("tg-init --n 8 --box 1,2,3 | energy --box 1,2,3")["max_divergence"] < 1e-14


def test_the_sidecar_carries_time_viscosity_and_box(sh):
    sh("tg-init --n 8 --box 3,4,5 | les-step --box 3,4,5 --nu 0.1 --t0 2 --duration 0.5 -o u.npy")
    history = sh.history("les-step u.npy --duration 0.25")
    assert list(history) == [
        "step",
        "t",
        "dt",
        "energy",
        "enstrophy",
        "eps_s",
        "eps_sgs",
        "eps_total",
        "band",
    ]
    assert (history["t"][0], history["t"][-1], history["step"][0]) == (2.5, 2.75, 0)
    assert history["eps_s"][0] == pytest.approx(
        sh.table("energy --nu 0.1 --box 3,4,5 <u.npy")["eps_s"][0]
    )
    overridden = sh.history("les-step u.npy --t0 7 --nu 0.2 --steps 0")
    assert overridden["t"] == 7 and overridden["eps_s"] == pytest.approx(2 * history["eps_s"][0])

    sh.save("u.npy", 2 * sh.load("u.npy"))
    sh.fails("energy u.npy", "stale", "--insist")
    assert sh.table("energy u.npy --insist")["eps_s"] == pytest.approx(4 * history["eps_s"][0])
    assert sh.table("energy u.npy --box 3,4,5 --nu 0.1 --t0 1")["t"] == 1


@pytest.mark.parametrize("step", ["", "--dt 0.03"])
def test_output_times_are_hit_exactly(sh, turbulence, step):
    history = sh.history(f"les-step u.npy {step} --t-end 1.7 --snapshots at --at 1.1,0.5,0.777")
    assert {0.5, 0.777, 1.1, 1.7} <= set(history["t"]) and np.allclose(
        np.diff(history["t"]), history["dt"][1:]
    )
    assert list(sh.table("energy at/*.npy")["t"]) == [0.5, 0.777, 1.1]
    sh(f"les-step u.npy {step} --duration 0.3 --snapshots every --every 0.1 -o end.npy")
    assert np.allclose(sh.table("energy every/*.npy")["t"], [0.5, 0.6, 0.7, 0.8], rtol=1e-15)
    assert sh.read("every/u-0000.800000.npy") == sh.read("end.npy")
    streamed = sh(
        f"les-step u.npy {step} --duration 0.3 --snapshots - --every 0.1 --no-tag -o /dev/null"
    )
    assert streamed == sh("cat every/*.npy")


def test_a_fixed_step_takes_no_sliver_at_the_end(sh, turbulence):
    assert list(sh.history("les-step u.npy --t0 0 --dt 0.01 --t-end 0.3")["dt"][1:]) == [0.01] * 30


@pytest.mark.parametrize(
    "model", [*MODELS, "spatial --gain 30", "smagorinsky --cs 3", "none --nu 5"]
)
def test_the_adaptive_step_is_stable(sh, model):
    history = sh.history(f"hit-init --n 12 | les-step --nu 1e-3 --steps 60 --model {model}")
    growth, rate = np.diff(history["energy"]), history["eps_total"]
    if (rate > 0).all():
        assert (growth < 0).all()
    else:
        # A stress may feed the flow, but then its own work must account for the growth.
        work = -(rate[1:] + rate[:-1]) / 2 * history["dt"][1:]
        assert model in ["clark", "bardina"] and abs(growth - work).max() < 0.05 * abs(work).max()


def test_eps_e_is_the_loss_between_fields(sh, turbulence):
    sh("les-step u.npy --duration 0.004 --snapshots s --every 0.002 -o /dev/null")
    for command in ["energy s/*.npy", "cat s/*.npy | energy --nu 0.01 --dt 0.002"]:
        table = sh.table(command)
        assert np.isnan(table["eps_e"][0])
        assert np.allclose(
            table["eps_e"][1:], (table["eps_s"][1:] + table["eps_s"][:-1]) / 2, rtol=1e-5
        )
    table = sh.table("cat s/*.npy | energy")
    assert np.isnan(table["eps_e"]).all() and np.isnan(table["eps_s"]).all()


@pytest.mark.parametrize(
    "command",
    [
        "les-step --nu 0.1 --steps 1",
        "var-tensor --model spatial",
        "field-filter --n 8",
        "field-export",
        "energy",
        "germano",
        "spectrum",
    ],
)
def test_each_field_is_answered_before_the_next_is_read(sh, turbulence, command):
    expected = sh(f"cat u.npy | {command}")
    process = sh.start(f"timeout 60 {command}", stdin=subprocess.PIPE)
    process.stdin.write(sh.read("u.npy"))
    process.stdin.flush()
    assert process.stdout.read(len(expected)) == expected
    rest, _ = process.communicate(sh.read("u.npy"))
    assert process.returncode == 0 and len(rest) > 0


def test_a_closed_pipe_ends_a_tool_quietly(sh):
    sh("tg-init --n 64 | head -c 10")
    assert not sh.said


def on_a_terminal(sh, command, stream):
    master, slave = pty.openpty()
    process = sh.start(f"TERM=xterm {command}", **{stream: slave})
    os.close(slave)
    shown = io.BytesIO()
    with pytest.raises(OSError):
        while chunk := os.read(master, 4096):
            shown.write(chunk)
        raise OSError
    os.close(master)
    process.communicate()
    return process.returncode, shown.getvalue()


def test_a_terminal_gets_a_progress_bar_and_no_binary(sh, turbulence):
    assert on_a_terminal(sh, "tg-init --n 8", "stdout") == (2, b"")
    status, shown = on_a_terminal(sh, "les-step u.npy --steps 50 -o /dev/null", "stderr")
    assert status == 0 and b"left" in shown and "░".encode() in shown


def test_a_dry_run_describes_and_writes_nothing(sh, turbulence):
    description = json.loads(sh("les-step u.npy --model spatial --t-end 3 --dry-run -o v.npy"))
    assert description["grid"] == [12, 16, 10] and description["t0"] == 0.5
    assert (
        "dynamic" in str(description["settings"]["constants"])
        and description["settings"]["nu"] == 0.01
    )
    assert sh.names() == ["u.npy", "u.npy.json"]


@pytest.mark.parametrize(
    "flags",
    [
        "",
        "--dealias 2/3",
        "--model dyn-smag",
        "--model spatial",
        "--model temporal --scheme wavelet",
    ],
)
def test_the_memory_estimate_is_near_the_peak(sh, flags):
    sh("tg-init --n 96 -o u.npy")
    command = f"les-step u.npy --re 100 --steps 3 {flags}"
    estimate = json.loads(sh(f"{command} --dry-run"))["memory-bytes"] / 2**20
    sh(f"{command} --timing -o /dev/null")
    peak = json.loads(sh.said.splitlines()[0])["peak-mib"]
    assert 0.75 < estimate / peak < 1.3


BAD_USAGE = {
    "les-step u.npy": "--t-end",
    "les-step u.npy --steps 1 --t-end 2": "cannot be used",
    "les-step u.npy --steps 1 --re 1 --nu 1": "cannot be used",
    "les-step u.npy --steps 1 --nu -1": "not negative",
    "les-step u.npy --steps 1 --re 0": "above zero",
    "les-step u.npy --steps 1 --dt 0": "above zero",
    "les-step u.npy --steps 1 --dt nan": "finite",
    "les-step u.npy --t-end 0.1": "before the start",
    "les-step u.npy --t-end inf": "finite",
    "les-step u.npy --steps 1 --model smag": "dyn-smag",
    "les-step u.npy --steps 1 --degree 2": "--scheme wavelet",
    "spectrum u.npy --degree 2": "--basis wavelet",
    "field-filter u.npy --filter box --degree 2": "--filter wavelet",
    "germano u.npy --degree 2": "--test-filter wavelet",
    "les-step u.npy --steps 1 --cs 0.1": "--model smagorinsky",
    "les-step u.npy --steps 1 --model spatial --gain -1": "--gain",
    "les-step u.npy --steps 1 --model spatial --gain 1 --tau 1": "kolmogorov",
    "les-step u.npy --steps 1 --model temporal --gain kolmogorov --nu 0": "viscosity",
    "les-step u.npy --steps 1 --model wale --symmetry taylor-green": "DNS",
    "les-step u.npy --steps 1 --box 1,-2,3": "box",
    "les-step u.npy --t-end 1 --snapshots s --at 2": "after the end",
    "les-step u.npy --steps 1 --every 1": "--snapshots",
    "les-step u.npy --steps 1 --history -": "standard output",
    "les-step u.npy --steps 1 --history v -o v": "two outputs",
    "les-step u.npy --steps 1 --history u.npy": "would be lost",
    "les-step u.npy --steps 1 --drift raw": "variance tensor",
    "field-stats u.npy --variance -": "an output each",
    "field-export u.npy --cs 0.1": "--model",
    "les-step --variance - --steps 1": "standard input",
    "les-step u.npy --steps 1 --variance u.npy": "shape",
    "les-step u.npy --steps 1 --wall-time 1": "--checkpoint",
    "les-step missing.npy --steps 1": "missing.npy",
    "les-step --re 1 --steps 1": "empty",
    "EDDYKIT_MEMORY_MIB=0 les-step u.npy --steps 1": "KiB of memory",
    "tg-init --n 3": "at least 4",
    "tg-init --n 8,8": "three",
    "tg-init": "--n",
    "tg-init --n 100000 -o big.npy": "PiB",
    "hit-init --n 5000": "TiB",
    "field-filter u.npy --n 9000": "TiB",
    "var-tensor u.npy": "--model",
    "energy u.npy --threads 0": "--threads",
    "energy u.npy.json": "npy",
    "OMPI_COMM_WORLD_SIZE=2 OMPI_COMM_WORLD_RANK=0 les-step u.npy --steps 1": "--features mpi",
}


@pytest.mark.parametrize("command", BAD_USAGE)
def test_bad_usage_gets_one_line_and_status_2(sh, turbulence, command):
    sh.fails(command, BAD_USAGE[command])
    assert [name for name in sh.names() if name != "s"] == ["u.npy", "u.npy.json"]


def test_a_dns_reports_its_resolution(sh):
    sh("tg-init --n 16 | les-step --re 10 --t-end 1")
    assert "kmax·η" in sh.said and "warning" not in sh.said
    sh("tg-init --n 16 | les-step --re 1600 --t-end 1")
    assert "under-resolved" in sh.said


def test_each_field_of_a_stream_is_advanced(sh, turbulence):
    first, second = parse_arrays(
        sh("cat u.npy u.npy | les-step --nu 0.1 --steps 2 --model temporal --history h.csv")
    )
    assert (first == second).all()
    assert list(parse_table(sh.read("h.csv").decode())["step"]) == [0, 1, 2, 0, 1, 2]


def test_flags_win_over_the_sidecars_times(sh, turbulence):
    sh("les-step u.npy --duration 0.25 -o v.npy")
    for flags, times in [
        ("", [0.5, 0.75]),
        ("--dt 1", [0.5, 1.5]),
        ("--t0 7", [7, 7.25]),
        ("--t0 7 --dt 1", [7, 8]),
    ]:
        assert list(sh.table(f"energy u.npy v.npy {flags}")["t"]) == times


def test_large_and_negative_times(sh, turbulence):
    assert len(sh.history("les-step u.npy --t0 1.7e9 --duration 0.001 --dt 1e-4")["t"]) > 10
    sh("les-step u.npy --t0 -0.9 --t-end 0 --every 0.3 --snapshots s -o v.npy")
    assert sh.read("s/u-0000.000000.npy") == sh.read("v.npy")
    sh("les-step u.npy --t0 -1 --steps 1 --at -1,50 --snapshots other")
    assert "ended before the snapshot --at 50" in sh.said


def test_files_outlive_a_closed_pipe(sh, turbulence):
    run = "les-step u.npy --dt 1e-3 --steps 1000"
    for stream in ["--history -", "--snapshots - --every 0.25"]:
        assert sh(f"{run} {stream} -o v.npy | head -c 1 >/dev/null; cat v.npy; rm v.npy") == sh(
            f"{run} {stream} -o v.npy >/dev/null; cat v.npy"
        )
    sh(
        "timeout 60 les-step u.npy --forcing 1 --steps 1000000000 --history - -o /dev/null | head -1"
    )


def test_one_run_does_not_overwrite_another(sh, turbulence):
    for flags in ["--checkpoint c.npz", "--snapshots s --every 1"]:
        sh.fails(
            f"cat u.npy u.npy | les-step --nu 0.1 --model wale --steps 1 {flags} -o v.npy",
            "several fields",
        )

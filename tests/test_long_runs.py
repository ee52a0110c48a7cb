"""Checkpoints, signals, full disks and blow-ups."""

import json
import signal
import time
import zipfile

import numpy as np
import pytest

from conftest import MODELS, distance, parse_table

ENDLESS = "exec les-step u.npy --forcing 0.1 --model temporal --steps 100000000"

RUNS = [
    f"--model {model} --scheme {scheme}"
    for model in MODELS
    for scheme in ["spectral", "wavelet", "staggered"]
]
RUNS += [
    "--model temporal --gain dynamic --precision f32",
    "--model temporal --gain 3 --dt 0.01 --dealias 2/3 --forcing 0.1 --bands 8",
    "--variance a.npy --scalar s.npy",
    "--scalar s.npy --noise noise.npy --seed 5",
]


@pytest.fixture
def extras(sh, turbulence):
    sh(
        "var-tensor u.npy --model spatial --gain 0.1 -o a.npy; field-export u.npy --quantity q -o s.npy"
    )
    sh("noise-modes --n 12,16,10 --band 1,1 --gamma 0.01 -o noise.npy")


@pytest.mark.parametrize("flags", RUNS)
def test_100_steps_equal_50_and_50(sh, extras, flags):
    scalar = "--scalar-output s-{}.npy" if "--scalar" in flags else ""
    sh(
        f"les-step u.npy {flags} --steps 100 --history whole.csv -o whole.npy {scalar.format('whole')}"
    )
    sh(f"les-step u.npy {flags} --steps 50 --history parts.csv --checkpoint c.npz -o /dev/null")
    sh("rm u.npy a.npy s.npy noise.npy")
    sh(
        f"les-step --resume c.npz --steps 50 --history parts.csv -o parts.npy {scalar.format('parts')}"
    )
    for name in ["{}.npy", "{}.csv"] + ["s-{}.npy"] * bool(scalar):
        assert sh.read(name.format("parts")) == sh.read(name.format("whole"))


def test_a_symmetric_run_resumes(sh):
    start = "tg-init --n 16 | les-step --re 100 --symmetry taylor-green"
    sh(f"{start} --steps 5 --checkpoint c.npz")
    assert sh("les-step --resume c.npz --steps 5") == sh(f"{start} --steps 10")


@pytest.mark.parametrize(
    "flags",
    [f"--model {model}" for model in MODELS]
    + ["--model spatial --scheme wavelet --forcing 0.1", "--scalar s.npy --noise noise.npy"],
)
def test_the_thread_count_changes_no_bit(sh, flags):
    sh("hit-init --n 30,28,26 -o u.npy; field-export u.npy --quantity q -o s.npy")
    if "--noise" in flags:
        sh("noise-modes --n 30,28,26 --band 1,1 --gamma 0.01 -o noise.npy")
    results = {
        sh(f"les-step u.npy --re 200 {flags} --steps 3 --threads {n} --history h.csv; cat h.csv")
        for n in [1, 2, 5]
    }
    assert len(results) == 1


def size_of(path):
    """A tool tries an output before it writes it, so the file comes and goes at first."""
    try:
        return path.stat().st_size
    except FileNotFoundError:
        return 0


def wait_for(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.005)


def assert_resumes_as_one_run(sh):
    steps = int(sh.history("les-step --resume c.npz --steps 0")["step"][-1])
    resumed = sh("les-step --resume c.npz --steps 3 --history h.csv; cat h.csv")
    assert resumed == sh(
        f"{ENDLESS.removeprefix('exec ')} --steps {steps + 3} --history h.csv; cat h.csv"
    )


@pytest.mark.parametrize(
    "stop",
    [signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGUSR1, signal.SIGXCPU, "--wall-time"],
)
def test_a_stopped_run_is_saved_and_fails(sh, turbulence, stop):
    process = sh.start(
        f"{ENDLESS} --checkpoint c.npz --history h.csv -o v.npy {'--wall-time 0.1s' * (stop == '--wall-time')}",
        # The tests themselves may be running under nohup.
        preexec_fn=lambda: signal.signal(signal.SIGHUP, signal.SIG_DFL),
    )
    if stop != "--wall-time":
        live = sh.folder / "h.csv.partial"
        wait_for(lambda: size_of(live) > 2000)
        process.send_signal(stop)
    _, said = process.communicate(timeout=60)
    assert process.returncode == 1 and b"--resume c.npz" in said
    assert sh.names() == ["c.npz", "h.csv", "u.npy", "u.npy.json"]
    assert_resumes_as_one_run(sh)


def test_a_run_under_nohup_outlives_its_terminal(sh, turbulence):
    process = sh.start(f"trap '' HUP; {ENDLESS} --history h.csv -o v.npy")
    live = sh.folder / "h.csv.partial"
    wait_for(lambda: size_of(live) > 2000)
    process.send_signal(signal.SIGHUP)
    size = live.stat().st_size
    wait_for(lambda: live.stat().st_size > size + 5000)
    process.kill()
    process.communicate()
    assert process.returncode == -signal.SIGKILL


def test_kill_9_leaves_the_last_checkpoint_and_the_outputs_whole(sh, turbulence):
    sh("echo earlier >h.csv")
    before = sh.read("u.npy")
    for delay in np.linspace(0, 0.03, 8):
        sh("echo earlier >h.csv; rm -f c.npz")
        process = sh.start(
            f"{ENDLESS} --checkpoint c.npz --checkpoint-every 0 --history h.csv -o u.npy"
        )
        wait_for((sh.folder / "c.npz").exists)
        time.sleep(delay)
        process.kill()
        process.communicate()
        assert sh.read("u.npy") == before and sh.read("h.csv") == b"earlier\n"
        assert_resumes_as_one_run(sh)


@pytest.mark.parametrize("outputs", ["-o u.npy", "--checkpoint c.npz -o /dev/null"])
def test_a_full_disk_leaves_the_old_files(sh, turbulence, outputs):
    sh("les-step u.npy --steps 1 --checkpoint c.npz -o /dev/null")
    before = {name: sh.read(name) for name in sh.names()}
    sh.fails(
        f"trap '' XFSZ; ulimit -f 8; les-step u.npy --steps 2 {outputs}", "writing failed", status=1
    )
    assert {name: sh.read(name) for name in sh.names()} == before
    sh.fails("les-step u.npy --steps 1 -o /dev/full", "/dev/full", status=1)


def test_the_output_may_be_the_input_or_a_named_pipe(sh, turbulence):
    expected = sh("les-step u.npy --steps 1")
    assert (
        sh("mkfifo p h; cat h >h.csv & cat p & les-step u.npy --steps 1 --history h -o p; wait")
        == expected
    )
    assert sh.read("h.csv").count(b"\n") == 3
    expected = sh("les-step u.npy --steps 1 --no-tag")
    assert sh("les-step u.npy --steps 1 -o u.npy; cat u.npy") == expected


@pytest.mark.parametrize("flag", ["-o", "--history", "--checkpoint", "--every 1e9 --snapshots"])
def test_an_unwritable_path_fails_before_the_run(sh, turbulence, flag):
    sh.fails(f"timeout 60 les-step u.npy --steps 1000000000 -o /dev/null {flag} u.npy/x", "u.npy/x")


def test_a_blow_up_stops_at_once_and_keeps_the_checkpoint(sh, turbulence):
    outputs = "--checkpoint c.npz --checkpoint-every 0 --history h.csv -o v.npy"
    sh.fails(
        f"les-step u.npy --dt 1.5 --t-end 100 {outputs}",
        "blew up at step",
        "t = ",
        "--dt 1.5",
        status=1,
    )
    energy = parse_table(sh.read("h.csv").decode())["energy"]
    assert len(energy) < 20 and energy.max() < 1.25 * energy[0] and "v.npy" not in sh.names()
    sh("les-step --resume c.npz --cfl 0.7 --t-end 10 -o v.npy")
    assert "--dt changes from 1.5 to unset" in sh.said


def test_flags_that_contradict_the_checkpoint(sh, turbulence):
    sh("les-step u.npy --model spatial --forcing 0.1 --steps 2 --checkpoint c.npz")
    for flags in [
        "--model temporal",
        "--nu 0.02",
        "--scheme wavelet",
        "--precision f32",
        "--gain 1",
        "--box 1",
    ]:
        sh.fails(f"les-step --resume c.npz --steps 1 {flags}", flags.split()[0][2:], "contradicts")
    sh(
        "les-step --resume c.npz --steps 1 --model spatial --gain dynamic --re 100 --test-filter sharp"
    )
    assert not sh.said
    assert (
        list(sh.history("les-step --resume c.npz --steps 2 --forcing 0")["power"])
        == [0.1] * 3 + [0] * 2
    )
    assert "--forcing changes" in sh.said
    sh("les-step u.npy --steps 1 --checkpoint c.npz")
    assert list(sh.history("les-step --resume c.npz --steps 1 --forcing 0.5")["power"]) == [
        0,
        0,
        0.5,
    ]


def test_other_files_are_not_checkpoints(sh, turbulence):
    sh("les-step u.npy --steps 1 --checkpoint c.npz; head -c 9000 c.npz >cut.npz")
    for name in ["u.npy", "cut.npz"]:
        sh.fails(f"les-step --resume {name} --steps 1", "not a whole eddykit checkpoint")
    sh.fails("energy c.npz", "--resume")
    with zipfile.ZipFile(sh.folder / "future.npz", "w") as archive:
        archive.writestr("run.json", '{"format": 99}')
    sh.fails("les-step --resume future.npz --steps 1", "upgrade")


def test_numpy_reads_a_checkpoint_as_documented(sh, turbulence):
    end = sh.field("les-step u.npy --steps 2 --checkpoint c.npz")
    checkpoint = sh.load("c.npz")
    assert json.loads(checkpoint["run.json"])["clock"]["step"] == 2
    kz, ky, kx = ([*range(top + 1), *range(-top, 0)] for top in [4, 7, 5])
    modes = np.fft.fftn(end, axes=(1, 2, 3), norm="forward")[np.ix_(range(3), kx, ky[:8], kz)]
    assert distance(checkpoint["velocity"] @ [1, 1j], modes.transpose(0, 3, 2, 1)) < 1e-14

"""--variance-cmd: another program as the closure."""

import os
import signal

import numpy as np
import pytest

from conftest import distance
from test_long_runs import wait_for


@pytest.mark.parametrize("model", ["spatial", "temporal", "opt-ss", "temporal --gain dynamic"])
@pytest.mark.parametrize(
    "run",
    [
        "",
        "--dt 0.01 --dealias 2/3 --box 6.3,6.2,6.4",
        "--scheme wavelet --degree 2 --cfl 0.5 --precision f32",
    ],
)
def test_var_tensor_as_the_command_equals_the_built_in_model(sh, turbulence, model, run):
    command = f"les-step u.npy {run} --steps 5"
    assert sh(f"{command} --variance-cmd 'var-tensor --model {model}'") == sh(
        f"{command} --model {model}"
    )


def test_a_scalar_answer_is_an_isotropic_tensor(sh, turbulence):
    a = sh.save("scalar.npy", 0.02 * np.linalg.norm(turbulence, axis=0))
    sh.save("a.npy", [a, a, a, 0 * a, 0 * a, 0 * a])
    script = "import eddykit, numpy; eddykit.serve(lambda flow: numpy.load('scalar.npy'))"
    (sh.folder / "mine.py").write_text(script)
    end = sh.field("les-step u.npy --steps 1 --variance-cmd 'EDDYKIT_SHARED= python mine.py'")
    assert distance(end, sh.field("les-step u.npy --steps 1 --variance a.npy")) < 1e-14


def test_the_command_starts_once_and_sees_the_settings(sh, turbulence):
    command = "echo $EDDYKIT_NU $EDDYKIT_DT $EDDYKIT_BOX >>seen; var-tensor --model spatial"
    sh(f"les-step u.npy --dt 0.01 --box 6.5,6.25,6 --steps 3 --variance-cmd '{command}'")
    assert sh.read("seen") == b"0.01 0.01 6.5,6.25,6\n"


def is_running(pid):
    with os.popen(f"ps -o stat= -p {pid}") as answer:
        state = answer.read().strip()
    return bool(state) and not state.startswith("Z")


FAULTS = {
    "exit 3": "exit status: 3",
    "kill -SEGV $$": "SIGSEGV",
    "sleep 1000": "stalled",
    "echo Hello, there; sleep 1000": "standard error",
    "yes": "standard error",
    "cat": "shape",
    "cat small.npy; cat >/dev/null": "grid",
    "cat negative.npy; cat >/dev/null": "positive semi-definite",
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_faulty_command_ends_the_run_cleanly(sh, turbulence, fault):
    """It answers two fields soundly, and then misbehaves."""
    sh.save("small.npy", np.ones((4, 4, 4)))
    sh.save("negative.npy", -np.ones((12, 16, 10)))
    sh.save("good.npy", np.full((12, 16, 10), 0.01))
    answer = f"head -c {len(sh.read('u.npy'))} >/dev/null; cat good.npy"
    script = (
        f"sleep 1000 >/dev/null 2>&1 </dev/null & echo $! $$ >pids; {answer}; {answer}; {fault}"
    )
    timeout = "1s" if fault == "sleep 1000" else "60s"
    outputs = f"--closure-timeout {timeout} --checkpoint c.npz -o v.npy"
    sh.fails(
        f"les-step u.npy --steps 4 --variance-cmd '{script}' {outputs}",
        FAULTS[fault],
        "--resume c.npz",
        status=1,
    )
    wait_for(lambda: not any(map(is_running, sh.read("pids").decode().split())))
    assert "v.npy" not in sh.names()

    sh.fails("les-step --resume c.npz --steps 2", "--variance-cmd again")
    resumed = sh(f"les-step --resume c.npz --steps 2 --variance-cmd '{answer}; {answer}; {answer}'")
    assert resumed == sh("les-step u.npy --steps 4 --variance good.npy")


def test_a_signal_ends_a_stalled_command(sh, turbulence):
    process = sh.start(
        "exec les-step u.npy --steps 1 --checkpoint c.npz --variance-cmd 'head -c 1 >/dev/null; echo $$ >pid; sleep 1000'"
    )
    wait_for(lambda: (sh.folder / "pid").exists() and sh.read("pid"))
    process.send_signal(signal.SIGTERM)
    _, said = process.communicate(timeout=30)
    assert process.returncode == 1 and b"signal" in said and not is_running(int(sh.read("pid")))

"""The tools in Python's own process: threads, forks, signals, and a lack of memory."""

import multiprocessing
import os
import signal
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import eddykit

pytestmark = pytest.mark.usefixtures("here")
ENDLESS = "nu=0.01, forcing=1, model='wale', steps=10**9"


def script(sh, code):
    (sh.folder / "script.py").write_text(f"import os, sys, eddykit, numpy as np\n{code}")
    return "python script.py"


def filtering(flow):
    return 0.01 + 0.01 * flow.test_filter(flow.strain[0, 1]) ** 2


def work(seed):
    # This grid is large enough for the threads to share the work.
    start = eddykit.hit_init(n=32, seed=seed)
    flags = dict(nu=0.05, steps=2, closure=filtering, kind="viscosity", threads=2)
    return eddykit.run(start, **flags).velocity


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_runs_in_threads_and_in_a_forked_pool_give_the_same_bits():
    expected = [work(seed) for seed in range(3)]
    with ThreadPoolExecutor(3) as threads:
        threaded = threads.map(work, range(3))
        # The fork comes while those are at work, and after this process has used its own threads.
        with multiprocessing.get_context("fork").Pool(2) as pool:
            forked = pool.map_async(work, range(3)).get(120)
    np.testing.assert_equal(list(threaded), expected)
    np.testing.assert_equal(forked, expected)


def test_a_waiting_run_belongs_to_its_own_process(sh):
    code = """
running = eddykit.snapshots(eddykit.hit_init(n=8), nu=1, t_end=0.2, every=0.1, history="h.csv")
next(running)
if os.fork() == 0:
    try:
        next(running)
    except eddykit.Error as error:
        print(error)
    sys.exit()
os.wait()
print([u.time for u in running], len(eddykit.load_table("h.csv")["t"]) > 2)
"""
    refusal, times = sh(script(sh, code)).decode().splitlines()
    assert "forked" in refusal and times == "[0.1, 0.2] True"


def test_other_threads_go_on_while_a_run_computes():
    started, ticks = threading.Event(), []

    def closure(flow):
        started.set()
        return 0.01

    flags = dict(nu=0.1, steps=1, closure=closure, kind="variance", model="opt-ss")
    with ThreadPoolExecutor(1) as threads:
        running = threads.submit(eddykit.run, eddykit.hit_init(n=48), **flags)
        started.wait()
        while not running.done():
            ticks.append(time.sleep(0.001))
    # A run that held the interpreter would let this loop turn only at its few calls of the closure.
    assert running.result() and len(ticks) > 20


def test_a_closure_may_use_threads_and_tools():
    def closure(flow):
        read = threads.map(lambda name: getattr(flow, name), ["gradient", "strain", "velocity"] * 2)
        gradient, strain, velocity, *again = read
        assert (strain == (gradient + gradient.swapaxes(0, 1)) / 2).all() and again[0] is gradient
        return eddykit.energy(velocity, threads=1)["energy"][0] / 10

    with ThreadPoolExecutor(3) as threads:
        flags = dict(nu=0.1, steps=5, closure=closure, kind="viscosity", threads=1)
        history = eddykit.run(eddykit.hit_init(n=12), **flags).history
    assert history["eps_sgs"] == pytest.approx(history["eps_s"] * history["energy"], rel=1e-12)


def test_no_process_is_started_no_file_is_made_and_nothing_is_printed(sh):
    code = """
sys.addaudithook(lambda event, _: event in ["subprocess.Popen", "os.mkdir"] and print(event))
u = eddykit.run(eddykit.hit_init(n=8), nu=1, t_end=0.1, closure=lambda f: 0.1, kind="viscosity")
eddykit.les_score(u.history, reference=u.history)
eddykit.run(np.asarray(u.velocity), nu=1, steps=1, dealias="2/3")
assert eddykit.flow(u.velocity).scalar is None and not os.times().children_user
"""
    assert not sh(f"TMPDIR=/nowhere {script(sh, code)}") and not sh.said
    assert sh.names() == ["script.py"]


def test_notes_go_to_the_log_or_are_shown_with_the_progress(caplog, capsys):
    flags = dict(nu=1, steps=1, dealias="2/3")
    with caplog.at_level("INFO", "eddykit"):
        eddykit.run(eddykit.hit_init(n=12), **flags)
    assert "input: the band limit removed" in caplog.text and not capsys.readouterr().err
    eddykit.run(eddykit.hit_init(n=12), progress=True, **flags)
    assert "the band limit removed" in capsys.readouterr().err


def test_a_waiting_run_outlives_an_interrupt_a_slow_loop_and_a_change_of_folder(sh):
    code = """
import signal, time
signal.signal(signal.SIGINT, signal.default_int_handler)
flags = dict(closure=lambda flow: 0.01, kind="viscosity", closure_timeout=1, every=0.1, t_end=0.3)
running = eddykit.snapshots(eddykit.hit_init(n=8), nu=1, checkpoint="c.npz", output="u.npy", **flags)
next(running)
try:
    os.killpg(0, signal.SIGINT)
    time.sleep(60)
except KeyboardInterrupt:
    time.sleep(1.5)
os.mkdir("other")
os.chdir("other")
print(len(list(running)), running.result.velocity.time, os.listdir())
"""
    process = sh.start(f"exec {script(sh, code)}", start_new_session=True)
    assert process.communicate(timeout=120)[0] == b"3 0.3 []\n"
    assert sh.names() == ["c.npz", "other", "script.py", "u.npy", "u.npy.json"]


@pytest.mark.parametrize("ending", ["running.close()", ""])
def test_a_run_that_is_closed_or_left_resumes_at_its_last_snapshot(sh, ending):
    code = f"""
running = eddykit.snapshots(eddykit.hit_init(n=8), nu=1, t_end=1, every=0.25, checkpoint="c.npz")
kept = [running, next(running), next(running)]
kept.append(kept)
{ending}
"""
    sh(script(sh, code))
    assert sh.names() == ["c.npz", "script.py"]
    times = [u.time for u in eddykit.snapshots(resume="c.npz", t_end=1, every=0.25)]
    assert times == [0.25, 0.5, 0.75, 1]


@pytest.mark.parametrize(
    "code, number",
    [
        ("run()", signal.SIGTERM),
        ("run(closure=lambda flow: 0.01, kind='viscosity')", signal.SIGUSR1),
        (
            "threading.Thread(target=run).start(); run(checkpoint='d.npz', progress=False)",
            signal.SIGHUP,
        ),
        (
            "for u in run(eddykit.snapshots, every=0.5, progress=False):\n if u.time: print('step', file=sys.stderr); time.sleep(100)",
            signal.SIGTERM,
        ),
    ],
)
def test_a_process_that_is_told_to_end_saves_its_runs_and_ends(sh, code, number):
    start = f"""
import threading, time
def run(function=eddykit.run, checkpoint="c.npz", progress=True, **flags):
    return function(eddykit.hit_init(n=8), checkpoint=checkpoint, progress=progress, {ENDLESS}, **flags)
"""
    # Under nohup the process would inherit an ignored SIGHUP.
    process = sh.start(
        f"exec {script(sh, start + code)}", preexec_fn=lambda: signal.signal(number, signal.SIG_DFL)
    )
    assert "step" in os.read(process.stderr.fileno(), 1000).decode()
    process.send_signal(number)
    assert process.wait(60) == -number
    assert sh.names() == ["c.npz", *["d.npz"] * ("d.npz" in code), "script.py"]
    assert np.load("c.npz")["history"][-1, 1] > 0


def test_runs_that_fail_together_are_each_saved(sh, monkeypatch):
    monkeypatch.setenv("TMPDIR", str(sh.folder))
    barrier = threading.Barrier(4)

    def closure(flow):
        return 0.1 if flow.step == 0 else barrier.wait(60) / 0

    flags = dict(nu=1, steps=2, closure=closure, kind="viscosity")
    with ThreadPoolExecutor(4) as threads:
        runs = [threads.submit(eddykit.run, eddykit.hit_init(n=8), **flags) for _ in range(4)]
    assert len({run.exception().__notes__[0] for run in runs}) == len(sh.names()) == 4


@pytest.mark.parametrize(
    "call",
    [
        "bench(model='wale', output='report', progress=True)",
        "les_ensemble(eddykit.hit_init(n=8), members=2, folder='runs', duration=1e9, every=1e9, nu=0.1, forcing=1, perturb=0.1)",
    ],
)
def test_an_interrupt_stops_the_bench_and_an_ensemble(sh, call):
    code = f"""
import glob, signal, threading, time
signal.signal(signal.SIGINT, signal.default_int_handler)
def interrupt():
    while not glob.glob("report") + glob.glob("runs/member-000/u-*.npy"):
        time.sleep(0.01)
    os.kill(os.getpid(), signal.SIGINT)
threading.Thread(target=interrupt).start()
try:
    eddykit.{call}
except KeyboardInterrupt:
    print(glob.glob("**/*.partial", recursive=True), eddykit.energy(eddykit.tg_init(n=8))["energy"])
"""
    assert sh(f"timeout 100 {script(sh, code)}") == b"[] [0.125]\n"
    assert "bench" in call or (sh.folder / "runs/member-000/checkpoint.npz").exists()


def test_an_ensemble_with_arrays_goes_on_and_is_that_of_the_shell(sh, turbulence):
    sh("noise-modes --n 12,16,10 --band 1,1 --gamma 0.02 -o modes.npy")
    noise, own = eddykit.load("modes.npy"), dict(folder="runs", duration=0.1, every=0.1)
    eddykit.les_ensemble("u.npy", members=1, noise=noise, stochastic=True, **own)
    fields = eddykit.call("les-ensemble", "u.npy", members=2, stochastic=True, noise=noise, **own)
    last = sh.field(
        "les-ensemble u.npy --members 2 --folder shell --duration 0.1 --every 0.1 -- --stochastic --noise modes.npy"
    )
    assert len(fields) == 4 and (fields[-1] == last).all()
    with pytest.raises(eddykit.ToolError, match="differs in its flags"):
        eddykit.les_ensemble("u.npy", members=2, stochastic=True, noise=2 * noise, **own)


def test_a_lack_of_memory_is_an_error_and_the_memory_comes_back(sh):
    # The estimate is told that there is room, so that an allocation really fails.
    code = """
import resource
small, large = eddykit.hit_init(n=8), eddykit.tg_init(n=128)
def used():
    return int(open("/proc/self/statm").read().split()[0]) * 4096
resource.setrlimit(resource.RLIMIT_AS, (used() + (150 << 20),) * 2)
for _ in range(3):
    for call in [lambda: eddykit.run(large, nu=1, steps=1, model="opt-ss"), lambda: eddykit.tg_init(n=512)]:
        try:
            call()
        except eddykit.ToolError as error:
            print(error.status, "ran out of memory" in str(error))
print(eddykit.run(small, nu=1, steps=1).velocity.time > 0, eddykit.energy(large)["energy"].round(9))
"""
    lines = sh(f"EDDYKIT_MEMORY_MIB=100000 {script(sh, code)}").decode().splitlines()
    assert lines == ["2 True"] * 6 + ["True [0.125]"] and not sh.said


def test_work_beyond_the_limit_is_refused_as_the_limit_is_now(monkeypatch):
    start = eddykit.tg_init(n=64)
    monkeypatch.setenv("EDDYKIT_MEMORY_MIB", "2")
    for call in [lambda: eddykit.tg_init(n=64), lambda: eddykit.run(start, nu=1, steps=1)]:
        with pytest.raises(eddykit.ToolError, match="too large.* limit here is 2.0 MiB"):
            call()


@pytest.mark.parametrize("command", ["les-plot big.npy -o u.png", "field-import big.npy -o u.h5"])
def test_a_file_that_cannot_be_mapped_is_blamed_on_the_memory(sh, command):
    np.lib.format.open_memmap("big.npy", "w+", np.float64, (3, 512, 1024, 1024))
    sh.fails(f"ulimit -v 2000000; OPENBLAS_NUM_THREADS=1 {command}", "memory")
    os.remove("big.npy")

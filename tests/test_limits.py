"""Memory limits, and launchers that start several copies."""

import pytest

WORK = [
    "les-step u.npy --nu 1 --steps 1 --model spatial",
    "field-filter u.npy --filter wavelet --subgrid stress",
    "field-export u.npy --quantity pressure",
    "field-stats u.npy u.npy --variance w.npy",
    "hit-init --n 96",
]


@pytest.mark.parametrize("command", WORK)
def test_work_over_ulimit_gets_one_line_and_leaves_nothing(sh, command):
    """Some of these limits are seen beforehand, and the others only when memory runs out."""
    sh("tg-init --n 96 -o u.npy")
    for limit in ["-v 40000", "-v 64000", "-d 50000"]:
        sh.fails(f"ulimit {limit}; {command} --threads 1 -o v.npy", "too large", "ulimit")
        assert sh.names() == ["u.npy", "u.npy.json"]


def test_fields_that_fit_only_one_at_a_time_are_refused(sh):
    sh("tg-init --n 64 -o u.npy; EDDYKIT_MEMORY_MIB=13 field-diff u.npy u.npy")
    sh.fails("EDDYKIT_MEMORY_MIB=11 field-diff u.npy u.npy", "12.0 MiB", "EDDYKIT_MEMORY_MIB")


def test_a_box_with_too_many_shells_is_refused(sh, turbulence):
    sh.save("s.npy", turbulence[0])
    sh.fails("spectrum s.npy --box 1e12,1e-12,1", "shells", "too large")


def test_tasks_that_are_not_connected_say_so(sh, turbulence):
    task = "SLURM_STEP_NUM_TASKS=3 SLURM_PROCID=2"
    assert sh(f"{task} energy u.npy") and "one of 3 tasks" in sh.said
    for environment in [f"{task} EDDYKIT_NO_MPI=1", "SLURM_NTASKS=3", "SLURM_STEP_NUM_TASKS=1"]:
        assert sh(f"{environment} energy u.npy") and not sh.said

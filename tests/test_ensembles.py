"""les-ensemble, and the scores of an ensemble."""

import math
import signal

import numpy as np
import pytest

import eddykit
from conftest import distance, parse_arrays, parse_table
from test_long_runs import wait_for

ENSEMBLE = "les-ensemble u.npy --folder runs --duration 0.4 --every 0.2"


def score(sh, members, truth):
    sh.save("truth.npy", truth)
    with open(sh.folder / "members.npy", "wb") as stream:
        for member in members:
            np.save(stream, member)
    table = sh.table(
        f"ensemble-score members.npy --members {len(members)} --truth truth.npy --ranks ranks.csv"
    )
    return table, parse_table(sh.read("ranks.csv").decode())["share"]


def test_gaussian_samples_have_their_known_scores(sh):
    samples = 5 + 2 * np.random.default_rng(1).normal(size=(10, 3, 32, 32, 32))
    got, ranks = score(sh, samples[1:], samples[0])
    expected = {
        "error": 2 * (10 / 9) ** 0.5,
        "spread": 2,
        "ratio": 0.9**0.5,
        "crps": 2 / math.pi**0.5 * 10 / 9,
        "fair_crps": 2 / math.pi**0.5,
    }
    for name, value in expected.items():
        assert got[name] == pytest.approx(value, rel=0.01), name
    assert np.allclose(ranks, 0.1, atol=0.004)

    # A truth that is z deviations off has the CRPS σ (z (2Φ(z) − 1) + 2φ(z) − 1/√π).
    got, ranks = score(sh, samples[1:], 7 + 0 * samples[0])
    exact = 2 * (math.erf(0.5**0.5) + 2 * math.exp(-0.5) / (2 * math.pi) ** 0.5 - math.pi**-0.5)
    assert got["fair_crps"] == pytest.approx(exact, rel=0.01)
    assert ranks @ np.arange(10) == pytest.approx(9 * (1 + math.erf(0.5**0.5)) / 2, rel=0.01)


def test_the_scores_are_their_definitions_and_ties_are_shared(sh):
    truth, *members = np.random.default_rng(2).normal(size=(5, 4, 5, 7))
    members = np.array(members)
    got, _ = score(sh, members, truth)
    crps = abs(members - truth).mean() - abs(members - members[:, None]).mean() / 2
    assert got["crps"] == pytest.approx(crps, rel=1e-13)
    assert got["spread"] == pytest.approx(members.var(0, ddof=1).mean() ** 0.5, rel=1e-13)
    got, ranks = score(sh, [truth] * 3, truth)
    assert np.allclose(ranks, 0.25) and got["crps"] == 0 and np.isnan(got["ratio"])


def test_members_are_the_runs_of_their_seeds_in_the_order_of_time(sh, turbulence):
    fields = parse_arrays(sh(f"{ENSEMBLE} --members 3 --seed 7 -- --stochastic"))
    for member in range(3):
        alone = sh(
            f"les-step u.npy --stochastic --seed {7 + member} --duration 0.4 --every 0.2 --snapshots - -o /dev/null"
        )
        assert np.array_equal(fields[member::3], parse_arrays(alone))
    sh("les-step u.npy --duration 0.4 --every 0.2 --snapshots truth -o /dev/null")
    sh(f"{ENSEMBLE} --members 4 --seed 7 -o all.npy -- --stochastic")
    assert sh.said.count("members are done") == 1
    scores = sh.table("ensemble-score all.npy --members 4 --truth truth/*.npy")
    assert np.allclose(scores["t"], [0.5, 0.7, 0.9]) and (np.diff(scores["spread"]) > 0).all()
    for flags, words in [
        ("--members 3 --truth truth/*.npy", "its truth at t = 0.7"),
        ("--members 4 --truth truth/*.5*.npy", "after the last truth"),
        ("--members 4 --truth truth/*.npy truth/*.9*.npy", "0 of its 4 members"),
    ]:
        sh.fails(f"ensemble-score all.npy {flags} -o scores.csv", words)


def test_a_pipe_has_its_times_checked_or_is_warned_of(sh, turbulence):
    sh("les-step u.npy --duration 0.8 --every 0.4 --snapshots late -o /dev/null")
    sh(f"{ENSEMBLE} --members 2 -o all.npy -- --stochastic")
    piped = "cat all.npy | ensemble-score --members 2 -o scores.csv --truth late/*.npy"
    sh.fails("ensemble-score --members 2 -o scores.csv <all.npy --truth late/*.npy", "t = 0.7")
    sh(piped)
    assert sh.said.count("unchecked") == 1
    sh.fails(f"{piped} --dt 0.2", "t = 0.7", "t = 0.9")
    sh.fails(f"{piped} --dt 0.4 --t0 0", "t = 0,", "t = 0.5")
    sh(f"{piped} --dt 0.4 --t0 0.5")
    assert not sh.said
    sh.fails(
        "ensemble-score --members 2 -o scores.csv --truth late/*.npy all.npy", "before --truth"
    )


def test_python_hands_the_other_keywords_to_les_step(sh, turbulence, here):
    expected = parse_arrays(sh(f"{ENSEMBLE} --members 2 -- --stochastic --nu 0.02"))
    flags = dict(members=2, duration=0.4, every=0.2, stochastic=True, nu=0.02)
    members = eddykit.les_ensemble(eddykit.load("u.npy"), folder="python", **flags)
    assert np.array_equal(members, expected) and members[-1].time == 0.9


def test_a_member_without_a_checkpoint_starts_again_quietly(sh, turbulence):
    command = f"{ENSEMBLE} --members 2 -- --stochastic"
    whole = sh(command)
    assert sh(f"rm runs/member-001/history.csv; {command}") == whole and "warning" not in sh.said
    sh("les-ensemble u.npy --folder odd --members 2 --duration 0.3 --every 0.2 -- --stochastic")
    assert "no field at the end" in sh.said


def test_a_perturbation_has_the_size_and_spectrum_asked_for(sh):
    start = sh.field("hit-init --n 12 | tee u.npy")
    first, second = parse_arrays(sh(f"{ENSEMBLE} --members 2 --perturb 0.05 -- --nu 0.01"))[:2]
    sh.save("change.npy", first - start)
    spectra = [sh.table(f"spectrum {name}.npy")["energy"] for name in ["u", "change"]]
    assert distance(spectra[1], 0.05**2 * spectra[0]) < 1e-12
    assert distance(first, second) == pytest.approx(0.05 * 2**0.5, rel=0.2)


def test_a_stopped_ensemble_goes_on_bit_for_bit(sh, turbulence):
    sh("noise-modes --n 12,16,10 --gamma 0.01 -o noise.npy")
    flags = "--members 3 --duration 0.4 --every 0.2 -- --stochastic --noise noise.npy --dt 0.002"
    process = sh.start(f"exec les-ensemble u.npy --folder stopped --threads 1 {flags}")
    wait_for(lambda: (sh.folder / "stopped/member-001/u-0000.500000.npy").exists())
    process.send_signal(signal.SIGTERM)
    assert b"same command" in process.communicate()[1] and process.returncode == 1
    assert not (sh.folder / "stopped/member-002/history.csv").exists()
    assert sh(f"les-ensemble u.npy --folder stopped {flags}") == sh(
        f"les-ensemble u.npy --folder whole {flags}"
    )


def test_another_ensemble_is_never_mixed_in(sh, turbulence):
    sh.fails(
        f"{ENSEMBLE} --members 2 -- --stochastic --no-such-flag", "member-00", "--no-such-flag"
    )
    sh.fails(f"{ENSEMBLE} --members 2 -- --stochastic --t-end=3", "--t-end")
    sh(f"{ENSEMBLE} --members 2 -- --stochastic")
    sh.fails(f"{ENSEMBLE} --members 2 -- --stochastic --nu 0.1", "its flags", "another --folder")
    sh("les-step u.npy --t0 0 --t-end 0.5 -o u.npy")
    sh.fails(f"{ENSEMBLE} --members 2 -- --stochastic", "another --folder")


def test_members_of_a_closure_that_has_changed_are_not_mixed_in(sh, turbulence):
    sh("echo '. ./unnamed.sh' >mine.sh; echo 'exec cat' >unnamed.sh")
    run = f"{ENSEMBLE} --members {{}} --perturb 0.1 -- --closure-cmd 'sh mine.sh' --closure-kind force"
    sh(f"{run.format(1)}; echo '# the same closure' >>unnamed.sh; {run.format(2)}")
    assert "warning" not in sh.said
    sh("echo 'exec field-filter --filter box --no-tag' >unnamed.sh")
    sh(run.format(3), status=2)
    assert "--insist" in sh.said and not (sh.folder / "runs/member-002").exists()
    sh(run.format("3 --insist"))


def test_a_step_that_the_end_cut_short_is_no_change_of_the_closure(sh):
    sh("hit-init --n 16 -o u.npy")
    run = "les-ensemble u.npy --folder runs --duration 0.12 --every 0.1 --perturb 0.1 -o /dev/null"
    sh(f"{run} --members 2 -- --nu 0.01; {run} --members 3 -- --nu 0.01")
    assert (sh.folder / "runs/member-002/history.csv").exists()


def test_only_a_members_own_warnings_are_passed_on(sh, turbulence):
    closure = "--closure-cmd 'echo a warning: chatter >&2; cat' --closure-kind force"
    sh(f"{ENSEMBLE} --members 2 --seed 3 -- {closure} --forced-shells 1 --forcing 0 --threads 1")
    assert "chatter" not in sh.said and sh.said.count("--forced-shells has no effect") == 1
    assert "--seed has no effect" in sh.said and "--threads has no effect" in sh.said
    log = sh.read("runs/member-000/log.txt").decode()
    assert "chatter" in log and "les-step: warning: --forced-shells" in log

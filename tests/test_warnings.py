"""A tool says what it ignores or drops, refuses what it doubts, and keeps quiet when all is well."""

import numpy as np
import pytest

from oracle import Box

RUN = "les-step u.npy --steps 1 --model wale"
VELOCITY_TOOLS = [
    "energy",
    "spectrum",
    "spectrum --transfer",
    "spectrum --basis wavelet",
    "germano",
    "var-tensor --model spatial",
    "field-export --quantity q",
    "field-filter --filter box --subgrid covariance",
]

# A command that says nothing, what is added to it, and the words that it then says.
WARNINGS = [
    (RUN, "--checkpoint-every 1m", "--checkpoint-every has no effect"),
    (RUN, "--bands 8", "--bands has no effect"),
    (f"{RUN} --forcing 0", "--forced-shells 3", "--forced-shells has no effect"),
    (RUN, "--scalar <(field-export u.npy --quantity q)", "--scalar has no effect"),
    ("energy u.npy", "--dt 2", "--dt has no effect"),
    ("field-export u.npy", "--re 10", "--re has no effect"),
    ("field-export u.npy --quantity q", "--test-filter sharp", "--test-filter has no effect"),
    ("hit-init --n 8 --shape kolmogorov", "--peak 2", "--peak has no effect"),
    ("noise-modes --n 8 --band 1,1 --gamma 1", "--axes zyx", "--axes has no effect"),
    ("tg-init --n 8 | turb-stats", "--dealias 2/3", "--dealias has no effect"),
    ("turb-stats u.npy --profile x", "--nu 1", "--nu has no effect"),
    ("field-stats u.npy --time-mean", "--dt 2", "--dt has no effect"),
    ("cat u.npy u.npy | field-stats", "--t0 2", "--t0 has no effect"),
    ("field-export u.npy -o v.npy", "--dt 2", "--dt has no effect"),
    ("ensemble-score u.npy u.npy --members 2 --truth u.npy", "--dt 2", "--dt has no effect"),
    ("germano u.npy", "--dealias 2/3", "band limit removed"),
    ("tg-init --n 4 -o v.npy", "-o v.PNG", ".png promises"),
    ("field-export u.npy -o v", "-o v.h5", ".h5 promises"),
    (f"{RUN} --checkpoint c.npz", "--checkpoint c.nc", ".nc promises"),
    ("energy u.npy -o e.txt", "-o e.npy", ".npy promises"),
]


@pytest.mark.parametrize(("command", "extra", "words"), WARNINGS)
def test_what_would_surprise_is_said(sh, turbulence, command, extra, words):
    sh(command)
    assert not sh.said
    sh(f"{command} {extra}")
    assert words in sh.said


def test_a_projection_is_claimed_only_for_the_results_that_have_it(sh, turbulence):
    wave = 0.1 * np.sin(np.arange(12) * np.pi / 6)[:, None, None]
    divergent = sh.save("d.npy", turbulence + np.array([1, 0, 0])[:, None, None, None] * wave)
    got = sh.table("spectrum d.npy --transfer")
    assert "for the transfer, the projection" in sh.said
    assert got["energy"].sum() == pytest.approx(1.5 * (divergent**2).mean())
    assert np.allclose(got["transfer"], sh.table("spectrum u.npy --transfer")["transfer"])
    removed = "field-export --quantity dissipation --model wale"
    got = sh.field(f"{removed} d.npy")
    assert "for the dissipation, the projection" in sh.said
    assert np.allclose(got, sh.field(f"{removed} u.npy"))
    for tool in ["field-export --quantity pressure", "spectrum --basis wavelet", "turb-stats"]:
        sh(f"{tool} d.npy")
        assert "projection" not in sh.said


@pytest.mark.parametrize("tool", ["energy", "spectrum", "var-tensor --model temporal"])
def test_times_that_go_back_are_reported_once(sh, turbulence, tool):
    sh(f"les-step u.npy --t-end 1 --model wale -o v.npy; {tool} u.npy v.npy")
    assert not sh.said
    backwards = f"{tool} v.npy u.npy v.npy u.npy"
    # Only a closure with a memory answers wrongly for it.
    sh(backwards, status=2 if "temporal" in tool else 0)
    assert sh.said.count("time goes back from 1 to 0.5 at u.npy") == 1


@pytest.mark.parametrize(
    "tool",
    [
        "field-diff",
        "field-stats",
        "noise-modes --tau 1",
        "var-tensor --model modes",
    ],
)
def test_fields_of_different_boxes_are_not_combined(sh, tool):
    sh("hit-init --n 8 --box 3 -o a.npy; hit-init --n 8 --box 5 --seed 1 -o b.npy")
    sh.fails(f"{tool} a.npy b.npy", "[3.0, 3.0, 3.0]", "[5.0, 5.0, 5.0]")
    assert np.isnan(sh.table("energy a.npy b.npy --dt 1")["eps_e"]).all()
    sh(f"{tool} a.npy b.npy --box 4")
    assert "box" not in sh.said


@pytest.mark.parametrize("tool", [*VELOCITY_TOOLS, "les-step --nu 1 --steps 0"])
def test_misread_axes_are_named_even_under_a_mean_flow(sh, tool):
    w = Box((16, 16, 16)).random()
    w += 10 * w.std()
    sh.save("right.npy", w)
    sh.save("wrong.npy", w.transpose(0, 2, 1, 3))
    sh(f"{tool} right.npy")
    assert "divergence" not in sh.said and "periodic" not in sh.said
    sh.fails(f"{tool} wrong.npy", "--axes yxz")


@pytest.mark.parametrize(
    "tool", ["germano", "spectrum --transfer", "field-export --quantity q", "field-filter --n 12"]
)
def test_dropped_nyquist_modes_are_reported(sh, tool):
    box = Box((8, 8, 8))
    w, nyquist = box.random(), np.cos(4 * box.x[[1, 2, 0]])
    sh.save("w.npy", 0.8 * w + 0.6 * nyquist * np.linalg.norm(w) / np.linalg.norm(nyquist))
    sh(f"{tool} w.npy")
    assert "removed 60.000 %" in sh.said


def test_what_is_left_out_of_an_archive_or_a_spectrum_is_named(sh, turbulence):
    u, v, w = turbulence
    np.savez(sh.folder / "f.npz", u=u, v=v, w=w, p=u, t=0.5)
    sh("energy f.npz")
    assert sh.said.endswith("leaving out 'p'\n")
    sh("printf '1 1\\n50 1\\n' | hit-init --n 8 --spectrum -")
    assert "k = 3.0000e0" in sh.said and "left out" in sh.said


def test_a_field_that_is_not_periodic_is_refused(sh):
    x, y, z = Box((16, 16, 16)).x
    smooth = np.sin(x + y) * np.cos(2 * z)
    blob = np.exp(5 * (np.cos(x) + np.cos(y) + np.cos(z)))
    noise = np.random.default_rng(0).normal(size=x.shape)
    for field, axes in [
        (smooth, None),
        (blob, None),
        (noise, None),
        (smooth[:, :7], "y"),
        (1e6 + smooth + z, "z"),
        (x * (2 * np.pi - x), "x"),
        (smooth[:9, 2:9, :6], "x, y, z"),
    ]:
        sh.save("s.npy", field)
        sh("spectrum s.npy --insist; spectrum s.npy s.npy", status=2 if axes else 0)
        assert f"not periodic along {axes}:" in sh.said if axes else not sh.said


def test_a_score_names_its_reference_and_doubts_another_flow(sh):
    for start, flags, words in [
        ("tg-init --n 16", "--re 1600 --model smagorinsky", None),
        ("tg-init --n 16", "--re 1600 --scheme wavelet", None),
        ("tg-init --n 16", "--re 1500", "Re 1500 against 1600"),
        ("tg-init --n 16", "--re 1600 --forcing 0.01", "forced"),
        ("hit-init --n 16", "--re 1600", "with energy"),
        ("hit-init --n 16 --energy 0.125", "--re 1600", "with enstrophy"),
    ]:
        sh(f"{start} | les-step {flags} --steps 3 --history h.csv -o /dev/null")
        if words:
            sh.fails("les-score h.csv", words, "--insist")
        sh(f"les-score h.csv {'--insist' if words else ''}")
        assert "scored against the built-in 512³ DNS" in sh.said
        assert ("warning" in sh.said) == bool(words)
    sh("cut -d, -f2,4 h.csv | sed '3{h;d};4G' >swapped.csv; echo 100,0 >>swapped.csv")
    assert sh.table("les-score swapped.csv --reference h.csv --shells 2,5")["energy_error"] < 1e-15
    assert all(words in sh.said for words in ["against h.csv", "--shells has no"])


@pytest.mark.parametrize(("rule", "last"), [("3/2", 11), ("2/3", 7), ("phase-shift", 10)])
def test_the_default_shells_are_those_that_the_grid_completes(sh, rule, last):
    run = f"hit-init --n 24 | les-step --re 200 --t-end 0.2 --model wale --dealias {rule}"
    sh(f"{run} --history h.csv | spectrum -o s.csv; hit-init --n 64 | spectrum --t0 0.2 -o ref.csv")
    score = "les-score h.csv --spectra s.csv --reference-spectra ref.csv"
    assert sh(f"{score} --shells 2,{last}") == sh(score) and f"shells 2 to {last}" in sh.said
    assert sh(score) == sh(f"sed -i 2d s.csv; {score}")


def test_late_spectra_are_matched_with_their_own_time(sh):
    rows = [(1e8 + step, k, 10.0**step) for step in range(3) for k in range(1, 5)]
    np.savetxt(sh.folder / "s.txt", rows)
    sh("printf 't,E\\n0,1\\n1,1\\n' >h.csv")
    assert (
        sh.table("les-score h.csv --spectra s.txt --reference-spectra s.txt")["spectrum_error"] == 0
    )


def test_a_random_start_does_not_count_against_the_resolution(sh):
    run = "hit-init --n 16 --shape kolmogorov | les-step --t-end 4"
    eps_s = sh.history(f"{run} --nu 0.05")["eps_s"]
    assert 7 * (0.05**3 / eps_s[0]) ** 0.25 < 1 and "warning" not in sh.said
    sh(f"{run} --nu 0.01")
    assert "under-resolved" in sh.said


def test_a_mode_between_two_shells_is_in_the_inner_one_in_any_units(sh):
    sh.save("s.npy", np.cos(3 * Box((8, 8, 8)).x[2]))
    for unit in [1, 0.7, 1.1, 0.3, 1e-5, np.pi]:
        table = sh.table(f"spectrum s.npy --box {3 * unit},{3 * unit},{2 * unit}")
        assert table["energy"].argmax() == 4

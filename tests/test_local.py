"""The closure `local` in C, and what makes it fit for another solver."""

import numpy as np
import pytest

import oracle
from conftest import ROOT, Shell, distance
from test_bench import bench

STARTS = {
    "box": "hit-init --n 12,16,10 --box 3,4,5 --peak 4 | les-step --nu 0.0002",
    "staggered": "hit-init --n 12 --peak 4 | les-step --nu 0.0005 --scheme staggered",
    "inviscid": "tg-init --n 8 | les-step --nu 0",
    "channel": "channel-init --n 8,17,10 --re 10000 | les-step",
}


@pytest.fixture(scope="module")
def program(tmp_path_factory):
    shell = Shell(tmp_path_factory.mktemp("c"))
    flags = "-std=c99 -O2 -Wall -Wextra -pedantic -Werror"
    shell(f"cc {flags} {ROOT}/scripts/closures/local.c -lm -o local")
    return shell.folder / "local"


@pytest.mark.parametrize("start", STARTS.values(), ids=STARTS)
def test_the_c_file_is_the_built_in_closure(sh, program, start):
    run = f"{start} --dt 0.002 --steps 5"
    none, built_in = sh.field(run), sh.field(f"{run} --model local")
    own = sh.field(f"{run} --closure-cmd {program} --closure-kind stress")
    assert distance(own - none, built_in - none) < 1e-8 < distance(built_in, none)


def test_the_c_file_refuses_what_it_cannot_match(sh, program):
    sh.fails(f"{program} </dev/null", "--closure-cmd")
    own = f"--closure-cmd {program} --closure-kind stress"
    sh(f"{STARTS['inviscid']} --steps 1 --dealias 2/3 {own} -o u.npy", status=1)
    assert "one cell wide" in sh.said


def test_it_has_the_symmetries_and_few_constants(sh):
    scores = bench(sh, "--model local --tests invariance")
    assert len(scores) == 3 and not any("NOT" in row["note"] for row in scores.values())
    assert len(oracle.LOCAL) <= 20


def test_it_leaves_a_laminar_channel_alone(sh):
    run = "channel-init --n 8,17,8 --re 5000 --laminar | les-step --t-end 1 --model local"
    assert np.abs(sh.history(run)["eps_sgs"]).max() < 1e-30


def test_it_removes_nothing_from_a_shear_and_vanishes_at_a_wall(sh):
    """Its stress falls faster than that of van Driest's damping, which has the power 2."""
    scores = bench(sh, "--model local --tests laminar,wall-power")
    assert float(scores["laminar", "laminar_shear"]["value"]) == 0
    assert 2.3 < float(scores["wall-power", "wall_power"]["value"]) < 3.15

"""What earlier releases stored and offered. tests/fixtures/README.md says how it was made."""

import re

import numpy as np
import pytest

from conftest import ROOT, parse_table

FIXTURES = ROOT / "tests/fixtures"
COMMANDS = {
    "command": "--variance-cmd 'var-tensor --model spatial --tau 0.001'",
    "sum": "--closure-cmd cat --closure-kind force --closure-every step",
}


@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("checkpoint-*.npz")), ids=lambda p: p.stem)
def test_a_released_checkpoint_goes_on_as_it_did(sh, saved):
    command = COMMANDS.get(saved.stem.split("-", 2)[2], "")
    history = sh.history(f"cp {saved} c.npz; les-step --resume c.npz --steps 3 {command}")
    for column, values in parse_table(saved.with_suffix(".csv").read_text()).items():
        assert np.allclose(history[column], values, rtol=1e-11, atol=1e-15), column


@pytest.mark.parametrize(
    "line", (FIXTURES / "flags-v1.txt").read_text().splitlines(), ids=lambda line: line.split()[0]
)
def test_every_released_flag_is_still_there(sh, line):
    tool, *flags = line.split()
    assert set(flags) <= set(re.findall(r"--[\w-]+", sh(f"{tool} --help").decode()))

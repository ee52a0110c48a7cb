"""What earlier releases stored. tests/fixtures/README.md says how it was made."""

import numpy as np
import pytest

from conftest import ROOT, parse_table

FIXTURES = ROOT / "tests/fixtures"
COMMANDS = {
    "command": "--variance-cmd 'var-tensor --model spatial --tau 0.001'",
    "defaults": "--closure-cmd cat --closure-kind force",
    "sum": "--closure-cmd cat --closure-kind force --closure-every step",
}


@pytest.mark.parametrize("saved", sorted(FIXTURES.glob("checkpoint-*.npz")), ids=lambda p: p.stem)
def test_a_released_checkpoint_goes_on_as_it_did(sh, saved):
    command = COMMANDS.get(saved.stem.split("-", 2)[2], "")
    history = sh.history(f"cp {saved} c.npz; les-step --resume c.npz --steps 3 {command}")
    for column, values in parse_table(saved.with_suffix(".csv").read_text()).items():
        assert np.allclose(history[column], values, rtol=1e-11, atol=1e-15), column

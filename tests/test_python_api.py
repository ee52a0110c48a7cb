"""The tools as typed functions, and their messages in Python's words."""

import importlib
import inspect
import json
import re

import pytest

import eddykit
from conftest import ROOT, TOOLS


def test_the_functions_are_those_of_the_present_flags(sh):
    sh(f"PYTHONPATH={ROOT}/scripts python -m api api.py")
    assert sh.read("api.py") == (ROOT / "python/eddykit/api.py").read_bytes(), "run `make api`"


@pytest.mark.parametrize("tool", TOOLS)
def test_every_flag_of_the_help_is_a_typed_and_documented_keyword(sh, tool):
    function = getattr(eddykit, tool.replace("-", "_"))
    # A deeper indent is a wrapped line of help, which may name a flag of another tool.
    flags = set(re.findall(r"^(?:  -\w, | {6})--([\w-]+)", sh(f"{tool} -h").decode(), re.M))
    flags -= {"help", "version", "generate", "tag", "baselines", "variance-timeout"}
    assert flags <= set(json.loads(sh(f"{tool} --generate json"))) and "threads" in flags
    parameters = inspect.signature(function).parameters
    for keyword in ({"from": "from_"}.get(flag, flag).replace("-", "_") for flag in flags):
        assert parameters[keyword].annotation is not inspect.Parameter.empty
        assert re.search(rf"^ +{keyword}: \w", function.__doc__, re.M)
    assert not re.search(r"--[a-z]", function.__doc__)


def test_a_type_checker_finds_wrong_keywords(sh):
    lines = [
        "import eddykit",
        "u = eddykit.run(eddykit.tg_init(n=(8, 8, 4)), nu=1, dealias='2/3', set={'cs': 1}).velocity",
        "eddykit.run(u, t_edn=1)",
        "eddykit.run(u, cfl='fast')",
        "eddykit.spectrum(u, basis='chebyshev')",
    ]
    (sh.folder / "mine.py").write_text("\n".join(lines))
    said = sh(f"MYPYPATH={ROOT}/python mypy --follow-imports silent mine.py", status=1).decode()
    assert re.findall(r"mine.py:(\d+): error", said) == ["3", "4", "5"]


@pytest.mark.parametrize(
    "text, expected",
    [
        ("lower --cfl, or give --dt", "lower cfl=, or give dt="),
        ("--t-end 0.5 is before the start", "t_end=0.5 is before the start"),
        ("add --scheme wavelet.", "add scheme='wavelet'."),
        (
            "it would be with --axes zyx; or give --project to",
            "it would be with axes='zyx'; or give project=True to",
        ),
        (
            "invalid value 'x' for '--model <MODEL>'; see --help",
            "invalid value 'x' for 'model='; see help(eddykit.les_step)",
        ),
        ('--closure-cmd "var-tensor --model x" ended', 'closure_cmd= "var-tensor --model x" ended'),
        (
            "write it with -o and use field-filter --n",
            "write it with output= and use field-filter n=",
        ),
        ("a--cfl.npy and --cfl.npy: srun --mpi=pmix", "a--cfl.npy and --cfl.npy: srun --mpi=pmix"),
    ],
)
def test_flags_become_keywords_in_the_help(text, expected, monkeypatch):
    monkeypatch.syspath_prepend(ROOT / "scripts")
    assert importlib.import_module("api").respelled(text, "les-step") == expected

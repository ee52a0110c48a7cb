"""The tests run the real binaries in a shell, each in a folder of its own."""

import csv
import functools
import io
import json
import os
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

ROOT = Path(__file__).parent.parent
BIN = Path(os.environ.get("EDDYKIT_BIN", ROOT / "target/release"))
TOOLS = sorted(path.stem for path in (ROOT / "tools/src/bin").iterdir())
ENVIRONMENT = os.environ | {"PATH": f"{BIN}:{Path(sys.executable).parent}:{os.environ['PATH']}"}


def registered_models():
    """From the tool itself, so that a new closure is tested without a word here."""
    return subprocess.check_output([BIN / "les-step", "--model-names"], text=True).split()


MODELS = registered_models()


@pytest.fixture(params=["avx512", "avx2", "neon", "portable"])
def simd(request):
    """Each instruction set in turn. One that this CPU lacks is skipped, and not replaced in silence."""
    if not has_instruction_set(request.param):
        pytest.skip(f"this CPU has no {request.param}")
    return request.param


@functools.cache
def has_instruction_set(name):
    command = f"tg-init --n 4 | EDDYKIT_SIMD={name} les-step --nu 1 --dry-run"
    return json.loads(subprocess.check_output(command, shell=True, env=ENVIRONMENT))["simd"] == name


def distance(got, expected):
    assert np.shape(got) == np.shape(expected)
    return np.linalg.norm(np.subtract(got, expected)) / np.linalg.norm(expected)


TEXTS = ["run", "axis"]


def parse_table(text):
    rows = list(csv.DictReader(io.StringIO(text)))
    return {
        name: np.array([row[name] if name in TEXTS else float(row[name] or "nan") for row in rows])
        for name in rows[0]
    }


def blocks(page, language="python"):
    """The examples in one language on a page of the manual."""
    return re.findall(rf"^```{language}\n(.*?)^```", (ROOT / page).read_text(), re.S | re.M)


def parse_arrays(data):
    stream, arrays = io.BytesIO(data), []
    while stream.tell() < len(data):
        arrays.append(np.load(stream))
    return arrays


class Shell:
    def __init__(self, folder):
        self.folder = folder
        self.started = []

    def start(self, command, **options):
        pipes = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
        words = ["bash", "-e", "-o", "pipefail", "-c", command]
        process = subprocess.Popen(words, cwd=self.folder, env=ENVIRONMENT, **(pipes | options))
        self.started.append(process)
        return process

    def __call__(self, command, status=0):
        """Returns the standard output, and leaves the standard error in `said`."""
        process = self.start(command)
        output, said = process.communicate(timeout=900)
        self.said = said.decode(errors="replace")
        assert process.returncode == status, f"{command}\n{self.said}"
        return output

    def field(self, command):
        return parse_arrays(self(command))[-1]

    def table(self, command):
        return parse_table(self(command).decode())

    def history(self, command):
        return self.table(f"{command} --history - -o /dev/null")

    def fails(self, command, *words, status=2):
        """It must print nothing but one line on standard error, with these words."""
        assert not self(command, status)
        assert self.said.count("\n") == 1, self.said
        for word in words:
            assert word in self.said

    def save(self, name, array):
        np.save(self.folder / name, array)
        return array

    def load(self, name):
        return np.load(self.folder / name)

    def read(self, name):
        return (self.folder / name).read_bytes()

    def names(self):
        return sorted(path.name for path in self.folder.iterdir())


@pytest.fixture
def sh(tmp_path):
    shell = Shell(tmp_path)
    yield shell
    # A test that fails must not leave an endless run behind.
    for process in shell.started:
        process.kill()


@pytest.fixture
def here(sh, monkeypatch):
    """Makes the shell's folder the working one, for tests that call the Python package."""
    monkeypatch.chdir(sh.folder)


@pytest.fixture
def turbulence(sh):
    """u.npy: a small field with a cascade, at t = 0.5 with ν = 0.01 in its sidecar."""
    sh("hit-init --n 12,16,10 --seed 2 --peak 2 --energy 1 -o start.npy")
    sh("les-step start.npy --nu 0.01 --model smagorinsky --cs 0.3 --t0 -1 --t-end 0.5 -o u.npy")
    sh("rm start.npy*")
    return sh.load("u.npy")

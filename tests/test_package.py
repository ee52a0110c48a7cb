"""The package as a user gets it: in a new environment, far from the checkout. Slow, so not in `make test`."""

import json
import os
import subprocess
import sys

import pytest

from conftest import BIN, ROOT, TOOLS, python_blocks

# The build is used again, and nothing leads back to the checkout.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if name not in ["PYTHONPATH", "EDDYKIT_BIN"]
}
ENVIRONMENT |= {"CARGO_TARGET_DIR": str(ROOT / "target"), "PIP_NO_COMPILE": "0", "PIP_QUIET": "1"}

KERNEL = """
import json, sys
from jupyter_client.manager import start_new_kernel

manager, client = start_new_kernel(startup_timeout=300)
shown = []

def hear(message):
    shown.append(message["content"])
    if is_endless and "░" in message["content"].get("text", ""):
        manager.interrupt_kernel()

try:
    for cell in json.load(sys.stdin):
        is_endless = "1e9" in cell
        reply = client.execute_interactive(cell, output_hook=hear, timeout=600)["content"]
        assert reply.get("ename") == ("KeyboardInterrupt" if is_endless else None), reply
finally:
    manager.shutdown_kernel(now=True)
print(json.dumps(shown))
"""


def shell(folder, command, status=0, stdin=""):
    done = subprocess.run(
        ["bash", "-e", "-o", "pipefail", "-c", command],
        cwd=folder,
        env=ENVIRONMENT,
        input=stdin,
        capture_output=True,
        text=True,
    )
    assert done.returncode == status, done.stdout + done.stderr
    return done.stdout if status == 0 else done.stderr


def test_the_wheel_carries_the_tools_and_needs_only_numpy(tmp_path):
    shell(
        tmp_path,
        f"{sys.executable} -m pip wheel --no-deps {ROOT}; {sys.executable} -m venv env; env/bin/pip install eddykit-*.whl",
    )
    for tool in TOOLS:
        assert (tmp_path / "env/bin" / tool).read_bytes() == (BIN / tool).read_bytes()
    installed = {
        entry["name"]
        for entry in json.loads(shell(tmp_path, "PIP_QUIET=0 env/bin/pip list --format json"))
    }
    assert installed - {"pip", "setuptools"} == {"eddykit", "numpy"}

    # The environment is not activated, as in a notebook's kernel.
    code = "import eddykit as e; print(e.__file__, e.run(e.tg_init(n=8), nu=1, t_end=1, closure=lambda f: 0.1, kind='viscosity').velocity.time)"
    path, time = shell(tmp_path, f'env/bin/python -c "{code}"').split()
    assert path.startswith(str(tmp_path)) and time == "1.0"
    assert list(tmp_path.glob("env/lib/*/site-packages/eddykit/py.typed"))
    shell(tmp_path, "env/bin/tg-init --n 8 -o u.npy")
    for command, package in [
        ("les-plot u.npy -o u.png", "matplotlib"),
        ("field-import u.npy -o u.h5", "h5py"),
    ]:
        said = shell(tmp_path, f"env/bin/{command}", status=2)
        assert f"pip install {package}" in said and said.count("\n") == 1


@pytest.fixture(scope="module")
def from_git(tmp_path_factory):
    """A folder with an environment that has eddykit[all], from a repository of the working tree."""
    folder = tmp_path_factory.mktemp("git")
    shell(
        ROOT,
        f"git ls-files -z -co --exclude-standard | tar --null --ignore-failed-read -T - -cf - | tar -xf - -C {folder} --one-top-level=source",
    )
    shell(
        folder / "source",
        "git init -q; git add -A; git -c user.name=test -c user.email=test@invalid commit -qm test",
    )
    # Cargo goes by the age of files, so pip's clone gets the ages of the sources that were built.
    (folder / "hooks").mkdir()
    (folder / "hooks/post-checkout").write_text(
        f'#!/bin/sh\ngit ls-files | while read -r f; do touch -r "{ROOT}/$f" "$f"; done\n'
    )
    (folder / "hooks/post-checkout").chmod(0o755)
    hooks = f"GIT_CONFIG_COUNT=1 GIT_CONFIG_KEY_0=core.hooksPath GIT_CONFIG_VALUE_0={folder}/hooks"
    shell(
        folder,
        f"{sys.executable} -m venv env; {hooks} env/bin/pip install 'eddykit[all] @ git+file://localhost{folder}/source' ipykernel; rm -rf source",
    )
    return folder


@pytest.mark.parametrize("command", ["les-plot", "field-import"])
def test_a_git_url_gives_the_python_commands(from_git, command):
    examples = shell(from_git, f"env/bin/{command} --help").split("Examples:\n")[1]
    shell(from_git, f". env/bin/activate\n{examples}")
    assert (from_git / ("slices.png" if command == "les-plot" else "u.xdmf")).stat().st_size


def test_the_manuals_page_runs_in_a_jupyter_kernel(from_git):
    endless = "eddykit.run(result.velocity, forcing=0.1, t_end=1e9, closure=smagorinsky, kind='viscosity')"
    cells = [
        *python_blocks("docs/python.md"),
        endless,
        "print('still', eddykit.energy(start)['energy'])",
    ]
    (from_git / "kernel.py").write_text(KERNEL)
    private = f"JUPYTER_DATA_DIR={from_git}/jupyter IPYTHONDIR={from_git}/ipython"
    shown = json.loads(
        shell(from_git, f"{private} env/bin/python kernel.py", stdin=json.dumps(cells))
    )
    text = "".join(content.get("text", "") for content in shown if content.get("name") == "stdout")
    assert "█ step" in text and "100 %" in text and "still [0.125]" in text
    assert any("image/png" in content.get("data", {}) for content in shown)
    assert not list(from_git.glob("les-step-*.npz"))

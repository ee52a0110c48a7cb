"""The package as a user gets it: in a new environment, far from the checkout. Slow, so not in `make test`."""

import json
import os
import platform
import shutil
import subprocess
import sys

import pytest

from conftest import BIN, ROOT, TOOLS, blocks

# The build is used again, and nothing leads back to the checkout.
ENVIRONMENT = {
    name: value for name, value in os.environ.items() if name not in ["PYTHONPATH", "EDDYKIT_BIN"]
}
ENVIRONMENT |= {"CARGO_TARGET_DIR": str(ROOT / "target"), "PIP_NO_COMPILE": "0", "PIP_QUIET": "1"}

SAMPLES = ROOT.parent / "shared/open-faults"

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


def conda(folder, name, *packages):
    if not shutil.which("micromamba"):
        pytest.skip("this test needs micromamba")
    shell(folder, f"micromamba create -qy -p ./{name} -c conda-forge {' '.join(packages)}")
    return folder / name


@pytest.fixture(scope="module")
def from_wheel(tmp_path_factory):
    """A folder with the wheel of `make wheel`, and an environment that has only that."""
    folder = tmp_path_factory.mktemp("a wheel")
    shell(
        folder,
        f"EDDYKIT_PORTABLE=1 {sys.executable} -m pip wheel --no-deps {ROOT}; {sys.executable} -m venv env; env/bin/pip install eddykit-*.whl",
    )
    return folder


def test_the_wheel_runs_under_the_oldest_c_library_that_it_names(from_wheel):
    (wheel,) = from_wheel.glob("*.whl")
    assert wheel.name.endswith(f"-cp311-abi3-manylinux_2_17_{platform.machine()}.whl")
    old = conda(
        from_wheel,
        "old",
        "sysroot_linux-64=2.17",
        "python=3.12",
        "numpy",
        "cloudpickle",
        "pip",
        "patchelf",
    )
    shell(from_wheel, "old/bin/python -m pip install --no-deps eddykit-*.whl")
    (loader,) = old.glob("*/sysroot/lib64/ld-linux-x86-64.so.2")
    under = f"'{loader}' --library-path '{loader.parent}:{old}/lib'"
    for tool in TOOLS:
        shell(from_wheel, f"{under} old/bin/eddykit-tool {tool} --version")
    flags = "--nu 0.01 --model dyn-smag --steps 3"
    shell(
        from_wheel,
        f"{under} old/bin/eddykit-tool hit-init --n 32 | {under} old/bin/eddykit-tool les-step {flags} -o old.npy",
    )
    shell(
        from_wheel,
        f"{BIN}/hit-init --n 32 | {BIN}/les-step {flags} | {BIN}/field-diff - old.npy --tolerance 1e-14",
    )
    code = "import os, eddykit as e; u = e.run(e.hit_init(n=32), nu=0.01, model='dyn-smag', steps=3).velocity; print(os.confstr('CS_GNU_LIBC_VERSION'), (u == e.load('old.npy')).all())"
    # This old loader cannot start Python when it is run by name.
    shell(
        from_wheel,
        f"cp old/bin/python3.12 old/bin/on-old; old/bin/patchelf --set-interpreter '{loader}' old/bin/on-old",
    )
    said = shell(from_wheel, f"LD_LIBRARY_PATH='{loader.parent}' old/bin/on-old -c \"{code}\"")
    assert said == "glibc 2.17 True\n"


def test_the_source_distribution_installs_from_a_folder_with_a_space(tmp_path):
    (folder := tmp_path / "my work").mkdir()
    shell(
        folder,
        f"{sys.executable} -m venv env; env/bin/pip install hatchling; (cd {ROOT}; '{folder}/env/bin/python' -m hatchling build -t sdist -d '{folder}'); env/bin/pip install eddykit-*.tar.gz",
    )
    code = "import eddykit as e; print(e.bench(model='wale', tests='apriori', output='report')['closure'][0])"
    assert shell(folder, f'env/bin/python -c "{code}"; env/bin/les-plot --version').startswith(
        "wale"
    )


def test_the_code_compiles_for_a_mac(tmp_path):
    """This checks types against the Mac's standard library. It links and runs nothing."""
    target = "aarch64-apple-darwin"
    rust = conda(
        tmp_path,
        "rust",
        "rust=1.94",
        f"rust-std-{target}=1.94",
        "--no-deps",
        "rust-std-x86_64-unknown-linux-gnu=1.94",
    )
    # zig assembles the few lines that one dependency has for the Mac's processor.
    shell(
        tmp_path,
        f"{sys.executable} -m venv zig; zig/bin/pip install cargo-zigbuild==0.24.1 ziglang==0.17.1",
    )
    shell(
        ROOT,
        f"PATH={rust}/bin:{tmp_path}/zig/bin:$PATH cargo-zigbuild check --locked --workspace --target {target} --target-dir target/mac",
    )


@pytest.mark.skipif(not SAMPLES.is_dir(), reason="the checkout has no samples of faults beside it")
@pytest.mark.parametrize("source", ["from_wheel", "from_git"])
def test_the_samples_of_faults_pass_in_an_installed_package(request, source, tmp_path):
    folder = request.getfixturevalue(source)
    shell(
        folder,
        f'{sys.executable} -m venv all; all/bin/pip install "$(ls eddykit-*.whl)[all]"'
        if source == "from_wheel"
        else "true",
    )
    tools = folder / ("all/bin" if source == "from_wheel" else "env/bin")
    shell(
        tmp_path,
        f"{SAMPLES}/../faults/run '{tools}' {SAMPLES}/{{python/*,import/*,bench/closure-state-leaks}}.sh",
    )


def test_the_wheel_carries_the_tools_and_needs_only_numpy(from_wheel):
    for tool in TOOLS:
        # pipx puts a link to each tool on the path.
        assert shell(from_wheel, f"ln -s env/bin/{tool}; ./{tool} --version").startswith(tool)
    assert next(from_wheel.glob("*.whl")).stat().st_size < 25e6
    installed = {
        entry["name"]
        for entry in json.loads(shell(from_wheel, "PIP_QUIET=0 env/bin/pip list --format json"))
    }
    assert installed - {"pip", "setuptools"} == {"cloudpickle", "eddykit", "numpy"}

    # The environment is not activated, as in a notebook's kernel.
    code = "import eddykit as e; print(e.__file__, e.run(e.tg_init(n=8), nu=1, t_end=1, closure=lambda f: 0.1, kind='viscosity').velocity.time)"
    path, time = shell(from_wheel, f'env/bin/python -c "{code}"').rsplit(maxsplit=1)
    assert path.startswith(str(from_wheel)) and time == "1.0"
    assert list(from_wheel.glob("env/lib/*/site-packages/eddykit/py.typed"))
    shell(from_wheel, "env/bin/tg-init --n 8 -o u.npy")
    for command, package in [
        ("les-plot u.npy -o u.png", "matplotlib"),
        ("field-import u.npy -o u.h5", "h5py"),
    ]:
        said = shell(from_wheel, f"env/bin/{command}", status=2)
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


def test_the_readmes_examples_need_no_checkout(from_git):
    (from_git / "readme.py").write_text("\n".join(blocks("README.md")))
    examples = "\n".join(blocks("README.md", "sh")).replace("--quick", "--tests decay-n32")
    shell(from_git, f". env/bin/activate\n{examples.replace('--n 64', '--n 16')}\npython readme.py")
    assert (from_git / "compare.png").stat().st_size


def test_the_manuals_page_runs_in_a_jupyter_kernel(from_git):
    endless = "eddykit.run(result.velocity, forcing=0.1, t_end=1e9, closure=smagorinsky, kind='viscosity')"
    cells = [
        *blocks("docs/python.md"),
        endless,
        "print('still', eddykit.energy(start)['energy'])",
    ]
    (from_git / "kernel.py").write_text(KERNEL)
    private = f"JUPYTER_DATA_DIR={from_git}/jupyter IPYTHONDIR={from_git}/ipython"
    shown = json.loads(
        shell(from_git, f"{private} env/bin/python kernel.py", stdin=json.dumps(cells))
    )
    text = "".join(content.get("text", "") for content in shown if content.get("name") == "stdout")
    assert "░ step" in text and "still [0.125]" in text
    assert any("image/png" in content.get("data", {}) for content in shown)
    assert not list(from_git.glob("les-step-*.npz"))

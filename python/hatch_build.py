"""The step of a wheel's build that compiles the Rust tools and the extension module.

With EDDYKIT_PORTABLE=1, zig links them against an old version of the C library, so that the wheel
runs on older Linux systems than the one that built it. `make wheel` does so.
"""

import os
import platform
import shlex
import shutil
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

# The oldest C library that Rust supports, which is that of CentOS 7.
GLIBC = "2.17"
IS_PORTABLE = bool(os.environ.get("EDDYKIT_PORTABLE")) and sys.platform == "linux"
LIBRARY = f"libeddykit_native.{'dylib' if sys.platform == 'darwin' else 'so'}"
# A wheel cannot hold links, and an executable for each tool would make it three times as large.
LAUNCHER = """#!/bin/sh
own=$0
if [ -L "$own" ]; then own=$(readlink -f "$own"); fi
exec "${own%/*}/eddykit-tool" NAME "$@"
"""


class RustBuild(BuildHookInterface):  # type: ignore[type-arg]
    def dependencies(self) -> list[str]:
        return ["cargo-zigbuild==0.24.1", "ziglang==0.17.1"] if IS_PORTABLE else []

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        root = Path(self.root)
        built = build(root)
        scripts = [built / "eddykit-tool", *launchers(root, built / "launchers")]
        build_data["shared_scripts"] = {str(script): script.name for script in scripts}
        # An editable package finds the library in the checkout.
        build_data["force_include"] = (
            {} if version == "editable" else {str(built / LIBRARY): "eddykit/_native.abi3.so"}
        )
        build_data["tag"], build_data["pure_python"] = f"cp311-abi3-{platform_tag()}", False


def launchers(root: Path, folder: Path) -> list[Path]:
    """Writes a script for each tool."""
    folder.mkdir(exist_ok=True)
    scripts = [folder / path.stem for path in root.glob("tools/src/bin/*.rs")]
    for script in scripts:
        script.write_text(LAUNCHER.replace("NAME", script.name))
        script.chmod(0o755)
    return scripts


def platform_tag() -> str:
    if IS_PORTABLE:
        return f"manylinux_{GLIBC.replace('.', '_')}_{platform.machine()}"
    if sys.platform == "darwin":
        return f"macosx_11_0_{platform.machine()}"
    # Any other wheel needs this machine's C library, and pip must not take it to an older one.
    name, version = platform.libc_ver()
    if name == "glibc":
        return f"manylinux_{version.replace('.', '_')}_{platform.machine()}"
    return sysconfig.get_platform().replace("-", "_").replace(".", "_")


def build(root: Path) -> Path:
    """Runs Cargo, and returns the folder of its results."""
    if not shutil.which("cargo"):
        raise SystemExit("building eddykit needs Rust's cargo: install Rust, or use a wheel")
    target = root / os.environ.get("CARGO_TARGET_DIR", "target")
    command = ["cargo", "build", "--release", "--locked"]
    if not IS_PORTABLE:
        subprocess.run([*command, "--target-dir", target], cwd=root, check=True)
        return target / "release"
    # Only linking chooses the C library's version, so the compiled solver is shared with the plain
    # build. A profile of their own makes Cargo link these two packages again.
    command += [
        f"--config=profile.release.package.eddykit-{it}.strip=true" for it in ["tools", "native"]
    ]
    results = target / "portable"
    with tempfile.TemporaryDirectory() as folder:
        zig = [shutil.which("cargo-zigbuild") or "cargo-zigbuild", "zig", "cc", "--", "-target"]
        linker = Path(folder, "cc")
        linker.write_text(
            f'#!/bin/sh\nexec {shlex.join(zig)} {platform.machine()}-linux-gnu.{GLIBC} "$@"\n'
        )
        linker.chmod(0o755)
        environment = os.environ | {
            "PATH": f"{folder}{os.pathsep}{os.environ['PATH']}",
            "CARGO_BUILD_BUILD_DIR": str(target),
            "CARGO_ZIGBUILD_PYTHON_PATH": sys.executable,
        }
        subprocess.run([*command, "--target-dir", results], cwd=root, env=environment, check=True)
    return results / "release"

"""Finding and loading the extension module, which holds the Rust tools."""

import os
import sys
from importlib.machinery import ExtensionFileLoader
from importlib.util import module_from_spec, spec_from_loader
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING

from eddykit.errors import MissingPackage, warn

PACKAGE = Path(__file__).resolve().parent
# The name that Cargo gives it.
BUILT = f"libeddykit_native.{'dylib' if sys.platform == 'darwin' else 'so'}"


def _find() -> Path:
    if folder := os.environ.get("EDDYKIT_BIN"):
        if Path(folder, BUILT).is_file():
            return Path(folder, BUILT).resolve()
        warn(f"EDDYKIT_BIN has no effect, since {folder} holds no {BUILT}")
    for path in [PACKAGE / "_native.abi3.so", PACKAGE.parents[1] / "target/release" / BUILT]:
        if path.is_file():
            return path
    raise MissingPackage(
        "eddykit is not built: run `make build` in a checkout, or install it again"
    )


def _load(path: Path) -> ModuleType:
    loader = ExtensionFileLoader("eddykit._native", str(path))
    spec = spec_from_loader(loader.name, loader)
    assert spec
    module = sys.modules[loader.name] = module_from_spec(spec)
    loader.exec_module(module)
    return module


LIBRARY = _find()

if TYPE_CHECKING:
    from eddykit import _native as native
else:
    native = _load(LIBRARY)

__all__ = ["LIBRARY", "native"]

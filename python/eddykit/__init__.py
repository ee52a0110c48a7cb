"""Test turbulence models in a periodic box or a channel, from Python.

    result = eddykit.run(eddykit.tg_init(n=32), nu=0.01, t_end=5, model="dyn-smag")

Every tool but field-import is a function here, with `_` for `-` in its name and its flags as
keywords. The names in `__all__` are public. So are `eddykit.torch` and `eddykit.jax`, but no other
module.
"""

from typing import TYPE_CHECKING as _TYPE_CHECKING

from eddykit.calls import call
from eddykit.closures.flow import Flow
from eddykit.closures.server import serve
from eddykit.errors import EddykitWarning, Error, ToolError
from eddykit.fields import Field
from eddykit.files import load, load_all, save
from eddykit.gradients import Gradient
from eddykit.plots import plot
from eddykit.runs import Result, Snapshots
from eddykit.tables import Table, load_table
from eddykit.version import __version__

from eddykit import api  # isort: skip
from eddykit.api import *  # noqa: F403  # isort: skip

__all__ = [
    "EddykitWarning",
    "Error",
    "Field",
    "Flow",
    "Gradient",
    "Result",
    "Snapshots",
    "Table",
    "ToolError",
    "__version__",
    "call",
    "load",
    "load_all",
    "load_table",
    "plot",
    "save",
    "serve",
]
__all__ += api.__all__

if _TYPE_CHECKING:
    from eddykit import jax as jax
    from eddykit import torch as torch
else:

    def __getattr__(name: str) -> object:
        """The two frameworks are slow to import, and optional."""
        if name not in ["jax", "torch"]:
            raise AttributeError(f"eddykit has no function or tool {name!r}", name=name)
        return __import__(f"eddykit.{name}", fromlist=["rollout"])

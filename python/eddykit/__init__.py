"""Test turbulence models in a periodic box, from Python.

    result = eddykit.run(eddykit.tg_init(n=32), nu=0.01, t_end=5, model="dyn-smag")

Every tool is a function here, with `_` for `-` in its name and its flags as keywords. The names in
`__all__` are public. The modules are not.
"""

from eddykit.calls import call
from eddykit.closures.flow import Flow
from eddykit.closures.server import serve
from eddykit.errors import EddykitWarning, Error, ToolError
from eddykit.fields import Field
from eddykit.files import load, load_all, save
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

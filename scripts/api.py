"""Writes python/eddykit/api.py, the tools as typed functions, from the flags that they define."""

import subprocess
import sys
import textwrap
from pathlib import Path

from eddykit.extension import native
from eddykit.helps import respelled
from eddykit.keywords import Flag, keywords_of, manual_of

HEAD = '''"""The tools as typed functions. Do not edit: `make api` writes this from their flags."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Required, TypedDict, Unpack

from numpy.typing import ArrayLike

from eddykit.calls import call
from eddykit.closures.functions import Closures, Kinds
from eddykit.helps import with_help
from eddykit.outputs import FileName
from eddykit.tables import Table

# An array or a table, or the path of a file that holds one.
Data = ArrayLike | Table | FileName
'''
TYPES = {
    "number": "float",
    "numbers": "float | Sequence[float]",
    "integer": "int",
    "integers": "int | Sequence[int]",
    "duration": "float | str",
    "assignment": "Mapping[str, float | str] | str",
    "text": "str",
}
# Flags that the tools parse by themselves, and that may be numbers or words.
MIXED = {
    "cs": "float",
    "tau": "float",
    "eta": "float",
    "iterations": "int",
    "columns": "Sequence[int | str] | str",
    "gain": "float | str",
    "every": "float | Literal['step']",
    "model": "str",
}
OF_SHELL = {"help", "version", "generate", "tag"}
PRINTING = {"dry_run", "list_models", "model_names"}
OF_ONE_RUN = {"t0", "t_end", "steps", "at", "resume"}
OF_ONE_RUN |= {"history", "snapshots", "checkpoint", "scalar_output"}
COMMANDS = {"closure_cmd", "closure_kind", "closure_every", "closure_timeout", "variance_cmd"}
# The functions that are written by hand: the tool of each, and the flags that are no `**flags`.
OWN = {
    "run": ("les-step", PRINTING),
    "snapshots": ("les-step", PRINTING | {"snapshots", "every", "at"}),
    "vjp": (
        "les-adjoint",
        {"cotangent", "output", "states", "variance_gradient", "constants_gradient"},
    ),
    "bench": ("les-bench", {"baselines", "output", "resume"}),
    "flow": ("field-export", {"quantity", "output", "precision", "set", *MIXED, *COMMANDS}),
}
# Each gets a class for the keywords that all its functions have, so that those are written once.
SHARED = {
    "Reading": ["field_diff", "field_filter", "flow", "les_ensemble"],
    "Closing": ["bench", "field_export", "spectrum", "snapshots"],
    "Stepping": ["les_ensemble", "snapshots", "vjp"],
    "Running": ["les_ensemble", "snapshots"],
}

# Each is a line of a class: a name and its type.
Keywords = set[str]


def annotation(name: str, flag: Flag) -> str:
    if not flag["takes_value"]:
        return "bool"
    if name in MIXED and flag["type"] == "text":
        return MIXED[name]
    if flag["choices"]:
        one = f"Literal[{', '.join(it if it.isdigit() else repr(it) for it in flag['choices'])}]"
    elif flag["type"] == "path":
        is_output = flag["value"] in ["F", "DIR", "REPORT", "H.csv", "C.npz"]
        one = "FileName" if is_output else "Data"
    else:
        one = TYPES[flag["type"]]
    return f"{one} | Sequence[{one}]" if flag["is_list"] and flag["type"] != "assignment" else one


def typed(tool: str, left_out: set[str]) -> Keywords:
    def line(name: str, flag: Flag) -> str:
        given = annotation(name, flag)
        return f"{name}: Required[{given}]" if flag["is_required"] else f"{name}: {given} | None"

    return {line(*it) for it in keywords_of(tool).items() if it[0] not in OF_SHELL | left_out}


def of_tool(tool: str) -> Keywords:
    """Its flags, and the keywords that `call` adds to them."""
    keywords = typed(tool, OF_ONE_RUN | PRINTING if tool == "les-ensemble" else set())
    if "closure_every" in keywords_of(tool) and tool != "les-ensemble":
        keywords |= {"closure: Closures", "kind: Kinds"}
    return keywords | ({"progress: bool | None"} if tool in ["les-step", "les-ensemble"] else set())


def class_name(function: str) -> str:
    return f"{function.title().replace('_', '')}Flags"


def classes(wanted: dict[str, Keywords]) -> list[str]:
    """Each inherits what it can from the shared ones, and from those of the same tool."""
    shared = {name: set.intersection(*(wanted[it] for it in them)) for name, them in SHARED.items()}
    bases = shared | {class_name(it): wanted[it] for it in ["snapshots", "run"]}
    written = []
    for name, keywords in (bases | {class_name(it): wanted[it] for it in wanted}).items():
        parts = {base: its for base, its in bases.items() if its < keywords}
        largest = [
            base for base, its in parts.items() if not any(its < it for it in parts.values())
        ]
        lines = sorted(keywords.difference(*parts.values())) or ["pass"]
        head = f"class {name}({', '.join(largest) or 'TypedDict'}, total=False):"
        written.append("\n    ".join([head, *lines]))
    return written


def function(tool: str) -> str:
    name, manual = tool.replace("-", "_"), manual_of(tool)
    has_inputs = any(not it["name"] and it["value"] != "FLAGS" for it in manual["arguments"])
    declared, passed = ("*inputs: Data | Iterable[Data], ", "*inputs, ") if has_inputs else ("", "")
    summary = textwrap.fill(respelled(manual["about"].splitlines()[0], tool), 88)
    return f'''@with_help({tool!r})
def {name}({declared}**flags: Unpack[{class_name(name)}]) -> Any:
    """{summary}."""
    return call({tool!r}, {passed}**flags)'''


def source() -> str:
    tools = {tool.replace("-", "_"): tool for tool in native.tools() if tool != "les-bench"}
    wanted = {name: typed(*it) for name, it in OWN.items()}
    wanted |= {name: of_tool(tool) for name, tool in tools.items()}
    parts = [HEAD, f"__all__ = {list(tools)}", *classes(wanted), *map(function, tools.values())]
    formatter = [sys.executable, "-m", "ruff", "format", "--line-length=100", "-"]
    return subprocess.check_output(formatter, input="\n\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(source(), encoding="utf-8")

"""Writes python/eddykit/api.py, the tools as typed functions, from the flags that they define."""

import ast
import inspect
import json
import re
import subprocess
import sys
import textwrap
from collections.abc import Callable
from keyword import iskeyword
from typing import Any, NamedTuple

from eddykit import benchmark, calls, gradients, runs
from eddykit.extension import native
from eddykit.keywords import Flag, flags_of

HEAD = '''"""The tools as typed functions. Do not edit: `make api` writes this from their flags."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, Literal, Never

from numpy.typing import ArrayLike

from eddykit import benchmark, calls, gradients, runs
from eddykit.closures.flow import Flow
from eddykit.closures.functions import Closures, Kinds
from eddykit.fields import Field
from eddykit.gradients import Pullback
from eddykit.outputs import FileName
from eddykit.runs import Result, Snapshots, Start
from eddykit.tables import Table

# An array or a table, or the path of a file that holds one.
Data = ArrayLike | Table | FileName


def _forward(function: Callable[..., Any], given: dict[str, Any], *first: str) -> Any:
    """Passes on a function's own arguments. A keyword that it lacks gets the tool's error."""
    inputs, unknown = given.pop("inputs", ()), given.pop("unknown")
    keywords = {name.rstrip("_"): value for name, value in given.items() if value is not None}
    return function(*first, *inputs, **keywords, **unknown)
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
}
MIXED |= {"gain": "float | str", "every": "float | Literal['step']", "model": "str"}
CLOSURE = {
    "closure": ("Closures", "A function of a `Flow`, or a list of them. It adds to any model="),
    "kind": ("Kinds", 'What each returns: "viscosity", "stress", "variance" or "force"'),
}
PROGRESS = {
    "progress": (
        "bool | None",
        "Whether to show a bar and the notes [default: only a bar, in a long interactive call]",
    )
}
OF_SHELL = {"help", "version", "generate", "tag"}
OF_ONE_RUN = {
    "history",
    "snapshots",
    "at",
    "checkpoint",
    "resume",
    "t0",
    "t_end",
    "steps",
    "scalar_output",
}
PRINTING = {"dry_run", "list_models", "model_names"}
COMMANDS = {"closure_cmd", "closure_kind", "closure_every", "closure_timeout", "variance_cmd"}
# The functions that are written by hand: the tool of each, and the flags that it does not take.
OWN: dict[Callable[..., Any], tuple[str, set[str]]] = {
    runs.run: ("les-step", PRINTING),
    runs.snapshots: ("les-step", PRINTING | {"snapshots"}),
    gradients.vjp: (
        "les-adjoint",
        {"cotangent", "output", "states", "variance_gradient", "constants_gradient"},
    ),
    benchmark.bench: ("les-bench", {"baselines"}),
    calls.flow: (
        "field-export",
        {"quantity", "output", "precision", "model", "set", *MIXED, *COMMANDS},
    ),
}
# A text in quotes is the user's own. After a flag may come clap's <PLACEHOLDER>, or a word.
MENTION = re.compile(
    r"""("(?:[^"\\]|\\.)*")|(?<![\w/.-])(--[a-z][a-z0-9-]*|-o)(?![\w/-]|\.\w)"""
    r"""(?: <[^>]*>|( )([^\s"']*[^\s"'.,;:)]))?"""
)
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
LOOKS_LIKE_VALUE = re.compile(r"[xyz]{3}|-?\d.*|[^-].*[=/].*|.+\.(npy|npz|csv)")


class Parameter(NamedTuple):
    annotation: str
    help: str
    is_required: bool = False


def respelled(text: str, tool: str) -> str:
    """A part of `tool`'s help, with its flags as keywords: `--cfl 0.5` becomes `cfl=0.5`."""

    def keyword(match: re.Match[str]) -> str:
        quoted, typed, _, word = match.groups("")
        name = "output" if typed == "-o" else typed[2:].replace("-", "_")
        owners = (flags_of(other) for other in [tool, *native.tools()] if not quoted)
        flag = next((flags[name] for flags in owners if name in flags), None)
        if flag is None:
            return match[0]
        rest = f" {respelled(word, tool)}" if word else ""
        if name == "help":
            return f"help(eddykit.{tool.replace('-', '_')}){rest}"
        if not flag["takes_value"]:
            return f"{name}=True{rest}"
        if NUMBER.fullmatch(word):
            return f"{name}={word}"
        if word in flag["choices"] or LOOKS_LIKE_VALUE.fullmatch(word):
            return f"{name}={word!r}"
        return f"{name}={rest}"

    return MENTION.sub(keyword, text)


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


def parameters(tool: str) -> dict[str, Parameter]:
    found = {}
    for flag in json.loads(native.manual(tool))["arguments"]:
        if (name := (flag["name"] or "help").replace("-", "_")) not in OF_SHELL:
            text = flag["help"].replace("; - is standard output", "")
            has_default = flag["takes_value"] and flag["default"] not in [None, "-"]
            text += f" [default: {flag['default']}]" if has_default else ""
            found[name + "_" * iskeyword(name)] = Parameter(
                annotation(name, flag), respelled(text, tool), flag["is_required"]
            )
    return found


def extras(tool: str) -> dict[str, Parameter]:
    """The keywords that the package adds to a tool's flags."""
    added = CLOSURE if "closure_every" in parameters(tool) else {}
    added = added | (PROGRESS if tool in ["les-step", "les-bench", "les-ensemble"] else {})
    return {name: Parameter(*entry) for name, entry in added.items()}


def definition(
    name: str,
    first: str,
    result: str,
    about: str,
    known: dict[str, Parameter],
    body: str,
    own: set[str],
) -> str:
    """`first` holds the parameters that come before the flags, whose names are `own`."""

    def declared(name: str, parameter: Parameter) -> str:
        is_optional = parameter.annotation in ["Closures", "Kinds", "bool | None"]
        ending = "" if parameter.is_required else " = None" if is_optional else " | None = None"
        return f"{name}: {parameter.annotation}{ending}"

    flags = [declared(key, it) for key, it in known.items() if key not in own]
    lines = (f"{key}: {it.help}." for key, it in known.items())
    described = (
        textwrap.fill(it, 96, initial_indent="    ", subsequent_indent=" " * 8) for it in lines
    )
    text = textwrap.indent("\n".join([about, "", "Args:", *described]), "    ").strip()
    signature = ", ".join([first, *flags, "**unknown: Never"])
    return f'def {name}({signature}) -> {result}:\n    """{text}\n    """\n    return {body}\n'


def of_tool(tool: str) -> str:
    manual, known = json.loads(native.manual(tool)), extras(tool) | parameters(tool)
    if tool == "les-ensemble":
        others = parameters("les-step").items()
        known |= {key: it for key, it in others if key not in {*known, *OF_ONE_RUN, *PRINTING}}
    inputs = [it for it in manual["arguments"] if not it["name"] and it["value"] != "FLAGS"]
    if inputs:
        texts = [it["help"].partition("; none, or -")[0].partition("; - is")[0] for it in inputs]
        known = {"inputs": Parameter("", respelled(". ".join(texts), tool))} | known
    summary, *rest = respelled(manual["about"], tool).split("\n\n")
    returned = (
        "Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`."
    )
    about = "\n\n".join(textwrap.fill(it, 92) for it in [f"{summary}.", *rest, returned])
    first = "*inputs: Data | Iterable[Data]" if inputs else "*"
    body = f"_forward(calls.call, locals(), {tool!r})"
    return definition(tool.replace("-", "_"), first, "Any", about, known, body, {"inputs"})


def of_own(function: Callable[..., Any]) -> str:
    (tool, left_out), (node,) = OWN[function], ast.parse(inspect.getsource(function)).body
    assert isinstance(node, ast.FunctionDef) and node.returns
    node.args.kwarg = None
    own = {argument.arg for argument in [*node.args.args, *node.args.kwonlyargs]}
    known = {key: it for key, it in extras(tool).items() if key in own}
    flags = parameters(tool).items()
    known |= {key: it for key, it in flags if key not in left_out}
    first = ast.unparse(node.args) + ("" if node.args.kwonlyargs else ", *")
    body = f"_forward({function.__module__.removeprefix('eddykit.')}.{node.name}, locals())"
    result = ast.unparse(node.returns).strip("'")
    return definition(node.name, first, result, inspect.getdoc(function) or "", known, body, own)


def source() -> str:
    tools = [tool for tool in native.tools() if tool != "les-bench"]
    names = sorted([it.__name__ for it in OWN] + [it.replace("-", "_") for it in native.tools()])
    parts = [
        HEAD,
        f"__all__ = {names}",
        *map(of_own, OWN),
        *map(of_tool, tools),
        "les_bench = bench",
    ]
    formatter = [sys.executable, "-m", "ruff", "format", "--line-length=100", "-"]
    return subprocess.check_output(formatter, input="\n\n".join(parts), encoding="utf-8")


if __name__ == "__main__":
    text = source()
    with open(sys.argv[1], "w", encoding="utf-8") as file:
        file.write(text)

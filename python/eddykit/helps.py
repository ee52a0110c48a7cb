"""What `help` shows of a function that runs a tool: that tool's own help, in Python's words."""

import inspect
import re
import textwrap
from collections.abc import Callable
from functools import cache
from inspect import Parameter
from typing import Any, TypeVar, get_args

from eddykit.extension import native
from eddykit.keywords import Flag, flags_of, keywords_of, manual_of

Function = TypeVar("Function", bound=Callable[..., Any])

# The keywords that the package adds to a tool's flags.
ADDED = {
    "closure": "A function of a `Flow`, or a list of them. It adds to any model=",
    "kind": 'What each returns: "viscosity", "stress", "variance" or "force"',
    "progress": "Whether to show a bar and the notes "
    "[default: only a bar, in a long interactive call]",
}
RETURNED = "Inputs are arrays, tables or paths. It returns a `Field`, a list of them, or a `Table`."
# A text in quotes is the user's own. After a flag may come clap's <PLACEHOLDER>, or a word.
MENTION = re.compile(
    r"""("(?:[^"\\]|\\.)*")|(?<![\w/.-])(--[a-z][a-z0-9-]*|-o)(?![\w/-]|\.\w)"""
    r"""(?: <[^>]*>|( )([^\s"']*[^\s"'.,;:)]))?"""
)
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
LOOKS_LIKE_VALUE = re.compile(r"[xyz]{3}|-?\d.*|[^-].*[=/].*|.+\.(npy|npz|csv)")


def with_help(tool: str) -> Callable[[Function], Function]:
    """Spells out a function's `**flags: Unpack[...]` in its signature and in its docstring."""

    def complete(function: Any) -> Any:
        signature = inspect.signature(function)
        *parameters, rest = signature.parameters.values()
        (flags,), known = get_args(rest.annotation), keywords_of(tool)
        for name in [*ADDED, *known]:
            if annotation := flags.__annotations__.get(name):
                default = Parameter.empty if name in flags.__required_keys__ else None
                parameters.append(
                    Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
                )
        function.__signature__ = signature.replace(parameters=parameters)

        texts = {"inputs": _of_inputs(tool)} | ADDED | {it: _of_flag(known[it]) for it in known}
        entries = [f"{it.name}: {texts[it.name]}." for it in parameters if it.name in texts]
        paragraphs = [inspect.getdoc(function) or ""]
        if function.__name__ == tool.replace("-", "_"):
            details = respelled(manual_of(tool)["about"], tool).split("\n\n")[1:]
            paragraphs += [textwrap.fill(it, 92) for it in [*details, RETURNED]]
        paragraphs.append("\n".join(["Args:", *(_wrapped(respelled(it, tool)) for it in entries)]))
        function.__doc__ = "\n\n".join(paragraphs)
        return function

    return complete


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

    return MENTION.sub(keyword, text) if "-" in text else text


def _of_inputs(tool: str) -> str:
    inputs = [
        it for it in manual_of(tool)["arguments"] if not it["name"] and it["value"] != "FLAGS"
    ]
    return ". ".join(
        it["help"].partition("; none, or -")[0].partition("; - is")[0] for it in inputs
    )


def _of_flag(flag: Flag) -> str:
    text = flag["help"].replace("; - is standard output", "")
    has_default = flag["takes_value"] and flag["default"] not in [None, "-"]
    return f"{text} [default: {flag['default']}]" if has_default else text


@cache
def _wrapped(entry: str) -> str:
    return textwrap.fill(entry, 96, initial_indent=" " * 4, subsequent_indent=" " * 8)

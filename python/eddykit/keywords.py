"""The tools' flags, as keywords."""

import json
import re
from functools import cache
from typing import Any

from eddykit.extension import native

Flag = dict[str, Any]

# A text in quotes is the user's own. After a flag may come clap's <PLACEHOLDER>, or a word.
MENTION = re.compile(
    r"""("(?:[^"\\]|\\.)*")|(?<![\w/.-])(--[a-z][a-z0-9-]*|-o)(?![\w/-]|\.\w)"""
    r"""(?: <[^>]*>|( )([^\s"']*[^\s"'.,;:)]))?"""
)
NUMBER = re.compile(r"-?\d+(\.\d+)?(e[-+]?\d+)?")
LOOKS_LIKE_VALUE = re.compile(r"[xyz]{3}|-?\d.*|[^-].*[=/].*|.+\.(npy|npz|csv)")


@cache
def flags_of(tool: str) -> dict[str, Flag]:
    return {name.replace("-", "_"): flag for name, flag in json.loads(native.flags(tool)).items()}


def respelled(text: str, tool: str) -> str:
    """A text about `tool`, with each flag written as its keyword: `--cfl 0.5` becomes `cfl=0.5`."""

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

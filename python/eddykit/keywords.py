"""The tools' flags, as keywords."""

import json
from functools import cache
from keyword import iskeyword
from typing import Any

from eddykit.extension import native

Flag = dict[str, Any]


@cache
def flags_of(tool: str) -> dict[str, Flag]:
    return {name.replace("-", "_"): flag for name, flag in json.loads(native.flags(tool)).items()}


@cache
def manual_of(tool: str) -> dict[str, Any]:
    """Its `about`, and its `arguments` in the order of its help. An input has no name."""
    return json.loads(native.manual(tool))


def keywords_of(tool: str) -> dict[str, Flag]:
    """Each flag by the name that a call can spell. An ensemble passes on those of `les-step`."""
    named = {it["name"].replace("-", "_"): it for it in manual_of(tool)["arguments"] if it["name"]}
    own = {name + "_" * iskeyword(name): flag for name, flag in named.items()}
    return own | keywords_of("les-step") | own if tool == "les-ensemble" else own

"""The tools' flags, as keywords."""

import json
from functools import cache
from typing import Any

from eddykit.extension import native

Flag = dict[str, Any]


@cache
def flags_of(tool: str) -> dict[str, Flag]:
    return {name.replace("-", "_"): flag for name, flag in json.loads(native.flags(tool)).items()}

"""What one step executes, by valgrind's callgrind: python -m bench.counts les-step FIELD FLAGS...

Counts do not depend on the load of the machine. They are for x86-64, and need objdump too.
"""

import re
import shutil
import subprocess
import sys
import tempfile
from collections import Counter
from pathlib import Path


def operations(program: str) -> dict[int, int]:
    """For each arithmetic instruction, its address and the numbers that it works out."""
    listing = subprocess.check_output(["objdump", "-d", "--no-show-raw-insn", program], text=True)
    pattern = r"^ *(\w+):\s+v?(add|sub|mul|div|sqrt|fn?m(?:add|sub)\d+)([ps])([sd]) (.*)"
    return {
        int(address, 16): (2 if name[0] == "f" else 1)
        * (1 if packed == "s" else (32 if "ymm" in operands else 16) // (4 if real == "s" else 8))
        for address, name, packed, real, operands in re.findall(pattern, listing, re.M)
    }


def count(command: list[str], steps: int, flops: dict[int, int]) -> Counter[str]:
    with tempfile.NamedTemporaryFile() as file:
        tool = "--tool=callgrind --dump-instr=yes --dump-line=no --cache-sim=yes"
        plain = f"--compress-pos=no --compress-strings=no --callgrind-out-file={file.name}"
        caches = "--D1=32768,8,64 --LL=524288,8,64"
        run = f"--steps {steps} --threads 1 -o /dev/null"
        words = ["valgrind", *f"{tool} {plain} {caches}".split(), *command, *run.split()]
        subprocess.run(words, check=True, capture_output=True)
        lines = iter(Path(file.name).read_text().splitlines())
    totals, is_ours = Counter[str](), False
    for line in lines:
        if line.startswith("ob="):
            is_ours = line.endswith("les-step")
        elif line.startswith("calls="):
            # The next line holds the cost of the function that was called.
            next(lines)
        elif line.startswith("0x"):
            address, *costs = [int(it, 0) for it in line.split()] + [0] * 9
            totals["instructions"] += costs[0]
            totals["arithmetic instructions"] += costs[0] * (is_ours and address in flops)
            totals["operations"] += costs[0] * is_ours * flops.get(address, 0)
            totals["lines that miss the first cache"] += costs[4] + costs[5]
            totals["lines that miss the second"] += costs[7] + costs[8]
    return totals


def main(program: str, *flags: str) -> None:
    path = shutil.which(program) or program
    first, third = (count([path, *flags], steps, operations(path)) for steps in [1, 3])
    print(", ".join(f"{(third[it] - first[it]) / 2e6:.4g} million {it}" for it in third))


if __name__ == "__main__":
    main(*sys.argv[1:])

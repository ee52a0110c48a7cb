"""A closure's command for the tests: python answering.py EXPRESSION.

The expression sees the velocity `w`, its `box`, its gradient `g`, the clock's entries such as
`time`, and `oracle`'s names.
"""

import io
import json
import os
import sys
from pathlib import Path
from time import sleep

import numpy as np
from numpy.lib import format as npy

import oracle

box, random = None, np.random.default_rng(0)
with open(0, "rb") as pipe:
    while pipe.peek(1):
        npy.read_magic(pipe)
        shape = npy.read_array_header_1_0(pipe)[0]
        w = np.frombuffer(pipe.read(8 * np.prod(shape))).reshape(shape)
        box = box or oracle.Box(shape[1:], json.loads(f"[{os.environ['EDDYKIT_BOX']}]"))
        clock = json.loads(Path(os.environ["EDDYKIT_CLOCK"]).read_text())
        names = {"w": w, "box": box, "g": box.gradient(w), "random": random, "sleep": sleep}
        answer = io.BytesIO()
        np.save(answer, eval(sys.argv[1], vars(oracle) | names | clock))
        sys.stdout.buffer.write(answer.getvalue())
        sys.stdout.buffer.flush()

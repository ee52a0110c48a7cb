"""The --closure-cmd that stands for a function in the process that started the tool.

It hands its two pipes to that process, and ends. It runs as a script without site packages, and
starts in a few milliseconds.
"""

import os
import socket
import sys

if __name__ == "__main__":
    with socket.socket(fileno=int(os.environ["EDDYKIT_BRIDGE"])) as bridge:
        names = ["EDDYKIT_SHARED", "EDDYKIT_TEST_FILTER", "EDDYKIT_DEALIAS", "EDDYKIT_DEGREE"]
        greeting = " ".join([sys.argv[1], *(f"{it}={os.environ.get(it, '')}" for it in names)])
        socket.send_fds(bridge, [greeting.encode()], [0, 1])

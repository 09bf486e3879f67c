"""Gazebo's server, which takes as many steps as each line of stdin says. Runs in Gazebo's Python.

`gz sim -s` is the same server, but would keep a core busy while it is paused.
"""

import sys

import gz.common5  # noqa: F401  (gz.sim8 needs it loaded)
from gz.sim8 import TestFixture

world, answers = sys.argv[1], int(sys.argv[2])
fixture = TestFixture(world)
fixture.finalize()
with open(answers, "wb", buffering=0) as done:
    for line in sys.stdin:
        fixture.server().run(True, int(line), False)
        done.write(b".")

"""Times pymartini for `frame/martini.rs`, which runs this script and alternates its own rounds with it.

Needs `pip install pymartini`. Standard input has a line with the grid's side, then its heights as
native 32-bit floats, then a line with the maximum error for each round. Each round is answered with a
line: the milliseconds of `create_tile` and of `get_mesh`, and the triangles.
Martini's table of a grid size is reusable, and is not timed.
"""

import sys
import time

import numpy as np
from pymartini import Martini

side = int(sys.stdin.buffer.readline())
heights = np.frombuffer(sys.stdin.buffer.read(4 * side * side), np.float32).reshape(side, side).copy()
table = Martini(side)
for line in sys.stdin.buffer:
    start = time.perf_counter()
    tile = table.create_tile(heights)
    built = time.perf_counter()
    _, corners = tile.get_mesh(float(line))
    meshed = time.perf_counter()
    print(1000 * (built - start), 1000 * (meshed - built), corners.size // 3, flush=True)

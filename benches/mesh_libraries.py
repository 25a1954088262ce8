#!/usr/bin/env python3
"""Compares `hqt` with Martini and Delatin at equal measured error, for docs/performance.md.

Needs `pip install numba numpy pydelatin pymartini rasterio`. Each terrain is cut to its middle
square of 2^k + 1 samples, which must have no holes. Martini goes first, since it misses the error
that it is asked for; the others are then asked for the error that Martini was measured at.
A time is the best of 3, from heights in memory to a mesh.
"""

import time
from typing import NamedTuple

import numba
import numpy as np
from pydelatin import Delatin
from pymartini import Martini
from terrain_grids import compare, middle, parser, print_table, read

RUNS = 3


class Result(NamedTuple):
    """A mesh's size, its measured error in the file's units, and the time that it took."""

    triangles: int
    error: float
    milliseconds: float


@numba.njit
def measure(heights: np.ndarray, triangles: np.ndarray) -> float:
    """The largest vertical error of triangles whose corners are (column, row) of `heights`."""
    max_error = 0.0
    for corners in triangles:
        xs, ys = corners[:, 0], corners[:, 1]
        east_1, east_2, south_1, south_2 = xs[1] - xs[0], xs[2] - xs[0], ys[1] - ys[0], ys[2] - ys[0]
        area, base = east_1 * south_2 - east_2 * south_1, np.float64(heights[ys[0], xs[0]])
        rise_1, rise_2 = heights[ys[1], xs[1]] - base, heights[ys[2], xs[2]] - base
        for y in range(ys.min(), ys.max() + 1):
            for x in range(xs.min(), xs.max() + 1):
                first = ((x - xs[0]) * south_2 - (y - ys[0]) * east_2) / area
                second = ((y - ys[0]) * east_1 - (x - xs[0]) * south_1) / area
                if min(first, second, 1 - first - second) > -1e-12:
                    max_error = max(max_error, abs(base + first * rise_1 + second * rise_2 - heights[y, x]))
    return max_error


def timed(make):
    """The result, and the best time in milliseconds."""
    times = []
    for _ in range(RUNS):
        start = time.perf_counter()
        result = make()
        times.append(1000 * (time.perf_counter() - start))
    return result, min(times)


def martini(heights: np.ndarray, max_error: float) -> Result:
    """Martini's table of a grid size is reusable, and is not timed."""
    table = Martini(len(heights))
    (vertices, triangles), milliseconds = timed(lambda: table.create_tile(heights).get_mesh(max_error))
    corners = vertices.reshape(-1, 2).astype(np.int64)[triangles.reshape(-1, 3)]
    return Result(len(corners), measure(heights, corners), milliseconds)


def delatin(heights: np.ndarray, max_error: float) -> Result:
    mesh, milliseconds = timed(lambda: Delatin(heights, max_error=max_error))
    corners = np.rint(mesh.vertices[:, :2]).astype(np.int64)[mesh.triangles]
    # Delatin counts rows from the south.
    return Result(len(corners), measure(heights[::-1], corners), milliseconds)


def hqt(program: str, heights: np.ndarray, max_error: float) -> Result:
    rows = compare(program, heights, [max_error] * RUNS, "hqt")["rows"]
    return Result(rows[0]["triangles"], rows[0]["true_error"], min(row["time_ms"] for row in rows))


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--errors", nargs="+", type=float, default=[5, 10, 20, 50], help="in the file's units")
    arguments = arguments.parse_args()
    for path in arguments.terrains:
        heights, table = middle(read(path)), []
        if np.isnan(heights).any():
            raise SystemExit(f"{path} has holes, which Martini and Delatin do not take")
        for asked in arguments.errors:
            by_martini = martini(heights, asked)
            by_hqt = hqt(arguments.program, heights, by_martini.error)
            by_delatin = delatin(heights, by_martini.error)
            results = (by_martini, by_hqt, by_delatin)
            cells = [f"{each.triangles:,}, {each.error:.1f}, {each.milliseconds:.0f} ms" for each in results]
            ratios = [f"{other.triangles / by_hqt.triangles:.2f}" for other in (by_martini, by_delatin)]
            table.append([f"{asked:g}", *cells, *ratios])
        names = ["Asked of Martini", "Martini", "hqt", "Delatin", "Martini / hqt", "Delatin / hqt"]
        print_table(f"{path.name}, {len(heights)}²: triangles, measured error, time", names, table)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Prints our side of the tables in docs/performance.md. Needs `pip install numpy rasterio`.

A smaller grid takes every n-th sample of the terrain's middle square of 2^k + 1 samples.
The strip, the memory and the times are those of the first terrain, whose heights must be in metres.
"""

import numpy as np
from terrain_grids import compare, middle, parser, print_table, read

METHODS = "hqt,rqt,nrqt,qbt,bitree"


def subsample(heights: np.ndarray, side: int) -> np.ndarray:
    square = middle(heights)
    if len(square) < side:
        raise SystemExit(f"a terrain needs at least {side} samples along each side")
    step = (len(square) - 1) // (side - 1)
    return square[::step, ::step]


def saving(fewer: int, more: int) -> str:
    return f"{1 - fewer / more:.0%}"


def thesis_triangles(program: str, name: str, heights: np.ndarray) -> None:
    tolerances = ["1%", "3%", "6%", "8%", "11%", "15%"]
    for side in (129, 257):
        rows = compare(program, subsample(heights, side), tolerances, METHODS)["by_method"]
        columns = [[row["triangles"] for row in each] for each in rows.values()]
        table = [
            [tolerance, rqt, nrqt, qbt, hqt, bitree, saving(nrqt, rqt), saving(qbt, nrqt)]
            for tolerance, hqt, rqt, nrqt, qbt, bitree in zip(tolerances, *columns)
        ]
        names = ["Error", "rqt", "nrqt", "qbt", "hqt", "bitree", "nrqt saves on rqt", "qbt saves on nrqt"]
        print_table(f"Thesis, table 3.1: {name}, {side}²", names, table)


def bitree_tables(program: str, name: str, heights: np.ndarray) -> None:
    tolerances = ["0%", "1%", "2%", "7%", "10%", "14%", "50%"]
    rows = compare(program, subsample(heights, 65), tolerances, "bitree,hqt")["by_method"]
    table = []
    for tolerance, bitree, hqt in zip(tolerances, *rows.values()):
        selected = bitree["vertices"] - bitree["fictitious"]
        row = [tolerance, f"{bitree['fictitious']} / {hqt['vertices'] - selected}"]
        pairs = [(selected, hqt["vertices"])] + [(bitree[key], hqt[key]) for key in ("triangles", "indices")]
        for ours, other in pairs:
            row.append(f"{ours} / {other} ({saving(ours, other)})")
        degenerate = bitree["indices"] - 2 - bitree["triangles"]
        table.append(row + [degenerate, saving(bitree["indices"], 3 * bitree["triangles"])])
    names = ["Error", "Added", "To send", "Triangles", "Indices", "Degenerate", "Strip saves on a list"]
    print_table(f"Abásolo, tables 1 and 2: {name}, 65², bitree / hqt (saving)", names, table)


def thesis_strip_and_memory(program: str, heights: np.ndarray) -> None:
    for side in (side for side in (513, 1025) if side <= min(heights.shape)):
        report = compare(program, middle(heights, side), [0, 2, 5, 10, 20], "hqt")
        table = [
            [f"{row['max_error']:g} m", row["triangles"], row["indices"], f"{row['indices'] / row['triangles']:.2f}"]
            for row in report["rows"]
        ]
        print_table(f"Thesis, table 3.2: the middle {side}²", ["Error", "Triangles", "Indices", "Per triangle"], table)

        # Equations 3.1 to 3.3, with 4^i nodes on level i: nine pointers and an error, or 4 bits and an error.
        cells, height_bytes = (side - 1) ** 2, 2 * side**2
        sizes = {
            "Pointer quadtree": height_bytes + (4 * cells - 1) // 3 * (9 * 4 + 4),
            "The thesis's HQuadtree": height_bytes + round((cells - 1) // 3 * 4.5),
            "Our pages": report["hquadtree_bytes"],
        }
        table = [[name, size, f"{size / sizes['Pointer quadtree']:.1%}"] for name, size in sizes.items()]
        print_table(f"Memory at {side}²", ["Structure", "Bytes", "Share"], table)


def times(program: str, heights: np.ndarray) -> None:
    grids = [middle(heights, min(1025, *heights.shape)), heights]
    reports = [compare(program, grid, [5] * 3, METHODS)["by_method"] for grid in grids]
    table = []
    for method in METHODS.split(","):
        small, large = (min(row["time_ms"] for row in report[method]) for report in reports)
        triangles = reports[1][method][0]["triangles"] / reports[0][method][0]["triangles"]
        table.append([method, round(small), round(large), f"{large / small:.1f}", f"{triangles:.1f}"])
    names = ["Method", *(f"{grid.shape[1]}×{grid.shape[0]}, ms" for grid in grids), "Ratio", "Ratio of triangles"]
    print_table(f"Best of 3 at 5 m, for {grids[1].size / grids[0].size:.1f} times the samples", names, table)


def main() -> None:
    arguments = parser(__doc__)
    arguments.add_argument("--times", action="store_true", help="only time the middle 1025² against the whole")
    arguments = arguments.parse_args()
    terrains = {path.name: read(path) for path in arguments.terrains}
    first = next(iter(terrains.values()))
    if arguments.times:
        return times(arguments.program, first)
    for table in (thesis_triangles, bitree_tables):
        for name, heights in terrains.items():
            table(arguments.program, name, heights)
    thesis_strip_and_memory(arguments.program, first)


if __name__ == "__main__":
    main()

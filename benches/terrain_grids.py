"""What `papers.py` and `mesh_libraries.py` share: grids cut to size, `hqterrain compare`, and tables."""

import argparse
import json
import subprocess
import tempfile
import warnings
from pathlib import Path

import numpy as np
import rasterio

warnings.simplefilter("ignore", rasterio.errors.NotGeoreferencedWarning)


def parser(description: str) -> argparse.ArgumentParser:
    arguments = argparse.ArgumentParser(description=description, formatter_class=argparse.RawTextHelpFormatter)
    arguments.add_argument("terrains", nargs="+", type=Path, help="elevation files that GDAL reads")
    arguments.add_argument("--program", default="target/release/hqterrain")
    return arguments


def read(path: Path) -> np.ndarray:
    """The heights in the file's units, with NaN for no data."""
    name = f"/vsizip/{path}/{path.stem}" if path.suffix == ".zip" else path
    with rasterio.open(name) as source:
        return source.read(1, masked=True).astype(np.float32).filled(np.nan)


def middle(heights: np.ndarray, side: int | None = None) -> np.ndarray:
    """The middle square of that side: by default, the largest of 2^k + 1 samples."""
    side = side or (1 << (min(heights.shape) - 1).bit_length() - 1) + 1
    top, left = ((length - side) // 2 for length in heights.shape)
    return np.ascontiguousarray(heights[top : top + side, left : left + side])


def compare(program: str, heights: np.ndarray, tolerances: list, methods: str) -> dict:
    """The JSON of `hqterrain compare`, with its rows by method under `by_method`."""
    with tempfile.TemporaryDirectory() as folder:
        path, (rows, columns) = Path(folder, "grid.tif"), heights.shape
        with rasterio.open(path, "w", "GTiff", columns, rows, 1, dtype="float32", nodata=np.nan) as grid:
            grid.write(heights, 1)
        errors = ",".join(map(str, tolerances))
        command = [program, "compare", path, "--max-error", errors, "--method", methods, "--json"]
        command += ["--cell-size", "30", "--z-scale", "1"]
        report = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    by_method = {name: [row for row in report["rows"] if row["method"] == name] for name in methods.split(",")}
    return report | {"by_method": by_method}


def print_table(title: str, names: list[str], rows: list[list]) -> None:
    """Prints Markdown."""
    print(f"\n### {title}\n")
    for row in [names, ["---"] + ["--:"] * (len(names) - 1), *rows]:
        print("| " + " | ".join(f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row) + " |")

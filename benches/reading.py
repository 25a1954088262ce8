#!/usr/bin/env python3
"""Times `hqterrain info` against `gdalinfo -mm`. Both read every sample of a file, for its range.

usage: benches/reading.py [--program PATH] [--runs N] [--convert] FILE...

With --convert, each file is first saved by gdal_translate as an ESRI ASCII grid and as GeoTIFFs of
several kinds, and those are timed. It needs GDAL's programs (Debian: gdal-bin), and Linux.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

KINDS = {
    "whole.asc": "-of AAIGrid",
    "decimal.asc": "-of AAIGrid -ot Float32 -scale 0 1 0 0.3048 -co DECIMAL_PRECISION=3",
    "int16.tif": "",
    "int16-deflate.tif": "-co COMPRESS=DEFLATE -co PREDICTOR=2",
    "int16-lzw-tiled.tif": "-co COMPRESS=LZW -co TILED=YES",
    "float32-deflate-cog.tif": "-of COG -ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=DEFLATE -co PREDICTOR=YES",
    "float32-zstd.tif": "-ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=ZSTD -co PREDICTOR=3",
    "float32-lerc-tiled.tif": "-ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=LERC -co TILED=YES",
}


def measure(command):
    """The seconds that a command takes, its seconds of CPU, its peak memory in MiB, and the JSON that it prints."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output)


def compare(program, path, runs):
    """Prints a row for the best of some runs, which take turns so that noise meets both alike."""
    commands = [program, "info", "--json", path], ["gdalinfo", "-json", "-mm", path]
    turns = [[measure(command) for command in commands] for _ in range(runs)]
    ours, gdal = (min(results, key=lambda result: result[0]) for results in zip(*turns))
    if not math.isclose(ours[3]["max"], gdal[3]["bands"][0]["computedMax"], abs_tol=1e-3):
        print(f"{path.name}: the two find different highest values", file=sys.stderr)
    pairs = [f"{ours[at]:.{digits}f} / {gdal[at]:.{digits}f}" for at, digits in enumerate((2, 2, 0))]
    print(f"| {path.name} | {gdal[0] / ours[0]:.1f} | {' | '.join(pairs)} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, metavar="FILE")
    parser.add_argument("--program", default=Path(__file__).parent.parent / "target/release/hqterrain")
    parser.add_argument("--runs", type=int, default=5)
    parser.add_argument("--convert", action="store_true")
    arguments = parser.parse_args()

    print("| File | Times as fast | Seconds, ours / GDAL | Seconds of CPU | Peak MiB |")
    print("| --- | --- | --- | --- | --- |")
    for source in arguments.files:
        if not arguments.convert:
            compare(arguments.program, source, arguments.runs)
            continue
        with tempfile.TemporaryDirectory() as folder:
            for name, options in KINDS.items():
                path = Path(folder, name)
                subprocess.run(["gdal_translate", "-q", *options.split(), source, path], check=True)
                compare(arguments.program, path, arguments.runs)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""Times `hqterrain info` against `gdalinfo -mm`. Both read every sample of a file, for its range.

usage: benches/reading.py [--program PATH] [--runs N] [--convert] FILE...

With --convert, each file is first saved by gdal_translate as an ESRI ASCII grid and as GeoTIFFs of
several kinds, and those are timed. It needs GDAL's programs (Debian: gdal-bin), and Linux.
"""

import argparse
import collections
import json
import math
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

# The name of each converted file, and the options of gdal_translate that make it.
CONVERSIONS = {
    "whole.asc": "-of AAIGrid",
    "decimal.asc": "-of AAIGrid -ot Float32 -scale 0 1 0 0.3048 -co DECIMAL_PRECISION=3",
    "int16.tif": "",
    "int16-deflate.tif": "-co COMPRESS=DEFLATE -co PREDICTOR=2",
    "int16-lzw-tiled.tif": "-co COMPRESS=LZW -co TILED=YES",
    "float32-deflate-cog.tif": "-of COG -ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=DEFLATE -co PREDICTOR=YES",
    "float32-zstd.tif": "-ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=ZSTD -co PREDICTOR=3",
    "float32-lerc-tiled.tif": "-ot Float32 -scale 0 1 0 0.3048 -co COMPRESS=LERC -co TILED=YES",
}

Run = collections.namedtuple("Run", "seconds cpu_seconds peak_mib report")


def measure(command):
    """Runs a command that prints JSON, and returns its times, its peak memory and that JSON."""
    start = time.perf_counter()
    with subprocess.Popen(command, stdout=subprocess.PIPE) as process:
        output = process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
        process.returncode = os.waitstatus_to_exitcode(status)
    if process.returncode != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    seconds = time.perf_counter() - start
    return Run(seconds, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, json.loads(output))


def compare(program, path, runs):
    """Prints a row for the fastest run of each program. They alternate, so that noise affects both alike."""
    commands = [program, "info", "--json", path], ["gdalinfo", "-json", "-mm", path]
    rounds = [[measure(command) for command in commands] for _ in range(runs)]
    ours, gdal = (min(results, key=lambda result: result.seconds) for results in zip(*rounds))
    if not math.isclose(ours.report["max"], gdal.report["bands"][0]["computedMax"], abs_tol=1e-3):
        print(f"{path.name}: the two find different highest values", file=sys.stderr)
    pairs = [
        f"{ours.seconds:.2f} / {gdal.seconds:.2f}",
        f"{ours.cpu_seconds:.2f} / {gdal.cpu_seconds:.2f}",
        f"{ours.peak_mib:.0f} / {gdal.peak_mib:.0f}",
    ]
    print(f"| {path.name} | {gdal.seconds / ours.seconds:.1f} | {' | '.join(pairs)} |")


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
            for name, options in CONVERSIONS.items():
                path = Path(folder, name)
                subprocess.run(["gdal_translate", "-q", *options.split(), source, path], check=True)
                compare(arguments.program, path, arguments.runs)


if __name__ == "__main__":
    main()

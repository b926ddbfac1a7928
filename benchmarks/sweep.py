"""How a sweep's time falls with a second core, and its memory grows with its runs: python -m benchmarks.sweep

Each figure is of a whole `mendmap sweep` command, with its start-up and its summary.
"""

import argparse
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

import psutil

from benchmarks.hydraulics import load
from core.city.folder import write_city

CREWS = (4, 6, 8, 12, 16)
LOOK_SECONDS = 0.25


class Cost(NamedTuple):
    runs: int
    workers: int
    seconds: float
    peak_mb: float  # resident, in the command and its workers together
    rows: bytes


def measure(city: str, runs: int, workers: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "core", "sweep", city, "--out", folder, "--disruption", "5"]
        command += ["--crews", ",".join(map(str, CREWS)), "--seeds", str(runs // len(CREWS))]
        began, peak = time.monotonic(), 0
        process = psutil.Popen([*command, "--workers", str(workers)], stdout=subprocess.DEVNULL)
        while process.poll() is None:
            with suppress(psutil.NoSuchProcess):
                peak = max(peak, sum(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(LOOK_SECONDS)
        if process.returncode:
            raise SystemExit(f"The sweep of {city} failed.")
        rows = Path(folder, "runs.csv").read_bytes()
        return Cost(runs, workers, time.monotonic() - began, peak / 2**20, rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--timed", type=int, default=100, help="runs of Tampa, on one core and on two")
    parser.add_argument("--weighed", type=int, nargs=2, default=[100, 1000], help="runs of ky4")
    options = parser.parse_args()
    measure("tampa", len(CREWS), 1)  # so that compiling is not timed
    one, two = (measure("tampa", options.timed, workers) for workers in (1, 2))
    with tempfile.TemporaryDirectory() as city:
        write_city(load("ky4"), city)
        measure(city, len(CREWS), 1)
        few, many = (measure(city, runs, 2) for runs in options.weighed)
    print("| City | Runs | Workers | Seconds | Peak memory, MB |\n|---|---|---|---|---|")
    for name, cost in (("Tampa", one), ("Tampa", two), ("ky4", few), ("ky4", many)):
        print(f"| {name} | {cost.runs:,} | {cost.workers} | {cost.seconds:.1f} | {cost.peak_mb:.0f} |")
    rows = "the same" if one.rows == two.rows else "DIFFERENT"
    print(f"\nTwo workers are {one.seconds / two.seconds:.2f} times as fast as one, with {rows} rows.")
    print(f"The longer sweep takes {many.peak_mb / few.peak_mb:.2f} times the memory.")


if __name__ == "__main__":
    main()

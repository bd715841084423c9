#!/usr/bin/env python3
"""The time and memory of whole fits: against the number of points, and to start.

    python3 benches/resources.py target/release/caustica
"""
import os
import subprocess
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

SIZES: list[int] = [4_000, 40_000, 400_000]


@dataclass
class Cost:
    wall: float
    cpu: float
    megabytes: float


def measure(*command: str | Path) -> Cost:
    start = time.perf_counter()
    child = subprocess.Popen(command, stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status != 0:
        sys.exit(f"failed: {' '.join(map(str, command))}")
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)


def simulate(binary: str, points: int, folder: Path) -> Path:
    """The paper's Table 1, evenly observed over 110 days, with errors that keep the total signal the same."""
    event, nightly, error = folder / f"{points}.csv", points / 100, min(0.2, 0.01 * (points / 2000) ** 0.5)
    campaign = f"n_points: {points}, cadence: [{nightly}, {nightly}, {nightly}], error: {error}"
    measure(binary, "-e", f'simulate(kains_model(), #{{ {campaign} }}).save("{event}")')
    return event


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    binary = sys.argv[1]
    print(f"Start and end of an empty session: {1e3 * min(measure(binary).wall for _ in range(20)):.0f} ms")
    with tempfile.TemporaryDirectory() as folder:
        for points in SIZES:
            event = simulate(binary, points, Path(folder))
            cost = measure(binary, "--threads", "2", "fit", event, "--out", f"{event}-fit")
            print(f"{points:7} points: {cost.cpu:5.1f} CPU s, {cost.megabytes:4.0f} MB", flush=True)


if __name__ == "__main__":
    main()

#!/usr/bin/env python3
"""One event from a simulated Parquet file of over 2 GiB: parquet.py BINARY SCRATCH_FOLDER. It needs numpy and pyarrow.

The table has the layout of the Roman data challenge of 2026. It fails if reading takes 300 MB or more.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pyarrow
import pyarrow.parquet

EVENTS, ROWS_EACH, EVENTS_IN_A_GROUP = 1900, 49_000, 20
MOST_MEGABYTES = 300


def simulate(path: Path) -> None:
    rng, count = np.random.default_rng(1), EVENTS_IN_A_GROUP * ROWS_EACH
    writer = None
    for first in range(0, EVENTS, EVENTS_IN_A_GROUP):
        names = pyarrow.array([f"event_{first + k:04}" for k in range(EVENTS_IN_A_GROUP)])
        times = 2461450 + (np.arange(count) % ROWS_EACH + rng.random(count)) / 120
        u = np.hypot(0.2, (times - 2461650) / 15)
        errors = rng.uniform(0.1, 0.11, count)
        columns = {
            "name": names.take(np.arange(count) // ROWS_EACH),
            "bjd": times,
            "filt": pyarrow.array(["F087", "F146"]).take(np.minimum(np.arange(count) % 50, 1)),
            "flux_uJy": rng.normal(10 * (u**2 + 2) / (u * np.sqrt(u**2 + 4)), errors),
            "flux_err_uJy": errors,
            "saturation_flag": np.zeros(count, np.int8),
        }
        table = pyarrow.table(columns)
        writer = writer or pyarrow.parquet.ParquetWriter(path, table.schema)
        writer.write_table(table)
    if writer:
        writer.close()


def main() -> int:
    binary, path = sys.argv[1], Path(sys.argv[2], "simulated.parquet")
    if len(sys.argv) > 3:
        simulate(path)
        return 0
    # In a process of its own, since a child starts with its parent's peak of memory.
    subprocess.run([sys.executable, *sys.argv, "simulate"], check=True)
    start = time.monotonic()
    child = subprocess.Popen([binary, "-e", f'load_event(`{path}`, #{{ event: "event_1234" }})'])
    _, status, usage = os.wait4(child.pid, 0)
    megabytes, size = usage.ru_maxrss / 1000, path.stat().st_size / 2**30
    print(f"{size:.2f} GiB and {EVENTS * ROWS_EACH:,} rows: {time.monotonic() - start:.1f} s and {megabytes:.0f} MB")
    return int(status != 0 or megabytes >= MOST_MEGABYTES)


if __name__ == "__main__":
    sys.exit(main())

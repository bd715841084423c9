#!/usr/bin/env python3
"""What threads gain for whole fits, and how soon a terminal shows the first model. It needs Linux, and two idle cores.

    python3 benches/threads.py target/release/caustica EVENT...
"""
import os
import pty
import statistics
import subprocess
import sys
import tempfile
import termios
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from resources import Cost, measure

MANY_THREADS: int = 16

# Long enough for each of many threads on two cores to get its turns, in seconds.
WINDOW: float = 0.1

# The machine's speed drifts by more than threads lose, so one and two threads take turns, and the median round counts.
ROUNDS: int = 3


class Figures(NamedTuple):
    cpu: float
    serial_share: float
    gain_of_two: float
    # What the machine allows: the gain of two cores for two separate fits, which share nothing.
    gain_of_two_apart: float
    gain_of_many: float
    first_model: float
    first_binary_lens: float

    def row(self, name: str) -> str:
        return (f"{name:20}{self.cpu:7.1f}{self.serial_share:8.1%}{self.gain_of_two:7.2f}"
                f"{self.gain_of_two_apart:7.2f}{self.gain_of_many:7.1f}{self.first_model:8.2f}{self.first_binary_lens:8.2f}")


def thread_seconds(process: int) -> dict[str, float]:
    """The time that each thread has spent on a core."""
    seconds = {}
    with suppress(OSError):
        for thread in Path(f"/proc/{process}/task").iterdir():
            seconds[thread.name] = 1e-9 * int((thread / "schedstat").read_text().split()[0])
    return seconds


def critical_path(command: list[str]) -> float:
    """With a core for each thread, a window of time would last as long as its busiest thread worked in it."""
    child = subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    path = 0.0
    before: dict[str, float] = {}
    while child.poll() is None:
        time.sleep(WINDOW)
        now = thread_seconds(child.pid)
        path += max((seconds - before.get(thread, 0.0) for thread, seconds in now.items()), default=0.0)
        before |= now
    if child.returncode != 0:
        sys.exit(f"failed: {' '.join(command)}")
    return path


def seconds_until(text: bytes, command: list[str]) -> float:
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 100))
    start, shown = time.perf_counter(), b""
    child = subprocess.Popen(command, stdout=terminal, stderr=terminal, env=os.environ | {"TERM": "xterm"})
    os.close(terminal)
    while text not in shown:
        shown += os.read(screen, 4096)
    seconds = time.perf_counter() - start
    child.kill()
    child.wait()
    os.close(screen)
    return seconds


def compare(binary: str, event: str, scratch: str) -> Figures:
    def fit(threads: int) -> list[str]:
        return [binary, "--threads", str(threads), "fit", event, "--out", tempfile.mkdtemp(dir=scratch)]

    def side_by_side() -> Cost:
        with ThreadPoolExecutor() as pool:
            first, _ = pool.map(lambda command: measure(*command), [fit(1), fit(1)])
        return first

    serial_shares, gains = [], []
    for _ in range(ROUNDS):
        two, one = measure(*fit(2)), measure(*fit(1))
        # Two cores finish in s + (1 - s) / 2 of the CPU time, if its share s is serial.
        serial_shares.append(2 * two.wall / two.cpu - 1)
        gains.append(one.wall / two.wall)
    apart = 2 * one.wall / side_by_side().wall
    many = one.cpu / critical_path(fit(MANY_THREADS))
    first, binary_lens = (seconds_until(text, fit(2)) for text in (b"Best so far", b"Best so far: binary"))
    serial, gain = statistics.median(serial_shares), statistics.median(gains)
    return Figures(one.cpu, serial, gain, apart, many, first, binary_lens)


def main() -> None:
    if len(sys.argv) < 3:
        sys.exit(__doc__)
    print(f"{'event':20}{'CPU s':>7}{'serial':>8}{'x 2':>7}{'apart':>7}{f'x {MANY_THREADS}':>7}"
          f"{'first':>8}{'binary':>8}")
    events: list[Figures] = []
    with tempfile.TemporaryDirectory() as scratch:
        for event in sys.argv[2:]:
            events.append(compare(sys.argv[1], event, scratch))
            print(events[-1].row(Path(event).name), flush=True)
    for summary in (min, statistics.median, max):
        print(Figures(*map(summary, zip(*events))).row(summary.__name__))


if __name__ == "__main__":
    main()

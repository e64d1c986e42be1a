"""Timers for the benchmarks, and the printing of their rows of docs/benchmarks.md."""

import subprocess
import sys
import time
from pathlib import Path

QSTAP = str(Path(sys.executable).with_name("qstap"))


def best_of(job, repeats=3):
    """Returns the least wall time of a few calls of a function, in seconds."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        job()
        times.append(time.perf_counter() - start)
    return min(times)


def cpu_seconds(job):
    """Returns the processor time of one call of a function, over all threads."""
    start = time.process_time()
    job()
    return time.process_time() - start


def command(*args):
    """Returns the least wall time of a few runs of a command, in seconds."""
    return best_of(lambda: subprocess.run(args, check=True, stdout=subprocess.DEVNULL))


def figure(value):
    """Returns a number to two significant digits, or whole if it is from 10 to 99,999."""
    return f"{value:,.0f}" if 10 <= value < 1e5 else f"{value:#.2g}".replace("e+0", "e")


def row(*cells):
    """Prints one row of a Markdown table."""
    texts = (figure(cell) if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"| {' | '.join(texts)} |", flush=True)

"""Times the whole command `qstap simulate --construction hybrid` on images with K = 8.

It runs 2^20 and 2^22 pixels, and with --largest 2^24 too, whose file takes 2.4 GB.
"""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from _timing import QSTAP, command, row


def simulated(path, targets):
    """Returns a run's wall seconds, CPU seconds and peak gigabytes. It must find the targets."""
    start = time.perf_counter()
    arguments = [QSTAP, "simulate", path, "--construction", "hybrid", "--max-seconds", "3600"]
    with subprocess.Popen(arguments, stdout=subprocess.PIPE, text=True) as run:
        text = " ".join(run.stdout.read().split())
        _, _, usage = os.wait4(run.pid, 0)
    found = re.search(r"found pixels([^.]*)", text)
    assert found and re.findall(r"\d+", found[1]) == targets, text
    unit = 1 if sys.platform == "darwin" else 1024
    cpu_seconds = usage.ru_utime + usage.ru_stime
    return time.perf_counter() - start, cpu_seconds, usage.ru_maxrss * unit / 1e9


def measured(bits):
    """Returns the seconds of `detect`, and then the three figures of `simulate`."""
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "image.npz")
        sizes = ["--pixels", str(2**bits), "--training", "8"]
        made = subprocess.check_output([QSTAP, "scene", "--preset", "image", *sizes, "-o", path])
        targets = sorted(re.findall(r"target at pixel (\d+)", made.decode()), key=int)
        figures = command(QSTAP, "detect", path), *simulated(path, targets)
    row(f"2^{bits}", *figures)
    return figures


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--largest", action="store_true")
is_largest = parser.parse_args().largest
command(QSTAP, "simulate", "--construction", "hybrid")  # compiles the kernel, if it is not on disk
row("pixels", "`detect`, s", "`simulate`, s", "its CPU time, s", "peak memory, GB")
(_, small, *_), (detect, large, *_) = measured(20), measured(22)
if is_largest:
    measured(24)
print()
row("`simulate` / `detect`, at 2^22 pixels", large / detect)
row("`simulate` at 2^22 pixels / at 2^20", large / small)

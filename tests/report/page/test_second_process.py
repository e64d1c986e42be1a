"""The cases run in a new interpreter, since pytest's own threads would rule out a fork."""

import os
import subprocess
import sys

import pytest

from qstap_cirq.report.page import second_process

PROGRAM = """
import multiprocessing, os, runpy, sys, threading, time
started, first = runpy.run_path(sys.argv[1])["started"], os.getpid()

with started(lambda: (os.getpid(), bytes(10**6))) as result:
    pid, large = result()
assert pid != first and len(large) == 10**6

with started(lambda: os.getpid() == first or os._exit(1)) as result:
    assert result() is True, "the job of a copy that dies is done here"

try:
    with started(lambda: 1 / 0) as result:
        result()
except ZeroDivisionError:
    print("raised")

with started(lambda: time.sleep(1000)):
    assert multiprocessing.active_children()
assert not multiprocessing.active_children()

threading.Thread(target=time.sleep, args=[1000], daemon=True).start()
with started(os.getpid) as result:
    assert result() == first
"""


@pytest.mark.skipif(
    sys.platform != "linux" or len(os.sched_getaffinity(0)) < 2, reason="needs two cores on Linux"
)
def test_a_job_gives_its_result_or_its_error_and_leaves_no_process():
    command = [sys.executable, "-c", PROGRAM, second_process.__file__]
    run = subprocess.run(command, capture_output=True, text=True, timeout=120, check=False)
    assert (run.stdout, run.stderr) == ("raised\n", "")

"""Does part of the report's work on a second core, where a process can safely be forked."""

import multiprocessing
import os
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import TypeVar

_Result = TypeVar("_Result")


def _can_fork() -> bool:
    """Returns whether there is a second core, and no other thread that may hold a lock."""
    is_alone = threading.active_count() == 1 and not multiprocessing.current_process().daemon
    return sys.platform == "linux" and len(os.sched_getaffinity(0)) > 1 and is_alone


def _send(job: Callable[[], object], ours: Connection, theirs: Connection) -> None:
    theirs.close()  # so that sending fails, and does not wait, if the first process has ended
    with suppress(BaseException):
        ours.send(job())


@contextmanager
def started(job: Callable[[], _Result]) -> Iterator[Callable[[], _Result]]:
    """Starts a job in a copy of this process, and gives a function that waits for its result.

    If there is no copy, or it fails, that function does the job itself. So an error is raised in
    the caller's process, just as it would be on one core.
    """
    if not _can_fork():
        yield job
        return
    context = multiprocessing.get_context("fork")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_send, args=(job, sender, receiver))
    with sender, suppress(OSError):
        process.start()

    def result() -> _Result:
        with suppress(EOFError, OSError):
            return receiver.recv()
        return job()

    with receiver:
        try:
            yield result
        finally:
            if process.pid is not None:
                process.kill()
                process.join()

"""The time limit of a simulation.

Long loops call `check_deadline`. The limit is held in a context variable and uses no signal, so it
works in any thread, and runs in different threads have limits of their own. A worker thread sees
its parent's limit if it is started through `contextvars.copy_context().run`.
"""

import math
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from qstap_cirq.errors import QstapError

_limit = ContextVar("limit", default=(math.inf, math.inf))
"""The seconds that were allowed, and the reading of `time.monotonic` at which they end."""


@contextmanager
def deadline(max_seconds: float) -> Iterator[None]:
    """Makes `check_deadline` raise once the block has run for `max_seconds` of wall time."""
    token = _limit.set((max_seconds, time.monotonic() + max_seconds))
    try:
        yield
    finally:
        _limit.reset(token)


@contextmanager
def untimed() -> Iterator[None]:
    """Stops the clock of the enclosing `deadline` while the block runs."""
    (allowed, end), start = _limit.get(), time.monotonic()
    _limit.set((allowed, math.inf))
    try:
        yield
    finally:
        _limit.set((allowed, end + time.monotonic() - start))


def seconds_allowed() -> float:
    """Returns the length of the current time limit, or infinity if there is none."""
    return _limit.get()[0]


def check_deadline() -> None:
    """Stops the run if its time is up. A call takes about 0.1 microseconds.

    Raises:
        QstapError: If the enclosing `deadline` has passed.
    """
    allowed, end = _limit.get()
    if time.monotonic() > end:
        raise QstapError(
            f"the simulation was stopped at its time limit of {allowed:g} s. Raise --max-seconds, "
            "use a smaller scene, or lower the widths with --set."
        )

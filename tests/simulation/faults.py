"""Plants faults in the package's own code."""

import inspect
import sys
import textwrap
from contextlib import contextmanager

import pytest


@contextmanager
def patching():
    """Yields a `MonkeyPatch`. What was worked out from components' steps is forgotten around it."""

    def clear():
        packages = tuple(f"qstap_cirq.{name}" for name in ("bloqs.framework", "simulation"))
        for name, module in list(sys.modules.items()):
            for item in vars(module).values() if name.startswith(packages) else ():
                if hasattr(item, "cache_clear") and item.__name__ != "gate_matrix":
                    item.cache_clear()

    clear()
    try:
        with pytest.MonkeyPatch.context() as patch:
            yield patch
    finally:
        clear()


@contextmanager
def rewritten(owner, name, old, new):
    """Replaces a method by one whose source has `new` in place of `old`."""
    method = getattr(owner, name)
    source, names = textwrap.dedent(inspect.getsource(method)), dict(method.__globals__)
    assert source.count(old) == 1
    exec(source.replace(old, new), names)
    with patching() as patch:
        patch.setattr(owner, name, names[name])
        yield

import gc
import os
from dataclasses import dataclass
from pathlib import Path

import pytest
from hypothesis import settings

from qstap_cirq.cli.main import main

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


def pytest_collection_finish():
    """Stops the garbage collector from walking the libraries' objects over and over."""
    gc.freeze()
    gc.set_threshold(200_000)


@dataclass
class Run:
    code: int
    out: str
    err: str


@pytest.fixture
def qstap(capsys):
    """Run the command line in this process."""

    def run(*args):
        code = main([str(arg) for arg in args])
        return Run(code, *capsys.readouterr())

    return run


@pytest.fixture
def outside_data():
    """A third-party file from the folder that QSTAP_DATA names; skips when it is absent."""

    def find(name):
        folder = os.environ.get("QSTAP_DATA")
        if not folder or not (Path(folder) / name).exists():
            pytest.skip(f"set QSTAP_DATA to a folder that holds {name}")
        return Path(folder) / name

    return find

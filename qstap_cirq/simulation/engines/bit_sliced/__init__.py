"""Runs a circuit of classical gates and Hadamards on every value of the pixel register at once."""

from typing import Any


def __getattr__(name: str) -> Any:
    """Imports the engine on first use, since it loads numba and `tape` alone does not need that."""
    if name != "BitSlicedEngine":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine

    return BitSlicedEngine

"""Runs parts of a plan on the bit-sliced engine."""

from qstap_cirq.compiler.instance import Instance
from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine


def oracle_signs(plan, literal=False):
    """What the oracle's gates multiply each padded pixel by."""
    return BitSlicedEngine(literal).phases(Instance(plan).bloq.stages["oracle"])

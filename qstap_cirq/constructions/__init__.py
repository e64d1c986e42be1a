"""Constructions, and the parts that they are made of. The names here are public."""

from qstap_cirq.constructions.composition import compose
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.parts.amplitude_memory import AmplitudeMemory
from qstap_cirq.constructions.parts.arithmetic import ArithmeticReadout
from qstap_cirq.constructions.parts.classical_fit import ClassicalFit
from qstap_cirq.constructions.parts.coherent import CoherentReadout
from qstap_cirq.constructions.parts.counting import CountThenSearch
from qstap_cirq.constructions.parts.fixed_point import FixedPointProtocol
from qstap_cirq.constructions.parts.hhl import LoadedHHL, RestrictedHHL
from qstap_cirq.constructions.parts.polynomial import PolynomialInverse
from qstap_cirq.constructions.parts.projected import ProjectedReadout
from qstap_cirq.constructions.parts.row_memory import RowMemory

__all__ = [
    "AmplitudeMemory",
    "ArithmeticReadout",
    "ClassicalFit",
    "CoherentReadout",
    "Construction",
    "CountThenSearch",
    "FixedPointProtocol",
    "LoadedHHL",
    "PolynomialInverse",
    "ProjectedReadout",
    "RestrictedHHL",
    "RowMemory",
    "compose",
]

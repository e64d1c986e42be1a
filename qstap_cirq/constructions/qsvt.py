"""`qsvt`: the same steps as `repaired`, with a polynomial in place of DME."""

from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.parts.amplitude_memory import AmplitudeMemory
from qstap_cirq.constructions.parts.coherent import CoherentReadout
from qstap_cirq.constructions.parts.counting import CountThenSearch
from qstap_cirq.constructions.parts.polynomial import PolynomialInverse

QSVT = Construction(
    "qsvt",
    memory=AmplitudeMemory(),
    inverse=PolynomialInverse(),
    oracle=CoherentReadout(),
    search=CountThenSearch(),
    summary="the repaired steps, with a polynomial inverse",
)

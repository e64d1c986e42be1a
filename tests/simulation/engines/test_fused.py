"""`fused` against `gates`, on every component that is small enough for both."""

import numpy as np
import pytest

from qstap_cirq.bloqs.framework.component import Controlled, peak_qubits
from qstap_cirq.bloqs.framework.gate_counts import operation_bound
from qstap_cirq.bloqs.stages import parts_of
from qstap_cirq.simulation.engines.fused import FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine, is_mixed
from tests.support import density, gaussian, random_qstap, unit


def _small_parts():
    wholes = [
        random_qstap("published", share_copies=True),
        random_qstap("repaired", {"clock_bits": 2, "unit_copies": 2}, memory="qram"),
        random_qstap("repaired", {"data_bits": 3}, recycle=False),
        random_qstap("qsvt", {"pixel_bits": 2, "data_bits": 3, "w_block_bits": 1, "degree": 2}),
        random_qstap("qsvt", {"numerator_bits": 2}, seed=5),
    ]
    for part in dict.fromkeys(part for whole in wholes for part in parts_of(whole)):
        for bloq in (part, Controlled(part)):
            if operation_bound(bloq) * 2 ** (peak_qubits(bloq) * (1 + is_mixed(bloq))) < 2**27:
                yield bloq


@pytest.mark.slow
@pytest.mark.parametrize("bloq", list(_small_parts()), ids=str)
def test_fused_equals_gates(bloq):
    """Registers that hold a retried preparation start at 0, and all others in a random state."""
    retried = "Heralded" in str(bloq) or "Copy" in str(bloq)
    random = np.ones(1)
    for name, size in bloq.registers.items():
        fresh = name == "bank" or (retried and name != "ctrl")
        random = np.kron(random, np.eye(1, 2**size)[0] if fresh else unit(gaussian(size, 2**size)))
    ours, cirqs = (
        density(simulator.run(bloq, random)) for simulator in (FusedEngine(), GateLevelEngine())
    )
    np.testing.assert_allclose(ours, cirqs, atol=1e-9 * abs(cirqs).max())


def test_the_comparison_covers_every_kind_of_stage():
    labels = {bloq.label for bloq in _small_parts()}
    wanted = {"qda_sigma", "qda_w", "dme_step", "banks", "phase_estimation", "hhl", "inverse"}
    assert wanted | {"block_encoding", "comparison", "qad_sigma", "diagonal_input"} <= labels


@pytest.mark.slow
def test_a_wide_circuit_goes_to_qsim():
    pytest.importorskip("qsimcirq")
    oracle = random_qstap("qsvt", {"pixel_bits": 2}, memory="qrom").stages["oracle"]
    simulator, state = GateLevelEngine(), gaussian(0, 4)
    np.testing.assert_allclose(
        simulator.run(oracle, state), FusedEngine().run(oracle, state), atol=1e-4
    )
    assert simulator.used_qsim

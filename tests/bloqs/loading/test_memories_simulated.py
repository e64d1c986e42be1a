"""Whole constructions give the same answer from every memory, however it is unloaded."""

import numpy as np
import pytest

from qstap_cirq import simulate, simulate_bloq
from qstap_cirq.bloqs.loading import Load
from tests.bloqs.loading.test_memories import MEASURED, table_in
from tests.support import gaussian, unit

OTHERS = [
    ("qroam", "measured"),
    ("qrom", "measured"),
    ("bucket-brigade", "unitary"),
    ("bucket-brigade", "measured"),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    "construction, component, settings",
    [
        ("published", "qda", {"data_bits": 3}),
        ("repaired", "hhl", {"pixels": 2, "training": 2}),
        ("qsvt", None, {"pixels": 4}),
        ("hybrid", None, {"pixels": 8, "training": 2}),
    ],
)
def test_the_answer_does_not_depend_on_the_memory(construction, component, settings):
    def probabilities(seed, **design):
        options = {"construction": construction, "component": component, "seed": seed}
        return simulate(settings=settings | design, **options).probabilities

    wanted = probabilities(0)
    assert np.ptp(wanted) > 0.05
    for seed, (memory, unload) in enumerate(OTHERS):
        found = probabilities(seed, memory=memory, unload=unload)
        np.testing.assert_allclose(found, wanted, atol=1e-9)


@pytest.mark.parametrize("method", ["fused", "gates"])
@pytest.mark.parametrize("memory", MEASURED)
@pytest.mark.parametrize("address_bits", [1, 2])
def test_unloading_on_its_own_undoes_a_look_up(address_bits, memory, method):
    load = Load(table_in(memory, address_bits, 2, seed=3, blocks=address_bits - 1))
    for bloq in (load, load.controlled()):
        outputs = 2**load.table.block_qubits
        state = np.kron(unit(gaussian(0, 2**bloq.width // outputs)), np.eye(outputs)[0])
        loaded = simulate_bloq(bloq, state, method=method)
        back = simulate_bloq(bloq.adjoint(), loaded, method=method)
        np.testing.assert_allclose(back, state, atol=1e-12)

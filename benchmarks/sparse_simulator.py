"""Times `SparseSimulator` on whole `hybrid` circuits with K = 2, and qblaze if it is installed."""

import time
from functools import partial
from importlib.util import find_spec
from statistics import median

import cirq
import numpy as np
from _peers import QblazeSampler
from _timing import cpu_seconds, row

from qstap_cirq import SparseSimulator, compile_circuit
from qstap_cirq.scenario.examples import hidden_targets

FORMS = {
    "unitary": {},
    "unitary, tree adders": {"settings": {"adders": "tree"}},
    "measured uncomputation": {"measure_uncompute": True, "settings": {"unload": "measured"}},
}


def compiled_for(pixels, **options):
    scene, loading, threshold = hidden_targets(pixels, 2)
    return compile_circuit(
        scene, construction="hybrid", loading=loading, threshold=threshold, **options
    )


def check_the_peer(repetitions=100_000):
    """Compares qblaze's amplitudes with our samples, in a search too short to be sure."""
    compiled = compiled_for(16, settings={"iterations": 1})
    circuit = compiled.circuit
    first_round, reads, is_read = [], {}, set()
    for operation in circuit.all_operations():
        if cirq.is_measurement(operation):
            reads[operation.gate.key] = operation.qubits[0].x
        if cirq.is_measurement(operation) or is_read.intersection(operation.qubits):
            is_read.update(operation.qubits)
        else:
            first_round.append(cirq.Moment(operation))
    pixel = [reads[f"read_{index}"] for index in range(4)]
    peer = QblazeSampler(compiled.counts()["qubits"]).run(first_round)
    expected = np.zeros(16)
    for state, amplitude in peer.simulator:
        expected[cirq.big_endian_bits_to_int(state >> at & 1 for at in pixel)] += (
            abs(amplitude) ** 2
        )
    pixels = compiled.pixels(SparseSimulator(0).run(circuit, repetitions=repetitions))[:, 0]
    errors = np.bincount(pixels, minlength=16) / repetitions - expected
    assert (abs(errors) < 5 * np.sqrt(expected / repetitions)).all(), "the probabilities differ"


def one_sample(compiled):
    """Returns the median CPU seconds from a circuit to one sample, for us and for qblaze."""
    circuit, width = compiled.circuit, compiled.counts()["qubits"]
    jobs = [partial(SparseSimulator(0).run, circuit)]
    if find_spec("qblaze"):
        jobs.append(lambda: QblazeSampler(width).run(circuit.moments))
    times = [[cpu_seconds(job) for job in jobs] for _ in range(5)]
    return [median(column) for column in zip(*times, strict=True)]


def time_form(pixels, form):
    """Prints the row of one circuit, which must find its target."""
    start = time.process_time()
    compiled = compiled_for(pixels, **FORMS[form])
    circuit, built = compiled.circuit, time.process_time()
    found = compiled.pixels(SparseSimulator(0).run(circuit, repetitions=100))
    times = [built - start, time.process_time() - built]
    assert (found == compiled.plan.measured.detection.detections).mean() > 0.95
    sizes = compiled.counts()["qubits"], sum(map(len, circuit))
    times += [] if "measure_uncompute" in FORMS[form] else one_sample(compiled)
    row(pixels, form, *(f"{size:,}" for size in sizes), *times)


if find_spec("qblaze"):
    check_the_peer()
else:
    print("qblaze is not installed")
row("pixels", "form", "qubits", "operations", "build", "100 samples", "one", "one on qblaze")
time_form(16, "unitary")
for name in FORMS:
    time_form(256, name)

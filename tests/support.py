"""Small random bloqs and reference states that several test files share."""

import operator
import re
from collections import defaultdict
from functools import reduce

import numpy as np

from qstap_cirq.bloqs.conversion.qda import (
    TableRotation,
    UnloadingQDA,
    amplitude_table,
    decode,
    encode,
    padded,
    phase_bits_of,
)
from qstap_cirq.bloqs.inverse.data_registers import DataRegisters
from qstap_cirq.bloqs.inverse.dme import DMEEvolution, DMEStep
from qstap_cirq.bloqs.inverse.hhl import HHL, restricted_amplitudes
from qstap_cirq.bloqs.inverse.polynomial import InversePolynomial
from qstap_cirq.bloqs.loading import Table
from qstap_cirq.bloqs.oracle.arithmetic_residual import windows_of
from qstap_cirq.bloqs.parameters import Constants, Widths
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.bloqs.primitives.phase_estimation import PhaseEstimation
from qstap_cirq.bloqs.primitives.states import FlatWindow, StatePreparation
from qstap_cirq.compiler.instance import Instance
from qstap_cirq.constructions import compose
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.scenario.measured import resolve
from qstap_cirq.simulation.simulate import simulate

SMALLEST = {
    "pixel_bits": 1,
    "training_bits": 1,
    "data_bits": 2,
    "sigma_block_bits": 0,
    "w_block_bits": 0,
    "rows_block_bits": 0,
    "sigma_unload_bits": 0,
    "w_unload_bits": 0,
    "rows_unload_bits": 0,
    "columns": 2,
    "headroom_bits": 1,
    "square_bits": 1,
    "guard_bits": 0,
    "clock_bits": 1,
    "angle_bits": 1,
    "unit_copies": 1,
    "readout_bits": 2,
    "degree": 1,
    "numerator_bits": 1,
    "denominator_bits": 1,
    "counting_bits": 1,
    "iterations": 1,
    "rounds": 1,
    "short_iterations": 1,
    "short_rounds": 0,
    "excluded_pixels": 1,
}


def gaussian(seed, *shape):
    rng = np.random.default_rng(seed)
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


def unit(vector):
    return vector / np.linalg.norm(vector)


def density(state):
    return state if state.ndim == 2 else np.outer(state, state.conj())


def words(seed, address_bits, bits):
    return tuple(map(int, np.random.default_rng(seed).integers(1, 2**bits, 2**address_bits)))


def random_qstap(construction, sizes=None, seed=0, **design):
    """A QSTAP with arbitrary tables and angles: every gate is there, but it solves no scene."""
    n = Widths(**SMALLEST | (sizes or {}))
    row_bits = n.columns * n.data_bits
    sum_bits = 1 + n.headroom_bits + n.square_bits + n.guard_bits
    shares = (0, *words(seed + 4, 4, 2 * sum_bits)[1:])
    constants = Constants(
        rows=words(seed + 3, n.pixel_bits, min(row_bits, 62)),
        shares=(shares,) * windows_of(row_bits),
        sum_start=3,
        sigma=words(seed, n.pixel_bits, n.data_bits),
        w=words(seed + 1, n.pixel_bits + n.training_bits, n.data_bits),
        clock_table=words(seed + 2, n.clock_bits, n.angle_bits),
        step_time=0.37,
        polynomial=InversePolynomial(0.3, 0.1, n.degree, 0.9),
        sigma_angle=1.3,
        diagonal_angle=-1.1,
        threshold=0.6,
        clock_shape=1.1,
        numerator_shape=1.2,
        denominator_shape=0.9,
        counting_shape=1.0,
        search_failure=0.2,
    )
    return compose(construction, n, constants, **design)


def table_of(values, bits, **options):
    """The table of an array, padded along each axis, and the padded array that it really holds."""
    table = amplitude_table(values, bits, **options)
    return table, decode(table.data, bits, phase_bits_of(bits)).reshape(padded(values).shape)


def evolution_of(w, time, copies, bits=40, recycle=True):
    """DME for an N x K matrix, and the density matrix that it exponentiates."""
    table, held = table_of(w.T, bits)
    rho = held.T @ held.conj()
    copy = Heralded(UnloadingQDA(table), "w_copy")
    step = DMEStep(copy, len(rho).bit_length() - 1, time / copies, recycle)
    return DMEEvolution(step, copies), rho / rho.trace()


def trace_distance(a, b):
    return abs(np.linalg.eigvalsh(density(a) - density(b))).sum() / 2


def referenced(values):
    """A qA/D copy, prepared directly: |0> sum |x> + |1> sum u(x)|x>."""
    amplitudes = unit(np.concatenate([np.ones(len(values)), values]))
    return StatePreparation(len(amplitudes).bit_length() - 1, tuple(amplitudes))


def instance_of(example, construction, **settings):
    chosen = {"loading": example.loading, "threshold": example.threshold, "readout_bits": 2}
    scenario, measured = resolve(None, example.scene, chosen | settings)
    return Instance(Plan(scenario, construction, measured))


def run_example(example, construction="qsvt", **options):
    scene, loading, threshold = example
    return simulate(
        scene, construction=construction, loading=loading, threshold=threshold, **options
    )


def hhl_of(w, clock_bits, unit_time, copies):
    evolution, rho = evolution_of(w, unit_time, copies)
    eigenvalues = np.linalg.eigvalsh(rho)
    amplitudes = restricted_amplitudes(clock_bits, unit_time, eigenvalues[eigenvalues > 1e-9].min())
    estimation = PhaseEstimation(FlatWindow(clock_bits), DataRegisters(evolution, clock_bits))
    return HHL(estimation, TableRotation(Table(clock_bits, 21, encode(amplitudes, 21, 1)), 1)), rho


def negated_by(qasm, pixel_bits):
    """The pixels whose sign a QASM file of classical gates and Z's flips, on Python integers.

    It shares no code with the package. Every qubit must be restored.
    """
    pixels = range(2**pixel_bits)
    start = {i: sum((x >> pixel_bits - 1 - i & 1) << x for x in pixels) for i in range(pixel_bits)}
    rows, signs = defaultdict(int, start), 0
    for name, arguments in re.findall(r"^(\w+) (q\[.*);$", qasm.partition("qreg")[2], re.M):
        qubits = list(map(int, re.findall(r"\d+", arguments)))
        target = None if name in ("z", "cz") else qubits.pop()
        where = reduce(operator.and_, (rows[qubit] for qubit in qubits), 2 ** len(pixels) - 1)
        if target is None:
            signs ^= where
        elif name != "id":
            assert name in ("x", "cx", "ccx")
            rows[target] ^= where
    assert {qubit: row for qubit, row in rows.items() if row} == start
    return [x for x in pixels if signs >> x & 1]

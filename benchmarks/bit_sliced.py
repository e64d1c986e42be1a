"""Times the bit-sliced engine against other simulators, and its kernel against a bare loop.

qblaze and MQT DDSIM are compared if `qblaze` and `mqt.ddsim` are installed.
"""

import argparse
import os
from functools import partial
from statistics import median

import attrs
import numba
import numpy as np
from _peers import PEERS, qblaze_oracle
from _timing import best_of, cpu_seconds, row

from qstap_cirq import compile_circuit, simulate
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, peak_qubits
from qstap_cirq.compiler.clifford_t import without_swaps
from qstap_cirq.compiler.flattening import flatten
from qstap_cirq.radar.image_model import simulate_image
from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine
from qstap_cirq.simulation.engines.bit_sliced.kernel import cores, run_tape
from qstap_cirq.simulation.engines.bit_sliced.recorder import Recorder
from qstap_cirq.simulation.engines.bit_sliced.tape import BLOCK_BITS, Op

os.environ["QDK_PYTHON_TELEMETRY"] = "none"
NAMES = {gates.X: "x", gates.CNOT: "cx", gates.Z: "z"}
NAMES |= dict.fromkeys((gates.TOFFOLI, gates.AND, gates.UNAND), "ccx")
WORDS = 2**BLOCK_BITS // 64


def new_search(bits, seed):
    """Returns the first search on a scene. Each timing takes a new seed, so nothing is cached."""
    scene, _ = simulate_image(pixels=2**bits, training=8, seed=seed)
    return compile_circuit(scene, construction="hybrid", component="search").bloq


def ours(bits, literal):
    """Returns the median CPU seconds from a bloq to the result, for one call and for a search."""
    searches = [new_search(bits, seed + 6 * literal) for seed in range(1, 7)]
    calls = [partial(BitSlicedEngine(literal).phases, one.oracle) for one in searches[:3]]
    wholes = [partial(BitSlicedEngine(literal).state, one) for one in searches[3:]]
    return median(map(cpu_seconds, calls)), median(map(cpu_seconds, wholes))


def against_peers(bits):
    search = new_search(bits, 0)
    oracle, calls = search.oracle, search.iterations
    listed = [(NAMES[gate], qubits) for gate, qubits in without_swaps(flatten(oracle))]
    cnots = [(Recorder(flag).record(oracle).tape.ops[:, 0] == Op.CNOT).sum() for flag in (1, 0)]
    print(f"{2**bits:,} pixels: a call has {len(listed):,} gates, and a search {calls} calls")
    row("simulator", "one call, s", "a search, s", "what is run")
    call, whole = ours(bits, literal=False)
    row("bit-sliced", call, whole, f"{cnots[0] - cnots[1]:,} of the gates as masked rows")
    row("bit-sliced, `--method gates`", *ours(bits, literal=True), "every gate")

    def qblaze(*arguments):
        runs = [qblaze_oracle(*arguments) for _ in range(3)]
        ratios = runs[0][1] / BitSlicedEngine().phases(oracle)
        assert np.allclose(ratios, ratios[0]) and np.isclose(abs(ratios[0]), 1), "the signs differ"
        return median(seconds for seconds, _ in runs)

    times = []
    for name, (peer, how) in ({"qblaze": (qblaze, "every gate")} | PEERS).items():
        try:
            times.append(peer(peak_qubits(oracle), oracle.width, listed))
            row(name, times[-1], times[-1] * calls, how)
        except ImportError:
            print(f"{name} is not installed")
    print()
    row("the fastest peer / ours, for one call from cold", min(times) / call)
    row("the fastest peer / ours, for a search", min(times) * calls / whole)


@attrs.frozen
class CopiedAddress(Component):
    """Stands for the look-up, whose idle gates the engine skips, so only busy ones are timed."""

    address_bits: int
    bits: int

    @property
    def registers(self):
        return {"address": self.address_bits, "value": self.bits, "spare": 0}

    def circuit(self, c, address, value, spare):
        for i in c.each(self.bits):
            for low in {i % BLOCK_BITS, i // BLOCK_BITS % BLOCK_BITS}:
                c.add(gates.CNOT, address[self.address_bits - 1 - low], value[i])


@numba.njit
def bare_loop(state, ops, blocks):
    """Runs the same X, CNOT and Toffoli gates, with no check and no skipping."""
    for _ in range(blocks):
        for at in range(len(ops)):
            op, a, b, c = ops[at, 0], ops[at, 1], ops[at, 2], ops[at, 3]
            if op == Op.X:
                for w in range(WORDS):
                    state[a, w] = ~state[a, w]
            elif op == Op.CNOT:
                for w in range(WORDS):
                    state[b, w] ^= state[a, w]
            else:
                for w in range(WORDS):
                    state[c, w] ^= state[a, w] & state[b, w]


def against_a_bare_loop(bits=20):
    oracle, recorder = new_search(BLOCK_BITS, 0).oracle, Recorder(expands=True)
    loader = CopiedAddress(bits, oracle.table.bits)
    table = attrs.evolve(oracle.table, address_bits=bits, data=None, loader=loader)
    tape = recorder.record(attrs.evolve(oracle, table=table)).tape
    one_core = best_of(lambda: run_tape(tape, recorder.words, threads=1))
    all_cores = best_of(lambda: run_tape(tape, recorder.words))

    is_gate = np.isin(tape.ops[:, 0], [Op.X, Op.CNOT, Op.TOFFOLI, Op.AND, Op.UNAND])
    ops = tape.ops[is_gate].astype(np.uint32)
    state = np.random.default_rng(0).integers(2**63, size=(tape.qubits, WORDS), dtype=np.uint64)
    ratio = one_core / best_of(lambda: bare_loop(state, ops, 2 ** (bits - BLOCK_BITS)))
    row("the kernel / a bare loop over the same arithmetic gates", ratio)
    row(f"the kernel on one core / on {cores()}", one_core / all_cores)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--peer-bits", type=int, default=12, help="log2 of the pixels in the scene")
peer_bits = parser.parse_args().peer_bits
simulate(construction="hybrid")  # loads the kernel, and compiles it if it is not on disk
against_peers(peer_bits)
against_a_bare_loop()

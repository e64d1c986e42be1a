"""The bit-sliced engine against other ways to run the same gates, and its refusals."""

import enum
import os
import random
import subprocess
import sys

import attrs
import cirq
import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qstap_cirq import QstapError, simulate, to_cirq
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.framework.gates import AND, CNOT, CSWAP, CZ, SWAP, TOFFOLI, UNAND, H, X, Z
from qstap_cirq.bloqs.oracle.phase import KickedPhase
from qstap_cirq.bloqs.primitives.fan_out import FanOut
from qstap_cirq.bloqs.primitives.logic import ZeroPhase
from qstap_cirq.bloqs.search.fixed_point import Exclusion, FixedPointIterate, FixedPointSearch
from qstap_cirq.bloqs.search.grover import GroverIterate, GroverSearch
from qstap_cirq.simulation.engines.bit_sliced import kernel as bit_sliced_kernel
from qstap_cirq.simulation.engines.bit_sliced import oracle as bit_sliced_oracle
from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine
from qstap_cirq.simulation.engines.sparse import run_sparse
from tests.simulation.hybrid.runs import oracle_signs
from tests.simulation.hybrid.scenes import across_threshold, plan_of, with_targets


@attrs.frozen
class Listed(Component):
    """Gates on numbered qubits, of which the last `scratch` are allocated."""

    bits: int
    steps: tuple
    scratch: int = 0

    @property
    def registers(self):
        return {"pixel": self.bits}

    def circuit(self, c, pixel):
        work = c.allocate(self.scratch)
        for gate, *places in self.steps:
            c.add(gate, *((pixel + work)[place] for place in places))
        c.free(work)


def random_diagonal(seed, bits=3, scratch=2, turns=True):
    """Classical gates with phases among them, and then the classical gates backwards."""
    rng = np.random.default_rng(seed)
    flips = [X, CNOT, TOFFOLI, CSWAP, SWAP]
    phases = [Z, CZ, gates.MINUS]
    phases += [
        gates.S,
        gates.T.adjoint(),
        gates.Rotation("z", 0.3),
        gates.Rotation("phase", 1.1),
    ] * turns
    steps = []
    for index in rng.integers(len(flips + phases), size=24):
        gate = (flips + phases)[index]
        steps.append((gate, *rng.permutation(bits + scratch)[: gate.signature.n_qubits()].tolist()))
    return Listed(bits, (*steps, *(step for step in steps[::-1] if step[0] in flips)), scratch)


def by_cirq(bloq, start=0):
    """What it makes of a basis state, where its scratch is 0."""
    circuit = to_cirq(bloq)
    width = 1 + max(qubit.x for qubit in circuit.all_qubits())
    state = circuit.final_state_vector(
        initial_state=start << width - bloq.width, qubit_order=cirq.LineQubit.range(width)
    )
    return state.reshape(2**bloq.width, -1)[:, 0]


@pytest.mark.slow
@given(st.integers(0, 2**32))
def test_phases_match_cirq(seed):
    bloq = random_diagonal(seed)
    expected = [by_cirq(bloq, x)[x] for x in range(8)]
    np.testing.assert_allclose(BitSlicedEngine().phases(bloq), expected, atol=1e-6)


@pytest.mark.slow
@pytest.mark.parametrize("literal", [False, True])
@pytest.mark.parametrize("seed", range(3))
def test_searches_match_cirq(seed, literal):
    oracle = random_diagonal(seed, turns=False)
    odd_layers = Listed(3, ((H, 0), (H, 1), (gates.T, 0), (CZ, 0, 1), (H, 0), (H, 2)))
    not_about_zero = Listed(
        3, tuple((H, i) for i in range(3)) * 2 + ((Z, 1), (H, 0), (H, 1), (H, 2))
    )
    for bloq in (
        FixedPointSearch(oracle, Exclusion(3, 2, (5,)), 2, 0.05),
        GroverSearch(GroverIterate(oracle), 2),
        odd_layers,
        not_about_zero,
    ):
        state = BitSlicedEngine(literal=literal).state(bloq)
        np.testing.assert_allclose(state, by_cirq(bloq), atol=1e-5)


@pytest.mark.parametrize("threads", [1, 3])
def test_every_block_holds_its_own_pixels(threads, monkeypatch):
    monkeypatch.setattr(bit_sliced_kernel, "cores", lambda: threads)
    pixels = np.arange(2**16)
    bloq = Listed(16, ((Z, 0), (CZ, 3, 4), (CZ, 9, 15)))
    odd = (pixels >> 15) ^ (pixels >> 12 & pixels >> 11) ^ (pixels >> 6 & pixels)
    assert (BitSlicedEngine().phases(bloq) == 1 - 2 * (odd & 1)).all()


@pytest.mark.slow
@pytest.mark.parametrize("memory", ["qrom", "qroam", "bucket-brigade", "qram"])
@pytest.mark.parametrize("unload", ["unitary", "measured"])
def test_the_oracle_matches_the_sparse_engine(memory, unload):
    scene = across_threshold("gaussian", 27, 1)
    plan = plan_of(scene, 1.0, 1.0, memory=memory, unload=unload, data_bits=12, rows_block_bits=2)
    oracle = plan.bloq(plan.scene_constants()).stages["oracle"]
    origins, states, signs = run_sparse(oracle, np.arange(32))
    assert (origins == states).all() and 0 < (signs.real < 0).sum() < 27
    for literal in (False, True):
        np.testing.assert_allclose(oracle_signs(plan, literal)[origins], signs)


@pytest.mark.parametrize("reverse", [False, True])
def test_a_free_qram_is_read_at_whatever_address_its_qubits_hold(reverse):
    data = tuple(np.random.default_rng(0).integers(2**11, size=2**13).tolist())
    address = range(13)[::-1] if reverse else range(13)

    @attrs.frozen
    class SignOfWord(Component):
        registers = {"pixel": 13}  # noqa: RUF012

        def circuit(self, c, pixel):
            with c.compute() as read:
                word = c.allocate(11)
                c.add(gates.QRAMQuery(13, 11, data), pixel.reversed() if reverse else pixel, word)
            c.add(CZ, word[0], word[9])
            c.uncompute(read)

    read = np.array(data)[np.arange(2**13).reshape([2] * 13).transpose(address).ravel()]
    assert (BitSlicedEngine().phases(SignOfWord()) == 1 - 2 * (read >> 10 & read >> 1 & 1)).all()


@pytest.mark.parametrize(
    ("steps", "message"),
    [
        (((CNOT, 0, 14),), "did not come back to 0"),
        (((X, 14), (AND, 0, 1, 14)), "target was not 0"),
        (((AND, 0, 1, 14), (UNAND, 0, 2, 14)), "was not undone"),
        (((UNAND, 0, 1, 14),), "was not undone"),
        (((TOFFOLI, 0, 1, 13),), "changes the pixel"),
        (((CNOT, 1, 1),), "same qubit twice"),
        (((gates.Rotation("y", 1.0), 0),), "cannot run the gate Ry"),
        (((H, 0),), "it has Hadamards"),
    ],
)
def test_what_it_cannot_vouch_for_is_refused(steps, message):
    with pytest.raises(QstapError, match=message):
        BitSlicedEngine().phases(Listed(14, steps, scratch=1))


def test_a_kick_back_from_a_bloq_that_is_not_diagonal_is_refused():
    with pytest.raises(QstapError, match="faulty"):
        BitSlicedEngine().phases(KickedPhase(Listed(2, ((X, 0),)), Z))


@attrs.frozen
class SignOfLastBit(Component):
    """Negates the odd pixels, if a fan-out of 70 ones reaches its last target."""

    registers = {"pixel": 2}  # noqa: RUF012

    def circuit(self, c, pixel):
        with c.compute() as written:
            word = c.allocate(70)
            c.add(FanOut(70, 2**70 - 1), pixel[1], word)
        c.add(Z, word[69])
        c.uncompute(written)


@pytest.mark.parametrize(
    ("places", "signs", "is_masked"),
    [
        (range(70), [1, -1, 1, -1], True),
        ([*reversed(range(70)), 3, 3], [1, -1, 1, -1], True),
        (range(64), [1, 1, 1, 1], False),
    ],
)
def test_a_mask_stands_for_a_fan_out_only_if_its_gates_do_the_same(
    places, signs, is_masked, monkeypatch
):
    def circuit(self, c, control, target):
        for place in places:
            c.add_if(lambda place=place: self.word >> 69 - place & 1, CNOT, control, target[place])

    monkeypatch.setattr(FanOut, "circuit", circuit)
    engine = BitSlicedEngine()
    assert engine.phases(SignOfLastBit()).tolist() == signs
    assert engine.recorder.masks_fan_outs(70) == is_masked


def test_fan_outs_that_wait_give_what_their_cnots_give():
    """There are more than can wait at once, and a gate reads their register between them."""
    rng = random.Random(0)
    steps = [(rng.randrange(8), rng.getrandbits(rng.choice([40, 130]))) for _ in range(200)]

    @attrs.frozen
    class Many(Component):
        registers = {"pixel": 8}  # noqa: RUF012

        def circuit(self, c, pixel):
            with c.compute() as written:
                word, copy = c.allocate(130), c.allocate(1)
                for at, (control, bits) in enumerate(steps):
                    c.add(FanOut(130, bits), pixel[control], word)
                    c.add(CNOT, word[5], copy, times=int(at == 180))
            c.add(CZ, word[129], word[0])
            c.add(CZ, word[70], copy)
            c.uncompute(written)

    masked = BitSlicedEngine().phases(Many())
    assert (masked == BitSlicedEngine(literal=True).phases(Many())).all() and np.ptp(masked.real)


def test_an_oracle_is_run_once_and_an_iterate_is_traced_once_a_search(monkeypatch):
    runs, traces = [], []
    run_tape, circuit = bit_sliced_oracle.run_tape, FixedPointIterate.circuit

    def counted(self, c, pixel):
        traces.extend([] if c.outline else [self])
        circuit(self, c, pixel)

    monkeypatch.setattr(
        bit_sliced_oracle, "run_tape", lambda *a, **k: runs.append(a) or run_tape(*a, **k)
    )
    monkeypatch.setattr(FixedPointIterate, "circuit", counted)
    scene = with_targets("gaussian", 2000, 1, [5, 1500])
    result = simulate(scene, construction="hybrid", loading=1.0, threshold=30.0)
    assert result.detections == [5, 1500] and result.oracle_calls > 200
    assert len(runs) == 1 and len(traces) <= 3


def test_an_iterate_whose_steps_depend_on_its_angles_is_traced_for_each(monkeypatch):
    circuit = FixedPointIterate.circuit

    def skipping(self, c, pixel):
        if c.outline or self.alpha > 0:
            circuit(self, c, pixel)

    search = FixedPointSearch(Listed(3, ((CZ, 0, 1),)), Exclusion(3, 0), 4, 0.05)
    whole = BitSlicedEngine().state(search)
    monkeypatch.setattr(FixedPointIterate, "circuit", skipping)
    state = BitSlicedEngine().state(search)
    np.testing.assert_allclose(state, BitSlicedEngine(literal=True).state(search), atol=1e-12)
    assert abs(state - whole).max() > 0.1


def test_an_oracle_with_phases_of_its_own_matches_cirq_under_a_control():
    @attrs.frozen
    class Labelled(Listed):
        label = "oracle"

    for seed in range(6):
        oracle = Labelled(*attrs.astuple(random_diagonal(seed), recurse=False))
        for bloq in (oracle, Controlled(oracle)):
            expected = [by_cirq(bloq, x)[x] for x in (0, 3, 2**bloq.width - 2)]
            phases = BitSlicedEngine().phases(bloq)
            np.testing.assert_allclose(phases[[0, 3, -2]], expected, atol=1e-6)


def test_equal_steps_with_other_angles_share_a_tape():
    recorder = BitSlicedEngine().recorder
    first, second, wider = (
        recorder.record(ZeroPhase(*one)) for one in ((3, 0.1), (3, 0.2), (4, 0.1))
    )
    assert first.tape == second.tape != wider.tape
    assert (first.angles, second.angles) == ((0.1,), (0.2,))


def test_the_kernel_compiles_where_no_cache_can_be_written(monkeypatch):
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])

    def double(x):
        return 2 * x

    with pytest.raises(RuntimeError, match="no locator"):
        numba.njit(double, cache=True)
    assert bit_sliced_kernel.compiled(double)(3) == 6


def test_a_change_of_the_tapes_format_changes_the_kernels_cache_file(monkeypatch):
    def cache_file():
        def double(x):
            return 2 * x

        return bit_sliced_kernel.compiled(double)._cache._cache_file._index_path

    files = [cache_file(), cache_file()]
    longer = enum.IntEnum("Op", ["NEW", *bit_sliced_kernel.Op.__members__])
    for name, value in (("Op", longer), ("BLOCK_BITS", 11)):
        monkeypatch.setattr(bit_sliced_kernel, name, value)
        files.append(cache_file())
    assert files[0] == files[1] and len(set(files)) == 3


@pytest.mark.slow
def test_it_runs_with_numbas_compiler_turned_off():
    script = (
        "from qstap_cirq import simulate\n"
        "settings = {'pixels': 4, 'training': 2, 'unload': 'measured'}\n"
        "result = simulate(construction='hybrid', settings=settings)\n"
        "assert result.detections == result.marked == result.classical_detections != []"
    )
    command = [sys.executable, "-W", "error::RuntimeWarning", "-c", script]
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    done = subprocess.run(command, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr

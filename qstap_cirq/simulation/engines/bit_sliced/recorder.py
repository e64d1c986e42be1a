"""Turns the steps of components into tapes. Angles are kept apart from the gates."""

import random
import zlib
from collections.abc import Iterable, Sequence
from math import pi
from typing import NamedTuple, TypeAlias, cast

import numpy as np
import sympy
from numpy.typing import NDArray
from qualtran import Bloq
from qualtran.bloqs.basic_gates import GlobalPhase

from qstap_cirq._deadline import check_deadline
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Adjoint, Component, controlled, plain
from qstap_cirq.bloqs.framework.program import Allocate, Call, Program, Step
from qstap_cirq.bloqs.loading import IfOdd, MeasureOut
from qstap_cirq.bloqs.loading.words import as_words, packed, required
from qstap_cirq.bloqs.primitives.fan_out import FanOut
from qstap_cirq.bloqs.search.grover import BitOracle
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.engines.bit_sliced.kernel import run_tape
from qstap_cirq.simulation.engines.bit_sliced.tape import BLOCK_BITS, Op, Tape, TapeWriter, Words

Angle: TypeAlias = float | sympy.Expr

_ONE_ROW: dict[Bloq, Op] = {
    gates.X: Op.X,
    gates.CNOT: Op.CNOT,
    gates.TOFFOLI: Op.TOFFOLI,
    gates.CSWAP: Op.CSWAP,
    gates.AND: Op.AND,
    gates.UNAND: Op.UNAND,
    gates.CZ: Op.CZ,
    gates.H: Op.HADAMARD,
    gates.RESET: Op.RESET,
    gates.READ: Op.READ,
}
_ONE_ROW_BY_IDENTITY = {id(gate): op for gate, op in _ONE_ROW.items()}  # bloqs hash slowly
_FIXED_PHASES: dict[Bloq, float] = {
    gates.S: pi / 2,
    gates.S.adjoint(): -pi / 2,
    gates.T: pi / 4,
    gates.T.adjoint(): -pi / 4,
}

_FAN_OUT, _HADAMARD = Op.FAN_OUT, Op.HADAMARD  # an enum is slow to look a member up

_WORDS_TRANSPOSED = 2**12
"""A table is turned into bit planes this many words at a time, which stay in the cache."""


class Recording(NamedTuple):
    """A tape, and the angle of each of its phases."""

    tape: Tape
    angles: tuple[Angle, ...]


def steps_of(bloq: Component) -> list[Step]:
    """Returns a component's steps, traced afresh, since a table's steps are too many to keep."""
    program = Program(controlled, _adjoint)
    bloq.circuit(program, *map(program.register, bloq.registers.values()))
    return program.steps


def _adjoint(bloq: Bloq) -> Bloq:
    """Returns a bloq's adjoint without first counting it, since its own steps are traced next."""
    if type(bloq).adjoint is Component.adjoint:
        return Adjoint(cast(Component, bloq))
    return bloq.adjoint()


def _faulty(reason: str) -> QstapError:
    return QstapError(f"the circuit is faulty: {reason}")


def phases_of(gate: Bloq) -> list[tuple[Op, Angle]]:
    """Returns a rotation about Z or a global phase as rows and their angles, and else nothing."""
    if isinstance(gate, gates.Rotation) and gate.axis != "y":
        if gate.angle is None:
            raise gates.MissingData("this rotation has no angle")
        if gate.axis == "z":
            return [(Op.PHASE, gate.angle), (Op.GLOBAL_PHASE, -gate.angle / 2)]
        return [(Op.PHASE, gate.angle)]
    if isinstance(gate, GlobalPhase):
        return [(Op.GLOBAL_PHASE, pi * float(gate.exponent))]
    return [(Op.PHASE, _FIXED_PHASES[gate])] if gate in _FIXED_PHASES else []


def _outcomes_that_fire(mask: int) -> int:
    """Returns the set of the 32 trial outcomes that have an odd number of 1s within a mask.

    The trial outcomes are the parity checks of CRC-32, so the set is the mask's CRC. A wrong mask
    has the right CRC with probability 2^-32, and never if its errors lie within 32 bits.
    """
    all_ones = 2**32 - 1  # this undoes zlib's two inversions, and leaves a linear function
    return zlib.crc32(mask.to_bytes(-(-mask.bit_length() // 8)), all_ones) ^ all_ones


def _bit_planes(query: gates.QRAMQuery) -> NDArray:
    """Returns a free QRAM's table in the form that `Words.store_table` takes."""
    octets = packed(required(as_words(query.data)), query.bits).octets
    planes = np.zeros((query.bits, max(8, len(octets) // 8)), np.uint8)
    for start in range(0, len(octets), _WORDS_TRANSPOSED):
        digits = np.unpackbits(octets[start : start + _WORDS_TRANSPOSED].T, axis=0)
        part = np.packbits(np.ascontiguousarray(digits[::-1][: query.bits]), 1, "little")
        planes[:, start // 8 :][:, : part.shape[1]] = part
    return planes


class Recorder:
    """Holds the tapes of one simulation.

    Args:
        expands: Whether to write each fan-out as its own CNOTs, and not as one row with a mask.

    Attributes:
        words: The classical data that the tapes point to.
    """

    def __init__(self, expands: bool = False) -> None:
        self.words = Words()
        self._known: dict[Bloq, Recording] = {}
        self._tables: dict[Bloq, int] = {}
        self._expands = expands
        self._masked_widths: dict[int, bool] = {}

    def record(self, bloq: Component) -> Recording:
        """Returns the tape of a component, which is written on the first call."""
        if (found := self._known.get(bloq)) is None:
            found = self._known[bloq] = self._record_new(bloq, steps_of(bloq))
        return found

    def _record_new(self, bloq: Component, steps: list[Step]) -> Recording:
        if isinstance(plain(bloq), BitOracle) and len(steps) >= 2:
            ends = [(s.bloq, s.qubits) for s in (steps[0], steps[-1]) if isinstance(s, Call)]
            middle = self.record_steps(steps[1:-1], bloq.width)
            if ends == [(gates.H, [0])] * 2 and not middle.tape.is_cut and not middle.angles:
                return Recording(_kicked_back(middle.tape), ())
        return self.record_steps(steps, bloq.width)

    def record_steps(self, steps: Iterable[Step], width: int) -> Recording:
        """Returns the tape of some steps of a component whose signature has `width` qubits."""
        writer = StepWriter(self, range(width))
        writer.write(steps)
        return writer.recording()

    def masks_fan_outs(self, bits: int) -> bool:
        """Returns whether one row with a mask may stand for each fan-out of this width.

        It may if the gates of a random word, and those of its complement, do what their rows do.
        """
        if bits not in self._masked_widths:
            word = random.Random(bits).getrandbits(bits)
            trials = FanOut(bits, word), FanOut(bits, word ^ (2**bits - 1))
            self._masked_widths[bits] = not self._expands and all(
                map(_does_what_a_mask_does, trials)
            )
        return self._masked_widths[bits]

    def table_of(self, query: gates.QRAMQuery) -> int:
        """Returns where a free QRAM's table is stored."""
        if query not in self._tables:
            self._tables[query] = self.words.store_table(_bit_planes(query), query.address_bits)
        return self._tables[query]


class StepWriter(TapeWriter):
    """Writes a component's steps to a tape, and checks their wires.

    Args:
        recorder: Gives the tapes of parts, and stores the data.
        signature: The numbers that the steps give to the tape's first qubits.

    Attributes:
        places: The tape's qubit for each qubit that the steps now hold.
        angles: The angle of each phase so far.
    """

    def __init__(self, recorder: Recorder, signature: Sequence[int]) -> None:
        super().__init__(len(signature))
        self.places = {qubit: place for place, qubit in enumerate(signature)}
        self.angles: list[Angle] = []
        self._recorder = recorder
        self._register: tuple[int, ...] = ()  # the latest fan-outs' target, in the steps' numbers
        self._targets: set[int] = set()  # that register's qubits on the tape

    def recording(self) -> Recording:
        """Returns the finished tape and its angles."""
        if len(self.places) != self.width:
            raise _faulty("it keeps a qubit that it allocated")
        self._finish_fan_outs()
        return Recording(self.tape(), tuple(self.angles))

    def write(self, steps: Iterable[Step]) -> None:
        """Appends the rows of some steps, and refuses any that uses a qubit it does not hold."""
        check_deadline()
        try:
            for step in steps:
                if isinstance(step, Call):
                    for _ in range(step.times):
                        self._write_call(step)
                elif isinstance(step, Allocate):
                    qubits = step.wires.qubits or ()
                    self.places.update(zip(qubits, self.allocate_many(len(qubits)), strict=True))
                else:
                    places = [*map(self.places.pop, reversed(step.wires.qubits or ()))]
                    if not self._targets.isdisjoint(places):
                        self._finish_fan_outs()
                    self.free(*places)
        except KeyError:
            raise _faulty("it uses a qubit that it does not hold") from None

    def _write_call(self, step: Call) -> None:
        bloq = step.bloq
        if type(bloq) is FanOut and self._recorder.masks_fan_outs(bloq.bits):
            self._write_fan_out(bloq, step)
            return
        qubits = [self.places[qubit] for wires in step.wires for qubit in wires.qubits or ()]
        if len(set(qubits)) < len(qubits):
            raise _faulty("a step is given the same qubit twice")
        op = _ONE_ROW_BY_IDENTITY.get(id(bloq)) or _ONE_ROW.get(bloq)
        if op is None or op >= _HADAMARD or not self._targets.isdisjoint(qubits):
            self._finish_fan_outs()
        if op is not None:
            self.add(op, *qubits)
        elif isinstance(bloq, Component):
            tape, angles = self._recorder.record(bloq)
            if len(qubits) != tape.width:
                raise _faulty("a part is given too few or too many qubits")
            self.call(tape, qubits)
            self.angles += angles
        else:
            self._write_gate(bloq, qubits)

    def _write_gate(self, gate: Bloq, qubits: list[int]) -> None:
        """Appends one of the gates that `_ONE_ROW` does not list."""
        if isinstance(gate, IfOdd):
            assert gate.mask is not None
            self._write_switched_sign(gate.mask, qubits)
        elif gate == gates.Z:
            self.add(Op.CZ, qubits[0], qubits[0])
        elif gate == gates.SWAP:
            for pair in (qubits, qubits[::-1], qubits):
                self.add(Op.CNOT, *pair)
        elif isinstance(gate, MeasureOut):
            self.add(Op.CHECK_FIX_UP)
            for place, qubit in enumerate(reversed(qubits)):
                self._write_switched_sign(1 << place, [qubit])
                self.add(Op.CLEAR, qubit)
        elif isinstance(gate, gates.QRAMQuery):
            self.query(self._recorder.table_of(gate), qubits)
        elif phases := phases_of(gate):
            for op, angle in phases:
                self.add(op, *qubits)
                self.angles.append(angle)
        else:
            raise QstapError(
                f"the bit-sliced engine cannot run the gate {gate}: a stage may only flip bits "
                "and turn phases"
            )

    def _write_switched_sign(self, mask: int, qubits: list[int]) -> None:
        if outcomes := _outcomes_that_fire(mask):
            self.add(Op.CZ_IF, qubits[0], qubits[-1], ~self._recorder.words.store_number(outcomes))

    def _write_fan_out(self, fan_out: FanOut, step: Call) -> None:
        """Appends a fan-out as one row. Those onto one register share the rows that aim at it."""
        if fan_out.word is None:
            raise gates.MissingData("this word has a width and no value")
        (control,), target = step.wires[0].qubits or (), step.wires[-1].qubits or ()
        if target is not self._register:
            self._finish_fan_outs()
            places = [self.places[qubit] for qubit in target]
            self.aim(places)
            self._register, self._targets = target, set(places)
        control, bits = self.places[control], fan_out.bits
        if control in self._targets or len(self._targets) != bits or fan_out.word >> bits:
            raise _faulty("a fan-out's wires or its word do not fit its width")
        self.add(_FAN_OUT, control, -1, ~self._recorder.words.store_number(fan_out.word))

    def _finish_fan_outs(self) -> None:
        if self._register:
            self.add(Op.FINISH_FAN_OUTS)
            self._register, self._targets = (), set()

    def probe(self, qubits: Sequence[int]) -> None:
        """Appends rows that report the values of some of the steps' qubits."""
        self._finish_fan_outs()
        for qubit in qubits:
            if qubit not in self.places:
                raise _faulty("it uses a qubit that it does not hold")
            self.add(Op.PROBE, self.places[qubit])

    def query(self, table: int, qubits: Sequence[int]) -> None:
        """Appends a read of a stored table, on the address's qubits and then the value's."""
        self._finish_fan_outs()
        self.aim(qubits)
        self.add(Op.QUERY, -1, -1, ~table)


def _does_what_a_mask_does(fan_out: FanOut) -> bool:
    """Returns whether a fan-out's own gates are undone by one `FAN_OUT` row with its word."""
    assert fan_out.word is not None
    recorder, writer = Recorder(expands=True), TapeWriter(min(fan_out.width, BLOCK_BITS))
    qubits = [*range(writer.width)]
    qubits += [writer.allocate() for _ in range(fan_out.width - writer.width)]
    try:
        tape, angles = recorder.record(fan_out)
        writer.call(tape, qubits)
        writer.aim(qubits[1:])
        writer.add(Op.FAN_OUT, 0, -1, ~recorder.words.store_number(fan_out.word))
        writer.add(Op.FINISH_FAN_OUTS)
        return not (tape.is_cut or angles or run_tape(writer.tape(), recorder.words).any())
    except QstapError:
        return False


def _kicked_back(middle: Tape) -> Tape:
    """Returns a classical tape for H D H on the first qubit, where D only flips signs.

    D is run with that qubit 0 and again with it 1. The qubit is flipped where the signs differ.
    """
    writer, inputs = TapeWriter(middle.width), range(middle.width)
    answer, before, *signs = (writer.allocate() for _ in range(4))
    copies = [writer.allocate() for _ in inputs]
    writer.add(Op.CNOT, 0, answer)
    writer.add(Op.CLEAR, 0)
    writer.add(Op.TAKE_SIGN, before)
    for sign in signs:
        for qubit in inputs:
            writer.add(Op.CNOT, qubit, copies[qubit])
        writer.call(middle, inputs)
        for qubit in inputs:
            writer.add(Op.CNOT, qubit, copies[qubit])
            writer.add(Op.FREE, copies[qubit])
        writer.add(Op.TAKE_SIGN, sign)
        writer.add(Op.X, 0)
    for qubit in (before, signs[0]):
        writer.add(Op.CZ, qubit, qubit)
    for qubit in (answer, *signs):
        writer.add(Op.CNOT, qubit, 0)
    for qubit in (answer, before, *signs):
        writer.add(Op.CLEAR, qubit)
    return writer.tape()

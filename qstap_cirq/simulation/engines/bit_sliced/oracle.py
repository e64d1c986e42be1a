"""Runs an oracle's gates once, however many times and in whatever form the oracle is called.

An oracle computes an answer, applies a phase to it, and uncomputes it. Only the phase differs from
call to call, by its angle and its control. So the other gates are run on every pixel, with a probe
in the phase's place. Each call then reads what the probe saw from a table, and runs its own phase.
The table is found by the gates themselves, so an oracle with any other gate gets a run of its own.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, plain
from qstap_cirq.bloqs.framework.program import Call, Step
from qstap_cirq.simulation.engines.bit_sliced.kernel import run_tape
from qstap_cirq.simulation.engines.bit_sliced.recorder import (
    Recorder,
    Recording,
    StepWriter,
    phases_of,
)
from qstap_cirq.simulation.engines.bit_sliced.tape import Op, Tape


class _Run(NamedTuple):
    """What the gates around the phase did.

    Attributes:
        table: Where the bits that a call needs are stored.
        sums: The bit planes of the sum that entered the threshold test; none if there is no test.
    """

    table: int
    sums: NDArray


def _without_pairs(steps: list[Step]) -> list[Step]:
    """Returns the steps without each X or CNOT that the very next step undoes."""
    kept: list[Step] = []
    for step in steps:
        if not isinstance(step, Call) or step.bloq not in (gates.X, gates.CNOT):
            kept.append(step)
        elif step.times % 2:
            last = kept[-1] if kept else None
            if isinstance(last, Call) and (last.bloq, last.qubits) == (step.bloq, step.qubits):
                kept.pop()
            else:
                kept.append(step)
    return kept


def _phase_steps(steps: list[Step], controls: int) -> slice | None:
    """Returns the steps that differ between forms of an oracle, or None if they are scattered.

    They are the steps that use the control. With no control, they are the last gate of phase.
    """
    calls = {at: step for at, step in enumerate(steps) if isinstance(step, Call)}
    if controls:
        found = [at for at, call in calls.items() if min(call.qubits, default=controls) < controls]
    else:
        found = [at for at, call in calls.items() if call.bloq == gates.Z or phases_of(call.bloq)]
        found = found[-1:]
    if not found:
        return slice(len(steps), len(steps))
    return slice(found[0], found[-1] + 1) if found[-1] - found[0] < len(found) else None


def _sum_qubits(step: Step) -> list[int]:
    """Returns the qubits of the sum, the real part first, if this step is the threshold test."""
    if not isinstance(step, Call) or not isinstance(step.bloq, Component):
        return []
    names = [name for name, size in step.bloq.registers.items() if size]
    if step.bloq.label != "threshold_test" or not {"real", "imaginary"} <= set(names):
        return []
    wires = dict(zip(names, step.wires, strict=False))
    return list((wires["real"] + wires["imaginary"]).qubits or ())


class OracleRecorder(Recorder):
    """A recorder whose tapes of an oracle read the answer from one shared run of its gates.

    Args:
        expands: Whether to write each fan-out as its own CNOTs.
        progress: Whether to show a progress bar on standard error.

    Attributes:
        sums: For each oracle recorded, the bit planes of the sum that entered its threshold test.
    """

    def __init__(self, expands: bool = False, progress: bool = False) -> None:
        super().__init__(expands)
        self.sums: dict[Component, NDArray] = {}
        self._progress = progress
        self._runs: dict[Tape, _Run] = {}

    def _record_new(self, bloq: Component, steps: list[Step]) -> Recording:
        oracle = plain(bloq)
        if bloq.label == "oracle" and isinstance(oracle, Component):
            steps = _without_pairs(steps)
            phase = _phase_steps(steps, bloq.width - oracle.width)
            if phase and (shared := self._shared(bloq, oracle.width, steps, phase)):
                return shared
        return super()._record_new(bloq, steps)

    def _shared(
        self, bloq: Component, pixel_bits: int, steps: list[Step], phase: slice
    ) -> Recording | None:
        """Returns the oracle's short tape, or None if the kernel cannot run its other gates."""
        pixel = range(bloq.width - pixel_bits, bloq.width)
        used = (qubit for step in steps[phase] if isinstance(step, Call) for qubit in step.qubits)
        answer = [qubit for qubit in dict.fromkeys(used) if qubit >= pixel.start]

        around, sum_qubits = StepWriter(self, pixel), list[int]()
        for step in steps[: phase.start]:
            if not sum_qubits:
                sum_qubits = _sum_qubits(step)
                around.probe(sum_qubits)
            around.write([step])
        around.probe(answer)
        around.write(steps[phase.stop :])
        tape, angles = around.recording()
        if tape.is_cut:
            return None
        if tape not in self._runs:
            self._runs[tape] = self._run(tape, len(sum_qubits))
        table, self.sums[bloq] = self._runs[tape]

        call = StepWriter(self, range(bloq.width))
        sign, phased = call.allocate(), [call.allocate() for _ in angles]
        copies = [call.allocate() for _ in answer]
        recalled = [*pixel, *reversed([sign, *phased, *copies])]
        call.query(table, recalled)
        call.add(Op.CZ, sign, sign)
        for qubit, angle in zip(phased, angles, strict=True):
            call.add(Op.PHASE, qubit)
            call.angles.append(angle)
        call.places |= dict(zip(answer, copies, strict=True))
        call.write(steps[phase])
        call.query(table, recalled)
        for qubit in recalled[pixel_bits:]:
            call.free(qubit)
        return Recording(call.tape(), tuple(call.angles))

    def _run(self, tape: Tape, sum_bits: int) -> _Run:
        """Runs the gates, and stores their sign, the qubits of their phases, and the answer."""
        planes = run_tape(tape, self.words, progress=self._progress)
        is_probe = tape.reports == Op.PROBE
        sums, answer = np.split(planes[1:][is_probe], [sum_bits])
        needed = np.concatenate([planes[:1], planes[1:][~is_probe], answer])
        return _Run(self.words.store_table(needed, tape.width), sums)

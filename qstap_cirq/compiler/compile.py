"""Compiles QSTAP, or one of its stages, and writes it in other tools' formats."""

import json
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import cirq
import numpy as np
from numpy.typing import NDArray
from qualtran import Bloq

from qstap_cirq import __version__
from qstap_cirq._collector import collector_paused
from qstap_cirq._display import Summarised
from qstap_cirq._output import SIGNATURE, PathLike, check_writable, format_suffix, write_text
from qstap_cirq.bloqs.breakdown import breakdown_of
from qstap_cirq.bloqs.framework import gates
from qstap_cirq.bloqs.framework.component import Component, peak_qubits, plain
from qstap_cirq.bloqs.framework.foreign import UserStage
from qstap_cirq.bloqs.framework.gate_counts import gates_of, operation_bound
from qstap_cirq.bloqs.loading import MEMORY_KINDS, Unload
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.stages import Exchange, parts_of, with_gates
from qstap_cirq.compiler.clifford_t import clifford_t, eighth_turns, without_swaps
from qstap_cirq.compiler.flattening import Placed, flatten
from qstap_cirq.compiler.instance import (
    Instance,
    component_of,
    one_construction,
    prepare,
    with_detector,
)
from qstap_cirq.compiler.instructions import Instruction, Tally, instructions
from qstap_cirq.compiler.lowering import MOST_BUILT, check_size, circuit_of
from qstap_cirq.compiler.qref import to_qref
from qstap_cirq.compiler.writers import cirq_json_text, qasm_text
from qstap_cirq.constructions import Construction
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.notes import notes
from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.names import CIRCUIT_FORMATS, LEVELS
from qstap_cirq.number_text import count_text
from qstap_cirq.radar.scene import Scene
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.measured import Measured, resolve

_MOST_DRAWN = 2_000
"""A diagram of more operations than this is too wide to read."""
_MOST_JSON = 20_000_000
"""These take 4 GB as Cirq's JSON, which `cirq.read_json` must hold whole."""
_MOST_STREAMED = 200_000_000
"""These take about 4 GB as OpenQASM, and a quarter of an hour to write."""

_GATES_A_T = 3
"""A synthesised rotation has at most an H and an S beside each of its T gates."""

_UNITARY_FORM = (
    "unload is measured, but the circuit is written in its unitary form: each look-up is cleared "
    "by running it backwards. The cost model's figures are those of the measured form, which "
    "--measure-uncompute writes."
)


class _NoGates(QstapError):
    """A user's stage has costs and no decomposition."""


def _unloads_by_measurement(bloq: Component) -> bool:
    """Returns whether any look-up in a component is cleared by measurement."""
    instances = breakdown_of(bloq).instances.values()
    return any(isinstance(plain(part), Unload) for parts in instances for part in parts)


class Compilation(Summarised):
    """A construction, or one stage of it, that can be counted, built in Cirq or written to a file.

    `compile_circuit` makes one. No gate is made until a circuit or its counts are asked for.

    Attributes:
        plan: The scenario and the widths that the circuit is built at.
        shape: The component without its data, which is all that QREF and the call graph need.
    """

    def __init__(
        self, plan: Plan, component: str | None, level: str, measure_uncompute: bool, progress: bool
    ) -> None:
        self.plan, self._component, self._progress = plan, component, progress
        self._level, self._measure_uncompute = level, measure_uncompute
        self.shape = component_of(plan.bloq(), component, plan.construction)

    def __repr__(self) -> str:
        name, width = self._component or "QSTAP", count_text(peak_qubits(self.shape))
        return f"<Compilation of {name} ({self.plan.construction}) on {width} qubits>"

    @cached_property
    def bloq(self) -> Component:
        """The component with the scene's data in it, and the gates of the user's stages."""
        if self.plan.measured is None:
            raise QstapError("a scenario has sizes and no data: give a scene, or write qref")
        if not self.plan.construction.exchange:
            return component_of(Instance(self.plan, self._component).bloq, self._component)
        constants = self.plan.scene_constants(late=self._component not in ("qda", "dme"))
        whole = self.plan.bloq(constants)
        return _with_users_gates(component_of(whole, self._component))

    def _check_size(self, most: int, job: str, other_format: str = "qref") -> None:
        """Raises `QstapError` if the circuit has more than `most` operations.

        A user's stage shows its size only with the data, so the rest is checked before that.
        """

        def check(bloq: Component) -> None:
            t_count = gates_of(bloq).t_count(self.plan.widths["rotation_t"])
            extra = _GATES_A_T * t_count if self._level == "clifford+t" else 0
            check_size(bloq, most, job, extra, other_format)

        check(self.shape)
        if self.plan.construction.exchange:
            check(self.bloq)

    def _gates(self, job: str) -> Iterator[Placed]:
        """Returns the gates as a new stream, whose progress bar is named `job`."""
        bar = job if self._progress else None
        placed = flatten(self.bloq, unitary=not self._measure_uncompute, progress=bar)
        if self._level == "gates":
            return without_swaps(placed)
        if breakdown_of(self.shape).queries:
            built = ", ".join(name for name, kind in MEMORY_KINDS.items() if not kind.is_free)
            raise QstapError(f"a free QRAM has no Clifford+T form; set memory to one of {built}")
        error = self.plan.constants["log10_rotation_error"]
        return clifford_t(placed, peak_qubits(self.bloq), error, self._measure_uncompute)

    @cached_property
    def _tally(self) -> Tally:
        self._check_size(_MOST_STREAMED, "flatten one")
        return Tally(self._gates("flattening"), self.bloq.width)

    def _instructions(self) -> Iterator[Instruction]:
        idle = self._tally.idle
        return instructions(self._gates("writing"), self._measure_uncompute, idle)

    @cached_property
    def circuit(self) -> cirq.Circuit:
        """The circuit in stock Cirq gates, on line qubits: the registers, and then the scratch."""
        self._check_size(MOST_BUILT, "build one", "qasm or qref")
        with collector_paused():
            return circuit_of(self._instructions())

    def pixels(self, result: cirq.Result) -> NDArray:
        """Returns the pixels that a run of the whole circuit read.

        Args:
            result: What any `cirq.Sampler` gave for `circuit`.

        Returns:
            Whole numbers, with one row for each repetition and one column for each round of the
            search. The scene is padded to a power of two, so a failed round may read a pixel past
            its end.

        Raises:
            QstapError: If only one stage was compiled, or the result is of another circuit.
        """
        whole = self.shape
        if not isinstance(whole, QSTAP):
            raise QstapError("only the whole circuit reads pixels; compile it with no component")
        if not isinstance(result, cirq.Result):
            raise QstapError(f"pixels takes a cirq.Result, not {type(result).__name__}")
        count_bits, pixel_bits = whole.registers["count"], whole.registers["pixel"]
        rounds = whole.rounds + (whole.short_rounds if whole.short_search else 0)
        records, reads = result.records, count_bits + rounds * pixel_bits
        found = sum(key.startswith("read_") for key in records)
        if found != reads or any(f"read_{index}" not in records for index in range(reads)):
            raise QstapError(
                f"this result is of another circuit: it has {found:,} measurements named read_N, "
                f"and this circuit has {count_text(reads)}"
            )
        bits = np.array([records[f"read_{index}"][:, 0, 0] for index in range(count_bits, reads)])
        digits = bits.T.reshape(result.repetitions, rounds, pixel_bits).astype(np.int64)
        return digits @ 2 ** np.arange(pixel_bits)[::-1]

    @cached_property
    def _form_notes(self) -> list[str]:
        """A note if the gates that are written are not those that are costed."""
        differs = not self._measure_uncompute and _unloads_by_measurement(self.shape)
        return [_UNITARY_FORM] if differs else []

    def counts(self, written: bool = True) -> dict[str, Any]:
        """Returns the qubits and the gates of the circuit, beside those of the cost model.

        The model clears every AND by a measurement, and charges every rotation whatever its angle.

        Args:
            written: Whether to count the flattened circuit. If not, or if a user's stage has no
                gates, all the figures are the model's.

        Returns:
            The keys `qubits`, `toffoli`, `t` and `rotations`; the same and `t_count` under `model`;
            and `registers`, `notes` and `version`.

        Raises:
            QstapError: If the circuit is too large to flatten.
        """
        model = gates_of(self.shape)
        figures = {"qubits": peak_qubits(self.shape), **model._asdict()}
        extra = {
            "model": figures | {"t_count": model.t_count(self.plan.widths["rotation_t"])},
            "registers": {name: size for name, size in self.shape.registers.items() if size},
            "notes": notes(self.plan),
            "version": __version__,
        }
        if not written:
            return figures | extra
        try:
            tally = self._tally
        except _NoGates as error:
            remark = f"All figures are the cost model's, as {error}"
            return figures | extra | {"notes": [*notes(self.plan), remark]}
        kinds: Counter[str | None] = Counter()
        kinds["qubits"] = tally.qubits
        for gate, count in tally.gates.items():
            kinds[self._kind(gate)] += count
        remarks = {"notes": notes(self.plan) + self._form_notes}
        return {key: kinds[key] for key in figures} | extra | remarks

    def _kind(self, gate: Bloq) -> str | None:
        """Returns the key of `counts` that a written gate adds to, or None for a Clifford."""
        if gate in (gates.TOFFOLI, gates.AND) or (
            gate == gates.UNAND and not self._measure_uncompute
        ):
            return "toffoli"
        if not isinstance(gate, gates.Rotation):
            return "t" if gate in (gates.T, gates.T.adjoint()) else None
        eighths = eighth_turns(gate.angle or 0.0)
        return "rotations" if eighths is None else "t" if eighths % 2 else None

    def write(self, path: PathLike, to: str) -> dict[str, Any]:
        """Writes the circuit to a file, and returns its counts.

        Args:
            path: The file, which is compressed if its name ends in `.gz`.
            to: `cirq-json`, `qasm`, `qref` or `diagram`. A diagram is SVG if the name ends in
                `.svg`, and otherwise text.

        Returns:
            What `counts` gives for the gates that were written.

        Raises:
            QstapError: If the circuit is too large for the format, or the file cannot be written.
        """
        if to not in CIRCUIT_FORMATS:
            raise unknown("format", to, CIRCUIT_FORMATS)
        check_writable(path)
        write_text(path, self._text(to, format_suffix(path)))
        return self.counts(written=to != "qref")

    def _text(self, to: str, suffix: str) -> Iterable[str]:
        if to == "qref":
            return [json.dumps(to_qref(self.shape), indent=1), "\n"]
        if to == "qasm":
            return qasm_text(self._instructions(), self._tally.qubits, self._form_notes)
        if to == "cirq-json":
            self._check_size(_MOST_JSON, "write one as JSON", "qasm or qref")
            return cirq_json_text(self._instructions(), self._form_notes)
        signature = f"<!-- {SIGNATURE} -->" if suffix == ".svg" else SIGNATURE
        return [self._diagram(suffix), f"\n{signature}\n"]

    def _diagram(self, suffix: str) -> str:
        if suffix in (".png", ".pdf"):
            raise QstapError(f"a diagram is written as text or as .svg, not as {suffix}")
        self._check_size(_MOST_DRAWN, "draw one")
        if suffix != ".svg":
            return self.circuit.to_text_diagram()
        from cirq.contrib.svg import circuit_to_svg

        return circuit_to_svg(self.circuit)


def _with_users_gates(bloq: Component) -> Component:
    """Returns the component with the gates of the user's stages, or names one that has none."""
    for stage in parts_of(bloq):
        if isinstance(stage, UserStage):
            try:
                operation_bound(stage.with_gates())
            except QstapError as error:
                raise _NoGates(
                    f"stage {stage.stage!r} has no gates to write ({error}). Give it a "
                    "decomposition, or write qref, which needs none."
                ) from error
    return with_gates(bloq)


def compile_circuit(
    scene: Scene | PathLike | None = None,
    *,
    construction: str | Construction | None = None,
    component: str | None = None,
    level: str = "gates",
    measure_uncompute: bool | None = None,
    loading: float | None = None,
    threshold: float | None = None,
    scenario: Scenario | PathLike | None = None,
    settings: Mapping[str, Any] | None = None,
    progress: bool = False,
    exchange: Exchange | None = None,
) -> Compilation:
    """Returns a construction, or one stage of it, ready to be lowered to stock Cirq gates.

    Args:
        scene: A scene or its file. With neither a scene nor a scenario, the smallest example is
            taken, at the smallest widths. A scenario alone gives counts and QREF, and no gates.
        construction: By default `qsvt`, or `repaired` for the components `dme` and `hhl`.
        component: One stage, such as `qda`, `dme`, `hhl`, `qad` or `oracle`; by default the whole.
        level: `gates`, or `clifford+t` with every rotation synthesised.
        measure_uncompute: Whether to clear each AND by a measurement, as the cost model does, and
            each look-up too if `unload` is `measured`. By default this is done only at the
            Clifford+T level.
        loading: The diagonal loading, mu; by default the classical detector's.
        threshold: The threshold, h0; by default the classical detector's.
        scenario: Further choices, such as the error budget.
        settings: Scenario keys to override, such as `{"data_bits": 6}`.
        progress: Whether to show a progress bar on standard error.
        exchange: Your own stages, as for `estimate`. Counts and QREF need no gates of them.

    Returns:
        A `Compilation`, whose `circuit` is a `cirq.Circuit` and whose `write` exports it.

    Raises:
        QstapError: If the scene or a setting is not valid, or there is no such component.
    """
    if level not in LEVELS:
        raise unknown("level", level, LEVELS)
    own = with_detector(scenario, settings, loading, threshold)
    construction = one_construction(construction, component, own, exchange)
    measured: Measured | None
    if scene is None and scenario is not None:
        resolved, measured = resolve(own, None, None)
    else:
        resolved, measured = prepare(scene, construction, own, tiny=True, on_the_grid=True)
    by_measurement = level == "clifford+t" if measure_uncompute is None else measure_uncompute
    return Compilation(
        Plan(resolved, construction, measured), component, level, by_measurement, progress
    )

"""Runs each stage of an instance, and compares it with dense linear algebra."""

from functools import cache, cached_property, partial

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.conversion.qad import grid
from qstap_cirq.bloqs.framework.component import Component, Controlled
from qstap_cirq.bloqs.inverse.dme import DMEEvolution, DMEStep
from qstap_cirq.bloqs.oracle.coherent import CoherentOracle
from qstap_cirq.bloqs.oracle.projected import ProjectedOracle
from qstap_cirq.bloqs.primitives.herald import Heralded
from qstap_cirq.bloqs.stages import parts_of, stages_of
from qstap_cirq.compiler.instance import Instance, component_of
from qstap_cirq.constructions.parts.loaded import SCALE
from qstap_cirq.radar.inversion import RANK_TOLERANCE
from qstap_cirq.simulation.capacity import RUNS_FOR_A_CHANNEL
from qstap_cirq.simulation.engines.fused import Engine, FusedEngine
from qstap_cirq.simulation.engines.gate_level import GateLevelEngine
from qstap_cirq.simulation.oracle_channel import CoherentChannels, OracleChannel, channel_by_running
from qstap_cirq.simulation.result import Stage
from qstap_cirq.simulation.shortcuts.checks import (
    NoShortcut,
    as_density,
    probabilities_of,
    require_class,
)
from qstap_cirq.simulation.shortcuts.fallback import require_room
from qstap_cirq.simulation.shortcuts.readings import Readings, readings_by_running, readings_of
from qstap_cirq.simulation.subspace import Block, block_of, evolution_spectrum

_MOST_EXACT_AXES = 21
"""A stage is run with no approximation if its state has at most 2^21 entries, or 34 MB."""
_MOST_EXACT_DME_BITS = 4
"""DME's exact channel on 2^4 pixels is a 256 x 256 matrix, which is still quick to square."""
_MOST_EXACT_ITERATES = 16
"""An oracle with no more amplitude iterates than this runs whole in a few seconds."""

_ROWS = (
    *("qda_sigma", "dme", "hhl", "inverse", "sigma_input", "sigma_hhl", "qad_sigma"),
    *("diagonal_input", "diagonal_hhl", "diagonal_qad", "oracle"),
)
"""The stages up to the oracle that a whole run may report, in order."""


def _unit(vector: NDArray) -> NDArray:
    return vector / (np.linalg.norm(vector) or 1)


def _compared(state: NDArray, wanted: NDArray, predicted: float | None = None) -> Stage:
    """Returns the row of a stage whose output is an unnormalised state, and should be `wanted`."""
    wanted, weights = _unit(wanted), probabilities_of(state)
    weight = float(weights.sum())
    if state.ndim == 1:
        distance = np.linalg.norm(_unit(state) - wanted * np.vdot(wanted, _unit(state)))
    else:
        distance = abs(np.linalg.eigvalsh(state / (weight or 1) - as_density(wanted))).sum() / 2
    return Stage(weight, predicted, float(distance), weights / (weight or 1))


class Stages:
    """Simulates the stages of one instance. They share two engines, and so those engines' caches.

    Each method that is named after a stage returns that stage's row.

    Args:
        instance: The construction and the scene.
        method: `fused` or `gates`.
        progress: Whether `gates` shows a progress bar.
        seed: Draws the outcomes of measured unloading.

    Attributes:
        exact: The engine that makes no approximation.
        ideal: The engine that puts the nearest unitary in the place of each DME evolution.
        channel_of: Returns the channel of the oracle, or of a form of it with another phase.
    """

    def __init__(
        self, instance: Instance, method: str, progress: bool = False, seed: int = 0
    ) -> None:
        self.instance, self.bloq = instance, instance.bloq
        self._by_gates = method == "gates"
        self.ideal = FusedEngine(dominant=True, unitary=True, seed=seed)
        self.exact: Engine = (
            GateLevelEngine(progress, seed) if self._by_gates else self.ideal.exact_twin()
        )
        logs = instance.construction.stage_success(instance.plan.budget, instance.plan)
        self._predicted = {name: 10 ** float(log) for name, log in logs.items()}
        parts = parts_of(self.bloq)
        self._heralds = {part.stage: part for part in parts if isinstance(part, Heralded)}
        self._has_dme = any(isinstance(part, DMEEvolution) for part in parts)
        self._is_dme_small = instance.widths["pixel_bits"] <= _MOST_EXACT_DME_BITS
        self._block_of = cache(partial(block_of, engine=self.ideal))
        self._readings_of = cache(self._readings)
        self.channel_of = cache(self._channel)

    @property
    def row_names(self) -> list[str]:
        """The stages up to the oracle that this circuit has, in order."""
        present = {*stages_of(self.bloq), *self._heralds}
        if self._has_dme:
            present.add("dme")
        return [name.removesuffix("_sigma") for name in _ROWS if name in present]

    def part(self, name: str) -> Component:
        """Returns the bloq that `--component` would name."""
        return component_of(self.bloq, name)

    def row(self, name: str) -> Stage:
        """Returns the row of one of `row_names`."""
        if name not in self._heralds:
            return getattr(self, name)()
        return Stage(self.exact.probability(self._heralds[name]), self._predicted.get(name), None)

    def method_of(self, name: str) -> str:
        """Returns whether a row that has been run came from its `gates` or by a `shortcut`."""
        if name in ("counting", "search"):  # they repeat the oracle's channel
            return "shortcut"
        bloq = self._heralds.get(name) or self.part(name)
        has_dme = any(type(part) is DMEStep for part in parts_of(bloq))
        is_cut = bloq in self.ideal.by_shortcut or (has_dme and not self._by_gates)
        return "shortcut" if is_cut else "gates"

    @cached_property
    def _spectrum(self) -> tuple[NDArray, NDArray]:
        """The eigenvectors of G over its trace, and the eigenvalues, with a last one of 0."""
        vectors, values, _ = np.linalg.svd(_unit(self.instance.w), full_matrices=False)
        return vectors, np.append(values**2, 0)

    @cached_property
    def _classical_inverse(self) -> Block:
        vectors, values = self._spectrum
        if self.instance.construction.inverse.kind == "restricted":
            kept = np.where(values > RANK_TOLERANCE * values[0], values, np.inf)
            return Block.of_spectrum(vectors, 1 / kept)
        loading = self.instance.plan.budget.arrays.relative_loading
        return Block.of_spectrum(vectors, SCALE * loading / (values + loading))

    def _run(self, bloq: Component, state: NDArray | None = None) -> NDArray:
        if isinstance(self.exact, FusedEngine):
            require_room(bloq, self.exact)
        return self.exact.run(bloq, state)

    def _distance_to_ideal(self, bloq: Component) -> float:
        """Returns a bound on the trace distance that the `ideal` engine adds to this bloq."""
        lost = min(1.0, self.ideal.dropped_weight(bloq))
        return lost * (1 + lost / 2)

    def qda(self) -> Stage:
        """Returns the row of the qD/A, which should prepare Sigma."""
        bloq, plan = Heralded(self.part("qda"), "qda"), self.instance.plan
        clearing = 10 ** plan.construction.memory.log10_clearing_success(plan.budget)  # type: ignore[attr-defined]
        stage = _compared(
            self._run(bloq), self.instance.sigma, clearing / plan.scenario.sigma_crest
        )
        return stage._replace(success=self.exact.probability(bloq))

    def dme(self) -> Stage:
        """Returns the row of DME, which should evolve Sigma under G for one unit of time."""
        bloq, sigma, error = self.part("dme"), _unit(self.instance.sigma), 0.0
        if self._by_gates or self._is_dme_small:
            out = self._run(bloq, sigma)
        else:
            try:
                vectors, phases = evolution_spectrum(bloq, self.ideal)
                out = Block.of_spectrum(vectors, np.exp(1j * phases)).times(sigma)
            except NoShortcut as why:
                require_room(bloq, self.ideal, why=why)
                out = self.ideal.run(bloq, sigma)
            error = self._distance_to_ideal(bloq)
        vectors, values = self._spectrum
        turns = np.exp(1j * self.instance.plan.constants["unit_time"] * values)
        stage = _compared(out, Block.of_spectrum(vectors, turns).times(sigma))
        engine = self.exact if self._by_gates else self.ideal
        copy = self._heralds.get("w_copy")
        return stage._replace(
            success=engine.probability(copy) if copy else 1.0,
            predicted=self._predicted["w_copy"] if copy else None,
            dropped=error,
        )

    def inverse(self) -> Stage:
        """Returns the row of the HHL or the QSVT, which should filter Sigma."""
        bloq, sigma = self.part("inverse"), _unit(self.instance.sigma)
        wanted = self._classical_inverse.times(sigma)
        is_loaded = self.instance.construction.inverse.kind == "loaded"
        predicted = float(np.linalg.norm(wanted) ** 2) if is_loaded else None
        is_small = self._is_dme_small and 2 * bloq.width <= _MOST_EXACT_AXES
        if self._by_gates or (bloq.label == "hhl" and is_small):
            return _compared(self._run(Heralded(bloq, "inverse"), sigma), wanted, predicted)
        stage = _compared(self._block_of(bloq).times(sigma), wanted, predicted)
        # Keeping only the runs that pass magnifies the error.
        passes = max(stage.success, np.finfo(float).tiny)
        return stage._replace(dropped=2 * self._distance_to_ideal(bloq) / passes)

    hhl = inverse

    def _readings(self, estimate: Component) -> Readings:
        if self._by_gates:
            return readings_by_running(estimate, self.exact)
        return readings_of(estimate, self.ideal, self._block_of)

    def qad(self) -> Stage:
        """Returns the row of the qA/D, which should digitise the filtered data."""
        bloq, filtered = self.part("qad"), self._classical_inverse.times(self.instance.sigma)
        n = len(filtered)
        if "clock" in bloq.registers:
            readings = self._readings_of(bloq)
            values = np.sin(np.pi * readings.values / 2 ** bloq.registers["clock"])
            errors = (readings.weights * abs(values - abs(filtered)[:, None] / np.sqrt(n))).sum(1)
            dropped = 0.0 if self._by_gates else readings.left_out + self._distance_to_ideal(bloq)
            return Stage(1.0, 1.0, float(errors.max()), np.full(n, 1 / n), dropped)
        own = self.instance.construction.without_exchange().bloq_at(self.instance.widths)
        stock = stages_of(own)["qad_sigma"]
        values = grid(stock.real_bits, stock.imaginary_bits)  # type: ignore[attr-defined]
        scaled = filtered / (abs(filtered.view(float)).max() or 1)
        digital = np.eye(len(values))[:, abs(scaled - values[:, None]).argmin(axis=0)]
        heralded = Heralded(bloq, "sigma_qad")
        stage = _compared(self.exact.run(heralded), digital.ravel(), self._predicted["sigma_qad"])
        assert stage.probabilities is not None
        marginal = stage.probabilities.reshape(-1, n).sum(axis=0)
        return stage._replace(success=self.exact.probability(heralded), probabilities=marginal)

    def _is_run_whole(self, oracle: Component) -> bool:
        """Returns whether the oracle is to be run with no approximation."""
        if self._by_gates or not isinstance(oracle, CoherentOracle):
            return self._by_gates or isinstance(oracle, ProjectedOracle)
        estimates = (oracle.numerator, oracle.denominator)
        qubits = 1 + sum(one.width for one in estimates) - oracle.width
        axes = 2 * qubits if self._has_dme else qubits
        iterates = sum(2 ** one.registers["clock"] for one in estimates)
        return axes <= _MOST_EXACT_AXES and iterates <= _MOST_EXACT_ITERATES

    @cached_property
    def _coherent_channels(self) -> CoherentChannels:
        oracle = require_class(self.part("oracle"), CoherentOracle)
        return CoherentChannels(oracle, self._readings_of, self.ideal)

    def _channel(self, form: Component) -> OracleChannel:
        if not self._is_run_whole(self.part("oracle")):
            try:
                return self._coherent_channels(form)
            except NoShortcut as why:
                assert isinstance(self.exact, FusedEngine)
                require_room(Controlled(form), self.exact, runs=RUNS_FOR_A_CHANNEL, why=why)
        return channel_by_running(form, self.exact)

    def oracle(self) -> Stage:
        """Returns the row of the oracle, which should mark the classical detections."""
        channel = self.channel_of(self.part("oracle"))
        wanted = np.isin(np.arange(len(channel.marked)), self.instance.detection.detections)
        distance = float(abs(channel.marked - wanted).max())
        predicted = self._predicted.get("oracle", 1.0)
        return Stage(channel.success, predicted, distance, channel.marked, channel.error)

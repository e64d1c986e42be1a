"""The search for the code distance and the number of factories of a surface-code machine."""

from dataclasses import dataclass, fields

import mpmath
from mpmath import mpf

from qstap_cirq.errors import QstapError
from qstap_cirq.hardware import distillation
from qstap_cirq.hardware.factory_search import Factory
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.hardware.records import (
    QUBITS_A_STORED_STATE,
    Limit,
    LogicalCounts,
    PhysicalCost,
    checked_number,
    three_digits,
)
from qstap_cirq.hardware.surface_code import MIN_DISTANCE, SurfaceCode, tile_qubits
from qstap_cirq.number_text import scientific

_ATOMS_IN_UNIVERSE = 10**80
"""The usual estimate for the observable universe. No machine with more qubits is priced."""
_AGE_OF_UNIVERSE_SECONDS = 4.35e17
"""13.8 billion years."""
_FRONTIER_POINTS = 30
"""Enough machines for a smooth curve, and few enough for a table."""
_REACTIONS_A_ROW = 2
"""A row of a look-up computes one AND and clears it, while its fan-out runs."""
_STEPS_A_TOFFOLI = 3
"""The lattice-surgery operations that consume a CCZ state (Beverland et al., arXiv:2211.07629)."""
_DOUBLE_BITS = 53
"""The figures are handed back at the precision of a double."""


class Infeasible(Exception):
    """No machine can do the run. The message names the limit that binds."""


@dataclass(frozen=True)
class Machine:
    """One choice of the number of factories, with the distance, size and time that follow."""

    factories: int
    distance: int
    qubits: int
    cycles: mpf
    limited_by: Limit


def _tiles(qubits: mpf, hardware: Hardware) -> mpf:
    """Returns the tiles of Qualtran's `FastDataBlock` or `SimpleDataBlock`."""
    if hardware.layout == "fast":
        return mpmath.ceil(2 * qubits + mpmath.sqrt(8 * qubits) + 1)
    return mpmath.ceil(1.5 * qubits)


class Planner:
    """The machines that can run one algorithm. They differ in their number of factories.

    Args:
        counts: What one run of the algorithm needs.
        hardware: The qubits, the architecture and the limits.
        budget: The accepted chance of a logical error in storage or distillation.

    Raises:
        Infeasible: If no machine can do the run, whatever its number of factories.
        QstapError: If the budget or the hardware is not valid.
    """

    def __init__(self, counts: LogicalCounts, hardware: Hardware, budget: float | mpf) -> None:
        self._budget = checked_number("failure_budget", budget)
        if not 0 < self._budget < 1:
            raise QstapError(
                f"failure_budget must be between 0 and 1, not {three_digits(self._budget)}"
            )
        if not isinstance(hardware, Hardware):
            raise QstapError(
                f"hardware must be a Hardware, such as PRESETS['superconducting'], not {hardware!r}"
            )
        if hardware.physical_error >= hardware.threshold:
            raise Infeasible(
                f"the physical error {hardware.physical_error:g} is not below the code's "
                f"threshold {hardware.threshold:g}, so no distance suppresses errors"
            )
        self._hardware = hardware
        self._code = SurfaceCode(hardware)

        qubits, t, toffoli, depth, measurements, fan_outs, routing_steps, stored = (
            checked_number(field.name, getattr(counts, field.name)) for field in fields(counts)
        )
        rows = max(fan_outs - routing_steps, 0)
        operations = t + _STEPS_A_TOFFOLI * toffoli + measurements + rows + routing_steps
        self._steps = max(operations / (1 if hardware.layout == "fast" else qubits), mpf(1))
        # The store fills evenly and empties in a burst, so on average half of it risks an error.
        self._tiles, self._exposed_tiles = (
            _tiles(qubits + share * QUBITS_A_STORED_STATE * stored, hardware) for share in (1, 0.5)
        )
        self._reaction = mpf(hardware.reaction_seconds) / hardware.cycle_seconds
        self._depth, self._rows, self._routing_steps = depth, rows, routing_steps
        self._known_cycles: dict[int | mpf, mpf] = {}

        # Settle this first: past it, distances and counts are small enough to be integers.
        self._data_budget = self._budget
        least_qubits = self._tiles * tile_qubits(self._distance(mpf(0)))
        if least_qubits > _ATOMS_IN_UNIVERSE:
            raise self._too_large(least_qubits)

        self._factory: Factory | None = None
        self._factory_qubits = 0
        self._factory_failure = self._factory_cycles = mpf(0)
        if t or toffoli:
            self._choose_factory(t, toffoli)

    def _choose_factory(self, t: mpf, toffoli: mpf) -> None:
        """Gives the factories half the budget, or what they take if their distances are fixed."""
        if obstacle := distillation.obstacle(self._hardware):
            raise Infeasible(obstacle)
        protocol = distillation.protocol(self._hardware)
        outputs = max(protocol.outputs(t, toffoli), mpf(1))
        if self._hardware.factory_distances is None:
            self._data_budget = self._budget / 2
            factory = protocol.design(self._budget / 2 / outputs)
        else:
            factory = protocol.build(self._hardware.factory_distances)
            self._data_budget = self._budget - outputs * factory.error
            if self._data_budget <= 0:
                raise Infeasible(
                    f"factory_distances {list(factory.distances)} give states with error "
                    f"{three_digits(factory.error)}, and the run needs less than "
                    f"{three_digits(self._budget / outputs)}; leave them out to have them chosen"
                )
        self._factory = factory
        self._factory_qubits = factory.physical_qubits
        self._factory_failure = outputs * factory.error
        self._factory_cycles = t * factory.t_cycles + toffoli * factory.toffoli_cycles

    def fastest(self) -> Machine:
        """Returns the fastest machine within every limit, or raises `Infeasible`."""
        hardware = self._hardware
        qubit_limit = int(min(hardware.max_physical_qubits or mpmath.inf, _ATOMS_IN_UNIVERSE))
        machine = self._machine(self._most_factories())
        held_by = "max_factories" if machine.limited_by == "factories" else None
        if machine.qubits > qubit_limit:
            smallest = self._smallest(machine)
            if smallest.qubits > qubit_limit:
                raise self._too_large(smallest.qubits)
            # Fewer factories make a longer run, which may need larger tiles and so fewer again.
            while machine.qubits > qubit_limit:
                spare = qubit_limit - self._data_qubits(machine.distance)
                machine = self._machine(max(spare // self._factory_qubits, smallest.factories))
            held_by = f"the limit of {three_digits(qubit_limit)} physical qubits"
        seconds = machine.cycles * hardware.cycle_seconds
        if hardware.max_seconds is not None and float(seconds) > hardware.max_seconds:
            cause = f"the factories that {held_by} allows" if held_by else machine.limited_by
            raise Infeasible(
                f"the run needs {three_digits(seconds)} seconds, more than max_seconds = "
                f"{hardware.max_seconds:g}; it is limited by {cause}"
            )
        return machine

    def frontier(self) -> list[Machine]:
        """Returns machines from the smallest to the fastest, evenly spaced in log(factories)."""
        fastest = self.fastest()
        if self._factory is None:
            return [fastest]
        fewest = self._smallest(fastest).factories
        if self._hardware.max_seconds is not None:
            cycles = mpf(self._hardware.max_seconds) / self._hardware.cycle_seconds
            fewest = max(fewest, int(mpmath.ceil(self._factory_cycles / cycles)))
        fewest = min(fewest, fastest.factories)
        ratio = mpmath.root(mpf(fastest.factories) / fewest, _FRONTIER_POINTS - 1)
        numbers = {int(mpmath.nint(fewest * ratio**k)) for k in range(_FRONTIER_POINTS - 1)}
        machines = [fastest]
        for machine in map(self._machine, sorted(numbers, reverse=True)):
            if machine.qubits < machines[-1].qubits and machine.cycles > machines[-1].cycles:
                machines.append(machine)
        return machines[::-1]

    def describe(self, machine: Machine) -> PhysicalCost:
        """Returns the public record of a machine."""
        seconds = machine.cycles * self._hardware.cycle_seconds
        exposure = self._exposure(machine.cycles, machine.distance)
        failure = self._factory_failure + exposure * self._code.error(machine.distance)
        remark = None
        if seconds > _AGE_OF_UNIVERSE_SECONDS:
            ages = scientific(float(mpmath.log10(seconds / _AGE_OF_UNIVERSE_SECONDS)))
            remark = f"the run takes {ages} times the age of the universe"
        return PhysicalCost(
            code_distance=machine.distance,
            factory=self._factory,
            factory_count=machine.factories,
            physical_qubits=machine.qubits,
            seconds=mpf(seconds, prec=_DOUBLE_BITS),
            failure_probability=mpf(failure, prec=_DOUBLE_BITS, rounding="d"),
            limited_by=machine.limited_by,
            remark=remark,
        )

    def _machine(self, factories: int) -> Machine:
        supply_cycles = self._factory_cycles / max(factories, 1)
        distance = int(self._distance(supply_cycles))
        cycles: dict[Limit, mpf] = {
            self._path_limit(distance): self._path_cycles(distance),
            "code cycles": self._steps * distance,
            "factories": supply_cycles,
        }
        limit = max(cycles, key=cycles.__getitem__)
        qubits = self._data_qubits(distance) + factories * self._factory_qubits
        return Machine(factories, distance, qubits, cycles[limit], limit)

    def _path_cycles(self, distance: int | mpf) -> mpf:
        """Returns the critical path. A look-up's row takes its reactions, or a step if slower."""
        outside_rows = max(self._depth - _REACTIONS_A_ROW * self._rows, 0) * self._reaction
        path = max(self._depth * self._reaction, outside_rows + self._rows * distance)
        return path + self._routing_steps * distance

    def _path_limit(self, distance: int) -> Limit:
        """Returns what takes most of the critical path."""
        path = self._path_cycles(distance)
        if 2 * self._routing_steps * distance > path:
            return "routing"
        rows_add_time = path > self._depth * self._reaction + self._routing_steps * distance
        return "look-ups" if rows_add_time and 2 * self._rows * distance > path else "reaction"

    def _data_cycles(self, distance: int | mpf) -> mpf:
        """Returns the cycles of a run that never waits for a magic state."""
        if distance not in self._known_cycles:
            self._known_cycles[distance] = max(self._path_cycles(distance), self._steps * distance)
        return self._known_cycles[distance]

    def _most_factories(self) -> int:
        """Returns the factories that keep pace with the data block, or the most allowed."""
        cycles = self._data_cycles(self._distance(mpf(0)))
        useful = int(mpmath.ceil(self._factory_cycles / cycles))
        return min(useful, self._hardware.max_factories or useful)

    def _smallest(self, fastest: Machine) -> Machine:
        """Returns the machine with the fewest qubits.

        One factory is not always smallest: more of them shorten the run and so shrink the tiles.
        The best number is near that at which the last step in distance just pays for itself.
        """
        if self._factory is None:
            return fastest
        saving = self._data_qubits(fastest.distance + 2) - self._data_qubits(fastest.distance)
        growth = self._hardware.threshold / mpf(self._hardware.physical_error) - 1
        balance = int(min(saving / (growth * self._factory_qubits), fastest.factories))
        middle = self._machine(max(balance, 1)).distance
        numbers = {1, fastest.factories}
        # The balance is only an estimate, so two distances on each side of it are tried too.
        for distance in range(max(middle - 4, MIN_DISTANCE), middle + 5, 2):
            failure = self._exposure(self._factory_cycles, distance) * self._code.error(distance)
            numbers.add(int(min(mpmath.ceil(failure / self._data_budget), fastest.factories)))
        return min(
            map(self._machine, numbers), key=lambda machine: (machine.qubits, machine.cycles)
        )

    def _distance(self, supply_cycles: mpf) -> mpf:
        """Returns the data block's distance, by iteration, since the run time depends on it."""
        needed: dict[mpf, mpf] = {}
        distance = mpf(MIN_DISTANCE)
        while distance not in needed:
            cycles = max(supply_cycles, self._data_cycles(distance))
            error = self._data_budget / self._exposure(cycles, distance)
            needed[distance] = self._code.distance(error)
            distance = needed[distance]
        return min(distance for distance, need in needed.items() if need <= distance)

    def _exposure(self, cycles: mpf, distance: int | mpf) -> mpf:
        """Returns how many times the data block risks a logical error."""
        risks = cycles if self._hardware.error_per == "cycle" else cycles / distance
        return self._exposed_tiles * risks

    def _data_qubits(self, distance: int) -> int:
        return int(self._tiles) * tile_qubits(distance)

    def _too_large(self, qubits: int | mpf) -> Infeasible:
        if qubits > _ATOMS_IN_UNIVERSE:
            limit = "the 1e80 atoms of the observable universe"
        else:
            limit = f"max_physical_qubits = {self._hardware.max_physical_qubits:g}"
        return Infeasible(
            f"the run needs at least {three_digits(qubits)} physical qubits, more than {limit}"
        )

"""Refuses, before anything is built, a simulation that cannot fit in memory or end in time.

The time is a coarse count of the largest pieces of work, at the speed of a fast core. It only
rules out hopeless runs. The deadline stops the others.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

import psutil

from qstap_cirq.bloqs.conversion.qda import ProjectedQDA
from qstap_cirq.bloqs.framework.component import Component, Controlled, peak_qubits, scratch_qubits
from qstap_cirq.bloqs.framework.gate_counts import operation_bound
from qstap_cirq.bloqs.inverse.qsvt import QSVTInverse
from qstap_cirq.bloqs.loading import Table, memory_kind
from qstap_cirq.bloqs.oracle.coherent import CoherentOracle, Comparison
from qstap_cirq.bloqs.oracle.projected import ProjectedOracle
from qstap_cirq.bloqs.primitives.states import KaiserWindow
from qstap_cirq.bloqs.stages import parts_of, stages_of
from qstap_cirq.compiler.instance import TINY, component_of
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.errors import QstapError
from qstap_cirq.number_text import duration, scientific
from qstap_cirq.simulation.engines.gate_level import is_mixed

CLASS_BITS = 4
"""A search keeps at most 2^4 classes of pixels. Counting's work grows as their sixth power."""
RUNS_FOR_A_CHANNEL = 3
"""An oracle or an estimate with no shortcut is run once for its result, and twice to check it."""

_STATE_BYTES = 5 * 16
"""The bytes for each complex entry of a state, with about four working copies of the state."""
_ENTRY_SECONDS = 4e-9
"""The time to read and write one complex entry, at 8 GB a second."""
_STEP_BYTES, _STEP_SECONDS = 400, 5e-6
"""The memory and the time to record one gate in Python and go through it, on a fast core."""
_STEPS_A_DEGREE = 100
"""Finding a QSVT's phase factors takes, for each degree, the time and memory of this many steps."""
_SAFETY = 3
"""The count of work is good to about this factor. A run is refused only if it is this far over
the time limit, and one that a message recommends must be this far under it."""
_LARGEST = 2**200
"""Counts are capped at this, so that their products fit in a float. Nothing so large can run."""


class Demand(NamedTuple):
    """The memory that a run needs at its peak, and a low estimate of its time."""

    bytes: float = 0.0
    seconds: float = 0.0

    def __str__(self) -> str:
        memory = scientific(math.log10(max(self.bytes, 1e8) / 1e9))
        return f"about {memory} GB and roughly {duration(math.log10(max(self.seconds, 1)))}"


def _in_turn(demands: Iterable[Demand]) -> Demand:
    memories, times = zip(Demand(), *demands, strict=True)
    return Demand(max(memories), sum(times))


def _size(bits: int) -> float:
    return 2.0 ** min(bits, _LARGEST.bit_length())


def dense_passes(axes: int, count: float = 1) -> Demand:
    """Returns the demand of applying `count` small operators to a state of 2^axes entries."""
    seconds = _size(axes) * _ENTRY_SECONDS + _STEP_SECONDS
    return Demand(_size(axes) * _STATE_BYTES, min(count, _LARGEST) * seconds)


def _steps(count: float) -> Demand:
    """Returns the demand of recording this many gates, and going through them."""
    count = min(count, _LARGEST)
    return Demand(count * _STEP_BYTES, count * _STEP_SECONDS)


def _look_up(table: Table) -> Iterator[Demand]:
    """Yields the demands of running a look-up on every address. Half of its bits are set."""
    words, load = _size(table.address_bits), table.load
    yield _steps(words * table.bits / 2)
    # A bit of its registers takes a byte in each of four working copies. Its scratch is packed.
    registers, scratch = (min(n, _LARGEST) for n in (load.width, scratch_qubits(load)))
    yield Demand(words * (4 * registers + scratch / 8))


def _of_part(part: Component, n: dict[str, int]) -> Iterator[Demand]:
    """Yields the large demands of a part that `fused` runs, leaving aside those of its parts."""
    if isinstance(table := getattr(part, "table", None), Table):
        yield from _look_up(table)
        yield dense_passes(table.address_bits + 2, table.address_bits)
    if isinstance(part, ProjectedQDA):  # it is reduced to one matrix on the whole address
        yield dense_passes(2 * part.width + 1, part.table.bits)
    elif isinstance(part, KaiserWindow):
        yield _steps(2 * _size(part.bits))
    elif isinstance(part, Comparison):
        yield from _look_up(Table(part.denominator_bits, part.numerator_bits))
    elif isinstance(part, QSVTInverse):
        yield _steps(_STEPS_A_DEGREE * part.degree)
        yield dense_passes(part.width, _size(min(n["pixel_bits"], n["training_bits"])))


def _fused(plan: Plan, component: str | None) -> Iterator[Demand]:
    """Yields the demands of the package's own stages. A user's is checked when it is reached."""
    whole, n = plan.bloq(), plan.widths
    bits, oracle = n["pixel_bits"], stages_of(whole).get("oracle")
    is_search = component in (None, "counting", "search")
    parts = set(parts_of(whole if is_search else component_of(whole, component)))
    for part in parts:
        yield from _of_part(part, n)
    converter = next((part for part in parts if part.label == "qad_sigma"), None)
    if converter and isinstance(oracle, CoherentOracle):
        yield dense_passes(bits + 8)  # each pixel keeps up to 2^8 readings of each clock
    elif converter and isinstance(oracle, ProjectedOracle):  # its states are density matrices
        index = bits if component == "qad" else 2 * bits
        yield dense_passes(2 * (index + n["clock_bits"] + 2), n["clock_bits"])
        yield dense_passes(2 * (2 * index + n["readout_bits"] + 1), getattr(converter, "copies", 1))
        if component != "qad":
            yield dense_passes(2 * (1 + bits + 3 * n["readout_bits"]))
    if is_search:
        yield dense_passes(bits + CLASS_BITS, bits)
        if "counting_bits" in n:  # the clock's density matrix is formed row by row
            yield dense_passes(n["counting_bits"] + 2 * CLASS_BITS)
            yield Demand(seconds=dense_passes(2 * n["counting_bits"]).seconds)
        yield _steps(n["iterations"])


def _by_gates(plan: Plan, component: str | None) -> Demand:
    """Returns the demand of a flattened stage on Cirq. A search runs only its oracle there."""
    if component in ("search", "counting", "oracle", None):
        bloq: Component = Controlled(component_of(plan.bloq(), "oracle"))
        iterations = 0 if component == "oracle" else plan.widths["iterations"]
        # Each call in a fixed-point search has another phase, so its oracle is run anew.
        runs = RUNS_FOR_A_CHANNEL * (1 if "counting_bits" in plan.widths else 1 + iterations)
    else:
        bloq, runs, iterations = component_of(plan.bloq(), component), 1, 0
    gates, axes = operation_bound(bloq), peak_qubits(bloq) * (2 if is_mixed(bloq) else 1)
    return _in_turn([_steps(gates + iterations), dense_passes(axes, runs * gates)])


def predict(plan: Plan, component: str | None, method: str) -> Demand:
    """Returns the demand of a run by the method `fused` or `gates`."""
    return _by_gates(plan, component) if method == "gates" else _in_turn(_fused(plan, component))


def free_memory() -> float:
    """Returns the bytes that this process may still take, under any limit that is set on it."""
    room = [psutil.virtual_memory().available]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        limit, _ = process.rlimit(psutil.RLIMIT_AS)
        if limit > 0:
            room.append(limit - process.memory_info().vms)
    container = Path("/sys/fs/cgroup/memory.max")
    if container.exists() and (text := container.read_text().strip()).isdigit():
        room.append(int(text))
    return min(room)


_Settings = dict[str, int | str]


def _scene_that_fits(plan: Plan, fits_with: Callable[[_Settings], bool]) -> str | None:
    """Returns a sentence that names the largest scene like this one that fits, if any does."""
    scenario = plan.scenario
    for bits in range(plan.widths["pixel_bits"], 0, -1):
        pixels = min(scenario.pixels, 2**bits)
        training, targets = min(scenario.training, pixels), min(scenario.targets, pixels)
        if fits_with({"pixels": pixels, "training": training, "targets": targets}):
            return f"The largest scene like it that fits has {pixels} pixels and K = {training}."
    return None


def _widths_that_fit(plan: Plan, fits_with: Callable[[_Settings], bool]) -> _Settings:
    """Returns lower widths at which this scene fits, each of them needed; empty if none do."""
    for most in (8, 6, 4, 3, 2, 1):
        caps = {key: max(most, least) for key, least in TINY.items()}
        widths: _Settings = {key: cap for key, cap in caps.items() if plan.widths.get(key, 0) > cap}
        if memory_kind(plan.scenario.memory).has_blocks:
            widths["memory"] = "qrom"
        if fits_with(widths):
            for key in list(widths):
                fewer = {other: cap for other, cap in widths.items() if other != key}
                if fits_with(fewer):
                    widths = fewer
            return widths
    return {}


def check_fits(
    plan: Plan,
    component: str | None,
    method: str,
    max_seconds: float,
    predict: Callable[[Plan, str | None, str], Demand] = predict,
) -> None:
    """Checks that a run fits in the free memory, and has a chance of ending in time.

    Args:
        plan: The construction and its widths.
        component: The stage to run, or None for the whole.
        method: `fused` or `gates`.
        max_seconds: The time limit.
        predict: Returns the demand of a run, from the first three arguments.

    Raises:
        QstapError: If the run is too large. The message names a smaller run that would.
    """
    memory, demand = free_memory(), predict(plan, component, method)
    if demand.bytes <= memory and demand.seconds <= _SAFETY * max_seconds:
        return

    def fits_with(settings: _Settings) -> bool:
        other = predict(Plan(plan.scenario.updated(settings), plan.construction), component, method)
        return other.bytes <= memory and _SAFETY * other.seconds <= max_seconds

    other_way = "use --method fused" if method == "gates" else "raise the diagonal loading"
    advice = _scene_that_fits(plan, fits_with)
    advice = advice or f"No scene fits at these widths: lower them with --set, or {other_way}."
    if method == "gates" and (widths := _widths_that_fit(plan, fits_with)):
        advice += f" This one fits with {' '.join(f'--set {k}={n}' for k, n in widths.items())}."
    if demand.bytes <= memory:
        advice += " You can also raise the time limit."
    raise QstapError(
        f"this simulation would need {demand}, and the limits are {memory / 1e9:.1f} GB and "
        f"{max_seconds:g} s (--max-seconds). {advice}"
    )

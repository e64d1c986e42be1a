"""Whether a construction ever overtakes the classical detector, and what it would take."""

import math
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.exponents import paid_memory
from qstap_cirq.costs.fastest import ALL_BITS, FastestCircuits, Survey, keys_at_other_sizes
from qstap_cirq.costs.memories import with_memory
from qstap_cirq.costs.race import LOG10_DAY, Result
from qstap_cirq.costs.reasons import MISSES_BUDGET, Findings, caveats, gains, reason
from qstap_cirq.errors import QstapError

_FEW_BITS = ALL_BITS[::11]
"""The ten sizes that are tried first with a user's stages, since each size builds a bloq."""

_HOPELESS = math.log10(2) * ALL_BITS[-1]
"""log10 of the most that the classical time can grow over all the sizes."""

_TRIED_FOR_A_DAY = 2
"""The sizes on either side of the one at which the classical detector takes a day."""


def memory_cases(plan: Plan) -> dict[str, str]:
    """Returns the memory of each verdict: one built from gates, and a free one."""
    own = plan.scenario.memory
    return {
        "with_loading": paid_memory(plan.budget.arrays).memory,
        "without_loading": own if memory_kind(own).is_free else "qram",
    }


def _under(circuits: FastestCircuits, memory: str) -> FastestCircuits:
    """Returns the same plan's circuits with another memory."""
    plan = with_memory(circuits.plan, memory)
    return circuits if plan is circuits.plan else FastestCircuits(plan, circuits.hardware)


def _first_win(circuits: FastestCircuits, sizes: NDArray, above: int) -> Result | None:
    """Returns a win at more than `above` pixels such that half its size loses, if there is one.

    It steps down from the first of these pixel bits that wins.
    """
    if len(sizes) and not circuits.plan.construction.exchange:  # the usual answer, in one count
        circuits.at_bits(ALL_BITS[abs(ALL_BITS - sizes[0]) <= 1].tolist())
    bits = next((bits for bits in sizes.tolist() if circuits.fastest(bits).wins), None)
    if bits is None:
        return None
    for step in (8, 4, 2, 1) if circuits.plan.construction.exchange else (1,):
        while 2 ** (bits - step) > above and circuits.fastest(bits - step).wins:
            bits -= step
    return circuits.fastest(bits)


def _exponent(pixels: NDArray, survey: Survey) -> float:
    """Returns the exponent in N of the run time's lower bound, over the upper half of the sizes.

    If no machine fits at one of the ends, the hardware's limits are set aside.
    """
    ends = [(len(pixels) - 1) // 2, len(pixels) - 1]
    seconds = survey.seconds[ends]
    if np.isinf(seconds).any():
        seconds = survey.unlimited_seconds[ends]
    return float(np.diff(seconds)[0] / np.diff(pixels[ends])[0])


def _surveyed(circuits: FastestCircuits) -> tuple[NDArray, Survey]:
    """Returns the pixel bits that could hold a win, and the lower bounds at each.

    Both sides' times rise with the size. So if the quantum side takes longer at the least size than
    the classical one at the greatest, no size between them needs a look. That is tried where other
    sizes are slow to count: with a user's stages, or far behind, where counts may overflow a float.
    """
    plan, own = circuits.plan, circuits.fastest()
    sizes = _FEW_BITS if plan.construction.exchange else ALL_BITS
    kept = sizes >= min(math.log2(max(plan.scenario.targets, 1)), sizes[-2])
    if plan.construction.exchange or own.seconds - own.classical_seconds > _HOPELESS:
        few = np.unique(sizes[kept][[0, (kept.sum() - 1) // 2, -1]])
        survey = circuits.survey(few)
        if (
            min(survey.best_case_seconds[0], survey.unlimited_seconds[0])
            > survey.classical_seconds[-1]
        ):
            return few, survey
    if plan.construction.exchange:
        return sizes[kept], circuits.survey(sizes[kept])
    return sizes[kept], Survey(*(bounds[kept] for bounds in circuits.survey(sizes)))


def _own(circuits: FastestCircuits) -> Result:
    """Returns the outcome at the scenario's size, where widths that miss the budget lose."""
    own = circuits.fastest()
    if circuits.plan.shortfalls:
        return own._replace(machine_seconds=math.inf, seconds=math.inf, infeasible=MISSES_BUDGET)
    return own


def _least_win(circuits: FastestCircuits, *, larger: bool) -> Result | None:
    """Returns the least win among the sizes above the scenario's, or among those below it."""
    scenario = circuits.plan.scenario
    sizes, survey = _surveyed(circuits)
    among = np.sign(2.0**sizes - float(scenario.pixels)) == (1 if larger else -1)
    likely = survey.seconds < survey.classical_seconds
    possible = survey.best_case_seconds < survey.classical_seconds
    hopeful = np.concatenate([sizes[among & likely], sizes[among & possible & ~likely]])
    above = scenario.pixels if larger else max(scenario.targets - 1, 1)
    return _first_win(circuits, hopeful, above)


def break_even_of(circuits: FastestCircuits) -> Result | None:
    """Returns the least win if the scenario's size wins, and otherwise the first larger one.

    Raises:
        QstapError: If a user's stage cannot be built at another size.
    """
    own = _own(circuits)
    if own.wins:
        return _least_win(circuits, larger=False) or own
    return _least_win(circuits, larger=True)


def _findings(circuits: FastestCircuits) -> Findings:
    """Returns what the race shows at the scenario's size and at every power of two."""
    own, win = _own(circuits), break_even_of(circuits)
    sizes, survey = _surveyed(circuits)
    pixels = np.log10(2.0**sizes)
    larger, exponent = pixels > own.pixels, _exponent(pixels, survey)

    tried = [own, win] if win and not own.wins else [own]
    if gains(exponent):
        speedups = survey.seconds - np.minimum(survey.classical_seconds, LOG10_DAY)
        likeliest = sizes[larger][np.argsort(speedups[larger])[:_TRIED_FOR_A_DAY]]
        tried += circuits.at_bits(likeliest.tolist())
    in_a_day = min(tried, key=lambda result: result.speedup_in_a_day)
    found = Findings(
        own,
        win,
        least=break_even_of(circuits.with_fewest_calls()),
        smaller_win=None if own.wins else _least_win(circuits, larger=False),
        in_a_day=in_a_day if in_a_day.speedup_in_a_day < math.inf else None,
        exponent=exponent,
    )

    if win:
        doubtful = larger & (pixels > win.pixels) & (survey.seconds >= survey.classical_seconds)
        later = map(circuits.fastest, sizes[doubtful].tolist())
        return found._replace(later_loss=next((one for one in later if not one.wins), None))
    missed = sizes[survey.unlimited_seconds < survey.classical_seconds].tolist()
    if missed and circuits.fastest(missed[-1]).infeasible:
        limited = next(one for one in map(circuits.fastest, missed) if one.infeasible)
        return found._replace(limited=limited)
    return found


def _record(found: Findings) -> dict[str, Any]:
    """Returns a verdict's figures as plain values, with None where there is none."""
    own, win, in_a_day = found.own, found.win, found.in_a_day
    named = win or own
    return {
        "log10_pixels": win and win.pixels,
        "log10_least_pixels": found.least and found.least.pixels,
        "log10_seconds": win and win.seconds,
        "log10_classical_seconds": win and win.classical_seconds,
        "log10_physical_qubits": win and win.physical_qubits,
        "log10_speedup_to_win": own.speedup if own and own.speedup < math.inf else None,
        "log10_speedup_to_win_in_a_day": in_a_day and in_a_day.speedup_in_a_day,
        "log10_pixels_in_a_day": in_a_day and in_a_day.pixels,
        "settings": dict(named.settings) if named else {},
        "here": own and standing(own),
        "time_exponent": found.exponent,
        "caveats": caveats(found),
    }


def standing(run: Result) -> dict[str, Any]:
    """Returns one circuit's figures and settings, as plain values."""
    return {
        "wins": run.wins,
        "log10_seconds": None if run.infeasible else run.seconds,
        "log10_machine_seconds": None if run.infeasible else run.machine_seconds,
        "log10_physical_qubits": None if run.infeasible else run.physical_qubits,
        "settings": dict(run.settings),
        "infeasible": run.infeasible,
    } | {key: None if log == -math.inf else log for key, log in run.counts.items()}


def _verdict(given: FastestCircuits, memory: str) -> dict[str, Any]:
    construction, found = given.plan.construction, Findings(None)
    try:
        circuits = _under(given, memory)
        own = circuits.fastest()
        found = Findings(own, own if own.wins else None)
        if construction.oracle.amplifies:
            found = _findings(circuits)
    except QstapError:  # a user's stage of one size leaves the rest unknown
        if not construction.exchange:
            raise
    return _record(found) | {
        "reason": reason(given.plan, memory, given.hardware, found),
        "memory": memory,
        "hardware": given.hardware.name,
        **keys_at_other_sizes(given.plan.scenario),
    }


def break_even(circuits: FastestCircuits) -> dict[str, dict[str, Any]]:
    """Returns the verdicts with a memory of gates and with a free QRAM.

    docs/estimate.md lists their keys.
    """
    return {
        case: _verdict(circuits, memory) for case, memory in memory_cases(circuits.plan).items()
    }


def run_times(circuits: FastestCircuits, step: int) -> pd.DataFrame:
    """Returns log10 of each side's seconds at sizes `step` bits apart, or NaN for no machine."""
    if not isinstance(step, int) or step < 1:
        raise QstapError(f"step must be a whole number of bits from 1 up, not {step!r}")
    sizes = ALL_BITS[::step].tolist()
    table = pd.DataFrame({"pixel_bits": sizes})
    for case, memory in memory_cases(circuits.plan).items():
        results = _under(circuits, memory).at_bits(sizes)
        table["classical"] = [result.classical_seconds for result in results]
        table[case] = [result.seconds for result in results]
    return table.replace(math.inf, math.nan)

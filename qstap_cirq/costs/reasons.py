"""The findings of a race with the classical detector, and the `reason` that states them."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.constructions.plan import Plan
from qstap_cirq.costs.fastest import keys_at_other_sizes
from qstap_cirq.costs.race import Result
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.number_text import count_text, duration, scientific
from qstap_cirq.scenario.keys import MOST_PIXEL_BITS, Scenario

HOLLOW = (
    "A win with a memory of gates is hollow: its classical controller reads the whole table on "
    "every call of the oracle, and is charged no time for it. One such pass over the data is "
    "enough to test every pixel classically."
)
"""What goes with every win by a memory that is built from gates."""

NO_SEARCH = "its search does not amplify the target, so a run is not shown to find it"
"""Why the paper's own construction is left out of the race."""

MISSES_BUDGET = "the widths that were set miss the error budget"
"""Why a circuit is left out of the race at the scenario's size."""

_MOST_PLAIN_BITS = 13
"""Up to 2^13, a size is short enough to write out in full."""


class Findings(NamedTuple):
    """What the race shows, at the scenario's size and at others.

    Attributes:
        own: The outcome at the scenario's size, unless a user's stage cannot be built for it.
        win: The break-even: no larger than the scenario if that wins, and otherwise larger.
        least: The break-even if the search made only (pi/4) sqrt(N) oracle calls.
        smaller_win: A win at a size below a scenario that loses.
        later_loss: A size above the break-even and the scenario at which it is behind again.
        in_a_day: The size, no less than the scenario's, that needs the least speed-up to win
            within a day, of those tried.
        exponent: The run time's exponent in N, over the upper half of the sizes.
        limited: The least size that might have won, had the hardware no limits.
    """

    own: Result | None
    win: Result | None = None
    least: Result | None = None
    smaller_win: Result | None = None
    later_loss: Result | None = None
    in_a_day: Result | None = None
    exponent: float | None = None
    limited: Result | None = None


def gains(exponent: float) -> bool:
    """Returns whether a run time with this exponent, as printed, gains on the classical one."""
    return round(exponent, 2) < 1


def size_text(log10_pixels: float) -> str:
    """Returns a number of pixels as text.

    A large power of two has no decimal beside it. Rounded up, that would be padded to the next
    power, and could lose.

    >>> size_text(math.log10(2**66)), size_text(2)
    ('2^66', '100')
    """
    bits = log10_pixels / math.log10(2)
    if bits > _MOST_PLAIN_BITS and math.isclose(bits, round(bits), abs_tol=1e-9):
        return f"2^{bits:.0f}"
    return scientific(log10_pixels)


def _size(result: Result) -> str:
    return f"{size_text(result.pixels)} pixels" if result.pixels else "1 pixel"


def settings_text(settings: Mapping[str, str | int]) -> str:
    """Returns a circuit's keys, other than its memory, as they are typed after `--set`."""
    return ", ".join(f"{key}={value}" for key, value in settings.items() if key != "memory")


def run_text(result: Result) -> str:
    """Returns a run's time and qubits, and the settings of its circuit."""
    return (
        f"{duration(result.seconds)} on {scientific(result.physical_qubits)} physical qubits "
        f"({settings_text(result.settings)})"
    )


def assumed_text(scenario: Scenario) -> str:
    """Returns the assumptions that move a break-even the most."""
    training = count_text(scenario.training)
    targets = "one target" if scenario.targets == 1 else f"{count_text(scenario.targets)} targets"
    rate = scientific(math.log10(scenario.classical_flops))
    return f"K = {training}, {targets}, and a classical computer of {rate} operations a second"


def held_sentences(not_held: Sequence[str], raised_if_needed: Sequence[str]) -> list[str]:
    """Returns which of the user's keys do not keep their values at other sizes, if any."""
    sentences = {
        f"At other sizes, these keys of yours are not held: {', '.join(not_held)}.": not_held,
        "At other sizes, these keys are raised above your values if the error budget needs it: "
        f"{', '.join(raised_if_needed)}.": raised_if_needed,
    }
    return [sentence for sentence, keys in sentences.items() if keys]


def caveats(found: Findings) -> list[str]:
    """Returns what the break-even's figures do not show, in one sentence for each size."""
    sentences = []
    if found.own and found.own.infeasible == MISSES_BUDGET:
        sentences.append(f"At {_size(found.own)} it is not raced, because {MISSES_BUDGET}.")
    if found.smaller_win and not found.win:
        sentences.append(f"It wins only at smaller sizes, from {_size(found.smaller_win)}.")
    if found.later_loss:
        sentences.append(f"It is behind again at {_size(found.later_loss)}.")
    if found.limited:
        limit = found.limited.infeasible
        sentences.append(f"No machine can run it at {_size(found.limited)}, where {limit}.")
    return sentences


def _outcome(found: Findings) -> str:
    """Returns whether the construction overtakes, and where or why not, as a predicate."""
    if found.win:
        return (
            f"overtakes the classical detector at {_size(found.win)}, where a run takes "
            f"{run_text(found.win)}"
        )
    if found.exponent is None:
        return "has a break-even that is not known, as the user's stages do not fit every size"
    if found.limited:
        return "never overtakes the classical detector within the hardware's limits"
    growth = f"its run time grows as N^{found.exponent:.2f}, and the classical detector's as N"
    if found.smaller_win:
        return f"is behind the classical detector from this size up: {growth}"
    if gains(found.exponent):
        return f"is still behind the classical detector at 2^{MOST_PIXEL_BITS} pixels: {growth}"
    return f"never overtakes the classical detector: {growth}"


def reason(plan: Plan, memory: str, hardware: Hardware, found: Findings) -> str:
    """Returns the break-even of one construction with one memory, in words."""
    name, kind, scenario = plan.construction.name, memory_kind(memory), plan.scenario
    if not plan.construction.oracle.amplifies:
        return f"With any memory, {name} never overtakes the classical detector: {NO_SEARCH}."
    settings = found.own.settings if found.own else {}
    held = {key: value for key, value in settings.items() if key in scenario.model_fields_set}
    sentences = [
        f"With {kind.phrase} on {hardware.name} hardware, {name} {_outcome(found)}.",
        f"That is with {settings_text(held | {'search': plan.construction.search.key})}.",
        f"It assumes {assumed_text(scenario)}.",
        *caveats(found),
        *held_sentences(**keys_at_other_sizes(scenario)),
    ]
    if (found.win or found.smaller_win) and not kind.is_free:
        sentences.append(HOLLOW)
    return " ".join(sentences)

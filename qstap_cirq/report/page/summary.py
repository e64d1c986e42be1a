"""The report's prose: the problem and its inputs, the answer, and the reasons for it."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from qstap_cirq.bloqs.loading import memory_kind
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.costs.estimate import Estimates
from qstap_cirq.costs.reasons import HOLLOW, assumed_text, size_text
from qstap_cirq.costs.summary import MEMORY_NAMES, Record
from qstap_cirq.number_text import count_text, duration, log10, scientific
from qstap_cirq.report.tables import verdict
from qstap_cirq.scenario.keys import MOST_PIXEL_BITS, PIXEL_FACTORS, Scenario


class Opening(NamedTuple):
    """The first screen of the report.

    Attributes:
        problem: What is being asked, and which construction the answer is about.
        claim: Whether QSTAP beats a classical computer.
        inputs: The main inputs as text, by their names in words.
        paragraphs: The text under each of its headings.
    """

    problem: str
    claim: str
    inputs: dict[str, str]
    paragraphs: dict[str, str]


def _problem(scenario: Scenario, leader: Construction) -> str:
    problem = (
        f"A radar must find targets among {count_text(scenario.pixels)} pixels, most of which hold "
        "only clutter, the unwanted echoes of the ground. QSTAP is a proposed quantum algorithm "
        "that cancels the clutter and searches for the targets. This page asks whether it would be "
        "faster than an ordinary computer."
    )
    kind = f"{leader.summary}. It is " if leader.summary else ""
    return f"{problem} The best design costed here is {kind}called {leader.name}."


def _inputs(scenario: Scenario, best: Record, has_scene: bool) -> dict[str, str]:
    """Returns the radar, the sizes and the two machines."""
    radar = {key.replace("_", " "): getattr(scenario, key) for key in PIXEL_FACTORS}
    counts = radar | {"pixels N": scenario.pixels, "training vectors K": scenario.training}
    inputs = {name: count_text(n) for name, n in counts.items() if n is not None}
    inputs["targets"] = count_text(scenario.targets)
    if scenario.deadline_seconds is not None:
        inputs["deadline"] = duration(log10(scenario.deadline_seconds))
    return inputs | {
        "clutter statistics": "measured from the scene" if has_scene else "assumed",
        "quantum machine": best["hardware"],
        "its memory": MEMORY_NAMES[scenario.memory],
        "classical machine": f"{scientific(log10(scenario.classical_flops))} operations/s",
    }


def _why(best: Record, scenario: Scenario) -> str:
    """Returns how the two sides' times come about: the number of tests, and the time of each."""
    fastest, calls = best["fastest"], best["log10_oracle_calls"]
    if fastest["log10_seconds"] is None:
        return f"No {best['hardware']} machine can run it: {fastest['infeasible']}."
    if best.get("fit_reads_every_pixel"):
        return (
            f"Before it starts, the quantum search needs a classical fit of the clutter. Here that "
            f"fit reads all {count_text(scenario.pixels)} rows of the data, so nothing is left for "
            "the search to save."
        )
    if calls is None:
        return f"Its fastest circuit takes {duration(fastest['log10_seconds'])}."
    pixels, machine = math.log10(scenario.pixels), fastest["log10_machine_seconds"]
    sentences = [
        f"The quantum search makes {scientific(calls)} tests, where the classical detector tests "
        f"every pixel. But a quantum test takes {duration(machine - calls)}, "
        "because it needs many slow error-corrected gates, and a classical test takes "
        f"{duration(best['log10_classical_seconds'] - pixels)}."
    ]
    if fastest["log10_seconds"] - machine > math.log10(2):
        sentences.append("Most of its run time goes to the classical fit that comes first.")
    if verdict.wins(best):
        sentences.append("At this size the fewer tests make up for that.")
    if verdict.is_hollow(best):
        sentences.append(HOLLOW)
    elif not memory_kind(best["memory"]).is_free:
        sentences.append("Each quantum test must also read all the data from its memory.")
    return " ".join(sentences)


def _what_must_change(best: Record, scenario: Scenario) -> str:
    """Returns what a win would take, given the free QRAM that the paper assumes."""
    free = best["break_even"]["without_loading"]
    memory = "a quantum memory (QRAM) that costs nothing, as the paper assumes"
    assumed = f"This assumes {assumed_text(scenario)}."
    if free["here"] and free["here"]["wins"]:
        return f"A real win needs {memory}. {assumed}"
    ways = []
    if free["log10_pixels"] is not None:
        ways.append(
            f"a problem of {size_text(free['log10_pixels'])} pixels, for which a run takes "
            f"{duration(free['log10_seconds'])}"
        )
    if free["log10_speedup_to_win"] is not None:
        ways.append(f"a quantum machine {scientific(free['log10_speedup_to_win'])} times faster")
    if not ways:
        return f"Even with {memory}, no win was found up to 2^{MOST_PIXEL_BITS} pixels. {assumed}"
    either = "either " if len(ways) > 1 else ""
    return f"It needs {memory}. It then also needs {either}{', or '.join(ways)}. {assumed}"


def opening(estimates: Estimates, has_scene: bool) -> Opening:
    """Returns the report's first screen, from estimates that have hardware."""
    records, scenario = [one.record for one in estimates], estimates.scenario
    best = verdict.leader(records)
    problem = _problem(scenario, estimates[best["construction"]].parts)
    start = problem, f"{verdict.claim(records)}.", _inputs(scenario, best, has_scene)
    if not verdict.works(best):
        return Opening(*start, {"Why.": _flaw(best)})
    outcome, need = "loses", "What would have to change."
    if verdict.wins(best):
        outcome, need = "wins", "What that rests on."
    paragraphs = {
        f"Why the quantum machine {outcome}.": _why(best, scenario),
        need: _what_must_change(best, scenario),
    }
    return Opening(*start, paragraphs)


def _flaw(record: Record) -> str:
    """Returns why a construction does not work."""
    if record["amplifies"]:
        return f"At the widths that were set, {record['construction']} misses the error budget."
    return (
        f"The {record['construction']} circuit costs {scientific(record['log10_t_count'])} T gates "
        "for one pass, and its search does not amplify the target."
    )


def _fully_quantum(record: Record) -> str:
    growth = record["exponents"]["without_loading"]["pixels"]
    grows = f" Even with a free QRAM its T count grows as N^{growth:.2f} here." if growth else ""
    return (
        "With the whole detector inside the circuit, as the paper has it, the cheapest "
        f"construction here that works is {record['construction']}.{grows} A cheaper fully quantum "
        "form than qsvt exists, and is not costed; it would still be far dearer than hybrid."
    )


def details(records: Sequence[Record]) -> list[str]:
    """Returns the constructions' flaws, the best fully quantum one, and what is not charged."""
    working = [one for one in records if verdict.works(one)]
    paragraphs = [_flaw(one) for one in records if not verdict.works(one)]
    if in_circuit := [one for one in working if not verdict.fits_classically(one)]:
        paragraphs.append(_fully_quantum(verdict.cheapest(in_circuit)))
    return [
        *paragraphs,
        "Not charged to the quantum side: writing the data into its memory, which reads every "
        "value, as the classical detector does; learning the data's statistics; and checking each "
        "pixel that is returned. A free QRAM is also charged no qubits and no time.",
    ]

"""Runs fixed-point searches on the bit-sliced engine, and finds how likely each is to succeed."""

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import Z
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.qstap import QSTAP
from qstap_cirq.bloqs.stages import parts_of
from qstap_cirq.errors import QstapError
from qstap_cirq.simulation.failure import (
    Chances,
    Listed,
)
from qstap_cirq.simulation.searches import Searches, first_search
from qstap_cirq.simulation.shortcuts.basis_states import is_stock_exclusion, require_listed

if TYPE_CHECKING:
    from qstap_cirq.simulation.engines.bit_sliced.engine import BitSlicedEngine


@attrs.frozen(cache_hash=True)
class _AllowedSign(Component):
    """Flips the sign of each pixel that an exclusion allows."""

    exclusion: Component

    @property
    def registers(self) -> dict[str, Size]:
        return {"pixel": self.exclusion.registers["pixel"]}

    def circuit(self, c: Program, pixel: Wires) -> None:
        with c.compute() as listed:
            allowed, work = c.allocate(1), c.allocate(self.exclusion.width - pixel.size - 1)
            c.add(self.exclusion, pixel, allowed, work)
        c.add(Z, allowed)
        c.uncompute(listed)


def first_reading(engine: "BitSlicedEngine", whole: QSTAP) -> NDArray:
    """Runs every round of a whole circuit, and returns each pixel's probability in the first.

    Raises:
        QstapError: If its exclusion or its loop computes the wrong thing.
    """
    for exclusion in filter(is_stock_exclusion, parts_of(first_search(whole))):
        require_listed(exclusion, engine.unflipped(_AllowedSign(exclusion)))
    readings = engine.readings(whole)
    rounds = whole.rounds + (whole.short_rounds if whole.short_search else 0)
    if len(readings) != rounds:
        raise QstapError(
            f"the circuit computes the wrong thing: it should read the pixel {rounds:,} times, and "
            f"its gates read it {len(readings):,}"
        )
    for alike in (readings[: whole.rounds], readings[whole.rounds :]):
        if any(other is not alike[0] and not np.allclose(other, alike[0]) for other in alike):
            raise QstapError(
                "the circuit computes the wrong thing: its rounds of one search do not read alike"
            )
    return readings[0]


def chances_by_class(
    engine: "BitSlicedEngine", searches: Searches, sought: Sequence[int], by_searching: Chances
) -> Chances:
    """Returns `Chances` that run the gates once for each length of search, and not for each list.

    That run has one pixel on its list, so it shows what the gates do to a listed pixel and to each
    other class. A longer list only moves pixels into the listed one's class.

    Args:
        engine: Runs the gates.
        searches: Makes each search.
        sought: The pixels to be listed, in order.
        by_searching: The `Chances` for an empty list, and for a search that has no such classes.
    """

    @cache
    def for_each_list(calls: int, failure: float) -> NDArray | None:
        classes = engine.classes(first_search(searches.fixed_point(calls, failure, (sought[0],))))
        if classes is None:
            return None
        is_in = np.array([[one >> pixel & 1 for one in classes.sets] for pixel in sought])
        listed = is_in.cumsum(axis=0)
        sizes = np.array([one.bit_count() for one in classes.sets]) - listed
        sizes += np.outer(listed.sum(axis=1), is_in[0])
        return (abs(classes.amplitudes(sizes)) ** 2 * (listed[-1] - listed)).sum(axis=1)

    def chances(calls: int, failure: float, listed: Listed) -> tuple[float, float]:
        count, _ = listed  # this oracle is sure of every pixel
        found = for_each_list(calls, failure) if count and not searches.is_remade else None
        return by_searching(calls, failure, listed) if found is None else (found[count - 1], 0.0)

    return chances

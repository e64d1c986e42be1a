"""Runs fixed-point searches on the bit-sliced engine, and finds how likely each is to succeed."""

from functools import cache
from typing import TYPE_CHECKING

import attrs
import numpy as np
from numpy.typing import NDArray

from qstap_cirq.bloqs.framework.component import Component
from qstap_cirq.bloqs.framework.gates import Z
from qstap_cirq.bloqs.framework.program import Program, Wires
from qstap_cirq.bloqs.framework.sizes import Size
from qstap_cirq.bloqs.stages import parts_of
from qstap_cirq.simulation.failure import Chances, Listed, Sought
from qstap_cirq.simulation.searches import Searches
from qstap_cirq.simulation.shortcuts.basis_states import is_stock_exclusion, require_listed
from qstap_cirq.simulation.shortcuts.checks import ROUNDING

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


class HybridSearches:
    """Runs the searches of one run of the protocol, and from them finds the `Chances` of any other.

    Args:
        engine: Runs the gates.
        searches: Makes each search.
        marked: The pixels that the oracle's gates mark.

    Attributes:
        first: Each padded pixel's probability in the first search.
    """

    def __init__(self, engine: "BitSlicedEngine", searches: Searches, marked: list[int]) -> None:
        self._engine, self._searches, self._marked = engine, searches, marked
        self._hits: dict[tuple[int, float, int], float] = {}
        self.first = self._run(*searches.full, ())

    def _run(self, calls: int, failure: float, excluded: tuple[int, ...]) -> NDArray:
        search = self._searches.fixed_point(calls, failure, excluded)
        for exclusion in filter(is_stock_exclusion, parts_of(search)):
            require_listed(exclusion, self._engine.unflipped(_AllowedSign(exclusion)))
        amplitudes = self._engine.state(search)
        probabilities = amplitudes.real**2 + amplitudes.imag**2
        left = np.setdiff1d(self._marked, excluded).astype(int)
        self._hits[calls, failure, len(self._marked) - len(left)] = probabilities[left].sum()
        return probabilities

    def search(self, calls: int, failure: float, excluded: tuple[int, ...]) -> NDArray:
        """Returns each padded pixel's probability, as a `Search` does.

        Raises:
            QstapError: If the search's exclusion is wrong, or the engine cannot run the search.
        """
        is_first = (calls, failure) == self._searches.full and not excluded
        return self.first if is_first else self._run(calls, failure, excluded)

    def chances(self, sought: Sought) -> Chances:
        """Returns `Chances` that run the gates once for each length of search, and not each list.

        That run has one pixel on its list, so it shows what the gates do to each class of pixels. A
        longer list only moves pixels into the listed one's class. If that does not give what the
        searches so far gave, every list is run.
        """
        by_searching, needed = sought.chances(self.search), sought.needed

        @cache
        def for_each_list(calls: int, failure: float) -> NDArray:
            classes = self._engine.classes(self._searches.fixed_point(calls, failure, (needed[0],)))
            if classes is None:
                return np.full(len(needed), np.nan)
            is_in = np.array([[one >> pixel & 1 for one in classes.sets] for pixel in needed])
            listed = is_in.cumsum(axis=0)
            sizes = np.array([one.bit_count() for one in classes.sets]) - listed
            sizes += np.outer(listed.sum(axis=1), is_in[0])
            return (abs(classes.amplitudes(sizes)) ** 2 * (listed[-1] - listed)).sum(axis=1)

        def by_class(calls: int, failure: float, listed: Listed) -> tuple[float, float]:
            hit = for_each_list(calls, failure)[listed[0] - 1] if listed[0] else np.nan
            return by_searching(calls, failure, listed) if np.isnan(hit) else (hit, 0.0)

        agrees = all(
            abs(by_class(calls, failure, (count, 0))[0] - hit) < ROUNDING
            for (calls, failure, count), hit in list(self._hits.items())
            if 0 < count < len(needed)
        )
        return by_class if agrees else by_searching

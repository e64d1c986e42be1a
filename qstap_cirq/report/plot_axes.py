"""The one or two scenario keys that a plot varies, and how they are shown."""

import math
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from qstap_cirq.errors import QstapError
from qstap_cirq.report import plot_words as words
from qstap_cirq.report.plot_style import decades, power_text, raised
from qstap_cirq.scenario.keys import PIXEL_FACTORS, Scenario
from qstap_cirq.scenario.ranges import axis, is_linear

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Values = str | Iterable[object] | None
"""The values of a key: a list, text such as `2^10:2^40:7`, or None for its default range."""

MOST_CURVES = 6
"""More line styles than this cannot be told apart."""

_MOST_POINTS = 500
"""The best split is found at each point, and a figure has no room to show more."""

_LEAST_RATIO = 50
"""Over a smaller range a logarithmic axis would have too few powers of ten, so it is linear."""


class Varied:
    """The key on the x axis, and an optional second key that gives a curve for each value.

    Attributes:
        scenario: The keys that are not varied.
        axes: The values of each key.
        key: The key on the x axis.
        series: The second key, or None.
        is_named: Whether the x axis has names, such as the memories, and not numbers.
        x: The position of each point on the x axis.

    Raises:
        QstapError: If a key changes no logical count, or has too many values.
    """

    def __init__(self, scenario: Scenario, vary: Mapping[str, Values]) -> None:
        if len(vary) not in (1, 2):
            raise QstapError("a plot varies one key or two; use qstap sweep for more")
        if "pixels" in vary:
            if vary.keys() & PIXEL_FACTORS:
                raise QstapError("vary either pixels, or the keys whose product it is")
            scenario = scenario.updated(dict.fromkeys(PIXEL_FACTORS) | {"pixels": scenario.pixels})
        self.scenario = scenario
        self.axes = {key: axis(scenario, key, values) for key, values in vary.items()}
        self.key, *others = vary
        self.series = others[0] if others else None
        self._check()
        points = self.axes[self.key]
        self.is_named = isinstance(points[0], bool | str)
        if not self.is_named:
            points.sort()
        self.x: list = list(range(len(points)) if self.is_named else map(float, points))

    def _check(self) -> None:
        for key in self.axes:
            if key.startswith("hardware."):
                raise QstapError(
                    f"{key} changes no logical count; use qstap sweep for hardware keys"
                )
        if len(self.axes[self.key]) > _MOST_POINTS:
            raise QstapError(
                f"a plot takes at most {_MOST_POINTS} values; use qstap sweep for more"
            )
        if self.series and len(self.axes[self.series]) > MOST_CURVES:
            raise QstapError(
                f"the second key gives a curve for each value, up to {MOST_CURVES}: list them, as "
                f"in {self.series}=A,B,C, or name {self.series} first"
            )

    def cases(self) -> dict[str, dict[str, object]]:
        """Returns each setting of the second key, by its words in a legend."""
        if self.series is None:
            return {"": {}}
        return {
            words.setting_words(self.series, x): {self.series: x} for x in self.axes[self.series]
        }

    def held(self) -> str:
        """Returns the sizes and the memory that are not varied, as words for a title."""
        varied = {"pixels" if key in PIXEL_FACTORS else key for key in self.axes}
        return words.problem_words(self.scenario, varied)

    def label(self, panel: "Axes") -> None:
        """Gives a panel's x axis its label and its scale."""
        panel.set_xlabel(f"{words.key_words(self.key)} {words.key_letter(self.key)}".strip())
        if self.is_named:
            names = list(map(words.value_words, self.axes[self.key]))
            slant: dict = {"rotation": 30, "ha": "right", "rotation_mode": "anchor"}
            panel.set_xticks(self.x, names, **(slant if len(names) > 2 else {}))
            panel.set_xlim(-0.5, len(names) - 0.5)
        elif not is_linear(self.key) and 0 < _LEAST_RATIO * self.x[0] <= self.x[-1]:
            panel.set_xscale("log")
        else:
            is_whole = isinstance(self.axes[self.key][0], int)
            panel.locator_params("x", integer=is_whole, nbins=5, min_n_ticks=1)

    def shorten_ticks(self, panel: "Axes") -> None:
        """Gives a labelled x axis few enough ticks, and short enough ones, for a narrow panel."""
        if panel.get_xscale() == "log":
            low, high = map(math.log10, panel.get_xlim())
            logs = decades(low, high, 4)
            panel.set_xticks([10.0**log for log in logs], [raised(10, log) for log in logs])
            panel.minorticks_off()
        elif not (self.is_named or is_linear(self.key)):
            panel.locator_params("x", nbins=2)
            panel.xaxis.set_major_formatter(
                lambda x, _: power_text(math.log10(x)) if x > 0 else "0"
            )

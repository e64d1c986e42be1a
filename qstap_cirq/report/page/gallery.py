"""The report's figures by name, so that each can also be drawn as a file of its own."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

from qstap_cirq._output import PathLike
from qstap_cirq.bloqs.stages import Exchange
from qstap_cirq.constructions.catalogue import Choice, chosen_constructions
from qstap_cirq.costs.estimate import estimate
from qstap_cirq.costs.hardware_figures import chosen_hardware
from qstap_cirq.errors import unknown
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.radar.scene import Scene
from qstap_cirq.report.decision_plots import DecisionPlots
from qstap_cirq.report.figures import (
    FIGURES,
    WIDTHS,
    Frame,
    Size,
    check_figure_path,
    figure_bytes,
    frame_of,
    save_figure,
)
from qstap_cirq.report.plot_axes import Varied
from qstap_cirq.report.scaling_plot import Scaling
from qstap_cirq.report.stage_diagram import draw_stages
from qstap_cirq.scenario.keys import Scenario
from qstap_cirq.scenario.toml_file import as_scenario

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_SCALINGS: dict[str, dict[str, Any]] = {
    "pixels": {"pixels": "2^4:2^60:15"},
    "readout_bits": {"readout_bits": None},
    "training": {"training": None},
    "recycling": {"pixels": "2^4:2^60:15", "recycle": None},
}
"""The keys that each scaling plot varies."""


class Gallery:
    """The estimates and figures of one report. Each figure is worked out when it is first drawn.

    The arguments are those of `write_report`.

    Attributes:
        estimates: The cost of each construction, measured from the scene if there is one.
        scenario: The scenario that other sizes start from. It has a scene's statistics.
        constructions: The constructions that are shown.
        machine: The hardware that is named, or else the scenario's own, or else the default.
    """

    def __init__(
        self,
        scenario: Scenario | PathLike | None,
        construction: Choice,
        hardware: str | None,
        settings: Mapping[str, Any] | None,
        exchange: Exchange | None,
        data: Scene | PathLike | None = None,
    ) -> None:
        given = as_scenario(scenario, settings)
        self.constructions = chosen_constructions(construction, given, exchange)
        self.machine = chosen_hardware(given, hardware) or Hardware()
        self.estimates = estimate(
            given,
            data=data,
            construction=self.constructions,
            hardware=self.machine.name,
            settings=settings,
        )
        # The diagonal loading has a meaning only with the scene. clutter_to_noise stands for it.
        self.scenario = self.estimates.scenario.updated({"loading": None})
        self._scalings: dict[str, Scaling] = {}

    @cached_property
    def _decisions(self) -> DecisionPlots:
        return DecisionPlots(self.estimates, self.scenario)

    def _scaling(self, name: str) -> Scaling:
        shown, quantities = self.constructions, []
        if name == "recycling":
            shown, quantities = [one for one in shown if one.inverse.uses_dme] or shown, ["qubits"]
        varied = Varied(self.scenario, _SCALINGS[name])
        return Scaling(varied, shown, quantities=quantities, with_formulas=False)

    def draw(self, name: str, frame: Frame) -> "Figure":
        """Returns the figure of this name, which is one of `FIGURES`, in a frame."""
        if name == "stages":
            return draw_stages(frame)
        if name not in _SCALINGS:
            return getattr(self._decisions, name.replace("-", "_"))(frame)
        if name not in self._scalings:
            self._scalings[name] = self._scaling(name)
        return self._scalings[name].figure(frame)

    def svgs(self, name: str) -> list[bytes]:
        """Returns the figure of this name as two SVG files, for a wide screen and for a phone."""
        frames = Frame(WIDTHS["page"]), Frame(WIDTHS["column"])
        return [figure_bytes(self.draw(name, frame), ".svg") for frame in frames]


def plot_figure(
    name: str,
    scenario: Scenario | PathLike | None = None,
    *,
    construction: Choice = "all",
    hardware: str | None = None,
    settings: Mapping[str, Any] | None = None,
    path: PathLike | None = None,
    exchange: Exchange | None = None,
    size: Size = None,
    title: str | bool | None = True,
) -> "Figure":
    """Returns one of the report's figures, and saves it if there is a `path`.

    Args:
        name: `run-times`, `stages`, `breakdown`, `pixels`, `readout_bits`, `training`,
            `recycling`, `frontier`, `memories` or `break-even`.
        scenario: A scenario or its TOML file; by default the paper's.
        construction: A name, a `Construction`, a list of those, or `all`.
        hardware: A preset; by default the scenario's own machine, or else `superconducting`.
        settings: Scenario keys to override.
        path: A PNG, SVG or PDF file to write.
        exchange: Your own stages, as for `write_report`.
        size: As for `plot_scaling`.
        title: Your own title, or False for none.

    Returns:
        The matplotlib figure.

    Raises:
        QstapError: If the name, a setting or the size is not valid, or the file cannot be written.
    """
    if path is not None:
        check_figure_path(path, [scenario])
    if name not in FIGURES:
        raise unknown("figure", name, FIGURES)
    frame = frame_of(size, title)
    figure = Gallery(scenario, construction, hardware, settings, exchange).draw(name, frame)
    if path is not None:
        save_figure(figure, path)
    return figure

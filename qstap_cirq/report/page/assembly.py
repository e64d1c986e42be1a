"""Gathers the report's sentences, tables, figures and formulas, and fills in the page."""

import base64
from collections.abc import Callable, Mapping
from functools import partial
from importlib.metadata import version
from typing import Any

import jinja2
from markupsafe import Markup

from qstap_cirq import __version__
from qstap_cirq._output import PathLike, check_suffix, check_writable, write_text
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.stages import Exchange
from qstap_cirq.constructions.catalogue import Choice
from qstap_cirq.costs.formulas import formulas
from qstap_cirq.costs.formulas.growth import growth_formulas
from qstap_cirq.costs.reasons import HOLLOW
from qstap_cirq.radar.scene import Scene
from qstap_cirq.report.figures import FIGURES
from qstap_cirq.report.formula_sheet import components, growth
from qstap_cirq.report.formula_sheet.short_form import HTML
from qstap_cirq.report.page.explorer import Explorer
from qstap_cirq.report.page.gallery import Gallery
from qstap_cirq.report.page.mathml import mathml
from qstap_cirq.report.page.second_process import started
from qstap_cirq.report.page.summary import details, opening
from qstap_cirq.report.tables import sections
from qstap_cirq.report.tables.break_even import break_even_sections
from qstap_cirq.report.tables.verdict import race_section
from qstap_cirq.scenario.keys import OVERRIDES, Scenario

_PACKAGES = ("qualtran", "cirq-core", "sympy", "numpy")


def _both_layouts(gallery: Gallery, name: str) -> list[str]:
    """Returns a figure for a wide screen and for a phone, as data URLs."""
    encoded = (base64.b64encode(svg).decode() for svg in gallery.svgs(name))
    return [f"data:image/svg+xml;base64,{svg}" for svg in encoded]


def _tables(gallery: Gallery, has_scene: bool) -> dict[str, Any]:
    estimates = gallery.estimates
    records = [one.record for one in estimates]
    return {
        "opening": opening(estimates, has_scene),
        "race": race_section(estimates),
        "details": details(records),
        "totals": [sections.headline(estimates), *sections.machine_sections(records)],
        "breakdowns": list(map(sections.breakdown_section, estimates)),
        "memories": [sections.memory_section(one) for one in estimates if one.record["amplifies"]],
        "exponents": sections.exponent_section(records),
        "break_even": break_even_sections(estimates),
        "hollow": HOLLOW,
        "derivation": [
            sections.assumption_section(records[0]),
            *sections.derivation_sections(records),
        ],
    }


def _component_formulas(gallery: Gallery) -> dict[str, Any]:
    table = formulas(gallery.scenario, construction=gallery.constructions)
    return {
        "notation": components.notation_of(table),
        "remarks": [*components.HOW_TO_READ, components.IN_BRACKETS],
        "equations": {
            one.name: list(components.equations(table.xs(one.name)))
            for one in gallery.constructions
        },
    }


def _growth_formulas(gallery: Gallery) -> dict[str, Any] | None:
    """Returns the growth forms of the constructions that have no user's stage, if any."""
    own = [one for one in gallery.constructions if not one.exchange]
    if not own:
        return None
    table = growth_formulas(gallery.scenario, construction=own)
    return {
        "blocks": [
            (block, block.written(HTML).map(Markup).to_dict("index"))
            for block in growth.blocks_of(table, gallery.scenario)
        ],
        "notation": growth.notation_of(table),
        "remarks": growth.remarks_on(table, gallery.scenario),
    }


def write_report(
    scenario: Scenario | PathLike | None = None,
    *,
    path: PathLike,
    hardware: str | None = None,
    settings: Mapping[str, Any] | None = None,
    construction: Choice = "all",
    exchange: Exchange | None = None,
    data: Scene | PathLike | None = None,
    progress: bool = False,
) -> None:
    """Writes the report, one HTML page that needs no network and no other file.

    Args:
        scenario: A scenario or its TOML file; by default the paper's.
        path: The file to write.
        hardware: A preset; by default the scenario's own machine, or else `superconducting`.
        settings: Scenario keys to override.
        construction: A name, a `Construction`, a list of those, or `all`.
        exchange: Your own stages, as for `estimate`. The page shows other sizes too, so each must
            be a function or have symbolic registers.
        data: A scene or its file, from which the sizes and the statistics are measured.
        progress: Show a bar on a terminal.

    Raises:
        QstapError: If an input is not valid, or the file cannot be written or is an input.
    """
    check_writable(path, [scenario, data])
    check_suffix(path, "the report is HTML, which a browser can print", [".html", ".htm"])
    gallery = Gallery(scenario, construction, hardware, settings, exchange, data)
    explorer = Explorer(gallery.scenario, gallery.constructions, gallery.machine)

    def menus_and_formulas() -> dict[str, Any]:
        return {
            "explorer": explorer.page_data(),
            "growth": _growth_formulas(gallery),
            "components": _component_formulas(gallery),
        }

    with started(menus_and_formulas) as their_result:
        jobs: dict[str, Callable[[], Any]] = {
            "tables": partial(_tables, gallery, data is not None),
            **{name: partial(_both_layouts, gallery, name) for name in FIGURES},
            "rest": their_result,
        }
        done = {name: jobs[name]() for name in progress_bar(jobs, "report", progress)}

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader("qstap_cirq.report.page", "."),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
    )
    environment.filters["mathml"] = mathml
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    page = environment.get_template("page.html").render(
        **done["tables"],
        **done["rest"],
        constructions=gallery.constructions,
        has_scene=data is not None,
        has_widths=any(getattr(gallery.scenario, key) is not None for key in OVERRIDES),
        figures={name: done[name] for name in FIGURES},
        machine=gallery.machine.model_dump(exclude_none=True),
        versions={"qstap-cirq": __version__} | {name: version(name) for name in _PACKAGES},
    )
    write_text(path, page)

"""The words and the symbols on plots, which are the paper's where it has them."""

import math
import re
from collections.abc import Container

from qstap_cirq.bloqs.loading import MEMORY_KINDS
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.costs.formulas.symbols import symbols
from qstap_cirq.report.formula_sheet.notation import as_latex, in_paper_symbols
from qstap_cirq.report.plot_style import plain, power_text
from qstap_cirq.report.tables.sections import setting_text
from qstap_cirq.scenario.keys import Scenario

_KEYS = {
    "training": "training vectors",
    "levels": "$2^m$",
    "slack": "allowed amplitude error",
    "clutter_to_noise": "clutter-to-noise ratio",
    "clock_bits": "HHL clock bits",
    "unit_copies": "DME copies per unit of time",
    "iterations": "Grover iterations",
    "rotation_t": "T gates per rotation",
    "recycle": "qubit recycling",
    "share_copies": "shared qA/D copies",
    "gap_known": "a known gap",
    "unload": "unloading",
}
_LETTERS_IN_NO_FORMULA = {"targets": r"N_\gamma", "threshold": "h_0"}

_COMPONENTS = {
    "qstap": "QSTAP",
    "qad": "qA/D conversion",
    "qad_sigma": "qA/D of the signal",
    "qad_diagonal": "qA/D of the diagonal",
    "load": "data look-up",
    "load_sigma": "look-up of Σ",
    "load_w": "look-up of W",
    "load_rows": "look-up of the rows",
    "qda": "qD/A conversion",
    "qda_sigma": "qD/A of Σ",
    "qda_w": "qD/A of W",
    "banks": "hierarchical data registers",
    "hhl": "HHL inverse",
    "inverse": "QSVT inverse",
    "statistic": "detection statistic",
    "search": "Grover search",
    "counting": "quantum counting",
}
_TERMS = {"dme": "DME", "hhl": "HHL", "grover": "Grover", "sigma": "Σ", "w": "W"}

_BREAK = re.compile(r"\\, (?![^()]*\))|(?<=,) |(?<= [+-]) |(?<=\)) (?=\()")
"""Where a formula may break: between whole factors, and after a comma, a plus or a minus."""


def _spelled(name: str) -> str:
    return " ".join(_TERMS.get(word, word) for word in re.split("[_.]", name))


def key_words(key: str) -> str:
    """Returns the words for a scenario key or a symbol of the formulas."""
    return _KEYS.get(key) or _spelled(key)


def key_letter(key: str) -> str:
    """Returns a key's letter as mathematics, or nothing if it has none."""
    if key in vars(symbols):
        return f"${as_latex(in_paper_symbols(getattr(symbols, key)))}$"
    return f"${_LETTERS_IN_NO_FORMULA[key]}$" if key in _LETTERS_IN_NO_FORMULA else ""


def value_words(value: object) -> str:
    """Returns the words for a key's value."""
    if isinstance(value, bool):
        return "with" if value else "without"
    if isinstance(value, int | float) and value and not 1e-3 <= value < 1e7:
        return power_text(math.log10(value))
    return MEMORY_KINDS[str(value)].label if value in MEMORY_KINDS else setting_text(value)


def setting_words(key: str, value: object) -> str:
    """Returns the words for a key with its value.

    >>> setting_words("recycle", False), setting_words("training", 8)
    ('without qubit recycling', '$K$ = 8')
    """
    if isinstance(value, bool | str):
        return value_words(value) + ("" if key == "memory" else f" {key_words(key)}")
    return f"{key_letter(key) or key_words(key)} = {value_words(value)}"


def problem_words(scenario: Scenario, varied: Container[str] = ()) -> str:
    """Returns the sizes and the memory that are not varied, for a title."""
    held = {
        "pixels": f"{value_words(scenario.pixels)} pixels",
        "training": f"{value_words(scenario.training)} training vectors",
        "memory": value_words(scenario.memory),
    }
    shown = (words for key, words in held.items() if key not in varied)
    return ", ".join(words[:-1] if words.startswith("1 ") else words for words in shown)


def component_words(name: str) -> str:
    """Returns the words for a row of the breakdown, or for the first word of several rows.

    >>> component_words("controlled_grover_iterate"), component_words("unload_w")
    ('controlled Grover iterate', 'look-up of W, undone')
    """
    if name.endswith("_undone") or name.startswith("unload_"):
        return f"{component_words(name.removesuffix('_undone').removeprefix('un'))}, undone"
    return _COMPONENTS.get(name) or plain(_spelled(name))


def described(construction: Construction) -> str:
    """Returns a construction's name and summary, for a legend."""
    summary = f": {construction.summary}" if construction.summary else ""
    flaw = "" if construction.oracle.amplifies else "; its search does not amplify"
    return plain(construction.name + summary + flaw)


def breakable(formula: str) -> str:
    r"""Returns LaTeX as pieces of mathematics with spaces between them, where a line may break.

    >>> print(breakable(r"2^{a + b}\, N + \left(K + 1\right)"))
    $2^{a + b}$ $N +$ $(K +$ $1)$
    """
    pieces = [""]
    full_size = re.sub(r"(?<!\^\{)\\frac", r"\\dfrac", formula)
    for part in _BREAK.split(full_size.replace(r"\left", "").replace(r"\right", "")):
        if pieces[-1].count("{") > pieces[-1].count("}"):
            pieces[-1] += f" {part}"
        else:
            pieces.append(part)
    return " ".join(f"${piece}$" for piece in pieces[1:])

"""Writes text and tables as LaTeX that needs no package, with powers typeset."""

import re
import unicodedata

_ESCAPES = {c: f"\\{c}" for c in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",  # after a row's end these two would be read as its options
    "*": "{*}",
    "†": r"\dag{}",
}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c", "`'^~\"rv", strict=True))

_DECIMAL = r"-?\d+(?:\.\d+)?"
_SCIENTIFIC = rf"({_DECIMAL})e([+-]?\d+)"
_POWER = rf"(?:\d+|N)\^(?:\({_DECIMAL}(?:e[+-]?\d+)?\)|{_DECIMAL})"
_MATHS = re.compile(rf"(?<![\w.^])(?:{_POWER}|{_SCIENTIFIC}|sqrt\(N\))(?![\w^])")

TABLE_FONT = r"\fontsize{8}{9.5}\selectfont"
"""Tables have one size of type in every document, so that their widths can be worked out here."""

_CHARACTER_POINTS = 4
"""The unit in which widths are counted: about one letter of `TABLE_FONT`."""

PAGE_CHARACTERS = 345 // _CHARACTER_POINTS
"""The line of the `article` class at 10 points. REVTeX's line is longer."""

COLUMN_CHARACTERS = 229 // _CHARACTER_POINTS
"""A column of `article` with the option `twocolumn`. REVTeX's column has 246 points."""

_POINTS = {r"[A-Z%mw>]": 6.5, r"[\s.,:;'()il^]": 2.7, r"\d": 4.3, r"[a-z]": 4.1, r".": 6.5}
"""The rough width of a character of Computer Modern at 8 points, by the first matching pattern."""

_TIMES_TEN_POINTS = 14
"""The width that a number gains when its `e` is typeset as a times sign and a 10."""

_EXPONENT_POINTS = 8
"""The width that a bracketed exponent loses when it is typeset small and without its brackets."""


def _character(character: str) -> str:
    if character.isascii() or character in _ESCAPES:
        return _ESCAPES.get(character, character if character.isprintable() else " ")
    parts = unicodedata.normalize("NFD", character)
    letter, accent = parts[0], parts[1:]
    if letter.isascii() and accent in _ACCENTS:
        return rf"\{_ACCENTS[accent]}{{{letter}}}"
    return f"(U+{ord(character):04X})"


def escape(text: str) -> str:
    """Returns LaTeX that prints the text as it is, with code points for what pdflatex lacks."""
    return "".join(map(_character, text)).replace("--", "-{}-")


def _maths(text: str) -> str:
    def scientific(match: re.Match[str]) -> str:
        return rf"{match[1]} \times 10^{{{int(match[2])}}}"

    if text == "sqrt(N)":
        return r"$\sqrt{N}$"
    base, power, exponent = text.partition("^")
    written = f"{base}^{{{exponent.strip('()')}}}" if power else text
    return f"${re.sub(_SCIENTIFIC, scientific, written)}$"


def typeset(text: str) -> str:
    r"""Returns the text escaped for LaTeX, with its powers and large numbers as mathematics.

    >>> print(typeset("1e+12 a second, as N^1.5, to 10^(2.20e10); 5%"))
    $1 \times 10^{12}$ a second, as $N^{1.5}$, to $10^{2.20 \times 10^{10}}$; 5\%
    """
    pieces, done = [], 0
    for match in _MATHS.finditer(text):
        pieces += [escape(text[done : match.start()]), _maths(match[0])]
        done = match.end()
    return "".join(pieces) + escape(text[done:])


def printed_length(cell: str) -> int:
    """Returns the rough width of a typeset table cell, in characters of 4 points."""
    points = sum(next(n for kind, n in _POINTS.items() if re.match(kind, c)) for c in cell)
    powers = len(re.findall(rf"(?<!\()\b{_SCIENTIFIC}", cell.replace("(-", "(")))
    points += _TIMES_TEN_POINTS * powers - _EXPONENT_POINTS * cell.count("^(")
    return max(1, int(points / _CHARACTER_POINTS))


def _cell(cell: str, alignment: str | None) -> str:
    """Returns one cell. `alignment` is the command that starts it, if its column wraps."""
    indent = r"\quad " if cell.startswith(" ") else ""
    text = "--" if cell == "-" else indent + typeset(cell.strip())
    if alignment is None:
        return text
    return alignment + text.replace(r"\_", r"\_\allowbreak{}")


def _heading(cell: str, width: int, side: str) -> str:
    """Returns a heading as a stack of lines, so that its column is no wider than it must be."""
    lines: list[str] = []
    for word in cell.split():
        if lines and printed_length(f"{lines[-1]} {word}") <= width:
            lines[-1] += f" {word}"
        else:
            lines.append(word)
    stacked = r"\\[-2pt]".join(map(typeset, lines))
    if len(lines) < 2:
        return stacked
    return rf"\begin{{tabular}}[b]{{@{{}}{side}@{{}}}}{stacked}\end{{tabular}}"


def table(rows: list[list[str]], widths: list[int], line: int, worded: bool) -> str:
    """Returns a table as wide as the line, in which a column narrower than its text wraps it.

    Args:
        rows: The head, then the body.
        widths: The width of each column, in characters.
        line: The width of the line that those widths were chosen for.
        worded: Whether the columns hold words, which are set to the left.
    """
    kinds: list[str] = []
    alignments: list[str | None] = []
    heads: list[str] = []
    for index, (column, width) in enumerate(zip(zip(*rows, strict=True), widths, strict=True)):
        side, (head, *cells) = "l" if worded or index == 0 else "r", column
        if max(map(printed_length, [*head.split(), *cells]), default=0) > width:
            kinds.append(rf"p{{{width / line:.2f}\linewidth}}")
            alignments.append(r"\raggedright " if side == "l" else r"\raggedleft ")
            heads.append(_cell(head, alignments[-1]))
        else:
            kinds.append(side)
            alignments.append(None)
            heads.append(_heading(head, width, side))
    end = r" \tabularnewline" if alignments[-1] else r" \\"
    head = " & ".join(heads) + end
    body = (" & ".join(map(_cell, row, alignments)) + end for row in rows[1:])
    opening = [
        rf"{{{TABLE_FONT}\setlength{{\tabcolsep}}{{3pt}}\def\arraystretch{{1.2}}\noindent",
        rf"\begin{{tabular*}}{{\linewidth}}{{@{{\extracolsep{{\fill}}}}{''.join(kinds)}@{{}}}}",
    ]
    closing = [r"\hline", r"\end{tabular*}\par\medskip}"]
    return "\n".join([*opening, r"\hline", head, r"\hline", *body, *closing])


def by_line_width(for_page: str, for_column: str) -> str:
    """Returns LaTeX that sets the first layout on a full line, and the second on a shorter one."""
    if for_page == for_column:
        return for_page
    test = rf"\ifdim\linewidth<{PAGE_CHARACTERS * _CHARACTER_POINTS}pt % for one column of two"
    return "\n".join([test, for_column, r"\else % for the whole page", for_page, r"\fi"])


def small_print(source: str) -> str:
    """Returns LaTeX source as a paragraph in small type."""
    return rf"{{\small\raggedright\noindent {source}\par\smallskip}}"

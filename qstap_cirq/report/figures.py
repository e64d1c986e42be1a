"""Makes and saves figures, with no global state. A file holds the version and no date."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

from qstap_cirq._output import MAKER, PathLike, check_writable, format_suffix, write_bytes
from qstap_cirq.errors import QstapError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FIGURES = (
    "run-times",
    "stages",
    "breakdown",
    "pixels",
    "readout_bits",
    "training",
    "recycling",
    "frontier",
    "memories",
    "break-even",
)
"""The names of the report's figures."""

QUANTITIES = {
    "t_count": ("T gates per {run}", "$T$"),
    "expected_t_count": ("T gates with retries", "expected T gates"),
    "qubits": ("logical qubits", "$Q$"),
    "qad_copies": ("copies per qA/D", "qA/D copies"),
    "dme_copies": ("DME copies per {run}", "DME copies"),
    "oracle_calls": ("oracle calls per {run}", "oracle calls"),
    "depth": ("reaction depth", "depth"),
}
"""What a scaling plot can show: the label of each quantity's axis, and its name in a formula."""

WIDTHS = {"column": 3.4, "page": 7.0}
"""The width in inches of each size that has a name."""

Size = str | tuple[float, float] | None

_LEAST_INCHES, _MOST_INCHES = (2, 1), 40
_LEAST_DPI, _LEAST_DOTS = 150, 1400
"""A PNG file has at least this many dots an inch, and at least this many across."""

_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {"Software": MAKER},
    ".svg": {"Creator": MAKER, "Date": None},
    ".pdf": {"Creator": MAKER, "CreationDate": None},
}


class Frame(NamedTuple):
    """What the user chooses of a figure's layout.

    Attributes:
        width: The width in inches.
        height: The height in inches, or None for as much as the contents need.
        title: The user's own title, True for the figure's usual one, or False for none.
    """

    width: float
    height: float | None = None
    title: str | bool | None = True


def frame_of(size: Size, title: str | bool | None = True) -> Frame:
    """Returns the frame for a size: `column`, `page` (the default), `WxH` or a pair of inches.

    Raises:
        QstapError: If the size is none of those, or is past the limits.

    >>> frame_of("column"), frame_of("5x3.5")[:2]
    (Frame(width=3.4, height=None, title=True), (5.0, 3.5))
    """
    given = "page" if size is None else size.strip().lower() if isinstance(size, str) else size
    if isinstance(given, str) and given in WIDTHS:
        return Frame(WIDTHS[given], None, title)
    try:
        width, height = map(float, given.split("x") if isinstance(given, str) else given)
    except (TypeError, ValueError):
        raise QstapError(
            f"the size is {', '.join(WIDTHS)} or WxH in inches, such as 5x3, and not {size!r}"
        ) from None
    if not (_LEAST_INCHES[0] <= width <= _MOST_INCHES >= height >= _LEAST_INCHES[1]):
        raise QstapError(
            f"the size is in inches, from {_LEAST_INCHES[0]}x{_LEAST_INCHES[1]} to "
            f"{_MOST_INCHES}x{_MOST_INCHES} (given: {width:g}x{height:g})"
        )
    return Frame(width, height, title)


def new_figure(*, figsize: tuple[float, float]) -> "Figure":
    """Returns an empty figure of this width and height in inches, which matplotlib lays out."""
    from qstap_cirq.report.plot_layout import StandaloneFigure

    return StandaloneFigure(figsize=figsize, layout="constrained")


def check_figure_path(path: PathLike, inputs: Iterable[object] = ()) -> str:
    """Returns the suffix of a path that a figure can be saved to.

    Raises:
        QstapError: If the path names no picture format, cannot be written, or is among `inputs`.
    """
    suffix = format_suffix(path)
    if suffix not in _METADATA:
        raise QstapError(f"cannot draw to {path}: end its name in {', '.join(_METADATA)}")
    check_writable(path, inputs)
    return suffix


def figure_bytes(figure: "Figure", suffix: str) -> bytes:
    """Returns a figure as a PNG, SVG or PDF file. The same figure always gives the same bytes."""
    import matplotlib

    from qstap_cirq.report.plot_layout import TRUETYPE

    drawn, dpi = io.BytesIO(), max(_LEAST_DPI, _LEAST_DOTS / figure.get_figwidth())
    with matplotlib.rc_context(TRUETYPE | {"svg.hashsalt": "qstap", "savefig.bbox": "standard"}):
        figure.savefig(drawn, format=suffix[1:], dpi=dpi, metadata=_METADATA[suffix])
    return drawn.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Saves a figure in the format that the path's suffix names."""
    write_bytes(path, [figure_bytes(figure, check_figure_path(path))])

"""Makes and saves figures, with no global state. A file holds the version and no date."""

import io
from collections.abc import Iterable
from typing import TYPE_CHECKING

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

_METADATA: dict[str, dict[str, str | None]] = {
    ".png": {"Software": MAKER},
    ".svg": {"Creator": MAKER, "Date": None},
    ".pdf": {"Creator": MAKER, "CreationDate": None},
}


def new_figure(*, figsize: tuple[float, float]) -> "Figure":
    """Returns an empty figure of this width and height in inches, which pyplot does not track."""
    from matplotlib.figure import Figure

    return Figure(figsize=figsize, layout="constrained")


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

    drawn = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "qstap"}):
        figure.savefig(drawn, format=suffix[1:], dpi=150, metadata=_METADATA[suffix])
    return drawn.getvalue()


def save_figure(figure: "Figure", path: PathLike) -> None:
    """Saves a figure in the format that the path's suffix names."""
    write_bytes(path, [figure_bytes(figure, check_figure_path(path))])

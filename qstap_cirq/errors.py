"""The one exception and the one warning that the package raises on purpose."""

import difflib
from collections.abc import Iterable

_MOST_LISTED = 12
"""A longer list of names does not fit on two lines of a terminal."""


class QstapError(ValueError):
    """Raised for invalid input. The message names the cause and says how to fix it."""


class QstapWarning(UserWarning):
    """Warns of a result that is computed as asked, but is probably not what the user wants."""


def unknown(kind: str, name: str, known: Iterable[str], meant: Iterable[str] = ()) -> QstapError:
    """Returns the error for a name that is not among `known`, which suggests the nearest names.

    It suggests the names in `meant` instead, if the caller knows of any.

    >>> str(unknown("key", "pixles", ["pixels", "training"]))
    "unknown key 'pixles'; did you mean 'pixels'?"
    """
    names, given = list(known), str(name).lower()
    nearest = list(meant)
    if not nearest:
        nearest = difflib.get_close_matches(given, names)
        if not nearest and len(names) <= _MOST_LISTED:
            return QstapError(f"unknown {kind} {name!r}; choose from {', '.join(names)}")
        nearest += [one for one in names if given in one and one not in nearest]
    *others, last = map(repr, nearest[:3] or difflib.get_close_matches(given, names, cutoff=0))
    suggested = f"{', '.join(others)} or {last}" if others else last
    return QstapError(f"unknown {kind} {name!r}; did you mean {suggested}?")

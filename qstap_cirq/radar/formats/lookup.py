"""Finds one complex array among a file's variables, however it is named or split."""

import itertools
import math
import re
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import warn
from qstap_cirq.radar.formats.containers import variables
from qstap_cirq.radar.formats.grids import Grid
from qstap_cirq.radar.formats.names import Piece, key, may_be_other_half, piece_of, possible_stems
from qstap_cirq.radar.formats.samples import is_real, joined

_MOST_LISTED = 20
"""An error lists this many of a file's variables, which keeps it to a few lines."""

_W_COLUMN = re.compile(r"w\d")


class Found(NamedTuple):
    """An array, the variables that it came from, and whether it was joined from two real parts."""

    array: NDArray
    names: tuple[str, ...]
    is_joined: bool = False


class _Match(NamedTuple):
    """A variable that is a piece of the array sought. `home` is its struct or group, or ""."""

    name: str
    home: str
    piece: Piece


def _home(name: str) -> str:
    """Returns the struct or group that holds a variable, or ""."""
    return name.rpartition(".")[0]


def _cell(name: str) -> str:
    """Returns the cell of which a variable is an element, or ""."""
    return name.rpartition("{")[0]


class Contents:
    """The variables of one file.

    Each variable is handed out once. After the first, those in the same struct or group are
    preferred, so that choosing one scene's sigma also chooses its W and weights.
    """

    def __init__(self, path: PathLike, dtype: str | None = None) -> None:
        self.path, self.variables = path, variables(path, dtype)
        self._taken: list[str] = []

    def error(self, problem: str, advice: str) -> QstapError:
        """Returns an error that states a problem, lists the variables, and gives advice."""
        named = sorted(self.variables, key=lambda name: self._size(name) <= 1)
        listed = [f"{name} {self.variables[name].shape}" for name in named]
        more = f", and {len(listed) - _MOST_LISTED} more" if len(listed) > _MOST_LISTED else ""
        found = ", ".join(listed[:_MOST_LISTED]) + more or "no numeric array"
        return QstapError(f"{self.path} {problem}; it holds {found}. {advice}")

    def find(self, name: str, option: str, *, is_chosen: bool = False) -> Found | None:
        """Returns the array of a name, from one variable, two real ones, or numbered columns.

        Args:
            name: The name, in any letter case. `a,b` names two parts, and `s(:).a` names a field of
                every element.
            option: The flag that chooses this array, for messages.
            is_chosen: Whether the user gave the name. A variable of just that name then wins.
        """
        if "," in name and name not in self.variables:
            real, imaginary = name.split(",", 1)
            found = self._named_pair(real, imaginary, option)
        elif "(:)" in name:
            found = self._every_element(name)
        else:
            found = self._assembled(name, self._matches(name, is_chosen), option)
        if found is not None:
            self._taken += found.names
        return found

    def only(self, option: str) -> Found | None:
        """Returns the file's one array, whole or in pieces, if it holds only settings besides."""
        names = [name for name in self.variables if key(name) not in ("weight", "weights")]
        names = [name for name in names if _cell(name) not in self.variables]
        names = [name for name in names if self._size(name) > 2] or names
        found = self._read(names[0]) if len(names) == 1 else self._of_all(names, option)
        if found is not None:
            self._taken += found.names
        return found

    def grid(self, found: Found) -> Grid:
        """Returns what the file says of an array's axes. Numbered pieces add an unnamed axis."""
        stored = self.variables[found.names[0]]
        is_whole = found.array.shape[: len(stored.shape)] == stored.shape
        return (stored.read_grid() if is_whole else Grid()).resized(found.array.ndim)

    def warn_of_left_overs(self, found: Found, option: str) -> None:
        """Warns if an unused variable looks like another column or part of an array."""
        taken = set(self._taken)
        unused = [name for name in self.variables if not {name, _cell(name)} & taken]
        if _W_COLUMN.match(key(found.names[0])):
            alike = (
                name
                for name in unused
                if self._squeezed_shape(name) == self._squeezed_shape(found.names[0])
            )
            if stray := next((name for name in alike if _W_COLUMN.match(key(name))), None):
                warn(f"{self.path}: {stray} is not used, though it is named like a column of W")
                return
        names = found.names[:_MOST_LISTED] if is_real(found.array) else ()
        for name, other in itertools.product(names, unused):
            if self._squeezed_shape(other) == self._squeezed_shape(name) and may_be_other_half(
                name, other
            ):
                warn(
                    f"{self.path}: {name} is real, and {other} beside it is not used; if that "
                    f"is its imaginary part, give {option} {name},{other}"
                )
                return

    def _read(self, name: str) -> Found:
        return Found(self.variables[name].read(), (name,))

    def _of_all(self, names: list[str], option: str) -> Found | None:
        """Returns the array of which all these variables are pieces, such as I and Q."""
        are_columns = all(len(self._squeezed_shape(name)) <= 1 for name in names)
        for stem in possible_stems(names[0]) if names else ():
            matches = [_Match(name, "", piece) for name in names if (piece := piece_of(stem, name))]
            are_parts = len({match.piece.number for match in matches}) == 1
            parts = {match.piece.part for match in matches}
            is_whole = "plain" in parts or len(parts) > 1  # the r of Var1 marks no real part
            if len(matches) == len(names) and is_whole and (are_columns or are_parts):
                found = self._assembled(stem, matches, option)
                if found is not None and len(found.names) == len(names):
                    return found
        return None

    def _size(self, name: str) -> int:
        return math.prod(self.variables[name].shape)

    def _squeezed_shape(self, name: str) -> tuple[int, ...]:
        """Returns a variable's shape without its axes of length 1."""
        return tuple(size for size in self.variables[name].shape if size != 1)

    def _matches(self, stem: str, is_chosen: bool) -> list[_Match]:
        """Returns the variables that are pieces of an array, preferring the struct in use."""
        matches = []
        for name in self.variables:
            steps = name.split(".")
            for depth in range(len(steps)):
                if piece := piece_of(stem, ".".join(steps[depth:])):
                    matches.append(_Match(name, ".".join(steps[:depth]), piece))
                    break
        if is_chosen and stem in self.variables:
            others = [m for m in matches if not m.home and m.piece.part != "plain"]
            return [_Match(stem, "", Piece("plain", None)), *others]
        matches = [match for match in matches if match.name not in self._taken]
        if not self._taken or is_chosen:
            return matches
        home, _, own = self._taken[0].rpartition(".")
        rivals = {_home(name) for name in self.variables if name.endswith(f".{own}")} - {home}
        near = [match for match in matches if match.home == home]
        return near or [match for match in matches if match.home not in rivals]

    def _assembled(self, stem: str, matches: list[_Match], option: str) -> Found | None:
        """Returns the array that some pieces form, or None if they form none."""
        columns: dict[int | None, dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
        for name, _, piece in matches:
            columns[piece.number][piece.part].append(name)
        whole = self._from_parts(stem, columns.pop(None, {}), option)
        numbered = [columns[number] for number in sorted(n for n in columns if n is not None)]
        if whole is not None:
            sides = self._squeezed_shape(whole.names[0])
            is_one_column = stem == "w" and len(sides) == 1
            for name, _, piece in matches if is_one_column else ():
                if piece.number is not None and self._squeezed_shape(name) == sides:
                    advice = f"Number every column of W, or choose one with {option}."
                    raise self.error(f"has both {whole.names[0]} and {name}", advice)
            return whole
        found = []
        for parts in numbered:
            column = self._from_parts(stem, parts, option)
            if column is None:
                lone = next(iter(parts.values()))[0]
                raise self.error(
                    f"has an incomplete {lone}, with no other part", "Correct the file."
                )
            found.append(column)
        return self._side_by_side(found) if found else None

    def _side_by_side(self, columns: list[Found]) -> Found:
        """Returns vectors as the columns of a matrix, or images as a stack with its axis last."""
        for column in columns:
            if column.array.squeeze().shape != columns[0].array.squeeze().shape:
                names = f"{columns[0].names[0]} and {column.names[0]}"
                raise self.error(f"has {names}, which differ in shape", "Correct the file.")
        arrays = [np.atleast_1d(column.array.squeeze()) for column in columns]
        names_used = tuple(name for column in columns for name in column.names)
        return Found(np.stack(arrays, -1), names_used, any(c.is_joined for c in columns))

    def _from_parts(self, stem: str, parts: dict[str, list[str]], option: str) -> Found | None:
        """Returns one complex array from a plainly named variable, two parts, or one of each."""
        parts = dict(parts)
        if "i" in parts:
            role = "real" if "imaginary" in parts else "imaginary"
            parts.setdefault(role, []).extend(parts.pop("i"))

        def one(part: str) -> str:
            first, *others = parts[part]
            if others:
                advice = f"Choose one by its exact name, as in {option} '{first}'."
                raise self.error(f"has more than one {stem or 'array'}", advice)
            return first

        if "plain" not in parts:
            has_both = "real" in parts and "imaginary" in parts
            return self._pair(one("real"), one("imaginary")) if has_both else None
        name = one("plain")
        array = self.variables[name].read()
        has_part = any(self._size(n) > 1 or array.size == 1 for n in parts.get("imaginary", ()))
        if not has_part or (not is_real(array) and array.imag.any()):
            return Found(array, (name,))
        if "real" in parts and not np.array_equal(self.variables[one("real")].read(), array):
            pair = f"{one('real')},{one('imaginary')}"
            advice = f"Choose the two parts with {option} {pair}, or remove them."
            raise self.error(f"has a real {name}, and also the two parts {pair}", advice)
        return self._pair(name, one("imaginary"))

    def _pair(self, real: str, imaginary: str) -> Found:
        return self._joined(self._read(real), self._read(imaginary))

    def _joined(self, real: Found, imaginary: Found) -> Found:
        a, b = real.array, imaginary.array
        are_complex = any(not is_real(part) and part.imag.any() for part in (a, b))
        if a.squeeze().shape != b.squeeze().shape or are_complex:
            names = f"{real.names[0]} and {imaginary.names[0]}"
            raise self.error(
                f"has {names}, which are not real arrays of one shape", "Correct the file."
            )
        return Found(joined(a.real, b.real.reshape(a.shape)), real.names + imaginary.names, True)

    def _named_pair(self, real: str, imaginary: str, option: str) -> Found | None:
        """Returns the array whose two parts the user has named."""
        parts = []
        for name in (real.strip(), imaginary.strip()):
            plain = [match for match in self._matches(name, True) if match.piece.part == "plain"]
            if (part := self._assembled(name, plain, option)) is None:
                return None
            parts.append(part)
        return self._joined(*parts)

    def _every_element(self, name: str) -> Found | None:
        """Returns one field of every element of a struct array, side by side."""
        pattern = re.escape(name).replace(re.escape("(:)"), r"\(\d+\)")
        names = [other for other in self.variables if re.fullmatch(pattern, other)]
        columns = [self._read(other) for other in names]
        return self._side_by_side(columns) if columns else None

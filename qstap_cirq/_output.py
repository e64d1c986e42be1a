"""Writes output files whole or not at all, and never over an input."""

import gzip
import io
import os
import re
import secrets
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import BinaryIO

from qstap_cirq import __version__
from qstap_cirq.errors import QstapError

PathLike = str | os.PathLike[str]

MAKER = f"qstap-cirq {__version__}"
SIGNATURE = f"Made by {MAKER}."

_WELL_KNOWN = re.compile(
    r"\.(xls[xm]?|od[st]|numbers|docx?|rtf|pptx?|pdf|html?|xml|ipynb|png|jpe?g|gif|tiff?|svg|eps"
    r"|parquet|feather|pkl|pickle|sqlite|db|np[yz]|mat|h5|hdf5|nc|zip|7z|bz2|xz|tar)"
)
"""Suffixes that a program would open as something other than plain text."""

_GZIP_LEVEL = 6
"""The gzip program's default. Python's default, 9, is several times slower on a circuit."""

_ACCESS_LIST = "system.posix_acl_access"
"""The extended attribute in which Linux keeps the permissions of further users and groups."""


def is_same_file(one: PathLike, other: PathLike) -> bool:
    """Returns whether two paths name one file, by any spelling or link. It need not exist yet."""
    try:
        return os.path.samefile(one, other)
    except OSError:
        return os.path.realpath(one) == os.path.realpath(other)


def check_writable(path: PathLike, inputs: Iterable[object] = ()) -> None:
    """Refuses an output path, so that a caller can do so before any long work.

    Args:
        path: The file to be written.
        inputs: What the caller reads. Entries that are not paths are ignored.

    Raises:
        QstapError: If the path is a folder, lies in no folder, or is one of the inputs.
    """
    target = Path(path)
    if os.path.isdir(target):
        raise QstapError(f"cannot write {target}: it is a folder; give a file name")
    if not os.path.isdir(target.parent):
        raise QstapError(f"cannot write {target}: the folder {target.parent} does not exist")
    for source in inputs:
        if isinstance(source, str | os.PathLike) and is_same_file(target, Path(source)):
            raise QstapError(
                f"cannot write {path}: it would replace the input {source}; choose another name"
            )


def _copy_permissions(target: Path, descriptor: int) -> None:
    """Gives an open file the owner, group and permissions of another, as far as this user may."""
    old = target.stat()
    for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
        with suppress(OSError):
            os.chown(descriptor, owner, group)
    mode = old.st_mode & 0o777
    with suppress(OSError, AttributeError):  # the list that the folder gave it, if any
        os.removexattr(descriptor, _ACCESS_LIST)
    if os.stat(descriptor).st_gid == old.st_gid:
        with suppress(OSError, AttributeError):
            os.setxattr(descriptor, _ACCESS_LIST, os.getxattr(target, _ACCESS_LIST))
    else:  # another group, which gets only what everybody had
        shared = mode >> 3 & mode & 0o7
        mode = mode & 0o700 | shared << 3 | shared
    with suppress(PermissionError):  # FAT, for one, has no permissions
        os.chmod(descriptor, mode)


@contextmanager
def whole_file(path: PathLike) -> Iterator[BinaryIO]:
    """Yields a scratch file, which replaces `path` on success.

    If `path` exists, the scratch file starts with no permissions, and then takes those of `path`.
    """
    check_writable(path)
    target = Path(os.path.realpath(path))
    is_stream = os.path.realpath(Path(path).parent) in ("/dev", os.path.realpath("/dev/fd"))
    if is_stream or (os.path.exists(path) and not os.path.isfile(path)):
        raise QstapError(f"cannot write {path}: it is not a regular file")
    scratch = target.with_name(f".qstap-{secrets.token_hex(6)}{Path(path).suffix}")
    replaces = os.name == "posix" and os.path.exists(target)
    try:
        with open(scratch, "x+b", opener=partial(os.open, mode=0 if replaces else 0o666)) as file:
            if replaces:
                _copy_permissions(target, file.fileno())
            yield file
        scratch.replace(target)
    except OSError as error:
        raise QstapError(f"cannot write {path}: {error.strerror or error}") from error
    finally:
        if os.path.lexists(scratch):
            scratch.unlink()


def format_suffix(path: PathLike) -> str:
    """Returns the suffix that names a file's format, in lower case and ignoring a final `.gz`.

    >>> format_suffix("circuit.QASM.gz")
    '.qasm'
    """
    return Path(Path(path).name.lower().removesuffix(".gz")).suffix


def check_suffix(path: PathLike, advice: str, own: Iterable[str] = ()) -> None:
    """Refuses a name whose suffix promises a well-known format that the file would not have.

    Args:
        path: The file to be written.
        advice: What can be written instead, for the message.
        own: The well-known suffixes that are right for it.
    """
    suffix = format_suffix(path)
    if _WELL_KNOWN.fullmatch(suffix) and suffix not in own:
        raise QstapError(f"cannot write {path} in the format {suffix}: {advice}")


def write_bytes(path: PathLike, pieces: Iterable[bytes]) -> None:
    """Writes the pieces in turn, as a whole file. A name that ends in `.gz` is compressed."""
    with whole_file(path) as file:
        if Path(path).suffix.lower() == ".gz":
            with io.BufferedWriter(gzip.GzipFile("", "wb", _GZIP_LEVEL, file, mtime=0)) as packed:
                packed.writelines(pieces)
        else:
            file.writelines(pieces)


def write_text(path: PathLike, text: str | Iterable[str]) -> None:
    """Writes text, or its pieces in turn, as UTF-8."""
    write_bytes(path, map(str.encode, [text] if isinstance(text, str) else text))

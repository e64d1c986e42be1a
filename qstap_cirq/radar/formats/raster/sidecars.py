"""The files beside an image that say what its pixels mean."""

import re
from collections.abc import Iterator, Mapping
from pathlib import Path

MARKED = rb"\A(\xef\xbb\xbf|\xff\xfe)"
"""A byte-order mark, which an editor may add to a header, and which GDAL does not read."""

HEADERS = {
    "ENVI": dict.fromkeys(("{name}.hdr", "{stem}.hdr"), rb"\AENVI|" + MARKED),
    "ROI_PAC": {"{name}.rsc": rb"\bFILE_LENGTH\s|" + MARKED},
    "ISCE": {"{name}.xml": rb"<imageFile\b"},
}
"""Each format of raw words with a header: the header's name, and a pattern that it holds."""

AUXILIARY = {
    "{name}.aux.xml": rb"(?i)<(NoDataValue|Scale|Offset|Color\w+|Geo\w+|GCPList)\b|NODATA_VALUES|\0"
}
"""GDAL's own file. One that holds only statistics, as a viewer leaves it, changes no pixel."""

SIDECARS = {
    **AUXILIARY,
    "{name}.msk": b"",
    "{name}.aux": rb"\AEHFA",
    "{stem}.aux": rb"\AEHFA",
    "{stem}.tab": rb"(?i)!table",
}
"""The files, apart from world files, in which GDAL seeks no-data values, masks and grids."""

_MOST_SEARCHED = 2**24
"""A pattern is sought in this many bytes, which is more than any header has."""


def beside(path: Path, patterns: Mapping[str, bytes]) -> Iterator[Path]:
    """Yields the files beside an image that have one of these names, and hold its pattern."""
    for template, pattern in patterns.items():
        start, dot, ending = template.partition(".")
        for spelling in (ending, ending.upper()):
            found = path.parent / (start.format(name=path.name, stem=path.stem) + dot + spelling)
            if found.is_file():
                with found.open("rb") as file:
                    if re.search(pattern, file.read(_MOST_SEARCHED)):
                        yield found


def world_files(path: Path) -> Iterator[Path]:
    """Yields an image's world files, which GDAL seeks by its suffix, as `.pgw` for `.png`."""
    suffix = path.suffix.lower().removeprefix(".")
    endings = [f"{suffix[0]}{suffix[-1]}w", f"{suffix}w", "wld"] if suffix else ["wld"]
    return beside(path, {f"{{stem}}.{ending}": b"" for ending in endings if ending.isalnum()})


def sidecars_of(path: Path) -> list[Path]:
    """Returns the files beside an image that say what its pixels mean, apart from a header."""
    return [*beside(path, SIDECARS), *world_files(path)]


def format_by_header(path: Path) -> str | None:
    """Returns the format whose header lies beside a file, if there is one."""
    return next((kind for kind, names in HEADERS.items() if any(beside(path, names))), None)


def side_files(path: Path) -> list[Path]:
    """Returns the headers and other files that are read with an image."""
    return [file for names in HEADERS.values() for file in beside(path, names)] + sidecars_of(path)


def data_file(path: Path) -> Path:
    """Returns the data file that a header describes, or any other path as it is."""
    endings = ("", ".img", ".dat", ".bin", ".raw", ".bsq", ".bil", ".bip", ".slc")
    files = [path.parent / f"{path.stem}{ending}" for ending in endings]
    described = [file for file in files if file.is_file() and path in side_files(file)]
    return described[0] if len(described) == 1 else path

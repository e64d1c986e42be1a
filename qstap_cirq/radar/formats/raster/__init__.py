"""Image files, and the one rule that chooses their reader.

Pillow reads a file that is nothing but its pixels. Any other needs rasterio: one with a header or
another sidecar, with GeoTIFF's tags, or with words that Pillow would change. The rule looks only at
the files, so no result depends on what is installed.
"""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from typing import BinaryIO

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import require_rasterio
from qstap_cirq.radar.formats.grids import check_one_grid
from qstap_cirq.radar.formats.raster.page import Page
from qstap_cirq.radar.formats.raster.sidecars import HEADERS, sidecars_of

KINDS = ("PNG", "BMP", "TIFF", *HEADERS)


def _pages(path: Path, kind: str, file: BinaryIO) -> list[Page]:
    """Returns the pages of a file, from the reader that it needs."""
    from qstap_cirq.radar.formats.raster.with_pillow import BeyondPillow, pillow_pages

    pages, description = [], f"in the {kind} format"
    if kind not in HEADERS:
        try:
            pages = pillow_pages(file, kind)
            if not (sidecars := sidecars_of(path)):
                return pages
            description = f"described by {sidecars[0].name}"
        except BeyondPillow as reason:
            description = str(reason)
    require_rasterio(f"{path} is {description}")
    from qstap_cirq.radar.formats.raster.with_rasterio import rasterio_pages

    with suppress(OSError) if pages else nullcontext():
        if len(found := rasterio_pages(path, kind)) >= len(pages):
            return found
    raise QstapError(  # it is an animated PNG, or a BMP of a late version
        f"{path} is {description}, so GDAL must read it, and cannot read it all; save it as a TIFF"
    )


@contextmanager
def open_pages(path: Path, kind: str) -> Iterator[list[Page]]:
    """Yields the pages of a file of one of the `KINDS`. The caller must limit their size."""
    with warnings.catch_warnings(), path.open("rb") as file:
        warnings.filterwarnings("ignore", module="PIL|rasterio")
        pages = _pages(path, kind, file)
        if len({(page.shape, page.is_alpha) for page in pages}) > 1:
            raise QstapError(f"{path} has pages of different sizes or types; save each on its own")
        names = [f"page {number} of {path}" for number in range(1, len(pages) + 1)]
        check_one_grid(names, [page.grid for page in pages])
        yield pages

"""The text and the picture that `qstap detect` shows."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.axes import LABELS, Axes, locate, place
from qstap_cirq.radar.detector import Detection
from qstap_cirq.radar.scene import Scene, missing_text
from qstap_cirq.report.figures import new_figure, save_figure
from qstap_cirq.report.maps import decibels, draw_map

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LISTED = 20
"""A table of this many detections fits on a terminal's screen."""


def _table(h: NDArray, pixels: NDArray, axes: Axes) -> list[str]:
    """Returns the lines of a table of some pixels, with their h and their coordinates."""
    lines = [f"{'pixel':>10}  {'h':>10}" + "".join(f"  {LABELS[name]:>11}" for name in axes)]
    for pixel in pixels:
        where = "".join(f"  {value:>11}" for value in locate(axes, pixel).values())
        lines.append(f"{pixel:>10}  {h[pixel]:>10.5g}{where}")
    return lines


def _strongest(found: Detection, axes: Axes) -> list[str]:
    """Returns the lines that list the strongest detections, and the strongest other pixel."""
    h, count = found.statistic, len(found.detections)
    if not count:
        heading, largest = _table(h, np.array([h.argmax()]), axes)
        return [f"{heading}  (the largest)", largest]
    strongest = found.detections[np.argsort(-h[found.detections])]
    lines = _table(h, strongest[:_MOST_LISTED], axes)
    if count > _MOST_LISTED:
        lines.append(f"and {count - _MOST_LISTED:,} more; --format json lists them all")
    if highest := h.max(where=h <= found.threshold, initial=0):
        where = place(axes, int((h == highest).argmax()))
        lines.append(f"strongest below the threshold: h {highest:.5g} at {where}")
    return lines


def format_detection(found: Detection, scene: Scene | None = None) -> str:
    """Returns the whole summary of a detection. `scene` is by default the one it was made on."""
    scene = scene or found._scene
    inverse = (
        "restricted inverse" if found.loading is None else f"diagonal loading {found.loading:.8g}"
    )
    rate = "" if found.pfa is None else f" (pfa {found.pfa:.2g})"
    gain = "" if found.suppression_db is None else f"suppression {found.suppression_db:.2f} dB; "
    median = np.median(found.statistic[~scene.missing], overwrite_input=True)
    lines = [
        f"{scene.pixels:,} pixels, {inverse}, threshold {found.threshold:.5g}{rate}",
        missing_text(scene),
        f"{gain}median h {median:.5g}; detections: {len(found.detections):,}",
        *_strongest(found, scene.axes),
    ]
    if found.sample is not None:
        lines.append(f"the filter was fitted to {found.sample:,} of {scene.pixels:,} rows")
    return "".join(f"{line}\n" for line in lines if line)


def plot_detection(
    scene: Scene, found: Detection, path: PathLike | None = None, *, channels: int | None = None
) -> "Figure":
    """Returns a figure of the map before and after filtering, and of G's eigenvalues.

    The maps are drawn on the scene's axes, or as angle-Doppler images of `channels` angle bins.
    With neither they run along the pixel index. Missing pixels are grey.
    """
    if channels is not None and (channels < 1 or scene.pixels % channels):
        raise QstapError(f"{channels} channels do not divide the scene's {scene.pixels} pixels")
    axes = {"doppler": scene.pixels // channels, "angle": channels} if channels else scene.axes
    figure = new_figure(figsize=(12, 3.6))
    before, after, spectrum = figure.subplots(1, 3)
    power = abs(scene.sigma.astype(complex)) ** 2
    draw_map(before, axes, decibels(power), "power (dB)", found.detections, scene.missing)
    draw_map(after, axes, decibels(found.statistic), "h (dB)", found.detections, scene.missing)
    before.set_title("before filtering")
    after.set_title("after filtering")
    level = {"color": "black", "linestyle": "--"}
    if not axes:
        after.axhline(10 * np.log10(found.threshold), label="threshold", **level)
        after.legend()
    ranks = np.arange(1, len(found.eigenvalues) + 1)
    spectrum.plot(ranks, decibels(found.eigenvalues), ".", color="0.3")
    spectrum.set(title="eigenvalues of G", xlabel="rank", ylabel="eigenvalue (dB)")
    spectrum.locator_params("x", integer=True)
    if found.loading is not None:
        spectrum.axhline(10 * np.log10(found.loading), label="diagonal loading", **level)
        spectrum.legend()
    if path is not None:
        save_figure(figure, path)
    return figure

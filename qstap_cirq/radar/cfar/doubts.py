"""Checks of a threshold against the scene's own h. Each returns a warning's text, or nothing."""

from collections.abc import Callable, Iterable

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.radar.checks import BLOCK_ENTRIES

PixelNamer = Callable[[int], str]
"""Returns a pixel's index and coordinates as text."""

REAL_VALUED = (
    "the data is real, as amplitude and power images and their logarithms are, so the false-alarm "
    "rate of --pfa and of the default threshold does not hold; --top N takes the N strongest pixels"
)
"""The threshold takes h to be exponential, as for complex data. Real data has a longer tail."""

_DISAGREEMENT = 3
"""The false-alarm rate is tested to within this factor, so only a larger one is reported."""

_MOST_TARGET_PIXELS = 32
"""A few targets and their sidelobes may fill this many pixels, or an eighth of a small scene."""

_MOST_LISTED = 5
"""A warning lists this many pixels at most."""

_ENOUGH_TO_COMPARE = 6
"""With fewer maps or pixels than this, levels differ by `_DISAGREEMENT` too often by chance."""


def _listed(pixels: Iterable[int], h: Iterable[float], name: PixelNamer) -> str:
    """Returns the strongest few of some pixels as text, each with its h."""
    strongest = sorted(zip(h, pixels, strict=True), key=lambda pair: -pair[0])[:_MOST_LISTED]
    return ", ".join(f"pixel {name(pixel)} with h = {value:.4g}" for value, pixel in strongest)


def too_many_detections(h: NDArray, threshold: float, pfa: float) -> list[str]:
    """Returns a warning if more pixels pass than false alarms and a few targets explain."""
    starts = range(0, len(h), BLOCK_ENTRIES)
    above = sum(np.count_nonzero(h[at : at + BLOCK_ENTRIES] > threshold) for at in starts)
    expected = pfa * len(h)
    if above <= min(_MOST_TARGET_PIXELS, 4 + len(h) / 8) + _DISAGREEMENT * expected:
        return []
    return [
        f"{above:,} pixels exceed the threshold, where {expected:.2g} false alarms are expected; "
        "unless they are targets or their sidelobes, Sigma holds clutter that the training "
        "vectors lack"
    ]


def nothing_passes(
    rows: NDArray, h: NDArray, unraised: float, threshold: float, name: PixelNamer
) -> list[str]:
    """Returns a warning if clutter has raised the threshold, and no pixel exceeds it.

    Args:
        rows: Some pixels, among which are the strongest.
        h: Sigma's h at those pixels.
        unraised: The threshold that Gaussian interference of the same level would get.
        threshold: The threshold in use.
        name: Gives a pixel's name.
    """
    if threshold <= unraised or h.max() > threshold:
        return []
    factor = threshold / unraised
    return [
        f"no pixel passes the threshold, which clutter has raised by a factor of {factor:.3g} "
        f"({10 * np.log10(factor):.1f} dB), from {unraised:.4g} to {threshold:.4g}. The strongest "
        f"are {_listed(rows, h, name)}. --top N takes the N strongest"
    ]


def masked_targets(
    rows: NDArray,
    h: NDArray,
    maps: NDArray,
    unraised: float,
    threshold: float,
    pfa: float,
    name: PixelNamer,
) -> list[str]:
    """Returns a warning if a pixel stands out from its own background but does not pass.

    Args:
        rows: Some pixels.
        h: Sigma's h at those pixels.
        maps: The held-out maps at those pixels, each divided by its level.
        unraised: The threshold that Gaussian interference of the same level would get.
        threshold: The threshold in use.
        pfa: The false-alarm rate for each pixel.
        name: Gives a pixel's name.
    """
    if not len(maps):
        return []
    rarity = np.log(1 / pfa)
    cfar_loss = np.expm1(rarity / len(maps)) * len(maps) / rarity  # for a mean of few maps
    own_threshold = 2 * unraised * cfar_loss * np.maximum(1, maps.mean(axis=0))
    missed = (h > own_threshold) & (h <= threshold)
    if not missed.any():
        return []
    count = np.count_nonzero(missed)
    more = f" and {count - _MOST_LISTED:,} more" if count > _MOST_LISTED else ""
    subject = "it" if count == 1 else "each"
    return [
        f"{_listed(rows[missed], h[missed], name)}{more}: {subject} may be a weak target, since it "
        "stands out from its own background; clutter in other pixels raises the threshold from "
        f"{unraised:.4g} to {threshold:.4g}"
    ]


def detected_ghosts(pixels: NDArray, name: PixelNamer) -> list[str]:
    """Returns a warning if there are ghosts that pass because a weaker detection must pass too."""
    if not len(pixels):
        return []
    return [
        f"{len(pixels):,} of the detections, the first at pixel {name(pixels.min())}, may be "
        "ghosts: a training vector has a stronger object there, and without that vector they vanish"
    ]


def unlike_training(level: float, training_levels: NDArray, cells: float) -> list[str]:
    """Returns a warning if Sigma's level of h is far outside those of the held-out maps."""
    if min(len(training_levels), cells) < _ENOUGH_TO_COMPARE:
        return []
    low, usual, high = np.quantile(training_levels, [0.1, 0.5, 0.9])
    if low / _DISAGREEMENT < level < high * _DISAGREEMENT:
        return []
    return [
        f"Sigma's level of h is {level / usual:.3g} times that of the training vectors, so they "
        "are unlike it; the threshold follows Sigma's own level"
    ]

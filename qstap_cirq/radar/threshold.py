"""Chooses the threshold, for a false-alarm rate or for a number of detections."""

from dataclasses import dataclass
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq.errors import QstapError
from qstap_cirq.radar.cfar import doubts
from qstap_cirq.radar.cfar.level import Level, TrainingLevel, censored_mean
from qstap_cirq.radar.cfar.peaks import CleanStep, clean
from qstap_cirq.radar.cfar.restricted import restricted_threshold
from qstap_cirq.radar.cfar.tail import objects, tail_factor
from qstap_cirq.radar.checks import BLOCK_ENTRIES
from qstap_cirq.radar.inversion import Spectrum
from qstap_cirq.radar.noise import live_dimensions
from qstap_cirq.radar.resampling import held_out, reference_rows
from qstap_cirq.radar.scene import Scene

_NO_NOISE = 1e-20
"""An h below this share of the largest is rounding error: 1e-10 in amplitude."""

_TIE = 1e-12
"""Two values of h that differ by less than this share are equal but for rounding."""

_BRIGHTEST = 256
"""This many of the brightest pixels join a large scene's sample, so that it has the peaks."""

_CLEAR_PEAK = 0.01
"""A peak is taken for a target, and out of the level, if a map would have it this seldom."""


def _brightest(h: NDArray) -> NDArray:
    """Returns the pixels with the largest h, found a block at a time."""
    best = np.empty(0, int)
    for start in range(0, len(h), BLOCK_ENTRIES):
        bar = h[best[0]] if len(best) == _BRIGHTEST else -1
        best = np.append(best, start + np.flatnonzero(h[start : start + BLOCK_ENTRIES] > bar))
        if len(best) >= _BRIGHTEST:
            best = best[np.argpartition(h[best], -_BRIGHTEST)[-_BRIGHTEST:]]
    return best


def _clean_steps(
    scene: Scene, spectrum: Spectrum, loading: float | None, rows: NDArray
) -> tuple[list[CleanStep], float, NDArray]:
    """Returns CLEAN's steps on Sigma, its number of independent pixels, and the diagonal of G^-1.

    Dead dimensions hold neither noise nor any part of a target, so they are given no gain.
    """
    live = live_dimensions(scene, spectrum)
    values, vectors = spectrum.eigenvalues, spectrum.eigenvectors(rows)
    has_outside = bool(loading) and len(values) < scene.pixels
    unit = (loading or 0) + (0 if has_outside else values[-1])  # so that the greatest gain is 1
    gains, outside = unit / (values + (loading or 0)), float(has_outside)
    diagonal = outside + abs(vectors) ** 2 @ (gains - outside)
    if has_outside:
        diagonal = np.maximum(diagonal, gains[0])
    gains[live:] = 0
    beyond = max(0, live - len(values)) if loading else 0
    outside = 1.0 if beyond else 0.0
    filtered = outside * scene.sigma[rows] + vectors @ ((gains - outside) * spectrum.overlaps[:, 0])
    cells = (beyond + np.sum(gains**2)) ** 2 / (beyond + np.sum(gains**4))
    stages = clean(filtered / np.sqrt(unit), diagonal, vectors, gains, outside)
    return list(islice(stages, max(1, int(cells / 3)))), float(cells), diagonal


@dataclass(frozen=True)
class _Maps:
    """The maps that a threshold is learnt from, on the same rows. Dead pixels are left out.

    Attributes:
        rows: A random sample of the pixels, and then the brightest of the others.
        unbiased: Where that sample is among the rows.
        h: Sigma's map.
        levels: The level of each held-out map.
        normalised: Those maps, each over its level, indexed [training vector, row].
        sigma_without: Sigma's map without each of those vectors, over its own level.
    """

    rows: NDArray
    unbiased: slice
    h: NDArray
    levels: NDArray
    normalised: NDArray
    sigma_without: NDArray

    @classmethod
    def of(
        cls, scene: Scene, spectrum: Spectrum, loading: float | None, h: NDArray, floor: float
    ) -> "_Maps | None":
        """Returns the maps, or None if h is under `floor` in most of the pixels that W reaches."""
        sampled = reference_rows(scene)
        rows = np.append(sampled, np.setdiff1d(_brightest(h), sampled))
        vectors, sigma = held_out(scene, spectrum, loading, rows)
        is_live = h[rows] > floor
        if 2 * is_live.sum() <= np.count_nonzero(is_live | (vectors > floor).any(axis=0)):
            return None
        unbiased = slice(max(1, int(is_live[: len(sampled)].sum())))
        rows, vectors, sigma = rows[is_live], vectors[:, is_live], sigma[:, is_live]
        levels = censored_mean(vectors[:, unbiased])
        sigma /= np.maximum(censored_mean(sigma[:, unbiased]), floor)[:, None]
        noisy = levels > floor
        normalised = vectors[noisy] / levels[noisy, None]
        return cls(rows, unbiased, h[rows], levels[noisy], normalised, sigma[noisy])

    @property
    def level(self) -> float:
        """The level of Sigma's map with its peaks left in."""
        return float(censored_mean(self.h[self.unbiased]))

    def ghosts(self, threshold: float) -> NDArray:
        """Returns a mask of the rows where only an object in a training vector makes h high."""
        if not len(self.normalised):
            return np.zeros(len(self.h), bool)
        brighter_object = objects(self.normalised) & (self.normalised > self.h / self.level)
        vanishes = self.sigma_without < threshold / self.level
        return (brighter_object & vanishes).any(axis=0)


def _above_artefacts(threshold: float, h: NDArray, genuine: NDArray) -> float:
    """Returns the threshold, raised over sidelobes and ghosts if no other detection is lost."""
    weakest = h[genuine & (h > threshold)].min(initial=np.inf)
    artefact = h[~genuine & (h < weakest)].max(initial=0)
    if artefact <= threshold:
        return threshold
    return float(min(2 * artefact, np.sqrt(artefact) * np.sqrt(weakest)))


class Threshold(NamedTuple):
    """A threshold, and a warning for each way in which the scene's own h disagrees with it."""

    value: float
    doubts: list[str]


def _noiseless(h: NDArray, floor: float) -> Threshold:
    """Returns a threshold that passes all but rounding error, for a scene with no noise."""
    return Threshold(float(h[h > floor].min(initial=2) / 2), [])


def _false_alarm_doubts(scene: Scene, h: NDArray, threshold: float, pfa: float) -> list[str]:
    """Returns a warning if the data is real, or else if more pixels pass than `pfa` explains."""
    rows = reference_rows(scene)
    if scene.sigma[rows].imag.any() or scene.w[rows].imag.any():
        return doubts.too_many_detections(h, threshold, pfa)
    return [doubts.REAL_VALUED]


def threshold_for_top(h: NDArray, top: int) -> Threshold:
    """Returns the threshold halfway, in amplitude, between the `top`-th largest h and the next."""
    if top > (count := np.count_nonzero(h)):
        raise QstapError(f"top is {top}, but only {count:,} pixels have an h above 0")
    last = np.partition(h, -top)[-top]
    is_below = h < last * (1 - _TIE)
    threshold = float(((np.sqrt(last) + np.sqrt(h.max(where=is_below, initial=0))) / 2) ** 2)
    passed = len(h) - np.count_nonzero(is_below)
    if passed == top:
        return Threshold(threshold, [])
    return Threshold(
        threshold, [f"some pixels tie at h = {last:.4g}, so {passed:,} pass, not {top}"]
    )


def threshold_for(
    scene: Scene,
    spectrum: Spectrum,
    loading: float | None,
    statistic: NDArray,
    pfa: float,
    name: doubts.PixelNamer,
) -> Threshold:
    """Returns the h that target-free data exceeds with probability `pfa`.

    It is a multiple of the level of Sigma's own map, once its clear peaks are out. The training
    vectors steady that level where the pixels are few, and show how long the tail is.
    """
    floor = _NO_NOISE * statistic.max()
    restricted = None if loading else restricted_threshold(scene, spectrum, statistic, pfa)
    if restricted and restricted > floor:
        return Threshold(restricted, _false_alarm_doubts(scene, statistic, restricted, pfa))

    maps = _Maps.of(scene, spectrum, loading, statistic, floor)
    if maps is None:
        return _noiseless(statistic, floor)

    stages, cells, diagonal = _clean_steps(scene, spectrum, loading, maps.rows)
    if not stages:
        return _noiseless(statistic, floor)
    cells = min(cells, maps.unbiased.stop)
    training = TrainingLevel.of(maps.levels, cells) if len(maps.levels) else None
    unbiased = maps.unbiased
    tail = tail_factor(
        maps.normalised[:, unbiased], maps.h[unbiased], diagonal[unbiased], cells, pfa
    )
    # A long tail's peaks are clutter, whose leakage is part of the level that the tail multiplies.
    least = min(maps.level, float(np.median(maps.levels))) if tail > 1 else floor

    # From the last peak back, so that several equal targets cannot hide one another. The first is
    # left out even if it is not clear, as the cell under test is in any CFAR detector.
    cleaned = maps.h.copy()
    for count, stage in reversed(list(enumerate(stages, 1))):
        rest = stage.rest[unbiased][~np.isnan(stage.rest[unbiased])]
        own = max(float(censored_mean(rest)) if len(rest) else stage.height, least)
        level = Level(own, min(cells - count, len(rest)), training)
        chance = level.false_alarm_rate(max(stage.height, floor) / tail)
        if chance < min(pfa, _CLEAR_PEAK / scene.pixels):
            peaks = [earlier.peak for earlier in stages[:count]]
            cleaned = np.nan_to_num(stage.rest)
            cleaned[peaks] = maps.h[peaks]
            break

    unraised = level.threshold(pfa)
    ghosts = maps.ghosts(tail * unraised)
    cleaned[ghosts] = 0
    threshold = _above_artefacts(tail * unraised, maps.h, cleaned > tail * unraised)
    genuine = np.minimum(maps.h, cleaned)
    return Threshold(
        threshold,
        _false_alarm_doubts(scene, statistic, threshold, pfa)
        + doubts.nothing_passes(maps.rows, maps.h, unraised, threshold, name)
        + doubts.masked_targets(maps.rows, genuine, maps.normalised, unraised, threshold, pfa, name)
        + doubts.detected_ghosts(maps.rows[ghosts & (maps.h > threshold)], name)
        + doubts.unlike_training(own, maps.levels, cells - count),
    )

"""The classical detector, the paper's (2.20) to (2.22)."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from qstap_cirq import __version__
from qstap_cirq._display import Summarised
from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError, QstapWarning, unknown
from qstap_cirq.names import INVERSES
from qstap_cirq.radar.axes import place
from qstap_cirq.radar.checks import BLOCK_ENTRIES, positive, whole
from qstap_cirq.radar.files import as_scene
from qstap_cirq.radar.inversion import Spectrum
from qstap_cirq.radar.noise import default_loading
from qstap_cirq.radar.scene import Scene
from qstap_cirq.radar.suppression import suppression_db, uncancelled_clutter
from qstap_cirq.radar.threshold import threshold_for, threshold_for_top

_FALSE_ALARMS_A_SCENE = 0.01
"""By default, one target-free scene in a hundred has a false alarm."""


@dataclass(frozen=True, eq=False)
class Detection(Summarised):
    """What the classical detector found, and the settings that it used, in the data's own units.

    Attributes:
        statistic: The detection statistic h of each pixel. It is 0 for a missing pixel.
        detections: The pixels whose h exceeds `threshold`, in order.
        inverse: `loaded` or `pseudo`.
        loading: The diagonal loading, or None for the restricted inverse.
        threshold: The value that h must exceed.
        pfa: The false-alarm rate that set the threshold, if one did.
        sample: How many rows the filter was fitted to, or None if it was fitted to all.
        suppression_db: Sigma's power over the power that the filter leaves, in decibels. It is
            None for the restricted inverse, which passes no direction unchanged.
    """

    statistic: NDArray = field(repr=False)
    detections: NDArray
    inverse: str
    loading: float | None
    threshold: float
    pfa: float | None
    sample: int | None
    suppression_db: float | None
    _scene: Scene = field(repr=False)
    _spectrum: Spectrum | None = field(repr=False)

    @cached_property
    def spectrum(self) -> Spectrum:
        """The eigenvalues and eigenvectors of G. Asking for them may take another pass over W."""
        return self._spectrum or Spectrum.of(self._scene)

    @property
    def eigenvalues(self) -> NDArray:
        """The non-zero eigenvalues of G, in descending order."""
        return self.spectrum.eigenvalues

    @cached_property
    def diagonal(self) -> NDArray:
        """The diagonal of the inverse of G. Asking for it takes another pass over W."""
        return np.concatenate([part for _, _, part in self.spectrum.inverse(self.loading)])

    @property
    def record(self) -> dict[str, Any]:
        """The result as plain values, which `qstap detect --format json` prints."""
        scene = self._scene
        arrays = {name: getattr(self, name).tolist() for name in ("statistic", "detections")}
        names = ("inverse", "loading", "threshold", "pfa", "sample", "suppression_db")
        places = [scene.coordinates(int(pixel)) for pixel in self.detections] if scene.axes else []
        return {
            **arrays,
            **{name: getattr(self, name) for name in names},
            "missing_pixels": int(np.count_nonzero(scene.missing)),
            "axes": dict(scene.axes),
            "coordinates": places,
            "version": __version__,
        }


class _Filtered(NamedTuple):
    """Each pixel's h, the energy that the filter leaves, and the rows sampled, if not all."""

    h: NDArray
    residual_energy: float | None
    sample: int | None = None


def _checked_sample(sample: int | str | None, inverse: str) -> int | str | None:
    """Returns None, a number of rows, or `auto`."""
    if sample is None:
        return None
    if inverse == "pseudo":
        raise QstapError("a sampled fit needs the loaded inverse")
    if not isinstance(sample, str):
        return whole("sample", sample, 1)
    if sample != "auto":
        raise QstapError(f"sample must be a number of rows, or auto, not {sample!r}")
    return sample


def _present_pixels(scene: Scene) -> tuple[Scene, Callable[[int], str]]:
    """Returns the scene without its missing pixels, and a function that names one of the rest.

    The defaults are learnt from this smaller scene, so the missing pixels cannot bias them.
    """
    if not scene.missing.any():
        return scene, lambda pixel: place(scene.axes, pixel)
    kept = np.flatnonzero(~scene.missing)
    present = Scene(scene.sigma[kept], scene.w[kept], scene.weights)
    return present, lambda pixel: place(scene.axes, kept[pixel])


def _exact(
    scene: Scene, inverse: str, loading: float | None
) -> tuple[Spectrum, float | None, _Filtered]:
    """Returns G's spectrum, the diagonal loading in use, and the exact filter's output."""
    spectrum = Spectrum.of(scene)
    if inverse == "loaded" and loading is None:
        loading = default_loading(scene, spectrum)
    if loading and not 1e-30 < loading / spectrum.eigenvalues[0] < 1e30:
        raise QstapError(
            f"a diagonal loading of {loading:g} differs by a factor of over 1e30 from G's largest "
            f"eigenvalue, {spectrum.eigenvalues[0]:.3g}"
        )
    if inverse == "pseudo" and len(spectrum.eigenvalues) < scene.pixels:
        message = (
            f"the restricted inverse keeps {len(spectrum.eigenvalues)} of {scene.pixels} "
            "dimensions (K < N), and drops the space where a target lies; prefer loaded"
        )
        warnings.warn(message, QstapWarning, stacklevel=3)
    h, energy = spectrum.filter(loading)
    return spectrum, loading, _Filtered(h[:, 0], energy if loading else None)


def _sampled(
    scene: Scene, loading: float, threshold: float, sample: int | str, seed: int
) -> _Filtered:
    """Returns the output of a filter that is fitted to a sample of the rows."""
    from qstap_cirq.radar.sampled_fit import fit_scene, rows_for

    rows = rows_for(scene, loading, threshold) if isinstance(sample, str) else sample
    if rows <= scene.training < scene.pixels:
        raise QstapError(f"a sample of {rows} rows cannot fit {scene.training} training vectors")
    fit = fit_scene(scene, loading, rows, seed)
    h = fit.statistic(scene)
    if fit.diagonal is None:
        return _Filtered(h, loading * float(h.sum()), fit.rows)
    return _Filtered(h, loading * float(h @ fit.diagonal))


def detect(
    scene: Scene | PathLike,
    *,
    inverse: str = "loaded",
    loading: float | None = None,
    threshold: float | None = None,
    pfa: float | None = None,
    sample: int | str | None = None,
    seed: int = 0,
    top: int | None = None,
) -> Detection:
    """Returns the pixels where `h = |G^-1 Sigma|^2 / G^-1(x, x)` exceeds a threshold.

    No N x N matrix is formed when K < N, and W is read twice, in blocks. Missing pixels take no
    part. A `QstapWarning` says when the filter or the threshold looks unsuited to the scene.

    Args:
        scene: A scene, or the path of its file.
        inverse: `loaded` for `(G + mu)^-1`, or `pseudo` for the paper's inverse, which is
            restricted to the span of W.
        loading: The diagonal loading mu; by default ten times the estimated noise power.
        threshold: The value that h must exceed. Give at most one of this, `pfa` and `top`.
        pfa: The false-alarm rate for each pixel; by default 0.01 over the number of pixels.
        sample: Fit the filter to this many random rows. `auto` takes enough to keep the error in
            every pixel's `sqrt(h / threshold)` under 0.1. Given a number, a diagonal loading and a
            threshold, W is read only once.
        seed: The seed of the sample.
        top: Put the threshold between this many strongest pixels and the rest.

    Returns:
        Each pixel's h, the detections, and the settings that were used.

    Raises:
        QstapError: If the scene cannot be read, or an option is invalid or contradicts another.
    """
    if inverse not in INVERSES:
        raise unknown("inverse", inverse, INVERSES)
    if inverse == "pseudo" and loading is not None:
        raise QstapError(
            "the pseudo inverse takes no diagonal loading; leave it out, or use loaded"
        )
    if threshold is not None and pfa is not None:
        raise QstapError("give a threshold or a pfa, not both")
    if top is not None and (threshold is not None or pfa is not None):
        raise QstapError("top sets the threshold, so give neither a threshold nor a pfa with it")
    top = None if top is None else whole("top", top, 1)
    loading = None if loading is None else positive("the diagonal loading", loading)
    threshold = None if threshold is None else positive("threshold", threshold)
    pfa = None if pfa is None else positive("pfa", pfa, below=1)
    sample, seed = _checked_sample(sample, inverse), whole("seed", seed)
    scene = as_scene(scene)
    present, name_pixel = _present_pixels(scene)

    spectrum = None
    doubts: list[str] = []
    if sample is None or loading is None or threshold is None:
        spectrum, loading, filtered = _exact(present, inverse, loading)
        if top is not None:
            threshold, doubts = threshold_for_top(filtered.h, top)
        elif threshold is None:
            pfa = pfa or _FALSE_ALARMS_A_SCENE / present.pixels
            threshold, doubts = threshold_for(
                present, spectrum, loading, filtered.h, pfa, name_pixel
            )
    if sample is not None and loading is not None:
        filtered = _sampled(present, loading, threshold, sample, seed)
        if top is not None:
            threshold, doubts = threshold_for_top(filtered.h, top)

    h, suppression = filtered.h, None
    if present is not scene:
        h, spectrum = np.zeros(scene.pixels), None
        h[~scene.missing] = filtered.h
    if filtered.residual_energy is not None:
        suppression = suppression_db(scene, filtered.residual_energy)
        doubts = uncancelled_clutter(scene, suppression) + doubts
    for doubt in doubts:
        warnings.warn(doubt, QstapWarning, stacklevel=2)
    starts = range(0, len(h), BLOCK_ENTRIES)
    found = np.concatenate(
        [at + np.flatnonzero(h[at : at + BLOCK_ENTRIES] > threshold) for at in starts]
    )
    return Detection(
        h, found, inverse, loading, threshold, pfa, filtered.sample, suppression, scene, spectrum
    )

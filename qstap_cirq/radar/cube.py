"""Makes a scene from a data cube, by the paper's compression (2.8) and regions (2.17-2.19)."""

import os
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qstap_cirq._output import PathLike
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.checks import check_values, numeric, positive, warn, whole
from qstap_cirq.radar.cube_layout import AXES, Layout, arranged
from qstap_cirq.radar.files import sole_array
from qstap_cirq.radar.formats.lookup import Contents
from qstap_cirq.radar.formats.samples import is_real, with_signs
from qstap_cirq.radar.scene import Scene

_GUARD = 2
"""By default this many cells on each side, which hold a target's main lobe, are not trained on."""

_WEAK_CHANNEL = 1e-2
"""A channel 20 dB or more below the median one is taken to be faulty."""

_MOST_COMPARED = 2**22
"""A larger cube is not tried in the other order, since its two FFTs would be slow."""

_SHARPER = 1.5
"""The other order is suggested if it sharpens the echoes by this factor, which noise does not."""


def chirp(times: NDArray, seconds: float, bandwidth: float) -> NDArray:
    """Returns the baseband pulse, which starts at time 0. A negative bandwidth sweeps down."""
    inside = (times >= 0) & (times < seconds)
    return inside * np.exp(1j * np.pi * bandwidth / seconds * (times - seconds / 2) ** 2)


def training_cells(cells: int, cell: int, guard: int, training: int | None) -> NDArray:
    """Returns the nearest cells beyond the guard cells, in order of range."""
    if whole("the cell under test", cell) >= cells:
        raise QstapError(
            f"cell {cell} is outside the cube's {cells} range cells, 0 to {cells - 1}; "
            "if range is another of its axes, name them with --axes"
        )
    distance = abs(np.arange(cells) - cell)
    free = np.flatnonzero(distance > whole("guard", guard))
    count = len(free) if training is None else whole("training", training, 1)
    if not 1 <= count <= len(free):
        raise QstapError(
            f"{len(free)} cells lie beyond the guard cells, too few for K = {max(count, 1)}"
        )
    return np.sort(free[np.argsort(distance[free], kind="stable")[:count]])


def _read(
    cube: ArrayLike | PathLike, variable: str | None, dtype: str | None, layout: Layout
) -> NDArray:
    """Returns one frame of a cube or of its file, as pulses x range x channels."""
    dimensions: tuple[str, ...] = ()
    if isinstance(cube, str | os.PathLike):
        contents = Contents(cube, dtype)
        found = sole_array(contents, variable, "cube", "--var")
        source, array = str(cube), found.array
        stored = contents.variables[found.names[0]]
        dimensions = stored.dimensions if stored.shape == array.shape else ()
    elif dtype is not None:
        raise QstapError("dtype is for a file of raw binary, not for an array")
    else:
        source, array = "the cube", numeric("the cube", cube)
    arrange = partial(arranged, numeric(source, array), is_raw=bool(dtype), dimensions=dimensions)
    data = arrange(layout)
    check_values("the cube", data)
    if layout.shape is not None and data.size <= _MOST_COMPARED:
        _check_order(data, arrange, layout)
    return with_signs(source, data)[0]


def _focus(data: NDArray) -> float:
    """Returns how far the power gathers in a few bins: its kurtosis, which is 2 for noise."""
    values = data.astype(complex) / abs(data.astype(complex)).max()
    power = abs(np.fft.fft2(values - values.mean(), axes=(0, 2))) ** 2
    return float(np.mean(power**2) / (np.mean(power) ** 2 or 1))


def _check_order(data: NDArray, arrange: Callable[[Layout], NDArray], layout: Layout) -> None:
    """Warns if the cube is sharper in the other order. The wrong order scatters every echo."""
    other = replace(layout, order="F" if layout.order == "C" else "C")
    is_sharper = False
    with warnings.catch_warnings(), suppress(QstapError):
        warnings.simplefilter("ignore")
        is_sharper = _focus(arrange(other)) > _SHARPER * _focus(data)
    if is_sharper:
        warn(
            f"the cube is unflattened in {layout.order} order, but its echoes are sharper in "
            f"{other.order} order; try --order {other.order} (F is MATLAB's, and C is NumPy's)"
        )


def _matched_filter(
    seconds: float | None, bandwidth: float | None, rate: float | None, samples: int
) -> NDArray:
    """Returns the chirp's matched filter, of unit energy. With no chirp it is the identity."""
    if (seconds, bandwidth, rate) == (None, None, None):
        return np.ones(1)
    if seconds is None or bandwidth is None or rate is None:
        raise QstapError("a chirp needs all of --chirp-seconds, --bandwidth and --sample-rate")
    seconds, rate = positive("chirp_seconds", seconds), positive("sample_rate", rate)
    positive("the size of the bandwidth", abs(bandwidth), below=rate * (1 + 1e-9))
    if not 0.5 < seconds * rate < samples + 0.5:
        raise QstapError(f"the chirp is {seconds * rate:.4g} samples long, and the cube {samples}")
    pulse = chirp((np.arange(round(seconds * rate)) + 0.5) / rate, seconds, bandwidth)
    return pulse.conj() / np.linalg.norm(pulse)


def _range_fft(data: NDArray) -> NDArray:
    """Returns the FFT along range. Of real samples, its mirrored upper half is left out."""
    if is_real(data):
        return np.fft.rfft(data.astype(float), axis=1, norm="ortho")
    return np.fft.fft(data.astype(complex), axis=1, norm="ortho")


def _looks_dechirped(data: NDArray) -> bool:
    """Returns whether echoes stand out as tones along the range axis, and not as single cells.

    A few pulses and channels are enough to tell. The limits are empirical, and only warn.
    """
    some = data[:16, :, :8].astype(complex)
    if some.shape[1] < 16 or some[:, 0].size < 8:
        return False

    def prominence(values: NDArray) -> float:
        profile = np.mean(abs(values) ** 2, axis=(0, 2))
        return profile.max() / max(np.quantile(profile, 0.9), 1e-12 * profile.max(), 1e-300)

    tones = np.fft.fft(some, axis=1)[:, 1:]  # an offset is no echo
    return prominence(tones) > max(2.5, 2 * prominence(some))


def _moving_part(data: NDArray) -> NDArray:
    """Returns the cube less its mean over pulses."""
    if (data == data[0]).all():
        raise QstapError("--remove-still leaves nothing, since no two of the cube's pulses differ")
    return data - data.mean(axis=0, dtype=complex)


def _cell_scene(
    data: NDArray, matched: NDArray, cell: int, guard: int, training: int | None
) -> Scene:
    """Returns the angle-Doppler image of one range cell, trained on those of other cells."""

    def image(at: int) -> NDArray:
        echo = data[:, at : at + len(matched)].astype(complex)
        return np.fft.fft2(np.einsum("prc,r->pc", echo, matched), norm="ortho").ravel()

    others = training_cells(data.shape[1] - len(matched) + 1, cell, guard, training)
    bins = {"doppler": data.shape[0], "angle": data.shape[2]}
    return Scene(image(cell), np.column_stack([image(at) for at in others]), axes=bins)


def _live_channels(data: NDArray) -> NDArray:
    """Returns the channels that are not dead, stuck or far weaker than the usual one."""
    power = np.var(data, axis=(0, 1))
    usual = np.median(power[power >= 1e-12 * power.max()])
    return np.flatnonzero(power > _WEAK_CHANNEL * usual)


def _beam_scene(data: NDArray, matched: NDArray, beam: int) -> Scene:
    """Returns the range-Doppler image of one beam, trained on those of the other beams."""
    pulses, samples, channels = data.shape
    if channels < 2:
        raise QstapError("--beam trains on the other beams, so it needs at least 2 channels")
    if whole("beam", beam, -(channels // 2)) >= channels:
        raise QstapError(f"beam {beam} is outside the cube's {channels} beams, 0 to {channels - 1}")
    cells, compressed = samples - len(matched) + 1, data.astype(complex)
    if len(matched) > 1:  # a circular convolution wraps only the cells that the chirp does not fit
        spectrum = np.fft.fft(compressed, axis=1) * np.fft.fft(matched[::-1], samples)[:, None]
        compressed = np.fft.ifft(spectrum, axis=1)[:, -cells:]
    live = _live_channels(compressed)
    if 2 <= len(live) < channels:  # with a gap in the array, the other beams would hold the target
        dead = ", ".join(map(str, np.setdiff1d(np.arange(channels), live)))
        warn(f"the beams are formed without the dead or very weak channels: {dead}")
        steering = np.exp(-2j * np.pi * beam * live / channels)
        compressed, beam = compressed[:, :, live] * steering, 0
    beams = np.fft.fft2(compressed, axes=(0, 2), norm="ortho").reshape(pulses * cells, -1)
    others = np.delete(beams, beam, axis=1)
    return Scene(beams[:, beam].copy(), others, axes={"doppler": pulses, "range": cells})


def scene_from_cube(
    cube: ArrayLike | PathLike,
    *,
    cell: int | None = None,
    guard: int = _GUARD,
    training: int | None = None,
    variable: str | None = None,
    shape: Sequence[int] | None = None,
    order: str = "C",
    axes: Sequence[str] = AXES,
    chirp_seconds: float | None = None,
    bandwidth: float | None = None,
    sample_rate: float | None = None,
    beam: int | None = None,
    range_fft: bool = False,
    frame: int | None = None,
    dtype: str | None = None,
    iq_order: str | None = None,
    remove_still: bool = False,
) -> Scene:
    """Returns the scene that is cut from a cube at one range `cell`, or along one `beam`.

    At a cell, pixel = channels x Doppler bin + angle bin, and other cells are trained on. Along a
    beam, pixel = cells x Doppler bin + range cell, and the other beams are trained on.

    Args:
        cube: An array, or a file that holds one.
        cell: The range cell under test, from 0, counted after pulse compression.
        guard: Cells on each side of it that are not used for training.
        training: How many of the nearest other cells to train on; by default all.
        variable: The cube's name in the file, if that holds several arrays.
        shape: The cube's sizes, if it is stored flat or as a matrix.
        order: How it was flattened: `C` if the last axis varies fastest, `F` as in MATLAB.
        axes: The order of its axes, among which may be `frames`. By default it is the order that
            the file names, or else pulses, range, channels.
        chirp_seconds: The length of the chirp to compress by. Without it, `bandwidth` and
            `sample_rate`, the cube is taken to be compressed already.
        bandwidth: The chirp's sweep in hertz, which is negative for a down-chirp.
        sample_rate: The cube's samples a second along range.
        beam: The angle bin under test, at every range.
        range_fft: Compress by an FFT along range, as dechirped (FMCW) data needs.
        frame: Which cube to take, from 0, where a fourth axis counts them.
        dtype: The type of the words in a file of raw binary, such as `int16` or `float32be`.
        iq_order: How real values pair up: `iq`, `qi`, `iiqq`, `planar` or `none`.
        remove_still: Subtract the mean over pulses, which removes whatever does not move. Doppler
            bin 0 is then empty, so its pixels are marked as missing.

    Returns:
        A scene whose axes are Doppler and angle for a cell, or Doppler and range for a beam.

    Raises:
        QstapError: If the cube cannot be read or arranged, or an option does not fit it.
    """
    if (cell is None) == (beam is None):
        raise QstapError("name either the range cell under test with --cell, or a beam with --beam")
    if beam is not None and (training is not None or guard != _GUARD):
        raise QstapError("--beam trains on all the other beams; leave out --guard and --training")
    pulse = (chirp_seconds, bandwidth, sample_rate)
    has_chirp = pulse != (None, None, None)
    if range_fft and has_chirp:
        raise QstapError(
            "--range-fft compresses dechirped data, which needs no chirp; give one of them"
        )
    layout = Layout.checked(shape, order, None if axes is AXES else axes, frame, iq_order)
    data = _read(cube, variable, dtype, layout)
    if range_fft:
        data = _range_fft(data)
    elif is_real(data) and layout.iq_order is None:
        warn(
            "the cube is real, so each target has a mirror image; if its Q is stored apart, "
            "give --var I,Q or --iq-order, and if it has none, --iq-order none"
        )
    if not range_fft and not has_chirp and _looks_dechirped(data):
        warn(
            "the cube's echoes are tones along its range axis; if it is dechirped, add --range-fft"
        )
    matched = _matched_filter(*pulse, data.shape[1])
    if remove_still:
        data = _moving_part(data)
    if cell is not None:
        scene = _cell_scene(data, matched, cell, guard, training)
    else:
        assert beam is not None
        scene = _beam_scene(data, matched, beam)
    if remove_still:
        return replace(scene, missing=np.arange(scene.pixels) < scene.shape[1])
    return scene

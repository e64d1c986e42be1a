"""Reads scenes from files, and writes them."""

import itertools
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from qstap_cirq._output import PathLike, check_writable, whole_file
from qstap_cirq.errors import QstapError
from qstap_cirq.radar.axes import LABELS, checked_axes, locate
from qstap_cirq.radar.checks import numeric, warn
from qstap_cirq.radar.formats.grids import Grid, aligning_turns, check_one_grid
from qstap_cirq.radar.formats.hdf5 import write_hdf5
from qstap_cirq.radar.formats.lookup import Contents, Found
from qstap_cirq.radar.formats.matlab import write_matlab
from qstap_cirq.radar.formats.names import piece_of
from qstap_cirq.radar.formats.npz import write_npz
from qstap_cirq.radar.formats.samples import from_iq, is_real, may_be_iq, with_signs
from qstap_cirq.radar.formats.spreadsheet import write_csv
from qstap_cirq.radar.scene import Scene, check_stack_axis, training_matrix

_WRITERS = {".npz": write_npz, ".mat": write_matlab, ".h5": write_hdf5, ".hdf5": write_hdf5}
_SAVED = (*_WRITERS, ".csv")


def _required(contents: Contents, chosen: str | None, usual: str, option: str) -> Found:
    """Returns the array of the name that the user chose, or else of the usual name."""
    found = contents.find(chosen or usual, option, is_chosen=bool(chosen))
    if found is None:
        raise contents.error(f"has no {chosen or usual}", f"Name the variable with {option}.")
    return found


def sole_array(contents: Contents, chosen: str | None, usual: str, option: str) -> Found:
    """Returns the one array that is wanted from a file. It needs no name if it is the only one."""
    found = None if chosen else contents.only(option)
    found = found or _required(contents, chosen, usual, option)
    contents.warn_of_left_overs(found, option)
    return found


def _lone_matrix(contents: Contents) -> tuple[Found, Found] | None:
    """Returns Sigma and W from a file that holds one matrix, and calls it neither."""
    path = contents.path
    names = [
        name
        for name in contents.variables
        if name != Path(path).stem or len(contents.variables) > 1
    ]
    steps = {step for name in names for step in (name, name.rpartition(".")[2])}
    if any(piece_of(stem, step) for step in steps for stem in ("sigma", "w")):
        return None
    if (found := contents.only("--sigma-var")) is None:
        return None
    table = (
        from_iq(found.array) if found.array.ndim == 3 and may_be_iq(found.array) else found.array
    )
    if table.ndim != 2 or min(table.shape) < 2:
        advice = (
            "If it is sigma, give W with --w-file. If it is a cube or a stack of images, cut it "
            "with qstap scene."
        )
        raise contents.error("is not a whole scene", advice)
    rows, columns = table.shape
    message = (
        f"{path} names no sigma, so its first column is read as sigma, of {rows} pixels, "
        "and the rest as W"
    )
    message += "; if it is an image, make a scene of it with qstap scene"
    if is_real(table) and columns % 2 == 0:
        message += "; if its columns are I/Q pairs, name them sigma_i, sigma_q, w1_i, w1_q, ..."
    if rows > 2 and table[0, 0] in (0, 1) and (np.diff(table[:, 0]) == 1).all():
        message += "; that column counts up by one, so remove it if it is an index"
    warn(message)
    return Found(table[:, 0], found.names), Found(table[:, 1:], found.names)


def _iq_alike(source: str, sigma: Found, w: Found, *, is_bare: bool) -> tuple[NDArray, NDArray]:
    """Returns Sigma and W with I and Q joined, and warns if only one of them is complex.

    `is_bare` says that W is a table with no named column and no weight for each.
    """
    pixels, training = sigma.array, w.array
    is_one_pair = pixels.size == 2 and not (training.ndim == 3 and len(training) == 1)
    has_iq_axis = may_be_iq(pixels) and not is_one_pair
    if has_iq_axis:
        pixels = from_iq(pixels)
    elif is_real(pixels) and pixels.squeeze().ndim > 1 and len(pixels.squeeze()) == 2:
        raise QstapError(
            f"{source}: sigma is real and of shape {pixels.shape}, so it is ambiguous whether its "
            "first axis is I and Q; put I and Q on the last axis, or make it complex"
        )
    is_image = pixels.squeeze().ndim > 1
    has_spare_axis = training.ndim > 3 if is_image and is_real(pixels) else training.ndim > 2
    if may_be_iq(training) and has_spare_axis:
        return pixels, from_iq(training)
    was_split = has_iq_axis or sigma.is_joined
    if is_real(training) and not is_real(pixels):
        in_pairs = (
            training.ndim == 2 and len(training) == pixels.size and training.shape[1] % 2 == 0
        )
        if in_pairs and was_split and is_bare:
            warn(
                f"{source}: sigma is in I and Q, so W's columns are read as I, Q, I, Q, ...; "
                "for any other order, name them w1_i, w1_q, ..."
            )
            return pixels, from_iq(training.reshape(len(training), -1, 2))
        if was_split or (in_pairs and is_bare and (w.names != ("w",) or may_be_iq(training))):
            warn(
                f"{source}: sigma is complex and W is read as real; if W holds I and Q, put them "
                "on a last axis of 2, or name its columns w1_i, w1_q, ..."
            )
    elif is_real(pixels) and w.is_joined:
        warn(f"{source}: W has two parts, and sigma is read as real; is its other part missing?")
    return pixels, training


def _stored_axes(contents: Contents, pixels: int) -> dict[str, int]:
    """Returns the axes in a variable such as `axes_row_column`, or in columns of coordinates."""
    stored = {name.lower(): variable for name, variable in contents.variables.items()}
    for names in itertools.permutations(LABELS, 2):
        places = {}
        if (sizes := stored.get(_axes_variable(names))) is not None:
            axes = dict(zip(names, np.nan_to_num(sizes.read().real.ravel()[:2]), strict=False))
        elif all(name in stored and stored[name].shape == (pixels,) for name in names):
            places = {name: stored[name].read() for name in names}
            axes = {name: len(np.unique(values)) for name, values in places.items()}
        else:
            continue
        try:
            axes = checked_axes({name: int(size) for name, size in axes.items()}, pixels)
        except QstapError:
            continue  # they belong to another variable, or rows were removed
        expected = locate(axes, np.arange(pixels)) if places else {}
        if all(np.array_equal(places[name], expected[name]) for name in places):
            return axes
    return {}


def _axes_variable(names: Iterable[str]) -> str:
    """Returns the name of the variable that holds the sizes of these axes."""
    return "_".join(["axes", *names])


def _sigma_and_w(
    contents: Contents, sigma_var: str | None, w_var: str | None
) -> tuple[Found, Found]:
    """Returns Sigma and W from a file that holds both."""
    if not (sigma_var or w_var) and (halves := _lone_matrix(contents)):
        return halves
    if w_var in contents.variables and not sigma_var:  # the one that is chosen picks the struct
        w = _required(contents, w_var, "w", "--w-var")
        sigma = _required(contents, sigma_var, "sigma", "--sigma-var")
    else:
        sigma = _required(contents, sigma_var, "sigma", "--sigma-var")
        w = _required(contents, w_var, "w", "--w-var")
    contents.warn_of_left_overs(sigma, "--sigma-var")
    contents.warn_of_left_overs(w, "--w-var")
    return sigma, w


def _weights(files: list[Contents], chosen: str | None) -> NDArray | None:
    """Returns the weights from the first file that has any."""
    for contents, name in itertools.product(files, [chosen] if chosen else ["weights", "weight"]):
        found = contents.find(name, "--weights-var", is_chosen=bool(chosen))
        if found is not None and (chosen or found.array.size):
            return found.array
    if chosen:
        raise files[0].error(f"has no {chosen}", "Name the variable with --weights-var.")
    return None


def _training_files(w_file: PathLike | Sequence[PathLike] | None) -> list[Contents]:
    """Returns the contents of each separate file of training vectors."""
    if w_file is None:
        return []
    if isinstance(w_file, Sequence) and not isinstance(w_file, str):
        return [Contents(path) for path in w_file]
    return [Contents(w_file)]


def _may_be_iq_table(sigma: Found, w: Found, path: PathLike, weights: NDArray | None) -> bool:
    """Returns whether W's columns could be I and Q in turn: no name or weight says otherwise."""
    is_named = (
        sigma.is_joined and piece_of("w", w.names[0]) is not None and w.names[0] != Path(path).stem
    )
    is_weighted = weights is not None and w.array.shape[-1:] == (weights.size,)
    return not is_named and not is_weighted


def _turned_like_sigma(
    w: NDArray, of_sigma: Grid, of_w: Grid, stack_axis: str | None
) -> tuple[NDArray, str | None]:
    """Returns W's images turned as Sigma lies, and their stack's axis, if W's axes have names."""
    check_stack_axis(stack_axis)
    grid, stack = of_w.squeezed(w.shape), w.squeeze()
    if not any(grid.roles):
        return w, stack_axis
    if stack.ndim == 3 and (at := grid.date_axis(stack_axis)) is not None:
        grid, stack = grid.without(at), np.moveaxis(stack, at, 0)
    elif stack.ndim != 2:
        return w, stack_axis
    names = ["sigma", "w"]
    own, theirs = aligning_turns(names, [of_sigma, grid])
    check_one_grid(names, [own.grid(of_sigma), theirs.grid(grid)])
    return own.inverse.images(theirs.images(stack)), "first"


@contextmanager
def _naming(path: PathLike) -> Iterator[None]:
    """Puts a file's name before the message of any `QstapError`."""
    try:
        yield
    except QstapError as error:
        raise QstapError(f"{path}: {error}") from None


def load_scene(
    path: PathLike,
    *,
    sigma_var: str | None = None,
    w_var: str | None = None,
    weights_var: str | None = None,
    w_file: PathLike | Sequence[PathLike] | None = None,
    stack_axis: str | None = None,
) -> Scene:
    """Returns the scene in a NumPy, MATLAB, Octave, HDF5, NetCDF or CSV file.

    A large W is memory-mapped if it can be. NaN and fill values mark missing pixels.

    Args:
        path: A file that holds `sigma`, `w` and optionally `weights`, in any letter case. A lone
            matrix is read as sigma in its first column and W in the rest.
        sigma_var: Another name for sigma. `a,b` names its real and imaginary parts.
        w_var: Another name for W.
        weights_var: Another name for the weights.
        w_file: A second file that holds W, or a list of files whose vectors are stacked in order.
        stack_axis: `first` or `last`, for a stack of images whose three axes are unnamed and equal.

    Returns:
        The scene, with the axes that the file gives it.

    Raises:
        QstapError: If a file cannot be read, a variable is absent or ambiguous, or the arrays do
            not form a scene.
    """
    contents, others = Contents(path), _training_files(w_file)
    if others:
        sigma = sole_array(contents, sigma_var, "sigma", "--sigma-var")
        sources = [(other, sole_array(other, w_var, "w", "--w-var")) for other in others]
    else:
        sigma, w = _sigma_and_w(contents, sigma_var, w_var)
        sources = [(contents, w)]
    weights = _weights([contents, *others], weights_var)
    matrices = []
    for source, w in sources:
        is_bare = _may_be_iq_table(sigma, w, source.path, weights)
        pixels, training = _iq_alike(str(path), sigma, w, is_bare=is_bare)
        with _naming(source.path):
            shape, axis = numeric("sigma", pixels).squeeze().shape, stack_axis
            if len(shape) == 2:
                grids = contents.grid(sigma).squeezed(pixels.shape), source.grid(w)
                training, axis = _turned_like_sigma(training, *grids, stack_axis)
            matrices.append(training_matrix(shape, numeric("w", training), axis))
    training = matrices[0] if len(matrices) == 1 else np.hstack(matrices)
    axes = _stored_axes(contents, pixels.size)
    if not axes:  # a scene that `save_scene` wrote holds its values, and not a recorder's words
        pixels, training = with_signs(str(path), pixels, training)
    if not axes and len(shape) == 2:
        axes = dict(zip(("row", "column"), shape, strict=True))
    with _naming(path):
        return Scene(pixels.reshape(-1), training, weights, axes=axes)


def as_scene(scene: Scene | PathLike) -> Scene:
    """Returns a scene as it is, or the scene in a file."""
    return scene if isinstance(scene, Scene) else load_scene(scene)


def check_scene_path(path: PathLike) -> str:
    """Returns the suffix of a path to which a scene can be written, and refuses any other path."""
    suffix = Path(path).suffix.lower()
    if suffix not in _SAVED:
        raise QstapError(f"cannot write a scene to {path}: end its name in {', '.join(_SAVED)}")
    check_writable(path)
    return suffix


def save_scene(scene: Scene, path: PathLike) -> None:
    """Writes a scene's `sigma`, `w`, `weights` and axes. A missing pixel is NaN in `sigma`.

    Args:
        scene: The scene to write.
        path: A name that ends in `.npz`, `.mat`, `.h5`, `.hdf5` or `.csv`, which sets the format.

    Raises:
        QstapError: If the name has another ending, or the file cannot be written.
    """
    suffix = check_scene_path(path)
    sigma = np.where(scene.missing, np.nan, scene.sigma) if scene.missing.any() else scene.sigma
    arrays = {"sigma": sigma, "w": scene.w, "weights": scene.weights}
    if scene.axes:
        arrays[_axes_variable(scene.axes)] = np.array(scene.shape)
    with whole_file(path) as file:
        if suffix == ".csv":
            write_csv(file, scene)
        else:
            _WRITERS[suffix](file, arrays)

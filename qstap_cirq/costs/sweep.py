"""Estimates over a grid of scenarios, from formulas worked out once."""

import itertools
import math
from collections.abc import Iterable, Mapping
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from qstap_cirq._output import PathLike
from qstap_cirq._progress import progress_bar
from qstap_cirq.bloqs.stages import Exchange
from qstap_cirq.constructions.budget import Budget
from qstap_cirq.constructions.catalogue import Choice, chosen_constructions
from qstap_cirq.constructions.construction import Construction
from qstap_cirq.constructions.split import (
    all_splits,
    has_own_split,
    shortlist,
    size_of,
    with_best_split,
)
from qstap_cirq.costs.hardware_figures import chosen_hardware, physical_figures
from qstap_cirq.costs.totals import Totals, Workload
from qstap_cirq.errors import QstapError
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.scenario.arrays import ScenarioArrays, columns
from qstap_cirq.scenario.keys import PIXEL_FACTORS, STRUCTURAL, Scenario
from qstap_cirq.scenario.measured import resolve
from qstap_cirq.scenario.ranges import MOST_POINTS, axis, is_linear, value_of, within_limits

Vary = Mapping[str, str | Iterable[Any] | None]
"""The values of each key that is varied."""

_CHUNK = 50_000
"""The points evaluated at once. Every term of the formulas holds an array of this length."""

# A trial is one split of the error budget at one point, and takes a few microseconds. These limits
# keep the choice of splits to about a second.
_TRIALS_FOR_EXACT, _TRIALS_OF_SHORTLIST = 200_000, 600_000

_SAMPLED_POINTS = 64
"""The points at which every split is tried, to draw up the shortlist for a large sweep."""

_SHORTLIST_SIZES = (4, 32)
"""The fewest and the most splits on that shortlist."""

_MOST_SLOW_POINTS = 10_000
"""The limit where each point takes milliseconds, so that a sweep ends within minutes."""

_RANKED = (
    "pixels",
    "training",
    "data_bits",
    "readout_bits",
    "targets",
    "margin",
    "error_budget",
    "threshold",
    "sigma_crest",
    "w_crest",
    "clutter_to_noise",
    "condition",
    "diagonal_floor",
)


def _figures(arrays: ScenarioArrays, construction: Construction, physical: bool) -> dict[str, Any]:
    totals = Totals(Budget(arrays, construction))
    return totals.figures() | (totals.workload()._asdict() if physical else {})


def _design_rows(
    base: ScenarioArrays,
    numeric: pd.DataFrame,
    construction: Construction,
    optimise: bool,
    physical: bool,
) -> pd.DataFrame:
    """Returns the figures at points that share the structural keys of `base`."""

    def at(points: pd.DataFrame) -> ScenarioArrays:
        return base.replace({name: column.to_numpy() for name, column in points.items()})

    splits = all_splits(construction.configured(base.values))
    is_given = has_own_split(at(numeric))
    is_exact = optimise or is_given or len(numeric) * size_of(splits) <= _TRIALS_FOR_EXACT
    if not is_exact:
        sample = numeric.sample(min(len(numeric), _SAMPLED_POINTS), random_state=0)
        size = np.clip(_TRIALS_OF_SHORTLIST // len(numeric), *_SHORTLIST_SIZES)
        splits = shortlist(at(sample), construction, size)
    step = _CHUNK // (1 if is_given else size_of(splits))
    chosen = []
    for start in range(0, len(numeric), step):
        points = numeric.iloc[start : start + step]
        values = with_best_split(at(points), construction, splits).values
        chosen.append(points.assign(**{key: values[key] for key in splits}))
    numeric, parts = pd.concat(chosen), []
    for start in range(0, len(numeric), _CHUNK):
        points = numeric.iloc[start : start + _CHUNK]
        figures = _figures(at(points), construction, physical)
        filled = {key: np.broadcast_to(figure, len(points)) for key, figure in figures.items()}
        parts.append(pd.DataFrame(filled, points.index))
    rows = pd.concat(parts).assign(best_split=is_exact)
    # A count of 0 has no logarithm, and JSON has no infinity.
    return rows.replace({key: -np.inf for key in rows if key.startswith("log10_")}, np.nan)


def _pixel_columns(scenario: Scenario, factors: pd.DataFrame) -> pd.DataFrame:
    """Returns the `pixels` and `pixel_bits` that each row of channels, pulses and cells gives."""

    @cache
    def product(*values: int) -> dict[str, Any]:
        return columns("pixels", scenario.updated(dict(zip(factors, values, strict=True))).pixels)

    return pd.DataFrame(itertools.starmap(product, factors.itertuples(index=False)))


def logical_rows(
    scenario: Scenario,
    axes: Mapping[str, list[Any]],
    construction: Construction,
    optimise: bool,
    physical: bool,
) -> pd.DataFrame:
    """Returns one construction's logical figures at every combination of the axes' values."""
    shape = [len(values) for values in axes.values()]
    index = dict(zip(axes, np.indices(shape).reshape(len(shape), -1), strict=True))
    frame = pd.DataFrame({key: pd.Series(axes[key]).to_numpy()[at] for key, at in index.items()})
    frame.insert(0, "construction", construction.name)
    numeric = {
        name: column.to_numpy()[index[key]]
        for key, values in axes.items()
        if key not in STRUCTURAL and not key.startswith("hardware.")
        for name, column in pd.DataFrame([columns(key, value) for value in values]).items()
    }
    points = pd.DataFrame(numeric, frame.index)
    if factors := [key for key in axes if key in PIXEL_FACTORS]:
        points = points.join(_pixel_columns(scenario, frame[factors]))
    structural = [key for key in axes if key in STRUCTURAL]
    parts = []
    for choice in itertools.product(*(axes[key] for key in structural)):
        design = dict(zip(structural, choice, strict=True))
        rows = points[(frame[structural] == choice).all(axis=1)] if design else points
        base = ScenarioArrays.of(scenario).replace(design)
        parts.append(_design_rows(base, rows, construction, optimise, physical))
    return frame.join(pd.concat(parts))


def physical_rows(
    scenario: Scenario, hardware: str | None, frame: pd.DataFrame, progress: bool
) -> pd.DataFrame:
    """Returns the fastest machine for each row of logical figures."""
    keys = [key for key in frame if key.startswith("hardware.")]

    @cache
    def machine(*values: Any) -> Hardware:
        own = scenario.updated(dict(zip(keys, values, strict=True)))
        return chosen_hardware(own, hardware) or Hardware()

    def record(row: Mapping[str, Any]) -> dict[str, Any]:
        work = Workload(*(row[field] for field in Workload._fields))
        budget = row.get("error_budget", scenario.error_budget)
        return physical_figures(work, machine(*(row[key] for key in keys)), budget)

    rows = progress_bar(frame.to_dict("records"), "machines", progress)
    return pd.DataFrame(map(record, rows))


def sweep(
    scenario: Scenario | PathLike | None = None,
    *,
    vary: Vary,
    construction: Choice = None,
    hardware: str | None = None,
    settings: Mapping[str, Any] | None = None,
    optimise: bool = False,
    exchange: Exchange | None = None,
    progress: bool = False,
) -> pd.DataFrame:
    """Returns the figures of an estimate at every combination of some keys' values.

    Args:
        scenario: The keys that are not varied.
        vary: For each key a list of values, text such as `"2^10:2^40:31"` or `"qrom,qram"`, or
            None for its default range.
        construction: A name, a `Construction`, a list of those, or `all`. By default `published`,
            `repaired` and `qsvt`.
        hardware: A preset to add the physical cost for.
        settings: Scenario keys to override.
        optimise: Find the best budget split at every point, as `estimate` does, however long it
            takes. By default a large sweep tries a shortlist of splits, and its rows, which may
            be above `estimate`, have `best_split` false.
        exchange: Your own stages, by the name of their row in the breakdown. Each is a Qualtran
            bloq, or a function from the old stage to one.
        progress: Show a bar on a terminal while the physical costs are worked out.

    Returns:
        One row for each construction and each combination of values.

    Raises:
        QstapError: If a key or a value is not valid, or there are too many points.
    """
    resolved, _ = resolve(scenario, None, settings)
    chosen = chosen_constructions(construction, resolved, exchange)
    axes = {key: axis(resolved, key, values) for key, values in vary.items()}
    if not axes:
        raise QstapError("name at least one key to vary, as in pixels=2^10:2^40")
    if "pixels" in axes and axes.keys() & PIXEL_FACTORS:
        raise QstapError("vary either pixels, or the channels, pulses and range cells that make it")
    varies_machine = any(key.startswith("hardware.") for key in axes)
    physical = chosen_hardware(resolved, hardware) is not None or varies_machine
    size = math.prod(map(len, axes.values()))
    most = _MOST_SLOW_POINTS if physical or optimise or exchange else MOST_POINTS
    if size > most:
        why = " with hardware, optimising or your own stages" if most < MOST_POINTS else ""
        raise QstapError(f"the sweep has {size:,} points, and the limit{why} is {most:,}")
    frames = [logical_rows(resolved, axes, one, optimise, physical) for one in chosen]
    frame = pd.concat(frames, ignore_index=True)
    if physical:
        frame = frame.join(physical_rows(resolved, hardware, frame, progress))
        frame = frame.drop(columns=list(Workload._fields))
    if "memory" not in axes:
        frame["memory"] = resolved.memory
    frame["best_split"] = frame.pop("best_split")  # last, after the columns of earlier releases
    return frame


def rank_parameters(
    scenario: Scenario | PathLike | None = None,
    *,
    vary: Vary | None = None,
    construction: Choice = None,
    settings: Mapping[str, Any] | None = None,
) -> pd.DataFrame:
    """Returns the keys in order of their effect on the T count, each varied with the rest held.

    Args:
        scenario: A scenario or its TOML file; by default the paper's.
        vary: The values of each key, as for `sweep`. By default every key of the problem moves by
            a factor 4 each way, and a number of bits by 4 each way.
        construction: A name, a `Construction`, a list of those, or `all`.
        settings: Scenario keys to override.

    Returns:
        One row for each construction and key. `log10_effect` is the range of log10 T over the
        key's values.

    Raises:
        QstapError: If a key or a value is not valid.
    """
    resolved, _ = resolve(scenario, None, settings)

    def around(key: str) -> list[Any]:
        now = value_of(resolved, key)
        ends = within_limits(key, *((now - 4, now + 4) if is_linear(key) else (now / 4, now * 4)))
        return [math.ceil(end) for end in ends] if isinstance(now, int) else ends

    rows = []
    for key, values in (vary or {key: around(key) for key in _RANKED}).items():
        frame = sweep(resolved, vary={key: values}, construction=construction)
        for name, part in frame.groupby("construction", sort=False):
            effect = part["log10_t_count"].max() - part["log10_t_count"].min()
            rows.append((name, key, part[key].iloc[0], part[key].iloc[-1], effect))
    table = pd.DataFrame(
        rows, columns=["construction", "key", "from", "to", "log10_effect"], dtype=object
    )
    table = table.astype({"log10_effect": float})
    return table.sort_values(
        ["construction", "log10_effect"], ascending=[True, False], kind="stable", ignore_index=True
    )

"""The scenario: the problem's size and statistics, the design choices and the error budget."""

import math
from collections.abc import Mapping
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from qstap_cirq.errors import QstapError, unknown
from qstap_cirq.hardware.presets import Hardware
from qstap_cirq.names import MEMORIES, SEARCHES
from qstap_cirq.number_text import count_text, parse_ratio, parse_real, parse_seconds, parse_size

MOST_PIXEL_BITS = 100
"""log2 of the largest scene. It is far past any radar, so that a break-even can be found."""

PIXEL_FACTORS = ("channels", "pulses", "range_cells")
"""The keys whose product is `pixels`."""

Whole = Annotated[int, BeforeValidator(parse_size)]
_ANY_CASE = BeforeValidator(lambda name: name.lower() if isinstance(name, str) else name)
Real = Annotated[float, BeforeValidator(parse_real)]
Seconds = Annotated[float, BeforeValidator(parse_seconds)]
PowerRatio = Annotated[float, BeforeValidator(parse_ratio)]


def _key(default: Any, low: float, high: float, text: str) -> Any:
    return Field(default, ge=low, le=high, description=text)


def _bits(text: str, low: int = 1) -> Any:
    return _key(None, low, 200, text)


def _weight(default: float, text: str) -> Any:
    return _key(default, 1e-6, 1e6, text)


class _Model(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid")


class Split(_Model):
    """Weights that divide the failure probability (the first five) and the margin (the rest)."""

    search: Real = _weight(1.0, "a wrong count, or a target missed in every round")
    readout: Real = _weight(1.0, "amplitude estimates outside their tolerance")
    dme: Real = _weight(1.0, "the finite number of DME copies")
    synthesis: Real = _weight(1.0, "rotations made of Clifford and T gates")
    sample: Real = _weight(1.0, "a sample of rows that fits the clutter badly")
    data: Real = _weight(0.2, "rounding of the data tables")
    inverse: Real = _weight(0.15, "the HHL clock or the polynomial")
    numerator: Real = _weight(0.5, "the resolution of the filtered value")
    denominator: Real = _weight(0.15, "the resolution of the diagonal")
    fit: Real = _weight(0.5, "the error of a fit to a sample of rows")
    sums: Real = _weight(0.8, "rounding in the arithmetic oracle")


class Scenario(_Model):
    """The problem to estimate, and the choices of design and hardware.

    The defaults are the paper's where it gives them, and are assumed otherwise. docs/scenario.md
    lists every key.

    Args:
        **settings: The value of each key that is set.

    Raises:
        QstapError: If a key is unknown, or a value is past its limits.
    """

    version: Literal[1] = Field(1, description="the version of the scenario format")

    pixels: Whole = _key(10**10, 1, 2**MOST_PIXEL_BITS, "N, padded to a power of two")
    channels: Whole | None = _key(None, 1, 2**MOST_PIXEL_BITS, "the antenna's channels")
    pulses: Whole | None = _key(None, 1, 2**MOST_PIXEL_BITS, "the pulses processed together")
    range_cells: Whole | None = _key(None, 1, 2**MOST_PIXEL_BITS, "the range cells that are tested")
    training: Whole = _key(8, 1, 2**30, "K, the number of training vectors")
    data_bits: Whole = _key(24, 2, 256, "the whole value register of a data table")
    readout_bits: Whole = _key(10, 2, 64, "the qA/D's bits, half for each part of a value")

    memory: Annotated[Literal[MEMORIES], _ANY_CASE] = Field(  # type: ignore[valid-type]
        "qroam", description="the memory that serves the data look-up"
    )
    unload: Annotated[Literal["unitary", "measured"], _ANY_CASE] = Field(
        "unitary", description="how a look-up is cleared"
    )
    adders: Annotated[Literal["ripple", "tree"], _ANY_CASE] = Field(
        "ripple", description="how the arithmetic oracle adds its terms"
    )
    search: Annotated[Literal[SEARCHES] | None, _ANY_CASE] = Field(  # type: ignore[valid-type]
        None, description="how targets are sought; by default as the construction has it"
    )
    recycle: bool = Field(True, description="whether the DME copies reuse one register")
    share_copies: bool = Field(False, description="whether the qA/D's powers share copies")
    gap_known: bool = Field(True, description="whether the inverse may use the smallest eigenvalue")
    sample_seed: Whole = _key(0, 0, 2**53, "seeds the rows that a classical fit draws")

    targets: Whole = _key(1, 0, 2**MOST_PIXEL_BITS, "the detections to count and find")
    margin: Real = _key(1.0, 1e-9, 1e3, "h within a factor 1 + margin of h0 may go either way")
    error_budget: Real = _key(0.01, 1e-15, 0.5, "the probability of a wrong answer")
    threshold: PowerRatio = _key(25.0, 1e-30, 1e30, "h0, the detection threshold")
    loading: Real | None = _key(None, 1e-300, 1e300, "mu, the diagonal loading, for a scene")

    sigma_crest: PowerRatio = _key(25.0, 1, 1e15, "peak over mean power in the padded Sigma")
    w_crest: PowerRatio = _key(25.0, 1, 1e15, "peak over mean power in the padded W")
    clutter_to_noise: PowerRatio = _key(
        100.0, 1e-30, 1e30, "mean power a pixel in G, over the diagonal loading"
    )
    sigma_to_clutter: PowerRatio = _key(1.0, 1e-30, 1e30, "mean power in Sigma over that in G")
    condition: PowerRatio = _key(
        10.0, 1e-9, 1e15, "G's mean eigenvalue over its smallest non-zero one"
    )
    diagonal_floor: PowerRatio = _key(0.5, 1e-30, 1, "the least diagonal entry of mu (G + mu)^-1")

    dme_constant: Real = _key(4.0, 1e-6, 1e6, "c in the DME error c t^2 / copies")
    classical_flops: Real = _key(1e12, 1e-3, 1e30, "the classical machine's operations a second")
    deadline_seconds: Seconds | None = _key(
        None, 1e-15, 1e30, "the time in which an answer is needed"
    )

    sigma_block_bits: Whole | None = _bits("log2 of the words that QROAM reads from Sigma", 0)
    w_block_bits: Whole | None = _bits("log2 of the words that QROAM reads from W", 0)
    rows_block_bits: Whole | None = _bits("log2 of the rows that QROAM reads at once", 0)
    sigma_unload_bits: Whole | None = _bits("log2 of the phases fixed at once in Sigma", 0)
    w_unload_bits: Whole | None = _bits("log2 of the phases fixed at once in W", 0)
    rows_unload_bits: Whole | None = _bits("log2 of the phases fixed at once in the rows", 0)
    sample_rows: Whole | None = _key(None, 1, 2**MOST_PIXEL_BITS, "the rows that the fit reads")
    headroom_bits: Whole | None = _bits("the bits of a sum above the threshold")
    square_bits: Whole | None = _bits("the bits below the threshold that are squared")
    guard_bits: Whole | None = _bits("the lowest bits of a sum, which absorb rounding", 0)
    clock_bits: Whole | None = _bits("the HHL clock")
    angle_bits: Whole | None = _bits("the HHL rotation's looked-up angle")
    unit_copies: Whole | None = _key(None, 1, 10**100, "DME copies for one unit of the clock")
    degree: Whole | None = _key(None, 1, 10**100, "the inverse polynomial's degree")
    numerator_bits: Whole | None = _bits("the clock that estimates the filtered value")
    denominator_bits: Whole | None = _bits("the clock that estimates the diagonal")
    counting_bits: Whole | None = _bits("the counting clock")
    iterations: Whole | None = _key(None, 0, 10**30, "Grover iterations a round")
    rounds: Whole | None = _key(None, 0, 10**30, "runs of the search")
    short_iterations: Whole | None = _key(None, 0, 10**30, "oracle calls of a short search")
    short_rounds: Whole | None = _key(None, 0, 10**31, "runs of the short fixed-point search")
    excluded_pixels: Whole | None = _key(None, 0, 10**31, "room on the list of pixels found")
    rotation_t: Whole | None = _key(None, 1, 10**6, "T gates a rotation")

    split: Split | None = Field(None, description="the budget's split; by default optimised")
    hardware: Hardware | None = Field(None, description="your own machine")

    def __init__(self, /, **settings: Any) -> None:
        """Checks the settings. A key inside a table is in a dictionary, or written `split.dme`."""
        nested: dict[str, Any] = {}
        for key, value in _flattened(settings).items():
            check_key(key)
            table, _, inner = key.partition(".")
            nested[table] = nested.get(table, {}) | {inner: value} if inner else value
        try:
            super().__init__(**nested)
        except ValidationError as error:
            raise QstapError(_explained(error.errors()[0])) from None
        factors = {key: getattr(self, key) for key in PIXEL_FACTORS if getattr(self, key)}
        if factors:
            # This goes round pydantic, so that `pixels` stays unset and follows a changed factor.
            self.__dict__["pixels"] = _checked_product(factors, self)

    def updated(self, settings: Mapping[str, Any] | None = None) -> "Scenario":
        """Returns a copy of this scenario with some keys set.

        Args:
            settings: The new value of each key, such as `{"pixels": "2^20"}`.

        Returns:
            The new scenario.

        Raises:
            QstapError: If a key is unknown, or a value is past its limits.
        """
        return Scenario(
            **_flattened(self.model_dump(exclude_unset=True)) | _flattened(settings or {})
        )


_TABLES: dict[str, type[BaseModel]] = {"split": Split, "hardware": Hardware}
KEYS = {key: field for key, field in Scenario.model_fields.items() if key not in _TABLES} | {
    f"{table}.{key}": field
    for table, model in _TABLES.items()
    for key, field in model.model_fields.items()
}

OVERRIDES = tuple(
    key
    for key, field in Scenario.model_fields.items()
    if field.default is None
    and key not in ("loading", "search", "deadline_seconds", *PIXEL_FACTORS, *_TABLES)
)
"""The keys that replace a width which the error budget would derive."""

STRUCTURAL = ("memory", "unload", "adders", "search", "recycle", "share_copies")
"""The keys that change the circuit's shape, and so its formulas."""

FROM_PAPER = ("pixels", "training", "data_bits", "readout_bits", "recycle", "share_copies")
"""The keys whose defaults are the paper's."""

MEANT_BY = {
    "n": ("pixels",),
    "size": ("pixels",),
    "k": ("training",),
    "samples": ("training",),
    "snapshots": ("training",),
    "m": ("readout_bits", "targets"),
    "sigma": ("data_bits",),
    "precision": ("readout_bits", "data_bits", "margin"),
    "accuracy": ("margin", "error_budget"),
    "r": ("margin",),
    "eps": ("error_budget",),
    "epsilon": ("error_budget",),
    "c": ("clutter_to_noise",),
    "cnr": ("clutter_to_noise",),
    "kappa": ("condition",),
    "h0": ("threshold",),
    "mu": ("loading",),
    "deadline": ("deadline_seconds",),
    "time": ("deadline_seconds",),
}
"""The keys that a user may mean by a letter of the paper, or by a usual word for a quantity."""


def _checked_product(factors: Mapping[str, int], scenario: Scenario) -> int:
    """Returns the pixels that these factors give, unless that contradicts the scenario's own."""
    product, names = math.prod(factors.values()), " x ".join(factors)
    if product > 2**MOST_PIXEL_BITS:
        raise QstapError(f"{names} is past the limit of 2^{MOST_PIXEL_BITS} pixels")
    if "pixels" in scenario.model_fields_set and scenario.pixels != product:
        raise QstapError(
            f"pixels is {count_text(scenario.pixels)}, but {names} is {count_text(product)}; "
            "leave one of them out"
        )
    return product


def choices_of(key: str) -> tuple[str, ...]:
    """Returns the names that a key such as `adders` may take, with its default first."""
    return get_args(KEYS[key].annotation)


def check_key(key: str) -> None:
    """Raises `QstapError` unless this is the name of a scenario key."""
    if key in _TABLES:
        inner = next(name for name in KEYS if name.startswith(f"{key}."))
        preset = ' = "trapped-ion", or choose a preset with --hardware' if key == "hardware" else ""
        raise QstapError(f"{key!r} is a table: set a key inside it, such as {inner}{preset}")
    if key not in KEYS:
        raise unknown("key", key, KEYS, MEANT_BY.get(key.lower(), ()))


def _flattened(settings: Mapping[str, Any]) -> dict[str, Any]:
    """Returns the settings with each key inside a table written as `table.key`."""
    flat: dict[str, Any] = {}
    for key, value in settings.items():
        if isinstance(value, BaseModel):
            value = value.model_dump(exclude_unset=True)
        if isinstance(value, Mapping):
            flat |= {f"{key}.{inner}": entry for inner, entry in value.items()}
        elif value is not None or key not in _TABLES:
            flat[str(key)] = value
    return flat


def _limit(value: float) -> str:
    if isinstance(value, int) and value > 2**20 and value.bit_count() == 1:
        return f"2^{value.bit_length() - 1}"
    return f"{value:g}"


def _explained(error: Mapping[str, Any]) -> str:
    """Returns one of pydantic's errors as a sentence that names the key."""
    key = ".".join(str(part) for part in error["loc"][:2])
    context = error.get("ctx", {})
    if "ge" in context:
        reason = f"must be at least {_limit(context['ge'])}"
    elif "le" in context:
        reason = f"is past the limit of {_limit(context['le'])}"
    else:
        reason = error["msg"].removeprefix("Value error, ").replace("Input should", "must")
    given = error["input"]
    shown = "a huge number" if isinstance(given, int) and abs(given) > 10**60 else f"{given!s:.60}"
    return f"{key} {reason} (given: {shown})"

"""The machine that an estimate is made for, and the presets."""

import difflib
import re
from collections.abc import Callable
from typing import Literal, Self

from pydantic import BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from qstap_cirq.hardware.preset_values import PRESET_VALUES
from qstap_cirq.number_text import parse_real, parse_seconds

_LEAST_LIKENESS = 0.75
"""The `difflib` ratio from which a label counts as a misspelt preset: one letter in four wrong."""


def _letters(name: str) -> str:
    return re.sub(r"[\W_]+", "", name.casefold())


def canonical_name(name: str) -> str:
    """Returns the preset that this name spells, ignoring case and punctuation, or else the name.

    >>> canonical_name("Trapped Ion"), canonical_name("My Lab")
    ('trapped-ion', 'My Lab')
    """
    return next((one for one in PRESET_VALUES if _letters(one) == _letters(name)), name)


def near_miss(name: str) -> str | None:
    """Returns the preset that a label was probably meant to be, or None.

    >>> [near_miss(name) for name in ("traped-ions", "ion trap", "trapped-ion", "lab")]
    ['trapped-ion', 'trapped-ion', None, None]
    """
    if name in PRESET_VALUES:
        return None
    words = {word.removesuffix("s") for word in re.split(r"[\W_]+", name.casefold())}
    for preset in PRESET_VALUES:
        likeness = difflib.SequenceMatcher(None, _letters(name), _letters(preset)).ratio()
        if likeness >= _LEAST_LIKENESS or words & set(preset.split("-")):
            return preset
    return None


class Hardware(BaseModel):
    """Physical qubits, the surface-code architecture built from them, and limits on its size.

    Fields that are left out come from the preset that `name` names, or else from
    `superconducting`. Each field describes itself, and docs/hardware.md lists them all.

    Raises:
        pydantic.ValidationError: If a field is unknown or out of range.

    >>> Hardware(name="trapped-ion", max_physical_qubits=1e7).physical_error
    0.0001
    """

    model_config = ConfigDict(frozen=True, extra="forbid", allow_inf_nan=False)

    name: str = Field(
        default="superconducting",
        min_length=1,
        description="A label. A preset's name also supplies the values that are left out.",
    )
    physical_error: float = Field(
        default=1e-3, gt=0, lt=1, description="Error probability of one physical operation."
    )
    injection_error: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Error of a T state before distillation; the physical error if not given.",
    )
    cycle_seconds: float = Field(
        default=1e-6, ge=1e-15, le=1e3, description="Duration of one round of error correction."
    )
    reaction_seconds: float = Field(
        default=1e-5,
        ge=1e-15,
        le=1e3,
        description="Time to measure, decode and choose the next measurement.",
    )
    threshold: float = Field(
        default=0.01, gt=0, le=0.5, description="Physical error at which the code stops helping."
    )
    error_prefactor: float = Field(
        default=0.1,
        gt=0,
        le=1,
        description="The a of the logical error a (physical_error / threshold)^((d + 1) / 2).",
    )
    error_per: Literal["cycle", "step"] = Field(
        default="cycle",
        description="Whether a data tile risks the logical error each cycle or each d cycles.",
    )
    layout: Literal["simple", "fast"] = Field(
        default="simple",
        description="Data block: simple (1.5 tiles a qubit, gates in parallel) "
        "or fast (about 2 tiles a qubit, one gate at a time).",
    )
    factory: Literal["ccz", "15-to-1", "cultivation"] = Field(
        default="ccz",
        description="Magic states: ccz (Gidney and Fowler), 15-to-1 (Beverland et al.) "
        "or cultivation (Gidney, Shutty and Jones).",
    )
    cultivation_error: float | None = Field(
        default=None,
        gt=0,
        lt=1,
        description="Error of a cultivated T state; 1e-7 if not given.",
    )
    cultivation_volume: float | None = Field(
        default=None,
        ge=1,
        le=1e15,
        description="Physical qubits times cycles for a cultivated T state, retries included; "
        "30,000 if not given.",
    )
    temporal_encoding: bool = Field(
        default=True,
        description="Whether a layer of the cultivation factory takes 2d/3 cycles in place of d.",
    )
    factory_distances: tuple[int, ...] | None = Field(
        default=None,
        min_length=1,
        max_length=12,
        description="Code distance of each distillation level, first level first; "
        "chosen for you if not given.",
    )
    max_factories: int | None = Field(
        default=None, ge=1, description="Most factories that the machine may have."
    )
    max_physical_qubits: float | None = Field(
        default=None, ge=1, description="Most physical qubits that the machine may have."
    )
    max_seconds: float | None = Field(default=None, gt=0, description="Longest acceptable run.")

    @model_validator(mode="wrap")
    @classmethod
    def _start_from_preset(cls, values: object, validate: Callable[[object], Self]) -> Self:
        if not isinstance(values, dict) or not isinstance(values.get("name"), str):
            return validate(values)
        name = canonical_name(values["name"])
        hardware = validate(PRESET_VALUES.get(name, {}) | values | {"name": name})
        # What the preset supplied is not the user's, and must go if the name is changed.
        hardware.model_fields_set.intersection_update(values)
        return hardware

    @field_validator("*", mode="before")
    @classmethod
    def _no_booleans(cls, value: object, field: ValidationInfo) -> object:
        if isinstance(value, bool) and field.field_name != "temporal_encoding":
            raise ValueError("must not be true or false")
        return value

    @field_validator("error_per", "layout", "factory", mode="before")
    @classmethod
    def _any_case(cls, value: object) -> object:
        return value.lower() if isinstance(value, str) else value

    @field_validator("cycle_seconds", "reaction_seconds", "max_seconds", mode="before")
    @classmethod
    def _from_time(cls, value: object) -> object:
        return parse_seconds(value) if isinstance(value, str) else value

    @field_validator("cultivation_volume", "max_factories", "max_physical_qubits", mode="before")
    @classmethod
    def _from_text(cls, value: object) -> object:
        return parse_real(value) if isinstance(value, str) else value

    @field_validator("factory_distances", mode="before")
    @classmethod
    def _as_list(cls, value: object) -> object:
        return value.strip("[]").split(",") if isinstance(value, str) else value

    @model_validator(mode="after")
    def _check_factory_distances(self) -> Self:
        if self.factory_distances is None:
            return self
        if any(distance < 3 or distance % 2 == 0 for distance in self.factory_distances):
            raise ValueError("factory_distances must be odd and at least 3, such as [15, 31]")
        if self.factory == "ccz" and len(self.factory_distances) < 2:
            raise ValueError("factory_distances needs two or more levels for a ccz factory")
        return self


PRESETS: dict[str, Hardware] = {name: Hardware(name=name) for name in PRESET_VALUES}
"""The preset machines, by name."""

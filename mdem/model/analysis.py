"""Stages, and the settings that hold for all of them."""

import math
from collections.abc import Mapping
from typing import Annotated, Literal, Self

from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    StrictBool,
    WithJsonSchema,
    model_validator,
)

from mdem.model.fields import (
    NAME_SCHEMA,
    Count,
    Fraction,
    FrozenDict,
    Item,
    Name,
    Named,
    Names,
    NotNegative,
    Number,
    Positive,
    Text,
    as_list,
    as_name,
    as_number,
)
from mdem.model.limits import ROWS
from mdem.model.loading import Velocity

Freedom = Literal["ux", "uy", "uz", "rx", "ry", "rz"]
Element = Literal["corotational", "updated-lagrangian", "total-lagrangian", "fibre"]
Targets = Annotated[
    tuple[Number, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
]


def _cases(value: object) -> tuple[str, ...] | dict[str, float]:
    if isinstance(value, Mapping):
        return FrozenDict({as_name(name): as_number(factor) for name, factor in value.items()})
    if not isinstance(names := as_list(value), list | tuple | set):
        raise ValueError(f"expected a list of load cases, or a table of their factors, not {value!r:.60}")
    return tuple(map(as_name, names))


FACTORS_SCHEMA = {"type": "object", "additionalProperties": {"type": "number"}}
Cases = Annotated[
    tuple[str, ...] | dict[str, float],
    PlainValidator(_cases),
    PlainSerializer(lambda cases: dict(cases) if isinstance(cases, dict) else cases),
    WithJsonSchema({"anyOf": [NAME_SCHEMA, {"type": "array", "items": NAME_SCHEMA}, FACTORS_SCHEMA]}),
]


def _series(value: object) -> str | dict[str, str] | None:
    if isinstance(value, Mapping):
        return FrozenDict({as_name(case): as_name(name) for case, name in value.items()}) or None
    return None if value is None else as_name(value)


SeriesChoice = Annotated[
    str | dict[str, str] | None,
    PlainValidator(_series),
    PlainSerializer(lambda series: dict(series) if isinstance(series, dict) else series),
    WithJsonSchema({"anyOf": [NAME_SCHEMA, {"type": "object", "additionalProperties": NAME_SCHEMA}]}),
]


def _dotted(limits: object) -> object:
    """TOML reads B.ux without quotes as a table within a table."""
    if not isinstance(limits, Mapping):
        return limits
    flat: dict[str, object] = {}
    for name, value in limits.items():
        inner = _dotted(value)
        flat |= {f"{name}.{key}": each for key, each in inner.items()} if isinstance(inner, Mapping) else {name: value}
    return flat


def factors_of(cases: tuple[str, ...] | dict[str, float]) -> dict[str, float]:
    return dict(cases) if isinstance(cases, dict) else dict.fromkeys(cases, 1.0)


class Control(Item):
    """Find the load factor for given displacements, or follow the path by its length."""

    method: Literal["displacement", "arc-length"] = "displacement"
    node: Name | None = None
    dof: Freedom | None = None
    to: Targets = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.method == "displacement" or self.model_fields_set != {"method"}:
            self._require(f"{self.method} control", "node dof to", "method")
            if not self.to or (self.method == "arc-length" and len(self.to) > 1):
                raise ValueError("to needs a displacement; only displacement control takes a list of them")
        return self


class Damping(Item):
    """Rayleigh damping, by its two coefficients or by a ratio at two periods or modes."""

    mass: NotNegative = 0.0
    stiffness: NotNegative = 0.0
    ratio: Fraction | None = None
    periods: tuple[Positive, Positive] | None = None
    modes: tuple[Annotated[Count, Field(le=1000)], Annotated[Count, Field(le=1000)]] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.modes:
            self._require("damping by modes", "ratio modes")
        elif self.ratio is not None or self.periods:
            self._require("damping by a ratio", "ratio periods")
        return self

    @property
    def coefficients(self) -> tuple[float, float]:
        if self.modes and not self.periods:
            raise ValueError("damping by modes has no coefficients until the periods of those modes are found")
        if self.ratio is None or self.periods is None:
            return self.mass, self.stiffness
        first, second = (2 * math.pi / period for period in self.periods)
        return 2 * self.ratio * first * second / (first + second), 2 * self.ratio / (first + second)


class Ground(Item):
    """The series of ground acceleration along each global axis."""

    x: Name | None = None
    y: Name | None = None
    z: Name | None = None

    @property
    def by_axis(self) -> dict[int, str]:
        return {axis: name for axis, name in enumerate((self.x, self.y, self.z)) if name}


class OutputSection(Item):
    """A section whose fibres' histories are kept, at the part `at` of a member's clear length."""

    member: Name
    at: Fraction


class Output(Item):
    """The nodes and members whose histories are kept. A list that is left out means all."""

    nodes: Names | None = None
    members: Names | None = None
    sections: tuple[OutputSection, ...] = ()


STAGE_KEYS = {
    "static": ("", "loads replace_loads remove factor steps control order iteration descent output stop"),
    "dynamic": (
        "",
        "duration loads series ground remove removal_time dt damping order output output_interval snapshot_interval "
        "velocity stop",
    ),
    "modal": ("", "modes"),
    "buckling": ("loads", "modes"),
}


class Stage(Item):
    """One step of the analysis. It starts where the last ended, and earlier loads stay on."""

    type: Literal["static", "dynamic", "modal", "buckling"]
    name: Text = ""
    loads: Cases = ()
    replace_loads: StrictBool = False
    factor: Number = 1.0
    steps: Annotated[Count, Field(le=ROWS)] | None = None
    control: Control | None = None
    order: Literal[1, 2] | None = None
    iteration: Literal["newton", "secant"] | None = None
    descent: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    series: SeriesChoice = None
    velocity: Annotated[tuple[Velocity, ...], BeforeValidator(as_list)] = ()
    stop: Annotated[Named[Positive], BeforeValidator(_dotted)] = Field(default_factory=FrozenDict)
    ground: Ground = Ground()
    remove: Names = ()
    removal_time: Positive | None = None
    duration: Positive | None = None
    dt: Positive | None = None
    damping: Damping = Damping()
    output: Output = Output()
    output_interval: Positive | None = None
    snapshot_interval: Positive | None = None
    modes: Annotated[Count, Field(le=1000)] = 3

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = STAGE_KEYS[self.type]
        needed = "loads" if self.type == "static" and not self.remove else needed
        self._require(f"a {self.type} stage", f"type {needed}", f"{optional} name")
        if self.type == "static" and (self.remove or self.replace_loads):
            key = "remove" if self.remove else "replace_loads"
            if (self.control and self.control.node) or not self.factor:
                raise ValueError(f"{key} needs a load factor that is known and not zero. Give it a stage of its own")
        if self.removal_time and (self.loads or not self.remove):
            raise ValueError("removal_time needs remove, in a stage with no loads. Put those in the stage before")
        if self.control and self.control.node and "factor" in self.model_fields_set:
            raise ValueError("control finds the load factor, so remove either factor or control's target")
        if self.series and not self.loads:
            raise ValueError("series scales loads, and there are none. For an earthquake use ground")
        if self.descent and self.iteration != "secant":
            raise ValueError('descent needs iteration = "secant"')
        if (self.control or self.type == "buckling") and not self.loads:
            raise ValueError("loads must name a load case whose factor is to be found")
        if self.duration and self.output_interval and self.duration / self.output_interval > ROWS:
            raise ValueError(f"this asks for more than {ROWS:,} output rows. Raise output_interval")
        return self

    @property
    def series_by_case(self) -> dict[str, str]:
        """Without the cases that come on at once."""
        if isinstance(self.series, dict):
            return dict(self.series)
        return dict.fromkeys(self.loads, self.series) if self.series else {}

    @property
    def series_names(self) -> list[str]:
        """Of its loads."""
        if isinstance(self.series, dict):
            return list(dict.fromkeys(self.series.values()))
        return [self.series] if self.series else []

    @property
    def removes_gradually(self) -> bool:
        return bool(self.remove and (self.type == "static" or self.removal_time))

    @property
    def increments(self) -> int:
        return self.steps or (50 if self.control else 10)


class Imperfection(Item):
    """An initial shape: a buckling mode under `loads`, or without them a vibration mode. `size` is its largest move."""

    size: Number
    mode: Annotated[Count, Field(le=100)] = 1
    loads: Cases = ()


class Options(Item):
    """Choices of theory."""

    shear_deformation: StrictBool = False
    joint_rule: Literal["exact", "ye-xu"] = "exact"
    modulus_factor: Annotated[Positive, Field(le=1)] = 1.0
    element: Element | None = None
    mass_scaling_dt: Positive | None = None
    mass_from_loads: Cases = ()


class Impact(Item):
    """Impact with a level floor, and between members."""

    floor: Number | None = None
    members: StrictBool = False
    friction: Annotated[NotNegative, Field(le=10)] = 0.5
    restitution: Fraction = 0.3

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.floor is None and not self.members:
            raise ValueError("nothing can be hit. Give floor a height, or set members = true")
        return self

"""Stages, and the settings that hold for all of them."""

import math
from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, StrictBool, WithJsonSchema, model_validator

from mdem.model.fields import Count, Fraction, Item, Name, Names, NotNegative, Number, Positive, as_list
from mdem.model.limits import ROWS

Freedom = Literal["ux", "uy", "uz", "rx", "ry", "rz"]
Element = Literal["corotational", "updated-lagrangian", "total-lagrangian", "fibre"]
Targets = Annotated[
    tuple[Number, ...],
    BeforeValidator(as_list),
    WithJsonSchema({"type": ["number", "array"], "items": {"type": "number"}}),
]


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
    """Rayleigh damping, by its two coefficients or by a ratio at two periods."""

    mass: NotNegative = 0.0
    stiffness: NotNegative = 0.0
    ratio: Fraction | None = None
    periods: tuple[Positive, Positive] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.ratio is not None or self.periods:
            self._require("damping by a ratio", "ratio periods")
        return self

    @property
    def coefficients(self) -> tuple[float, float]:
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


class Output(Item):
    """The nodes and members whose histories are kept. A list that is left out means all."""

    nodes: Names | None = None
    members: Names | None = None


STAGE_KEYS = {
    "static": ("loads", "factor steps control order iteration descent output"),
    "dynamic": (
        "duration",
        "loads series ground remove dt damping order output output_interval snapshot_interval",
    ),
    "modal": ("", "modes"),
    "buckling": ("loads", "modes"),
}


class Stage(Item):
    """One step of the analysis. It starts where the last ended, and earlier loads stay on."""

    type: Literal["static", "dynamic", "modal", "buckling"]
    loads: Names = ()
    factor: Number = 1.0
    steps: Annotated[Count, Field(le=ROWS)] | None = None
    control: Control | None = None
    order: Literal[1, 2] | None = None
    iteration: Literal["newton", "secant"] | None = None
    descent: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    series: Name | None = None
    ground: Ground = Ground()
    remove: Names = ()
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
        self._require(f"a {self.type} stage", f"type {needed}", optional)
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
    def increments(self) -> int:
        return self.steps or (50 if self.control else 10)


class Options(Item):
    """Choices of theory."""

    shear_deformation: StrictBool = False
    joint_rule: Literal["exact", "ye-xu"] = "exact"
    modulus_factor: Annotated[Positive, Field(le=1)] = 1.0
    element: Element | None = None
    mass_scaling_dt: Positive | None = None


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

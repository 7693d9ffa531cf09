"""Materials, and the grades of steel that need no definition."""

from typing import Annotated, Any, Literal, Self, get_args

from pydantic import Field, StrictBool, model_validator

from mdem.model.fields import Item, Name, Named, NotNegative, Number, Positive
from mdem.model.units import Units

Grade = Literal["S235", "S355", "S460", "A36", "A992", "A500"]

# The fits of Hartloper, de Castro e Sousa and Lignos (2021), from their table for OpenSees' UVCuniaxial.
# Stresses are in MPa. They are fy; Q, b, D and a; then C and gamma of each backstress.
FITS = {
    "S355": (355.0, (138.01, 11.36, 96.16, 223.66), ((18587.84, 257.31), (1351.98, 6.52))),  # S355J2, an H shape
    "S460": (460.0, (97.35, 14.02, 136.64, 226.4), ((26691.0, 188.75), (2892.4, 10.44))),  # S460NL plate
    "A992": (345.0, (141.47, 15.2, 135.95, 211.16), ((25621.0, 235.12), (942.18, 3.16))),  # a W shape
    "A500": (315.0, (228.02, 0.11, 50.41, 270.4), ((17707.0, 207.18), (1526.2, 6.22))),  # a grade B tube
}
# No fit is listed for these. Each takes its kin's, with every stress in proportion to its own fy.
SCALED = {"S235": ("S355", 235.0), "A36": ("A992", 250.0)}


class Voce(Item):
    """The yield stress is fy + Q (1 - exp(-b p)) - D (1 - exp(-a p)) after a summed plastic strain p."""

    Q: Number
    b: Positive
    D: NotNegative = 0.0
    a: NotNegative = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.D and not self.a:
            raise ValueError("D needs its rate, a. Add it")
        return self


class Fatigue(Item):
    """A strain range of `strain` * N ** `exponent` is borne N times."""

    strain: Positive
    exponent: Annotated[Number, Field(ge=-2, le=-0.05)]


class Material(Item):
    """Steel, or any other material that is elastic, or yields at `fy`. With `fc` it is the concrete of a slab."""

    grade: Grade | None = None
    E: Positive = 0.0
    nu: Annotated[Number, Field(gt=-1, le=0.5)] | None = None
    G: Positive | None = None
    density: NotNegative = 0.0
    fy: Positive | None = None
    hardening: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    voce: Voce | None = None
    backstresses: Annotated[tuple[tuple[NotNegative, NotNegative], ...], Field(max_length=12)] = ()
    residual_stress: Annotated[Number, Field(ge=0, lt=1)] = 0.0
    fracture_strain: Positive | None = None
    tensile_fracture_strain: Positive | None = None
    fatigue: Fatigue | None = None
    gauge_length: Positive | None = None
    local_buckling: StrictBool = False
    law: Name | None = None
    parameters: Named[Number] | None = None
    fc: Positive | None = None
    ft: NotNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.nu is not None and self.G is not None:
            raise ValueError("give nu or G, not both")
        if self.fc and (self.fy or self.grade):
            raise ValueError("fc is for concrete, and fy or a grade for steel. Remove one")
        if self.ft is not None and not (self.fc and self.ft < self.fc):
            raise ValueError("ft is the tensile strength of concrete, and needs a larger fc. Add it")
        if self.hardening and (self.voce or self.backstresses):
            raise ValueError("voce and backstresses replace hardening. Remove it")
        if self.gauge_length and not (self.tensile_fracture_strain or self.fatigue):
            raise ValueError("gauge_length is for tensile_fracture_strain and fatigue. Add one, or remove it")
        if self.parameters is not None and not self.law:
            raise ValueError("parameters is for a law of your own. Name it with law, or remove them")
        if self.law and (self.hardening or self.voce or self.backstresses):
            raise ValueError("a law of your own replaces hardening, voce and backstresses. Remove them")
        if self.law and {"E", "fy"} & set(self.parameters or ()):
            raise ValueError("a law takes E and fy from its material. Remove them from parameters")
        if self.law and not (self.fy or self.grade):
            raise ValueError("a law needs fy, the stress at which it first leaves its elastic line. Add it")
        if self.local_buckling and (self.law or not (self.fy or self.grade)):
            raise ValueError("local_buckling needs fy or a grade, and no law of your own. Change that, or remove it")
        if self.local_buckling and self.fracture_strain:
            raise ValueError(
                "with local_buckling the mesh would decide when fracture_strain is reached. "
                "Use tensile_fracture_strain instead"
            )
        if self.grade:
            return self
        if not self.E:
            raise ValueError("E is missing. Add it, or name a grade")
        if self.fy is None and (self.hardening or self.residual_stress):
            raise ValueError("hardening and residual_stress need fy. Add it, or remove them")
        if self.fy is None and (self.voce or self.backstresses or self.fatigue or self.gauge_length):
            raise ValueError("voce, backstresses, fatigue and gauge_length need fy. Add it, or remove them")
        if self.voce and self.fy:
            voce, softening = self.voce, max(-self.voce.Q, 0.0)
            if voce.D + softening >= self.fy or voce.D * voce.a + softening * voce.b >= self.E / 2:
                raise ValueError("voce: D, or a negative Q, takes away too much of fy. Check their units")
        return self

    @property
    def has_law(self) -> bool:
        """Whether it is more than bilinear, so that its fibres go through the interface for laws."""
        return bool(
            self.voce or self.backstresses or self.fatigue or self.gauge_length or self.law or self.local_buckling
        )

    @property
    def fails_by_fibres(self) -> bool:
        return self.has_law and bool(self.tensile_fracture_strain or self.fatigue)

    @property
    def breaks(self) -> bool:
        return bool(self.fracture_strain or self.tensile_fracture_strain or self.fatigue)


def grade_named(name: str) -> str | None:
    return next((grade for grade in get_args(Grade) if grade == name.strip().upper()), None)


def with_grade(material: Material, units: Units) -> Material:
    """With its grade's values for the keys that it does not give."""
    if not material.grade:
        return material
    kin, own_yield = SCALED.get(material.grade, (material.grade, 0.0))
    fy, (q, b, d, a), backstresses = FITS[kin]
    megapascal = units.megapascal
    stress, given = megapascal * (own_yield or fy) / fy, material.model_dump(exclude_unset=True, exclude={"grade"})
    keys: dict[str, Any] = {"E": 2e5 * megapascal, "density": 7850 * units.metres**4 / units.newtons, "fy": fy * stress}
    if "G" not in given:
        keys["nu"] = 0.3
    if "hardening" not in given and "law" not in given:
        keys["voce"] = {"Q": q * stress, "b": b, "D": d * stress, "a": a}
        keys["backstresses"] = [(modulus * stress, rate) for modulus, rate in backstresses]
    return Material.model_validate(keys | given)

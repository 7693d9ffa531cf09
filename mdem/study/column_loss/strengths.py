"""What the members of a column-loss study can carry, by AISC 360, and the hinges that they can form."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdem.mechanics.laws.fibres import section_fibres
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.profiles import Profile
from mdem.mechanics.structure.runs import Runs
from mdem.mechanics.structure.storeys import is_upright
from mdem.model.sections import plastic_modulus
from mdem.model.units import METRES, NEWTONS, Units
from mdem.study.column_loss.hinge_limits import Hinge, plates_of
from mdem.study.column_loss.workings import Line, Workings

USUAL_OVERSTRENGTH = 1.1  # expected over lower-bound yield, for A992; recalled
# Tables B4.1a and E7.1 of AISC 360, recalled: a plate's limit over the root of E / Fy, then c1 and c2.
OUTSTAND, WEB, WALL = (0.56, 0.22, 1.49), (1.49, 0.18, 1.31), (1.40, 0.20, 1.38)


class Strength(NamedTuple):
    """At the lower bound."""

    member: int
    axial: float  # in compression, as a pinned strut of the storey's height
    moments: tuple[float, float]  # plastic, about y and z
    workings: Workings = ()  # of `axial`


def _effective(ratio: float, rule: tuple[float, float, float], modulus: float, fy: float, stress: float) -> float:
    """The part of a plate's width that carries `stress`, by section E7."""
    limit, first, second = rule[0] * math.sqrt(modulus / fy), rule[1], rule[2]
    if ratio <= limit * math.sqrt(fy / stress):
        return 1.0
    root = second * limit / ratio * math.sqrt(fy / stress)
    return min((1 - first * root) * root, 1.0)


def _effective_area(profile: Profile, fy: float, stress: float) -> float:
    section, (shape, flange, web) = profile.section, plates_of(profile.section)
    plates = []
    if shape == "box":
        plates = [(ratio, WALL, 2 * ratio * (section.t or 0.0) ** 2) for ratio in (flange, web)]
    elif shape in ("i", "channel"):
        flanges = 2 * profile.properties.width * (section.tf or 0.0)
        plates = [(flange, OUTSTAND, flanges), (web, WEB, web * (section.tw or 0.0) ** 2)]
    lost = sum(area * (1 - _effective(ratio, rule, profile.material.E, fy, stress)) for ratio, rule, area in plates)
    return profile.properties.A - lost


class Strengths:
    def __init__(self, frame: Frame, runs: Runs, overstrength: float | None) -> None:
        self.frame, self.runs, self.overstrength = frame, runs, overstrength
        self.is_column = is_upright(frame) & ~frame.rigid
        self.height = np.bincount(runs.run, frame.length)[runs.run]
        self.hinges = {each.owner: each.joint for each in frame.end_springs if each.joint and each.joint.law == "imk"}

    def _profile(self, member: int) -> Profile:
        return self.frame.profiles[int(self.frame.profile_index[member])]

    def _expected_yield(self, member: int) -> float:
        """Of its steel, or else what its IMK hinges imply. Zero if neither tells."""
        section, _, steel, *_ = self._profile(member)
        joint = self.hinges.get(member)
        return steel.fy or (joint.My / plastic_modulus(section) if joint and joint.My and section.shape == "i" else 0.0)

    def lower_bound(self, member: int) -> float:
        """A grade's own fy is the specified one already."""
        model = self.frame.source
        own = model.materials.get(model.members[self.frame.member_names[member]].material)
        is_specified = own is None or (own.grade is not None and own.fy is None)
        return self._expected_yield(member) / (self.overstrength or (1.0 if is_specified else USUAL_OVERSTRENGTH))

    def _plastic_moments(self, member: int, fy: float) -> tuple[float, float]:
        section, known, steel, turn, *_ = self._profile(member)
        if not fy:
            return math.inf, self.hinges[member].My or math.inf
        plain = Profile(section, known, steel.model_copy(update={"fy": fy}), turn)
        y, z, area, _ = section_fibres(plain, self.frame.space).T
        return fy * float(np.abs(z) @ area) or math.inf, fy * float(np.abs(y) @ area)

    def _compression(self, member: int) -> Workings:
        """By chapter E, and it ends with the strength. A plane frame buckles in its plane."""
        profile, fy = self._profile(member), self.lower_bound(member)
        area, height, rigidity = (
            profile.properties.A,
            float(self.height[member]),
            float(self.frame.buckling_rigidity[member]),
        )
        euler = math.pi**2 * rigidity / (area * height**2)
        is_stocky = fy / euler <= 2.25
        stress = fy * 0.658 ** (fy / euler) if is_stocky else 0.877 * euler
        effective = _effective_area(profile, fy, stress)
        return (
            Line("A", area, "the section's area"),
            Line("Fy", fy, "lower-bound yield stress"),
            Line("H", height, "the column's height, with K = 1"),
            Line("EI", rigidity, "about the axis that it buckles on"),
            Line("Fe", euler, "Euler stress", "pi ** 2 * EI / (A * H ** 2)"),
            Line("Fcr", stress, "AISC 360 E3", "0.658 ** (Fy / Fe) * Fy" if is_stocky else "0.877 * Fe"),
            Line("Ae", effective, "effective area, AISC 360 E7"),
            Line("PCL", stress * effective, "lower-bound strength in compression", "Fcr * Ae"),
        )

    def _axial(self, member: int) -> float:
        return self._compression(member)[-1].value if self.lower_bound(member) else math.inf

    def of_columns(self) -> Iterator[Strength]:
        for member in np.flatnonzero(self.is_column).tolist():
            if self._expected_yield(member):
                moments = self._plastic_moments(member, self.lower_bound(member))
                yield Strength(member, self._axial(member), moments, self._compression(member))

    def can_hinge(self, member: int) -> bool:
        return bool(self.frame.yields[member]) or member in self.hinges

    def hinge(self, member: int) -> Hinge:
        frame, (section, known, *_), fy = self.frame, self._profile(member), self._expected_yield(member)
        units, length = Units.named(frame.model.units), float(self.runs.length[self.runs.run[member]])
        about_y, about_z = self._plastic_moments(member, fy)
        _, rigidity_y, rigidity_z = frame.rigidity[member].tolist()
        rotations = about_y * length / (6 * (rigidity_y or rigidity_z)), about_z * length / (6 * rigidity_z)
        return Hinge(
            plates=plates_of(section),
            fy=fy * units.newtons / NEWTONS["kip"] * (METRES["in"] / units.metres) ** 2,
            yield_rotations=rotations,
            is_column=bool(self.is_column[member]),
            squash=known.A * fy or math.inf,
            strength=self._axial(member) if self.is_column[member] else math.inf,
            slenderness=length / math.sqrt((known.Iy or known.Iz) / known.A),
            length=length,
            rigidities=(rigidity_y or rigidity_z, rigidity_z),
        )

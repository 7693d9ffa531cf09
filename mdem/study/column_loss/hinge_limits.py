"""What a plastic hinge in a member may turn: the rules of ASCE 41, to which clause 5-4.3 of UFC 4-023-03 refers.

Beams take Collapse Prevention, and columns Life Safety. No figure was read in the print: each is from other
people's accounts of it, or recalled, and says which.
"""

import math
from typing import Literal, NamedTuple, get_args

import numpy as np

from mdem.model.parts import Section
from mdem.study.column_loss.workings import Line, Workings
from mdem_kernels.arrays import Floats

Edition = Literal["strictest", "fema-356", "asce-41-06", "asce-41-13", "asce-41-17"]
EDITIONS: tuple[Edition, ...] = get_args(Edition)[1:]
SECOND_HAND, RECALLED = "second-hand", "recalled"
LIGHT_LOAD, FORCE_CONTROLLED = 0.2, 0.5  # of the strength in compression


class Row(NamedTuple):
    """In yield rotations, each with its standing."""

    compact: tuple[float, str]
    slender: tuple[float, str]


class Rules(NamedTuple):
    beam: Row
    column: Row
    loaded_column: Row  # its compact figure is times 1 - slope P / PCL
    slope: float


EARLIER = Rules(
    Row((8, SECOND_HAND), (3, SECOND_HAND)),
    Row((6, SECOND_HAND), (2, SECOND_HAND)),
    Row((8, SECOND_HAND), (0.5, RECALLED)),
    5 / 3,
)
LATER = Rules(
    Row((11, SECOND_HAND), (4, SECOND_HAND)),
    Row((9, RECALLED), (3, RECALLED)),
    Row((14, RECALLED), (1.2, RECALLED)),
    5 / 3,
)
RULES = {"fema-356": EARLIER._replace(slope=1.7), "asce-41-06": EARLIER, "asce-41-13": LATER, "asce-41-17": LATER}
# A plate is compact up to the first of these, and slender from the second, over the root of Fye in ksi.
FLANGE, BEAM_WEB = (52, 65), (418, 640)  # second-hand
COLUMN_WEB, LOADED_COLUMN_WEB, BOX_WALL = (300, 460), (260, 400), (110, 190)  # recalled
PIPE_WALL = (1500, 6000)  # over Fye itself; recalled


class Plates(NamedTuple):
    """Widths over thicknesses. Of a pipe, its diameter is the flange."""

    shape: str | None
    flange: float
    web: float


def plates_of(section: Section) -> Plates:
    depth, width, root = section.depth or 0.0, section.width or 0.0, section.r or 0.0
    if section.tf and section.tw:
        outstand = width if section.shape == "channel" else width / 2
        return Plates(section.shape, outstand / section.tf, (depth - 2 * section.tf - 2 * root) / section.tw)
    if section.t and section.shape == "box":
        corners = 2 * max(root, section.t)
        return Plates("box", (width - corners) / section.t, (depth - corners) / section.t)
    if section.t:
        return Plates(section.shape, max(section.diameter or 0.0, width, depth) / section.t, 0.0)
    return Plates(section.shape, 0.0, 0.0)


class Limits(NamedTuple):
    rotations: Floats  # about y and z
    basis: str
    workings: Workings  # for one of those axes


class Hinge(NamedTuple):
    """All that the rules ask of a member."""

    plates: Plates
    fy: float  # expected, in ksi
    yield_rotations: tuple[float, float]  # Z Fye L / 6 E I, about y and z
    is_column: bool
    squash: float  # A Fye
    strength: float  # in compression, at the lower bound
    slenderness: float  # L / ry
    length: float = 1.0
    rigidities: tuple[float, float] = (1.0, 1.0)  # E I, about y and z

    def _slender_share(self, web_bounds: tuple[int, int]) -> float:
        """From 0 if compact to 1 if slender, by the worse of flange and web. An unknown shape is slender."""
        shape, flange, web = self.plates
        if shape is None or not self.fy:
            return 1.0
        if shape == "pipe":
            return float(np.interp(flange * self.fy, PIPE_WALL, (0, 1)))
        root = math.sqrt(self.fy)
        of_flange = np.interp(flange * root, BOX_WALL if shape == "box" else FLANGE, (0, 1))
        return float(max(of_flange, np.interp(web * root, web_bounds, (0, 1))))

    def _by_2017(self, push: float, axis: str) -> Limits:
        """A column's Life Safety is 0.75 b."""
        (_, flange, web), left = self.plates, 1 - push / self.squash
        compact = 7.4 * left**2.3 / (0.5 * self.slenderness + 2.9 * web) - 0.006
        slender = 2.5 * left**1.8 / (0.1 * self.slenderness + 0.2 * web + 2.7 * flange) - 0.0097
        share = self._slender_share(LOADED_COLUMN_WEB if push >= LIGHT_LOAD * self.strength else COLUMN_WEB)
        rotation = max(0.75 * (compact + share * (min(slender, compact) - compact)), 1e-4)
        workings = (
            Line("L_ry", self.slenderness, "the column's slenderness"),
            Line("s17", share, "0 if compact, 1 if slender, by the worse of flange and web"),
            Line("b1", compact, "b if compact", "7.4 * (1 - P / Pye) ** 2.3 / (0.5 * L_ry + 2.9 * h_tw) - 0.006"),
            Line(
                "b2",
                slender,
                "b if slender",
                "2.5 * (1 - P / Pye) ** 1.8 / (0.1 * L_ry + 0.2 * h_tw + 2.7 * b_t) - 0.0097",
            ),
            Line(f"limit_{axis}", rotation, "ASCE 41-17", "max(0.75 * (b1 + s17 * (min(b1, b2) - b1)), 0.0001)"),
        )
        basis = f"a column at {1 - left:.2f} Pye: 0.75 b (ASCE-41-17, {SECOND_HAND})"
        return Limits(np.full(2, rotation), basis, workings)

    def _by_table(self, push: float, edition: Edition, axis: str) -> Limits:
        rules, load = RULES[edition], min(push / self.strength, FORCE_CONTROLLED)
        row, web, what, factor = rules.beam, BEAM_WEB, "beam", 1.0
        if self.is_column:
            row, web, what = rules.column, COLUMN_WEB, f"column at {push / self.strength:.2f} PCL"
        if load >= LIGHT_LOAD:
            row, web, factor = rules.loaded_column, LOADED_COLUMN_WEB, 1 - rules.slope * load
        share, (compact, of_compact), (slender, of_slender) = self._slender_share(web), *row
        times = factor * compact + share * (min(slender, factor * compact) - factor * compact)
        used = {of_compact if share < 1 else "", of_slender if share > 0 else ""}
        standing = RECALLED if RECALLED in used or self.plates.shape in ("box", "pipe") else SECOND_HAND
        kind = "compact" if share == 0 else "slender" if share == 1 else "partly slender"
        rotations = times * np.array(self.yield_rotations) * (1 - push / self.squash)
        at, reduced = "yz".index(axis), f" * (1 - {rules.slope:.6g} * min(P / PCL, 0.5))" * (load >= LIGHT_LOAD)
        moment = 6 * self.rigidities[at] * self.yield_rotations[at] / self.length
        workings = (
            Line("s", share, "0 if compact, 1 if slender, by the worse of flange and web"),
            Line("m1", factor * compact, f"yield rotations if compact ({edition.upper()})", f"{compact}{reduced}"),
            Line("m", times, "yield rotations allowed", f"m1 + s * (min({slender}, m1) - m1)"),
            Line(f"Mp_{axis}", moment, "expected plastic moment, Z Fye"),
            Line(f"EI_{axis}", self.rigidities[at], "bending rigidity"),
            Line(f"yield_{axis}", self.yield_rotations[at], "yield rotation", f"Mp_{axis} * L / (6 * EI_{axis})"),
            Line(f"limit_{axis}", rotations[at], "", f"m * yield_{axis}" + " * (1 - P / Pye)" * bool(push)),
        )
        return Limits(
            rotations, f"a {kind} {what}: {times:.3g} yield rotations ({edition.upper()}, {standing})", workings
        )

    def _push(self, push: float) -> float:
        return min(max(push, 0.0), 0.95 * self.squash) * self.is_column

    def _strictest(self, push: float, edition: Edition, axis: str) -> Limits:
        found = [
            self._by_2017(push, axis)
            if each == "asce-41-17" and self.is_column and self.plates.shape == "i"
            else self._by_table(push, each, axis)
            for each in (EDITIONS if edition == "strictest" else [edition])
        ]
        return min(found, key=lambda each: each.rotations["yz".index(axis)])

    def limit(self, push: float, edition: Edition) -> tuple[Floats, str]:
        """Radians about y and z under this compression, and what they rest on."""
        about_y, about_z = (self._strictest(self._push(push), edition, axis) for axis in "yz")
        return np.array([about_y.rotations[0], about_z.rotations[1]]), about_z.basis

    def workings(self, push: float, edition: Edition, axes: str) -> Workings:
        """They give `limit_y` or `limit_z` for each of these axes."""
        given = [
            Line("L", self.length, "the clear length of the beam or column"),
            Line("Fye", self.fy, "expected yield stress, in ksi"),
            Line("b_t", self.plates.flange, "the flange's slenderness"),
            Line("h_tw", self.plates.web, "the web's slenderness"),
        ]
        if self.is_column:
            given += [
                Line("P", self._push(push), "the largest compression"),
                Line("Pye", self.squash, "expected squash load, A Fye"),
                Line("PCL", self.strength, "lower-bound strength in compression, AISC 360 E3"),
            ]
        own = (line for axis in axes for line in self._strictest(self._push(push), edition, axis).workings)
        return tuple(dict.fromkeys([*given, *own]))

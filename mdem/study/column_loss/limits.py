"""What each connection may turn. The limits are from Table 5-2 of UFC 4-023-03, as a digest gives them."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.mechanisms import connected_parts
from mdem.mechanics.structure.runs import LEVEL, Runs
from mdem.mechanics.structure.storeys import is_upright
from mdem.model.joints import Joint
from mdem.model.model import used_materials, used_sections
from mdem.model.parts import Member, end_restraints
from mdem.model.references import Index
from mdem.model.sections import section_properties
from mdem.model.units import METRES, Units
from mdem.study.column_loss.hinge_limits import SECOND_HAND
from mdem.study.column_loss.workings import Line, Workings

# For a primary and a secondary member: radians, and what they lose for each inch of depth.
BY_BEAM_DEPTH = {
    "wuf-improved": ((0.021, 0.0003), (0.050, 0.0006)),
    "wuf": ((0.0284, 0.0004), (0.043, 0.0006)),
    "rbs": ((0.050, 0.0003), (0.070, 0.0003)),
    "sideplate": ((0.089, 0.0005), (0.169, 0.0001)),
    "tee-bolt-shear": ((0.030, 0), (0.040, 0)),
    "tee-bolt-tension": ((0.013, 0), (0.020, 0)),
    "tee-tension": ((0.010, 0), (0.015, 0)),
    "tee-bending": ((0.035, 0), (0.070, 0)),
}
BY_BOLT_DEPTH = {
    "angles-bolts": ((0.0502, 0.0015), (0.0503, 0.0011)),
    "angles-bending": ((0.1125, 0.0027), (0.150, 0.0036)),
    "shear-tab": ((0.0502, 0.0015), (0.1125, 0.0027)),
}
CONNECTIONS = BY_BEAM_DEPTH | BY_BOLT_DEPTH
BOLT_GROUP = 0.65  # of the beam's depth, where the model has no bolts
STEEPEST_BEAM = 0.75  # the sine of its slope, so that a rafter is one
AS_GIVEN = "as given"
NEAR_LIMIT = 0.7  # from this ratio, an end is reported


class Limit(NamedTuple):
    member: int
    side: int
    rotation: float
    basis: str
    is_simple: bool  # a pin or a joint of rows, whose whole turn counts
    workings: Workings = ()


def named_ends(frame: Frame, key: str, where: str) -> list[tuple[int, int]]:
    """The members and sides of a name or pattern, with or without `.i` or `.j`."""
    index, (pattern, _, end) = Index(frame.model.members, "member"), str(key).rpartition(".")
    pattern, sides = (pattern, ["ij".index(end)]) if end in ("i", "j") and not index.match(key) else (key, [0, 1])
    try:
        return [(frame.member_index[name], side) for name in index.matching(str(pattern), where) for side in sides]
    except ValueError as error:
        raise ModelError(str(error)) from None


def _given(frame: Frame, limits: Mapping[str, str | float]) -> dict[tuple[int, int], str | float]:
    """By member and side. A later entry wins."""
    found = dict[tuple[int, int], str | float]()
    for key, value in limits.items():
        if isinstance(value, str) and (value := value.strip().casefold()).removesuffix(":secondary") not in CONNECTIONS:
            raise ModelError(f"limits: there is no connection {value!r}. {suggestion(value, CONNECTIONS)}")
        if not isinstance(value, str) and not (isinstance(value, int | float) and 0 < value < 1):
            raise ModelError(
                f"limits: {key!r} needs a connection's name, or radians between 0 and 1, not {value!r:.40}."
            )
        found |= dict.fromkeys(named_ends(frame, key, "limits"), value)
    return found


def _drawn_connection(joint: Joint | None) -> str | None:
    """The table's row for a joint from its drawing, where it has one."""
    if not (joint and joint.is_drawn):
        return None
    kinds = {"fin-plate": "shear-tab", "welded": "wuf-improved", "angles": None if joint.top else "angles-bolts"}
    return kinds.get(joint.law)


def _bolt_group(joint: Joint | None) -> float:
    """Its depth, or 0 where that is not known."""
    if joint and joint.bolts and joint.bolts.count:
        return joint.bolts.spacing * (joint.bolts.count - 1)
    heights = [] if not joint else joint.bolts.rows if joint.bolts else [row.y for row in joint.rows]
    return float(np.ptp(heights or [0]))


class Ends:
    def __init__(self, frame: Frame, runs: Runs) -> None:
        self.frame, self.model, self.runs = frame, frame.source, runs
        slope = np.abs(frame.axes[:, 0, self.model.dimensions - 1])
        # A pinned member on a slope is a brace.
        pinned = np.isin(np.arange(len(slope)), [each.owner for each in frame.end_springs if each.joint is None])
        self.is_beam = slope < np.where(pinned, LEVEL, STEEPEST_BEAM)
        self.inch = METRES["in"] / Units.named(self.model.units).metres
        # A beam is connected where it ends on a column or a support, or on a rigid member that leads to one.
        bodies = connected_parts(len(frame.points), frame.ends[frame.rigid])
        held = frame.supported | np.isin(np.arange(len(bodies)), frame.ends[is_upright(frame)])
        self.is_connected = np.isin(bodies, bodies[held])[frame.ends] & runs.is_outer

    def _is_near_connection(self, member: int, side: int) -> bool:
        runs = self.runs
        (place,) = runs.places(self.frame, np.array([member]), np.array([float(side)]))
        at_ends = self.is_connected[runs.end_members[runs.run[member]], runs.end_sides[runs.run[member]]]
        return bool((at_ends & [place < 1 / 3, place > 2 / 3]).any())

    def _of_connection(self, name: str, member: Member, bolts: float | None) -> tuple[float, str, Workings]:
        kind, _, secondary = name.partition(":")
        depth = section_properties(used_sections(self.model)[member.section]).depth / self.inch
        if not depth:
            raise ModelError(f"sections.{member.section}: a joint's limit needs its depth. Add it, or give a limit.")
        depth = depth if kind in BY_BEAM_DEPTH else bolts / self.inch if bolts else BOLT_GROUP * depth
        start, slope = CONNECTIONS[kind][bool(secondary)]
        meaning = (
            "the beam's depth"
            if kind in BY_BEAM_DEPTH
            else "the bolt group's depth"
            if bolts
            else "0.65 of the beam's depth"
        )
        rotation, formula = max(start - slope * depth, 1e-4), f"max({start} - {slope} * d, 0.0001)"
        return rotation, name, (Line("d", depth, f"{meaning}, in inches"), Line("limit", rotation, name, formula))

    def limit(self, index: int, side: int, given: str | float | None) -> Limit | None:
        """Where the model does not tell the connection, the strictest of its kind is taken."""
        member = self.model.members[self.frame.member_names[index]]
        restraint = end_restraints(member.joints[side], self.model.dimensions).get("rz", "rigid")
        joint = self.model.joints.get(restraint) if isinstance(restraint, str) else None
        drawn = _drawn_connection(joint)
        is_simple = restraint in ("pinned", "free", 0) or bool(joint and joint.law == "rows") or drawn in BY_BOLT_DEPTH
        bolts = _bolt_group(joint)
        is_hinge = bool(joint and joint.law == "imk")
        is_rigid = restraint in ("rigid", "fixed") or is_hinge
        is_connected = self.is_connected[index, side] or (is_hinge and self._is_near_connection(index, side))
        if isinstance(given, str):
            rotation, basis, workings = self._of_connection(given, member, bolts)
        elif given:
            return Limit(index, side, given, AS_GIVEN, is_simple, (Line("limit", given, AS_GIVEN),))
        elif self.is_beam[index] and (is_connected or not is_rigid):
            reduced = member.rbs and member.rbs.ends in ("both", "ij"[side])
            kind = "shear-tab" if is_simple else "rbs" if reduced else "wuf-improved" if is_rigid else "tee-tension"
            rotation, basis, workings = self._of_connection(drawn or kind, member, bolts)
            is_known = kind == "rbs" or bool(joint and joint.bolts and joint.law in ("rows", "fin-plate", "welded"))
            basis += ", assumed" * (not is_known)
        else:
            return None
        return Limit(index, side, rotation, f"{basis} (Table 5-2, {SECOND_HAND})", is_simple, workings)


def end_limits(frame: Frame, runs: Runs, limits: Mapping[str, str | float]) -> list[Limit]:
    """Of connections, and those that the user gives. A plain node within a beam is neither."""
    ends, given, outer = Ends(frame, runs), _given(frame, limits), runs.is_outer
    jointed = {spring[:2] for spring in frame.end_springs}
    # What is given for a plain end within a beam goes to the beam's own end on that side, unless that has its own.
    for (member, side), value in list(given.items()):
        if not outer[member, side] and (member, side) not in jointed:
            run, far = runs.run[member], int(side != runs.is_reversed[member])
            (place,) = runs.places(frame, np.array([member]), np.array([float(side)]))
            if abs(place - far) < 1 / 3:
                given.setdefault((int(runs.end_members[run, far]), int(runs.end_sides[run, far])), value)
    bending = np.flatnonzero(~frame.truss & ~frame.rigid).tolist()
    real = [
        (member, side) for member in bending for side in range(2) if outer[member, side] or (member, side) in jointed
    ]
    return [each for each in (ends.limit(*end, given.get(end)) for end in real) if each]


def elastic_members(frame: Frame) -> list[str]:
    """Those that could carry any moment: their steel has no fy, and neither end a joint that yields."""
    jointed = {spring.owner for spring in frame.end_springs if not spring.is_linear}
    materials = used_materials(frame.source)
    return [
        name
        for at, (name, member) in enumerate(frame.source.members.items())
        if member.kind != "rigid" and not materials[member.material].fy and at not in jointed
    ]

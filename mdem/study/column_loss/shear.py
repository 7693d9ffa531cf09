"""What members, joints and splices can carry in shear."""

import math
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from mdem.errors import check_number
from mdem.mechanics.joints.built import BuiltJoint
from mdem.mechanics.joints.components import weakest_by_code
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.profiles import Profile
from mdem.model.limits import LARGEST_NUMBER
from mdem.study.column_loss.hinge_limits import plates_of
from mdem.study.column_loss.limits import Limit, named_ends
from mdem.study.column_loss.strengths import Strengths
from mdem.study.column_loss.workings import Line, Workings

IN_MEMBER, IN_JOINT = "shear", "joint shear"


class ShearStrength(NamedTuple):
    member: int
    side: int
    quantity: str
    basis: str
    workings: Workings  # they end with the strength


def _shear_area(profile: Profile) -> Workings:
    """Along the member's y. It ends with the area."""
    section, (shape, *_) = profile.section, plates_of(profile.section)
    is_upright = abs(math.cos(profile.turn)) > math.sqrt(0.5)
    depth, width = section.depth or 0.0, section.width or 0.0
    if shape in ("i", "channel") and section.tw and section.tf:
        count, height, thickness = (1, depth, section.tw) if is_upright else (2, width, section.tf)
    elif shape == "box" and section.t:
        count, height, thickness = 2, (depth if is_upright else width) - 3 * section.t, section.t
    else:
        area = profile.properties.A
        return Line("A", area, "the section's area"), Line("Aw", area / 2, "shear area", "A / 2")
    return (
        Line("h", height, "the depth of each plate that carries shear"),
        Line("t", thickness, "its thickness"),
        Line("Aw", count * height * thickness, "shear area", f"{count} * h * t"),
    )


def _of_member(profile: Profile, fy: float) -> Workings:
    """Chapter G of AISC 360, for a web without stiffeners, with a factor of 0.9."""
    area, modulus = _shear_area(profile), profile.material.E
    slenderness = plates_of(profile.section).web if abs(math.cos(profile.turn)) > math.sqrt(0.5) else 0.0
    buckling = min(1.0, 1.1 * math.sqrt(5.34 * modulus / fy) / slenderness) if slenderness else 1.0
    return (
        *area,
        Line("Fy", fy, "lower-bound yield stress"),
        Line("E", modulus, "Young's modulus"),
        Line("hw_tw", slenderness, "the web's slenderness"),
        Line("Cv", buckling, "for shear buckling", "min(1, 1.1 * sqrt(5.34 * E / Fy) / hw_tw)" * bool(slenderness)),
        Line("Vr", 0.9 * 0.6 * fy * area[-1].value * buckling, "design shear strength", "0.9 * 0.6 * Fy * Aw * Cv"),
    )


def shear_strengths(strengths: Strengths, given: Mapping[str, float]) -> Iterator[ShearStrength]:
    frame = strengths.frame
    for member in range(len(frame.ends)):
        if (fy := strengths.lower_bound(member)) and not (frame.truss[member] or frame.rigid[member]):
            workings = _of_member(frame.profiles[frame.profile_index[member]], fy)
            basis = "the member (AISC 360 G2, recalled)"
            yield from (ShearStrength(member, side, IN_MEMBER, basis, workings) for side in range(2))
    joints = {}
    for spring in frame.end_springs:
        if isinstance(spring.joint, BuiltJoint):
            weakest = weakest_by_code(spring.joint.assembly.shear)
            joints[spring.owner, spring.side] = weakest.code, f"{weakest.name} (EN 1993-1-8)"
    for key, strength in given.items():
        check_number(f"shear: {key}", strength, 1e-300, LARGEST_NUMBER)
        joints |= dict.fromkeys(named_ends(frame, key, "shear"), (float(strength), "as given"))
    for (member, side), (strength, basis) in joints.items():
        yield ShearStrength(member, side, IN_JOINT, basis, (Line("Vr", strength, "design shear strength"),))


def unchecked_joints(frame: Frame, limits: Sequence[Limit], shears: Sequence[ShearStrength]) -> list[tuple[int, int]]:
    """The connections, and the other ends that have a joint, whose strength in shear is not known."""
    joints = {each[:2] for each in limits} | {each[:2] for each in frame.end_springs if not frame.truss[each.owner]}
    return sorted(joints - {each[:2] for each in shears if each.quantity == IN_JOINT})

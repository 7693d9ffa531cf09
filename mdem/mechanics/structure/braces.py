"""Braces, spelled out as ordinary members with a bow, residual stress and gussets."""

import math
from typing import Any

from mdem.mechanics.structure.spelling import unused_name
from mdem.model.joints import Joint
from mdem.model.model import Model, unchecked_copy, used_materials, used_sections
from mdem.model.parts import RESIDUAL_SHAPES, Member
from mdem.model.sections import section_properties

BOW, RESIDUAL_STRESS = 1e-3, 0.3
# The effective length between gussets in their plane, over that out of it.
IN_PLANE_LENGTH = 0.65


def _is_gusset(model: Model, end: object) -> bool:
    return isinstance(end, str) and end in model.joints and model.joints[end].is_gusset


def _lies_on_its_side(member: Member) -> bool:
    return abs(math.sin(math.radians(member.roll))) > 0.7


def _bow(model: Model, member: Member, has_gussets: bool) -> tuple[float, ...]:
    """In the direction in which it will buckle."""
    if model.dimensions == 2 or not has_gussets:
        return (BOW,)
    known = section_properties(used_sections(model)[member.section])
    about_z, about_y = known.Iz, known.Iy
    if _lies_on_its_side(member):
        about_y /= IN_PLANE_LENGTH**2
    else:
        about_z /= IN_PLANE_LENGTH**2
    return (0.0, BOW) if about_y <= about_z else (BOW, 0.0)


def with_braces_spelled_out(model: Model) -> Model:
    """In space, a gusset that is named for a whole end lies in the upright plane, and bends out of that."""
    if all(each.kind != "brace" for each in model.members.values()) and not any(
        each.is_gusset for each in model.joints.values()
    ):
        return model
    usual = unused_name("usual gusset", model.joints)
    model = unchecked_copy(model, joints={**model.joints, usual: Joint(law="gusset")})
    members, materials = {}, dict(used_materials(model))
    for name, member in model.members.items():
        is_brace, changes = member.kind == "brace", dict[str, Any]()
        ends = (usual, usual) if is_brace and "joints" not in member.model_fields_set else member.joints
        has_gussets = any(_is_gusset(model, end) for end in ends)
        if has_gussets:
            freedom = "rz" if model.dimensions == 2 or _lies_on_its_side(member) else "ry"
            changes["joints"] = tuple({freedom: end} if _is_gusset(model, end) else end for end in ends)
        if is_brace:
            changes |= {"kind": "frame", "bow": member.bow or _bow(model, member, has_gussets)}
            steel, shape = materials[member.material], used_sections(model)[member.section].shape
            if steel.fy and shape in RESIDUAL_SHAPES and "residual_stress" not in steel.model_fields_set:
                changes["material"] = unused_name(f"{member.material}, in braces", model.materials)
                materials[changes["material"]] = steel.model_copy(update={"residual_stress": RESIDUAL_STRESS})
        members[name] = member.model_copy(update=changes) if changes else member
    return unchecked_copy(model, members=members, materials={**model.materials, **materials})

"""Rules that tie several items of a model together."""

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING

from mdem.model import limits
from mdem.model.analysis import Stage
from mdem.model.fields import FREEDOMS
from mdem.model.floors import Deck, floor_nodes, in_slabs, tied_groups
from mdem.model.links import check_link
from mdem.model.loading import Load
from mdem.model.parts import (
    AXIAL_KINDS,
    BENDING_KINDS,
    RESIDUAL_SHAPES,
    RIGID_WORDS,
    UNSYMMETRIC,
    Member,
    end_restraints,
    support_restraints,
)
from mdem.model.references import without_patterns
from mdem.model.sections import section_properties

if TYPE_CHECKING:
    from mdem.model.model import Model

OUT_OF_PLANE = frozenset(("uz", "rx", "ry", "fz", "mx", "my", "wz", "z"))


def check_consistency(model: "Model") -> None:
    if not model.members:
        raise ValueError("members: the model has none. Add at least one")
    if len(model.members) > limits.MEMBERS:
        raise ValueError(f"members: there are more than the limit of {limits.MEMBERS:,}")
    for name, point in model.nodes.items():
        if len(point) != model.dimensions:
            raise ValueError(f"nodes.{name}: expected {model.dimensions} coordinates, not {len(point)}")
    for name, member in model.members.items():
        _check_member(model, member, f"members.{name}")
        _check_kind(model, member, f"members.{name}")
    for section, material, kind in dict.fromkeys((m.section, m.material, m.kind) for m in model.members.values()):
        (_check_pairing if kind in BENDING_KINDS else _check_plain_pairing)(model, section, material, kind)
    _check_rows(model)
    _check_floors(model)
    _check_slabs(model)
    for name, link in model.links.items():
        _check_plane(model, link.restraints, f"links.{name}")
        check_link(model, link, f"links.{name}")
        if name in model.members:
            raise ValueError(f"links.{name}: a member has this name too. Rename one")
    cases = without_patterns(model)
    _check_nodes(model, {load.node for loads in cases.values() for each in loads for load in each if load.node})
    for case, loads in cases.items():
        for index, load in ((index, load) for index, each in enumerate(loads) for load in each):
            _check_load(model, load, f"loads.{case}.{index}")
    removed: set[str] = set()
    for index, stage in enumerate(model.stages):
        _check_stage(model, stage, f"stages.{index}")
        unknown = (
            each for each in model.stages[:index] if (each.control and each.control.node) or each.series or each.stop
        )
        if stage.replace_loads and any(unknown):
            raise ValueError(f"stages.{index}: replace_loads cannot follow a control, a series or a stop. Remove one")
        if stage.stop and stage.removes_gradually and index + 1 < len(model.stages):
            raise ValueError(f"stages.{index}: stop could leave members half removed. Remove them at once, or earlier")
        for name in removed.intersection(stage.remove):
            raise ValueError(f"stages.{index}.remove: {name!r} was removed in an earlier stage")
        removed.update(stage.remove)
    if len(removed) == len(model.members):
        raise ValueError("stages: every member is removed. Leave at least one")


def member_length(model: "Model", member: Member) -> float:
    return math.dist(model.nodes[member.nodes[0]], model.nodes[member.nodes[1]])


def _check_plane(model: "Model", keys: Iterable[str], where: str) -> None:
    if model.dimensions == 2:
        for key in sorted(OUT_OF_PLANE.intersection(keys)):
            raise ValueError(f"{where}: a plane model has no {key}. Remove it, or set dimensions = 3")


def _check_member(model: "Model", member: Member, where: str) -> None:
    length, start = member_length(model, member), model.nodes[member.nodes[0]]
    if length <= 1e-12 * max(map(abs, start)) + 1e-20:
        raise ValueError(f"{where}: nodes {' and '.join(member.nodes)} lie at the same place. Move one")
    if sum(member.offsets) >= length:
        raise ValueError(f"{where}.offsets: together they must be less than the length, {length:g}")
    if member.y_axis:
        if model.dimensions == 2:
            raise ValueError(f"{where}.y_axis: a plane model has no use for it. Remove it")
        chord = [b - a for a, b in zip(start, model.nodes[member.nodes[1]], strict=True)]
        along = sum(a * b for a, b in zip(chord, member.y_axis, strict=True)) / length
        if abs(along) >= (1 - 1e-9) * math.hypot(*member.y_axis):
            raise ValueError(f"{where}.y_axis: it must point away from the member's own axis")
    if len(member.bow) == 2 and model.dimensions == 2:
        raise ValueError(f"{where}.bow: a plane model takes one number. Remove the second")
    if (any(member.bow) or (member.kind == "brace" and not member.bow)) and member.divisions == 1:
        raise ValueError(f"{where}: a bow needs at least 2 divisions. Raise them")
    if member.rbs:
        section = model._used_sections[member.section]
        if section.shape != "i":
            raise ValueError(f"{where}.rbs: only an I shape can be cut. Give the section that shape")
        if 2 * (member.rbs.c + (section.r or 0.0)) + (section.tw or 0.0) >= (section.width or 0.0):
            raise ValueError(f"{where}.rbs: c reaches the web. It is the depth of the cut on each side")
        if 2 * member.rbs.c > member.rbs.b:
            raise ValueError(f"{where}.rbs: c is more than half of b, so the cut is no arc. Check both")
    if member.joints == ("rigid", "rigid"):
        return
    ends = [end_restraints(end, model.dimensions) for end in member.joints]
    for end in ends:
        _check_plane(model, end, f"{where}.joints")
        for freedom, value in end.items():
            joint = model.joints.get(value) if isinstance(value, str) else None
            if joint and joint.fixity is not None and freedom not in ("ry", "rz"):
                raise ValueError(f"{where}.joints: fixity is for bending only. Give {value!r} an Rki for {freedom}")
            if joint and joint.has_rows and (freedom != "rz" or end.get("ux", "rigid") not in RIGID_WORDS):
                raise ValueError(f"{where}.joints: the rows of {value!r} act in rz and ux. Name it for rz alone")
            if joint and joint.is_gusset and freedom not in ("ry", "rz"):
                raise ValueError(f"{where}.joints: a gusset bends. Name {value!r} for ry or rz")
            if joint and joint.from_section and (freedom != "rz" or (member.roll and model.dimensions == 2)):
                raise ValueError(
                    f"{where}.joints: from_section is for the strong axis only. Give {value!r} its own parameters"
                )
    loose = [[_is_loose(model, end.get(freedom)) for end in ends] for freedom in FREEDOMS]
    for slide, turn in ((0, None), (1, 5), (2, 4), (3, None)):
        if all(loose[slide]) or (turn and any(loose[slide]) and all(loose[turn])):
            raise ValueError(f"{where}.joints: with these releases of {FREEDOMS[slide]} the member is loose. Hold one")


def _check_kind(model: "Model", member: Member, where: str) -> None:
    if model.dimensions == 2 and member.roll not in (0, 90):
        raise ValueError(f"{where}.roll: in a plane it is 0 or 90 degrees. Change it, or set dimensions = 3")
    if model.dimensions == 2 and len(member.shift) == 2:
        raise ValueError(f"{where}.shift: a plane model takes one number. Remove the second")
    if model.dimensions == 2 and member.roll and member.kind in BENDING_KINDS:
        known = section_properties(model._used_sections[member.section])
        if member.rbs or not known.Iy or (model.options.shear_deformation and not known.Asz):
            raise ValueError(f"{where}.roll: this needs a shape, or Iy and with shear Asz. It takes no rbs")
    if member.kind in BENDING_KINDS:
        return
    ends = [end_restraints(end, model.dimensions) for end in member.joints]
    refused = {"bow": any(member.bow), "rbs": member.rbs}
    if member.kind in AXIAL_KINDS:
        pinned = all(not end or each in ("pinned", "free") for end, each in zip(ends, member.joints, strict=True))
        refused |= {"joints": not pinned, "divisions": (member.divisions or 1) > 1}
    else:
        refused |= {"offsets": any(member.offsets), "shift": any(member.shift)}
        refused["single division between two joints"] = member.divisions == 1 and all(ends)
        laws = [model.joints.get(each) for end in ends for each in end.values() if isinstance(each, str)]
        refused["joints that slide, or come from a section"] = any(key[0] == "u" for end in ends for key in end) or any(
            law and law.needs_member for law in laws
        )
    for key in (key for key, given in refused.items() if given):
        raise ValueError(f'{where}: a {member.kind} member takes no {key}. Remove that, or use kind = "frame"')


def _check_floors(model: "Model") -> None:
    for name, nodes in floor_nodes(model).items():
        floor = model.floors[name]
        if len(nodes) < 2:
            heights = sorted({point[-1] for point in model.nodes.values()}, key=lambda z: abs(z - (floor.level or 0)))
            hint = "List more" if floor.nodes else f"The nearest are at {', '.join(f'{z:g}' for z in heights[:2])}"
            raise ValueError(f"floors.{name}: it has fewer than two nodes. {hint}")
        key = "spans" if model.dimensions == 2 else "width"
        if key in floor.model_fields_set:
            raise ValueError(f"floors.{name}: {key} does not apply with dimensions = {model.dimensions}. Remove it")
    for name, tie in model.ties.items():
        _check_plane(model, tie.freedoms, f"ties.{name}")
        if len(tie.nodes) < 2:
            raise ValueError(f"ties.{name}: it has fewer than two nodes. List more")


def _check_slabs(model: "Model") -> None:
    floors = {f"floors.{name}": floor for name, floor in model.floors.items()}
    materials = {f"{where}.slab": floor.slab.material for where, floor in floors.items() if floor.slab}
    materials |= {f"walls.{name}": wall.material for name, wall in model.walls.items()}
    in_plan = [*materials, *(f"{where}.openings" for where, floor in floors.items() if floor.openings)]
    in_plan += [f"loads.{case}" for case, loads in model.loads.items() if any(load.region for load in loads)]
    for where in in_plan if model.dimensions == 2 else ():
        raise ValueError(f"{where}: slabs, walls, openings and regions need dimensions = 3. Set that, or remove it")
    for name in model.walls.keys() & model.floors.keys():
        raise ValueError(f"walls.{name}: a floor has this name too. Rename one")
    for where, name in ((where, name) for where, name in materials.items() if name):
        material = model._used_materials[name]
        if material.fy or material.breaks or (material.fc and where.startswith("walls.")):
            takes = "is elastic" if where.startswith("walls.") else "is elastic, or concrete with fc"
            raise ValueError(f"{where}: its material {takes}. Give it another than {name!r}")
        if material.nu is None and material.G is None:
            raise ValueError(f"materials.{name}: a slab or wall needs nu or G. Add one")
    of_steel = [each.material for each in model.members.values()]
    of_steel += [floor.diaphragm.material for floor in floors.values() if isinstance(floor.diaphragm, Deck)]
    for name in dict.fromkeys(of_steel):
        if model._used_materials[name].fc:
            raise ValueError(f"materials.{name}: only a slab takes fc. Give members and diaphragms another material")


def _is_loose(model: "Model", value: object) -> bool:
    joint = model.joints.get(value) if isinstance(value, str) else None
    return value in ("pinned", "free", 0.0) or bool(joint and 0.0 in (joint.Rki, joint.fixity))


def _check_plain_pairing(model: "Model", section_name: str, material_name: str, kind: str) -> None:
    """For a member that does not bend."""
    known, material = section_properties(model._used_sections[section_name]), model._used_materials[material_name]
    if kind in AXIAL_KINDS and (material.fatigue or material.residual_stress or material.local_buckling):
        raise ValueError(
            f"materials.{material_name}: a {kind} member takes no fatigue or residual_stress, and no local_buckling. "
            "Give it another"
        )
    if kind in AXIAL_KINDS and material.law:
        raise ValueError(f"materials.{material_name}: a {kind} member takes no law. Use a link, or another material")
    if model.impact and not (known.depth and (known.width or model.dimensions == 2)):
        raise ValueError(f"sections.{section_name}: impact needs its depth and width. Add them, or give a shape")


def _check_pairing(model: "Model", section_name: str, material_name: str, _: str) -> None:
    section, material = model._used_sections[section_name], model._used_materials[material_name]
    known, space, where = section_properties(section), model.dimensions == 3, f"sections.{section_name}"
    if (space or model.options.shear_deformation) and material.nu is None and material.G is None:
        raise ValueError(f"materials.{material_name}: torsion and shear need nu or G. Add one")
    if not known.Iz:
        raise ValueError(f"{where}: a section without a shape needs Iz, unless its members are trusses. Add it")
    whole_section = material.fracture_strain or (material.tensile_fracture_strain and not material.fails_by_fibres)
    if whole_section and section.shape in UNSYMMETRIC:
        raise ValueError(
            f"{where}: the fracture strain of {material_name!r} is for a symmetric section. "
            "Use tensile_fracture_strain with a gauge_length, so that its fibres tear one by one"
        )
    if space and not (known.Iy and known.J):
        raise ValueError(f"{where}: a space frame needs Iy and J. Add them, or give a shape")
    if model.options.shear_deformation and not (known.Asy and (known.Asz or not space)):
        raise ValueError(f"{where}: shear_deformation needs the shear area Asy{' and Asz' * space}, or a shape")
    if material.fy and not section.shape:
        raise ValueError(f"{where}: {material_name!r} yields, which needs a shape or a catalogue section")
    if material.residual_stress and section.shape not in RESIDUAL_SHAPES:
        raise ValueError(f"{where}: residual_stress is defined for I shapes and tubes only. Give it another material")
    if (material.fracture_strain or model.impact) and not (known.depth and (known.width or not space)):
        purpose = "impact" if model.impact else "fracture_strain"
        raise ValueError(f"{where}: {purpose} needs depth{' and width' * space}. Add it, or give a shape")


def _check_rows(model: "Model") -> None:
    for name, joint in model.joints.items():
        for row in joint.rows:
            law, where = model.joints[row.law], f"joints.{name}.rows"
            if law.needs_member or law.Rki == 0:
                raise ValueError(f"{where}: {row.law!r} is no law of force against stretch. Give it a stiffness")
            if row.acts != "both" and (law.needs_memory or law.cyclic == "kinematic"):
                raise ValueError(
                    f'{where}: a row that acts one way goes slack. Give {row.law!r} cyclic = "independent"'
                )


def _check_nodes(model: "Model", loaded: set[str]) -> None:
    for name, mass in model.masses.items():
        if isinstance(mass, dict):
            _check_plane(model, mass, f"masses.{name}")
    for name, support in model.supports.items():
        restraints = support_restraints(support, model.dimensions)
        _check_plane(model, restraints, f"supports.{name}")
        for value in restraints.values():
            joint = model.joints.get(value) if isinstance(value, str) else None
            if joint and joint.fracture_rotation:
                raise ValueError(f"supports.{name}: a support cannot break. Put {value!r} on the member's end")
            if joint and joint.needs_memory:
                kind = "Masing's rule" if joint.cyclic == "masing" else f"the law {joint.law!r}"
                raise ValueError(
                    f"supports.{name}: a support does not take {kind}. Put {value!r} on the member's end, or in a link"
                )
            if joint and joint.fixity is not None:
                raise ValueError(f"supports.{name}: fixity needs a member. Give {value!r} an Rki instead")
    used = {node for member in model.members.values() for node in member.nodes}.union(
        model.supports, *tied_groups(model), *(link.nodes for link in model.links.values()), *in_slabs(model)
    )
    for name in sorted(loaded.union(model.masses) - used):
        raise ValueError(f"nodes.{name}: it has a load or mass, but no member meets it. Join it to the frame")


def is_held(model: "Model", node: str, freedom: str) -> bool:
    support = model.supports.get(node)
    return support is not None and support_restraints(support, model.dimensions).get(freedom) in RIGID_WORDS


def _check_load(model: "Model", load: Load, where: str) -> None:
    given = [key for key in load.model_fields_set if getattr(load, key)]
    _check_plane(model, given, where)
    if load.gravity is not None and len(load.gravity) != model.dimensions:
        raise ValueError(f"{where}.gravity: expected {model.dimensions} components, not {len(load.gravity)}")
    for freedom in given:
        if load.node and freedom in FREEDOMS and not is_held(model, load.node, freedom):
            raise ValueError(f"{where}: only a support can be moved. Fix {freedom} of {load.node!r} in [supports]")
    if load.member:
        length = member_length(model, model.members[load.member])
        if max(load.at or 0.0, *(load.span or (0.0,))) > length * (1 + 1e-6):
            raise ValueError(f"{where}: it lies beyond the end of {load.member!r}, whose length is {length:g}")


def _check_stage(model: "Model", stage: Stage, where: str) -> None:
    _check_plane(model, ("xyz"[axis] for axis in stage.ground.by_axis), f"{where}.ground")
    if stage.removal_time and stage.removal_time > (stage.duration or 0.0):
        raise ValueError(f"{where}: removal_time is longer than the stage. Raise duration")
    control = stage.control
    if control and control.node and control.dof:
        _check_plane(model, [control.dof], f"{where}.control")
        if is_held(model, control.node, control.dof):
            raise ValueError(f"{where}.control: {control.dof} of {control.node!r} is fixed. Choose a free one")
    if model.dimensions == 2 and any(each.vz for each in stage.velocity):
        raise ValueError(f"{where}.velocity: a plane model has no vz. Use vx and vy")
    sudden = [case for case in stage.loads if case not in stage.series_by_case]
    moves = any(getattr(load, key) for case in sudden for load in model.loads[case] for key in FREEDOMS)
    if moves and stage.type == "dynamic":
        raise ValueError(f"{where}: a support cannot jump. Give its movement a series that starts at zero")

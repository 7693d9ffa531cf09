"""From a model to its frame."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.joints.built import BuiltJoint, built_joint
from mdem.mechanics.joints.gussets import gusset_spring
from mdem.mechanics.joints.sites import Sites
from mdem.mechanics.laws.hinges import hinge_for
from mdem.mechanics.laws.rows import joint_rows
from mdem.mechanics.laws.springs import steepest_slope
from mdem.mechanics.structure.braces import with_braces_spelled_out
from mdem.mechanics.structure.frame import AxialLaw, Frame, Spring, uses_plain_laws
from mdem.mechanics.structure.kinds import BESIDE_A_JOINT, RIGID, axial_law, stiffest_at_nodes
from mdem.mechanics.structure.mechanisms import connected_parts
from mdem.mechanics.structure.panels import panel_offsets
from mdem.mechanics.structure.profiles import Profile, ProfileKey, make_profile, profile_constants, profile_key
from mdem.mechanics.structure.rotations import local_axes
from mdem.mechanics.structure.spelling import spelled_out
from mdem.model.fields import FREEDOMS
from mdem.model.model import Model, used_materials, used_sections
from mdem.model.parts import AXIAL_KINDS, FREE_WORDS, RIGID_WORDS, Member, Restraint, end_restraints, support_restraints
from mdem.model.sections import section_properties
from mdem.model.units import Units
from mdem_kernels.arrays import Floats

SAME_PLACE = 1e-4  # of a span


def _rolled(axes: Floats, angles: Floats) -> Floats:
    """Turned about x. A right angle leaves no rounding."""
    if not angles.any():
        return axes
    cosine, sine = (np.round(each(angles), 15)[:, None] for each in (np.cos, np.sin))
    x, y, z = axes.transpose(1, 0, 2)
    return np.stack([x, cosine * y + sine * z, cosine * z - sine * y], axis=1)


def _spring(model: Model, place: tuple[int, int, str], value: Restraint, unit_stiffness: float) -> list[Spring]:
    """The spring that a restraint stands for, or none if it is rigid. `unit_stiffness` is EI / L."""
    owner, side, freedom = place[0], place[1], FREEDOMS.index(place[2])
    if value in RIGID_WORDS:
        return []
    if not isinstance(value, str) or value in FREE_WORDS:
        return [Spring(owner, side, freedom, 0.0 if isinstance(value, str) else value, None)]
    joint = model.joints[value]
    if joint.fixity == 1:
        return []
    stiffness = 3 * unit_stiffness * joint.fixity / (1 - joint.fixity) if joint.fixity else joint.Rki or 0.0
    return [Spring(owner, side, freedom, stiffness, joint)]


def _end_springs(sites: Sites, spring: Spring, name: str, member: str, profile: Profile, span: float) -> list[Spring]:
    """What a spring with the joint `name` becomes at a member's end."""
    model, joint, where = sites.model, sites.model.joints[name], f"joints.{name}, in {member!r}"
    try:
        if joint.is_drawn:
            joint = built_joint(name, joint, sites.at(spring.owner, spring.side))
        elif joint.is_gusset:
            joint = gusset_spring(joint, profile.properties, profile.material)
    except ModelError as error:
        raise ModelError(f"{where}: {error}") from None
    if joint.law == "rows":
        rows = joint.built_rows if isinstance(joint, BuiltJoint) else joint_rows(model, name)
        return [spring._replace(freedom=each, joint=joint, remembers=True, rows=rows) for each in (5, 0)]
    if joint.from_section:
        joint = hinge_for(joint, profile.section, profile.material, span, Units.named(model.units), where)
    remembers = joint.needs_memory or (joint.falls and not uses_plain_laws(model))
    return [spring._replace(joint=joint, stiffness=joint.Rki or spring.stiffness, remembers=remembers)]


def _shear_springs(spring: Spring, given: Mapping[str, Restraint], space: bool) -> list[Spring]:
    """A joint from its drawing slips across its member, unless the end says what happens there."""
    if not isinstance(spring.joint, BuiltJoint):
        return []
    freedoms = (1, 2) if space and spring.joint.drawn.law == "base-plate" else (1,)
    free = [each for each in freedoms if FREEDOMS[each] not in given]
    return [Spring(spring.owner, spring.side, each, 0.0, spring.joint.shear, remembers=True) for each in free]


def _axial_law(model: Model, member: Member, stiffness: float, span: float) -> AxialLaw | None:
    area, one_way = section_properties(used_sections(model)[member.section]).A, member.kind == "tension-only"
    law = axial_law(used_materials(model)[member.material], area, stiffness, span, one_way)
    return AxialLaw(law, one_way) if law else None


def stiffest_around(frame: Frame) -> Floats:
    """(nodes, 2): of the flexible members, springs and links at each node, against moving and against turning."""
    kept, rigidity = ~frame.rigid, frame.rigidity
    found = stiffest_at_nodes(len(frame.points), frame.ends[kept], frame.span[kept], frame.axial[kept], rigidity[kept])
    for spring in frame.support_springs:
        at = spring.owner, int(spring.freedom >= 3)
        found[at] = max(found[at], steepest_slope(spring))
    return np.maximum(found, frame.links.at_nodes(frame.links.static_stiffness, len(found)) / 2)  # type: ignore[no-any-return]


def _with_rigid_members(frame: Frame) -> Frame:
    """Each is far stiffer than all that meets the body which it is a part of."""
    rigid, around = frame.rigid, stiffest_around(frame)
    for spring in frame.end_springs:
        at = frame.ends[spring.owner, spring.side], 1
        around[at] = max(around[at], steepest_slope(spring) * rigid[spring.owner])
    bodies, most = connected_parts(len(around), frame.ends[rigid]), np.zeros_like(around)
    np.maximum.at(most, bodies, around)
    (moving, turning), length = most[bodies[frame.ends[:, 0]]].T, frame.length
    moving = np.maximum(moving, turning / length**2)
    moving = np.where(moving > 0, moving, frame.axial / length / RIGID)
    turning = np.where(turning > 0, turning, moving * length**2 / RIGID)
    springs = list(frame.end_springs)
    jointed: dict[tuple[int, int], set[int]] = {}
    for spring in (each for each in springs if rigid[each.owner] and frame.space):
        jointed.setdefault(spring[:2], set()).add(spring.freedom)
    for (owner, side), named in jointed.items():
        stiffness = float(turning[owner]) * (1.0 if len(named) > 1 else BESIDE_A_JOINT)
        springs += [Spring(owner, side, freedom, stiffness, None) for freedom in {3, 4, 5} - named]
    bending = RIGID * length * np.maximum(turning, moving * length**2 / 48)
    return replace(
        frame,
        axial=np.where(rigid, RIGID * moving * length, frame.axial),
        rigidity=np.where(rigid[:, None], bending[:, None], frame.rigidity),
        end_springs=sorted(springs, key=lambda each: each[:2]),
    )


def _load_marks(model: Model, length: Floats, offsets: Floats) -> dict[int, list[float]]:
    places: dict[str, set[float]] = {}
    for load in (load for stage in model.stages for case in stage.loads for load in model.loads[case]):
        if load.member and (load.at is not None or load.span) and model.members[load.member].kind == "frame":
            places.setdefault(load.member, set()).update(load.span or [load.at or 0.0])
    marks = {}
    for index, name in enumerate(model.members if places else ()):
        span, kept = length[index] - offsets[index].sum(), [0.0]
        for place in sorted(each - offsets[index, 0] for each in places.get(name, ())):
            if min(place - kept[-1], span - place) > SAME_PLACE * span:
                kept.append(place)
        if kept[1:]:
            marks[index] = kept[1:]
    return marks


def build_frame(model: Model) -> Frame:
    return frame_of(spelled_out(with_braces_spelled_out(model)), model)


def frame_of(model: Model, source: Model, *, is_in_pieces: bool = False) -> Frame:
    node_index = {name: index for index, name in enumerate(model.nodes)}
    members = list(model.members.values())
    points = np.zeros((len(node_index), 3))
    points[:, : model.dimensions] = list(model.nodes.values())
    ends = np.array([(node_index[each.nodes[0]], node_index[each.nodes[1]]) for each in members], np.int64)
    chords = points[ends[:, 1]] - points[ends[:, 0]]
    length = np.linalg.norm(chords, axis=1)

    kinds: dict[ProfileKey, int] = {}
    space = model.dimensions == 3
    profile_index = np.array([kinds.setdefault(profile_key(each, space), len(kinds)) for each in members])
    profiles = [make_profile(model, key) for key in kinds]
    constants = np.array([profile_constants(model, profile) for profile in profiles])[profile_index]
    truss, rigid = (np.array([each.kind in kinds for each in members]) for kinds in (AXIAL_KINDS, ("rigid",)))

    axes = _rolled(
        local_axes(chords, [each.y_axis for each in members], space),
        np.radians([each.roll * space for each in members]),
    )
    shifts = np.einsum("ma,mak->mk", np.array([(*each.shift, 0.0, 0.0)[:2] for each in members]), axes[:, 1:])
    offsets = panel_offsets(model, axes, np.array([member.offsets for member in members]))
    sites = Sites(model, axes)
    axes = _rolled(axes, np.array([each.turn * space for each in profiles])[profile_index])
    spans, end_springs = length - offsets.sum(axis=1), []
    axial_laws: dict[int, AxialLaw] = {}
    constants[truss, 1:6] = constants[truss, 7] = constants[rigid, 4:6] = 0.0
    for index, (name, member) in enumerate(model.members.items()):
        if truss[index]:
            if law := _axial_law(model, member, float(constants[index, 0] / spans[index]), float(spans[index])):
                axial_laws[index] = law
            continue
        for side, connection in enumerate(member.joints):
            restraints = end_restraints(connection, model.dimensions)
            for freedom, value in sorted(restraints.items()):
                rigidity = float(constants[index, 2 if freedom == "ry" else 3])
                found = _spring(model, (index, side, freedom), value, rigidity / length[index])
                if found and not found[0].is_linear:
                    profile, span = profiles[profile_index[index]], float(spans[index])
                    found = _end_springs(sites, found[0], str(value), name, profile, span)
                    # The pieces of a member are given the springs that the whole one had.
                    found += [] if is_in_pieces else _shear_springs(found[0], restraints, space)
                end_springs += found

    held, node_mass, support_springs = np.zeros((len(points), 6), bool), np.zeros((len(points), 6)), []
    held[:, 2:5] = model.dimensions == 2
    for name, support in model.supports.items():
        for freedom, value in support_restraints(support, model.dimensions).items():
            support_springs += _spring(model, (node_index[name], 0, freedom), value, 0.0)
            held[node_index[name], FREEDOMS.index(freedom)] = value in RIGID_WORDS
    for name, mass in model.masses.items():
        by_freedom: Mapping[Any, Any] = (
            mass if isinstance(mass, dict) else dict.fromkeys(FREEDOMS[: model.dimensions], mass)
        )
        for freedom, amount in by_freedom.items():
            node_mass[node_index[name], FREEDOMS.index(freedom)] = amount

    frame = Frame(
        model=model,
        source=source,
        node_index=node_index,
        member_index={name: index for index, name in enumerate(model.members)},
        points=points,
        held=held,
        supported=np.array([name in model.supports for name in node_index]),
        node_mass=node_mass,
        ends=ends,
        axes=axes,
        length=length,
        offsets=offsets,
        shifts=shifts,
        truss=truss,
        rigid=rigid,
        given_divisions=np.maximum([member.divisions or 0 for member in members], truss),
        profiles=profiles,
        profile_index=profile_index,
        axial=constants[:, 0],
        rigidity=constants[:, 1:4],
        shear_flexibility=constants[:, 4:6],
        line_mass=constants[:, 6] + [member.added_mass for member in members],
        polar_mass=constants[:, 7],
        end_springs=end_springs,
        axial_laws=axial_laws,
        support_springs=sorted(support_springs, key=lambda spring: spring.owner),
        load_marks=_load_marks(model, length, offsets),
    )
    return _with_rigid_members(frame) if rigid.any() else frame

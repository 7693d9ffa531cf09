"""Things that are allowed, but are more often a slip than meant."""

import numpy as np

from mdem.errors import some_names
from mdem.mechanics.defaults.floor_mistakes import floor_slips
from mdem.mechanics.joints.built import BuiltJoint
from mdem.mechanics.laws.fibres import extreme_distances
from mdem.mechanics.laws.rows import ShearLaw
from mdem.mechanics.structure.bearings import bearings, yielding_in_plan
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.mechanisms import connected_parts
from mdem.model.fields import FREEDOMS
from mdem.model.floors import in_slabs
from mdem.model.model import Model, used_materials
from mdem.model.parts import UNSYMMETRIC
from mdem.model.sections import plastic_modulus
from mdem.model.units import Units

# From timber to diamond, and from timber to lead with floors smeared into it.
MODULI_GPA, DENSITIES = (1.0, 1500.0), (200.0, 5e5)
STEEP = 0.1  # the lean up to which a member is likely to be meant as a column
TAUT_RODS = (
    "the periods are those of small swings, in which every tension-only member that is not slack stays taut. Where "
    "only one rod of an X acts at a time, the period is up to 1.41 times as long. Remove one of each pair to find that."
)


def _unit_slips(frame: Frame) -> list[str]:
    model, units, found = frame.model, Units.named(frame.model.units), []
    pascals, per_cubic_metre = units.newtons / units.metres**2, units.newtons / units.metres**4
    for name, material in used_materials(model).items():
        modulus, density = material.E * pascals / 1e9, material.density * per_cubic_metre
        if not MODULI_GPA[0] <= modulus <= MODULI_GPA[1]:
            found.append(
                f"materials.{name}: E is {modulus:.3g} GPa in the units {model.units}. "
                f"For steel it would be {210e9 / pascals:.3g}."
            )
        if density and not DENSITIES[0] <= density <= (DENSITIES[1] if units.length in ("m", "cm", "mm") else 1e5):
            found.append(
                f"materials.{name}: density is {density:.3g} kg/m3 in the units {model.units}. It is a mass, "
                f"not a weight; for steel it would be {7850 / per_cubic_metre:.3g}."
            )
        if material.fy and not 1e-4 < material.fy / material.E < 0.05:
            found.append(f"materials.{name}: fy is {material.fy / material.E:.2g} of E. Are both in the same unit?")
    for case, loads in frame.source.loads.items():
        for load in loads:
            size = float(np.linalg.norm(load.gravity or 0.0)) * units.metres / 9.81
            if load.gravity and (size > 20 or size < 0.002 or abs(size / units.metres - 1) < 0.01 < abs(size - 1)):
                found.append(
                    f"loads.{case}: gravity is {size:.3g} g. In {model.units}, 1 g is {9.81 / units.metres:.4g}."
                )
    return found


def _coincident_nodes(frame: Frame) -> list[str]:
    """Two grids, half a cell apart, so that rounding seldom parts two nodes in both."""
    pairs: dict[tuple[int, int], None] = {}
    for shift in (0.0, 0.5):
        cells = np.floor((frame.points - frame.points[0]) / (1e-4 * frame.length.min()) + shift + 0.137)
        order = np.lexsort(cells.T)
        same = np.flatnonzero((np.diff(cells[order], axis=0) == 0).all(axis=1))
        pairs |= dict.fromkeys(zip(order[same].tolist(), order[same + 1].tolist(), strict=True))
    joined = frame.is_tied | frame.is_linked
    names = [f"{frame.node_names[a]} and {frame.node_names[b]}" for a, b in pairs if not joined[[a, b]].all()]
    return [f"nodes: {some_names(names)} lie at the same place, but are not joined. Use one node for both."] * bool(
        names
    )


def _section_slips(frame: Frame) -> list[str]:
    found, members = [], list(frame.model.members.values())
    tensile = frame.by_member([bool(profile.material.tensile_fracture_strain) for profile in frame.profiles])
    unknown = (extreme_distances(frame)[:, 1 - frame.space :] == 0).any(axis=1)
    blind = [frame.member_names[index] for index in np.flatnonzero(tensile & unknown)]
    if blind:
        found.append(
            f"members: the sections of {some_names(blind)} give no depth{' and width' * frame.space}, so bending "
            "adds nothing to their tensile strain. Give that, or a shape."
        )
    lean = np.hypot(*frame.axes[:, 0, :2].T)
    turned = (
        frame.space & (lean < STEEP) & (np.abs(frame.axes[:, 1, 0]) < 0.9) & (np.ptp(frame.rigidity[:, 1:], axis=1) > 0)
    )
    leaning = [frame.member_names[at] for at in np.flatnonzero(turned) if not (members[at].y_axis or members[at].roll)]
    if leaning:
        found.append(
            f"members: {some_names(leaning)} lean by more than 2%, so their depth lies in the plane of the "
            "lean, and not along x as in a plumb column. Give y_axis to choose."
        )
    return found


def _unsymmetric_shapes(frame: Frame) -> list[str]:
    shapes = frame.by_member([each.section.shape in UNSYMMETRIC for each in frame.profiles])
    names = [frame.member_names[at] for at in np.flatnonzero(shapes & ~frame.truss & ~frame.rigid & frame.space)]
    return [
        f"members: {some_names(names)} have an unsymmetric shape, whose shear centre is taken at its centroid. "
        "So a load does not twist them, and they cannot buckle by twisting and bending together. Check that by hand."
    ] * bool(names)


def _hinge_slips(frame: Frame) -> list[str]:
    weak = []
    for spring in (each for each in frame.end_springs if each.freedom == 5):
        section, _, steel, *_ = frame.profiles[frame.profile_index[spring.owner]]
        if spring.joint and spring.joint.Mc and steel.fy and section.shape == "i":
            weak += [frame.member_names[spring.owner]] * (steel.fy * plastic_modulus(section) < spring.joint.Mc)
    names = some_names(list(dict.fromkeys(weak)))
    return [
        f"members: the steel of {names} yields before its IMK hinge reaches Mc, so the hinge may never soften. "
        "Give those members an elastic material."
    ] * bool(weak)


def _bearing_slips(frame: Frame) -> list[str]:
    sliding = bearings(frame.model)
    apart = [node for node in yielding_in_plan(frame.model) if node not in sliding]
    shears = {(*each[:2], each.freedom): each.joint for each in frame.end_springs if not each.is_linear}
    members = [
        frame.member_names[at]
        for (at, side, freedom), joint in shears.items()
        if freedom == 1 and shears.get((at, side, 2)) == joint and not isinstance(joint, ShearLaw)
    ]
    return [
        f"members: the joints of {some_names(members)} yield along y and along z each by itself, so on a diagonal they "
        "are up to 1.41 times as strong. For a bearing, use a link with shear."
    ] * bool(members) + [
        f"supports: {some_names(apart)} yield along x and along y each by itself, so on a diagonal they are up to 1.41 "
        "times as strong. For a bearing, give a curve that only flattens, and leave out cyclic."
    ] * bool(apart)


def _stranded_nodes(frame: Frame) -> list[str]:
    found, known = [], frame.valence == 0
    for index in (index for index, stage in enumerate(frame.model.stages) if stage.remove):
        stranded = frame.stranded(frame.present(index))
        names = [frame.node_names[node] for node in np.flatnonzero(stranded & ~known & frame.node_mass.any(axis=1))]
        fate = "goes with them, since only members can be hit" if frame.model.impact else "is left to fall freely"
        found += [f"stages.{index}.remove: {some_names(names)} loses all its members, and its mass {fate}."] * bool(
            names
        )
        known = known | stranded
    return found


def _drawn_joint_slips(frame: Frame) -> list[str]:
    held: dict[str, list[str]] = {}
    for spring in frame.end_springs:
        joint = spring.joint
        if isinstance(joint, BuiltJoint) and joint.site.held_by_other and joint.drawn.law in ("end-plate", "welded"):
            held.setdefault(joint.name, []).extend([frame.member_names[spring.owner]] * bool(spring.freedom))
    return [
        f"joints.{name}: at {some_names(members)} it meets no flange of an I shape. What it bears on is taken as "
        "rigid, which overstates a joint on a web or a tube's wall."
        for name, members in held.items()
    ]


def has_rods(model: Model) -> bool:
    return any(member.kind == "tension-only" for member in model.members.values())


def _stage_slips(frame: Frame) -> list[str]:
    model, found = frame.model, []
    one_way = has_rods(model) or any(row.one_sided for spring in frame.end_springs for row in spring.rows)
    for index, stage in enumerate(model.stages):
        if stage.type == "buckling" and one_way:
            found.append(
                f"stages.{index}: what acts only one way stays as it is at this stage's start, and counts if it is "
                "unloaded. If these loads would slacken it, apply a part of them in a static stage first."
            )
        if (stage.type == "modal" or stage.damping.modes) and has_rods(model):
            found.append(f"stages.{index}: {TAUT_RODS}")
        moved = any(getattr(load, key) for case in stage.loads for load in model.loads[case] for key in FREEDOMS)
        if moved and stage.series and (stage.damping.ratio or stage.damping.stiffness):
            excitation = Excitation(model, stage)
            start = excitation.factor(np.array([0.0, 1e-6 * excitation.duration]))
            if abs(start[1] - start[0]) > 1e-7 * excitation.peaks[0]:
                found.append(
                    f"stages.{index}: a support starts at speed, which under stiffness damping is a blow. The forces "
                    "beside it spike. Start its series gently."
                )
    return found


def likely_mistakes(frame: Frame) -> list[str]:
    model, found = frame.model, _unit_slips(frame) + _coincident_nodes(frame)
    found += _section_slips(frame) + _hinge_slips(frame) + _drawn_joint_slips(frame) + _stranded_nodes(frame)
    found += _unsymmetric_shapes(frame) + floor_slips(frame) + _bearing_slips(frame) + _stage_slips(frame)
    in_sheets = [(frame.node_index[nodes[0]], frame.node_index[each]) for nodes in in_slabs(model) for each in nodes]
    pairs = np.vstack([frame.ends, frame.tied_pairs, frame.links.ends, np.array(in_sheets, np.int64).reshape(-1, 2)])
    part = connected_parts(len(frame.points), pairs)
    loose = np.flatnonzero(~np.isin(part[frame.ends[:, 0]], part[frame.supported]))
    if len(loose) and not model.impact:
        found.append(f"members: no support holds {some_names([frame.member_names[index] for index in loose])}.")
    unused = [frame.node_names[index] for index in np.flatnonzero(~frame.is_used)]
    if unused:
        found.append(f"nodes: no member meets {some_names(unused)}.")
    used = (model.options.mass_from_loads, *(stage.loads for stage in frame.source.stages))
    idle = sorted(set(frame.source.loads).difference(*used))
    if idle and model.stages:
        found.append(f"loads: no stage applies {some_names(idle)}.")
    if model.impact and model.impact.floor is not None:
        low = np.flatnonzero(frame.points[:, model.dimensions - 1] < model.impact.floor - 1e-9 * frame.size)
        if len(low):
            found.append(f"impact.floor: it lies above {some_names([frame.node_names[index] for index in low])}.")
    return found

"""A model's structure as arrays. Vectors have three components and freedoms six, in a plane model too."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdem.model.fields import FREEDOMS, PLANE_FREEDOMS
from mdem.model.joints import Joint
from mdem.model.materials import Material
from mdem.model.model import Model, used_materials, used_sections
from mdem.model.parts import FREE_WORDS, RIGID_WORDS, Restraint, Section, end_restraints, support_restraints
from mdem.model.sections import Properties, section_properties
from mdem.model.units import Units
from mdem.shared.hinges import hinge_for
from mdem.shared.panels import panel_offsets
from mdem.shared.rows import JointRow, joint_rows

# NumPy's annotations lose track of element types through arithmetic, so these name them for the reader only.
Floats = NDArray[Any]
Ints = NDArray[Any]
Flags = NDArray[Any]

SAME_PLACE = 1e-4  # of a span


class Profile(NamedTuple):
    """A section in a material."""

    section: Section
    properties: Properties
    material: Material


class Spring(NamedTuple):
    owner: int  # the member, or the node of a support spring
    side: int
    freedom: int
    stiffness: float  # of a linear spring
    joint: Joint | None
    remembers: bool = False  # whether it has a `layout.memory`
    rows: tuple[JointRow, ...] = ()

    @property
    def can_fail(self) -> bool:
        """Suddenly, and without parting its member."""
        return self.joint is not None and self.joint.law in ("imk", "rows")

    @property
    def is_linear(self) -> bool:
        return self.joint is None or self.joint.law == "linear"


class Whole(NamedTuple):
    frame: "Frame"  # the user's
    owner: Ints  # of each piece
    start: Floats  # of each piece, along its owner
    end_pieces: Ints  # (owners, 2)


@dataclass(frozen=True)
class Frame:
    model: Model
    node_index: dict[str, int]
    member_index: dict[str, int]
    points: Floats  # (nodes, 3)
    held: Flags  # (nodes, 6); a plane model holds the three freedoms that it lacks
    supported: Flags
    node_mass: Floats  # (nodes, 6), global axes
    ends: Ints  # (members, 2)
    axes: Floats  # (members, 3, 3); the rows are local x, y and z
    length: Floats  # between the nodes
    offsets: Floats  # (members, 2), the rigid length at each end
    given_divisions: Ints  # 0 where the model does not say
    profiles: list[Profile]
    profile_index: Ints
    axial: Floats  # EA
    rigidity: Floats  # (members, 3): GJ, EIy, EIz
    shear_flexibility: Floats  # (members, 2): 1 / (G As) for bending about y and z; 0 without shear deformation
    line_mass: Floats
    polar_mass: Floats  # rotary inertia about the axis, per length
    end_springs: list[Spring]
    support_springs: list[Spring]
    load_marks: dict[int, list[float]]  # by member: where loads act, start or stop within its flexible part
    whole: Whole | None = None  # if these members are the pieces of the user's

    @property
    def space(self) -> bool:
        return self.model.dimensions == 3

    @property
    def freedoms(self) -> list[int]:
        return list(range(6) if self.space else PLANE_FREEDOMS)

    @cached_property
    def node_names(self) -> list[str]:
        return list(self.node_index)

    @cached_property
    def member_names(self) -> list[str]:
        return list(self.member_index)

    @cached_property
    def span(self) -> Floats:
        """The flexible length."""
        return self.length - self.offsets[:, 0] - self.offsets[:, 1]  # type: ignore[no-any-return]

    @cached_property
    def arms(self) -> Floats:
        """(members, 2, 3): from each node to the flexible part."""
        return (self.offsets * [1.0, -1.0])[:, :, None] * self.axes[:, None, 0]  # type: ignore[no-any-return]

    @cached_property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points[self.ends.ravel()], axis=0)))

    @cached_property
    def valence(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    @cached_property
    def in_line(self) -> Flags:
        """Nodes where one member merely continues as the next."""
        outward = np.zeros_like(self.points)
        np.add.at(outward, self.ends[:, 0], self.axes[:, 0])
        np.add.at(outward, self.ends[:, 1], -self.axes[:, 0])
        return (self.valence == 2) & (np.linalg.norm(outward, axis=1) < 0.35) & ~self.supported  # type: ignore[no-any-return]

    @cached_property
    def run_length(self) -> Floats:
        """The length of the beam or column that each member is a piece of."""
        links = np.flatnonzero(self.in_line[self.ends.ravel()])
        if not len(links):
            return self.length
        from scipy.sparse import coo_array, csgraph

        pairs = links[np.argsort(self.ends.ravel()[links], kind="stable")].reshape(-1, 2) // 2
        graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(self.ends),) * 2)
        runs = csgraph.connected_components(graph, directed=False)[1]
        return np.bincount(runs, self.length)[runs]  # type: ignore[no-any-return]

    @cached_property
    def yields(self) -> Flags:
        return self.by_member([profile.material.fy is not None for profile in self.profiles])  # type: ignore[no-any-return]

    @cached_property
    def yield_strain(self) -> Floats:
        """Infinite for an elastic member."""
        factor = self.model.options.modulus_factor
        return self.by_member([(each.material.fy or np.inf) / (factor * each.material.E) for each in self.profiles])  # type: ignore[no-any-return]

    @cached_property
    def breaks_by_strain(self) -> Flags:
        return self.by_member([profile.material.breaks for profile in self.profiles])  # type: ignore[no-any-return]

    @cached_property
    def gauge_length(self) -> Floats:
        """Zero where fibres do not fail one by one."""
        lengths = [(steel.gauge_length or known.depth) * steel.fails_by_fibres for _, known, steel in self.profiles]
        return self.by_member(lengths)  # type: ignore[no-any-return]

    @cached_property
    def is_rich(self) -> bool:
        """Whether any steel is more than bilinear, or any joint has a memory."""
        return any(each.material.is_rich for each in self.profiles) or any(each.remembers for each in self.end_springs)

    @cached_property
    def fails_in_parts(self) -> bool:
        return bool(self.gauge_length.any()) or any(spring.can_fail for spring in self.end_springs)

    @cached_property
    def is_limited(self) -> Flags:
        """The members that can yield, or break by strain."""
        return self.yields | self.breaks_by_strain

    @cached_property
    def has_joint_history(self) -> bool:
        springs = self.end_springs + self.support_springs
        return any(not spring.is_linear and spring.joint and spring.joint.cyclic != "elastic" for spring in springs)

    @property
    def has_history(self) -> bool:
        return bool(self.yields.any()) or self.has_joint_history

    @cached_property
    def breaks(self) -> bool:
        """Whether any member could part."""
        joints = (spring.joint for spring in self.end_springs if spring.joint)
        return bool(self.breaks_by_strain.any()) or any(each.fracture_rotation or each.law == "rows" for each in joints)

    @cached_property
    def total_mass(self) -> float:
        """A node counts with its largest mass in any direction."""
        return sum_of_products(self.line_mass, self.length) + float(self.node_mass[:, :3].max(axis=1).sum())

    def by_member(self, by_profile: Any) -> Any:
        return np.array(by_profile)[self.profile_index]

    def present(self, stage: int) -> Flags:
        """The members that have not been removed by the start of a stage."""
        present = np.ones(len(self.ends), bool)
        for earlier in self.model.stages[: stage + 1]:
            present[[self.member_index[name] for name in earlier.remove]] = False
        return present

    def stranded(self, present: Flags) -> Flags:
        """The nodes that no member meets, and no support holds up."""
        stranded = (np.bincount(self.ends[present].ravel(), minlength=len(self.points)) == 0) & ~self.held[
            :, 1 + self.space
        ]
        stranded[[spring.owner for spring in self.support_springs]] = False
        return stranded  # type: ignore[no-any-return]

    def lumped_mass(self, present: Flags) -> Floats:
        """(nodes, 6): the nodes' own mass, with that of the rigid offsets.

        Only members can be hit, so under impact a stranded node's mass goes with its last member.
        """
        mass = self.node_mass * ~(self.stranded(present) & bool(self.model.impact))[:, None]
        rigid = self.offsets * (self.line_mass * present)[:, None]
        mass[:, :3] += np.bincount(self.ends.ravel(), rigid.ravel(), len(mass))[:, None]
        return mass


def _member_axes(model: Model, chords: Floats) -> Floats:
    x = chords / np.linalg.norm(chords, axis=1, keepdims=True)
    if model.dimensions == 2:
        y = np.cross([0.0, 0.0, 1.0], x)
    else:
        # A column that leans a little, as for an imperfection, keeps the axes of a plumb one.
        y = np.where(np.hypot(x[:, :1], x[:, 1:2]) < 0.02, [1.0, 0.0, 0.0], [0.0, 0.0, 1.0])
        for index, member in enumerate(model.members.values()):
            if member.y_axis:
                y[index] = member.y_axis
        y -= x * np.sum(x * y, axis=1, keepdims=True)
        y /= np.linalg.norm(y, axis=1, keepdims=True)
    return np.stack([x, y, np.cross(x, y)], axis=1)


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


def _end_springs(model: Model, spring: Spring, name: str, member: str, profile: Profile, span: float) -> list[Spring]:
    """What a spring with the joint `name` becomes at a member's end."""
    joint = model.joints[name]
    if joint.law == "rows":
        return [spring._replace(freedom=each, remembers=True, rows=joint_rows(model, name)) for each in (5, 0)]
    if joint.from_section:
        where = f"joints.{name}, in {member!r}"
        joint = hinge_for(joint, profile.section, profile.material, span, Units.named(model.units), where)
    return [spring._replace(joint=joint, remembers=joint.needs_memory or (joint.falls and not uses_plain_laws(model)))]


def uses_plain_laws(model: Model) -> bool:
    """The papers' own procedures know no joint with a memory."""
    secants, options = any(stage.iteration == "secant" for stage in model.stages), model.options
    return secants or options.element == "updated-lagrangian" or options.joint_rule == "ye-xu"


def _profile_constants(model: Model, profile: Profile) -> list[float]:
    known, material = profile.properties, profile.material
    modulus = material.E * model.options.modulus_factor
    shear_modulus = material.G or material.E / (2 * (1 + (material.nu or 0.0)))
    sheared = model.options.shear_deformation
    # A plane model has no weak axis, and the strong one stands in so that nothing divides by zero.
    weak, torsion = (known.Iy, known.J) if model.dimensions == 3 else (known.Iz, known.Iz)
    return [
        modulus * known.A,
        shear_modulus * torsion,
        modulus * weak,
        modulus * known.Iz,
        1 / (shear_modulus * (known.Asz if model.dimensions == 3 else known.Asy)) if sheared else 0.0,
        1 / (shear_modulus * known.Asy) if sheared else 0.0,
        material.density * known.A,
        material.density * (weak + known.Iz),
    ]


def _load_marks(model: Model, length: Floats, offsets: Floats) -> dict[int, list[float]]:
    places: dict[str, set[float]] = {}
    for load in (load for stage in model.stages for case in stage.loads for load in model.loads[case]):
        if load.member is not None and (load.at is not None or load.span):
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


def sum_of_products(a: Floats | Ints, b: Floats | Ints) -> float:
    """For long vectors. `a @ b` wakes the BLAS library's threads, which then spin on the cores that are stepping."""
    return float((a * b).sum())


def build_frame(model: Model) -> Frame:
    node_index = {name: index for index, name in enumerate(model.nodes)}
    members = list(model.members.values())
    points = np.zeros((len(node_index), 3))
    points[:, : model.dimensions] = list(model.nodes.values())
    ends = np.array([(node_index[each.nodes[0]], node_index[each.nodes[1]]) for each in members], np.int64)
    chords = points[ends[:, 1]] - points[ends[:, 0]]
    length = np.linalg.norm(chords, axis=1)

    kinds: dict[tuple[str, str], int] = {}
    profile_index = np.array([kinds.setdefault((each.section, each.material), len(kinds)) for each in members])
    sections = used_sections(model)
    profiles = [Profile(sections[s], section_properties(sections[s]), used_materials(model)[m]) for s, m in kinds]
    constants = np.array([_profile_constants(model, profile) for profile in profiles])[profile_index]

    axes, end_springs = _member_axes(model, chords), []
    offsets = panel_offsets(model, axes, np.array([member.offsets for member in members]))
    for index, (name, member) in enumerate(model.members.items()):
        for side, connection in enumerate(member.joints):
            for freedom, value in sorted(end_restraints(connection, model.dimensions).items()):
                rigidity = float(constants[index, 2 if freedom == "ry" else 3])
                found = _spring(model, (index, side, freedom), value, rigidity / length[index])
                if found and not found[0].is_linear:
                    span = float(length[index] - offsets[index].sum())
                    found = _end_springs(model, found[0], str(value), name, profiles[profile_index[index]], span)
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

    return Frame(
        model=model,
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
        given_divisions=np.array([member.divisions or 0 for member in members]),
        profiles=profiles,
        profile_index=profile_index,
        axial=constants[:, 0],
        rigidity=constants[:, 1:4],
        shear_flexibility=constants[:, 4:6],
        line_mass=constants[:, 6] + [member.added_mass for member in members],
        polar_mass=constants[:, 7],
        end_springs=end_springs,
        support_springs=sorted(support_springs, key=lambda spring: spring.owner),
        load_marks=_load_marks(model, length, offsets),
    )

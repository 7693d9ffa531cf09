"""A model's structure as arrays. Vectors have three components and freedoms six, in a plane model too."""

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdem.mechanics.laws.own_laws import own_laws
from mdem.mechanics.laws.rows import JointRow
from mdem.mechanics.laws.slenderness import buckle_length
from mdem.mechanics.structure.imperfections import InitialShape
from mdem.mechanics.structure.links import Links
from mdem.mechanics.structure.profiles import Profile
from mdem.model.fields import PLANE_FREEDOMS
from mdem.model.floors import in_slabs, tied_groups
from mdem.model.joints import Joint
from mdem.model.model import Model
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.laws.sets import LawSet
from mdem_kernels.layout import tie

if TYPE_CHECKING:
    from mdem.mechanics.slabs.assembly import Slabs
    from mdem.mechanics.slabs.sheets import Sheet

STOCKY = 14.0  # a length over a radius of gyration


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


class AxialLaw(NamedTuple):
    """Of a truss that yields, breaks or goes slack."""

    joint: Joint  # force against stretch
    goes_slack: bool


class Whole(NamedTuple):
    frame: "Frame"  # the user's
    owner: Ints  # of each piece
    start: Floats  # of each piece, along its owner
    end_pieces: Ints  # (owners, 2)
    pieces: int  # the members that follow these are the bars of decks, each with a beam beside it as its owner
    bearings: tuple[int, ...] = ()  # the supports whose sliders are the last links


@dataclass(frozen=True)
class Frame:
    model: Model  # spelled out
    source: Model  # as the user wrote it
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
    shifts: Floats  # (members, 3): from the line of the nodes to the axis
    truss: Flags
    rigid: Flags
    given_divisions: Ints  # 0 where the model does not say
    profiles: list[Profile]
    profile_index: Ints
    axial: Floats  # EA
    rigidity: Floats  # (members, 3): GJ, EIy, EIz; zero for a truss
    shear_flexibility: Floats  # (members, 2): 1 / (G As) for bending about y and z; 0 without shear deformation
    line_mass: Floats
    polar_mass: Floats  # rotary inertia about the axis, per length
    end_springs: list[Spring]
    support_springs: list[Spring]
    load_marks: dict[int, list[float]]  # by member: where loads act, start or stop within its flexible part
    axial_laws: dict[int, AxialLaw]  # by member
    whole: Whole | None = None  # if these members are the pieces of the user's
    ties: Floats | None = None  # (ties, fields), as `layout.tie` says
    slabs: "Slabs | None" = None  # only a frame in pieces has their nodes
    initial_shape: InitialShape | None = None  # which only its pieces have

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
        return self.length - self.offsets[:, 0] - self.offsets[:, 1]

    @cached_property
    def arms(self) -> Floats:
        """(members, 2, 3): from each node to the flexible part."""
        return (self.offsets * [1.0, -1.0])[:, :, None] * self.axes[:, None, 0] + self.shifts[:, None]

    @cached_property
    def has_arm(self) -> Flags:
        """(members, 2)"""
        return np.asarray(self.arms.any(axis=2))

    @cached_property
    def tied_pairs(self) -> Ints:
        """(pairs, 2): nodes that a tie or a rigid floor joins."""
        pairs = [
            (self.node_index[group[0]], self.node_index[each]) for group in tied_groups(self.model) for each in group
        ]
        return np.array(pairs, np.int64).reshape(-1, 2) if self.ties is None else self.ties[:, :2].astype(np.int64)

    @cached_property
    def is_tied(self) -> Flags:
        return np.isin(np.arange(len(self.points)), self.tied_pairs)

    @property
    def has_sheets(self) -> bool:
        return bool(self.model.walls) or any(floor.slab for floor in self.model.floors.values())

    @cached_property
    def sheets(self) -> "tuple[Sheet, ...]":
        """Its slabs and walls, meshed."""
        if self.slabs or not self.has_sheets:
            return self.slabs.sheets if self.slabs else ()
        from mdem.mechanics.slabs.sheets import sheets_of

        return sheets_of(self)

    @cached_property
    def is_in_slab(self) -> Flags:
        """The nodes that a slab or wall has, or is seated on."""
        if self.slabs:
            return self.slabs.has_node | np.isin(np.arange(len(self.points)), self.slabs.stud_nodes)
        return np.isin(np.arange(len(self.points)), [self.node_index[n] for each in in_slabs(self.model) for n in each])

    @cached_property
    def is_used(self) -> Flags:
        return (self.valence > 0) | self.supported | self.is_tied | self.is_linked | self.is_in_slab

    @cached_property
    def is_deck(self) -> Flags:
        return np.arange(len(self.ends)) >= (self.whole.pieces if self.whole else len(self.ends))

    @cached_property
    def size(self) -> float:
        return float(np.linalg.norm(np.ptp(self.points[(self.valence > 0) | self.is_in_slab], axis=0)))

    @cached_property
    def valence(self) -> Ints:
        return np.bincount(self.ends.ravel(), minlength=len(self.points))

    @cached_property
    def bending_flexibility(self) -> Floats:
        """(members, 2): 1 / EIy and 1 / EIz, and zero for a truss, which stays straight."""
        return 1 / np.where(self.truss[:, None], np.inf, self.rigidity[:, 1:])

    @cached_property
    def buckling_rigidity(self) -> Floats:
        """The lesser EI, and infinite for a truss."""
        return np.where(self.truss, np.inf, self.rigidity[:, 1:].min(axis=1))

    @cached_property
    def typical_rigidity(self) -> Floats:
        """A scale for tolerances: the lesser EI, or for a truss that of a stocky strut of its area."""
        return np.where(self.truss, self.axial * (self.span / STOCKY) ** 2, self.buckling_rigidity)

    @cached_property
    def is_pin(self) -> Flags:
        """The nodes that only trusses meet, and with no offset. No member turns them, or is turned by them."""
        turning = self.ends[~self.truss[:, None] | self.has_arm]
        return (self.valence > 0) & ~np.isin(np.arange(len(self.points)), turning) & ~self.is_in_slab

    @cached_property
    def in_line(self) -> Flags:
        """Nodes where one member merely continues as the next."""
        outward = np.zeros_like(self.points)
        np.add.at(outward, self.ends[:, 0], self.axes[:, 0])
        np.add.at(outward, self.ends[:, 1], -self.axes[:, 0])
        tied = self.is_tied & (np.arange(len(outward)) < len((self.whole.frame if self.whole else self).points))
        return (self.valence == 2) & (np.linalg.norm(outward, axis=1) < 0.35) & ~self.supported & ~tied  # type: ignore[no-any-return]

    @cached_property
    def run_length(self) -> Floats:
        """The length of the beam or column that each member is a piece of."""
        return self._summed_in_line(self.length)

    @cached_property
    def run_span(self) -> Floats:
        """The same, less its rigid offsets."""
        return self._summed_in_line(self.span)

    def _summed_in_line(self, lengths: Floats) -> Floats:
        meeting = np.flatnonzero(self.in_line[self.ends.ravel()])
        if not len(meeting):
            return lengths
        from scipy.sparse import coo_array, csgraph

        pairs = meeting[np.argsort(self.ends.ravel()[meeting], kind="stable")].reshape(-1, 2) // 2
        graph = coo_array((np.ones(len(pairs)), pairs.T), shape=(len(self.ends),) * 2)
        runs = csgraph.connected_components(graph, directed=False)[1]
        return np.bincount(runs, lengths)[runs]  # type: ignore[no-any-return]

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
        lengths = [(steel.gauge_length or known.depth) * steel.fails_by_fibres for _, known, steel, *_ in self.profiles]
        return self.by_member(lengths)  # type: ignore[no-any-return]

    @cached_property
    def buckle_length(self) -> Floats:
        """Zero where plates do not buckle."""
        return self.by_member([buckle_length(each.section, each.material) for each in self.profiles])  # type: ignore[no-any-return]

    @cached_property
    def buckles_locally(self) -> bool:
        return bool(self.buckle_length.any())

    @cached_property
    def needs_laws(self) -> bool:
        """Whether it needs more than bilinear steel and plain curves, which have paths of their own."""
        steels = any(each.material.has_law for each in self.profiles)
        return steels or any(each.remembers for each in self.end_springs) or bool(self.model.links or self.axial_laws)

    @cached_property
    def laws(self) -> LawSet:
        """The user's own. Only a run needs them, and not the reading of its results."""
        return own_laws(self.model)

    @cached_property
    def links(self) -> Links:
        bends = np.repeat(~self.truss[:, None], 2, axis=1)
        for spring in self.end_springs if self.model.links else ():
            bends[spring[:2]] &= not (spring.freedom >= 3 and spring.is_linear and spring.stiffness == 0)
        can_turn = np.isin(np.arange(len(self.points)), self.ends[bends]) | self.held[:, 3:].all(axis=1)
        return Links(self.model, self.node_index, self.points, can_turn)

    @cached_property
    def is_linked(self) -> Flags:
        return np.isin(np.arange(len(self.points)), self.links.ends)

    @cached_property
    def link_ties(self) -> Ints:
        """For each link, the tie that holds its rigid freedoms, or -1. Those are the last of the ties."""
        has_tie = self.links.rigid.any(axis=1) & (self.ties is not None)
        return np.where(
            has_tie, (0 if self.ties is None else len(self.ties)) - has_tie.sum() + has_tie.cumsum() - 1, -1
        )

    @cached_property
    def rigid_link_stiffness(self) -> Floats:
        """(links, 6)"""
        if self.ties is None:
            return np.zeros((len(self.links), 6))
        return np.where(self.link_ties[:, None] >= 0, self.ties[self.link_ties, tie.STIFFNESS : tie.SIZE], 0.0)

    @cached_property
    def fails_in_parts(self) -> bool:
        return bool(self.gauge_length.any()) or any(each.can_fail for each in self.end_springs) or self.slabs_can_fail

    @cached_property
    def slabs_can_fail(self) -> bool:
        return self.slabs.can_fail if self.slabs else any(each.section.can_fail for each in self.sheets)

    @cached_property
    def is_limited(self) -> Flags:
        """The members that can yield, or break by strain."""
        return self.yields | self.breaks_by_strain

    @cached_property
    def has_joint_history(self) -> bool:
        springs = self.end_springs + self.support_springs
        in_joints = any(not each.is_linear and each.joint and each.joint.cyclic != "elastic" for each in springs)
        in_trusses = any(each.joint.law != "linear" for each in self.axial_laws.values())
        return in_joints or in_trusses or any(part.has_history and not part.is_viscous for part in self.links.parts)

    @property
    def has_history(self) -> bool:
        return bool(self.yields.any()) or self.has_joint_history or self.slabs_can_fail

    @cached_property
    def breakable(self) -> Flags:
        """The members that could part."""
        found = self.breaks_by_strain.copy()
        for spring in self.end_springs:
            laws = [row.law for row in spring.rows]
            found[spring.owner] |= any(each.fracture_rotation or each.falls or each.law == "imk" for each in laws)
            found[spring.owner] |= bool(spring.joint and spring.joint.fracture_rotation)
        found[[member for member, each in self.axial_laws.items() if each.joint.fracture_rotation]] = True
        return found

    @cached_property
    def breaks(self) -> bool:
        return bool(self.breakable.any())

    @cached_property
    def parts_at_ends(self) -> Flags:
        """The members that break at a section. A truss or a rigid member breaks in the middle of a contact."""
        return self.breakable & ~self.truss & ~self.rigid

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
        in_sheet = self.slabs.has_node if self.slabs else self.is_in_slab
        return stranded & ~(self.is_tied & (self.valence == 0)) & ~self.is_linked & ~in_sheet  # type: ignore[no-any-return]

    def lumped_mass(self, present: Flags) -> Floats:
        """(nodes, 6): the nodes' own mass, with that of the rigid offsets.

        Only members can be hit, so under impact a stranded node's mass goes with its last member.
        """
        mass = self.node_mass * ~(self.stranded(present) & bool(self.model.impact))[:, None]
        rigid = self.offsets * (self.line_mass * present)[:, None]
        mass[:, :3] += np.bincount(self.ends.ravel(), rigid.ravel(), len(mass))[:, None]
        return mass


def uses_plain_laws(model: Model) -> bool:
    """The papers' own procedures know no joint with a memory."""
    secants, options = any(stage.iteration == "secant" for stage in model.stages), model.options
    return secants or options.element == "updated-lagrangian" or options.joint_rule == "ye-xu"


def sum_of_products(a: Floats | Ints, b: Floats | Ints) -> float:
    """For long vectors. `a @ b` wakes the BLAS library's threads, which then spin on the cores that are stepping."""
    return float((a * b).sum())

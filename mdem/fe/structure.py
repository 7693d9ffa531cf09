"""The assembled structure: its displacements, loads and supports, and the residual and tangent that follow."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from mdem.errors import AnalysisError
from mdem.fe.elements.interface import Elements, Response
from mdem.fe.elements.joints import commit_springs
from mdem.fe.elements.links import Links, commit_links
from mdem.fe.elements.rotations import compose_turns, rotate, spin_rates
from mdem.fe.elements.slabs import RATE, commit_slabs, slab_elements
from mdem.fe.elements.supports import Nodal, sum_forces
from mdem.fe.linear_algebra import Assembler, Factors
from mdem.mechanics.procedures.solver import Saved, Snapshot
from mdem.mechanics.slabs.readings import SHOT_FIELDS, SlabFailures, cell_values, has_cracked, is_flowing
from mdem.mechanics.structure.loads import Loads
from mdem.mechanics.structure.rotations import turned
from mdem.mechanics.structure.tie_forces import TieState
from mdem.model.fields import FREEDOMS
from mdem_kernels.arrays import Array, Flags, Floats, summed_at
from mdem_kernels.engine import by_field, fill, take
from mdem_kernels.layout import shell, spring, stud, tie

ROTATION_TRACE, TRANSLATION_TRACE = 1e-9, 1e-15


class Balance(NamedTuple):
    residual: Floats  # over all freedoms: six for each node, then any that the elements add
    response: Response
    support_stiffness: Floats  # (special nodes, 6, 6)
    tie_stiffness: Floats  # (ties, links and then studs, 12, 12)
    shell_stiffness: Floats  # (shells, 24, 24)

    def blocks(self, inertia: Floats | None = None) -> list[Floats | None]:
        """As the assembler takes them."""
        return [self.response.stiffness, self.support_stiffness, inertia, self.tie_stiffness, self.shell_stiffness]


class Structure:
    def __init__(self, elements: Elements) -> None:
        self.elements, self.mesh, self.frame = elements, elements.mesh, elements.mesh.frame
        self.program = elements.program
        frame, mesh = self.frame, self.mesh
        self.node_dofs = 6 * mesh.node_count
        self.size = self.node_dofs + elements.extra_dofs
        self.displacement, self.factor = np.zeros(self.size), 0.0
        self.held_load, self.active_load, self.movement = np.zeros((3, self.size))
        turns = np.append(np.tile(np.arange(6) >= 3, mesh.node_count), np.ones(elements.extra_dofs, bool))
        self.lengths = np.where(turns, frame.size / 3, 1.0)
        stiffest = np.full((mesh.node_count, 2), np.inf)
        by_member = np.column_stack([frame.axial * TRANSLATION_TRACE, frame.typical_rigidity * ROTATION_TRACE])
        np.minimum.at(stiffest, mesh.nodes, (by_member / frame.run_length[:, None])[mesh.member, None])
        stiffest = np.where(np.isfinite(stiffest), stiffest, stiffest.min(axis=0))
        self.trace = np.append(np.repeat(stiffest, 3), np.zeros(elements.extra_dofs))
        self.translation_weight = self.trace * ~turns
        self.spring_dofs = np.array([6 * each.owner + each.freedom for each in frame.support_springs], np.int64)
        self.special_nodes = np.union1d(self.spring_dofs // 6, frame.ends[frame.has_arm])
        self.levers = np.zeros((len(self.special_nodes), 2, 12))
        self.has_potential = True
        self.nodal = Nodal(
            self.displacement,
            self.held_load,
            self.active_load,
            self.movement,
            np.zeros(self.size),
            np.zeros(self.size),
            np.zeros(self.size),
            elements.dofs,
            self.spring_dofs,
            self.special_nodes,
            self.levers,
            np.zeros((len(self.spring_dofs), 2)),
            np.zeros(0) if frame.ties is None else frame.ties.ravel(),
            self._links(),
            slab_elements(frame, elements.shells, elements.studs, elements.slab_damping),
        )
        self.ties = None if frame.ties is None else TieState.at_rest(frame.ties, mesh.node_count)
        pairs = np.vstack([frame.tied_pairs[: len(frame.tied_pairs) * bool(self.ties)], frame.links.ends])
        pairs = np.vstack([pairs, frame.slabs.stud_nodes]) if frame.slabs else pairs
        corners = frame.slabs.cell_nodes if frame.slabs else np.zeros((0, 4), np.int64)
        self.shell_dofs = (6 * corners[:, :, None] + np.arange(6)).reshape(-1, 24)
        self.slab_failures = SlabFailures(frame) if frame.slabs else None
        self.tie_dofs = (6 * pairs[:, :, None] + np.arange(6)).reshape(-1, 12)
        self.tie_pulls: Floats | None = None  # at the last static equilibrium

    def _links(self) -> Links:
        elements, links = self.elements, self.frame.links
        return Links(
            table=elements.links,
            parts=elements.link_parts,
            springs=elements.springs,
            curves=elements.curves,
            bounds=links.stiffness,
            stiffness=np.zeros((len(links), 12, 12)),
            rates=np.zeros((2, 6, 12)),
            unloads=elements.unloads,
            law_step=elements.law_step,
            laws=self.frame.laws.tag,
        )

    @property
    def composes(self) -> bool:
        """Whether rotations must be composed, and cannot be added."""
        return self.frame.space and not self.elements.order

    def by_node(self, vector: Array) -> Array:
        return vector[: self.node_dofs].reshape(-1, 6)

    def enter_stage(self, held: Loads, active: Loads, present: Flags, order: int, inertia_blocks: bool) -> None:
        mesh, elements = self.mesh, self.elements
        elements.order, elements.present[:], self.factor = order, present[mesh.member], 0.0
        self.put_on(held, active)
        moments = (np.abs(held.nodal) + np.abs(active.nodal))[:, 3:] * ~self.frame.held[:, 3:]
        self.has_potential = not (self.composes and moments.any())
        used = np.zeros(self.size, np.bool_)
        used[elements.dofs[elements.present]] = True
        # Nothing resists the turning of a node that only trusses meet, so it is left out unless a moment drives it.
        idle = self.frame.is_pin[:, None] & ~moments.any(axis=1, keepdims=True)
        self.by_node(used)[: len(idle), 3:] &= ~idle
        used[self.spring_dofs] = True
        if self.ties:
            used[self.ties.freedoms[np.einsum("tii->ti", self.ties.blocks()) > 0]] = True
            self.tie_pulls = None if inertia_blocks or order else self._present_ties().pulls
        used[self.shell_dofs] = True
        if self.frame.slabs and self.slab_failures:
            stranded = self.frame.slabs.stranded_studs(self.frame, present)
            fill(elements.studs, stud.FIELDS, stranded, stud.STANDING, stud.OFF)
            self.slab_failures.pass_over(stranded)
            self.by_node(used)[np.delete(self.frame.slabs.stud_nodes[:, 0], stranded)] = True
        if len(links := self.frame.links):
            at_rest = TieState.at_rest(links.as_ties(links.stiffness), mesh.node_count)
            used[at_rest.freedoms[np.einsum("tii->ti", at_rest.blocks()) > 0]] = True
            # A link along its chord takes on a stiffness across it, as a truss does.
            self.by_node(used)[links.ends[links.kind == tie.CHORD], :3] = True
        self.by_node(used)[: len(self.frame.held)] |= (self.frame.node_mass > 0) & inertia_blocks
        self.by_node(used)[: len(self.frame.held)] &= ~self.frame.held
        self.free = np.flatnonzero(used)
        nodes = np.arange(mesh.node_count if inertia_blocks else 0)
        blocks = [
            elements.dofs,
            *(6 * each[:, None] + np.arange(6) for each in (self.special_nodes, nodes)),
            self.tie_dofs,
            self.shell_dofs,
        ]
        self.assembler = Assembler(blocks, self.free, self.size)

    def put_on(self, held: Loads, active: Loads) -> None:
        mesh, elements = self.mesh, self.elements
        self.by_node(self.held_load)[:], held_levers, elements.held_load[:] = mesh.spread(held)
        self.by_node(self.active_load)[:], active_levers, elements.active_load[:] = mesh.spread(active)
        for at, (load, levers) in enumerate(((self.held_load, held_levers), (self.active_load, active_levers))):
            self.levers[:, at] = np.hstack([self.by_node(load)[:, 3:], levers.reshape(-1, 9)])[self.special_nodes]
        self.by_node(self.movement)[: len(active.movement)] = active.movement

    def gather(self, by_element: Floats) -> Floats:
        return summed_at(self.elements.dofs, by_element, self.size)

    def _present_ties(self) -> TieState:
        assert self.ties
        moved = self.by_node(self.displacement) * (not self.elements.order)
        return TieState.at_poses(self.ties.table, np.hstack([moved[:, :3], turned(np.eye(1, 4), moved[:, 3:])]))

    def _support_stiffness(self) -> Floats:
        values = np.zeros((2, self.size))
        values[:, self.spring_dofs] = self.nodal.spring_values.T * (1 + self.elements.gain)
        moments, slopes = (self.by_node(each)[self.special_nodes] for each in values)
        stiffness = slopes[:, :, None] * np.eye(6)
        if self.composes and len(stiffness):
            rates = spin_rates(self.by_node(self.displacement)[self.special_nodes, 3:])
            stiffness[:, 3:, 3:] = rates.transpose(0, 2, 1) @ stiffness[:, 3:, 3:] @ rates
            stiffness[:, 3:, 3:] += np.cross(moments[:, None, 3:], np.eye(3)) / 2
        return stiffness + self.lever_stiffness(self.present_levers()) * (self.elements.order != 1)

    def present_levers(self) -> Floats:
        return (self.levers[:, 0, 3:] + self.factor * self.levers[:, 1, 3:]).reshape(-1, 3, 3)

    def lever_stiffness(self, levers: Floats) -> Floats:
        """(special nodes, 6, 6): a load on an arm resists the arm's turning, or drives it."""
        stiffness = np.zeros((len(levers), 6, 6))
        if levers.any():
            turns = self.by_node(self.displacement)[self.special_nodes, None, 3:] * (self.elements.order == 0)
            arms = rotate(turns, levers)
            stiffness[:, 3:, 3:] = np.einsum("nii->n", arms)[:, None, None] * np.eye(3) - arms.transpose(0, 2, 1)
        return stiffness

    def balance(self) -> Balance | None:
        elements, response = self.elements, self.elements.respond(self.displacement, self.factor)
        if response is None:
            return None
        laws, force = (
            (elements.springs, elements.curves, elements.secants),
            np.ascontiguousarray(response.force),
        )
        self.program[sum_forces](
            self.nodal, *laws, force, float(self.factor), float(elements.gain), elements.order, self.composes, True
        )
        residual = self.nodal.residual.copy()
        ties = self._present_ties().blocks(self.tie_pulls) if self.ties else np.zeros((0, 12, 12))
        ties = np.concatenate([ties, self.nodal.links.stiffness, self.nodal.slabs.stud_stiffness])
        shells = self.nodal.slabs.shell_stiffness.copy()
        return (
            Balance(residual, response, self._support_stiffness(), ties, shells)
            if np.isfinite(residual.sum())
            else None
        )

    def sound_balance(self) -> Balance:
        """At a state that has been reached before."""
        balance = self.balance()
        if balance is None:
            raise AnalysisError("An element has no equilibrium under the loads as they stand. Raise divisions.")
        return balance

    def load_rate(self, balance: Balance) -> Floats:
        """How the residual grows with the load factor, through loads and moving supports."""
        rate, dragged = balance.response.load_rate, np.zeros(self.size)
        if self.movement.any():
            rate = rate - np.einsum("eij,ej->ei", balance.response.stiffness, self.movement[self.elements.dofs])
            for dofs, blocks in ((self.tie_dofs, balance.tie_stiffness), (self.shell_dofs, balance.shell_stiffness)):
                dragged += summed_at(dofs, np.einsum("tij,tj->ti", blocks, self.movement[dofs]), self.size)
        return self.active_load + self.gather(rate) - dragged

    def stiffness(self, balance: Balance) -> sparse.csc_array:
        return self.assembler.matrix(balance.blocks())

    def factorise(self, balance: Balance, inertia: Floats | None = None, brace: Floats | None = None) -> Factors | None:
        """`inertia` adds a block for each node, and `brace` a stiffness for each freedom."""
        trace = self.trace if brace is None else self.trace + brace
        try:
            return Factors(self.assembler.matrix(balance.blocks(inertia)), self.assembler.diagonal, trace[self.free])
        except RuntimeError:
            return None
        except MemoryError:
            raise AnalysisError("The stiffness matrix does not fit in memory. Use the particle solver.") from None

    def move(self, free_change: Floats, factor_change: float = 0.0) -> Floats:
        """Returns the change on all freedoms."""
        change = self.movement * factor_change
        change[self.free] = free_change
        self.factor += factor_change
        if self.composes:
            turns = compose_turns(self.by_node(self.displacement)[:, 3:], self.by_node(change)[:, 3:])
        self.displacement += change
        if self.composes:
            self.by_node(self.displacement)[:, 3:] = turns
        return change

    def commit(self) -> None:
        self.elements.commit()
        self.program[commit_springs](self.elements.springs, len(self.elements.secants))
        if len(self.frame.links):
            self.program[commit_links](self.nodal.links, 0.0)
        if self.frame.slabs:
            self.elements.slab_damping[RATE] = 0.0
            self.program[commit_slabs](self.nodal.slabs, 0.0, 0.0)
        self.tie_pulls = None if self.tie_pulls is None else self._present_ties().pulls

    def count_failures(self) -> int:
        in_slabs = self.slab_failures.count(self.elements.shells, self.elements.studs) if self.slab_failures else 0
        return self.elements.count_failures() + in_slabs

    def new_failures(self) -> Floats:
        """Time, member, position and cause."""
        events = self.elements.new_failures()
        if self.slab_failures:
            events = np.vstack([events, self.slab_failures.take_new(self.elements.shells, self.elements.studs)])
        return events[np.argsort(events[:, 0], kind="stable")]

    def may_have_flowed(self) -> bool:
        in_slabs = self.frame.slabs_can_fail and is_flowing(self.elements.shells, self.elements.studs)
        return in_slabs or self.elements.may_have_flowed()

    def stored_in_slabs(self) -> float:
        return float(by_field(self.elements.shells, shell.FIELDS)[..., shell.STORED].sum()) if self.frame.slabs else 0.0

    def has_softened(self) -> bool:
        """Whether the last commit has weakened a slab or a plate so much that the forces must be balanced again."""
        if self.frame.buckles_locally and self.elements.has_buckled_further():
            return True
        return self.frame.slabs_can_fail and has_cracked(self.elements.shells)

    def exerted_by(self, members: Flags) -> Floats:
        """(nodes, 6): what these members exert on the frame's nodes."""
        forces = (
            self.sound_balance().response.force * members[self.mesh.member, None]
            if members.any()
            else np.zeros(self.elements.dofs.shape)
        )
        return -self.by_node(self.gather(forces))[: len(self.frame.points)]

    def save(self, *, history: bool) -> Saved:
        names = self.elements.TRIAL + self.elements.HISTORY * history
        saved = {name: getattr(self.elements, name).copy() for name in names}
        return saved | {"displacement": self.displacement.copy(), "factor": self.factor}

    def restore(self, saved: Saved) -> None:
        for name in set(saved).intersection(self.elements.TRIAL + self.elements.HISTORY):
            getattr(self.elements, name)[:] = saved[name]
        self.displacement[:], self.factor = saved["displacement"], float(saved["factor"])

    def describe_mode(self, free_mode: Floats) -> str:
        size = (
            np.abs(np.nan_to_num(free_mode))
            * np.where(self.translation_weight > 0, 1.0, 1e-3 * self.lengths)[self.free]
        )
        size *= np.where(self.free < 6 * len(self.frame.points), 2.0, self.free < self.node_dofs)
        node, freedom = divmod(int(self.free[size.argmax()]), 6)
        return f"{self.mesh.node_name(node)} gives way in {FREEDOMS[freedom]}"

    def spring_field(self, items: np.ndarray, field: int, run: int = 0) -> Floats:
        return take(self.elements.springs, spring.FIELDS, items, field, run)  # type: ignore[no-any-return]

    def snapshot(self, time: float) -> Snapshot:
        strain = np.where(self.elements.present, self.elements.strains(), -1.0)
        moved = self.by_node(self.displacement)
        shot = Snapshot(time, moved[self.mesh.point_nodes], strain)
        if not (slabs := self.frame.slabs):
            return shot
        read = np.column_stack(
            [take(self.elements.shells, shell.FIELDS, slabs.shells.items, each) for each in SHOT_FIELDS]
        )
        return shot._replace(slab_movement=moved[slabs.nodes], slab_cells=cell_values(self.frame, read))

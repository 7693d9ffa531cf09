"""The particles in a static stage: where they stand, and how far their forces are from balance."""

from functools import cached_property
from typing import Any

import numpy as np

from mdem.mechanics.slabs import readings as slab_readings
from mdem.mechanics.structure.offsets import lever_moments
from mdem.mechanics.structure.rotations import cross, rotated, turn_between, turned
from mdem.mechanics.structure.tie_forces import TieState
from mdem.particle.inertia.fictitious import relaxation_inertia
from mdem.particle.setup import stage_entry
from mdem.particle.setup.tables import inner_slots
from mdem.particle.system import System
from mdem_kernels.arrays import Flags, Floats, Ints, summed_at
from mdem_kernels.engine import Array, Engine, Window, by_field
from mdem_kernels.laws.interface import STATIC_STEP
from mdem_kernels.layout import body, contact, control, drive, force, node, particle, section
from mdem_kernels.layout.declaring import Role
from mdem_kernels.layout.inventory import tables_with

RUNAWAY, LARGEST_TURN = 0.3, 1.5  # in one increment: a part of the structure's size, and radians
# Statics has no stiffness damping, which is all that the viscous table serves.
TRIAL_TABLES = [name for name in tables_with(Role.TRIAL) if name != "viscous"]
HISTORY_TABLES = [name for name in tables_with(Role.HISTORY) if name not in TRIAL_TABLES]
POSE = particle.POSE


class Particles:
    """Some fields of the nodes, and below them the same of the inner particles."""

    def __init__(self, engine: Engine, nodes: int, slots: Ints, fields: range) -> None:
        self.nodes, self.at_nodes = nodes, Window(engine, "nodes", node.FIELDS, np.arange(nodes), fields)
        self.inner = Window(engine, "particles", particle.FIELDS, slots, fields)

    def read(self) -> Floats:
        return np.vstack([self.at_nodes.read(), self.inner.read()])

    def write(self, values: Floats) -> None:
        self.at_nodes.write(values[: self.nodes])
        self.inner.write(values[self.nodes :])


class Standing:
    """Arrays here have a row for each node, then one for each inner particle and loose end, and six freedoms."""

    def __init__(self, system: System, held: Flags, present: Flags) -> None:
        self.system, self.engine = system, system.engine
        mesh, plan = system.mesh, system.plan
        springs = np.zeros(len(present))
        if plan.impact:
            springs = 10 * plan.inertia.mass * plan.impact.frequency**2
        node_masses = []
        for joints in [plan.joints._replace(supports=[])] * bool(plan.joints.supports) + [plan.joints]:
            inertia = relaxation_inertia(mesh, joints, springs)
            node_mass, moves = system.set_inertia(inertia, 0 * inertia.node_extra, held, present)
            node_masses.append(node_mass * moves)
        (slots, members), self.loose = inner_slots(mesh), system.loose_ends()
        self.usual = mesh.nodes + len(slots)
        slots, self.inner_member = np.append(slots, self.loose.items), np.append(members, self.loose.members)
        self.element_particles = np.vstack(
            [self.loose.contact_particles, system.frame.links.ends, mesh.slab_slots.pairs]
        )
        shares = np.ones(mesh.nodes + len(slots))
        shares[self.loose.contact_particles[self.loose.flags]] = 0.5
        inner_mass = np.repeat(np.column_stack([inertia.mass, inertia.across]), 3, axis=1) * present[:, None]
        inner_mass[:, 2:5] *= system.frame.space
        # Fictitious masses, each about its freedom's stiffness: of the members alone, and with support springs.
        inner_mass = inner_mass[self.inner_member] * shares[mesh.nodes :, None]
        self.stiffness, self.mass = (np.vstack([node_masses[at], inner_mass]) for at in (0, -1))
        self.free = stage_entry.free_freedoms(mesh, held)
        self.moves, self.nodes = self.mass > 0, mesh.nodes
        self.poses, self.rates, self.motions = (
            Particles(self.engine, mesh.nodes, slots, fields)
            for fields in (range(POSE), range(particle.VELOCITY, particle.FIELDS), range(particle.FIELDS))
        )
        self.forces = Window(self.engine, "forces", force.FIELDS, mesh.element_slots, range(force.FIELDS))
        self.turns, self.own = (
            self._at_nodes((node.TURN, 3)),
            self._at_nodes((particle.ORIENTATION, 4), (node.SUPPORT, 6)),
        )
        loads = self._at_nodes((node.HELD, 6), (node.ACTIVE, 6), (node.HELD_LEVERS, 9), (node.ACTIVE_LEVERS, 9)).read()
        self.held_loads, self.active_loads, self.held_levers, self.active_levers = np.split(loads, [6, 12, 21], axis=1)
        self.lever = np.repeat([1.0, float(system.frame.span.mean())], 3)  # makes rotations lengths
        self.factor, self.steps = 0.0, 0
        self.largest_force = self.largest_factor = 0.0
        self.tie_pulls: Floats | None = None  # at the last equilibrium
        self.tie_stiffness = np.pad(system.clusters.stiffness(), ((0, len(slots)), (0, 0)))
        self.last_move = np.zeros(self.mass.shape)
        system.set_impact(None)
        stage_entry.scale_damping(self.engine, 0.0)
        off = (
            control.LEDGER,
            control.MASS_DAMPING,
            control.STIFFNESS_DAMPING,
            control.BODY_FORCES,
            control.YIELD_SLACK,
        )
        self.engine.set_controls(
            dict.fromkeys(off, 0.0) | {control.TIME_STEP: 1.0, control.FORCES: 1.0, control.LAW_STEP: STATIC_STEP}
        )
        self.halt()

    def _at_nodes(self, *runs: tuple[int, int]) -> Window:
        fields = [first + part for first, count in runs for part in range(count)]
        return Window(self.engine, "nodes", node.FIELDS, np.arange(self.nodes), fields)

    def pose(self) -> Floats:
        return self.poses.read()

    def movement(self, start: Floats, end: Floats) -> Floats:
        return np.hstack([end[:, :3] - start[:, :3], turn_between(start[:, 3:], end[:, 3:])])

    def displace(self, move: Floats) -> None:
        pose = self.pose()
        self.poses.write(np.hstack([pose[:, :3] + move[:, :3], turned(pose[:, 3:], move[:, 3:])]))
        self.turns.write(self.turns.read() + move[: self.nodes, 3:])

    def runs_away(self, move: Floats) -> bool:
        reach, turn = (float(np.abs(move[:, part]).max()) for part in (slice(3), slice(3, 6)))
        return not (reach < RUNAWAY * self.system.frame.size and turn < LARGEST_TURN)

    def halt(self) -> None:
        self.rates.write(np.zeros(self.mass.shape))

    def set_factor(self, factor: float) -> None:
        self.factor, row = factor, np.zeros(drive.FIELDS)
        row[[drive.FACTOR, drive.FACTOR_AHEAD]] = factor
        self.engine.set_drive(row)

    def support_force(self, item: int, freedom: int) -> float:
        return float(self.own.read()[item, 4 + freedom])

    def save(self) -> dict[str, Any]:
        return {name: getattr(self.engine.state, name).copy() for name in TRIAL_TABLES} | {"factor": self.factor}

    def restore(self, saved: dict[str, Any]) -> None:
        for name in TRIAL_TABLES:
            getattr(self.engine.state, name)[: len(saved[name])] = saved[name]
        self.set_factor(saved["factor"])

    def evaluate(self, *, commit: bool = False) -> None:
        """Find the forces where the particles stand."""
        passes = {control.YIELD_PASSES: 100, control.YIELD_TOLERANCE: 1e-10}
        wanted = passes | {control.MOVE: 0.0, control.COMMIT: commit, control.TIE_FREQUENCY: 0.0}
        if any(self.engine.controls[field] != value for field, value in wanted.items()):
            self.engine.set_controls(wanted)
        self.engine.advance(1)
        self.steps += 1

    def _statuses(self) -> Array:
        return by_field(self.engine.state.contacts, contact.FIELDS)[..., contact.STATUS]

    def would_break(self) -> bool:
        """Only a commit can break a contact, so one is tried and undone."""
        state, saved, before = self.engine.state, self.save(), self._statuses().copy()
        history = [(getattr(state, name), getattr(state, name).copy()) for name in HISTORY_TABLES]
        failed = self.system.count_failures()
        self.evaluate(commit=True)
        breaks = bool((self._statuses() != before).any()) or self.system.count_failures() > failed
        breaks |= self.system.awaits_verdict()
        self.restore(saved)
        for table, values in history:
            table[:] = values
        return breaks

    def save_steel(self) -> list[Array]:
        return [self.engine.state.damage.copy(), self.engine.state.sections.copy()]

    def evaluate_from(self, steel: list[Array]) -> None:
        """Sections without hardening can go on sharing out their flow, which a difference of forces must not show."""
        self.engine.state.damage[:], self.engine.state.sections[:] = steel
        self.evaluate()

    def exerted(self) -> tuple[Array, Array]:
        """The elements' forces (elements, 12), and each node's orientation and the forces of its support springs.

        They stay where the engine's memory is.
        """
        return self.forces.copy(), self.own.copy()

    def wrenches(self, forces: Floats, nodes: Floats) -> tuple[Floats, Floats]:
        """From `exerted`, or a stack of it: what each contact exerts on its particles or nodes (contacts, 2, 6).

        Also what else on a node depends on its pose: its springs, and the moments of loads on its offsets.
        """
        mesh, frame = self.system.mesh, self.system.frame
        wrenches, own = forces.reshape(*forces.shape[:-1], 2, 6), nodes[..., 4:]
        if frame.has_arm.any():
            member, side = np.nonzero(frame.has_arm)
            contacts, owners = mesh.first_contact[member + side] - side, frame.ends[member, side]
            arms = rotated(nodes[..., owners, :4], frame.arms[member, side])
            arms *= ~self.loose.flags[contacts, side, None]
            wrenches[..., contacts, side, 3:] += cross(arms, wrenches[..., contacts, side, :3])
            own[..., 3:] += lever_moments(
                rotated(nodes[..., None, :4], (self.held_levers + self.factor * self.active_levers).reshape(-1, 3, 3))
            )
        return wrenches, own

    @cached_property
    def freedoms(self) -> Ints:
        """(contacts, 12): those that `wrenches` act on."""
        return (6 * self.element_particles[:, :, None] + np.arange(6)).reshape(-1, 12)

    def residual(self) -> tuple[Floats, float]:
        """The forces that are out of balance, held freedoms included, and the size of the largest in play."""
        wrenches, supports = self.wrenches(*map(self.engine.download, self.exerted()))
        loads = self.held_loads + self.factor * self.active_loads
        residual = summed_at(self.freedoms, wrenches, self.mass.size).reshape(-1, 6)
        residual[: self.nodes] += loads + supports
        if ties := self.ties():
            residual += ties.forces(residual.size).reshape(-1, 6)
        return residual, max(
            self.largest_force, *(float(np.abs(each / self.lever).max()) for each in (wrenches, loads))
        )

    def ties(self) -> TieState | None:
        table = self.system.frame.ties
        return None if table is None else TieState.at_poses(table, self.poses.at_nodes.read())

    def remember_size(self) -> None:
        """Of an equilibrium, so that a path through a state without stress is judged by the forces before it."""
        self.largest_force, self.largest_factor = self.residual()[1], max(self.largest_factor, abs(self.factor))
        self.tie_pulls = ties.pulls if (ties := self.ties()) else None

    def balances(self, residual: Floats, size: float, tolerance: float) -> bool:
        """Whether no force is left over but `tolerance` of `size`, and what rounding the positions must leave."""
        reach = float(np.abs(self.pose()[:, :3]).max()) + float(self.system.mesh.contact_length.max())
        noise = 2e-15 * self.stiffness * np.repeat([reach, reach / self.system.mesh.contact_length.min()], 3)
        if self.tie_stiffness.any():
            lengths = np.repeat([1.0, self.system.frame.size], 3)
            gaps = (
                float(np.abs(np.delete(self.pose(), 3, axis=1) * lengths).max()) + self.system.frame.rigid.any() * reach
            )
            noise += 2e-15 * self.tie_stiffness * gaps / np.repeat([1.0, self.lever[-1]], 3)
        free, ends = self.mass > 0, self.element_particles
        # What rounding leaves in a contact cancels between its ends, so a stiff part cannot hide a net force.
        net, one_held = (residual * free)[:, :3].sum(axis=0), free[ends[:, 0], :3] != free[ends[:, 1], :3]
        net_noise = (noise[ends, :3].sum(axis=1) * one_held).sum(axis=0) + 1e-6 * noise[:, :3].sum(axis=0)
        each = (np.abs(residual) <= tolerance * size * self.lever + noise)[free].all()
        return bool(each and (np.abs(net) <= tolerance * size * np.sqrt(len(free)) + net_noise).all())

    def has_potential(self) -> bool:
        """Moments of fixed direction in space have none, and the signs of the pivots then tell nothing."""
        moments = (loads[:, 3:] * self.moves[: self.nodes, 3:] for loads in (self.held_loads, self.active_loads))
        return not (self.system.frame.space and any(each.any() for each in moments))

    def is_touching(self) -> bool:
        bodies = self.engine.state.bodies
        return bool(self.system.plan.impact and by_field(bodies, body.FIELDS)[..., body.PRESSED].any())

    def is_flowing(self) -> bool:
        """Whether any steel has yielded since the last commit."""
        state = self.engine.state
        table = by_field(state.sections, section.FIELDS)
        trial, committed = (table[..., field : field + 3] for field in (section.TRIAL, section.COMMITTED))
        in_slabs = self.system.frame.slabs_can_fail and slab_readings.is_flowing(state.shells, state.studs)
        return in_slabs or bool((trial != committed).any())

    def has_softened(self) -> bool:
        """Whether the last commit has weakened a slab or a plate so much that the forces must be balanced again."""
        frame, state = self.system.frame, self.engine.state
        if frame.buckles_locally and self.system.failures.has_buckled_further(self.engine.download(state.gauges)):
            return True
        return frame.slabs_can_fail and slab_readings.has_cracked(state.shells)

    def unheld_node(self) -> int | None:
        """One that bears a load, though all its members have parted from it."""
        loads, frame = self.held_loads + self.factor * self.active_loads, self.system.frame
        had_member = np.isin(np.arange(self.nodes), self.system.mesh.contact_particles[self.loose.flags])
        unheld = had_member & ((loads != 0) & self.free & ~self.moves[: self.nodes]).any(axis=1)
        return int(unheld.argmax()) if unheld[: len(frame.points)].any() else None

    def shape(self) -> Floats:
        turns = self.turns.read() * (self.system.frame.size / 3)
        return np.vstack([self.pose()[: self.usual, :3], turns])

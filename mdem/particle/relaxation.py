"""Finding equilibrium by the same stepping, with fictitious masses and damping that adapts.

After each block of steps, the changes of displacement and residual give a Rayleigh quotient. That is the
frequency of the motion that remains: it sets critical damping, and turns the residual into an error of
displacement, which is what must be small.
"""

import math
from typing import Any

import numpy as np

from mdem.particle import staging
from mdem.particle.impact import capsule_masses
from mdem.particle.inertia import relaxation_inertia
from mdem.particle.system import System
from mdem.particle.tables import inner_slots
from mdem.shared.frame import Flags, Floats
from mdem.shared.rotations import turn_between, turned
from mdem_kernels.engine import Array, fill, take
from mdem_kernels.layout import control, drive, node, particle

# Below this frequency, in radians a step, the structure is taken to have no stiffness.
SLOWEST = 5e-7
STIFFENING, MOST_STIFFENING = 1.5, 4.0
MOST_BLOCKS = 400
RUNAWAY = 0.3  # of the structure's size
TRIAL_TABLES = (
    "particles",
    "nodes",
    "forces",
    "springs",
    "hinges",
    "contacts",
    "strands",
    "capsules",
    "pairs",
)


class Relaxation:
    """Arrays here have a row for each node, then one for each inner particle, and six freedoms."""

    def __init__(self, system: System, held: Flags, present: Flags) -> None:
        self.system, self.engine, self.xp = system, system.engine, system.engine.xp
        mesh, plan, upload = system.mesh, system.plan, system.engine.upload
        springs = np.zeros(len(present))
        if plan.impact:
            heaviest = np.maximum.reduceat(capsule_masses(mesh, plan.inertia).max(axis=1), mesh.first_contact[:-1])
            springs = 20 * heaviest * plan.impact.frequency**2
        node_masses = []
        # Rounding comes from the members. The mass that stands for a stiff support spring must not inflate it.
        for joints in [plan.joints._replace(supports=[])] * bool(plan.joints.supports) + [plan.joints]:
            inertia = relaxation_inertia(mesh, joints, springs)
            node_mass, moves = staging.set_inertia(self.engine, mesh, inertia, 0 * inertia.node_extra, held, present)
            node_masses.append(node_mass * moves)
        slots, self.inner_member = inner_slots(mesh)
        inner_mass = np.repeat(np.column_stack([inertia.mass, inertia.across]), 3, axis=1) * present[:, None]
        inner_mass[:, 2:5] *= system.frame.space
        bare, mass = (np.vstack([node_masses[at], inner_mass[self.inner_member]]) for at in (0, -1))
        self.mass, self.inverse_mass = (
            upload(mass),
            upload(np.divide(1.0, mass, out=0 * mass, where=mass > 0)),
        )
        self.nodes, self.slots = upload(np.arange(mesh.nodes)), upload(slots)
        self.noise = 4e-15 * float(mesh.contact_length.max())
        self.weight = math.sqrt(bare[:, :3].sum() + bare[:, 3:].sum() / mesh.contact_length.max() ** 2)
        self.frequency, self.slowest = 0.05, 0.0  # in radians a step; the second is 0 until it is known
        self.first_slowest = 0.0
        self.scale = 0.0  # the largest mass-weighted displacement seen
        self.steps = 0
        self.last_move = self.xp.zeros_like(self.mass)
        system.set_impact(None)
        off = (control.LEDGER, control.MASS_DAMPING, control.STIFFNESS_DAMPING, control.BODY_FORCES)
        self.engine.set_controls(dict.fromkeys(off, 0.0) | {control.TIME_STEP: 1.0, control.FORCES: 1.0})
        self.halt()

    def _read(self, field: int, run: int) -> Array:
        state = self.engine.state
        parts = take(state.nodes, node.FIELDS, self.nodes, field, run)
        return self.xp.vstack([parts, take(state.particles, particle.FIELDS, self.slots, field, run)])

    def _write(self, field: int, values: Array) -> None:
        fill(self.engine.state.nodes, node.FIELDS, self.nodes, field, values[: len(self.nodes)])
        fill(self.engine.state.particles, particle.FIELDS, self.slots, field, values[len(self.nodes) :])

    def pose(self) -> Array:
        return self._read(particle.DISPLACEMENT, 7)

    def movement(self, start: Array, end: Array) -> Array:
        return self.xp.hstack([end[:, :3] - start[:, :3], turn_between(start[:, 3:], end[:, 3:], self.xp)])

    def displace(self, move: Array) -> None:
        pose, nodes = self.pose(), self.engine.state.nodes
        self._write(0, self.xp.hstack([pose[:, :3] + move[:, :3], turned(pose[:, 3:], move[:, 3:], self.xp)]))
        turn = take(nodes, node.FIELDS, self.nodes, node.TURN, 3) + move[: len(self.nodes), 3:]
        fill(nodes, node.FIELDS, self.nodes, node.TURN, turn)

    def halt(self) -> None:
        self._write(particle.VELOCITY, self.xp.zeros_like(self.mass))

    def set_factor(self, factor: float) -> None:
        row = np.zeros(drive.FIELDS)
        row[[drive.FACTOR, drive.FACTOR_AHEAD]] = factor
        self.engine.set_drive(row)

    def support_force(self, item: int, freedom: int) -> float:
        return float(take(self.engine.state.nodes, node.FIELDS, item, node.SUPPORT + freedom))

    def save(self) -> dict[str, Any]:
        return {name: getattr(self.engine.state, name).copy() for name in TRIAL_TABLES}

    def restore(self, saved: dict[str, Any]) -> None:
        for name, table in saved.items():
            getattr(self.engine.state, name)[: len(table)] = table

    def evaluate(self, *, commit: bool) -> None:
        """Find the forces where the particles stand."""
        passes = {control.YIELD_PASSES: 50, control.YIELD_TOLERANCE: 1e-9}
        self.engine.set_controls(passes | {control.MOVE: 0.0, control.COMMIT: commit})
        self.engine.advance(1)

    def _block(self, steps: int) -> tuple[Array, Array]:
        """Take some steps, and one more. Returns the pose before the last, and the residual there."""
        half = min(self.frequency, 0.7)
        keep, kick = (1 - half) / (1 + half), 1 / (1 + half)
        scheme = {control.KEEP: keep, control.KICK: kick, control.DRIFT: 1.0, control.MOVE: 1.0}
        self.engine.set_controls(scheme | {control.COMMIT: 0.0, control.YIELD_PASSES: 1})
        self.engine.advance(steps)
        before = self._read(0, particle.FIELDS)
        self.engine.advance(1)
        self.steps += steps + 1
        residual = (self._read(particle.VELOCITY, 6) - keep * before[:, particle.VELOCITY :]) / kick
        residual[:, :3] *= self.mass[:, :3]
        return before[:, :7], residual * (self.mass > 0)

    def norm(self, move: Array) -> float:
        return math.sqrt(float((self.mass * move * move).sum()))

    def allow_stiffening(self) -> None:
        """Before a new increment. A quiet one shows no slow motion, so the estimate may not rise without end."""
        self.first_slowest = self.first_slowest or self.slowest
        self.slowest = min(STIFFENING * self.slowest, MOST_STIFFENING * self.first_slowest)

    def relax(self, tolerance: float, *, stable_only: bool, scale: float | None = None) -> bool:
        """Step until the error of displacement is under `tolerance` of the displacement, or of `scale`."""
        with np.errstate(all="ignore"):
            found = self._relax(tolerance, stable_only, scale)
        self.halt()
        return found

    def _relax(self, tolerance: float, stable_only: bool, scale: float | None) -> bool:
        self.halt()
        self.evaluate(commit=False)
        self.frequency, known = self.slowest or 0.05, self.slowest
        start, residual = self._block(0)
        pose, calm, unstable, slowest = start, 0, 0, known or 1.0
        for _ in range(MOST_BLOCKS):
            earlier, earlier_residual = pose, residual
            pose, residual = self._block(int(min(max(1.5 / self.frequency, 8), 200_000)))
            move, self.last_move = self.movement(earlier, pose), self.movement(start, pose)
            reach, turn = (float(self.xp.abs(self.last_move[:, part]).max()) for part in (slice(3), slice(3, 6)))
            if not (reach < RUNAWAY * self.system.frame.size and turn < 1.5):
                return False
            if scale is None:
                self.scale = max(self.scale, self.norm(self.xp.hstack([pose[:, :3], self.last_move[:, 3:]])))
            noise = (self.noise + 1e-15 * float(self.xp.abs(pose[:, :3]).max())) * self.weight
            allowed, moved = tolerance * (scale or self.scale), self.norm(move)
            if moved > 100 * noise:
                square = -float((move * (residual - earlier_residual)).sum()) / moved**2
                unstable = unstable + 1 if square < SLOWEST**2 and moved > allowed else 0
                found = math.sqrt(abs(square))
                self.frequency = min(max(found, self.frequency / 4, SLOWEST), 4 * self.frequency, 1.0)
                slowest = min(slowest, self.frequency)
            if unstable >= (3 if stable_only else 30):
                return False
            # Fast motion can hide a slow error, so the residual is judged by the slowest motion seen of late.
            error = (math.sqrt(float((residual * residual * self.inverse_mass).sum())) - noise) / slowest**2
            calm = calm + 1 if error <= allowed and moved <= 10 * allowed + 100 * noise else 0
            if calm >= (1 if known else 3):
                self.slowest = slowest if slowest < 1 else 0.0
                return True
        return False

    def is_stable(self) -> bool:
        """Nudge the structure sideways and see whether it comes back. A perfect one would never find out."""
        saved, size = self.save(), max(1e-3 * float(self.xp.abs(self.pose()[:, :3]).max()), 1e7 * self.noise)
        nudge = self.engine.upload(np.array([1.0, 0.6, 0.8, 0.0, 0.0, 0.0])) * (self.mass > 0) * size
        self.displace(nudge)
        stable = self.relax(1e-3, stable_only=True, scale=self.norm(nudge))
        self.restore(saved)
        return stable

    def shape(self) -> Floats:
        turns = take(self.engine.state.nodes, node.FIELDS, self.nodes, node.TURN, 3) * (self.system.frame.size / 3)
        return self.engine.download(self.xp.vstack([self.pose()[:, :3], turns]))  # type: ignore[no-any-return]

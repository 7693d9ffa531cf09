"""The energy ledger of a Newmark run. Each term is found on its own, so that their sum is a check."""

import numpy as np

from mdem.fe.elements.beam_column import BeamColumns
from mdem.fe.structure import Balance, Structure
from mdem.shared.frame import Floats
from mdem_kernels.layout import record, spring


class Ledger:
    def __init__(self, structure: Structure, elements: BeamColumns) -> None:
        self.structure, self.elements, mesh = structure, elements, structure.mesh
        self.loaded = bool(elements.held_load.any() or elements.active_load.any())
        self.moved = bool(structure.movement.any())
        owners = [each.owner for each in structure.frame.end_springs]
        live = np.append(
            elements.present[mesh.first_element[owners]], np.ones(len(structure.spring_items), bool)
        )
        self.springs = np.flatnonzero(live)
        self.scale = 0.0  # of the energy in play, for convergence tests
        self.before: dict[str, Floats | float] = {}

    def _forces(
        self, balance: Balance, ground: Floats | float, dashpots: Floats | float
    ) -> dict[str, Floats | float]:
        structure, elements, mesh = self.structure, self.elements, self.structure.mesh
        loads = structure.held_load + structure.factor * structure.active_load + ground
        now: dict[str, Floats | float] = {"dashpots": dashpots, "plastic": float(elements.plastic_work[0])}
        if self.loaded:
            shares = (elements.held_load + structure.factor * elements.active_load) * mesh.length[:, None] / 2
            wrenches = np.concatenate(
                [np.repeat(shares[:, None], 2, axis=1), np.cross(mesh.arms, shares[:, None])], axis=2
            )
            loads = loads + structure.gather(wrenches[..., structure.frame.freedoms])
            now |= {
                "line": elements.layout.local_load * elements.present[:, None],
                "areas": elements.load_areas(),
            }
        if self.moved:
            now["unbalanced"] = balance.residual + ground
        if elements.gain or elements.layout.damping.any() or not self.before:
            now["damping"] = (
                elements.gain * elements.layout.stress + elements.layout.damping
            ) * elements.present[:, None]
            now["deformation"] = elements.layout.deformation.copy()
            now["support"] = structure.support_damping[
                structure.spring_dofs
            ] + structure.gain * structure.spring_field(structure.spring_items, spring.MOMENT)
        return now | {"loads": loads}

    def mark(self, balance: Balance, ground: Floats | float, dashpots: Floats | float) -> None:
        """Note the forces at the start of a step."""
        self.before = {}
        self.before = self._forces(balance, ground, dashpots) | {
            "hysteresis": self._spring_total(spring.DISSIPATED)
        }
        self.scale = float(self.elements.bars.energy[:, 0] @ self.elements.present)

    def _spring_total(self, field: int) -> float:
        return float(self.structure.spring_field(self.springs, field).sum()) if len(self.springs) else 0.0

    def step(
        self, balance: Balance, change: Floats, ground: Floats | float, dashpots: Floats | float, free: Floats
    ) -> Floats:
        """The work done and the energy lost in one step."""
        was, now, terms = self.before, self._forces(balance, ground, dashpots), np.zeros(8)

        def work(force: str, movement: Floats | float) -> float:
            return float(((was[force] + now[force]) * movement).sum()) / 2  # type: ignore[union-attr]

        terms[record.EXTERNAL] = work("loads", change)
        if self.loaded:
            terms[record.EXTERNAL] += work("line", now["areas"] - was["areas"])
        if self.moved:
            terms[record.EXTERNAL] -= work("unbalanced", change * (1 - free))
        if isinstance(dashpots, np.ndarray):
            terms[record.DAMPING] = work("dashpots", change)
        if "damping" in now:
            terms[record.DAMPING] += work("damping", now["deformation"] - was["deformation"])
            terms[record.DAMPING] += work("support", change[self.structure.spring_dofs])
        now["hysteresis"] = self._spring_total(spring.DISSIPATED) if self.structure.frame.has_history else 0.0
        terms[[record.JOINT, record.PLASTIC]] = (
            now["hysteresis"] - was["hysteresis"],
            now["plastic"] - was["plastic"],
        )
        self.before, self.scale = now, max(self.scale, 10 * abs(terms[record.EXTERNAL]))
        return terms

    def over_mass(self, vector: Floats, masses: Floats) -> Floats:
        """The rates that give this momentum or force, with none on what has no mass."""
        by_node, diagonal = vector.reshape(-1, 6), np.einsum("nii->ni", masses)
        rates = np.divide(by_node, diagonal, out=np.zeros_like(by_node), where=diagonal > 0)
        if self.structure.frame.space and diagonal[:, 3:].any():
            turns = ~np.pad(
                self.structure.frame.held[:, 3:], ((0, len(masses) - len(self.structure.frame.held)), (0, 0))
            )
            inertia = masses[:, 3:, 3:] * turns[:, :, None] * turns[:, None]
            rates[:, 3:] = np.einsum(
                "nij,nj->ni", np.linalg.pinv(inertia, 1e-3, hermitian=True), by_node[:, 3:]
            )
        return rates.ravel()

    def stored(self, momentum: Floats, masses: Floats) -> Floats:
        terms = np.zeros(8)
        terms[record.KINETIC] = momentum @ self.over_mass(momentum, masses) / 2
        terms[record.STRAIN] = self.elements.bars.energy[:, 0] @ self.elements.present + self._spring_total(
            spring.STORED
        )
        self.scale = max(self.scale, float(terms.sum()))
        return terms

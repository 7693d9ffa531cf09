"""Loads that follow several series. The compiled step knows one load factor, so each step gets its own loads."""

import numpy as np

from mdem.fe.structure import Structure
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.loads import series_loads
from mdem_kernels.arrays import Floats


class Mixer:
    """Each load becomes its chord over the step, with the time as its factor."""

    def __init__(self, structure: Structure, index: int, excitation: Excitation) -> None:
        self.structure, self.excitation, self.parts = structure, excitation, series_loads(structure.frame, index)
        self.held = [each.copy() for each in self._arrays(active=False)]
        spread = []
        for part in self.parts:
            structure.put_on(part, part)
            spread.append([each.copy() for each in (*self._arrays(active=True), structure.movement)])
        self.shares = [np.array(each) for each in zip(*spread, strict=True)]

    def _arrays(self, *, active: bool) -> tuple[Floats, Floats, Floats]:
        structure, elements = self.structure, self.structure.elements
        if active:
            return structure.active_load, structure.levers[:, 1], elements.active_load
        return structure.held_load, structure.levers[:, 0], elements.held_load

    def put_on(self, constants: Floats, rates: Floats) -> None:
        """Of each series."""
        for at, (held, active) in enumerate(zip(self._arrays(active=False), self._arrays(active=True), strict=True)):
            held[:] = self.held[at] + np.tensordot(constants, self.shares[at], 1)
            active[:] = np.tensordot(rates, self.shares[at], 1)
        self.structure.movement[:] = rates @ self.shares[-1]

    def prepare(self, time: float, dt: float) -> None:
        """For the step that ends then."""
        before, now = self.excitation.factors(np.array([max(time - dt, 0.0), time]))
        rates = (now - before) / dt
        self.put_on(now - time * rates, rates)

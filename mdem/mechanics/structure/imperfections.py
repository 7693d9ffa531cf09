"""An initial shape from buckling or vibration modes."""

from typing import NamedTuple

import numpy as np

from mdem_kernels.arrays import Floats

STRAIGHT = 0.01  # a member's own wave is left out below this part of the largest movement


class InitialShape(NamedTuple):
    nodes: Floats  # (nodes, 3): how far each lies from its place in the model
    places: list[Floats]  # for each member: distances from its first node
    waves: list[Floats]  # (places, 3): how far its axis lies from its chord there

    @property
    def size(self) -> float:
        return max(float(np.abs(each).max()) for each in (self.nodes, *self.waves))

    def half_waves(self, member: int, size: float) -> int:
        """None for a member that stays straight."""
        wave = self.waves[member]
        main = wave @ wave[np.linalg.norm(wave, axis=1).argmax()]
        if np.abs(wave).max() <= STRAIGHT * size:
            return 0
        signs = np.sign(main[np.abs(main) > 0.05 * np.abs(main).max()])
        return 1 + int(np.count_nonzero(np.diff(signs)))

    def wave_at(self, member: int, along: Floats, pieces_per_wave: float) -> Floats:
        from scipy.interpolate import CubicSpline

        # A polygon through a sine wave would hold a little less of that wave.
        return CubicSpline(self.places[member], self.waves[member])(along) / np.sinc(0.5 / pieces_per_wave) ** 2  # type: ignore[no-any-return]

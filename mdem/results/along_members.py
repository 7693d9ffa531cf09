"""The forces between a member's ends, from those that the solver found at its stations, and from its loads."""

from typing import NamedTuple

import numpy as np

from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.loads import Loads, Patch
from mdem_kernels.arrays import Floats

AXIS = np.array([1.0, 0.0, 0.0])


class MemberForces(NamedTuple):
    """Of one member in some rows. All have the signs of the forces on its second end."""

    frame: Frame
    member: int
    places: Floats  # (pieces, 2): the ends of each contact or element, along the clear length
    forces: Floats  # (rows, pieces, 2, 6) there
    held: Loads
    active: list[Loads]  # of each series
    factors: Floats  # (rows, series)

    @property
    def patches(self) -> list[Patch]:
        return [each for loads in (self.held, *self.active) for each in _patches(self.frame, self.member, loads)]

    def _of_loads(self, places: Floats) -> Floats:
        held, *active = (_of_loads(self.frame, self.member, loads, places) for loads in (self.held, *self.active))
        return held + np.tensordot(self.factors, active, 1)

    def at(self, places: Floats) -> Floats:
        """(rows, places, 6). What the loads do not explain, such as inertia or a blow, is spread over its piece."""
        rest = self.forces - self._of_loads(self.places.ravel()).reshape(self.forces.shape)
        lengths = np.diff(self.places)[:, 0]
        # A station's mass really lies along the pieces beside it, so its inertia makes no step in the shear.
        rest[:, :-1, 1] = rest[:, 1:, 0] = (rest[:, :-1, 1] + rest[:, 1:, 0]) / 2
        piece = np.searchsorted(self.places[:-1, 1], places)
        part = ((places - self.places[piece, 0]) / lengths[piece])[:, None]
        first, second = rest[:, piece, 0], rest[:, piece, 1]
        found = first + part * (second - first)
        # An even load q adds the moment q x (l - x) / 2 to the straight line.
        found[..., 3:] += np.cross(AXIS, (second - first)[..., :3]) * lengths[piece, None] * part * (1 - part) / 2
        return np.asarray(found + self._of_loads(places))


def _patches(frame: Frame, member: int, loads: Loads) -> list[Patch]:
    span = frame.span[member]
    return [Patch(member, 0.0, span, loads.uniform[member] * span), *(p for p in loads.patches if p.member == member)]


def _of_loads(frame: Frame, member: int, loads: Loads, places: Floats) -> Floats:
    """(places, 6), by statics from a free first end."""
    pull, moment = np.zeros((2, len(places), 3))
    for _, start, stop, force in _patches(frame, member, loads):
        is_past = (places > start) | (places == frame.span[member])
        part = np.clip((places - start) / (stop - start), 0, 1) if stop > start else is_past
        passed = np.outer(part, frame.axes[member] @ force)
        lever = places - (start + np.clip(places, start, stop)) / 2
        pull, moment = pull + passed, moment + np.cross(np.outer(lever, AXIS), passed)
    return np.hstack([-pull, moment])


def stations_of(stations: Floats, member: int) -> slice:
    return slice(*np.searchsorted(stations[:, 0], [member, member + 1]).tolist())


def piece_forces(frame: Frame, member: int, ends: Floats, stations: Floats, inner: Floats) -> tuple[Floats, Floats]:
    """The places and forces of `MemberForces`, from the member's part of end_force, stations and station_force."""
    places = np.concatenate([[0.0], stations[:, 1:].ravel(), [frame.span[member]]]).reshape(-1, 2)
    on_pieces = np.concatenate([ends[:, :1], inner.reshape(len(ends), -1, ends.shape[-1]), ends[:, 1:]], axis=1)
    forces = np.zeros((len(ends), len(places), 2, 6))
    forces[..., frame.freedoms] = on_pieces.reshape(len(ends), len(places), 2, -1) * [[-1.0], [1.0]]
    return places, forces

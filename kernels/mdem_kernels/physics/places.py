"""Finding one contact in each of the tables."""

from typing import NamedTuple

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, capsule, contact, control, damage, drive, particle
from mdem_kernels.physics.tables import Vector, locate, triple


class Place(NamedTuple):
    """A contact, or the particle that it starts from."""

    row: int
    lane: int
    strand: int  # where its strand lies in the strand table


@physics
def history_of(place: Place) -> int:
    return locate(place.row, place.lane, contact.FIELDS)


@physics
def particles_of(place: Place) -> tuple[int, int]:
    return locate(place.row, place.lane, particle.FIELDS), locate(place.row + 1, place.lane, particle.FIELDS)


@physics
def capsule_of(place: Place, side: int) -> int:
    return locate(2 * place.row + side, place.lane, capsule.FIELDS)


@physics
def damage_of(place: Place) -> int:
    return locate(place.row, place.lane, damage.FIELDS)


@physics
def drive_row(state: State, cursor: int, group: int) -> int:
    return (cursor * int(state.controls[control.GROUPS]) + group) * drive.FIELDS


@physics
def ground_acceleration(state: State, now: int) -> Vector:
    return triple(state.drive, now + drive.GROUND)

"""Finding one contact in each of the tables."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, capsule, contact, control, drive, hinge, particle
from mdem_kernels.physics.tables import Vector, locate, triple

# The contact's row and lane, and where its strand lies in the strand table.
Place = tuple[int, int, int]


@physics
def history_of(place: Place) -> int:
    return locate(place[0], place[1], contact.FIELDS)


@physics
def particles_of(place: Place) -> tuple[int, int]:
    return locate(place[0], place[1], particle.FIELDS), locate(place[0] + 1, place[1], particle.FIELDS)


@physics
def capsule_of(place: Place, side: int) -> int:
    return locate(2 * place[0] + side, place[1], capsule.FIELDS)


@physics
def hinge_of(place: Place, point: int) -> int:
    return locate(hinge.POINTS * place[0] + point, place[1], hinge.FIELDS)


@physics
def drive_row(state: State, cursor: int, group: int) -> int:
    return (cursor * int(state.controls[control.GROUPS]) + group) * drive.FIELDS


@physics
def ground_acceleration(state: State, now: int) -> Vector:
    return triple(state.drive, now + drive.GROUND)

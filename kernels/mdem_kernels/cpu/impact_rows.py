"""The capsules of one row of contacts."""

from mdem_kernels.cpu import scratch as at
from mdem_kernels.cpu.intrinsics import fetch_ahead
from mdem_kernels.cpu.scratch import Row, held_wrench, hold_wrench, place_in
from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, capsule, control
from mdem_kernels.physics.capsules import floor_level, follow_particle, has_just_broken, make_stubs
from mdem_kernels.physics.impact import impact_on
from mdem_kernels.physics.motion import add_wrenches
from mdem_kernels.physics.places import capsule_of
from mdem_kernels.physics.tables import get_line, is_set, put_line
from mdem_kernels.physics.vectors import add


@physics
def follow_row(state: State, row: Row, space: bool) -> None:
    """Bring the capsules to their particles, and ask for new pairs when it is time."""
    breaks, overdue = 0, 0
    for lane in range(row.lanes):
        breaks += has_just_broken(state, place_in(row, lane))
    if breaks:
        for lane in range(row.lanes):
            if has_just_broken(state, place_in(row, lane)):
                make_stubs(state, place_in(row, lane), space)
    floor = floor_level(state.controls)
    fetch_ahead(state.capsules, capsule_of(place_in(row, 0), 1), 0, capsule.TOUCHES)
    for lane in range(row.lanes):
        overdue += follow_particle(state, place_in(row, lane), 0, floor, space)
    fetch_ahead(state.capsules, capsule_of(place_in(row, 0), 2), 0, capsule.TOUCHES)
    for lane in range(row.lanes):
        overdue += follow_particle(state, place_in(row, lane), 1, floor, space)
    if overdue:
        state.clock[control.HALT] = 1


@physics
def collide_row(state: State, scratch: Table, row: Row, space: bool) -> None:
    """Add the impact forces to what the contacts exert."""
    for side in range(2):
        near, far = (at.ON_SECOND, at.ON_FIRST) if side else (at.ON_FIRST, at.ON_SECOND)
        for lane in range(row.lanes):
            capsule_at = capsule_of(place_in(row, lane), side)
            if is_set(state.capsules, capsule_at, capsule.BUSY):
                on_near, on_far = impact_on(state, capsule_at, space)
                hold_wrench(scratch, lane, near, add_wrenches(held_wrench(scratch, lane, near, space), on_near), space)
                put_line(scratch, lane, far, add(get_line(scratch, lane, far, space), on_far), space)

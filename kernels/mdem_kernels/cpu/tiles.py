"""The order of work in one step, for a tile of strands."""

from mdem_kernels.cpu import rows
from mdem_kernels.cpu import scratch as at
from mdem_kernels.cpu.joint_rows import balance_joints, include_joints, keep_joints
from mdem_kernels.cpu.rows import Row
from mdem_kernels.jit import physics, spliced
from mdem_kernels.layout import LANES, State, Table, control, drive, spring, strand, tile
from mdem_kernels.physics.impact import collide_contact, follow_contact
from mdem_kernels.physics.motion import (
    drift_inner,
    wrench_place,
)
from mdem_kernels.physics.places import drive_row, ground_acceleration
from mdem_kernels.physics.tables import get, locate, locate_item, put, put_line, put_six, whole
from mdem_kernels.physics.vectors import ZERO, ZERO_SIX

# Whether to move the particles; to find the forces; whether the last step already gave this one's kick; and
# whether to give the next one's. A kick given early takes the forces from scratch, so they never go to memory.
Parts = tuple[bool, bool, bool, bool]


@physics
def read_drive(state: State, scratch: Table, base: int, lanes: int, cursor: int, ahead: int, space: bool) -> bool:
    """Give each lane its model's ground motion and load factor. Returns whether any load is changing."""
    varying = False
    for lane in range(lanes):
        group = whole(state.strands, base + lane, strand.GROUP)
        now, then = drive_row(state, cursor, group), drive_row(state, ahead, group)
        change = state.drive[then + drive.FACTOR_CHANGE] * state.controls[control.LEDGER]
        put_line(scratch, lane, at.GROUND, ground_acceleration(state, now), space)
        put_line(scratch, lane, at.GROUND_AHEAD, ground_acceleration(state, then), space)
        put(scratch, lane, at.FACTOR, state.drive[then + drive.FACTOR])
        put(scratch, lane, at.FACTOR_CHANGE, change)
        varying = varying or change != 0.0
    return varying


@spliced
def stress_row(state: State, scratch: Table, where: Row, tile_at: int, cursor: int, varying: bool, space: bool) -> None:
    loaded = get(state.tiles, tile_at, tile.LOADED) != 0.0
    watched = get(state.tiles, tile_at, tile.WATCHED) != 0.0
    joints = locate(state.joint_rows[where[0]], 0, spring.FIELDS)
    rows.elastic_row(state, scratch, where, space)
    if loaded:
        rows.load_row(state, scratch, where, space)
    if watched:
        rows.read_marks(state, scratch, where)
    if joints >= 0:
        balance_joints(state, scratch, where, joints, space)
    special = watched and rows.screen_row(state, scratch, where, get(state.tiles, tile_at, tile.LIMITED) != 0.0, space)
    if joints >= 0:
        keep_joints(state, scratch, where, joints, space)
    if loaded and varying:
        rows.book_load_row(state, scratch, where, watched, space)
    if special:
        rows.special_row(state, scratch, where, cursor, space)
    if state.controls[control.STIFFNESS_DAMPING] != 0.0:
        if joints >= 0:
            include_joints(state, scratch, joints, where[2], space)
        rows.damp_row(state, scratch, where, space)


@spliced
def step_tile(state: State, scratch: Table, item: int, cursor: int, parts: Parts, impact: bool, space: bool) -> None:
    """Work row by row, so that a particle is moved, used and kicked while it is in the cache."""
    controls, tile_at = state.controls, locate_item(item, tile.FIELDS)
    first = whole(state.tiles, tile_at, tile.FIRST_ROW)
    last, used = (
        first + whole(state.tiles, tile_at, tile.CONTACTS) - 1,
        whole(state.tiles, tile_at, tile.STRANDS),
    )
    # Spare lanes hold idle strands, so that the loops have no scalar remainder.
    lanes, base = min((used + 3) & ~3, LANES), locate(item, 0, strand.FIELDS)
    ahead = cursor + int(controls[control.LEDGER])
    forces, moves = controls[control.FORCES] != 0.0, parts[0] and controls[control.MOVE] != 0.0
    varying, early = False, parts[3]
    if get(state.tiles, tile_at, tile.LOADED) + controls[control.BODY_FORCES] != 0.0:
        varying = read_drive(state, scratch, base, lanes, cursor, ahead, space)
    for lane in range(LANES):
        put_six(scratch, lane, at.LOADS, ZERO_SIX, space)
        put_line(scratch, lane, at.FIRST_SHARE, ZERO, space)
        put_line(scratch, lane, at.SECOND_SHARE, ZERO, space)
    for row in range(first, last + 2):
        # Both kinds of kick go through one loop, so that the bits do not depend on where a call ends.
        for late in range(0 if early and row > first + 1 else 1, 2 if moves and row < last and not parts[2] else 1):
            kicked = row + 2 * late - 1
            for side in range(2 * late):
                field = at.FROM_BEHIND if side else at.ON_FIRST
                rows.copy_wrenches(
                    state.forces, wrench_place(kicked - side, 0, side), scratch, field * LANES, lanes, space
                )
            ground = at.GROUND if late else at.GROUND_AHEAD
            rows.kick_row(state, scratch, (kicked, base, lanes), ground, space)
        if row > last:
            break
        rows.fetch_ahead(state.strands, locate(item + 1, 0, strand.FIELDS), min(3 * (row - first), 24), 3)
        if moves and row < last:
            drift = controls[control.DRIFT]
            for lane in range(lanes):
                drift_inner(state, (row + 1, lane, base + lane), drift, space)
        for side in range(0 if row == first else 1, 2 if row == last else 1):
            if parts[0] and forces:
                offset = get(state.tiles, tile_at, tile.OFFSET) != 0.0
                rows.place_ends(state, (row + side, base, used), side, offset, space)
        if impact:
            for lane in range(used if parts[0] and forces else 0):
                follow_contact(state, (row, lane, base + lane), space)
        if parts[1] and forces:
            stress_row(state, scratch, (row, base, lanes), tile_at, ahead, varying, space)
            rows.exert_row(state, scratch, (row, base, lanes), space)
            for side in range(1 if early and row > first else 0, 1 if early and row < last else 2):
                field = at.ON_SECOND if side else at.ON_FIRST
                rows.copy_wrenches(scratch, field * LANES, state.forces, wrench_place(row, 0, side), lanes, space)
            if impact:
                for lane in range(used):
                    collide_contact(state, (row, lane, base + lane), space)

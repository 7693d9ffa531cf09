"""Reading results and energies at step n. Nothing here changes the run."""

from mdem_kernels.jit import physics
from mdem_kernels.layout import (
    LANES,
    Recorder,
    State,
    Table,
    capsule,
    contact,
    control,
    drive,
    force,
    node,
    particle,
    record,
    spring,
    strand,
    tile,
)
from mdem_kernels.physics.contact import elastic_stress, measure, strain_energy
from mdem_kernels.physics.fracture import section_strains
from mdem_kernels.physics.joint_contact import unfolded_turn
from mdem_kernels.physics.member_loads import load_stress, load_work, whole_load
from mdem_kernels.physics.motion import inner_energies, inner_wrench
from mdem_kernels.physics.node_motion import (
    free_momentum,
    node_power,
    node_rates,
    node_rotation,
    node_spin,
    node_wrenches,
    support_wrench,
)
from mdem_kernels.physics.places import (
    Place,
    capsule_of,
    drive_row,
    ground_acceleration,
    history_of,
    particles_of,
)
from mdem_kernels.physics.response import end_plastics, spring_energy
from mdem_kernels.physics.rotation import compose, normalised, small_turn, unrotate
from mdem_kernels.physics.tables import (
    Vector,
    get,
    get3,
    get_axial,
    get_line,
    get_quaternion,
    get_six,
    locate,
    locate_item,
    put,
    whole,
)
from mdem_kernels.physics.vectors import (
    ZERO_SIX,
    add,
    add_scaled,
    add_scaled_six,
    dot,
    scale,
    subtract,
    times,
)


@physics
def write(rows: Table, at: int, value: Vector) -> None:
    rows[at] = value[0]
    rows[at + 1] = value[1]
    rows[at + 2] = value[2]


@physics
def tally_contact(state: State, place: Place, now: int, sums: Table, out: int, space: bool) -> None:
    contacts, strands, strand_at, history = state.contacts, state.strands, place[2], history_of(place)
    status = get(contacts, history, contact.STATUS)
    first, second = particles_of(place)
    geometry, measured = measure(state.particles, first, second, strands, strand_at, space)
    load = whole_load(state, strand_at, history, 1.0, state.drive[now + drive.FACTOR_AHEAD], space)
    own, loads = ZERO_SIX, ZERO_SIX
    if status == contact.INTACT:
        own = add_scaled_six(measured, get_six(contacts, history, contact.OFFSET, space), 1.0)
        loads = load_stress(load, geometry[0], strands, strand_at, space)
        sums[out + record.STRAIN] += strain_energy(own, strands, strand_at, space)
        sums[out + record.STRAIN] += spring_energy(state, history, spring.STORED)
        stress = add_scaled_six(elastic_stress(own, strands, strand_at, space), loads, 1.0)
        plastic = end_plastics(state, place)
        axial_a, bending_a = section_strains(stress, plastic[0], 0, strands, strand_at)
        axial_b, bending_b = section_strains(stress, plastic[1], 1, strands, strand_at)
        put(contacts, history, contact.STRAIN, max(abs(axial_a) + bending_a, abs(axial_b) + bending_b))
    elif status == contact.BROKEN:
        sums[out + record.BREAKS] += 1.0
    sums[out + record.EXTERNAL] += load_work(load, loads, own, state.particles, first, second, space)
    sums[out + record.EXTERNAL] += get(contacts, history, contact.WORK)
    sums[out + record.DAMPING] += get(contacts, history, contact.DAMPING)
    sums[out + record.JOINT] += spring_energy(state, history, spring.DISSIPATED)
    sums[out + record.PLASTIC] += get(contacts, history, contact.PLASTIC)
    sums[out + record.FRACTURE] += get(contacts, history, contact.FRACTURE)
    if state.controls[control.IMPACT] != 0.0:
        for side in range(2):
            at = capsule_of(place, side)
            sums[out + record.IMPACT] += get(state.capsules, at, capsule.WORK)


@physics
def tally_strand(state: State, recorder: Recorder, item: int, space: bool) -> None:
    sums, out = recorder.energies, item * record.ENERGY_VALUES
    for term in range(record.ENERGY_VALUES):
        sums[out + term] = 0.0
    lane, tile_at = item & (LANES - 1), locate_item(item // LANES, tile.FIELDS)
    if lane >= whole(state.tiles, tile_at, tile.STRANDS):
        return
    strand_at = locate_item(item, strand.FIELDS)
    now = drive_row(state, state.clock[control.CURSOR], whole(state.strands, strand_at, strand.GROUP))
    first_row, half_step = (
        whole(state.tiles, tile_at, tile.FIRST_ROW),
        0.5 * state.controls[control.TIME_STEP],
    )
    for row in range(first_row, first_row + whole(state.tiles, tile_at, tile.CONTACTS)):
        place = row, lane, strand_at
        tally_contact(state, place, now, sums, out, space)
        if row > first_row:
            wrench, ground = inner_wrench(state.forces, place, space), ground_acceleration(state, now)
            kinetic, work, damping = inner_energies(state, place, wrench, ground, True, space)
            sums[out + record.KINETIC] += kinetic
            sums[out + record.EXTERNAL] += work * half_step
            sums[out + record.DAMPING] += damping * half_step


@physics
def tally_node(state: State, recorder: Recorder, item: int, out: int, row_at: int, space: bool) -> None:
    """Sum a node's energies, and write its results at `row_at` unless that is negative."""
    nodes, controls, sums = state.nodes, state.controls, recorder.energies
    at, step = locate_item(item, node.FIELDS), controls[control.TIME_STEP]
    now = drive_row(state, state.clock[control.CURSOR], whole(nodes, at, node.GROUP))
    applied, total = node_wrenches(state, at, now, space)
    velocity, momentum, spin = node_rates(state, at, total, space)
    q = get_quaternion(nodes, at, particle.ORIENTATION, space)
    was_velocity = get_line(nodes, at, particle.VELOCITY, space)
    was_spin = node_spin(nodes, at, q, get_axial(nodes, at, particle.MOMENTUM, space), -0.5 * step, space)
    behind, ahead = state.drive[now + drive.RATE_BEHIND], state.drive[now + drive.RATE_AHEAD]
    linear = free_momentum(nodes, at, velocity)
    for term in range(record.ENERGY_VALUES):
        sums[out + term] = 0.0
    power = node_power(nodes, at, applied, total, (was_velocity, was_spin), behind)
    damping = controls[control.MASS_DAMPING] * (dot(linear, was_velocity) + dot(momentum, was_spin))
    sums[out + record.EXTERNAL] = get(nodes, at, node.WORK) + 0.5 * step * power
    sums[out + record.KINETIC] = 0.5 * (dot(linear, velocity) + dot(momentum, spin))
    sums[out + record.DAMPING] = get(nodes, at, node.DAMPING) + 0.5 * step * damping
    first = whole(nodes, at, node.FIRST_SPRING)
    for each in range(first, first + whole(nodes, at, node.SPRINGS)):
        sums[out + record.STRAIN] += get(state.springs, locate_item(each, spring.FIELDS), spring.STORED)
        sums[out + record.JOINT] += get(state.springs, locate_item(each, spring.FIELDS), spring.DISSIPATED)
    if row_at < 0:
        return
    rows, mean, change = recorder.node_rows, 0.5 * (ahead + behind), (ahead - behind) / step
    slide, swing = get3(nodes, at, node.MOVEMENT), get3(nodes, at, node.MOVEMENT + 3)
    write(rows, row_at, get_line(nodes, at, particle.DISPLACEMENT, space))
    write(rows, row_at + 3, node_rotation(nodes, at, space))
    write(rows, row_at + 6, add_scaled(velocity, slide, mean))
    write(rows, row_at + 9, add_scaled(spin, swing, mean))
    write(rows, row_at + 12, add_scaled(scale(subtract(velocity, was_velocity), 2.0 / step), slide, change))
    write(rows, row_at + 15, add_scaled(scale(subtract(spin, was_spin), 2.0 / step), swing, change))
    support, ones = support_wrench(nodes, at, space), (1.0, 1.0, 1.0)
    unbalanced = add_scaled(total[0], times(slide, get3(nodes, at, node.MASS)), -change)
    write(rows, row_at + 18, add(support[0], times(unbalanced, subtract(get3(nodes, at, node.FREE), ones))))
    write(rows, row_at + 21, add(support[1], times(total[1], subtract(get3(nodes, at, node.FREE + 3), ones))))


@physics
def record_end(state: State, recorder: Recorder, item: int, row: int, space: bool) -> None:
    """The forces on a member's end, in the axes of its end section."""
    slot, side = recorder.end_list[item] // 2, recorder.end_list[item] & 1
    history, source = locate_item(slot, contact.FIELDS), locate_item(slot, force.FIELDS)
    first = whole(state.contacts, history, contact.FIRST_SPRING)
    turn = unfolded_turn(state.springs, first, whole(state.contacts, history, contact.SPRINGS), side)
    at = locate(slot // LANES + side, slot & (LANES - 1), particle.FIELDS)
    q = normalised(compose(get_quaternion(state.particles, at, particle.ORIENTATION, space), small_turn(turn), space))
    out = (row * len(recorder.end_list) + item) * record.END_VALUES
    pull, moment = (
        get_line(state.forces, source, 6 * side, space),
        get_axial(state.forces, source, 6 * side + 3, space),
    )
    write(recorder.end_rows, out, scale(unrotate(q, pull, space), -1.0))
    write(recorder.end_rows, out + 3, scale(unrotate(q, moment, space), -1.0))


@physics
def record_spring(state: State, recorder: Recorder, item: int, row: int) -> None:
    at = locate_item(recorder.spring_list[item], spring.FIELDS)
    out = (row * len(recorder.spring_list) + item) * record.SPRING_VALUES
    recorder.spring_rows[out] = get(state.springs, at, spring.ROTATION)
    recorder.spring_rows[out + 1] = get(state.springs, at, spring.MOMENT)


@physics
def record_items(state: State, recorder: Recorder, row: int, start: int, stride: int, space: bool) -> None:
    """Record one row: the items from `start` in steps of `stride`."""
    strands = len(state.strands) // strand.FIELDS
    for item in range(start, strands, stride):
        tally_strand(state, recorder, item, space)
    for item in range(start, len(recorder.node_list), stride):
        place, width = recorder.node_list[item], int(state.controls[control.RECORDED_NODES])
        row_at = (row * width + place) * record.NODE_VALUES if place >= 0 else -1
        tally_node(state, recorder, item, (strands + item) * record.ENERGY_VALUES, row_at, space)
    for item in range(start, len(recorder.end_list), stride):
        record_end(state, recorder, item, row, space)
    for item in range(start, len(recorder.spring_list), stride):
        record_spring(state, recorder, item, row)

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
)
from mdem_kernels.physics.contact import loaded_stress, measure, strain_energy
from mdem_kernels.physics.fracture import end_strains
from mdem_kernels.physics.joint_contact import unfolded_turn
from mdem_kernels.physics.joint_sets import spring_energy
from mdem_kernels.physics.member_loads import load_stress, load_work, whole_load
from mdem_kernels.physics.motion import inner_energies, inner_wrench
from mdem_kernels.physics.node_motion import (
    free_momentum,
    member_wrench,
    node_drive,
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
from mdem_kernels.physics.rotation import compose, normalised, small_turn, unrotate
from mdem_kernels.physics.tables import (
    bump,
    get,
    get3,
    get_axial,
    get_line,
    get_quaternion,
    get_six,
    is_on,
    is_set,
    locate,
    locate_item,
    put,
    put_triple,
    whole,
)
from mdem_kernels.physics.vectors import (
    ZERO_SIX,
    add,
    add_scaled,
    add_six,
    dot,
    scale,
    subtract,
    times,
)


@physics
def add_energy(sums: Table, at: int, energy: float) -> None:
    bump(sums, at, 0, energy)


@physics
def tally_contact(state: State, place: Place, now: int, sums: Table, out: int, space: bool) -> None:
    contacts, strands, strand_at, history = state.contacts, state.strands, place.strand, history_of(place)
    status = get(contacts, history, contact.STATUS)
    first, second = particles_of(place)
    geometry, measured = measure(state.particles, first, second, strands, strand_at, space)
    own, loads, work = ZERO_SIX, ZERO_SIX, get(contacts, history, contact.WORK)
    if status == contact.INTACT:
        own = add_six(measured, get_six(contacts, history, contact.OFFSET, space))
    if is_set(strands, strand_at, strand.LOADED):
        load = whole_load(state, strand_at, history, 1.0, state.drive[now + drive.FACTOR_AHEAD], space)
        loads = load_stress(load, geometry.middle, strands, strand_at, space)
        work += load_work(load, loads, own, state.particles, first, second, space)
    if status == contact.INTACT:
        stored = strain_energy(own, strands, strand_at, space) + spring_energy(state, history, spring.STORED)
        add_energy(sums, out + record.STRAIN, stored)
        stress = loaded_stress(own, loads, strands, strand_at, space)
        near, far = end_strains(state, place, stress, 0), end_strains(state, place, stress, 1)
        put(contacts, history, contact.STRAIN, max(abs(near.axial) + near.bending, abs(far.axial) + far.bending))
    elif status == contact.BROKEN:
        add_energy(sums, out + record.BREAKS, 1.0)
    add_energy(sums, out + record.EXTERNAL, work)
    add_energy(sums, out + record.DAMPING, get(contacts, history, contact.DAMPING))
    add_energy(sums, out + record.JOINT, spring_energy(state, history, spring.DISSIPATED))
    add_energy(sums, out + record.PLASTIC, get(contacts, history, contact.PLASTIC))
    add_energy(sums, out + record.FRACTURE, get(contacts, history, contact.FRACTURE))
    if is_on(state.controls, control.IMPACT):
        for side in range(2):
            add_energy(sums, out + record.IMPACT, get(state.capsules, capsule_of(place, side), capsule.WORK))


@physics
def clear_energies(recorder: Recorder, item: int) -> None:
    for term in range(record.ENERGY_VALUES):
        recorder.energies[item * record.ENERGY_VALUES + term] = 0.0


@physics
def tally_slot(state: State, recorder: Recorder, item: int, row: int, inner: bool, space: bool) -> None:
    """Add a contact to the energies of the strand `item`, and its first particle if that is an `inner` one."""
    sums, out, strand_at = recorder.energies, item * record.ENERGY_VALUES, locate_item(item, strand.FIELDS)
    now = drive_row(state, state.clock[control.CURSOR], whole(state.strands, strand_at, strand.GROUP))
    place, half_step = Place(row, item & (LANES - 1), strand_at), 0.5 * state.controls[control.TIME_STEP]
    tally_contact(state, place, now, sums, out, space)
    if inner:
        wrench, ground = inner_wrench(state.forces, place, space), ground_acceleration(state, now)
        kinetic, work, damping = inner_energies(state, place, wrench, ground, True, space)
        add_energy(sums, out + record.KINETIC, kinetic)
        add_energy(sums, out + record.EXTERNAL, work * half_step)
        add_energy(sums, out + record.DAMPING, damping * half_step)


@physics
def record_node(state: State, recorder: Recorder, item: int, row: int, space: bool) -> None:
    """Sum a node's energies, which follow those of the strands, and write its results if they are wanted."""
    nodes, controls, sums = state.nodes, state.controls, recorder.energies
    out = (len(state.strands) // strand.FIELDS + item) * record.ENERGY_VALUES
    at, step = locate_item(item, node.FIELDS), controls[control.TIME_STEP]
    driving = node_drive(state, at, state.clock[control.CURSOR])
    applied, total = node_wrenches(nodes, at, member_wrench(state, at, space), driving, space)
    velocity, momentum, spin = node_rates(nodes, at, total, controls, space)
    q = get_quaternion(nodes, at, particle.ORIENTATION, space)
    was_velocity = get_line(nodes, at, particle.VELOCITY, space)
    was_spin = node_spin(nodes, at, q, get_axial(nodes, at, particle.MOMENTUM, space), -0.5 * step, space)
    behind, ahead = driving.rate_behind, driving.rate_ahead
    linear = free_momentum(nodes, at, velocity, space)
    power = node_power(nodes, at, applied, total, was_velocity, was_spin, behind, space)
    damping = controls[control.MASS_DAMPING] * (dot(linear, was_velocity) + dot(momentum, was_spin))
    sums[out + record.EXTERNAL] = get(nodes, at, node.WORK) + 0.5 * step * power
    sums[out + record.KINETIC] = 0.5 * (dot(linear, velocity) + dot(momentum, spin))
    sums[out + record.DAMPING] = get(nodes, at, node.DAMPING) + 0.5 * step * damping
    sums[out + record.STRAIN] = sums[out + record.JOINT] = 0.0
    first = whole(nodes, at, node.FIRST_SPRING)
    for each in range(first, first + whole(nodes, at, node.SPRINGS)):
        sums[out + record.STRAIN] += get(state.springs, locate_item(each, spring.FIELDS), spring.STORED)
        sums[out + record.JOINT] += get(state.springs, locate_item(each, spring.FIELDS), spring.DISSIPATED)
    if recorder.node_list[item] < 0:
        return
    row_at = (row * int(controls[control.RECORDED_NODES]) + recorder.node_list[item]) * record.NODE_VALUES
    rows, mean, change = recorder.node_rows, 0.5 * (ahead + behind), (ahead - behind) / step
    slide, swing = get3(nodes, at, node.MOVEMENT), get3(nodes, at, node.MOVEMENT + 3)
    put_triple(rows, row_at, get_line(nodes, at, particle.DISPLACEMENT, space))
    put_triple(rows, row_at + 3, node_rotation(nodes, at, space))
    put_triple(rows, row_at + 6, add_scaled(velocity, slide, mean))
    put_triple(rows, row_at + 9, add_scaled(spin, swing, mean))
    put_triple(rows, row_at + 12, add_scaled(scale(subtract(velocity, was_velocity), 2.0 / step), slide, change))
    put_triple(rows, row_at + 15, add_scaled(scale(subtract(spin, was_spin), 2.0 / step), swing, change))
    support, ones = support_wrench(nodes, at, space), (1.0, 1.0, 1.0)
    unbalanced = add_scaled(total.force, times(slide, get3(nodes, at, node.MASS)), -change)
    put_triple(rows, row_at + 18, add(support.force, times(unbalanced, subtract(get3(nodes, at, node.FREE), ones))))
    put_triple(
        rows, row_at + 21, add(support.moment, times(total.moment, subtract(get3(nodes, at, node.FREE + 3), ones)))
    )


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
    put_triple(recorder.end_rows, out, scale(unrotate(q, pull, space), -1.0))
    put_triple(recorder.end_rows, out + 3, scale(unrotate(q, moment, space), -1.0))


@physics
def record_spring(state: State, recorder: Recorder, item: int, row: int) -> None:
    at = locate_item(recorder.spring_list[item], spring.FIELDS)
    out = (row * len(recorder.spring_list) + item) * record.SPRING_VALUES
    recorder.spring_rows[out] = get(state.springs, at, spring.ROTATION)
    recorder.spring_rows[out + 1] = get(state.springs, at, spring.MOMENT)

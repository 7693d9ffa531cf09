"""The results of a node or a member's end at step n, and their peaks."""

from typing import NamedTuple

import numpy as np

from mdem_kernels.jit import physics
from mdem_kernels.layout import State, Table, contact, control, node, particle, peak, spring, strand
from mdem_kernels.physics.joint_contact import unfolded_turn
from mdem_kernels.physics.joint_sets import springs_of
from mdem_kernels.physics.motion import Wrench
from mdem_kernels.physics.node_inertia import node_rates, node_spin
from mdem_kernels.physics.node_motion import support_wrench
from mdem_kernels.physics.rotation import compose, renormalised, small_turn, unrotate
from mdem_kernels.physics.tables import (
    Quaternion,
    Vector,
    get,
    get_axial,
    get_line,
    get_quaternion,
    locate_item,
    put,
    whole,
)
from mdem_kernels.physics.vectors import add, add_scaled, scale, subtract, times

# Where each group lies among a node's values.
DISPLACEMENT, ROTATION, VELOCITY, SPIN, ACCELERATION, SPIN_RATE, REACTION, REACTION_MOMENT = range(0, 24, 3)


class NodeReading(NamedTuple):
    velocity: Vector
    spin: Vector
    acceleration: Vector
    spin_rate: Vector
    reaction: Wrench


@physics
def spin_behind(nodes: Table, at: int, controls: Table, space: bool) -> Vector:
    q, momentum = get_quaternion(nodes, at, particle.ORIENTATION, space), get_axial(nodes, at, particle.MOMENTUM, space)
    return node_spin(nodes, at, q, momentum, -0.5 * controls[control.TIME_STEP], space)


@physics
def read_node(
    nodes: Table, at: int, total: Wrench, behind: float, ahead: float, controls: Table, space: bool
) -> NodeReading:
    """`behind` and `ahead` are the rates of the load factor."""
    per_step, ones = 1.0 / controls[control.TIME_STEP], (1.0, 1.0, 1.0)
    velocity, _, spin = node_rates(nodes, at, total, controls, space)
    gain, spin_gain = (
        subtract(velocity, get_line(nodes, at, particle.VELOCITY, space)),
        subtract(spin, spin_behind(nodes, at, controls, space)),
    )
    slide, swing = get_line(nodes, at, node.MOVEMENT, space), get_axial(nodes, at, node.MOVEMENT + 3, space)
    mean, change, support = 0.5 * (ahead + behind), (ahead - behind) * per_step, support_wrench(nodes, at, space)
    unbalanced = add_scaled(total.force, times(slide, get_line(nodes, at, node.MASS, space)), -change)
    return NodeReading(
        add_scaled(velocity, slide, mean),
        add_scaled(spin, swing, mean),
        add_scaled(scale(gain, 2.0 * per_step), slide, change),
        add_scaled(scale(spin_gain, 2.0 * per_step), swing, change),
        Wrench(
            add(support.force, times(unbalanced, subtract(get_line(nodes, at, node.FREE, space), ones))),
            add(support.moment, times(total.moment, subtract(get_axial(nodes, at, node.FREE + 3, space), ones))),
        ),
    )


@physics
def end_turn(state: State, history: int, side: int) -> Vector:
    first, count = whole(state.contacts, history, contact.FIRST_SPRING), whole(state.contacts, history, contact.SPRINGS)
    return unfolded_turn(state.springs, first, count, side)


@physics
def turned_axes(q: Quaternion, turn: Vector, space: bool) -> Quaternion:
    return renormalised(compose(q, small_turn(turn), space))


@physics
def read_end(axes: Quaternion, exerted: Wrench, space: bool) -> Wrench:
    """The forces on a member's end, in the axes of its end section."""
    return Wrench(scale(unrotate(axes, exerted.force, space), -1.0), scale(unrotate(axes, exerted.moment, space), -1.0))


@physics
def note_peak(table: Table, at: int, field: int, value: float, cursor: int) -> None:
    bits, known = np.float64(value).view(np.int64), np.float64(get(table, at, field)).view(np.int64)
    packed = (bits & peak.SIZE_BITS) | (2 * (peak.LAST_STEP - cursor)) | ((bits >> 63) & 1)
    put(table, at, field, np.int64(max(packed, known)).view(np.float64))


@physics
def note_line(table: Table, at: int, field: int, value: Vector, cursor: int, space: bool) -> None:
    note_peak(table, at, field, value[0], cursor)
    note_peak(table, at, field + 1, value[1], cursor)
    if space:
        note_peak(table, at, field + 2, value[2], cursor)


@physics
def note_axial(table: Table, at: int, field: int, value: Vector, cursor: int, space: bool) -> None:
    note_peak(table, at, field + 2, value[2], cursor)
    if space:
        note_peak(table, at, field, value[0], cursor)
        note_peak(table, at, field + 1, value[1], cursor)


@physics
def note_pose(nodes: Table, at: int, rotation: Vector, cursor: int, space: bool) -> None:
    note_line(nodes, at, node.PEAKS + DISPLACEMENT, get_line(nodes, at, particle.DISPLACEMENT, space), cursor, space)
    note_axial(nodes, at, node.PEAKS + ROTATION, rotation, cursor, space)


@physics
def note_reading(nodes: Table, at: int, reading: NodeReading, cursor: int, space: bool) -> None:
    note_line(nodes, at, node.PEAKS + VELOCITY, reading.velocity, cursor, space)
    note_axial(nodes, at, node.PEAKS + SPIN, reading.spin, cursor, space)
    note_line(nodes, at, node.PEAKS + ACCELERATION, reading.acceleration, cursor, space)
    note_axial(nodes, at, node.PEAKS + SPIN_RATE, reading.spin_rate, cursor, space)
    note_line(nodes, at, node.PEAKS + REACTION, reading.reaction.force, cursor, space)
    note_axial(nodes, at, node.PEAKS + REACTION_MOMENT, reading.reaction.moment, cursor, space)


@physics
def note_drift(nodes: Table, at: int, cursor: int, space: bool) -> None:
    foot = get_line(nodes, whole(nodes, at, node.FOOT), particle.DISPLACEMENT, space)
    x, y, _ = subtract(get_line(nodes, at, particle.DISPLACEMENT, space), foot)
    note_peak(nodes, at, node.DRIFT_PEAK, x * x + (y * y if space else 0.0), cursor)


@physics
def note_end(strands: Table, at: int, side: int, forces: Wrench, cursor: int, space: bool) -> None:
    field, (_, about_y, about_z) = strand.PEAKS + side * peak.END_VALUES, forces.moment
    note_line(strands, at, field, forces.force, cursor, space)
    note_axial(strands, at, field + 3, forces.moment, cursor, space)
    if space:
        note_peak(strands, at, field + 6, about_y * about_y + about_z * about_z, cursor)


@physics
def note_spring(springs: Table, at: int, cursor: int) -> None:
    note_peak(springs, at, spring.PEAKS, get(springs, at, spring.ROTATION), cursor)
    note_peak(springs, at, spring.PEAKS + 1, get(springs, at, spring.MOMENT), cursor)


@physics
def note_springs(state: State, history: int, cursor: int) -> None:
    for item in springs_of(state, history):
        note_spring(state.springs, locate_item(item, spring.FIELDS), cursor)

"""Listing the capsules that could touch before the next listing, from a sorted cell grid."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import Grid, Integers, State, capsule, control
from mdem_kernels.physics.impact import JOINED, between, nearest_points
from mdem_kernels.physics.tables import get, get3, locate_item, whole
from mdem_kernels.physics.vectors import dot, subtract


@physics
def first_not_below(keys: Integers, key: int) -> int:
    low, high = 0, len(keys)
    while low < high:
        middle = (low + high) // 2
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@physics
def write_pair(state: State, grid: Grid, pair: int, at: int, partner: int, distance: float) -> None:
    """Carry a pair's history into the new list, or start one."""
    capsules = state.capsules
    first = whole(capsules, at, capsule.FIRST_PAIR)
    for item in range(first, first + whole(capsules, at, capsule.PAIRS)):
        if state.pairs[item * capsule.PAIR_SIZE + capsule.PARTNER] == partner:
            for field in range(capsule.PAIR_SIZE):
                grid.pairs[pair + field] = state.pairs[item * capsule.PAIR_SIZE + field]
            return
    for field in range(capsule.PAIR_SIZE):
        grid.pairs[pair + field] = 0.0
    touching = get(capsules, at, capsule.RADIUS) + get(capsules, partner, capsule.RADIUS)
    grid.pairs[pair + capsule.PARTNER] = partner
    grid.pairs[pair + capsule.REACH] = min(distance, touching) if distance > JOINED * touching else 0.0


@physics
def bounding_radius(state: State, at: int) -> float:
    axis = subtract(get3(state.capsules, at, capsule.TIP), get3(state.capsules, at, capsule.ROOT))
    return 0.5 * math.sqrt(dot(axis, axis)) + get(state.capsules, at, capsule.RADIUS)


@physics
def list_neighbours(state: State, grid: Grid, place: int, fill: bool) -> None:
    """Count the pairs of the capsule at `place` in the sorted order, or write them from its start."""
    capsules, skin = state.capsules, state.controls[control.SKIN]
    at, count = locate_item(grid.order[place], capsule.FIELDS), 0
    centre, bound = between(capsules, at, capsule.ROOT, 0.5), bounding_radius(state, at) + skin
    for column in range(9):
        key = grid.keys[place] + (column // 3 - 1) * (1 << 2 * capsule.CELL_BITS)
        key += (column % 3 - 1) * (1 << capsule.CELL_BITS)
        other = first_not_below(grid.keys, key - 1)
        while other < len(grid.keys) and grid.keys[other] <= key + 1:
            partner = locate_item(grid.order[other], capsule.FIELDS)
            other += 1
            apart = subtract(between(capsules, partner, capsule.ROOT, 0.5), centre)
            if partner == at or dot(apart, apart) > (1.001 * (bound + bounding_radius(state, partner))) ** 2:
                continue
            apart = nearest_points(capsules, min(at, partner), max(at, partner))[2]
            distance = math.sqrt(dot(apart, apart))
            if distance < get(capsules, at, capsule.RADIUS) + get(capsules, partner, capsule.RADIUS) + skin:
                if fill:
                    write_pair(state, grid, (grid.starts[place] + count) * capsule.PAIR_SIZE, at, partner, distance)
                count += 1
    if not fill:
        grid.starts[place + 1] = count

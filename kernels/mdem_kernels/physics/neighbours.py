"""Listing the capsules that could touch before the next listing, from a sorted cell grid."""

import math

from mdem_kernels.jit import physics
from mdem_kernels.layout import Grid, Integers, State, capsule, control, pair
from mdem_kernels.physics.capsules import nearest_points
from mdem_kernels.physics.impact import linked_pair, links_of
from mdem_kernels.physics.tables import entry, get, locate_item, put, triple, whole
from mdem_kernels.physics.vectors import dot, subtract

# Capsules that are first seen closer than this part of the touching distance are taken to be joined.
JOINED = 0.9


@physics
def first_not_below(keys: Integers, low: int, key: int) -> int:
    high = len(keys)
    while low < high:
        middle = (low + high) >> 1
        if keys[middle] < key:
            low = middle + 1
        else:
            high = middle
    return low


@physics
def tied(state: State, one: int, other: int) -> bool:
    """Whether two capsules lie on unbroken members that share a node."""
    capsules, broken = state.capsules, state.broken_members
    a, b = get(capsules, one, capsule.FIRST_NODE), get(capsules, one, capsule.SECOND_NODE)
    c, d = get(capsules, other, capsule.FIRST_NODE), get(capsules, other, capsule.SECOND_NODE)
    breaks = broken[whole(capsules, one, capsule.MEMBER)] + broken[whole(capsules, other, capsule.MEMBER)]
    return ((a == c) | (a == d) | (b == c) | (b == d)) & (breaks == 0.0)  # type: ignore[no-any-return]


@physics
def write_pair(state: State, grid: Grid, item: int, one: int, other: int, distance: float) -> None:
    """Carry a pair's history into the new list, which starts as zeros, or start one."""
    capsules, at = state.capsules, locate_item(item, pair.FIELDS)
    touching = get(capsules, one, capsule.RADIUS) + get(capsules, other, capsule.RADIUS)
    travel = get(capsules, one, capsule.TRAVEL) + get(capsules, other, capsule.TRAVEL)
    put(grid.pairs, at, pair.FIRST, float(one))
    put(grid.pairs, at, pair.SECOND, float(other))
    put(grid.pairs, at, pair.WAKE, travel + distance - touching)
    put(grid.pairs, at, pair.REACH, min(distance, touching) if distance > JOINED * touching else 0.0)
    if distance >= touching:
        return
    for link in links_of(capsules, one):
        known, side = linked_pair(state, link)
        if side == 0 and get(state.pairs, known, pair.SECOND) == other:
            for field in range(pair.WAKE, pair.FIELDS):
                put(grid.pairs, at, field, get(state.pairs, known, field))


@physics
def list_neighbours(state: State, grid: Grid, place: int, fill: bool) -> None:
    """Count the pairs that the capsule at `place` in the sorted order makes with later ones, or write them."""
    capsules, keys, skin, item = state.capsules, grid.keys, state.controls[control.SKIN], grid.order[place]
    at, count, other = locate_item(item, capsule.FIELDS), 0, place + 1
    centre, bound = triple(grid.spheres, 4 * place), entry(grid.spheres, 4 * place + 3) + skin
    # Of the nine columns of three cells around its own, the last five come later in the order.
    for column in range(4, 9):
        key = (
            keys[place] + (column // 3 - 1) * (1 << 2 * capsule.CELL_BITS) + (column % 3 - 1) * (1 << capsule.CELL_BITS)
        )
        first = first_not_below(keys, other, key - 1)
        other = first_not_below(keys, first, key + 2)
        for near in range(first, other):
            apart = subtract(triple(grid.spheres, 4 * near), centre)
            if dot(apart, apart) > (bound + entry(grid.spheres, 4 * near + 3)) ** 2:
                continue
            partner = locate_item(grid.order[near], capsule.FIELDS)
            if tied(state, at, partner):
                continue
            gap = nearest_points(capsules, min(at, partner), max(at, partner))[2]
            distance = math.sqrt(dot(gap, gap))
            if distance < get(capsules, at, capsule.RADIUS) + get(capsules, partner, capsule.RADIUS) + skin:
                if fill:
                    write_pair(state, grid, grid.starts[item] + count, min(at, partner), max(at, partner), distance)
                count += 1
    if not fill:
        grid.starts[item + 1] = count

"""The sections that each gauge length takes in. A gauge runs on into the next member where that merely continues."""

from typing import NamedTuple

import numpy as np

from mdem.mechanics.defaults.divisions import counting
from mdem.mechanics.structure.frame import Frame
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.engine import fill, new_table
from mdem_kernels.layout import gauge


class Gauges(NamedTuple):
    table: Floats
    shares: Floats
    # For each section whose fibres can fail:
    items: Ints
    member: Ints
    position: Floats  # from its member's first node
    place: Floats  # along all the runs of members, laid end to end with room between


class Windows(NamedTuple):
    """The stretch about each section over which a mean is taken."""

    items: Ints
    counts: Ints  # of its shares
    shares: Floats  # (shares, SHARE_SIZE)
    place: Floats


def _runs(frame: Frame, gauged: Flags) -> list[list[tuple[int, int]]]:
    """Members in the order in which they follow each other, each with 1 or -1 for its direction."""
    stops = frame.offsets > 0
    for spring in frame.end_springs:
        stops[spring.owner, spring.side] = True
    at_node: dict[int, list[tuple[int, int]]] = {}
    for member, side in np.argwhere(gauged[:, None] & ~stops & (frame.valence[frame.ends] == 2)).tolist():
        at_node.setdefault(frame.ends[member, side], []).append((member, side))
    onward: dict[tuple[int, int], tuple[int, int]] = {}
    for first, second in (ends for ends in at_node.values() if len(ends) == 2):
        along, across, _ = np.sum(frame.axes[first[0]] * frame.axes[second[0]], axis=1)
        if along * (1 if first[1] != second[1] else -1) > 0.9 and abs(across) > 0.9:
            onward |= {first: second, second: first}
    runs, seen = [], set()
    ends = [(member, side) for member in np.flatnonzero(gauged).tolist() for side in range(2)]
    for member, side in sorted(ends, key=lambda end: end in onward):
        run = []
        while member not in seen:
            seen.add(member)
            run.append((member, 1 - 2 * side))
            member, side = onward.get((member, 1 - side), (member, side))
        runs += [run] * bool(run)
    return runs


def _windows(frame: Frame, lengths: Floats, member: Ints, along: Floats, weight: Floats) -> Windows:
    """`lengths` are by member, and zero where no mean is wanted."""
    items = np.flatnonzero((lengths[member] > 0) & (weight > 0))
    if not len(items):
        return Windows(items, items, np.zeros((0, gauge.SHARE_SIZE)), np.zeros(0))
    runs = _runs(frame, lengths > 0)
    order, sense = np.array([each for run in runs for each in run]).T
    run = np.repeat(np.arange(len(runs)), list(map(len, runs)))
    stops, spans = np.cumsum(frame.span[order]), np.bincount(run, frame.span[order])
    # A curvature changes its sign with the axis that it is about, and with the member's direction.
    turns = np.sign(np.sum(frame.axes[order[1:], 1:] * frame.axes[order[:-1], 1:], axis=2) + 1e-9)
    signs = np.cumprod(np.vstack([[1.0, 1.0], turns]), axis=0) * sense[:, None]
    rank = np.zeros(len(frame.ends), np.int64)
    rank[order] = np.arange(len(order))
    items = items[np.lexsort((items * sense[rank[member[items]]], rank[member[items]]))]
    at, member, along, weight = rank[member[items]], member[items], along[items], weight[items]
    place = stops[at] - np.where(sense[at] > 0, frame.span[member] - along, along)
    length, run_stop = np.minimum(lengths[member], spans[run[at]]), np.cumsum(spans)[run[at]]
    low = np.clip(place - length / 2, run_stop - spans[run[at]], run_stop - length)
    edges, rounding = np.append(0.0, np.cumsum(weight)), 1e-6 * length
    first = np.searchsorted(edges, low + rounding) - 1
    counts = np.searchsorted(edges, low + length - rounding) - first
    own, other = np.repeat(np.arange(len(items)), counts), np.repeat(first, counts) + counting(counts)
    parts = np.minimum(edges[other + 1], (low + length)[own]) - np.maximum(edges[other], low[own])
    parts /= np.bincount(own, parts)[own]
    shares = np.column_stack([items[other], parts, parts[:, None] * signs[at[own]] * signs[at[other]]])
    return Windows(items, counts, shares, place + 2 * lengths.max() * run[at])


def find_gauges(frame: Frame, member: Ints, along: Floats, weight: Floats) -> Gauges:
    """For sections with these members, places along their flexible parts, and lengths. Those of no length are gaps."""
    tears = _windows(frame, frame.gauge_length, member, along, weight)
    buckles = _windows(frame, frame.buckle_length, member, along, weight)
    items = tears.items
    places = items, member[items], along[items] + frame.offsets[member[items], 0], tears.place
    if not (len(items) or len(buckles.items)):
        return Gauges(np.zeros(1), np.zeros(1), *places)
    # A section that stands for more than a buckle's length has all its shortening within one buckle.
    crowding = np.maximum(weight[buckles.items] / frame.buckle_length[member[buckles.items]], 1.0)
    buckles.shares[:, 1:] *= np.repeat(crowding, buckles.counts)[:, None]
    table, before = new_table(len(member), gauge.FIELDS), 0
    for windows, field in ((tears, gauge.FIRST_SHARE), (buckles, gauge.FIRST_BUCKLE_SHARE)):
        starts = (before + np.cumsum(windows.counts) - windows.counts) * gauge.SHARE_SIZE
        fill(table, gauge.FIELDS, windows.items, field, np.column_stack([starts, windows.counts]))
        before += len(windows.shares)
    return Gauges(table, np.vstack([tears.shares, buckles.shares]).ravel(), *places)

"""When a dynamic stage writes rows and snapshots, and what it records."""

import math
from fractions import Fraction
from typing import Any, NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.structure.frame import Frame
from mdem.model import limits
from mdem.model.analysis import Stage
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.layout import fibre

DEFAULT_ROWS, DEFAULT_SNAPSHOTS = 1000, 100
CHUNK_VALUES = 16_384


class Schedule(NamedTuple):
    """Time runs in ticks. A duration that is not a whole number of them ends with one shorter tick."""

    duration: float
    tick: float
    ticks: int
    ticks_per_row: int
    ticks_per_snapshot: int

    @property
    def remainder(self) -> float:
        rest = self.duration - self.ticks * self.tick
        return rest if rest > 1e-6 * self.tick else 0.0

    @property
    def last(self) -> int:
        return self.ticks + bool(self.remainder)

    def time(self, tick: int) -> float:
        return self.duration if tick == self.last else float(f"{tick * self.tick:.14g}")

    def until(self, time: float) -> "Schedule":
        """Cut short at the time of a row."""
        return self._replace(duration=time, ticks=round(time / self.tick)) if time < self.duration else self

    def has_row(self, ticks: Any) -> Any:
        return (ticks % self.ticks_per_row == 0) | (ticks == self.last)

    def has_snapshot(self, ticks: Any) -> Any:
        return (ticks % self.ticks_per_snapshot == 0) | (ticks == self.last)


def _round_down(value: float) -> float:
    """To 1, 2 or 5 times a power of ten."""
    power = 10.0 ** math.floor(math.log10(value) + 1e-9)
    return max(digit * power for digit in (1, 2, 5) if digit * power <= value * (1 + 1e-8))


def plan_output(stage: Stage, where: str, shortest: float = 0.0) -> Schedule:
    """`shortest` keeps the default output from costing more than the steps between two rows."""
    duration = stage.duration or 0.0
    row = stage.output_interval
    if row is None:
        row = min(_round_down(max(duration / DEFAULT_ROWS, 2.5 * shortest)), duration)
        if stage.dt:
            row = stage.dt * max(1, round(row / stage.dt))
        if stage.snapshot_interval:
            row = stage.snapshot_interval / math.ceil(stage.snapshot_interval / row - 1e-9)
    row = min(row, duration)
    if stage.snapshot_interval:
        ratio = Fraction(min(stage.snapshot_interval, duration) / row).limit_denominator(1000)
        if stage.snapshot_interval >= duration:
            ratio = Fraction(math.ceil(duration / row))
        elif not math.isclose(ratio * row, stage.snapshot_interval, rel_tol=1e-6):
            raise ModelError(f"{where}: make snapshot_interval a multiple of output_interval, {row:g}.")
    else:
        ratio = Fraction(max(1, round(max(duration / DEFAULT_SNAPSHOTS, 10 * shortest) / row)))
    tick = row / ratio.denominator
    if duration / tick > 100 * limits.ROWS:
        raise ModelError(f"{where}: snapshot_interval is too short for this duration. Raise it.")
    return Schedule(duration, tick, math.floor(duration / tick + 1e-6), ratio.denominator, ratio.numerator)


def steps_in(interval: float, longest: float) -> int:
    return max(1, math.ceil(interval / longest * (1 - 1e-9)))


class Selection(NamedTuple):
    """The items whose histories a stage keeps, as indices into the frame."""

    nodes: Ints
    members: Ints
    springs: Ints
    sections: Floats = np.zeros((0, 2))  # the user's member, which yields, and the part of its clear length


def select_output(frame: Frame, stage: Stage) -> Selection:
    def chosen(names: tuple[str, ...] | None, index: dict[str, int]) -> Ints:
        return np.arange(len(index)) if names is None else np.array(sorted(index[n] for n in names), np.int64)

    members = chosen(stage.output.members, frame.member_index)
    owners = np.array([spring.owner for spring in frame.end_springs], np.int64)
    springs, whole = np.flatnonzero(np.isin(owners, members)), frame.whole.frame if frame.whole else frame
    places = [(whole.member_index[each.member], each.at) for each in stage.output.sections]
    sections = [
        (member, at) for member, at in places if whole.yields[member] and not whole.truss[member] | whole.rigid[member]
    ]
    return Selection(chosen(stage.output.nodes, frame.node_index), members, springs, np.reshape(sections, (-1, 2)))


def chunk_shape(shape: tuple[int, ...]) -> tuple[int, ...]:
    """How a dataset with rows of this shape is cut up in the file. Its items are shared out evenly."""
    band = min(max(CHUNK_VALUES // max(math.prod(shape), 1), 1), 256)
    if not shape:
        return (band,)
    parts = max(math.ceil(math.prod(shape) / CHUNK_VALUES), 1)
    return band, max(math.ceil(shape[0] / parts), 1), *shape[1:]


def _stored_bytes(rows: int, shape: tuple[int, ...], value_bytes: int) -> int:
    """At most: whole chunks, each with its entry in an index."""
    chunk = chunk_shape(shape)
    chunks = math.ceil(rows / chunk[0]) * math.ceil(shape[0] / chunk[1])
    return chunks * (math.prod(chunk) * value_bytes + 128) + 8192


def check_output_size(frame: Frame, index: int, schedule: Schedule | None, first_point: Ints) -> int:
    """The most bytes that a stage will write. A static stage has no schedule."""
    stage = frame.model.stages[index]
    rows, snapshots = stage.increments * (len(stage.control.to) if stage.control else 1), DEFAULT_SNAPSHOTS
    if schedule:
        rows, snapshots = schedule.last // schedule.ticks_per_row, schedule.last // schedule.ticks_per_snapshot
    selection, freedoms = select_output(frame, stage), len(frame.freedoms)
    nodes, members, springs, sections = map(len, selection)
    supports = int(frame.supported[selection.nodes].sum())
    size = sum(
        _stored_bytes(rows + 4, shape, 8)
        for shape in (
            *[(nodes, freedoms)] * 3,
            (supports, freedoms),
            (members, 2, freedoms + 4 * bool(frame.yields.any())),
            (springs, 2),
            *[(len(frame.links), freedoms, 2)] * bool(len(frame.links)),
            *[(sections, 2 * fibre.MOST + 3)] * bool(sections),
            (14,),
        )
    )
    stations, points = int((np.diff(first_point) - 2)[selection.members].sum()), int(first_point[-1])
    size += _stored_bytes(rows + 4, (stations, 2, freedoms), 4) + _stored_bytes(1, (stations, 3), 8)
    snapshots = min(snapshots, snapshots if schedule else rows) + 2
    dimensions, freedoms = frame.model.dimensions, len(frame.freedoms)
    widths = dimensions, freedoms - dimensions, 1, *[freedoms] * bool(frame.parts_at_ends.any())
    size += sum(_stored_bytes(snapshots, (points, width), 4) for width in widths)
    for items in ("plan", "cells") if frame.sheets else ():
        size += _stored_bytes(snapshots + 3, (sum(len(getattr(each, items)) for each in frame.sheets), 7), 4)
    if size > limits.OUTPUT_BYTES:
        raise ModelError(
            f"stages.{index}: the results would take {size / 1e9:,.0f} GB, and the limit is "
            f"{limits.OUTPUT_BYTES // 10**9} GB. Narrow output, or record less often."
        )
    return size

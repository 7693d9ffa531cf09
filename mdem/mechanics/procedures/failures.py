"""Reading which fibres, rows and hinges have failed, in members that may still be in one piece."""

import numpy as np

from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.gauges import Gauges
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.engine import by_field, place_of, take
from mdem_kernels.layout import LANES, contact, gauge, memory, spring

# In statics the forces are balanced again when buckling has cut off this part of the yield stress in any fibre.
BUCKLING_TOLERANCE = 0.003


class Failures:
    """`items` are the end springs' in the table `springs`."""

    def __init__(self, frame: Frame, springs: Floats, items: Ints, gauges: Gauges) -> None:
        self.frame, self.gauges, histories, events = frame, gauges, list[int](), list[tuple[float, ...]]()
        for each, item in zip(frame.end_springs, items, strict=True):
            if not (each.can_fail and (each.freedom or not each.rows)):
                continue
            found = [int(springs[place_of(item, spring.FIELDS) + spring.MEMORY * LANES])]
            if each.rows:
                rows = int(springs[found[0] + memory.FIRST_ROW * LANES]) + np.arange(len(each.rows))
                found = take(springs, spring.FIELDS, rows, spring.MEMORY).astype(int).tolist()
            position = frame.offsets[each.owner, 0] + each.side * frame.span[each.owner]
            cause = contact.ROW_FAILURE if each.rows else contact.HINGE_FAILURE
            histories, events = histories + found, events + [(0.0, each.owner, position, cause)] * len(found)
        self.histories, self.joint_events = np.array(histories, np.int64), np.array(events).reshape(-1, 4)
        self.known = np.zeros(len(histories) + len(gauges.items), bool)
        self.weakened: Floats | float = 0.0

    def has_buckled_further(self, gauges: Floats) -> bool:
        """Since the last call."""
        before, self.weakened = self.weakened, by_field(gauges, gauge.FIELDS)[..., gauge.WEAKENED].copy()
        return bool((self.weakened - before > BUCKLING_TOLERANCE).any())

    def _failed(self, springs: Floats, gauges: Floats) -> Floats:
        fibres = take(gauges, gauge.FIELDS, self.gauges.items, gauge.FAILED) if len(self.gauges.items) else []
        return np.append(springs[self.histories + memory.FAILED * LANES], fibres)

    def count(self, springs: Floats, gauges: Floats) -> int:
        return int(self._failed(springs, gauges).sum())

    def take_new(self, springs: Floats, gauges: Floats) -> Floats:
        """Time, member, position and cause. Of the fibres within a gauge length, only the first to fail is named."""
        fresh, joints = (self._failed(springs, gauges) > 0) & ~self.known, len(self.histories)
        events = self.joint_events[fresh[:joints]]
        events[:, 0] = springs[self.histories[fresh[:joints]] + memory.FAILED_AT * LANES]
        self.known[:joints] |= fresh[:joints]
        chosen, known, found = np.flatnonzero(fresh[joints:]), self.known[joints:], self.gauges
        values = (
            take(gauges, gauge.FIELDS, found.items[chosen], gauge.FAILED_AT, 2) if len(chosen) else np.zeros((0, 2))
        )
        for each, (time, cause) in sorted(zip(chosen, values.tolist(), strict=True), key=lambda pair: pair[1]):
            member = found.member[each]
            if not (np.abs(found.place[known] - found.place[each]) < self.frame.gauge_length[member]).any():
                events = np.vstack([events, [time, member, found.position[each], cause]])
            known[each] = True
        return events[np.argsort(events[:, 0], kind="stable")]

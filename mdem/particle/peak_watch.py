"""The peaks that the engine keeps at every step: asking for them, and collecting them."""

import numpy as np

from mdem.particle.system import System
from mdem.particle.tables import spring_places
from mdem.shared.frame import Floats, Ints
from mdem.shared.peaks import PeakFinder
from mdem.shared.schedule import Selection
from mdem.shared.solver import Peaks
from mdem_kernels.engine import by_field, fill, place_of, take
from mdem_kernels.layout import LANES, node, peak, record, spring, strand, tile


class PeakWatch:
    def __init__(self, system: System, selection: Selection, finder: PeakFinder) -> None:
        self.engine, self.finder, self.nodes, mesh = system.engine, finder, selection.nodes, system.mesh
        self.ends = mesh.end_strands[selection.members]
        self.springs = spring_places(mesh, system.plan.joints).items[selection.springs]
        state, upload, (tops, feet, _) = self.engine.state, self.engine.upload, finder.columns
        nodes = by_field(state.nodes, node.FIELDS)
        nodes[..., node.WANTED] = by_field(state.tiles, tile.FIELDS)[..., tile.WANTED] = 0.0
        nodes[upload(np.unique(self.nodes // LANES)), :, node.WANTED] = 1.0
        fill(state.tiles, tile.FIELDS, upload(np.unique(self.ends // LANES)), tile.WANTED, 1.0)
        fill(state.nodes, node.FIELDS, upload(tops), node.FOOT, upload(place_of(feet, node.FIELDS) * 1.0))
        self._clear()

    def _clear(self) -> None:
        state = self.engine.state
        for table, layout in ((state.nodes, node), (state.strands, strand), (state.springs, spring)):
            by_field(table, layout.FIELDS)[..., layout.PEAKS :] = 0.0

    def _unpacked(self, table: Floats, fields: int, items: Ints, field: int, run: int) -> Floats:
        """(2, items, run): values, and their steps in the drive."""
        packed = self.engine.download(take(table, fields, self.engine.upload(items), field, run))
        bits = np.ascontiguousarray(packed).view(np.int64)
        return np.stack(
            [((bits & peak.SIZE_BITS) | (bits << 63)).view(float) + 0.0, peak.LAST_STEP - (bits >> 1 & peak.LAST_STEP)]
        )

    def collect(self, start: float, dt: float, first_step: int) -> Peaks:
        """Those since the last call. The drive begins `first_step` steps after the time `start`."""
        state, size = self.engine.state, peak.END_VALUES
        nodes = self._unpacked(state.nodes, node.FIELDS, self.nodes, node.PEAKS, record.NODE_VALUES)
        sides = [
            self._unpacked(state.strands, strand.FIELDS, self.ends[:, side], strand.PEAKS + side * size, size)
            for side in range(2)
        ]
        ends, springs = (
            np.stack(sides, axis=2),
            self._unpacked(state.springs, spring.FIELDS, self.springs, spring.PEAKS, 2),
        )
        drifts = self._unpacked(state.nodes, node.FIELDS, self.finder.columns.tops, node.DRIFT_PEAK, 1)[..., 0]
        self._clear()
        for each in (nodes, ends, springs, drifts):
            each[1] = start + dt * (first_step + each[1])
        ends[0, ..., -1], drifts[0] = np.sqrt(ends[0, ..., -1]), np.sqrt(drifts[0])
        found = self.finder.named(nodes.reshape(2, -1, 4, 6), ends[..., :-1], springs, dynamic=True) | {"drift": drifts}
        return found | {"end_moment": ends[..., -1]} if self.finder.frame.space else found

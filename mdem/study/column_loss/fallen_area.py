"""EN 1991-1-7, Annex A: the floors are left to fall, and the area that does is held to a limit."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.procedures.solver import Rows
from mdem.mechanics.structure.bays import tributary_areas
from mdem.mechanics.structure.frame import Frame
from mdem.model.floors import floor_nodes
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.results.reader import Results
from mdem.results.slabs import sheet_names
from mdem.running import Watch
from mdem.study.column_loss.judging import Finding, last_row, motion_findings
from mdem.study.column_loss.removals import Removal
from mdem.study.column_loss.workings import Line
from mdem_kernels.arrays import Floats
from mdem_kernels.layout import record

SHARE, SQUARE_METRES, MOST_STOREYS = 0.15, 100.0, 2
AT_REST = 0.02  # the kinetic energy, over the work that has been done
BASIS = "the area that may collapse (EN 1991-1-7 A.4, second-hand)"


def floor_areas(frame: Frame) -> dict[str, float]:
    """The lowest first."""
    model, areas = frame.source, {}
    if not model.floors:
        raise ModelError("EN 1991-1-7 limits the area of floor that falls, and this model has no [floors]. Add them.")
    nodes = floor_nodes(model)
    for name in sorted(nodes, key=lambda each: model.nodes[nodes[each][0]][-1]):
        if model.floors[name].slab:
            areas[name] = float(frame.sheets[sheet_names(model).index(name)].areas.sum())
        else:
            areas[name] = float(sum(each.sum() for each in tributary_areas(model, name, nodes[name]).values()))
        if not areas[name]:
            raise ModelError(f"floors.{name}: its beams enclose no area. Add beams around it.")
    return areas


def _arrested_row(time: Floats, height: Floats, work: Floats, fall: float) -> int | None:
    """At which the frame has bridged the loss. While any piece still falls, the work of the loads goes on rising."""
    of_node, of_work = last_row(time, height, fall), last_row(time, work, math.inf)
    if of_node is None or of_work is None:
        return None
    row = max(of_node, of_work)
    return row if np.abs(height[: row + 1] - height[0]).max() < fall else None


class AreaJudge(NamedTuple):
    removals: Sequence[Removal]
    areas: dict[str, float]
    can_batch: bool = False

    def watch(self, run: int, model: Model) -> Watch:
        removal, seen = self.removals[run], list[Floats]()

        def is_arrested(rows: Rows) -> bool:
            assert rows.energy is not None
            height = rows.nodes[:, removal.node, 0, model.dimensions - 1]
            seen.append(np.array([rows.time, height, rows.energy[:, record.EXTERNAL]]))
            time, height, work = np.hstack(seen)
            return _arrested_row(time, height, work, removal.fall) is not None

        return is_arrested

    def _finding(self, floor: str, fallen: float, model: Model) -> Finding:
        most = SQUARE_METRES / Units.named(model.units).metres ** 2
        limit = min(SHARE * self.areas[floor], most)
        workings = (
            Line("Af", self.areas[floor], "the floor's area"),
            Line("Ac", fallen, "the area that fell by half a storey"),
            Line("limit", limit, "15% of the floor, and at most 100 m²", f"min({SHARE} * Af, {most:.6g})"),
            Line("ratio", fallen / limit, "", "Ac / limit"),
        )
        return Finding(floor, "area", "collapsed area", fallen, limit, BASIS, workings)

    def findings(self, run: int, results: Results) -> dict[str, Any]:
        removal, stage, model = self.removals[run], results.stages[-1], results.model
        height = stage._read("displacement", removal.node, model.dimensions - 1)
        row = _arrested_row(stage.time, height, stage.energy["external"], removal.fall)
        last = len(stage.time) - 1 if row is None else row
        shown = stage.snapshots.time <= stage.time[last]
        fallen = {floor: float(stage.collapsed_area(floor)[shown].max()) for floor in self.areas}
        checks = sorted((self._finding(*each, model) for each in fallen.items()), key=lambda each: -each.ratio)
        storeys = np.flatnonzero(list(fallen.values()))
        is_still = stage.energy["kinetic"][last] <= AT_REST * abs(stage.energy["external"][last])
        return motion_findings(stage, height, last) | {
            "settled": bool(row is not None or (is_still and results.status == "complete")),
            "checks": checks,
            "over": sum(each.ratio > 1 for each in checks),
            "storeys": int(np.ptp(storeys)) + 1 if len(storeys) else 0,
        }

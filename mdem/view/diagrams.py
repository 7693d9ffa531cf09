"""Moment, shear and axial force diagrams."""

import logging
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from mdem.errors import ModelError
from mdem.model.units import Units
from mdem.results.along_members import forces_along, patches_on
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.results.summary import peak_row
from mdem.shared.frame import Floats, Frame
from mdem.shared.loads import Loads, gather_loads
from mdem.view.shapes import moment_label
from mdem.view.style import ACCENT, INK, draw_lines, line_width, picture, scene

VALUES_UP_TO = 40  # members


class Diagram(NamedTuple):
    name: str
    component: int
    sign: int  # against the force on the second end
    across: int  # the local axis that it is drawn along
    side: int


DIAGRAMS = {
    "axial": Diagram("Axial force, tension positive", 0, 1, 1, 1),
    "shear": Diagram("Shear along local y", 1, -1, 1, 1),
    "shear-z": Diagram("Shear along local z", 2, -1, 2, 1),
    "torsion": Diagram("Torque", 3, 1, 1, 1),
    "moment-y": Diagram("Moment about local y", 4, 1, 2, 1),
    "moment": Diagram("Moment about local z", 5, 1, 1, -1),
}


def _loads_at(results: Results, frame: Frame, stage: StageResults, row: int) -> Loads:
    factors = [
        (case, float(each.load_factor[row if each is stage else -1]))
        for each, described in zip(results.stages[: stage._index + 1], frame.model.stages, strict=False)
        if each.type in ("static", "dynamic")
        for case in described.loads
    ]
    return gather_loads(frame, factors, frame.present(stage._index))


def internal_forces(frame: Frame, member: int, ends: Floats, loads: Loads) -> tuple[Floats, dict[str, Floats]]:
    """Places along a member, and there each kind of force. `ends` (2, 6) are the forces on it."""
    span, patches = frame.span[member], patches_on(frame, member, loads)
    corners = [place + gap * span for patch in patches for place in patch[1:3] for gap in (-1e-9, 1e-9)]
    x = np.unique(np.clip(np.concatenate([np.linspace(0, span, 21), corners]), 0, span))
    forces = forces_along(frame, member, ends, loads, x)
    return x, {kind: each.sign * forces[:, each.component] for kind, each in DIAGRAMS.items()}


def draw_diagram(results: Results, stage: StageResults, kind: str, path: Path, time: float | None) -> None:
    """At the row nearest to `time`, or else where the movement is greatest. Moments lie on the tension side."""
    model, frame, units = results.model, results._frame, Units.named(results.model.units)
    row = peak_row(stage) if time is None else int(np.abs(stage.time - time).argmin())
    loads, dimensions = _loads_at(results, frame, stage, row), model.dimensions
    diagram, present, recorded = DIAGRAMS[kind], frame.present(stage._index), stage._read("members")
    if diagram.component not in frame.freedoms:
        raise ModelError(f"A plane model has no {kind}. Draw moment, shear or axial.")
    ends = np.zeros((len(frame.ends), 2, 6))
    ends[np.ix_(recorded, range(2), frame.freedoms)] = stage._row("end_force", row)
    members = recorded[present[recorded]].tolist()
    found = [(member, *internal_forces(frame, member, ends[member], loads)) for member in members]
    largest = max((float(np.abs(values[kind]).max()) for _, _, values in found), default=0.0)
    height = diagram.side * 0.3 * min(float(np.median(frame.length)), 0.6 * frame.size) / (largest or 1)
    other = {"moment": "moment-y", "shear": "shear-z"}.get(kind)
    if other and any(np.abs(values[other]).max() > 2 * largest + 1e-6 * np.abs(ends).max() for *_, values in found):
        logging.getLogger("mdem").warning(
            "The members bend mostly about their other axis. --kind %s draws that.", other
        )
    outlines, labels = [], []
    for member, x, values in found:
        axis = frame.points[frame.ends[member, 0]] + frame.arms[member, 0] + np.outer(x, frame.axes[member, 0])
        edge = axis + np.outer(height * values[kind], frame.axes[member, diagram.across])
        outlines.append(np.vstack([axis[:1], edge, axis[-1:]])[:, :dimensions])
        peak = int(np.abs(values[kind]).argmax())
        if abs(values[kind][peak]) > 0.08 * largest:
            place = len(x) // 2 if np.ptp(values[kind]) < 0.05 * largest else min(max(peak, 4), len(x) - 5)
            labels.append((edge[place, :dimensions], values[kind][peak]))
    points, unit = frame.points[:, :dimensions], units.moment if diagram.component >= 3 else units.force
    with picture(path, (7.5, 6.0)) as figure:
        axes = scene(figure, model, np.vstack([points, *outlines]))
        shapes = (Poly3DCollection if dimensions == 3 else PolyCollection)(
            outlines, facecolors=f"{ACCENT}30", edgecolors=ACCENT, linewidths=0.7
        )
        axes.add_collection(shapes, autolim=False)
        draw_lines(axes, points[frame.ends[members]], colors=INK, linewidths=0.7 * line_width(len(frame.ends)))
        for place, value in labels if len(members) <= VALUES_UP_TO else []:
            axes.text(
                *place,
                f"{float(f'{value:.3g}'):g}",
                fontsize=7,
                ha="center",
                va="center",
                bbox={"fc": "white", "ec": "none", "pad": 0.6, "alpha": 0.8},
            )
        when = moment_label(stage, stage.time[row])
        axes.set_title(f"{model.title}\n{diagram.name} ({unit}), largest {largest:.4g}, at {when}".strip())

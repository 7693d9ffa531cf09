"""Moment, shear and axial force diagrams."""

from pathlib import Path

import numpy as np
from matplotlib.collections import PolyCollection
from mpl_toolkits.mplot3d.art3d import Poly3DCollection

from mdem.model.units import Units
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.results.summary import peak_row
from mdem.shared.frame import Floats, Frame, build_frame
from mdem.shared.loads import Loads, Patch, gather_loads
from mdem.view.shapes import moment_label
from mdem.view.style import ACCENT, INK, draw_lines, line_width, picture, scene

VALUES_UP_TO = 40  # members


def _loads_at(results: Results, frame: Frame, stage: StageResults, row: int) -> Loads:
    factors = [
        (case, float(each.load_factor[row if each is stage else -1]))
        for each, described in zip(results.stages[: stage._index + 1], results.model.stages, strict=False)
        if each.type in ("static", "dynamic")
        for case in described.loads
    ]
    return gather_loads(frame, factors, frame.present(stage._index))


def internal_forces(
    frame: Frame, stage: StageResults, loads: Loads, member: int, row: int
) -> tuple[Floats, dict[str, Floats]]:
    """Places along a member, and there its axial force, shear along y and moment about z.

    They follow by statics from the first end and the loads. What that leaves at the second end, from inertia and
    second-order effects, is spread evenly.
    """
    name, span = frame.member_names[member], frame.span[member]
    patches = [
        Patch(member, 0.0, span, loads.uniform[member] * span),
        *(p for p in loads.patches if p.member == member),
    ]
    corners = [place + gap * span for patch in patches for place in patch[1:3] for gap in (-1e-9, 1e-9)]
    x = np.unique(np.clip(np.concatenate([np.linspace(0, span, 21), corners]), 0, span))
    first, second = ([stage.end_force(name, end, part)[row] for part in ("fx", "fy", "mz")] for end in "ij")
    axial, shear, moment = np.full(len(x), -first[0]), np.full(len(x), first[1]), first[1] * x - first[2]
    for _, start, stop, force in patches:
        along, across = frame.axes[member, :2] @ force
        part = np.clip((x - start) / (stop - start), 0, 1) if stop > start else (x > start) | (x == span)
        axial, shear = axial - along * part, shear + across * part
        moment = moment + across * part * (x - (start + np.clip(x, start, stop)) / 2)
    ends = {"axial": (axial, second[0]), "shear": (shear, -second[1]), "moment": (moment, second[2])}
    return x, {kind: values + (last - values[-1]) * x / span for kind, (values, last) in ends.items()}


def draw_diagram(results: Results, stage: StageResults, kind: str, path: Path, time: float | None) -> None:
    """At the row nearest to `time`, or else where the movement is greatest. Moments lie on the tension side."""
    model, frame, units = results.model, build_frame(results.model), Units.named(results.model.units)
    row = peak_row(stage) if time is None else int(np.abs(stage.time - time).argmin())
    loads, dimensions = _loads_at(results, frame, stage, row), model.dimensions
    members = [int(each) for each in stage._read("members") if frame.present(stage._index)[each]]
    found = [(member, *internal_forces(frame, stage, loads, member, row)) for member in members]
    largest = max((float(np.abs(values[kind]).max()) for _, _, values in found), default=0.0)
    height = (
        (-1 if kind == "moment" else 1) * 0.3 * min(float(np.median(frame.length)), 0.6 * frame.size) / (largest or 1)
    )
    outlines, labels = [], []
    for member, x, values in found:
        axis = frame.points[frame.ends[member, 0]] + frame.arms[member, 0] + np.outer(x, frame.axes[member, 0])
        edge = axis + np.outer(height * values[kind], frame.axes[member, 1])
        outlines.append(np.vstack([axis[:1], edge, axis[-1:]])[:, :dimensions])
        peak = int(np.abs(values[kind]).argmax())
        if abs(values[kind][peak]) > 0.08 * largest:
            place = len(x) // 2 if np.ptp(values[kind]) < 0.05 * largest else min(max(peak, 4), len(x) - 5)
            labels.append((edge[place, :dimensions], values[kind][peak]))
    points, unit = frame.points[:, :dimensions], units.moment if kind == "moment" else units.force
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
        name = {
            "moment": "Moment about local z",
            "shear": "Shear along local y",
            "axial": "Axial force, tension positive",
        }[kind]
        axes.set_title(
            f"{model.title}\n{name} ({unit}), largest {largest:.4g}, at {moment_label(stage, stage.time[row])}".strip()
        )

"""The model with its supports, joints and loads."""

from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.lines import Line2D

from mdem.model.model import Model
from mdem.model.units import Units
from mdem.shared.frame import Floats, Frame
from mdem.shared.framing import build_frame
from mdem.shared.loads import gather_loads
from mdem.view.style import ACCENT, CYCLE, INK, draw_lines, line_width, picture, scene

NAMES_UP_TO = 40  # nodes


def _marks(axes: Any, points: Floats, label: str, **style: Any) -> None:
    if len(points):
        axes.plot(*points.T, linestyle="none", label=label, **style)


def _load_arrows(frame: Frame, case: str) -> tuple[Floats, Floats, Floats, str]:
    """Where the arrows point, their vectors scaled to at most 1, where moments act, and a caption."""
    loads, units = (
        gather_loads(frame, [(case, 1.0)], np.ones(len(frame.ends), bool)),
        Units.named(frame.model.units),
    )
    starts = frame.points[frame.ends[:, 0]] + frame.arms[:, 0]
    forces = [(frame.points[node], loads.nodal[node, :3]) for node in np.flatnonzero(loads.nodal[:, :3].any(axis=1))]
    lines: list[tuple[Floats, Floats]] = []
    spread: list[Any] = [
        (m, 0.0, frame.span[m], loads.uniform[m] * frame.span[m]) for m in np.flatnonzero(loads.uniform.any(axis=1))
    ]
    for member, start, stop, force in [*spread, *loads.patches]:
        places = start + (stop - start) * (
            np.linspace(0, 1, 7 if len(spread) < 60 else 4)[1:-1] if stop > start else np.zeros(1)
        )
        each = [(starts[member] + place * frame.axes[member, 0], force / ((stop - start) or 1.0)) for place in places]
        (lines if stop > start else forces).extend(each)
    tips, vectors, sizes = [], [], []
    for arrows, unit, share in ((forces, units.force, 1.0), (lines, f"{units.force}/{units.length}", 0.55)):
        largest = max((float(np.linalg.norm(vector)) for _, vector in arrows), default=0.0)
        if largest:
            tips += [tip for tip, _ in arrows]
            vectors += [share * vector / largest for _, vector in arrows]
            sizes.append(f"{largest:.4g} {unit}")
    moments = frame.points[loads.nodal[:, 3:].any(axis=1) | loads.movement.any(axis=1)]
    caption = f"{case}: up to {', '.join(sizes)}" if sizes else case
    return np.array(tips).reshape(-1, 3), np.array(vectors).reshape(-1, 3), moments, caption


def draw_model(model: Model, path: Path) -> None:
    frame, dimensions = build_frame(model), model.dimensions
    points, arrow = frame.points[:, :dimensions], 0.4 * min(float(np.median(frame.length)), 0.4 * frame.size)
    arrows = {case: _load_arrows(frame, case) for case in model.loads}
    extent = np.vstack([points, *((tips - arrow * vectors)[:, :dimensions] for tips, vectors, _, _ in arrows.values())])
    with picture(path, (8.0, 6.0)) as figure:
        axes = scene(figure, model, extent)
        draw_lines(axes, points[frame.ends], colors=INK, linewidths=line_width(len(frame.ends)))
        size = 3.2 * line_width(len(frame.ends))
        clamped, sprung = (
            frame.held.all(axis=1),
            np.isin(np.arange(len(points)), [s.owner for s in frame.support_springs]),
        )
        _marks(axes, points[frame.supported & clamped], "fixed support", marker="s", color=INK, ms=1.5 * size)
        _marks(
            axes,
            points[frame.supported & ~clamped & ~sprung],
            "pin or roller",
            marker="^",
            color=INK,
            ms=1.6 * size,
        )
        _marks(axes, points[sprung], "support spring", marker="D", color=INK, mfc="white", ms=1.3 * size)
        for pinned, label, colour in ((True, "release", "white"), (False, "semi-rigid joint", ACCENT)):
            ends = {(s.owner, s.side) for s in frame.end_springs if pinned == (s.is_linear and s.stiffness == 0)}
            places = [points[frame.ends[m, side]] * 0.92 + points[frame.ends[m, 1 - side]] * 0.08 for m, side in ends]
            _marks(axes, np.array(places), label, marker="o", mec=ACCENT, mfc=colour, ms=0.8 * size)
        _marks(axes, points[frame.node_mass.any(axis=1)], "mass", marker="o", color="#7d8893", ms=size)
        handles = list(axes.lines)
        for index, (tips, vectors, moments, caption) in enumerate(arrows.values()):
            colour, (tips, vectors) = (
                CYCLE[1 + index % (len(CYCLE) - 1)],
                (tips[:, :dimensions], arrow * vectors[:, :dimensions]),
            )
            flat = {"angles": "xy", "scale_units": "xy", "scale": 1, "units": "inches", "width": 0.02, "zorder": 6}
            if len(tips):
                axes.quiver(
                    *(tips - vectors).T,
                    *vectors.T,
                    color=colour,
                    **(flat if dimensions == 2 else {"linewidth": 0.8}),
                )
            _marks(axes, moments[:, :dimensions], "", marker="o", mec=colour, mfc="none", ms=2.5 * size)
            handles.append(
                Line2D([], [], color=colour, label=caption + " (ring: moment or movement)" * bool(len(moments)))
            )
        if len(points) <= NAMES_UP_TO:
            for name, point in zip(frame.node_names, points + 0.012 * frame.size, strict=True):
                axes.text(*point, name, fontsize=8, color="#52606d")
        axes.set_title(model.title)
        figure.legend(handles, [" " + each.get_label() for each in handles], loc="outside lower center", ncols=3)

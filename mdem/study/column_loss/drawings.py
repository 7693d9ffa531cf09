"""The picture of one removal: a plan, the elevations through the lost column, and its drop in time."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.collections import LineCollection

from mdem.mechanics.structure.frame import Frame
from mdem.model.units import Units
from mdem.study.column_loss.limits import NEAR_LIMIT
from mdem.study.column_loss.removals import SAME_PLACE, Removal
from mdem.view.style import ACCENT, ALERT, FAINT, GREY, INK, NEAR, chart, picture
from mdem_kernels.arrays import Flags

PLACES = {"i": 0.14, "j": 0.86, "span": 0.5}
MOST_NAMES = 60


def _view(
    axes: Any, frame: Frame, shown: Flags, across: list[int], removal: Removal, hinges: Sequence[Sequence[Any]]
) -> None:
    ends = frame.points[frame.ends][..., across]
    lost = np.isin(frame.member_names, removal.members)
    axes.add_collection(LineCollection(list(ends[shown & ~lost]), colors=FAINT, linewidths=1.2))
    axes.add_collection(LineCollection(list(ends[lost]), colors=INK, linewidths=1.5, linestyles=":"))
    axes.plot(*frame.points[removal.node, across], "s", color=INK, mfc="none", ms=8)
    drawn = [(frame.member_index[name], end, ratio) for name, end, ratio in hinges if shown[frame.member_index[name]]]
    for member, end, ratio in drawn:
        place = ends[member, 0] + PLACES[end] * (ends[member, 1] - ends[member, 0])
        colour = ALERT if ratio > 1 else NEAR if ratio >= NEAR_LIMIT else ACCENT
        axes.plot(*place, "o", color=colour, ms=4)
        axes.annotate(f"{ratio:.2f}", place, (2, -9), textcoords="offset points", fontsize=6.5, color=colour)
    named = np.flatnonzero(shown) if shown.sum() <= MOST_NAMES else np.unique([each[0] for each in drawn]).astype(int)
    for member in named.tolist():
        run = ends[member, 1] - ends[member, 0]
        if run.any():
            angle = (np.degrees(np.arctan2(run[1], run[0])) + 89) % 180 - 89
            style = {"fontsize": 5.5, "color": GREY, "ha": "center", "va": "bottom", "rotation_mode": "anchor"}
            axes.text(*ends[member].mean(axis=0), frame.member_names[member], rotation=angle, **style)
    unit = Units.named(frame.model.units).length
    axes.set(aspect="equal", xlabel=f"{'xyz'[across[0]]} ({unit})", ylabel=f"{'xyz'[across[1]]} ({unit})")
    axes.autoscale()


def draw_removal(frame: Frame, removal: Removal, found: dict[str, Any], path: Path) -> None:
    here, unit = frame.points[removal.node], Units.named(frame.model.units).length
    views = (
        [(2, [0, 1], "Plan"), (1, [0, 2], "Elevation"), (0, [1, 2], "Elevation")] if frame.space else [(2, [0, 1], "")]
    )
    rows = (len(views) + 1) // 2
    with picture(path, (10.0, 3.9 * rows)) as figure:
        for at, (fixed, across, name) in enumerate(views, 1):
            axes = figure.add_subplot(rows, 2, at)
            shown = (np.abs(frame.points[frame.ends, fixed] - here[fixed]) < SAME_PLACE * frame.size).all(axis=1)
            _view(axes, frame, shown, across, removal, found["hinges"])
            axes.set_title(f"{name} at {'xyz'[fixed]} = {here[fixed]:g} {unit}" if name else "Elevation")
        axes = chart(figure, rows, 2, 2 * rows)
        axes.plot(*found["history"])
        axes.set(xlabel="Time (s)", ylabel=f"Drop ({unit})", title=f"Drop of node {frame.node_names[removal.node]}")
        axes.invert_yaxis()

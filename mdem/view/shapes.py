"""Deformed shapes and mode shapes."""

import math
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.colors import Normalize, PowerNorm
from matplotlib.figure import Figure

from mdem.errors import ModelError
from mdem.results.reader import Results
from mdem.results.stage import Snapshots, StageResults
from mdem.shared.frame import Floats
from mdem.view.style import ACCENT, ALERT, FAINT, STRAIN_COLOURS, draw_lines, line_width, picture, scene


def need_snapshots(stage: StageResults) -> Snapshots:
    snapshots = stage.snapshots
    if not len(snapshots.time):
        raise ModelError("This stage stopped before its first snapshot, so there is nothing to draw.")
    return snapshots


def peak_movements(snapshots: Snapshots) -> Floats:
    return np.array([np.abs(snapshots.displacement[index]).max() for index in range(len(snapshots.time))])


def magnification(snapshots: Snapshots, largest: float) -> float:
    """A round factor that makes the movement visible, or 1 if it already is."""
    wanted = 0.06 * float(np.ptp(snapshots.points, axis=0).max()) / max(largest, 1e-300)
    if wanted < 2 or largest == 0 or np.isnan(snapshots.strain[-1]).any():
        return 1.0
    power = 10.0 ** math.floor(math.log10(wanted))
    return max(digit * power for digit in (1, 2, 5) if digit * power <= wanted)


def strain_limit(snapshots: Snapshots, indices: list[int]) -> float:
    return max(float(np.nanmax(snapshots.strain[index], initial=1e-12)) for index in indices)


def moment_label(stage: StageResults, time: float) -> str:
    if stage.type == "dynamic":
        return f"t = {time:.3f} s"
    return f"load factor {np.interp(time, stage.time, stage.load_factor):.4g}"


class ShapeView:
    """The structure at any snapshot, coloured by strain. A break is a cross, and a loose particle a dot."""

    def __init__(
        self, figure: Figure, results: Results, stage: StageResults, indices: list[int], scale: float | None
    ) -> None:
        self.stage, self.snapshots, model = stage, need_snapshots(stage), results.model
        snapshots, self.title = self.snapshots, model.title
        self.scale = scale or magnification(snapshots, max(np.abs(snapshots.displacement[i]).max() for i in indices))
        self.pieces, rest, width = snapshots.pieces, snapshots.points, line_width(len(model.members))
        # A few flying fragments must not shrink the picture.
        corners = [
            np.quantile(self._points(index), [0.0, 1.0] if not stage.fractures else [0.03, 0.97], axis=0)
            for index in indices
        ]
        self.axes = axes = scene(figure, model, np.vstack([rest, *corners]))
        draw_lines(axes, rest[self.pieces], colors=FAINT, linewidths=0.35 * width, zorder=1)
        if model.impact and model.impact.floor is not None and model.dimensions == 2:
            axes.axhline(model.impact.floor, color="#7d8893", linewidth=1)
        limit = strain_limit(snapshots, indices)
        norm = PowerNorm(0.5, 0, limit) if limit > 0.005 else Normalize(0, limit)
        self.lines = draw_lines(axes, rest[self.pieces], cmap=STRAIN_COLOURS, norm=norm, linewidths=width, zorder=2)
        self.lines.set_array(np.zeros(len(self.pieces)))
        (self.breaks,) = axes.plot(*rest[:0].T, "x", color=ALERT, ms=2.2 * width + 1, mew=0.8, zorder=3)
        figure.colorbar(
            self.lines,
            ax=axes,
            label="Extreme-fibre strain",
            shrink=0.65,
            pad=0.09 if model.dimensions == 3 else 0.03,
        )

    def _points(self, index: int) -> Floats:
        return self.snapshots.points + self.scale * self.snapshots.displacement[index]  # type: ignore[no-any-return]

    def show(self, index: int) -> None:
        points, strain = self._points(index), self.snapshots.strain[index]
        self.lines.set_segments(points[self.pieces[strain >= 0]])
        self.lines.set_array(strain[strain >= 0])
        ends = points[np.unique(self.pieces[np.isnan(strain)])]
        (self.breaks.set_data_3d if ends.shape[1] == 3 else self.breaks.set_data)(*ends.T)
        parts = [moment_label(self.stage, self.snapshots.time[index])]
        parts += [f"movement magnified {self.scale:g} times"] * (self.scale != 1)
        parts += [f"{np.isnan(strain).sum()} breaks (crosses)"] * bool(len(ends))
        self.axes.set_title(f"{self.title}\n{', '.join(parts)}".strip())


def draw_deformed(results: Results, stage: StageResults, path: Path, time: float | None, scale: float | None) -> None:
    """At the snapshot nearest to `time`, or else where the movement is greatest."""
    snapshots = need_snapshots(stage)
    index = int(peak_movements(snapshots).argmax() if time is None else np.abs(snapshots.time - time).argmin())
    with picture(path, (7.5, 6.0)) as figure:
        ShapeView(figure, results, stage, [index], scale).show(index)


def draw_modes(results: Results, stage: StageResults, path: Path) -> None:
    rest, first_point, shapes = (stage._read(name) for name in ("points", "first_point", "mode_points"))
    if stage.type == "modal":
        captions = [f"T = {period:.4g} s" if np.isfinite(period) else "rigid body" for period in stage.periods]
    else:
        captions = [f"factor {factor:.5g}" for factor in stage.buckling_factors]
    shapes, pieces = (
        0.07 * np.ptp(rest, axis=0).max() * shapes[:12],
        Snapshots(np.zeros(0), rest, first_point, shapes, None).pieces,
    )
    columns = min(max(len(shapes), 1), 3)
    rows, width = max(-(-len(shapes) // columns), 1), line_width(len(results.model.members))
    with picture(path, (1 + 3.3 * columns, 0.5 + 4.0 * rows)) as figure:
        figure.suptitle(results.model.title)
        for index, shape in enumerate(shapes):
            axes: Any = scene(figure, results.model, np.vstack([rest, *(rest + shapes)]), rows, columns, index + 1)
            draw_lines(axes, rest[pieces], colors=FAINT, linewidths=0.4 * width)
            draw_lines(axes, (rest + shape)[pieces], colors=ACCENT, linewidths=0.8 * width)
            axes.set_title(f"Mode {index + 1}: {captions[index]}")

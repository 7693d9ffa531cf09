"""Deformed shapes and mode shapes."""

from pathlib import Path

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize, PowerNorm, to_rgb
from matplotlib.figure import Figure

from mdem.errors import ModelError
from mdem.results.reader import Results
from mdem.results.slabs import SlabMesh, slab_snapshot
from mdem.results.stage import Snapshots, StageResults
from mdem.view.bars import Pieces
from mdem.view.camera import Look
from mdem.view.scene import STILL_PIXELS, Members, Scene, round_number
from mdem.view.slab_solids import SlabSolids
from mdem.view.style import ACCENT, ALERT, FAINT, INK, STRAIN_COLOURS, picture
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.layout import contact

MOST_MODES = 12


def need_snapshots(stage: StageResults) -> Snapshots:
    snapshots = stage.snapshots
    if not len(snapshots.time):
        raise ModelError("This stage stopped before its first snapshot, so there is nothing to draw.")
    return snapshots


def _largest_movement(stage: StageResults, index: int) -> float:
    moved = stage.snapshots.displacement[index], slab_snapshot(stage, index)[0][:, :3]
    return max(float(np.abs(each).max(initial=0.0)) for each in moved)


def peak_movements(stage: StageResults) -> Floats:
    return np.array([_largest_movement(stage, index) for index in range(len(stage.snapshots.time))])


def magnification(points: Floats, largest: float, has_breaks: bool) -> float:
    """A round factor that makes the movement visible, or 1 if it already is."""
    wanted = 0.06 * float(np.ptp(points, axis=0).max()) / max(largest, 1e-300)
    if wanted < 2 or largest == 0 or has_breaks:
        return 1.0
    return round_number(wanted)


def partings(stage: StageResults) -> Floats:
    """(breaks, 3): the time, member and position of all that have parted a member, in this stage or at -1 before it."""
    found = [np.zeros((0, 3))]
    for each in stage._results.stages[: stage._index + 1]:
        events = each._read("fractures").reshape(-1, 4) if each.type in ("static", "dynamic") else np.zeros((0, 4))
        events = events[np.isin(events[:, 3], contact.PARTING_CAUSES), :3]
        found.append(events if each._index == stage._index else events * [0, 1, 1] - [1, 0, 0])
    return np.vstack(found)


def breaks_by(stage: StageResults, pieces: Pieces, time: float) -> tuple[Ints, Ints, Ints]:
    """For each break up to a time: its member, and the piece and the end of it that lie nearest."""
    events, frame = partings(stage), pieces.frame
    members, position = events[events[:, 0] <= time, 1].astype(np.int64), events[events[:, 0] <= time, 2]
    counts = np.diff(pieces.first_point)[members] - 1
    along = np.rint((position - frame.offsets[members, 0]) / frame.span[members] * counts).clip(0, counts)
    step = np.minimum(along, counts - 1)
    return members, (pieces.first_point[members] - members + step).astype(np.int64), (along - step).astype(np.int64)


def strain_limit(snapshots: Snapshots, indices: list[int]) -> float:
    return max(float(np.nanmax(snapshots.strain[index], initial=1e-12)) for index in indices)


def moment_label(stage: StageResults, time: float) -> str:
    if stage.type == "dynamic":
        return f"t = {time:.3f} s"
    return f"load factor {np.interp(time, stage.time, stage.load_factor):.4g}"


def _shown_points(pieces: Pieces, look: Look, slabs: SlabSolids) -> Flags:
    """Of the members, and then of the slabs."""
    of_members = look.members(pieces.frame).repeat(np.diff(pieces.first_point))
    return np.append(of_members, np.isin(np.arange(len(slabs.mesh.points)), slabs.shown_points))


class ShapeView:
    """The structure at any snapshot, coloured by strain. A break is a red cross, and a removed member is dotted."""

    def __init__(
        self,
        figure: Figure,
        stage: StageResults,
        indices: list[int],
        scale: float | None,
        look: Look,
        pixels: int = STILL_PIXELS,
    ) -> None:
        self.stage, self.snapshots, frame = stage, need_snapshots(stage), stage._results._frame
        snapshots, self.title = self.snapshots, frame.model.title
        self.slabs = SlabSolids(SlabMesh.of_stage(stage), look)
        largest, rest = max(_largest_movement(stage, index) for index in indices), self._with_slabs(snapshots.points)
        self.scale = scale or magnification(rest, largest, bool(len(partings(stage))))
        self.pieces = pieces = Pieces(frame, snapshots.points, snapshots.first_point)
        shown, extent = _shown_points(pieces, look, self.slabs), []
        for points in (self._points(index)[shown] for index in indices):
            # A few flying fragments must not shrink the picture.
            low, high = np.quantile(points, [0.02, 0.98] if stage.fractures else [0.0, 1.0], axis=0)
            extent.append(points.clip(low, high))
        self.scene = scene = Scene(figure, frame, look, np.vstack([rest[shown], *extent]))
        if not frame.space:
            at_rest = pieces.rest[pieces.pairs[scene.shown[pieces.member]]]
            scene.lines(at_rest, colors=FAINT, linewidths=0.35 * scene.width, zorder=1)
        self.removed = scene.shown & ~frame.present(stage._index)
        scene.lines(
            frame.points[frame.ends[self.removed]], colors=INK, linewidths=1.2, linestyles=(0, (1, 2)), zorder=3
        )
        self.members, limit = Members(scene, pieces, pixels), strain_limit(snapshots, indices)
        self.colours = ScalarMappable(
            PowerNorm(0.5, 0, limit) if limit > 0.005 else Normalize(0, limit), STRAIN_COLOURS
        )
        (self.breaks,) = scene.axes.plot(
            [], [], "x", color=ALERT, ms=(1.2 if frame.space else 2.2) * scene.width + 1, mew=0.8, zorder=3
        )
        figure.colorbar(self.colours, ax=scene.axes, label="Extreme-fibre strain", shrink=0.65, pad=0.03)

    def _with_slabs(self, points: Floats, slab_moves: Floats | float = 0.0) -> Floats:
        return np.vstack([points, (self.slabs.mesh.points + slab_moves)[:, : points.shape[1]]])

    def _points(self, index: int) -> Floats:
        points = self.snapshots.points + self.scale * self.snapshots.displacement[index]
        return self._with_slabs(points, self.scale * slab_snapshot(self.stage, index)[0][:, :3])

    def show(self, index: int) -> None:
        scene, pieces, strain = self.scene, self.pieces, self.snapshots.strain[index]
        shape = pieces.shape(self.snapshots.piece_ends(index), strain, self.scale)
        members, piece, side = breaks_by(self.stage, pieces, self.snapshots.time[index])
        is_shown, colours = scene.shown[members], self.colours.to_rgba(np.nan_to_num(strain).clip(0))[:, :3]
        movement, slab_strain = slab_snapshot(self.stage, index)
        slabs, _ = self.slabs.triangles(self.scale * movement, np.isnan(slab_strain))
        self.members.show(shape, colours, members.tolist(), slabs)
        self.breaks.set_data(*scene.flat(shape.ends[piece, side][is_shown, : scene.frame.model.dimensions]).T)
        parts = [moment_label(self.stage, self.snapshots.time[index])]
        parts += [f"movement magnified {self.scale:g} times"] * (self.scale != 1)
        parts += [f"{is_shown.sum():,} breaks (red)"] * bool(is_shown.any())
        parts += [f"{self.removed.sum():,} removed (dotted)"] * bool(self.removed.any())
        scene.axes.set_title(f"{self.title}\n{', '.join(parts)}".strip())


def draw_deformed(stage: StageResults, path: Path, time: float | None, scale: float | None, look: Look) -> None:
    """At the snapshot nearest to `time`, or else where the movement is greatest."""
    snapshots = need_snapshots(stage)
    index = int(peak_movements(stage).argmax() if time is None else np.abs(snapshots.time - time).argmin())
    with picture(path, (7.5, 6.0), "compressed") as figure:
        ShapeView(figure, stage, [index], scale, look).show(index)


def mode_captions(stage: StageResults) -> list[str]:
    if stage.type == "buckling":
        return [f"Mode {at}: factor {factor:.5g}" for at, factor in enumerate(stage.buckling_factors, 1)]
    found = [f"T = {period:.4g} s" if np.isfinite(period) else "rigid body" for period in stage.periods]
    for at, parts in enumerate(stage._read("mass_participation")):
        found[at] += f", {parts.max():.0%} of the mass in {'xyz'[parts.argmax()]}" * bool(parts.max() >= 0.02)
    return [f"Mode {at}: {each}" for at, each in enumerate(found, 1)]


def draw_modes(results: Results, stage: StageResults, path: Path, scale: float | None, look: Look) -> None:
    """In space the colour is the movement, and lines show the frame at rest. Floors without slabs would hide it."""
    rest, first_point, modes = (stage._read(name) for name in ("points", "first_point", "mode_points"))
    frame, slabs, own = results._frame, SlabSolids(SlabMesh.of_stage(stage), look), len(rest)
    pieces = Pieces(frame, rest, first_point)
    if slabs.mesh.names:
        rest, modes = np.vstack([rest, slabs.mesh.points]), np.hstack([modes, stage._read("mode_slab_points")])
    shapes = 0.07 * (scale or 1.0) * np.ptp(rest, axis=0).max() * modes[:MOST_MODES]
    columns, shown = min(max(len(shapes), 1), 3), _shown_points(pieces, look, slabs)
    rows, extent = (
        max(-(-len(shapes) // columns), 1),
        np.vstack([rest[shown], *(each[shown] for each in rest + shapes)]),
    )
    sides = np.ptp(extent @ look.axes(frame)[:2, : rest.shape[1]].T, axis=0)
    height = 0.6 + 3.7 * float(np.clip(sides[1] / max(sides[0], 1e-9 * frame.size), 0.4, 1.3))
    with picture(path, (0.5 + 4.0 * columns, 0.4 + height * rows)) as figure:
        figure.suptitle(results.model.title)
        for index, (shape, caption) in enumerate(zip(shapes, mode_captions(stage), strict=False)):
            scene = Scene(figure, frame, look, extent, rows, columns, index + 1, ground=False)
            at_rest = pieces.rest[pieces.pairs[scene.shown[pieces.member]]]
            scene.lines(at_rest, colors=FAINT, linewidths=0.4 * scene.width, zorder=1)
            moves = np.linalg.norm(shape, axis=1)
            moves /= moves.max() or 1.0
            colours = STRAIN_COLOURS(moves[pieces.pairs].mean(axis=1))[:, :3]
            colours = colours if frame.space else np.tile(to_rgb(ACCENT), (len(colours), 1))
            triangles, cells = slabs.triangles(np.pad(shape[own:], ((0, 0), (0, 6 - shape.shape[1]))))
            paints = STRAIN_COLOURS(moves[own:][slabs.mesh.cells[cells]].mean(axis=1))[:, :3]
            Members(scene, pieces, 650, floors=False).show(pieces.displaced(shape), colours, (), triangles, paints)
            scene.axes.set_title(caption, fontsize=10)

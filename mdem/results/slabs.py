"""What a stage found in the slabs and walls, and the area of each floor that has collapsed."""

from collections.abc import Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.mechanics.structure.frame import Frame
from mdem.model.fields import FREEDOMS
from mdem.model.floors import floor_nodes
from mdem.model.model import Model
from mdem_kernels.arrays import Floats, Ints

if TYPE_CHECKING:
    from mdem.results.stage import StageResults

SECTION_FORCES = ("nx", "ny", "nxy", "mx", "my", "mxy")
COLLAPSED = 0.5  # of the height of the storey beneath a floor


def sheet_names(model: Model) -> list[str]:
    return [*(name for name, floor in model.floors.items() if floor.slab), *model.walls]


def slab_listings(frame: Frame) -> dict[str, Any]:
    """The meshes of all slabs and walls, end to end."""
    sheets = frame.sheets
    first = np.cumsum([[0, 0], *((len(each.plan), len(each.cells)) for each in sheets)], axis=0)
    return {
        "slab_first": first,
        "slab_points": np.vstack([each.points for each in sheets]),
        "slab_areas": np.concatenate([each.areas for each in sheets]),
        "slab_cells": np.vstack([each.cells + start for each, start in zip(sheets, first[:, 0], strict=False)]),
        "slab_axes": np.array([each.axes for each in sheets]),
        "slab_faces": np.array([(each.section.top - each.section.thickness, each.section.top) for each in sheets]),
    }


class SlabMesh(NamedTuple):
    """Of all slabs and walls, end to end. It may be empty."""

    names: list[str]
    points: Floats
    cells: Ints
    cell_sheet: Ints
    axes: Floats
    faces: Floats  # the heights of each sheet's underside and top

    @classmethod
    def listed(cls, names: list[str], listings: Any) -> "SlabMesh":
        if not names:
            none = np.zeros(0, np.int64)
            return cls([], np.zeros((0, 3)), none.reshape(0, 4), none, np.zeros((0, 3, 3)), np.zeros((0, 2)))
        first, points, cells, axes, faces = (
            listings[f"slab_{key}"][()] for key in ("first", "points", "cells", "axes", "faces")
        )
        return cls(names, points, cells, np.repeat(np.arange(len(names)), np.diff(first[:, 1])), axes, faces)

    @classmethod
    def of_frame(cls, frame: Frame) -> "SlabMesh":
        return cls.listed(sheet_names(frame.source), slab_listings(frame) if frame.has_sheets else {})

    @classmethod
    def of_stage(cls, stage: "StageResults") -> "SlabMesh":
        return cls.listed(sheet_names(stage._results.model), stage._results._contents.datasets)


def slab_snapshot(stage: "StageResults", index: int) -> tuple[Floats, Floats]:
    """Of all slabs and walls: the movement of each point, and the strain of each cell, which is NaN once torn."""
    if not sheet_names(stage._results.model):
        return np.zeros((0, 6)), np.zeros(0)
    movement, cells = (stage._row(name, index) for name in ("snapshot_slab_movement", "snapshot_slab_cells"))
    return np.asarray(movement, float), np.asarray(cells[:, len(SECTION_FORCES)], float)


class SlabResults:
    """Of one slab or wall, at the times of the stage's snapshots. A cell that has torn has NaN.

    Attributes:
        points: (points, 3), at rest, in the unit of length.
        areas: The area that each point stands for.
        cells: (cells, 4): their points. A triangle repeats its last.
        axes: (3, 3): its x, its y and its normal.
    """

    def __init__(self, stage: "StageResults", index: int) -> None:
        root = stage._results._contents.datasets
        self._stage, self._name = stage, sheet_names(stage._results.model)[index]
        self._points, self._cells = (slice(*each) for each in root["slab_first"][()][index : index + 2].T.tolist())
        self.points: Floats = root["slab_points"][()][self._points]  # (points, 3), at rest
        self.areas: Floats = root["slab_areas"][()][self._points]  # that the points stand for
        self.cells: Ints = root["slab_cells"][()][self._cells] - self._points.start  # a triangle repeats its last
        self.axes: Floats = root["slab_axes"][()][index]  # its x, y and normal

    @property
    def time(self) -> Floats:
        """Of the snapshots, in seconds."""
        return self._stage.snapshots.time

    @cached_property
    def movement(self) -> Floats:
        """(times, points, 6): displacements and rotation vectors, in global axes."""
        self._stage._need("histories", "static", "dynamic")
        return np.asarray(self._stage._read("snapshot_slab_movement", self._points), float)

    @property
    def mode_shapes(self) -> Floats:
        """(modes, points, 3), in a modal or buckling stage."""
        self._stage._need("mode shapes", "modal", "buckling")
        return np.asarray(self._stage._read("mode_slab_points", self._points))

    def _weights(self, at: Sequence[float]) -> Floats:
        """Of each point, in a value at a place. A cell is taken as four triangles about its centre."""
        place = np.append(np.asarray(at, float), self.points[0, len(at) :])
        corners = (self.points[self.cells] - place) @ self.axes[:2].T
        following, centres = np.roll(corners, -1, axis=1), corners.mean(axis=1, keepdims=True)
        spokes = np.stack(np.broadcast_arrays(corners, following, centres), axis=2)
        before, after = np.roll(spokes, -1, axis=2), np.roll(spokes, 1, axis=2)
        parts = before[..., 0] * after[..., 1] - before[..., 1] * after[..., 0]
        total = parts.sum(axis=2, keepdims=True)
        parts = np.where(total > 1e-9 * total.max(), parts / np.maximum(total, 1e-300), -1.0)
        cell, side = np.unravel_index(parts.min(axis=2).argmax(), self.cells.shape)
        if parts[cell, side].min() < -1e-3:
            raise ModelError(f"The place {tuple(at)} lies outside {self._name!r}. Check it.")
        own = np.roll([*parts[cell, side, :2], 0.0, 0.0], side) + parts[cell, side, 2] / 4
        return np.asarray(np.bincount(self.cells[cell], own, len(self.points)), float)

    def displacement(self, at: Sequence[float], dof: str = "uz") -> Floats:
        """A length or radians, at [x, y] on a slab, or at [x, y, z] on a wall."""
        return self.movement[..., self._stage._component(dof, FREEDOMS)] @ self._weights(at)

    def force(self, component: str) -> Floats:
        """(times, cells): nx, ny, nxy, mx, my or mxy for each width. Tension and sagging are positive."""
        if str(component).casefold() not in SECTION_FORCES:
            raise ModelError(f"A slab has no force {component!r}. {suggestion(str(component), SECTION_FORCES)}")
        return self._in_cells(SECTION_FORCES.index(component.casefold()))

    @property
    def strain(self) -> Floats:
        """(times, cells): the largest principal strain at either face of its solid part."""
        return self._in_cells(len(SECTION_FORCES))

    def _in_cells(self, column: int) -> Floats:
        self._stage._need("histories", "static", "dynamic")
        return np.asarray(self._stage._read("snapshot_slab_cells", self._cells, column), float)

    def __repr__(self) -> str:
        return f"<SlabResults of {self._name!r}: {len(self.cells)} cells>"


def _storey_height(frame: Frame, floor: str) -> float:
    """Down to the next floor, the lowest node or the ground. If nothing is lower, it is the frame's size."""
    model, up = frame.source, frame.model.dimensions - 1
    levels = {name: float(np.median([model.nodes[n][up] for n in nodes])) for name, nodes in floor_nodes(model).items()}
    ground = [model.impact.floor] if model.impact and model.impact.floor is not None else []
    heights = levels[floor] - np.array([*levels.values(), frame.points[frame.is_used, up].min(), *ground])
    return float(heights[heights > 0.01 * frame.size].min(initial=frame.size))


def collapsed_area(stage: "StageResults", floor: str, drop: float | None) -> Floats:
    """Without a slab, each beam stands for the area that it carries."""
    from mdem.mechanics.structure.bays import tributary_areas

    frame = stage._results._frame
    model, snapshots = frame.source, stage.snapshots
    drop = COLLAPSED * _storey_height(frame, floor) if drop is None else drop
    if model.floors[floor].slab:
        slab = SlabResults(stage, sheet_names(model).index(floor))
        return np.asarray((slab.movement[..., 2] < -drop) @ slab.areas)
    owners = np.searchsorted(snapshots.first_point, snapshots.pieces[:, 0], side="right") - 1
    shares = np.zeros(len(frame.ends))
    for beam, areas in tributary_areas(model, floor, floor_nodes(model)[floor]).items():
        shares[frame.member_index[beam]] = areas.sum()
    shares = (shares / np.bincount(owners))[owners]
    heights = (snapshots.piece_ends(at)[..., model.dimensions - 1].mean(axis=1) for at in range(len(snapshots.time)))
    return np.array([shares[each < -drop].sum() for each in heights])

"""Where the frames of an imported structure lie: their axes, the joints along them, and the plane that holds them."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mdem.errors import ModelError
from mdem.model.foreign.structure import Area, Frame, Structure

Array = NDArray[Any]

PLUMB = 1e-3  # the lean up to which both programs take a frame as vertical
SAME_PLACE = 1e-4  # of a frame's length


def axes_of(structure: Structure, frame: Frame) -> tuple[Array, float]:
    """The axes 1, 2 and 3 as rows, and the length."""
    chord = np.subtract(structure.joints[frame.joints[1]], structure.joints[frame.joints[0]])
    if not (length := float(np.linalg.norm(chord))):
        raise ModelError(f"{frame.where}: the joints of this frame lie at the same place. Move one.")
    first, angle = chord / length, math.radians(frame.angle)
    third = np.cross(first, [1.0, 0.0, 0.0] if math.hypot(*first[:2]) < PLUMB else [0.0, 0.0, 1.0])
    third /= np.linalg.norm(third)
    second = np.cross(third, first)
    turned = np.round([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]], 15) @ [second, third]
    return np.vstack([first, turned]), length


class Projection(NamedTuple):
    """From their global axes to ours. The third row of a plane's is its normal."""

    axes: Array
    dimensions: int

    def line(self, vector: Any) -> list[float]:
        return (self.axes[: self.dimensions] @ vector + 0.0).tolist()  # type: ignore[no-any-return]

    def six(self, names: tuple[str, ...], values: Any, *, signed: bool) -> dict[str, Any]:
        """Those that are not zero, and that our model has."""
        axes = self.axes if signed else np.abs(self.axes)
        turned = (np.reshape(values, (2, 3)) @ axes.T).ravel().tolist()
        return {names[at]: turned[at] for at in (range(6) if self.dimensions == 3 else (0, 1, 5)) if turned[at]}


def projection_of(structure: Structure, points: Array) -> Projection:
    """A plane, if only its freedoms are active, and it holds all the frames and one axis of each section."""
    for first, second in ((0, 2), (1, 2), (0, 1)):
        across, axes = 3 - first - second, np.eye(3)[[first, second]]
        if any(structure.active[each] for each in (across, 3 + first, 3 + second)):
            continue
        flat = np.ptp(points[:, across]) <= 1e-9 * np.ptp(points, axis=0).max()
        square = all(
            np.abs(axes_of(structure, each)[0][1:, across]).max() > 1 - 1e-9 for each in structure.frames.values()
        )
        if flat and square and (second == 2 or not structure.diaphragms) and not structure.areas:
            return Projection(np.vstack([axes, np.cross(*axes)]), 2)
    return Projection(np.eye(3), 3)


def add_crossings(structure: Structure) -> None:
    """A joint wherever a frame that asks for one crosses another."""
    names = list(structure.frames)
    starts, stops = np.array(
        [[structure.joints[each] for each in frame.joints] for frame in structure.frames.values()]
    ).transpose(1, 0, 2)
    chords, known = stops - starts, np.array(list(structure.joints.values()))
    for at in (at for at, frame in enumerate(structure.frames.values()) if frame.joins_frames):
        normals, gaps, near = np.cross(chords[at], chords), starts - starts[at], SAME_PLACE * np.linalg.norm(chords[at])
        squares = np.maximum((normals**2).sum(axis=1), 1e-300)
        own, other = ((np.cross(gaps, each) * normals).sum(axis=1) / squares for each in (chords, chords[at]))
        meets = np.abs((gaps * normals).sum(axis=1)) < near * np.sqrt(squares)
        for crossed in np.flatnonzero(meets & (np.abs([own - 0.5, other - 0.5]) < 0.5 - SAME_PLACE).all(axis=0)):
            point = starts[at] + own[crossed] * chords[at]
            if np.linalg.norm(known - point, axis=1).min() > near:
                structure.joints[f"{names[at]} x {names[crossed]}"], known = (
                    tuple(point.tolist()),
                    np.vstack([known, point]),
                )


def joints_along(structure: Structure, frame: Frame, names: list[str], points: Array) -> Iterator[tuple[float, str]]:
    """Those between its ends, each with its part of the length."""
    start, stop = (np.array(structure.joints[each]) for each in frame.joints)
    square = (stop - start) @ (stop - start)
    parts = (points - start) @ (stop - start) / square
    for at in np.flatnonzero(np.abs(parts - 0.5) < 0.5 - SAME_PLACE):
        if ((points[at] - start - parts[at] * (stop - start)) ** 2).sum() < SAME_PLACE**2 * square:
            yield float(parts[at]), names[at]


def outline_of(structure: Structure, area: Area) -> Any:
    """In plan. None if the area is not level."""
    import shapely

    corners = np.array([structure.joints[each] for each in area.joints]).reshape(-1, 3)
    if len(corners) < 3 or np.ptp(corners[:, 2]) > SAME_PLACE * np.ptp(corners):
        return None
    outline = shapely.Polygon(corners[:, :2])
    return outline if outline.is_valid and outline.area else None


def joints_within(structure: Structure, area: Area) -> list[str]:
    import shapely

    if (outline := outline_of(structure, area)) is None:
        return list(area.joints)
    points, near = np.array(list(structure.joints.values())), SAME_PLACE * math.sqrt(outline.area)
    level = np.flatnonzero(np.abs(points[:, 2] - structure.joints[area.joints[0]][2]) <= near)
    names = list(structure.joints)
    return [names[at] for at in level[shapely.distance(outline, shapely.points(points[level, :2])) <= near]]

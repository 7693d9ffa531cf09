"""Which columns to remove: clause 3-2.9.2, or the user's own list."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np
import shapely

from mdem.errors import ModelError
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.runs import LEVEL, physical_runs
from mdem.mechanics.structure.storeys import storey_columns, uprights
from mdem.model.references import Index
from mdem_kernels.arrays import Floats

NEIGHBOUR = 0.3  # of the bay's largest dimension
SAME_PLACE = 2e-3  # of the frame's size
CORNER = math.radians(30)


class Column(NamedTuple):
    members: tuple[int, ...]  # from the top down
    top: int
    foot: int


class Removal(NamedTuple):
    members: tuple[str, ...]
    reason: str
    node: int  # above it
    fall: float  # of that node, at which the frame has collapsed


def storey_runs(frame: Frame) -> list[Column]:
    """Each column, from floor to floor."""
    everything, found = np.ones(len(frame.ends), bool), []
    tops, feet, own = (each.tolist() for each in uprights(frame, everything))
    under = dict(zip(tops, zip(own, feet, strict=True), strict=True))
    columns = storey_columns(frame, everything, np.arange(len(frame.points)))
    floors, within = {*columns.tops.tolist(), *columns.feet.tolist()}, set[int]()
    run, heights = physical_runs(frame).run.tolist(), frame.points[:, frame.model.dimensions - 1]
    for top in sorted(tops, key=lambda node: -heights[node]):
        if top in within:
            continue
        members, node = list[int](), top
        while node == top or (node in under and (node not in floors or run[under[node][0]] == run[members[-1]])):
            within.add(node)
            member, node = under[node]
            members.append(member)
        found.append(Column(tuple(members), top, node))
    return sorted(found, key=lambda each: each.top)


def _from_a_corner(outline: Any) -> Any:
    """With an old GEOS, `simplify` keeps a ring's first point, which would cut a side in two."""
    if outline.geom_type != "Polygon":
        return outline
    points = np.array(outline.exterior.coords[:-1])
    farthest = np.linalg.norm(points - points.mean(axis=0), axis=1).argmax()
    return shapely.Polygon(np.roll(points, -farthest, axis=0), outline.interiors)


class Grid:
    def __init__(self, frame: Frame) -> None:
        self.frame, self.up, self.near = frame, frame.model.dimensions - 1, SAME_PLACE * frame.size
        self.columns = storey_runs(frame)
        self.plan, self.heights = frame.points[:, :2] * [1, frame.space], frame.points[:, self.up]
        self.beams = np.flatnonzero(np.abs(frame.axes[:, 0, self.up]) < LEVEL)

    def bay(self, column: Column) -> float:
        """The largest dimension of those beside it: to the nearest column along each of its beams."""
        frame, here = self.frame, self.plan[column.top]
        reach = np.array([self.plan[each.top] - here for each in self.storey(column)])
        spans = []
        for beam in self.beams[(frame.ends[self.beams] == column.top).any(axis=1)]:
            away = frame.axes[beam, 0, :2] * (1 if frame.ends[beam, 0] == column.top else -1)
            along = reach @ away
            ahead = along[(along > self.near) & (along > 0.99 * np.linalg.norm(reach, axis=1))]
            spans.append(float(ahead.min() if len(ahead) else frame.run_length[beam]))
        return max(spans, default=0.0)

    def storey(self, column: Column) -> list[Column]:
        middle = self.heights[[column.top, column.foot]].mean()
        return [each for each in self.columns if self.heights[each.foot] < middle < self.heights[each.top]]

    def removal(self, columns: list[Column], reason: str) -> Removal:
        names = tuple(self.frame.member_names[member] for each in columns for member in each.members)
        return Removal(
            names, reason, columns[0].top, float(np.ptp(self.heights[[columns[0].top, columns[0].foot]])) / 2
        )

    def with_neighbours(self, column: Column, reason: str) -> Removal:
        reach, here = NEIGHBOUR * self.bay(column), self.plan[column.top]
        others = [
            each for each in self.storey(column) if each != column and math.dist(self.plan[each.top], here) < reach
        ]
        return self.removal([column, *others], reason + ", with its neighbour" * bool(others))

    def outline(self, columns: list[Column]) -> Any:
        """Of the floor on these columns: what its beams enclose, or else the hull of its columns."""
        tops, frame = [each.top for each in columns], self.frame
        level = self.beams[np.abs(self.heights[frame.ends[self.beams, 0]] - np.median(self.heights[tops])) < self.near]
        lines = shapely.union_all(shapely.linestrings(self.plan[frame.ends[level]])) if len(level) else shapely.Point()
        bays = shapely.union_all(shapely.get_parts(shapely.polygonize(shapely.get_parts(lines))))
        hull = shapely.MultiPoint(self.plan[tops]).convex_hull
        whole = (
            bays.geom_type == "Polygon" and shapely.distance(bays, shapely.points(self.plan[tops])).max() < self.near
        )
        return _from_a_corner(bays if whole else hull).simplify(self.near)

    def _new_corners(self, corners: Floats, below: Any) -> list[Floats]:
        if below is None:
            return []
        old = shapely.multipoints(shapely.get_coordinates(below))
        return sorted(corners[shapely.distance(old, shapely.points(corners)) > 10 * self.near], key=sum)

    def places(self, columns: list[Column], below: Any) -> Iterator[tuple[str, Floats]]:
        """`below` is the outline from which this one is set back, if any."""
        outline = self.outline(columns)
        if outline.geom_type != "Polygon":
            ends = np.array(sorted(outline.coords))
            yield from (("the end", ends[0]), ("the middle", ends.mean(axis=0)))
            yield from (("the end", each) for each in self._new_corners(ends[[0, -1]], below)[:1])
            return
        corners = np.array(shapely.geometry.polygon.orient(outline).exterior.coords[:-1])
        sides = np.roll(corners, -1, axis=0) - corners
        headings, lengths = np.arctan2(sides[:, 1], sides[:, 0]), np.linalg.norm(sides, axis=1)
        turns = (headings - np.roll(headings, 1) + np.pi) % (2 * np.pi) - np.pi
        # Of equal choices, the one nearest to the origin of the grid.
        order = np.argsort((corners + sides / 2).sum(axis=1), kind="stable")
        yield "a corner", min(corners[turns >= min(CORNER, turns.max())], key=sum)
        yield from (("a corner", each) for each in self._new_corners(corners[turns >= CORNER], below)[:1])
        long = max(order, key=lambda side: round(lengths[side] / self.near))
        across = [side for side in order if abs(math.sin(headings[side] - headings[long])) > 0.5] or order
        short = max(across, key=lambda side: round(lengths[side] / self.near))
        yield "the middle of the long side", corners[long] + sides[long] / 2
        yield "the middle of the short side", corners[short] + sides[short] / 2
        yield from (("a re-entrant corner", each) for each in corners[turns < -CORNER])

    def ground_level(self) -> float:
        """Zero, if columns stand both above and below it. Or else the highest floor that the ground holds sideways."""
        tops, feet = (self.heights[[getattr(each, end) for each in self.columns]] for end in ("top", "foot"))
        if (tops < self.near).any() and (feet > -self.near).any():
            return float(tops[tops < self.near].max())
        held = np.array(self.frame.held[:, : self.up].any(axis=1))
        held[[each.owner for each in self.frame.support_springs if each.freedom < self.up]] = True
        walls = tops[held[[each.top for each in self.columns]]]
        is_basement = len(walls) and walls.max() < (feet.min() + tops.max()) / 2 + self.near
        return float(walls.max() if is_basement else feet.min())

    def plans(self, ground: float) -> Iterator[list[Column]]:
        """The columns of the first storey above the ground, and of each storey where the outline then changes."""
        above = [each for each in self.columns if self.heights[each.top] > ground + self.near]
        if not above:
            raise ModelError(f"No column stands above the ground level of {ground:g}. Lower it.")
        tops = {each.top for each in above}
        lowest = [each for each in above if each.foot not in tops]
        first = [each for each in lowest if self.heights[each.foot] < min(self.heights[list(tops)]) - self.near]
        first += [each for each in lowest if each not in first and self.frame.supported[each.foot]]
        yield first
        outline = self.outline(first)
        by_level = {round(self.heights[each.foot] / self.near): each for each in above if each not in first}
        for level in sorted(by_level):
            storey = self.storey(by_level[level])
            if shapely.hausdorff_distance(outline, changed := self.outline(storey)) > 10 * self.near:
                outline = changed
                yield storey

    def line(self, column: Column) -> list[Column]:
        """Itself and those above it, the lowest first."""
        line = [each for each in self.columns if math.dist(self.plan[each.top], self.plan[column.top]) < self.near]
        above = (each for each in line if self.heights[each.top] >= self.heights[column.top])
        return sorted(above, key=lambda each: self.heights[each.top])

    def stack(self, column: Column, lowest: str) -> Iterator[tuple[str, Column]]:
        """The storeys to try on its line, from itself up."""
        line = self.line(column)
        yield lowest, line[0]
        yield "top storey", line[-1]
        yield "mid-height", line[len(line) // 2 - (len(line) % 2 == 0)]
        sections = [member.section for member in self.frame.model.members.values()]
        for lower, upper in pairwise(line):
            if sections[lower.members[-1]] != sections[upper.members[-1]]:
                yield "above a change of size", upper


def required_removals(frame: Frame, ground_level: float | None = None) -> list[Removal]:
    grid, found = Grid(frame), dict[frozenset[str], Removal]()
    if not grid.columns:
        raise ModelError("This model has no columns to remove. Name the members to remove.")
    tried: set[tuple[str, int]] = set()  # places, with the columns at them
    outline = None
    for columns in grid.plans(grid.ground_level() if ground_level is None else ground_level):
        below, outline = outline, grid.outline(columns)
        edge = outline.exterior if outline.geom_type == "Polygon" else outline
        outer = [each for each in columns if edge.distance(shapely.Point(grid.plan[each.top])) < 10 * grid.near]
        for place, point in grid.places(columns, below):
            nearest = min(outer or columns, key=lambda each: round(math.dist(grid.plan[each.top], point) / grid.near))
            if (place, nearest.top) in tried:
                continue
            for storey, column in grid.stack(nearest, "first storey" if below is None else "above a setback"):
                removal = grid.with_neighbours(column, f"{place}, {storey}")
                found.setdefault(frozenset(removal.members), removal)
            tried |= {(place, each.top) for each in grid.line(nearest)}
    return list(found.values())


def every_removal(frame: Frame) -> list[Removal]:
    """Each column of each storey in turn."""
    grid = Grid(frame)
    if not grid.columns:
        raise ModelError("This model has no columns to remove. Name the members to remove.")
    return [grid.removal([each], "each column in turn") for each in grid.columns]


def listed_removals(frame: Frame, listed: Iterable[str | Iterable[str]]) -> list[Removal]:
    """A name or pattern gives one removal for each column that it fits. A list of them gives one for all."""
    grid, index, found = Grid(frame), Index(frame.model.members, "member"), []
    column_of = {member: column for column in grid.columns for member in column.members}
    for item in listed:
        try:
            names = index.all_matching([item] if isinstance(item, str) else list(map(str, item)), "remove")
        except ValueError as error:
            raise ModelError(str(error)) from None
        for name in (name for name in names if frame.member_index[name] not in column_of):
            raise ModelError(f"remove: {name!r} is no column. Name only upright members.")
        columns = list(dict.fromkeys(column_of[frame.member_index[name]] for name in names))
        groups = [[each] for each in columns] if isinstance(item, str) else [columns] * bool(columns)
        found += [grid.removal(each, "as listed") for each in groups]
    if not found:
        raise ModelError("remove: the list is empty. Name a column, or leave it out.")
    return list(dict.fromkeys(found))

"""Floors, patterns and combinations, spelled out as the plain loads and masses that a solver takes."""

import math
from collections.abc import Container, Iterator
from itertools import groupby
from typing import Any, NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.model.analysis import Stage, factors_of
from mdem.model.consistency import member_length
from mdem.model.fields import FORCES, FREEDOMS, FrozenDict
from mdem.model.floors import floor_nodes
from mdem.model.loading import Load, Series
from mdem.model.model import Model, unchecked_copy
from mdem.model.parts import Member
from mdem.model.references import without_patterns
from mdem.model.units import ACCELERATIONS, Units

AMOUNTS = (*FORCES, *FREEDOMS, "wx", "wy", "wz", "q")
EVEN = 1e-9  # of a beam's load: steps that differ by less are one


class FloorShare(Load):
    """What a beam takes of a floor's load."""


class WeightCorrection(FloorShare):
    """What makes the weight of a mass differ from gravity times that mass."""


class LoadMass(NamedTuple):
    """From and to, along its member from the first node. A point has both the same."""

    start: float
    stop: float
    mass: float


class SpelledMember(Member):
    is_held: bool = False  # sideways, by its floor
    is_under_slab: bool = False  # a piece between two points of a slab or wall
    # The model has these spread evenly, or shared between the member's ends. Its pieces have them in their places.
    load_masses: tuple[LoadMass, ...] = ()


def is_held_by_floor(member: Member) -> bool:
    return isinstance(member, SpelledMember) and member.is_held


def is_under_slab(member: Member) -> bool:
    return isinstance(member, SpelledMember) and member.is_under_slab


def spelled(member: Member, **keys: Any) -> SpelledMember:
    return SpelledMember.model_construct(**dict(member) | keys)


def unused_name(name: str, taken: Container[str]) -> str:
    return unused_name(f"{name}'", taken) if name in taken else name


def with_mass(own: Any, mass: float, dimensions: int) -> Any:
    """A node's mass, with more in every translation. What is taken away again leaves no rounding."""

    def added(before: float) -> float:
        return before + mass if before + mass > EVEN * before else 0.0

    if isinstance(own, dict):
        return own | {each: added(own.get(each, 0.0)) for each in FREEDOMS[:dimensions]}
    return added(own)


def scaled_load(load: Load, factor: float) -> Load:
    amounts: dict[str, Any] = {key: factor * getattr(load, key) for key in AMOUNTS if getattr(load, key)}
    return load.model_copy(
        update={"gravity": tuple(factor * each for each in load.gravity)} if load.gravity else amounts
    )


class Speller:
    def __init__(self, model: Model) -> None:
        self.model, self.axes = model, "xyz"[: model.dimensions]
        self.members, self.masses, self.series = dict(model.members), dict(model.masses), dict(model.series)
        self.loads = {
            case: [each for group in groups for each in group] for case, groups in without_patterns(model).items()
        }
        self.floors: dict[str, tuple[str, ...]] = {}  # their nodes
        self.areas: dict[str, dict[str, Any]] = {}
        self.excess: dict[str, Any] = {}  # of the mass that has weight, on equal stretches of each member
        self.weightless: dict[str, float] = {}  # by node

    def _add_mass(self, name: str, mass: float, excess: Any) -> None:
        member = self.members[name]
        added = member.added_mass + mass / member_length(self.model, member)
        self.members[name], self.excess[name] = (
            member.model_copy(update={"added_mass": added}),
            self.excess.get(name, 0) + excess,
        )

    def add_floors(self) -> None:
        from mdem.mechanics.structure.bays import floor_beams, tributary_areas

        loaded = {load.floor for loads in self.loads.values() for load in loads}
        for name, nodes in floor_nodes(self.model).items():
            floor = self.model.floors[name]
            for beam in floor_beams(self.model, nodes) if floor.diaphragm != "none" else ():
                self.members[beam] = spelled(self.members[beam], is_held=True)
            if floor.slab or not (floor.mass or name in loaded):
                continue
            self.floors[name] = nodes
            self.areas[name] = tributary_areas(self.model, name, nodes)
            if not self.areas[name]:
                raise ModelError(
                    f"floors.{name}: its beams enclose no area for its mass or loads. Add beams around it."
                )
            for beam, areas in self.areas[name].items() if floor.mass else ():
                self._add_mass(beam, floor.mass * areas.sum(), floor.mass * (areas - areas.mean()))
        for case, loads in self.loads.items():
            self.loads[case] = [each for load in loads for each in (self._shares(load) if load.floor else [load])]

    def _shares(self, load: Load) -> Iterator[Load]:
        """A slab takes its loads itself."""
        from mdem.mechanics.structure.bays import tributary_areas

        floor = str(load.floor)
        if self.model.floors[floor].slab:
            yield load
            return
        shares = (
            tributary_areas(self.model, floor, self.floors[floor], load.region) if load.region else self.areas[floor]
        )
        for beam, areas in shares.items():
            yield from self._steps(FloorShare, beam, load.q * areas, np.eye(len(self.axes))[-1])

    def _steps(self, kind: type[Load], name: str, amounts: Any, direction: Any) -> Iterator[Load]:
        """Line loads that put `amounts` on equal stretches of a member."""
        length, count = member_length(self.model, self.members[name]), len(amounts)
        runs = np.cumsum(np.abs(np.diff(amounts, prepend=amounts[0])) > EVEN * np.abs(amounts).max())
        for _, group in groupby(range(count), runs.__getitem__):
            steps = list(group)
            span = None if len(steps) == count else (length * steps[0] / count, length * (steps[-1] + 1) / count)
            line = (direction * amounts[steps].mean() * count / length).tolist()
            keys: dict[str, Any] = {f"w{axis}": each for axis, each in zip(self.axes, line, strict=True)}
            yield from [kind.model_construct(member=name, span=span, **keys)] * any(line)

    def add_mass_of_loads(self) -> None:
        model, up = self.model, self.axes[-1]
        gravity, lines = ACCELERATIONS["g"] / Units.named(model.units).metres, dict[str, float]()
        placed: dict[str, list[LoadMass]] = {}
        for case, factor in factors_of(model.options.mass_from_loads).items():
            for load in self.loads[case]:
                force, line = (-factor * getattr(load, kind + up) / gravity for kind in "fw")
                parts = {load.node: force} if load.node else {}
                if load.member:
                    member = model.members[load.member]
                    length = member_length(model, member)
                    start, stop = load.span or (0.0, length)
                    lines[load.member] = lines.get(load.member, 0.0) + line * (stop - start)
                    lever = (load.at or 0.0) / length
                    parts = {member.nodes[0]: force * (1 - lever), member.nodes[1]: force * lever}
                    own = placed.setdefault(load.member, [])
                    own += [LoadMass(load.at or 0.0, load.at or 0.0, force)] * bool(force)
                    own += [LoadMass(start, stop, line * (stop - start))] * bool(line and load.span)
                for node, mass in parts.items():
                    self.weightless[node] = self.weightless.get(node, 0.0) + mass
        for name in (name for table in (lines, self.weightless) for name, mass in table.items() if mass < 0):
            raise ModelError(f"options.mass_from_loads: the loads on {name!r} act upwards. Name only downward loads.")
        for name, mass in lines.items():
            steps = np.size(self.excess.get(name, 0.0))
            self._add_mass(name, mass, np.full(steps, -mass / steps))
        for name, masses in placed.items():
            if masses and self.members[name].kind == "frame":
                self.members[name] = spelled(self.members[name], load_masses=tuple(masses))
        self.weightless = {node: mass for node, mass in self.weightless.items() if mass}
        for node, mass in self.weightless.items():
            self.masses[node] = with_mass(self.masses.get(node, 0.0), mass, model.dimensions)

    def correct_weights(self) -> None:
        """A floor's mass lies evenly on each beam, but its weight does not. Mass from loads has them as its weight."""
        for loads in self.loads.values():
            gravity = sum((np.array(load.gravity) for load in loads if load.gravity), np.zeros(len(self.axes)))
            for name, excess in self.excess.items() if gravity.any() else ():
                mass = self.members[name].added_mass * member_length(self.model, self.members[name])
                loads += self._steps(WeightCorrection, name, excess * (np.abs(excess).max() > EVEN * mass), gravity)
            for node, mass in self.weightless.items() if gravity.any() else ():
                keys: dict[str, Any] = {
                    f"f{axis}": -mass * each for axis, each in zip(self.axes, gravity.tolist(), strict=True)
                }
                loads.append(WeightCorrection.model_construct(node=node, **keys))

    def _by_series(self, index: int, stage: Stage) -> dict[str, Any]:
        """One load case for each series, in their order. What comes on at once gets a series too."""
        sudden = unused_name("at once", self.model.series)
        self.series[sudden] = Series(type="table", points=((0.0, 1.0),))
        groups: dict[str, list[Load]] = {name: [] for name in stage.series_names}
        for case, factor in factors_of(stage.loads).items():
            own = groups.setdefault(stage.series_by_case.get(case, sudden), [])
            own += [scaled_load(load, factor) for load in self.loads[case]]
        series = {unused_name(f"of stage {index}, by {name}", self.loads): name for name in groups}
        self.loads |= {case: groups[name] for case, name in series.items()}
        return {"loads": tuple(series), "series": FrozenDict(series) if len(series) > 1 else next(iter(groups))}

    def stages(self) -> Iterator[Stage]:
        standing: dict[str, float] = {}
        for index, stage in enumerate(self.model.stages):
            factors, changes = factors_of(stage.loads), dict[str, Any]()
            if stage.replace_loads:
                factors = {
                    case: factors.get(case, 0.0) - standing.get(case, 0.0) / stage.factor for case in factors | standing
                }
            for case, factor in factors.items() if stage.type != "buckling" else ():
                standing[case] = math.fsum((standing.get(case, 0.0), factor * stage.factor))
            if isinstance(stage.series, dict):
                changes = self._by_series(index, stage)
            elif stage.replace_loads or stage.removal_time or isinstance(stage.loads, dict):
                name = unused_name(f"of stage {index}", self.loads)
                self.loads[name] = [
                    scaled_load(load, f) for case, f in factors.items() if f for load in self.loads[case]
                ]
                changes["loads"] = (name,)
            if stage.removal_time:
                changes["series"] = unused_name(f"removal in stage {index}", self.series)
                self.series[changes["series"]] = Series(type="ramp", rise=stage.removal_time)
            yield stage.model_copy(update=changes) if changes else stage


def spelled_out(model: Model) -> Model:
    """The same nodes, members and stages. Each load names one node, member or slab, and each stage a list of cases."""
    speller = Speller(model)
    if model.floors:
        speller.add_floors()
    speller.add_mass_of_loads()
    speller.correct_weights()
    stages = tuple(speller.stages())
    loads = {case: tuple(each) for case, each in speller.loads.items()}
    if not (model.floors or model.options.mass_from_loads) and (stages, loads) == (model.stages, model.loads):
        return model
    tables = {"members": speller.members, "masses": speller.masses, "series": speller.series}
    return unchecked_copy(model, stages=stages, loads=loads, **tables)

"""Matching each name that an item uses to the item that it means."""

from collections.abc import Collection
from fnmatch import fnmatchcase
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from mdem.errors import suggestion
from mdem.model.analysis import Stage
from mdem.model.catalogue import catalogue, catalogue_name
from mdem.model.fields import FrozenDict, Item, as_name
from mdem.model.floors import Deck, Floor
from mdem.model.joints import Joint
from mdem.model.links import RESTRAINT_KEYS, Link
from mdem.model.loading import Load
from mdem.model.materials import Grade, grade_named
from mdem.model.parts import FREE_WORDS, RIGID_WORDS, Member
from mdem.model.slabs import Region, Slab, Wall

if TYPE_CHECKING:
    from mdem.model.model import Model

AnyItem = TypeVar("AnyItem", bound=Item)


class Index:
    """Finds a name as written, or else in any letter case when only one fits."""

    def __init__(self, names: Collection[str], kind: str) -> None:
        self.names, self.kind = names, kind
        self.folded: dict[str, list[str]] = {}

    def match(self, name: str) -> str | None:
        if name in self.names:
            return name
        if not self.folded:
            for each in self.names:
                self.folded.setdefault(each.casefold(), []).append(each)
        matches = self.folded.get(as_name(name).casefold(), [])
        return matches[0] if len(matches) == 1 else None

    def find(self, name: str, where: str) -> str:
        found = self.match(name)
        if found is None:
            raise ValueError(f"{where}: there is no {self.kind} {name!r}. {suggestion(name, self.names)}")
        return found

    def find_all(self, names: Collection[str], where: str) -> tuple[str, ...]:
        found = tuple(self.find(name, where) for name in names)
        if len(set(found)) < len(found):
            raise ValueError(f"{where}: a {self.kind} is named twice. Remove one")
        return found

    def is_pattern(self, name: str) -> bool:
        return any(mark in name for mark in "*?[") and self.match(name) is None

    def matching(self, name: str, where: str) -> tuple[str, ...]:
        """The one item of this name, or all that a pattern such as `beam-*` fits."""
        if not self.is_pattern(name):
            return (self.find(name, where),)
        found = [each for each in self.names if fnmatchcase(each, name)]
        found = found or [each for each in self.names if fnmatchcase(each.casefold(), name.casefold())]
        if not found:
            raise ValueError(f"{where}: no {self.kind} matches {name!r}. {suggestion(name, self.names)}")
        return tuple(found)

    def all_matching(self, names: Collection[str], where: str) -> tuple[str, ...]:
        self.find_all([name for name in names if not self.is_pattern(name)], where)
        return tuple(dict.fromkeys(each for name in names for each in self.matching(name, where)))

    def checked(self, name: str | None, where: str) -> str | None:
        """A pattern stays one, so that a change to its item reaches all that it fits."""
        found = name and self.matching(name, where)[0]
        return name if name and self.is_pattern(name) else found


def _updated(item: AnyItem, **values: Any) -> AnyItem:
    changed = {key: value for key, value in values.items() if getattr(item, key) != value}
    return item.model_copy(update=changed) if changed else item


class Resolver:
    def __init__(self, model: "Model") -> None:
        self.nodes, self.members = Index(model.nodes, "node"), Index(model.members, "member")
        self.sections, self.materials = Index(model.sections, "section"), Index(model.materials, "material")
        self.joints, self.series = Index(model.joints, "joint"), Index(model.series, "series")
        self.loads, self.floors = Index(model.loads, "load case"), Index(model.floors, "floor")
        self.records = {name: series.last_time for name, series in model.series.items()}

    def connection(self, value: object, where: str) -> object:
        if isinstance(value, dict):
            return FrozenDict({key: self.connection(each, where) for key, each in value.items()})
        if isinstance(value, float):
            if value.is_integer() and str(int(value)) in self.joints.names:
                raise ValueError(f"{where}: {value:g} could be a stiffness or a joint. Put a joint's name in quotes")
            return value
        return value if value in RIGID_WORDS + FREE_WORDS else self.joints.find(str(value), where)

    def section(self, name: str, where: str) -> str:
        found = self.sections.match(name) or catalogue_name(name)
        if found is None:
            hint = suggestion(name, [*self.sections.names, *catalogue()])
            raise ValueError(f"{where}: {name!r} is neither in [sections] nor in the catalogue. {hint}")
        return found

    def material(self, name: str, where: str) -> str:
        found = self.materials.match(name) or grade_named(name)
        if found is None:
            hint = suggestion(name, [*self.materials.names, *get_args(Grade)])
            raise ValueError(f"{where}: there is no material {name!r}. {hint}")
        return found

    def joint(self, joint: Joint, where: str) -> Joint:
        rows = (_updated(row, law=self.joints.find(row.law, f"{where}.rows")) for row in joint.rows)
        return _updated(joint, rows=tuple(rows))

    def member(self, member: Member, where: str) -> Member:
        return _updated(
            member,
            nodes=self.nodes.find_all(member.nodes, f"{where}.nodes"),
            section=self.section(member.section, f"{where}.section"),
            material=self.material(member.material, f"{where}.material"),
            joints=tuple(self.connection(end, f"{where}.joints") for end in member.joints),
        )

    def link(self, link: Link, where: str) -> Link:
        given = {key: value for key in RESTRAINT_KEYS if (value := getattr(link, key)) is not None}
        restraints = {key: self.connection(value, f"{where}.{key}") for key, value in given.items()}
        return _updated(link, nodes=self.nodes.find_all(link.nodes, f"{where}.nodes"), **restraints)

    def load(self, load: Load, where: str) -> Load:
        return _updated(
            load,
            node=self.nodes.checked(load.node, where),
            member=self.members.checked(load.member, where),
            floor=self.floors.checked(load.floor, where),
            region=load.region and self.region(load.region, f"{where}.region"),
        )

    def region(self, corners: Region, where: str) -> Region:
        return tuple(self.nodes.find(each, where) if isinstance(each, str) else each for each in corners)

    def slab(self, slab: Slab, where: str) -> Slab:
        for name in slab.studs.on or () if slab.studs else ():
            self.members.checked(name, f"{where}.studs.on")
        return _updated(
            slab,
            material=slab.material and self.material(slab.material, f"{where}.material"),
            outline=slab.outline and self.region(slab.outline, f"{where}.outline"),
        )

    def wall(self, wall: Wall, where: str) -> Wall:
        nodes = self.nodes.find_all(wall.nodes, f"{where}.nodes")
        return _updated(wall, nodes=nodes, material=self.material(wall.material, f"{where}.material"))

    def floor(self, floor: Floor, where: str) -> Floor:
        deck = floor.diaphragm
        if isinstance(deck, Deck):
            deck = _updated(deck, material=self.material(deck.material, f"{where}.diaphragm"))
        return _updated(
            floor,
            nodes=self.nodes.all_matching(floor.nodes, f"{where}.nodes"),
            diaphragm=deck,
            slab=floor.slab and self.slab(floor.slab, f"{where}.slab"),
            openings=tuple(self.region(each, f"{where}.openings") for each in floor.openings),
        )

    def cases(self, cases: tuple[str, ...] | dict[str, float], where: str) -> object:
        names = self.loads.find_all(cases, where)
        return FrozenDict(zip(names, cases.values(), strict=True)) if isinstance(cases, dict) else names

    def timed(self, stage: Stage, where: str) -> Stage:
        """A duration that comes from a record does not count as given, so it follows a change of record."""
        if stage.type != "dynamic" or "duration" in stage.model_fields_set:
            return stage
        duration = max(
            (self.records[name] for name in (*stage.series_names, *stage.ground.by_axis.values()) if name), default=0
        )
        if duration <= 0:
            raise ValueError(f"{where}: a dynamic stage needs duration, unless a record sets it")
        stage = stage.model_copy()
        stage.__dict__["duration"] = duration
        return stage

    def stage_series(self, stage: Stage, where: str) -> object:
        if not isinstance(stage.series, dict):
            return stage.series and self.series.find(stage.series, f"{where}.series")
        own = Index(self.loads.find_all(stage.loads, f"{where}.loads"), "load case in this stage's loads named")
        cases = own.find_all(stage.series, f"{where}.series")
        names = (self.series.find(name, f"{where}.series") for name in stage.series.values())
        return FrozenDict(zip(cases, names, strict=True))

    def stage(self, stage: Stage, where: str) -> Stage:
        control, output = stage.control, stage.output
        if control and control.node:
            control = _updated(control, node=self.nodes.find(control.node, f"{where}.control"))
        ground = {"xyz"[axis]: self.series.find(name, f"{where}.ground") for axis, name in stage.ground.by_axis.items()}
        return _updated(
            stage,
            loads=self.cases(stage.loads, f"{where}.loads"),
            series=self.stage_series(stage, where),
            velocity=tuple(
                _updated(
                    each,
                    node=self.nodes.checked(each.node, f"{where}.velocity"),
                    member=self.members.checked(each.member, f"{where}.velocity"),
                )
                for each in stage.velocity
            ),
            remove=self.members.all_matching(stage.remove, f"{where}.remove"),
            control=control,
            ground=_updated(stage.ground, **ground),
            output=_updated(
                output,
                nodes=output.nodes and self.nodes.all_matching(output.nodes, f"{where}.output"),
                members=output.members and self.members.all_matching(output.members, f"{where}.output"),
                sections=tuple(
                    _updated(section, member=name)
                    for section in output.sections
                    for name in self.members.all_matching([section.member], f"{where}.output.sections")
                ),
            ),
        )


def resolve_references(model: "Model") -> dict[str, Any]:
    """The model's tables, with each name spelled as its item is."""
    resolve = Resolver(model)
    for name in model.joints:
        if name.casefold() in RIGID_WORDS + FREE_WORDS:
            raise ValueError(f"joints.{name}: this word has a meaning of its own. Rename the joint")
    supports = (resolve.connection(each, f"supports.{name}") for name, each in model.supports.items())
    for name, support in model.supports.items():
        if not isinstance(support, dict) and support not in (*RIGID_WORDS, "pinned"):
            raise ValueError(f'supports.{name}: use "fixed", "pinned" or freedoms, such as {{ uy = "fixed" }}')
    loads = {
        case: tuple(resolve.load(load, f"loads.{case}.{index}") for index, load in enumerate(each))
        for case, each in model.loads.items()
    }
    members = {name: resolve.member(member, f"members.{name}") for name, member in model.members.items()}
    masses = zip(resolve.nodes.find_all(model.masses, "masses"), model.masses.values(), strict=True)
    stages = {f"stages.{index}": stage for index, stage in enumerate(model.stages)}
    ties = {
        name: _updated(tie, nodes=resolve.nodes.all_matching(tie.nodes, f"ties.{name}.nodes"))
        for name, tie in model.ties.items()
    }
    weights = resolve.cases(model.options.mass_from_loads, "options.mass_from_loads")
    return {
        "joints": FrozenDict({name: resolve.joint(each, f"joints.{name}") for name, each in model.joints.items()}),
        "members": FrozenDict(members),
        "panels": FrozenDict(zip(resolve.nodes.find_all(model.panels, "panels"), model.panels.values(), strict=True)),
        "supports": FrozenDict(zip(resolve.nodes.find_all(model.supports, "supports"), supports, strict=True)),
        "masses": FrozenDict(masses),
        "loads": FrozenDict(loads),
        "stages": tuple(resolve.timed(resolve.stage(stage, where), where) for where, stage in stages.items()),
        "floors": FrozenDict({name: resolve.floor(each, f"floors.{name}") for name, each in model.floors.items()}),
        "walls": FrozenDict({name: resolve.wall(each, f"walls.{name}") for name, each in model.walls.items()}),
        "ties": FrozenDict(ties),
        "links": FrozenDict({name: resolve.link(each, f"links.{name}") for name, each in model.links.items()}),
        "imperfections": tuple(
            _updated(each, loads=resolve.cases(each.loads, f"imperfections.{index}.loads"))
            for index, each in enumerate(model.imperfections)
        ),
        "options": _updated(model.options, mass_from_loads=weights),
    }


def without_patterns(model: "Model") -> dict[str, list[list[Load]]]:
    """For each load of each case, the same on every item that it names."""
    indices = {"node": Index(model.nodes, "node"), "member": Index(model.members, "member")}
    indices["floor"] = Index(model.floors, "floor")

    def spread(load: Load) -> list[Load]:
        for key, index in indices.items():
            if (name := getattr(load, key)) and index.is_pattern(name):
                return [load.model_copy(update={key: each}) for each in index.matching(name, "loads")]
        return [load]

    return {case: list(map(spread, loads)) for case, loads in model.loads.items()}

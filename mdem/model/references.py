"""Matching each name that an item uses to the item that it means."""

from collections.abc import Collection
from typing import TYPE_CHECKING, Any, TypeVar, get_args

from mdem.errors import suggestion
from mdem.model.analysis import Stage
from mdem.model.fields import FrozenDict, Item, as_name
from mdem.model.joints import Joint
from mdem.model.loading import Load
from mdem.model.materials import Grade, grade_named
from mdem.model.parts import FREE_WORDS, RIGID_WORDS, Member
from mdem.model.sections import catalogue, catalogue_name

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


def _updated(item: AnyItem, **values: Any) -> AnyItem:
    changed = {key: value for key, value in values.items() if getattr(item, key) != value}
    return item.model_copy(update=changed) if changed else item


class Resolver:
    def __init__(self, model: "Model") -> None:
        self.nodes, self.members = Index(model.nodes, "node"), Index(model.members, "member")
        self.sections, self.materials = Index(model.sections, "section"), Index(model.materials, "material")
        self.joints, self.series = Index(model.joints, "joint"), Index(model.series, "series")
        self.loads = Index(model.loads, "load case")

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

    def load(self, load: Load, where: str) -> Load:
        return _updated(
            load,
            node=load.node and self.nodes.find(load.node, where),
            member=load.member and self.members.find(load.member, where),
        )

    def stage(self, stage: Stage, where: str) -> Stage:
        control, output = stage.control, stage.output
        if control and control.node:
            control = _updated(control, node=self.nodes.find(control.node, f"{where}.control"))
        ground = {"xyz"[axis]: self.series.find(name, f"{where}.ground") for axis, name in stage.ground.by_axis.items()}
        return _updated(
            stage,
            loads=self.loads.find_all(stage.loads, f"{where}.loads"),
            series=stage.series and self.series.find(stage.series, f"{where}.series"),
            remove=self.members.find_all(stage.remove, f"{where}.remove"),
            control=control,
            ground=_updated(stage.ground, **ground),
            output=_updated(
                output,
                nodes=output.nodes and self.nodes.find_all(output.nodes, f"{where}.output"),
                members=output.members and self.members.find_all(output.members, f"{where}.output"),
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
    return {
        "joints": FrozenDict({name: resolve.joint(each, f"joints.{name}") for name, each in model.joints.items()}),
        "members": FrozenDict(members),
        "panels": FrozenDict(zip(resolve.nodes.find_all(model.panels, "panels"), model.panels.values(), strict=True)),
        "supports": FrozenDict(zip(resolve.nodes.find_all(model.supports, "supports"), supports, strict=True)),
        "masses": FrozenDict(masses),
        "loads": FrozenDict(loads),
        "stages": tuple(resolve.stage(stage, f"stages.{index}") for index, stage in enumerate(model.stages)),
    }

"""The whole model."""

from collections.abc import Collection, Mapping
from copy import deepcopy
from functools import cached_property
from html import escape
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationError, model_validator

from mdem.errors import ModelError
from mdem.model.analysis import Impact, Imperfection, Options, Stage
from mdem.model.catalogue import catalogue_section
from mdem.model.fields import FrozenDict, Item, Named, Number, Text, as_list
from mdem.model.floors import Deck, Floor, Tie
from mdem.model.generators import GENERATORS
from mdem.model.joints import Joint
from mdem.model.links import Link
from mdem.model.loading import Load, Series
from mdem.model.materials import Material, grade_named, with_grade
from mdem.model.parts import ConnectionField, MassField, Member, Panel, Section
from mdem.model.recipes import Recipe
from mdem.model.slabs import Slab, Wall
from mdem.model.units import UnitName, Units

MOST_FAULTS_SHOWN = 8


def _known_format(value: object) -> object:
    if value != 1:
        raise ValueError(f"this version of mdem reads format 1, not {value!r:.40}. A newer file needs a newer mdem")
    return 1


def _with_grades(materials: object) -> object:
    """A table that is named after a grade, and gives no E, changes that grade."""
    if not isinstance(materials, Mapping):
        return materials
    return {
        name: {"grade": grade, **keys}
        if (grade := grade_named(str(name)))
        and isinstance(keys, Mapping)
        and not {"e", "grade"} & {str(key).casefold() for key in keys}
        else keys
        for name, keys in materials.items()
    }


class Model(Item):
    """A frame, its loads and its stages. It cannot be changed once it is made.

    Its attributes are the keys of the model file, with numbers in its `units`.
    """

    format: Annotated[Literal[1], BeforeValidator(_known_format)] = 1
    title: Text = ""
    dimensions: Literal[2, 3]
    units: UnitName
    materials: Annotated[Named[Material], BeforeValidator(_with_grades)] = Field(default_factory=FrozenDict)
    sections: Named[Section] = Field(default_factory=FrozenDict)
    joints: Named[Joint] = Field(default_factory=FrozenDict)
    nodes: Named[tuple[Number, ...]]
    members: Named[Member]
    panels: Named[Panel] = Field(default_factory=FrozenDict)
    floors: Named[Floor] = Field(default_factory=FrozenDict)
    walls: Named[Wall] = Field(default_factory=FrozenDict)
    ties: Named[Tie] = Field(default_factory=FrozenDict)
    links: Named[Link] = Field(default_factory=FrozenDict)
    supports: Named[ConnectionField] = Field(default_factory=FrozenDict)
    masses: Named[MassField] = Field(default_factory=FrozenDict)
    loads: Named[Annotated[tuple[Load, ...], BeforeValidator(as_list)]] = Field(default_factory=FrozenDict)
    series: Named[Series] = Field(default_factory=FrozenDict)
    imperfections: Annotated[tuple[Imperfection, ...], BeforeValidator(as_list)] = ()
    stages: tuple[Stage, ...] = ()
    options: Options = Options()
    impact: Impact | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        from mdem.model.consistency import check_consistency
        from mdem.model.references import resolve_references

        self.__dict__.update(resolve_references(self))
        check_consistency(self)
        return self

    @classmethod
    def from_dict(cls, data: Mapping[str, Any], *, folder: str | Path = ".") -> "Model":
        """Make a model from the contents of a model file. Files that it names are looked for in `folder`."""
        from mdem.model.files import expand

        try:
            model = cls.model_validate(expand(data, Path(folder)))
        except ValidationError as error:
            raise ModelError(describe(error)) from None
        if {str(key).casefold() for key in data} & {"base", *GENERATORS}:
            Recipe(deepcopy(dict(data)), Path(folder).resolve()).keep_for(model)
        return model

    def to_dict(self) -> dict[str, Any]:
        """The model as plain data that `from_dict` takes, with its tables and records written out."""
        return self.model_dump(mode="json", exclude_unset=True)

    def with_values(self, values: Mapping[str, Any]) -> "Model":
        """A copy with some keys changed, such as `{"series.gust.omega": 2.4, "members.*.divisions": 8}`.

        `None` removes a key. A generator's keys, such as `building.beam_mass`, work on a model that was loaded or
        built with it.
        """
        from mdem.model.overrides import override

        recipe = Recipe.of(self)
        generated = [key for key in values if str(key).partition(".")[0].strip().casefold() in GENERATORS]
        if generated and recipe is None:
            raise ModelError(
                f"{generated[0]}: this model no longer has the table that it was generated from. "
                "Load its file, with this key in `set`."
            )
        if recipe is None:
            return self.from_dict(override(self.to_dict(), values))
        recipe = recipe.with_settings(values)
        if generated:
            return self.from_dict(recipe.data, folder=recipe.folder)
        model = self.from_dict(override(self.to_dict(), values))
        recipe.keep_for(model)
        return model

    @cached_property
    def _used_sections(self) -> dict[str, Section]:
        metres = Units.named(self.units).metres
        names = dict.fromkeys(member.section for member in self.members.values())
        return {name: self.sections.get(name) or catalogue_section(name, metres) for name in names}

    @cached_property
    def _used_materials(self) -> dict[str, Material]:
        units, found = Units.named(self.units), {}
        decks = [floor.diaphragm for floor in self.floors.values() if isinstance(floor.diaphragm, Deck)]
        slabs = [floor.slab for floor in self.floors.values() if floor.slab]
        users: list[Member | Deck | Slab | Wall] = [*self.members.values(), *decks, *slabs, *self.walls.values()]
        for name in dict.fromkeys(each.material for each in users if each.material):
            try:
                found[name] = with_grade(self.materials.get(name) or Material.model_validate({"grade": name}), units)
            except ValidationError as error:
                raise ValueError(describe(error, ("materials", name))) from None
        return found

    @cached_property
    def _members_from(self) -> dict[str, list[tuple[int, str]]]:
        found: dict[str, list[tuple[int, str]]] = {}
        for at, (name, member) in enumerate(self.members.items()):
            found.setdefault(member.nodes[0], []).append((at, name))
        return found

    def __repr__(self) -> str:
        counts = f"{len(self.nodes)} nodes, {len(self.members)} members, {len(self.stages)} stages"
        return f"<Model {self.title!r}: {self.dimensions}D, {self.units}, {counts}>"

    __str__ = __repr__

    def _repr_html_(self) -> str:
        rows = {
            "Frame": f"{'plane' if self.dimensions == 2 else 'space'}, in {self.units}",
            "Size": f"{len(self.nodes)} nodes, {len(self.members)} members, {len(self.supports)} supports",
            "Sections": ", ".join(self._used_sections),
            "Joints": ", ".join(f"{name} ({joint.law})" for name, joint in self.joints.items()) or "none",
            "Loads": ", ".join(self.loads) or "none",
            "Stages": ", ".join(stage.type for stage in self.stages) or "none",
        }
        body = "".join(f"<tr><th>{key}</th><td>{escape(value)}</td></tr>" for key, value in rows.items())
        return f"<table><caption>{escape(self.title or 'Model')}</caption>{body}</table>"


def used_sections(model: Model) -> dict[str, Section]:
    """The sections that members name, those of the catalogue included, in the model's units."""
    return model._used_sections


def used_materials(model: Model) -> dict[str, Material]:
    """The same for the materials, each with all that its grade gives."""
    return model._used_materials


def members_between(model: Model, nodes: Collection[str]) -> list[str]:
    """Those whose two nodes are among these, in the model's order."""
    within = set(nodes)
    found = sorted(each for node in within for each in model._members_from.get(node, ()))
    return [name for _, name in found if model.members[name].nodes[1] in within]


def used_joints(model: Model) -> dict[str, Joint]:
    """Those that members, links and supports name, with the laws of their rows."""
    connections = [*(end for member in model.members.values() for end in member.joints), *model.supports.values()]
    connections += [link.restraints for link in model.links.values()]
    named = {value for each in connections for value in (each.values() if isinstance(each, dict) else [each])}
    named |= {row.law for name, joint in model.joints.items() if name in named for row in joint.rows}
    return {name: joint for name, joint in model.joints.items() if name in named}


def unchecked_copy(model: Model, **changes: Any) -> Model:
    """For the models that are made from a checked one."""
    keys = {key: getattr(model, key) for key in Model.model_fields}
    keys |= {key: FrozenDict(each) if isinstance(each, dict) else each for key, each in changes.items()}
    return Model.model_construct(**keys)


def describe(error: ValidationError, prefix: tuple[str, ...] = ()) -> str:
    """One line for each fault, which starts with the item's key."""
    lines = []
    for fault in error.errors(include_url=False)[:MOST_FAULTS_SHOWN]:
        key = ".".join(str(part) for part in (*prefix, *fault["loc"]))
        message = fault["msg"].removeprefix("Value error, ")
        if fault["type"] == "missing":
            message = "this is missing. Add it"
        elif fault["type"] in ("model_type", "dict_type"):
            message = f"expected a table of keys, not {fault['input']!r:.60}"
        elif fault["type"] != "value_error":
            message = message.replace("Input should", "must").replace("Tuple", "the list")
            message = f"{message.replace('tuple', 'list')}; it is {fault['input']!r:.60}"
        lines.append(f"{key}: {message}" if key else message)
    if error.error_count() > MOST_FAULTS_SHOWN:
        lines.append(f"... and {error.error_count() - MOST_FAULTS_SHOWN} more")
    return "\n".join(line if line.endswith((".", "?")) else f"{line}." for line in lines)

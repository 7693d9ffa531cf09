"""Floors, and nodes that are tied to move together."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, WithJsonSchema, model_validator

from mdem.model.fields import FREEDOMS, Item, Name, Names, NotNegative, Number, Positive, one_of

if TYPE_CHECKING:
    from mdem.model.model import Model

SAME_LEVEL = 1e-4  # of the model's largest extent


class Deck(Item):
    """A sheet of the thickness `t` that carries force in its own plane."""

    t: Positive
    material: Name


def _diaphragm(value: object) -> object:
    if isinstance(value, str) and value.strip().casefold() == "deck":
        raise ValueError('a deck is given by its thickness and material, as in { t = 0.001, material = "S235" }')
    return Deck.model_validate(value) if isinstance(value, Mapping | Deck) else one_of(value, ("rigid", "none"), "word")


Diaphragm = Annotated[
    Deck | str,
    BeforeValidator(_diaphragm),
    WithJsonSchema({"anyOf": [{"enum": ["rigid", "none"]}, Deck.model_json_schema()]}),
]


class Slab(Item):
    """What a floor is made of. `mass` is for each area, and `width` is the depth that a plane frame stands for."""

    diaphragm: Diaphragm = "rigid"
    mass: NotNegative = 0.0
    spans: Literal["both", "x", "y"] = "both"
    width: Positive = 1.0


class Floor(Slab):
    """The nodes at a level, or those that are listed, with the beams between them."""

    level: Number | None = None
    nodes: Names = ()

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.level is None) == (not self.nodes):
            raise ValueError("a floor needs either a level or nodes")
        return self


def _freedoms(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(one_of(name, FREEDOMS, "freedom") for name in names)


class Tie(Item):
    """Nodes that move alike in some freedoms, in global axes."""

    nodes: Names
    freedoms: Annotated[Names, Field(min_length=1), AfterValidator(_freedoms)]


def floor_nodes(model: "Model") -> dict[str, tuple[str, ...]]:
    """A level takes in the nodes that a member meets, or that have a mass or a load."""
    if not model.floors:
        return {}
    used = {node for member in model.members.values() for node in member.nodes}.union(model.masses)
    used.update(load.node for loads in model.loads.values() for load in loads if load.node)
    near = SAME_LEVEL * max(max(each) - min(each) for each in zip(*model.nodes.values(), strict=True))
    heights = {name: point[-1] for name, point in model.nodes.items() if name in used}
    return {
        name: floor.nodes or tuple(node for node, z in heights.items() if abs(z - (floor.level or 0.0)) <= near)
        for name, floor in model.floors.items()
    }


def tied_groups(model: "Model") -> list[tuple[str, ...]]:
    rigid = [nodes for name, nodes in floor_nodes(model).items() if model.floors[name].diaphragm == "rigid"]
    return rigid + [tie.nodes for tie in model.ties.values()]

"""Links: dampers, gaps, braces and bearings between two nodes."""

import math
from typing import TYPE_CHECKING, Literal, Self

from pydantic import model_validator

from mdem.model.fields import FREEDOMS, Item, Name, NotNegative, Number
from mdem.model.joints import Joint
from mdem.model.parts import FREE_WORDS, RIGID_WORDS, Restraint, RestraintField

if TYPE_CHECKING:
    from mdem.model.model import Model

RESTRAINT_KEYS = *FREEDOMS, "shear"
SAME_PLACE = 1e-9  # of the nodes' distance from the origin


class Link(Item):
    """Each freedom takes a joint's name, a stiffness or "rigid". One that is not named is free."""

    nodes: tuple[Name, Name]
    ux: RestraintField | None = None
    uy: RestraintField | None = None
    uz: RestraintField | None = None
    rx: RestraintField | None = None
    ry: RestraintField | None = None
    rz: RestraintField | None = None
    shear: RestraintField | None = None
    gap: NotNegative = 0.0
    acts: Literal["both", "tension", "compression"] = "both"
    y_axis: tuple[Number, Number, Number] | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.restraints:
            raise ValueError('a link needs at least one freedom that is not free, such as ux = "rigid"')
        if self.shear is not None and (self.uy is not None or self.uz is not None):
            raise ValueError("shear stands for uy and uz together. Remove one or the other")
        if (self.gap or self.acts != "both") and self.gapped is None:
            raise ValueError("gap and acts need a stiffness or a joint in ux, or in just one other freedom but shear")
        return self

    @property
    def restraints(self) -> dict[str, Restraint]:
        """By key, without those that are free."""
        given = {key: getattr(self, key) for key in RESTRAINT_KEYS}
        return {key: value for key, value in given.items() if value not in (None, 0.0, *FREE_WORDS)}

    @property
    def gapped(self) -> str | None:
        """The freedom to which `gap` and `acts` apply."""
        flexible = [key for key, value in self.restraints.items() if value not in RIGID_WORDS]
        return flexible[0] if flexible[:1] == ["ux"] or (len(flexible) == 1 and flexible != ["shear"]) else None

    def goes_slack(self, key: str) -> bool:
        return key == self.gapped and (self.gap > 0 or self.acts != "both")


def link_length(model: "Model", link: Link) -> float:
    """Zero where its nodes coincide."""
    first, second = (model.nodes[each] for each in link.nodes)
    length = math.dist(first, second)
    return length if length > SAME_PLACE * math.hypot(*first) else 0.0


def is_slider(joint: Joint) -> bool:
    """Whether, as the law of `shear`, it yields on a circle."""
    return joint.is_curve and joint.cyclic != "elastic" and not joint.falls and not joint.fracture_rotation


def unloads_as_slider(joint: Joint) -> bool:
    rules = ("masing", "kinematic") if joint.law == "bilinear" else ("masing",)
    return "cyclic" not in joint.model_fields_set or joint.cyclic in rules


def _check_law(model: "Model", link: Link, key: str, name: str, where: str) -> None:
    joint = model.joints[name]
    if joint.needs_member or joint.Rki == 0:
        raise ValueError(f"{where}: {name!r} needs a member. Name a joint that has a stiffness of its own, and no rows")
    if (
        link.goes_slack(key)
        and joint.law != "linear"
        and (joint.law == "imk" or joint.cyclic in ("kinematic", "masing"))
    ):
        raise ValueError(
            f'{where}: a link with a gap, or that acts one way, goes slack. Give {name!r} cyclic = "independent"'
        )
    if key != "shear" or (joint.law == "linear" and not joint.fracture_rotation):
        return
    if model.dimensions == 3 and not is_slider(joint):
        raise ValueError(
            f"{where}: in space, shear takes a stiffness, or a curve that yields and neither falls nor breaks. "
            f"Give {name!r} to uy and uz, which then act each by itself"
        )
    if is_slider(joint) and not unloads_as_slider(joint):
        raise ValueError(
            f"{where}: shear unloads by Masing's rule, which is the kinematic one if bilinear. Remove cyclic"
        )


def check_link(model: "Model", link: Link, where: str) -> None:
    for key, value in link.restraints.items():
        if isinstance(value, str) and value not in RIGID_WORDS:
            _check_law(model, link, key, value, f"{where}.{key}")
    length = link_length(model, link)
    if length and list(link.restraints) == ["ux"] and link.ux in RIGID_WORDS:
        raise ValueError(f'{where}: this is a strut. Make it a member of kind = "truss", or give ux a stiffness')
    if link.y_axis and model.dimensions == 2:
        raise ValueError(f"{where}.y_axis: a plane model has no use for it. Remove it")
    if link.y_axis:
        first, second = (model.nodes[each] for each in link.nodes)
        axis = [(b - a) / length for a, b in zip(first, second, strict=True)] if length else [0.0, 0.0, 1.0]
        if abs(sum(a * b for a, b in zip(axis, link.y_axis, strict=True))) >= (1 - 1e-9) * math.hypot(*link.y_axis):
            raise ValueError(f"{where}.y_axis: it must point away from the link's own axis")

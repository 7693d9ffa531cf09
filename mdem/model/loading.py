"""Loads, and the series that scale them in time."""

from itertools import pairwise
from typing import Literal, Self

from pydantic import StrictBool, model_validator

from mdem.model.fields import FORCES, FREEDOMS, Count, Item, Name, NotNegative, Number, Positive, Text
from mdem.model.slabs import Region
from mdem.model.units import AccelerationUnit


class Load(Item):
    """A load on a node, a member or a floor, a support movement, or gravity. Components are in global axes."""

    node: Name | None = None
    member: Name | None = None
    floor: Name | None = None
    q: Number = 0.0
    region: Region | None = None
    gravity: tuple[Number, ...] | None = None
    at: NotNegative | None = None
    span: tuple[NotNegative, NotNegative] | None = None
    fx: Number = 0.0
    fy: Number = 0.0
    fz: Number = 0.0
    mx: Number = 0.0
    my: Number = 0.0
    mz: Number = 0.0
    wx: Number = 0.0
    wy: Number = 0.0
    wz: Number = 0.0
    ux: Number = 0.0
    uy: Number = 0.0
    uz: Number = 0.0
    rx: Number = 0.0
    ry: Number = 0.0
    rz: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.gravity is not None:
            self._require("a gravity load", "gravity")
        elif self.node is not None:
            self._require("a load on a node", "node", " ".join(FORCES + FREEDOMS))
        elif self.floor is not None:
            self._require("a load on a floor", "floor q", "region")
        elif self.member is None:
            raise ValueError("a load needs a node, a member, a floor or gravity")
        elif self.at is not None or self.model_fields_set.intersection(FORCES):
            self._require("a point load on a member", "member at", "fx fy fz")
        else:
            self._require("a line load", "member", "wx wy wz span")
        if self.span and self.span[0] >= self.span[1]:
            raise ValueError("span must be [from, to], with from less than to")
        return self


SERIES_KEYS = {
    "sine": ("omega", "phase"),
    "swept-sine": ("omega omega_end duration", "phase"),
    "ramp": ("rise", ""),
    "table": ("points", "integrate"),
    "record": ("", "file column dt values points integrate"),
}


class Series(Item):
    """A function of the time since a stage's start. A record's samples are held in `values` or `points`."""

    type: Literal["sine", "swept-sine", "ramp", "table", "record"]
    omega: Positive | None = None
    omega_end: Positive | None = None
    duration: Positive | None = None
    phase: Number = 0.0
    rise: Positive | None = None
    points: tuple[tuple[Number, Number], ...] = ()
    file: Text | None = None
    column: Count | None = None
    dt: Positive | None = None
    values: tuple[Number, ...] = ()
    unit: AccelerationUnit | None = None
    scale: Number = 1.0
    delay: NotNegative = 0.0
    integrate: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        needed, optional = SERIES_KEYS[self.type]
        self._require(f"a {self.type} series", f"type {needed}", f"{optional} unit scale delay")
        if self.type == "table" and not self.points:
            raise ValueError("points needs at least one [time, value]")
        if self.type == "record":
            if bool(self.points) == bool(self.values) or bool(self.values) != bool(self.dt):
                raise ValueError("a record needs a file, or values and dt")
            if self.unit is None:
                raise ValueError("a record needs a unit: g, m/s2, cm/s2 or in/s2")
        for a, b in pairwise(self.points):
            if b[0] <= a[0]:
                raise ValueError(f"the times in points must rise, but {b[0]:g} follows {a[0]:g}")
        return self

    @property
    def last_time(self) -> float:
        """At which a record or a sweep ends, and zero for any other series."""
        if self.type == "swept-sine":
            return self.delay + (self.duration or 0.0)
        if self.type != "record":
            return 0.0
        return self.delay + (self.points[-1][0] if self.points else (len(self.values) - 1) * (self.dt or 0.0))


class Velocity(Item):
    """With which a node, or a member with its nodes, starts a stage. Components are in global axes."""

    node: Name | None = None
    member: Name | None = None
    vx: Number = 0.0
    vy: Number = 0.0
    vz: Number = 0.0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if (self.node is None) == (self.member is None):
            raise ValueError("a velocity needs either a node or a member")
        return self

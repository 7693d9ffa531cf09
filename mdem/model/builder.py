"""A typed way to write a model in Python. The keys are those of the model file."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Self, TypedDict, Unpack

from mdem.errors import ModelError
from mdem.model.analysis import Element
from mdem.model.drawings import Stiffeners
from mdem.model.joints import Cyclic, Law
from mdem.model.materials import Grade
from mdem.model.model import Model
from mdem.model.parts import Kind, Restraint, Shape
from mdem.model.units import AccelerationUnit, UnitName

Name = str | int
Connection = str | float | Mapping[str, str | float]
Region = Sequence[Name | Sequence[float]]


class MaterialKeys(TypedDict, total=False):
    grade: Grade
    E: float
    nu: float
    G: float
    density: float
    fc: float
    ft: float
    fy: float
    hardening: float
    residual_stress: float
    fracture_strain: float
    tensile_fracture_strain: float
    voce: Mapping[str, float]
    backstresses: Sequence[Sequence[float]]
    fatigue: Mapping[str, float]
    gauge_length: float
    local_buckling: bool
    law: str
    parameters: Mapping[str, float]


class SectionKeys(TypedDict, total=False):
    shape: Shape
    A: float
    Iz: float
    Iy: float
    J: float
    Asy: float
    Asz: float
    depth: float
    width: float
    tw: float
    tf: float
    r: float
    t: float
    diameter: float


class JointKeys(TypedDict, total=False):
    Rki: float
    fixity: float
    Rkp: float
    My: float
    M0: float
    Mu: float
    n: float
    parameters: Mapping[str, float]
    C: float | Sequence[float]
    alpha: float
    Rkf: float
    D: Sequence[float]
    phi: Sequence[float]
    points: Sequence[Sequence[float]]
    Mc: float
    theta_p: float
    theta_pc: float
    theta_u: float
    residual: float
    Lambda: float | Sequence[float]
    exponent: float
    decay: float
    negative: Mapping[str, float]
    from_section: Literal["beam", "rbs", "column"]
    fy: float
    unbraced_length: float
    axial_ratio: float
    rows: Sequence[Mapping[str, Any]]
    bolts: Mapping[str, Any]
    plate: Mapping[str, float]
    welds: Mapping[str, float]
    stiffeners: Stiffeners
    backing: float
    top: Mapping[str, float]
    seat: Mapping[str, float]
    web: Mapping[str, float]
    gap: float
    flange_strain: float
    fc: float
    grout: float
    cyclic: Cyclic
    fracture_rotation: float


class MemberKeys(TypedDict, total=False):
    joints: Sequence[Connection]
    divisions: int
    y_axis: Sequence[float]
    added_mass: float
    offsets: Sequence[float]
    bow: float | Sequence[float]
    rbs: Mapping[str, Any]
    kind: Kind
    roll: float
    shift: float | Sequence[float]


class LinkKeys(TypedDict, total=False):
    ux: Restraint
    uy: Restraint
    uz: Restraint
    rx: Restraint
    ry: Restraint
    rz: Restraint
    shear: Restraint
    gap: float
    acts: Literal["both", "tension", "compression"]
    y_axis: Sequence[float]


class FloorKeys(TypedDict, total=False):
    level: float
    nodes: Sequence[Name]
    diaphragm: Literal["rigid", "none"] | Mapping[str, Any]
    mass: float
    spans: Literal["both", "x", "y"]
    width: float
    slab: Literal["composite"] | Mapping[str, Any]
    openings: Sequence[Region]


class PanelKeys(TypedDict, total=False):
    doubler: float
    fy: float
    hardening: float


class LoadKeys(TypedDict, total=False):
    node: Name
    member: Name
    floor: Name
    q: float
    region: Region
    gravity: Sequence[float]
    at: float
    span: Sequence[float]
    fx: float
    fy: float
    fz: float
    mx: float
    my: float
    mz: float
    wx: float
    wy: float
    wz: float
    ux: float
    uy: float
    uz: float
    rx: float
    ry: float
    rz: float


class SeriesKeys(TypedDict, total=False):
    omega: float
    omega_end: float
    duration: float
    delay: float
    integrate: bool
    phase: float
    rise: float
    points: Sequence[Sequence[float]]
    file: str
    column: int
    dt: float
    values: Sequence[float]
    unit: AccelerationUnit
    scale: float


class StageKeys(TypedDict, total=False):
    name: str
    loads: Sequence[Name] | Mapping[str, float]
    replace_loads: bool
    factor: float
    steps: int
    control: Mapping[str, Any]
    order: Literal[1, 2]
    iteration: Literal["newton", "secant"]
    descent: float
    series: Name | Mapping[str, Name]
    velocity: Sequence[Mapping[str, Any]]
    stop: Mapping[str, float]
    ground: Mapping[str, Name]
    remove: Sequence[Name]
    removal_time: float
    duration: float
    dt: float
    damping: Mapping[str, Any]
    output: Mapping[str, Sequence[Any]]
    output_interval: float
    snapshot_interval: float
    modes: int


class OptionKeys(TypedDict, total=False):
    shear_deformation: bool
    joint_rule: Literal["exact", "ye-xu"]
    modulus_factor: float
    element: Element
    mass_scaling_dt: float
    mass_from_loads: Sequence[Name] | Mapping[str, float]


class ImpactKeys(TypedDict, total=False):
    floor: float
    members: bool
    friction: float
    restitution: float


class ModelBuilder:
    """Builds a model item by item. Each method returns the builder, and `build` checks the whole.

    Keywords are the keys of the model file. All numbers are in the model's `units`, with time in seconds, angles
    in radians, and mass in force times s² over length.
    """

    def __init__(self, *, dimensions: Literal[2, 3], units: UnitName, title: str = "") -> None:
        self._data: dict[str, Any] = {"title": title, "dimensions": dimensions, "units": units}

    def _add(self, table: str, name: Name, value: object) -> Self:
        items = self._data.setdefault(table, {})
        if str(name) in items:
            raise ModelError(f"{table}.{name}: this is defined twice. Rename one.")
        items[str(name)] = value
        return self

    def material(self, name: Name, **keys: Unpack[MaterialKeys]) -> Self:
        """Add a material: `E` and `fy` are stresses, and `density` is mass per volume. Or give a `grade`."""
        return self._add("materials", name, keys)

    def section(self, name: Name, **keys: Unpack[SectionKeys]) -> Self:
        """Add a cross-section, by its `shape` and lengths, or by `A`, `Iz`, `Iy` and `J`."""
        return self._add("sections", name, keys)

    def joint(self, name: Name, *, law: Law | str, **keys: Unpack[JointKeys]) -> Self:
        """Add a joint's moment-rotation law, with `Rki` in moment per radian, or a joint from its drawing."""
        return self._add("joints", name, {"law": law, **keys})

    def node(self, name: Name, *coordinates: float) -> Self:
        """Add a node at x and y, and in space z, in the unit of length."""
        return self._add("nodes", name, coordinates)

    def member(
        self, name: Name, nodes: Sequence[Name], *, section: Name, material: Name, **keys: Unpack[MemberKeys]
    ) -> Self:
        """Add a beam, column or brace between two nodes. `joints` has one entry for each end."""
        return self._add("members", name, {"nodes": nodes, "section": section, "material": material, **keys})

    def panel(self, node: Name, **keys: Unpack[PanelKeys]) -> Self:
        """Give the column's web at a node a panel zone. `doubler` is a thickness."""
        return self._add("panels", node, keys)

    def floor(self, name: Name, **keys: Unpack[FloorKeys]) -> Self:
        """Add a floor at a `level`, with a `diaphragm` or a `slab`, and a `mass` per area."""
        return self._add("floors", name, keys)

    def wall(self, name: Name, nodes: Sequence[Name], *, t: float, material: Name, mesh: float | None = None) -> Self:
        """Add an elastic wall of thickness `t` between the nodes at its corners."""
        return self._add("walls", name, {"nodes": nodes, "t": t, "material": material, "mesh": mesh})

    def tie(self, name: Name, nodes: Sequence[Name], freedoms: Sequence[str]) -> Self:
        """Make nodes move alike in some freedoms, such as ["ux"], in global axes."""
        return self._add("ties", name, {"nodes": nodes, "freedoms": freedoms})

    def link(self, name: Name, nodes: Sequence[Name], **keys: Unpack[LinkKeys]) -> Self:
        """A damper, gap, brace or bearing. Each freedom takes a joint's name, a stiffness or "rigid"."""
        return self._add("links", name, {"nodes": nodes, **keys})

    def support(self, node: Name, restraint: Connection = "fixed") -> Self:
        """Support a node: "fixed", "pinned", or a dict by freedom, in which a number is a stiffness."""
        return self._add("supports", node, restraint)

    def mass(self, node: Name, mass: float | Mapping[str, float]) -> Self:
        """Add a point mass in every translation, or a dict of masses and rotary inertias by freedom."""
        return self._add("masses", node, mass)

    def load(self, case: Name, **keys: Unpack[LoadKeys]) -> Self:
        """Add a load to a load case: forces and moments, `wy` per length, `q` per area, or `gravity`."""
        self._data.setdefault("loads", {}).setdefault(str(case), []).append(keys)
        return self

    def series(
        self, name: Name, *, type: Literal["sine", "swept-sine", "ramp", "table", "record"], **keys: Unpack[SeriesKeys]
    ) -> Self:
        """Add a time series. Times are in seconds, and `omega` in rad/s."""
        return self._add("series", name, {"type": type, **keys})

    def stage(self, type: Literal["static", "dynamic", "modal", "buckling"], **keys: Unpack[StageKeys]) -> Self:
        """Add an analysis stage. It starts where the last one ended."""
        self._data.setdefault("stages", []).append({"type": type, **keys})
        return self

    def imperfection(self, size: float, *, mode: int = 1, loads: Sequence[Name] | Mapping[str, float] = ()) -> Self:
        """Add an initial shape whose largest movement is the length `size`.

        It is a buckling mode under `loads`, or without them a vibration mode.
        """
        self._data.setdefault("imperfections", []).append({"size": size, "mode": mode, "loads": loads})
        return self

    def options(self, **keys: Unpack[OptionKeys]) -> Self:
        """Set choices of theory, such as `shear_deformation`."""
        self._data.setdefault("options", {}).update(keys)
        return self

    def impact(self, **keys: Unpack[ImpactKeys]) -> Self:
        """Let pieces hit a level `floor` at that height, and each other if `members` is true."""
        self._data.setdefault("impact", {}).update(keys)
        return self

    def build(self) -> Model:
        """Check the model and return it. Raises `ModelError`."""
        return Model.from_dict(self._data)

"""What one stage found."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import cached_property
from numbers import Real
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from mdem.errors import ModelError, check_number, suggestion
from mdem.mechanics.procedures.peaks import larger, peak_of
from mdem.mechanics.procedures.solver import ENERGY_TERMS, FRACTURE_CAUSES
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.loads import Loads, series_loads, stage_loads
from mdem.model.fields import FORCES, FREEDOMS, PLANE_FREEDOMS, as_name
from mdem.model.limits import LARGEST_NUMBER, OUTPUT_BYTES
from mdem.model.references import Index
from mdem.results.along_members import MemberForces, piece_forces, stations_of
from mdem.results.datasets import PEAK
from mdem.results.derived import DERIVED, Derived
from mdem.results.fibres import FibreHistory, check_fibre, elastic_fibre, yielding_fibre
from mdem.results.residuals import resting_value
from mdem.results.slabs import SlabResults, collapsed_area, sheet_names
from mdem_kernels.arrays import Floats

if TYPE_CHECKING:
    from mdem.results.reader import Results

CACHED_BYTES = 20_000_000
# What reading a damaged or closed file can raise.
DAMAGE = OSError, KeyError, ValueError, TypeError, IndexError, RuntimeError, OverflowError, MemoryError


@contextmanager
def reading(path: Path | None) -> Iterator[None]:
    """Turn whatever a damaged or closed file makes HDF5 raise into one clear error."""
    try:
        yield
    except ModelError:
        raise
    except DAMAGE as error:
        problem = str(error).splitlines()[0][:100] if str(error) else type(error).__name__
        raise ModelError(
            f"{path or 'Results'}: this is not a results file, or it is damaged or closed ({problem})."
        ) from None


class Fracture(NamedTuple):
    """A failure: its `time` (s), `member`, `position` as a length from end i, and `cause`."""

    time: float
    member: str
    position: float  # from the member's first node
    cause: str


class Peak(NamedTuple):
    """The `value` of largest size, with its sign, and its `time` (s)."""

    value: float  # of the largest size, with its sign
    time: float


class _Shapes(NamedTuple):
    time: Floats
    points: Floats  # (points, dimensions), at rest
    first_point: np.ndarray
    displacement: Any  # (times, points, dimensions); read from the file as it is indexed
    strain: Any  # (times, points - members), between neighbouring points; NaN once cut in two, -1 once removed


class Snapshots(_Shapes):
    """The shape of the whole structure at some times.

    Attributes:
        time: In seconds.
        points: (points, dimensions), at rest. Member m has those from `first_point[m]` up to `first_point[m +
            1]`.
        first_point: For each member, and one more.
        displacement: (times, points, dimensions), in the unit of length.
        strain: (times, pieces), at the extreme fibre. It is NaN once a piece is cut in two, and -1 once removed.
        rotation: (times, points, 1 or 3): rotation vectors in radians. None in results from before 0.3.
    """

    rotation: Any = None  # (times, points, 1 or 3): rotation vectors from rest, in global axes
    far_end: Any = None  # (times, pieces, freedoms): the movement of each piece's second end, if members can part

    def piece_ends(self, index: int) -> Floats:
        """(pieces, 2, freedoms): the displacement and rotation of both ends of each piece, in one snapshot."""
        moved = self.displacement[index]
        turned = np.zeros((len(moved), 2 * moved.shape[1] - 3)) if self.rotation is None else self.rotation[index]
        ends: Floats = np.hstack([moved, turned]).astype(float)[self.pieces]
        if self.far_end is not None:
            ends[:, 1] = self.far_end[index]
        return ends

    @property
    def pieces(self) -> np.ndarray:
        """(points - members, 2): the points at the ends of each piece."""
        starts = np.delete(np.arange(self.first_point[-1]), self.first_point[1:] - 1)
        return np.column_stack([starts, starts + 1])


class StageResults:
    """What one stage found. Every history is a NumPy array whose row 0 is the stage's start.

    Values are in the model's units, with time in seconds and angles in radians. A `dof` is one of "ux", "uy",
    "uz", "rx", "ry" and "rz". A `component` is one of "fx", "fy", "fz", "mx", "my" and "mz". An `end` is "i" or
    "j".

    Attributes:
        type: "static", "dynamic", "modal" or "buckling".
    """

    def __init__(self, results: "Results", index: int) -> None:
        self._results, self._index = results, index
        stored = results._contents.stages[index]
        self.type: str = stored.type
        self._facts: dict[str, Any] = stored.facts
        self._group: Mapping[str, Any] = stored.datasets
        self._cache: dict[str, Any] = {}

    def _read(self, name: str, *where: Any, empty: tuple[int, ...] = (0,)) -> Any:
        """A dataset, or the history at `where` in each of its rows."""
        with reading(self._results.path):
            if name not in self._cache:
                if not self._group:
                    raise OSError("closed")
                if name not in self._group:
                    return np.zeros(0 if where else empty)
                dataset = self._group[name]
                if dataset.nbytes > OUTPUT_BYTES:
                    raise OSError(f"{name} is impossibly large")
                self._cache[name] = dataset[()] if dataset.nbytes < CACHED_BYTES else dataset
            return np.array(self._cache[name][(slice(None), *where)])

    def _row(self, name: str, row: int) -> Floats:
        with reading(self._results.path):
            return np.array(self._group[name][row])

    def _peaks(self, name: str) -> Floats:
        """Values and times, for each item of a dataset. Files of mdem 0.1 have only the rows to tell."""
        if PEAK + name not in self._cache:
            found = self._read(PEAK + name)
            for first, block in () if len(found) else self._blocks(name):
                peak = peak_of(self.time[first:], block)
                found = larger(found, peak) if len(found) else peak
            self._cache[PEAK + name] = found
        return self._cache[PEAK + name]  # type: ignore[no-any-return]

    def _blocks(self, name: str) -> Iterator[tuple[int, Floats]]:
        """A dataset in runs of rows, each with its first row, so that a large one is never in memory whole."""
        with reading(self._results.path):
            dataset = self._group.get(name, np.zeros(0))
            if dataset.nbytes > OUTPUT_BYTES:
                raise OSError(f"{name} is impossibly large")
            rows = max(CACHED_BYTES * len(dataset) // max(dataset.nbytes, 1), 1)
            for first in range(0, len(dataset) * bool(dataset.size), rows):
                yield first, dataset[first : first + rows]

    @property
    def _freedoms(self) -> Sequence[int]:
        return range(6) if self._results.model.dimensions == 3 else PLANE_FREEDOMS

    def _component(self, name: str, names: Sequence[str]) -> int:
        known = [names[each] for each in self._freedoms]
        if str(name).casefold() not in known:
            raise ModelError(f"There is no component {name!r} here. {suggestion(str(name), known)}")
        return known.index(name.casefold())

    def _names(self, listing: str) -> dict[str, int]:
        """The recorded nodes, supports or members, each with its column."""
        key = f"names of {listing}"
        if key not in self._cache:
            names = list(self._results.model.members if listing == "members" else self._results.model.nodes)
            with reading(self._results.path):
                self._cache[key] = {names[index]: column for column, index in enumerate(self._read(listing))}
        return self._cache[key]  # type: ignore[no-any-return]

    def _column(self, listing: str, name: str | int) -> int:
        model, kind = self._results.model, "member" if listing == "members" else "node"
        found = _found(name, model.members if kind == "member" else model.nodes, kind)
        if listing == "supports" and found not in model.supports:
            raise ModelError(f"Node {found!r} has no support, so it has no reaction.")
        if found not in self._names(listing):
            raise ModelError(f"The {kind} {found!r} was not recorded. Add it to the stage's output.")
        return self._names(listing)[found]

    def _need(self, what: str, *types: str) -> None:
        if self.type not in types:
            raise ModelError(f"A {self.type} stage has no {what}. Look in a {' or '.join(types)} stage.")

    def _history(self, name: str, *where: int) -> Floats:
        self._need("histories", "static", "dynamic")
        if self.type == "static" and name in ("velocity", "acceleration"):
            return np.zeros(len(self.time))
        return self._read(name, *where)  # type: ignore[no-any-return]

    @property
    def facts(self) -> dict[str, Any]:
        """What the stage took: `seconds`, and in dynamics `steps`, `time_step` (s) and `elements`.

        If its `stop` ended it, `stopped_by` names the result.
        """
        return dict(self._facts)

    @property
    def time(self) -> Floats:
        """Seconds from the stage's start. In a static stage it is the progress, from 0 to 1."""
        return self._history("time")

    @property
    def load_factor(self) -> Floats:
        """The factor on this stage's own loads. With a series for each load case, it is the first of those."""
        return self._history("load_factor")

    def displacement(self, node: str | int, dof: str) -> Floats:
        """A length or radians, from the unloaded shape, in global axes, relative to the ground."""
        return self._history("displacement", self._column("nodes", node), self._component(dof, FREEDOMS))

    def velocity(self, node: str | int, dof: str) -> Floats:
        """Length or radians per second, in global axes, relative to the ground."""
        return self._history("velocity", self._column("nodes", node), self._component(dof, FREEDOMS))

    def acceleration(self, node: str | int, dof: str, *, absolute: bool = False) -> Floats:
        """Length or radians per s². It is relative to the ground, unless `absolute`."""
        component = self._component(dof, FREEDOMS)
        relative = self._history("acceleration", self._column("nodes", node), component)
        ground = self._read("ground", component) if absolute and component < self._results.model.dimensions else ()
        return relative + ground if len(ground) else relative

    def reaction(self, node: str | int, component: str) -> Floats:
        """The force or moment that a support puts on the structure, in global axes."""
        return self._history("reaction", self._column("supports", node), self._component(component, FORCES))

    def end_force(self, member: str | int, end: str, component: str) -> Floats:
        """The force or moment on a member's end, in the axes of that end's section.

        It includes stiffness damping, and is zero once the end has parted.
        """
        return self._history(
            "end_force", self._column("members", member), _side(end), self._component(component, FORCES)
        )

    def peak(self, name: str) -> Peak:
        """The peak of a result such as "B.ux", in its own units, over every step and not only the rows."""
        from mdem.results.quantities import peak

        return peak(self, name)

    def _joint(self, member: str | int, end: str, dof: str) -> int | None:
        freedom = self._freedoms[self._component(dof, FREEDOMS)]
        key = [self._read("members")[self._column("members", member)], _side(end), freedom]
        found = np.flatnonzero((self._read("joints") == key).all(axis=1))
        return int(found[0]) if len(found) else None

    def joint_rotation(self, member: str | int, end: str, dof: str = "rz") -> Floats:
        """Radians by which a member's end has turned against its node. It is zero at a rigid end."""
        joint = self._joint(member, end, dof)
        return np.zeros(len(self.time)) if joint is None else self._history("joint", joint, 0)

    def joint_moment(self, member: str | int, end: str, dof: str = "rz") -> Floats:
        """The moment in a joint. It has the sign of the rotation that causes it."""
        joint = self._joint(member, end, dof)
        if joint is None:
            return -self.end_force(member, end, FORCES[FREEDOMS.index(dof.casefold())])
        return self._history("joint", joint, 1)

    def _link(self, name: str | int) -> int:
        links = self._results.model.links
        return list(links).index(_found(name, links, "link"))

    def link_force(self, link: str | int, component: str = "fx") -> Floats:
        """The force or moment in a link, in its own axes. Tension is positive."""
        return self._history("link", self._link(link), self._component(component, FORCES), 1)

    def link_deformation(self, link: str | int, dof: str = "ux") -> Floats:
        """The length or radians by which a link's second node has moved against its first, in its own axes."""
        return self._history("link", self._link(link), self._component(dof, FREEDOMS), 0)

    @cached_property
    def _loads(self) -> tuple[Loads, list[Loads]]:
        """Those of earlier stages, and this one's for each series at a factor of 1."""
        frame, factors = self._results._frame, [each._final_factor for each in self._results.stages[: self._index]]
        held, active = stage_loads(frame, self._index, factors)
        return held, series_loads(frame, self._index) or [active]

    @property
    def _final_factor(self) -> float:
        if self.type not in ("static", "dynamic"):
            return 0.0
        return float((self.time if self._factors.shape[1] > 1 else self.load_factor)[-1])

    @cached_property
    def _factors(self) -> Floats:
        """(rows, series)"""
        model = self._results._frame.model
        excitation = Excitation(model, model.stages[self._index])
        return excitation.factors(self.time) if excitation.is_mixed else self.load_factor[:, None]

    def _member_forces(self, column: int) -> MemberForces:
        """In all rows. Files of releases before 0.3 have no stations."""
        frame, member = self._results._frame, int(self._read("members")[column])
        ends, stations = self._history("end_force", column), self._read("stations", empty=(0, 3))
        own = stations_of(stations, member)
        inner = self._read("station_force", own) if own.stop > own.start else np.zeros(0)
        found = piece_forces(frame, member, ends.reshape(-1, 2, len(frame.freedoms)), stations[own], inner)
        return MemberForces(frame, member, *found, *self._loads, self._factors)

    def _forces_in_row(self, row: int) -> dict[int, MemberForces]:
        """Of every recorded member."""
        frame, stations, found = self._results._frame, self._read("stations", empty=(0, 3)), {}
        inner = self._row("station_force", row) if len(stations) else np.zeros(0)
        factor = self._factors[[row]]
        for member, ends in zip(self._read("members").tolist(), self._row("end_force", row), strict=True):
            own = stations_of(stations, member)
            pieces = piece_forces(frame, member, ends[None], stations[own], inner[own])
            found[member] = MemberForces(frame, member, *pieces, *self._loads, factor)
        return found

    def _forces_at(self, member: str | int, at: float) -> Floats:
        along = self._member_forces(self._column("members", member))
        return along.at(np.array([_part(at) * along.frame.span[along.member]]))[:, 0]

    def member_force(self, member: str | int, at: float, component: str) -> Floats:
        """The force or moment at the part `at` of the clear length, from 0 to 1.

        It has the signs of end j, so tension is positive, and includes inertia and impact.
        """
        return self._forces_at(member, at)[:, self._freedoms[self._component(component, FORCES)]]

    def _fibre(self, member: str | int, at: float, y: float, z: float) -> FibreHistory:
        frame = self._results._frame
        name = _found(member, frame.model.members, "member")
        index = frame.member_index[name]
        check_fibre(frame, index, y, z)
        if not frame.yields[index]:
            return elastic_fibre(frame, index, self._forces_at(member, at), y, z)
        found = np.flatnonzero(
            np.isclose(self._read("sections", empty=(0, 3))[:, :2], [index, _part(at)], rtol=0).all(axis=1)
        )
        if not len(found):
            raise ModelError(
                f"The fibres of {name!r} at {at:g} were not recorded. "
                f'Add {{ member = "{name}", at = {at:g} }} to the stage\'s output.sections.'
            )
        return yielding_fibre(frame, index, self._history("section", int(found[0])), y, z)

    def fibre_strain(self, member: str | int, at: float, y: float, z: float = 0.0) -> Floats:
        """The strain at the lengths y and z from the centroid, in the member's axes.

        Steel that can yield needs the stage's `output.sections`, and gives that of the nearest section.
        """
        return self._fibre(member, at, y, z).strain

    def fibre_stress(self, member: str | int, at: float, y: float, z: float = 0.0) -> Floats:
        """The stress, as for `fibre_strain`. In steel that can yield it is that of the nearest fibre."""
        return self._fibre(member, at, y, z).stress

    @cached_property
    def _deriver(self) -> Derived:
        return Derived(self._results._frame, self._index, by_height=self._results.version.startswith(("0.1.", "0.2.")))

    def _derived(self, name: str, *where: int | slice) -> Floats:
        self._need(name.replace("_", " "), *("static",) * (name != "floor_acceleration"), "dynamic")
        if name not in self._cache:
            if not (name in ("base_shear", "plastic_rotation") or len(self.levels)):
                raise ModelError("This model has no columns, so it has no storeys.")
            with reading(self._results.path):
                stored = {each: self._group[each] for each in DERIVED[name] if each in self._group}
                step = max(CACHED_BYTES * len(self.time) // max(sum(each.nbytes for each in stored.values()), 1), 1)
                blocks = (
                    {key: each[first : first + step] for key, each in stored.items()}
                    for first in range(0, len(self.time), step)
                )
                found = list(map(getattr(self._deriver, name), blocks))
            if not found:
                raise ModelError("This stage stopped before its first row.")
            self._cache[name] = np.concatenate(found)
        values: Floats = self._cache[name][(slice(None), *where)].copy()
        if np.isnan(values).any():
            mend = (
                "Run the model again with the default element, or define its own laws first"
                if name == "plastic_rotation"
                else "Widen the stage's output"
            )
            raise ModelError(f"What {name} needs was not recorded. {mend}.")
        return values

    def _axis(self, axis: str, *, upright: bool = False) -> int:
        known = "xyz"[: self._results.model.dimensions - (not upright)]
        if str(axis).casefold() not in tuple(known):
            raise ModelError(
                f"There is no {'horizontal ' * (not upright)}direction {axis!r} here. Use {' or '.join(known)}."
            )
        return known.index(axis.casefold())

    @property
    def levels(self) -> Floats:
        """The height of each storey's top, the lowest first. Storeys are found from the columns."""
        return self._deriver.levels.copy()

    def residual_drift(self, axis: str) -> Floats:
        """Of each storey, the lowest first: the drift ratio about which it sways at the stage's end.

        That is the middle of its last whole swing, or its last value if it does not swing.
        """
        drifts = self._derived("storey_drift", slice(None), self._axis(axis))
        return np.array([resting_value(each) if self.type == "dynamic" else each[-1] for each in drifts.T])

    def base_shear(self, axis: str) -> Floats:
        """The force that the structure puts on all its supports, along "x" or "y"."""
        return self._derived("base_shear", self._axis(axis))

    def storey_drift(self, axis: str) -> Floats:
        """(rows, storeys): sway over height, of the column in each storey that leans most."""
        return self._derived("storey_drift", slice(None), self._axis(axis))

    def storey_shear(self, axis: str) -> Floats:
        """(rows, storeys): the horizontal force in all the members at the foot of each storey."""
        return self._derived("storey_shear", slice(None), self._axis(axis))

    def floor_acceleration(self, axis: str) -> Floats:
        """(rows, storeys): the absolute acceleration of each floor's centre of mass, in length per s²."""
        return self._derived("floor_acceleration", slice(None), self._axis(axis))

    def _hinge(self, member: str | int, end: str, dof: str) -> tuple[int, int, int]:
        freedom = self._freedoms[self._component(dof, FREEDOMS)]
        if freedom < 4:
            raise ModelError(f'A plastic rotation is about "rz", or in space "ry", and not {dof!r}.')
        return self._column("members", member), _side(end), freedom - 6

    def plastic_rotation(self, member: str | int, end: str, dof: str = "rz") -> Floats:
        """Radians: that of the end's joint, plus that of the steel within a third of the beam or column.

        At a node within a beam or column, it is that of the steel within a third of the member.
        """
        return self._derived("plastic_rotation", *self._hinge(member, end, dof))

    def mass_participation(self, axis: str) -> Floats:
        """For each mode, its effective mass as a part of all the mass that can move along the axis."""
        self._need("mass participation", "modal")
        found: Floats = self._read("mass_participation", self._axis(axis, upright=True))
        if len(found) < len(self.periods):
            raise ModelError("These results hold no mass participation. Run the model again.")
        return found

    @property
    def energy(self) -> dict[str, Floats]:
        """The energy balance by term, in force times length.

        The terms are external, kinetic, strain, damping, joint, plastic, fracture, impact and imbalance. Kinetic
        and strain energy are totals, and the others count from the stage's start.
        """
        self._need("energy ledger", "dynamic")
        with reading(self._results.path):
            return dict(zip(ENERGY_TERMS, self._read("energy", empty=(0, len(ENERGY_TERMS))).T, strict=True))

    @cached_property
    def fractures(self) -> tuple[Fracture, ...]:
        """Every failure in this stage, in the order of time."""
        names = list(self._results.model.members)
        with reading(self._results.path):
            return tuple(
                Fracture(time, names[int(member)], position, FRACTURE_CAUSES[int(cause)])
                for time, member, position, cause in self._read("fractures").tolist()
            )

    @property
    def snapshots(self) -> Snapshots:
        """The places of all particles, at the stage's snapshot times."""
        self._need("snapshots", "static", "dynamic")
        with reading(self._results.path):
            root, group = self._results._contents.datasets, self._group
            moved, strain = (group.get(name, np.zeros((0, 0))) for name in ("snapshot_displacement", "snapshot_strain"))
            found = Snapshots(self._read("snapshot_time"), root["points"][()], root["first_point"][()], moved, strain)
            found.rotation, found.far_end = group.get("snapshot_rotation"), group.get("snapshot_far_end")
            return found

    def slab(self, name: str | int) -> SlabResults:
        """The results of a floor's slab, or of a wall."""
        names = sheet_names(self._results.model)
        with reading(self._results.path):
            return SlabResults(self, names.index(_found(name, names, "slab or wall")))

    def collapsed_area(self, floor: str | int, drop: float | None = None) -> Floats:
        """At each snapshot, the area of a floor that has fallen by the length `drop`.

        By default that is half the storey beneath it.
        """
        if drop is not None:
            check_number("drop", drop, 0, LARGEST_NUMBER)
        return collapsed_area(self, _found(floor, self._results.model.floors, "floor"), drop)

    @property
    def periods(self) -> Floats:
        """Natural periods in seconds, the longest first. A rigid-body mode has an infinite period."""
        self._need("periods", "modal")
        return self._read("periods")  # type: ignore[no-any-return]

    @property
    def buckling_factors(self) -> Floats:
        """On this stage's loads, with earlier loads held. The lowest comes first."""
        self._need("buckling factors", "buckling")
        return self._read("buckling_factors")  # type: ignore[no-any-return]

    def mode_shape(self, node: str | int, dof: str) -> Floats:
        """One value for each mode. Each mode is scaled so that its largest translation is 1."""
        self._need("mode shapes", "modal", "buckling")
        return self._read("mode_nodes", self._column("nodes", node), self._component(dof, FREEDOMS))  # type: ignore[no-any-return]

    def to_pandas(self, table: str = "displacement") -> Any:
        """One of the tables of `mdem export`, such as displacement, end_force or storey_drift."""
        from mdem.results.tables import to_pandas

        return to_pandas(self, table)

    def __repr__(self) -> str:
        return f"<StageResults {self._index}: {self.type}>"


def _found(name: str | int, names: Collection[str], kind: str) -> str:
    try:
        return Index(names, kind).find(as_name(name), "results")
    except ValueError as error:
        raise ModelError(str(error)) from None


def _part(at: float) -> float:
    if not (isinstance(at, Real) and 0 <= float(at) <= 1):
        raise ModelError(f"A place along a member runs from 0 to 1, so it cannot be {at!r}.")
    return float(at)


def _side(end: str) -> int:
    if str(end).casefold() not in ("i", "j"):
        raise ModelError(f'A member has the ends "i" and "j", not {end!r}.')
    return "ij".index(end.casefold())

"""What a solver gives to whoever runs it."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Protocol

import numpy as np

from mdem.errors import AnalysisError
from mdem.mechanics.procedures.schedule import Schedule
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame, sum_of_products
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.compiling.digests import digest_of
from mdem_kernels.layout.inventory import layout_digest
from mdem_kernels.layout.record import LEDGER_TERMS

ENERGY_TERMS = (
    "external",
    "kinetic",
    "strain",
    "damping",
    "joint",
    "plastic",
    "fracture",
    "impact",
    "imbalance",
)
IMBALANCE_WARNING = 0.01  # of the peak energy
# In the order of `layout.contact`. Its PARTING_CAUSES part a member, and the others only weaken it.
FRACTURE_CAUSES = (
    *("bending strain", "tensile strain", "joint rotation", "fatigue", "last row"),
    *("first fibre, by strain", "first fibre, by fatigue", "joint row", "hinge", "deck", "slab", "studs"),
    "joint shear",
)

Saved = dict[str, Any]  # arrays by name
Peaks = dict[str, Floats]  # see `peaks`


class Outline(NamedTuple):
    """Points along every member at rest, its two ends included. Snapshots give their displacements."""

    points: Floats  # (points, 3)
    first_point: Ints  # (members + 1,)


class Snapshot(NamedTuple):
    time: float
    movement: Floats  # (points, 6): the displacement, and the rotation vector from rest
    strain: Floats  # at the extreme fibre, for each piece between two points; NaN once cut in two, -1 once removed
    far_ends: Floats | None = None  # (pieces, 6), where a piece may have parted from the point at its end
    slab_movement: Floats | None = None  # (points of the sheets, 6)
    slab_cells: Floats | None = None  # (cells, 7): see `slabs.readings.cell_values`


class Rows(NamedTuple):
    """Output rows for the items of a Selection."""

    time: Floats
    load_factor: Floats
    nodes: Floats  # (rows, nodes, 4, 6): displacement, velocity, acceleration, reaction
    ends: Floats  # (rows, members, 2, 12): six forces, then plastic rotations about y and z in the three `HingeZones`
    springs: Floats  # (rows, springs, 2): rotation and moment. The six freedoms of each link follow the joints.
    stations: Floats  # (rows, stations, 2, 6): the forces on the pieces before and after each. See `stations`.
    sections: Floats  # (rows, sections, values): three deformations, the fibres' plastic strains, and their conditions
    energy: Floats | None = None  # (rows, 8), the terms before the imbalance

    def chosen(self, rows: slice | Flags) -> "Rows":
        return Rows(*(part if part is None else part[rows] for part in self))  # type: ignore[arg-type]


@dataclass
class Block:
    """What has happened since the last block."""

    progress: float
    rows: Rows | None = None
    peaks: Peaks = field(default_factory=dict)  # between the rows
    between: Rows | None = None  # rows that are not kept, for the peaks of what follows from them
    listings: dict[str, Floats] = field(default_factory=dict)  # where the stations and sections of the rows lie
    snapshots: list[Snapshot] = field(default_factory=list)
    fractures: Floats = field(default_factory=lambda: np.zeros((0, 4)))  # time, member, position, cause
    facts: dict[str, Any] = field(default_factory=dict)  # such as the time step, and the steps taken
    warnings: list[str] = field(default_factory=list)
    resumable: bool = False  # whether the solver's `save` would now capture the stage exactly
    failure: AnalysisError | None = None  # to be raised once the block is stored


class Modes(NamedTuple):
    name: str  # "periods" or "buckling_factors"
    values: Floats
    nodes: Floats  # (modes, nodes, 6)
    points: Floats  # (modes, points, 3)
    outline: Outline
    warnings: list[str]
    participation: Floats | None = None  # (modes, 3): parts of the mass
    slab_points: Floats | None = None  # (modes, points of the sheets, 3)


class Course(NamedTuple):
    """How to run a stage, where that is not as the model says."""

    until: float | None = None  # the time of the row at which a dynamic stage ends
    is_over: Callable[[], bool] = bool  # asked after each block of a static stage
    # A stretch of another excitation. The stage then stays open for the next.
    stretch: tuple[Excitation, Schedule] | None = None
    goes_on: bool = False  # from such a stretch

    def blocks(self, of_statics: Iterator[Block]) -> Iterator[Block]:
        for block in of_statics:
            yield block
            if self.is_over():
                return

    def schedule(self, planned: Schedule) -> Schedule:
        if self.stretch:
            return self.stretch[1]
        return planned if self.until is None else planned.until(self.until)


AS_WRITTEN = Course()


class Solver(Protocol):
    frame: Frame
    backend: str
    outline: Outline
    notes: list[str]
    warnings: list[str]

    def run_stage(self, index: int, course: Course = AS_WRITTEN) -> Iterator[Block]:
        """Run a static or dynamic stage, or go on with it after `restore`."""

    def skip_stage(self, index: int) -> None:
        """Pass over a stage that leaves the state as it was."""

    def save(self) -> Saved: ...

    def can_restore(self, saved: Saved) -> bool: ...

    def restore(self, saved: Saved) -> None: ...

    def close(self) -> None: ...


def copied(saved: Saved) -> Saved:
    """What `save` gives may share the solver's memory."""
    return {name: np.array(each) for name, each in saved.items()}


def state_digest(frame: Frame, *choices: object) -> Ints:
    """What a checkpoint rests on, as numbers: the tables' layout, the user's laws, and a solver's mesh and steps."""
    return np.array(list(digest_of([layout_digest(), frame.laws.digest, repr(choices)]).encode()))


def imbalance(energy: Floats, start: Floats) -> Floats:
    """Work put in since the row `start`, less all that it has become."""
    change = energy - start
    return change[..., 0] - change[..., 1:].sum(axis=-1)  # type: ignore[no-any-return]


def energy_scale(energy: Floats) -> Floats:
    """The largest energy in play in each row."""
    return np.maximum(np.abs(energy[..., 0]), np.abs(energy[..., 1:LEDGER_TERMS]).sum(axis=-1))  # type: ignore[no-any-return]


def energy_floor(frame: Frame) -> float:
    """Energy below this is rounding."""
    return 1e-22 * sum_of_products(frame.axial, frame.length)

"""What the solution procedures need from a kind of element."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from mdem.errors import AnalysisError
from mdem.fe.mesh import Mesh
from mdem.mechanics.structure.link_tables import spring_tables
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.compiling.program import Program
from mdem_kernels.laws.interface import STATIC_STEP
from mdem_kernels.layout import shell


class Response(NamedTuple):
    """For each element, on the freedoms that `Elements.dofs` lists."""

    force: Floats  # internal force, less the element's own load
    stiffness: Floats
    load_rate: Floats  # how fast that force falls as the load factor rises


class Gathered(NamedTuple):
    """Some values of an array that the elements keep up to date."""

    values: Floats
    places: Ints  # (sections, values of each)


class Elements(ABC):
    """A trial state follows each call of `respond`. `commit` makes it the history."""

    # Attributes that hold the trial state, and those that only `commit` changes.
    TRIAL: tuple[str, ...] = ("springs", "links", "link_parts", "shells", "studs", "slab_damping")
    HISTORY: tuple[str, ...] = ()

    def __init__(self, mesh: Mesh, program: Program) -> None:
        self.program = program
        self.unloads = np.zeros(1, bool)
        self.law_step = np.array([STATIC_STEP])
        self.mesh, frame = mesh, mesh.frame
        self.dofs: Ints = (6 * mesh.nodes[:, :, None] + frame.freedoms).reshape(len(mesh.member), -1)
        self.extra_dofs = 0
        self.parted = -1  # an element that the last commit left in two pieces
        self.gain = 0.0  # of stiffness damping, on the resultants
        self.order = 0  # 1 or 2 for small rotations
        self.present = np.ones(len(mesh.member), bool)
        self.held_load, self.active_load = np.zeros((2, len(mesh.member), 3))
        springs = [*frame.end_springs, *frame.support_springs]
        tables = spring_tables(frame, springs, np.arange(len(springs)))
        self.springs, self.curves, self.links, self.link_parts, self.link_items, self.link_memories, axial_laws = tables
        self.axial_laws = axial_laws[mesh.member]
        slabs = frame.slabs
        self.shells = slabs.shells.table(slabs.cell_nodes) if slabs else np.zeros(1)
        self.studs = slabs.stud_table(slabs.stud_nodes) if slabs else np.zeros(1)
        self.slab_damping = np.zeros((5, shell.STRAINS * len(slabs.cell_nodes) + 3 * len(slabs.seats) if slabs else 0))
        # Where this is not NaN, a spring follows that slope from its committed state, and not its law.
        self.secants = np.full(len(frame.end_springs) + len(frame.support_springs), np.nan)

    @abstractmethod
    def respond(self, displacement: Floats, factor: float) -> Response | None:
        """None if some element has no state that fits the displacement."""

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def strains(self) -> Floats:
        """The extreme-fibre strain of each element."""

    def plastic_curvatures(self) -> tuple[Floats, Ints, Ints, Floats, Floats] | None:
        """An array that holds them. Then for each section, its place in that, its member, position and length."""
        return None

    def section_histories(self, chosen: Ints) -> tuple[Gathered, Gathered]:
        """The deformations and fibres of some of those sections."""
        nothing = Gathered(np.zeros(0), np.zeros((0, 0), np.int64))
        return nothing, nothing

    def count_failures(self) -> int:
        """Of fibres, rows and hinges."""
        return 0

    def has_buckled_further(self) -> bool:
        """Whether local buckling has cut off any stress that matters, since the last call."""
        return False

    def new_failures(self) -> Floats:
        """Time, member, position and cause."""
        return np.zeros((0, 4))

    def refuse_parting(self, when: str) -> None:
        if self.parted >= 0:
            name = self.mesh.frame.member_names[self.mesh.member[self.parted]]
            raise AnalysisError(f"{when} member {name!r} breaks in two. Only the particle solver can follow that.")

    def may_have_flowed(self) -> bool:
        """False only if no steel has yielded since the last commit."""
        return bool(self.mesh.frame.yields.any())

    def buckled_member(self) -> str | None:
        """One that has buckled within an element, which no freedom shows."""
        return None

    def limit_reached(self) -> str | None:
        """Why the last trial is outside the element's theory, if it is."""
        return None

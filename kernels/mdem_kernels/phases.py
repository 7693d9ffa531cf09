"""The phases of a time step, in the one order that both back ends follow."""

from collections.abc import Mapping
from enum import Enum, auto
from typing import TypeVar

from mdem_kernels.layout import Table, control

Work = TypeVar("Work")


class Phase(Enum):
    """Each waits for all before it."""

    MOVE_NODES = auto()
    READ_GAUGES = auto()  # the mean plastic strains by which fibres fail
    MOVE_PARTICLES = auto()  # those inside the strands
    MIX_LOADS = auto()  # that follow several series
    FOLLOW_PIECES = auto()  # of slabs, which can be hit
    TOUCH_PAIRS = auto()  # the force between each pair of bodies
    MEMBER_FORCES = auto()  # of beams and trusses, each tile by its family, with what hits them
    LINK_FORCES = auto()
    SHELL_FORCES = auto()
    SEAT_SLABS = auto()  # the studs' forces, and the tearing of shells, which needs the strains of all
    PRESS_PIECES = auto()
    ELIMINATE_LEAVES = auto()  # of ties. This needs all other forces on the tied nodes.
    SOLVE_TIES = auto()
    HOLD_LEAVES = auto()
    READ_RIGID_LINKS = auto()


# The others are taken in every model.
SWITCHES = {
    Phase.READ_GAUGES: control.GAUGES,
    Phase.MIX_LOADS: control.MIXES,
    Phase.TOUCH_PAIRS: control.IMPACT,
    Phase.LINK_FORCES: control.LINKS,
    Phase.SHELL_FORCES: control.SHELLS,
    Phase.SEAT_SLABS: control.SHELLS,
    Phase.FOLLOW_PIECES: control.SLAB_PIECES,
    Phase.PRESS_PIECES: control.SLAB_PIECES,
    Phase.ELIMINATE_LEAVES: control.TIES,
    Phase.SOLVE_TIES: control.TIES,
    Phase.HOLD_LEAVES: control.TIES,
    Phase.READ_RIGID_LINKS: control.RIGID_LINKS,
}


def phases_of(controls: Table) -> tuple[Phase, ...]:
    return tuple(phase for phase in Phase if phase not in SWITCHES or controls[SWITCHES[phase]])


def schedule(phases: tuple[Phase, ...], ways: Mapping[tuple[Phase, ...], Work]) -> list[Work]:
    """A back end's work for a step. It may have a way to take neighbouring phases at once, and the longest is used."""
    chosen = []
    while phases:
        fitting = [run for run in ways if phases[: len(run)] == run]
        if not fitting:
            raise NotImplementedError(f"This back end has no phase {phases[0].name}.")
        run = max(fitting, key=len)
        chosen.append(ways[run])
        phases = phases[len(run) :]
    return chosen

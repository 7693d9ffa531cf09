"""The kernels of a step.

An elastic step is the first two. Contacts that need more are handed over to the next three. Impact takes the other
threads of those launches, as neither waits for the other. Threads never share a sum, so results repeat exactly.
"""

from functools import cache
from typing import Any, NamedTuple

from numba import cuda

from mdem_kernels.cuda import work as at_work
from mdem_kernels.cuda.device import SIMULATED
from mdem_kernels.cuda.items import (
    add_impact,
    balance_or_follow,
    close_or_press,
    move_item,
    pull_truss,
    scale_strand_mass,
    strain_item,
    sweep_item,
    touch_item,
)
from mdem_kernels.cuda.work import Work, sweepers
from mdem_kernels.layout import State, control
from mdem_kernels.physics.clusters import eliminate_leaf, hold_cluster, hold_leaf
from mdem_kernels.physics.links import exert_link, read_rigid_link
from mdem_kernels.physics.mixing import mix_load
from mdem_kernels.physics.slabs import check_shell, exert_shell, exert_stud, follow_piece, press_piece
from mdem_kernels.physics.tables import is_on


class StepKernels(NamedTuple):
    move: Any
    strain: Any
    balance_and_follow: Any
    sweep_and_touch: Any
    close_and_press: Any
    add_impacts: Any
    scale_mass: Any
    eliminate_leaves: Any
    solve_ties: Any
    hold_leaves: Any
    link_forces: Any
    read_rigid_links: Any
    truss_forces: Any
    shell_forces: Any
    seat_slabs: Any
    follow_pieces: Any
    press_pieces: Any
    mix_loads: Any


@cache
def step_kernels(space: bool) -> StepKernels:
    """They do nothing while the pairs must be listed, or once the present order's step is reached.

    Each has a thread for each of its `items`, since a loop would hold more registers. The simulator has few threads.
    """

    def move(state: State, work: Work, items: int) -> None:
        turn, cursor, item = work.turn, state.clock[control.CURSOR], cuda.grid(1)
        running = state.clock[control.HALT] == 0 and turn[at_work.STEPS] < at_work.ordered(turn, at_work.STOP)
        if item == 0:
            turn[at_work.RUNNING] = 1 if running else 0
            turn[at_work.FORCES] = 1 if running and is_on(state.controls, control.FORCES) else 0
            turn[at_work.NEXT_CURSOR] = cursor + int(state.controls[control.LEDGER])
        while running and item < items:
            move_item(state, work, item, cursor, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def strain(state: State, work: Work, items: int) -> None:
        item = cuda.grid(1)
        if item == 0 and work.turn[at_work.RUNNING]:
            state.clock[control.CURSOR] = work.turn[at_work.NEXT_CURSOR]
            work.turn[at_work.STEPS] += 1
        while item < items and work.turn[at_work.FORCES]:
            strain_item(state, work, item, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def balance_and_follow(state: State, work: Work, items: int) -> None:
        item = cuda.grid(1)
        while item < items and work.turn[at_work.FORCES]:
            balance_or_follow(state, work, item, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def sweep_and_touch(state: State, work: Work, items: int) -> None:
        """Only the device knows how many pairs there are, so their threads do loop."""
        item, shares = cuda.grid(1), sweepers(state, work)
        while item < shares + state.pair_count[0] and work.turn[at_work.FORCES]:
            if item < shares:
                sweep_item(state, work, item, space)
            else:
                touch_item(state, item - shares, space)
            item += cuda.gridsize(1)

    def close_and_press(state: State, work: Work, items: int) -> None:
        item = cuda.grid(1)
        while item < items and work.turn[at_work.FORCES]:
            close_or_press(state, work, item, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def add_impacts(state: State, work: Work, items: int) -> None:
        item = cuda.grid(1)
        while item < items and work.turn[at_work.FORCES]:
            add_impact(state, item, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def scale_mass(state: State, work: Work, items: int) -> None:
        item = cuda.grid(1)
        while item < items and work.turn[at_work.FORCES]:
            scale_strand_mass(state, item, space)
            item = item + cuda.gridsize(1) if SIMULATED else items

    def solve_ties(state: State, work: Work, items: int) -> None:
        """A thread for each cluster. Of a floor, that is its hub alone."""
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            hold_cluster(state, item, state.clock[control.CURSOR])

    def eliminate_leaves(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            eliminate_leaf(state, int(state.controls[control.TIES]) + item, state.clock[control.CURSOR])

    def hold_leaves(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            hold_leaf(state, int(state.controls[control.TIES]) + item)

    def truss_forces(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            pull_truss(state, work, item, space)

    def link_forces(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            exert_link(state, item, state.clock[control.CURSOR])

    def read_rigid_links(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            read_rigid_link(state, item, state.clock[control.CURSOR])

    def shell_forces(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            exert_shell(state, item)

    def seat_slabs(state: State, work: Work, items: int) -> None:
        """Items are the shells, then the studs."""
        shells = int(state.controls[control.SHELLS])
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            if item < shells:
                check_shell(state, item, state.clock[control.CURSOR])
            else:
                exert_stud(state, item - shells, state.clock[control.CURSOR])

    def follow_pieces(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            follow_piece(state, item)

    def press_pieces(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.FORCES] else 0, cuda.gridsize(1)):
            press_piece(state, item)

    def mix_loads(state: State, work: Work, items: int) -> None:
        for item in range(cuda.grid(1), items if work.turn[at_work.RUNNING] else 0, cuda.gridsize(1)):
            mix_load(state, item, work.turn[at_work.NEXT_CURSOR])

    # The kernels that visit every slot or pair get 128 registers, to fill the device. In the others few threads work.
    wide, narrow = cuda.jit if SIMULATED else cuda.jit(max_registers=128), cuda.jit
    return StepKernels(
        move=wide(move),
        strain=wide(strain),
        balance_and_follow=narrow(balance_and_follow),
        sweep_and_touch=wide(sweep_and_touch),
        close_and_press=narrow(close_and_press),
        add_impacts=narrow(add_impacts),
        scale_mass=narrow(scale_mass),
        eliminate_leaves=narrow(eliminate_leaves),
        solve_ties=narrow(solve_ties),
        hold_leaves=narrow(hold_leaves),
        link_forces=narrow(link_forces),
        read_rigid_links=narrow(read_rigid_links),
        truss_forces=narrow(truss_forces),
        shell_forces=narrow(shell_forces),
        seat_slabs=narrow(seat_slabs),
        follow_pieces=narrow(follow_pieces),
        press_pieces=narrow(press_pieces),
        mix_loads=narrow(mix_loads),
    )

"""The compiled time loop.

A step is two or three phases, each cut into tasks. Threads draw tickets from one counter, and a task waits only
for the tasks of earlier phases. A thread that the system has put aside therefore holds up the others only
while it has a task in hand, which a barrier cannot promise.
"""

from collections.abc import Callable
from functools import cache

from mdem_kernels.cpu.intrinsics import fetch_and_add_one, load
from mdem_kernels.cpu.node_rows import step_nodes
from mdem_kernels.cpu.tiles import step_tile
from mdem_kernels.jit import compiled, physics, spliced
from mdem_kernels.layout import LANES, Grid, Integers, State, Table, control, strand
from mdem_kernels.physics.neighbours import list_neighbours

# The counters lie on cache lines of their own.
DRAWN, DONE, STOPPED, CLAIMS = 0, 16, 32, 48
MOST_PHASES, TASKS_PER_THREAD = 3, 12


@physics
def claim_task(queue: Integers, stage: int, thread: int, threads: int) -> int:
    """From the thread's own share while that lasts, since its data is still in this core's cache."""
    share, taken = thread, fetch_and_add_one(queue, CLAIMS + stage * threads + thread)
    while taken >= TASKS_PER_THREAD:
        share = (share + 1) % threads
        taken = fetch_and_add_one(queue, CLAIMS + stage * threads + share)
    return share * TASKS_PER_THREAD + taken  # type: ignore[no-any-return]


@physics
def task_start(count: int, task: int, tasks: int) -> int:
    """The tasks of a share grow shorter, so that at the end of a phase no thread waits long for another."""
    if tasks == 1:
        return count * task
    share, left = task // TASKS_PER_THREAD, TASKS_PER_THREAD - task % TASKS_PER_THREAD
    return count * ((share + 1) * TASKS_PER_THREAD**2 - left * left) // (tasks * TASKS_PER_THREAD)


@spliced
def work(
    state: State, scratch: Table, queue: Integers, steps: int, thread: int, threads: int, impact: bool, space: bool
) -> int:
    """Help with `steps` steps, and return how many were done before any halt for new impact pairs."""
    phases = 3 if impact else 2
    node_rows = (int(state.controls[control.NODES]) + LANES - 1) // LANES
    tiles = len(state.strands) // (strand.FIELDS * LANES)
    start, stride = state.clock[control.CURSOR], int(state.controls[control.LEDGER])
    tasks = TASKS_PER_THREAD * threads if threads > 1 else 1
    total = steps * phases * tasks
    while True:
        ticket = min(fetch_and_add_one(queue, DRAWN), total)
        stage = ticket // tasks
        while load(queue, DONE) < stage * tasks and load(queue, STOPPED) == 0:
            pass
        step, phase = stage // phases, stage % phases
        if ticket == total or load(queue, STOPPED) != 0 or (phase == 0 and state.clock[control.HALT] != 0):
            fetch_and_add_one(queue, STOPPED)
            return int(load(queue, DONE) // (phases * tasks))
        cursor = start + step * stride
        task = claim_task(queue, stage, thread, threads) if threads > 1 else 0
        if phase == 0:
            for row in range(task_start(node_rows, task, tasks), task_start(node_rows, task + 1, tasks)):
                step_nodes(state, scratch, row, cursor, space)
        else:
            for item in range(task_start(tiles, task, tasks), task_start(tiles, task + 1, tasks)):
                fused = phases == 2
                parts = phase == 1, phase == phases - 1, fused and step > 0, fused and step < steps - 1
                step_tile(state, scratch, item, cursor, parts, impact, space)
        fetch_and_add_one(queue, DONE)


@cache
def time_loop(impact: bool, space: bool) -> Callable[[State, Table, Integers, int, int, int], int]:
    """Each kind of model has its own, so that none waits for code that it lacks to be compiled."""

    def advance(state: State, scratch: Table, queue: Integers, steps: int, thread: int, threads: int) -> int:
        return work(state, scratch, queue, steps, thread, threads, impact, space)

    # Processes that compile different kinds at once must not share an index in the cache.
    advance.__qualname__ = f"advance_{'space' if space else 'plane'}{'_with_impact' * impact}"
    return compiled(advance)


@compiled
def list_pairs(state: State, grid: Grid, fill: bool) -> None:
    for place in range(len(grid.order)):
        list_neighbours(state, grid, place, fill)

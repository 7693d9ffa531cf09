"""The compiled time loop.

A step is a few phases, each cut into tasks. Threads draw tickets from one counter, and a task waits only
for the tasks of earlier phases. A thread that the system has put aside therefore holds up the others only
while it has a task in hand, which a barrier cannot promise.
"""

from collections.abc import Callable
from functools import cache

from mdem_kernels.cpu.impact_rows import touch_row
from mdem_kernels.cpu.intrinsics import call_at, fetch_and_add_one, load
from mdem_kernels.cpu.node_rows import step_nodes, watch_drifts
from mdem_kernels.cpu.tiles import Duties, pass_tile
from mdem_kernels.jit import ALWAYS, NEVER, compiled, physics, spliced
from mdem_kernels.layout import LANES, Integers, State, Table, control, gauge, strand
from mdem_kernels.physics.gauges import read_gauges
from mdem_kernels.physics.tables import is_on

# The phases of a step, in order. Without impact there are two, and the second moves the strands as it goes.
# The last is taken only where there are ties.
MOVE_NODES, MOVE_STRANDS, TOUCH_PAIRS, FIND_FORCES, HOLD_TIES = range(5)
# A call starts by kicking the inner particles with the forces that the last call left.
FIRST_KICK = -1
# The counters lie on cache lines of their own.
DRAWN, DONE, STOPPED, CLAIMS = 0, 16, 32, 48
TIES_ADDRESS = 40  # of the code for ties, or 0
MOST_PHASES, TASKS_PER_THREAD = 5, 12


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


@physics
def task_items(count: int, task: int, tasks: int) -> range:
    return range(task_start(count, task, tasks), task_start(count, task + 1, tasks))


@physics
def tile_duties(state: State, phase: int, last_step: bool, impact: bool) -> Duties:
    moving, forces = is_on(state.controls, control.MOVE), is_on(state.controls, control.FORCES)
    moves = phase == (MOVE_STRANDS if impact else FIND_FORCES)
    goes_on = not last_step and state.clock[control.HALT] == 0
    # Both kinds of kick go through one loop, so that the bits do not depend on where a call ends.
    kicks = phase == FIRST_KICK or (phase == FIND_FORCES and goes_on)
    finds = forces and phase == FIND_FORCES
    return Duties(
        moving and moves, forces and moves, finds, moving and kicks, finds and is_on(state.controls, control.LEDGER)
    )


@spliced
def work(
    state: State, scratch: Table, queue: Integers, steps: int, thread: int, threads: int, impact: bool, space: bool
) -> int:
    """Help with `steps` steps, and return how many were done before any halt for new impact pairs."""
    holding = queue[TIES_ADDRESS]
    phases, tasks = (4 if impact else 2) + (holding != 0), TASKS_PER_THREAD * threads if threads > 1 else 1
    node_rows = (int(state.controls[control.NODES]) + LANES - 1) // LANES
    tiles = len(state.strands) // (strand.FIELDS * LANES)
    start, stride = state.clock[control.CURSOR], int(state.controls[control.LEDGER])
    total = (1 + steps * phases) * tasks
    while True:
        ticket = min(fetch_and_add_one(queue, DRAWN), total)
        stage = ticket // tasks
        while load(queue, DONE) < stage * tasks and load(queue, STOPPED) == 0:
            pass
        step, phase = (stage - 1) // phases, (stage - 1) % phases
        phase = FIRST_KICK if stage == 0 else phase if impact or phase == MOVE_NODES else phase + 2
        if ticket == total or load(queue, STOPPED) != 0 or (phase == MOVE_NODES and state.clock[control.HALT] != 0):
            fetch_and_add_one(queue, STOPPED)
            return int((load(queue, DONE) // tasks - 1) // phases)
        task = claim_task(queue, stage, thread, threads) if threads > 1 else 0
        if phase == MOVE_NODES:
            for row in task_items(node_rows, task, tasks):
                step_nodes(state, scratch, row, start + step * stride, space)
            read_gauges(state, task_items(len(state.gauges) // gauge.FIELDS, task, tasks))
        elif phase == HOLD_TIES:
            clusters = task_items(int(state.ties[0]) * is_on(state.controls, control.FORCES), task, tasks)
            call_at(holding, state, clusters.start, clusters.stop, start + (step + 1) * stride)
        elif impact and phase == TOUCH_PAIRS:
            if is_on(state.controls, control.FORCES):
                for row in task_items((state.pair_count[0] + LANES - 1) // LANES, task, tasks):
                    touch_row(state, scratch, row, space)
        else:
            duties = tile_duties(state, phase, step == steps - 1, impact)
            for item in task_items(tiles, task, tasks):
                pass_tile(state, scratch, item, start + (step + 1) * stride, duties, impact, space)
            if duties.peaks:
                for row in task_items(node_rows, task, tasks):
                    watch_drifts(state, row, start + step + 1, space)
        fetch_and_add_one(queue, DONE)


@cache
def time_loop(impact: bool, space: bool, rich: bool) -> Callable[[State, Table, Integers, int, int, int], int]:
    """Each kind of model has its own, so that none waits for code that it lacks to be compiled."""
    in_space = ALWAYS if space else NEVER

    def advance(state: State, scratch: Table, queue: Integers, steps: int, thread: int, threads: int) -> int:
        return work(state, scratch, queue, steps, thread, threads, impact, in_space)

    # Processes that compile different kinds at once must not share an index in the cache.
    advance.__qualname__ = f"advance_{'space' if space else 'plane'}{'_with_impact' * impact}{'_rich' * rich}"
    return compiled(advance)

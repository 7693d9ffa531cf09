"""The CUDA back end. The host only queues orders, and the device works through them in rounds.

A round is some steps, a listing of pairs and an output row, each a graph. The device skips what is not due. So the
host can send many rounds at once, and need not know when the pairs will run out.
"""

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from mdem_kernels.cuda import handover, work
from mdem_kernels.cuda.arrays import Launch
from mdem_kernels.cuda.device import Simulator
from mdem_kernels.cuda.listing import listing_launches
from mdem_kernels.cuda.queueing import queueing_launches
from mdem_kernels.cuda.recording import recording_launches
from mdem_kernels.cuda.stepping import step_kernels
from mdem_kernels.cuda.work import Work
from mdem_kernels.engine import Array, Engine, Features, Order, take
from mdem_kernels.layout import LANES, Recorder, State, control, strand, tile
from mdem_kernels.phases import Phase, phases_of, schedule

LONGEST_ROUND = 32  # steps
MOST_GRAPHS = 48  # each stage adds one, which holds its output buffers
FEWEST_TO_QUEUE = 8  # steps in a round
# The host waits for the device after this much, so that it can report progress and be stopped.
MOST_CONTACT_STEPS = 100_000_000
# The table of pairs gets room to grow in, so that it seldom moves from under the graphs. Heaps need about half of it.
PAIRS_PER_SLOT, BYTES_PER_PAIR, MEMORY_SHARE = 24, 8 * 48, 0.25
NO_ORDER = Order(-1, -1, -1)
KINDS_OF_STEP = [
    control.INELASTIC,
    control.IMPACT,
    control.MEMBER_IMPACT,
    control.MASS_SCALED,
    control.MIXES,
]  # which choose its launches


def new_work(state: State) -> Work:
    slots, rows = len(state.rows) * LANES, np.arange(len(state.rows))
    first, contacts, strands = take(state.tiles, tile.FIELDS, state.rows.astype(np.int64), tile.FIRST_ROW, 3).T[
        ..., None
    ]
    in_use = np.flatnonzero((rows[:, None] < first + contacts) & (np.arange(LANES) < strands)).astype(np.int64)
    return Work(
        turn=np.zeros(work.ORDERS + work.ORDER_SIZE * (work.MOST_ORDERS + 1), np.int64),
        effort=np.zeros(slots, np.int64),
        lately=np.zeros(slots, np.int64),
        queue=in_use.copy(),
        handover=np.zeros(1),
        slots=in_use,
    )


class CudaEngine(Engine):
    def __init__(self, state: State, features: Features, device: Simulator) -> None:
        self.device = device
        self.recorder: Recorder | None = None
        self.orders: list[tuple[int, ...]] = []
        self.steps = 0  # that are queued
        self.graphs: dict[Hashable, Callable[[], None]] = {}
        super().__init__(state, features)
        self.work = Work(*map(self.upload, new_work(state)))

    @property
    def state(self) -> State:
        self._catch_up()
        return self._state

    def upload(self, array: Array) -> Array:
        return self.device.upload(array)

    def download(self, array: Array) -> Array:
        self._catch_up()
        return self.device.download(array)

    def send(self, target: Array, values: Array) -> None:
        self.device.send(target[: len(values)], values)

    def zeros(self, size: int) -> Array:
        return self.device.zeros(size)

    def replace(self, **tables: Array) -> None:
        super().replace(**tables)
        self.graphs = {}

    def set_controls(self, values: dict[int, float]) -> None:
        super().set_controls(values)
        if self.controls[control.INELASTIC] and len(self.work.handover) == 1:
            self.work, self.graphs = (
                self.work._replace(handover=self.zeros(len(self.work.effort) * handover.FIELDS)),
                {},
            )
        if self.controls[control.MEMBER_IMPACT]:
            wanted = PAIRS_PER_SLOT * (len(self.work.effort) + int(self.controls[control.SLAB_PIECES]))
            self.make_room(min(wanted, int(MEMORY_SHARE * self.device.free_bytes) // BYTES_PER_PAIR))

    def advance(self, steps: int) -> None:
        self.steps += steps
        if self.steps * len(self.work.queue) >= MOST_CONTACT_STEPS:
            self.download(self.work.turn[:1])

    def record(self, recorder: Recorder, order: Order) -> None:
        if recorder is not self.recorder or len(self.orders) == work.MOST_ORDERS:
            self._catch_up()
        self.recorder = recorder
        self.orders.append((self.steps, *order))

    def list_pairs(self) -> None:
        self.send(self.state.clock[control.HALT :], np.ones(1, np.int64))
        self._carry_out([(0, *NO_ORDER)])

    def close(self) -> None:
        self.graphs = {}

    def _catch_up(self) -> None:
        if self.steps or self.orders:
            orders, self.orders, self.steps = [*self.orders, (self.steps, *NO_ORDER)], [], 0
            self._carry_out(orders)

    def _carry_out(self, orders: list[tuple[int, ...]]) -> None:
        """The last order only says where to stop."""
        turn, stops, last = self.work.turn, np.array([order[work.STOP] for order in orders]), len(orders) - 1
        self.send(turn, np.concatenate([np.zeros(work.ORDERS, np.int64), np.ravel(orders)]))
        longest = max(int(np.diff(stops, prepend=0).max()), 1)
        length, done, reached = -(-longest // -(-longest // LONGEST_ROUND)), 0, 0
        while True:
            rounds = -(-np.diff(stops[reached:], prepend=done) // length)
            rounds[:-1] = np.maximum(rounds[:-1], 1)
            # A listing ends a round early, so some more are sent in case. They cost little if there is none.
            needed, halts = max(int(rounds.sum()), 1), bool(self.controls[control.IMPACT])
            for _ in range(needed + halts * (needed // 8)):
                self._run_round(length * bool(stops[-1]), bool(last))
            if not halts:
                return
            done, reached, lacking = self.device.download(turn[: work.LACKING + 1]).tolist()
            if lacking:
                self.make_room(2 * lacking + LANES)
            elif done == stops[-1] and reached == last:
                return

    def _run_round(self, steps: int, records: bool) -> None:
        kinds, recorder = tuple(self.controls[KINDS_OF_STEP]), self.recorder
        if steps:
            self._replay((steps, kinds), lambda: self._stepping(steps))
        if self.controls[control.IMPACT]:
            self._replay("listing", lambda: listing_launches(self, self.work.turn))
        if records and recorder:
            # The graph holds the recorder, so no other can come to have its id.
            self._replay(id(recorder), lambda: recording_launches(self, recorder, self.work.turn))

    def _replay(self, key: Hashable, launches: Callable[[], list[Launch]]) -> None:
        if key not in self.graphs:
            if len(self.graphs) == MOST_GRAPHS:
                del self.graphs[next(iter(self.graphs))]
            self.graphs[key] = self.device.capture(launches())
        self.graphs[key]()

    def _ways(self) -> dict[tuple[Phase, ...], dict[Any, int]]:
        """For each run of phases, its kernels and their threads. Some phases share their launches."""
        kernels, controls, slots = step_kernels(self.space), self.controls, len(self.work.effort)
        queued, sweepers = work.in_warps(len(self.work.queue)), work.sweepers(self._state, self.work)
        moving = {kernels.move: slots + int(controls[control.NODES])}
        straining = {kernels.strain: slots + int(controls[control.NODES])}
        mass_scaling = {
            kernels.scale_mass: len(self._state.strands) // strand.FIELDS * bool(controls[control.MASS_SCALED])
        }
        without_impact = {
            kernels.balance_and_follow: queued * bool(controls[control.INELASTIC]),
            kernels.sweep_and_touch: sweepers,
            kernels.close_and_press: queued * bool(controls[control.INELASTIC]),
            kernels.truss_forces: int(controls[control.TRUSSES]),
        }
        with_impact = {
            kernels.balance_and_follow: queued + slots,
            kernels.sweep_and_touch: sweepers + 4 * slots * bool(controls[control.MEMBER_IMPACT]),
            kernels.close_and_press: queued + len(self._state.travels),
            kernels.truss_forces: int(controls[control.TRUSSES]),
            kernels.add_impacts: slots,
        }
        return {
            (Phase.MOVE_NODES, Phase.MOVE_PARTICLES): moving,
            (Phase.MOVE_NODES, Phase.READ_GAUGES, Phase.MOVE_PARTICLES): moving,
            (Phase.MEMBER_FORCES,): straining | without_impact | mass_scaling,
            (Phase.TOUCH_PAIRS, Phase.MEMBER_FORCES): straining | with_impact | mass_scaling,
            (Phase.MIX_LOADS,): {kernels.mix_loads: int(controls[control.MIXES])},
            (Phase.FOLLOW_PIECES,): {kernels.follow_pieces: int(controls[control.SLAB_PIECES])},
            (Phase.SHELL_FORCES,): {kernels.shell_forces: int(controls[control.SHELLS])},
            (Phase.SEAT_SLABS,): {kernels.seat_slabs: int(controls[control.SHELLS] + controls[control.STUDS])},
            (Phase.PRESS_PIECES,): {kernels.press_pieces: int(controls[control.SLAB_PIECES])},
            (Phase.LINK_FORCES,): {kernels.link_forces: int(controls[control.LINKS])},
            (Phase.READ_RIGID_LINKS,): {kernels.read_rigid_links: int(controls[control.LINKS])},
            (Phase.ELIMINATE_LEAVES,): {kernels.eliminate_leaves: int(controls[control.TIE_LEAVES])},
            (Phase.HOLD_LEAVES,): {kernels.hold_leaves: int(controls[control.TIE_LEAVES])},
            (Phase.SOLVE_TIES,): {kernels.solve_ties: int(controls[control.TIES])},
        }

    def _stepping(self, steps: int) -> list[Launch]:
        step = [
            Launch(kernel, threads, (self._state, self.work, threads))
            for kernels in schedule(phases_of(self.controls), self._ways())
            for kernel, threads in kernels.items()
            if threads
        ]
        requeues = self.controls[control.INELASTIC] and steps >= FEWEST_TO_QUEUE
        return step * steps + (queueing_launches(self.work, self.zeros) if requeues else [])

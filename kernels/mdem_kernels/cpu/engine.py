"""The CPU back end."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mdem_kernels.cpu import listing, stepping
from mdem_kernels.cpu.intrinsics import address_of
from mdem_kernels.cpu.recording import row_recorder
from mdem_kernels.cpu.scratch import SCRATCH_FIELDS
from mdem_kernels.cpu.ties import hold_clusters
from mdem_kernels.engine import Array, Engine, Order, aligned_zeros, empty_grid, new_table, take
from mdem_kernels.jit import NOT_RICH
from mdem_kernels.layout import LANES, Recorder, State, contact, control, pair, particle, record


class CpuEngine(Engine):
    def __init__(self, state: State, space: bool, threads: int) -> None:
        super().__init__(state, space)
        self.scratch = [new_table(LANES, SCRATCH_FIELDS) for _ in range(threads)]
        self.pool = ThreadPoolExecutor(threads - 1, "mdem") if threads > 1 else None
        self.grid = empty_grid(self)
        # The field `rich` takes no room, so one form of this code serves every state.
        self.holding = address_of(hold_clusters, state._replace(rich=NOT_RICH)) if state.ties[0] else 0

    def upload(self, array: Array) -> Array:
        return array

    def download(self, array: Array) -> Array:
        return array

    def send(self, target: Array, values: Array) -> None:
        target[: len(values)] = values

    def zeros(self, size: int) -> Array:
        return aligned_zeros(size)

    def set_controls(self, values: dict[int, float]) -> None:
        super().set_controls(values)
        for scratch in self.scratch:
            scratch[:] = 0.0

    def _on_all_threads(self, work: Callable[[int], Any]) -> Any:
        """Call `work` with each thread's number, and return what the first gives."""
        helpers = [self.pool.submit(work, each) for each in range(1, len(self.scratch))] if self.pool else []
        result = work(0)
        for helper in helpers:
            helper.result()
        return result

    def advance(self, steps: int) -> None:
        while steps > 0:
            steps -= self._run(steps)
            if self.state.clock[control.HALT]:
                self.list_pairs()

    def _run(self, steps: int) -> int:
        """Only a need for new pairs stops it early. Returns the steps that it took."""
        threads, impact = len(self.scratch), bool(self.controls[control.IMPACT])
        loop = stepping.time_loop(impact, self.space, bool(self.state.rich))
        queue = np.zeros(stepping.CLAIMS + (threads > 1) * (1 + steps * stepping.MOST_PHASES) * threads, np.int64)
        queue[stepping.TIES_ADDRESS] = self.holding
        done: int = self._on_all_threads(
            lambda thread: loop(self.state, self.scratch[thread], queue, steps, thread, threads)
        )
        self.state.clock[control.CURSOR] += done * int(self.controls[control.LEDGER])
        return done

    def record(self, recorder: Recorder, order: Order) -> None:
        state, threads, (row, tally, shot) = self.state, len(self.scratch), order
        record_row = row_recorder(self.space, bool(state.rich))
        self._on_all_threads(lambda thread: record_row(state, recorder, row, tally >= 0, thread, threads))
        if tally >= 0:
            shares = recorder.energies.reshape(-1, record.ENERGY_VALUES)
            recorder.totals.reshape(-1, record.ENERGY_VALUES)[tally] = shares.sum(axis=0)
        if shot >= 0:
            moved = take(state.particles, particle.FIELDS, recorder.point_slots, particle.DISPLACEMENT, 3)
            parts = [take(state.contacts, contact.FIELDS, recorder.contact_slots, each) for each in contact.SHOT_FIELDS]
            size = moved.size + sum(map(len, parts))
            np.concatenate([moved.ravel(), *parts], out=recorder.shots[shot * size : (shot + 1) * size])

    def list_pairs(self) -> None:
        self.state.clock[control.HALT] = 0
        listing.find_cells(self.state, self.grid)
        self.grid.order[:] = np.argsort(self.grid.keys, kind="stable")
        self.grid.keys[:] = self.grid.keys[self.grid.order]
        listing.arrange_bodies(self.grid)
        self._search(False)
        count = int(np.cumsum(self.grid.starts, out=self.grid.starts)[-1])
        size = (count // LANES + 1) * LANES * pair.FIELDS
        if size > len(self.state.pairs):
            self.make_room(count * 5 // 4 + LANES)
        if size > len(self.grid.pairs):
            self.grid = self.grid._replace(pairs=self.zeros(len(self.state.pairs)))
        self._search(True)
        self.state.pairs[:size], self.state.pair_count[0] = self.grid.pairs[:size], count
        listing.link_capsules(self.state)

    def _search(self, fill: bool) -> None:
        threads = len(self.scratch)
        self._on_all_threads(lambda thread: listing.list_pairs(self.state, self.grid, fill, thread, threads))

    def close(self) -> None:
        if self.pool:
            self.pool.shutdown()

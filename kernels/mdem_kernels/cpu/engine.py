"""The CPU back end."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import numpy as np

from mdem_kernels.cpu import listing, stepping
from mdem_kernels.cpu.recording import record_row
from mdem_kernels.cpu.scratch import SCRATCH_FIELDS
from mdem_kernels.engine import Array, Engine, aligned_zeros, new_table
from mdem_kernels.layout import LANES, Grid, Recorder, State, control


class CpuEngine(Engine):
    xp = np

    def __init__(self, state: State, space: bool, threads: int) -> None:
        super().__init__(state, space)
        self.scratch = [new_table(LANES, SCRATCH_FIELDS) for _ in range(threads)]
        self.pool = ThreadPoolExecutor(threads - 1, "mdem") if threads > 1 else None

    def upload(self, array: Array) -> Array:
        return array

    def download(self, array: Array) -> Array:
        return array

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

    def run(self, steps: int) -> int:
        threads, loop = len(self.scratch), stepping.time_loop(bool(self.controls[control.IMPACT]), self.space)
        queue = np.zeros(stepping.CLAIMS + (threads > 1) * (1 + steps * stepping.MOST_PHASES) * threads, np.int64)
        done: int = self._on_all_threads(
            lambda thread: loop(self.state, self.scratch[thread], queue, steps, thread, threads)
        )
        self.state.clock[control.CURSOR] += done * int(self.controls[control.LEDGER])
        return done

    def record(self, recorder: Recorder, row: int, tally: bool) -> None:
        threads = len(self.scratch)
        self._on_all_threads(lambda thread: record_row(self.state, recorder, row, tally, thread, threads, self.space))

    def search(self, grid: Grid, fill: bool) -> None:
        self._on_all_threads(lambda thread: listing.list_pairs(self.state, grid, fill, thread, len(self.scratch)))

    def link_capsules(self) -> None:
        listing.link_capsules(self.state)

    def close(self) -> None:
        if self.pool:
            self.pool.shutdown()

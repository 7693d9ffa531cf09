"""The CPU back end."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from mdem_kernels.cpu import stepping
from mdem_kernels.cpu.scratch import SCRATCH_FIELDS
from mdem_kernels.engine import Array, Engine, new_table
from mdem_kernels.layout import LANES, Grid, Recorder, State, control

TASKS_PER_THREAD = 12


class CpuEngine(Engine):
    xp = np

    def __init__(self, state: State, space: bool, threads: int) -> None:
        super().__init__(state, space)
        self.loop = stepping.advance_space if space else stepping.advance_plane
        self.scratch = [new_table(LANES, SCRATCH_FIELDS) for _ in range(threads)]
        self.tasks = 1 if threads == 1 else threads * TASKS_PER_THREAD
        self.pool = ThreadPoolExecutor(threads - 1, "mdem") if threads > 1 else None

    def upload(self, array: Array) -> Array:
        return array

    def download(self, array: Array) -> Array:
        return array

    def set_controls(self, values: dict[int, float]) -> None:
        super().set_controls(values)
        for scratch in self.scratch:
            scratch[:] = 0.0

    def run(self, steps: int) -> int:
        task = np.zeros(stepping.QUEUE_SIZE, np.int64), steps, self.tasks
        pool = self.pool
        helpers = [pool.submit(self.loop, self.state, each, *task) for each in self.scratch[1:]] if pool else []
        done = self.loop(self.state, self.scratch[0], *task)
        for helper in helpers:
            helper.result()
        self.state.clock[control.CURSOR] += done * int(self.controls[control.LEDGER])
        return done

    def record(self, recorder: Recorder, row: int) -> None:
        stepping.record_row(self.state, recorder, row, self.space)

    def search(self, grid: Grid, fill: bool) -> None:
        stepping.list_pairs(self.state, grid, fill)

    def close(self) -> None:
        if self.pool:
            self.pool.shutdown()

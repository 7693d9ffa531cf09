"""The CUDA back end. State stays on the device, and blocks of steps replay as graphs."""

from collections.abc import Callable
from typing import Any

import numpy as np

from mdem_kernels.cuda.device import Simulator
from mdem_kernels.cuda.kernels import make_kernels
from mdem_kernels.engine import Array, Engine, by_field, place_of
from mdem_kernels.layout import LANES, Grid, Recorder, State, capsule, control, pair, tile

# Graphs hold 1, 2, 4 ... steps up to this, so that any count takes a few replays.
LONGEST_GRAPH = 128


class CudaEngine(Engine):
    def __init__(self, state: State, space: bool, device: Simulator) -> None:
        self.device, self.xp = device, device.xp
        super().__init__(state, space)
        self.kernels = make_kernels(space)
        self.shape = device.launch_shape(len(state.rows) * LANES + int(self.controls[control.NODES]))
        self.sequence: list[Any] = []
        self.warm: set[int] = set()
        self.can_capture = True
        self.replace()

    def upload(self, array: Array) -> Array:
        return self.device.upload(array)

    def download(self, array: Array) -> Array:
        return self.device.download(array)

    def _arguments(self, arrays: Any) -> Any:
        return type(arrays)(*map(self.device.argument, arrays))

    def replace(self, **tables: Array) -> None:
        super().replace(**tables)
        self.arguments = self._arguments(self.state)
        self.graphs: dict[int, Callable[[], None]] = {}

    def set_controls(self, values: dict[int, float]) -> None:
        super().set_controls(values)
        kernels, impact = self.kernels, bool(self.controls[control.IMPACT])
        watched = bool(by_field(self.state.tiles, tile.FIELDS)[..., tile.WATCHED].any())
        general = watched or impact or self.controls[control.STIFFNESS_DAMPING]
        sequence = [
            kernels.move,
            *[kernels.follow, kernels.touch] * impact,
            kernels.general_contacts if general else kernels.elastic_contacts,
        ]
        if sequence != self.sequence:
            self.sequence, self.graphs = sequence, {}

    def _launch(self, steps: int, stream: Any = 0) -> None:
        for _ in range(steps):
            for kernel in self.sequence:
                kernel[(*self.shape, stream)](self.arguments)

    def _replay(self, steps: int) -> None:
        # A kernel is compiled and loaded at its first launch, which must not fall inside a capture.
        if self.can_capture and steps not in self.graphs and self.warm.issuperset(map(id, self.sequence)):
            graph = self.device.capture(lambda stream: self._launch(steps, stream))
            self.can_capture = graph is not None
            self.graphs |= {steps: graph} if graph else {}
        self.graphs.get(steps, lambda: self._launch(steps))()
        self.warm.update(map(id, self.sequence))

    def run(self, steps: int) -> int:
        impact = self.controls[control.IMPACT]
        before, left = (
            int(self.state.clock[control.STEPS]) if impact else 0,
            min(steps, LONGEST_GRAPH) if impact else steps,
        )
        while left:
            block = min(1 << (left.bit_length() - 1), LONGEST_GRAPH)
            self._replay(block)
            left -= block
        return int(self.state.clock[control.STEPS]) - before if impact else steps

    def record(self, recorder: Recorder, row: int, tally: bool) -> None:
        shape = self.device.launch_shape(len(recorder.energies))
        self.kernels.record[shape](self.arguments, self._arguments(recorder), row, int(tally))

    def search(self, grid: Grid, fill: bool) -> None:
        self.kernels.search[self.device.launch_shape(len(grid.order))](self.arguments, self._arguments(grid), int(fill))

    def link_capsules(self) -> None:
        table, count = by_field(self.state.capsules, capsule.FIELDS), int(self.state.pair_count[0])
        xp, pairs = self.xp, by_field(self.state.pairs, pair.FIELDS)[: count // LANES + 1]
        places = pairs[..., pair.FIRST : pair.SECOND + 1].reshape(-1)[: 2 * count].astype(np.int64)
        tagged, positions = xp.sort((places << 32) + xp.arange(2 * count)), xp.zeros(2 * LANES * len(pairs))
        sides = tagged & 0xFFFFFFFF
        self.state.links[: 2 * count], positions[sides] = pair.IS_SECOND * sides, xp.arange(2 * count)
        pairs[..., pair.FIRST_LINK : pair.SECOND_LINK + 1] = positions.reshape(-1, LANES, 2)
        capsules = place_of(xp.arange(len(table) * LANES + 1), capsule.FIELDS)
        bounds = xp.searchsorted(tagged, capsules << 32)
        table[..., capsule.FIRST_LINK] = bounds[:-1].reshape(-1, LANES)
        table[..., capsule.LINKS] = (bounds[1:] - bounds[:-1]).reshape(-1, LANES)

    def close(self) -> None:
        self.graphs = {}

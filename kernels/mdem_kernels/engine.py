"""What a back end must do, and the work on whole arrays that is the same for all of them."""

from abc import ABC, abstractmethod
from types import ModuleType
from typing import Any

import numpy as np

from mdem_kernels.layout import LANES, Grid, Recorder, State, Table, capsule, control, pair

# A NumPy array on the CPU, and a CuPy array on the GPU.
Array = Any
# A capsule's skin lasts this many steps at its present speed, but is at most this many times the least.
LISTING_STEPS, THICKEST_SKIN = 60, 3.0
USABLE_SKIN = 0.9  # the rest is for the step in which it runs out


def by_field(table: Array, fields: int) -> Array:
    """A view of a table as (row, lane, field)."""
    return table.reshape(-1, fields, LANES).transpose(0, 2, 1)


def aligned_zeros(size: int) -> Table:
    """On a cache line, which vector loads need for their full speed.

    A larger array starts a huge page, in a block that is large enough for NumPy to ask for those.
    """
    line, page = 8, 1 << 18
    unit = page if size > page // 8 else line
    spare = np.zeros(max(size, unit) + 2 * unit)
    start = -spare.ctypes.data % (8 * unit) // 8
    return spare[start : start + size]


def new_table(items: int, fields: int) -> Table:
    """Zeros for `items` items."""
    return aligned_zeros(max(-(-items // LANES), 1) * fields * LANES)


def place_of(items: Array, fields: int) -> Array:
    """Where the first field of each item lies in its table."""
    return items // LANES * (fields * LANES) + items % LANES


def fill(table: Array, fields: int, items: Array, field: int, values: Array) -> None:
    """Set a field of some items, or a run of fields from values of shape (items, run)."""
    run = slice(field, field + values.shape[1]) if np.ndim(values) == 2 else field
    by_field(table, fields)[items // LANES, items % LANES, run] = values


def take(table: Array, fields: int, items: Array, field: int, run: int = 0) -> Array:
    return by_field(table, fields)[items // LANES, items % LANES, slice(field, field + run) if run else field]


class Engine(ABC):
    """Steps one State. `xp` is the array module that owns its memory."""

    xp: ModuleType

    def __init__(self, state: State, space: bool) -> None:
        self.space = space
        self.controls = state.controls.copy()
        self.state = State(*map(self.upload, state))
        # Work space for the listing of pairs. Fresh memory each time would cost as much as the work.
        self.listed = self.found = self.zeros(1)

    @abstractmethod
    def upload(self, array: Array) -> Array: ...

    @abstractmethod
    def download(self, array: Array) -> Array:
        """The array on the host. It may share memory with the engine's."""

    @abstractmethod
    def run(self, steps: int) -> int:
        """Take up to `steps` steps, and return how many. Only a need for new impact pairs stops it early."""

    @abstractmethod
    def record(self, recorder: Recorder, row: int, tally: bool) -> None:
        """Fill an output row. The energies and the contacts' strains are only brought up to date with `tally`."""

    @abstractmethod
    def search(self, grid: Grid, fill: bool) -> None: ...

    def set_controls(self, values: dict[int, float]) -> None:
        for field, value in values.items():
            self.controls[field] = value
        self.state.controls[:] = self.upload(self.controls)

    def set_drive(self, rows: Table) -> None:
        """Load the drive from its first row, which must be the present step."""
        self.state.drive[: rows.size] = self.upload(rows.ravel())
        self.state.clock[control.CURSOR] = 0

    def replace(self, **tables: Array) -> None:
        self.state = self.state._replace(**tables)

    def advance(self, steps: int) -> None:
        while steps > 0:
            steps -= self.run(steps)
            if self.controls[control.IMPACT] and int(self.state.clock[control.HALT]):
                self.list_pairs()

    def list_pairs(self) -> None:
        """List the capsules that lie within their skins of touching, and keep the history of known pairs."""
        xp, table = self.xp, by_field(self.state.capsules, capsule.FIELDS)
        live = xp.flatnonzero(table[..., capsule.KIND] != capsule.UNUSED)
        self.state.clock[control.HALT] = 0
        if not len(live) or not self.controls[control.MEMBER_IMPACT]:
            table[..., capsule.DUE_TRAVEL] = np.inf
            return
        grid = self._sorted_grid(table, live)
        self.search(grid, False)
        starts = xp.cumsum(grid.starts)
        count = int(starts[-1])
        size, room = (count // LANES + 1) * LANES * pair.FIELDS, (count // LANES * 5 // 4 + 1) * LANES
        if size > len(self.listed):
            self.listed = self.zeros(room * pair.FIELDS)
        self.search(grid._replace(starts=starts, pairs=self.listed), True)
        if size > len(self.state.pairs):
            self.make_room(room)
        self.state.pairs[:size] = self.listed[:size]
        self.state.pair_count[0] = count
        self.link_capsules()

    def zeros(self, size: int) -> Array:
        return self.xp.zeros(size)

    def make_room(self, pairs: int) -> None:
        links = self.zeros(2 * pairs).view(np.int64)
        self.replace(pairs=self.zeros(pairs * pair.FIELDS), links=links, pushes=self.zeros(pairs * pair.PUSH_SIZE))

    def _sorted_grid(self, table: Array, live: Array) -> Grid:
        """Also gives each capsule its skin. A fast one gets a thick skin, so that a heap at rest can have thin ones."""
        xp, side, least = self.xp, 1 << capsule.CELL_BITS, self.controls[control.SKIN]

        def field(first: int) -> Array:
            return table[..., first : first + 3].transpose(2, 0, 1).copy()

        speeds = (field(capsule.ROOT_STEP) ** 2).sum(axis=0), (field(capsule.TIP_STEP) ** 2).sum(axis=0)
        skins = xp.clip(LISTING_STEPS * xp.sqrt(xp.maximum(*speeds)), least, THICKEST_SKIN * least)
        table[..., capsule.DUE_TRAVEL] = table[..., capsule.TRAVEL] + USABLE_SKIN * skins
        axes, thickness = field(capsule.TIP) - field(capsule.ROOT), table[..., capsule.RADIUS] + skins
        centres, bounds = field(capsule.ROOT) + 0.5 * axes, 0.5005 * xp.sqrt((axes * axes).sum(axis=0)) + thickness
        bodies = xp.vstack([centres, bounds[None], axes, thickness[None]]).reshape(pair.BODY_SIZE, -1)[:, live]
        bodies = xp.where(xp.isfinite(bodies), bodies, 0.0)
        cells = xp.floor((bodies[:3] - bodies[:3, :1]) / (2.0 * bodies[pair.BOUND].max()))
        x, y, z = xp.clip(cells + side // 2, 1, side - 2).astype(np.int64)
        keys = (x * side + y) * side + z
        order = xp.lexsort(keys[None])  # a stable sort, spelled alike in NumPy and CuPy
        starts = xp.zeros(len(table) * LANES + 1, np.int64)
        if len(self.found) < len(live) * pair.REMEMBERED:
            self.found = xp.zeros(len(live) * pair.REMEMBERED, np.int64)
        return Grid(keys[order], live[order], bodies.T[order].ravel(), starts, self.found, self.state.pairs)

    @abstractmethod
    def link_capsules(self) -> None:
        """Give each capsule the run of pairs that it is in, in their order, and each pair its places in those runs."""

    @abstractmethod
    def close(self) -> None: ...

"""What a back end must do, and the host's access to its tables."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from mdem_kernels.layout import LANES, Grid, Integers, Recorder, State, Table, control, pair, touch

# A NumPy array on the CPU, and a CuPy array on the GPU.
Array = Any


class Order(NamedTuple):
    """Which rows of a recorder's buffers to fill. The last two are -1 for none."""

    row: int
    tally: int  # of the energies. This also brings the contacts' strains up to date.
    shot: int


class Features(NamedTuple):
    """What a model has, in any of its stages."""

    space: bool
    joints: bool
    inelastic_contacts: bool  # with joints, steel that yields or breaks, or point loads
    stiffness_damping: bool
    selective_mass: bool
    spring_laws: bool  # beyond plain curves
    steel_laws: bool  # beyond bilinear steel
    gauges: bool
    ties: bool
    impact: bool
    links: bool
    trusses: bool
    parting: bool
    cylinders: bool  # that can be hit
    slabs: bool
    slab_pieces: bool  # that can be hit
    mixed_loads: bool  # that follow several series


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
    """Steps one State. It may put work off until its state is next read, or anything is downloaded."""

    def __init__(self, state: State, features: Features) -> None:
        self.features, self.space = features, features.space
        self.controls = state.controls.copy()
        self._state = State(*map(self.upload, state[:-1]), state.laws)  # type: ignore[call-arg]

    @property
    def state(self) -> State:
        return self._state

    @abstractmethod
    def upload(self, array: Array) -> Array: ...

    @abstractmethod
    def download(self, array: Array) -> Array:
        """The array on the host. It may share memory with the engine's."""

    @abstractmethod
    def send(self, target: Array, values: Array) -> None:
        """Overwrite the start of an array with the host's values."""

    @abstractmethod
    def zeros(self, size: int) -> Array: ...

    @abstractmethod
    def advance(self, steps: int) -> None:
        """The pairs of bodies are listed anew whenever that is due."""

    @abstractmethod
    def record(self, recorder: Recorder, order: Order) -> None: ...

    @abstractmethod
    def list_pairs(self) -> None:
        """List the bodies that lie within their skins of touching, and keep the history of known pairs."""

    @abstractmethod
    def close(self) -> None: ...

    def download_all(self, arrays: Sequence[Array]) -> Table:
        """Arrays of one shape, as a stack."""
        stack = self.zeros(len(arrays) * arrays[0].size).reshape(len(arrays), *arrays[0].shape)
        for at, array in enumerate(arrays):
            stack[at] = array
        return self.download(stack)  # type: ignore[no-any-return]

    def set_controls(self, values: dict[int, float]) -> None:
        controls = self.state.controls
        for field, value in values.items():
            self.controls[field] = value
        self.send(controls, self.controls)

    def set_drive(self, rows: Table) -> None:
        """Load the drive from its first row, which must be the present step."""
        self.send(self.state.drive, rows.ravel())
        self.send(self.state.clock[control.CURSOR :], np.zeros(1, np.int64))

    def set_patches(self, patches: Table) -> None:
        if len(patches) > len(self.state.patches):
            self.replace(patches=self.zeros(len(patches)))
        self.send(self.state.patches, patches)

    def replace(self, **tables: Array) -> None:
        self._state = self.state._replace(**tables)

    def make_room(self, pairs: int) -> None:
        """For at least so many, in whole rows. Those that are listed stay."""
        old, pairs = self.state, -(-pairs // LANES) * LANES
        if 2 * pairs > len(old.pair_sides):
            sides = self.zeros(2 * pairs).view(np.int64)
            self.replace(
                pairs=self.zeros(pairs * pair.FIELDS), pair_sides=sides, touches=self.zeros(pairs * touch.SIZE)
            )
            self.state.pairs[: len(old.pairs)], sides[: len(old.pair_sides)] = old.pairs, old.pair_sides
            self.state.touches[: len(old.touches)] = old.touches

    def in_use(self, table: str) -> Array:
        """A table, without the room that is left for more pairs."""
        whole, widths = getattr(self.state, table), {"pairs": pair.FIELDS, "pair_sides": 2, "touches": touch.SIZE}
        if table not in widths:
            return whole
        rows = int(self.download(self.state.pair_count)[0]) // LANES + 1
        return whole[: rows * LANES * widths[table]]


class Window:
    """Some fields of some items of a table, as (items, fields). A GPU reads or writes it in one launch."""

    def __init__(self, engine: Engine, table: str, width: int, items: Integers, fields: Sequence[int]) -> None:
        self.engine, self.table = engine, table
        self.places = engine.upload(place_of(items, width)[:, None] + LANES * np.array(fields, np.int64))

    def copy(self) -> Array:
        """It stays where the engine's memory is, so the host need not wait for it."""
        return getattr(self.engine.state, self.table)[self.places]

    def read(self) -> Table:
        return self.engine.download(self.copy()) if self.places.size else np.zeros(self.places.shape)

    def write(self, values: ArrayLike) -> None:
        if self.places.size:
            getattr(self.engine.state, self.table)[self.places] = self.engine.upload(np.asarray(values, float))


def empty_grid(engine: Engine) -> Grid:
    """Work space for listing the pairs. Fresh memory each time would cost as much as the work."""
    state, count = engine.state, len(engine.state.travels)

    def integers(size: int) -> Array:
        return engine.zeros(size).view(np.int64)

    return Grid(
        keys=integers(count),
        order=integers(count),
        capsules=engine.zeros(count * pair.CAPSULE_SIZE),
        loose_capsules=engine.zeros(count * pair.CAPSULE_SIZE),
        bounds=engine.zeros(count),
        renewed=integers(count),
        starts=integers(count + 1),
        found=integers(count * pair.REMEMBERED),
        pairs=engine.zeros(len(state.pairs)),
        touches=engine.zeros(len(state.touches)),
    )

"""Reading results out of the engine."""

import numpy as np

from mdem.particle.joint_rules import Joints
from mdem.particle.mesh import Mesh
from mdem.particle.tables import spring_places
from mdem.shared.frame import Floats
from mdem.shared.schedule import Selection
from mdem.shared.solver import Rows, Snapshot
from mdem_kernels.engine import Engine, take
from mdem_kernels.layout import LANES, Recorder, contact, control, particle, record

BUFFER_VALUES, MOST_ROWS = 1 << 20, 512


class Probe:
    """Buffers rows where the engine's memory is, and brings them to the host in blocks."""

    def __init__(self, engine: Engine, mesh: Mesh, joints: Joints, selection: Selection, models: int) -> None:
        self.engine, self.mesh, self.selection = engine, mesh, selection
        xp, (nodes, members, springs) = engine.xp, map(len, selection)
        self.shapes = (nodes, 4, 6), (members, 2, record.END_VALUES), (springs, record.SPRING_VALUES)
        sizes = [int(np.prod(shape)) for shape in self.shapes]
        self.capacity = min(max(BUFFER_VALUES // (sum(sizes) + 1), 1), MOST_ROWS)
        node_list = np.full(mesh.nodes, -1)
        node_list[selection.nodes] = np.arange(nodes)
        end_list = (2 * mesh.end_slots[selection.members] + [0, 1]).ravel()
        lists = (node_list, end_list, spring_places(mesh, joints).items[selection.springs])
        self.shares = xp.zeros((len(mesh.tile_contacts) * LANES + mesh.nodes, record.ENERGY_VALUES))
        buffers = [xp.zeros(self.capacity * size) for size in sizes]
        self.recorder = Recorder(
            *(engine.upload(each.astype(np.int64)) for each in lists), *buffers, self.shares.ravel()
        )  # type: ignore[call-arg]
        self.energy = xp.zeros((self.capacity, record.ENERGY_VALUES))
        self.model_energies: list[Floats] = []  # of a batch, at each row that was tallied
        self.owners = np.zeros(len(self.shares), np.int64)
        self.owners[mesh.strand_item] = mesh.strand_member % models
        self.owners[mesh.strand_nodes + len(self.shares) - mesh.nodes] = mesh.strand_member[:, None] % models
        self.totals, self.count = xp.zeros(record.ENERGY_VALUES), 0

    def look(self, tally: bool = True) -> None:
        """Fill the next row without keeping it. Without `tally`, it repeats the energies that were last found."""
        if self.engine.controls[control.RECORDED_NODES] != len(self.selection.nodes):
            self.engine.set_controls({control.RECORDED_NODES: len(self.selection.nodes)})
        self.engine.record(self.recorder, self.count, tally)
        if tally:
            self.totals = self.shares.sum(axis=0)
        self.energy[self.count] = self.totals

    def keep_row(self, tally: bool = True) -> None:
        self.look(tally)
        self.count += 1
        if tally and self.owners.any():
            terms = self.engine.download(self.shares).T[:8]
            self.model_energies.append(np.column_stack([np.bincount(self.owners, each) for each in terms]))

    def take_model_energies(self) -> list[Floats]:
        taken, self.model_energies = self.model_energies, []
        return taken

    def energies(self) -> Floats:
        """Of the present state."""
        self.look()
        return np.array(self.engine.download(self.totals))

    def peek(self) -> Floats:
        """The node values (nodes, 4, 6) of the present state."""
        self.look()
        return np.array(
            self.engine.download(self.recorder.node_rows.reshape(self.capacity, *self.shapes[0])[self.count])
        )

    def flush(self, time: Floats, load_factor: Floats) -> Rows:
        buffers = self.recorder.node_rows, self.recorder.end_rows, self.recorder.spring_rows
        parts = [each.reshape(self.capacity, *shape) for each, shape in zip(buffers, self.shapes, strict=True)]
        nodes, ends, springs, energy = (np.array(self.engine.download(p[: self.count])) for p in (*parts, self.energy))
        self.count = 0
        return Rows(time, load_factor, nodes, ends, springs, energy)

    def _contact_field(self, field: int, run: int = 0) -> Floats:
        engine = self.engine
        slots = engine.upload(self.mesh.contact_slot)
        return engine.download(take(engine.state.contacts, contact.FIELDS, slots, field, run))  # type: ignore[no-any-return]

    def snapshot(self, time: float) -> Snapshot:
        """The strains are those of the last row that was filled."""
        engine, status = self.engine, self._contact_field(contact.STATUS)
        slots = engine.upload(self.mesh.point_slot)
        moved = engine.download(take(engine.state.particles, particle.FIELDS, slots, particle.DISPLACEMENT, 3))
        strain = np.choose(status.astype(int), [self._contact_field(contact.STRAIN), np.nan, -1.0])
        return Snapshot(time, moved.astype(np.float32), strain.astype(np.float32))

    def new_fractures(self, known: np.ndarray) -> Floats:
        """Time, member, position and cause of each break that is not yet marked in `known`, which is updated."""
        mesh = self.mesh
        fresh = np.flatnonzero((self._contact_field(contact.STATUS) == contact.BROKEN) & ~known)
        known[fresh] = True
        time, cause, place = self._contact_field(contact.BREAK_TIME, 3)[fresh].T
        member = mesh.contact_member[fresh]
        position = (fresh - mesh.first_contact[member] + place) * mesh.contact_length[member]
        events = np.column_stack([time, member, position + mesh.frame.offsets[member, 0], cause])
        return events[np.argsort(time, kind="stable")]

    def most_energetic_member(self) -> str:
        shares = self.engine.download(self.shares)[self.mesh.strand_item]
        energy = np.nan_to_num(shares[:, record.KINETIC] + shares[:, record.STRAIN], nan=np.inf)
        return self.mesh.frame.member_names[self.mesh.strand_member[energy.argmax()]]  # type: ignore[no-any-return]

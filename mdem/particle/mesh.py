"""Cutting members into contacts, and packing those into strands and tiles."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mdem.errors import ModelError
from mdem.model.limits import CONTACTS
from mdem.shared.frame import Floats, Frame, Ints
from mdem.shared.solver import Outline
from mdem_kernels.layout import LANES

# A longer member is cut into strands that lie side by side, so that it too fills the vector lanes.
LONGEST_STRAND, USUAL_STRAND = 12, 8


def counting(counts: Ints) -> Ints:
    """0 to count - 1 for each count, end to end."""
    return np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)


def carried_mass(frame: Frame) -> Floats:
    """Each member's share of the nodal masses that are free to move across it."""
    free = np.where(frame.held, 0.0, frame.node_mass)[:, :3] / np.maximum(frame.valence, 1)[:, None]
    across = frame.axes[:, 1 : frame.model.dimensions] ** 2
    return np.einsum("mak,mk->ma", across, free[frame.ends].sum(axis=1)).min(axis=1)  # type: ignore[no-any-return]


def default_divisions(frame: Frame) -> Ints:
    """Bowing makes four contacts enough for stiffness. Mass along a member, and damage, need more."""
    model = frame.model
    count = np.full(len(frame.ends), 8)
    if any(stage.type == "dynamic" for stage in model.stages):
        light = 10 * frame.line_mass * frame.length <= carried_mass(frame)
        free_end = ((frame.valence == 1) & ~frame.supported)[frame.ends].any(axis=1)
        if not (frame.breaks or model.impact):
            count[light & ~frame.yields] = 4
        count[free_end & ~light] = 16
    return np.clip(np.ceil(2 * count * frame.length / frame.run_length - 1e-9), 2, count).astype(np.int64)  # type: ignore[no-any-return]


@dataclass(frozen=True)
class Mesh:
    """Contacts are numbered member by member, from the first node to the second. So are strands."""

    frame: Frame
    divisions: Ints
    strand_member: Ints
    strand_contacts: Ints
    strand_nodes: Ints  # (strands, 2); nodes between the strands of a member follow the frame's own
    strand_item: Ints  # tile * LANES + lane
    tile_contacts: Ints
    tile_strands: Ints

    @cached_property
    def contact_length(self) -> Floats:
        return self.frame.span / self.divisions

    @cached_property
    def first_contact(self) -> Ints:
        return np.concatenate([[0], np.cumsum(self.divisions)])

    @property
    def contacts(self) -> int:
        return int(self.first_contact[-1])

    @property
    def nodes(self) -> int:
        return len(self.frame.points) + len(self.strand_member) - len(self.divisions)

    @cached_property
    def tile_first_row(self) -> Ints:
        return np.cumsum(self.tile_contacts + 1) - self.tile_contacts - 1

    @property
    def slots(self) -> int:
        return int((self.tile_contacts + 1).sum()) * LANES

    @cached_property
    def strand_slot(self) -> Ints:
        """The slot of a strand's first contact and particle. The next ones are LANES further each."""
        return self.tile_first_row[self.strand_item // LANES] * LANES + self.strand_item % LANES

    @cached_property
    def contact_slot(self) -> Ints:
        return np.repeat(self.strand_slot, self.strand_contacts) + LANES * counting(self.strand_contacts)

    @cached_property
    def contact_member(self) -> Ints:
        return np.repeat(np.arange(len(self.divisions)), self.divisions)

    @cached_property
    def end_slots(self) -> Ints:
        """(members, 2): the slots of the first and last contacts."""
        return self.contact_slot[np.column_stack([self.first_contact[:-1], self.first_contact[1:] - 1])]

    @cached_property
    def point_slot(self) -> Ints:
        """The particle at each point of the outline."""
        return np.insert(self.contact_slot, self.first_contact[1:], self.end_slots[:, 1] + LANES)

    @cached_property
    def outline(self) -> Outline:
        frame, counts = self.frame, self.divisions + 1
        starts = np.repeat(frame.points[frame.ends[:, 0]] + frame.arms[:, 0], counts, axis=0)
        starts += (
            np.repeat(frame.axes[:, 0] * self.contact_length[:, None], counts, axis=0)
            * counting(counts)[:, None]
        )
        return Outline(starts, self.first_contact + np.arange(len(counts) + 1))

    @cached_property
    def sway_flexure(self) -> Floats:
        """(members, 2): the part of a sway that is bending and not shear, about y and z."""
        frame = self.frame
        return 1 / (
            1 + 12 * frame.rigidity[:, 1:] * frame.shear_flexibility / self.contact_length[:, None] ** 2
        )


def build_mesh(frame: Frame) -> Mesh:
    divisions = np.where(frame.given_divisions > 0, frame.given_divisions, default_divisions(frame))
    if divisions.sum() > CONTACTS:
        raise ModelError(
            f"members: {divisions.sum():,} contacts are over the limit of {CONTACTS:,}. Lower divisions."
        )
    pieces = np.where(divisions > LONGEST_STRAND, -(-divisions // USUAL_STRAND), 1)
    member, piece = np.repeat(np.arange(len(pieces)), pieces), counting(pieces)
    contacts = divisions[member] // pieces[member] + (piece < divisions[member] % pieces[member])
    between = len(frame.points) + np.arange(len(member)) - member
    first = np.where(piece == 0, frame.ends[member, 0], between - 1)
    second = np.where(piece == pieces[member] - 1, frame.ends[member, 1], between)

    jointed = np.zeros(len(pieces), bool)
    jointed[[spring.owner for spring in frame.end_springs]] = True
    order = np.lexsort((jointed[member], contacts))
    sizes, counts = np.unique(contacts, return_counts=True)
    tiles = -(-counts // LANES)
    item = np.empty(len(member), np.int64)
    item[order] = np.repeat((np.cumsum(tiles) - tiles) * LANES, counts) + counting(counts)
    nodes = np.column_stack([first, second])
    return Mesh(
        frame, divisions, member, contacts, nodes, item, np.repeat(sizes, tiles), np.bincount(item // LANES)
    )

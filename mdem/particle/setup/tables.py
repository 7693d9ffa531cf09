"""The engine's state for a frame at rest: all that no stage changes."""

from typing import NamedTuple

import numpy as np

from mdem.mechanics.defaults.divisions import counting
from mdem.mechanics.laws.fibres import extreme_distances, fibre_reach, fibre_table, first_yield_strain, history_sizes
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.gauges import Gauges, find_gauges
from mdem.mechanics.structure.link_tables import SpringTables, spring_tables
from mdem.mechanics.structure.rotations import from_axes
from mdem.particle.setup.clusters import Clusters
from mdem.particle.setup.joint_rules import Joints
from mdem.particle.setup.mesh import Mesh
from mdem.particle.setup.strengths import viscous_table
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.engine import aligned_zeros, by_field, fill, new_table, place_of
from mdem_kernels.laws.sets import NO_LAWS
from mdem_kernels.layout import (
    LANES,
    State,
    contact,
    control,
    core,
    damage,
    drive,
    end,
    force,
    link,
    node,
    pair,
    particle,
    parting,
    section,
    shape,
    spring,
    strand,
    tile,
    touch,
)
from mdem_kernels.layout.inventory import item_bytes

DRIVE_VALUES = 1 << 17


class SpringPlaces(NamedTuple):
    """A lone joint lies in its contact's lane, in a row of the spring table for each row of contacts that has any.

    The other end springs follow, contact by contact, and then the supports' springs.
    """

    slots: Ints  # of each end spring's contact
    items: Ints  # of each end spring
    lone: Flags
    joint_rows: Ints
    first_support: int


def spring_places(mesh: Mesh, joints: Joints) -> SpringPlaces:
    owners, sides, freedoms = np.array([(s.owner, s.side, s.freedom) for s in joints.ends], np.int64).reshape(-1, 3).T
    slots = mesh.end_slots[owners, sides]
    special = np.array(joints.printed, bool) | np.array([each.remembers for each in joints.ends], bool)
    lone = (np.bincount(slots)[slots] == 1) & (freedoms >= 3) & ~special
    rows, joint_rows = np.unique(slots[lone] // LANES), np.full(mesh.slots // LANES, -1, np.int64)
    joint_rows[rows] = np.arange(len(rows))
    items = joint_rows[slots // LANES] * LANES + slots % LANES
    items[~lone] = len(rows) * LANES + np.argsort(np.argsort(slots[~lone], kind="stable"))
    return SpringPlaces(slots, items, lone, joint_rows, len(rows) * LANES + int((~lone).sum()))


def drive_steps(groups: int) -> int:
    return max(DRIVE_VALUES // (drive.FIELDS * groups), 512)


def _damage_constants(mesh: Mesh, fibres: Floats) -> dict[int, Floats]:
    frame = mesh.frame
    ones, steel = np.ones((len(frame.ends), 1)), frame.by_member(fibres)
    rates = np.column_stack([1 / frame.axial, extreme_distances(frame) * frame.bending_flexibility])
    return {
        strand.LIMITED: frame.is_limited,
        strand.STRAIN_PER_FORCE: rates,
        strand.STRAIN_BOUND: np.maximum(rates, np.hstack([ones, fibre_reach(frame)]) * steel[:, :3]),
        strand.REACH_Y: fibre_reach(frame),
        strand.ROUND: frame.by_member([profile.section.shape == "pipe" for profile in frame.profiles]),
        strand.FRACTURE_STRAIN: _fracture_strains(frame),
        strand.COMPLIANCE: steel,
    }


def _fracture_strains(frame: Frame) -> Floats:
    """(members, 2): in bending and in tension, where those break a whole section at once."""
    materials = [profile.material for profile in frame.profiles]
    limits = frame.by_member([(m.fracture_strain or np.inf, m.tensile_fracture_strain or np.inf) for m in materials])
    limits[frame.gauge_length > 0, 1] = np.inf
    return limits  # type: ignore[no-any-return]


def _damage_table(mesh: Mesh) -> Floats:
    margins = np.minimum(first_yield_strain(mesh.frame), _fracture_strains(mesh.frame).min(axis=1))
    margins[mesh.frame.gauge_length > 0] = 0.0
    if np.isinf(margins).all():
        return np.zeros(1)
    table = new_table(mesh.slots, damage.FIELDS)
    by_field(table, damage.FIELDS)[..., damage.MARGIN] = np.inf
    fill(table, damage.FIELDS, mesh.contact_slot, damage.MARGIN, margins[mesh.contact_member])
    return table


def _section_table(mesh: Mesh) -> Floats:
    member, strains = mesh.contact_member[mesh.sections.contact], plastic_strain_counts(mesh)
    table = new_table(len(member), section.FIELDS)
    for field, values in (
        (section.MARGIN, first_yield_strain(mesh.frame)[member]),
        (section.POSITION, mesh.sections.place - 0.5),
        (section.WEIGHT, mesh.sections.weight * mesh.contact_length[member]),
        (section.FIRST_STRAIN, np.cumsum(strains) - strains),
    ):
        fill(table, section.FIELDS, np.arange(len(member)), field, values)
    return table


def _strand_table(mesh: Mesh, fibres: Floats, axial_laws: Ints, member_group: Ints) -> Floats:
    frame, length = mesh.frame, mesh.contact_length[:, None]
    chord, axes = frame.axes[:, 0] * length, from_axes(frame.axes)
    by_member = {
        strand.CHORD: chord,
        strand.LENGTH: np.sqrt((chord * chord).sum(axis=1)),
        strand.AXIAL: frame.axial / length[:, 0],
        strand.TWIST: frame.rigidity / length,
        strand.SWAY_Y: 12 * frame.rigidity[:, 1:] / length * mesh.sway_flexure,
        strand.FLEXURE_Y: mesh.sway_flexure,
        strand.AXES: np.hstack([axes, axes]),
        strand.GROUP: member_group,
        strand.AXIAL_LAW: axial_laws,
        strand.PARTS: frame.parts_at_ends,
        **_damage_constants(mesh, fibres),
    }
    items = np.arange(len(mesh.tile_contacts) * LANES)
    table = new_table(len(items), strand.FIELDS)
    for field, values in by_member.items():
        fill(table, strand.FIELDS, items, field, values[_lane_members(mesh)])
    fill(table, strand.FIELDS, mesh.strand_item, strand.NODE, place_of(mesh.strand_nodes, node.FIELDS))
    fill(table, strand.FIELDS, mesh.strand_item, strand.CORE, place_of(mesh.strand_nodes, core.FIELDS))
    fill(table, strand.FIELDS, mesh.strand_item, strand.ARM, mesh.strand_arms.reshape(-1, 6))
    return table


def _lane_members(mesh: Mesh) -> Ints:
    """The member of every lane. A spare lane copies a real one, and stays at rest because it has no mass."""
    members = np.zeros(len(mesh.tile_contacts) * LANES, np.int64)
    members[mesh.strand_item] = mesh.strand_member
    return members


def _end_lists(mesh: Mesh) -> tuple[Ints, Floats]:
    """The ends in the order of their nodes, and their rigid offsets."""
    owners, arms = mesh.end_nodes, mesh.strand_arms.reshape(-1, 3)
    slots = np.column_stack([mesh.strand_slot, mesh.strand_slot + LANES * (mesh.strand_contacts - 1)])
    slots = np.append(slots, mesh.other_slots.repeat(2)).reshape(-1, 2)
    ends, order = np.zeros((len(owners), end.SIZE), np.int64), np.argsort(owners, kind="stable")
    ends[:, end.FORCE] = (place_of(slots, force.FIELDS) + [force.ON_FIRST * LANES, force.ON_SECOND * LANES]).ravel()
    ends[:, end.NODE] = place_of(owners, node.FIELDS)
    return ends[order].ravel(), np.pad(arms, ((0, len(owners) - len(arms)), (0, 0)))[order].ravel()


def _node_table(mesh: Mesh, joints: Joints, first_support: int, member_group: Ints) -> Floats:
    items, owners = np.arange(mesh.nodes), mesh.strand_nodes.ravel()
    counts = np.bincount(mesh.end_nodes, minlength=mesh.nodes)
    nodes = new_table(mesh.nodes, node.FIELDS)
    springs = np.bincount(np.array([each.owner for each in joints.supports], np.int64), minlength=mesh.nodes)
    by_field(nodes, node.FIELDS)[..., particle.ORIENTATION] = 1.0
    fill(nodes, node.FIELDS, items, node.FIRST_END, np.column_stack([np.cumsum(counts) - counts, counts]))
    first_spring = first_support + np.cumsum(springs) - springs
    fill(nodes, node.FIELDS, items, node.FIRST_SPRING, np.column_stack([first_spring, springs]))
    fill(nodes, node.FIELDS, owners, node.GROUP, np.repeat(member_group[mesh.strand_member], 2))
    return nodes


def _tile_table(mesh: Mesh, joints: Joints) -> Floats:
    items, frame = np.arange(len(mesh.tile_contacts)), mesh.frame
    table = new_table(len(items), tile.FIELDS)
    sizes = np.column_stack([mesh.tile_first_row, mesh.tile_contacts, mesh.tile_strands])
    fill(table, tile.FIELDS, items, tile.FIRST_ROW, sizes)
    fill(
        table,
        tile.FIELDS,
        mesh.strand_item[frame.has_arm[mesh.strand_member].any(axis=1)] // LANES,
        tile.OFFSET,
        1.0,
    )
    jointed = mesh.end_strands[[each.owner for each in joints.ends], [each.side for each in joints.ends]]
    fill(table, tile.FIELDS, jointed // LANES, tile.JOINTED, 1.0)
    fill(table, tile.FIELDS, mesh.strand_item[frame.truss[mesh.strand_member]] // LANES, tile.FAMILY, tile.TRUSSES)
    return table


def plastic_strain_counts(mesh: Mesh) -> Ints:
    """How many each section has. They lie end to end, in the order of the sections."""
    return history_sizes(mesh.frame)[mesh.contact_member[mesh.sections.contact]]


def section_places(mesh: Mesh) -> tuple[Ints, Floats]:
    """Each section's member, and how far along that it lies."""
    member = mesh.contact_member[mesh.sections.contact]
    return member, (mesh.sections.contact - mesh.first_contact[member] + mesh.sections.place) * mesh.contact_length[
        member
    ]


def section_gauges(mesh: Mesh) -> Gauges:
    member, along = section_places(mesh)
    return find_gauges(mesh.frame, member, along, mesh.sections.weight * mesh.contact_length[member])


def springs_and_links(mesh: Mesh, joints: Joints) -> SpringTables:
    places, frame = spring_places(mesh, joints), mesh.frame
    items = np.append(places.items, places.first_support + np.arange(len(joints.supports)))
    tables, links = spring_tables(frame, [*joints.ends, *joints.supports], items), np.arange(len(frame.links))
    fill(tables.springs, spring.FIELDS, places.items, spring.PRINTED, np.array(joints.printed))
    fill(tables.links, link.FIELDS, links, link.NODES, place_of(frame.links.ends, node.FIELDS))
    fill(tables.links, link.FIELDS, links, link.SLOT, mesh.link_slots)
    fill(tables.links, link.FIELDS, links, link.TIE_SLOT, mesh.slots + frame.link_ties)
    return tables


def build_state(
    mesh: Mesh, joints: Joints, springs: SpringTables, gauges: Gauges, ties: Clusters, member_group: Ints
) -> State:
    frame, groups = mesh.frame, int(member_group.max()) + 1
    rows = np.repeat(np.arange(len(mesh.tile_contacts)), mesh.tile_contacts + 1)
    particles = new_table(mesh.slots + mesh.twin_shift, particle.FIELDS)
    axes = from_axes(frame.axes)[_lane_members(mesh)].reshape(-1, LANES, 4)
    for part in range(4):
        by_field(particles, particle.FIELDS)[:, :, particle.ORIENTATION + part] = axes[
            np.tile(rows, 1 + mesh.can_part), :, part
        ]

    places = spring_places(mesh, joints)
    contacts = new_table(mesh.slots, contact.FIELDS)
    jointed, first, counts = np.unique(places.slots, return_index=True, return_counts=True)
    marks = np.where(places.lone[first], contact.ONE_JOINT, contact.GENERAL)
    fill(contacts, contact.FIELDS, jointed, contact.PATH, np.column_stack([marks, places.items[first], counts]))

    fibres, fibre_constants = fibre_table(frame)
    if frame.is_limited.any():
        runs = np.column_stack([mesh.sections.first[:-1], np.diff(mesh.sections.first)])
        fill(contacts, contact.FIELDS, mesh.contact_slot, contact.FIRST_SECTION, runs)
    ends, arms = _end_lists(mesh)
    controls = np.zeros(control.FIELDS)
    controls[control.TIME_STEP] = 1.0
    controls[[control.NODES, control.GROUPS, control.OFFSETS]] = mesh.nodes, groups, frame.has_arm.any()
    controls[[control.SUPPORT_SPRINGS, control.IN_FOURS]] = len(joints.supports), mesh.in_fours
    controls[[control.GAUGES, control.TIES]] = len(gauges.table) > 1, ties.table[0]
    controls[control.TIE_LEAVES] = ties.leaves
    controls[[control.LINKS, control.RIGID_LINKS]] = len(frame.links), frame.links.rigid.any()
    controls[control.TRUSSES] = frame.truss.sum()
    if slabs := frame.slabs:
        controls[[control.SHELLS, control.STUDS]] = slabs.shells.lanes, len(slabs.seats)
        controls[[control.SLAB_SLOT, control.SLAB_PIECES]] = mesh.slab_slots.first, mesh.slab_slots.pieces
    return State(
        tiles=_tile_table(mesh, joints),
        rows=rows.astype(float),
        joint_rows=places.joint_rows,
        strands=_strand_table(mesh, fibre_constants, springs.axial_laws, member_group),
        particles=particles,
        forces=new_table(int(mesh.other_slots.max(initial=mesh.slots - 1)) + 1 + mesh.can_part, force.FIELDS),
        contacts=contacts,
        nodes=_node_table(mesh, joints, places.first_support, member_group),
        ends=ends,
        partings=new_table(mesh.slots, parting.FIELDS) if mesh.can_part else np.zeros(1),
        cores=new_table(mesh.nodes * mesh.can_part, core.FIELDS),
        end_inertias=np.zeros(len(mesh.end_nodes) * core.END_SIZE if mesh.can_part else 1),
        arms=arms,
        springs=springs.springs,
        curves=springs.curves,
        damage=_damage_table(mesh),
        sections=_section_table(mesh),
        fibres=fibres,
        plastic_strains=aligned_zeros(max(int(plastic_strain_counts(mesh).sum()), 1)),
        gauges=gauges.table,
        shares=gauges.shares,
        ties=ties.table,
        patches=np.zeros(1),
        mixes=np.zeros(1),
        viscous=viscous_table(mesh),
        bodies=np.zeros(1),
        shapes=np.zeros(1),
        travels=np.zeros(1),
        stirred=np.zeros(1),
        pairs=np.zeros(LANES * pair.FIELDS),
        pair_count=np.zeros(1, np.int64),
        links=springs.links,
        link_parts=springs.link_parts,
        shells=slabs.shells.table(place_of(slabs.cell_nodes, node.FIELDS)) if slabs else np.zeros(1),
        slab_sections=slabs.shells.sections if slabs else np.zeros(1),
        slab_gauges=slabs.shells.gauges if slabs else np.zeros(1),
        studs=slabs.stud_table(place_of(slabs.stud_nodes, node.FIELDS)) if slabs else np.zeros(1),
        slab_pieces=np.zeros(1),
        pair_sides=np.zeros(2 * LANES, np.int64),
        touches=np.zeros(LANES * touch.SIZE),
        broken_members=np.zeros(len(frame.ends)),
        drive=np.zeros((drive_steps(groups) + 1) * groups * drive.FIELDS),
        controls=controls,
        clock=np.zeros(control.CLOCK_FIELDS, np.int64),
        laws=frame.laws.tag if frame.needs_laws else NO_LAWS,
    )


def state_bytes(mesh: Mesh) -> int:
    """About the memory that the state takes. It allows for 12 impact pairs a contact."""
    frame, strains = mesh.frame, int(plastic_strain_counts(mesh).sum())
    per_slot = item_bytes("particles", "forces", "contacts") + item_bytes("damage") * bool(strains or frame.breaks)
    per_slot += item_bytes("viscous") * any(stage.damping.coefficients[1] for stage in frame.model.stages)
    per_slot += item_bytes("particles", "partings") * mesh.can_part
    per_pair = 2 * (item_bytes("pairs") + 8 * touch.SIZE) + 16
    per_body = item_bytes("bodies") + 8 * (shape.SIZE + 2 * pair.CAPSULE_SIZE + pair.REMEMBERED + 7)
    per_slot += ((1 + frame.breaks) * per_body + 12 * per_pair) * bool(frame.model.impact)
    per_strand = item_bytes("strands") + 2 * 8 * (end.SIZE + 3)
    items = {
        "nodes": mesh.nodes,
        "cores": mesh.nodes * mesh.can_part,
        "sections": len(mesh.sections.contact),
        "springs": len(frame.end_springs) + 6 * len(frame.links) + 2 * len(frame.links.parts),
        "links": len(frame.links),
        "link_parts": len(frame.links.parts),
        "shells": frame.slabs.shells.lanes if frame.slabs else 0,
        "studs": len(frame.slabs.seats) if frame.slabs else 0,
        "forces": len(mesh.slab_slots.slots),
    }
    of_items = sum(item_bytes(table) * count for table, count in items.items())
    of_items += (item_bytes("slab_pieces") + per_body + 12 * per_pair) * mesh.slab_slots.pieces
    return per_slot * mesh.slots + per_strand * len(mesh.strand_member) + 8 * strains + of_items


def inner_slots(mesh: Mesh) -> tuple[Ints, Ints]:
    """The particles inside the strands, and their members."""
    inner = counting(mesh.strand_contacts) > 0
    return mesh.contact_slot[inner], mesh.contact_member[inner]

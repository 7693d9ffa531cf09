"""Writing a stage's masses, loads and removals into the engine's state."""

import numpy as np

from mdem.particle.inertia import Inertia, node_inertia
from mdem.particle.mesh import Mesh
from mdem.shared.frame import Flags, Floats, Ints
from mdem.shared.loads import Loads, Patch
from mdem_kernels.engine import Engine, by_field, fill, new_table, take
from mdem_kernels.layout import LANES, contact, node, particle, patch, strand, tile

GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


def _set(engine: Engine, table: str, fields: int, items: Ints, values: dict[int, Floats]) -> None:
    items = engine.upload(items)
    for field, each in values.items():
        fill(getattr(engine.state, table), fields, items, field, engine.upload(np.asarray(each, float)))


def set_inertia(
    engine: Engine, mesh: Mesh, inertia: Inertia, lumped: Floats, held: Flags, present: Flags
) -> tuple[Floats, Flags]:
    """Returns the nodes' masses and inertias (nodes, 6), and which of their freedoms move."""
    member = mesh.strand_member
    by_strand = {
        strand.MASS: inertia.mass,
        strand.INVERSE_MASS: 1 / inertia.mass,
        strand.INVERSE_INERTIA: 1 / inertia.across,
        strand.EXTRA_SPIN: 1 / inertia.about - 1 / inertia.across,
    }
    _set(
        engine,
        "strands",
        strand.FIELDS,
        mesh.strand_item,
        {f: (v * present)[member] for f, v in by_strand.items()},
    )

    mass, tensor = node_inertia(mesh, inertia, lumped, present)
    diagonal = np.hstack([mass, np.einsum("nii->ni", tensor)])
    free = np.ones((mesh.nodes, 6), bool)
    free[: len(held)] = ~held
    free[:, 2:5] &= mesh.frame.space
    moves = free & (diagonal > 0)
    both = moves[:, 3:, None] & moves[:, None, 3:]
    inverse = np.linalg.inv(np.where(both, tensor, np.eye(3))) * both
    values = {
        node.INVERSE_MASS: np.divide(1.0, mass, out=np.zeros_like(mass), where=moves[:, :3]),
        node.INVERSE_INERTIA: inverse[:, [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]],
        node.FREE: free * 1.0,
        node.MASS: mass,
    }
    items = np.arange(mesh.nodes)
    _set(engine, "nodes", node.FIELDS, items, values)
    rates = engine.download(take(engine.state.nodes, node.FIELDS, engine.upload(items), particle.VELOCITY, 6))
    _set(engine, "nodes", node.FIELDS, items, {particle.VELOCITY: rates * moves})
    return diagonal, moves


def set_damping(engine: Engine, mesh: Mesh, by_member: Floats, by_node: Floats) -> None:
    _set(engine, "strands", strand.FIELDS, mesh.strand_item, {strand.DAMPING_MEMORY: by_member[mesh.strand_member]})
    _set(engine, "nodes", node.FIELDS, np.arange(len(by_node)), {node.DAMPING_MEMORY: by_node})


def _contact_shares(mesh: Mesh, load: Patch) -> tuple[Ints, Floats]:
    """The contacts under a load, and its four vectors on each: see `physics.member_loads`."""
    length, count = mesh.contact_length[load.member], mesh.divisions[load.member]
    start, stop = load.start / length, load.stop / length
    first = min(int(start), count - 1)
    pieces = np.arange(first, max(first + 1, min(int(np.ceil(stop)), count)))
    low, high = np.clip(start - pieces, 0, 1), np.clip(stop - pieces, 0, 1)
    part = (high - low) / (high - low).sum() if (high - low).any() else np.ones(1)
    x = low[:, None] + (high - low)[:, None] * GAUSS
    shapes = np.stack([1 - x, x, length * x * (1 - x) / 2, length * x * (1 - x) * (1 - 2 * x)], axis=1).mean(axis=2)
    return mesh.first_contact[load.member] + pieces, ((part[:, None] * shapes)[:, :, None] * load.force).reshape(-1, 12)


def set_loads(engine: Engine, mesh: Mesh, held: Loads, active: Loads, springs: Ints) -> None:
    """`springs` lists the nodes that have support springs."""
    shares: dict[int, Floats] = {}
    for field, loads in ((patch.HELD, held), (patch.ACTIVE, active)):
        for load in loads.patches:
            for index, vectors in zip(*_contact_shares(mesh, load), strict=True):
                shares.setdefault(int(index), np.zeros(patch.FIELDS))[field : field + 12] += vectors
    patches, items = new_table(len(shares), patch.FIELDS), np.arange(len(shares))
    fill(patches, patch.FIELDS, items, 0, np.array(list(shares.values())).reshape(-1, patch.FIELDS))
    engine.replace(patches=engine.upload(patches))
    under = np.array(list(shares), np.int64)
    by_field(engine.state.contacts, contact.FIELDS)[..., contact.PATCH] = 0.0
    values = {contact.PATCH: items + 1.0, contact.PATH: np.full(len(items), contact.GENERAL)}
    _set(engine, "contacts", contact.FIELDS, mesh.contact_slot[under], values)

    loaded = np.abs(np.hstack([held.uniform, active.uniform])).sum(axis=1) > 0
    loaded[mesh.contact_member[under]] = True
    half, member = mesh.contact_length[:, None] / 2, mesh.strand_member
    values = {
        strand.HELD: held.uniform * half,
        strand.ACTIVE: active.uniform * half,
        strand.LOADED: loaded * 1.0,
    }
    _set(
        engine,
        "strands",
        strand.FIELDS,
        mesh.strand_item,
        {field: each[member] for field, each in values.items()},
    )
    _flag_tiles(engine, mesh, tile.LOADED, loaded)

    driven = np.abs(np.hstack([held.nodal, active.nodal, active.movement])).sum(axis=1) > 0
    driven[springs] = True
    values = {node.HELD: held.nodal, node.ACTIVE: active.nodal, node.MOVEMENT: active.movement}
    _set(engine, "nodes", node.FIELDS, np.arange(len(driven)), values | {node.DRIVEN: driven * 1.0})


def _flag_tiles(engine: Engine, mesh: Mesh, field: int, members: Flags) -> None:
    flags = np.bincount(mesh.strand_item // LANES, members[mesh.strand_member]) > 0
    _set(engine, "tiles", tile.FIELDS, np.arange(len(flags)), {field: flags * 1.0})


def remove_members(engine: Engine, mesh: Mesh, gone: Flags) -> None:
    slots = mesh.contact_slot[gone[mesh.contact_member]]
    values = {
        contact.STATUS: np.full(len(slots), float(contact.REMOVED)),
        contact.PATH: np.full(len(slots), contact.SEVERED),
    }
    _set(engine, "contacts", contact.FIELDS, slots, values)
    _set(engine, "particles", particle.FIELDS, slots, {particle.VELOCITY: np.zeros((len(slots), 6))})


def watch_tiles(engine: Engine, mesh: Mesh) -> None:
    """Tiles that cannot leave the elastic law skip the search for contacts that have."""
    special = by_field(engine.state.contacts, contact.FIELDS)[..., contact.PATH].any(axis=1)
    limited = engine.download(by_field(engine.state.strands, strand.FIELDS)[..., strand.LIMITED].any(axis=1))
    watched = np.logical_or.reduceat(engine.download(special), mesh.tile_first_row) | limited
    _set(engine, "tiles", tile.FIELDS, np.arange(len(watched)), {tile.WATCHED: watched, tile.LIMITED: limited})

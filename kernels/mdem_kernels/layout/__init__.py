"""Where each number lives: a module declares the fields of each table of the engine's state.

A table is a flat float64 array, cut into rows of LANES items. A row holds one run of LANES values for each
field, so neighbouring items are neighbours in memory. That lets the CPU use vector instructions and the
GPU coalesce its loads. Whole numbers are stored as floats. All values are in the model's units.

A strand is a short chain of contacts between two nodes. A tile is up to LANES strands with equally many
contacts, side by side: its row r holds particle r and contact r of each strand. Its first and last rows
of particles are copies of the nodes, turned into the member's axes.

Where members can part, the table of particles is twice as long. Each contact then has its second particle in the
second half: a twin that copies the first half's, until a break there gives it a life of its own.
"""

from typing import Annotated, NamedTuple

from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.jit import Laws, by_address
from mdem_kernels.layout import (
    body,
    contact,
    core,
    damage,
    force,
    gauge,
    link,
    link_part,
    node,
    pair,
    particle,
    parting,
    patch,
    section,
    shell,
    slab_piece,
    spring,
    strand,
    stud,
    tile,
    viscous,
)
from mdem_kernels.layout.declaring import Role

LANES = 32

Table = Floats
Integers = Ints


@by_address
class State(NamedTuple):
    """All that the stepping reads and writes. Each table declares its layout, or the role of all its values.

    It is flat, because CUDA kernels cannot take nested tuples.
    """

    tiles: Annotated[Table, tile.LAYOUT]
    rows: Annotated[Table, Role.CONSTANT]  # the tile of each row, one value a row
    joint_rows: Annotated[Integers, Role.CONSTANT]  # for each row, the spring table's row of its lone joints, or -1
    strands: Annotated[Table, strand.LAYOUT]
    particles: Annotated[Table, particle.LAYOUT]
    forces: Annotated[Table, force.LAYOUT]
    contacts: Annotated[Table, contact.LAYOUT]
    nodes: Annotated[Table, node.LAYOUT]
    ends: Annotated[Integers, Role.HISTORY]  # see `end`
    partings: Annotated[Table, parting.LAYOUT]
    cores: Annotated[Table, core.LAYOUT]
    end_inertias: Annotated[Table, Role.HISTORY]  # see `core`
    arms: Annotated[Table, Role.CONSTANT]  # the rigid offset of each end at rest, three values in global axes
    springs: Annotated[Table, spring.LAYOUT]
    curves: Annotated[Table, Role.CONSTANT]  # and the parameters of the springs' laws
    damage: Annotated[Table, damage.LAYOUT]
    sections: Annotated[Table, section.LAYOUT]
    fibres: Annotated[Table, Role.CONSTANT]  # see `fibre`
    plastic_strains: Annotated[Table, Role.HISTORY]  # and the rest of the fibres' history: see `steel`
    gauges: Annotated[Table, gauge.LAYOUT]
    shares: Annotated[Table, Role.CONSTANT]  # of the gauge lengths
    ties: Annotated[Table, Role.HISTORY]  # see `tie`. Its factors are kept from step to step.
    links: Annotated[Table, link.LAYOUT]
    link_parts: Annotated[Table, link_part.LAYOUT]
    shells: Annotated[Table, shell.LAYOUT]
    slab_sections: Annotated[Table, Role.CONSTANT]  # see `slab_section`
    slab_gauges: Annotated[Table, Role.CONSTANT]  # see `shell`
    studs: Annotated[Table, stud.LAYOUT]
    slab_pieces: Annotated[Table, slab_piece.LAYOUT]
    patches: Annotated[Table, patch.LAYOUT]
    mixes: Annotated[Table, Role.CONSTANT]  # see `mix`
    viscous: Annotated[Table, viscous.LAYOUT]
    bodies: Annotated[Table, body.LAYOUT]
    shapes: Annotated[Table, Role.TRIAL]  # see `shape`
    travels: Annotated[Table, Role.TRIAL]  # for each body, a bound on the path of any of its points
    stirred: Annotated[Table, Role.TRIAL]  # for each body, 1 if its touches must be summed anew
    pairs: Annotated[Table, pair.LAYOUT]
    pair_count: Annotated[Integers, Role.TRIAL]  # one value: how many of the pairs are in use
    pair_sides: Annotated[Integers, Role.TRIAL]  # a run for each body, of the pairs that it is in
    touches: Annotated[Table, Role.TRIAL]  # see `touch`
    broken_members: Annotated[Table, Role.HISTORY]  # 1 once a member has broken, one value a member
    drive: Annotated[Table, Role.CONSTANT]  # see `drive`
    controls: Annotated[Table, Role.CONSTANT]  # see `control`
    clock: Annotated[Integers, Role.SCRATCH]
    laws: Laws


@by_address
class Recorder(NamedTuple):
    """What to record, and buffers of (output row, item, value), flattened."""

    node_list: Integers  # for every node, its place among those recorded, or -1
    end_list: Integers  # 2 * slot + side
    hinge_list: Integers  # for each end: the first and stop of the sections whose plastic curvature it sums
    spring_list: Integers
    section_list: Integers  # for each: its contact's slot, and its own item
    fibre_list: Integers  # the places in `plastic_strains` of the values of all their fibres
    node_rows: Table
    end_rows: Table
    spring_rows: Table
    section_rows: Table
    fibre_rows: Table
    energies: Table  # (strand or node, term)
    totals: Table  # (tally, term): their sums
    point_slots: Integers
    contact_slots: Integers
    shots: Table  # (snapshot, value): the pose of each point, then each contact's status and strain


@by_address
class Grid(NamedTuple):
    """Bodies sorted by the cell that they lie in, and the pair list that is being built."""

    keys: Integers
    order: Integers  # the bodies' items
    capsules: Table  # see `pair`
    loose_capsules: Table  # the same by item
    bounds: Table  # by item: the radius of the sphere around each
    renewed: Integers  # by item: a copy of `body.RENEWED`
    starts: Integers  # by item: how many pairs it lists, and later where they start
    found: Integers  # by place in the order: the places of its first partners
    pairs: Table
    touches: Table

"""Putting on loads that follow several series: see `physics.mixing`."""

from collections.abc import Callable, Sequence

import numpy as np

from mdem.mechanics.structure.loads import Loads, weighted_loads
from mdem_kernels.arrays import Floats
from mdem_kernels.engine import Engine, place_of
from mdem_kernels.layout import LANES, control, mix, node, patch, strand

# A kind, its table and the width of that, then the held and active fields, and how many they are.
RUNS = (
    (mix.NODES, "nodes", node.FIELDS, node.HELD, node.ACTIVE, 6),
    (mix.NODES, "nodes", node.FIELDS, node.HELD_LEVERS, node.ACTIVE_LEVERS, 9),
    (mix.MOVEMENT, "nodes", node.FIELDS, node.MOVEMENT, node.MOVEMENT, 6),
    (mix.STRANDS, "strands", strand.FIELDS, strand.HELD, strand.ACTIVE, 3),
    (mix.PATCHES, "patches", patch.FIELDS, patch.HELD, patch.ACTIVE, 12),
)


def _values(engine: Engine) -> Floats:
    """(values, 5): the kind, the two places, and the held and active loads."""
    found = []
    for kind, name, width, held, active, count in RUNS:
        table = engine.download(getattr(engine.state, name))
        starts = (place_of(np.arange(len(table) // width), width)[:, None] + LANES * np.arange(count)).ravel()
        places = starts + LANES * np.array([[held], [active]])
        found.append(np.column_stack([np.full(len(starts), kind), *places, *table[places]]))
    return np.vstack(found)


def mix_loads(engine: Engine, parts: Sequence[Loads], put_on: Callable[[Loads], None]) -> None:
    """`put_on` writes the tables for some active loads. Each series' share of each value is read back from them."""
    weights = []
    for alone in np.eye(len(parts)):
        put_on(weighted_loads(parts, alone))
        weights.append(_values(engine)[:, -1])
    # This marks all that any series loads.
    sizes = [
        Loads(abs(each.nodal), abs(each.levers), abs(each.movement), abs(each.uniform), each.patches) for each in parts
    ]
    put_on(weighted_loads(sizes, np.ones(len(parts))))
    table = np.column_stack([_values(engine)[:, :-1], *weights])
    table = table[table[:, mix.WEIGHTS :].any(axis=1)]
    engine.replace(mixes=engine.upload(np.append(table, 0.0)))
    engine.set_controls({control.MIXES: len(table), control.GROUPS: 1 + len(parts)})

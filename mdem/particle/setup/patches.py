"""Point and partial loads, as each contact and each of its sections feels them."""

from collections.abc import Sequence

import numpy as np

from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.loads import Loads, Patch, axial_load_ratios, stage_loads
from mdem.particle.setup.mesh import Mesh
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.engine import fill, new_table
from mdem_kernels.layout import patch

GAUSS = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)
# The part of a member's strength by which the axial force may change along a contact without its sections knowing.
UNSEEN_AXIAL = 0.002


def contact_loads(mesh: Mesh, stage: int, final_factors: Sequence[float]) -> tuple[Loads, Loads]:
    """As `stage_loads`, for the contacts."""
    both = stage_loads(mesh.frame, stage, final_factors)
    patch_heavy_loads(mesh, both)
    return both


def patch_heavy_loads(mesh: Mesh, every: Sequence[Loads]) -> None:
    """Only a patch gives sections their own axial forces, so a heavy load along a member becomes one."""
    frame = mesh.frame
    for member in _heavily_loaded(frame, mesh.divisions):
        for loads in every:
            loads.patches.append(Patch(member, 0.0, frame.span[member], loads.uniform[member] * frame.span[member]))
            loads.uniform[member] = 0.0


def _heavily_loaded(frame: Frame, divisions: Ints) -> list[int]:
    if not frame.is_limited.any():
        return []
    tensile = frame.by_member([each.material.tensile_fracture_strain or np.inf for each in frame.profiles])
    strain = np.minimum(frame.yield_strain, tensile)
    ratios = axial_load_ratios(frame, frame.axial * strain) / (2 * divisions)
    return np.flatnonzero(np.isfinite(strain) & (ratios > UNSEEN_AXIAL)).tolist()


def _unit_values(mesh: Mesh, index: int, low: float, high: float) -> Floats:
    """(1 + sections, 4): what a unit force between two parts of a contact gives: see `layout.patch`."""
    length, x = mesh.contact_length[mesh.contact_member[index]], low + (high - low) * GAUSS
    own = np.mean([1 - x, x, length * x * (1 - x) / 2, length * x * (1 - x) * (1 - 2 * x)], axis=1)
    chosen = slice(*mesh.sections.first[index : index + 2])
    place = mesh.sections.place[chosen]
    passed = np.clip((place - low) / (high - low), 0, 1) if high > low else mesh.sections.middle[chosen] > low
    free_moment = length * (own[0] * place - passed * (place - (low + np.clip(place, low, high)) / 2))
    # The contact's own rule takes the free moment for a parabola, and that must be taken back.
    moment = 6 * place * (1 - place) * own[2] - free_moment
    return np.vstack([own, np.column_stack([own[0] - passed, moment, 0 * place, 0 * place])])


def patch_table(mesh: Mesh, held: Loads, active: Loads) -> tuple[Floats, Ints, Ints]:
    """The table, the contacts that have an item in it, and their items."""
    blocks: dict[int, Floats] = {}
    for field, loads in ((patch.HELD, held), (patch.ACTIVE, active)):
        for load in loads.patches:
            length, count = mesh.contact_length[load.member], mesh.divisions[load.member]
            start, stop = round(load.start / length, 10), round(load.stop / length, 10)
            first = min(int(start), count - 1)
            pieces = np.arange(first, max(first + 1, min(int(np.ceil(stop)), count)))
            lows, highs = np.clip(start - pieces, 0, 1), np.clip(stop - pieces, 0, 1)
            parts = (highs - lows) / (highs - lows).sum() if (highs - lows).any() else np.ones(1)
            for index, low, high, part in zip(
                mesh.first_contact[load.member] + pieces, lows, highs, parts, strict=False
            ):
                vectors = (_unit_values(mesh, index, low, high)[..., None] * part * load.force).reshape(-1, 12)
                blocks.setdefault(int(index), np.zeros((len(vectors), patch.FIELDS)))[:, field : field + 12] += vectors
    sizes = np.array([len(block) for block in blocks.values()], np.int64)
    table = new_table(int(sizes.sum()), patch.FIELDS)
    fill(table, patch.FIELDS, np.arange(sizes.sum()), 0, np.vstack([np.zeros((0, patch.FIELDS)), *blocks.values()]))
    return table, np.array(list(blocks), np.int64), np.cumsum(sizes) - sizes

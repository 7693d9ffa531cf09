"""Steel in a plate that can buckle: its stress is capped, and the cap falls as the plate shortens.

The cap is the curve of a folding mechanism, and the peak is where the hardening steel meets it (Murray 1984).
The shortening is a mean over the length of a buckle, so the mesh does not decide how fast a hinge softens.
Stresses are given as strains, over E.
"""

import math

from mdem_kernels.jit import physics
from mdem_kernels.laws.interface import BY_RULE, Point, Response, Step, parameter, recall, remember
from mdem_kernels.laws.voce import voce_law
from mdem_kernels.layout import steel

# Folds that have shortened a fibre by this part are packed. They then harden at this slope, and the next one forms.
PACKED_STRAIN, PACKED_SLOPE = 0.3, 0.01
CAP_TOLERANCE = 1e-6


@physics
def buckle_field(point: Point, field: int) -> int:
    """These are the last of a fibre's history."""
    return int(parameter(point, steel.HISTORY_FIELDS)) - steel.BUCKLE_FIELDS + field


@physics
def compression_cap(point: Point, strain: float) -> tuple[float, float]:
    """And its slope by the shortening."""
    cap = parameter(point, steel.FIRST_CAP) * (1.0 - recall(point, buckle_field(point, steel.CAP_LOST)))
    packing = -strain - cap - PACKED_STRAIN
    return (cap + PACKED_SLOPE * packing, PACKED_SLOPE) if packing > 0.0 else (cap, 0.0)


@physics
def flat_plate(point: Point, strain: float, commit: bool) -> Response:
    """The steel's own response. What the folds have taken is plastic strain, but has not hardened it."""
    unhardened = parameter(point, steel.LINEAR) * recall(point, buckle_field(point, steel.FOLDED))
    found = voce_law(point, Step(strain + unhardened, 0.0, 0.0, commit))
    return Response(found.force - unhardened, found.tangent, found.margin, BY_RULE, False)


@physics
def strain_at_stress(point: Point, stress: float) -> float:
    """Where the steel's own stress reaches this. Its curve is concave, so Newton's steps do not overshoot."""
    strain = recall(point, steel.PLASTIC) + stress
    for _ in range(20):
        found = flat_plate(point, strain, False)
        if abs(stress - found.force) <= CAP_TOLERANCE * abs(stress):
            break
        strain += (stress - found.force) / max(found.tangent, 1e-4)
    return strain


@physics
def buckling_law(point: Point, step: Step) -> Response:
    """The steel in series with a slider. That folds at the cap, and is pulled straight again at the same stress."""
    folded_at = buckle_field(point, steel.FOLDED)
    found, folded = flat_plate(point, step.strain, False), recall(point, folded_at)
    sense = math.copysign(1.0, found.force)
    cap, slope = compression_cap(point, step.strain if sense < 0.0 else 0.0)
    room = cap - abs(found.force) if sense < 0.0 or folded < 0.0 else math.inf
    # The other cap lies at least so far away.
    own, margin = step.strain, min(found.margin, min(room, cap + abs(found.force)))
    if room < 0.0:
        found = Response(sense * cap, slope, room, BY_RULE, False)
        straight = flat_plate(point, step.strain + folded, False) if sense > 0.0 else found
        if straight.force > cap:
            own, found = step.strain + folded, straight
        elif step.commit:
            own = sense * min(sense * strain_at_stress(point, sense * cap), sense * step.strain)
    if step.commit and margin < 0.0:
        flat_plate(point, own, True)
        remember(point, folded_at, min(folded + step.strain - own, 0.0))
    return Response(found.force, found.tangent, margin, BY_RULE, False)


@physics
def lower_cap(point: Point, mean_strain: float, pressed_web: float) -> bool:
    """cap = first cap (1 + s / yield strain) ** -power / (1 + s / halving strain).

    s is the most that the plate has shortened. It counts from its greatest length, since a stretched plate is flat.
    `pressed_web` runs from 0 in pure bending to 1 where the whole web shortens. Returns whether the cap has fallen.
    """
    longest_at, lost_at = buckle_field(point, steel.LONGEST), buckle_field(point, steel.CAP_LOST)
    shortening = recall(point, longest_at) - mean_strain
    if shortening <= 0.0:
        remember(point, longest_at, mean_strain)
        return False
    kept = math.pow(1.0 + shortening / parameter(point, steel.YIELD_STRAIN), -parameter(point, steel.CAP_POWER))
    kept /= 1.0 + shortening / parameter(point, steel.HALVING_STRAIN)
    kept *= 1.0 - pressed_web * parameter(point, steel.WEB_LOSS)
    has_fallen = 1.0 - kept > recall(point, lost_at)
    if has_fallen:
        remember(point, lost_at, 1.0 - kept)
    return has_fallen

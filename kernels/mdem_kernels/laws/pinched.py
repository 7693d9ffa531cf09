"""A row of bolts under cycles. What it has stretched for good, it takes up again at a small force."""

from mdem_kernels.jit import physics
from mdem_kernels.laws.capped import cap_moment
from mdem_kernels.laws.interface import BY_RULE, Point, Response, Step, recall, remember
from mdem_kernels.layout import memory, spring
from mdem_kernels.physics.tables import get


@physics
def pinched_law(point: Point, step: Step) -> Response:
    """It is elastic between two bounds. Each is its side's curve, the elastic line back from the furthest point on
    that, and then the sliding force.
    """
    springs, at = point.history, point.spring
    stiffness = get(springs, at, spring.STIFFNESS)
    trial = get(springs, at, spring.LAST_MOMENT) + stiffness * (step.strain - get(springs, at, spring.LAST_ROTATION))
    sense, side = (1.0, 0) if trial >= 0.0 else (-1.0, 1)
    furthest, sliding = recall(point, memory.REACH + side), recall(point, memory.SLIDING)
    reach = max(furthest, sense * step.strain)
    cap, cap_slope = cap_moment(point, side, reach)
    bound, slope = cap - stiffness * (reach - sense * step.strain), cap_slope if reach > furthest else stiffness
    if bound < min(sliding, cap):
        bound, slope = min(sliding, cap), 0.0
    if step.commit and reach > furthest:
        remember(point, memory.REACH + side, reach)
        # It grows with the lasting stretch, so that the law has no jump at first yield.
        grown = min(stiffness * reach - cap, recall(point, memory.MOST_SLIDING))
        remember(point, memory.SLIDING, max(sliding, grown))
    if abs(trial) < bound:
        return Response(trial, stiffness, 0.0, BY_RULE, False)
    return Response(sense * max(bound, 0.0), slope, 0.0, BY_RULE, cap <= 0.0)

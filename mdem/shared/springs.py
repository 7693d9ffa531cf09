"""Springs as the table that `mdem_kernels.physics.joint_law` reads."""

from collections.abc import Sequence

import numpy as np

from mdem.errors import ModelError
from mdem.model.parts import Joint
from mdem.shared.frame import Floats, Ints, Spring
from mdem.shared.joint_curves import joint_curve
from mdem_kernels.engine import by_field, fill, new_table
from mdem_kernels.layout import spring as fields


def steepest_slope(spring: Spring) -> float:
    return spring.stiffness if spring.is_linear or not spring.joint else joint_curve(spring.joint).steepest


def _law_fields(joint: Joint, first_knot: int) -> dict[int, float]:
    """The piece starts empty, so that the first look-up searches."""
    curve = joint_curve(joint)
    if joint.cyclic == "kinematic" and curve.final_slope >= curve.initial_slope:
        raise ModelError("joints: the kinematic rule needs a curve that ends less steep than it starts.")
    return {
        fields.STIFFNESS: curve.initial_slope,
        fields.KNOT: first_knot,
        fields.PIECE_END: -1.0,
        fields.LAST_KNOT: first_knot + len(curve.knots) - 1,
        fields.RULE: fields.ELASTIC if joint.cyclic == "elastic" else fields.HYSTERETIC,
        fields.CENTRE_SLOPE: curve.final_slope if joint.cyclic == "kinematic" else 0.0,
    }


def spring_table(springs: Sequence[Spring], items: Ints | None = None) -> tuple[Floats, Floats]:
    """The table of springs at rest, and the knots of their curves.

    `items` gives each spring's place in the table. The gaps hold springs without stiffness.
    """
    values = np.zeros((len(springs), fields.FIELDS))
    values[:, fields.STIFFNESS] = values[:, fields.PIECE + 2] = [spring.stiffness for spring in springs]
    values[:, fields.FREEDOM] = [spring.freedom for spring in springs]
    values[:, fields.SIDE] = [spring.side for spring in springs]
    values[:, fields.FRACTURE_ROTATION] = [(s.joint and s.joint.fracture_rotation) or np.inf for s in springs]
    values[:, fields.SENSE], values[:, fields.PIECE_END] = 1.0, np.inf
    users: dict[Joint, list[int]] = {}
    for index, spring in enumerate(springs):
        if spring.joint and not spring.is_linear:
            users.setdefault(spring.joint, []).append(index)
    knots = [np.zeros((1, fields.KNOT_SIZE))]
    for joint, rows in users.items():
        for field, value in _law_fields(joint, sum(map(len, knots))).items():
            values[rows, field] = value
        knots.append(joint_curve(joint).knots)
    items = np.arange(len(springs)) if items is None else items
    table = new_table(int(items.max(initial=0)) + 1, fields.FIELDS)
    by_field(table, fields.FIELDS)[..., fields.FRACTURE_ROTATION] = np.inf
    fill(table, fields.FIELDS, items, 0, values)
    return table, np.concatenate(knots).ravel()

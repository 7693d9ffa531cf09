"""Springs as the table that `mdem_kernels.laws` reads."""

from collections.abc import Sequence
from typing import Any, Literal

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.laws.joint_curves import Curve, joint_curve, joint_slope
from mdem.mechanics.laws.own_laws import law_of, parameter_values
from mdem.mechanics.laws.rows import JointRow, ShearLaw
from mdem.mechanics.structure.frame import Frame, Spring, uses_plain_laws
from mdem.model.joints import Joint
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.engine import by_field, fill, new_table, place_of
from mdem_kernels.laws.capped import capped_law
from mdem_kernels.laws.curves import curve_law
from mdem_kernels.laws.definition import Law
from mdem_kernels.laws.imk import imk_law
from mdem_kernels.laws.masing import masing_law
from mdem_kernels.laws.pinched import pinched_law
from mdem_kernels.laws.sets import BUNDLED, LawSet
from mdem_kernels.layout import memory
from mdem_kernels.layout import spring as fields

Values = dict[int, float]
NEVER = 1e6  # times the stretch at which a row fails


def _slope(spring: Spring, measure: Literal["initial_slope", "steepest"]) -> float:
    if spring.rows and spring.freedom and spring.joint and spring.joint.Rki and measure == "initial_slope":
        return spring.joint.Rki
    if spring.rows:
        rows = [row for row in spring.rows if measure == "steepest" or not row.gap]
        return sum(joint_slope(row.law, measure) * (row.y**2 if spring.freedom else 1.0) for row in rows)
    return spring.stiffness if spring.is_linear or not spring.joint else joint_slope(spring.joint, measure)


def initial_slope(spring: Spring) -> float:
    return _slope(spring, "initial_slope")


def steepest_slope(spring: Spring) -> float:
    return _slope(spring, "steepest")


def refuse_memories(frame: Frame) -> None:
    for spring in frame.end_springs if uses_plain_laws(frame.model) else ():
        if spring.remembers:
            raise ModelError(
                f"members.{frame.member_names[spring.owner]}: IMK hinges, rows and Masing's rule do not work with "
                'secant iteration, the updated-lagrangian element or joint_rule = "ye-xu". '
                "Nor do dampers, or laws of your own. Remove that option."
            )


def _hinge_memory(joint: Joint) -> Values:
    stiffness, energies = joint.Rki or 0.0, np.resize(joint.Lambda or np.inf, 3) * (joint.My or 0.0)
    values: Values = {memory.LAW_NUMBER: BUNDLED.spring_number(imk_law), memory.POWER: joint.exponent}
    values |= {memory.ELASTIC_STIFFNESS: stiffness, memory.KEPT_STIFFNESS: stiffness}
    values |= dict(enumerate(energies, memory.STRENGTH_ENERGY))
    for side, own in enumerate(joint.sides):
        moment, cap, plastic = own.My or 0.0, own.Mc or 0.0, own.theta_p or 0.0
        fall = cap / (own.theta_pc or 0.0)
        by_field_of_side = {
            memory.YIELD_MOMENT: moment,
            memory.FIRST_YIELD: moment,
            memory.HARDENING: (cap - moment) / plastic,
            memory.FALL: fall,
            memory.RISING: moment * (1 - (cap - moment) / plastic / stiffness),
            memory.FALLING: cap + fall * (moment / stiffness + plastic),
            memory.RESIDUAL: (own.residual or 0.0) * moment,
            memory.ULTIMATE: own.theta_u or 0.0,
            memory.DECAY: own.decay,
        }
        values |= {field + side: value for field, value in by_field_of_side.items()}
    return values


class Builder:
    """Gathers the curves, and the items that follow the springs' own: their memories and rows."""

    def __init__(self, first_extra: int, laws: LawSet = BUNDLED) -> None:
        self.laws = laws
        self.knots, self.knot_count = [np.zeros((1, fields.KNOT_SIZE))], 1
        self.first_extra, self.extras = first_extra, list[Values]()
        self.known: dict[Any, tuple[Values, Values]] = {}

    def _add_knots(self, knots: Floats) -> tuple[int, int]:
        self.knots.append(knots)
        self.knot_count += len(knots)
        return self.knot_count - len(knots), self.knot_count - 1

    @property
    def next_item(self) -> int:
        return self.first_extra + len(self.extras)

    def add_item(self, values: Values) -> int:
        """Returns where it lies."""
        self.extras.append(values)
        return int(place_of(self.next_item - 1, fields.FIELDS))

    def _written_law(self, joint: Joint, law: Law) -> tuple[Values, Values]:
        """One that is a function of named numbers. Its parameters lie among the knots."""
        values = list(parameter_values(joint).values())
        padded = np.pad(values, (0, fields.KNOT_SIZE - len(values) % fields.KNOT_SIZE))
        first, _ = self._add_knots(padded.reshape(-1, fields.KNOT_SIZE))
        rule = fields.RATE_DEPENDENT if law.depends_on_rate else fields.HYSTERETIC if law.history else fields.ELASTIC
        own = {
            fields.STIFFNESS: joint_slope(joint, "steepest"),
            fields.LAST_KNOT: -1.0,
            fields.RULE: rule,
            fields.PARAMETERS: first * fields.KNOT_SIZE,
        }
        return own, {memory.LAW_NUMBER: self.laws.spring_number(law)}

    def _curve_fields(self, curve: Curve, cyclic: str) -> Values:
        """The piece starts empty, so that the first look-up searches."""
        if cyclic == "kinematic" and curve.final_slope >= curve.initial_slope:
            raise ModelError("joints: the kinematic rule needs a curve that ends less steep than it starts.")
        first, last = self._add_knots(curve.knots)
        return {
            fields.STIFFNESS: curve.initial_slope,
            fields.KNOT: first,
            fields.PIECE_END: -1.0,
            fields.LAST_KNOT: last,
            fields.RULE: fields.ELASTIC if cyclic == "elastic" else fields.HYSTERETIC,
            fields.CENTRE_SLOPE: curve.final_slope if cyclic == "kinematic" else 0.0,
        }

    def _capped(self, joint: Joint, pushed: Joint | None) -> tuple[Values, Values]:
        """The table up to its peak, under a cap that is the rest of it. Unlike sides are caps from yield on."""
        tables = [joint_curve(each).knots for each in (joint, pushed or joint)]
        slope, highest, start = tables[0][0, 2], max(each[:, 1].max() for each in tables), 1
        if pushed:
            base = np.array([[0.0, 0.0, slope, 0.0, 0.0], [highest / slope, highest, 0.0, 0.0, 0.0]])
        else:
            start = int(tables[0][:, 1].argmax())
            base = tables[0][: start + 1].copy()
            base[-1, 2] = 0.0
        history: Values = {memory.LAW_NUMBER: BUNDLED.spring_number(capped_law)}
        for side, knots in enumerate(tables):
            history[memory.FIRST_KNOT + side], history[memory.LAST_KNOT + side] = self._add_knots(knots[start:])
            history[memory.REACH + side] = knots[start, 0]
        return self._curve_fields(Curve(base, slope, 0.0), "independent"), history

    def _pinched(self, row: JointRow) -> tuple[Values, Values]:
        """A row that is not pushed has a curve on that side which it never reaches."""
        key = row._replace(y=0.0)
        if key not in self.known:
            pulled = joint_curve(row.law).knots
            never = np.array([[0.0] * fields.KNOT_SIZE, [NEVER * pulled[-1, 0], pulled[:, 1].max(), 0.0, 0.0, 0.0]])
            history: Values = {memory.LAW_NUMBER: BUNDLED.spring_number(pinched_law), memory.MOST_SLIDING: row.sliding}
            for side, knots in enumerate((pulled, joint_curve(row.pushed).knots if row.pushed else never)):
                history[memory.FIRST_KNOT + side], history[memory.LAST_KNOT + side] = self._add_knots(knots[1:])
                history[memory.REACH + side] = knots[1, 0]
            own = {fields.STIFFNESS: pulled[0, 2], fields.LAST_KNOT: -1.0, fields.RULE: fields.HYSTERETIC}
            self.known[key] = own, history
        return self.known[key]

    def law(self, joint: Joint, remembers: bool, pushed: Joint | None = None) -> tuple[Values, Values]:
        """The fields of a spring, and those of its memory."""
        key = joint, remembers, pushed
        if key in self.known:
            return self.known[key]
        if joint.law == "linear":
            found = {fields.STIFFNESS: joint.Rki or 0.0, fields.PIECE + 2: joint.Rki or 0.0}, Values()
        elif written := law_of(joint):
            found = self._written_law(joint, written)
        elif joint.law == "imk":
            own = {fields.STIFFNESS: joint.Rki or 0.0, fields.LAST_KNOT: -1.0, fields.RULE: fields.HYSTERETIC}
            found = own, _hinge_memory(joint)
        elif remembers and (joint.falls or pushed):
            found = self._capped(joint, pushed)
        else:
            number = BUNDLED.spring_number(masing_law if joint.cyclic == "masing" else curve_law)
            found = self._curve_fields(joint_curve(joint), joint.cyclic), {memory.LAW_NUMBER: number}
        self.known[key] = found
        return found

    def add_alone(self, joint: Joint, goes_slack: bool, role: int) -> tuple[int, int]:
        """The law of a truss, which is a ROW, or a LINK_PART. Returns where it lies, and where its memory does."""
        own, remembered = self.law(joint, True)
        history = self.add_item(remembered)
        values = {fields.SENSE: 1.0, fields.PIECE_END: np.inf, fields.FREEDOM: role, fields.MEMORY: history}
        values |= {fields.ONE_SIDED: goes_slack, fields.FRACTURE_ROTATION: joint.fracture_rotation or np.inf}
        return self.add_item(values | own), history

    def add_rows(self, rows: Sequence[JointRow], side: int) -> Values:
        laws = [self._pinched(row) if row.sliding else self.law(row.law, True, row.pushed) for row in rows]
        histories = [self.add_item(history) for _, history in laws]
        first = self.next_item
        for row, (own, _), history in zip(rows, laws, histories, strict=True):
            # A joint opens as the member's end moves towards its middle.
            opening = (1 - 2 * side) * (row.one_sided or 1)
            self.add_item(
                {fields.SENSE: 1.0, fields.PIECE_END: np.inf, fields.FREEDOM: fields.ROW, fields.MEMORY: history}
                | {fields.BY_SLIDE: opening, fields.BY_TURN: -opening * row.y, fields.ONE_SIDED: row.one_sided}
                | {fields.FRACTURE_ROTATION: row.law.fracture_rotation or np.inf}
                | dict.fromkeys((fields.ORIGIN, fields.PEAK_ROTATION, fields.LAST_ROTATION, fields.UNLOADED), row.gap)
                | own
            )
        return {memory.LAW_NUMBER: memory.ROWS, memory.FIRST_ROW: first, memory.ROW_COUNT: len(rows)}


def spring_table(
    springs: Sequence[Spring], items: Ints | None = None, builder: Builder | None = None
) -> tuple[Floats, Floats]:
    """The table of springs at rest, and the knots of their curves.

    `items` gives each spring's place in the table. The gaps hold springs without stiffness.
    """
    items = np.arange(len(springs)) if items is None else items
    values, builder = np.zeros((len(springs), fields.FIELDS)), builder or Builder(int(items.max(initial=0)) + 1)
    values[:, fields.STIFFNESS] = values[:, fields.PIECE + 2] = [spring.stiffness for spring in springs]
    values[:, fields.FREEDOM] = [spring.freedom for spring in springs]
    values[:, fields.SIDE] = [spring.side for spring in springs]
    values[:, fields.FRACTURE_ROTATION] = [(s.joint and s.joint.fracture_rotation) or np.inf for s in springs]
    values[:, fields.PARTS] = [isinstance(spring.joint, ShearLaw) for spring in springs]
    values[:, fields.SENSE], values[:, fields.PIECE_END] = 1.0, np.inf
    users: dict[tuple[Joint, bool], list[int]] = {}
    pairs: dict[tuple[int, int], dict[int, int]] = {}
    for index, spring in enumerate(springs):
        if spring.rows:
            pairs.setdefault((spring.owner, spring.side), {})[spring.freedom] = index
        elif spring.joint and not spring.is_linear:
            users.setdefault((spring.joint, spring.remembers), []).append(index)
    for (joint, remembers), chosen in users.items():
        own, history = builder.law(joint, remembers)
        values[np.ix_(chosen, list(own))] = list(own.values())
        values[chosen, fields.MEMORY] = [builder.add_item(history) for _ in chosen] if remembers else 0.0
    for (_, side), pair in pairs.items():
        both = [pair[0], pair[5]]
        history = builder.add_rows(springs[pair[5]].rows, side)
        history[memory.AXIAL], history[memory.TURNING] = place_of(items[both], fields.FIELDS)
        values[both, fields.MEMORY], values[both, fields.LAST_KNOT] = builder.add_item(history), -1.0
        values[both, fields.STIFFNESS] = [initial_slope(springs[each]) for each in both]
        values[pair[0], fields.FRACTURE_ROTATION] = np.inf
    extras = np.zeros((len(builder.extras), fields.FIELDS))
    for row, given in zip(extras, builder.extras, strict=True):
        row[list(given)] = list(given.values())
    table = new_table(builder.first_extra + len(extras), fields.FIELDS)
    by_field(table, fields.FIELDS)[..., fields.FRACTURE_ROTATION] = np.inf
    fill(table, fields.FIELDS, items, 0, values)
    fill(table, fields.FIELDS, builder.first_extra + np.arange(len(extras)), 0, extras)
    return table, np.concatenate(builder.knots).ravel()

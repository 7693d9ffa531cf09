"""How long a removal is followed, and what its results come to."""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from mdem.mechanics.procedures.solver import Rows
from mdem.model.model import Model
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.running import Watch
from mdem.study.column_loss.hinge_limits import FORCE_CONTROLLED, Edition
from mdem.study.column_loss.limits import NEAR_LIMIT, Limit
from mdem.study.column_loss.removals import Removal
from mdem.study.column_loss.shear import ShearStrength
from mdem.study.column_loss.strengths import Strength
from mdem.study.column_loss.workings import Line, Workings
from mdem.study.column_loss.zones import Turns, Zone
from mdem_kernels.arrays import Floats

# The first peak comes after about half a cycle. Three times that is past a whole one, even where steel has flowed.
PAST_THE_PEAK, NEARLY, LEAST_TIME = 3.0, 0.98, 0.5
FEWEST_CHECKS = 5  # that are kept of each removal, with all that are near their limits
LEAST_HINGE = 0.001  # in radians, to be drawn
HISTORY_POINTS = 200
PHI = 0.9
WITHIN = "span"  # in place of an end's letter


class Check(NamedTuple):
    """One `quantity` at one `end` of a `member`: its `demand`, its `limit`, and the `basis` of that.

    Rotations are in radians, and forces and areas in the model's units.
    """

    member: str
    end: str
    quantity: str
    demand: float
    limit: float
    basis: str

    @property
    def ratio(self) -> float:
        """The demand over the limit."""
        return self.demand / self.limit


class Finding(NamedTuple):
    """A check, with its workings."""

    member: str
    end: str
    quantity: str
    demand: float
    limit: float
    basis: str
    workings: Workings

    @property
    def ratio(self) -> float:
        return self.demand / self.limit


def motion_findings(stage: StageResults, height: Floats, last: int) -> dict[str, Any]:
    """Up to the row `last`."""
    drop, shown = height[0] - height[: last + 1], slice(None, last + 1, last // HISTORY_POINTS + 1)
    return {
        "drop": float(drop.max()),
        "time": float(stage.time[last]),
        "history": [stage.time[shown].tolist(), drop[shown].tolist()],
        "energy": {name: float(each[last] - each[0]) for name, each in stage.energy.items()},
        "hinges": [],
    }


def last_row(time: Floats, height: Floats, fall: float) -> int | None:
    """The first at which the node has fallen too far, or is well past its largest movement."""
    moved = np.maximum.accumulate(np.abs(height - height[0]))
    peaked = time[np.searchsorted(moved, NEARLY * moved)]
    settled = np.flatnonzero((moved >= fall) | (time >= np.maximum(PAST_THE_PEAK * peaked, LEAST_TIME)))
    return int(settled[0]) if len(settled) else None


class RemovalJudge(NamedTuple):
    removals: Sequence[Removal]
    limits: Sequence[Limit]
    zones: Sequence[Zone]
    strengths: Sequence[Strength]
    column_runs: Sequence[int]  # the physical column of each of `strengths`
    edition: Edition
    shears: Sequence[ShearStrength] = ()
    unchecked: Sequence[tuple[int, int]] = ()  # joints, in shear
    can_batch: bool = False  # a batch keeps no plastic rotations

    def watch(self, run: int, model: Model) -> Watch:
        removal, seen = self.removals[run], list[Floats]()

        def is_settled(rows: Rows) -> bool:
            seen.append(np.array([rows.time, rows.nodes[:, removal.node, 0, model.dimensions - 1]]))
            time, height = np.hstack(seen)
            return last_row(time, height, removal.fall) is not None

        return is_settled

    def _connections(self, stage: StageResults, rows: slice, turns: Turns, names: list[str]) -> Iterator[Finding]:
        joints = stage._read("joint", empty=(0, 0, 2))[rows]
        about_z = {(member, side): at for at, (member, side, turn) in enumerate(stage._read("joints")) if turn == 5}
        for member, side, limit, basis, is_simple, workings in self.limits:
            demand = np.linalg.norm(turns.at_end(member, side), axis=1).max()
            if is_simple and (member, side) in about_z:
                demand = max(demand, np.abs(joints[:, about_z[member, side], 0]).max())
            quantity = "rotation" if is_simple else "plastic rotation"
            turn = Line("turn", float(demand), f"the largest {quantity}")
            workings = *workings, turn, Line("ratio", turn.value / limit, "", "turn / limit")
            yield Finding(names[member], "ij"[side], quantity, turn.value, limit, basis, workings)

    def _hinges(self, stage: StageResults, pushes: Floats, turns: Turns, names: list[str]) -> Iterator[Finding]:
        springs = stage._results._frame.end_springs
        in_member = {each[:2] for each in springs if each.joint and each.joint.law == "imk"}
        for zone in self.zones:
            member, side = zone[:2]
            turned = (
                turns.within(zone) if side is None else turns.at_end(member, side, with_joint=zone[:2] in in_member)
            )
            for hinge in zone.hinges if turned.any() else ():
                push, axes = float(pushes[list(zone.run)].max()), "yz"[-turned.shape[1] :]
                limits, basis = hinge.limit(push, self.edition)
                ratios = np.linalg.norm(turned / limits[-turned.shape[1] :], axis=1)
                demand, end = float(np.linalg.norm(turned[ratios.argmax()])), WITHIN if side is None else "ij"[side]
                limit = demand / float(ratios.max()) if ratios.any() else float(limits[1])
                turns_then = zip(axes, np.abs(turned[ratios.argmax()]).tolist(), strict=True)
                formula = f"hypot({', '.join(f'turn_{axis} / limit_{axis}' for axis in axes)})"
                workings = (
                    *hinge.workings(push, self.edition, axes),
                    *(Line(f"turn_{axis}", each, f"plastic rotation about {axis}") for axis, each in turns_then),
                    Line("ratio", demand / limit, "", formula),
                )
                yield Finding(names[member], end, "plastic rotation", demand, limit, basis, workings)

    def _columns(self, pushes: Floats, moments: Floats, names: list[str]) -> Iterator[Finding]:
        """With the largest force and the largest moments of the run, though they come at different times."""
        worst: dict[int, Finding] = {}
        for run, (member, axial, plastic, of_axial) in zip(self.column_runs, self.strengths, strict=True):
            if (load := pushes[member] / axial) > FORCE_CONTROLLED:
                usage = (load + 8 / 9 * (moments[member] / plastic[-moments.shape[-1] :]).sum(axis=1)) / PHI
                basis = f"a force-controlled column at {load:.2f} PCL (AISC 360 H1-1a, recalled)"
                side, axes = int(usage.argmax()), "yz"[-moments.shape[-1] :]
                bending = " + ".join(f"M_{axis} / Mp_{axis}" for axis in axes)
                workings = (
                    *of_axial,
                    Line("P", float(pushes[member]), "the largest compression"),
                    *(
                        Line(f"M_{a}", float(m), "the largest moment")
                        for a, m in zip(axes, moments[member, side], strict=True)
                    ),
                    *(Line(f"Mp_{axis}", plastic["yz".index(axis)], "lower-bound plastic moment") for axis in axes),
                    Line("ratio", float(usage[side]), "", f"(P / PCL + 8 / 9 * ({bending})) / {PHI}"),
                )
                check = Finding(names[member], "ij"[side], "P-M interaction", float(usage[side]), 1.0, basis, workings)
                worst[run] = max(check, worst.get(run, check), key=lambda each: each.ratio)
        yield from worst.values()

    def _shears(self, shears: Floats, names: list[str]) -> Iterator[Finding]:
        for member, side, quantity, basis, workings in self.shears:
            force, strength = float(shears[member, side]), workings[-1].value
            workings = *workings, Line("V", force, "the largest shear"), Line("ratio", force / strength, "", "V / Vr")
            yield Finding(names[member], "ij"[side], quantity, force, strength, basis, workings)

    def _checks(self, stage: StageResults, rows: slice, names: list[str]) -> list[Finding]:
        """The worst of each end and quantity, and the worst first."""
        forces, turns = stage._read("end_force")[rows], Turns(stage, rows)
        pushes = (forces[..., 0] * [1, -1]).max(axis=(0, 2))
        moments = np.abs(forces[..., -1 - (forces.shape[-1] == 6) :]).max(axis=0)
        checks = (
            *self._connections(stage, rows, turns, names),
            *self._hinges(stage, pushes, turns, names),
            *self._columns(pushes, moments, names),
            *self._shears(np.abs(forces[..., 1]).max(axis=0), names),
        )
        worst = {each[:3]: each for each in sorted(checks, key=lambda each: each.ratio)}
        return sorted(worst.values(), key=lambda each: -each.ratio)

    def findings(self, run: int, results: Results) -> dict[str, Any]:
        removal, stage, model = self.removals[run], results.stages[-1], results.model
        height = stage._read("displacement", removal.node, model.dimensions - 1)
        last, names = last_row(stage.time, height, removal.fall), list(model.members)
        rows = slice(None if last is None else last + 1)
        worst = [each for each in self._checks(stage, rows, names) if each.member not in removal.members]
        breaks = [each for each in stage.fractures if each.time <= stage.time[rows][-1]]
        shears, kept = np.abs(stage._read("end_force")[rows, ..., 1]).max(axis=0), set(names) - set(removal.members)
        turned = [each for each in worst[::-1] if each.quantity.endswith("rotation") and each.demand > LEAST_HINGE]
        return motion_findings(stage, height, len(height[rows]) - 1) | {
            "settled": last is not None,
            "checks": [each for at, each in enumerate(worst) if at < FEWEST_CHECKS or each.ratio >= NEAR_LIMIT],
            "hinges": [(each.member, each.end, each.ratio) for each in {each[:2]: each for each in turned}.values()],
            "joint_shears": {
                f"{names[member]}.{'ij'[side]}": float(shears[member, side])
                for member, side in self.unchecked
                if names[member] in kept
            },
            "over": len({each[:2] for each in worst if each.ratio > 1}),
            "breaks": list(dict.fromkeys(each.member for each in (*results.stages[0].fractures, *breaks))),
        }

"""Histories, load paths, joint loops and the energy ledger."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.model.units import Units
from mdem.results.quantities import Quantity, history
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.results.summary import busiest_joint
from mdem.view.style import INK, chart, labelled, legend, picture


class Curve(NamedTuple):
    name: str
    x: Quantity
    y: Quantity
    dashed: bool = False


def draw_curves(path: Path, title: str, panels: Sequence[Sequence[Curve]]) -> None:
    """One panel under another, each with its curves."""
    with picture(path, (7.5, 1.6 + 2.6 * len(panels))) as figure:
        for row, curves in enumerate(panels, 1):
            axes = chart(figure, len(panels), 1, row)
            for curve in curves:
                style = {"linestyle": (0, (4, 2.5)), "color": INK, "linewidth": 1.0} if curve.dashed else {}
                axes.plot(curve.x.values, curve.y.values, label=curve.name, **style)
            x, y = curves[0].x, curves[0].y
            shared = all(curve.y.label == y.label for curve in curves)
            axes.set(xlabel=labelled(x.label, x.unit), ylabel=labelled(y.label, y.unit) if shared else y.unit)
            axes.set_title(title if row == 1 else "")
            if len(curves) > 1:
                columns = max(1, min(5, 100 // (8 + max(len(curve.name) for curve in curves))))
                legend(axes, loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=columns)


def history_curves(
    runs: Sequence[tuple[Results, StageResults]], names: Sequence[str], against: str, swap: bool = False
) -> list[list[Curve]]:
    """Curves of one unit share a panel."""
    panels: dict[str, list[Curve]] = {}
    titles = [results.model.title for results, _ in runs]
    for results, stage in runs:
        distinct = results.model.title if titles.count(results.model.title) == 1 else ""
        run = (distinct or (results.path.name if results.path else results.solver)) if len(runs) > 1 else ""
        for name in names:
            x, y = history(results, stage, against), history(results, stage, name)
            if len(x.values) != len(y.values):
                raise ModelError(f"{name} is one number, and cannot be drawn against {against}.")
            label = ", ".join(filter(None, [run, y.label if len(names) > 1 or not run else ""]))
            panels.setdefault(y.unit, []).append(Curve(label, *((y, x) if swap else (x, y))))
    return list(panels.values())


def pushover_curve(results: Results, stage: StageResults) -> list[Curve]:
    """Base shear against the controlled node, if a stage pushes one sideways and the supports feel it."""
    control = results.model.stages[stage._index].control
    if not (control and control.dof in ("ux", "uy")[: results.model.dimensions - 1]):
        return []
    try:
        sway, shear = (
            history(results, stage, name)
            for name in (f"{control.node}.{control.dof}", f"base_shear.{str(control.dof)[1]}")
        )
    except ModelError:  # not recorded
        return []
    is_felt = np.ptp(shear.values) > 1e-6 * np.abs(stage._peaks("reaction")[0]).max()
    return [Curve("", sway, shear)] * bool(is_felt)


def joint_curves(results: Results, stage: StageResults, ends: Sequence[str]) -> list[list[Curve]]:
    """`ends` are names such as `beam.i` or `beam.i.ry`. With none, the joint that turns most is drawn."""
    curves, units = [], Units.named(results.model.units)
    for name in ends or [busiest_joint(results, stage)]:
        match = re.fullmatch(r"(.+)\.([ij])(?:\.([ur][xyz]))?", name)
        if not match:
            raise ModelError(f"{name!r} is not a member's end. Write it like beam.i or beam.j.ry.")
        member, end, dof = match[1], match[2], match[3] or "rz"
        x = Quantity(
            "Joint rotation" if dof[0] == "r" else "Joint slip",
            units.of_motion(dof),
            stage.joint_rotation(member, end, dof),
        )
        y = Quantity("Moment" if dof[0] == "r" else "Force", units.of_force(dof), stage.joint_moment(member, end, dof))
        curves.append(Curve(f"{member}, end {end}", x, y))
    return [curves]


def energy_curves(results: Results, stage: StageResults) -> list[list[Curve]]:
    time, unit = history(results, stage, "time"), Units.named(results.model.units).moment
    terms = {name: values for name, values in stage.energy.items() if name == "imbalance" or np.any(values)}
    return [
        [Curve(name, time, Quantity("Energy", unit, values), name == "imbalance") for name, values in terms.items()]
    ]

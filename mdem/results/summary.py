"""The few numbers that describe a run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.model.fields import FORCES, FREEDOMS
from mdem.model.units import Units
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.shared.frame import Floats
from mdem.shared.solver import energy_scale


class Peak(NamedTuple):
    name: str  # as `quantities` reads it
    value: float
    unit: str
    time: float


class Drift(NamedTuple):
    level: float
    drift: float
    ratio: float
    member: str


def _extremes(stage: StageResults, dataset: str) -> tuple[Floats, np.ndarray]:
    """For each recorded item and component, the value of largest size and its row."""
    best, best_rows = np.zeros(()), np.zeros((), int)
    for first, block in stage._blocks(dataset):
        rows = np.abs(block).argmax(axis=0)
        values = np.take_along_axis(block, rows[None], axis=0)[0]
        larger = np.abs(values) > np.abs(best)
        best, best_rows = np.where(larger, values, best), np.where(larger, rows + first, best_rows)
    return best, best_rows


def peak_displacements(results: Results, stage: StageResults) -> list[Peak]:
    """The largest along each axis, the greatest first."""
    (values, rows), names, peaks = _extremes(stage, "displacement"), list(stage._names("nodes")), []
    for axis in range(results.model.dimensions if values.ndim and names else 0):
        node = int(np.abs(values[:, axis]).argmax())
        unit, time = Units.named(results.model.units).length, float(stage.time[rows[node, axis]])
        peaks.append(Peak(f"{names[node]}.{FREEDOMS[axis]}", float(values[node, axis]), unit, time))
    return sorted(peaks, key=lambda peak: -abs(peak.value))


def peak_end_forces(results: Results, stage: StageResults) -> list[Peak]:
    (values, rows), names, peaks = _extremes(stage, "end_force"), list(stage._names("members")), []
    for part, freedom in enumerate(stage._freedoms if values.ndim and names else ()):
        member, side = divmod(int(np.abs(values[..., part]).argmax()), 2)
        name, unit = (
            f"{names[member]}.{'ij'[side]}.{FORCES[freedom]}",
            Units.named(results.model.units).of_force(FORCES[freedom]),
        )
        peaks.append(Peak(name, float(values[member, side, part]), unit, float(stage.time[rows[member, side, part]])))
    return peaks


def peak_row(stage: StageResults) -> int:
    """The last row of a static stage, or that of a dynamic one's greatest movement."""
    peaks = peak_displacements(stage._results, stage) if stage.type == "dynamic" else []
    if not len(stage.time):
        raise ModelError("This stage stopped before its first row.")
    return int(np.searchsorted(stage.time, peaks[0].time)) if peaks else len(stage.time) - 1


def has_joints(stage: StageResults) -> bool:
    return bool(len(stage._read("joints")) and len(stage.time))


def busiest_joint(results: Results, stage: StageResults) -> str:
    """The recorded joint whose largest rotation times its largest moment is greatest."""
    if not has_joints(stage):
        raise ModelError("No joint was recorded in this stage.")
    member, side, freedom = stage._read("joints")[np.abs(_extremes(stage, "joint")[0]).prod(axis=1).argmax()]
    return f"{list(results.model.members)[member]}.{'ij'[side]}.{FREEDOMS[freedom]}"


def storey_drifts(results: Results, stage: StageResults) -> list[Drift]:
    """For each level that upright members reach, the largest sway of one's top against its foot."""
    model, recorded, columns = results.model, stage._names("nodes"), []
    removed = {name for each in model.stages[: stage._index + 1] for name in each.remove}
    for name, member in model.members.items():
        if name in removed:
            continue
        foot, top = sorted(member.nodes, key=lambda node: model.nodes[node][-1])
        chord = np.subtract(model.nodes[top], model.nodes[foot])
        if chord[-1] > 10 * np.linalg.norm(chord[:-1]) and foot in recorded and top in recorded:
            columns.append((name, float(f"{model.nodes[top][-1]:.6g}"), chord[-1], recorded[foot], recorded[top]))
    if not columns:
        return []
    feet, tops, largest = [each[3] for each in columns], [each[4] for each in columns], np.zeros(len(columns))
    for _, block in stage._blocks("displacement"):
        sway = (block[:, tops] - block[:, feet])[..., : model.dimensions - 1]
        largest = np.maximum(largest, np.linalg.norm(sway, axis=2).max(axis=0))
    drifts = [
        Drift(level, float(d), float(d / height), name)
        for (name, level, height, _, _), d in zip(columns, largest, strict=True)
    ]
    return list({drift.level: drift for drift in sorted(drifts, key=lambda each: (each.level, each.ratio))}.values())


def imbalance_ratio(stage: StageResults) -> float:
    """The largest imbalance, over the peak energy."""
    energy = np.column_stack(list(stage.energy.values()))
    peak = energy_scale(energy).max(initial=0.0)
    return float(np.abs(energy[:, -1]).max() / peak) if peak else 0.0


def run_lines(stage: StageResults) -> Iterator[str]:
    facts = stage._facts
    if stage.type == "static":
        yield f"Load factor {stage.load_factor[-1]:.6g} at the end, and {stage.load_factor.max():.6g} at most"
        return
    yield f"Energy imbalance {imbalance_ratio(stage):.4%} of the peak"
    rate = facts["steps"] * facts["elements"] / facts["seconds"] / 1e6
    yield (
        f"{facts['steps']:,} steps of {facts['time_step']:.3g} s in {facts['seconds']:.3g} s: "
        f"{rate:.3g} million element-steps a second"
    )
    if "governor" in facts:
        yield f"The step is limited by {facts['governor']}"


def summary_lines(results: Results) -> list[str]:
    lines = [f"{results.model.title or 'Model'}: {results.solver} solver, {results.status}"]
    for index, stage in enumerate(results.stages):
        details = []
        if stage.type == "modal":
            details.append(f"Periods (s): {', '.join(f'{period:.5g}' for period in stage.periods)}")
        elif stage.type == "buckling":
            details.append(f"Buckling factors: {', '.join(f'{factor:.5g}' for factor in stage.buckling_factors)}")
        elif len(stage.time):
            for peak in peak_displacements(results, stage):
                details.append(
                    f"Peak {peak.name} = {peak.value:.5g} {peak.unit}"
                    + f" at {peak.time:g} s" * (stage.type == "dynamic")
                )
            if breaks := stage.fractures:
                when = f"{breaks[0].time:.4g} s" if stage.type == "dynamic" else f"{breaks[0].time:.0%} of the stage"
                details.append(
                    f"{len(breaks)} fractures, the first in {breaks[0].member} by {breaks[0].cause} at {when}"
                )
            details += run_lines(stage)
        lines += [f"Stage {index}, {stage.type}", *(f"  {detail}" for detail in details)]
    return lines


def summary_data(results: Results) -> dict[str, object]:
    """The same for programs to read."""
    stages = []
    for stage in results.stages:
        data: dict[str, object] = {"type": stage.type, "seconds": stage._facts.get("seconds")}
        if stage.type == "modal":
            data["periods"] = [period if np.isfinite(period) else None for period in stage.periods.tolist()]
        elif stage.type == "buckling":
            data["buckling_factors"] = stage.buckling_factors.tolist()
        elif len(stage.time):
            data |= {key: stage._facts.get(key) for key in ("steps", "elements", "time_step")}
            data["load_factor"] = float(stage.load_factor[-1])
            data["peaks"] = [peak._asdict() for peak in peak_displacements(results, stage)]
            data["fractures"] = [fracture._asdict() for fracture in stage.fractures]
            data["energy_imbalance"] = imbalance_ratio(stage) if stage.type == "dynamic" else None
        stages.append(data)
    about = {key: getattr(results, key) for key in ("solver", "backend", "status", "message", "warnings", "notes")}
    return {
        "title": results.model.title,
        "results": results.path and str(results.path),
        **about,
        "stages": stages,
    }

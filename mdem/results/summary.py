"""The few numbers that describe a run."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.procedures.peaks import PeakFinder
from mdem.mechanics.procedures.schedule import select_output
from mdem.mechanics.procedures.solver import energy_floor, energy_scale
from mdem.model.fields import FORCES, FREEDOMS
from mdem.model.units import Units
from mdem.results.datasets import PEAK
from mdem.results.reader import Results
from mdem.results.stage import StageResults


class NamedPeak(NamedTuple):
    name: str  # as `quantities` reads it
    value: float
    unit: str
    time: float


class Drift(NamedTuple):
    level: float
    drift: float
    ratio: float
    member: str


def peak_displacements(results: Results, stage: StageResults) -> list[NamedPeak]:
    """The largest along each axis, the greatest first."""
    found, names, peaks = stage._peaks("displacement"), list(stage._names("nodes")), []
    for axis in range(results.model.dimensions if found.size else 0):
        node = int(np.abs(found[0, :, axis]).argmax())
        (value, time), unit = found[:, node, axis].tolist(), Units.named(results.model.units).length
        peaks.append(NamedPeak(f"{names[node]}.{FREEDOMS[axis]}", value, unit, time))
    return sorted(peaks, key=lambda peak: -abs(peak.value))


def peak_end_forces(results: Results, stage: StageResults) -> list[NamedPeak]:
    found, names, peaks = stage._peaks("end_force"), list(stage._names("members")), []
    for part, freedom in enumerate(stage._freedoms if found.size else ()):
        member, side = divmod(int(np.abs(found[0, ..., part]).argmax()), 2)
        (value, time), unit = (
            found[:, member, side, part].tolist(),
            Units.named(results.model.units).of_force(FORCES[freedom]),
        )
        peaks.append(NamedPeak(f"{names[member]}.{'ij'[side]}.{FORCES[freedom]}", value, unit, time))
    return peaks


def peak_row(stage: StageResults) -> int:
    """The last row of a static stage, or that of a dynamic one's greatest movement."""
    peaks = peak_displacements(stage._results, stage) if stage.type == "dynamic" else []
    if not len(stage.time):
        raise ModelError("This stage stopped before its first row.")
    return int(np.abs(stage.time - peaks[0].time).argmin()) if peaks else len(stage.time) - 1


def has_joints(stage: StageResults) -> bool:
    return bool(len(stage._read("joints")) and len(stage.time))


def busiest_joint(results: Results, stage: StageResults) -> str:
    """The recorded joint whose largest rotation times its largest moment is greatest."""
    if not has_joints(stage):
        raise ModelError("No joint was recorded in this stage.")
    member, side, freedom = stage._read("joints")[np.abs(stage._peaks("joint")[0]).prod(axis=1).argmax()]
    return f"{list(results.model.members)[member]}.{'ij'[side]}.{FREEDOMS[freedom]}"


def storey_drifts(results: Results, stage: StageResults) -> list[Drift]:
    """For each storey, the largest sway of a column's top against its foot."""
    frame = results._frame
    finder = PeakFinder(frame, frame.present(stage._index), select_output(frame, results.model.stages[stage._index]))
    stored, largest = stage._read(PEAK + "drift"), np.zeros(len(finder.tops))
    for _, block in () if len(stored) else stage._blocks("displacement"):
        largest = np.maximum(largest, finder.sways(block).max(axis=0))
    if not len(finder.tops):
        return []
    levels = frame.points[:, results.model.dimensions - 1]
    tops = stage.levels[stage._deriver.storey]  # of the storey under each node
    drifts = [
        Drift(float(f"{tops[top]:.6g}"), sway, float(sway / (levels[top] - levels[foot])), frame.member_names[member])
        for top, foot, member, sway in zip(
            *finder.columns, (stored[0] if len(stored) else largest).tolist(), strict=True
        )
    ]
    return list({drift.level: drift for drift in sorted(drifts, key=lambda each: (each.level, each.ratio))}.values())


def imbalance_ratio(stage: StageResults) -> float:
    """The largest imbalance, over the peak energy. It is zero in a model that has none but rounding."""
    energy = np.column_stack(list(stage.energy.values()))
    peak = energy_scale(energy).max(initial=0.0)
    floor = stage._facts.get("energy_floor") or energy_floor(stage._results._frame)
    return float(np.abs(energy[:, -1]).max() / peak) if peak > floor else 0.0


def run_lines(stage: StageResults) -> Iterator[str]:
    facts = stage._facts
    if stage.type == "static":
        peak = stage.peak("load_factor").value
        yield f"Load factor {stage.load_factor[-1]:.6g} at the end, and {peak:.6g} at its peak"
        return
    yield f"Energy imbalance {imbalance_ratio(stage):.4%} of the peak"
    rate = facts["steps"] * facts["elements"] / facts["seconds"] / 1e6
    yield (
        f"{facts['steps']:,} steps of {facts['time_step']:.3g} s in {facts['seconds']:.3g} s: "
        f"{rate:.3g} million element-steps a second"
    )
    if "governor" in facts:
        yield f"The step is limited by {facts['governor']}"


def collapsed_areas(results: Results, stage: StageResults) -> dict[str, float]:
    """At the stage's end, of each floor with a slab."""
    floors = [name for name, floor in results.model.floors.items() if floor.slab and len(stage.snapshots.time)]
    return {name: float(stage.collapsed_area(name)[-1]) for name in floors}


def slab_lines(results: Results, stage: StageResults) -> Iterator[str]:
    if not (areas := collapsed_areas(results, stage)):
        return
    unit = Units.named(results.model.units).length
    lowest = {name: float(stage.slab(name).movement[..., 2].min()) for name in areas}
    name = min(lowest, key=lowest.__getitem__)
    yield f"The slab of {name} goes lowest in the snapshots, to uz = {lowest[name]:.5g} {unit}"
    if fallen := [f"{area:.4g} {unit}2 of {name}" for name, area in areas.items() if area]:
        yield f"Collapsed: {', '.join(fallen)}"


def headline(results: Results, stage: StageResults) -> str:
    """What came of a static or dynamic stage."""
    parts = [f"Peak {peak.name} = {peak.value:.4g} {peak.unit}." for peak in peak_displacements(results, stage)[:1]]
    if results.model.stages[stage._index].control:
        parts.append(f"Peak load factor {stage.peak('load_factor').value:.4g}.")
    if breaks := stage.fractures:
        parts.append(f"{len(breaks):,} fracture{'s' * (len(breaks) > 1)}, the first in {breaks[0].member}.")
    elif results._frame.breaks:
        parts.append("Nothing breaks.")
    if fallen := sum(collapsed_areas(results, stage).values()):
        parts.append(f"{fallen:.4g} {Units.named(results.model.units).length}² of floor collapses.")
    if "stopped_by" in stage._facts:
        parts.append(f"Stopped by {stage._facts['stopped_by']}.")
    return " ".join(parts)


def summary_lines(results: Results) -> list[str]:
    lines = [f"{results.model.title or 'Model'}: {results.solver} solver, {results.status}"]
    for index, stage in enumerate(results.stages):
        details = []
        if stage.type == "modal":
            details.append(f"Periods (s): {', '.join(f'{period:.5g}' for period in stage.periods)}")
        elif stage.type == "buckling":
            details.append(f"Buckling factors: {', '.join(f'{factor:.5g}' for factor in stage.buckling_factors)}")
        elif len(stage.time):
            peaks = peak_displacements(results, stage)
            for peak in (each for each in peaks if abs(each.value) >= 1e-9 * abs(peaks[0].value)):
                details.append(
                    f"Peak {peak.name} = {peak.value:.5g} {peak.unit}"
                    + f" at {peak.time:.5g} s" * (stage.type == "dynamic")
                )
            if breaks := stage.fractures:
                when = f"{breaks[0].time:.4g} s" if stage.type == "dynamic" else f"{breaks[0].time:.0%} of the stage"
                details.append(
                    f"{len(breaks)} fractures, the first in {breaks[0].member} by {breaks[0].cause} at {when}"
                )
            if "stopped_by" in stage._facts:
                details.append(f"Stopped by {stage._facts['stopped_by']}")
            details += [*slab_lines(results, stage), *run_lines(stage)]
        name = results.model.stages[index].name
        lines += [f"Stage {index}, {stage.type}" + f": {name}" * bool(name), *(f"  {detail}" for detail in details)]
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
            data |= {"collapsed_area": areas} if (areas := collapsed_areas(results, stage)) else {}
            data["energy_imbalance"] = imbalance_ratio(stage) if stage.type == "dynamic" else None
        stages.append(data)
    about = {key: getattr(results, key) for key in ("solver", "backend", "status", "message", "warnings", "notes")}
    return {
        "title": results.model.title,
        "results": results.path and str(results.path),
        **about,
        "stages": stages,
    }

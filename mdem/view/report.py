"""One HTML page about a run, which needs nothing beside it."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from html import escape
from pathlib import Path

import numpy as np

from mdem.errors import ModelError
from mdem.model.fields import FORCES
from mdem.model.units import Units
from mdem.results import summary
from mdem.results.quantities import pick_stage
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.results.tables import STATIONS, table_rows
from mdem.view import page
from mdem.view.curves import energy_curves, history_curves, joint_curves, pushover_curve
from mdem.view.frame_charts import modes_chart, motion_chart
from mdem.view.report_charts import curve_chart, profile_chart

MOST_FRACTURES, MOST_MEMBERS = 1000, 10


def _recorded_peak(stage: StageResults, name: str) -> float | str:
    try:
        return stage.peak(name).value
    except ModelError:
        return "not recorded"


def _scales(results: Results, stage: StageResults) -> tuple[float, float, float]:
    """The sizes of a stage's turns, forces and accelerations, beside which a value may be rounding."""
    size, along = results._frame.size, results.model.dimensions
    peaks = [np.abs(stage._peaks(name)[:1]) for name in ("displacement", "end_force", "acceleration")]
    moved, forces, accelerations = (float(each[..., :along].max(initial=0.0)) for each in peaks)
    return moved / size, max(forces, float(peaks[1][..., along:].max(initial=0.0)) / size), accelerations


def _storey_tables(results: Results, stage: StageResults) -> Iterator[str]:
    units = Units.named(results.model.units)
    kinds = {"storey_drift": "Drift over height", "storey_shear": f"Shear ({units.force})"}
    kinds |= {"floor_acceleration": f"Acceleration ({units.length}/s²)"} if stage.type == "dynamic" else {}
    for axis in "xy"[: results.model.dimensions - 1] if len(stage.levels) else "":
        rows: list[Sequence[object]] = [
            (at, level, *(_recorded_peak(stage, f"{kind}.{axis}.{at}") for kind in kinds))
            for at, level in enumerate(stage.levels.tolist(), 1)
        ]
        rows.insert(0, ("Base", "", "", _recorded_peak(stage, f"base_shear.{axis}"), "")[: len(kinds) + 2])
        columns = list(zip(*rows, strict=True))
        scales = 0.0, 0.0, *_scales(results, stage)
        rows = list(
            zip(*(page.without_noise(each, scale=s) for each, s in zip(columns, scales, strict=False)), strict=True)
        )
        yield page.table(f"Peaks along {axis}", ("Storey", f"Top ({units.length})", *kinds.values()), rows[::-1])


def _drift_profile(results: Results, stage: StageResults) -> Iterator[str]:
    frame, storeys, drifts = results._frame, range(1, len(stage.levels) + 1), dict[str, Sequence[float]]()
    for axis in "xy"[: results.model.dimensions - 1] if storeys else "":
        with suppress(ModelError):  # not recorded
            drifts[f"Peak along {axis}"] = [abs(stage.peak(f"storey_drift.{axis}.{at}").value) for at in storeys]
            drifts[f"Last along {axis}"] = np.abs(stage.storey_drift(axis)[-1]).tolist()
    if drifts:
        foot = float(frame.points[stage._deriver.columns.feet, results.model.dimensions - 1].min())
        unit = Units.named(results.model.units).length
        yield page.chart("Drift profile", profile_chart([foot, *stage.levels], unit, drifts))


def _reactions(results: Results, stage: StageResults) -> str:
    """At the end of a static stage, and the peaks of a dynamic one."""
    names, units, dynamic = stage._names("supports"), Units.named(results.model.units), stage.type == "dynamic"
    if not names:
        return ""
    values = stage._peaks("reaction")[0] if dynamic else stage._row("reaction", -1)
    values = np.where(np.abs(values) > page.NOISE * np.abs(values).max(), values, 0.0)
    headings = [f"{FORCES[part]} ({units.of_force(FORCES[part])})" for part in stage._freedoms]
    rows = [(name, *values[at].tolist()) for name, at in names.items()]
    return page.table("Peak reactions" if dynamic else "Reactions at the end", ("Support", *headings), rows)


def _member_tables(results: Results, stage: StageResults) -> Iterator[str]:
    units, members, space = (
        Units.named(results.model.units),
        list(stage._names("members")),
        results.model.dimensions == 3,
    )
    if (
        members
        and results._frame.has_history
        and _recorded_peak(stage, f"{members[0]}.i.plastic_rotation") != "not recorded"
    ):
        sizes = np.abs(stage._derived("plastic_rotation")).max(axis=0)
        worst = zip(*np.unravel_index(np.argsort(-sizes, axis=None)[:MOST_MEMBERS], sizes.shape), strict=True)
        names = (
            f"{members[member]}.{'ij'[side]}.plastic_rotation{'_y' * bool(space and not axis)}"
            for member, side, axis in worst
            if sizes[member, side, axis] > 1e-6
        )
        yield page.table(
            "The largest plastic rotations", ("Result", "rad"), ((name, stage.peak(name).value) for name in names)
        )
    parts, moments = (
        ("my", "mz")[not space :],
        np.abs(stage._peaks("end_force")[:1, ..., -1 - space :]) if members else None,
    )
    scale = _scales(results, stage)[1] * results._frame.size
    busiest = [] if moments is None else np.argsort(-moments.max(axis=(0, 2, 3)))[:MOST_MEMBERS].tolist()
    yield page.table(
        f"Peak moments along the most loaded members ({units.moment})",
        ("Member", "Moment", *(f"At {at:g}" for at in STATIONS)),
        (
            page.without_noise(
                (members[each], part, *(stage.peak(f"{members[each]}@{at:g}.{part}").value for at in STATIONS)),
                scale=scale,
            )
            for each in busiest
            for part in parts
        ),
    )


def _history_parts(results: Results, stage: StageResults) -> list[str]:
    units, dynamic = Units.named(results.model.units), stage.type == "dynamic"
    when, peaks = "Time (s)" if dynamic else "Progress", summary.peak_displacements(results, stage)
    turn, force, _ = _scales(results, stage)
    peaks = [peak for peak in peaks if abs(peak.value) > page.NOISE * abs(peaks[0].value)]
    least = {units.force: page.NOISE * force, units.moment: page.NOISE * force * results._frame.size}
    forces = [peak for peak in summary.peak_end_forces(results, stage) if abs(peak.value) > least[peak.unit]]
    rows = [(peak.name, peak.value, peak.unit, peak.time) for peak in peaks + forces]
    drifts = summary.storey_drifts(results, stage)
    parts = [
        page.table("Peaks", ("Result", "Value", "Unit", when), rows),
        *(page.chart("Pushover curve", curve_chart(each)) for each in [pushover_curve(results, stage)] if each),
        page.table(
            "Storey drifts",
            ("Storey", f"Top ({units.length})", f"Drift ({units.length})", "Of the height", "Column"),
            [
                (at, *drift[:2], f"{drift.ratio:.3%}", drift.member)
                for at, drift in enumerate(drifts, 1)
                if drift.ratio > page.NOISE * turn
            ],
        ),
        *_storey_tables(results, stage),
        *_drift_profile(results, stage),
        _reactions(results, stage),
        *_member_tables(results, stage),
        page.table(
            f"Fractures ({len(stage.fractures)}"
            f"{f', of which the first {MOST_FRACTURES}' * (len(stage.fractures) > MOST_FRACTURES)})",
            (when, "Member", f"Position ({units.length})", "Cause"),
            stage.fractures[:MOST_FRACTURES],
        ),
    ]
    if len(stage.snapshots.time):
        parts.append(page.chart("Motion (drag to turn)", motion_chart(results, stage)))
    if peaks:
        curves = history_curves(
            [(results, stage)],
            [peak.name for peak in peaks],
            "time" if dynamic else "load_factor",
            not dynamic,
        )
        if not dynamic:
            curves = [[curve._replace(x=curve.x._replace(label="Displacement")) for curve in curves[0]]]
        parts.append(
            page.chart(
                "Displacement history" if dynamic else "Load path",
                curve_chart(curves[0]).update_layout(showlegend=True),
            )
        )
    if summary.has_joints(stage):
        (loop,) = joint_curves(results, stage, [])
        parts.append(page.chart(f"The joint that turns most: {loop[0].name}", curve_chart(loop)))
    if dynamic:
        parts.append(page.chart("Energy", curve_chart(energy_curves(results, stage)[0])))
    return parts


def _stage_parts(results: Results, index: int) -> Iterator[str]:
    stage, name = results.stages[index], results.model.stages[index].name
    yield f"<h2>Stage {index}: {escape(stage.type + f', {name}' * bool(name))}</h2>"
    if stage.type in ("modal", "buckling"):
        headings, rows = table_rows(stage, "modes")
        shares = [f"Part of the mass along {each[-1]}" for each in headings[2:]]
        rounded = ([*row[:2], *page.without_noise(map(float, row[2:]), scale=1.0)] for row in rows)
        yield page.table("Modes", ("Mode", "Period (s)" if stage.type == "modal" else "Factor", *shares), rounded)
        if len(stage._read("mode_points")):
            yield page.chart("Mode shapes", modes_chart(results, stage))
    elif len(stage.time):
        yield f"<p class=verdict>{escape(summary.headline(results, stage))}</p>"
        yield from _history_parts(results, stage)
        yield f"<p class=quiet>{escape('. '.join(summary.run_lines(stage)))}.</p>"


def write_report(results: Results, path: Path, stage: int | None = None) -> None:
    """It opens with `stage`, or else with the last."""
    about = f"mdem {results.version}, {results.solver} solver on {results.backend}: {results.status}."
    first = len(results.stages) - 1 if stage is None else pick_stage(results, stage)._index
    order = sorted(range(len(results.stages)), key=lambda index: index != first)
    parts = [
        f"<p class=quiet>{escape(about)}</p>",
        *map(page.warning, filter(None, [results._shortfall, *results.warnings])),
        *(part for index in order for part in _stage_parts(results, index)),
        "<h2>Model</h2>",
        results.model._repr_html_(),
        f"<p class=quiet>{escape(' '.join(results.notes))}</p>",
    ]
    page.write_page(path, results.model.title or "mdem report", parts)

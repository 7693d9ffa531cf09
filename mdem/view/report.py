"""One HTML page about a run, which needs nothing beside it."""

from collections.abc import Iterable, Iterator, Sequence
from html import escape
from pathlib import Path
from typing import Any

import numpy as np
from plotly.offline import get_plotlyjs

from mdem.errors import ModelError
from mdem.model.units import Units
from mdem.results import summary
from mdem.results.reader import Results
from mdem.results.replacing import replace_text
from mdem.results.stage import StageResults
from mdem.results.tables import STATIONS, table_rows
from mdem.view.curves import energy_curves, history_curves, joint_curves
from mdem.view.report_charts import curve_chart, motion_chart

MOST_FRACTURES, MOST_MEMBERS = 1000, 10
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 960px; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0b6fb8; margin-top: 2.5rem; }
table { border-collapse: collapse; margin: .5rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; padding: .2rem 1.5rem .2rem 0; border-bottom: 1px solid #e4e8ec; }
caption { display: none; }
.warning { background: #fff4e0; border-left: 4px solid #e07b00; padding: .4rem .8rem; }
.quiet { color: #616e7c; }
.scroll { max-height: 22rem; overflow-y: auto; }
"""


def _table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        return f"<td>{escape(f'{value:.5g}' if isinstance(value, float) else str(value))}</td>"

    body = "".join(f"<tr>{''.join(map(cell, row))}</tr>" for row in rows)
    head = "".join(f"<th>{escape(each)}</th>" for each in headings)
    return f"<h3>{escape(title)}</h3><div class=scroll><table><tr>{head}</tr>{body}</table></div>" if body else ""


def _chart(title: str, figure: Any) -> str:
    page = figure.to_html(full_html=False, include_plotlyjs=False, auto_play=False, config={"displaylogo": False})
    return f"<h3>{escape(title)}</h3>{page}"


def _recorded_peak(stage: StageResults, name: str) -> float | str:
    try:
        return stage.peak(name).value
    except ModelError:
        return "not recorded"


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
        yield _table(f"Peaks along {axis}", ("Storey", f"Top ({units.length})", *kinds.values()), rows[::-1])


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
        yield _table(
            "The largest plastic rotations", ("Result", "rad"), ((name, stage.peak(name).value) for name in names)
        )
    parts, moments = (
        ("my", "mz")[not space :],
        np.abs(stage._peaks("end_force")[:1, ..., -1 - space :]) if members else None,
    )
    busiest = [] if moments is None else np.argsort(-moments.max(axis=(0, 2, 3)))[:MOST_MEMBERS].tolist()
    yield _table(
        f"Peak moments along the most loaded members ({units.moment})",
        ("Member", "Moment", *(f"At {at:g}" for at in STATIONS)),
        (
            (members[each], part, *(stage.peak(f"{members[each]}@{at:g}.{part}").value for at in STATIONS))
            for each in busiest
            for part in parts
        ),
    )


def _history_parts(results: Results, stage: StageResults) -> list[str]:
    units, dynamic = Units.named(results.model.units), stage.type == "dynamic"
    when, peaks = "Time (s)" if dynamic else "Progress", summary.peak_displacements(results, stage)
    rows = [(peak.name, peak.value, peak.unit, peak.time) for peak in peaks + summary.peak_end_forces(results, stage)]
    drifts = summary.storey_drifts(results, stage)
    parts = [
        _table("Peaks", ("Result", "Value", "Unit", when), rows),
        _table(
            "Storey drifts",
            ("Storey", f"Top ({units.length})", f"Drift ({units.length})", "Of the height", "Column"),
            [(at, *drift[:2], f"{drift.ratio:.3%}", drift.member) for at, drift in enumerate(drifts, 1)],
        ),
        *_storey_tables(results, stage),
        *_member_tables(results, stage),
        _table(
            f"Fractures ({len(stage.fractures)}"
            f"{f', of which the first {MOST_FRACTURES}' * (len(stage.fractures) > MOST_FRACTURES)})",
            (when, "Member", f"Position ({units.length})", "Cause"),
            stage.fractures[:MOST_FRACTURES],
        ),
    ]
    if len(stage.snapshots.time):
        parts.append(_chart("Motion (drag to turn)", motion_chart(results, stage)))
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
            _chart(
                "Displacement history" if dynamic else "Load path",
                curve_chart(curves[0]).update_layout(showlegend=True),
            )
        )
    if summary.has_joints(stage):
        (loop,) = joint_curves(results, stage, [])
        parts.append(_chart(f"The joint that turns most: {loop[0].name}", curve_chart(loop)))
    if dynamic:
        parts.append(_chart("Energy", curve_chart(energy_curves(results, stage)[0])))
    return parts


def write_report(results: Results, path: Path) -> None:
    title = escape(results.model.title or "mdem report")
    about = f"mdem {results.version}, {results.solver} solver on {results.backend}: {results.status}."
    parts = [f"<h1>{title}</h1><p class=quiet>{escape(about)}</p>"]
    parts += [f"<p class=warning>{escape(each)}</p>" for each in filter(None, [results.message, *results.warnings])]
    parts += [
        "<h2>Model</h2>",
        results.model._repr_html_(),
        f"<p class=quiet>{escape(' '.join(results.notes))}</p>",
    ]
    for index, stage in enumerate(results.stages):
        name = results.model.stages[index].name
        parts.append(f"<h2>Stage {index}: {escape(stage.type + f', {name}' * bool(name))}</h2>")
        if stage.type in ("modal", "buckling"):
            headings, rows = table_rows(stage, "modes")
            shares = [f"Part of the mass along {each[-1]}" for each in headings[2:]]
            parts.append(_table("Modes", ("Mode", "Period (s)" if stage.type == "modal" else "Factor", *shares), rows))
        elif len(stage.time):
            parts += [
                f"<p>{escape('. '.join(summary.run_lines(stage)))}.</p>",
                *_history_parts(results, stage),
            ]
    head = f'<meta charset="utf-8"><meta name=viewport content="width=device-width"><title>{title}</title>'
    page = f"<!doctype html><html lang=en><head>{head}<style>{STYLE}</style><script>{get_plotlyjs()}</script></head>"
    replace_text(path, f"{page}<body>{''.join(parts)}</body></html>")

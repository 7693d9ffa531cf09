"""The commands that say whether a building stands: after the loss of a column, and in earthquakes."""

import math
from pathlib import Path
from typing import Annotated, Literal

import typer

from mdem.cli import options, outputs
from mdem.cli.console import progress_bar, say, say_table
from mdem.errors import ModelError

Cases = Annotated[
    list[str] | None, typer.Option(metavar="CASE", help="A load case of this kind. By default, of this name.")
]
Step = Annotated[float | None, typer.Option(min=1e-9, help="Seconds between samples, where a file does not say.")]
Unit = Annotated[str | None, typer.Option(help="g, m/s2, cm/s2 or in/s2, where a file does not say.")]
Channel = Annotated[int | None, typer.Option(min=1, help="The column or channel, from 1, of a file that has several.")]


def alternate_path(
    source: options.Source,
    remove: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="In place of the standard's: a name, a pattern, or a+b.")
    ] = None,
    dead: Cases = None,
    live: Cases = None,
    snow: Cases = None,
    limit: Annotated[
        list[str] | None, typer.Option(metavar="MEMBERS=LIMIT", help="A connection, as in beam-*=rbs, or radians.")
    ] = None,
    edition: Annotated[
        Literal["strictest", "fema-356", "asce-41-06", "asce-41-13", "asce-41-17"],
        typer.Option(case_sensitive=False, help="Of the limits for hinges in members."),
    ] = "strictest",
    overstrength: Annotated[
        float | None, typer.Option(help="The model's fy over its lower bound. By default 1.1, and 1 for a bare grade.")
    ] = None,
    shear: Annotated[
        list[str] | None, typer.Option(metavar="MEMBERS=FORCE", help="The shear strength of joints or splices.")
    ] = None,
    standard: Annotated[
        Literal["ufc-4-023-03", "en-1991-1-7"], typer.Option(case_sensitive=False, help="Whose rules to follow.")
    ] = "ufc-4-023-03",
    psi: Annotated[
        float | None, typer.Option(help="Under EN 1991-1-7, the factor on live load. By default 0.5.")
    ] = None,
    keep: Annotated[
        Path | None, typer.Option(metavar="FOLDER", help="Keep each removal's results, for a film.")
    ] = None,
    ground_level: Annotated[float | None, typer.Option(help="The height below which columns are a basement's.")] = None,
    removal_time: Annotated[float, typer.Option(min=0, help="Seconds. By default, at once.")] = 0.0,
    duration: Annotated[float, typer.Option(help="The longest that a removal is followed, in seconds.")] = 5.0,
    solver: options.Solver = "particle",
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Remove each column that UFC 4-023-03 or EN 1991-1-7 asks for, and write a report. Exits 1 unless all pass."""
    from mdem.model.overrides import parse_setting, parse_value
    from mdem.study.column_loss import procedure

    model = options.load_model(source, settings)
    path = outputs.study_path(out, f"{Path(source).stem}-alternate-path", ".html", overwrite, source)
    with progress_bar() as show:
        show("Removing", 0.0)
        found = procedure.alternate_path(
            model,
            [each.split("+") if "+" in each and each not in model.members else each for each in remove]
            if remove
            else None,
            dead=dead or None,
            live=live or None,
            snow=snow or None,
            limits={key: parse_value(text) for key, text in map(parse_setting, limit or [])},
            edition=edition,
            overstrength=overstrength,
            shear={key: parse_value(text) for key, text in map(parse_setting, shear or [])},
            standard=standard,
            psi=psi,
            keep=keep,
            ground_level=ground_level,
            removal_time=removal_time,
            duration=duration,
            solver=solver,
            backend=backend,
            out=path,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=lambda done, total: show("Removing", done / total),
        )
    rows = []
    for each in found.removals:
        worst = [(f"{check.member}.{check.end}", f"{check.demand:.4g}", f"{check.limit:.4g}") for check in each.checks]
        rows.append(("+".join(each.removed), each.verdict, f"{each.drop:.4g}", *[*worst, [""] * 3][0], each.cause))
    say_table(("Removed", "Verdict", "Drop", "Governing end", "Demand", "Limit", ""), rows)
    say(f"{sum(each.verdict == 'passes' for each in found.removals)} of {len(rows)} pass. Wrote {path}")
    raise typer.Exit(0 if found.passed else 1)


def ida(
    source: options.Source,
    records: Annotated[list[Path], typer.Option(metavar="FOLDER", help="A folder of records, or one record.")],
    direction: Annotated[Literal["x", "y"] | None, typer.Option(help="By default, that of the model's own.")] = None,
    pairs: Annotated[
        bool, typer.Option("--pairs", help="Shake along x and y, with the files taken two by two.")
    ] = False,
    period: Annotated[float | None, typer.Option(help="By default, of the mode that moves the most mass.")] = None,
    drift_limit: Annotated[float, typer.Option(help="The storey drift that counts as collapse.")] = 0.1,
    runs: Annotated[int, typer.Option(help="The least for each record.")] = 12,
    dt: Step = None,
    unit: Unit = None,
    column: Channel = None,
    solver: options.Solver = "particle",
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Scale records until the frame collapses, and draw the IDA curves and the fragility."""
    from mdem.study.earthquakes import incremental
    from mdem.study.earthquakes.plots import draw_ida
    from mdem.view.style import alerting

    model = options.load_model(source, settings)
    path = outputs.study_path(out, f"{Path(source).stem}-ida", ".csv", overwrite, source)
    picture = outputs.picture_beside(path, overwrite)
    with progress_bar() as show:
        show("Shaking", 0.0)
        found = incremental.ida(
            model,
            records,
            direction=direction,
            pairs=pairs,
            period=period,
            drift_limit=drift_limit,
            runs=runs,
            dt=dt,
            unit=unit,
            column=column,
            solver=solver,
            backend=backend,
            out=path,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=lambda done, total: show("Shaking", done / total),
        )
    rows = [(name, "not found" if math.isnan(each) else f"{each:.3g}") for name, each in found.collapse.items()]
    say_table(("Record", f"Sa({found.period:.3g} s, 5%) at collapse (g)"), rows)
    fit = f"The median is {found.median:.3g} g, and the dispersion {found.dispersion:.2f}."
    say("\n".join([*found.notes, "A fragility needs two different collapses." if math.isnan(found.median) else fit]))
    failed = sum(each.outcome == "failed" for each in found.runs)
    with alerting(f"{failed} of {len(found.runs)} runs failed before the drift limit." * bool(failed)):
        draw_ida(found, model.title, picture)
    say(f"{len(found.runs)} runs. Wrote {path} and {picture}")
    raise typer.Exit(1 if failed else 0)


def spectrum(
    record: Annotated[Path, typer.Argument(metavar="RECORD", help="A ground-motion file.")],
    damping: Annotated[list[float] | None, typer.Option(help="A ratio. By default 0.05.")] = None,
    period: Annotated[list[float] | None, typer.Option(help="Also print the values at this period.")] = None,
    dt: Step = None,
    unit: Unit = None,
    column: Channel = None,
    out: options.Out = None,
) -> None:
    """Draw a record's response spectrum. With --out FILE.csv, write it as a table instead."""
    from mdem.model.units import METRES
    from mdem.results.tables import write_csv
    from mdem.study.earthquakes import spectra
    from mdem.study.earthquakes.plots import draw_spectra

    path, ratios = outputs.output_path(out, f"{record.stem}-spectrum.png", record), damping or [0.05]
    if any(ratio >= 1 for ratio in ratios):
        raise ModelError("--damping is a ratio, so 5% is 0.05. Divide it by 100.")
    periods, headings = (
        [*spectra.USUAL_PERIODS, *(period or ())],
        ["damping", "period (s)", "Sd (m)", "Sv (m/s)", "Sa (g)"],
    )
    found = {
        ratio: spectra.spectrum(record, periods, damping=ratio, dt=dt, unit=unit, column=column) for ratio in ratios
    }
    rows = [[[ratio, *map(float, row)] for row in zip(*each.values(), strict=True)] for ratio, each in found.items()]
    if period:
        asked = (row for each in rows for row in each[-len(period) :])
        say_table((*headings, "Sd (in)"), ([*row, row[2] / METRES["in"]] for row in asked))
    if path.suffix.lower() == ".csv":
        write_csv(path, headings, (row for each in rows for row in sorted(each)))
    else:
        draw_spectra(found, record.name, path)
    outputs.wrote(path, out)

"""The commands that search: for a threshold, and for the steady response."""

import math
from pathlib import Path
from typing import Annotated, Any

import typer

from mdem.cli import options, outputs
from mdem.cli.console import progress_bar, say, say_table
from mdem.errors import ModelError


def _numbers(texts: list[str], usage: str) -> list[float]:
    try:
        return [float(each) for each in texts]
    except ValueError:
        raise ModelError(usage) from None


def threshold(
    source: options.Source,
    vary: Annotated[str, typer.Option(metavar="KEY=FROM:TO", help="The key, and a range that holds its threshold.")],
    until: Annotated[str, typer.Option(help="collapse, fracture, or RESULT=LIMIT such as B.uy=0.5.")] = "collapse",
    tolerance: Annotated[float, typer.Option(help="The largest error of the answer, as a part of it.")] = 0.01,
    solver: options.Solver = "particle",
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find the value of a key at which the frame collapses, or a result passes a limit. Exits 1 if there is none."""
    from mdem.model.overrides import parse_setting
    from mdem.study import threshold as searching

    key, span = parse_setting(vary)
    usage = f"--vary needs KEY=FROM:TO, such as stages.0.factor=1:4, not {vary!r}."
    if span.count(":") != 1:
        raise ModelError(usage)
    first, second = _numbers(span.split(":"), usage)
    outcome: Any = until.strip().casefold()
    if "=" in until:
        name, limit = parse_setting(until)
        outcome = {name: abs(_numbers([limit], f"--until needs a number after the =, not {limit!r}.")[0])}
    model = options.load_model(source, settings)
    path = outputs.study_path(out, f"{Path(source).stem}-threshold", ".csv", overwrite, source)
    with progress_bar() as show:
        show("Searching", 0.0)
        found = searching.threshold(
            model,
            key,
            (first, second),
            until=outcome,
            tolerance=tolerance,
            solver=solver,
            backend=backend,
            out=path,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=lambda done, total: show("Searching", done / total),
        )
    say_table(
        (key, f"Reaches {until}", ""),
        [(each.value, "yes" if each.reached else "no", each.message) for each in found.runs],
    )
    if math.isnan(found.value):
        say(
            f"{'Both ends reach' if found.runs[0].reached else 'Neither end reaches'} it. Widen the range. Wrote {path}"
        )
        raise typer.Exit(1)
    stands, falls = found.bracket
    say(f"Threshold: {key} = {found.value:.5g}, between {stands:g} and {falls:g}. {len(found.runs)} runs. Wrote {path}")


def resonance(
    source: Annotated[str, typer.Argument(metavar="MODEL", help="A model with a stage that a sine drives.")],
    omega: Annotated[
        str | None,
        typer.Option(metavar="FROM:TO[:COUNT]", help="In rad/s, or a list. By default, around the main mode."),
    ] = None,
    result: Annotated[str | None, typer.Option(help="Such as B.ux. By default, the main mode's largest.")] = None,
    vary: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUES", help="Each value gets its own curves, as a load level.")
    ] = None,
    cycles: Annotated[int, typer.Option(help="The most that a point is given to settle.")] = 300,
    solver: options.Solver = "particle",
    backend: options.Backend = "auto",
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    settings: options.Settings = None,
    out: options.Out = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Find the steady amplitude and phase against frequency, swept up and down. Exits 1 if a sweep ends early."""
    from mdem.model.overrides import parse_setting
    from mdem.study.resonance import curves
    from mdem.study.resonance.plot import draw_resonance
    from mdem.study.sweep_file import parse_values
    from mdem.view.style import alerting

    model = options.load_model(source, settings)
    if omega is not None and omega.count(":") == 1:
        omega += f":{curves.USUAL_POINTS}"
    path = outputs.study_path(out, f"{Path(source).stem}-resonance", ".csv", overwrite, source)
    picture = outputs.picture_beside(path, overwrite)
    with progress_bar() as show:
        show("Shaking", 0.0)
        found = curves.resonance(
            model,
            parse_values(omega),
            result,
            vary={key: parse_values(text) for key, text in map(parse_setting, vary or [])},
            cycles=cycles,
            solver=solver,
            backend=backend,
            out=path,
            overwrite=overwrite,
            workers=workers,
            scheduler=scheduler,
            progress=lambda done, total: show("Shaking", done / total),
        )
    rows, sweep = list(found._rows()), found.columns.index("omega")
    peaks = {tuple(row[:sweep]): row for row in sorted(rows, key=lambda row: row[sweep + 1])}
    say(f"The peaks of {found.result} ({found.unit}), and the points after any jumps:")
    say_table(found.columns, [row for row in rows if row in peaks.values() or row[-1] == "yes"])
    with alerting(" ".join(found.failures)):
        draw_resonance(found, model.title, picture)
    say(f"{len(rows)} points. Wrote {path} and {picture}")
    raise typer.Exit(1 if found.failures else 0)

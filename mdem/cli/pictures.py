"""The commands that draw and export."""

import json
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from mdem.cli import options, outputs
from mdem.cli.console import say
from mdem.errors import ModelError
from mdem.results.replacing import replace_text

if TYPE_CHECKING:
    from mdem.results.reader import Results

Kind = Literal[
    "history",
    "path",
    "joint",
    "energy",
    "deformed",
    "moment",
    "shear",
    "axial",
    "moment-y",
    "shear-z",
    "torsion",
    "modes",
    "model",
]
ResultsFile = Annotated[str, typer.Argument(metavar="RESULTS", help="A results file.")]
Scale = Annotated[float | None, typer.Option(min=1e-9, max=1e12, help="Magnify the movement or diagram by this.")]
View = Annotated[str | None, typer.Option(help="In space: plan, front, side, or a bearing and height such as 30,15.")]
Only = Annotated[list[str] | None, typer.Option(metavar="PATTERN", help="Draw only these members and floors.")]


def _open(source: str) -> "Results":
    """A results file, whose .h5 may be left out."""
    from mdem.results.reader import open

    results = open(source if Path(source).exists() or not Path(f"{source}.h5").exists() else f"{source}.h5")
    if results._shortfall:
        say(f"Warning: {results.path}: {results._shortfall}", sys.stderr)
    return results


def _is_run(source: str) -> bool:
    return options.is_results(source) or (not Path(source).exists() and Path(f"{source}.h5").exists())


def plot(
    sources: Annotated[list[str], typer.Argument(metavar="RESULTS...", help="Results files; or a model, to draw it.")],
    kind: Annotated[
        Kind | None, typer.Option(help="By default a history, a load path or modes, as fits the stage.")
    ] = None,
    result: Annotated[list[str] | None, typer.Option(help="What to draw, such as B.ux; for a joint, beam.i.")] = None,
    stage: options.StageIndex = None,
    time: Annotated[float | None, typer.Option(help="For shapes and diagrams. By default, at the peak.")] = None,
    scale: Scale = None,
    view: View = None,
    only: Only = None,
    settings: options.Settings = None,
    out: options.Out = None,
) -> None:
    """Draw histories, load paths, joint loops, energy, shapes, force diagrams, modes or the model."""
    from mdem.view.camera import Look
    from mdem.view.plots import Request, draw, draw_model

    look = Look(view, only or ())
    if kind in (None, "model") and not options.is_results(sources[0]):
        options.refuse_unused("a picture of the model", result=result, stage=stage, time=time, scale=scale)
        if len(sources) > 1:
            raise ModelError("Only one model can be drawn at a time.")
        path = outputs.output_path(out, f"{Path(sources[0]).stem}-model.png", *sources)
        draw_model(options.load_model(sources[0], settings), path, look)
    elif kind == "joint" and len(sources) == 1 and not _is_run(sources[0]):
        from mdem.view.drawn_joints import draw_joints

        options.refuse_unused("a model's joints", stage=stage, time=time, scale=scale, view=view, only=only)
        path = outputs.output_path(out, f"{Path(sources[0]).stem}-joint.png", *sources)
        draw_joints(options.load_model(sources[0], settings), path, result or ())
    else:
        options.refuse_unused("a picture of results", set=settings)
        request = Request([_open(source) for source in sources], kind, result or [], stage, time, scale, look)
        path = outputs.output_path(out, f"{Path(sources[0]).stem}-{request.resolved_kind}.png", *sources)
        draw(request, path)
    outputs.wrote(path, out)


def animate(
    source: ResultsFile,
    stage: options.StageIndex = None,
    fps: Annotated[float, typer.Option(min=0.1, max=100, help="Frames a second.")] = 20,
    size: Annotated[str, typer.Option(metavar="WIDTHxHEIGHT", help="In pixels.")] = "720x540",
    scale: Scale = None,
    view: View = None,
    only: Only = None,
    out: options.Out = None,
) -> None:
    """Make a GIF or MP4 of a stage, coloured by strain, with breaks marked."""
    from mdem.results.quantities import pick_stage
    from mdem.view import animation
    from mdem.view.camera import Look

    results, path = _open(source), outputs.output_path(out, f"{Path(source).stem}.gif", source)
    animation.animate(pick_stage(results, stage, "static", "dynamic"), path, fps, scale, Look(view, only or ()), size)
    outputs.wrote(path, out)


def report(
    source: Annotated[
        str | None, typer.Argument(metavar="[RESULTS]", help="By default, the newest in this folder.")
    ] = None,
    stage: Annotated[int | None, typer.Option(help="The stage to open with, from 0. By default, the last.")] = None,
    out: options.Out = None,
) -> None:
    """Write one HTML page about a run. It works offline."""
    from mdem.view.report import write_report

    source = source or str(max(Path().glob("*.h5"), key=lambda each: each.stat().st_mtime, default=""))
    if not source:
        raise ModelError("There is no results file in this folder. Name one, or make one with `mdem run`.")
    path = outputs.output_path(out, f"{Path(source).stem}.html", source)
    write_report(_open(source), path, stage)
    outputs.wrote(path, out)


def export(
    to: Annotated[
        Literal["csv", "vtkhdf", "opensees", "schema"], typer.Option(case_sensitive=False, help="The format.")
    ],
    source: Annotated[str | None, typer.Argument(help="Results for csv and vtkhdf, a model for opensees.")] = None,
    table: Annotated[str | None, typer.Option(help="For csv: displacement, reaction, end_force, energy ...")] = None,
    stage: options.StageIndex = None,
    settings: options.Settings = None,
    out: options.Out = None,
) -> None:
    """Write results as CSV or for ParaView, a model as an OpenSeesPy script, or the model file's JSON Schema."""
    unused = {"table": table} if to == "vtkhdf" else {} if to == "csv" else {"table": table, "stage": stage}
    options.refuse_unused(to, **unused, set=None if to == "opensees" else settings)
    if (source is None) != (to == "schema"):
        raise ModelError("A schema takes no source." if source else f"--to {to} needs a file to export.")
    if source is None:
        from mdem.model.schema import model_schema

        path = outputs.output_path(out, "model.schema.json")
        replace_text(path, json.dumps(model_schema(), indent=1) + "\n")
    elif to == "opensees":
        path = _export_opensees(source, settings, out)
    else:
        path = _export_results(source, to, table, stage, out)
    outputs.wrote(path, out)


def _export_opensees(source: str, settings: list[str] | None, out: Path | None) -> Path:
    from mdem.exports.opensees import opensees_script

    path = outputs.output_path(out, f"{Path(source).stem}-opensees.py", source)
    script, losses = opensees_script(options.load_model(source, settings), path.stem)
    replace_text(path, script)
    for loss in losses:
        say(f"Not carried over: {loss}", sys.stderr)
    return path


def _export_results(source: str, to: str, table: str | None, index: int | None, out: Path | None) -> Path:
    from mdem.results.quantities import pick_stage
    from mdem.results.tables import table_rows, write_csv
    from mdem.results.vtk import write_vtkhdf
    from mdem.study.outputs import check_output

    stage = pick_stage(_open(source), index, *(("modal", "buckling") if table == "modes" else ("static", "dynamic")))
    if to == "vtkhdf":
        path = outputs.output_path(out, f"{Path(source).stem}.vtkhdf", source)
        write_vtkhdf(stage, path)
        return path
    check_output(out, [], (".csv",))
    headings, rows = table_rows(stage, table or "displacement")
    path = outputs.output_path(out, f"{Path(source).stem}-{table or 'displacement'}.csv", source)
    # As a heading over no column, it leaves the numbers as any program expects them.
    write_csv(path, [*headings, *filter(None, [stage._results._shortfall])], rows)
    return path

"""Arguments that several commands share."""

import glob
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from mdem.errors import ModelError

if TYPE_CHECKING:
    from mdem.model.model import Model

Source = Annotated[
    str, typer.Argument(metavar="MODEL", help="A model file, a bundled case's name, or results that hold a model.")
]
Solver = Annotated[Literal["particle", "fe"], typer.Option(case_sensitive=False, help="The solver.")]
Backend = Annotated[Literal["auto", "cpu", "cuda"], typer.Option(case_sensitive=False, help="Where particles run.")]
Threads = Annotated[int | None, typer.Option(min=1, help="CPU threads. By default, as many as pay.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a key, such as series.gust.omega=2.4."),
]
Overwrite = Annotated[bool, typer.Option("--overwrite", help="Replace the output file if it exists.")]
Workers = Annotated[int | None, typer.Option(min=1, help="Local cores to use. By default, all.")]
Scheduler = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler to run on.")]
Json = Annotated[bool, typer.Option("--json", help="Print the summary as JSON.")]
Out = Annotated[Path | None, typer.Option("--out", "-o", help="The file to write.")]
StageIndex = Annotated[int | None, typer.Option("--stage", help="Counted from 0. By default, the last that fits.")]


def settings_table(settings: list[str] | None) -> dict[str, Any]:
    from mdem.model.overrides import parse_setting, parse_value

    return {key: parse_value(text) for key, text in map(parse_setting, settings or [])}


def is_results(source: str) -> bool:
    if not Path(source).is_file():
        return source.lower().endswith(".h5")
    with Path(source).open("rb") as file:
        return file.read(4) == b"\x89HDF" or source.lower().endswith(".h5")


def load_model(source: str, settings: list[str] | None) -> "Model":
    from mdem.model.files import load

    if not is_results(source):
        return load(source, set=settings_table(settings))
    from mdem.results.reader import open

    with open(source) as results:
        return results.model.with_values(settings_table(settings))


def unused_path(stem: str, suffix: str) -> Path:
    """In the working folder, with a number if the plain name is taken."""
    path, number = Path(f"{stem}{suffix}"), 1
    while path.exists():
        number += 1
        path = Path(f"{stem}-{number}{suffix}")
    return path


def output_path(out: Path | None, default: str, *sources: str | Path) -> Path:
    """For a picture or an export, which may replace an earlier one, but never a model or results."""
    path = out or Path(default)
    if path.suffix.lower() in (".h5", ".toml") or any(path.resolve() == Path(each).resolve() for each in sources):
        raise ModelError(f"{path}: this would replace a model or results. Choose another name.")
    return path


def study_path(out: Path | None, stem: str, suffix: str, overwrite: bool, source: str) -> Path:
    """By default, that of a study that was stopped, or else a new one."""
    if out and out.suffix.lower() == ".png":
        raise ModelError(f"{out}: --out does not name a picture here. End the name in {suffix}.")
    if out or overwrite:
        return output_path(out, stem + suffix, source)
    unfinished = sorted(Path().glob(f"{glob.escape(stem)}*{suffix}.unfinished"))
    return unfinished[-1].with_suffix("") if unfinished else unused_path(stem, suffix)


def refuse_unused(what: str, **options: object) -> None:
    for name, value in options.items():
        if value not in (None, [], False) or (value == 0 and value is not False):
            raise ModelError(f"--{name} does not apply to {what}. Remove it.")

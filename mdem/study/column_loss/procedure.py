"""The procedure: the load, a run for each removal, and the verdicts."""

import logging
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import cast, get_args

from mdem.errors import AnalysisError, ModelError, check_number, suggestion
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame
from mdem.mechanics.structure.loads import total_load
from mdem.mechanics.structure.pieces import in_pieces
from mdem.mechanics.structure.runs import physical_runs
from mdem.model.fields import one_of
from mdem.model.files import load
from mdem.model.model import Model, used_materials
from mdem.model.units import ACCELERATIONS, Units
from mdem.running import BackendName, SolverName, check_model_for
from mdem.study.campaign import Where, campaign
from mdem.study.column_loss.clauses import Scope, Standard
from mdem.study.column_loss.fallen_area import AreaJudge, floor_areas
from mdem.study.column_loss.hinge_limits import Edition
from mdem.study.column_loss.judging import RemovalJudge
from mdem.study.column_loss.limits import elastic_members, end_limits
from mdem.study.column_loss.removals import Grid, Removal, every_removal, listed_removals, required_removals
from mdem.study.column_loss.report import Case, write_report
from mdem.study.column_loss.shear import shear_strengths, unchecked_joints
from mdem.study.column_loss.strengths import Strengths
from mdem.study.column_loss.verdicts import AlternatePathResults, load_text, verdict_on, worst_of
from mdem.study.column_loss.zones import hinge_zones
from mdem.study.outputs import check_output

FACTORS = {"dead": 1.2, "live": 0.5, "snow": 0.2}
EN_SNOW = 0.2
ROW_SECONDS, FILM_SECONDS, AREA_SECONDS = 0.005, 0.02, 0.1


def _combinations(
    model: Model, cases: Mapping[str, str | Iterable[str] | None], psi: float | None
) -> list[dict[str, float]]:
    """The dead load with the live load, and with snow, but not with both. With `psi`, EN 1990's accidental ones.

    A kind that is not given is the case of that name. A model's only case is its dead load.
    """
    kinds, known = dict[str, str](), {name.casefold(): name for name in model.loads}
    for kind, given in cases.items():
        names = [given] if isinstance(given, str) else [kind] * (kind in known) if given is None else list(given)
        names = list(model.loads) if kind == "dead" and given is None and len(known) == 1 else names
        if kind == "dead" and not names:
            raise ModelError(f"Say which load cases are dead loads, with dead. {suggestion('dead', model.loads)}")
        for name in names:
            found = name if name in model.loads else known.get(str(name).casefold())
            if found is None:
                raise ModelError(f"{kind}: there is no load case {name!r}. {suggestion(str(name), model.loads)}")
            if found in kinds and given is not None:
                raise ModelError(f"{kind}: the load case {found!r} is of two kinds. Name it once.")
            kinds.setdefault(found, kind)
    companions = [kind for kind in ("live", "snow") if kind in kinds.values()] or ["dead"]
    if psi is not None:
        factors = {"dead": 1.0, "live": psi, "snow": EN_SNOW}
        return [
            {case: factors[kind] for case, kind in kinds.items() if kind != "snow" or each == "snow"}
            for each in companions
        ]
    return [{case: FACTORS[kind] for case, kind in kinds.items() if kind in ("dead", each)} for each in companions]


def _loaded(model: Model, factors: dict[str, float]) -> tuple[Model, list[str]]:
    """The model under the combination alone, and what its user should know."""
    data = {key: each for key, each in model.to_dict().items() if key not in ("impact", "series")}
    data |= {"stages": [{"type": "static", "loads": factors, "steps": 1, "output": {"nodes": [], "members": []}}]}
    data["loads"] = {
        name: each for name, each in data["loads"].items() if name in (*factors, *model.options.mass_from_loads)
    }
    loaded, notes = Model.from_dict(data), []
    frame = build_frame(loaded)
    if not frame.has_history and not any(each.fy for each in used_materials(loaded).values()):
        raise ModelError(
            "Nothing in this model can yield, so it has no plastic rotations to check. Give its steel fy, or bring it "
            "in with `mdem import --yielding`."
        )
    weighed = in_pieces(frame) if frame.has_sheets else frame
    if (weight := -total_load(weighed, frame.model.stages[0].loads)[frame.model.dimensions - 1]) <= 0:
        raise ModelError(f"The load cases {', '.join(factors)} do not act downwards. Check them.")
    if weighed.total_mass * ACCELERATIONS["g"] / Units.named(model.units).metres < weight / 4:
        loaded = loaded.with_values({"options.mass_from_loads": factors})
        notes.append("The model has under a quarter of the mass that its loads imply, so those count as mass.")
    if elastic := elastic_members(frame):
        notes.append(f"{len(elastic)} members stay elastic whatever they carry, such as {elastic[0]!r}. Give them fy.")
    if not frame.space:
        notes.append("This is a plane model, but the standard asks for three dimensions. Nothing can buckle sideways.")
    return loaded, notes


def _judge(
    frame: Frame,
    removals: list[Removal],
    limits: Mapping[str, str | float],
    edition: Edition,
    overstrength: float | None,
    shear: Mapping[str, float],
) -> RemovalJudge:
    runs = physical_runs(frame)
    strengths, of_ends = Strengths(frame, runs, overstrength), end_limits(frame, runs, limits)
    columns = list(strengths.of_columns())
    column_runs = [int(runs.run[each.member]) for each in columns]
    zones, shears = list(hinge_zones(strengths, of_ends)), list(shear_strengths(strengths, shear))
    unchecked = unchecked_joints(frame, of_ends, shears)
    return RemovalJudge(removals, of_ends, zones, columns, column_runs, edition, shears, unchecked)


def _word(name: str, value: str, words: Sequence[str]) -> str:
    try:
        return str(one_of(value, words, name))
    except ValueError as error:
        raise ModelError(f"{name}: {error}") from None


def _kept_files(keep: str | Path | None, count: int, *, may_exist: bool) -> tuple[Path, ...]:
    paths = tuple(Path(keep).resolve() / f"removal-{run + 1}.h5" for run in range(count)) if keep else ()
    for path in (each for each in paths if each.exists() and not may_exist):
        raise ModelError(f"{path} exists, and was left as it is. Choose another folder, or ask to overwrite it.")
    return paths


def _falling(model: Model, frame: Frame) -> dict[str, object]:
    """The model's own impact, or else with the ground at its lowest point."""
    ground = float(frame.points[:, model.dimensions - 1].min())
    return {"impact": model.to_dict().get("impact") or {"floor": ground, "members": True}}


def _ground_notes(frame: Frame, ground_level: float | None) -> list[str]:
    grid = Grid(frame)
    ground = grid.ground_level() if ground_level is None else ground_level
    buried = sum(grid.heights[each.top] < ground + grid.near for each in grid.columns)
    note = f"The ground is taken at a height of {ground:g}, so {buried} columns are in a basement, and stay."
    return [note] * bool(buried)


def alternate_path(
    model: Model | str | Path,
    remove: Sequence[str | Sequence[str]] | None = None,
    *,
    dead: str | Iterable[str] | None = None,
    live: str | Iterable[str] | None = None,
    snow: str | Iterable[str] | None = None,
    limits: Mapping[str, str | float] | None = None,
    edition: Edition = "strictest",
    overstrength: float | None = None,
    shear: Mapping[str, float] | None = None,
    standard: Standard = "ufc-4-023-03",
    psi: float | None = None,
    keep: str | Path | None = None,
    ground_level: float | None = None,
    removal_time: float = 0.0,
    duration: float = 5.0,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> AlternatePathResults:
    """Check a building for the loss of a column, by the alternate path method.

    Args:
        model: A model, its file, or a bundled case's name.
        remove: Columns or patterns, one run for each; a list within it goes at once. By default, the standard's.
        dead: Load cases. By default, the case of that name.
        live: The same for live loads.
        snow: The same for snow.
        limits: For members, or ends such as "beam-*.i": a kind of connection, or radians.
        edition: Of the limits for hinges in members.
        overstrength: The model's yield stress over its lower bound.
        shear: The design shear strengths of joints and splices, by their ends, in the model's unit of force.
        standard: "ufc-4-023-03" limits rotations and forces. "en-1991-1-7" limits the area that falls.
        psi: The factor on the live load under EN 1991-1-7, by default 0.5.
        keep: A folder for each removal's results file.
        ground_level: The height below which columns are a basement's, in the model's unit of length.
        removal_time: Seconds over which a column goes.
        duration: The most seconds for which a removal is followed.
        out: The HTML report.

    The other arguments are as for `sweep`.
    """
    where = Where(solver, backend, workers, scheduler).checked()
    check_number("duration", duration, 0.01, 100)
    check_number("removal_time", removal_time, 0, duration)
    check_number("overstrength", 1 if overstrength is None else overstrength, 0.5, 2)
    check_number("ground_level", ground_level or 0, -1e9, 1e9)
    edition = cast(Edition, _word("edition", edition, get_args(Edition)))
    standard = cast(Standard, _word("standard", standard, get_args(Standard)))
    by_area = standard == "en-1991-1-7"
    of_rotations = {"limits": limits, "shear": shear, "overstrength": overstrength, "edition": edition != "strictest"}
    others = of_rotations | {"ground_level": ground_level is not None} if by_area else {"psi": psi is not None}
    for name in (name for name, given in others.items() if given):
        raise ModelError(f"{name} does not apply under {standard.upper()}. Remove it.")
    check_number("psi", psi or 0, 0, 1)
    psi = 0.5 if by_area and psi is None else psi
    check_output(out, [model], (".html", ".htm"))
    model = model if isinstance(model, Model) else load(model)
    combinations = _combinations(model, {"dead": dead, "live": live, "snow": snow}, psi)
    models, all_notes = zip(*(_loaded(model, each) for each in combinations), strict=True)
    idle = [name for name in model.loads if not any(name in each for each in combinations)]
    notes = [f"These load cases are not applied: {', '.join(idle)}."] * bool(idle)
    notes += dict.fromkeys(note for each in all_notes for note in each)
    frame, listed = build_frame(models[0]), [remove] if isinstance(remove, str) else remove
    required = every_removal(frame) if by_area else required_removals(frame, ground_level)
    if listed is None:
        removals = required
        notes += [] if by_area else _ground_notes(frame, ground_level)
    else:
        removals = listed_removals(frame, listed)
    judge: AreaJudge | RemovalJudge
    if by_area:
        judge = AreaJudge(removals * len(models), floor_areas(frame))
    else:
        judge = _judge(frame, removals * len(models), limits or {}, edition, overstrength, shear or {})
    shots = FILM_SECONDS if keep else AREA_SECONDS if by_area else duration
    loss = {"type": "dynamic", "duration": duration, "output_interval": ROW_SECONDS, "snapshot_interval": shots}
    loss |= {"removal_time": removal_time} if removal_time else {}
    falling = _falling(model, frame) if by_area else {}
    runs = [
        loaded.with_values({"stages": [*loaded.to_dict()["stages"], loss | {"remove": each.members}]} | falling)
        for loaded in models
        for each in removals
    ]
    if by_area:
        check_model_for(runs[0], solver)
    files = _kept_files(keep, len(runs), may_exist=overwrite or Path(f"{out}.unfinished").exists())
    asked = [each.to_dict() for each in models], judge, loss, falling, files
    with campaign(where, out, asked, overwrite, models) as study:
        for _ in study.run(list(enumerate(runs)), [], judge, files=files):
            if progress:
                progress(len(study.journal.outcomes), len(runs))
        outcomes = [study.journal.outcomes[at] for at in range(len(runs))]
        if all(each.findings is None for each in outcomes):
            study.journal.remove()
            raise AnalysisError(f"No removal could be run. {outcomes[0].message}")
        # Of warnings that differ only in the items that they start with, the first speaks for all.
        notes += {text[-40:]: text for each in outcomes[::-1] for text in each.warnings}.values()
        found = [verdict_on(*each, duration) for each in zip(judge.removals, outcomes, strict=True)]
        loads = list(map(load_text, combinations))
        governing, verdicts = zip(
            *(worst_of(found[at :: len(removals)], loads) for at in range(len(removals))), strict=True
        )
        results = AlternatePathResults(models[0], combinations[0], verdicts, tuple(notes), tuple(combinations))
        if out is not None:
            done = {frozenset(each.members) for each in removals}
            missed = sum(frozenset(each.members) not in done for each in required)
            findings = (outcomes[at + load * len(removals)].findings for at, load in enumerate(governing))
            has_live_load = any(
                factor not in (1.0, FACTORS["dead"]) for each in combinations for factor in each.values()
            )
            unchecked = len(judge.unchecked) if isinstance(judge, RemovalJudge) else 0
            scope = Scope(
                standard, removal_time, len(required), missed, len(idle), has_live_load or psi == 1, unchecked
            )
            write_report(results, list(map(Case, removals, verdicts, findings)), scope, Path(out))
    for note in notes:
        logging.getLogger("mdem").warning("%s", note)
    return results

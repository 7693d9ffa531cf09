"""The runs of a sweep: packing them into tasks, and running one task wherever it lands."""

import math
from collections.abc import Callable, Hashable, Iterable, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple, Protocol

from mdem.errors import AnalysisError, ModelError
from mdem.mechanics.defaults.likely_mistakes import likely_mistakes
from mdem.mechanics.laws.own_laws import define_again
from mdem.mechanics.structure.pieces import in_pieces
from mdem.model.model import Model
from mdem.particle.batches.stepping import batch_key, run_batch
from mdem.particle.system import Discretisation
from mdem.preparing import prepared_frame
from mdem.results.in_memory import HeldResults
from mdem.results.quantities import OF_MODES, OF_STOREYS, is_derived, owners_of, pick_stage, read_quantity
from mdem.results.reader import Results
from mdem.running import BackendName, SolverName, Watch, run, run_watched
from mdem.study.warning_filter import without_warnings
from mdem_kernels.laws.definition import Law

# A CPU batch stays within the second-level cache. A GPU needs far more to keep it busy.
BATCH_CONTACTS = {"cpu": 1000, "cuda": 400_000}
MOST_IN_BATCH = 4096
MODAL = ("periods", "frequencies", "buckling_factors")


class Outcome(NamedTuple):
    run: int
    peaks: list[float]  # empty if the run failed
    units: list[str]
    message: str
    warnings: Sequence[str] = ()
    findings: Any = None  # a judge's, as plain data


class Judge(Protocol):
    """For a study that wants more than peaks. It goes to the workers with its runs."""

    @property
    def can_batch(self) -> bool: ...

    def watch(self, run: int, model: Model) -> Watch: ...

    def findings(self, run: int, results: Results) -> Any:
        """Also of a run that failed in its last stage. They must not depend on how soon the watch was obeyed."""


# In place of one run of a model. It takes the run's number, the model, the solver, the back end and the threads.
Procedure = Callable[[int, Model, str, str, int | None], Outcome]


class Task(NamedTuple):
    runs: list[tuple[int, Model]]
    collect: Sequence[str]
    solver: SolverName
    backend: BackendName  # "auto" is the GPU, and the CPU for a run that it refuses
    judge: Judge | None = None
    laws: tuple[Law, ...] = ()  # the user's own
    procedure: Procedure | None = None
    files: Sequence[Path] = ()  # by run, where a judged run's results are kept


def narrowed(model: Model, collect: Sequence[str]) -> Model:
    """The model, recording only what is collected."""
    collect = [*collect, *(name for stage in model.stages for name in stage.stop)]
    if any(map(OF_STOREYS.fullmatch, collect)):
        return model
    owners = {owner for name in collect for owner in owners_of(name)}
    output = {key: [name for name in getattr(model, key) if name.casefold() in owners] for key in ("nodes", "members")}
    moving = [index for index, stage in enumerate(model.stages) if stage.type in ("static", "dynamic")]
    stages = [
        stage.model_copy(update={"output": stage.output.model_validate(output)}) if index in moving else stage
        for index, stage in enumerate(model.stages)
    ]
    return model.model_copy(update={"stages": tuple(stages)})


def _cuts(runs: int, most: int, workers: int) -> Iterable[tuple[int, int]]:
    """Even batches, as many for each worker, so that none stands idle at the end. They run fastest in fours."""
    unit = 4 if most >= 4 and runs >= 4 * workers else 1
    units, per_batch = runs // unit, max(min(most, MOST_IN_BATCH) // unit, 1)
    count = min(workers * math.ceil(units / (workers * per_batch)), units)
    return pairwise(sorted({runs, *(units * at // count * unit for at in range(count + 1))}))


def can_batch(task: Task) -> bool:
    """A batch keeps neither the energies of each model, nor modes, nor what the peaks of storeys need."""
    alone = (
        name.startswith("energy.") or name in MODAL or OF_MODES.fullmatch(name) or is_derived(name)
        for name in task.collect
    )
    return (
        task.solver == "particle" and not task.procedure and not any(alone) and (not task.judge or task.judge.can_batch)
    )


def pack(runs: list[tuple[int, Model]], template: Task, workers: int) -> list[Task]:
    groups: dict[Hashable, list[tuple[int, Model]]] = {}
    contacts: dict[Hashable, int] = {}
    most_contacts = BATCH_CONTACTS["cpu" if template.backend == "cpu" else "cuda"]
    shared = can_batch(template)
    for index, model in runs:
        key: Hashable = None
        try:
            if shared and model.stages and 2 * len(model.members) < most_contacts:
                plan = Discretisation(in_pieces(prepared_frame(model)))
                key = batch_key(plan)
                contacts[key] = max(contacts.get(key, 0), plan.mesh.contacts)
        except ModelError:
            pass  # the run reports it
        groups.setdefault(key, []).append((index, model))
    tasks = []
    for key, group in groups.items():
        most = 1 if key is None else most_contacts // contacts[key]
        tasks += [template._replace(runs=group[start:stop]) for start, stop in _cuts(len(group), most, workers)]
    return tasks


def _peak(results: Results, name: str) -> float:
    return abs(pick_stage(results, None, "static", "dynamic").peak(name).value)


def _outcome(index: int, results: Results, task: Task, message: str = "") -> Outcome:
    collect = task.collect
    try:
        with results:
            findings = task.judge and task.judge.findings(index, results)
            found = [read_quantity(results, name) for name in collect]
            peaks = [
                each.values[0] if name in MODAL or OF_MODES.fullmatch(name) else _peak(results, name)
                for name, each in zip(collect, found, strict=True)
            ]
    except ModelError as error:
        return Outcome(index, [], [], str(error))
    return Outcome(index, list(map(float, peaks)), [each.unit for each in found], message, results.warnings, findings)


def _engine(task: Task) -> BackendName:
    return "cpu" if task.backend == "cpu" else "cuda"


def _alone(index: int, model: Model, task: Task) -> Outcome:
    threads = 1 if task.backend == "cpu" else None
    try:
        if task.procedure:
            return task.procedure(index, model, task.solver, _engine(task), threads)
        if task.judge:
            watch, path = task.judge.watch(index, model), task.files[index] if task.files else None
            results = run_watched(model, task.solver, _engine(task), threads, watch, path)
        else:
            results = run(model, solver=task.solver, backend=_engine(task), threads=threads)
    except ModelError as error:
        if task.backend == "auto":
            return _alone(index, model, task._replace(backend="cpu"))
        return Outcome(index, [], [], str(error))
    except AnalysisError as error:
        stages = error.results.stages if error.results else []
        if task.judge and len(stages) == len(model.stages) and len(stages[-1].time):
            return _outcome(index, error.results, task, str(error))
        return Outcome(index, [], [], str(error))
    return _outcome(index, results, task)


def _together(runs: list[tuple[int, Model]], task: Task) -> list[Outcome]:
    """A batch that fails is halved, until the runs at fault are alone and can say why."""
    if len(runs) == 1:
        return [_alone(*runs[0], task)]
    plans, half = [Discretisation(prepared_frame(model)) for _, model in runs], len(runs) // 2
    try:
        blocks = run_batch(plans, _engine(task))
    except (AnalysisError, ModelError):
        return _together(runs[:half], task) + _together(runs[half:], task)
    for plan, block in zip(plans, blocks, strict=True):
        block.warnings[:0] = likely_mistakes(plan.frame) + plan.warnings()
    found = zip(runs, plans, blocks, strict=True)
    return [_outcome(index, HeldResults(plan.frame, block), task) for (index, _), plan, block in found]


def run_task(task: Task) -> list[Outcome]:
    define_again(task.laws)
    with without_warnings():
        return _together(task.runs, task)

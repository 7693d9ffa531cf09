"""The runs of a sweep: packing them into tasks, and running one task wherever it lands."""

import math
from collections.abc import Hashable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from mdem.errors import AnalysisError, ModelError
from mdem.model.model import Model
from mdem.particle.batch import batch_key, run_batch
from mdem.particle.system import Discretisation
from mdem.results.held import HeldResults
from mdem.results.quantities import read_quantity
from mdem.results.reader import Results
from mdem.running import BackendName, SolverName, run
from mdem.shared.frame import build_frame
from mdem.study.verify import without_warnings

# A CPU batch stays within the second-level cache. A GPU needs far more to keep it busy.
BATCH_CONTACTS = {"cpu": 1000, "cuda": 400_000}
MOST_IN_BATCH = 4096


class Outcome(NamedTuple):
    run: int
    peaks: list[float]  # empty if the run failed
    units: list[str]
    message: str


class Task(NamedTuple):
    runs: list[tuple[int, Model]]
    collect: Sequence[str]
    solver: SolverName
    backend: BackendName


def narrowed(model: Model, collect: Sequence[str]) -> Model:
    """The model, recording only what is collected."""
    owners = {".".join(name.split(".")[:cut]).casefold() for name in collect for cut in (-1, -2)}
    output = {key: [name for name in getattr(model, key) if name.casefold() in owners] for key in ("nodes", "members")}
    moving = [index for index, stage in enumerate(model.stages) if stage.type in ("static", "dynamic")]
    stages = [
        stage.model_copy(update={"output": stage.output.model_validate(output)}) if index in moving else stage
        for index, stage in enumerate(model.stages)
    ]
    return model.model_copy(update={"stages": tuple(stages)})


def pack(runs: list[tuple[int, Model]], template: Task, workers: int, on_gpu: bool) -> list[Task]:
    groups: dict[Hashable, list[tuple[int, Model]]] = {}
    contacts: dict[Hashable, int] = {}
    shared = template.solver == "particle" and not any(name.startswith("energy.") for name in template.collect)
    for index, model in runs:
        key: Hashable = None
        try:
            if shared and 2 * len(model.members) < BATCH_CONTACTS["cuda" if on_gpu else "cpu"]:
                plan = Discretisation(build_frame(model))
                key = batch_key(plan)
                contacts[key] = max(contacts.get(key, 0), plan.mesh.contacts)
        except ModelError:
            pass  # the run reports it
        groups.setdefault(key, []).append((index, model))
    tasks = []
    for key, group in groups.items():
        most = 1 if key is None else BATCH_CONTACTS["cuda" if on_gpu else "cpu"] // contacts[key]
        # Equal batches, as many for each worker, so that none stands idle at the end.
        rounds = math.ceil(len(group) / (workers * max(min(most, MOST_IN_BATCH), 1)))
        count = min(workers * rounds, len(group))
        cuts = [len(group) * at // count for at in range(count + 1)]
        tasks += [template._replace(runs=group[start:stop]) for start, stop in pairwise(cuts)]
    return tasks


def _outcome(index: int, results: Results, collect: Sequence[str]) -> Outcome:
    with results:
        found = [read_quantity(results, name) for name in collect]
    modal = ("periods", "frequencies", "buckling_factors")
    peaks = [
        each.values[0] if name in modal else np.abs(each.values).max()
        for name, each in zip(collect, found, strict=True)
    ]
    return Outcome(index, list(map(float, peaks)), [each.unit for each in found], "")


def _alone(index: int, model: Model, task: Task) -> Outcome:
    try:
        results = run(model, solver=task.solver, backend=task.backend, threads=1 if task.backend == "cpu" else None)
        return _outcome(index, results, task.collect)
    except (AnalysisError, ModelError) as error:
        return Outcome(index, [], [], str(error))


def run_task(task: Task) -> list[Outcome]:
    with without_warnings():
        if len(task.runs) > 1:
            plans = [Discretisation(build_frame(model)) for _, model in task.runs]
            try:
                found = zip(task.runs, plans, run_batch(plans, task.backend), strict=True)
                return [
                    _outcome(index, HeldResults(plan.frame, rows), task.collect) for (index, _), plan, rows in found
                ]
            except (AnalysisError, ModelError):
                pass  # alone, each run succeeds or fails on its own account
        return [_alone(index, model, task) for index, model in task.runs]

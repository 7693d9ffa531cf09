"""The value of a key at which a frame first collapses or breaks, or a result passes a limit."""

import logging
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Literal, NamedTuple

import numpy as np

from mdem.errors import AnalysisError, ModelError, check_number
from mdem.mechanics.procedures.increments import LIMIT_REACHED
from mdem.mechanics.procedures.solver import Rows
from mdem.mechanics.structure.framing import build_frame
from mdem.mechanics.structure.storeys import storey_columns
from mdem.model.limits import LARGEST_NUMBER
from mdem.model.model import Model
from mdem.results.reader import Results
from mdem.results.stopping import check_stops
from mdem.results.tables import write_csv
from mdem.running import BackendName, SolverName, Watch, check_model_for
from mdem.study.campaign import Campaign, Where, campaign
from mdem.study.column_loss.judging import last_row
from mdem.study.outputs import check_output
from mdem.study.sweep import variant_of
from mdem.study.sweep_runs import Judge
from mdem.study.warning_filter import without_warnings
from mdem_kernels.arrays import Floats

DRIFT_LIMIT = 0.1
FALL_OF_STOREY, FALL_OF_SIZE = 0.5, 0.25  # the second is for a structure without columns
MOST_RUNS = 40
MOVING = "static", "dynamic"


class ThresholdRun(NamedTuple):
    """One run of a search: the key's `value`, whether the outcome was `reached`, and any failure's `message`."""

    value: float
    reached: bool
    message: str


@dataclass(frozen=True)
class ThresholdResults:
    """What `threshold` found. Values are in the units of `key`.

    Attributes:
        key: The key that was varied.
        value: The middle of `bracket`, or NaN if both ends of the range gave the same outcome.
        bracket: The nearest values at which the outcome was not reached, and was.
        runs: In the order in which they were made, each with `value`, `reached` and `message`.
    """

    key: str
    value: float
    bracket: tuple[float, float]
    runs: tuple[ThresholdRun, ...]


class Collapse:
    """A node falls by half a storey, or a storey drifts by a tenth of its height."""

    def __init__(self, model: Model, index: int) -> None:
        frame, stage, self.up = build_frame(model), model.stages[index], model.dimensions - 1
        nodes = np.arange(len(frame.points))
        tops, feet, _ = storey_columns(frame, np.ones(len(frame.ends), bool), nodes)
        storeys = frame.points[tops, self.up] - frame.points[feet, self.up]
        self.fall = FALL_OF_STOREY * float(np.median(storeys)) if len(storeys) else FALL_OF_SIZE * frame.size
        self.tops, self.feet, _ = storey_columns(frame, frame.present(index), nodes)
        self.heights = frame.points[self.tops, self.up] - frame.points[self.feet, self.up]
        # Under steady loads, a frame that has come through its first swings stands.
        self.can_settle = stage.type == "dynamic" and not (stage.series or stage.ground.by_axis or stage.velocity)
        self.can_settle &= not frame.breaks

    def nearness(self, moved: Floats) -> Floats:
        """For each row of displacements, where 1 is a collapse."""
        sways = np.linalg.norm(moved[:, self.tops, : self.up] - moved[:, self.feet, : self.up], axis=2)
        drift = (sways / self.heights).max(axis=1, initial=0.0) / DRIFT_LIMIT
        return np.maximum(drift, -moved[..., self.up].min(axis=1) / self.fall)  # type: ignore[no-any-return]

    def deciding_row(self, time: Floats, nearness: Floats) -> int | None:
        settled = last_row(time, nearness, math.inf) if self.can_settle and np.ptp(nearness) else None
        rows = [*np.flatnonzero(nearness >= 1)[:1].tolist(), *([] if settled is None else [settled])]
        return min(rows, default=None)


class CollapseJudge(NamedTuple):
    can_batch: bool = False

    def watch(self, run: int, model: Model) -> Watch:
        collapse, seen = Collapse(model, len(model.stages) - 1), list[Floats]()

        def is_decided(rows: Rows) -> bool:
            seen.append(np.array([rows.time, collapse.nearness(rows.nodes[:, :, 0])]))
            time, nearness = np.hstack(seen)
            return collapse.deciding_row(time, nearness) is not None

        return is_decided

    def findings(self, run: int, results: Results) -> bool:
        for index, stage in enumerate(results.stages):
            collapse = Collapse(results.model, index)
            nearness = collapse.nearness(stage._read("displacement"))
            row = collapse.deciding_row(stage.time, nearness)
            # A member can come down between nodes that stay.
            shots = range(len(stage.snapshots.time) * (row is None))
            lowest = min((stage.snapshots.displacement[each][:, collapse.up].min() for each in shots), default=0.0)
            if (row is not None and nearness[row] >= 1) or -lowest >= collapse.fall:
                return True
        return False


class LimitJudge(NamedTuple):
    """The last stage's own `stop` ends each run."""

    limits: dict[str, float]
    can_batch: bool = False

    def watch(self, run: int, model: Model) -> Watch:
        return lambda _: False

    def findings(self, run: int, results: Results) -> bool:
        broken = sum(len(each.fractures) for each in results.stages)
        last = results.stages[-1]
        sizes = {name: broken if name == "fractures" else abs(last.peak(name).value) for name in self.limits}
        return any(sizes[name] >= limit * (1 - 1e-12) for name, limit in self.limits.items())


def _trial(model: Model, limits: dict[str, float]) -> Model:
    """Its static and dynamic stages, recording all that is judged."""
    data = model.to_dict()
    stages = [each | {"output": {} if limits else {"members": []}} for each in data.get("stages", [])]
    stages = [each for each in stages if each["type"] in MOVING]
    if not stages:
        raise ModelError("stages: a threshold needs a static or dynamic stage. Add one.")
    known_as_it_runs = {name: limit for name, limit in limits.items() if not ("@" in name or "residual_" in name)}
    stages[-1]["stop"] = stages[-1].get("stop", {}) | known_as_it_runs
    trial = Model.from_dict(data | {"stages": stages})
    check_stops(trial)
    return trial


def _between(first: float, second: float) -> float:
    middle = math.copysign(math.sqrt(first * second), first) if first * second > 0 else (first + second) / 2
    return float(f"{middle:.6g}")


def _tried(study: Campaign, trials: dict[int, tuple[float, Model]], judge: Judge) -> list[ThresholdRun]:
    list(study.run([(run, model) for run, (_, model) in trials.items()], [], judge))
    found = []
    for run, (value, _) in trials.items():
        outcome = study.journal.outcomes[run]
        reached = bool(outcome.findings) or LIMIT_REACHED in outcome.message
        if outcome.message and not reached:
            study.journal.remove()
            raise AnalysisError(f"The run at {value:g} failed before its outcome was known: {outcome.message}")
        found.append(ThresholdRun(value, reached, "" if outcome.findings else outcome.message))
    return found


def threshold(
    model: Model | str | Path,
    key: str,
    between: tuple[float, float],
    *,
    until: Literal["collapse", "fracture"] | Mapping[str, float] = "collapse",
    tolerance: float = 0.01,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ThresholdResults:
    """Find by bisection the value of a model key at which an outcome is first reached.

    Args:
        model: A model, its file, or a bundled case's name.
        key: As for `--set`, such as "stages.0.factor".
        between: Two values of the key, in its own units, on either side of the threshold.
        until: "collapse", "fracture", or limits on results in the model's units, such as {"B.uy": 0.5}.
        tolerance: The largest error of the answer, as a part of it.

    The other arguments are as for `sweep`.
    """
    where = Where(solver, backend, workers, scheduler).checked()
    check_number("tolerance", tolerance, 1e-5, 0.5)
    for each in between:
        check_number(key, each, -LARGEST_NUMBER, LARGEST_NUMBER)
    if len(between) != 2 or between[0] == between[1]:
        raise ModelError(f"{key}: the search needs two different values to lie between, not {between!r:.60}.")
    if not isinstance(until, Mapping) and until not in ("collapse", "fracture"):
        raise ModelError(f'until must be "collapse", "fracture" or a result with its limit, not {until!r:.60}.')
    check_output(out, [model], (".csv",))
    limits = dict(until) if isinstance(until, Mapping) else {"fractures": 1.0} if until == "fracture" else {}
    for name, limit in limits.items():
        check_number(name, limit, 1e-300, LARGEST_NUMBER)

    def trial(value: float) -> tuple[float, Model]:
        varied = variant_of(model, {key: value})
        with without_warnings():
            return value, _trial(varied, limits)

    ends = dict(enumerate(map(trial, map(float, between))))
    check_model_for(ends[0][1], solver)
    judge: Judge = LimitJudge(limits) if limits else CollapseJudge()
    asked = [each.to_dict() for _, each in ends.values()], limits, tolerance
    with campaign(where, out, asked, overwrite, (each for _, each in ends.values())) as study:
        runs = _tried(study, ends, judge)
        stands, falls = (each.value for each in sorted(runs, key=lambda each: each.reached))
        is_bracketed = runs[0].reached != runs[1].reached
        while is_bracketed and len(runs) < MOST_RUNS and abs(falls - stands) > tolerance * abs(falls + stands):
            with without_warnings():
                runs += _tried(study, {len(runs): trial(_between(stands, falls))}, judge)
            stands, falls = (stands, runs[-1].value) if runs[-1].reached else (runs[-1].value, falls)
            if progress:
                left = math.log2(max(abs(falls - stands) / (tolerance * abs(falls + stands) or 1.0), 1.0))
                progress(len(runs), len(runs) + math.ceil(left))
        if out is not None:
            rows = ([each.value, "yes" if each.reached else "no", each.message] for each in runs)
            write_csv(Path(out), [key, "reached", "message"], rows)
        standing = [study.journal.outcomes[at].warnings for at, each in enumerate(runs) if not each.reached]
    for warning in standing[-1] if standing else ():
        logging.getLogger("mdem").warning("%s", warning)
    return ThresholdResults(key, (stands + falls) / 2 if is_bracketed else math.nan, (stands, falls), tuple(runs))

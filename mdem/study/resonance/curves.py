"""A resonance study: a sweep up and a sweep down for each variant of a model."""

import itertools
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from mdem.errors import AnalysisError, ModelError, check_number, suggestion
from mdem.mechanics.structure.loads import stage_loads
from mdem.model.fields import FREEDOMS
from mdem.model.limits import SWEEP_RUNS
from mdem.model.model import Model
from mdem.preparing import prepared_frame, unloaded_modes
from mdem.results.stopping import check_known_as_it_runs
from mdem.results.tables import data_frame, write_csv
from mdem.running import BackendName, SolverName, check_model_for
from mdem.study.campaign import Where, campaign
from mdem.study.outputs import check_output
from mdem.study.resonance.steady import FEWEST_CYCLES, Point, Sweeper
from mdem.study.sweep import labelled_values, variant_of
from mdem.study.sweep_runs import Outcome, narrowed
from mdem.study.warning_filter import without_warnings

USUAL_RANGE, USUAL_POINTS, MODES = (0.5, 1.5), 21, 12
PLANNED_CYCLES = 20  # for which the mesh and the step are chosen
DIRECTIONS = "up", "down"
COUNTS = "fractures", "time", "load_factor"

log = logging.getLogger("mdem")


class ResonanceResults:
    """One row for each point of each sweep, in the order in which they were run. `results[column]` is an array.

    The columns are the varied keys, then `direction` ("up" or "down"), `omega` (rad/s), `amplitude` (half the range
    of the result, in its units), `phase` (degrees of lag), `joint_damping` (a ratio), `cycles`, `settled` and `jump`.

    Attributes:
        result: The name of the result, such as "B.ux".
        unit: Its unit.
        failures: Why any sweep ended early.
    """

    def __init__(self, labels: dict[str, list[Any]], result: str, outcomes: Sequence[Outcome]) -> None:
        sweeps = list(itertools.product(*labels.values(), DIRECTIONS))
        rows = [(*sweep, *point) for sweep, each in zip(sweeps, outcomes, strict=True) for point in each.findings or ()]
        self._names = [*labels, "direction", *Point._fields]
        self._table = [list(row) for row in rows]
        self.result: str = result
        self.unit: str = next((each.units[0] for each in outcomes if each.units and each.units[0]), "")
        self.failures: list[str] = [
            f"{', '.join(map(str, sweep))}: {each.message}"
            for sweep, each in zip(sweeps, outcomes, strict=True)
            if each.message
        ]

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return list(self._names)

    def __len__(self) -> int:
        return len(self._table)

    def __getitem__(self, column: str) -> np.ndarray:
        if column not in self._names:
            raise ModelError(f"There is no column {column!r}. {suggestion(column, self._names)}")
        return np.array([row[self._names.index(column)] for row in self._table])

    def _rows(self) -> Iterator[list[Any]]:
        return (row[:-2] + ["yes" if each else "no" for each in row[-2:]] for row in self._table)

    def to_pandas(self) -> Any:
        """The table as a DataFrame."""
        return data_frame(self.columns, iter(self._table))

    def __repr__(self) -> str:
        return f"<ResonanceResults: {len(self)} points of {self.result}>"


def _harmonic(model: Model, omega: float) -> Model:
    """Its static and dynamic stages up to the last that a sine drives, with that at this frequency."""
    used = [[*each.series_names, *each.ground.by_axis.values()] for each in model.stages]
    driven = [at for at, names in enumerate(used) if any(model.series[name].type == "sine" for name in names)]
    if not driven:
        raise ModelError('stages: a resonance study needs a dynamic stage with a series of type "sine". Add one.')
    index, data = driven[-1], model.to_dict()
    stage, where = model.stages[index], f"stages.{index}"
    sudden = [case for case in stage.loads if case not in stage.series_by_case]
    for key in (key for key in ("remove", "velocity", "stop") if getattr(stage, key)):
        raise ModelError(f"{where}.{key}: a steady state has none. Remove it, or give it an earlier stage.")
    if any(each.stop for each in model.stages[:index]):
        raise ModelError("stages: a resonance study cannot follow a stop. Remove it.")
    for name in (*sudden, *(name for name in used[index] if model.series[name].type != "sine")):
        raise ModelError(f"{where}: {name!r} is not harmonic. Give it an earlier stage.")
    if len({model.series[name].omega for name in used[index]}) > 1:
        raise ModelError(f"{where}: its sines have different frequencies, and a study sweeps one. Give them the same.")
    for name in used[index]:
        data["series"][name]["omega"] = omega
    last = {key: each for key, each in data["stages"][index].items() if not key.endswith("_interval")}
    before = [each for each in data["stages"][:index] if each["type"] in ("static", "dynamic")]
    with without_warnings():
        return Model.from_dict(data | {"stages": [*before, last | {"duration": PLANNED_CYCLES * 2 * math.pi / omega}]})


def _main_mode(model: Model) -> tuple[float, str]:
    """The frequency of the mode that moves the most mass in the direction of the loads, and its largest movement."""
    frame = prepared_frame(_harmonic(model, 1.0))
    stage, loads = frame.model.stages[-1], stage_loads(frame, len(frame.model.stages) - 1, ())[1]
    pushes = np.abs(np.vstack([loads.nodal[:, :3], loads.movement[:, :3], loads.uniform * frame.span[:, None]]))
    pushes = np.vstack([pushes, *(np.abs(each.force) for each in loads.patches)])
    axis = next(iter(stage.ground.by_axis), int(pushes.sum(axis=0).argmax()))
    modes = unloaded_modes(frame, MODES)
    assert modes.participation is not None
    mode = int(np.where(np.isfinite(modes.values), modes.participation[:, axis], -1.0).argmax())
    node = int(np.abs(modes.nodes[mode, : len(frame.points), axis]).round(6).argmax())
    return 2 * math.pi / float(modes.values[mode]), f"{frame.node_names[node]}.{FREEDOMS[axis]}"


def resonance(
    model: Model | str | Path,
    omega: Iterable[float] | None = None,
    result: str | None = None,
    *,
    vary: Mapping[str, Iterable[Any] | Mapping[str, Any]] | None = None,
    cycles: int = 300,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> ResonanceResults:
    """Find the steady-state amplitude and phase against frequency, by a stepped sine that goes up and then down.

    Args:
        model: A model with a dynamic stage that a sine drives, its file, or a bundled case's name.
        omega: Frequencies in rad/s. More are added near peaks and jumps. By default 21, from half the main mode's
            to one and a half times it.
        result: Such as "B.ux". By default, the largest movement in the main mode.
        vary: Keys and their values, as for `sweep`. Each combination has its own curves.
        cycles: The most that a point is given to settle.

    The other arguments are as for `sweep`.
    """
    where = Where(solver, backend, workers, scheduler).checked()
    check_number("cycles", cycles, FEWEST_CYCLES, 1e6)
    check_output(out, [model], (".csv",))
    axes = {key: labelled_values(key, values) for key, values in (vary or {}).items()}
    if math.prod(map(len, axes.values())) > SWEEP_RUNS:
        raise ModelError(f"A study has at most {SWEEP_RUNS:,} variants. Vary less.")
    settings = [
        {key: value for key, (_, value) in zip(axes, each, strict=True)} for each in itertools.product(*axes.values())
    ]
    variants = [variant_of(model, each) for each in settings]
    modes = list(map(_main_mode, variants)) if omega is None or result is None else []
    if omega is None:
        low, high = USUAL_RANGE[0] * min(modes)[0], USUAL_RANGE[1] * max(modes)[0]
        omega = [float(f"{each:.4g}") for each in np.linspace(low, high, USUAL_POINTS)]
    omegas, result = list(omega), result or modes[0][1]
    for each in omegas or [math.nan]:
        check_number("omega", each, 1e-6, 1e9)
    omegas = sorted(set(map(float, omegas)))
    if result in COUNTS:
        raise ModelError(f"{result} has no steady amplitude. Choose a result such as B.ux.")
    variants = [narrowed(_harmonic(each, omegas[-1]), [result]) for each in variants]
    for variant in variants:
        check_known_as_it_runs(variant, variant.stages[-1], result)
        check_model_for(variant, solver)
    runs, sweeper = (
        list(enumerate(each for each in variants for _ in DIRECTIONS)),
        Sweeper(tuple(omegas), result, int(cycles)),
    )
    asked = [each.to_dict() for each in variants], sweeper
    with campaign(where, out, asked, overwrite, variants) as study:
        for _ in study.run(runs, [], procedure=sweeper.sweep):
            if progress:
                progress(len(study.journal.outcomes), len(runs))
        outcomes = [study.journal.outcomes[run] for run, _ in runs]
        results = ResonanceResults(
            {key: [label for label, _ in pairs] for key, pairs in axes.items()}, result, outcomes
        )
        if not len(results):
            study.journal.remove()
            raise AnalysisError(f"No point could be run. {outcomes[0].message}")
        if out is not None:
            write_csv(Path(out), results.columns, results._rows())
    for warning in (*dict.fromkeys(text for each in outcomes for text in each.warnings), *results.failures):
        log.warning("%s", warning)
    if unsettled := int((~results["settled"]).sum()):
        log.warning(
            "%d of %d points did not settle in %d cycles. Add damping, or allow more.", unsettled, len(results), cycles
        )
    return results

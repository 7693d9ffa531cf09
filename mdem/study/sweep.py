"""Running a model for every combination of some values, and collecting peaks into one table."""

import hashlib
import itertools
import json
import logging
import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import nullcontext, suppress
from pathlib import Path
from typing import Any

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.mechanics.defaults.likely_mistakes import likely_mistakes
from mdem.mechanics.structure.framing import build_frame
from mdem.model.files import load
from mdem.model.limits import SWEEP_RUNS
from mdem.model.model import Model
from mdem.results.quantities import check_quantity
from mdem.results.tables import data_frame, write_csv
from mdem.running import BackendName, SolverName
from mdem.study.campaign import Where, campaign
from mdem.study.outputs import check_output
from mdem.study.sweep_runs import Outcome, narrowed
from mdem.study.warning_filter import without_warnings


class SweepResults:
    """One row for each run. `results[column]` is an array, in the model's units.

    A column is a varied key, a collected result, or "error", which is empty for a sound run. If any run warned,
    there is a column "warning" too.
    """

    def __init__(self, labels: dict[str, list[Any]], collect: Sequence[str], outcomes: Sequence[Outcome]) -> None:
        combinations = list(itertools.product(*labels.values()))
        self._columns = {key: [each[at] for each in combinations] for at, key in enumerate(labels)}
        self._columns |= {
            name: [(each.peaks or [math.nan] * len(collect))[at] for each in outcomes]
            for at, name in enumerate(collect)
        }
        if any(each.warnings for each in outcomes):
            self._columns["warning"] = [" ".join(each.warnings) for each in outcomes]
        self._columns["error"] = [each.message for each in outcomes]
        self._units = dict(
            zip(
                collect,
                next((each.units for each in outcomes if each.units), [""] * len(collect)),
                strict=True,
            )
        )

    @property
    def columns(self) -> list[str]:
        """Their names."""
        return list(self._columns)

    def __len__(self) -> int:
        return len(self._columns["error"])

    def __getitem__(self, column: str) -> np.ndarray:
        if column not in self._columns:
            raise ModelError(f"There is no column {column!r}. {suggestion(column, self._columns)}")
        return np.array(self._columns[column])

    def _rows(self) -> Iterator[list[Any]]:
        return map(list, zip(*self._columns.values(), strict=True))

    def to_pandas(self) -> Any:
        """The table as a DataFrame. It needs the extra `pandas`."""
        return data_frame(self.columns, self._rows())

    def __repr__(self) -> str:
        return f"<SweepResults: {len(self)} runs, {sum(map(bool, self._columns['error']))} failed>"


def labelled_values(key: str, values: Any) -> list[tuple[Any, Any]]:
    if isinstance(values, Mapping):
        pairs = list(values.items())
    elif isinstance(values, Iterable) and not isinstance(values, str):
        plain = (
            each.tolist() if isinstance(each, np.generic | np.ndarray) else each
            for each in itertools.islice(values, SWEEP_RUNS + 1)
        )
        pairs = [
            (each if isinstance(each, str | int | float) else json.dumps(each, default=str), each) for each in plain
        ]
    else:
        pairs = []
    if not pairs:
        raise ModelError(f"{key}: expected a list of values to try, not {values!r:.60}.")
    return pairs


def variant_of(model: Model | str | Path, values: Mapping[str, Any]) -> Model:
    return model.with_values(values) if isinstance(model, Model) else load(model, set=values)


def _pass_on_warnings(outcomes: Sequence[Outcome], known: Sequence[str]) -> None:
    warned = [(each.run, text) for each in outcomes for text in each.warnings if text not in known]
    if warned:
        message = "%d of %d runs warned: see the column `warning`. The first, run %d: %s"
        logging.getLogger("mdem").warning(message, len(dict(warned)), len(outcomes), warned[0][0] + 1, warned[0][1])


def sweep(
    model: Model | str | Path,
    vary: Mapping[str, Iterable[Any] | Mapping[str, Any]],
    collect: Sequence[str],
    *,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> SweepResults:
    """Run a parameter study: every combination of some values, with the peaks of the last stage.

    Args:
        model: A model, its file, or a bundled case's name.
        vary: Keys as for `--set`, each with a list of values, or a dict from labels to values.
        collect: Names of results, such as "B.ux". Each gives its largest size, in the model's units.
        solver: "particle" or "fe".
        backend: "auto", "cpu" or "cuda".
        out: A CSV file. With it, a study that was stopped goes on where it was.
        overwrite: Whether `out` may exist.
        workers: Local cores. By default, all.
        scheduler: The address of a Dask scheduler, in place of local cores.
        progress: Called with the number of runs that are done, and their total.
    """
    where = Where(solver, backend, workers, scheduler).checked()
    check_output(out, [model], (".csv",))
    collect = [collect] if isinstance(collect, str) else list(collect)
    axes = {key: labelled_values(key, values) for key, values in vary.items()}
    total = math.prod(map(len, axes.values()))
    if not axes or not collect or total > SWEEP_RUNS:
        raise ModelError(f"A sweep needs a key to vary, a result to collect, and at most {SWEEP_RUNS:,} runs.")
    runs: list[tuple[int, Model]] = []
    refused, digest = [], hashlib.sha256(repr(collect).encode())
    for index, combination in enumerate(itertools.product(*axes.values())):
        values = {key: value for key, (_, value) in zip(axes, combination, strict=True)}
        try:
            with without_warnings() if runs else nullcontext():
                variant = variant_of(model, values)
            for name in collect:
                check_quantity(variant, name)
            runs.append((index, narrowed(variant, collect)))
            digest.update(f"{index}{variant.model_dump_json(exclude_unset=True)}".encode())
        except ModelError as error:
            refused.append(Outcome(index, [], [], str(error)))
    if not runs:
        raise ModelError(refused[0].message)
    slips = []
    with suppress(ModelError):
        slips = likely_mistakes(build_frame(runs[0][1]))
    for slip in slips:
        logging.getLogger("mdem").warning("%s", slip)

    with campaign(where, out, digest.hexdigest(), overwrite, (each for _, each in runs)) as study:
        journal = study.journal
        journal.outcomes |= {outcome.run: outcome for outcome in refused}
        for _ in study.run(runs, collect):
            if progress:
                progress(len(journal.outcomes), total)
        outcomes = [journal.outcomes[index] for index in range(total)]
        results = SweepResults({key: [label for label, _ in pairs] for key, pairs in axes.items()}, collect, outcomes)
        if out is not None:
            write_csv(Path(out), results.columns, results._rows())
    _pass_on_warnings(outcomes, slips)
    return results

"""Incremental dynamic analysis: each record is scaled until the frame collapses."""

import logging
import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from mdem.errors import AnalysisError, ModelError, check_number
from mdem.mechanics.defaults.likely_mistakes import TAUT_RODS, has_rods
from mdem.mechanics.procedures.solver import Rows
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame
from mdem.mechanics.structure.spelling import unused_name
from mdem.mechanics.structure.storeys import Columns, storey_columns
from mdem.model.files import load
from mdem.model.loading import Series
from mdem.model.model import Model
from mdem.model.units import ACCELERATIONS, Units
from mdem.preparing import prepared_frame, unloaded_modes
from mdem.results.reader import Results
from mdem.results.summary import storey_drifts
from mdem.results.tables import write_csv
from mdem.running import BackendName, SolverName, Watch
from mdem.study.campaign import Campaign, Where, campaign
from mdem.study.earthquakes.fragility import fit_fragility
from mdem.study.earthquakes.hunt import MOST_RUNS, Hunt
from mdem.study.earthquakes.record_sets import horizontal_records, in_pairs
from mdem.study.earthquakes.spectra import spectral_acceleration
from mdem.study.outputs import check_output
from mdem.study.warning_filter import without_warnings
from mdem_kernels.arrays import Floats

SPECTRUM_DAMPING, USUAL_DAMPING = 0.05, 0.02
FIRST_DRIFT = 0.1  # about what the first run gives, as a part of the limit
MODES = 12
IDS_PER_RECORD = 2 * MOST_RUNS

log = logging.getLogger("mdem")


class IdaRun(NamedTuple):
    """One run: its `record`, `intensity` (g), `scale`, peak `drift` ratio, `outcome` and `message`.

    The outcome is "stands", "collapses" or "failed".
    """

    record: str
    intensity: float  # g
    scale: float
    drift: float  # the limit, after a collapse
    outcome: str  # "stands", "collapses" or "failed"
    message: str


@dataclass(frozen=True)
class IdaResults:
    """What `ida` found. Intensities are pseudo-accelerations in g, at `period` and 5% damping.

    Attributes:
        period: In seconds.
        drift_limit: The storey drift ratio that counted as collapse.
        runs: Every run, by record and intensity.
        collapse: The intensity of collapse for each record, or NaN where none was found.
        median: Of the lognormal fragility curve.
        dispersion: The standard deviation of the logarithm.
        notes: What the study assumed.
        residual_drifts: For each of `runs`, the largest residual drift ratio of any storey. NaN unless it stands.
    """

    period: float
    drift_limit: float
    runs: tuple[IdaRun, ...]
    collapse: dict[str, float]  # by record; NaN where none was found
    median: float
    dispersion: float
    notes: tuple[str, ...]
    residual_drifts: tuple[float, ...] = ()  # the largest of any storey, for each of `runs`; NaN unless it stands

    def probability(self, intensity: float | Floats) -> Any:
        """Of collapse, at an intensity in g."""
        return stats.lognorm.cdf(intensity, self.dispersion, scale=self.median)


def _columns(frame: Frame) -> tuple[Columns, Floats]:
    """With their heights."""
    columns = storey_columns(frame, frame.present(len(frame.model.stages)), np.arange(len(frame.points)))
    heights = frame.points[:, frame.model.dimensions - 1]
    return columns, heights[columns.tops] - heights[columns.feet]


class DriftJudge(NamedTuple):
    limit: float
    can_batch: bool = True

    def watch(self, run: int, model: Model) -> Watch:
        (tops, feet, _), heights = _columns(build_frame(model))

        def has_fallen(rows: Rows) -> bool:
            moved = rows.nodes[:, :, 0, : model.dimensions - 1]
            return bool((np.linalg.norm(moved[:, tops] - moved[:, feet], axis=2) >= self.limit * heights).any())

        return has_fallen

    def findings(self, run: int, results: Results) -> tuple[float, float]:
        """The peak drift and the residual drift."""
        stage = results.stages[-1]
        residuals = [stage.residual_drift(axis) for axis in "xy"[: results.model.dimensions - 1]]
        peak = min(max(each.ratio for each in storey_drifts(results, stage)), self.limit)
        return peak, float(np.linalg.norm(residuals, axis=0).max())


class Shaking:
    """The model's stages up to its last earthquake, which each record then replaces."""

    def __init__(self, model: Model, direction: str | None, period: float | None, pairs: bool) -> None:
        self.model, frame, level = model, prepared_frame(model), "xy"[: model.dimensions - 1]
        shaken = [at for at, stage in enumerate(model.stages) if stage.ground.by_axis]
        stages, own = model.to_dict().get("stages", []), model.stages[shaken[-1]] if shaken else None
        self.direction = direction or next((each for each in level if own and getattr(own.ground, each)), "x")
        if self.direction not in tuple(level):
            raise ModelError(f"There is no horizontal direction {direction!r} here. Use {' or '.join(level)}.")
        if pairs and len(level) < 2:
            raise ModelError("pairs shake a frame along x and y, and this one is plane. Remove it.")
        self.axes = [self.direction, *level.replace(self.direction, "") * pairs]
        columns, _ = _columns(frame)
        if not len(columns.tops):
            raise ModelError("This model has no columns, so it has no storey drift to tell its collapse by.")
        self.height = float(np.ptp(frame.points[np.append(columns.tops, columns.feet), len(level)]))
        if period is None:
            if has_rods(model):
                log.warning("In this model, %s Then give that period.", TAUT_RODS)
            modes = unloaded_modes(frame, MODES)
            assert modes.participation is not None
            period = float(
                modes.values[modes.participation[:, list(map(level.index, self.axes))].argmax(axis=0)].mean()
            )
            # Its last digits can differ from one process to the next, and a journal must know its own study.
            period = float(f"{period:.7g}")
        if not math.isfinite(period):
            raise ModelError(f"The frame is free to move along {self.direction}. Check its supports, or give a period.")
        self.period, self.notes = period, [f"Each record shakes the ground along {self.direction} alone."]
        if pairs:
            self.notes = [
                f"Each pair acts along {' and '.join(self.axes)}. Its intensity is the geometric mean of the two."
            ]
        self.before = [
            each for each in stages[: shaken[-1] if shaken else None] if each["type"] in ("static", "dynamic")
        ]
        self.stage = (
            {key: each for key, each in stages[shaken[-1]].items() if key not in ("duration", "stop")} if shaken else {}
        )
        if not shaken:
            self.stage = {"type": "dynamic", "damping": {"ratio": USUAL_DAMPING, "periods": [period, period / 3]}}
            self.notes.append(
                "The model has no earthquake stage, so the damping is 2% at that period and a third of it."
            )
        elif own and own.damping.modes:
            self.stage["damping"] = {
                "ratio": own.damping.ratio,
                "periods": frame.model.stages[shaken[-1]].damping.periods,
            }
        if not frame.has_history:
            log.warning("Nothing in this model can yield, so its collapse is only an elastic drift.")
        if not self.before:
            log.warning("No stage applies the frame's weight before it is shaken, and collapse comes later without.")

    def under(self, components: Sequence[Series], scale: float) -> Model:
        names, data = (
            [unused_name(f"the record along {axis}", self.model.series) for axis in self.axes],
            self.model.to_dict(),
        )
        duration = max(each.last_time for each in components)
        stage = self.stage | {"ground": dict(zip(self.axes, names, strict=True)), "output": {"members": []}}
        stage |= {"duration": duration, "snapshot_interval": duration}
        used = {name for each in self.model.stages for name in each.series_names}
        used |= {name for each in self.before for name in each.get("ground", {}).values()}
        series = {key: each for key, each in data.get("series", {}).items() if key in used}
        for name, record in zip(names, components, strict=True):
            series[name] = record.model_dump(mode="json", exclude_unset=True) | {"scale": scale}
        with without_warnings():
            return Model.from_dict(data | {"series": series, "stages": [*self.before, stage]})

    def first_intensity(self, drift_limit: float) -> float:
        sway = FIRST_DRIFT * drift_limit * self.height * Units.named(self.model.units).metres / 2
        return float(f"{sway * (2 * math.pi / self.period) ** 2 / ACCELERATIONS['g']:.2g}")


class Record(NamedTuple):
    name: str
    series: list[Series]  # its components
    intensity: float  # as it stands
    hunt: Hunt


def _hunted(
    study: Campaign,
    shaking: Shaking,
    records: Sequence[Record],
    limit: float,
    progress: Callable[[int, int], None] | None,
) -> Iterator[tuple[IdaRun, float]]:
    """With their residual drifts, in rounds. A run's number follows from those before it, as a journal needs."""
    outcomes = study.journal.outcomes
    while wanted := {
        IDS_PER_RECORD * at + record.hunt.runs + place: (record, intensity)
        for at, record in enumerate(records)
        for place, intensity in enumerate(record.hunt.next())
    }:
        left = ((run, record, intensity) for run, (record, intensity) in wanted.items() if run not in outcomes)
        runs = [(run, shaking.under(record.series, intensity / record.intensity)) for run, record, intensity in left]
        total = sum(max(each.hunt.least_runs, each.hunt.runs + len(each.hunt.next())) for each in records)
        for _ in study.run(runs, [], DriftJudge(limit)):
            if progress:
                progress(len(outcomes), max(total, len(outcomes)))
        for run, (record, intensity) in wanted.items():
            (drift, residual), message, hunt = (
                outcomes[run].findings or (None, math.nan),
                outcomes[run].message,
                record.hunt,
            )
            if drift is None and not any(each.findings is not None for each in outcomes.values()):
                study.journal.remove()
                raise AnalysisError(f"{record.name}: {message}")
            outcome, kept = (
                ("collapses", hunt.collapsed)
                if drift == limit
                else ("failed", hunt.failed)
                if message
                else ("stands", hunt.survived)
            )
            kept.append(intensity)
            # What comes after a collapse depends on how soon the run was stopped.
            message = "" if drift == limit else message or " ".join(outcomes[run].warnings)
            drift = math.nan if drift is None else drift
            found = IdaRun(record.name, intensity, intensity / record.intensity, drift, outcome, message)
            yield found, residual if outcome == "stands" else math.nan


def ida(
    model: Model | str | Path,
    records: str | Path | Iterable[str | Path],
    *,
    direction: str | None = None,
    pairs: bool = False,
    period: float | None = None,
    drift_limit: float = 0.1,
    runs: int = 12,
    dt: float | None = None,
    unit: str | None = None,
    column: int | None = None,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    overwrite: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Callable[[int, int], None] | None = None,
) -> IdaResults:
    """Incremental dynamic analysis: scale each record until the frame collapses, and fit a fragility curve.

    Args:
        model: A model, its file, or a bundled case's name.
        records: A folder of ground motions, or a list of files.
        direction: "x" or "y". By default, that of the model's own earthquake.
        pairs: Take the files two by two, as the horizontal components of one record.
        period: Seconds, at which the intensity is measured. By default, of the main mode.
        drift_limit: The storey drift ratio that counts as collapse.
        runs: The fewest for each record.
        dt: Seconds between samples, where a file does not say.
        unit: "g", "m/s2", "cm/s2" or "in/s2", where a file does not say.
        column: The column or channel, from 1, of a file that has several.

    The other arguments are as for `sweep`.
    """
    where = Where(solver, backend, workers, scheduler).checked()
    check_number("drift_limit", drift_limit, 1e-4, 0.5)
    check_number("runs", runs, 1, MOST_RUNS)
    check_number("period", 1 if period is None else period, 1e-3, 100)
    paths = [Path(records)] if isinstance(records, str | Path) else list(map(Path, records))
    files = horizontal_records(paths, dt, unit, column)
    loaded = in_pairs(files) if pairs else {path.name: [series] for path, series in files.items()}
    check_output(out, [*files, model], (".csv",))
    shaking, chosen = Shaking(model if isinstance(model, Model) else load(model), direction, period, pairs), []
    for name, series in loaded.items():
        each_way = [spectral_acceleration(each, shaking.period, SPECTRUM_DAMPING) for each in series]
        if not (intensity := math.prod(each_way) ** (1 / len(series))):
            raise ModelError(f"{name}: this record is all zeros, so it cannot be scaled. Remove it.")
        chosen.append(Record(name, series, intensity, Hunt(shaking.first_intensity(drift_limit), int(runs))))
    asked = shaking.model.to_dict(), loaded, shaking.direction, shaking.period, drift_limit, runs
    with campaign(where, out, asked, overwrite, [shaking.model]) as study:
        found, residuals = zip(*sorted(_hunted(study, shaking, chosen, drift_limit, progress)), strict=True)
        if out is not None:
            headings = ["record", "intensity (g)", "scale", "drift", "outcome", "message", "residual drift"]
            write_csv(Path(out), headings, ([*run, residual] for run, residual in zip(found, residuals, strict=True)))
    collapse = {each.name: each.hunt.collapse for each in chosen}
    open_ended = [each for each in chosen if math.isnan(each.hunt.collapse)]
    for each in open_ended:
        cause = next((run.message for run in found if run[:2] == (each.name, each.hunt.ceiling)), "")
        log.warning("%s gave no intensity of collapse, and counts only as far as the frame stood. %s", each.name, cause)
    if warned := [run for run in found if run.outcome == "stands" and run.message]:
        log.warning(
            "%d of %d runs warned. The first, under %s: %s", len(warned), len(found), warned[0][0], warned[0][-1]
        )
    fit = fit_fragility(
        [each for each in collapse.values() if not math.isnan(each)],
        [each.hunt.below[-1] for each in open_ended if each.hunt.below],
    )
    return IdaResults(shaking.period, drift_limit, tuple(found), collapse, *fit, tuple(shaking.notes), residuals)

"""A dynamic stage's load factor and ground acceleration as functions of time."""

import math
from collections.abc import Callable

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.structure.series import WAVES, highest_omega, series_function, series_points
from mdem.model.analysis import Stage
from mdem.model.fields import FREEDOMS
from mdem.model.loading import Series
from mdem.model.model import Model
from mdem_kernels.arrays import Floats

LEAST_JUMP = 1e-3  # of a series' peak


def _through(series: Series, units: str, duration: float) -> Callable[[Floats], Floats]:
    """A record that ends with its stage goes straight on, since the last rates of a support look one step ahead."""
    function, end = series_function(series, units), series.last_time
    if not end or abs(end - duration) > 1e-9 * end:
        return function
    last = function(np.array([end]))[0]
    return lambda time: np.where(time > end, 2 * last - function(2 * end - time), function(time))


def _moving_series(model: Model, stage: Stage) -> list[str]:
    """Those that move a support."""
    return [
        name
        for case, name in stage.series_by_case.items()
        if any(getattr(load, key) for load in model.loads[case] for key in FREEDOMS)
    ]


def moves_supports(model: Model) -> bool:
    """In any dynamic stage."""
    return any(_moving_series(model, stage) for stage in model.stages)


def refuse_support_jumps(model: Model) -> None:
    """This is no rule of the Model, so that stored results of such a model still open."""
    for index, stage in enumerate(model.stages):
        for name in _moving_series(model, stage):
            series, excitation = model.series[name], Excitation(model, stage).alone(name)
            has_ends = series.type == "record" and not series.integrate
            times = np.array([series.delay, *(series_points(series)[0][[0, -1]] if has_ends else ())])
            for time in times[(times >= 0) & (times < excitation.duration)]:
                value = float(excitation.factor(np.array([time]))[0])
                if abs(value) > LEAST_JUMP * excitation.peaks[0]:
                    raise ModelError(
                        f"stages.{index}: a support cannot jump, but the series {name!r} goes between zero and "
                        f"{value:.4g} at t = {time:g} s. Start it from zero, and let a record end there."
                    )


class Excitation:
    def __init__(self, model: Model, stage: Stage) -> None:
        self._model, self._stage, names = model, stage, stage.series_names
        self.series = [model.series[name] for name in (*names, *stage.ground.by_axis.values())]
        self.duration = stage.duration or 0.0
        self._factors = [_through(model.series[name], model.units, self.duration) for name in names]
        self._ground = {
            axis: series_function(model.series[name], model.units) for axis, name in stage.ground.by_axis.items()
        }

    def alone(self, name: str) -> "Excitation":
        """With all the loads on one series."""
        return Excitation(self._model, self._stage.model_copy(update={"series": name}))

    @property
    def shakes(self) -> bool:
        return bool(self._ground)

    @property
    def is_mixed(self) -> bool:
        """Whether its loads follow several series."""
        return len(self._factors) > 1

    def factor(self, time: Floats) -> Floats:
        """Of the first series."""
        return self._factors[0](time) if self._factors else np.ones_like(time)

    def factors(self, time: Floats) -> Floats:
        """(times, series)"""
        return np.column_stack([each(time) for each in self._factors] or [np.ones_like(time)])

    def final_value(self, time: float) -> float:
        """What tells the loads of a stage that ends then: see `loads.standing_cases`."""
        return time if self.is_mixed else float(self.factor(np.array([time]))[0])

    def ground(self, time: Floats) -> Floats:
        """(times, 3)"""
        acceleration = np.zeros((len(time), 3))
        for axis, function in self._ground.items():
            acceleration[:, axis] = function(time)
        return acceleration

    def _sample_times(self) -> Floats:
        corners = [series_points(series)[0] for series in self.series if series.type not in WAVES]
        delays = [series.delay for series in self.series if series.delay]
        return np.concatenate([np.linspace(0.0, self.duration, 997), *corners, delays])

    @property
    def peaks(self) -> tuple[float, float]:
        """About the largest sizes of the load factor and of the ground's acceleration."""
        times = self._sample_times()
        return float(np.abs(self.factors(times)).max()), float(np.abs(self.ground(times)).sum(axis=1).max())

    @property
    def suddenness(self) -> float:
        """The largest change of the load factor's slope at its start or a corner, over its peak, in 1/s."""
        if not self._factors:
            return 0.0
        times = np.unique(np.clip(self._sample_times(), 0.0, self.duration).round(12))
        slopes = np.diff(self.factors(times), axis=0) / np.diff(times)[:, None]
        peaks = np.abs(self.factors(self._sample_times())).max(axis=0)
        return float((np.abs(np.diff(slopes, axis=0, prepend=0.0)) / np.where(peaks, peaks, 1.0)).max(initial=0.0))

    @property
    def ground_peaks(self) -> Floats:
        """The same along each axis."""
        return np.abs(self.ground(self._sample_times())).max(axis=0)  # type: ignore[no-any-return]

    @property
    def ground_speed(self) -> float:
        """About the largest."""
        times = np.unique(np.minimum(self._sample_times(), self.duration))
        gains = self.ground((times[1:] + times[:-1]) / 2) * np.diff(times)[:, None]
        return float(np.linalg.norm(np.cumsum(gains, axis=0), axis=1).max())

    @property
    def longest_step(self) -> float:
        """A longer step would misread a sine, or pass over the points of a table or record."""
        steps = [math.inf]
        for series in self.series:
            if series.type in WAVES:
                steps.append(2 * math.pi / highest_omega(series) / 50)
            elif series.type == "record":
                steps.append(float(np.median(np.diff(series_points(series)[0]))))
            elif len(times := series_points(series)[0]) > 1:
                # A corner that is sharper than this acts as a jump.
                steps.append(max(float(np.diff(times).min()) / 2, self.duration / 20_000))
        return min(steps)

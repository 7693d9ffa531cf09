"""A series as a function of the time since its stage began."""

from collections.abc import Callable

import numpy as np

from mdem.model.loading import Series
from mdem.model.units import ACCELERATIONS, Units
from mdem_kernels.arrays import Floats

History = Callable[[Floats], Floats]
WAVES = "sine", "swept-sine"


def _samples(series: Series) -> tuple[Floats, Floats]:
    if series.type == "ramp":
        return np.array([0.0, series.rise]), np.array([0.0, 1.0])
    if series.values:
        return np.arange(len(series.values), dtype=np.float64) * (series.dt or 0.0), np.array(series.values)
    times, values = np.array(series.points).T
    return np.ascontiguousarray(times), np.ascontiguousarray(values)


def series_points(series: Series) -> tuple[Floats, Floats]:
    """The corners of a ramp, table or record, with its delay."""
    times, values = _samples(series)
    return times + series.delay, values


def highest_omega(series: Series) -> float:
    return max(series.omega or 0.0, series.omega_end or 0.0)


def _wave(series: Series) -> History:
    """A swept sine's frequency changes evenly, and then stays at its last value."""
    first = series.omega or 0.0
    if series.type == "sine":
        return lambda time: np.sin(first * time + series.phase)
    last, duration = series.omega_end or 0.0, series.duration or 0.0

    def swept(time: Floats) -> Floats:
        within = np.minimum(time, duration)
        angle = first * within + (last - first) * within**2 / (2 * duration) + last * (time - within)
        return np.sin(angle + series.phase)  # type: ignore[no-any-return]

    return swept


def _twice_integrated(series: Series) -> History:
    """From rest at the first sample, exactly for straight lines between the samples."""
    times, values = _samples(series)
    steps = np.diff(times)
    speeds = np.cumsum([0.0, *(steps * (values[:-1] + values[1:]) / 2)])
    places = np.cumsum([0.0, *(steps * speeds[:-1] + steps**2 * (2 * values[:-1] + values[1:]) / 6)])
    jerks = np.append(np.diff(values) / steps, 0.0)
    accelerations = np.append(values[:-1], 0.0 if series.type == "record" else values[-1])

    def displacement(time: Floats) -> Floats:
        at = np.maximum(np.searchsorted(times, time, "right") - 1, 0)
        since = np.maximum(time - times[at], 0.0)
        return places[at] + speeds[at] * since + accelerations[at] * since**2 / 2 + jerks[at] * since**3 / 6  # type: ignore[no-any-return]

    return displacement


def _shape(series: Series) -> History:
    if series.type in WAVES:
        return _wave(series)
    if series.integrate:
        return _twice_integrated(series)
    times, values = _samples(series)
    if series.type != "record":
        return lambda time: np.interp(time, times, values)
    return lambda time: np.interp(time, times, values, left=0.0) * (time <= times[-1] * (1 + 1e-12))


def series_function(series: Series, units: str) -> History:
    """A table holds its first and last values. A record is zero outside its samples, and any before its delay."""
    scale = series.scale * (ACCELERATIONS[series.unit] / Units.named(units).metres if series.unit else 1.0)
    shape, delay = _shape(series), series.delay
    if not delay:
        return lambda time: scale * shape(time)
    return lambda time: scale * shape(np.maximum(time - delay, 0.0)) * (time >= delay * (1 - 1e-12))

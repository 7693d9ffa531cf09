"""The peak response of linear oscillators to a record."""

import math
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from pydantic import ValidationError
from scipy import signal

from mdem.errors import ModelError, check_number
from mdem.mechanics.structure.series import series_function, series_points
from mdem.model.loading import Series
from mdem.model.model import describe
from mdem.model.record_formats import Record
from mdem.model.records import read_motion, series_keys
from mdem.model.units import ACCELERATIONS
from mdem_kernels.arrays import Floats

USUAL_PERIODS = np.geomspace(0.02, 10, 271)
SAMPLES_PER_PERIOD = 100  # a peak between two is then missed by 0.05% at most
MOST_CUTS = 200  # of the record's step. An oscillator that is stiffer still only follows the ground.


def load_record(path: str | Path, dt: float | None, unit: str | None, column: int | None) -> Record:
    if column is not None and not (isinstance(column, int) and column >= 1):
        raise ModelError(f"column counts from 1, so it cannot be {column!r}.")
    check_number("dt", 1 if dt is None else dt, 1e-9, 1e9)
    return read_motion(Path(path), dt, None if unit is None else str(unit), column)


def as_series(record: Record, path: str | Path) -> Series:
    try:
        return Series.model_validate({"type": "record", **series_keys(record)})
    except ValidationError as error:
        raise ModelError(f"{path}: {describe(error)}") from None


def peak_displacement(record: Series, period: float, damping: float) -> float:
    """In metres, with the free swing after the record. It is exact for straight lines between even samples."""
    times, omega = series_points(record)[0], 2 * math.pi / period
    step = max(float(np.diff(times).min()), record.last_time / len(times) / 10)
    step /= min(math.ceil(SAMPLES_PER_PERIOD * step / period), MOST_CUTS)
    times = step * np.arange(math.ceil((record.last_time + period) / step) + 1, dtype=np.float64)
    ground = series_function(record, "N-m")(times)
    # Time is in radians of the swing, which keeps the filter's coefficients well apart.
    system = signal.cont2discrete(([1.0], [1.0, 2 * damping, 1.0]), omega * step, "foh")
    # The filter has the ground rise to its first sample over the step before. Half of that sample is a start from rest.
    ground[0] /= 2
    return float(np.abs(signal.lfilter(system[0][0], system[1], ground)).max()) / omega**2


def spectral_acceleration(record: Series, period: float, damping: float) -> float:
    """The pseudo-acceleration, in g."""
    return peak_displacement(record, period, damping) * (2 * math.pi / period) ** 2 / ACCELERATIONS["g"]


def spectrum(
    record: str | Path,
    periods: Iterable[float] | None = None,
    *,
    damping: float = 0.05,
    dt: float | None = None,
    unit: str | None = None,
    column: int | None = None,
) -> dict[str, Floats]:
    """A record's `period` (s), `displacement` (m), pseudo-`velocity` (m/s) and pseudo-`acceleration` (g).

    `dt`, `unit` and `column` are those of a series, for a file that does not settle them.
    """
    check_number("damping", damping, 0, 0.99)
    chosen = USUAL_PERIODS.tolist() if periods is None else np.ravel(np.array(periods, object)).tolist()
    for period in chosen:
        check_number("A period", period, 1e-3, 100)
    series = as_series(load_record(record, dt, unit, column), record)
    omega = 2 * np.pi / np.array(chosen, float)
    found = np.array([peak_displacement(series, period, damping) for period in chosen])
    return {
        "period": np.array(chosen, float),
        "displacement": found,
        "velocity": found * omega,
        "acceleration": found * omega**2 / ACCELERATIONS["g"],
    }

"""The lognormal chance of collapse."""

import math
from collections.abc import Sequence

import numpy as np
from scipy import stats


def fit_fragility(collapses: Sequence[float], survivals: Sequence[float] = ()) -> tuple[float, float]:
    """The median and the dispersion of most likelihood. NaN without two different intensities of collapse.

    `survivals` are the highest intensities of the records that never brought the frame down.
    """
    if len(set(collapses)) < 2:
        return math.nan, math.nan
    logs = np.log(collapses)
    mean, spread = logs.mean(), logs.std()
    if len(survivals):
        mean, spread = stats.norm.fit(stats.CensoredData(logs, right=np.log(survivals)), loc=mean, scale=spread)
    return math.exp(mean), float(spread)

"""Where a swinging history would come to rest."""

import numpy as np

from mdem_kernels.arrays import Floats

RIPPLE = 0.3  # of the last swings: a smaller one rides on them


def resting_value(values: Floats) -> float:
    """From the last three turning points a, b and c, as (a + 2 b + c) / 4, which cancels an even decay."""
    from scipy.signal import find_peaks

    least = RIPPLE * float(np.ptp(values[-max(len(values) // 4, 2) :]))
    turns = np.sort(np.concatenate([find_peaks(sign * values, prominence=least)[0] for sign in (1, -1)]))
    # A frame that drifts on after its last swing has left that behind.
    if len(turns) < 3 or len(values) - turns[-1] > turns[-1] - turns[-3]:
        return float(values[-1])
    return float(values[turns[-3:]] @ [0.25, 0.5, 0.25])

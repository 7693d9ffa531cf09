"""An automatic Newmark step, from the modes that the stage's loads will excite.

Average acceleration keeps amplitudes, and loses phase at the rate w (w dt)^2 / 12. A few load-dependent Ritz
vectors give the frequencies and amplitudes, and the step is the longest that keeps their summed error small.
"""

from collections.abc import Callable

import numpy as np
from scipy import sparse

from mdem.fe.linear_algebra import Factors
from mdem.shared.frame import Floats

ERROR = 0.003  # of the response
VECTORS = 16
FEWEST_STEPS, MOST_STEPS = 500, 200_000


def _ritz_modes(factors: Factors, mass: sparse.csc_array, pattern: Floats) -> tuple[Floats, Floats]:
    """Squared frequencies of the shifted matrix, and the largest displacement that the pattern gives in each."""
    basis, vector = np.zeros((len(pattern), 0)), factors.solve(pattern)
    for _ in range(VECTORS):
        vector = factors.solve(mass @ vector) if not basis.shape[1] else vector
        before = vector @ (mass @ vector)
        for _ in range(2):
            vector = vector - basis @ (basis.T @ (mass @ vector))
        if not vector @ (mass @ vector) > 1e-16 * before:
            break
        basis = np.column_stack([basis, vector / np.sqrt(vector @ (mass @ vector))])
        vector = factors.solve(mass @ basis[:, -1])
    stiffness = basis.T @ (factors.matrix @ basis)
    squares, shapes = np.linalg.eigh((stiffness + stiffness.T) / 2)
    modes = basis @ shapes
    return np.abs(squares), np.abs(pattern @ modes / squares) * np.sqrt(
        (modes * (mass @ modes)).max(axis=0, initial=0.0)
    )


def accurate_step(
    factors: Factors,
    mass: sparse.csc_array,
    sources: list[tuple[Floats, Callable[[Floats], Floats]]],
    duration: float,
    damping: tuple[float, float],
) -> float:
    """Each source is a load pattern, and the part of it that rings at each frequency."""
    steps = duration / np.geomspace(FEWEST_STEPS, MOST_STEPS, 40)
    error, response = np.zeros(len(steps)), 0.0
    for pattern, ringing in sources:
        squares, amplitudes = _ritz_modes(factors, mass, pattern)
        frequency = np.sqrt(squares)
        lasts = 1 / np.maximum((damping[0] + damping[1] * squares) / 2, 1 / duration)
        phase = np.minimum(frequency * lasts * (frequency * steps[:, None]) ** 2 / 12, 2.0)
        error += np.sqrt(((amplitudes * ringing(frequency) * phase) ** 2).sum(axis=1))
        response += float(amplitudes.sum())
    return float(steps[error <= ERROR * response].max(initial=steps[-1]))

"""The exact bending of a beam-column, through one function that is sound at zero axial force.

With z = -N l^2 / (4 EI) and u = sqrt(z), let h = (1 - u cot u) / z and j = (h - 1/3) / z. The energy of one
bending plane, at a relative end rotation k, a mean one g and a uniform load w, is

    EI/(2l) [(1 - z h) k^2 + 4 g^2 / (h + phi)] + l^2 h w k / 4 - l^5 j w^2 / (32 EI)

Its derivatives by k and g are the usual stability functions, and that by N is the bowing.
"""

import math
from fractions import Fraction

import numpy as np

from mdem_kernels.jit import routine

# A value, and its first and second derivatives.
Jet = tuple[float, float, float]

CLAMPED_BUCKLING = math.pi**2


def _series_of_j(terms: int) -> np.ndarray:
    cot = [Fraction(1), Fraction(-1, 3)]
    for n in range(2, terms + 2):
        cot.append(-sum((cot[m] * cot[n - m] for m in range(1, n)), Fraction()) / (2 * n + 1))
    return -np.array(cot[2:], float)


SERIES = _series_of_j(26)


@routine
def _over(top: Jet, z: float) -> Jet:
    value = top[0] / z
    slope = (top[1] - value) / z
    return value, slope, (top[2] - 2.0 * slope) / z


@routine
def j_function(z: float) -> Jet:
    if abs(z) < 1.5:
        value = slope = curve = 0.0
        for term in range(9 if abs(z) < 0.05 else len(SERIES) - 1, -1, -1):
            value, slope, curve = value * z + SERIES[term], slope * z + value, curve * z + 2.0 * slope
        return value, slope, curve
    root = math.sqrt(abs(z))
    cot = root / math.tan(root) if z > 0.0 else root / math.tanh(root)
    slope = (cot - cot * cot - z) / (2.0 * z)
    h = _over((1.0 - cot, -slope, slope / z - (slope - 2.0 * cot * slope - 1.0) / (2.0 * z)), z)
    return _over((h[0] - 1.0 / 3.0, h[1], h[2]), z)


@routine
def _product(a: Jet, b: Jet) -> Jet:
    return a[0] * b[0], a[1] * b[0] + a[0] * b[1], a[2] * b[0] + 2.0 * a[1] * b[1] + a[0] * b[2]


@routine
def _inverse(a: Jet) -> Jet:
    value = 1.0 / a[0]
    return value, -a[1] * value * value, (2.0 * a[1] * a[1] * value - a[2]) * value * value


@routine
def _line(a: Jet, factor: float, constant: float) -> Jet:
    return factor * a[0] + constant, factor * a[1], factor * a[2]


@routine
def plane_coefficients(axial: float, rigidity: float, shear: float, length: float) -> tuple[Jet, Jet, Jet, Jet]:
    """The factors of k^2/2, g^2/2, w k and -w^2/2 in the energy, as jets in N. `shear` is 1 / (G As)."""
    force = axial, 1.0, 0.0
    # Engesser's form: shear makes an axial force act as a greater one.
    gain = _inverse(_line(force, shear, 1.0))
    z = _product(_line(force, -length * length / (4.0 * rigidity), 0.0), gain)
    if not (z[0] < CLAMPED_BUCKLING and gain[0] > 0.0):
        z = math.nan, 0.0, 0.0
    outer = j_function(z[0])
    j = outer[0], outer[1] * z[1], outer[2] * z[1] * z[1] + outer[1] * z[2]
    h = _line(_product(z, j), 1.0, 1.0 / 3.0)
    unit = rigidity / length
    bend = _line(_product(z, h), -unit, unit)
    sway = _line(_inverse(_line(h, 1.0, 4.0 * rigidity * shear / (length * length))), 4.0 * unit, 0.0)
    fixed_end = _line(_product(h, gain), 0.25 * length * length, 0.0)
    return bend, sway, fixed_end, _line(j, length**5 / (16.0 * rigidity), length**3 * shear / 12.0)

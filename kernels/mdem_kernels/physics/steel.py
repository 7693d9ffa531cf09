"""Bilinear steel with kinematic hardening. Every solver and back end uses this function."""

import math

from mdem_kernels.jit import physics


@physics
def plastic_flow(strain: float, plastic: float, yield_strain: float, hardening: float) -> tuple[float, float]:
    """The new plastic strain, and how much strain is left before yield (negative while flowing).

    `hardening` is the plastic modulus over E. The stress is E (strain - plastic).
    """
    relative = strain - (1.0 + hardening) * plastic
    margin = yield_strain - abs(relative)
    # A loop over fibres then divides only once.
    return plastic + math.copysign(min(margin, 0.0), relative) * (1.0 / (1.0 + hardening)), margin

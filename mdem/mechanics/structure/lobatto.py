"""Where sections lie along a piece of a member that can yield, or break by strain."""

from functools import cache

import numpy as np
from numpy.polynomial import Legendre

from mdem.mechanics.structure.frame import Frame
from mdem_kernels.arrays import Floats, Ints


@cache
def lobatto_rule(count: int) -> Floats:
    """(2, count): places from 0 to 1, ends included, and weights."""
    polynomial = Legendre.basis(count - 1)
    places = np.concatenate([[-1.0], polynomial.deriv().roots(), [1.0]])
    places = (places - places[::-1]) / 2
    return np.array([(places + 1) / 2, 1 / (count * (count - 1) * polynomial(places) ** 2)])


def section_counts(frame: Frame, divisions: Ints) -> Ints:
    """For each piece of each member: enough that an end section stands for a small part of the beam.

    A fracture strain is measured over the end section's length, so a member that has one keeps to three.
    On a default mesh of four pieces it takes four, which give that section the length that it has on a mesh of eight.
    With a gauge length, or that of a buckle, the sections should lie closer than that.
    """
    pieces = divisions * frame.run_span / frame.span + 1e-9
    counts = np.where((pieces >= 5) | frame.breaks_by_strain, 3, np.where(pieces >= 3, 5, 7))
    counts += frame.breaks_by_strain & (frame.given_divisions == 0) & (pieces < 5)
    lengths = np.array([frame.gauge_length, frame.buckle_length])
    in_gauges = frame.span / divisions / np.where(lengths > 0, lengths, np.inf).min(axis=0)
    counts = np.where(in_gauges > 2, 7, np.where(in_gauges > 0.5, 5, counts))
    return counts * frame.is_limited

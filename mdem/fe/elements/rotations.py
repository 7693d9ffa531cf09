"""Rotation vectors in bulk."""

import numpy as np

from mdem.fe.elements.corotational import quaternion
from mdem.shared.frame import Floats
from mdem_kernels.jit import compiled
from mdem_kernels.physics.rotation import compose, rotation_vector


def rotate(turns: Floats, vectors: Floats) -> Floats:
    angle = np.linalg.norm(turns, axis=-1, keepdims=True)
    once = np.cross(turns, vectors)
    return (
        vectors
        + np.sinc(angle / np.pi) * once
        + np.sinc(angle / (2 * np.pi)) ** 2 / 2 * np.cross(turns, once)
    )  # type: ignore[no-any-return]


def rotate_back(turns: Floats, vectors: Floats) -> Floats:
    return rotate(-turns, vectors)


@compiled
def _compose_turns(turns: Floats, spins: Floats, sign: float, composed: Floats) -> None:
    for at in range(len(turns)):
        turn = sign * turns[at, 0], sign * turns[at, 1], sign * turns[at, 2]
        spin = spins[at, 0], spins[at, 1], spins[at, 2]
        guide = turn[0] + spin[0], turn[1] + spin[1], turn[2] + spin[2]
        result = rotation_vector(
            compose(quaternion(spin), quaternion(turn), True), guide if sign > 0 else (0.0, 0.0, 0.0)
        )
        composed[at, 0], composed[at, 1], composed[at, 2] = result


def compose_turns(turns: Floats, spins: Floats, sign: float) -> Floats:
    """Each rotation and then its spin, with whole revolutions kept. With a sign of -1, the least turn between them."""
    composed = np.empty((len(turns), 3))
    _compose_turns(turns, spins, sign, composed)
    return composed


def spin_rates(turns: Floats) -> Floats:
    """(n, 3, 3): the change of a rotation vector for a unit spin about each global axis."""
    angle = np.maximum(np.linalg.norm(turns, axis=1), 1e-3)[:, None, None]
    skew = np.cross(np.eye(3), turns[:, None])
    return np.eye(3) - skew / 2 + (1 - angle / 2 / np.tan(angle / 2)) / angle**2 * skew @ skew  # type: ignore[no-any-return]

"""Quaternions (w, x, y, z) in bulk. They work on NumPy and CuPy arrays alike."""

from types import ModuleType

import numpy as np

from mdem.shared.frame import Floats

Array = Floats


def from_axes(axes: Floats) -> Floats:
    """The rotations that take the global axes to the rows of each matrix."""
    (xx, yx, zx), (xy, yy, zy), (xz, yz, zz) = axes.transpose(1, 2, 0)
    outer = np.array(
        [
            [1 + xx + yy + zz, zy - yz, xz - zx, yx - xy],
            [zy - yz, 1 + xx - yy - zz, xy + yx, xz + zx],
            [xz - zx, xy + yx, 1 - xx + yy - zz, yz + zy],
            [yx - xy, xz + zx, yz + zy, 1 - xx - yy + zz],
        ]
    )
    best = outer[np.einsum("iin->in", outer).argmax(axis=0), :, np.arange(len(axes))]
    return best / np.linalg.norm(best, axis=1, keepdims=True)  # type: ignore[no-any-return]


def product(a: Array, b: Array, xp: ModuleType = np) -> Array:
    (aw, ax, ay, az), (bw, bx, by, bz) = a.T, b.T
    parts = [
        aw * bw - ax * bx - ay * by - az * bz,
        aw * bx + ax * bw + ay * bz - az * by,
        aw * by - ax * bz + ay * bw + az * bx,
        aw * bz + ax * by - ay * bx + az * bw,
    ]
    return xp.stack(parts, axis=1)  # type: ignore[no-any-return]


def turned(q: Array, turn: Array, xp: ModuleType = np) -> Array:
    """`q`, and then the rotation vectors `turn` about the global axes."""
    angle = xp.sqrt((turn * turn).sum(axis=1, keepdims=True))
    return product(xp.hstack([xp.cos(angle / 2), turn * xp.sinc(angle / (2 * np.pi)) / 2]), q, xp)


def turn_between(start: Array, end: Array, xp: ModuleType = np) -> Array:
    """The rotation vectors that take `start` to `end`."""
    q = product(end, xp.hstack([start[:, :1], -start[:, 1:]]), xp)
    sine = xp.sqrt((q[:, 1:] ** 2).sum(axis=1, keepdims=True))
    return q[:, 1:] * (2 * xp.arctan2(sine, q[:, :1]) / xp.maximum(sine, 1e-300))  # type: ignore[no-any-return]


def cross(a: Floats, b: Floats) -> Floats:
    """NumPy's own takes several times as long over a few vectors."""
    return a[..., [1, 2, 0]] * b[..., [2, 0, 1]] - a[..., [2, 0, 1]] * b[..., [1, 2, 0]]  # type: ignore[no-any-return]


def rotated(orientations: Floats, vectors: Floats) -> Floats:
    axes = orientations[..., 1:]
    return vectors + 2 * cross(axes, cross(axes, vectors) + orientations[..., :1] * vectors)  # type: ignore[no-any-return]

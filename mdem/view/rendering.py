"""Shaded triangles with their shadows, by Mitsuba. Without that, they are painted from back to front."""

from typing import Any

import numpy as np
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.collections import PolyCollection
from matplotlib.figure import Figure
from matplotlib.transforms import IdentityTransform

from mdem_kernels.arrays import Floats

GAMMA = 2.2
HAIRLINE = 30  # in points at one dot an inch: it closes the seams between triangles
# A lamp at the eye casts no shadow that can be seen. Two lights and four samples give no noise.
SUN, LAMP, SAMPLES = 0.32, 0.9, 4


def full_daylight(colour: Floats, normal: Floats, sun: Floats) -> Floats:
    """The paint with which a surface that faces this way shows this colour in the sun."""
    light = LAMP * max(abs(float(normal[2])), 0.1) + SUN * max(float(normal @ sun), 0.0)
    return np.asarray(colour) / light ** (1 / GAMMA)  # type: ignore[no-any-return]


def _mitsuba() -> Any:
    """None where it is not installed."""
    try:
        import mitsuba
    except ImportError:
        return None
    mitsuba.set_variant("scalar_rgb")
    return mitsuba


def _painted(
    triangles: Floats, colours: Floats, sun: Floats, low: Floats, pixel: float, size: tuple[int, int]
) -> Floats:
    """With the same lights, but no shadows. Triangles that cross may cover each other wrongly."""
    normals = np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0])
    normals /= np.copysign(np.linalg.norm(normals, axis=1) + 1e-300, normals[:, 2])[:, None]
    light = LAMP * normals[:, 2] + SUN * np.maximum(normals @ sun, 0.0)
    shades = (colours * light[:, None] ** (1 / GAMMA)).clip(0, 1)
    # By the farthest corner, so that the ground and the floors come before what stands on them.
    order = np.argsort(triangles[..., 2].min(axis=1), kind="stable")
    figure = Figure(size, dpi=1, facecolor="none")
    corners = list((triangles[order, :, :2] - low) / pixel)
    figure.add_artist(PolyCollection(corners, color=shades[order], linewidths=HAIRLINE, transform=IdentityTransform()))
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())


def render(triangles: Floats, colours: Floats, sun: Floats, low: Floats, pixel: float, size: tuple[int, int]) -> Floats:
    """RGBA bytes. All is in the camera's axes. The picture starts at `low`, and `sun` points at the sun."""
    if not len(triangles):
        return np.zeros((size[1], size[0], 4), np.uint8)
    mi, half = _mitsuba(), pixel * size[0] / 2
    if mi is None:
        return _painted(triangles, colours, sun, low, pixel, size)
    centre = np.append(low + pixel * np.array(size) / 2, triangles[..., 2].max())
    corners = ((triangles - centre) / half).astype(np.float32)
    # A surface is lit only from its front.
    first, second = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    away = first[:, 0] * second[:, 1] < first[:, 1] * second[:, 0]
    corners[away] = corners[away, ::-1]
    properties = mi.Properties()
    properties["bsdf"] = mi.load_dict({"type": "diffuse", "reflectance": {"type": "mesh_attribute", "name": "face_c"}})
    mesh = mi.Mesh("solids", 3 * len(corners), len(corners), props=properties)
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"], buffers["faces"] = corners.ravel(), np.arange(3 * len(corners), dtype=np.uint32)
    buffers.update()
    mesh.add_attribute("face_c", 3, (colours**GAMMA).astype(np.float32).ravel())
    film = {"type": "hdrfilm", "width": size[0], "height": size[1], "pixel_format": "rgba", "rfilter": {"type": "box"}}
    sensor = {"type": "orthographic", "film": film, "sampler": {"type": "stratified", "sample_count": SAMPLES}}
    sensor["to_world"] = mi.ScalarTransform4f().look_at([0, 0, 1], [0, 0, 0], [0, 1, 0])
    lights = {
        name: {"type": "directional", "direction": direction, "irradiance": {"type": "rgb", "value": np.pi * power}}
        for name, direction, power in (("sun", (-sun).tolist(), SUN), ("lamp", [0, 0, -1], LAMP))
    }
    scene = {"type": "scene", "integrator": {"type": "direct", "bsdf_samples": 0}, "sensor": sensor, "mesh": mesh}
    image = np.array(mi.render(mi.load_dict(scene | lights)))
    image[..., :3] = (image[..., :3] / np.maximum(image[..., 3:], 1e-6)) ** (1 / GAMMA)
    return np.array(255 * image.clip(0, 1) + 0.5, np.uint8)

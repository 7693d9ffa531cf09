"""The report's charts, as Plotly figures."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mdem.model.units import Units
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.shared.frame import Floats
from mdem.view.curves import Curve
from mdem.view.shapes import magnification, moment_label, peak_movements, strain_limit
from mdem.view.style import ALERT, CYCLE, FAINT, STRAIN_COLOURS, labelled

# These keep the page to some megabytes.
MOST_FRAMES, MOST_POINTS, MOST_SAMPLES = 60, 400_000, 4000
LAYOUT = {"template": "plotly_white", "colorway": CYCLE, "font": {"family": "system-ui, sans-serif"}}


def _text(words: str) -> str:
    """Plotly reads tags in labels."""
    return escape(words, quote=False)


def curve_chart(curves: Sequence[Curve]) -> Any:
    figure = go.Figure(layout=LAYOUT | {"height": 340, "margin": {"l": 70, "r": 10, "t": 30, "b": 50}})
    for curve in curves:
        every = max(len(curve.x.values) // MOST_SAMPLES, 1)
        line = {"width": 1.6, "dash": "dash" if curve.dashed else "solid"}
        figure.add_scatter(
            x=curve.x.values[::every],
            y=curve.y.values[::every],
            name=_text(curve.name),
            mode="lines",
            line=line,
        )
    x, y = curves[0].x, curves[0].y
    name = y.label if all(curve.y.label == y.label for curve in curves) else "Displacement"
    return figure.update_layout(xaxis_title=_text(labelled(x.label, x.unit)), yaxis_title=_text(labelled(name, y.unit)))


def _in_space(points: Floats) -> dict[str, Floats]:
    """A plane frame stands in the x-z plane, so that up is up."""
    x, y, z = points.T if points.shape[1] == 3 else (points[:, 0], 0 * points[:, 0], points[:, 1])
    return {"x": x.astype(np.float32), "y": y.astype(np.float32), "z": z.astype(np.float32)}


def _traces(points: Floats, strain: Floats, first_point: np.ndarray) -> list[dict[str, Any]]:
    """One line through all members, with gaps between them and at breaks; and the ends of the breaks."""
    after = np.insert(strain, first_point[1:] - np.arange(1, len(first_point)), -1.0)
    gaps = np.flatnonzero(~(after >= 0)) + 1
    colour = np.insert(np.fmax(np.fmax(after, np.roll(after, 1)), 0), gaps, 0).astype(np.float32)
    broken = np.flatnonzero(np.isnan(after))
    line = _in_space(np.insert(points, gaps, np.nan, axis=0)) | {"line": {"color": colour}}
    return [
        line | {"type": "scatter3d"},
        _in_space(points[np.append(broken, broken + 1)]) | {"type": "scatter3d"},
    ]


def motion_chart(results: Results, stage: StageResults) -> Any:
    snapshots, unit = stage.snapshots, Units.named(results.model.units).length
    count = min(len(snapshots.time), max(min(MOST_FRAMES, MOST_POINTS // len(snapshots.points)), 2))
    indices = np.unique(np.linspace(0, len(snapshots.time) - 1, count).round().astype(int)).tolist()
    scale = magnification(snapshots, float(peak_movements(snapshots).max()))
    shapes = [snapshots.points + scale * snapshots.displacement[index] for index in indices]
    frames = [
        _traces(shape, snapshots.strain[index], snapshots.first_point)
        for shape, index in zip(shapes, indices, strict=True)
    ]
    colours = [
        [part, "rgb({:.0f},{:.0f},{:.0f})".format(*255 * np.array(STRAIN_COLOURS(part)[:3]))]
        for part in np.linspace(0, 1, 7)
    ]
    bar = {"title": {"text": "Strain"}, "len": 0.6, "exponentformat": "e"}
    line = {
        "width": 5,
        "colorscale": colours,
        "cmin": 0,
        "cmax": strain_limit(snapshots, indices),
        "showscale": True,
        "colorbar": bar,
    }
    rest = _in_space(np.insert(snapshots.points, snapshots.first_point[1:], np.nan, axis=0))
    figure = go.Figure(
        data=[
            go.Scatter3d(frames[-1][0], mode="lines", hoverinfo="skip").update(line=line),
            go.Scatter3d(frames[-1][1], mode="markers", marker={"size": 2, "color": ALERT}, name="break"),
            go.Scatter3d(**rest, mode="lines", line={"color": FAINT, "width": 1.5}, hoverinfo="skip"),
        ],
        frames=[go.Frame(data=traces, traces=[0, 1], name=str(at)) for at, traces in enumerate(frames)],
    )
    corners = _in_space(np.vstack([snapshots.points, *(np.quantile(shape, [0.02, 0.98], axis=0) for shape in shapes)]))
    size = max(float(np.ptp(values)) for values in corners.values())
    ranges = {
        axis: [float(values.min()) - 0.08 * size, float(values.max()) + 0.08 * size] for axis, values in corners.items()
    }
    space = results.model.dimensions == 3
    names = {"x": "x", "y": "y" if space else "", "z": "z" if space else "y"}
    scene: dict[str, Any] = {
        f"{axis}axis": {"range": ranges[axis], "title": {"text": f"{name} ({unit})"}, "visible": bool(name)}
        for axis, name in names.items()
    }
    scene["aspectratio"] = {axis: 0.95 * (high - low) / size for axis, (low, high) in ranges.items()}
    scene |= {
        "aspectmode": "manual",
        "camera": {"eye": {"x": 1.2 if space else 0.4, "y": -1.9 if space else -2.3, "z": 0.7 if space else 0.3}},
    }
    jump = {"mode": "immediate", "frame": {"duration": 60, "redraw": True}, "transition": {"duration": 0}}
    steps = [
        {"method": "animate", "args": [[str(at)], jump], "label": moment_label(stage, snapshots.time[index])}
        for at, index in enumerate(indices)
    ]
    suffix = f", movement magnified {scale:g} times" if scale != 1 else ""
    slider = {
        "steps": steps,
        "active": len(steps) - 1,
        "x": 0.1,
        "len": 0.88,
        "currentvalue": {"suffix": suffix},
    }
    play = {
        "type": "buttons",
        "x": 0.07,
        "y": -0.06,
        "buttons": [{"label": "Play", "method": "animate", "args": [None, jump]}],
    }
    sizing = {
        "height": 620,
        "margin": {"l": 0, "r": 0, "t": 0, "b": 100},
        "showlegend": False,
        "uirevision": "keep",
    }
    return figure.update_layout(LAYOUT | sizing, scene=scene, sliders=[slider], updatemenus=[play])

"""The report's curves, as Plotly figures."""

from collections.abc import Sequence
from html import escape
from typing import Any

import numpy as np
import plotly.graph_objects as go

from mdem.view.curves import Curve
from mdem.view.style import CYCLE, labelled

# This keeps the page to some megabytes.
MOST_SAMPLES = 4000
LAYOUT = {"template": "plotly_white", "colorway": CYCLE, "font": {"family": "system-ui, sans-serif"}}


def plain_text(words: str) -> str:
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
            name=plain_text(curve.name),
            mode="lines",
            line=line,
        )
    x, y = curves[0].x, curves[0].y
    name = y.label if all(curve.y.label == y.label for curve in curves) else "Displacement"
    return figure.update_layout(
        xaxis_title=plain_text(labelled(x.label, x.unit)), yaxis_title=plain_text(labelled(name, y.unit))
    )


def profile_chart(levels: Sequence[float], unit: str, drifts: dict[str, Sequence[float]]) -> Any:
    """`levels` starts at the foot of the first storey."""
    figure = go.Figure(layout=LAYOUT | {"height": 400, "width": 620, "margin": {"l": 70, "r": 10, "t": 30, "b": 50}})
    for name, values in drifts.items():
        line = {"width": 1.8, "dash": "dot" if name.startswith("Last") else "solid"}
        figure.add_scatter(x=np.repeat(values, 2), y=np.repeat(levels, 2)[1:-1], name=name, mode="lines", line=line)
    drift = {"title": "Storey drift", "tickformat": ".3~p", "rangemode": "tozero"}
    return figure.update_layout(xaxis=drift, yaxis_title=f"Height ({unit})", showlegend=True)

"""The curves that joints from drawings have become, beside what the code gives them."""

import math
import textwrap
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from mdem.errors import ModelError, suggestion
from mdem.mechanics.joints.summary import JointSummary, joint_summaries
from mdem.mechanics.structure.framing import build_frame
from mdem.model.model import Model
from mdem.view.style import CYCLE, chart, labelled, picture

MOST_PANELS = 6


def _chosen(summaries: list[JointSummary], names: Sequence[str]) -> list[JointSummary]:
    known = {name: each for each in reversed(summaries) for name in (each.joint.name, *each.ends)}
    for name in (name for name in names if name not in known):
        raise ModelError(f"{name!r} is no joint from a drawing, or end that has one. {suggestion(name, known)}")
    return [known[name] for name in names] or summaries


def _draw_panel(axes: Any, summary: JointSummary) -> None:
    unit, top = summary.joint.site.units.moment, 1.08 * max(each.expected for each in summary.senses)
    for sense, colour in zip(summary.senses, CYCLE, strict=False):
        design, curve = sense.design, sense.curve
        expected = f"{sense.name.capitalize()}: {sense.expected:.4g} expected ({curve.governs})"
        axes.plot(curve.rotations, curve.moments, color=colour, label=expected)
        axes.plot(curve.rotations[-1:], curve.moments[-1:], "x" if curve.fails else "", color=colour)
        by_code = f"{design.moment:.4g} by EN 1993-1-8 ({design.governs})"
        axes.axhline(design.moment, color=colour, linestyle="--", linewidth=0.9, label=by_code)
        stiffness = f"{design.stiffness:.4g} {unit}/rad: {sense.joint_class}"
        axes.axline((0, 0), slope=design.stiffness, color=colour, linestyle=":", linewidth=0.9, label=stiffness)
    axes.set(xlabel="Rotation (rad)", ylabel=labelled("Moment", unit), xlim=(0, None), ylim=(0, top or None))
    axes.set_title(textwrap.fill(summary.title, 70))
    axes.legend(loc="upper left", bbox_to_anchor=(0, -0.16), fontsize=8)


def draw_joints(model: Model, path: Path, names: Sequence[str] = ()) -> None:
    """`names` are joints, or ends such as `beam.i`. A cross marks where the first row fails."""
    summaries = joint_summaries(build_frame(model))
    if not summaries:
        raise ModelError("This model has no joint from a drawing. To draw a joint's loops, name a results file.")
    summaries = _chosen(summaries, names)
    shown, columns = summaries[:MOST_PANELS], min(len(summaries), 2)
    rows = math.ceil(len(shown) / columns)
    with picture(path, (6.5 * columns, 5.0 * rows)) as figure:
        for place, summary in enumerate(shown, 1):
            _draw_panel(chart(figure, rows, columns, place), summary)
        if len(summaries) > MOST_PANELS:
            figure.suptitle(f"The first {MOST_PANELS} of {len(summaries)} joints. Choose others with --result.")

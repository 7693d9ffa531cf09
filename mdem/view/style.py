"""What all pictures share: figures, colours, axes with units, and saving."""

import logging
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from mdem.errors import ModelError
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.results.replacing import replacing
from mdem.shared.frame import Floats

INK, FAINT, ACCENT, ALERT = "#1f2933", "#b8c0c8", "#0b6fb8", "#d1342b"
CYCLE = [ACCENT, "#e07b00", "#2a9d55", ALERT, "#7b52ab", "#8c6239", "#d457a4", "#5f6b76"]
STRAIN_COLOURS = mpl.colors.LinearSegmentedColormap.from_list("strain", ["#27496d", "#2a9dc4", "#f2b705", ALERT])
WIDE_FONTS = "Sans CJK|Source Han Sans|YaHei|Yu Gothic|Malgun|PingFang|Hiragino Sans|WenQuanYi|Arial Unicode"
MISSING_LETTER = r"Glyph \d+ .*missing from|Matplotlib currently does not support"
SETTINGS: dict[Any, Any] = {
    # A title such as "$5 to $6" is text, and not a formula.
    "text.parse_math": False,
    "axes.prop_cycle": mpl.cycler(color=CYCLE),  # type: ignore[attr-defined]
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.titlesize": 11,
    "font.size": 9.5,
    "grid.color": "#e4e8ec",
    "legend.frameon": False,
    "lines.linewidth": 1.4,
}


@contextmanager
def styled() -> Iterator[None]:
    """Letters that the usual font lacks come from any installed font that is known to have many more."""
    wide = sorted({font.name for font in fontManager.ttflist if re.search(WIDE_FONTS, font.name)})[:4]
    with (
        mpl.rc_context({**SETTINGS, "font.family": ["DejaVu Sans", *wide]}),
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.filterwarnings("always", MISSING_LETTER)
        yield
    others = [each for each in caught if not re.match(MISSING_LETTER, str(each.message))]
    for each in others:
        warnings.warn_explicit(each.message, each.category, each.filename, each.lineno)
    if len(others) < len(caught):
        logging.getLogger("mdem").warning(
            "No installed font has some letters of the title or names, so they show as boxes. "
            "Install one such as Noto Sans CJK, or use `mdem report`."
        )


@contextmanager
def picture(path: Path, size: tuple[float, float] = (7.5, 4.5)) -> Iterator[Figure]:
    """A figure that is saved when the block ends."""
    with styled():
        figure = Figure(size, layout="constrained")
        kinds = figure.canvas.get_supported_filetypes()
        if path.suffix[1:].lower() not in kinds:
            raise ModelError(f"{path}: this is no kind of picture. End the name in .png, .svg or .pdf.")
        yield figure
        with replacing(path) as draft:
            figure.savefig(draft, dpi=140)


def labelled(label: str, unit: str) -> str:
    return f"{label} ({unit})" if unit else label


def chart(figure: Figure, *position: int) -> Any:
    axes = figure.add_subplot(*position)
    axes.grid(True)
    axes.set_axisbelow(True)
    return axes


def legend(axes: Any, **placing: Any) -> None:
    """matplotlib would leave out a name that starts with an underscore."""
    lines = [line for line in axes.lines if not line.get_label().startswith("_child")]
    axes.legend(lines, [" " + line.get_label() for line in lines], **placing)


def scene(figure: Figure, model: Model, extent: Floats, *position: int) -> Any:
    """Axes at true scale around the points `extent`."""
    low, high, unit = extent.min(axis=0), extent.max(axis=0), Units.named(model.units).length
    size = float((high - low).max())
    pad = np.maximum(0.06 * size, (0.3 * size - (high - low)) / 2)
    axes: Any = figure.add_subplot(*position, projection="3d" if model.dimensions == 3 else None)
    for name, start, stop in zip("xyz", low - pad, high + pad, strict=False):
        axes.set(**{f"{name}lim": (start, stop), f"{name}label": f"{name} ({unit})"})
        getattr(axes, f"{name}axis").set_major_locator(mpl.ticker.MaxNLocator(4 if model.dimensions == 3 else 6))
    if model.dimensions == 2:
        axes.set_aspect("equal")
        return axes
    axes.set_box_aspect(high - low + 2 * pad, zoom=0.95)
    axes.view_init(20, -58)
    axes.computed_zorder = False
    for axis in (axes.xaxis, axes.yaxis, axes.zaxis):
        axis.set_pane_color((1, 1, 1, 0))
    return axes


def draw_lines(axes: Any, segments: Floats, **style: Any) -> Any:
    """`segments` is (lines, points, dimensions)."""
    if segments.shape[-1] == 3:
        lines = Line3DCollection(segments, capstyle="round", **style)
        axes.add_collection(lines, autolim=False)
        return lines
    return axes.add_collection(LineCollection(list(segments), capstyle="round", **style), autolim=False)


def line_width(members: int) -> float:
    return float(np.clip(14 / members**0.4, 0.4, 2.2))

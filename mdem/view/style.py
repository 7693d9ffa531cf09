"""What all pictures share: figures, colours, axes with units, and saving."""

import logging
import re
import textwrap
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any, Literal

import matplotlib as mpl
import numpy as np
from matplotlib.figure import Figure
from matplotlib.font_manager import fontManager

from mdem.errors import ModelError
from mdem.results.replacing import replacing

INK, GREY, FAINT, ACCENT, ALERT = "#1f2933", "#7d8893", "#b8c0c8", "#0b6fb8", "#d1342b"
CYCLE = [ACCENT, "#e07b00", "#2a9d55", ALERT, "#7b52ab", "#8c6239", "#d457a4", "#5f6b76"]
NEAR = CYCLE[1]
# Red is kept for breaks.
STRAIN_COLOURS = mpl.colors.LinearSegmentedColormap.from_list("strain", ["#4a68a8", "#35b0c9", "#6cc24a", "#f7d117"])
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

_alert = ContextVar("alert", default="")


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
def alerting(text: str) -> Iterator[None]:
    """Every picture that is saved within the block has this at its foot."""
    token = _alert.set(text)
    try:
        yield
    finally:
        _alert.reset(token)


def add_alert(figure: Figure, text: str) -> None:
    if text:
        lines = textwrap.fill(text, int(13 * figure.get_figwidth()), max_lines=3)
        figure.supxlabel(lines, color=ALERT, fontsize=9)


@contextmanager
def picture(
    path: Path, size: tuple[float, float] = (7.5, 4.5), layout: Literal["constrained", "compressed"] = "constrained"
) -> Iterator[Figure]:
    """A figure that is saved when the block ends."""
    with styled():
        figure = Figure(size, layout=layout)
        kinds = figure.canvas.get_supported_filetypes()
        if path.suffix[1:].lower() not in kinds:
            raise ModelError(f"{path}: this is no kind of picture. End the name in .png, .svg or .pdf.")
        yield figure
        add_alert(figure, _alert.get())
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


def line_width(members: int) -> float:
    return float(np.clip(14 / members**0.4, 0.4, 2.2))

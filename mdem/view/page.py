"""HTML pages that need nothing beside them."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from plotly.offline import get_plotlyjs

from mdem.results.replacing import replace_text

NOISE = 1e-6
# A printed page shows all that is folded away.
UNFOLD = 'onbeforeprint = () => document.querySelectorAll("details").forEach(each => each.open = true)'
STYLE = """
body { font: 15px/1.5 system-ui, sans-serif; color: #1f2933; max-width: 960px; margin: 2rem auto; padding: 0 1rem; }
h1 { margin-bottom: 0; overflow-wrap: anywhere; }
h2 { border-bottom: 2px solid #0b6fb8; margin-top: 2.5rem; }
table { border-collapse: collapse; margin: .5rem 0; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .2rem 1.2rem .2rem 0; border-bottom: 1px solid #e4e8ec; }
td:nth-child(2):not(:last-child) { white-space: nowrap; }
caption { display: none; }
.warning { background: #fff4e0; border-left: 4px solid #e07b00; padding: .4rem .8rem; }
.quiet { color: #616e7c; }
.scroll { max-height: 22rem; overflow-y: auto; }
figure { margin: 1rem 0; } img { max-width: 100%; } figcaption { color: #616e7c; font-size: .9rem; }
summary { cursor: pointer; color: #0b6fb8; }
.verdict { font-size: 1.4rem; }
.passes, .fails, .undecided { font-weight: 600; color: #b3261e; }
.passes { color: #1b7a3d; }
"""


class Mark(str):
    """A cell that has the style of its own name."""


def _cell(value: object) -> str:
    style = f' class="{escape(value)}"' if isinstance(value, Mark) else ""
    return f"<td{style}>{escape(f'{value:.5g}' if isinstance(value, float) else str(value))}</td>"


def table(title: str, headings: Sequence[str], rows: Iterable[Sequence[object]], *, scrolls: bool = True) -> str:
    body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
    head, heading = "".join(f"<th>{escape(each)}</th>" for each in headings), f"<h3>{escape(title)}</h3>" * bool(title)
    return f"{heading}<div{' class=scroll' * scrolls}><table><tr>{head}</tr>{body}</table></div>" if body else ""


def chart(title: str, figure: Any) -> str:
    page = figure.to_html(full_html=False, include_plotlyjs=False, auto_play=False, config={"displaylogo": False})
    return f"<h3>{escape(title)}</h3>{page}"


def figure(draw: Callable[[Path], None], caption: str) -> str:
    """The picture that `draw` saves, held in the page."""
    with TemporaryDirectory() as folder:
        draw(path := Path(folder) / "figure.png")
        data = base64.b64encode(path.read_bytes()).decode()
    image = f'<img alt="" src="data:image/png;base64,{data}">'
    return f"<figure>{image}<figcaption>{escape(caption)}</figcaption></figure>"


def folded(title: str, content: str, *, is_open: bool = False) -> str:
    return f"<details{' open' * is_open}><summary>{escape(title)}</summary>{content}</details>"


def without_noise(values: Iterable[Any], part: float = NOISE, scale: float = 0.0) -> list[Any]:
    """Zero for each number that is rounding beside the largest, or beside `scale`."""
    values = list(values)
    least = part * max([scale, *(abs(each) for each in values if isinstance(each, float))])
    return [0.0 if isinstance(each, float) and abs(each) <= least else each for each in values]


def warning(text: str) -> str:
    return f"<p class=warning>{escape(text)}</p>"


def write_page(path: Path, title: str, parts: Iterable[str]) -> None:
    head = f'<meta charset="utf-8"><meta name=viewport content="width=device-width"><title>{escape(title)}</title>'
    head += f"<style>{STYLE}</style><script>{get_plotlyjs()};{UNFOLD}</script>"
    page = f"<!doctype html><html lang=en><head>{head}</head>"
    replace_text(path, f"{page}<body><h1>{escape(title)}</h1>{''.join(parts)}</body></html>")

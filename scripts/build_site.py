"""Build the manual into the folder `site`, with MkDocs. A broken link fails it. It needs the extra `docs`."""

import re
import shutil
import sys
from html import unescape
from pathlib import Path
from tempfile import TemporaryDirectory

from latex2mathml.converter import convert
from mkdocs.__main__ import cli

ROOT = Path(__file__).resolve().parent.parent
# They keep their places, so that a link works both here and in the repository.
SOURCES = "README.md", "CHANGELOG.md", "docs", "examples", "mdem/model/data/NOTICE.md"


def on_page_markdown(markdown: str, config: dict, **_: object) -> str:
    """A comment that names an example stands for its code."""

    def code(found: re.Match) -> str:
        return f"```python\n{Path(config['docs_dir'], found[1]).read_text('utf-8')}```"

    return re.sub(r"<!-- (examples/\w+\.py) -->", code, markdown)


def on_page_content(html: str, **_: object) -> str:
    """Equations become MathML, which browsers draw with nothing to fetch."""
    equation = r'<div class="arithmatex">\\\[(.*?)\\\]</div>'
    return re.sub(equation, lambda found: convert(unescape(found[1]), display="block"), html, flags=re.DOTALL)


def main() -> None:
    with TemporaryDirectory() as name:
        folder = Path(name)
        for source in SOURCES:
            (target := folder / "pages" / source).parent.mkdir(parents=True, exist_ok=True)
            (shutil.copytree if (ROOT / source).is_dir() else shutil.copy)(ROOT / source, target)
        for each in ("mkdocs.yml", "scripts/build_site.py"):
            shutil.copy(ROOT / each, folder)
        sys.path.insert(0, str(ROOT))
        cli(["build", "--strict", "--config-file", str(folder / "mkdocs.yml"), "--site-dir", str(ROOT / "site")])


if __name__ == "__main__":
    main()

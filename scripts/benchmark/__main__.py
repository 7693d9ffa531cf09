"""Time mdem and its peers in one run, and write every figure of docs/performance.md.

Usage: python scripts/benchmark [TRIAL ...]. With names, only those trials run, and the page is left as it is.
"""

import logging
import os
import platform
import re
import subprocess
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

from trials import TRIALS
from workloads import frame, rate

PAGE = Path(__file__).resolve().parents[2] / "docs" / "performance.md"
START, END = "<!-- measured -->", "<!-- end -->"


def table_row(cells: Iterable[str]) -> str:
    line = f"| {' | '.join(cells)} |"
    print(line, flush=True)
    return line


def circumstances() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "pyelastica", "openseespy"))
    commit = subprocess.check_output(["git", "describe", "--always", "--dirty"], cwd=PAGE.parent, text=True).strip()
    return f"Commit {commit}, on {named[1] if named else platform.processor()} with {os.cpu_count()} cores; {versions}."


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    trials = {trial.__name__: trial for trial in TRIALS}
    for name in set(names).difference(trials):
        sys.exit(f"There is no trial {name}. Choose from {', '.join(trials)}.")
    lines = [START, circumstances(), "", "| Comparison | mdem | Other | Ratio |", "|---" * 4 + "|"]
    rate(frame("elastic", 100, 10))
    lines += [table_row(row) for name in names or trials for row in trials[name]()]
    if not names:
        text = PAGE.read_text(encoding="utf-8")
        PAGE.write_text(text[: text.index(START)] + "\n".join([*lines, text[text.index(END) :]]), encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])

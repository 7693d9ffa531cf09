"""Time mdem and its peers in one run, and write the table and chart of docs/performance.md.

Usage: python scripts/benchmark [TRIAL ...]. With names, only those trials run, and only their rows on the page change.
"""

import logging
import os
import platform
import re
import sys
from collections.abc import Iterable
from importlib.metadata import version
from pathlib import Path

import peers
from trials import TRIALS
from workloads import KINDS, frame, stepping_rate

from mdem.cli.gpu_timing import SIZES
from mdem.view.style import chart, legend, picture

PAGE = Path(__file__).resolve().parents[2] / "docs" / "performance.md"
START, END = "<!-- measured -->", "<!-- end -->"
# Contact-steps in a run. The slower kinds get fewer, but no run has under LEAST_STEPS.
WORK = {"elastic": 5e7, "nonlinear joints": 3e7, "yielding": 5e6, "impact": 3e6}
LEAST_STEPS = 100


def table_row(cells: Iterable[str]) -> str:
    line = f"| {' | '.join(cells)} |"
    print(line, flush=True)
    return line


def ladder() -> dict[str, dict[int, float]]:
    rates = {
        kind: {size: stepping_rate(frame(kind, size, max(int(work / size), LEAST_STEPS))) for size in SIZES}
        for kind, work in WORK.items()
    }
    rates["PyElastica"] = {size: peers.pyelastica_rate(size, max(int(1e6 / size), 5)) for size in SIZES}
    rates["OpenSees explicit"] = {
        size: peers.opensees_explicit_rate(frame("elastic", size, 10), 50_000 // size) for size in list(SIZES)[:3]
    }
    return rates


def ladder_table(rates: dict[str, dict[int, float]]) -> list[str]:
    lines = [table_row(["Contacts, about", *rates]), "|---" * (len(rates) + 1) + "|"]
    for size in SIZES:
        lines.append(
            table_row([f"{size:,}", *(f"{by[size] / 1e6:.3g}" if size in by else "" for by in rates.values())])
        )
    return lines


def draw(rates: dict[str, dict[int, float]]) -> None:
    with picture(PAGE.with_suffix(".png")) as figure:
        axes = chart(figure)
        for name, by_size in rates.items():
            ours = name in KINDS
            axes.loglog(*zip(*by_size.items(), strict=True), "o-" if ours else "s--", label="mdem, " * ours + name)
        axes.set(xlabel="Contacts or elements", ylabel="Element-steps a second, one thread")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_formatter("{x:,.0f}")
        legend(axes, loc="center left", bbox_to_anchor=(1, 0.5))


def machine() -> str:
    info = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", info.read_text() if info.exists() else "")
    versions = ", ".join(f"{name} {version(name)}" for name in ("numba", "pyelastica", "openseespy"))
    return f"{named[1] if named else platform.processor()}, {os.cpu_count()} cores; {versions}."


def main(names: list[str]) -> None:
    logging.disable(logging.WARNING)
    trials = {trial.__name__: trial for trial in TRIALS}
    for name in set(names).difference(trials):
        sys.exit(f"There is no trial {name}. Choose from {', '.join(trials)}.")
    stepping_rate(frame("elastic", 100, 10))
    rows = [table_row(row) for name in names or trials for row in trials[name]()]
    if names:
        fresh = {row.split("|")[1]: row for row in rows}
        text = re.sub(r"(?m)^\|([^|]*)\|.*", lambda old: fresh.pop(old[1], old[0]), PAGE.read_text(encoding="utf-8"))
        end = text.index("|\n", text.index("| Comparison"))
        while text[end + 2] == "|":
            end = text.index("|\n", end + 2)
        text = text[: end + 2] + "".join(f"{row}\n" for row in fresh.values()) + text[end + 2 :]
    else:
        rates = ladder()
        draw(rates)
        lines = [START, machine(), "", "| Comparison | mdem | Other | Ratio | Target |", "|---" * 5 + "|", *rows]
        lines += ["", "Millions of element-steps a second on one thread:", "", *ladder_table(rates), ""]
        lines += [f"![Element-steps a second against model size]({PAGE.stem}.png)", END]
        text = PAGE.read_text(encoding="utf-8")
        text = text[: text.index(START)] + "\n".join(lines) + text.partition(END)[2]
    PAGE.write_text(text, encoding="utf-8")


if __name__ == "__main__":
    main(sys.argv[1:])

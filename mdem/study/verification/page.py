"""The verification page, written from a run of `mdem verify`."""

from collections.abc import Sequence
from itertools import groupby
from pathlib import Path

from mdem import __version__
from mdem.results.replacing import replace_text
from mdem.study.verification.references import Measurement
from mdem.study.verification.trials import Verdict
from mdem.view.style import CYCLE, INK, chart, picture

STANDINGS = {
    "printed": "the paper prints the model",
    "recovered": "the model was rebuilt, and is proved by reproducing printed numbers",
    "recalled": "parts of the model are recalled from the wider literature, so no claim is made to reproduce the paper",
    "our own": "parts of the model are our own, so no claim is made to reproduce the paper",
}
MOST_PANELS = 6
INTRODUCTION = """\
# Verification

`mdem verify --all --page docs/verification.md` wrote this page with mdem {version}.
{passed} of {runs} runs passed, with {checks} checks. `mdem verify NAME` prints every check of a case.

Each row is one run. It shows the check that came nearest to its limit. A curve's error is its widest gap, as a
part of its largest ordinate. Reference values come from closed forms, from other programs or from the papers,
never from mdem. They lie in `cases/references/NAME.reference.toml`. Rows marked "printed" compare
with a paper's own number; at a limit load they are all shown.
"""


def _nearest(verdict: Verdict) -> list[Measurement]:
    worst = max(verdict.measurements, key=lambda each: abs(each.error) / each.allowed if each.passed else float("inf"))
    limits = [each for each in verdict.measurements if each.check.take == "max" and each.check.of == "load_factor"]
    return [
        worst,
        *(each for each in limits if each is not worst and any(limit.check.printed for limit in limits)),
    ]


def _overlay(verdicts: Sequence[Verdict], path: Path) -> bool:
    panels: dict[tuple[str, str], list[tuple[str, Measurement]]] = {}
    for verdict in verdicts:
        for each in [measurement for measurement in verdict.measurements if measurement.curves][:1]:
            panels.setdefault((verdict.trial.variant.name, each.check.of), []).append((verdict.trial.solver, each))
    shown = list(panels.items())[:: -(-len(panels) // MOST_PANELS) or 1]
    if not shown:
        return False
    columns = 2 if len(shown) == 4 else min(len(shown), 3)
    rows = -(-len(shown) // columns)
    with picture(path, (1 + 3.1 * columns, 0.3 + 2.6 * rows)) as figure:
        for place, ((name, _), runs) in enumerate(shown, 1):
            axes, check = chart(figure, rows, columns, place), runs[0][1].check
            for solver, each in runs:
                assert each.curves
                under = solver == "particle" or len(runs) == 1
                axes.plot(*each.curves[0].T, label=solver, color=CYCLE[solver == "fe"], linewidth=3 if under else 1.3)
            assert check.curve and runs[0][1].curves
            axes.plot(*runs[0][1].curves[1].T, label="reference", color=INK, linewidth=0.9, dashes=(3, 3))
            axes.set(title=name, xlabel=check.curve[1], ylabel=check.curve[2])
        lines = {line.get_label(): line for axes in figure.axes for line in axes.lines}
        figure.legend(list(lines.values()), list(map(str, lines)), loc="outside lower center", ncols=3)
    return True


def write_page(verdicts: Sequence[Verdict], path: Path) -> None:
    pictures = path.with_suffix("")
    pictures.mkdir(parents=True, exist_ok=True)
    passed, checks = sum(each.passed for each in verdicts), sum(len(each.measurements) for each in verdicts)
    lines = [INTRODUCTION.format(version=__version__, passed=passed, runs=len(verdicts), checks=checks)]
    for case, group in groupby(verdicts, lambda each: each.trial.case):
        runs = list(group)
        about = runs[0].trial.references
        lines += [
            f"## {about.case}. `{case}`\n",
            f"Source: {about.source}. Standing: {about.standing}; {STANDINGS[about.standing]}.\n",
        ]
        lines += [
            "| Variant | Solver | Reference from | Checks | Check | Value | Reference | Error | |",
            "|---" * 9 + "|",
        ]
        for verdict in runs:
            variant, count = verdict.trial.variant, len(verdict.measurements)
            start = f"| {variant.name} | {verdict.trial.solver} | {variant.reference_from} | {count} |"
            if verdict.failure:
                lines.append(f"{start} {verdict.failure} | | | | MISS |")
                continue
            for each in _nearest(verdict):
                lines.append(
                    f"{start} {each.check.label} | {each.value:.5g} | {each.reference:.5g} | "
                    f"{each.error_text} | {'ok' if each.passed else 'MISS'} |"
                )
        drawn = _overlay(runs, pictures / f"{case}.png")
        lines.append(f"\n![{case} against its reference curves]({pictures.name}/{case}.png)\n" if drawn else "")
    replace_text(path, "\n".join(lines))

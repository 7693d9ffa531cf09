"""Bias and scatter of test over prediction, as a table and as plots."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

from validation.tables import Prediction


class Quantity(NamedTuple):
    label: str
    bias: float | None = None  # the aims: how far the median may lie from 1, and the largest scatter
    scatter: float | None = None


QUANTITIES = {
    "end-plates": {
        "moment_at_10_mrad": Quantity("Moment at 0.01 rad, kN m"),
        "moment_at_20_mrad": Quantity("Moment at 0.02 rad, kN m", 0.10, 0.20),
        "moment_at_40_mrad": Quantity("Moment at 0.04 rad, kN m"),
    },
    "columns": {"peak_moment": Quantity("Peak moment, kN m", 0.10, 0.12), "work": Quantity("Work, kJ", 0.25, 0.30)},
    "braces": {"peak_compression": Quantity("Buckling load, kN", 0.15, 0.15)},
}
LAST_CALIBRATED_YEAR = 1994


class Statistics(NamedTuple):
    set: str
    quantity: str
    calibrated: bool
    count: int
    median: float
    scatter: float  # the coefficient of variation


def is_calibrated(name: str, programme: str) -> bool:
    return name == "columns" or (name == "end-plates" and int(programme[:4]) <= LAST_CALIBRATED_YEAR)


def _measured(name: str, predictions: list[Prediction], quantity: str, calibrated: bool) -> list[Prediction]:
    chosen = (each for each in predictions if each.quantity == quantity and np.isfinite(each.measured))
    return [each for each in chosen if is_calibrated(name, each.programme) == calibrated]


def statistics(sets: dict[str, list[Prediction]]) -> list[Statistics]:
    found = []
    for name, predictions in sets.items():
        for quantity in QUANTITIES[name]:
            for calibrated in (True, False):
                pairs = [(each.measured, each.value) for each in _measured(name, predictions, quantity, calibrated)]
                if pairs:
                    ratios = np.array([measured / max(value, 1e-3 * measured) for measured, value in pairs])
                    scatter = float(ratios.std(ddof=1) / ratios.mean())
                    found.append(Statistics(name, quantity, calibrated, len(ratios), float(np.median(ratios)), scatter))
    return found


def table(rows: list[Statistics]) -> list[str]:
    lines = [
        "| Set | Quantity | Programmes | Tests | Median | CoV | Aim for the median | Aim for the CoV |",
        "|---" * 8 + "|",
    ]
    for row in rows:
        label, bias, scatter = QUANTITIES[row.set][row.quantity]
        verdicts = [
            f"{aim}: {'met' if value <= limit else '**missed**'}" if limit else ""
            for aim, value, limit in (
                (f"within {bias or 0:.0%}", abs(row.median - 1), bias),
                (f"{scatter or 0:.2f}", row.scatter, scatter),
            )
        ]
        programmes = "calibrated on" if row.calibrated else "not calibrated on"
        cells = row.set, label, programmes, str(row.count), f"{row.median:.2f}", f"{row.scatter:.2f}", *verdicts
        lines.append(f"| {' | '.join(cells)} |")
    return lines


def draw(name: str, predictions: list[Prediction], path: Path) -> None:
    """Programmes that the rules were calibrated on are drawn hollow."""
    quantities = QUANTITIES[name]
    figure = Figure((3.7 * len(quantities) + 2.2, 3.9), layout="constrained")
    programmes = list(dict.fromkeys(each.programme for each in predictions if np.isfinite(each.measured)))
    marks = {}
    for axes, quantity in zip(figure.subplots(1, len(quantities), squeeze=False)[0], quantities, strict=True):
        for at, programme in enumerate(programmes):
            own = [each for each in predictions if (each.programme, each.quantity) == (programme, quantity)]
            fill = "none" if is_calibrated(name, programme) else "full"
            values = [each.value for each in own], [each.measured for each in own]
            (marks[programme],) = axes.plot(*values, "os"[at // 10], color=f"C{at % 10}", fillstyle=fill, markersize=5)
        top = max(axes.get_xlim()[1], axes.get_ylim()[1])
        for slope, style in ((1.0, "-"), (1.2, ":"), (0.8, ":")):
            axes.axline((0, 0), slope=slope, color="grey", linestyle=style, linewidth=0.7)
        axes.set(xlim=(0, top), ylim=(0, top), xlabel="Predicted", ylabel="Test", title=quantities[quantity].label)
    figure.legend(marks.values(), marks, loc="outside right upper", frameon=False, fontsize=8)
    figure.savefig(path, dpi=90)

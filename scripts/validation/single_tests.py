"""The laboratory tests that are bundled as cases."""

import csv
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib.figure import Figure

import mdem

ROOT = Path(__file__).resolve().parents[2]
PARTINGS = ("tensile strain", "fatigue", "last row", "joint shear")


class Aim(NamedTuple):
    measured: float
    allowed: float | None = None  # a part of the measured value, unless `absolute`
    absolute: bool = False

    def is_met(self, value: float) -> bool:
        return abs(value - self.measured) <= (self.allowed or 0.0) * (1 if self.absolute else self.measured)


ERROR, LOAD, DROP, TENSION = "RMS error, MPa", "Peak load, kN", "Drop at the peak, mm", "Beam tension there, kN"
BUCKLING, WORK, LEG = "Buckling load, kip", "Work, kip·in", "Leg in which it parts"
# docs/validation.md names the sources.
TESTS = {
    "coupon-cyclic": {ERROR: Aim(0, 30, True), "Peak stress, MPa": Aim(502)},
    "coupon-irregular": {ERROR: Aim(0, 30, True), "Peak stress, MPa": Aim(502)},
    "nist-wuf-b": {LOAD: Aim(890, 0.15), DROP: Aim(495, 0.25), TENSION: Aim(667)},
    "nist-rbs": {LOAD: Aim(1780, 0.15), DROP: Aim(851, 0.25), TENSION: Aim(2447)},
    "shear-tab": {LOAD: Aim(80, 0.15), DROP: Aim(892, 0.25), TENSION: Aim(431)},
    "brace-wide-flange": {BUCKLING: Aim(274), WORK: Aim(2704, 0.25), LEG: Aim(26, 2, True)},
    "brace-tube": {BUCKLING: Aim(161), WORK: Aim(365, 0.25), LEG: Aim(21, 2, True)},
}
# The same tests with other rules: the test, a case, and the keys that are changed in that.
VARIANTS = {
    "nist-wuf-b-drawn": ("nist-wuf-b", "nist-wuf-b-drawn", {}),
    "nist-rbs, with local buckling": ("nist-rbs", "nist-rbs", {"materials.beam.local_buckling": True}),
    "fin-plate": ("shear-tab", "fin-plate", {}),
    "brace-wide-flange, as a brace": ("brace-wide-flange", "brace-wide-flange", {"members.brace.kind": "brace"}),
}
AIMS = {
    name: aims
    for case, aims in TESTS.items()
    for name in (case, *(name for name, variant in VARIANTS.items() if variant[0] == case))
}


def load(name: str, divisions: int | None = None) -> mdem.Model:
    _, case, keys = VARIANTS.get(name, (name, name, {}))
    return mdem.load(case, set=keys | ({"members.*.divisions": divisions} if divisions else {}))


def run(case: str, solver: str = "particle", divisions: int | None = None) -> mdem.StageResults:
    try:
        return mdem.run(load(case, divisions), solver=solver).stages[0]
    except mdem.AnalysisError as error:
        if not (error.results and error.results.stages[0].fractures):
            raise
        return error.results.stages[0]


def coupon_stresses(case: str) -> np.ndarray:
    """(legs, 4): measured at one, three, five and seven eighths of each leg."""
    with (ROOT / "cases/references/curves/coupon_stresses.csv").open(encoding="utf-8") as file:
        return np.array([row[2:] for row in csv.reader(file) if row[0] == case], float)


def path_of(case: str, stage: mdem.StageResults) -> tuple[np.ndarray, np.ndarray]:
    control = load(case).stages[0].control
    return stage.displacement(control.node, control.dof), stage.load_factor


def measure(case: str, stage: mdem.StageResults) -> dict[str, float]:
    (moved, force), peak = path_of(case, stage), stage.peak("load_factor")
    targets = load(case).stages[0].control.to
    if case.startswith("coupon"):
        errors, travel = force[1::2].reshape(-1, 4) - coupon_stresses(case), np.abs(np.diff(targets, prepend=0))
        return {
            ERROR: np.sqrt(np.average((errors**2).mean(axis=1), weights=travel)),
            "Peak stress, MPa": abs(peak.value),
        }
    if case.startswith("brace"):
        parted = next((each.time for each in stage.fractures if each.cause in PARTINGS), stage.time[-1])
        return {BUCKLING: -force.min(), WORK: np.trapezoid(force, moved), LEG: np.ceil(parted * len(targets))}
    tension = np.interp(peak.time, stage.time, stage.end_force("beam", "j", "fx"))
    before = stage.end_force("beam", "j", "fx")[stage.time <= peak.time][-1]
    return {LOAD: peak.value, DROP: -peak.time * targets[0], TENSION: max(tension, before) / 1000}


def table_rows(case: str, found: list[dict[str, float] | None]) -> list[str]:
    lines = []
    for name, aim in AIMS[case].items():
        ours = found[0][name]
        gap = "" if aim.absolute else f" ({ours / aim.measured - 1:+.0%})"
        within = aim.allowed and (f"{aim.allowed:g}" if aim.absolute else f"{aim.allowed:.0%}")
        verdict = f"within {within}: {'met' if aim.is_met(ours) else '**missed**'}" if within else ""
        others = (f"{each[name]:,.0f}" if each else "" for each in found[1:])
        cells = f"`{case}`" * (not lines), name, f"{aim.measured:,}" * bool(aim.measured), f"{ours:,.0f}{gap}"
        lines.append(f"| {' | '.join((*cells, *others, verdict))} |")
    return lines


def run_test(case: str) -> tuple[list[str], tuple[np.ndarray, np.ndarray]]:
    """Its rows of the table, and its curve."""
    stage = run(case)
    fine = measure(case, run(case, divisions=32)) if DROP in AIMS[case] else None
    return table_rows(case, [measure(case, stage), measure(case, run(case, "fe")), fine]), path_of(case, stage)


def draw(curves: dict[str, tuple[np.ndarray, np.ndarray]], path: Path) -> None:
    figure = Figure((11, 5.6), layout="constrained")
    panels = figure.subplots(2, 4).ravel()
    for axes, (case, aims) in zip(panels[[0, 1, 4, 5, 6, 2, 3]], TESTS.items(), strict=True):
        for name in (name for name in AIMS if AIMS[name] is aims):
            moved, force = curves[name]
            axes.plot(-moved if DROP in aims else moved, force, linewidth=0.8)
        if DROP in aims:
            axes.plot(aims[DROP].measured, aims[LOAD].measured, "o", color="C3")
            axes.set(xlabel="Drop, mm", ylabel="Load, kN")
        elif ERROR in aims:
            axes.plot(moved[1::2], coupon_stresses(case).ravel(), ".", color="C3", markersize=4)
            axes.set(xlabel="Strain", ylabel="Stress, MPa")
        else:
            axes.axhline(-aims[BUCKLING].measured, color="C3", linestyle=":")
            axes.set(xlabel="Stretch, in", ylabel="Force, kip")
        axes.set_title(case)
    panels[-1].axis("off")
    panels[-1].legend(panels[4].lines, ["The case", "Its variant", "Measured"], loc="center", frameon=False)
    figure.savefig(path, dpi=90)

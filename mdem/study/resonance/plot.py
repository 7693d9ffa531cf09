"""The curves of a resonance study."""

from itertools import cycle
from pathlib import Path

import numpy as np

from mdem.study.resonance.curves import ResonanceResults
from mdem.view.style import CYCLE, INK, chart, labelled, legend, picture


def draw_resonance(results: ResonanceResults, title: str, path: Path) -> None:
    keys = results.columns[: results.columns.index("direction")]
    variants = np.array([", ".join(map(str, row[: len(keys)])) for row in results._rows()])
    omega, settled, jumps = results["omega"], results["settled"], results["jump"]
    panels = {"amplitude": labelled(f"Amplitude of {results.result}", results.unit), "phase": "Phase lag (degrees)"}
    if results["joint_damping"].max() > 1e-5:
        panels["joint_damping"] = "Damping ratio of the joints"
    with picture(path, (7.5, 2.2 + 2.0 * len(panels))) as figure:
        for row, (column, label) in enumerate(panels.items(), 1):
            axes, values = chart(figure, len(panels), 1, row), results[column]
            for variant, colour in zip(dict.fromkeys(variants), cycle(CYCLE)):
                for direction, style in (("up", "-"), ("down", "--")):
                    own = np.flatnonzero((variants == variant) & (results["direction"] == direction))
                    breaks = np.flatnonzero(jumps[own])
                    line = (np.insert(each[own].astype(float), breaks, np.nan) for each in (omega, values))
                    axes.plot(
                        *line, style, marker=".", ms=3, color=colour, label=f"{variant}, {direction}".lstrip(", ")
                    )
                    for before, after in zip(own[breaks - 1], own[breaks], strict=True):
                        ends = (omega[after], values[after]), (omega[before], values[before])
                        axes.annotate("", *ends, arrowprops={"arrowstyle": "->", "color": colour, "linestyle": ":"})
            if not settled.all():
                axes.plot(omega[~settled], values[~settled], "x", color=INK, ms=5, label="not settled")
            axes.set(ylabel=label, title=title if row == 1 else "", xlabel="Frequency (rad/s)" * (row == len(panels)))
            if row == 1:
                legend(axes, fontsize=8)

"""A sweep's peaks against the key with the most values."""

from pathlib import Path

import numpy as np

from mdem.view.style import chart, labelled, legend, picture

MOST_NAMED_CURVES = 12
# Of the keys whose unit is the same in every model.
KEY_UNITS = {"omega": "rad/s", "phase": "rad", "rise": "s", "duration": "s", "dt": "s"}


def draw_sweep(
    varied: dict[str, np.ndarray], collected: dict[str, tuple[np.ndarray, str]], title: str, path: Path
) -> None:
    key = max(varied, key=lambda each: len(set(varied[each].tolist())))
    x, others = varied[key], [values for each, values in varied.items() if each != key]
    families = np.array([", ".join(str(values[row]) for values in others) for row in range(len(x))])
    numeric, x_label = x.dtype.kind in "if", labelled(key, KEY_UNITS.get(key.rpartition(".")[2].casefold(), ""))
    with picture(path, (7.5, 1.6 + 2.8 * len(collected))) as figure:
        for row, (name, (peaks, unit)) in enumerate(collected.items(), 1):
            axes = chart(figure, len(collected), 1, row)
            for family in dict.fromkeys(families):
                runs = np.flatnonzero(families == family)
                runs = runs[np.argsort(x[runs])] if numeric else runs
                axes.plot(
                    x[runs],
                    peaks[runs],
                    "-" if len(runs) > 40 and numeric else "o-" if numeric else "o",
                    label=family,
                    ms=4,
                )
            if numeric and x.min() > 0 and x.max() > 100 * x.min():
                axes.set_xscale("log")
                axes.xaxis.set_major_formatter("{x:g}")
            axes.tick_params(axis="x", labelrotation=0 if numeric else 45)
            axes.set(xlabel=x_label, ylabel=labelled(f"Peak {name}", unit), title=title if row == 1 else "")
            if others and len(axes.lines) <= MOST_NAMED_CURVES:
                legend(axes, title=", ".join(each for each in varied if each != key))

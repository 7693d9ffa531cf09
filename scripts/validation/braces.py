"""The braces of RESSLab's table, each pushed until it has buckled."""

from pathlib import Path

from validation.tables import Prediction, number, read_table, run_to_failure

WHITMORE_SPREAD = 1.155  # twice tan 30 degrees
# The table only names each protocol. As recalled, the near-field ones first pull the brace past yield.
FIRST_PULL = 0.01


def specimens(folder: Path) -> list[dict[str, str]]:
    return read_table(folder / "braces/specimens.csv")


def _section(row: dict[str, str]) -> dict | None:
    size, t, area = (number(row, key) for key in ("size", "t", "area"))
    if row["shape"] == "box":
        return {"shape": "box", "depth": size, "width": size, "t": _wall(size, t, area), "r": 2 * _wall(size, t, area)}
    return {"shape": "pipe", "diameter": size, "t": t} if row["shape"] == "pipe" else None


def _wall(size: float, nominal: float, area: float) -> float:
    """The thickness that gives the tabulated area, with outer corners of twice that: A = 4 t (size - t) - 2.575 t^2."""
    return min((4 * size - (16 * size**2 - 26.3 * area) ** 0.5) / 13.15, nominal)


def _gusset(row: dict[str, str], depth: float) -> dict:
    """The four lengths are read as the plate's widths at its root and tip, its length, and the free part of that."""
    root, tip, length, free = (number(row, f"gusset_l{each}") for each in range(1, 5))
    at_fold = root + (tip - root) * free / length
    width = min(depth + WHITMORE_SPREAD * (length - free), at_fold)
    return {"law": "gusset", "plate": {"t": number(row, "gusset_t"), "width": width, "length": free, "fy": 345}}


def model_of(row: dict[str, str]) -> dict:
    section, has_gussets = _section(row), row["ends"] == "gusset"
    length = number(row, "length")
    member = {"nodes": ["foot", "head"], "section": "tube" if section else row["shape"], "material": "steel"}
    member |= {"kind": "brace", "joints": ["gusset" if has_gussets else "pinned"] * 2}
    targets = [FIRST_PULL * length, 0.0] if row["protocol"].startswith("near-field") else [-0.005 * length]
    depth = number(row, "size", 305.0)
    return {
        "dimensions": 3,
        "units": "N-mm",
        "materials": {"steel": {"grade": "A500" if section else "A992", "fy": number(row, "fy")}},
        "sections": {"tube": section} if section else {},
        "joints": {"gusset": _gusset(row, depth)} if has_gussets else {},
        "nodes": {"foot": [0, 0, 0], "head": [length, 0, 0]},
        "members": {"brace": member},
        "supports": {"foot": "fixed", "head": dict.fromkeys(("uy", "uz", "rx", "ry", "rz"), "fixed")},
        "loads": {"pull": [{"node": "head", "fx": 1e3}]},
        "stages": [{"type": "static", "loads": "pull", "control": {"node": "head", "dof": "ux", "to": targets}}],
    }


def predict(folder: Path, row: dict[str, str]) -> list[Prediction]:
    (stage,) = run_to_failure(model_of(row), "fe")
    peak = max(-stage.load_factor.min(), -stage.peak("load_factor").value)
    return [
        Prediction(
            row["id"], row["id"].partition("_")[0], "peak_compression", float(peak), number(row, "peak_compression_kN")
        )
    ]

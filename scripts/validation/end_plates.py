"""The flush end plates of Mak and Elkady's database, each bent one way."""

import math
from functools import cache
from pathlib import Path

import numpy as np

from validation.tables import Prediction, number, read_table, run_to_failure

MILLIRADIANS = 10, 20, 40
STIFFENERS = {"No": "none", "Comp": "bottom", "Both": "both"}


def specimens(folder: Path) -> list[dict[str, str]]:
    return [row for row in read_table(folder / "end-plates/specimens.csv") if row["core"] == "True"]


def _bolt_rows(row: dict[str, str]) -> list[float]:
    """Each group is laid out from its own edge of the plate, since the gap between them does not always add up."""
    above, pitch = number(row, "et"), number(row, "p")
    counts = (int(row[key].split()[0]) for key in ("BoltLayout_T", "BoltLayout_C"))
    top = [number(row, "ert") - above + each * pitch for each in range(next(counts))]
    bottom = [number(row, "hep") - above - number(row, "erc") - each * pitch for each in range(next(counts))]
    return sorted(top + bottom)


def _joint(row: dict[str, str], has_column: bool) -> dict:
    plate = {"t": "tep", "width": "bep", "fy": "fymP", "fu": "fumP", "above": "et", "below": "ec"}
    bolts = {"diameter": "db", "area": "As", "fu": "fumb", "gauge": "g"}
    return {
        "law": "end-plate",
        "plate": {key: number(row, column) for key, column in plate.items()},
        "bolts": {key: number(row, column) for key, column in bolts.items()} | {"rows": _bolt_rows(row)},
        "welds": {"flange": number(row, "tweldF", 0.0), "web": number(row, "tweldW", 0.0)},
        "stiffeners": STIFFENERS[row["StiffenerC"]] if has_column else "none",
        "backing": number(row, "tbp", 0.0) * (row["BP"] == "Yes"),
    }


def _shape(row: dict[str, str], keys: str) -> dict:
    sizes = dict(zip(("depth", "width", "tw", "tf"), (number(row, key) for key in keys.split()), strict=True))
    return {"shape": "i", **sizes}


def model_of(row: dict[str, str]) -> dict:
    """A stub of the beam, turned at its tip, on a joint whose node is held. It is elastic, since it is not measured."""
    has_column = row["Joint"] != "Splice" and math.isfinite(number(row, "hc"))
    length, ends = number(row, "hb"), ["plate", "rigid"]
    nodes = {"joint": [0, 0], "tip": [length, 0]}
    members = {"beam": {"nodes": ["joint", "tip"], "section": "beam", "material": "beam", "joints": ends}}
    sections, supports = {"beam": _shape(row, "hb bbf tbw tbf")}, {"joint": "fixed"}
    materials = {"beam": {"E": 2e5}}
    if has_column:
        sections["column"] = _shape(row, "hc bcf tcw tcf") | {"r": number(row, "rc", 0.0)}
        materials["column"] = {"E": 2e5, "fy": number(row, "fymC")}
        nodes |= {"foot": [0, -length], "head": [0, length]}
        for name in ("foot", "head"):
            members[name] = {"nodes": ["joint", name], "section": "column", "material": "column", "divisions": 1}
    if row["Joint"] != "Cantilever":
        nodes["other"] = [-length, 0]
        members["other"] = {"nodes": ["other", "joint"], "section": "beam", "material": "beam"}
    if row["Joint"] == "Splice":
        supports = {"other": "fixed"}
    bend = {"type": "static", "loads": "moment", "control": {"node": "tip", "dof": "rz", "to": -0.06}, "steps": 120}
    return {
        "dimensions": 2,
        "units": "N-mm",
        "materials": materials,
        "sections": sections,
        "joints": {"plate": _joint(row, has_column)},
        "nodes": nodes,
        "members": members,
        "supports": supports,
        "loads": {
            "axial": [{"node": "tip", "fx": -1e3 * number(row, "Nb", 0.0)}],
            "moment": [{"node": "tip", "mz": -1e6}],
        },
        "stages": [{"type": "static", "loads": "axial", "order": 1}, bend | {"order": 1}],
    }


def predicted_curve(row: dict[str, str], solver: str = "fe") -> tuple[np.ndarray, np.ndarray]:
    """The joint's own rotation, and its moment in kN m."""
    stage = run_to_failure(model_of(row), solver)[1]
    rotation = np.abs(stage.joint_rotation("beam", "i") - stage.joint_rotation("beam", "i")[0])
    return rotation, np.abs(stage.joint_moment("beam", "i")) / 1e6


@cache
def _curves(folder: Path) -> dict[str, dict[str, list[tuple[float, float]]]]:
    found: dict[str, dict[str, list[tuple[float, float]]]] = {}
    for row in read_table(folder / "end-plates/curves.csv"):
        point = abs(float(row["rotation_rad"])), abs(float(row["moment_kNm"]))
        found.setdefault(row["SN"], {}).setdefault(row["curve"], []).append(point)
    return found


def measured_curves(folder: Path, specimen: str) -> list[np.ndarray]:
    """Its envelopes where it has any, each up to its largest rotation."""
    curves = _curves(folder).get(specimen, {})
    names = [name for name in curves if "Env" in name] or [name for name in curves if name != "Cyclic"]
    points = [np.array(curves[name]) for name in names]
    return [each[each[:, 0] >= np.maximum.accumulate(each[:, 0])] for each in points]


def measured_moment(folder: Path, specimen: str, rotation: float) -> float:
    values = [np.interp(rotation, *curve.T) for curve in measured_curves(folder, specimen) if curve[-1, 0] >= rotation]
    return float(np.mean(values)) if values else math.nan


def predict(folder: Path, row: dict[str, str]) -> list[Prediction]:
    rotations, moments = predicted_curve(row)
    return [
        Prediction(
            row["SN"],
            row["programme"],
            f"moment_at_{each}_mrad",
            float(np.interp(each / 1e3, rotations, moments, right=0.0)),
            measured_moment(folder, row["SN"], each / 1e3),
        )
        for each in MILLIRADIANS
    ]

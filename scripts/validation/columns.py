"""The wide-flange columns of Cravero et al. (2020) and of Elkady and Lignos (2018), each through its whole protocol."""

import math
from pathlib import Path

import numpy as np

from validation.tables import Prediction, number, read_table, run_to_failure

SMALLEST_SWING = 0.002  # in radians. A smaller reversal is noise, or a pause.
FULL_AXIAL_SWING = 0.005  # the rotation at which a varying axial load is taken to reach its limit
ROOT_RADIUS = 15.0  # mm; the table has none
A992_HARDENING = 120.0  # MPa: fu - fy of that grade's own curve


def specimens(folder: Path) -> list[dict[str, str]]:
    return read_table(folder / "columns/specimens.csv")


def _columns_of(path: Path) -> dict[str, np.ndarray]:
    rows = read_table(path) if path.exists() else []
    return {key: np.array([float(row[key]) for row in rows]) for key in (rows[0] if rows else ())}


def _reversals(values: np.ndarray, least: float) -> set[int]:
    found, turn, sense = set(), 0, 0.0
    for at, value in enumerate(values):
        if sense * (value - values[turn]) > 0:
            turn = at
        elif abs(value - values[turn]) > least:
            found.add(turn)
            turn, sense = at, math.copysign(1.0, value - values[turn])
    return (found | {turn, len(values) - 1}) - {0}


def protocol(folder: Path, row: dict[str, str]) -> np.ndarray:
    """(reversals, 3): the top's sway, its sway out of plane, and its turn in the direction of the sway."""
    length, path = number(row, "length"), folder / "columns" / row["id"]
    given = _columns_of(Path(f"{path}-protocol.csv")) or _columns_of(Path(f"{path}.csv"))
    if "top_mm" in given and abs(np.diff(given["top_mm"][-2:])[0]) > 0.5 * np.abs(given["top_mm"]).max():
        given = {key: values[:-1] for key, values in given.items()}  # the rig was zeroed
    sway = given["top_mm"] if "top_mm" in given else given["chord_rotation_rad"] * length
    across, turn = (given.get(key, 0 * sway) for key in ("top_out_of_plane_mm", "top_rotation_percent"))
    turn = turn / 100 * np.sign(np.diff(turn) @ np.diff(sway))
    kept = sorted(_reversals(sway, SMALLEST_SWING * length) | (_reversals(across, SMALLEST_SWING * length)))
    return np.column_stack([sway, across, turn])[kept]


def _axial_loads(row: dict[str, str], rotations: np.ndarray) -> np.ndarray:
    """In N. The higher limit goes with a positive rotation, where the measured moments are the lower."""
    usual = number(row, "P_kN")
    limits = [number(row, "Pmin_kN", usual), usual, number(row, "Pmax_kN", usual)]
    return 1e3 * np.interp(rotations, [-FULL_AXIAL_SWING, 0.0, FULL_AXIAL_SWING], limits)


def _steel(row: dict[str, str]) -> dict:
    """A992, with the measured fy, and its slow hardening in proportion to the measured fu - fy."""
    fy, gain = number(row, "fy_flange"), (number(row, "fu_flange") - number(row, "fy_flange")) / A992_HARDENING
    return {
        "grade": "A992",
        "E": number(row, "E"),
        "fy": fy,
        "voce": {"Q": 141.47 * gain, "b": 15.2, "D": 135.95, "a": 211.16},
        "backstresses": [[25621.0, 235.12], [942.18 * gain, 3.16]],
        "local_buckling": True,
    }


def _torsion_constant(row: dict[str, str]) -> float:
    """mdem has no warping, so J + 4 pi^2 E Cw / (G L^2) stands for it, between ends that cannot warp."""
    d, b, tw, tf, length = (number(row, key) for key in ("d", "bf", "tw", "tf", "length"))
    warping = tf * b**3 * (d - tf) ** 2 / 24
    return (2 * b * tf**3 + (d - tf) * tw**3) / 3 + 4 * math.pi**2 * 2.6 * warping / length**2


def model_of(folder: Path, row: dict[str, str]) -> dict:
    """The column lies along x, and a stage moves its top from each reversal to the next."""
    length, path = number(row, "length"), protocol(folder, row)
    is_cantilever, space = row["ends"] == "cantilever", bool(path[:, 1].any())
    steps = np.diff(
        np.column_stack([path, _axial_loads(row, path[:, 0] / length)]),
        axis=0,
        prepend=[[0, 0, 0, 1e3 * number(row, "P_kN")]],
    )
    loads = {"axial": [{"node": "top", "fx": -1e3 * number(row, "P_kN")}]}
    for leg, (sway, across, turn, force) in enumerate(steps.tolist()):
        moves = {"uy": sway} | ({"uz": across} if space else {}) | ({} if is_cantilever else {"rz": turn})
        loads[f"leg {leg}"] = [{"node": "top", **moves}, {"node": "top", "fx": -force}]
    held = ["uy", *["rz"] * (not is_cantilever), *["uz", "rx", "ry"] * space]
    sizes = {key: number(row, column) for key, column in {"depth": "d", "width": "bf", "tw": "tw", "tf": "tf"}.items()}
    sizes |= {"J": _torsion_constant(row)} if space else {}
    member = {"nodes": ["base", "top"], "section": "column", "material": "steel"}
    return {
        "dimensions": 2 + space,
        "units": "N-mm",
        "options": {"shear_deformation": True},
        "materials": {"steel": _steel(row)},
        "sections": {"column": {"shape": "i", "r": ROOT_RADIUS, **sizes}},
        "nodes": {"base": [0, 0, 0][: 2 + space], "top": [length, 0, 0][: 2 + space]},
        "members": {"column": member | ({"y_axis": [0, 1, 0]} if space else {})},
        "supports": {"base": "fixed", "top": dict.fromkeys(held, "fixed")},
        "loads": loads,
        "stages": [{"type": "static", "loads": name, "steps": 40 if len(loads) < 5 else 20} for name in loads],
    }


def predicted_curve(model: dict, solver: str = "fe") -> np.ndarray:
    """Chord rotation, base moment in kN m, and shortening in mm."""
    length = model["nodes"]["top"][0]
    return np.hstack(
        [
            [
                each.displacement("top", "uy") / length,
                each.reaction("base", "mz") / -1e6,
                -each.displacement("top", "ux"),
            ]
            for each in run_to_failure(model, solver)
        ]
    )


def measured_curve(folder: Path, row: dict[str, str]) -> np.ndarray | None:
    found = _columns_of(folder / "columns" / f"{row['id']}.csv") if row["set"] == "open" else {}
    return (
        np.array([found["chord_rotation_rad"], found["base_moment_kNm"], np.abs(found["axial_mm"])]) if found else None
    )


def quantities(curve: np.ndarray | None) -> tuple[float, float]:
    return (
        (math.nan,) * 2 if curve is None else (float(np.abs(curve[1]).max()), float(np.trapezoid(curve[1], curve[0])))
    )


def predict(folder: Path, row: dict[str, str]) -> list[Prediction]:
    values = zip(
        quantities(predicted_curve(model_of(folder, row))), quantities(measured_curve(folder, row)), strict=True
    )
    programme = row["id"].partition("-")[0]
    return [
        Prediction(row["id"], programme, name, *pair)
        for name, pair in zip(("peak_moment", "work"), values, strict=True)
    ]

"""Floors, ties, other kinds of member and combinations, added to a drawing."""

import numpy as np

TABLE = {"P": (0, 0), "Q": (4, 0.3), "R": (3.6, 3), "S": (0.2, 2.6)}
UNSYMMETRIC = {
    "channel": {"depth": 0.2, "width": 0.12, "tw": 0.01, "tf": 0.014, "r": 0.01},
    "tee": {"depth": 0.2, "width": 0.18, "tw": 0.018, "tf": 0.018},
    "angle": {"depth": 0.22, "width": 0.18, "t": 0.02},
}


def floor_area(data):
    floor = data["floors"]["top"]
    points = np.array([data["nodes"][name] for name in TABLE if name in data["nodes"]])
    if data["dimensions"] == 2:
        return np.ptp(points[:, 0]) * floor["width"]
    (x, y), (next_x, next_y) = points.T[:2], np.roll(points, -1, axis=0).T[:2]
    return (x * next_y - y * next_x).sum() / 2


def add_floor(drawing):
    """The frame becomes a table, on legs that lean."""
    data, size = drawing.data, drawing.dimensions
    tops = list(TABLE)[: 2 * size - 2]
    data |= {key: {} for key in ("joints", "sections", "materials", "members", "masses", "nodes", "supports")}
    for top, foot in zip(tops, "ABCD", strict=False):
        plan = np.add(TABLE[top], drawing.random.uniform(-0.3, 0.3, 2))[: size - 1]
        data["nodes"] |= {top: [*plan.tolist(), 3.0], foot: [*(plan + drawing.between(-0.3, 0.3)).tolist(), 0.0]}
        data["supports"][foot], data["masses"][top] = "fixed", drawing.between(0.5, 3)
    yields = drawing.chance(0.4)
    for top, foot in zip(tops, "ABCD", strict=False):
        drawing.member(foot + top, yields)
        data["members"][foot + top]["joints"][0] = "rigid"
    for ends in ["PQ", "QR", "RS", "SP"][: 3 * size - 5]:
        drawing.member(ends, yields)
        data["members"][ends] |= {"y_axis": [0, 0, 1]} if size == 3 else {}
    data["materials"]["sheet"], drawing.free = {"E": 2.1e8, "nu": 0.3, "density": 0.0}, tops
    floor = drawing.pick({"level": 3.0}, {"nodes": tops}) | {"mass": drawing.pick(0.0, drawing.between(0.05, 0.3))}
    floor |= {"width": drawing.between(1, 4)} if size == 2 else {"spans": drawing.pick("both", "x", "y")}
    data["floors"] = {
        "top": floor | {"diaphragm": drawing.pick("rigid", "rigid", "none", {"t": 5e-4, "material": "sheet"})}
    }
    data["loads"] = {case: [*drawing.case("movement"), {"floor": "top", "q": drawing.between(-5, 2)}] for case in "ab"}


def add_members(drawing):
    """A stay to the ground, and a rigid bracket with a mass."""
    data, size = drawing.data, drawing.dimensions
    at, first = np.array(data["nodes"]["P"]), next(iter(data["members"].values()))
    plain = {"material": first["material"], "joints": ["rigid", "rigid"]} | ({"y_axis": [1, 1, 0]} if size == 3 else {})
    if drawing.chance(0.6):
        data["nodes"]["G"], data["supports"]["G"] = (at - [2.5, 0.7, 2][-size:]).tolist(), "pinned"
        data["materials"]["rod"] = {"E": 2.1e8, "density": 7.85} | drawing.pick({}, {"fy": 2e5, "hardening": 0.03})
        data["sections"]["rod"] = {"A": drawing.between(1e-4, 6e-4)}
        kind = drawing.pick("truss", "truss", "tension-only")
        data["members"]["stay"] = plain | {"nodes": ["G", "P"], "section": "rod", "material": "rod", "kind": kind}
    if drawing.chance(0.4) and first["joints"][0] != "pinned" != first["joints"][1]:
        data["nodes"]["T"], data["masses"]["T"] = (at + [-0.3, -0.4, 0.5][-size:]).tolist(), drawing.between(0.1, 1)
        data["members"]["bracket"] = plain | {"nodes": ["P", "T"], "section": first["section"], "kind": "rigid"}


def furnish(drawing):
    data, size = drawing.data, drawing.dimensions
    if drawing.chance(0.4):
        add_floor(drawing)
    elif "Q" in data["nodes"] and drawing.chance(0.5):
        data["ties"] = {"tops": {"nodes": ["P", "Q"], "freedoms": [drawing.pick("ux", "uy", *drawing.turns)]}}
    for member in data["members"].values():
        turns = size == 3 or member["section"] not in data["sections"]
        member |= drawing.some(
            roll=(0.3 * turns, 90 if size == 2 else drawing.between(-180, 180)),
            shift=(0.25 * ("pinned" not in member["joints"]), drawing.random.uniform(-0.15, 0.15, size - 1).tolist()),
        )
    for name in (name for name in data["sections"] if drawing.chance(0.15)):
        shape = drawing.pick(*UNSYMMETRIC)
        data["sections"][name] = {"shape": shape} | UNSYMMETRIC[shape]
        data["materials"][name].pop("residual_stress", None)
    add_members(drawing)
    if drawing.chance(0.2):
        data["loads"]["a"].append({"member": drawing.pick("A?", "[AB]P", "*P")} | drawing.vector("w", 5))
    if drawing.chance(0.25):
        data["loads"]["weights"] = [{"node": "P", f"f{drawing.axes[-1]}": -drawing.between(2, 20)}]
        data["options"]["mass_from_loads"] = {"weights": drawing.between(0.3, 1)}


def combine(drawing):
    """Once the stages are drawn."""
    stages = drawing.data["stages"]
    last = stages[-1] = stages[-1] | drawing.some(name=(0.2, "the last"))
    if last["type"] == "static" and "control" not in last and len(stages) > 1:
        last |= drawing.pick({"loads": {"b": 0.8, "a": -0.3}}, {"loads": {"b": 0.9, "a": 0.5}, "replace_loads": True})
        last |= drawing.some(remove=(0.5 * ("stay" in drawing.data["members"]), ["st*"]))
    elif last["type"] == "dynamic" and "ratio" in last.get("damping", ()):
        last["damping"] = {"ratio": last["damping"]["ratio"], "modes": [1, 2]}
    elif last["type"] == "dynamic" and stages[0]["type"] == "static" and "stay" in drawing.data["members"]:
        if "ground" not in last or "loads" in last:
            del last["loads"], last["series"]
        last |= {"remove": ["stay"], "removal_time": last["duration"] / 3}

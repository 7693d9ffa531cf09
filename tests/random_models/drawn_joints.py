"""Braced portals whose joints are given by their drawings, and whose steel buckles locally."""

import numpy as np

BEAMS = {"IPE300": 300, "IPE400": 400, "W18X35": 450}


def _some(random, **keys):
    return {key: value for key, value in keys.items() if random.random() < 0.5}


def _bolts(random):
    return {"diameter": float(random.choice([16, 20]))} | (
        {"grade": "8.8"} if random.random() < 0.5 else {"fu": 900, "area": 200}
    )


def beam_joint(random, depth):
    def steel():
        return _some(random, fy=random.uniform(250, 350), fu=480)

    def cleat():
        return (
            {"t": random.uniform(9, 14), "gauge": 60, "length": 170} | steel() | _some(random, r=10, edge=35, bolts=4)
        )

    in_web = _bolts(random) | {"count": 3, "spacing": 70} | _some(random, preload=6e4)
    tab = {"plate": {"t": random.uniform(8, 14)} | steel() | _some(random, edge=40), "bolts": in_web}
    stiffeners = _some(random, stiffeners=str(random.choice(["top", "bottom", "both"])))
    rows = [-45] * (random.random() < 0.5) + [60, 130, depth - 60]
    plate = {"t": random.uniform(10, 22), "width": 200} | steel() | _some(random, above=90, below=20)
    end_plate = {"law": "end-plate", "plate": plate, "bolts": _bolts(random) | {"gauge": 100, "rows": rows}}
    web = {"web": {"t": 8, "gauge": 50}, "bolts": in_web}
    kinds = [
        end_plate | stiffeners | _some(random, welds={"flange": 8, "web": 5, "bottom": 6}, backing=10),
        {"law": "fin-plate"} | tab | _some(random, gap=6),
        {"law": "welded"} | tab | stiffeners | _some(random, flange_strain=0.12),
        {"law": "angles"} | web,
        {"law": "angles", "top": cleat(), "seat": cleat(), "bolts": _bolts(random)}
        | (web if random.random() < 0.5 else {}),
    ]
    return kinds[random.integers(len(kinds))]


def portal_model(seed):
    """Its data, and the node that it is swayed by."""
    random = np.random.default_rng(seed)
    dimensions, beam = int(random.choice([2, 3])), str(random.choice(list(BEAMS)))
    places = {"A": (0, 0), "B": (0, 3500), "C": (5000, 3500), "D": (5000, 0)}
    base = {"law": "base-plate", "fc": 30, "plate": {"t": random.uniform(20, 35), "width": 320}} | _some(
        random, grout=40
    )
    joints = {"left": beam_joint(random, BEAMS[beam]), "right": beam_joint(random, BEAMS[beam])}
    joints["base"] = base | {"bolts": {"diameter": 24, "grade": "8.8", "gauge": 160, "rows": [-55, 295]}}
    joints["gusset"] = {"law": "gusset"} | _some(random, plate={"t": 10, "width": 220, "length": 30})
    column = {"section": "HEB240", "joints": ["base", "rigid"]} | ({"y_axis": [1, 0, 0]} if dimensions == 3 else {})
    members = {"left": column | {"nodes": ["A", "B"]}, "right": column | {"nodes": ["D", "C"]}}
    members["beam"] = {"nodes": ["B", "C"], "section": beam, "joints": ["left", "right"]} | _some(
        random, offsets=[120, 120]
    )
    if random.random() < 0.4:
        members["brace"] = {"nodes": ["A", "C"], "section": "SHS70X4", "kind": "brace"} | _some(
            random, joints=["gusset"] * 2
        )
    up, aside = "xyz"[dimensions - 1], {name: {"uy": "fixed"} for name in "BC" if dimensions == 3}
    data = {
        "dimensions": dimensions,
        "units": "N-mm",
        "materials": {"steel": {"grade": "S355", "local_buckling": bool(random.random() < 0.7)}},
        "joints": joints,
        "nodes": {name: [x, *[0] * (dimensions - 2), y] for name, (x, y) in places.items()},
        "members": {name: member | {"material": "steel", "divisions": 4} for name, member in members.items()},
        "supports": {"A": "fixed", "D": "fixed"} | aside,
        "masses": {"B": 3.0, "C": 3.0},
        "loads": {
            "dead": [{"member": "beam", f"w{up}": -10}, *({"node": each, f"f{up}": -3e5} for each in "BC")],
            "push": [{"node": "B", "fx": 6e4}],
        },
        "stages": [
            {"type": "static", "loads": ["dead"], "steps": 1},
            {"type": "static", "loads": ["push"], "control": {"node": "B", "dof": "ux", "to": [50, -50]}, "steps": 4},
        ],
    }
    return data | _some(random, panels={"B": {}}), "B"

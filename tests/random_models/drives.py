"""Random yielding portals whose loads follow several series, with a starting velocity and an imperfection."""

import numpy as np


def driven_model(seed):
    """Returns it, with the node to watch."""
    random = np.random.default_rng(seed)
    span, height, size = (float(each) for each in random.uniform([4, 3, 0.5], [7, 4, 1.5]))
    ends = {"left": "AB", "beam": "BC", "right": "DC"}
    members = {name: {"nodes": list(nodes), "section": "HEB160", "material": "S355"} for name, nodes in ends.items()}
    members["beam"] |= {"added_mass": 0.5, "offsets": [0.1, 0.1], "joints": [2e4, 2e4]}
    pulse = [[0, 0], [0.02, size], [0.06, -size], [0.08, 0]]
    series = {
        "sweep": {"type": "swept-sine", "omega": 10 * size, "omega_end": 40, "duration": 0.2},
        "blast": {"type": "table", "points": [[0, 0], [0.03, 1], [0.1, 0]], "delay": 0.1 * size},
        "foot": {"type": "table", "points": pulse, "integrate": True, "delay": 0.05},
    }
    loads = {
        "weight": [{"gravity": [0, -9.81]}],
        "wind": [{"node": "B", "fx": 40}],
        "blast": [{"member": "left", "wx": 30, "span": [0.5, 2.5]}, {"member": "beam", "wy": -20}],
        "slide": [{"node": "D", "ux": 10}],
    }
    shaking = {
        "type": "dynamic",
        "duration": 0.4,
        "loads": ["wind", "blast", "slide"],
        "series": {"wind": "sweep", "blast": "blast", "slide": "foot"},
        "velocity": [{"member": "beam", "vx": 0.5 * size, "vy": 0.01 * size}],
        "stop": {"time": 0.3},
    }
    return {
        "dimensions": 2,
        "units": "kN-m",
        "nodes": {"A": [0, 0], "B": [0, height], "C": [span, height], "D": [span, 0]},
        "members": members,
        "supports": {"A": "fixed", "D": "fixed"},
        "loads": loads,
        "series": series,
        "imperfections": [{"size": 0.01 * size, "mode": 1 + seed % 2, "loads": ["weight"]}],
        "stages": [{"type": "static", "loads": ["weight"]}, shaking],
    }, "B"

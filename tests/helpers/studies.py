import mdem

MASS, HEIGHT, RIGIDITY = 2000.0, 3.0, 2e6
STIFFNESS = 3 * RIGIDITY / HEIGHT**3
OMEGA = (STIFFNESS / MASS) ** 0.5


def oscillator(ratio=0.05, **tables):
    """A massless column with a mass on top, under a sine."""
    stage = {"type": "dynamic", "loads": ["p"], "series": "s", "duration": 1, "damping": {"mass": 2 * ratio * OMEGA}}
    data = {
        "dimensions": 2,
        "units": "N-m",
        "materials": {"m": {"E": 2e11}},
        "sections": {"s": {"A": 1e-3, "Iz": 1e-5, "depth": 0.2}},
        "nodes": {"A": [0, 0], "B": [0, HEIGHT]},
        "members": {"AB": {"nodes": ["A", "B"], "section": "s", "material": "m"}},
        "supports": {"A": "fixed"},
        "masses": {"B": MASS},
        "loads": {"p": [{"node": "B", "fx": 100}]},
        "series": {"s": {"type": "sine", "omega": 1}},
        "stages": [stage],
    }
    return mdem.Model.from_dict(data | tables)

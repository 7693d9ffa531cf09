"""A three-storey frame loses a column, and its joints tear."""

import matplotlib.pyplot as plt

import mdem

building = {"bays": 3, "bay_width": 6, "storeys": 3, "storey_height": 3.5, "beam_mass": 2}
building |= {"columns": "HEB240", "beams": "IPE360", "material": "S355", "joints": "plate"}
model = mdem.Model.from_dict(
    {
        "dimensions": 2,
        "units": "kN-m",
        "building": building,
        "joints": {"plate": {"law": "kishi-chen", "Rki": 15000, "Mu": 70, "n": 1.5, "fracture_rotation": 0.06}},
        "loads": {"weight": [{"gravity": [0, -9.81]}]},
        "impact": {"floor": 0, "members": True},
        "stages": [
            {"type": "static", "loads": ["weight"]},
            {"type": "dynamic", "remove": ["column-B-1"], "duration": 1.2},
        ],
    }
)
fall = mdem.run(model).stages[1]
print(f"{len(fall.fractures)} fractures, the first at {fall.fractures[0].time:.2f} s")

shots = fall.snapshots
figure, panels = plt.subplots(1, 3, figsize=(9, 2.4), sharey=True, layout="constrained")
for axes, index in zip(panels, (0, len(shots.time) * 2 // 3, -1), strict=True):
    pieces = shots.points[shots.pieces] + shots.piece_ends(index)[..., :2]
    axes.plot(*pieces[shots.strain[index] != -1].T, color="C0")  # a strain of -1 marks a removed member
    axes.set(title=f"t = {shots.time[index]:.1f} s", aspect="equal", xlabel="x (m)")
figure.savefig("collapse.png")

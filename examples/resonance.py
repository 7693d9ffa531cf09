"""A column on a softening joint: its steady sway jumps at one frequency going up, and at another going down."""

import matplotlib.pyplot as plt
import numpy as np

import mdem

model = (
    mdem.ModelBuilder(dimensions=2, units="kN-m")
    .material("steel", E=2.1e8)
    .joint("base", law="bilinear", Rki=2000, My=4, Rkp=400, cyclic="elastic")
    .node("foot", 0, 0)
    .node("top", 0, 3)
    .member("column", ["foot", "top"], section="HEB120", material="steel", joints=["base", "rigid"])
    .support("foot")
    .mass("top", 2)
    .load("push", node="top", fx=0.45)
    .series("shaker", type="sine", omega=6)
    .stage("dynamic", loads=["push"], series="shaker", duration=1, damping={"mass": 0.5})
    .build()
)
curves = mdem.resonance(model, np.linspace(4, 9, 11), "top.ux", solver="fe", workers=1)
print("Jumps at", curves["omega"][curves["jump"]], "rad/s")

figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
for direction, style in (("up", ".-"), ("down", ".--")):
    rows = curves["direction"] == direction
    axes.plot(curves["omega"][rows], curves["amplitude"][rows], style, label=f"swept {direction}")
axes.set(xlabel="Frequency (rad/s)", ylabel="Steady sway (m)")
axes.legend()
figure.savefig("resonance.png")

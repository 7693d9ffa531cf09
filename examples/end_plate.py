"""A bolted end plate from its drawing, bent to and fro."""

import matplotlib.pyplot as plt

import mdem

plate = {"t": 15, "width": 180}
bolts = {"diameter": 20, "grade": "8.8", "gauge": 100, "rows": [-40, 60, 300]}
turns = {"node": "tip", "dof": "uy", "to": [-15, 15, -35, 35, 0]}
model = (
    mdem.ModelBuilder(dimensions=2, units="N-mm")
    .joint("plate", law="end-plate", plate=plate, bolts=bolts)
    .node("foot", 0, -1000)
    .node("joint", 0, 0)
    .node("head", 0, 1000)
    .node("tip", 1500, 0)
    .member("lower", ["foot", "joint"], section="HEB260", material="S355")
    .member("upper", ["joint", "head"], section="HEB260", material="S355")
    .member("beam", ["joint", "tip"], section="IPE360", material="S355", joints=["plate", "rigid"])
    .support("foot")
    .support("head")
    .load("push", node="tip", fy=-1000)
    .stage("static", loads=["push"], control=turns, steps=30)
    .build()
)
stage = mdem.run(model, solver="fe").stages[0]

figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
axes.plot(stage.joint_rotation("beam", "i"), stage.joint_moment("beam", "i") / 1e6)
axes.set(xlabel="Joint rotation (rad)", ylabel="Moment (kN m)")
axes.grid()
figure.savefig("end_plate.png")

"""The same frame in the particle solver and in the independent FE solver."""

import matplotlib.pyplot as plt

import mdem

model = mdem.load("vogel-resonance", set={"stages.0.duration": 10})
figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
for solver, style in (("particle", "-"), ("fe", "k:")):
    stage = mdem.run(model, solver=solver).stages[0]
    print(f"{solver}: the roof's peak sway is {stage.peak('A6.ux').value:.4f} m")
    axes.plot(stage.time, stage.displacement("A6", "ux"), style, label=solver)
axes.set(xlabel="Time (s)", ylabel="Sway of the roof (m)")
axes.legend()
figure.savefig("cross_check.png")

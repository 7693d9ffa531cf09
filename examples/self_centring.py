"""A law of one's own: a self-centring brace, whose loop is a flag. Run it, or give it to `mdem run` with --laws."""

import mdem


@mdem.law(stiffness=lambda k: k, history=["slip"])
def flag(strain, slip, k, opening, friction, hardening=0.0):
    """A tendon that opens at the force `opening`, beside a pad that slides at `friction`. Each has half of k."""
    tendon, tendon_slope = 0.5 * k * strain, 0.5 * k
    if abs(tendon) > opening:
        sense = 1.0 if strain > 0 else -1.0
        tendon, tendon_slope = sense * opening + hardening * (tendon - sense * opening), hardening * 0.5 * k
    pad = min(max(0.5 * k * (strain - slip), -friction), friction)
    pad_slope = 0.5 * k if abs(pad) < friction else 0.0
    return tendon + pad, tendon_slope + pad_slope, 0.0, strain - pad / (0.5 * k)


def braced_portal():
    model = mdem.ModelBuilder(dimensions=2, units="kN-m")
    model.joint("brace", law="flag", parameters={"k": 4e4, "opening": 60, "friction": 30, "hardening": 0.05})
    model.node("A", 0, 0).node("B", 0, 3).node("C", 4, 3).node("D", 4, 0)
    for first, second in ("AB", "BC", "DC"):
        model.member(first + second, [first, second], section="HEB200", material="S355")
    model.support("A", "pinned").support("D", "pinned").mass("B", 20).mass("C", 20)
    model.link("diagonal", ["A", "C"], ux="brace").series("shaking", type="sine", omega=12, scale=2)
    return model.stage("dynamic", ground={"x": "shaking"}, duration=1).build()


if __name__ == "__main__":
    import matplotlib.pyplot as plt

    figure, axes = plt.subplots(figsize=(6, 3.4), layout="constrained")
    for solver, style in (("particle", "-"), ("fe", "k:")):
        stage = mdem.run(braced_portal(), solver=solver).stages[0]
        print(f"{solver}: sway {stage.peak('B.ux').value:.4f} m, brace force {stage.peak('diagonal.fx').value:.1f} kN")
        axes.plot(stage.link_deformation("diagonal"), stage.link_force("diagonal"), style, label=solver)
    axes.set(xlabel="Stretch of the brace (m)", ylabel="Force (kN)")
    axes.legend()
    figure.savefig("self_centring.png")

"""Run as a script under NUMBA_ENABLE_CUDASIM=1: prints how far the CUDA back end is from the CPU on one model."""

import json
import runpy
import sys

import numpy as np

import mdem
from helpers.frames import RICHARD_ABBOTT, bar, start
from helpers.own_laws import EXAMPLE, hardening
from mdem.mechanics.structure.framing import build_frame
from mdem.particle.backends import gpu
from mdem.particle.batches.stepping import run_batch
from mdem.particle.setup import impact
from mdem.particle.system import Discretisation
from mdem_kernels.cuda import engine
from mdem_kernels.cuda.device import Simulator


class DeviceArray(np.ndarray):
    """Refuses, as CuPy does, to be mixed with an array of the host's."""

    def __array_ufunc__(self, ufunc, method, *inputs, out=None, **keys):
        keys |= {"out": tuple(map(unwrapped, out))} if out else {}
        return on_device(getattr(ufunc, method)(*map(unwrapped, inputs), **keys))

    def __setitem__(self, where, value):
        super().__setitem__(where, unwrapped(value))


def unwrapped(value):
    assert isinstance(value, DeviceArray) or np.ndim(value) == 0, "a host array met a device array"
    return value.view(np.ndarray) if isinstance(value, DeviceArray) else value


def on_device(value):
    return value.view(DeviceArray) if isinstance(value, np.ndarray) else value


def on_host(value):
    if hasattr(value, "_fields"):
        return type(value)(*map(on_host, value))
    return value if isinstance(value, tuple) else unwrapped(value)


class StrictSimulator(Simulator):
    def upload(self, array):
        return on_device(np.array(array))

    def bind(self, launch):
        return super().bind(launch._replace(arguments=tuple(map(on_host, launch.arguments))))


def loads_and_damping(dimensions):
    pad = [0.2] * (dimensions - 2)
    model = bar(start(dimensions, 7850), "m", ("A", 0, *pad, 0), ("B", 0, *pad, 2), divisions=13, offsets=[0.1, 0.1])
    bar(model, "n", "B", ("C", 1, *pad, 2.2), divisions=2, joints=[{"rz": "joint", "uy": 1e9}, "pinned"]).mass("B", 20)
    model.joint("joint", **RICHARD_ABBOTT | {"Rki": 1e7}).options(shear_deformation=True)
    model.support("A", {"ux": "fixed", "uy": "fixed", "rz": "joint"} | ({"uz": 1e9, "rx": 1e7} if pad else {})).support(
        "C", "pinned"
    )
    model.load("p", member="m", wx=1e5).load("p", member="n", at=0.3, fy=-1e6).load("p", node="B", fx=1e6, mz=1e4)
    model.load("p", node="C", ux=1e-3).series("wave", type="sine", omega=5e4)
    damping = {"mass": 50, "stiffness": 2e-5}
    model.stage(
        "dynamic",
        loads=["p"],
        series="wave",
        ground={"x": "wave"},
        duration=1.1e-5,
        output_interval=5e-6,
        damping=damping,
    )
    return model.stage("dynamic", remove=["n"], duration=5e-6, output_interval=5e-6)


def elastic_tiles(_):
    """Thirty-five members fill one tile and part of another."""
    model = (
        start(3, 7850)
        .node(0, 0, 0, 0)
        .support(0)
        .load("p", gravity=[1e4, 0, -1e4])
        .series("rise", type="ramp", rise=1e-4)
    )
    for index in range(1, 36):
        bar(model, index, index - 1, (index, index, 0.1 * index**2 % 1, 0), divisions=2)
    return model.stage("dynamic", loads=["p"], series="rise", duration=1e-4, output_interval=5e-5)


def collapse(dimensions):
    pad, up = [0] * (dimensions - 2), "xyz"[dimensions - 1]
    model = start(dimensions, 7850, fy=2e8, hardening=0.01, fracture_strain=0.004).impact(floor=0, members=True)
    model.section("pipe", shape="pipe", diameter=0.1, t=0.01).joint(
        "weak", law="bilinear", Rki=1e7, My=1e3, fracture_rotation=0.06
    )
    bar(model, "low", ("A", -0.4, *pad, 0.052), ("B", 0.4, *pad, 0.06), "pipe", divisions=2)
    bar(
        model,
        "high",
        ("C", -0.3, *pad, 0.17),
        ("D", 0.3, *[0.1] * len(pad), 0.4),
        "pipe",
        divisions=2,
        joints=["rigid", "weak"],
    ).support("D")
    model.load("p", node="C", **{f"f{up}": -3e5}).load("p", member="high", **{f"w{up}": -2e6})
    return model.stage("dynamic", loads=["p"], duration=1.6e-3, output_interval=4e-4)


def sleeping_boxes(dimensions):
    """An I-section tears off at its joint and hits another, which lies asleep. Its fibres are recorded."""
    impact.SLEEP_DROP = -1.0
    pad, up = [0] * (dimensions - 2), "xyz"[dimensions - 1]
    model = start(dimensions, 7850, fy=2e8, hardening=0.01).impact(floor=0, members=True)
    model.joint("weak", law="bilinear", Rki=1e6, My=1e3, fracture_rotation=0.004)
    bar(model, "low", ("A", -0.5, *pad, 0.05), ("B", 0.5, *pad, 0.05), "IPE100", divisions=2)
    high = ("C", -0.3, *[-0.2] * len(pad), 0.152), ("D", 0.6, *[0.3] * len(pad), 0.17)
    bar(model, "high", *high, "IPE100", divisions=2, joints=["rigid", "weak"]).support("D")
    model.load("p", gravity=[0, *pad, -9.81]).load("p", member="high", **{f"w{up}": -2e5})
    output = {"sections": [{"member": "high", "at": 0.5}]}
    return model.stage("dynamic", loads=["p"], duration=1.2e-3, output_interval=4e-4, output=output)


def cramped_collapse(dimensions):
    """The table of pairs starts too small, and snapshots come between the rows."""
    engine.PAIRS_PER_SLOT = 0
    return (
        collapse(dimensions).build().with_values({"stages.0.output_interval": 8e-4, "stages.0.snapshot_interval": 4e-4})
    )


def several_series(dimensions):
    """On a node, along a member, at a point of it and at its support, from a starting speed."""
    pad = [0] * (dimensions - 2)
    model = start(dimensions, 7850).section("tube", shape="box", depth=0.1, width=0.1, t=0.002)
    bar(model, "m", ("A", 0, 0, *pad), ("B", 0.6, 0, *pad), "tube", divisions=2).support("A").mass("B", 1)
    model.load("p", node="B", fx=1e3).load("p", member="m", at=0.2, fy=1e3).load("w", member="m", wy=1e3)
    model.load("w", node="A", uy=1e-4).series("s", type="sine", omega=3e3).series(
        "r", type="ramp", rise=2e-4, delay=1e-4
    )
    keys = {"series": {"p": "s", "w": "r"}, "velocity": [{"node": "B", "vy": 1}]}
    return model.stage("dynamic", loads=["p", "w"], duration=4e-4, output_interval=2e-4, **keys)


def drawn_joints(dimensions):
    """A thin tube buckles locally, and a fin plate slips and shears."""
    pad = [0] * (dimensions - 2)
    model = start(dimensions, 7850, fy=2e8, local_buckling=True).section(
        "tube", shape="box", depth=0.1, width=0.1, t=0.002
    )
    bolts = {"diameter": 0.006, "grade": "4.6", "count": 2, "spacing": 0.03}
    model.joint("tab", law="fin-plate", plate={"t": 0.005}, bolts=bolts)
    bar(model, "m", ("A", 0, 0, *pad), ("B", 0.3, 0, *pad), "tube", divisions=1).support("A")
    bar(model, "n", "B", ("C", 0.7, 0, *pad), "IPE100", divisions=1, joints=["rigid", "tab"]).support("C")
    up = "xyz"[dimensions - 1]
    model.load("p", node="B", fx=-1e5, **{f"f{up}": -3e5})
    return model.stage("dynamic", loads=["p"], duration=8e-4, output_interval=4e-4)


def failing_parts(dimensions):
    """Fibres tear and tire, a hinge deteriorates, and a row breaks."""
    pad, fatigue = [0] * (dimensions - 2), {"strain": 0.004, "exponent": -0.5}
    steel = {"voce": {"Q": 1e8, "b": 50}, "backstresses": [[2e10, 200]], "tensile_fracture_strain": 0.003}
    model = start(dimensions, 7850, fy=2e8, fatigue=fatigue, **steel).section(
        "pipe", shape="pipe", diameter=0.1, t=0.01
    )
    model.joint("hinge", law="imk", Rki=1e7, My=2e3, Mc=2.2e3, theta_p=1e-3, theta_pc=0.01, theta_u=0.02, Lambda=0.01)
    model.joint("bolt", law="table", points=[[1e-5, 1e4], [1e-4, 2e4], [2e-4, 0]])
    model.joint("web", law="kishi-chen", Rki=1e10, Mu=1e6, n=2, cyclic="masing")
    model.joint(
        "rows", law="rows", rows=[{"y": 0.1, "law": "bolt"}, {"y": -0.1, "law": "bolt"}, {"y": 0, "law": "web"}]
    )
    bar(model, "m", ("A", 0, 0, *pad), ("B", 0.4, 0, *pad), "pipe", divisions=2).support("A")
    bar(model, "n", "B", ("C", 0.8, 0.1, *pad), "pipe", divisions=1, joints=["hinge", "rows"]).support("C")
    return model.load("p", node="B", fy=-4e5).stage("dynamic", loads=["p"], duration=8e-4, output_interval=4e-4)


def tied_parts(dimensions):
    """A rigid floor, a rigid member, a rod that goes slack and a tie."""
    pad = [0] * (dimensions - 2)
    model = bar(start(dimensions, 7850), "m", ("A", 0, *pad, 0), ("B", 0, *pad, 1), divisions=2).support("A")
    bar(model, "n", ("C", 1, *pad, 0), ("D", 1, *[0.3] * len(pad), 1), divisions=1).support("C")
    bar(model, "link", "D", ("E", 1.3, *pad, 1.2), kind="rigid", divisions=1).mass("E", 20)
    bar(model, "rod", "A", "D", kind="tension-only").tie("turn", ["B", "E"], ["rz"])
    model.floor("top", nodes=["B", "D"]).load("p", node="B", fx=1e6).load("p", node="E", fy=-2e5)
    return model.stage("dynamic", loads=["p"], duration=3e-4, output_interval=1e-4, damping={"mass": 50})


def scaled_strands(dimensions):
    """A light I-section between heavy masses yields, with selective mass."""
    pad = [0.3] * (dimensions - 2)
    model = start(dimensions, 7850, fy=2e8, hardening=0.01).impact(floor=-9)
    model.section("wide", shape="I", depth=0.24, width=0.24, tf=0.001, tw=0.001)
    bar(model, "m", ("A", 0, 0, *pad), ("B", 4, 1, *pad), "wide", divisions=4).support("A").mass("B", 500)
    model.load("p", member="m", at=1.5, fx=8e4, fy=5e3, **({"fz": 4e4} if pad else {}))
    return model.stage("dynamic", loads=["p"], duration=3e-3, output_interval=1e-3)


def statics(dimensions):
    model = bar(
        start(dimensions),
        "m",
        ("A", *[0] * dimensions),
        ("B", *[0.3] * dimensions),
        divisions=1,
        joints=[1e9, "rigid"],
    )
    model.support("A").load("p", node="B", fx=1e5)
    control = {"control": {"node": "B", "dof": "uy", "to": -1e-5}} if dimensions == 2 else {}
    return model.stage("static", loads=["p"], steps=1, **control)


def links_and_own_laws(dimensions):
    """The example's brace, a damper, a gap, and a bearing with a rigid freedom, under a post of a user's steel."""
    runpy.run_path(str(EXAMPLE))
    side, across = [0] * (dimensions - 2), [0.1] * (dimensions - 2)
    model = start(dimensions, 7850, fy=1e6, law=hardening.name, parameters={"H": 1e10})
    model.section("flat", shape="rectangle", depth=0.1, width=0.05).node("G", 0, *side, 0).node("W", 1, *across, 1)
    bar(model, "post", ("A", 0, *side, 0), ("B", 0, *side, 1), "flat", divisions=1)
    model.joint("brace", law="flag", parameters={"k": 1e8, "opening": 20, "friction": 10})
    model.joint("oil", law="viscous", C=1e3, alpha=0.4, Rki=1e8).joint("lead", law="bilinear", Rki=1e8, My=5, Rkp=1e7)
    model.link("brace", ["B", "W"], ux="brace").link("damper", ["W", "B"], ux="oil")
    model.link("stop", ["B", "W"], ux=1e8, gap=1e-6, acts="compression")
    model.link("bearing", ["G", "A"], ux="rigid", shear="lead").support("G").support("W")
    model.load("p", node="B", fx=2e4, fy=-1e6).load("p", node="A", fx=1e3, fy=1e3)
    return model.stage("dynamic", loads=["p"], duration=1e-3, output_interval=5e-4)


def torn_slab(_):
    """A damped slab on one beam cracks, tears, loses its studs and hits the ground."""
    model = start(3, 7850).material("concrete", E=3e10, nu=0.2, density=2400, fc=3e7).impact(floor=-0.05, members=True)
    bar(model, "m", ("A", 0, 0, 0), ("B", 1, 0, 0), divisions=2).support("A").support("B")
    slab = {"t": 0.05, "material": "concrete", "outline": [[0, 0], [1, 1]], "mesh": 0.5, "studs": {"slip": 0.002}}
    model.floor("f", level=0, slab=slab | {"bars": {"area": 1e-4, "tear_strain": 0.004}})
    model.load("p", floor="f", q=-5e6, region=[[0.5, 0.75], [1, 1]])
    return model.stage("dynamic", loads=["p"], duration=3e-3, output_interval=1.5e-3, damping={"stiffness": 1e-5})


def batch_difference(dimensions):
    """Two models, after a static stage that they share."""
    model = statics(dimensions).mass("B", 50).series("wave", type="sine", omega=1)
    model = model.stage("dynamic", loads=["p"], series="wave", duration=1e-4, output_interval=2e-5).build()
    plans = [Discretisation(build_frame(model.with_values({"series.wave.omega": omega}))) for omega in (2e3, 3e3)]
    pairs = zip(run_batch(plans, "cuda"), run_batch(plans, "cpu"), strict=True)
    return max(difference(device.rows[part], host.rows[part]) for device, host in pairs for part in (2, 3, 4))


def difference(found, expected):
    assert found.shape == expected.shape
    return np.abs(found - expected).max(initial=0) / np.abs(expected).max(initial=1e-300)


def main():
    devices = []
    gpu.open_device = lambda: devices.append(StrictSimulator()) or devices[-1]
    gpu._doubt = lambda *_: None  # a test of its own covers the first-use check
    if sys.argv[1] == "batch":
        worst = batch_difference(int(sys.argv[2]))
        print(json.dumps({"backend": "cuda" if devices else "cpu", "difference": worst, "terms": []}))
        return
    model = globals()[sys.argv[1]](int(sys.argv[2]))
    model = model if isinstance(model, mdem.Model) else model.build()
    ours, theirs = mdem.run(model, backend="cuda"), mdem.run(model, backend="cpu")
    names = "displacement", "velocity", "acceleration", "reaction", "end_force", "joint", "link", "energy", "fractures"
    names += ("section",)
    pairs = zip(ours.stages, theirs.stages, strict=True)
    worst = max(difference(device._read(name), host._read(name)) for device, host in pairs for name in names)
    for device, host in zip(ours.stages, theirs.stages, strict=True):
        for part in ("displacement", "strain"):
            shots = (np.nan_to_num(getattr(each.snapshots, part)[()], nan=7.0) for each in (device, host))
            assert difference(*shots) < 1e-6  # they are kept in single precision
        for name in ("snapshot_slab_movement", "snapshot_slab_cells"):
            assert difference(*(np.nan_to_num(each._read(name), nan=7.0) for each in (device, host))) < 1e-5
        assert difference(device._read("station_force"), host._read("station_force")) < 1e-5
        for name in (name for name in host._group if name.startswith("peak_")):
            worst = max(worst, difference(np.abs(device._read(name)[0]), np.abs(host._read(name)[0])))
    stage = ours.stages[0]
    terms = [term for term, values in stage.energy.items() if values[-1]] if stage.type == "dynamic" else []
    print(json.dumps({"backend": ours.backend, "difference": worst, "terms": terms}))


if __name__ == "__main__":
    main()

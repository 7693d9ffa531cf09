"""Joints that are given by their bolts and plates."""

import json
import math

import numpy as np
import pytest
from pytest import approx

import mdem
from helpers.frames import imbalance
from mdem.mechanics.joints.curves import turned
from mdem.mechanics.structure.framing import build_frame

# SCI P398, example C.1, in N and mm.
P398 = {
    "law": "end-plate",
    "plate": {"t": 25, "width": 250, "fy": 265, "above": 90, "below": 47},
    "bolts": {"diameter": 24, "grade": 8.8, "gauge": 100, "rows": [-40, 60, 150]},
    "welds": {"flange": 12, "web": 8, "bottom": 8},
}
P398_BEAM = {"shape": "i", "depth": 533.1, "width": 209.3, "tw": 10.1, "tf": 15.6, "r": 12.7}
P398_COLUMN = {"shape": "i", "depth": 266.7, "width": 258.8, "tw": 12.8, "tf": 20.5, "r": 12.7, "A": 13600}
BOLTS = {"diameter": 20, "grade": "8.8"}
IN_WEB = BOLTS | {"count": 3, "spacing": 70}
CLEAT = {"t": 12, "gauge": 60, "length": 180}
FLUSH = {"law": "end-plate", "plate": {"t": 12, "width": 180}, "bolts": BOLTS | {"gauge": 90, "rows": [55, 125, 305]}}
JOINTS = {
    "flush": FLUSH,
    "extended": FLUSH | {"bolts": BOLTS | {"gauge": 90, "rows": [-40, 55, 305]}, "stiffeners": "both"},
    "fin": {"law": "fin-plate", "plate": {"t": 10}, "bolts": IN_WEB, "gap": 25},
    "web angles": {"law": "angles", "web": {"t": 8, "gauge": 50}, "bolts": IN_WEB},
    "top and seat": {"law": "angles", "top": CLEAT, "seat": CLEAT, "bolts": BOLTS},
    "all angles": {"law": "angles", "top": CLEAT, "seat": CLEAT, "web": {"t": 8, "gauge": 50}, "bolts": IN_WEB},
    "welded": {"law": "welded", "plate": {"t": 10}, "bolts": IN_WEB, "stiffeners": "both"},
    "base": {
        "law": "base-plate",
        "fc": 30,
        "plate": {"t": 25, "width": 280},
        "bolts": BOLTS | {"gauge": 140, "rows": [-50, 410]},
    },
}


def stub(joint, beam="IPE360", column="HEB240", *, balanced=False, reverse=False, length=600, dimensions=2, **keys):
    """A beam that stays nearly elastic, on a column whose node is held."""

    def at(x, y):
        return [x, y] if dimensions == 2 else [x, 0, y]

    order, steel = (
        slice(None, None, -1 if reverse else 1),
        {"E": 2.1e5, "nu": 0.3, "density": 7.85e-9, "hardening": 0.2},
    )
    shapes = {name: each for name, each in {"beam": beam, "column": column}.items() if isinstance(each, dict)}
    beam, column = (name if name in shapes else each for name, each in {"beam": beam, "column": column}.items())
    members = {
        "m": {"nodes": ["A", "B"][order], "joints": ["j", "rigid"][order], "section": beam, "material": "beam"} | keys
    }
    nodes = {"A": at(0, 0), "B": at(length, 0), "foot": at(0, -900), "head": at(0, 900)}
    members |= {end: {"nodes": ["A", end], "section": column, "material": "column"} for end in ("foot", "head")}
    if balanced:
        nodes["C"], members["other"] = at(-length, 0), {"nodes": ["C", "A"], "section": beam, "material": "beam"}
    materials = {"beam": steel | {"fy": 275}, "column": steel | {"fy": 265}}
    data = {"dimensions": dimensions, "units": "N-mm", "nodes": nodes, "members": members, "joints": {"j": joint}}
    return data | {"sections": shapes, "materials": materials, "supports": {"A": "fixed"}}


def built(data):
    return build_frame(mdem.Model.from_dict(data)).end_springs[0].joint


def moved(data, dof, path, steps=20, pull=0.0):
    loads = {"n": [{"node": "B", "fx": pull}], "p": [{"node": "B", {"rz": "mz", "ux": "fx", "uy": "fy"}[dof]: 1}]}
    control = {"type": "static", "loads": "p", "control": {"node": "B", "dof": dof, "to": path}, "steps": steps}
    return mdem.Model.from_dict(
        data | {"loads": loads, "stages": [{"type": "static", "loads": "n", "steps": 1}, control]}
    )


def last_stage(solve, model):
    """As far as it holds together."""
    try:
        return solve(model).stages[-1]
    except mdem.AnalysisError as error:
        return error.results.stages[-1]


def test_the_example_of_sci_p398_is_reproduced():
    design = built(stub(P398, P398_BEAM, P398_COLUMN, balanced=True)).assembly.hogging
    # The strengths of row 1, of rows 1 and 2 together, and of the column's web. The rows' forces are their differences.
    assert np.cumsum(design.forces) == approx([377e3, 697e3, 841e3], rel=0.01)
    assert design.moment == approx(416e6, rel=0.01)
    assert design.stiffness == approx(236e9, rel=0.01)
    assert design.governs == "column web in compression"


def test_with_one_beam_the_panel_governs_that_example():
    design = built(stub(P398, P398_BEAM, P398_COLUMN)).assembly.hogging
    assert sum(design.forces) == approx(519e3, rel=0.01)
    assert design.stiffness == approx(90.2e9, rel=0.01)


def test_a_panel_zone_takes_the_shear_of_the_web_out_of_the_joint():
    data = stub(P398, P398_BEAM, P398_COLUMN) | {"panels": {"A": {}}, "supports": {"foot": "fixed"}}
    assert built(data).assembly.hogging.stiffness == approx(236e9, rel=0.01)


def test_the_solvers_start_at_the_stiffness_of_the_code(solve):
    stage = solve(moved(stub(P398, P398_BEAM, P398_COLUMN, balanced=True), "rz", -5e-4, steps=1)).stages[1]
    assert stage.joint_moment("m", "i")[-1] / stage.joint_rotation("m", "i")[-1] == approx(236e9, rel=0.03)


@pytest.mark.parametrize("name", JOINTS)
def test_a_joint_follows_the_curve_that_check_gives(solve, name):
    data = stub(JOINTS[name])
    curve = turned(built(data).assembly, 360.0, hogs=True)
    stage = solve(moved(data, "rz", -0.6 * min(curve.rotations[-1], 0.1), steps=5)).stages[1]
    expected = np.interp(np.abs(stage.joint_rotation("m", "i")), curve.rotations, curve.moments)
    assert np.abs(stage.joint_moment("m", "i")) == approx(expected, rel=0.03, abs=1e-3 * expected.max())


def test_the_top_of_a_joint_is_up_whichever_way_its_beam_is_drawn(solve):
    forward, backward = (
        solve(moved(stub(FLUSH, reverse=each), "rz", [-0.02, 0.02], steps=2)).stages[1] for each in (False, True)
    )
    assert backward.load_factor == approx(forward.load_factor, rel=2e-3, abs=1.0)
    assert -forward.load_factor[2] > 1.2 * forward.load_factor[4]


def test_a_joint_is_the_same_in_space_with_a_bow_and_in_other_units(fe):
    usual = fe(moved(stub(FLUSH), "rz", -0.02, steps=1)).stages[1].load_factor[-1]
    assert fe(moved(stub(FLUSH, bow=1e-6), "rz", -0.02, steps=1)).stages[1].load_factor[-1] == approx(usual, rel=2e-3)
    design = built(stub(FLUSH)).assembly.hogging
    assert built(stub(FLUSH, dimensions=3)).assembly.hogging == design
    for joint in (FLUSH, JOINTS["all angles"], JOINTS["base"]):
        expected, found = (built(each).assembly for each in (stub(joint), in_kilonewtons_and_metres(stub(joint))))
        assert np.multiply(found.hogging[:2], 1e6) == approx(expected.hogging[:2])
        assert turned(found, 0.36, hogs=True).moments[-1] * 1e6 == approx(
            turned(expected, 360.0, hogs=True).moments[-1], rel=1e-3
        )


def in_kilonewtons_and_metres(value, key=""):
    if isinstance(value, dict):
        return {name: in_kilonewtons_and_metres(each, name) for name, each in value.items()}
    if isinstance(value, list):
        return [in_kilonewtons_and_metres(each, key) for each in value]
    if isinstance(value, str):
        return "kN-m" if key == "units" else value
    return value * dict.fromkeys(("E", "fy", "fc"), 1e3).get(
        key, 1 if key in ("dimensions", "count", "nu", "hardening") else 1e-3
    )


def test_the_rows_of_an_end_plate_fail_one_by_one_from_the_top(solve):
    stage = last_stage(solve, moved(stub(FLUSH), "rz", -0.12, steps=60))
    assert [each.cause for each in stage.fractures] == ["joint row"] * 2
    first, second = (each.time for each in stage.fractures)
    moments = -np.interp([0.7 * first, first + 0.01, second + 0.02], stage.time, stage.load_factor)
    assert moments[0] > 1.5 * moments[1] > 3 * abs(moments[2])


def test_a_fin_plate_is_pulled_off_when_its_bolts_shear(solve):
    joint = JOINTS["fin"] | {"plate": {"t": 20, "edge": 60}, "bolts": IN_WEB | {"fu": 800, "area": 245}}
    stage = last_stage(solve, moved(stub(joint), "ux", 40))
    assert stage.peak("load_factor").value == approx(3 * 0.6 * 800 * 245, rel=0.01)


def test_a_joint_fails_in_shear(solve):
    joint = JOINTS["fin"] | {"plate": {"t": 20, "edge": 60}, "bolts": IN_WEB | {"fu": 800, "area": 245}}
    data = stub(joint, length=400, divisions=1) | {"supports": {"A": "fixed", "B": {"rz": "fixed"}}}
    stage = last_stage(solve, moved(data, "uy", -30))
    assert -stage.peak("load_factor").value == approx(3 * 0.6 * 800 * 245, rel=0.01)
    assert solve.solver == "fe" or [each.cause for each in stage.fractures] == ["joint shear"]
    assert stage.time[-1] < 1 if solve.solver == "fe" else abs(stage.load_factor[-1]) < 1


def test_a_flange_bears_on_the_column_once_it_has_closed_its_gap(solve):
    near, far = (solve(moved(stub(JOINTS["fin"] | {"gap": gap}), "rz", -0.06, steps=6)).stages[1] for gap in (7, 30))
    # The bolts are on the beam's axis, and the flange is 173.65 mm below it.
    is_open = np.abs(far.joint_rotation("m", "i")) < 7 / 173.65
    assert near.load_factor[is_open] == approx(far.load_factor[is_open], rel=1e-3, abs=1.0)
    assert near.load_factor[-1] < 1.5 * far.load_factor[-1]


def test_the_loops_of_an_end_plate_are_pinched_and_return_to_their_peaks(solve):
    stage = solve(moved(stub(FLUSH), "rz", [-0.025, 0.025, -0.025, 0.025, -0.025], steps=10)).stages[1]
    moments, rotations = stage.load_factor, stage.displacement("B", "rz")
    assert moments[50] == approx(moments[30], rel=0.02)
    assert moments[30] == approx(moments[10], rel=0.05)
    assert 0.02 < moments[45] / moments[50] < 0.3
    assert 0 < np.trapezoid(moments[30:], rotations[30:]) < 0.3 * np.ptp(rotations) * np.ptp(moments)


def test_an_unloaded_joint_vibrates_at_its_open_stiffness(fe):
    joint = FLUSH | {"bolts": BOLTS | {"gauge": 90, "rows": [55, 305]}}
    data = stub(joint, length=3000) | {"masses": {"B": {"uy": 5.0}}, "stages": [{"type": "modal", "modes": 1}]}
    flexibility = 3000**3 / (3 * 2.1e5 * 1.627e8) + 3000**2 / built(data).assembly.hogging.stiffness
    assert fe(mdem.Model.from_dict(data)).stages[0].periods[0] == approx(
        2 * math.pi * math.sqrt(5.05 * flexibility), rel=0.01
    )


@pytest.mark.parametrize("name", ["flush", "fin", "all angles"])
def test_the_solvers_agree_on_a_sudden_load_and_keep_the_energy(name):
    data = stub(JOINTS[name], length=2000, divisions=2) | {"masses": {"B": 2.0}}
    strength = turned(built(data).assembly, 360.0, hogs=True).moments.max()
    stages = [{"type": "dynamic", "loads": "p", "duration": 0.3}]
    model = mdem.Model.from_dict(
        data | {"loads": {"p": [{"node": "B", "fy": -0.3 * strength / 2000}]}, "stages": stages}
    )
    particle, fe = (mdem.run(model, solver=each).stages[0] for each in ("particle", "fe"))
    assert particle.peak("B.uy").value == approx(fe.peak("B.uy").value, rel=0.02)
    assert max(imbalance(particle), imbalance(fe)) < 0.01


def test_a_splice_is_the_same_as_one_joint_or_as_two(fe):
    def turn(joints):
        data = stub(FLUSH, balanced=True) | {"supports": {"C": "fixed"}}
        data["members"] = {"m": data["members"]["m"], "other": data["members"]["other"] | {"joints": ["rigid", joints]}}
        data["nodes"] = {name: data["nodes"][name] for name in "ABC"}
        return fe(moved(data, "rz", -0.02, steps=1)).stages[1].load_factor[-1]

    assert turn("j") == approx(turn("rigid"), rel=0.05)


def test_a_base_with_long_anchors_is_as_strong_as_they_are():
    joint = JOINTS["base"] | {"plate": {"t": 40, "width": 280}}
    design = built(stub(joint)).assembly.hogging
    assert design.forces[0] == approx(2 * 0.9 * 800 * 245 / 1.25, rel=0.01)
    assert design.moment == approx(design.forces[0] * (50 + 360 - 12.7 / 2))


@pytest.mark.long
def test_da_silvas_end_plates_gain_from_compression_and_lose_from_tension(fe):
    """The largest moments of da Silva et al. (2004), from Mak and Elkady's database."""
    measured = {-265: 75.6, -131: 81.4, 0: 86.1, 53: 88.3, 106: 91.9, 265: 93.5}
    plate = {"t": 15, "width": 160, "fy": 369, "fu": 503, "above": 12, "below": 12}
    bolts = {"diameter": 20, "fu": 1100, "gauge": 96, "rows": [42, 198]}
    data = stub(
        {"law": "end-plate", "plate": plate, "bolts": bolts, "welds": {"flange": 8, "web": 6}}, "IPE240", length=240
    )
    data["materials"]["beam"]["fy"], data["materials"]["column"]["fy"] = 352, 357
    found = [
        -last_stage(fe, moved(data, "rz", -0.1, pull=-1e3 * each)).peak("load_factor").value / 1e6 for each in measured
    ]
    assert (np.diff(found) > 0).all()
    assert found == approx(list(measured.values()), rel=0.2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"bolts": BOLTS | {"gauge": 90, "rows": [5, 300]}}, "lies in a flange"),
        ({"bolts": BOLTS | {"gauge": 170, "rows": [55, 300]}}, "off the side of the end plate"),
        ({"bolts": BOLTS | {"gauge": 90, "rows": [-40, -110]}}, "only one row"),
        ({"bolts": BOLTS | {"gauge": 90}}, "give rows"),
        ({"bolts": {"diameter": 20, "gauge": 90, "rows": [55]}}, "give their grade"),
        ({"bolts": {"diameter": 0.02, "grade": "8.8", "gauge": 90, "rows": [55]}}, "Check the unit"),
        ({"bolts": FLUSH["bolts"] | {"preload": 1e5}}, "'preload' does not apply"),
        ({"plate": {"t": 12, "width": 180, "above": -70}}, "lies off the plate"),
        ({"gap": 10}, "'gap' does not apply"),
    ],
)
def test_a_drawing_that_cannot_be_built_is_refused(change, message):
    with pytest.raises(mdem.ModelError, match=message):
        built(stub(FLUSH | change))


def test_a_joint_on_a_web_is_warned_of_and_check_and_plot_describe_it(mdem_command, tmp_path):
    (tmp_path / "web.json").write_text(json.dumps(stub(FLUSH, column="SHS200X10")))
    status, output, messages = mdem_command("check", "web.json")
    assert status == 0
    assert "taken as rigid, which overstates" in output + messages
    assert all(
        each in output
        for each in ("Hogging: stiffness", "Strength by EN 1993-1-8", "As expected", "partial strength", "Shear")
    )
    assert mdem_command("plot", "web.json", "--kind", "joint")[0] == 0
    assert (tmp_path / "web-joint.png").stat().st_size > 10_000

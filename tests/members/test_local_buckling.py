"""Plates that buckle, and braces by the default rules."""

import math
from itertools import pairwise

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import mdem
from helpers.frames import imbalance

STEEL = {"grade": "A992", "local_buckling": True}


def column(section="W14X61", steel=STEEL, length=1.8, divisions=None, nodes=(), dimensions=2):
    """Along x. `nodes` are the places of any within it."""
    model = mdem.ModelBuilder(dimensions=dimensions, units="kN-m").material("steel", **steel)
    model = model.section("own", **section) if isinstance(section, dict) else model
    names, section = ["base", *map(str, nodes), "top"], "own" if isinstance(section, dict) else section
    for name, x in zip(names, [0, *nodes, length], strict=True):
        model.node(name, x, *[0] * (dimensions - 1))
    for first, second in pairwise(names):
        model.member(f"to {second}", [first, second], section=section, material="steel", divisions=divisions)
    return model.support("base")


def swayed(model, axial, path, steps=40):
    model.load("n", node="top", fx=-axial).load("p", node="top", fy=1).stage("static", loads=["n"], steps=1)
    return model.stage("static", loads=["p"], control={"node": "top", "dof": "uy", "to": path}, steps=steps)


def moments(stage):
    return -stage.reaction("base", "mz")


def test_a_stub_peaks_at_the_strain_of_the_continuous_strength_method_and_then_follows_its_cap(solve):
    steel = {"E": 2e8, "fy": 3.55e5, "hardening": 0.01, "local_buckling": True}
    model = column({"shape": "box", "depth": 0.21, "width": 0.21, "t": 0.01}, steel, 0.2, 1).load(
        "p", node="top", fx=-1
    )
    model.support("top", {"uy": "fixed", "rz": "fixed"})
    stage = solve(
        model.stage("static", loads=["p"], control={"node": "top", "dof": "ux", "to": -0.01}, steps=100)
    ).stages[0]
    strain, stress, first = -stage.displacement("top", "ux") / 0.2, stage.load_factor / 0.008, 3.55e5 / 2e8
    peak = first * 0.25 / (20 * math.sqrt(first * 12 * 0.91 / (4 * math.pi**2))) ** 3.6
    assert strain[stress.argmax()] == approx(peak, rel=0.1)
    assert stress.max() == approx(3.55e5 + 2e6 * (peak - first), rel=0.01)

    def cap(shortening):
        return (1 + shortening / first) ** -0.1 / (1 + shortening / 0.2)

    assert stress[-1] == approx(stress.max() * cap(0.05 - stress[-1] / 2e8) / cap(peak - first), rel=0.015)


def test_a_slender_tube_buckles_before_it_yields(solve):
    steel = {"E": 2e8, "fy": 3.55e5, "local_buckling": True}
    model = column({"shape": "box", "depth": 0.204, "width": 0.204, "t": 0.004}, steel, 0.2, 1).load(
        "p", node="top", fx=-1
    )
    model.support("top", {"uy": "fixed", "rz": "fixed"})
    stage = solve(model.stage("static", loads=["p"], control={"node": "top", "dof": "ux", "to": -6e-4})).stages[0]
    slenderness = 50 * math.sqrt(3.55e5 / 2e8 * 12 * 0.91 / (4 * math.pi**2))
    winter = (1 - 0.22 / slenderness) / slenderness
    assert stage.peak("load_factor").value == approx(winter * 3.55e5 * 0.0032, rel=0.02)


def test_a_hinge_softens_and_shortens_alike_on_any_mesh(solve):
    meshes = {"divisions": 16}, {"divisions": 2}, {"nodes": [0.13], "divisions": 3}
    fine, *others = (solve(swayed(column(**keys), 1200, 0.18, steps=10)).stages[1] for keys in meshes)
    assert moments(fine)[-1] < 0.6 * moments(fine).max()
    for stage in others:
        assert moments(stage) == approx(moments(fine), abs=0.03 * moments(fine).max())
        assert stage.displacement("top", "ux")[-1] == approx(fine.displacement("top", "ux")[-1], rel=0.03)


def test_the_rows_of_a_static_stage_do_not_change_the_answer(fe):
    few, many = (moments(fe(swayed(column(), 1200, [0.07, -0.07, 0.1], steps)).stages[1]) for steps in (1, 200))
    assert few == approx(many[::200], abs=0.02 * many.max())


def test_without_the_option_a_hinge_only_hardens(fe):
    assert (np.diff(moments(fe(swayed(column(steel={"grade": "A992"}), 1200, 0.18)).stages[1])) > 0).all()


def test_craveros_column_a1_loses_a_third_of_its_strength(fe):
    """It peaked at 520 kN m, and took 40.4 kJ up to 0.098 rad. It is among those that the rule was calibrated on."""
    section = {"shape": "i", "depth": 0.352, "width": 0.252, "tw": 0.0102, "tf": 0.0161, "r": 0.015}
    found = moments(fe(swayed(column(section, STEEL | {"fy": 358e3}, 1.819), 1244, 0.098 * 1.819)).stages[1])
    assert found.max() == approx(520, rel=0.1)
    assert np.trapezoid(found, dx=0.098 / 40) == approx(40.4, rel=0.25)
    assert found[-1] < 2 / 3 * found.max()


def test_a_column_that_buckles_folds_where_it_would_have_torn(fe):
    def tears(buckles):
        steel = STEEL | {"local_buckling": buckles, "tensile_fracture_strain": 0.06}
        try:
            return bool(fe(swayed(column(steel=steel), 400, 0.35)).stages[1].fractures)
        except mdem.AnalysisError as error:
            return bool(error.results.stages[1].fractures)

    assert tears(False)
    assert not tears(True)


@pytest.mark.parametrize("dimensions", [2, 3])
def test_the_solvers_agree_on_a_column_that_is_struck_and_keep_the_energy(dimensions):
    model = column(divisions=4, dimensions=dimensions).mass("top", 5.0).load("n", node="top", fx=-1200)
    across = "y" if dimensions == 2 else "z"
    model.load("p", node="top", **{f"f{across}": 1500}).series(
        "blow", type="table", points=[[0, 0], [0.01, 1], [0.025, 0]]
    )
    model.stage("static", loads=["n"], steps=1).stage("dynamic", loads=["p"], series="blow", duration=0.12)
    particle, fe = (mdem.run(model.build(), solver=each).stages[1] for each in ("particle", "fe"))
    assert particle.peak(f"top.u{across}").value > 0.04 * 1.8
    for name in (f"top.u{across}", "top.ux"):
        assert particle.peak(name).value == approx(fe.peak(name).value, rel=0.04)
    assert max(imbalance(particle), imbalance(fe)) < 0.01


@pytest.mark.parametrize(
    ("keys", "message"),
    [({"E": 2e8, "local_buckling": True}, "needs fy"), (STEEL | {"fracture_strain": 0.1}, "the mesh would decide")],
)
def test_local_buckling_is_refused_where_it_cannot_work(keys, message):
    with pytest.raises(mdem.ModelError, match=message):
        column(steel=keys).build()


def brace(section, length, dimensions=3, **keys):
    model = mdem.ModelBuilder(dimensions=dimensions, units="kN-m").material("steel", E=2e8, nu=0.3, fy=3.45e5)
    model.node("foot", *[0] * dimensions).node("head", length, *[0] * (dimensions - 1)).support("foot")
    model.support("head", dict.fromkeys(("uy", "rz") if dimensions == 2 else ("uy", "uz", "rx", "ry", "rz"), "fixed"))
    model.member("brace", ["foot", "head"], section=section, material="steel", kind="brace", **keys)
    control = {"node": "head", "dof": "ux", "to": -0.0025 * length}
    return model.load("p", node="head", fx=-1).stage("static", loads=["p"], control=control, steps=10)


@pytest.mark.parametrize(("section", "area", "radius"), [("W8X28", 5.32e-3, 0.0412), ("SHS100X5", 1.87e-3, 0.0386)])
@pytest.mark.parametrize("slenderness", [50, 100])
def test_a_pinned_brace_buckles_between_the_column_curves_a0_and_c_of_en_1993(
    solve, section, area, radius, slenderness
):
    stage = solve(brace(section, slenderness * radius, joints=["pinned"] * 2)).stages[0]
    relative = slenderness / math.pi * math.sqrt(3.45e5 / 2e8)
    phi = 0.5 * (1 + np.array([0.49, 0.13]) * (relative - 0.2) + relative**2)
    lowest, highest = 3.45e5 * area / (phi + np.sqrt(phi**2 - relative**2))
    assert lowest < stage.peak("load_factor").value < highest


def test_a_brace_buckles_out_of_the_plane_of_its_gussets_at_the_load_that_their_springs_give(fe):
    """tan(u) = -2 u EI / (k L) between two springs k, where P = 4 u^2 EI / L^2."""
    model = brace("SHS100X5", 5.0, joints=["plate"] * 2).joint(
        "plate", law="gusset", plate={"t": 0.012, "width": 0.3, "length": 0.03}
    )
    rigidity, spring = 2e8 * 2.79e-6, 2e8 * 0.3 * 0.012**3 / (12 * 0.03)
    u = brentq(lambda u: math.tan(u) + 2 * u * rigidity / (spring * 5.0), 1.6, 3.1)
    stage = fe(model.build().with_values({"stages": [{"type": "buckling", "loads": "p", "modes": 1}]})).stages[0]
    assert stage.buckling_factors[0] == approx(4 * u**2 * rigidity / 25, rel=0.01)


def test_a_brace_has_gussets_unless_its_joints_are_given(fe):
    pinned, usual, fixed = (
        fe(brace("SHS100X5", 4.0, **keys)).stages[0].peak("load_factor").value
        for keys in ({"joints": ["pinned"] * 2}, {}, {"joints": ["rigid"] * 2})
    )
    assert 1.1 * pinned < usual < 0.9 * fixed

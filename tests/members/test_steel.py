"""Voce-Chaboche steel, grades, and fibres that tear or tire."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import mdem
from helpers.frames import imbalance
from mdem.mechanics.laws.fibres import steel_law
from mdem.mechanics.structure.profiles import Profile
from mdem.model.materials import Material
from mdem.model.parts import Section
from mdem_kernels.laws.fibre_failure import count_rainflow
from mdem_kernels.laws.steel import Steel
from mdem_kernels.layout import fibre

AREA, LENGTH = 400.0, 1000.0
IPE = {"shape": "i", "depth": 300, "width": 150, "tw": 7, "tf": 11}


def tie(material, units="N-mm", length=LENGTH, side=20.0, **keys):
    model = mdem.ModelBuilder(dimensions=2, units=units).section("bar", shape="rectangle", depth=side, width=side)
    if isinstance(material, dict):
        model.material("steel", **material)
    model.node("A", 0, 0).node("B", length, 0).support("A").support("B", {"uy": "fixed", "rz": "fixed"})
    model.member("m", ["A", "B"], section="bar", material=material if isinstance(material, str) else "steel", **keys)
    return model.load("pull", node="B", fx=side * side)


def strained(model, strains, length=LENGTH, steps=1, **keys):
    control = {"node": "B", "dof": "ux", "to": [length * each for each in strains]}
    return model.stage("static", loads=["pull"], control=control, steps=steps, **keys)


def cantilever(material, divisions=None, **keys):
    model = mdem.ModelBuilder(dimensions=2, units="N-mm").material("steel", **material).section("ipe", **IPE)
    model.node("A", 0, 0).node("B", 2000, 0).support("A").load("push", node="B", fy=-1000)
    return model.member("m", ["A", "B"], section="ipe", material="steel", divisions=divisions, **keys)


def a992_stress(strain):
    def stress(p):
        widened = 141.47 * (1 - np.exp(-15.2 * p)) - 135.95 * (1 - np.exp(-211.16 * p))
        return 345 + widened + sum(c / g * (1 - np.exp(-g * p)) for c, g in ((25621, 235.12), (942.18, 3.16)))

    return stress(brentq(lambda p: p + stress(p) / 2e5 - strain, 0, 1))


@pytest.mark.parametrize(("units", "millimetre", "megapascal"), [("N-mm", 1, 1), ("kip-in", 1 / 25.4, 1 / 6.894757293)])
def test_a_grade_needs_no_definition_and_follows_its_closed_form(solve, units, millimetre, megapascal):
    strains, length = [0.004, 0.02, 0.15], LENGTH * millimetre
    stage = solve(strained(tie("a992", units, length, 20 * millimetre), strains, length)).stages[0]
    assert stage.load_factor[1:] / megapascal == approx(list(map(a992_stress, strains)), rel=1e-5)


def test_cycles_follow_uvcuniaxial(solve):
    # OpenSeesPy 3.7.1, with the S355 parameters.
    strains = [0.012, -0.004, 0.001, -0.027, -0.022, -0.031, 0.02, 0.0185, 0.034, -0.008]
    expected = [364.07, -360.92, 276.55, -421.52, 265.45, -420.28, 454.13, 154.13, 475.93, -455.7]
    stage = solve(strained(tie("S355", length=20.0, divisions=1), strains, 20.0)).stages[0]
    assert stage.load_factor[1:] == approx(expected, abs=0.02)


def test_a_grade_can_be_changed(solve):
    model = strained(tie({"grade": "S355", "fy": 400, "hardening": 0.0}), [0.01]).build()
    assert solve(model).stages[0].load_factor[-1] == approx(400)
    named = strained(tie("S355"), [0.01]).build().with_values({"materials.S355": {"fy": 300, "hardening": 0}})
    assert solve(named).stages[0].load_factor[-1] == approx(300)


def test_rainflow_counts_the_example_of_astm_e1049():
    material = Material(E=1, fy=1, fatigue={"strain": 100, "exponent": -0.4})
    section = Steel(
        np.append(np.zeros(fibre.LAW), steel_law(Profile(Section(A=1), None, material), 1.0)),
        0,
        np.zeros(20),
        0,
        1,
        1.0,
        0.0,
        0.0,
    )
    peaks = np.array([-2, 1, -3, 5, -1, 3, -4, 4, -2]) + 2.0
    damage = [count_rainflow(section, 0, each) for each in np.interp(np.arange(0, 8.01, 0.25), range(9), peaks)]
    cycles = {3: 0.5, 4: 1.5, 6: 0.5, 8: 1.0, 9: 0.5}
    assert damage[-1] == approx(sum(count * (size / 100) ** 2.5 for size, count in cycles.items()))
    assert np.diff(damage).min() > 0


def outcome(solve, model):
    """The FE solver stops where a member parts."""
    try:
        return solve(model).stages[-1]
    except mdem.AnalysisError as error:
        assert solve.solver == "fe" and "breaks in two" in str(error), error
        return error.results.stages[-1]


def test_a_bar_tires_as_miner_says(solve):
    # A half cycle of 0.02, and then whole swings of 0.04 that each do the damage 0.5 (0.04 / 0.06) ** 2.
    steel = {"E": 2e5, "fy": 300, "hardening": 0.01, "fatigue": {"strain": 0.06, "exponent": -0.5}}
    stage = outcome(solve, strained(tie(steel, length=20.0, divisions=1), [0.02, -0.02] * 3, 20.0))
    left = 1 - 0.5 * (0.02 / 0.06) ** 2 - 4 * 0.5 * (0.04 / 0.06) ** 2
    assert stage.fractures[0].cause == "first fibre, by fatigue"
    assert 6 * stage.fractures[0].time == approx(5 + 0.06 * np.sqrt(2 * left) / 0.04, abs=2e-3)


def flange_tears_at(solve, divisions):
    steel = {"E": 2e5, "fy": 300, "hardening": 0.02, "tensile_fracture_strain": 0.03, "gauge_length": 200}
    control = {"node": "B", "dof": "uy", "to": -250}
    stage = outcome(solve, cantilever(steel, divisions).stage("static", loads=["push"], control=control, order=None))
    assert (stage.fractures[0].cause, stage.fractures[0].member) == ("first fibre, by strain", "m")
    return stage, 250 * stage.fractures[0].time


def test_a_flange_tears_before_its_web_at_the_mean_strain_of_its_gauge(solve):
    heights = np.append(np.linspace(0, 139, 400, endpoint=False) + 139 / 800, 139 + 11 * np.array([1, 3, 5]) / 6)
    areas, curvatures = np.append(np.full(400, 7 * 139 / 400), np.full(3, 550.0)), np.geomspace(1e-8, 1e-3, 4000)
    strains = np.outer(curvatures, heights)
    moments = 2 * np.minimum(2e5 * strains, 300 + 4000 * (strains - 0.0015)) @ (areas * heights)
    x = np.arange(0.5, 2000)

    def bent(force):
        return np.interp(force * (2000 - x), moments, curvatures)

    force = brentq(lambda force: bent(force)[:200].mean() * heights[-1] - 0.03, 1e4, 2e5)
    stage, drop = flange_tears_at(solve, None)
    assert drop == approx(bent(force) @ (2000 - x), rel=0.02)
    assert stage.peak("load_factor").value == approx(force / 1000, rel=0.01)
    after = stage.load_factor[stage.time > stage.fractures[0].time]
    assert 0 <= after[0] < 0.6 * force / 1000


def test_the_tear_does_not_depend_on_the_mesh(particles):
    assert flange_tears_at(particles, 4)[1] == approx(flange_tears_at(particles, 32)[1], rel=0.02)


def test_a_gauge_runs_on_through_a_node_whichever_way_the_members_point(solve):
    steel = {"E": 2e5, "fy": 300, "hardening": 0.02, "tensile_fracture_strain": 0.03, "gauge_length": 200}
    model = cantilever(steel).node("C", 60, 0).member("n", ["B", "C"], section="ipe", material="steel")
    model.stage("static", loads=["push"], control={"node": "B", "dof": "uy", "to": -250})
    stage = outcome(solve, model.build().with_values({"members.m.nodes": ["A", "C"]}))
    assert 250 * stage.fractures[0].time == approx(flange_tears_at(solve, None)[1], rel=0.02)


def test_the_ledger_closes_through_a_tear(solve):
    model = cantilever({"grade": "S355", "tensile_fracture_strain": 0.03}, 6).mass("B", 2.0)
    model.series("ramp", type="table", points=[[0, 0], [0.1, 150], [0.16, 150], [0.17, 0]])
    stage = outcome(solve, model.stage("dynamic", loads=["push"], series="ramp", duration=0.25))
    assert stage.fractures[0].cause == "first fibre, by strain"
    assert imbalance(stage) < 0.005


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"E": 2e5, "voce": {"Q": 100, "b": 10}}, "need fy"),
        ({"E": 2e5, "fy": 300, "hardening": 0.01, "backstresses": [[1e4, 100]]}, "replace hardening"),
        ({"E": 2e5, "fy": 300, "voce": {"Q": 100, "b": 10, "D": 90e3, "a": 200}}, "too much of fy"),
        ({"grade": "S355", "fy": 50}, "materials.steel.*too much of fy"),
        ({"grade": "S355", "gauge_length": 100}, "gauge_length is for"),
        ({"grade": "S356"}, "S355"),
        ({"fy": 300}, "E is missing"),
    ],
)
def test_a_steel_that_makes_no_sense_is_refused(keys, message):
    with pytest.raises(mdem.ModelError, match=message):
        tie(keys).build()

"""The search for a threshold, against a balance of energy and closed forms."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import cumulative_trapezoid

import mdem
from helpers.studies import oscillator

SPAN, LIMIT = 6.0, 0.4


def two_spans(stages):
    """The mass is at the lost column, so that the beam has one freedom."""
    beams = {name: {"nodes": list(name), "section": "IPE300", "material": "steel"} for name in ("AB", "BC")}
    return mdem.Model.from_dict(
        {
            "dimensions": 2,
            "units": "kN-m",
            "materials": {"steel": {"E": 2.1e8, "fy": 355e3, "hardening": 0.01, "density": 7.85}},
            "nodes": {"A": [0, 3], "B": [SPAN, 3], "C": [2 * SPAN, 3], "D": [SPAN, 0]},
            "members": beams | {"column": {"nodes": ["D", "B"], "section": "HEB300", "material": "steel"}},
            "supports": dict.fromkeys("ACD", "fixed"),
            "masses": {"B": 20},
            "loads": {"weight": [{"node": "B", "fy": -100}]},
            "stages": stages,
        }
    )


@pytest.mark.parametrize("solver", ["particle", "fe"])
def test_the_sudden_loss_capacity_is_the_mean_of_the_static_curve(solver):
    """Izzuddin et al. (2008): the work of the load equals the area under the static curve."""
    push = {"type": "static", "loads": ["weight"], "steps": 100, "control": {"node": "B", "dof": "uy", "to": -LIMIT}}
    static = mdem.run(two_spans([{"type": "static", "remove": ["column"]}, push]), solver="fe").stages[1]
    expected = cumulative_trapezoid(static.load_factor, -static.displacement("B", "uy"))[-1] / LIMIT
    model = two_spans(
        [{"type": "static", "loads": ["weight"]}, {"type": "dynamic", "remove": ["column"], "duration": 0.8}]
    )
    found = mdem.threshold(model, "stages.0.factor", (0.5, 5), until={"B.uy": LIMIT}, solver=solver)
    assert found.value == approx(expected, rel=0.02)
    assert len(found.runs) <= 10


def test_a_column_collapses_at_eulers_load():
    model = oscillator(loads={"p": [{"node": "B", "fy": -1}]}, stages=[{"type": "static", "loads": ["p"]}])
    found = mdem.threshold(model, "stages.0.factor", (1e5, 1e6))
    assert found.value == approx(math.pi**2 * 2e6 / 36, rel=0.015)


def test_a_sudden_push_collapses_a_column_at_half_the_static_load():
    stages = [{"type": "dynamic", "loads": ["p"], "duration": 50}]
    model = oscillator(loads={"p": [{"node": "B", "fx": 1}]}, stages=stages)
    found = mdem.threshold(model, "loads.p.0.fx", (1e4, 1e5))
    assert found.value == approx(3 * 2e6 / 27 * 0.3 / 2, rel=0.02)


def test_a_key_whose_low_end_fails_is_found_by_its_first_fracture():
    model = oscillator(
        loads={"p": [{"node": "B", "fx": 1000}]}, stages=[{"type": "dynamic", "loads": ["p"], "duration": 0.5}]
    )
    found = mdem.threshold(model, "materials.m.fracture_strain", (1e-4, 1e-3), until="fracture")
    assert found.value == approx(2 * 3000 * 0.1 / 2e6, rel=0.03)
    assert found.bracket[0] > found.bracket[1]


def test_the_command_says_when_the_range_holds_no_threshold(mdem_command):
    status, output, _ = mdem_command(
        "threshold", "elastica", "--vary", "stages.0.factor=0.001:0.002", "--until", "fracture"
    )
    assert (status, "Neither end reaches it" in output) == (1, True)
    status, _, message = mdem_command("threshold", "elastica", "--vary", "stages.0.factor=1")
    assert (status, "KEY=FROM:TO" in message) == (2, True)


@pytest.mark.parametrize("until", ["falls", {"Q.ux": 1}, {"B.ux": -1}, {"periods": 1}])
def test_an_unknown_outcome_is_refused(until):
    with pytest.raises(mdem.ModelError):
        mdem.threshold(oscillator(), "masses.B", np.array([1.0, 2.0]), until=until)

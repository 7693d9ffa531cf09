"""Steady curves against closed forms and an independent integration."""

import math
from pathlib import Path

import numba
import numpy as np
import pytest
from pytest import approx

import mdem
from helpers.studies import HEIGHT, MASS, OMEGA, RIGIDITY, STIFFNESS, oscillator

SOLVERS = ["particle", "fe"]


def closed_form(omega, ratio):
    return 1 / (1 - (omega / OMEGA) ** 2 + 2j * ratio * omega / OMEGA)


@pytest.mark.parametrize("solver", ["fe", pytest.param("particle", marks=pytest.mark.long)])
def test_a_linear_oscillator_follows_its_closed_form(solver):
    found = mdem.resonance(oscillator(), OMEGA * np.linspace(0.6, 1.4, 5), solver=solver)
    expected = 100 / STIFFNESS * closed_form(found["omega"], 0.05)
    assert found.result == "B.ux"
    assert found["amplitude"] == approx(np.abs(expected), rel=0.01)
    assert found["phase"] == approx(-np.degrees(np.angle(expected)), abs=1.0)
    assert found["settled"].all() and not found["jump"].any()
    near_peak = np.abs(found["omega"] / OMEGA - 1) < 0.1
    assert near_peak.sum() / 0.2 > 2 * (~near_peak).sum() / 0.6  # points for each unit of frequency


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_ground_and_stiffness_damping_serve_too_at_each_level(solver):
    stage = {"type": "dynamic", "ground": {"x": "s"}, "duration": 1, "damping": {"stiffness": 0.2 / OMEGA}}
    found = mdem.resonance(
        oscillator(stages=[stage]), [0.9 * OMEGA], vary={"series.s.scale": [0.1, 0.2]}, solver=solver
    )
    expected = found["series.s.scale"] / OMEGA**2 * abs(closed_form(0.9 * OMEGA, 0.1))
    assert found["amplitude"] == approx(expected, rel=0.01)


def test_an_undamped_frame_is_marked_as_never_settling(caplog):
    found = mdem.resonance(oscillator(0.0), [0.77 * OMEGA], cycles=20)
    assert not found["settled"].any()
    assert "did not settle in 20 cycles" in caplog.text


SPRING, KNEE, SOFTER = 2e6, 4000.0, 0.2  # the joint's stiffness, its moment at the knee, and its slope after that
FLEXIBILITY = HEIGHT**3 / (3 * RIGIDITY)
FIRST, SECOND = (1 / (FLEXIBILITY + HEIGHT**2 / each) for each in (SPRING, SOFTER * SPRING))


def jointed(cyclic, force, ratio):
    joint = {"law": "bilinear", "Rki": SPRING, "Rkp": SOFTER * SPRING, "My": KNEE, "cyclic": cyclic}
    changes = {"joints.j": joint, "members.AB.joints": ["j", "rigid"], "loads.p.0.fx": force}
    return oscillator(ratio).with_values(changes)


@numba.njit
def integrated_amplitudes(omegas, force, damping):
    """Of the bilinear oscillator, by central differences, with 150 cycles at each frequency."""
    place = speed = 0.0
    found, knee = np.zeros(len(omegas)), KNEE / HEIGHT / FIRST
    for at, omega in enumerate(omegas):
        dt = 2 * math.pi / omega / 400
        for step in range(150 * 400):
            spring = SECOND * place + (FIRST - SECOND) * min(max(place, -knee), knee)
            push = (force * math.sin(omega * dt * step) - spring) / MASS
            speed = (speed * (1 - damping * dt / 2) + push * dt) / (1 + damping * dt / 2)
            place += speed * dt
            found[at] = max(found[at], abs(place)) if step >= 149 * 400 else 0.0
    return found


@pytest.mark.parametrize("solver", ["fe", pytest.param("particle", marks=pytest.mark.long)])
def test_a_softening_joint_jumps_where_an_integration_does(solver):
    found = mdem.resonance(jointed("elastic", 420, 0.015), np.linspace(4, 8, 9), solver=solver)
    jumps = {}
    for direction, omegas in (("up", np.linspace(4, 8, 401)), ("down", np.linspace(8, 4, 401))):
        expected = omegas[np.abs(np.diff(integrated_amplitudes(omegas, 420, 0.03 * OMEGA))).argmax() + 1]
        (jumps[direction],) = found["omega"][found["jump"] & (found["direction"] == direction)]
        assert jumps[direction] == approx(expected, rel=0.02)
    assert jumps["up"] > 1.1 * jumps["down"]


@pytest.mark.parametrize("solver", SOLVERS)
def test_the_joints_damping_is_that_of_their_loop(solver):
    found = mdem.resonance(jointed("kinematic", 600, 0.02), [6.0], solver=solver)
    amplitude, knee = found["amplitude"][0], KNEE / HEIGHT / FIRST
    loop = 4 * (FIRST - SECOND) * knee * (amplitude - knee)
    assert found["joint_damping"][0] == approx(loop / (2 * math.pi * MASS * (6 * amplitude) ** 2), rel=0.02)


def test_the_command_writes_a_table_and_a_picture(mdem_command):
    Path("m.json").write_text(oscillator(0.2).model_dump_json(exclude_unset=True))
    status, output, _ = mdem_command("resonance", "m.json", "--omega", "9:11:2", "--solver", "fe")
    assert (status, "The peaks of B.ux" in output) == (0, True)
    assert Path("m-resonance.csv").read_text("utf-8-sig").startswith("direction,omega,amplitude,phase")
    assert Path("m-resonance.png").exists()


@pytest.mark.parametrize(
    ("changes", "message"),
    [({"series.s": {"type": "ramp", "rise": 1}}, "sine"), ({"stages.0.stop": {"time": 1}}, "steady state has none")],
)
def test_a_stage_that_has_no_steady_state_is_refused(changes, message):
    with pytest.raises(mdem.ModelError, match=message):
        mdem.resonance(oscillator().with_values(changes), [1.0], "B.ux")

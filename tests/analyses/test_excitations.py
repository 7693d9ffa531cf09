"""Series by load case, starting velocities, stops and imperfections, against closed forms."""

import signal

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mdem
from helpers.frames import imbalance
from mdem.mechanics.structure.series import series_function
from mdem.model.loading import Series
from random_models.drives import driven_model

E, INERTIA, AREA, LENGTH, MASS = 2e11, 1e-5, 5e-3, 4.0, 2000.0
STIFFNESS = 48 * E * INERTIA / LENGTH**3
OMEGA = np.sqrt(STIFFNESS / MASS)


def beam(density=0.0, **tables):
    """Simply supported, with a mass at its middle."""
    members = {name: {"nodes": list(name), "section": "s", "material": "m"} for name in ("AM", "MB")}
    data = {
        "dimensions": 2,
        "units": "N-m",
        "materials": {"m": {"E": E, "density": density}},
        "sections": {"s": {"A": AREA, "Iz": INERTIA}},
        "nodes": {"A": [0, 0], "M": [LENGTH / 2, 0], "B": [LENGTH, 0]},
        "members": members,
        "supports": {"A": "pinned", "B": {"uy": "fixed"}},
        "masses": {"M": MASS},
    }
    return mdem.Model.from_dict(data | tables)


def near(found, expected, tolerance=0.01):
    assert np.abs(found - expected).max() <= tolerance * np.abs(expected).max()


def from_rest(time, omega, delay):
    """Of an oscillator whose base moves as a sine that starts late."""
    late = np.maximum(time - delay, 0)
    return (np.sin(omega * late) - omega / OMEGA * np.sin(OMEGA * late)) / (1 - (omega / OMEGA) ** 2)


def on_two_supports(**keys):
    return beam(
        loads={"left": [{"node": "A", "uy": 0.01}], "right": [{"node": "B", "uy": 0.004}]},
        series={"early": {"type": "sine", "omega": 15}, "late": {"type": "sine", "omega": 40, "delay": 0.3}},
        stages=[
            {
                "type": "dynamic",
                "duration": 1,
                "loads": {"left": 1, "right": 2},
                "series": {"left": "early", "right": "late"},
            }
            | keys
        ],
    )


def test_a_beam_on_two_moving_supports(solve):
    results = solve(on_two_supports())
    stage, time = results.stages[0], results.stages[0].time
    near(stage.displacement("M", "uy"), 0.005 * from_rest(time, 15, 0) + 0.004 * from_rest(time, 40, 0.3))
    near(stage.displacement("B", "uy"), 0.008 * np.sin(40 * np.maximum(time - 0.3, 0)), 1e-6)
    near(stage.velocity("A", "uy"), 0.15 * np.cos(15 * time), 0.002)
    near(stage.acceleration("A", "uy")[1:], -2.25 * np.sin(15 * time[1:]), 0.002)
    assert not [each for each in results.warnings if "imbalance" in each]


def test_delayed_loads_on_nodes_and_members_add_up_and_stay_on(solve):
    loads = {"held": [{"node": "M", "fy": -500}], "point": [{"member": "AM", "at": 1.0, "fy": -2000}]}
    loads |= {"line": [{"member": "*", "wy": -300}], "late": [{"node": "M", "fy": -1000}]}
    series = {"step": {"type": "table", "points": [[0, 1]], "delay": 0.4}, "rise": {"type": "ramp", "rise": 0.5}}
    series["later"] = series["rise"] | {"delay": 0.1}
    by_case = {"late": "step", "point": "rise", "line": "later"}
    stages = [{"type": "dynamic", "duration": 0.9, "loads": list(loads), "series": by_case}]
    stages += [{"type": "static", "loads": {"held": 1e-9}, "steps": 1}]
    results = solve(beam(loads=loads, series=series, stages=stages))
    time = results.stages[0].time

    def step(delay):
        return 1 - np.cos(OMEGA * np.maximum(time - delay, 0))

    def ramp(delay):
        late = np.maximum(time[:, None] - [delay, delay + 0.5], 0)
        return (late - np.sin(OMEGA * late) / OMEGA) @ [2, -2]

    point, line = 2000 * 11 / 16, 300 * LENGTH * 5 / 8  # the forces at the middle that deflect it as much
    expected = -(500 * step(0) + 1000 * step(0.4) + point * ramp(0) + line * ramp(0.1)) / STIFFNESS
    near(results.stages[0].displacement("M", "uy"), expected)
    assert results.stages[1].reaction("A", "fy")[-1] == pytest.approx(750 + 1500 + 600, rel=1e-3)
    assert results.stages[1].member_force("AM", 0.25, "mz")[-1] == pytest.approx(2850 / 2 - 300 / 8, rel=2e-3)


def test_a_mass_that_starts_at_speed_swings(solve):
    stage = solve(beam(stages=[{"type": "dynamic", "duration": 0.6, "velocity": {"node": "M", "vy": 0.2}}])).stages[0]
    near(stage.displacement("M", "uy"), 0.2 / OMEGA * np.sin(OMEGA * stage.time))


@pytest.mark.parametrize("bow", [0, 0.002])
def test_a_thrown_beam_flies_in_a_parabola(solve, bow):
    stage = {"type": "dynamic", "duration": 1, "loads": ["g"], "velocity": [{"member": "*", "vx": 15, "vy": 5}]}
    model = beam(7850, supports={}, loads={"g": [{"gravity": [0, -9.81]}]}, stages=[stage])
    stage = solve(model.with_values({"members.*.bow": bow})).stages[0]
    near(stage.displacement("B", "ux"), 15 * stage.time, 1e-5)
    near(stage.displacement("A", "uy"), 5 * stage.time - 9.81 / 2 * stage.time**2, 1e-4)


def test_a_thrown_beam_hands_its_momentum_to_the_one_it_hits(particles):
    nodes = {"A": [0, 0], "M": [0, 1], "B": [0.3, 0], "N": [0.3, 1]}
    members = {name: {"nodes": list(name), "section": "HEB100", "material": "S355"} for name in ("AM", "BN")}
    stages = [{"type": "dynamic", "duration": 0.03, "velocity": [{"member": "AM", "vx": 15}]}]
    impact = {"members": True, "restitution": 0.5}
    model = beam(nodes=nodes, members=members, supports={}, masses={}, impact=impact, stages=stages)
    shots = particles(model).stages[0].snapshots
    speeds = (shots.displacement[-1] - shots.displacement[-11])[:, 0] / (shots.time[-1] - shots.time[-11])
    thrown, hit = (np.trapezoid(each) / (len(each) - 1) for each in np.split(speeds, shots.first_point[1:2]))
    assert thrown + hit == pytest.approx(15, rel=0.01)
    assert hit > thrown


@pytest.mark.parametrize(
    ("velocity", "fault"),
    [({"node": "A", "vy": 1}, "a support holds it"), ({"node": "B", "vx": 1}, "no mass"), ({"vx": 1}, "a node or")],
)
def test_a_velocity_that_cannot_be_is_refused(velocity, fault):
    with pytest.raises(mdem.ModelError, match=fault):
        mdem.run(beam(stages=[{"type": "dynamic", "duration": 1, "velocity": velocity}]))


def test_supports_that_follow_an_acceleration_record_act_as_the_ground(solve):
    times = np.arange(101) * 0.01
    record = {"type": "record", "dt": 0.01, "unit": "g", "values": (0.2 * np.sin(20 * times) * (1 - times)).tolist()}
    shaken = beam(series={"r": record}, stages=[{"type": "dynamic", "ground": {"y": "r"}}])
    moved = beam(
        series={"r": record | {"integrate": True}},
        loads={"feet": [{"node": "[AB]", "uy": 1}]},
        stages=[{"type": "dynamic", "loads": ["feet"], "series": "r"}],
    )
    first, second = (solve(each).stages[0] for each in (shaken, moved))
    near(second.displacement("M", "uy") - second.displacement("A", "uy"), first.displacement("M", "uy"))


def test_a_swept_sine_matches_an_integration(solve):
    sweep = {"type": "swept-sine", "omega": 10, "omega_end": 50, "duration": 2}
    stages = [{"type": "dynamic", "loads": ["p"], "series": "s"}]
    stage = solve(beam(series={"s": sweep}, loads={"p": [{"node": "M", "fy": 100}]}, stages=stages)).stages[0]

    def rates(time, state):
        return state[1], (100 * np.sin(10 * time + 10 * time**2) - STIFFNESS * state[0]) / MASS

    expected = solve_ivp(rates, (0, 2), (0, 0), t_eval=stage.time, rtol=1e-9, atol=1e-12).y[0]
    near(stage.displacement("M", "uy"), expected, 0.02)


def test_an_integrated_table_is_exact():
    series = Series(type="table", points=[[0, 0], [2, 6]], integrate=True, delay=1)
    assert series_function(series, "N-m")(np.array([0.5, 2, 3, 4])) == pytest.approx([0, 0.5, 4, 13])


def test_a_stage_stops_at_the_first_row_past_its_limit_and_the_next_goes_on(solve):
    stages = [
        {"type": "dynamic", "duration": 5, "loads": ["p"], "output_interval": 0.001, "stop": {"M": {"uy": 0.001}}}
    ]
    stages += [{"type": "dynamic", "duration": 0.3}]
    results = solve(beam(loads={"p": [{"node": "M", "fy": -0.001 * STIFFNESS}]}, stages=stages))
    first, second = results.stages
    assert (results.status, first.facts["stopped_by"]) == ("complete", "M.uy")
    assert first.time[-1] == pytest.approx(np.ceil(np.pi / 2 / OMEGA / 0.001) * 0.001)
    assert first.peak("M.uy").value == pytest.approx(first.displacement("M", "uy")[-1])
    near(second.displacement("M", "uy"), -0.001 * (1 - np.cos(OMEGA * (second.time + first.time[-1]))))


def test_a_stop_under_several_series_changes_nothing_before_it(solve):
    whole, cut = (solve(on_two_supports(**keys)).stages[0] for keys in ({}, {"stop": {"time": 0.5}}))
    assert cut.time[-1] == 0.5
    near(cut.displacement("M", "uy"), whole.displacement("M", "uy")[: len(cut.time)], 1e-6)


def test_a_static_stage_stops_and_leaves_its_load_on(solve):
    stages = [{"type": "static", "loads": ["p"], "stop": {"A.fy": 170}}, {"type": "static", "loads": ["p"]}]
    first, second = solve(beam(loads={"p": [{"node": "M", "fy": -1000}]}, stages=stages)).stages
    assert first.load_factor[-1] == pytest.approx(0.4)
    assert second.reaction("A", "fy")[-1] == pytest.approx(700, rel=1e-4)


def test_a_stage_stops_at_a_fracture(particles):
    stages = [{"type": "dynamic", "duration": 2, "loads": ["p"], "output_interval": 0.002, "stop": {"fractures": 1}}]
    model = beam(7850, loads={"p": [{"node": "M", "fy": -2e4}]}, stages=stages)
    stage = particles(model.with_values({"materials.m.fracture_strain": 1e-3, "sections.s.depth": 0.2})).stages[0]
    assert 0 <= stage.time[-1] - stage.fractures[0].time < 0.002


@pytest.mark.parametrize(("stop", "fault"), [("Q.ux", "no such node"), ("periods", "not known"), ("B.ux", "recorded")])
def test_a_stop_that_cannot_be_told_is_refused(stop, fault):
    with pytest.raises(mdem.ModelError, match=fault):
        mdem.run(beam(stages=[{"type": "dynamic", "duration": 1, "stop": {stop: 1}, "output": {"nodes": ["M"]}}]))


@pytest.mark.parametrize(("mode", "loads"), [(1, ["push"]), (2, ["push"]), (1, [])])
def test_an_imperfection_inside_one_member_grows_as_the_secant_rule_says(solve, mode, loads):
    """A half sine of size e under P gives the moment P e / (1 - P / Pcr)."""
    force = 0.5 * np.pi**2 * E * INERTIA / LENGTH**2
    model = beam(
        7850,
        nodes={"A": [0, 0], "B": [LENGTH, 0]},
        members={"AB": {"nodes": ["A", "B"], "section": "s", "material": "m"}},
        masses={},
        loads={"push": [{"node": "B", "fx": -force}]},
        imperfections=[{"mode": mode, "loads": loads, "size": 0.004}],
        stages=[{"type": "static", "loads": ["push"]}],
    )
    moment = solve(model).stages[0].member_force("AB", 0.5 / mode, "mz")[-1]
    assert abs(moment) == pytest.approx(force * 0.004 / (1 - 0.5 / mode**2), rel=0.02)


def test_an_imperfection_moves_the_nodes(solve):
    force = 0.5 * np.pi**2 * E * INERTIA / LENGTH**2
    push = {"loads": {"push": [{"node": "B", "fx": -force}]}, "stages": [{"type": "static", "loads": ["push"]}]}
    stage = solve(beam(imperfections={"loads": ["push"], "size": 0.004}, **push)).stages[0]
    assert stage.displacement("M", "uy")[-1] == pytest.approx(0.004, rel=0.01)


def test_residual_drift_is_the_middle_of_the_sway(solve):
    stages = [{"type": "dynamic", "duration": 6, "loads": ["p"], "damping": {"mass": 0.1}}]
    model = beam(
        nodes={"A": [0, 0], "M": [0, 3]},
        members={"AM": {"nodes": ["A", "M"], "section": "s", "material": "m"}},
        supports={"A": "fixed"},
        loads={"p": [{"node": "M", "fx": 1000}]},
        stages=stages,
    )
    stage = solve(model).stages[0]
    assert stage.residual_drift("x") == pytest.approx([1000 * 9 / (3 * E * INERTIA)], rel=0.005)
    assert stage.peak("residual_drift.x").value == stage.residual_drift("x")[0]


@pytest.mark.parametrize("seed", range(2))
def test_all_of_them_together_agree_in_both_solvers(seed):
    data, node = driven_model(seed)
    particle, fe = (mdem.run(mdem.Model.from_dict(data), solver=each).stages[1] for each in ("particle", "fe"))
    near(particle.displacement(node, "ux"), fe.displacement(node, "ux"), 0.02)
    assert particle.time[-1] == 0.3
    assert max(imbalance(particle), imbalance(fe)) < 0.01


@pytest.mark.parametrize("solver", ["particle", "fe"])
def test_a_run_under_several_series_resumes_to_the_same_stop(solver, tmp_path, monkeypatch):
    monkeypatch.setattr("mdem.particle.dynamics.stage.BLOCK_SECONDS", 0.0)
    monkeypatch.setattr("mdem.fe.dynamics.ELEMENT_STEPS_PER_BLOCK", 1000)
    model = mdem.Model.from_dict(driven_model(0)[0]).with_values({"stages.1.output_interval": 0.01})

    def interrupt(stage, part):
        if stage == 1 and 0.3 < part < 0.7:
            signal.raise_signal(signal.SIGINT)

    with pytest.raises(KeyboardInterrupt):
        mdem.run(model, solver=solver, out=tmp_path / "run.h5", progress=interrupt)
    with mdem.resume(tmp_path / "run.h5") as resumed:
        whole = mdem.run(model, solver=solver).stages[1]
        near(resumed.stages[1].displacement("B", "ux"), whole.displacement("B", "ux"), 1e-9)


def test_a_space_frame_with_a_rigid_floor_takes_all_of_them():
    building = {"bays": [1, 1], "bay_width": [5, 4], "storeys": 1, "storey_height": 3, "material": "S355"}
    building |= {"columns": "HEB160", "beams": "IPE240", "floors": {"mass": 0.3}}
    loads = {"weight": [{"gravity": [0, 0, -9.81]}], "twist": [{"node": "A1-1", "fy": 20}]}
    loads["slide"] = [{"node": "B?-0", "ux": 1}]
    series = {"gust": {"type": "sine", "omega": 20, "delay": 0.05}}
    series["foot"] = {"type": "table", "points": [[0, 0], [0.05, 2], [0.1, -2], [0.15, 0]], "integrate": True}
    stage = {
        "type": "dynamic",
        "duration": 0.3,
        "loads": ["twist", "slide"],
        "series": {"twist": "gust", "slide": "foot"},
    }
    stage["velocity"] = [{"member": "beam-*", "vx": 0.2, "vy": 0.1}]
    data = {"dimensions": 3, "units": "kN-m", "building": building, "loads": loads, "series": series}
    data |= {
        "imperfections": [{"size": 0.01, "loads": ["weight"]}],
        "stages": [{"type": "static", "loads": ["weight"]}, stage],
    }
    particle, fe = (mdem.run(mdem.Model.from_dict(data), solver=each).stages[1] for each in ("particle", "fe"))
    for dof in ("ux", "uy"):
        near(particle.displacement("B2-1", dof), fe.displacement("B2-1", dof), 0.02)
    assert max(imbalance(particle), imbalance(fe)) < 0.01

"""Drawn joints, bases, braces and local buckling together."""

import numpy as np
import pytest
from pytest import approx

import mdem
from helpers.frames import imbalance
from random_models.drawn_joints import portal_model

SEEDS = [pytest.param(seed, marks=[pytest.mark.long] * (seed >= 2)) for seed in range(8)]


def run(data, solver):
    return mdem.run(mdem.Model.from_dict(data), solver=solver).stages[1]


SOFTENS = pytest.mark.xfail(strict=True, reason="Past its peak, the default meshes differ by 3.6% of that peak.")


@pytest.mark.parametrize("seed", [*SEEDS[:4], pytest.param(4, marks=[pytest.mark.long, SOFTENS]), *SEEDS[5:]])
def test_a_swayed_portal_is_the_same_in_both_solvers_and_with_its_beam_reversed(seed):
    data, _ = portal_model(seed)
    expected = run(data, "fe").load_factor
    beam = data["members"]["beam"]
    beam |= {"nodes": beam["nodes"][::-1], "joints": beam["joints"][::-1]}
    assert run(data, "particle").load_factor == approx(expected, abs=0.03 * np.abs(expected).max())


@pytest.mark.long
def test_a_softening_portal_is_the_same_in_both_solvers_on_a_fine_mesh():
    data = portal_model(4)[0] | {"set": {"members.*.divisions": 16}}
    expected = run(data, "fe").load_factor
    assert run(data, "particle").load_factor == approx(expected, abs=0.01 * np.abs(expected).max())


@pytest.mark.parametrize("seed", SEEDS)
def test_a_struck_portal_is_the_same_in_both_solvers_and_keeps_its_energy(seed):
    data, node = portal_model(seed)
    data["stages"][1] = {"type": "dynamic", "loads": ["push"], "duration": 0.15}
    particle, fe = run(data, "particle"), run(data, "fe")
    assert particle.peak(f"{node}.ux").value == approx(fe.peak(f"{node}.ux").value, rel=0.03)
    assert max(imbalance(particle), imbalance(fe)) < 0.01

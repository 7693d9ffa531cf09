"""The laboratory tests of docs/validation.md, against their aims."""

import collections
import csv
import functools

import pytest
from pytest import approx
from validation.scatter import QUANTITIES
from validation.single_tests import AIMS, DROP, LEG, LOAD, WORK, measure, run

from helpers.folders import ROOT

# Those that docs/validation.md gives as missed.
MISSES = {
    (case, LOAD) for case in ("nist-wuf-b", "nist-rbs", "nist-rbs, with local buckling", "shear-tab", "fin-plate")
}
MISSES |= {(case, DROP) for case in ("nist-wuf-b-drawn", "nist-rbs", "nist-rbs, with local buckling", "shear-tab")}
MISSED_SETS = {
    ("end-plates", "moment_at_20_mrad", "False", "scatter"),
    ("columns", "work", "True", "scatter"),
    ("braces", "peak_compression", "False", "scatter"),
}


def known(miss, *values):
    return pytest.param(*values, marks=pytest.mark.xfail(miss, reason="see docs/validation.md", strict=True))


def read(name):
    with (ROOT / "docs/validation" / name).open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


CHECKS = [
    known((case, quantity) in MISSES, case, solver, quantity)
    for case, aims in AIMS.items()
    for solver in ("particle", "fe")[: 1 if "," in case else 2]
    for quantity in (LOAD, DROP, WORK, LEG)
    if quantity in aims
]
SET_CHECKS = [
    known((row["set"], row["quantity"], row["calibrated"], what) in MISSED_SETS, row, what)
    for row in read("statistics.csv")
    for what in ("median", "scatter")
    if QUANTITIES[row["set"]][row["quantity"]].bias
]


@pytest.mark.parametrize(("row", "what"), SET_CHECKS)
def test_the_published_statistics_meet_their_aims(row, what):
    _, bias, scatter = QUANTITIES[row["set"]][row["quantity"]]
    assert abs(float(row["median"]) - 1) <= bias if what == "median" else float(row["scatter"]) <= scatter


def test_every_specimen_has_its_predictions():
    counts = collections.Counter((row["set"], row["quantity"]) for row in read("predictions.csv"))
    specimens = {"end-plates": 141, "columns": 19, "braces": 29}
    assert counts == {(name, each): specimens[name] for name in QUANTITIES for each in QUANTITIES[name]}


@functools.cache
def measured(case, solver):
    return measure(case, run(case, solver))


@pytest.mark.long
@pytest.mark.parametrize(("case", "solver", "quantity"), CHECKS)
def test_a_case_is_near_its_measurement(case, solver, quantity):
    found = measured(case, solver)
    assert AIMS[case][quantity].is_met(found[quantity]), found


@pytest.mark.long
@pytest.mark.parametrize("case", ["nist-wuf-b", "nist-rbs", "shear-tab", "fin-plate"])
def test_the_drop_at_failure_does_not_depend_on_the_mesh(case):
    coarse, fine = (measure(case, run(case, divisions=each))[DROP] for each in (None, 32))
    assert coarse == approx(fine, rel=0.1)


@pytest.mark.parametrize("case", ["coupon-cyclic", "coupon-irregular"])
def test_a_coupon_reaches_its_measured_stress(case):
    assert measure(case, run(case, "fe"))["Peak stress, MPa"] == approx(502, abs=30)

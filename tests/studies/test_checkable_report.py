"""The column-loss report, read as its checker would, and the same study by EN 1991-1-7."""

import html
import math
import re

import pytest
from pytest import approx

import mdem

FUNCTIONS = {"pi": math.pi, "sqrt": math.sqrt, "hypot": math.hypot, "min": min, "max": max}
GRID = {"bays": [2, 2], "bay_width": [6, 6], "storeys": 2, "storey_height": 3.5, "material": "S355"}


def rows_of(table):
    rows = (re.findall(r"<td[^>]*>(.*?)</td>", row) for row in re.findall(r"<tr>(.*?)</tr>", table))
    return [list(map(html.unescape, row)) for row in rows if row]


def recomputed(page):
    """Each ratio from the given numbers alone, beside the one in its title."""
    for quantity, printed, table in re.findall(
        r"<summary>Working for .*?, (.*?): ([\d.]+)</summary>(.*?)</details>", page
    ):
        known = dict(FUNCTIONS)
        for symbol, formula, value, _ in rows_of(table):
            known[symbol] = eval(formula, {"__builtins__": {}}, known) if formula else float(value)
            assert known[symbol] == approx(float(value), rel=1e-3, abs=1e-7), (symbol, formula)
        assert known["ratio"] == approx(float(printed), abs=0.0051)
        yield quantity


def plane(beam_mass=3, columns="HEB300"):
    frame = {"bays": 2, "bay_width": 6, "storeys": 2, "storey_height": 4, "columns": columns, "beams": "IPE500"}
    building = frame | {"material": "S355", "beam_mass": beam_mass}
    return mdem.Model.from_dict(
        {"dimensions": 2, "units": "kN-m", "building": building, "loads": {"dead": [{"gravity": [0, -9.81]}]}}
    )


@pytest.mark.parametrize("edition", ["strictest", "asce-41-17"])
def test_each_ratio_follows_from_the_numbers_printed(tmp_path, edition):
    model = plane(3, "HEB140")
    middle = [name for name in model.members if name.startswith("column")][1]
    mdem.alternate_path(model, [middle], shear={"beam-*": 200}, edition=edition, out=tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text("utf-8")
    assert set(recomputed(page)) >= {"plastic rotation", "P-M interaction", "joint shear"}


@pytest.mark.long
def test_each_ratio_of_the_office_follows_from_the_numbers_printed(tmp_path):
    found = mdem.alternate_path("braced-office", out=tmp_path / "office.html")
    quantities = list(recomputed((tmp_path / "office.html").read_text("utf-8")))
    assert len(quantities) == sum(len(each.checks) for each in found.removals) >= 60


def test_the_report_totals_the_loads_and_claims_only_what_was_run(tmp_path):
    model = plane()
    middle = [name for name in model.members if name.startswith("column")][1]
    found = mdem.alternate_path(model, [middle], keep=tmp_path / "kept", out=tmp_path / "r.html")
    rows = rows_of((tmp_path / "r.html").read_text("utf-8").partition("</head>")[2])
    weight = 9.81 * (24 * (3 + 0.0907) + 24 * 0.117)
    assert [float(row[1]) for row in rows if row[0].endswith("dead") and "=" not in row[1]] == approx(
        [weight, 1.2 * weight], rel=2e-3
    )
    standing = {row[2].split(".")[0]: row[1] for row in rows if len(row) == 3}
    assert standing["This model is plane"] == "Not covered"
    assert standing["No live load or snow was named"] == standing["8 joints are of unknown shear strength"] == "In part"
    with mdem.open(tmp_path / "kept" / "removal-1.h5") as kept:
        assert len(kept.stages[-1].snapshots.time) > 20
    assert found.passed
    with pytest.raises(mdem.ModelError, match="exists"):
        mdem.alternate_path(model, [middle], keep=tmp_path / "kept")


def test_a_joint_that_is_weak_in_shear_fails_the_removal():
    model = plane()
    middle = [name for name in model.members if name.startswith("column")][1]
    (verdict,) = mdem.alternate_path(model, [middle], shear={"beam-*.i": 200}).removals
    assert (verdict.verdict, verdict.checks[0].quantity) == ("fails", "joint shear")
    # At rest each outer end carries a whole span. The sudden loss rings the beam's higher modes on top of that.
    assert verdict.checks[0].demand > 1.2 * 9.81 * 3.09 * 6
    (by_fe,) = mdem.alternate_path(model, [middle], shear={"beam-*.i": 200}, solver="fe").removals
    assert verdict.checks[0].demand == approx(by_fe.checks[0].demand, rel=0.1)


def block(joint):
    building = GRID | {"columns": "HEB240", "beams": "IPE400", "joints": joint}
    data = {"dimensions": 3, "units": "kN-m", "building": building, "loads": {"dead": [{"gravity": [0, 0, -9.81]}]}}
    data["joints"] = {"weak": {"law": "bilinear", "Rki": 5000, "My": 10, "Rkp": 10, "fracture_rotation": 0.03}}
    model = mdem.Model.from_dict(data)
    floors = {f"L{at}": {"level": 3.5 * at, "mass": 0.3, "diaphragm": "none"} for at in (1, 2)}
    return model.with_values({"floors": floors, "loads.live": [{"floor": "*", "q": -2.0}]})


@pytest.mark.parametrize(
    ("joint", "verdict"), [("rigid", "passes"), pytest.param("weak", "fails", marks=pytest.mark.long)]
)
def test_by_the_eurocode_the_area_that_falls_decides(tmp_path, joint, verdict):
    found = mdem.alternate_path(
        block(joint), ["column-B2-1"], standard="en-1991-1-7", duration=2, out=tmp_path / "r.html"
    )
    (removal,) = found.removals
    assert found.loads == {"dead": 1.0, "live": 0.5}
    assert (removal.verdict, removal.checks[0].limit) == (verdict, approx(0.15 * 144))
    # The four beams at the column carry half of the floor, and their far ends may hang on.
    assert removal.checks[0].demand == 0 if joint == "rigid" else 36 <= removal.checks[0].demand <= 144
    assert set(recomputed((tmp_path / "r.html").read_text("utf-8"))) == {"collapsed area"}


@pytest.mark.parametrize("keys", [{"psi": 0.3}, {"standard": "en-1991-1-7", "limits": {"*": 0.1}}, {"standard": "gsa"}])
def test_an_option_of_the_other_standard_is_refused(keys):
    with pytest.raises(mdem.ModelError, match=r"does not apply|standard"):
        mdem.alternate_path(plane(), **keys)

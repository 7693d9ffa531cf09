"""Each example runs, and draws the picture that the manual shows."""

import runpy
import sys

import matplotlib
import pytest
from PIL import Image

import mdem
from helpers.folders import ROOT

EXAMPLES = sorted((ROOT / "examples").glob("*.py"))


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_an_example_draws_its_picture(path, tmp_path, monkeypatch):
    matplotlib.use("agg")
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(path), run_name="__main__")
    assert len(Image.open(f"{path.stem}.png").getcolors(1 << 20)) > 10
    assert f"images/{path.stem}.png" in (ROOT / "docs" / "examples.md").read_text("utf-8")


def test_a_space_frame_is_drawn_without_mitsuba(mdem_command, monkeypatch):
    monkeypatch.setitem(sys.modules, "mitsuba", None)
    assert mdem_command("plot", "column-loss", "--out", "plain.png")[0] == 0
    picture = Image.open("plain.png").convert("L")
    assert sum(picture.histogram()[:200]) > 0.01 * picture.width * picture.height


def test_a_film_has_the_size_that_is_asked(mdem_command):
    model = mdem.load("vogel-resonance", set={"stages.0.duration": 0.1, "stages.0.snapshot_interval": 0.1})
    mdem.run(model, out="run.h5").close()
    assert mdem_command("animate", "run.h5", "--size", "333x201")[0] == 0
    assert Image.open("run.gif").size == (333, 201)
    assert mdem_command("animate", "run.h5", "--size", "big")[0] == 2


def test_a_report_opens_with_its_stage_and_draws_a_pushover(mdem_command):
    push = {"type": "static", "loads": ["wind"], "steps": 4, "control": {"node": "A6", "dof": "ux", "to": 0.1}}
    mdem.run(mdem.load("vogel-resonance", set={"stages": [{"type": "modal"}, push]}), out="run.h5").close()
    for flags, first in (((), "Stage 1"), (("--stage", "0"), "Stage 0")):
        assert mdem_command("report", "run.h5", "--out", "run.html", *flags)[0] == 0
        with open("run.html", encoding="utf-8") as file:
            body = file.read().partition("</head>")[2]
        assert body.partition("<h2>")[2].startswith(first)
    assert "Pushover curve" in body and "Base shear, x" in body
    assert not [cell for cell in body.split("<td>")[1:] if "e-1" in cell.partition("</td>")[0]]

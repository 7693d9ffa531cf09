"""A quick set of the random models. scripts/random_frames.py runs thousands."""

import itertools
import json
import re

import pytest

from helpers.folders import SAMPLES
from helpers.schema import keys_in
from mdem.model.schema import model_schema
from random_models.collapses import check_collapse
from random_models.drawing import QUICK_SEEDS, draw_model
from random_models.drawn_joints import portal_model
from random_models.drives import driven_model
from random_models.hinges import check_removal
from random_models.laws import check, check_drawn
from random_models.slabs import slab_model

# They only write other keys, are tested with files, or reproduce a paper's errors.
OF_BUILDINGS = "Flooring", "Braces", "Edge", "Secondary", "Setback"
NOT_DRAWN = {"$schema", "format", "base", "set", "building", "dome", "file", "column", "joint_rule", "vz"}

# Models that once broke a law, as they were drawn. `scripts/random_frames.py --keep SEED` adds one.
FOUND = sorted((SAMPLES / "found").glob("*.json"))


@pytest.mark.parametrize(
    "seed", [pytest.param(seed, marks=[pytest.mark.long] * (seed >= QUICK_SEEDS)) for seed in range(60)]
)
def test_a_random_model_keeps_every_law(seed):
    check(seed)


@pytest.mark.long
@pytest.mark.parametrize("path", FOUND, ids=lambda path: path.stem)
def test_a_model_that_once_broke_a_law_keeps_them_all(path):
    check_drawn(**json.loads(path.read_text(encoding="utf-8")))


def test_random_removals_give_both_verdicts_whatever_their_nodes():
    assert {check_removal(seed) for seed in range(8)} == {"passes", "fails"}


# The later ones once broke a law.
COLLAPSES = (
    1,
    3,
    11,
    20,
    *(pytest.param(seed, marks=pytest.mark.long) for seed in (0, 4, 9, 13, 21, 32, 33, 48, 52, 91, 94)),
)


@pytest.mark.parametrize("seed", COLLAPSES)
def test_a_random_collapse_keeps_every_law(seed):
    assert check_collapse(seed) > 0


@pytest.mark.long
def test_the_random_models_draw_on_every_key():
    schema = model_schema()
    schema["$defs"] = {name: each for name, each in schema["$defs"].items() if name not in OF_BUILDINGS}
    schema["properties"] = {key: each for key, each in schema["properties"].items() if key not in NOT_DRAWN}
    missing = set(keys_in(schema)) - NOT_DRAWN
    for seed in itertools.takewhile(lambda _: missing, range(500)):
        text = json.dumps([draw(seed)[0] for draw in (draw_model, slab_model, portal_model, driven_model)])
        missing.difference_update(re.findall(r'"(\w+)":', text))
    assert not missing

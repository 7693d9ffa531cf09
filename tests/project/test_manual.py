"""The manual's examples run, and its references are whole."""

import json
import re
import shlex
from functools import cached_property
from pathlib import Path
from types import FunctionType

import pytest

import mdem
from helpers.folders import ROOT
from helpers.schema import keys_in
from mdem.model.schema import model_schema

PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]
BOUNDS = "minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum"


def text_of(page):
    return page.read_text(encoding="utf-8")


def examples(page):
    """Blocks marked `console` install things or take minutes, and are left out."""
    return re.findall(r"^```(toml|sh|python)\n(.*?)^```", text_of(page), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if examples(page)], ids=lambda page: page.name)
def test_the_examples_run(mdem_command, page):
    for language, block in examples(page):
        if language == "toml":
            with Path(block.split()[1]).open("a", encoding="utf-8") as file:
                file.write(block + "\n")
        elif language == "python":
            exec(block, {})
        else:
            for line in block.splitlines():
                status, _, message = mdem_command(*shlex.split(line, comments=True)[1:])
                assert status == 0, f"{line}: {message}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        if heading:
            titles = re.findall(r"^#+ (.*)", text_of(path), re.MULTILINE)
            assert heading in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def constraints_of(schema, path=()):
    """Each key's bounds and choices. How they are nested varies with the version of pydantic."""
    if isinstance(schema, list):
        return {found for part in schema for found in constraints_of(part, path)}
    if not isinstance(schema, dict):
        return set()
    found = {(*path, key, schema[key]) for key in BOUNDS if key in schema}
    found |= {
        (*path, "choice", str(each)) for each in [*schema.get("enum", ()), *[schema.get("const")] * ("const" in schema)]
    }
    for key, part in schema.items():
        if key in ("$defs", "properties"):
            for name, named in part.items():
                found |= {(*path, name)} | constraints_of(named, (*path, name))
        else:
            found |= constraints_of(part, path)
    return found


def test_the_stored_schema_is_current():
    stored, current = json.loads(text_of(ROOT / "docs" / "model.schema.json")), model_schema()
    assert constraints_of(stored) == constraints_of(current)


def test_every_key_is_in_the_reference():
    words = set(re.findall(r"\w+", text_of(ROOT / "docs" / "model-file.md") + text_of(ROOT / "docs" / "joints.md")))
    assert set(keys_in(model_schema())) - words == {"$schema"}


@pytest.mark.parametrize("name", mdem.__all__)
def test_every_public_name_is_in_the_reference_with_a_docstring(name):
    public = getattr(mdem, name)
    assert f"::: mdem.{name}\n" in text_of(ROOT / "docs" / "api.md")
    assert public.__doc__
    for key, member in vars(public).items() if isinstance(public, type) else ():
        is_code = isinstance(member, property | cached_property | classmethod | FunctionType)
        if key[0] != "_" and not key.startswith("model_"):
            assert member.__doc__ if is_code else f"{key}:" in public.__doc__, key
    for key in getattr(public, "__dataclass_fields__", ()):
        assert f"{key}:" in public.__doc__

"""The JSON Schema of the model file, for editors."""

from typing import Any

from mdem.model.generators import GENERATORS
from mdem.model.model import Model


def model_schema() -> dict[str, Any]:
    schema = Model.model_json_schema()
    properties, table = schema["properties"], {"type": "string", "description": "A CSV file"}
    for key in ("nodes", "members"):
        properties[key] = {"anyOf": [properties[key], table]}
    loads = properties["loads"]["additionalProperties"]
    properties["loads"]["additionalProperties"] = {"anyOf": [loads, loads["items"], table]}
    for key, generator in GENERATORS.items():
        properties[key] = generator.model_json_schema()
        schema["$defs"] |= properties[key].pop("$defs", {})
    properties |= {
        "$schema": {"type": "string"},
        "base": {"type": "string", "description": "A model file or bundled case that this one changes"},
        "set": {"type": "object", "description": "Dotted keys, with * for any name, and their new values"},
    }
    # A file with a base gives only what changes, so no key can be required of it.
    for definition in schema["$defs"].values():
        if definition.get("title") in ("Material", "Member", "Joint", "Series", "Section", "Floor"):
            definition.pop("required", None)
    del schema["required"]
    return {"$schema": "https://json-schema.org/draft/2020-12/schema", **schema, "title": "mdem model"}

"""A model's data as a TOML file, with one item to a line. The usual writers spread a node over five."""

import json
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any


def _key(name: str) -> str:
    return name if re.fullmatch(r"[A-Za-z0-9_-]+", name) else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{_key(key)} = {_value(each)}" for key, each in value.items()) + " }"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")


def _entries(table: Mapping[str, Any]) -> Iterator[str]:
    for key, value in table.items():
        if isinstance(value, list) and len(value) > 1 and isinstance(value[0], Mapping):
            yield from (f"{_key(key)} = [", *(f"    {_value(each)}," for each in value), "]")
        else:
            yield f"{_key(key)} = {_value(value)}"


def toml_text(data: Mapping[str, Any], comments: Sequence[str]) -> str:
    lines = ["# " + "".join(char if char.isprintable() else "?" for char in each) for each in comments]
    lines += _entries({key: value for key, value in data.items() if not isinstance(value, Mapping | list)})
    for key, value in data.items():
        for table in value if isinstance(value, list) else [value] * isinstance(value, Mapping):
            lines += ["", f"[[{key}]]" if isinstance(value, list) else f"[{key}]", *_entries(table)]
    return "\n".join(lines) + "\n"

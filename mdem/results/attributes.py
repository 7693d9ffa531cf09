"""Text in attributes, as UTF-8 of fixed length.

HDF5 keeps strings of variable length in a heap with no checksum, and can crash when that is damaged.
"""

import json
from typing import Any

import h5py
import numpy as np


def set_text(item: h5py.Group, name: str, text: str) -> None:
    raw = text.encode(errors="backslashreplace")
    item.attrs[name] = np.array(raw, h5py.string_dtype("utf-8", max(len(raw), 1)))


def get_text(item: h5py.Group, name: str) -> str:
    return bytes(item.attrs[name]).decode() if item.attrs.get_id(name).dtype.kind == "S" else ""


def set_data(item: h5py.Group, name: str, data: Any) -> None:
    set_text(item, name, json.dumps(data))


def get_data(item: h5py.Group, name: str, missing: Any = None) -> Any:
    return json.loads(get_text(item, name)) if name in item.attrs or missing is None else missing

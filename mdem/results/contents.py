"""What a results file holds, as of one commit, even while a run goes on writing to it."""

import os
import struct
import time
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import h5py
import numpy as np

from mdem.errors import ModelError
from mdem.results.attributes import get_data, get_text
from mdem.results.journal import JournaledFile
from mdem.results.stage import DAMAGE
from mdem.results.writer import FORMAT

MOST_TRIES, PAUSE = 50, 0.02

Found = TypeVar("Found")


class StoredStage(NamedTuple):
    type: str
    facts: dict[str, Any]
    datasets: Mapping[str, Any]


class Contents(NamedTuple):
    attributes: dict[str, Any]
    datasets: Mapping[str, Any]
    stages: list[StoredStage]


def read_attributes(root: h5py.File, path: Path | None) -> dict[str, Any]:
    if "kind" not in root.attrs or get_text(root, "kind") != "mdem results":
        raise ModelError(f"{path}: this is not an mdem results file.")
    if root.attrs["format"] > FORMAT:
        raise ModelError(f"{path}: mdem {get_text(root, 'version')} wrote this file. Upgrade mdem to read it.")
    texts = {name: get_text(root, name) for name in ("solver", "backend", "version", "status", "message")}
    return texts | {name: get_data(root, name) for name in ("warnings", "notes")}


def read_contents(root: h5py.File, path: Path | None, hold: Callable[[h5py.Group], Mapping[str, Any]]) -> Contents:
    attributes, groups = read_attributes(root, path), (root[f"stages/{at}"] for at in range(len(root["stages"])))
    stages = [StoredStage(get_text(group, "type"), get_data(group, "facts", {}), hold(group)) for group in groups]
    return Contents(attributes, hold(root), stages)


class LiveFile:
    """A run that is unfinished may commit at any moment. So each read opens the file anew, until two agree.

    Rows are only ever added, so the first rows of a later commit are those of an earlier one.
    """

    def __init__(self, path: Path) -> None:
        self.path, self.storage = path, JournaledFile(path, "r")

    def _stamp(self) -> tuple[int, int]:
        found = os.fstat(self.storage.file.fileno())
        return found.st_size, found.st_mtime_ns

    def read(self, reader: Callable[[h5py.File], Found], summary: Callable[[Found], object]) -> Found:
        summaries: list[object] = []
        for _ in range(MOST_TRIES):
            stamp = self._stamp()
            try:
                self.storage.refresh()
                with h5py.File(self.storage, "r") as root:
                    found = reader(root)
            except (*DAMAGE, struct.error):
                time.sleep(PAUSE)
                if stamp == self._stamp():
                    raise
                continue
            if summaries[-1:] == [summary(found)]:
                return found
            summaries = [summary(found)]
        raise ModelError(f"{self.path}: the file is still being written, and changes too fast to be read. Try again.")

    def is_finished(self) -> bool:
        status = self.read(lambda root: read_attributes(root, self.path)["status"], str)
        return status in ("complete", "failed") and not self.storage.changes

    def contents(self) -> Contents:
        def hold(group: h5py.Group) -> dict[str, Any]:
            datasets = {name: item for name, item in group.items() if isinstance(item, h5py.Dataset)}
            return {
                name: Growing(self, each) if each.maxshape[0] is None else each[()] for name, each in datasets.items()
            }

        def summary(found: Contents) -> object:
            sizes = [{name: each.shape for name, each in stage.datasets.items()} for stage in found.stages]
            return found.attributes, [stage.facts for stage in found.stages], sizes

        return self.read(lambda root: read_contents(root, self.path, hold), summary)

    def close(self) -> None:
        self.storage.close()


class Growing:
    """A dataset that gains rows, with those that it had when the file was opened."""

    def __init__(self, file: LiveFile, dataset: h5py.Dataset) -> None:
        self._file, self._name = file, dataset.name
        self.shape, self.dtype, self.size, self.nbytes = dataset.shape, dataset.dtype, dataset.size, dataset.nbytes

    def __len__(self) -> int:
        return int(self.shape[0])

    def __getitem__(self, where: Any) -> Any:
        first, *rest = (where if isinstance(where, tuple) else (where,)) or (slice(None),)
        first, rest = (slice(None), [first, *rest]) if first is Ellipsis else (first, rest)
        rows = slice(*first.indices(len(self))) if isinstance(first, slice) else np.arange(len(self))[first]

        def read(root: h5py.File) -> Any:
            if len(root.get(self._name, ())) < len(self):
                raise ModelError(f"{self._file.path}: the run was resumed, and is still being written. Open it again.")
            return root[self._name][(rows, *rest)]

        return self._file.read(read, lambda values: values.tobytes())

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Any:
        return np.asarray(self[()], dtype)

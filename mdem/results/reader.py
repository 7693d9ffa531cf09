"""Reading a results file."""

import io
import json
import weakref
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import h5py

from mdem.errors import ModelError
from mdem.model.model import Model
from mdem.results.attributes import get_data, get_text
from mdem.results.journal import JournaledFile, pending_journal
from mdem.results.stage import StageResults, reading
from mdem.results.writer import FORMAT


def _close(root: h5py.File, storage: Any) -> None:
    root.close()
    if storage is not None:
        storage.close()


class Results:
    """A run's model and what each stage found. Get one from `mdem.run` or `mdem.open`."""

    def __init__(self, storage: Any, path: Path | None, model: Model | None = None) -> None:
        self.path = path
        if model is not None:
            self.__dict__["model"] = model
        with reading(path):
            self._root = h5py.File(storage, "r") if storage is not None else h5py.File(path, "r")
            attributes = self._root.attrs
            if "kind" not in attributes or get_text(self._root, "kind") != "mdem results":
                raise ModelError(f"{path}: this is not an mdem results file.")
            if attributes["format"] > FORMAT:
                raise ModelError(
                    f"{path}: mdem {get_text(self._root, 'version')} wrote this file. Upgrade mdem to read it."
                )
            self.solver, self.backend = get_text(self._root, "solver"), get_text(self._root, "backend")
            self.version, self.status = get_text(self._root, "version"), get_text(self._root, "status")
            self.message = get_text(self._root, "message")
            self.warnings: list[str] = get_data(self._root, "warnings")
            self.notes: list[str] = get_data(self._root, "notes")
            self._stage_count = len(self._root["stages"])
        self._closer = weakref.finalize(self, _close, self._root, storage)

    @cached_property
    def model(self) -> Model:
        """The whole model that was run, its records included."""
        with reading(self.path):
            return Model.model_validate(json.loads(self._root["model"][()].tobytes()))

    @cached_property
    def stages(self) -> tuple[StageResults, ...]:
        """The stages that were run or begun, in order."""
        return tuple(StageResults(self, index) for index in range(self._stage_count))

    def close(self) -> None:
        """Let go of the file. This also happens when the results are no longer used."""
        self._closer()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: type | None, error: BaseException | None, trace: TracebackType | None) -> None:
        self.close()

    def __repr__(self) -> str:
        return f"<Results of {self.model.title!r}: {self.solver} solver, {len(self.stages)} stages, {self.status}>"

    def _repr_html_(self) -> str:
        from mdem.results.summary import summary_lines

        return f"<pre>{escape(chr(10).join(summary_lines(self)))}</pre>"


def open_file(path: Path, model: Model | None = None) -> Results:
    with _opening(path), io.FileIO(path) as file:
        changes = pending_journal(file)[1]
    return Results(JournaledFile(path, "r") if changes else None, path, model)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ModelError(f"{path}: the results file cannot be opened: {error.strerror}.") from None


def open(path: str | Path) -> Results:
    """Open a results file, whether its run finished, failed or was killed."""
    return open_file(Path(path))

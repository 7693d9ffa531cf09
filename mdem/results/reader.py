"""Reading a results file."""

import json
import weakref
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from html import escape
from pathlib import Path
from types import TracebackType
from typing import Any, Self

import h5py

from mdem.errors import ModelError
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.framing import build_frame
from mdem.model.model import Model
from mdem.results.contents import LiveFile, read_contents
from mdem.results.stage import StageResults, reading


def _close(*handles: Any) -> None:
    for handle in handles:
        if handle is not None:
            handle.close()


class Results:
    """A run's model and what each stage found. Get one from `run` or `open`. It works in a `with` block.

    Attributes:
        path: The results file, or None.
        solver: "particle" or "fe".
        backend: "cpu" or "cuda".
        version: Of the mdem that ran it.
        status: "complete", "failed", "interrupted" or "running".
        message: The cause of a failure.
        warnings: What may make the results wrong.
        notes: The mesh, the added inertia and other choices that the run made.
    """

    def __init__(self, storage: Any, path: Path | None, model: Model | None = None) -> None:
        self.path = path
        if model is not None:
            self.__dict__["model"] = model
        with reading(path):
            root = None if isinstance(storage, LiveFile) else h5py.File(path if storage is None else storage, "r")
            self._closer = weakref.finalize(self, _close, root, storage)
            self._contents = storage.contents() if root is None else read_contents(root, path, lambda group: group)
        about = self._contents.attributes
        self.solver, self.backend, self.version = about["solver"], about["backend"], about["version"]
        self.status, self.message = about["status"], about["message"]
        self.warnings: list[str] = about["warnings"]
        self.notes: list[str] = about["notes"]

    @cached_property
    def model(self) -> Model:
        """The whole model that was run, its records included."""
        with reading(self.path):
            return Model.model_validate(json.loads(self._contents.datasets["model"][()].tobytes()))

    @cached_property
    def _frame(self) -> Frame:
        return build_frame(self.model)

    @cached_property
    def stages(self) -> tuple[StageResults, ...]:
        """The stages that were run or begun, in order."""
        return tuple(StageResults(self, index) for index in range(len(self._contents.stages)))

    @property
    def _shortfall(self) -> str:
        """What anything that is made from these results must say. Empty for a run that is complete."""
        if self.status == "complete":
            return ""
        what = {"failed": "failed", "interrupted": "was stopped"}.get(self.status, "was killed, or is still going")
        return f"This run {what}, so its results end early. {self.message}".strip()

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
    with _opening(path):
        file = LiveFile(path)
    with ExitStack() as stack, reading(path):
        stack.callback(file.close)
        if not file.is_finished():
            stack.pop_all()
            return Results(file, path, model)
    return Results(None, path, model)


@contextmanager
def _opening(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise ModelError(f"{path}: the results file cannot be opened: {error.strerror}.") from None


def open(path: str | Path) -> Results:
    """Open a results file, whether its run finished, failed, was killed or is still going."""
    return open_file(Path(path))

"""Running a model: stage by stage through a solver, into a results file, with checkpoints."""

import logging
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Literal, get_args

import numpy as np

from mdem import __version__
from mdem.errors import AnalysisError, ModelError, suggestion
from mdem.mechanics.defaults.likely_mistakes import likely_mistakes
from mdem.mechanics.laws.own_laws import explaining_own_laws
from mdem.mechanics.procedures.rejoining import whole_block, whole_modes, whole_outline
from mdem.mechanics.procedures.solver import (
    AS_WRITTEN,
    IMBALANCE_WARNING,
    Block,
    Course,
    Rows,
    Solver,
    copied,
    energy_floor,
    energy_scale,
)
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.pieces import in_pieces
from mdem.model.model import Model
from mdem.preparing import damping_notes, prepared_frame
from mdem.results.checkpoints import read_checkpoint
from mdem.results.reader import Results, open_file
from mdem.results.stage import reading
from mdem.results.stopping import check_stops, stopping_row
from mdem.results.writer import Writer
from mdem_kernels.compiling.progress import seconds_compiling

SolverName = Literal["particle", "fe"]
BackendName = Literal["auto", "cpu", "cuda"]
Progress = Callable[[int, float], None]
Watch = Callable[[Rows], bool]  # given the last stage's new rows: whether the rest of the run is of no interest

# Checkpoints come this many seconds apart, or further if they would take more than this share of the time.
CHECKPOINT_SECONDS, CHECKPOINT_SHARE = 5.0, 0.05

log = logging.getLogger("mdem")


def run(
    model: Model,
    *,
    solver: SolverName = "particle",
    backend: BackendName = "auto",
    out: str | Path | None = None,
    threads: int | None = None,
    overwrite: bool = False,
    progress: Progress | None = None,
) -> Results:
    """Run all of a model's stages.

    Args:
        model: From `load`, `ModelBuilder` or `Model.from_dict`.
        solver: "particle", or "fe" for the implicit finite element solver.
        backend: "auto", "cpu" or "cuda".
        out: An HDF5 file for the results. Without it there is no file to keep, and no checkpoint.
        threads: CPU threads. By default, as many as pay.
        overwrite: Whether `out` may exist.
        progress: Called with the stage's index, and the part of it that is done, from 0 to 1.

    Raises:
        ModelError: Before any work, for bad input.
        AnalysisError: If the analysis cannot go on.
    """
    if not isinstance(model, Model):
        raise ModelError(f"run needs a Model, not {model!r:.60}. Make one with mdem.load or Model.from_dict.")
    if not model.stages:
        raise ModelError("stages: the model has none, so there is nothing to run. Add [[stages]].")
    path = None if out is None else Path(out)
    if path and path.exists() and not (overwrite and path.is_file()):
        raise ModelError(f"{path} exists, and was left as it is. Choose another name, or ask to overwrite it.")
    return _session(model, solver, backend, threads, progress).start(path, overwrite)


def run_watched(
    model: Model, solver: SolverName, backend: BackendName, threads: int | None, watch: Watch, out: Path | None = None
) -> Results:
    """The run ends at some time after `watch` says so. How soon depends on the machine."""
    session = _session(model, solver, backend, threads, None)
    session.watch = watch
    if out:
        out.parent.mkdir(parents=True, exist_ok=True)
    return session.start(out, True)


def resume(
    path: str | Path,
    *,
    backend: BackendName = "auto",
    threads: int | None = None,
    progress: Progress | None = None,
) -> Results:
    """Go on with a run that was stopped or killed, from its last checkpoint. A finished run is only opened."""
    results = open_file(Path(path))
    if results.status == "complete":
        return results
    with results:
        if results.status == "failed":
            raise ModelError(f"{path}: this run failed, and would fail again: {results.message}")
        if results.version != __version__:
            raise _foreign_checkpoint(Path(path), f"mdem {results.version}")
        model = results.model
    return _session(model, results.solver, backend, threads, progress).resume(Path(path), results.warnings)


def _foreign_checkpoint(path: Path, author: str) -> ModelError:
    return ModelError(
        f"{path}: {author} began this run, and mdem {__version__} cannot use its checkpoint. "
        f"Its results so far still open. Install {author} to finish it, or run the model again "
        f"from the start: `mdem run {path}` reads it from this file."
    )


def _session(model: Model, solver: str, backend: str, threads: int | None, progress: Progress | None) -> "Session":
    frame = prepared_frame(model)
    check_stops(model)
    with explaining_own_laws():
        return Session(frame, solver, make_solver(frame, solver, backend, threads), progress)


def check_choices(solver: str, backend: str, count: int | None, counted: str) -> None:
    for kind, word, known in (
        ("solver", solver, get_args(SolverName)),
        ("backend", backend, get_args(BackendName)),
    ):
        if word not in known:
            raise ModelError(f"There is no {kind} {word!r}. {suggestion(str(word), known)}")
    if count is not None and not (isinstance(count, int) and 1 <= count <= 1024):
        raise ModelError(f"{counted} must be a whole number from 1 to 1024, not {count!r}.")
    if solver == "fe" and backend == "cuda":
        raise ModelError('The FE solver has no back end "cuda". Use "cpu", or the solver "particle".')


def check_model_for(model: Model, solver: str) -> None:
    """Raise what a solver would raise before its first step."""
    check_stops(model)
    if solver == "fe":
        with explaining_own_laws():
            make_solver(prepared_frame(model), solver, "cpu", None)
        return
    from mdem.particle.system import Discretisation

    Discretisation(in_pieces(prepared_frame(model))).check_output()


def make_solver(frame: Frame, solver: str, backend: str, threads: int | None) -> Solver:
    check_choices(solver, backend, threads, "threads")
    if solver == "particle":
        from mdem.particle.solver import ParticleSolver

        return ParticleSolver(in_pieces(frame), backend, threads)
    if (threads or 1) > 1:
        raise ModelError("The FE solver runs on one thread. Remove threads.")
    from mdem.fe.solver import FiniteElementSolver

    return FiniteElementSolver(in_pieces(frame))


@contextmanager
def deferred_interrupt() -> Iterator[threading.Event]:
    """The first Ctrl-C only sets the event, so that the run can stop where it is whole. A second one is as usual."""
    asked = threading.Event()
    main = threading.current_thread() is threading.main_thread()
    if not main or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield asked
        return

    def ask(*_: object) -> None:
        asked.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        log.warning("Stopping at the next checkpoint. Press Ctrl-C again to stop at once.")

    signal.signal(signal.SIGINT, ask)
    try:
        yield asked
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


class Session:
    def __init__(self, frame: Frame, name: str, solver: Solver, progress: Progress | None) -> None:
        self.frame, self.name, self.solver, self.progress = frame, name, solver, progress
        self.warnings: list[str] = []
        self.notes = damping_notes(frame)
        if frame.has_sheets:
            from mdem.mechanics.slabs.notes import slab_notes

            self.notes += slab_notes(frame)
        self.due = time.monotonic() + CHECKPOINT_SECONDS
        self.modes = None
        self.watch: Watch | None = None
        if any(stage.type in ("modal", "buckling") for stage in frame.model.stages):
            from mdem.fe.solver import ModeFinder

            self.modes = ModeFinder(solver.frame, solver)

    def start(self, path: Path | None, overwrite: bool) -> Results:
        # The file gets its name only once it is whole, so a kill in the first moments destroys nothing.
        draft = path and path.with_name(f".{path.name}.{os.getpid()}-{threading.get_ident()}.part")
        if path and not path.parent.is_dir():
            raise ModelError(f"{path}: there is no folder {path.parent}. Create it.")
        self.writer = Writer(self.frame, draft)
        self.writer.start(self.name, whole_outline(self.solver.frame, self.solver.outline))
        self._warn([*likely_mistakes(self.frame), *self.solver.warnings])
        self._describe("running")
        if path:
            self.writer = self.writer.publish(path, overwrite=overwrite)
        return self._finish(0)

    def resume(self, path: Path, warnings: list[str]) -> Results:
        self.writer, self.warnings = Writer(self.frame, path, resume=True), warnings
        with reading(path):
            saved, place = read_checkpoint(self.writer.root) or (None, {"stage": 0, "rows": {}})
            if saved and not self.solver.can_restore(saved):
                self.writer.abandon()
                self.solver.close()
                raise _foreign_checkpoint(path, "an earlier build" + " or law" * bool(self.frame.laws.own))
            if saved:
                self.solver.restore(saved)
        self.writer.rewind(place)
        self._describe("running")
        return self._finish(place["stage"])

    def _warn(self, warnings: list[str]) -> None:
        for warning in warnings:
            if warning not in self.warnings:
                self.warnings.append(warning)
                log.warning("%s", warning)

    def _describe(self, status: str, message: str = "") -> None:
        solver = self.solver
        self.writer.describe(
            status=status,
            message=message,
            backend=solver.backend,
            warnings=self.warnings,
            notes=solver.notes + self.notes,
        )

    def _finish(self, first_stage: int) -> Results:
        writer, failure = self.writer, None
        try:
            try:
                with deferred_interrupt() as self.interrupted:
                    for index in range(first_stage, len(self.frame.model.stages)):
                        self._run_stage(index)
                self._describe("complete")
            except AnalysisError as error:
                failure = error
                self._describe("failed", str(error))
            except BaseException:
                # What came after the last commit may be half written, so it must not be kept.
                writer.abandon()
                raise
            finally:
                self.solver.close()
            writer.close()
        except OSError as error:
            if error is not writer.fault:
                raise
            failure = AnalysisError(
                f"The results could not be written: {error.strerror}. They are kept up to the last checkpoint; "
                "make room and resume the run."
            )
        model = self.frame.source
        results = open_file(writer.path, model) if writer.path else Results(writer.storage, None, model)
        if failure:
            failure.results = results
            raise failure
        return results

    def _now(self) -> float:
        """A clock that stands still while code is compiled."""
        return time.perf_counter() - seconds_compiling()

    def _run_stage(self, index: int) -> None:
        writer, stage = self.writer, self.frame.model.stages[index]
        writer.begin_stage(index)
        self.clock = self._now() - writer.facts.get("seconds", 0.0)
        writer.facts |= {"energy_floor": energy_floor(self.frame)} if stage.type == "dynamic" else {}
        try:
            if self.modes and stage.type in ("modal", "buckling"):
                found = self.modes.find(index, broken=writer.has_fractures())
                writer.write_modes(whole_modes(self.solver.frame, found))
                self.solver.skip_stage(index)
                self._store(index, Block(1.0, warnings=found.warnings))
            else:
                for block in self._until_stop(index) if stage.stop else self._blocks(index, AS_WRITTEN):
                    self._store(index, block)
                    is_last = index + 1 == len(self.frame.model.stages)
                    if self.watch and is_last and block.rows and len(block.rows.time) and self.watch(block.rows):
                        break
                self._check_ledger(index)
        except AnalysisError as error:
            raise AnalysisError(f"stages.{index} ({stage.type}): {error}") from None
        if index + 1 < len(self.frame.model.stages):
            self._checkpoint(index + 1, resumable=True)

    def _blocks(self, index: int, course: Course) -> Iterator[Block]:
        for block in self.solver.run_stage(index, course):
            yield whole_block(self.solver.frame, self.solver.outline, index, block)

    def _until_stop(self, index: int) -> Iterator[Block]:
        """A block of many steps that passes the stop is taken back, and run again as far as that row."""
        is_static = self.frame.model.stages[index].type == "static"
        stop: tuple[float, str] | None = None
        saved = {} if is_static else copied(self.solver.save())
        course = Course(is_over=lambda: stop is not None)
        for block in self._blocks(index, course):
            stop = stopping_row(self.frame, index, block, self.writer.rows_in("fractures"))
            if stop and not is_static:
                break
            block.facts |= {"stopped_by": stop[1]} if stop else {}
            yield block
            saved = copied(self.solver.save()) if block.resumable else saved
        if stop and not is_static:
            self.solver.restore(saved)
            for block in self._blocks(index, Course(until=stop[0])):
                yield replace(block, resumable=False, facts=block.facts | {"stopped_by": stop[1]})
        if stop:
            self.notes.append(f"Stage {index} stopped at {stop[0]:g}{'' if is_static else ' s'}, by {stop[1]}.")

    def _store(self, index: int, block: Block) -> None:
        block.facts["seconds"] = self._now() - self.clock
        self.writer.append(block)
        self._warn(block.warnings)
        if block.failure:
            raise block.failure
        if self.progress:
            self.progress(index, block.progress)
        self._checkpoint(index, block.resumable)

    def _checkpoint(self, stage: int, resumable: bool) -> None:
        """A static stage is committed as it goes, but resumes from its start."""
        stopping, started = self.interrupted.is_set(), time.monotonic()
        if self.writer.path and (stopping or started >= self.due):
            self._describe("interrupted" if stopping else "running")
            self.writer.commit(self.solver.save() if resumable else None, stage)
            self.due = time.monotonic() + max(
                CHECKPOINT_SECONDS, (time.monotonic() - started) * (1 / CHECKPOINT_SHARE - 1)
            )
        if stopping:
            raise KeyboardInterrupt

    def _check_ledger(self, index: int) -> None:
        worst, peak = 0.0, 0.0
        for first in range(0, self.writer.rows_in("energy"), 4096):
            energy = self.writer.group["energy"][first : first + 4096]
            worst, peak = max(worst, np.abs(energy[:, -1]).max()), max(peak, energy_scale(energy).max())
        part = worst / peak if peak > energy_floor(self.frame) else 0.0
        if part > IMBALANCE_WARNING:
            self._warn([f"stages.{index}: the energy imbalance reached {part:.1%} of the peak. Try a smaller dt."])

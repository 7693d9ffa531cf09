"""What every study of many runs shares: the workers, and the journal that lets it go on after a stop."""

import hashlib
import logging
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from pathlib import Path
from typing import NamedTuple

from mdem import __version__
from mdem.errors import AnalysisError, ModelError
from mdem.mechanics.laws.own_laws import laws_named_in
from mdem.model.model import Model
from mdem.running import BackendName, SolverName, check_choices
from mdem.study.sweep_journal import Journal
from mdem.study.sweep_runs import Judge, Procedure, Task
from mdem.study.sweep_sharing import share_out
from mdem.study.workers import DaskWorkers, LocalWorkers, Workers


class Where(NamedTuple):
    solver: SolverName
    backend: BackendName
    workers: int | None
    scheduler: str | None

    def checked(self) -> "Where":
        check_choices(self.solver, self.backend, self.workers, "workers")
        if self.scheduler and self.workers:
            raise ModelError("workers counts local cores, and a scheduler has its own. Remove one.")
        return self._replace(backend="cpu") if self.solver == "fe" else self


class Campaign(NamedTuple):
    where: Where
    pool: Workers
    journal: Journal

    def run(
        self,
        runs: list[tuple[int, Model]],
        collect: Sequence[str],
        judge: Judge | None = None,
        *,
        procedure: Procedure | None = None,
        files: Sequence[Path] = (),
    ) -> Iterator[None]:
        """Those that the journal lacks. It yields as each task ends."""
        left = [each for each in runs if each[0] not in self.journal.outcomes]
        template = Task(
            [],
            collect,
            self.where.solver,
            self.where.backend,
            judge,
            laws_named_in(model for _, model in left),
            procedure,
            files,
        )
        tasks, gpus = share_out(left, template, self.pool)
        for outcomes in self.pool.run(tasks, gpus) if tasks else ():
            self.journal.add(outcomes)
            yield


@contextmanager
def campaign(
    where: Where, out: str | Path | None, asked: object, overwrite: bool, models: Iterable[Model]
) -> Iterator[Campaign]:
    """The block is to write `out`. The journal goes once it has. It serves only a study that `asked` the same."""
    fingerprint = hashlib.sha256(repr((asked, where.solver, __version__)).encode()).hexdigest()
    fingerprint += "".join(sorted(f" {law.name} {law.digest}" for law in laws_named_in(models)))
    with (
        closing(DaskWorkers(where.scheduler) if where.scheduler else LocalWorkers(where.workers)) as pool,
        closing(Journal(None if out is None else Path(out), fingerprint, overwrite)) as journal,
    ):
        try:
            yield Campaign(where, pool, journal)
        except (KeyboardInterrupt, AnalysisError):
            if journal.path and journal.path.exists():
                message = "Stopping. %s keeps the %d finished runs, and the same command goes on from there."
                logging.getLogger("mdem").warning(message, journal.path, len(journal.outcomes))
            raise
        journal.remove()

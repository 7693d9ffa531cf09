"""What lets a sweep go on after a stop."""

import json
from pathlib import Path

from mdem.errors import ModelError
from mdem.study.sweep_runs import Outcome


class Journal:
    """The finished runs, one to a line, kept until the whole table is written."""

    def __init__(self, table: Path | None, fingerprint: str, overwrite: bool) -> None:
        self.path = table and table.with_name(f"{table.name}.unfinished")
        self.outcomes: dict[int, Outcome] = {}
        if not table or not self.path:
            return
        lines = self.path.read_text(encoding="utf-8", errors="replace").splitlines() if self.path.exists() else []
        if not overwrite and (lines[:1] not in ([], [fingerprint]) or (table.exists() and not lines)):
            raise ModelError(
                f"{self.path if lines else table} is from another sweep. Choose another name, or ask to overwrite it."
            )
        for line in lines[1:] if lines[:1] == [fingerprint] else []:
            try:
                outcome = Outcome(*json.loads(line))
            except (ValueError, TypeError):
                continue  # a line that a kill cut short
            self.outcomes[outcome.run] = outcome
        try:
            with self.path.open("a" if self.outcomes else "w", encoding="utf-8") as file:
                file.write("\n" if self.outcomes else f"{fingerprint}\n")
        except OSError as error:
            raise ModelError(f"{table}: the file cannot be written: {error.strerror}.") from None

    def add(self, outcomes: list[Outcome]) -> None:
        self.outcomes |= {outcome.run: outcome for outcome in outcomes}
        if self.path:
            with self.path.open("a", encoding="utf-8") as file:
                file.writelines(f"{json.dumps(outcome)}\n" for outcome in outcomes)

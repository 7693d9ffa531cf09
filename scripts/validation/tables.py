"""Reading the tables of specimens, and what all sets share."""

import csv
import math
from pathlib import Path
from typing import NamedTuple

import mdem


class Prediction(NamedTuple):
    """In kN and m. `measured` is NaN where the test is blind, or did not get so far."""

    specimen: str
    programme: str
    quantity: str
    value: float
    measured: float


def read_table(path: Path) -> list[dict[str, str]]:
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def number(row: dict[str, str], key: str, default: float = math.nan) -> float:
    try:
        value = float(row[key])
    except ValueError:
        return default
    return default if math.isnan(value) else value


def run_to_failure(model: dict, solver: str) -> list[mdem.StageResults]:
    """The stages, as far as the specimen stood."""
    try:
        return list(mdem.run(mdem.Model.from_dict(model), solver=solver).stages)
    except mdem.AnalysisError as error:
        if not error.results:
            raise
        return list(error.results.stages)

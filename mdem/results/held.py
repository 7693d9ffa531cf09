"""Histories that are read where they lie. Putting a short run through HDF5 would take a third as long as running it."""

from mdem.results.datasets import histories, listings
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.shared.frame import Frame
from mdem.shared.schedule import select_output
from mdem.shared.solver import Rows


class HeldStage(StageResults):
    def __init__(self, results: Results, frame: Frame, rows: Rows) -> None:
        selection = select_output(frame, frame.model.stages[0])
        self._results, self._index, self.type, self._cache = results, 0, "dynamic", {}
        self._group = listings(frame, selection) | histories(frame, selection, rows, dynamic=True)


class HeldResults(Results):
    """One dynamic stage, without its energy, snapshots or fractures."""

    def __init__(self, frame: Frame, rows: Rows) -> None:
        self.path, self.model = None, frame.model
        self.stages = (HeldStage(self, frame, rows),)

    def close(self) -> None:
        self.stages = ()

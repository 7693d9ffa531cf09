"""Histories that are read where they lie. Putting a short run through HDF5 would take a third as long as running it."""

from mdem import __version__
from mdem.mechanics.procedures.peaks import PeakFinder, merged
from mdem.mechanics.procedures.schedule import select_output
from mdem.mechanics.procedures.solver import Block
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame
from mdem.results.datasets import PEAK, histories, listings
from mdem.results.reader import Results
from mdem.results.stage import StageResults


class HeldStage(StageResults):
    def __init__(self, results: Results, frame: Frame, block: Block, index: int) -> None:
        stage = frame.model.stages[index]
        selection = select_output(frame, stage)
        self._results, self._index, self.type, self._cache = results, index, stage.type, {}
        assert block.rows is not None
        finder = PeakFinder(frame, frame.present(index), selection)
        peaks = {PEAK + name: peak for name, peak in merged(block.peaks, finder.in_rows(block.rows)).items()}
        rows = histories(finder, block.rows, dynamic=stage.type == "dynamic")
        if block.rows.energy is not None:
            rows["energy"] = block.rows.energy
        if stage.ground.by_axis:
            rows["ground"] = Excitation(frame.model, stage).ground(block.rows.time)
        self._group = listings(frame, selection, finder) | block.listings | rows | peaks
        self._group["fractures"] = block.fractures


class HeldResults(Results):
    """One block of one stage, by default the last, without its snapshots."""

    def __init__(self, frame: Frame, block: Block, index: int = -1) -> None:
        self.path, self.model, self._frame = None, frame.source, frame
        self.warnings, self.version = block.warnings, __version__
        self.stages = (HeldStage(self, frame, block, index % len(frame.model.stages)),)

    def close(self) -> None:
        self.stages = ()

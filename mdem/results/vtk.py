"""Snapshots as a VTKHDF time series of lines, for ParaView."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import h5py
import numpy as np

from mdem.errors import ModelError
from mdem.results.journal import JournaledFile
from mdem.results.replacing import replacing
from mdem.results.stage import StageResults

LINE = 3  # VTK's cell type


@contextmanager
def _new_file(path: Path) -> Iterator[tuple[h5py.File, JournaledFile]]:
    """HDF5 crashes after a failed write, so it must not see one."""
    with replacing(path) as draft, JournaledFile(draft, "r+") as storage:
        with h5py.File(storage, "w") as file:
            yield file, storage
        storage.commit()


def write_vtkhdf(stage: StageResults, path: Path) -> None:
    """Points lie where the particles are. Broken and removed pieces are left out from then on."""
    snapshots = stage.snapshots
    steps, count, pieces = len(snapshots.time), len(snapshots.points), snapshots.pieces
    if not steps:
        raise ModelError("This stage stopped before its first snapshot, so there is nothing to export.")
    member = np.searchsorted(snapshots.first_point, pieces[:, 0], side="right") - 1
    cells = np.array([(snapshots.strain[step] >= 0).sum() for step in range(steps)], np.int64)
    first_cell, total = np.cumsum(cells) - cells, int(cells.sum())
    with _new_file(path) as (file, storage):
        root = file.create_group("VTKHDF")
        root.attrs["Version"], root.attrs["Type"] = (2, 0), np.bytes_("UnstructuredGrid")
        root["NumberOfPoints"], root["NumberOfCells"] = np.full(steps, count, np.int64), cells
        root["NumberOfConnectivityIds"], root["Types"] = 2 * cells, np.full(total, LINE, np.uint8)
        for name, shape, kind in (
            ("Points", (steps * count, 3), "f8"),
            ("PointData/displacement", (steps * count, 3), "f4"),
            ("Connectivity", (2 * total,), "i8"),
            ("Offsets", (total + steps,), "i8"),
            ("CellData/strain", (total,), "f4"),
            ("CellData/member", (total,), "i4"),
        ):
            root.create_dataset(name, shape, kind)
        flat = ((0, 0), (0, 3 - snapshots.points.shape[1]))
        for step, (start, number) in enumerate(zip(first_cell, cells, strict=True)):
            moved, strain, points = (
                snapshots.displacement[step],
                snapshots.strain[step],
                slice(step * count, (step + 1) * count),
            )
            whole = strain >= 0
            storage.check()
            root["Points"][points] = np.pad(snapshots.points + moved, flat)
            root["PointData/displacement"][points] = np.pad(moved, flat)
            root["Connectivity"][2 * start : 2 * (start + number)] = pieces[whole].ravel()
            root["Offsets"][start + step : start + step + number + 1] = 2 * np.arange(number + 1)
            root["CellData/strain"][start : start + number] = strain[whole]
            root["CellData/member"][start : start + number] = member[whole]
        series = root.create_group("Steps")
        series.attrs["NSteps"], series["Values"] = steps, snapshots.time
        series["PartOffsets"], series["NumberOfParts"] = np.arange(steps), np.ones(steps, np.int64)
        series["PointOffsets"] = series["PointDataOffsets/displacement"] = count * np.arange(steps)
        series["CellOffsets"], series["ConnectivityIdOffsets"] = first_cell[:, None], 2 * first_cell[:, None]
        series["CellDataOffsets/strain"] = series["CellDataOffsets/member"] = first_cell

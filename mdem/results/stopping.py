"""Finding the row at which a stage's `stop` is reached."""

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.procedures.solver import Block
from mdem.mechanics.structure.frame import Frame
from mdem.model.analysis import Stage
from mdem.model.model import Model
from mdem.results.in_memory import HeldResults
from mdem.results.quantities import ALONG, OF_MODES, check_quantity, history, owners_of

KNOWN_LATE = "periods", "frequencies", "buckling_factors", "first_fracture"


def check_known_as_it_runs(model: Model, stage: Stage, name: str) -> None:
    check_quantity(model, name)
    is_energy = name.startswith("energy.") and (stage.type == "static" or name == "energy.imbalance")
    is_late = ALONG.fullmatch(name) or OF_MODES.fullmatch(name) or name.startswith("residual_drift.")
    if is_energy or is_late or name in KNOWN_LATE:
        raise ModelError(f"{name} is not known while this stage runs. Choose another result.")
    for kind in ("nodes", "members"):
        kept = getattr(stage.output, kind)
        owners = {each for each in getattr(model, kind) if each.casefold() in owners_of(name)}
        if owners and kept is not None and not owners & set(kept):
            raise ModelError(f"{name} is not recorded. Add {min(owners)!r} to the stage's output.")


def check_stops(model: Model) -> None:
    for index, stage in enumerate(model.stages):
        try:
            for name in stage.stop:
                check_known_as_it_runs(model, stage, name)
        except ModelError as error:
            raise ModelError(f"stages.{index}.stop: {error}") from None


def stopping_row(frame: Frame, index: int, block: Block, fractures: int) -> tuple[float, str] | None:
    """The time of a block's first row that reaches a limit, and which. `fractures` counts those before the block."""
    if block.rows is None or not len(block.rows.time):
        return None
    results, time, found = HeldResults(frame, block, index), block.rows.time, []
    for name, limit in frame.model.stages[index].stop.items():
        if name == "fractures":
            is_static = frame.model.stages[index].type == "static"
            broken = np.sort(block.fractures[:, 0]) * (not is_static)
            values = fractures + np.searchsorted(broken, time * (1 + 1e-12), "right").astype(float)
        else:
            values = history(results, results.stages[0], name).values
        found += [(float(each), name) for each in time[np.abs(values) >= limit * (1 - 1e-12)][:1]]
    return min(found, default=None)

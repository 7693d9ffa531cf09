"""Short names for results, such as `B.ux`, as the commands take them."""

from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.model.fields import FORCES, FREEDOMS
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.results.reader import Results
from mdem.results.stage import StageResults
from mdem.shared.frame import Floats
from mdem.shared.solver import ENERGY_TERMS

FORMS = (
    "NODE.ux, NODE.ux.velocity, NODE.ux.acceleration, NODE.fx (a reaction), MEMBER.i.mz (an end force), "
    "MEMBER.i.rz (a joint's rotation), MEMBER.i.joint_moment, MEMBER.end_moment, energy.kinetic, time, load_factor, "
    "periods, frequencies, buckling_factors, fractures or first_fracture"
)

WHOLE_RUN_NAMES = (
    "time",
    "load_factor",
    "periods",
    "frequencies",
    "buckling_factors",
    "fractures",
    "first_fracture",
)


class Quantity(NamedTuple):
    label: str
    unit: str
    values: Floats


def pick_stage(results: Results, index: int | None, *types: str) -> StageResults:
    """The stage at `index`, or else the last one of the types that are given."""
    stages = results.stages
    if index is not None:
        if not -len(stages) <= index < len(stages):
            raise ModelError(f"There is no stage {index}. The results have stages 0 to {len(stages) - 1}.")
        return stages[index]
    for stage in reversed(stages):
        if stage.type in types:
            return stage
    raise ModelError(f"The results have no {' or '.join(types)} stage.")


def read_quantity(results: Results, name: str, index: int | None = None) -> Quantity:
    """From the stage at `index`, or else from the last one that has such a thing."""
    if name in ("periods", "frequencies"):
        periods = pick_stage(results, index, "modal").periods
        return (
            Quantity("Period", "s", periods)
            if name == "periods"
            else Quantity("Frequency", "rad/s", 2 * np.pi / periods)
        )
    if name == "buckling_factors":
        return Quantity("Buckling factor", "", pick_stage(results, index, "buckling").buckling_factors)
    return history(results, pick_stage(results, index, "static", "dynamic"), name)


def check_quantity(model: Model, name: str) -> None:
    """Refuse, before a run, a name that no result of the model could have."""
    if name in WHOLE_RUN_NAMES or name in [f"energy.{term}" for term in ENERGY_TERMS]:
        return
    parts = name.split(".")
    owners = {".".join(parts[:cut]).casefold() for cut in (-1, -2)}
    endings = (*FREEDOMS, *FORCES, "velocity", "acceleration", "joint_moment", "end_moment")
    if parts[-1].casefold() not in endings:
        raise ModelError(f"There is no result {name!r}. Use {FORMS}.")
    if not any(each.casefold() in owners for each in (*model.nodes, *model.members)):
        raise ModelError(
            f"{name}: there is no such node or member. {suggestion(parts[0], [*model.nodes, *model.members])}"
        )


def history(results: Results, stage: StageResults, name: str) -> Quantity:
    units = Units.named(results.model.units)
    if name == "time":
        return Quantity(*(("Time", "s") if stage.type == "dynamic" else ("Progress", "")), stage.time)
    if name == "load_factor":
        return Quantity("Load factor", "", stage.load_factor)
    if name == "fractures":
        return Quantity("Fractures", "", np.array([float(len(stage.fractures))]))
    if name == "first_fracture":
        return Quantity("First fracture", "s", np.array([stage.fractures[0].time if stage.fractures else np.nan]))
    # Read from the right, because a name may hold dots.
    item, _, last = name.rpartition(".")
    owner, _, middle = item.rpartition(".")
    last, middle = last.casefold(), middle.casefold() if item not in results.model.nodes else ""
    if item == "energy" and last in ENERGY_TERMS:
        return Quantity(f"{last.capitalize()} energy", units.moment, stage.energy[last])
    if owner and middle in FREEDOMS and last in ("velocity", "acceleration"):
        unit = units.of_motion(middle) + ("/s" if last == "velocity" else "/s²")
        return Quantity(f"{owner}: {last} {middle}", unit, getattr(stage, last)(owner, middle))
    if owner and middle in ("i", "j") and last in FORCES:
        return Quantity(f"{owner}, end {middle}: {last}", units.of_force(last), stage.end_force(owner, middle, last))
    if owner and middle in ("i", "j") and last in FREEDOMS:
        return Quantity(
            f"{owner}, joint {middle}: {last}",
            units.of_motion(last),
            stage.joint_rotation(owner, middle, last),
        )
    if owner and middle in ("i", "j") and last == "joint_moment":
        return Quantity(f"{owner}, joint {middle}: moment", units.moment, stage.joint_moment(owner, middle))
    if item and last == "end_moment":
        moments = np.abs([stage.end_force(item, end, "mz") for end in "ij"]).max(axis=0)
        return Quantity(f"{item}: larger end moment", units.moment, moments)
    if item and last in FREEDOMS:
        return Quantity(f"{item}: {last}", units.of_motion(last), stage.displacement(item, last))
    if item and last in FORCES:
        return Quantity(f"{item}: reaction {last}", units.of_force(last), stage.reaction(item, last))
    raise ModelError(f"There is no result {name!r}. Use {FORMS}.")

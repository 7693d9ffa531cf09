"""Short names for results, such as `B.ux`, as the commands take them."""

from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.model.fields import FORCES, FREEDOMS
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.results.datasets import PEAK
from mdem.results.reader import Results
from mdem.results.stage import Peak, StageResults
from mdem.shared.frame import Floats
from mdem.shared.peaks import larger, peak_of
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


class Source(NamedTuple):
    """Where a result lies in each row of a dataset."""

    label: str
    unit: str
    dataset: str
    where: tuple[int, ...]
    factor: float = 1.0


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


def _locate(stage: StageResults, name: str) -> Source:
    model = stage._results.model
    units = Units.named(model.units)
    if name == "load_factor":
        return Source("Load factor", "", "load_factor", ())
    # Read from the right, because a name may hold dots.
    item, _, last = name.rpartition(".")
    owner, _, middle = item.rpartition(".")
    last, middle = last.casefold(), middle.casefold() if item not in model.nodes else ""
    if item == "energy" and last in ENERGY_TERMS:
        stage._need("energy ledger", "dynamic")
        return Source(f"{last.capitalize()} energy", units.moment, "energy", (ENERGY_TERMS.index(last),))
    if owner and middle in FREEDOMS and last in ("velocity", "acceleration"):
        unit, where = units.of_motion(middle), (stage._column("nodes", owner), stage._component(middle, FREEDOMS))
        return Source(f"{owner}: {last} {middle}", unit + ("/s" if last == "velocity" else "/s²"), last, where)
    if owner and middle in ("i", "j") and last in (*FORCES, *FREEDOMS, "joint_moment"):
        return _at_end(stage, owner, middle, last, units)
    if item and last == "end_moment":
        return Source(f"{item}: larger end moment", units.moment, "end_moment", (stage._column("members", item),))
    if item and last in FREEDOMS:
        where = stage._column("nodes", item), stage._component(last, FREEDOMS)
        return Source(f"{item}: {last}", units.of_motion(last), "displacement", where)
    if item and last in FORCES:
        where = stage._column("supports", item), stage._component(last, FORCES)
        return Source(f"{item}: reaction {last}", units.of_force(last), "reaction", where)
    raise ModelError(f"There is no result {name!r}. Use {FORMS}.")


def _at_end(stage: StageResults, member: str, end: str, part: str, units: Units) -> Source:
    """A rigid end turns by nothing, and its moment is the member's."""
    at = stage._column("members", member), "ij".index(end)
    if part in FORCES:
        return Source(
            f"{member}, end {end}: {part}", units.of_force(part), "end_force", (*at, stage._component(part, FORCES))
        )
    joint = stage._joint(member, end, part if part in FREEDOMS else "rz")
    label, unit = (
        (f"{member}, joint {end}: {part}", units.of_motion(part))
        if part in FREEDOMS
        else (f"{member}, joint {end}: moment", units.moment)
    )
    if joint is not None:
        return Source(label, unit, "joint", (joint, int(part not in FREEDOMS)))
    return Source(label, unit, "end_force", (*at, stage._component("mz", FORCES)), 0.0 if part in FREEDOMS else -1.0)


def history(results: Results, stage: StageResults, name: str) -> Quantity:
    if name == "time":
        return Quantity(*(("Time", "s") if stage.type == "dynamic" else ("Progress", "")), stage.time)
    if name == "fractures":
        return Quantity("Fractures", "", np.array([float(len(stage.fractures))]))
    if name == "first_fracture":
        return Quantity("First fracture", "s", np.array([stage.fractures[0].time if stage.fractures else np.nan]))
    label, unit, dataset, where, factor = _locate(stage, name)
    if dataset != "end_moment":
        return Quantity(label, unit, factor * stage._history(dataset, *where) + 0.0)
    bending = stage._history("end_force", *where).reshape(-1, 2, len(stage._freedoms))[
        ..., 1 - results.model.dimensions :
    ]
    return Quantity(label, unit, np.linalg.norm(bending, axis=2).max(axis=1))


def peak(stage: StageResults, name: str) -> Peak:
    stage._need("peaks", "static", "dynamic")
    values = history(stage._results, stage, str(name)).values
    if not len(values):
        raise ModelError("This stage stopped before its first row.")
    if name in ("fractures", "first_fracture"):
        return Peak(float(values[0]), stage.fractures[-(name == "fractures")].time if stage.fractures else np.nan)
    found = peak_of(stage.time, values)
    _, _, dataset, where, factor = _locate(stage, name) if name != "time" else Source("", "", "time", ())
    if dataset == "end_moment":
        space = stage._results.model.dimensions == 3
        ends = stage._read(PEAK + ("end_moment" if space else "end_force"), *where)
        for end in np.abs(ends if space or not len(ends) else ends[..., -1]).T:
            found = larger(found, end)
    elif name.casefold() != "energy.imbalance" and len(stored := stage._read(PEAK + dataset, *where)):
        found = larger(found, stored * [factor, 1.0])
    return Peak(*(found + 0.0).tolist())

"""Short names for results, such as `B.ux`, as the commands take them."""

import re
from functools import reduce
from typing import NamedTuple

import numpy as np

from mdem.errors import ModelError, suggestion
from mdem.mechanics.procedures.peaks import larger, peak_of
from mdem.mechanics.procedures.solver import ENERGY_TERMS
from mdem.model.fields import FORCES, FREEDOMS
from mdem.model.model import Model
from mdem.model.references import Index
from mdem.model.units import Units
from mdem.results.datasets import PEAK
from mdem.results.reader import Results
from mdem.results.stage import Peak, StageResults
from mdem_kernels.arrays import Floats

FORMS = (
    "NODE.ux, NODE.ux.velocity, NODE.ux.acceleration, NODE.fx (a reaction), MEMBER.i.mz (an end force), "
    "MEMBER.i.rz (a joint's rotation), MEMBER.i.joint_moment, MEMBER.end_moment, "
    "LINK.fx, LINK.ux, energy.kinetic, time, load_factor, "
    "base_shear.x, storey_drift.x, storey_shear.x.2, floor_acceleration.x.2, MEMBER.i.plastic_rotation, MEMBER@0.5.mz, "
    "residual_drift.x, mass_participation.x, periods, frequencies, buckling_factors, fractures or first_fracture"
)

OF_STOREYS = re.compile(
    r"(base_shear|residual_drift|storey_drift|storey_shear|floor_acceleration)\.([a-z])(?:\.(\d{1,6}))?"
)
OF_MODES = re.compile(r"mass_participation\.([a-z])")
AT_HINGE = re.compile(r"(.+)\.([ij])\.plastic_rotation(?:_([yz]))?", re.DOTALL)
ALONG = re.compile(r"(.+)@(\d?\.?\d{1,12})\.([fm][xyz])", re.DOTALL)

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
    if found := OF_MODES.fullmatch(name):
        return Quantity(
            f"Mass participation, {found[1]}", "", pick_stage(results, index, "modal").mass_participation(found[1])
        )
    if name == "buckling_factors":
        return Quantity("Buckling factor", "", pick_stage(results, index, "buckling").buckling_factors)
    return history(results, pick_stage(results, index, "static", "dynamic"), name)


def owners_of(name: str) -> set[str]:
    """What the node or member of a result may be called, in lower case."""
    along = ALONG.fullmatch(name)
    return {".".join(name.split(".")[:cut]).casefold() for cut in (-1, -2)} | (
        {along[1].casefold()} if along else set()
    )


def is_derived(name: str) -> bool:
    return any(each.fullmatch(name) for each in (OF_STOREYS, AT_HINGE, ALONG))


def _derived(stage: StageResults, name: str) -> tuple[Quantity, Floats] | None:
    """With its peaks between the rows, as (2, peaks). Without a number, a storey's is the largest of all."""
    model = stage._results.model
    units, where = Units.named(model.units), tuple[int | slice, ...]()
    if (found := ALONG.fullmatch(name)) and name.rpartition(".")[0] not in model.nodes:
        values = stage.member_force(found[1], float(found[2]), found[3])
        return Quantity(f"{found[1]} at {found[2]}: {found[3]}", units.of_force(found[3]), values), np.zeros((2, 0))
    if found := AT_HINGE.fullmatch(name):
        dataset, label, unit = "plastic_rotation", f"{found[1]}, end {found[2]}: plastic rotation", "rad"
        where = stage._hinge(found[1], found[2], f"r{found[3] or 'z'}")
    elif found := OF_STOREYS.fullmatch(name):
        dataset, count = found[1], len(stage.levels) * (found[1] != "base_shear")
        if found[3] and not 1 <= int(found[3]) <= count:
            raise ModelError(
                f"{name}: there is no such storey. {f'Use 1 to {count}' if count else 'Remove the number'}."
            )
        if dataset == "residual_drift":
            drifts = stage.residual_drift(found[2])
            drift = drifts[int(found[3]) - 1 if found[3] else np.abs(drifts).argmax()]
            return Quantity(f"Residual drift, {found[2]}", "", np.full(len(stage.time), drift)), np.zeros((2, 0))
        storey = () if dataset == "base_shear" else (int(found[3]) - 1 if found[3] else slice(None),)
        where, label = (*storey, stage._axis(found[2])), name.replace("_", " ").replace(".", ", ").capitalize()
        unit = {"storey_drift": "", "floor_acceleration": f"{units.length}/s²"}.get(dataset, units.force)
    else:
        return None
    values = stage._derived(dataset, *where).reshape(len(stage.time), -1)
    largest = np.take_along_axis(values, np.abs(values).argmax(axis=1)[:, None], axis=1)[:, 0]
    return Quantity(label, unit, largest), stage._read(PEAK + dataset, *where).reshape(2, -1)


def check_quantity(model: Model, name: str) -> None:
    """Refuse, before a run, a name that no result of the model could have."""
    if name in WHOLE_RUN_NAMES or name in [f"energy.{term}" for term in ENERGY_TERMS]:
        return
    if found := OF_STOREYS.fullmatch(name) or OF_MODES.fullmatch(name):
        if name.split(".")[1] not in "xyz"[: model.dimensions - (found.re is OF_STOREYS)]:
            raise ModelError(f"{name}: this model has no such direction. Use {FORMS}.")
        return
    parts, owners = name.split("."), owners_of(name)
    endings = (*FREEDOMS, *FORCES, "velocity", "acceleration", "joint_moment", "end_moment")
    if parts[-1].casefold() not in endings and not AT_HINGE.fullmatch(name):
        raise ModelError(f"There is no result {name!r}. Use {FORMS}.")
    if not any(each.casefold() in owners for each in (*model.nodes, *model.members, *model.links)):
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
    where: tuple[int, ...]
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
    if item not in model.nodes and item and Index(model.links, "link").match(item) and last in (*FREEDOMS, *FORCES):
        is_force = last in FORCES
        where = stage._link(item), stage._component(last, FORCES if is_force else FREEDOMS), int(is_force)
        return Source(f"{item}: {last}", units.of_force(last) if is_force else units.of_motion(last), "link", where)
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
    if derived := _derived(stage, name):
        return derived[0]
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
    if derived := _derived(stage, name):
        return Peak(*(reduce(larger, derived[1].T, found) + 0.0).tolist())
    _, _, dataset, where, factor = _locate(stage, name) if name != "time" else Source("", "", "time", ())
    if dataset == "end_moment":
        space = stage._results.model.dimensions == 3
        ends = stage._read(PEAK + ("end_moment" if space else "end_force"), *where)
        for end in np.abs(ends if space or not len(ends) else ends[..., -1]).T:
            found = larger(found, end)
    elif name.casefold() != "energy.imbalance" and len(stored := stage._read(PEAK + dataset, *where)):
        found = larger(found, stored * [factor, 1.0])
    return Peak(*(found + 0.0).tolist())

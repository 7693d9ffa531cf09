"""Warnings where physics would not decide a collapse, but the mesh, or a weight and a mass that do not match."""

import numpy as np

from mdem.errors import some_names
from mdem.mechanics.procedures.solver import Block
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.loads import gather_loads
from mdem.mechanics.structure.lobatto import section_counts
from mdem.model.analysis import factors_of
from mdem.model.units import Units
from mdem.particle.inertia.particles import Inertia
from mdem.particle.setup.mesh import Mesh
from mdem_kernels.arrays import Flags, Floats, summed_at
from mdem_kernels.layout import contact

STANDARD_GRAVITY = 9.81
# By so much may a piece fall faster or slower than gravity would have it.
FALL_ERROR = 0.1
# The most that a finer mesh is taken to raise a hinge's plastic strain by.
MOST_CONCENTRATION = 20.0


def _lasting_loads(frame: Frame, last: int) -> list[tuple[str, float]]:
    """The load cases that stay on through a stage, with their factors. A series or a control makes a load no weight."""
    cases: list[tuple[str, float]] = []
    for stage in frame.model.stages[: last + 1]:
        series = {case: frame.model.series[name] for case, name in stage.series_by_case.items()}
        varying = {case for case, each in series.items() if each.type != "ramp" and len(each.points) != 1}
        if stage.type in ("static", "dynamic") and not stage.control:
            cases += [(case, f * stage.factor) for case, f in factors_of(stage.loads).items() if case not in varying]
    return cases


def _with_nodes(frame: Frame, of_members: Floats, of_nodes: Floats) -> Floats:
    """For each member, with its share of what its nodes have and no support holds up."""
    shares = of_nodes * ~frame.held[:, frame.model.dimensions - 1] / np.maximum(frame.valence, 1)
    return of_members + shares[frame.ends].sum(axis=1)  # type: ignore[no-any-return]


def _weights(frame: Frame, index: int) -> tuple[Floats, float]:
    """The downward load on each member in a stage, and the gravity that it is meant to stand for."""
    up, cases = frame.model.dimensions - 1, _lasting_loads(frame, index)
    loads = gather_loads(frame, cases, frame.present(index))
    on_members = loads.uniform[:, up] * frame.span
    for patch in loads.patches:
        on_members[patch.member] += patch.force[up]
    given = sum(factor * load.gravity[up] for case, factor in cases for load in frame.model.loads[case] if load.gravity)
    gravity = -given if given < 0 else STANDARD_GRAVITY / Units.named(frame.model.units).metres
    return -_with_nodes(frame, on_members, loads.nodal[:, up]), gravity


def _names(frame: Frame, members: Flags) -> str:
    """As the user wrote them."""
    whole, owners = (frame.whole.frame, frame.whole.owner[members]) if frame.whole else (frame, np.flatnonzero(members))
    return some_names([whole.member_names[each] for each in np.unique(owners)])


def _by_whole_member(frame: Frame, values: Floats) -> Floats:
    """Each piece gets the sum over its member."""
    return summed_at(frame.whole.owner, values, len(values))[frame.whole.owner] if frame.whole else values


def _slab_warnings(frame: Frame, index: int, gravity: float) -> list[str]:
    assert frame.slabs
    slabs, present = frame.slabs, frame.present(index)
    weights = -gather_loads(frame, _lasting_loads(frame, index), present).nodal[:, 2]
    is_own = (slabs.node_sheet >= 0) & (frame.valence == 0)
    weight, mass = (
        summed_at(slabs.node_sheet[is_own], each[is_own], len(slabs.sheets)) for each in (weights, slabs.mass)
    )
    names, found = np.array([each.name for each in slabs.sheets], object), []
    if (fast := weight > (1 + FALL_ERROR) * gravity * mass).any():
        found.append(
            f"loads: the slabs of {some_names(list(names[fast]))} bear weight that has no mass, so they would fall too "
            "fast. Name those load cases in options.mass_from_loads, or give the weight as mass."
        )
    if weight.any() and (slow := weight < (1 - FALL_ERROR) * gravity * mass).any():
        found.append(
            f"loads: the slabs of {some_names(list(names[slow]))} have mass that has no weight, so they would fall too "
            "slowly. Apply gravity, and every load case of options.mass_from_loads, before the collapse."
        )
    return found


def weight_warnings(mesh: Mesh, inertia: Inertia) -> list[str]:
    """Of the last dynamic stage, in a model whose members can fall."""
    frame, up = mesh.frame, mesh.frame.model.dimensions - 1
    dynamic = [index for index, stage in enumerate(frame.model.stages) if stage.type == "dynamic"]
    if not dynamic or not (frame.breaks or frame.model.impact):
        return []
    (weight, gravity), present = _weights(frame, dynamic[-1]), frame.present(dynamic[-1])
    found = _slab_warnings(frame, dynamic[-1], gravity) if frame.slabs else []
    if not (weight > 0).any():
        return found
    own = _with_nodes(frame, frame.line_mass * frame.span, frame.lumped_mass(present)[:, up])
    added = _with_nodes(frame, inertia.mass * mesh.divisions - frame.line_mass * frame.span, inertia.node_extra[:, up])
    weight, own, added = (_by_whole_member(frame, each) for each in (weight, own, added))
    counts = present & ~frame.is_deck
    if (fast := counts & (weight > (1 + FALL_ERROR) * gravity * own)).any():
        most = float((weight / (gravity * (own + added)))[fast].max())
        found.append(
            f"loads: {_names(frame, fast)} bear weight that has no mass, so they would fall at up to {most:.3g} times "
            "gravity. Name those load cases in options.mass_from_loads, or give the weight as mass."
        )
    if (slow := counts & (weight < (1 - FALL_ERROR) * gravity * own)).any():
        found.append(
            f"loads: {_names(frame, slow)} have mass that has no weight, so they would fall too slowly. "
            "Apply gravity, and every load case of options.mass_from_loads, before the collapse."
        )
    if frame.model.options.mass_scaling_dt and (slow := counts & (added > FALL_ERROR / 2 * own)).any():
        found.append(
            f"options.mass_scaling_dt: it adds mass without weight to {_names(frame, slow)}, which brakes their fall. "
            "Remove it for a collapse, or lower it."
        )
    return found


def strain_concentration(mesh: Mesh) -> Floats:
    """For each member that a strain limit breaks at once: about what a finer mesh would raise a hinge's strain by.

    With the hardening b, a hinge's moment at the limit is 1 + h times that at yield, where h = b (limit / yield - 1).
    It has then spread over h / (1 + h) of the shear span, here a quarter of the member. A section must stand for
    less than half of that.
    """
    frame = mesh.frame
    limits, slopes = np.full(len(frame.profiles), np.inf), np.zeros(len(frame.profiles))
    for index, steel in enumerate(profile.material for profile in frame.profiles):
        in_tension = None if steel.fails_by_fibres else steel.tensile_fracture_strain
        limits[index] = min(steel.fracture_strain or np.inf, in_tension or np.inf)
        # Steel of a law of its own hardens by about this.
        slopes[index] = 0.005 if steel.voce or steel.backstresses or steel.law else steel.hardening
    limit, slope = frame.by_member(limits), frame.by_member(slopes)
    is_plastic = frame.yields & (limit < np.inf) & (limit > 2 * frame.yield_strain)
    gain = slope * (np.where(is_plastic, limit, 0.0) / frame.yield_strain - 1) * is_plastic
    spread = gain / (1 + gain) * frame.run_length / 4
    # The end weight of a Lobatto rule of n points is 1 / (n (n - 1)).
    points = np.maximum(section_counts(frame, mesh.divisions), 3)
    ratio = mesh.contact_length / (points * (points - 1)) / np.maximum(spread / 2, 1e-300)
    return np.where(is_plastic, np.clip(ratio, 1.0, MOST_CONCENTRATION), 1.0)


class StrainLimitWatch:
    """Says, once in a run, that the mesh is deciding whether members break at a strain limit."""

    def __init__(self, mesh: Mesh) -> None:
        self.mesh, self.concentration = mesh, strain_concentration(mesh)
        self.is_watching = bool((self.concentration > 1).any())
        steels = [profile.material for profile in mesh.frame.profiles]
        self.limit = mesh.frame.by_member(
            [each.fracture_strain or each.tensile_fracture_strain or np.inf for each in steels]
        )

    def warnings(self, block: Block) -> list[str]:
        if not self.is_watching:
            return []
        mesh, frame = self.mesh, self.mesh.frame
        at_stake = np.zeros(len(frame.ends), bool)
        at_stake[block.fractures[block.fractures[:, 3] <= contact.BY_TENSION, 1].astype(int)] = True
        for shot in block.snapshots:
            strain = np.maximum.reduceat(np.nan_to_num(shot.strain), mesh.first_contact[:-1])
            at_stake |= (strain > 3 * frame.yield_strain) & (strain * self.concentration >= self.limit)
        at_stake &= self.concentration > 1
        self.is_watching = not at_stake.any()
        warning = (
            f"members: the mesh decides whether {_names(frame, at_stake)} break, since a finer one gathers a hinge's "
            "strain into a shorter length, and fracture_strain has no length of its own. "
            "Use tensile_fracture_strain with a gauge_length."
        )
        return [] if self.is_watching else [warning]

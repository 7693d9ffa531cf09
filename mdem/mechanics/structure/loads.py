"""Load cases as arrays in global axes."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame, sum_of_products
from mdem.model.fields import FORCES, FREEDOMS
from mdem_kernels.arrays import Flags, Floats


class Patch(NamedTuple):
    """A force spread evenly between two places on a member's flexible part. They coincide for a point load."""

    member: int
    start: float
    stop: float
    force: Floats


class Loads(NamedTuple):
    nodal: Floats  # (nodes, 6), with the forces on rigid offsets but not their moments
    levers: Floats  # (nodes, 3, 3): for x, y and z in turn, the sum of those forces times their arms
    movement: Floats  # (nodes, 6), of supports
    uniform: Floats  # (members, 3), per length
    patches: list[Patch]

    def size(self, frame: Frame, lever: float) -> float:
        """The sum of the sizes of all forces, with each moment taken as a force on `lever`."""
        nodal = np.abs(self.nodal[:, :3]).sum() + np.abs(self.nodal[:, 3:]).sum() / lever
        patches = sum(np.abs(patch.force).sum() for patch in self.patches)
        return float(nodal + sum_of_products(frame.span, np.abs(self.uniform).sum(axis=1)) + patches)

    def total(self, frame: Frame) -> Floats:
        patches = sum((patch.force for patch in self.patches), np.zeros(3))
        return self.nodal[:, :3].sum(axis=0) + (frame.span[:, None] * self.uniform).sum(axis=0) + patches  # type: ignore[no-any-return]


def _add_patch(frame: Frame, loads: Loads, member: int, start: float, stop: float, force: Floats) -> None:
    """Add a load that is placed from the first node. What lies on a rigid offset, or at an end, goes to the node."""
    length, (near, far) = frame.length[member], frame.offsets[member]
    start, stop = min(start, length), min(stop, length)
    # Rounding in the length must not decide on which side of a joint a load acts.
    for end in (near, length - far):
        start, stop = (end if abs(each - end) < 1e-9 * length else each for each in (start, stop))
    for side, (low, high) in ((0, (0.0, near)), (1, (length - far, length)), (-1, (near, length - far))):
        first, last = max(start, low), min(stop, high)
        if last < first or (last == first and start < stop):
            continue
        part = force * ((last - first) / (stop - start) if start < stop else 1.0)
        if side < 0:
            loads.patches.append(Patch(member, first - near, last - near, part))
            continue
        arm = ((first + last) / 2 - side * length) * frame.axes[member, 0] + frame.shifts[member]
        loads.nodal[frame.ends[member, side], :3] += part
        loads.levers[frame.ends[member, side]] += np.outer(part, arm)
        if start == stop:
            return


def gather_loads(frame: Frame, factors: Iterable[tuple[str, float]], present: Flags) -> Loads:
    """The sum of load cases, each times its factor. Members that are not present carry nothing.

    What slabs weigh and bear is only in a frame in pieces.
    """
    nodes, members = len(frame.points), len(frame.ends)
    loads = Loads(np.zeros((nodes, 6)), np.zeros((nodes, 3, 3)), np.zeros((nodes, 6)), np.zeros((members, 3)), [])
    for case, factor in factors:
        for load in frame.model.loads[case]:
            if load.gravity is not None:
                gravity = factor * np.array([*load.gravity, 0.0][:3])
                loads.nodal[:, :3] += frame.node_mass[:, :3] * gravity
                loads.uniform[:] += np.outer(frame.line_mass * present, gravity)
                loads.nodal[:, :3] -= np.outer(frame.slabs.weightless, gravity) if frame.slabs else 0.0
            elif load.floor is not None:
                loads.nodal[:, 2] += factor * frame.slabs.pressure(load) if frame.slabs else 0.0
            elif load.node is not None:
                loads.nodal[frame.node_index[load.node]] += [factor * getattr(load, key) for key in FORCES]
                loads.movement[frame.node_index[load.node]] += [factor * getattr(load, key) for key in FREEDOMS]
            elif load.member is not None and present[member := frame.member_index[load.member]]:
                line = factor * np.array([load.wx, load.wy, load.wz])
                if load.at is not None:
                    _add_patch(frame, loads, member, load.at, load.at, factor * np.array([load.fx, load.fy, load.fz]))
                elif load.span:
                    _add_patch(frame, loads, member, *load.span, line * (load.span[1] - load.span[0]))
                else:
                    loads.uniform[member] += line
    owner, side = np.nonzero(frame.offsets)
    rigid = loads.uniform[owner] * frame.offsets[owner, side, None]
    middles = (frame.arms[owner, side] + frame.shifts[owner]) / 2
    np.add.at(loads.nodal[:, :3], frame.ends[owner, side], rigid)
    np.add.at(loads.levers, frame.ends[owner, side], rigid[:, :, None] * middles[:, None])
    if frame.truss.any():
        _unload_trusses(frame, loads)
    return loads


def total_load(frame: Frame, cases: Iterable[str]) -> Floats:
    """Along x, y and z, with every member present."""
    return gather_loads(frame, [(case, 1.0) for case in cases], np.ones(len(frame.ends), bool)).total(frame)


def _unload_trusses(frame: Frame, loads: Loads) -> None:
    """Their loads go to their ends."""
    trusses = np.flatnonzero(frame.truss).tolist()
    spread = [Patch(m, 0.0, frame.span[m], loads.uniform[m] * frame.span[m]) for m in trusses]
    for member, start, stop, force in spread + [each for each in loads.patches if frame.truss[each.member]]:
        lever = (start + stop) / 2 / frame.span[member]
        for node, arm, part in zip(frame.ends[member], frame.arms[member], (1 - lever, lever), strict=True):
            loads.nodal[node, :3] += part * force
            loads.levers[node] += np.outer(part * force, arm)
    loads.uniform[frame.truss], loads.patches[:] = 0.0, [each for each in loads.patches if not frame.truss[each.member]]


def axial_load_ratios(frame: Frame, capacities: Floats) -> Floats:
    """About how much the loads along each member change its axial force, over a force that it can bear.

    Where a load factor is yet to be found, the member is taken to bear all the stage's loads at that limit.
    """
    ratios = np.zeros(len(frame.ends))
    for index, stage in enumerate(frame.model.stages):
        loads = gather_loads(frame, [(case, 1.0) for case in stage.loads], frame.present(index))
        along = np.abs((loads.uniform * frame.axes[:, 0]).sum(axis=1)) * frame.span
        for member, start, stop, force in loads.patches:
            along[member] += abs(force @ frame.axes[member, 0]) * (start < stop)
        if stage.control or stage.type == "buckling":
            ratios += along / (loads.size(frame, frame.size) or 1.0)
        elif along.any():
            ratios += along * abs(stage.factor) * Excitation(frame.model, stage).peaks[0] / capacities
    return ratios


def standing_cases(frame: Frame, stage: int, final_factors: Sequence[float]) -> list[tuple[str, float]]:
    """What earlier stages left on. For a stage with several series, the final factor is the time at which it ended."""
    cases: list[tuple[str, float]] = []
    for each, final in zip(frame.model.stages[:stage], final_factors, strict=False):
        if isinstance(each.series, dict):
            cases += zip(each.loads, Excitation(frame.model, each).factors(np.array([final]))[0].tolist(), strict=True)
        elif each.type != "buckling":
            cases += [(case, final) for case in each.loads]
    return cases


def stage_loads(frame: Frame, stage: int, final_factors: Sequence[float]) -> tuple[Loads, Loads]:
    """The loads that earlier stages left on, and this stage's at a factor of 1."""
    present, own = frame.present(stage), [(case, 1.0) for case in frame.model.stages[stage].loads]
    return gather_loads(frame, standing_cases(frame, stage, final_factors), present), gather_loads(frame, own, present)


def series_loads(frame: Frame, stage: int) -> list[Loads]:
    """Those of each series, if the stage has several."""
    own = frame.model.stages[stage]
    cases = own.loads if isinstance(own.series, dict) else ()
    return [gather_loads(frame, [(case, 1.0)], frame.present(stage)) for case in cases]


def weighted_loads(parts: Sequence[Loads], weights: Floats) -> Loads:
    """Their sum. It has every patch of every part, even at a weight of zero."""
    nodal, levers, movement, uniform = (np.tensordot(weights, each, 1) for each in list(zip(*parts, strict=True))[:4])
    patches = [
        patch._replace(force=weight * patch.force)
        for each, weight in zip(parts, weights, strict=True)
        for patch in each.patches
    ]
    return Loads(nodal, levers, movement, uniform, patches)


def leaving_members(frame: Frame, stage: int) -> Flags:
    """Those whose forces a stage takes away by degrees."""
    return frame.present(stage - 1) & ~frame.present(stage) & frame.model.stages[stage].removes_gradually


def add_release(frame: Frame, stage: int, exerted: Floats, loads: tuple[Loads, Loads]) -> None:
    """What the leaving members exerted on the nodes (nodes, 6) stays on, and falls to zero as the load factor rises."""
    described = frame.model.stages[stage]
    if described.removes_gradually:
        met = np.isin(np.arange(len(exerted)), frame.ends[frame.present(stage)]) | frame.supported
        met |= frame.is_tied | frame.is_linked | (frame.slabs.has_node if frame.slabs else False)
        loads[0].nodal[met] += exerted[met]
        loads[1].nodal[met] -= exerted[met] / described.factor

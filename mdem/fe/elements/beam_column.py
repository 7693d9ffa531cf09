"""The usual elements: a beam-column with stability functions, semi-rigid ends and fibre sections, and a truss."""

from functools import cached_property

import numpy as np

from mdem.fe.elements.bars import AXIAL, PLASTIC, Bars, new_work
from mdem.fe.elements.beam_column_loop import Layout, respond_all
from mdem.fe.elements.failure import commit_failures
from mdem.fe.elements.interface import Elements, Gathered, Response
from mdem.fe.elements.plastic_flow import commit_sections
from mdem.fe.mesh import Mesh
from mdem.mechanics.laws.fibres import extreme_distances, fibre_reach, fibre_table, first_yield_strain, history_sizes
from mdem.mechanics.laws.springs import steepest_slope
from mdem.mechanics.procedures.failures import Failures
from mdem.mechanics.procedures.stations import DEFORMATIONS, fibre_offsets
from mdem.mechanics.structure.frame import Spring
from mdem.mechanics.structure.gauges import find_gauges
from mdem.mechanics.structure.lobatto import lobatto_rule, section_counts
from mdem_kernels.arrays import Floats, Ints
from mdem_kernels.compiling.program import Program


def _direction(spring: Spring, length: float) -> Floats:
    """What a unit movement of the member's end, against its node, does to the deformations and load areas."""
    direction, sign = np.zeros(9), 2 * spring.side - 1
    entries = (
        {0: sign, 6: length / 2},
        {5: -sign / length, 7: length / 2},
        {4: sign / length, 8: length / 2},
        {1: sign},
        {2: sign, 4: 0.5},
        {3: sign, 5: 0.5},
    )[spring.freedom]
    direction[list(entries)] = list(entries.values())
    return direction


class BeamColumns(Elements):
    TRIAL = (*Elements.TRIAL, "unknowns", "flowing")
    HISTORY = ("history", "checked", "kept", "plastic_offset", "plastic_work", "plastic_area", "gauges")

    def __init__(self, mesh: Mesh, program: Program) -> None:
        super().__init__(mesh, program)
        frame, member, count = mesh.frame, mesh.member, len(mesh.member)
        points = (section_counts(frame, np.diff(mesh.first_element)) * frame.yields)[member]
        points = np.where(points > 0, 5, 0) if frame.model.options.element == "fibre" else points
        fibres, steel = fibre_table(frame)
        steel = np.hstack([frame.by_member(steel), fibre_reach(frame)])[member]
        owners = np.array([mesh.end_elements[each.owner, each.side] for each in frame.end_springs], np.int64)
        springs = np.bincount(owners, minlength=count)
        directions = [
            _direction(each, length) for each, length in zip(frame.end_springs, mesh.length[owners], strict=True)
        ]
        sections = int(points.max())
        rules, self.checked = np.zeros((count, 2, sections)), np.zeros((count, sections, 4))
        for each in np.unique(points[points > 0]):
            rules[points == each, :, :each] = lobatto_rule(int(each))
        self.checked[..., 3] = first_yield_strain(frame)[member, None]
        self.unknowns, self.flowing = (
            np.zeros((count, 1 + springs.max() + 3 * sections)),
            np.zeros((count, sections), bool),
        )
        self.history = np.zeros((count, sections, int(history_sizes(frame).max())))
        along = (mesh.start[:, None] + rules[:, 0] * mesh.length[:, None]).ravel()
        gauges = find_gauges(frame, np.repeat(member, sections), along, (rules[:, 1] * mesh.length[:, None]).ravel())
        self.gauges = gauges.table
        self.failures = Failures(frame, self.springs, np.arange(len(frame.end_springs)), gauges)
        self.kept, self.plastic_area = np.zeros((count, sections, 8)), np.zeros((count, 3))
        self.plastic_work, self.plastic_offset = np.zeros(1), np.zeros((count, 6))
        self.reach = extreme_distances(frame)[member]
        self.work = new_work(AXIAL + self.unknowns.shape[1])
        self.bars = Bars(
            constants=np.column_stack(
                [mesh.length, frame.axial[member], frame.rigidity[member], frame.shear_flexibility[member]]
            ),
            steel=steel,
            points=points,
            rules=rules,
            fibres=fibres,
            first_spring=np.concatenate([[0], np.cumsum(springs)]),
            slides=np.bincount(owners, [each.freedom in (1, 2) for each in frame.end_springs], count) > 0,
            directions=np.array(directions).reshape(-1, 9),
            springs=self.springs,
            curves=self.curves,
            secants=self.secants,
            unknowns=self.unknowns,
            flowing=self.flowing,
            checked=self.checked,
            history=self.history,
            gauges=self.gauges,
            shares=gauges.shares,
            totals=np.zeros((count, sections, 3)),
            forces=np.zeros((count, sections, 3)),
            kept=self.kept,
            plastic_offset=self.plastic_offset,
            plastic_work=self.plastic_work,
            plastic_area=self.plastic_area,
            prestress=np.zeros((count, 6)),
            energy=np.zeros((count, 4)),
            is_truss=frame.truss[member],
            axial_laws=self.axial_laws,
            unloads=self.unloads,
            law_step=self.law_step,
            laws=frame.laws.tag,
        )
        self.layout = Layout(
            nodes=mesh.nodes,
            axes=frame.axes[member].reshape(-1, 9),
            arms=mesh.arms.reshape(-1, 6),
            freedoms=np.array(frame.freedoms),
            present=self.present,
            held_load=self.held_load,
            active_load=self.active_load,
            resultants=np.zeros((count, 6)),
            damping=np.zeros((count, 6)),
            deformation=np.zeros((count, 6)),
            stiffness=np.zeros((0, 0, 0)),
            load_rate=np.zeros((0, 0)),
            local_load=np.zeros((count, 3)),
        )

    def respond(self, displacement: Floats, factor: float) -> Response | None:
        count, size = self.dofs.shape
        force, columns, rate = np.empty((count, size)), np.zeros((count, size, size)), np.zeros((count, size))
        layout = self.layout._replace(stiffness=columns, load_rate=rate)
        found = self.program[respond_all](
            self.bars, layout, self.work, displacement, factor, self.gain, self.order, True, force
        )
        return Response(force, columns.transpose(0, 2, 1), rate) if found else None

    def commit(self) -> None:
        self.program[commit_sections](self.bars, self.work)
        self.parted = self.program[commit_failures](self.bars, self.present, 0.0)

    def plastic_curvatures(self) -> tuple[Floats, Ints, Ints, Floats, Floats]:
        mesh, rules = self.mesh, self.bars.rules
        element, point = np.nonzero(rules[:, 1])
        places = np.ravel_multi_index((element, point, PLASTIC + 1), self.kept.shape) if len(element) else element
        along, weights = (rules[element, part, point] * mesh.length[element] for part in range(2))
        return self.kept.ravel(), places, mesh.member[element], mesh.start[element] + along, weights

    def section_histories(self, chosen: Ints) -> tuple[Gathered, Gathered]:
        weights, totals = self.bars.rules[:, 1], self.bars.totals
        items = np.flatnonzero(weights)[chosen, None]
        offsets = fibre_offsets(self.mesh.frame, self.mesh.member[items[:, 0] // max(weights.shape[1], 1)])
        return (
            Gathered(totals.ravel(), DEFORMATIONS * items + np.arange(DEFORMATIONS)),
            Gathered(self.history.ravel(), self.history.shape[2] * items + offsets),
        )

    def count_failures(self) -> int:
        return self.failures.count(self.springs, self.gauges)

    def has_buckled_further(self) -> bool:
        return self.failures.has_buckled_further(self.gauges)

    def new_failures(self) -> Floats:
        return self.failures.take_new(self.springs, self.gauges)

    def may_have_flowed(self) -> bool:
        return bool(self.flowing.any())

    @cached_property
    def _buckling_loads(self) -> Floats:
        """Of each element between nodes that are held, by Newmark's formula for a strut with end springs."""
        mesh, frame = self.mesh, self.mesh.frame
        units = np.where(frame.truss[:, None], np.inf, frame.rigidity[:, 1:])[mesh.member] / mesh.length[:, None]
        shortening = np.full((len(units), 2, 2), 0.5)
        for each in (spring for spring in frame.end_springs if spring.freedom >= 4):
            at = mesh.end_elements[each.owner, each.side], each.freedom - 4
            ratio = steepest_slope(each) / units[at]
            shortening[(*at, each.side)] = (np.pi**2 + 2 * ratio) / (np.pi**2 + 4 * ratio)
        loads = np.pi**2 * units / mesh.length[:, None] / shortening.prod(axis=2)
        return 1 / np.maximum((1 / loads + frame.shear_flexibility[mesh.member]).max(axis=1), 1e-300)  # type: ignore[no-any-return]

    def buckled_member(self) -> str | None:
        usage = -self.layout.resultants[:, 0] / self._buckling_loads * self.present
        return self.mesh.frame.member_names[self.mesh.member[usage.argmax()]] if usage.max() > 1.001 else None

    def strains(self) -> Floats:
        bars, resultants = self.bars, np.abs(self.layout.resultants)
        reach = self.reach
        curvature = (resultants[:, 2:4] + resultants[:, 4:] / 2) * self.mesh.frame.bending_flexibility[self.mesh.member]
        elastic = resultants[:, 0] / bars.constants[:, 1] + (curvature * reach).sum(axis=1)
        fibres = np.abs(bars.totals[..., 0]) + (np.abs(bars.totals[..., 1:]) * reach[:, None]).sum(axis=2)
        return np.maximum(elastic, fibres.max(axis=1, initial=0.0))  # type: ignore[no-any-return]

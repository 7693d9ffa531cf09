"""A frame as particles: its mesh and masses, and the engine that holds its state."""

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from mdem.errors import ModelError
from mdem.mechanics.defaults.forecast import Forecast
from mdem.mechanics.laws.springs import refuse_memories
from mdem.mechanics.procedures.failures import Failures
from mdem.mechanics.procedures.schedule import Schedule, Selection, check_output_size, plan_output, steps_in
from mdem.mechanics.slabs.readings import SlabFailures
from mdem.mechanics.structure.excitation import refuse_support_jumps
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.link_tables import link_failures
from mdem.mechanics.structure.loads import Loads
from mdem.mechanics.structure.rotations import rotated
from mdem.particle.falls import weight_warnings
from mdem.particle.inertia.particles import Inertia, node_inertia
from mdem.particle.inertia.policy import real_inertia
from mdem.particle.inertia.time_step import TimeStep, choose_time_step
from mdem.particle.probe import Probe
from mdem.particle.setup import stage_entry
from mdem.particle.setup.bodies import is_round, remove_bodies, with_bodies
from mdem.particle.setup.clusters import Clusters
from mdem.particle.setup.impact import (
    ELASTIC_SHARE,
    TWIST_STOP_RATIO,
    ImpactSettings,
    impact_controls,
    impact_settings,
    spring_step,
)
from mdem.particle.setup.joint_rules import PRINTED_WARNING, apply_joint_rule
from mdem.particle.setup.mesh import build_mesh
from mdem.particle.setup.mixes import mix_loads
from mdem.particle.setup.parting import LooseEnds, loose_ends, set_cores
from mdem.particle.setup.tables import build_state, section_gauges, spring_places, springs_and_links
from mdem.particle.statics.first_order import under_small_loads
from mdem_kernels.arrays import Flags, Floats, Ints
from mdem_kernels.engine import Engine, Features, Window, by_field
from mdem_kernels.layout import State, control, force, node, particle, parting, stud

# In a large model, default output rows are at least this many steps apart.
LARGE_MODEL, STEPS_PER_ROW = 2000, 40
# Microseconds in a step, fitted to the bundled cases and the benchmark's jobs: for the step itself, then for each item.
STEP_TIME, ELASTIC_TIME, YIELDING_TIME, IMPACT_TIME, JOINT_TIME, TIE_TIME = 2.0, 0.02, 0.1, 0.12, 0.1, 0.8
SLAB_TIME = 0.1  # for each of its slots
MOST_ADDED_MASS = 0.02  # without a warning. It lengthens a period by 1%.


def refuse_unsupported(frame: Frame) -> None:
    refuse_support_jumps(frame.model)
    refuse_memories(frame)
    if frame.model.options.element:
        raise ModelError('options.element chooses a finite element. Remove it, or use the solver "fe".')
    for index, stage in enumerate(frame.model.stages):
        arc_length = stage.control and stage.control.method == "arc-length"
        for key, used in (
            ("order", stage.order),
            ("iteration", stage.iteration),
            ("arc-length control", arc_length),
        ):
            if used:
                raise ModelError(
                    f'stages.{index}: the particle solver has no {key}. Remove it, or use the solver "fe".'
                )


class Discretisation:
    """All that can be known about a run before any state is made."""

    def __init__(self, frame: Frame, models: int = 1) -> None:
        frame = under_small_loads(frame)
        refuse_unsupported(frame)
        self.frame, self.models = frame, models
        self.forecast = Forecast(frame)
        self.mesh = build_mesh(self.forecast, models)
        self.joints = apply_joint_rule(self.mesh)

    def check_output(self) -> None:
        for index, stage in enumerate(self.frame.model.stages):
            schedule = self.schedule(index) if stage.type == "dynamic" else None
            check_output_size(self.frame, index, schedule, self.mesh.outline.first_point)

    @cached_property
    def inertia(self) -> Inertia:
        impact = self.frame.model.impact
        least_frequency = 2 * ELASTIC_SHARE / spring_step(self.frame, impact) if impact else 0.0
        return real_inertia(self.mesh, self.joints, self.forecast, least_frequency)

    @cached_property
    def impact(self) -> ImpactSettings | None:
        impact = self.frame.model.impact
        return impact_settings(self.mesh, impact, self.inertia) if impact else None

    @cached_property
    def features(self) -> Features:
        frame, model = self.frame, self.frame.model
        loads = [load for stage in model.stages for case in stage.loads for load in model.loads[case]]
        has_patches = any(load.at is not None or load.span for load in loads)
        is_dynamic = any(stage.type == "dynamic" for stage in model.stages)
        return Features(
            space=frame.space,
            joints=bool(self.joints.ends),
            inelastic_contacts=bool(self.joints.ends or frame.is_limited.any() or has_patches),
            stiffness_damping=any(stage.damping.coefficients[1] for stage in model.stages),
            selective_mass=is_dynamic and bool(self.inertia.stretch.any()),
            spring_laws=any(spring.remembers for spring in self.joints.ends) or bool(frame.axial_laws),
            steel_laws=any(profile.material.has_law for profile in frame.profiles),
            gauges=bool(frame.gauge_length.any()) or frame.buckles_locally,
            ties=frame.ties is not None or bool(frame.rigid.any()),
            impact=bool(model.impact),
            trusses=bool(frame.truss.any()),
            links=bool(model.links),
            parting=self.mesh.can_part,
            cylinders=bool(model.impact and is_round(frame).any()),
            slabs=bool(frame.slabs),
            slab_pieces=bool(frame.slabs and model.impact),
            mixed_loads=any(isinstance(stage.series, dict) for stage in model.stages),
        )

    def time_step(self, index: int) -> TimeStep:
        return choose_time_step(self.forecast, index, self.inertia, self.impact)

    def schedule(self, index: int) -> Schedule:
        stage = self.frame.model.stages[index]
        steps = STEPS_PER_ROW if self.mesh.contacts > LARGE_MODEL else 1
        return plan_output(stage, f"stages.{index}", steps * self.time_step(index).longest)

    @property
    def workload(self) -> float:
        """Roughly how many elastic contacts would take as long to step."""
        weight = (8 if self.impact else 1) * (1 + 2 * self.frame.yields.mean())
        return float(weight * self.mesh.contacts + 3 * len(self.joints.ends) + 3 * len(self.mesh.slab_slots.slots))

    @property
    def step_seconds(self) -> float:
        """Very roughly, on one core."""
        frame, size = self.frame, 1 + self.frame.space
        contact = size * ELASTIC_TIME + frame.yields.mean() * YIELDING_TIME + bool(self.impact) * IMPACT_TIME
        ties = int(frame.rigid.sum()) + (0 if frame.ties is None else len(frame.ties))
        others = len(self.joints.ends) * JOINT_TIME + size * (ties + len(frame.links)) * TIE_TIME
        others += len(self.mesh.slab_slots.slots) * SLAB_TIME
        return 1e-6 * float(STEP_TIME + self.mesh.contacts * contact + others)

    def cost(self, index: int) -> tuple[int, float]:
        """The steps of a dynamic stage, and very roughly the seconds that they take on one core."""
        steps = steps_in(self.frame.model.stages[index].duration or 0.0, self.time_step(index).longest)
        return steps, steps * self.step_seconds

    def _scaling_warnings(self) -> list[str]:
        frame, mesh = self.frame, self.mesh
        if not (frame.model.options.mass_scaling_dt and frame.total_mass):
            return []
        added = self.inertia.mass * mesh.divisions - frame.line_mass * frame.span
        share = float(added.sum()) / frame.total_mass
        return [
            f"options.mass_scaling_dt: it adds {share:,.0%} to the model's mass, which lengthens the periods and "
            "changes any dynamic result. Remove it, or lower it."
        ] * (share > MOST_ADDED_MASS)

    def warnings(self) -> list[str]:
        found = [PRINTED_WARNING] * (self.frame.model.options.joint_rule == "ye-xu")
        if any(stage.type == "dynamic" for stage in self.frame.model.stages):
            found += weight_warnings(self.mesh, self.inertia) + self._scaling_warnings()
        for index, stage in enumerate(self.frame.model.stages):
            steps, seconds = self.cost(index) if stage.type == "dynamic" else (0, 0.0)
            if seconds > 3600:
                found.append(
                    f"stages.{index}: {steps:.3g} steps will take roughly {seconds / 3600:.2g} hours on one core. "
                    f"The step is limited by {self.time_step(index).governor}. "
                    "Fewer divisions there would help, or options.mass_scaling_dt if nothing falls."
                )
        return found


class System:
    def __init__(self, plan: Discretisation, make_engine: Callable[[State, Features], Engine]) -> None:
        self.plan, self.frame, self.mesh = plan, plan.frame, plan.mesh
        gauges, springs = section_gauges(self.mesh), spring_places(self.mesh, plan.joints).items
        self.clusters = Clusters(self.mesh)
        tables = springs_and_links(self.mesh, plan.joints)
        self.joint_items, self.link_items, self.link_memories = springs, tables.link_items, tables.link_memories
        state = build_state(
            self.mesh, plan.joints, tables, gauges, self.clusters, np.arange(len(self.frame.ends)) % plan.models
        )
        self.failures = Failures(self.frame, state.springs, springs[: len(self.frame.end_springs)], gauges)
        if plan.impact:
            state = with_bodies(state, self.mesh, plan.inertia, plan.impact.impact)
        self.slab_failures: SlabFailures | None = None
        if self.frame.slabs:
            from mdem.particle.setup.slab_pieces import with_slab_pieces

            self.slab_failures = SlabFailures(self.frame)
            state = with_slab_pieces(state, self.frame, plan.inertia, 2 * self.mesh.slots) if plan.impact else state
        self.engine = make_engine(state, plan.features)
        self.known_breaks = np.zeros((self.mesh.contacts, 3), bool)  # at the middle, and at each end

    def enter_stage(self, present: Flags, held: Loads, active: Loads, parts: Sequence[Loads] = ()) -> None:
        """Take members out and put loads on: `active`, or its `parts` by series. Doing it twice changes nothing."""
        stage_entry.remove_members(self.engine, self.mesh, ~present)
        if self.frame.slabs and self.slab_failures:
            stranded = self.frame.slabs.stranded_studs(self.frame, present)
            Window(self.engine, "studs", stud.FIELDS, stranded, [stud.STANDING]).write(
                np.full((len(stranded), 1), stud.OFF)
            )
            self.slab_failures.pass_over(stranded)
        springs = np.array([spring.owner for spring in self.plan.joints.supports], np.int64)
        if parts:
            mix_loads(self.engine, parts, lambda own: stage_entry.set_loads(self.engine, self.mesh, held, own, springs))
        else:
            stage_entry.set_loads(self.engine, self.mesh, held, active, springs)
            self.engine.set_controls({control.MIXES: 0, control.GROUPS: self.plan.models})
        stage_entry.flag_inelastic_tiles(self.engine, self.mesh)
        if self.plan.impact:
            remove_bodies(self.engine, self.mesh, ~present | self.frame.is_deck)

    def set_inertia(self, inertia: Inertia, lumped: Floats, held: Flags, present: Flags) -> tuple[Floats, Flags]:
        """Returns the nodes' masses and inertias (nodes, 6), and which of their freedoms move."""
        engine, mesh = self.engine, self.mesh
        stage_entry.set_strand_inertia(engine, mesh, inertia, present)
        joined = ~self.loose_ends().flags[mesh.strand_end_contacts, [0, 1]]
        of_nodes, free = node_inertia(mesh, inertia, lumped, present, joined), stage_entry.free_freedoms(mesh, held)
        masses, moves = stage_entry.set_node_inertia(engine, mesh, of_nodes, free)
        self.clusters.set_bodies(engine, masses, of_nodes.tensor, moves, of_nodes.end_mass)
        if mesh.can_part:
            set_cores(engine, mesh, of_nodes, free, self.clusters.node_places())
        return masses, moves

    def loose_ends(self) -> LooseEnds:
        return loose_ends(self.engine, self.mesh)

    def awaits_verdict(self) -> bool:
        """Whether an end has failed, and has not yet parted."""
        if not self.mesh.can_part:
            return False
        verdicts = by_field(self.engine.state.partings, parting.FIELDS)[..., parting.VERDICT : parting.VERDICT + 2]
        return bool(verdicts.any())

    def exerted_by(self, members: Flags) -> Floats:
        """(nodes, 6): what these members last exerted on the frame's nodes."""
        frame, chosen, exerted = self.frame, np.flatnonzero(members), np.zeros((len(self.frame.points), 6))
        for side in range(2 * bool(len(chosen))):
            nodes, slots = frame.ends[chosen, side], self.mesh.end_slots[chosen, side]
            wrenches = Window(self.engine, "forces", force.FIELDS, slots, range(6 * side, 6 * side + 6)).read()
            wrenches *= ~self.loose_ends().flags[self.mesh.first_contact[chosen + side] - side, side, None]
            turns = Window(
                self.engine, "nodes", node.FIELDS, nodes, range(particle.ORIENTATION, particle.VELOCITY)
            ).read()
            wrenches[:, 3:] += np.cross(rotated(turns, frame.arms[chosen, side]), wrenches[:, :3])
            np.add.at(exerted, nodes, wrenches)
        return exerted

    def set_impact(self, dt: float | None) -> None:
        if self.plan.impact:
            self.engine.set_controls(impact_controls(self.plan.impact, dt))
            stops = self.plan.inertia.about * (TWIST_STOP_RATIO * self.plan.impact.frequency) ** 2
            stage_entry.set_twist_stops(self.engine, self.mesh, stops * (dt is not None))

    def list_pairs(self) -> None:
        if self.plan.impact:
            self.engine.list_pairs()

    def _failure_tables(self) -> tuple[Floats, Floats]:
        return self.engine.download(self.engine.state.springs), self.engine.download(self.engine.state.gauges)

    def _slab_tables(self) -> tuple[Floats, Floats]:
        return self.engine.download(self.engine.state.shells), self.engine.download(self.engine.state.studs)

    def count_failures(self) -> int:
        in_slabs = self.slab_failures.count(*self._slab_tables()) if self.slab_failures else 0
        return in_slabs + (self.failures.count(*self._failure_tables()) if self.frame.fails_in_parts else 0)

    def new_fractures(self, probe: Probe) -> Floats:
        """Time, member, position and cause of all that has broken or failed since the last call."""
        events = self.failures.take_new(*self._failure_tables()) if self.frame.fails_in_parts else np.zeros((0, 4))
        events = np.vstack([events, probe.new_fractures(self.known_breaks)]) if self.frame.breaks else events
        events = (
            np.vstack([events, self.slab_failures.take_new(*self._slab_tables())]) if self.slab_failures else events
        )
        return events[np.argsort(events[:, 0], kind="stable")]

    def failed_links(self) -> dict[str, float]:
        springs = self.engine.download(self.engine.state.springs) if len(self.link_memories) else np.zeros(0)
        return link_failures(self.frame, self.link_memories, springs)

    def recorded_springs(self, selection: Selection) -> Ints:
        """Items of the spring table."""
        return np.append(self.joint_items[selection.springs], self.link_items)

    def probe(self, selection: Selection) -> Probe:
        return Probe(self.engine, self.mesh, self.recorded_springs(selection), selection, self.plan.models)

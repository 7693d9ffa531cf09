"""A model as an OpenSeesPy script, for a check by a program that shares nothing with ours."""

from importlib.resources import files
from pprint import pformat
from typing import Any

import numpy as np

from mdem.errors import ModelError
from mdem.exports.opensees_materials import spring_material, steel_material, truss_material
from mdem.exports.opensees_slabs import slab_data
from mdem.fe.mesh import build_mesh
from mdem.mechanics.defaults.forecast import Forecast
from mdem.mechanics.laws.fibres import section_fibres
from mdem.mechanics.procedures.schedule import plan_output, select_output, steps_in
from mdem.mechanics.structure.bearings import bearings
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame, Spring
from mdem.mechanics.structure.kinds import RIGID
from mdem.mechanics.structure.loads import gather_loads
from mdem.mechanics.structure.offsets import lever_moments
from mdem.mechanics.structure.pieces import in_pieces
from mdem.model.analysis import Stage
from mdem.model.fields import FREEDOMS
from mdem.model.model import Model, used_joints, used_materials
from mdem.preparing import prepared_frame
from mdem_kernels.layout import tie


def left_behind(frame: Frame) -> list[str]:
    model, springs = (
        frame.model,
        frame.end_springs + frame.support_springs,
    )
    curves = [each.joint for each in springs if each.joint and not (each.is_linear or each.can_fail)]
    unloading = any(each.cyclic not in ("elastic", "masing") for each in curves)
    losses = {
        "Fracture is left out.": frame.breaks,
        "Local buckling is left out.": frame.buckles_locally,
        "Joints of rows become two linear springs.": any(each.rows for each in springs),
        "A support that slides in plan yields along x and along y, each by itself.": bearings(model),
        "Slabs do not tear, and their concrete is OpenSees' own.": frame.slabs_can_fail,
        "Studs yield each way by itself, never fail, and hold only while rotations are small.": (
            frame.slabs and frame.slabs.seats
        ),
        "Impact is left out.": model.impact,
        "Shear deformation is left out.": model.options.shear_deformation,
        "Rigid floors and ties hold only while rotations are small, and a floor must be level.": frame.ties is not None,
        "Tension-only members harden along a straight line, at most.": any(
            each.kind == "tension-only" and used_materials(model)[each.material].has_law
            for each in model.members.values()
        ),
        "Buckling stages are left out.": any(stage.type == "buckling" for stage in model.stages),
        "Arc-length control becomes displacement or load control.": any(
            stage.control and stage.control.method == "arc-length" for stage in model.stages
        ),
        "Nonlinear joints unload by Masing's rule, not by their own cyclic rule.": unloading,
        "The options joint_rule, element and mass_scaling_dt, and secant iteration, are left out.": (
            model.options.joint_rule != "exact"
            or model.options.element
            or model.options.mass_scaling_dt
            or any(stage.iteration == "secant" for stage in model.stages)
        ),
        "Every stage takes the first one's order.": len(
            {s.order for s in model.stages if s.type in ("static", "dynamic")}
        )
        > 1,
        "Members have no rotary inertia about their axes.": frame.space and frame.polar_mass.any(),
        "Loads on a member stay on its nodes when it is removed.": any(stage.remove for stage in model.stages),
    }
    return [loss for loss, applies in losses.items() if applies]


def _held(frame: Frame) -> np.ndarray:
    """With the freedoms that nothing stiffens, which OpenSees cannot solve for."""
    count = len(frame.points)
    idle = np.repeat(
        [np.bincount(frame.ends[kept].ravel(), minlength=count) == 0 for kept in (..., ~frame.truss)], 3, axis=0
    ).T
    idle[frame.ends[frame.has_arm], 3:] = False
    if frame.slabs:
        idle[frame.slabs.nodes] = False
        idle[frame.slabs.stud_nodes[:, 0], :3] = False
    for spring in frame.support_springs:
        idle[spring.owner, spring.freedom] = False
    for row in () if frame.ties is None else frame.ties:
        in_plan = np.isin(range(6), [0, 1, 5] if frame.space else [0])
        idle[row[:2].astype(int)] &= ~(in_plan if row[tie.KIND] == tie.TURNING else row[tie.STIFFNESS :] > 0)
    return frame.held | idle  # type: ignore[no-any-return]


def _constraints(frame: Frame) -> list[list[Any]]:
    """As OpenSees' commands."""
    found: list[list[Any]] = []
    for row in () if frame.ties is None else frame.ties:
        nodes, tied = (row[:2].astype(int) + 1).tolist(), np.flatnonzero(row[tie.STIFFNESS :][frame.freedoms]) + 1
        if row[tie.KIND] == tie.FIXED:
            found.append(["equalDOF", *nodes, *tied.tolist()])
        else:
            found.append(["rigidDiaphragm", 3, *nodes] if frame.space else ["equalDOF", *nodes, 1])
    return found


class Translation:
    """The model as plain numbers. Tags count from 1, and freedoms follow OpenSees."""

    def __init__(self, frame: Frame) -> None:
        # OpenSees has no bowing within an element, so it cannot do with our coarsest meshes.
        self.frame, self.mesh, self.dimensions = frame, build_mesh(frame, Forecast.blind(frame)), frame.model.dimensions
        self.points = np.zeros((self.mesh.node_count, 3))
        self.points[self.mesh.point_nodes] = self.mesh.outline.points
        self.points[: len(frame.points)] = frame.points
        for row in () if frame.ties is None else frame.ties[frame.ties[:, tie.KIND] == tie.TURNING]:
            # A hub lies at the mean of its nodes, and OpenSees allows no rounding in its height.
            self.points[int(row[0]), self.dimensions - 1] = self.points[int(row[1]), self.dimensions - 1]
        self.nodes: list[list[float]] = self.points[:, : self.dimensions].tolist()
        self.ends = self.mesh.nodes + 1
        self.springs: list[dict[str, Any]] = []
        held = _held(frame)
        self.fixed = {
            int(node) + 1: held[node, frame.freedoms].astype(int).tolist()
            for node in np.flatnonzero(held[:, frame.freedoms].any(axis=1))
        }
        self.kinds, self.arms = frame.profile_index.copy(), list[list[Any]]()
        self._add_arms()
        self.tips = self.ends.copy()
        self._add_end_springs()
        self._add_support_springs()

    def _twin(self, node: int) -> int:
        self.nodes.append(self.nodes[node - 1])
        return len(self.nodes)

    def _add_arms(self) -> None:
        """Its corotational transformation takes no offsets in space, so each is a very stiff element."""
        frame = self.frame
        for member, side in np.argwhere(frame.has_arm).tolist():
            node, arm, element = (
                frame.ends[member, side],
                frame.arms[member, side],
                self.mesh.end_elements[member, side],
            )
            self.nodes.append((frame.points[node] + arm)[: self.dimensions].tolist())
            self.ends[element, side], ratio = len(self.nodes), RIGID * np.linalg.norm(arm) / frame.span[member]
            across = (
                frame.axes[member, 1:][np.abs(frame.axes[member, 1:] @ arm).argmin()] if frame.space else np.eye(3)[2]
            )
            bending = max(
                frame.rigidity[member].max(), frame.typical_rigidity[member], frame.axial[member] * (arm @ arm)
            )
            stiffnesses = float(ratio * frame.axial[member]), float(ratio * bending)
            self.arms.append([int(node) + 1, len(self.nodes), member, across.tolist(), *stiffnesses])

    def _add_end_springs(self) -> None:
        frame, by_end = self.frame, dict[tuple[int, int], dict[int, Spring]]()
        for spring in frame.end_springs:
            by_end.setdefault((spring.owner, spring.side), {})[spring.freedom] = spring
        for (member, side), springs in by_end.items():
            element, unit = (
                self.mesh.end_elements[member, side],
                float(frame.rigidity[member, 2] / frame.length[member]) / (RIGID**2 if frame.rigid[member] else 1),
            )
            node = int(self.ends[element, side])
            self.ends[element, side] = twin = self._twin(node)
            slides = min(springs) < 3
            # Constraints act in global axes, so what is rigid in the member's axes is a very stiff spring.
            stiff = {
                each: [
                    "Elastic",
                    1e6 * (unit if each >= 3 else float(frame.axial[member] / frame.length[member])),
                ]
                for each in frame.freedoms
                if slides or each >= 3
            }
            materials = stiff | {freedom: spring_material(spring, 1e-9 * unit) for freedom, spring in springs.items()}
            self.springs.append(
                {
                    "nodes": [node, twin],
                    "member": member,
                    "tie": not slides,
                    "axes": frame.axes[member, :2].ravel().tolist(),
                    "materials": {freedom + 1: each for freedom, each in materials.items()},
                }
            )

    def _add_support_springs(self) -> None:
        for spring in self.frame.support_springs:
            ground = self._twin(spring.owner + 1)
            self.fixed[ground] = [1] * len(self.frame.freedoms)
            materials = {spring.freedom + 1: spring_material(spring, 0.0)}
            self.springs.append(
                {
                    "nodes": [ground, spring.owner + 1],
                    "member": -1,
                    "tie": False,
                    "axes": [1, 0, 0, 0, 1, 0],
                    "materials": materials,
                }
            )

    def sections(self) -> list[dict[str, Any]]:
        frame, found = self.frame, []
        for index, profile in enumerate(frame.profiles):
            member, known, material = (
                int(np.argmax(frame.profile_index == index)),
                profile.properties,
                profile.material,
            )
            modulus = float(frame.axial[member] / known.A)
            section: dict[str, Any] = {
                "A": known.A,
                "E": modulus,
                "Iz": known.Iz,
                "Iy": known.Iy,
                "GJ": float(frame.rigidity[member, 0]),
            }
            if material.fy:
                section |= {
                    "fy": material.fy,
                    "steel": steel_material(material, modulus),
                    "fibres": section_fibres(profile, frame.space).tolist(),
                }
            found.append(section)
        members = list(frame.model.members.values())
        for member in np.flatnonzero(frame.truss | frame.rigid).tolist():
            self.kinds[member], material = len(found), used_materials(frame.model)[members[member].material]
            if frame.rigid[member]:
                found.append(
                    {"E": 1.0, "A": float(frame.axial[member])}
                    | dict.fromkeys(("Iz", "Iy", "GJ"), float(frame.rigidity[member, 2]))
                )
                continue
            law = truss_material(
                material, material.E * frame.model.options.modulus_factor, members[member].kind != "truss"
            )
            found.append({"A": frame.profiles[frame.profile_index[member]].properties.A, "truss": law})
        return found

    def masses(self) -> dict[int, list[float]]:
        masses = np.zeros((len(self.nodes), 6))
        masses[: len(self.frame.points)] = self.frame.lumped_mass(np.ones(len(self.frame.ends), bool))
        np.add.at(
            masses[:, :3],
            self.tips - 1,
            (self.frame.line_mass[self.mesh.member] * self.mesh.length / 2)[:, None, None],
        )
        return {
            int(node) + 1: masses[node, self.frame.freedoms].tolist() for node in np.flatnonzero(masses.any(axis=1))
        }

    def _loads(self, index: int) -> dict[str, Any]:
        """Member loads become consistent nodal loads, which the corotational transformation does not spoil."""
        frame, mesh = self.frame, self.mesh
        loads = gather_loads(frame, [(case, 1.0) for case in frame.model.stages[index].loads], frame.present(index))
        nodal, levers, line = mesh.spread(loads)
        nodal[:, 3:] += lever_moments(levers)
        nodal = np.vstack([nodal, np.zeros((len(self.nodes) - len(nodal), 6))])
        moment = np.cross(frame.axes[mesh.member, 0], line) * mesh.length[:, None] ** 2 / 12
        for side in range(2):
            np.add.at(
                nodal,
                self.ends[:, side] - 1,
                np.hstack([line * mesh.length[:, None] / 2, moment * (1 - 2 * side)]),
            )
        moved = loads.movement[:, frame.freedoms]
        return {
            "loads": {
                int(node) + 1: nodal[node, frame.freedoms].tolist() for node in np.flatnonzero(nodal.any(axis=1))
            },
            "movements": [[int(node) + 1, int(dof) + 1, float(moved[node, dof])] for node, dof in np.argwhere(moved)],
        }

    def stage(self, index: int, stage: Stage) -> dict[str, Any]:
        frame = self.frame
        recorded = {frame.node_names[node]: int(node) + 1 for node in select_output(frame, stage).nodes}
        data: dict[str, Any] = {"index": index, "type": stage.type, "record": recorded, **self._loads(index)}
        data |= {"remove": [frame.member_index[name] for name in stage.remove], "gradually": stage.removes_gradually}
        data |= {"factor": stage.factor}
        if stage.type == "modal":
            return data | {"modes": stage.modes}
        if stage.type == "static":
            data |= {"steps": stage.increments}
            if stage.control and stage.control.node and stage.control.dof:
                dof = frame.freedoms.index(FREEDOMS.index(stage.control.dof)) + 1
                data["control"] = [frame.node_index[stage.control.node] + 1, dof, list(stage.control.to)]
            return data
        schedule, excitation = plan_output(stage, f"stages.{index}"), Excitation(frame.model, stage)
        interval = schedule.tick * schedule.ticks_per_row
        per_row = steps_in(interval, stage.dt or min(excitation.longest_step / 2, schedule.duration / 4000))
        rows = steps_in(schedule.duration, interval)
        times = np.arange(rows * per_row + 2) * interval / per_row
        return data | {
            "dt": interval / per_row,
            "rows": rows,
            "steps_per_row": per_row,
            "damping": list(stage.damping.coefficients),
            "series": excitation.factor(times).tolist() if stage.series else None,
            "ground": {axis + 1: excitation.ground(times)[:, axis].tolist() for axis in stage.ground.by_axis},
        }


def _refuse_what_it_lacks(model: Model) -> None:
    """A script without these would be of another structure."""
    keys = [f"links.{name}" for name in model.links]
    keys += [
        f"joints.{name}"
        for name, each in used_joints(model).items()
        if each.parameters is not None or each.law == "viscous"
    ]
    keys += [f"materials.{name}" for name, each in used_materials(model).items() if each.law]
    for key in keys:
        raise ModelError(f"{key}: the OpenSees export has no links, dampers or laws of your own. Remove it.")
    keys = ["imperfections"] * bool(model.imperfections)
    for index, stage in enumerate(model.stages):
        used = {"series": isinstance(stage.series, dict), "velocity": stage.velocity, "stop": stage.stop}
        keys += [f"stages.{index}.{key}" for key, value in used.items() if value]
    for key in keys:
        raise ModelError(
            f"{key}: the OpenSees export has no imperfections from modes, series by load case, starting velocities "
            "or stops. Remove it."
        )


def opensees_script(model: Model, stem: str) -> tuple[str, list[str]]:
    """The script, and what it could not carry over. Names reach it only as quoted data."""
    _refuse_what_it_lacks(model)
    frame = in_pieces(prepared_frame(model), with_bearings=False)
    model = frame.model
    parts, losses = Translation(frame), left_behind(frame)
    order = next((stage.order for stage in model.stages if stage.type in ("static", "dynamic")), None)
    data = {
        "title": model.title,
        "units": model.units,
        "not carried over": losses,
        "output": stem,
        "dimensions": model.dimensions,
        "transformation": {None: "Corotational", 1: "Linear", 2: "PDelta"}[order],
        "nodes": parts.nodes,
        "fixed": parts.fixed,
        "constraints": _constraints(frame),
        "penalty": 0.0
        if frame.ties is None
        else 100 * float(frame.ties[:, tie.STIFFNESS : tie.STIFFNESS + 3].max() or frame.ties.max()),
        "arms": parts.arms,
        "masses": parts.masses(),
        "sections": parts.sections(),
        "member z axes": frame.axes[:, 2].tolist(),
        "elements": np.column_stack([parts.ends, parts.mesh.member, parts.kinds[parts.mesh.member]]).tolist(),
        "springs": parts.springs,
        **slab_data(frame.slabs),
        "stages": [parts.stage(index, stage) for index, stage in enumerate(model.stages) if stage.type != "buckling"],
    }
    template = files("mdem.exports").joinpath("opensees_template.txt").read_text(encoding="utf-8")
    return template.replace(
        "MODEL = ...", f"MODEL = {pformat(data, width=110, compact=True, sort_dicts=False)}", 1
    ), losses

"""A model as an OpenSeesPy script, for a check by a program that shares nothing with ours."""

from importlib.resources import files
from pprint import pformat
from typing import Any

import numpy as np

from mdem.fe.mesh import Mesh, build_mesh
from mdem.model.analysis import Stage
from mdem.model.fields import FREEDOMS
from mdem.model.joints import Joint
from mdem.model.materials import Material
from mdem.model.model import Model
from mdem.shared.excitation import Excitation
from mdem.shared.fibres import section_fibres
from mdem.shared.forecast import Forecast
from mdem.shared.frame import Frame, Spring, build_frame
from mdem.shared.joint_curves import joint_curve
from mdem.shared.loads import gather_loads
from mdem.shared.offsets import lever_moments
from mdem.shared.pieces import in_pieces
from mdem.shared.schedule import plan_output, select_output, steps_in
from mdem.shared.springs import initial_slope

CURVE_POINTS = 60
NO_DECAY = 1e12


def left_behind(frame: Frame) -> list[str]:
    model, springs = frame.model, frame.end_springs + frame.support_springs
    curves = [each.joint for each in springs if each.joint and not (each.is_linear or each.can_fail)]
    unloading = any(each.cyclic not in ("elastic", "masing") for each in curves)
    losses = {
        "Fracture is left out.": frame.breaks,
        "Joints of rows become two linear springs.": any(each.rows for each in springs),
        "Impact is left out.": model.impact,
        "Shear deformation is left out.": model.options.shear_deformation,
        "Rigid offsets are left out: members run from node to node.": frame.offsets.any(),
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


def _hinge(joint: Joint) -> list[Any]:
    sides = [
        (s.theta_p, s.theta_pc, s.theta_u, s.My, (s.Mc or 0) / (s.My or 0), s.residual or 0.0) for s in joint.sides
    ]
    capacities = np.resize(joint.Lambda or NO_DECAY, 3).tolist()
    return [
        "IMKBilin",
        joint.Rki,
        *sides[0],
        *sides[1],
        *capacities,
        *[joint.exponent] * 3,
        *(s.decay for s in joint.sides),
    ]


def _steel(material: Material, modulus: float) -> list[Any]:
    if not (material.voce or material.backstresses):
        return ["Steel01", material.fy, modulus, max(material.hardening, 1e-5)]
    voce, terms = material.voce, material.backstresses or [(0.0, 1.0)]
    isotropic = (voce.Q, voce.b, voce.D, voce.a) if voce else (0.0, 1.0, 0.0, 1.0)
    kinematic = [value for slope, rate in terms for value in (slope, max(rate, 1e-6))]
    return ["UVCuniaxial", modulus, material.fy, *isotropic, len(terms), *kinematic]


def _material(spring: Spring, softest: float) -> list[Any]:
    if spring.is_linear or spring.rows or not spring.joint:
        return ["Elastic", max(initial_slope(spring), softest)]
    if spring.joint.law == "imk":
        return _hinge(spring.joint)
    knots = joint_curve(spring.joint).knots
    knots = (
        knots[1:]
        if len(knots) <= CURVE_POINTS
        else knots[
            np.unique(np.searchsorted(knots[:, 0], np.geomspace(2e-5, 1.0, CURVE_POINTS)).clip(1, len(knots) - 1))
        ]
    )
    points = np.vstack([knots[:, :2], knots[-1, :2] + [1.0, knots[-1, 2]]])
    if spring.joint.cyclic != "elastic":
        return ["MultiLinear", *points.ravel().tolist()]
    both = np.vstack([-points[::-1], [0.0, 0.0], points])
    return ["ElasticMultiLinear", 0.0, "-strain", *both[:, 0].tolist(), "-stress", *both[:, 1].tolist()]


class Translation:
    """The model as plain numbers. Tags count from 1, and freedoms follow OpenSees."""

    def __init__(self, frame: Frame) -> None:
        # OpenSees has no bowing within an element, so it cannot do with our coarsest meshes.
        self.frame, self.mesh, self.dimensions = frame, build_mesh(frame, Forecast.blind(frame)), frame.model.dimensions
        self.points = np.zeros((self.mesh.node_count, 3))
        self.points[: len(frame.points)] = frame.points
        self.points[self.mesh.point_nodes] = self.mesh.outline.points
        self.nodes: list[list[float]] = self.points[:, : self.dimensions].tolist()
        self.ends = self.mesh.nodes + 1
        self.springs: list[dict[str, Any]] = []
        self.fixed = {
            int(node) + 1: frame.held[node, frame.freedoms].astype(int).tolist()
            for node in np.flatnonzero(frame.supported | (frame.valence == 0))
        }
        self._add_end_springs()
        self._add_support_springs()

    def _twin(self, node: int) -> int:
        self.nodes.append(self.nodes[node - 1])
        return len(self.nodes)

    def _add_end_springs(self) -> None:
        frame, by_end = self.frame, dict[tuple[int, int], dict[int, Spring]]()
        for spring in frame.end_springs:
            by_end.setdefault((spring.owner, spring.side), {})[spring.freedom] = spring
        for (member, side), springs in by_end.items():
            element, unit = (
                self.mesh.end_elements[member, side],
                float(frame.rigidity[member, 2] / frame.length[member]),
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
            materials = stiff | {freedom: _material(spring, 1e-9 * unit) for freedom, spring in springs.items()}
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
            materials = {spring.freedom + 1: _material(spring, 0.0)}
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
                    "steel": _steel(material, modulus),
                    "fibres": section_fibres(profile, frame.space).tolist(),
                }
            found.append(section)
        return found

    def masses(self) -> dict[int, list[float]]:
        masses = np.zeros((self.mesh.node_count, 6))
        masses[: len(self.frame.points)] = self.frame.lumped_mass(np.ones(len(self.frame.ends), bool))
        np.add.at(
            masses[:, :3],
            self.mesh.nodes,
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
        if stage.type == "modal":
            return data | {"modes": stage.modes}
        if stage.type == "static":
            data |= {"steps": stage.increments, "factor": stage.factor}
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
            "remove": [frame.member_index[name] for name in stage.remove],
            "series": excitation.factor(times).tolist() if stage.series else None,
            "ground": {axis + 1: excitation.ground(times)[:, axis].tolist() for axis in stage.ground.by_axis},
        }


def _elements(mesh: Mesh, ends: np.ndarray) -> list[list[int]]:
    return np.column_stack([ends, mesh.member, mesh.frame.profile_index[mesh.member]]).tolist()  # type: ignore[no-any-return]


def opensees_script(model: Model, stem: str) -> tuple[str, list[str]]:
    """The script, and what it could not carry over. Names reach it only as quoted data."""
    frame = in_pieces(build_frame(model))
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
        "fixed": {
            node: held
            if node > len(frame.points) or frame.valence[node - 1] or frame.supported[node - 1]
            else [1] * len(held)
            for node, held in parts.fixed.items()
        },
        "masses": parts.masses(),
        "sections": parts.sections(),
        "member z axes": frame.axes[:, 2].tolist(),
        "elements": _elements(parts.mesh, parts.ends),
        "springs": parts.springs,
        "stages": [parts.stage(index, stage) for index, stage in enumerate(model.stages) if stage.type != "buckling"],
    }
    template = files("mdem.study").joinpath("opensees_template.txt").read_text(encoding="utf-8")
    return template.replace(
        "MODEL = ...", f"MODEL = {pformat(data, width=110, compact=True, sort_dicts=False)}", 1
    ), losses

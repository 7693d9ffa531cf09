"""What the FE solver and each of its elements refuse."""

from mdem.errors import ModelError
from mdem.mechanics.laws.springs import refuse_memories
from mdem.mechanics.structure.frame import Frame
from mdem.model.model import used_materials
from mdem.model.parts import end_restraints


def refuse_particle_features(frame: Frame) -> None:
    model = frame.model
    features = {
        "impact": model.impact,
        'options.joint_rule = "ye-xu"': model.options.joint_rule == "ye-xu",
        "options.mass_scaling_dt": model.options.mass_scaling_dt,
    }
    for name, material in used_materials(model).items():
        features[f"materials.{name}.fracture_strain"] = material.fracture_strain
        whole_section = material.tensile_fracture_strain and not material.fails_by_fibres
        features[f"materials.{name}.tensile_fracture_strain without gauge_length"] = whole_section
    ends = (end_restraints(end, model.dimensions) for member in model.members.values() for end in member.joints)
    for name in dict.fromkeys(str(each) for end in ends for each in end.values() if each in model.joints):
        features[f"joints.{name}.fracture_rotation"] = model.joints[name].fracture_rotation
    for feature in [name for name, asked in features.items() if asked]:
        raise ModelError(f'{feature}: the FE solver does not have this. Remove it, or use the solver "particle".')


def refuse_for_element(frame: Frame) -> None:
    model, element = frame.model, frame.model.options.element
    refuse_memories(frame)
    if len(frame.links) and any(stage.iteration == "secant" for stage in model.stages):
        raise ModelError('links: they do not work with iteration = "secant". Remove that key.')
    for index, stage in enumerate(model.stages if frame.slabs else ()):
        if stage.order == 2 or stage.iteration == "secant":
            key = "order = 2" if stage.order == 2 else 'iteration = "secant"'
            raise ModelError(f"stages.{index}: slabs and walls do not work with {key}. Remove that key.")
    order = None
    for index, stage in enumerate(model.stages):
        if stage.type == "dynamic" and order not in (None, stage.order or 0):
            raise ModelError(f"stages.{index}: a change of order would jolt the frame. Give it the last stage's order.")
        order = stage.order or 0 if stage.type in ("static", "dynamic") else order
    if element not in ("updated-lagrangian", "total-lagrangian"):
        return
    cubic = element == "updated-lagrangian"
    features = {
        "stages other than static ones": any(stage.type != "static" for stage in model.stages),
        "order": any(stage.order for stage in model.stages),
        "shear_deformation": model.options.shear_deformation,
        "offsets or shift": frame.has_arm.any(),
        "a kind of member, a diaphragm or ties": frame.truss.any() or frame.rigid.any() or frame.ties is not None,
        "links": len(frame.links),
        "slabs or walls": frame.slabs,
        "output.sections": any(stage.output.sections for stage in model.stages),
        "space frames": cubic and frame.space,
        "yielding (fy)": cubic and frame.yields.any(),
        "voce, backstresses, fatigue, gauge_length, local_buckling, a grade or a law": any(
            each.material.has_law for each in frame.profiles
        ),
        "joints in ux or uy": cubic and any(spring.freedom != 5 for spring in frame.end_springs),
        "joints": not cubic and frame.end_springs,
    }
    for feature in [name for name, asked in features.items() if asked]:
        raise ModelError(f'options.element: the {element} element does not take {feature}. Use "corotational".')

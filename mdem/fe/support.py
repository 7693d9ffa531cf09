"""What the FE solver and each of its elements refuse."""

from mdem.errors import ModelError
from mdem.shared.frame import Frame


def refuse_particle_features(frame: Frame) -> None:
    model = frame.model
    features = {
        "impact": model.impact,
        'options.joint_rule = "ye-xu"': model.options.joint_rule == "ye-xu",
        "options.mass_scaling_dt": model.options.mass_scaling_dt,
    }
    for name in dict.fromkeys(member.material for member in model.members.values()):
        features[f"materials.{name}.fracture_strain"] = model.materials[name].fracture_strain
        features[f"materials.{name}.tensile_fracture_strain"] = model.materials[name].tensile_fracture_strain
    used = {spring.joint for spring in frame.end_springs}
    for name, joint in model.joints.items():
        features[f"joints.{name}.fracture_rotation"] = joint in used and joint.fracture_rotation
    for feature in [name for name, asked in features.items() if asked]:
        raise ModelError(f'{feature}: the FE solver does not have this. Remove it, or use the solver "particle".')


def refuse_for_element(frame: Frame) -> None:
    model, element = frame.model, frame.model.options.element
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
        "offsets": frame.offsets.any(),
        "space frames": cubic and frame.space,
        "yielding (fy)": cubic and frame.yields.any(),
        "joints in ux or uy": cubic and any(spring.freedom != 5 for spring in frame.end_springs),
        "joints": not cubic and frame.end_springs,
    }
    for feature in [name for name, asked in features.items() if asked]:
        raise ModelError(f'options.element: the {element} element does not take {feature}. Use "corotational".')

"""A gusset plate, as the spring with which it bends out of its plane (Hsiao, Lehman and Roeder 2012)."""

from mdem.errors import ModelError
from mdem.model.drawings import Plate
from mdem.model.joints import Joint
from mdem.model.materials import Material
from mdem.model.sections import Properties

# Where the drawing is silent: the Whitmore width in depths of the brace, the free length in thicknesses, and the
# plate's yield force over the brace's.
USUAL_WIDTH, USUAL_LENGTH, USUAL_MARGIN = 2.5, 3.0, 1.2
HARDENING = 0.01


def gusset_spring(joint: Joint, brace: Properties, material: Material) -> Joint:
    """K = E W t^3 / (12 L), and My = fy W t^2 / 6."""
    plate, fy = joint.plate or Plate(), (joint.plate and joint.plate.fy) or material.fy
    width = plate.width or USUAL_WIDTH * max(brace.depth, brace.width)
    if not width:
        raise ModelError("a gusset needs the depth of its brace. Give the section a shape, or the plate a width.")
    t = plate.t or USUAL_MARGIN * brace.A / width * (material.fy / fy if material.fy and fy else 1.0)
    stiffness = material.E * width * t**3 / (12 * (plate.length or USUAL_LENGTH * t))
    if not fy:
        return Joint(law="linear", Rki=stiffness, fracture_rotation=joint.fracture_rotation)
    return Joint(
        law="bilinear",
        Rki=stiffness,
        My=fy * width * t**2 / 6,
        Rkp=HARDENING * stiffness,
        cyclic="kinematic",
        fracture_rotation=joint.fracture_rotation,
    )

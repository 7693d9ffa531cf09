"""The strengths within which stiffness damping must keep a contact's forces."""

import numpy as np

from mdem.mechanics.joints.built import BuiltJoint
from mdem.mechanics.joints.components import weakest
from mdem.mechanics.joints.curves import turned
from mdem.mechanics.laws.fibres import section_fibres
from mdem.mechanics.laws.joint_curves import joint_curve
from mdem.mechanics.structure.profiles import Profile
from mdem.model.joints import Joint
from mdem.particle.setup.mesh import Mesh
from mdem_kernels.arrays import Floats
from mdem_kernels.engine import by_field, fill, new_table
from mdem_kernels.layout import viscous

# Rayleigh's rule adds a few percent as an earthquake brings a section to yield, and so does the FE solver.
HEADROOM = 1.03


def _of_section(profile: Profile, space: bool) -> list[float]:
    """The squash load, and the plastic moments about y and z."""
    steel, area = profile.material, profile.properties.A
    if not steel.fy or not profile.section.shape:
        return [(steel.fy or np.inf) * area, np.inf, np.inf]
    y, z, areas, _ = section_fibres(profile, space).T
    return [steel.fy * area, steel.fy * float(areas @ np.abs(z)) or np.inf, steel.fy * float(areas @ np.abs(y))]


def _of_joint(joint: Joint | None, freedom: int) -> float:
    """The most that it carries before it breaks."""
    if isinstance(joint, BuiltJoint):
        assembly, depth = joint.assembly, joint.site.beam.depth
        if freedom:
            return max(float(turned(assembly, depth, hogs=each).moments.max()) for each in (True, False))
        return sum(weakest(row.pulled).ultimate for row in assembly.rows if row.pulled)
    if joint is None or not joint.is_curve or not joint.fracture_rotation:
        return np.inf
    rotation, moment = joint_curve(joint).knots[:, :2].T
    at_break = np.interp(joint.fracture_rotation, rotation, moment)
    beyond = max(joint.fracture_rotation - rotation[-1], 0.0) * joint_curve(joint).final_slope
    return float(max(at_break + beyond, moment[rotation <= joint.fracture_rotation].max()))


def viscous_table(mesh: Mesh) -> Floats:
    frame = mesh.frame
    if not any(stage.damping.coefficients[1] for stage in frame.model.stages):
        return np.zeros(1)
    of_members = frame.by_member([_of_section(profile, frame.space) for profile in frame.profiles])
    for member, law in frame.axial_laws.items():
        of_members[member, 0] = law.joint.points[0][1] if law.joint.points else np.inf
    strengths = np.where(frame.rigid[:, None], np.inf, of_members)[mesh.contact_member][:, [0, 1, 1, 2, 2]]
    for spring in frame.end_springs:
        if spring.freedom in (0, 4, 5):
            at = mesh.first_contact[spring.owner + spring.side] - spring.side
            column = 2 * spring.freedom - 7 + spring.side if spring.freedom else 0
            strengths[at, column] = min(strengths[at, column], _of_joint(spring.joint, spring.freedom))
    table = new_table(mesh.slots, viscous.FIELDS)
    by_field(table, viscous.FIELDS)[..., : viscous.DEFORMATION] = np.inf
    fill(table, viscous.FIELDS, mesh.contact_slot, viscous.AXIAL_STRENGTH, HEADROOM * strengths)
    return table

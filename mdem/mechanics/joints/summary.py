"""What each joint from a drawing has become, and its class by EN 1993-1-8, 5.2."""

import math
from typing import NamedTuple

from mdem.mechanics.joints.assemblies import Design
from mdem.mechanics.joints.built import BuiltJoint
from mdem.mechanics.joints.components import weakest, weakest_by_code
from mdem.mechanics.joints.curves import TurnedJoint, turned
from mdem.mechanics.structure.frame import Frame
from mdem.model.sections import plastic_modulus

# Stiffnesses over EI / L of the member, and a strength over its plastic moment.
PINNED, RIGID_IF_BRACED, RIGID, RIGID_BASE = 0.5, 8.0, 25.0, 30.0
PINNED_STRENGTH = 0.25


class Sense(NamedTuple):
    name: str
    design: Design
    curve: TurnedJoint
    joint_class: str

    @property
    def expected(self) -> float:
        return float(self.curve.moments.max(initial=0.0))


class JointSummary(NamedTuple):
    joint: BuiltJoint
    ends: list[str]  # such as "beam.i"
    senses: tuple[Sense, ...]  # only one, if the other is the same

    @property
    def title(self) -> str:
        others = len(self.ends) - 1
        more = f" and {others} like end{'s' * (others > 1)}" * bool(others)
        return f"Joint {self.joint.name} ({self.joint.drawn.law}) at {self.ends[0]}{more}"


def _class_of(joint: BuiltJoint, design: Design, beam_stiffness: float) -> str:
    ratio, beam = design.stiffness / beam_stiffness, joint.site.beam
    if joint.drawn.law == "base-plate":
        by_stiffness = "rigid" if ratio >= RIGID_BASE else "semi-rigid"
    elif ratio >= RIGID_IF_BRACED:
        by_stiffness = "rigid" if ratio >= RIGID else "rigid in a braced frame, else semi-rigid"
    else:
        by_stiffness = "semi-rigid" if ratio > PINNED else "nominally pinned"
    if math.isinf(beam.steel.fy):
        return by_stiffness
    share = design.moment / (plastic_modulus(beam.section) * beam.steel.fy)
    by_strength = "full strength" if share > 0.999 else "partial strength"
    return f"{by_stiffness}; {by_strength if share > PINNED_STRENGTH else 'nominally pinned by strength'}"


def joint_summaries(frame: Frame) -> list[JointSummary]:
    """Ends that have the same joint, members and class share one."""
    found: dict[tuple[object, ...], JointSummary] = {}
    for spring in frame.end_springs:
        joint = spring.joint
        if not (isinstance(joint, BuiltJoint) and spring.freedom):
            continue
        designs = {"hogging": joint.assembly.hogging, "sagging": joint.assembly.sagging}
        beam_stiffness = float(frame.rigidity[spring.owner, 2] / frame.run_length[spring.owner])
        classes = [_class_of(joint, design, beam_stiffness) for design in designs.values()]
        key = joint.name, joint.site._replace(is_upside_down=False), *classes
        if key not in found:
            curves = [turned(joint.assembly, joint.site.beam.depth, hogs=hogs) for hogs in (True, False)]
            senses = [Sense(*each) for each in zip(designs, designs.values(), curves, classes, strict=True)]
            if all(
                math.isclose(*pair, rel_tol=1e-3)
                for pair in zip(*((s.design.moment, s.expected) for s in senses), strict=True)
            ):
                senses = [senses[0]._replace(name="either way")]
            found[key] = JointSummary(joint, [], tuple(senses))
        found[key].ends.append(f"{frame.member_names[spring.owner]}.{'ij'[spring.side]}")
    return list(found.values())


def _support(joint: BuiltJoint) -> str:
    site = joint.site
    if joint.drawn.law == "base-plate":
        return "on concrete, whose anchors do not pull out"
    if not site.column:
        return "in a splice" if site.is_half or site.plates > 1 else "on a support that is taken as rigid"
    if site.has_panel:
        return "on a column's flange; the panel zone has the shear of its web"
    if site.is_one_sided:
        return "on a column's flange, with the shear of its web"
    return "on a column's flange, with balanced beams; for sway, give the node a panel zone"


def summary_lines(summary: JointSummary) -> list[str]:
    joint, units = summary.joint, summary.joint.site.units
    lines = [f"{summary.title}: {_support(joint)}"]
    for name, design, curve, joint_class in summary.senses:
        rows = f", with rows of {', '.join(f'{each:.4g}' for each in design.forces)}" * (len(design.forces) > 1)
        ending = "where its first row fails" if curve.fails else "with no row failed"
        lines += [
            f"  {name.capitalize()}: stiffness {design.stiffness:.4g} {units.moment}/rad; {joint_class}",
            f"    Strength by EN 1993-1-8: {design.moment:.4g} {units.moment} ({design.governs}){rows}",
            f"    As expected: {curve.moments.max(initial=0.0):.4g} {units.moment} ({curve.governs}), "
            f"at {curve.rotations.max(initial=0.0):.3f} rad, {ending}",
        ]
    code, expected = weakest_by_code(joint.assembly.shear), weakest(joint.assembly.shear)
    shear = (
        f"{code.code:.4g} {units.force} by the code ({code.name}), {expected.ultimate:.4g} expected ({expected.name})"
    )
    return [*lines, f"  Shear: {shear}"]

"""Setting up impact: its springs and dashpots."""

import math
from typing import NamedTuple

import numpy as np

from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame
from mdem.mechanics.structure.spelling import WeightCorrection
from mdem.model.analysis import Impact
from mdem.model.model import Model
from mdem.model.units import Units
from mdem.particle.inertia.particles import Inertia
from mdem.particle.setup.bodies import half_thicknesses, is_round, outer_radii
from mdem.particle.setup.mesh import Mesh
from mdem_kernels.layout import control

# An impact spring turns through this angle of its oscillation in a step at most, so a bounce takes 26 steps or more.
SPRING_ANGLE = 0.12
# In m/s: the speed that the springs must stop where forces could give any, and what a break adds by springing back.
MOST_SPEED, RECOIL_SPEED = 75.0, 10.0
# In m/s: a slower meeting is no blow, and only the dashpot damps it.
LEAST_BLOW = 0.05
HEALING_TIME = 0.05  # in seconds, of an indentation
# The end of a piece that topples or whips outruns a free fall by about this much.
WHIP = 1.5
# The design speed over the spring's frequency and half the thickness. Stiffened as it is when deep, a spring then
# stops five times its own mass at that speed before two members are half way through each other.
SPEED_RATIO = 2.1
# Of the members' stable step. The rest is enough for the springs and dashpots of three deep touches on a body.
ELASTIC_SHARE = 0.86
# By itself the dashpot leaves the restitution to this power, a little more than is wanted.
LIVELINESS = 0.8
# End on, a spring's frequency is at most this part of the wave speed over the root of a contact's length times its
# member's. It is then a fiftieth as stiff as the member.
SOFT_SPRING = 0.19
# The frequency of a particle on the stop of its contact's twist, over that on an impact spring.
TWIST_STOP_RATIO = 0.33
# Below this speed in m/s, debris feels a friction of this part of its weight, once it has fallen by this many times
# the usual member's thickness.
SLEEP_SPEED, SLEEP_FRICTION, SLEEP_DROP = 0.02, 0.05, 3.0
LARGE_HEAP = 6000  # contacts


class ImpactSettings(NamedTuple):
    impact: Impact
    frequency: float  # of a mass on its impact spring
    end_give: float  # see `layout.control`
    longest_step: float
    thickness: float  # of the usual member
    skin: float  # the least that a body gets
    least_blow: float  # a speed
    has_cylinders: bool


def design_speed(frame: Frame, impact: Impact) -> float:
    """The fastest that two things may meet. Only under weight and shaking alone can that be told."""
    model, metres = frame.model, Units.named(frame.model.units).metres
    gravity, shaking, up = np.zeros(model.dimensions), 0.0, model.dimensions - 1
    for stage in model.stages:
        excitation = Excitation(model, stage)
        for load in (load for case in stage.loads for load in model.loads[case]):
            if isinstance(load, WeightCorrection):
                continue
            if load.gravity is None or stage.control:
                return MOST_SPEED / metres
            gravity += np.abs(load.gravity) * abs(stage.factor) * excitation.peaks[0]
        shaking += excitation.ground_speed if excitation.shakes else 0.0
    speeds = gravity * sum(stage.duration or 0.0 for stage in model.stages)
    if impact.floor is not None:
        speeds[up] = min(speeds[up], np.sqrt(2 * gravity[up] * max(frame.points[:, up].max() - impact.floor, 0.0)))
    driven = min(WHIP * float(np.linalg.norm(speeds)) + 2 * shaking + RECOIL_SPEED / metres, MOST_SPEED / metres)
    thrown = [np.linalg.norm([each.vx, each.vy, each.vz]) for stage in model.stages for each in stage.velocity]
    return driven + WHIP * float(max(thrown, default=0.0))


def spring_step(frame: Frame, impact: Impact) -> float:
    """The longest with springs so stiff that the thinnest members cannot pass through each other."""
    thinnest = min([float(half_thicknesses(frame).min()), *(each.section.thickness / 2 for each in frame.sheets)])
    return SPRING_ANGLE * SPEED_RATIO * thinnest / design_speed(frame, impact)


def impact_settings(mesh: Mesh, impact: Impact, inertia: Inertia) -> ImpactSettings:
    frame, halves = mesh.frame, half_thicknesses(mesh.frame)
    step = min(2 * ELASTIC_SHARE / inertia.frequency, spring_step(frame, impact))
    # A thicker skin lists more pairs, and lists them less often. In a small model the listing costs more than they do.
    skin = max(0.5 * float(np.median(outer_radii(frame))), 0.06 * float(np.median(mesh.contact_length)))
    skin *= float(np.clip(np.sqrt(LARGE_HEAP / mesh.contacts), 1.0, 2.5))
    own = np.sqrt(frame.axial / (inertia.mass * frame.span))[~frame.rigid | frame.rigid.all()]
    end_on = max(SOFT_SPRING * float(own.max()), design_speed(frame, impact) / (SPEED_RATIO * float(halves.min())))
    end_give = (SPRING_ANGLE / step / end_on) ** 2 - 1
    return ImpactSettings(
        impact=impact,
        frequency=SPRING_ANGLE / step,
        end_give=end_give * (end_give > 0.5),
        longest_step=step,
        thickness=2 * float(np.median(halves)),
        skin=skin,
        least_blow=LEAST_BLOW / Units.named(frame.model.units).metres,
        has_cylinders=bool(is_round(frame).any()),
    )


def damping_ratio(restitution: float) -> float:
    """Of a spring and dashpot that cannot pull: e = exp(-2 z acos(z) / sqrt(1 - z^2)) (Schwager and Poeschel 2008)."""
    ratios = np.linspace(1 - 1e-9, 0.0, 201)
    return float(np.interp(restitution, np.exp(-2 * ratios * np.arccos(ratios) / np.sqrt(1 - ratios**2)), ratios))


def impact_controls(settings: ImpactSettings, dt: float | None) -> dict[int, float]:
    """For a dynamic stage with the step `dt`, or for a static one."""
    impact, ratio = settings.impact, damping_ratio(settings.impact.restitution**LIVELINESS)
    return {
        control.IMPACT: 1.0,
        control.MEMBER_IMPACT: impact.members,
        control.CYLINDERS: settings.has_cylinders,
        control.HAS_FLOOR: impact.floor is not None,
        control.FLOOR: impact.floor or 0.0,
        control.FRICTION: impact.friction,
        control.RESTITUTION: impact.restitution,
        control.LEAST_APPROACH: settings.least_blow * dt if dt else math.inf,
        control.HEALING: dt / HEALING_TIME if dt else 0.0,
        control.IMPACT_FREQUENCY: settings.frequency,
        control.IMPACT_DASHPOT: 2 * ratio / (settings.frequency * dt) if dt else 0.0,
        control.END_GIVE: settings.end_give,
        control.SKIN: settings.skin,
        control.SLEEP_SPEED: 0.0,
    }


def sleep_controls(settings: ImpactSettings, model: Model, index: int, dt: float) -> dict[int, float]:
    """For a dynamic stage. Nothing sleeps without gravity, or while the loads or the ground move."""
    stage, up = model.stages[index], model.dimensions - 1
    loads = [load for each in model.stages[: index + 1] for case in each.loads for load in model.loads[case]]
    gravity = max((-load.gravity[up] for load in loads if load.gravity), default=0.0)
    is_calm = gravity > 0 and not (stage.series or stage.ground.by_axis)
    return {
        control.SLEEP_SPEED: SLEEP_SPEED / Units.named(model.units).metres * is_calm,
        control.SLEEP_BRAKING: SLEEP_FRICTION * gravity * dt,
        control.SLEEP_LEVER: settings.thickness,
        control.SLEEP_DROP: SLEEP_DROP * settings.thickness,
    }

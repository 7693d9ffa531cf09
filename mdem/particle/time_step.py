"""The time step of a dynamic stage."""

import math
from typing import NamedTuple

from mdem.errors import AnalysisError
from mdem.model.analysis import Stage
from mdem.particle.impact import ImpactSettings
from mdem.particle.inertia import Inertia
from mdem.shared.excitation import Excitation

SAFETY = 0.9
# Stiffness damping would shrink the step without limit as it overdamps the highest modes. So the damping force
# follows the stress rate with a lag of beta / this, and at worst it stiffens those modes by this factor.
DAMPING_GAIN = 15.0


class TimeStep(NamedTuple):
    longest: float
    stable: float
    governor: str


def damping_memory(stiffness_damping: float, dt: float) -> float:
    lag = max(stiffness_damping / DAMPING_GAIN - dt / 2, 0.0)
    return lag / (lag + dt)


def choose_time_step(inertia: Inertia, stage: Stage, excitation: Excitation, impact: ImpactSettings | None) -> TimeStep:
    ratio = stage.damping.coefficients[1] * inertia.frequency / 2
    damped = max(math.hypot(1, ratio) - ratio, 1 / math.sqrt(1 + DAMPING_GAIN))
    stable = 2 / inertia.frequency * damped
    governor = inertia.governor + (", with stiffness damping" if damped < 0.9 else "")
    if impact:
        stable = min(stable * impact.elastic_share / SAFETY, impact.longest_step / SAFETY)
        governor = "the impact springs" if stable * SAFETY >= impact.longest_step else governor
    if stage.dt:
        return TimeStep(stage.dt, stable, governor)
    if excitation.longest_step < SAFETY * stable:
        return TimeStep(excitation.longest_step, stable, "the load's series")
    return TimeStep(SAFETY * stable, stable, governor)


def check_stable(step: TimeStep) -> None:
    if step.longest > step.stable:
        raise AnalysisError(
            f"dt = {step.longest:g} s would blow up. The stable step is {step.stable:.3g} s, set by {step.governor}. "
            "Lower dt, or remove it to have the step chosen."
        )

"""What a model's dynamic stages may ask of its members, judged from a linear sketch before the run."""

from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from mdem.mechanics.laws.fibres import extreme_distances
from mdem.mechanics.structure.excitation import Excitation
from mdem.mechanics.structure.frame import Frame, sum_of_products
from mdem.mechanics.structure.loads import Loads, gather_loads, series_loads, stage_loads
from mdem.mechanics.structure.series import WAVES, highest_omega
from mdem.mechanics.structure.velocities import launch_of
from mdem_kernels.arrays import Floats

if TYPE_CHECKING:
    from mdem.mechanics.defaults.sketch import Sketch

# Beyond this the sketch would cost more than cautious defaults do.
MOST_MEMBERS = 12_000
# A mode matters if it gives this part of the static response. Shaking also stirs modes this much faster than its first.
LEAST_WEIGHT, HIGHER_MODES = 0.1, 3.0
# A response over that to the peak load: when the load comes at once, varies, and is a sine.
SUDDEN, VARYING, RESONANT = 2.0, 3.0, 25.0
# A frame that yields cannot carry more than this many times the load of its first yield.
OVERSTRENGTH = 2.5


class Motion(NamedTuple):
    """A way of vibrating that matters."""

    frequency: float  # rad/s
    energy_shares: Floats  # by member
    lumping_errors: Floats  # by member: see `Sketch`
    turning_errors: Floats


class Outlook(NamedTuple):
    motions: list[Motion]
    compression: Floats  # about the most that each member will feel


class Push(NamedTuple):
    """One cause of motion."""

    load: Floats
    reach: float  # the largest response, over the static one
    swings: bool  # to both sides
    shakes: bool = False


class Forecast:
    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        self.sketches: dict[bytes, Sketch] = {}

    @classmethod
    def blind(cls, frame: Frame) -> "Forecast":
        """One that tells nothing, so that every default is the cautious one."""
        forecast = cls(frame)
        forecast.outlooks = None
        return forecast

    def _sketch(self, index: int) -> "Sketch":
        from mdem.mechanics.defaults.sketch import Sketch

        present = self.frame.present(index)
        if present.tobytes() not in self.sketches:
            self.sketches[present.tobytes()] = Sketch(self.frame, present)
        return self.sketches[present.tobytes()]

    @cached_property
    def outlooks(self) -> dict[int, Outlook] | None:
        """For each dynamic stage. None if it cannot be told, as with a mechanism or a load that is yet to be found."""
        frame, found = self.frame, {}
        if len(frame.ends) > MOST_MEMBERS:
            return None
        cases: list[tuple[str, float]] = []
        motions: list[Motion] = []
        standing = np.zeros(len(frame.ends))  # the most compression in any static stage
        for index, stage in enumerate(frame.model.stages):
            own = [(case, 1.0) for case in stage.loads]
            if stage.control or gather_loads(frame, own, frame.present(index)).movement.any():
                return None
            if stage.type == "static":
                cases += [(case, stage.factor) for case in stage.loads]
                standing = np.maximum(standing, self._compression(self._sketch(index), self._shape(index, cases), []))
            if stage.type != "dynamic":
                continue
            sketch, excitation = self._sketch(index), Excitation(frame.model, stage)
            held, pushes = self._pushes(index, cases, excitation)
            if not all(sketch.resists(push.load) for push in pushes):
                return None
            motions = motions + [motion for push in pushes for motion in _motions(sketch, push, excitation)]
            found[index] = Outlook(motions, self._compression(sketch, held, pushes))
            cases += [(case, float(excitation.factor(np.array([excitation.duration]))[0])) for case in stage.loads]
        self.sketches = {}
        return {
            index: each._replace(compression=np.maximum(each.compression, standing)) for index, each in found.items()
        }

    def _shape(self, index: int, cases: list[tuple[str, float]]) -> Floats:
        sketch = self._sketch(index)
        return sketch.solve(sketch.load(gather_loads(self.frame, cases, self.frame.present(index))))

    @property
    def motions(self) -> list[Motion]:
        """Those of all stages."""
        return self.outlooks[max(self.outlooks)].motions if self.outlooks else []

    def _pushes(self, index: int, cases: list[tuple[str, float]], excitation: Excitation) -> tuple[Floats, list[Push]]:
        """The shape in which a stage starts, and all that moves it from there."""
        frame, stage = self.frame, self.frame.model.stages[index]
        sketch, held = self._sketch(index), self._shape(index - 1, cases)
        reach = RESONANT if any(series.type in WAVES for series in excitation.series) else VARYING
        pushes = [
            Push(sketch.shaking(axis), reach * peak, swings=True, shakes=True)
            for axis, peak in enumerate(excitation.ground_peaks)
            if peak
        ]
        if stage.velocity:
            pushes.append(Push(sketch.load(_momenta(frame, index)) / excitation.duration, RESONANT, swings=True))
        for loads in series_loads(frame, index) or stage_loads(frame, index, ())[1:] * bool(stage.loads):
            load = sketch.load(loads)
            pushes.append(Push(load, reach * excitation.peaks[0] if stage.series else SUDDEN, bool(stage.series)))
        if stage.remove:
            released = sketch.load(gather_loads(frame, cases, frame.present(index))) - sketch.matrix @ held
            pushes.append(Push(released, SUDDEN, swings=False))
        return held, pushes

    def _compression(self, sketch: "Sketch", held: Floats, pushes: list[Push]) -> Floats:
        frame = self.frame
        compression, swing = -sketch.stresses(held)[..., 0].min(axis=1), np.zeros(len(frame.ends))
        rates = extreme_distances(frame) * frame.bending_flexibility
        for push in pushes:
            stresses = sketch.stresses(sketch.solve(push.load))
            if not push.swings:
                compression = compression + push.reach * np.maximum(-stresses[..., 0].min(axis=1), 0.0)
                continue
            axial, sizes = np.abs(stresses[..., 0]).max(axis=1), np.abs(stresses)
            bending = ((sizes[..., 2:4] + sizes[..., 4:] / 2) * rates[:, None]).sum(axis=2).max(axis=1)
            first_yield = ((axial / frame.axial + bending) / frame.yield_strain).max()
            swing += (axial * min(push.reach, OVERSTRENGTH / max(first_yield, 1e-300))) ** 2
        return compression + np.sqrt(swing)  # type: ignore[no-any-return]


def _momenta(frame: Frame, index: int) -> Loads:
    """Of the starting velocities. They ring the modes as a blow of this pattern would."""
    launch, loads = launch_of(frame, index), gather_loads(frame, [], frame.present(index))
    loads.nodal[:, :3] = frame.node_mass[:, :3] * launch.velocity
    loads.uniform[:] = (frame.line_mass * launch.members)[:, None] * launch.velocity[frame.ends].mean(axis=1)
    return loads


def _motions(sketch: "Sketch", push: Push, excitation: Excitation) -> list[Motion]:
    motions = []
    forced = max(map(highest_omega, excitation.series), default=0.0)
    for order, mode in enumerate(each for each in sketch.modes(push.load) if each.weight >= LEAST_WEIGHT):
        frequency = max(mode.frequency * (HIGHER_MODES if push.shakes and order == 0 else 1.0), forced)
        shares = sketch.energies(mode.shape) / sum_of_products(mode.shape, sketch.matrix @ mode.shape)
        # A faster motion than the mode has shorter waves, in which the members turn more.
        lumping, turning = sketch.lumping_errors(mode.shape), sketch.turning_errors(mode.shape)
        driven, stirred = max(forced / mode.frequency, 1.0) ** 2, (frequency / mode.frequency) ** 2
        motions.append(Motion(frequency, shares, driven * lumping, stirred * turning))
    return motions

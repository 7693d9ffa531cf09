"""The jobs that users bring, as the time to the same answer. Run this file to find the reference peaks again."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import fibre_peer
import numpy as np
from fibre_peer import Settings

import mdem

FINE = Settings(elements=4, dt=0.005, algorithm="KrylovNewton")


class Job(NamedTuple):
    name: str
    node: str
    axis: int
    reference: float  # the peak in m that OpenSees gives with the FINE settings
    tuned: Settings  # the fastest found that keep within 4% of it

    def model(self) -> mdem.Model:
        return mdem.load(Path(__file__).with_name("jobs") / f"{self.name}.toml")


JOBS = (
    Job("plane-quake", "A-9", 0, 0.5714, Settings(1, geometry="PDelta", system="ProfileSPD")),
    Job("space-quake", "A1-6", 0, 0.2527, Settings(1, geometry="PDelta")),
    Job("lost-column", "B1-1", 2, 0.3856, Settings(2, algorithm="KrylovNewton")),
)


def timed(job: Job, find_peak: Callable[[], float]) -> tuple[float, float]:
    """Processor seconds, and the error of the peak."""
    started = time.process_time()
    error = find_peak() / job.reference - 1
    return time.process_time() - started, error


def by_mdem(job: Job, solver: str) -> tuple[float, float]:
    model = job.model()
    mdem.run(model.with_values({"stages.1.duration": 0.02}), solver=solver, threads=1)  # so that nothing compiles below

    def find_peak() -> float:
        stage = mdem.run(model, solver=solver, threads=1).stages[1]
        return float(np.abs(stage.displacement(job.node, f"u{'xyz'[job.axis]}")).max())

    return timed(job, find_peak)


def by_opensees(job: Job) -> tuple[float, float]:
    model = job.model()
    return timed(job, lambda: fibre_peer.peak(model, job.node, job.axis, job.tuned))


if __name__ == "__main__":
    for each in JOBS:
        print(each.name, f"{fibre_peer.peak(each.model(), each.node, each.axis, FINE):.4f}", flush=True)

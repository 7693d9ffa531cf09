"""The models that are timed, and timing them through the public interface."""

import json
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import mdem
from mdem.cli.gpu_timing import timing_frame

YIELDING = {"materials.steel.fy": 235e3, "materials.steel.hardening": 0.01}
KINDS = {
    "elastic": {},
    "nonlinear joints": {"building.joints": "endplate"},
    "yielding": YIELDING,
    "impact": YIELDING | {"materials.steel.fracture_strain": 0.01, "impact": {"floor": 0, "members": True}},
}


def seconds(work: Callable[[], object], repeats: int = 1) -> float:
    """The best of some runs."""
    times = []
    for _ in range(repeats):
        started = time.perf_counter()
        work()
        times.append(time.perf_counter() - started)
    return min(times)


def rate(model: mdem.Model, threads: int | None = 1) -> float:
    """Contact-steps a second of the whole of `mdem.run`, with set-up and output."""
    started = time.perf_counter()
    facts = mdem.run(model, backend="cpu", threads=threads).stages[-1].facts
    return facts["elements"] * facts["steps"] / (time.perf_counter() - started)


def frame(kind: str, contacts: int, steps: int) -> mdem.Model:
    model = timing_frame(contacts, steps, KINDS[kind])
    if not model.materials["steel"].fy:
        return model
    # Ten times the collapse load, to and fro, so that every beam yields within the shortest run.
    loads = [{"member": name, "wz": -1400} for name in model.members if name.startswith("beam")]
    return model.with_values(
        {"loads.push": loads, "series.shake": {"type": "sine", "omega": 1500}, "stages.0.series": "shake"}
    )


def stepping_rate(model: mdem.Model) -> float:
    """Contact-steps a second on one thread, with output but without set-up."""
    stage = mdem.run(model, backend="cpu", threads=1).stages[-1]
    if model.materials["steel"].fy and not stage.energy["plastic"][-1]:
        raise RuntimeError("Nothing yielded, so this run does not time yielding.")
    return stage.facts["elements"] * stage.facts["steps"] / stage.facts["seconds"]


def peak_gigabytes() -> float:
    """On Linux, getrusage would count the parent's peak too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def collapse(bays: int) -> mdem.Model:
    """Floors that tear from their columns at once, and land on each other within the run."""
    weak = {"joints.connection.Mu": 5, "joints.connection.fracture_rotation": 0.002, "building.bays": [bays, bays]}
    stage = {"type": "dynamic", "loads": ["weight"], "duration": 0.8}
    return mdem.load("column-loss", set=weak | {"building.storey_height": 1.5, "stages": [stage]})


def large_static() -> mdem.Model:
    """13 x 13 bays and 22 storeys, at two elements a member: 101,000 freedoms."""
    stage = {"type": "static", "loads": ["push"], "factor": 0.1, "steps": 1}
    return timing_frame(100_000, 1).with_values({"members.*.divisions": 2, "stages": [stage]})


def whole_case(name: str, threads: int) -> dict[str, float]:
    """A bundled collapse, from its gravity to its results file."""
    mdem.run(mdem.load("column-loss", set={"stages.1.duration": 0.001}))  # so that nothing compiles below
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        with mdem.run(mdem.load(name), backend="cpu", threads=threads, out=Path(folder, "run.h5")) as results:
            took, energy = time.perf_counter() - started, results.stages[-1].energy
            return {"seconds": took, "imbalance": float(abs(energy["imbalance"]).max() / energy["external"].max())}


def in_own_process(job: str, *arguments: int | str) -> dict[str, Any]:
    """So that the peak memory is the job's alone."""
    command = [sys.executable, __file__, job, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(job: str, *arguments: str) -> None:
    if job == "static":
        model = large_static()
        found = {"seconds": seconds(lambda: mdem.run(model, solver="fe"))}
    elif job == "case":
        found = whole_case(arguments[0], int(arguments[1]))
    else:
        rate(frame("elastic", 100, 10))
        found = {"rate": rate(frame("elastic", *map(int, arguments)))}
    print(json.dumps(found | {"gigabytes": peak_gigabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])

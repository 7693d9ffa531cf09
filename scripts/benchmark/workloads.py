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

KINDS = {"elastic": {}, "nonlinear joints": {"building.joints": "endplate"}}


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
    return timing_frame(contacts, steps, KINDS[kind])


def peak_gigabytes() -> float:
    """On Linux, getrusage would count the parent's peak too."""
    status = Path("/proc/self/status")
    if status.exists():
        return int(status.read_text().split("VmHWM:")[1].split()[0]) * 1024 / 1e9
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e9


def whole_case(name: str, threads: int) -> dict[str, float]:
    """A bundled collapse, from its gravity to its results file, in processor time."""
    # So that nothing compiles below.
    mdem.run(mdem.load(name, set={f"stages.{len(mdem.load(name).stages) - 1}.duration": 0.001}))
    with tempfile.TemporaryDirectory() as folder:
        started = time.process_time()
        with mdem.run(mdem.load(name), backend="cpu", threads=threads, out=Path(folder, "run.h5")) as results:
            took, energy = time.process_time() - started, results.stages[-1].energy
            return {"seconds": took, "imbalance": float(abs(energy["imbalance"]).max() / energy["external"].max())}


def in_own_process(job: str, *arguments: int | str) -> dict[str, Any]:
    """So that the peak memory is the job's alone."""
    command = [sys.executable, __file__, job, *map(str, arguments)]
    return json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)


def main(job: str, *arguments: str) -> None:
    if job == "case":
        found = whole_case(arguments[0], int(arguments[1]))
    else:
        rate(frame("elastic", 100, 10))
        found = {"rate": rate(frame("elastic", *map(int, arguments)))}
    print(json.dumps(found | {"gigabytes": peak_gigabytes()}))


if __name__ == "__main__":
    main(*sys.argv[1:])

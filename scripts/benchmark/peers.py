"""The other programs, each at the best settings that we found for it."""

import runpy
import tempfile
import time
from pathlib import Path

import elastica
import numpy as np
import openseespy.opensees as ops

from mdem import Model
from mdem.exports.opensees import opensees_script
from mdem.study.resonance.steady import FEWEST_CYCLES, ROWS_PER_CYCLE, has_settled

STEPS_PER_ROW, MOST_CYCLES = 2, 300
NEWMARK_SETTINGS = [
    (system, algorithm)
    for system in ("BandGeneral", "BandSPD", "ProfileSPD")
    for algorithm in ("Newton", "ModifiedNewton")
]


class Rods(elastica.BaseSystemCollection):
    pass


def pyelastica_rate(elements: int, steps: int) -> float:
    """Element-steps a second of one free rod, without its set-up."""
    rods, stepper, along = Rods(), elastica.PositionVerlet(), np.eye(3)
    rod = elastica.CosseratRod.straight_rod(
        elements, np.zeros(3), along[2], along[0], 0.5 * elements, 0.1, 7850.0, youngs_modulus=2.1e11
    )
    rod.velocity_collection[0] = 0.1 * np.sin(np.arange(elements + 1) / 10)
    rods.append(rod)
    rods.finalize()
    now = stepper.step(rods, np.float64(0), np.float64(1e-6))
    started = time.perf_counter()
    for _ in range(steps):
        now = stepper.step(rods, now, np.float64(1e-6))
    return elements * steps / (time.perf_counter() - started)


def exported(model: Model) -> dict:
    """The names in the model's OpenSeesPy script, which is loaded but not run."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "model.py")
        path.write_text(opensees_script(model, "model")[0], encoding="utf-8")
        return runpy.run_path(str(path))


def opensees_explicit_rate(model: Model, steps: int) -> float:
    """Element-steps a second of corotational elements with a diagonal mass, without set-up."""
    script = exported(model)
    script["build"]()
    for node in ops.getNodeTags():
        ops.mass(node, *[1.0] * 6)
    next(script["dynamic_rows"](script["MODEL"]["stages"][0]))
    ops.wipeAnalysis()
    ops.constraints("Plain")
    ops.numberer("Plain")
    ops.system("Diagonal")
    ops.algorithm("Linear", "-factorOnce")
    ops.integrator("ExplicitDifference")
    ops.analysis("Transient")
    ops.analyze(1, 1e-6)
    started = time.perf_counter()
    if ops.analyze(steps, 1e-6):
        raise RuntimeError("OpenSees failed in the explicit run")
    return len(ops.getEleTags()) * steps / (time.perf_counter() - started)


def opensees_newmark(script: dict, node: str, system: str, algorithm: str) -> tuple[float, float]:
    """The seconds that the first stage takes, with set-up, and the node's peak sway."""
    started, stage = time.perf_counter(), script["MODEL"]["stages"][0]
    script["build"]()
    rows = script["dynamic_rows"](stage)
    next(rows)
    ops.system(system)
    ops.algorithm(algorithm)
    ops.test("NormDispIncr", 1e-6, 50)
    peak = max(abs(ops.nodeDisp(stage["record"][node], 1)) for _ in rows)
    return time.perf_counter() - started, peak


def opensees_steady(script: dict, node: str, omegas: np.ndarray) -> tuple[float, list[float]]:
    """The seconds for a stepped sine, and its amplitudes. Each point settles by mdem's own rule."""
    started, stage, amplitudes = time.perf_counter(), script["MODEL"]["stages"][0], []
    script["build"]()
    for omega in omegas:
        period, cycles = 2 * np.pi / omega, []
        script["prepare"](stage, "Trig", 0.0, 1e9, period)
        ops.rayleigh(stage["damping"][0], 0.0, 0.0, 0.0)
        ops.system("BandSPD")
        ops.test("NormDispIncr", 1e-6, 50)
        ops.integrator("Newmark", 0.5, 0.25)
        ops.analysis("Transient")
        while len(cycles) < FEWEST_CYCLES or not (has_settled(np.array(cycles)) or len(cycles) >= MOST_CYCLES):
            cycles.append([])
            for _ in range(ROWS_PER_CYCLE):
                script["analyse"](STEPS_PER_ROW, period / ROWS_PER_CYCLE / STEPS_PER_ROW)
                cycles[-1].append(ops.nodeDisp(stage["record"][node], 1))
        amplitudes.append(np.ptp(cycles[-1]) / 2)
        ops.remove("loadPattern", max(ops.getPatterns()))
    return time.perf_counter() - started, amplitudes

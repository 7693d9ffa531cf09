"""The comparisons. Each yields rows of (what is compared, our figure, the other figure, ratio, target)."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from functools import partial

import jobs
import numpy as np
import peers
from workloads import collapse, frame, in_own_process, rate, seconds

import mdem

Row = tuple[str, str, str, str, str]
REPEATS = 3


def judged(ratio: float, bound: str) -> tuple[str, str]:
    met = not bound or (ratio >= float(bound[1:]) if bound[0] == "≥" else ratio <= float(bound[1:]))
    return f"{ratio:.3g}" if ratio < 100 else f"{ratio:,.0f}", bound and f"{bound}: {'met' if met else 'MISSED'}"


def compared(what: str, ours: float, other: float, unit: str, bound: str = "") -> Row:
    scale = 1e6 if unit == "M/s" else 1
    return what, *(f"{float(f'{each / scale:.3g}'):g} {unit}" for each in (ours, other)), *judged(ours / other, bound)


def yielding_jobs() -> Iterator[Row]:
    for job in jobs.JOBS:
        theirs, their_error = min(jobs.by_opensees(job) for _ in range(2))
        for solver, target in (("particle", job.target), ("fe", 0.5)):
            ours, error = min(jobs.by_mdem(job, solver) for _ in range(2))
            ratio, verdict = judged(theirs / ours, f"≥{target:g}")
            verdict = verdict if abs(error) <= jobs.ACCURACY else "MISSED: too far off"
            figures = f"{ours:.3g} s ({error:+.1%})", f"{theirs:.3g} s ({their_error:+.1%})"
            yield f"{job.name}, {solver} solver, times sooner than OpenSees", *figures, ratio, verdict


def collapses() -> Iterator[Row]:
    for name in ("column-loss", "dome-collapse"):
        found = in_own_process("case", name, 1)
        yield f"`{name}`, one thread", f"{found['seconds']:.3g} s", "", "", ""


def tower() -> Iterator[Row]:
    one, two = (in_own_process("case", "tower-collapse", threads) for threads in (1, 2))
    yield compared("`tower-collapse`, one thread against two", one["seconds"], two["seconds"], "s", "≥1.6")
    yield compared("Its peak memory, against 2 GB", one["gigabytes"], 2, "GB", "≤1")
    yield "Its energy imbalance", "", "", *judged(one["imbalance"], "≤0.01")


def against_explicit_peers() -> Iterator[Row]:
    rigid, jointed = frame("elastic", 10_000, 10_000), frame("nonlinear joints", 10_000, 10_000)
    # They take turns of about equal length, so that a change in the machine's load falls on all alike.
    turns = [(rate(rigid), rate(jointed), peers.pyelastica_rate(10_000, 1200)) for _ in range(REPEATS)]
    plain, joints, rod = np.max(turns, axis=0)
    yield compared("10,640 contacts, rigid joints, against PyElastica", plain, rod, "M/s", "≥8")
    yield compared("The same with Richard-Abbott joints at every beam end", joints, rod, "M/s", "≥5")
    opensees = peers.opensees_explicit_rate(frame("elastic", 10_000, 10), 8)
    yield compared("Rigid joints, against OpenSees explicit on the same frame", plain, opensees, "M/s", "≥400")


def threads() -> Iterator[Row]:
    model = frame("elastic", 100_000, 3000)
    one, two = np.max([(rate(model, 1), rate(model, 2)) for _ in range(REPEATS)], axis=0)
    yield compared("100,000 contacts, two threads against one", two, one, "M/s", "≥1.7")
    busy = [subprocess.Popen([sys.executable, "-c", "while True: pass"]) for _ in range((os.cpu_count() or 2) - 1)]
    try:
        for contacts, steps in ((10_000, 4000), (100_000, 600)):
            model = frame("elastic", contacts, steps)
            what = f"{contacts:,} contacts, other cores busy, default against one thread"
            yield compared(what, rate(model, None), rate(model, 1), "M/s", "≥0.5")
    finally:
        for process in busy:
            process.kill()
            process.wait()


def scaling() -> Iterator[Row]:
    small, large = in_own_process("frame", 10_000, 10_000), in_own_process("frame", 1_000_000, 1000)
    yield compared("A million contacts against 10,000", large["rate"], small["rate"], "M/s", "≥0.5")
    yield compared("Peak memory at a million contacts, against 1.5 GB", large["gigabytes"], 1.5, "GB", "≤1")
    short, long = (in_own_process("frame", 1000, steps)["gigabytes"] for steps in (30_000, 300_000))
    yield compared("Peak memory of a run ten times as long", long, short, "GB", "≤1.1")
    setup = [seconds(partial(rate, frame("elastic", contacts, 1)), REPEATS) for contacts in (1_000_000, 100_000)]
    yield compared("Set-up, a million contacts against 100,000", *setup, "s", "≤15")


def debris_scaling() -> Iterator[Row]:
    costs = []
    for bays in (8, 2):
        facts = mdem.run(collapse(bays), backend="cpu", threads=1).stages[0].facts
        costs.append((1e3 * facts["seconds"] / facts["steps"], facts["elements"]))
    what = f"A step of a collapse, {costs[0][1]:,} contacts against {costs[1][1]:,}"
    yield compared(what, costs[0][0], costs[1][0], "ms", f"≤{1.5 * costs[0][1] / costs[1][1]:.3g}")


def against_newmark() -> Iterator[Row]:
    model = mdem.load("vogel-resonance-linear")
    coarse = model.with_values({"members.*.divisions": 1, "stages.0.dt": 0.02})
    script, turns = peers.exported(coarse), []
    for _ in range(REPEATS):
        theirs, peak = min(peers.opensees_newmark(script, "A6", *each) for each in peers.NEWMARK_SETTINGS)
        particle = seconds(lambda: mdem.run(model), REPEATS)
        turns.append((particle, seconds(lambda: mdem.run(coarse, solver="fe"), REPEATS), theirs))
    particle, implicit, theirs = np.min(turns, axis=0)
    yield compared("Vogel frame, 20 s: default particles against OpenSees Newmark", particle, theirs, "s", "≤1")
    yield compared("The FE solver against OpenSees, at equal mesh and step", implicit, theirs, "s", "≤1")
    for solver, each, bound in (("particle", model, "≤0.03"), ("fe", coarse, "≤0.01")):
        ours = np.abs(mdem.run(each, solver=solver).stages[0].displacement("A6", "ux")).max()
        gap = judged(abs(ours / peak - 1), bound)
        yield f"Relative gap in peak sway, {solver} solver", f"{ours:.4f} m", f"{peak:.4f} m", *gap


def large_static() -> Iterator[Row]:
    found = in_own_process("static")
    what = "Peak memory of FE statics at 100,000 freedoms, against 2 GB"
    yield compared(what, found["gigabytes"], 2, "GB", "≤1")


def sweeping() -> Iterator[Row]:
    model, key = mdem.load("vogel-resonance"), "series.harmonic.omega"
    omegas, tables, peaks = np.linspace(0.8, 3.2, 200).tolist(), [], []

    def one_by_one() -> None:
        for omega in omegas:
            peaks.append(abs(mdem.run(model.with_values({key: omega})).stages[0].peak("A6.ux").value))

    swept = seconds(lambda: tables.append(mdem.sweep(model, {key: omegas}, ["A6.ux"])))
    yield compared("200 single runs against one sweep of 200 frequencies", seconds(one_by_one), swept, "s", "≥3")
    yield (
        "Largest relative gap between their peaks",
        "",
        "",
        *judged(np.abs(tables[0]["A6.ux"] / peaks - 1).max(), "≤1e-9"),
    )


def starting() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:

        def python(*arguments: str, **variables: str) -> None:
            command, environment = [sys.executable, *arguments], os.environ | variables
            subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)

        run = partial(python, "-m", "mdem", "run", "vogel-resonance")
        imports = partial(python, "-c", "import numba, h5py, scipy.sparse")
        ours, theirs = np.min([(seconds(run), seconds(imports)) for _ in range(REPEATS)], axis=0)
        yield compared("`mdem run vogel-resonance` against importing numba, h5py and scipy", ours, theirs, "s", "≤4")
        yield compared(
            "The same with nothing compiled, against a minute",
            seconds(partial(run, MDEM_CACHE_DIR=folder)),
            60,
            "s",
            "≤1",
        )
        yield compared(
            "`mdem verify`, against a minute", seconds(partial(python, "-m", "mdem", "verify")), 60, "s", "≤1"
        )


TRIALS = [
    yielding_jobs,
    collapses,
    tower,
    against_explicit_peers,
    threads,
    scaling,
    debris_scaling,
    against_newmark,
    large_static,
    sweeping,
    starting,
]

"""The comparisons. Each yields rows of (what is compared, our figure, the other figure, ratio)."""

import time
from collections.abc import Iterator

import jobs
import numpy as np
import peers
from workloads import frame, in_own_process, rate, seconds

import mdem
from mdem.study.sweep_file import read_study

Row = tuple[str, str, str, str]
REPEATS = 3
# The Vogel frame has no damping of its own, and would never settle. This is 5% at its first frequency.
STEADY = {"stages.0.damping": {"mass": 0.2}}


def compared(what: str, ours: float, other: float, unit: str) -> Row:
    """The ratio says how many times as fast mdem is."""
    scale, ratio = (1e6, ours / other) if unit == "M/s" else (1, other / ours)
    return what, *(f"{float(f'{each / scale:.3g}'):g} {unit}" for each in (ours, other)), f"{float(f'{ratio:.2g}'):g}"


def yielding_jobs() -> Iterator[Row]:
    for job in jobs.JOBS:
        theirs, their_error = min(jobs.by_opensees(job) for _ in range(2))
        for solver, name in (("particle", "particle"), ("fe", "FE")):
            ours, error = min(jobs.by_mdem(job, solver) for _ in range(2))
            what, own, other, ratio = compared(f"`{job.name}`: {name} solver against OpenSees", ours, theirs, "s")
            yield what, f"{own} ({error:+.1%})", f"{other} ({their_error:+.1%})", ratio


def steady_curves() -> Iterator[Row]:
    model, key = mdem.load("vogel-resonance", set=STEADY), "joints.connection"
    joints, started = read_study("vogel-response").vary[key], time.perf_counter()
    joints["Richard-Abbott"] |= {"cyclic": "masing"}  # as OpenSees unloads it
    found = mdem.resonance(model, np.linspace(0.8, 3.2, 13), "A6.ux", vary={key: joints}, workers=1)
    ours, theirs, gaps = time.perf_counter() - started, 0.0, []
    for name, joint in joints.items():
        script = peers.exported(model.with_values({key: joint, "members.*.divisions": 1}))
        for direction in ("up", "down"):
            own = (found[key] == name) & (found["direction"] == direction)
            took, amplitudes = peers.opensees_steady(script, "A6", found["omega"][own])
            theirs += took
            gaps += np.abs(found["amplitude"][own] / amplitudes - 1).tolist()
    what, own_time, other, ratio = compared(
        f"Vogel frame, {len(found)} steady points: against OpenSees", ours, theirs, "s"
    )
    yield what, f"{own_time} (median gap {np.median(gaps):.1%}, widest {max(gaps):.1%})", other, ratio


def against_newmark() -> Iterator[Row]:
    model = mdem.load("vogel-resonance-linear")
    coarse = model.with_values({"members.*.divisions": 1, "stages.0.dt": 0.02})
    script, turns = peers.exported(coarse), []
    for _ in range(REPEATS):
        theirs, peak = min(peers.opensees_newmark(script, "A6", *each) for each in peers.NEWMARK_SETTINGS)
        particle = seconds(lambda: mdem.run(model), REPEATS)
        turns.append((particle, seconds(lambda: mdem.run(coarse, solver="fe"), REPEATS), theirs))
    particle, implicit, theirs = np.min(turns, axis=0)
    for solver, name, each, took in (("particle", "particle", model, particle), ("fe", "FE", coarse, implicit)):
        sway = np.abs(mdem.run(each, solver=solver).stages[0].displacement("A6", "ux")).max()
        what, own, other, ratio = compared(f"Vogel frame, 20 s: {name} solver against OpenSees", took, theirs, "s")
        yield what, f"{own} ({sway / peak - 1:+.2%})", other, ratio


def against_explicit_peers() -> Iterator[Row]:
    rigid, jointed = frame("elastic", 10_000, 10_000), frame("nonlinear joints", 10_000, 10_000)
    # They take turns of about equal length, so that a change in the machine's load falls on all alike.
    turns = [(rate(rigid), rate(jointed), peers.pyelastica_rate(10_000, 1200)) for _ in range(REPEATS)]
    plain, joints, rod = np.max(turns, axis=0)
    yield compared("10,640 contacts, rigid joints: against PyElastica", plain, rod, "M/s")
    yield compared("The same with nonlinear joints at every beam end", joints, rod, "M/s")
    opensees = peers.opensees_explicit_rate(frame("elastic", 10_000, 10), 8)
    yield compared("The same with rigid joints: against explicit OpenSees", plain, opensees, "M/s")


def scaling() -> Iterator[Row]:
    small, large = in_own_process("frame", 10_000, 10_000), in_own_process("frame", 1_000_000, 1000)
    what, own, other, ratio = compared("A million contacts: against 10,000", large["rate"], small["rate"], "M/s")
    yield what, f"{own}, {large['gigabytes']:.2g} GB", other, ratio


def collapses() -> Iterator[Row]:
    for name in ("column-loss", "dome-collapse", "braced-office", "tower-collapse"):
        found = in_own_process("case", name, 1)
        figures = f"{found['seconds']:.3g} s, {found['gigabytes']:.2g} GB, energy imbalance {found['imbalance']:.2%}"
        yield f"`mdem run {name}`", figures, "", ""


TRIALS = [yielding_jobs, steady_curves, against_newmark, against_explicit_peers, scaling, collapses]

"""Choosing the back end and the number of threads."""

import os
from collections.abc import Callable
from typing import NamedTuple

from mdem.errors import ModelError
from mdem.particle.system import Discretisation
from mdem_kernels.cpu.engine import CpuEngine
from mdem_kernels.engine import Engine
from mdem_kernels.layout import State

# Below these sizes a second thread, or a GPU's launches, cost more than they gain.
CONTACTS_PER_THREAD = 8_000
CONTACTS_FOR_GPU = 20_000


class Choice(NamedTuple):
    name: str
    reason: str
    make_engine: Callable[[State], Engine]
    warning: str | None = None


def usable_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def choose_backend(backend: str, threads: int | None, plan: Discretisation) -> Choice:
    contacts, space = plan.mesh.contacts, plan.frame.space
    if backend == "cuda" and threads:
        raise ModelError('threads is for the CPU. Remove it, or use the back end "cpu".')
    count = threads or max(1, min(usable_cores(), int(plan.workload) // CONTACTS_PER_THREAD))

    def cpu(why: str, warning: str | None = None) -> Choice:
        reason = f"Running on the CPU with {count} thread{'s' * (count > 1)}{why}."
        return Choice("cpu", reason, lambda state: CpuEngine(state, space, count), warning)

    if backend == "cpu" or threads:
        return cpu("")
    if backend == "auto" and contacts < CONTACTS_FOR_GPU:
        return cpu(f": {contacts:,} contacts are too few to gain from a GPU")
    from mdem.particle.gpu import gpu_choice

    return gpu_choice(plan, backend == "cuda", cpu)

"""Queueing the contacts by their effort, so that the few which yield share their warps.

Yielding lasts, so this is done only once a round. No result depends on the order.
"""

import numpy as np
from numba import cuda

from mdem_kernels.cuda.arrays import Launch, Zeros, scanning
from mdem_kernels.cuda.work import FINISHED, STEPS, Work
from mdem_kernels.jit import physics
from mdem_kernels.layout import Integers

# One scan counts both kinds: those that were examined in its high bits, and the others with work in its low ones.
HIGH = 1 << 32


@physics
def kind_of(work: Work, item: int) -> int:
    slot = work.slots[item]
    return HIGH if work.lately[slot] else 1 if work.effort[slot] != FINISHED else 0


@cuda.jit  # type: ignore[untyped-decorator]
def classify(work: Work, counts: Integers) -> None:
    for item in range(cuda.grid(1), len(counts) if work.turn[STEPS] else 0, cuda.gridsize(1)):
        counts[item] = kind_of(work, item)


@cuda.jit  # type: ignore[untyped-decorator]
def enqueue(work: Work, counts: Integers) -> None:
    for item in range(cuda.grid(1), len(counts) if work.turn[STEPS] else 0, cuda.gridsize(1)):
        kind, total = kind_of(work, item), counts[len(counts) - 1]
        examined, others = (counts[item] - kind) // HIGH, (counts[item] - kind) % HIGH
        idle = total // HIGH + total % HIGH + item - examined - others
        work.queue[examined if kind == HIGH else total // HIGH + others if kind else idle] = work.slots[item]
        work.lately[work.slots[item]] = 0


def queueing_launches(work: Work, zeros: Zeros) -> list[Launch]:
    counts = zeros(len(work.queue)).view(np.int64)
    scan = scanning(counts, work.turn[STEPS:], zeros)
    return [Launch(classify, len(counts), (work, counts)), *scan, Launch(enqueue, len(counts), (work, counts))]

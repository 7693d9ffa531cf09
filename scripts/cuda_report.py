"""Compile every CUDA kernel to a cubin without a GPU, and print its registers, spills and float64 work.

Usage: python scripts/cuda_report.py [plane|space] [--json]
"""

import json
import re
import sys
from typing import Any
from unittest import mock

import numba
import numpy as np
from cuda.core import Linker, LinkerOptions, ObjectCode
from numba import cuda

from mdem_kernels.cuda.kernels import make_kernels
from mdem_kernels.layout import Grid, Recorder, State

ARCHITECTURES = ((8, 0), (9, 0))


def argument_type(kind: Any) -> Any:
    """The numba type of a tuple of arrays, from its annotations."""
    kinds = kind.__annotations__.values()
    return numba.typeof(kind(*(np.zeros(1, each.__args__[1].__args__[0]) for each in kinds)))


def build(kernel: Any, signature: tuple[Any, ...]) -> dict[str, Any]:
    with mock.patch("numba.cuda.dispatcher.get_current_device", lambda: mock.Mock(compute_capability=(8, 0))):
        ptx, _ = cuda.compile_ptx(kernel.py_func, signature, cc=ARCHITECTURES[0])
    report: dict[str, Any] = {
        "float64 instructions": len(re.findall(r"\b(?:add|sub|mul|fma|div|rcp|sqrt)\.[\w.]*f64", ptx))
    }
    for major, minor in ARCHITECTURES:
        options = LinkerOptions(arch=f"sm_{major}{minor}", verbose=True, ptxas_options=["-v"], no_cache=True)
        linker = Linker(ObjectCode.from_ptx(ptx.encode()), options=options)
        size, log = len(linker.link("cubin").code), linker.get_info_log()
        report[f"sm_{major}{minor}"] = {
            "cubin bytes": size,
            "registers": max(map(int, re.findall(r"[Uu]sed (\d+) registers", log))),
            "spilled bytes": max(map(int, re.findall(r"(\d+) bytes spill", log))),
        }
    return report


def main() -> None:
    state, reports = argument_type(State), {}
    extras = {
        "record": (argument_type(Recorder), numba.int64, numba.int64),
        "search": (argument_type(Grid), numba.int64),
    }
    for name in [each for each in ("plane", "space") if each in sys.argv] or ["plane", "space"]:
        for kernel_name, kernel in make_kernels(name == "space")._asdict().items():
            reports[f"{name} {kernel_name}"] = build(kernel, (state, *extras.get(kernel_name, ())))
    print(json.dumps(reports) if "--json" in sys.argv else "\n".join(f"{k:24} {v}" for k, v in reports.items()))


if __name__ == "__main__":
    main()

"""All the code that only a real GPU can run, and what stands in for it under numba's simulator.

None of `Gpu` has run on hardware. Its calls were checked against CuPy 14.2, numba-cuda 0.30 and cuda-core 1.3.
"""

import os
from collections.abc import Callable
from types import ModuleType
from typing import Any

import numpy as np

from mdem_kernels.engine import Array

THREADS_PER_BLOCK = 128


class NoDeviceError(RuntimeError):
    """There is no usable GPU, for the reason given."""


class Simulator:
    """NUMBA_ENABLE_CUDASIM=1 runs each thread in Python. Few threads keep that fast, and still make several blocks."""

    name, simulated, free_bytes = "numba's CUDA simulator", True, 1 << 40
    xp: ModuleType = np

    def details(self) -> dict[str, str]:
        return {"Device": self.name}

    def launch_shape(self, items: int) -> tuple[int, int]:
        return 3, 1

    def upload(self, array: Array) -> Array:
        return np.array(array)

    def download(self, array: Array) -> Array:
        return np.array(array)

    def argument(self, array: Array) -> Any:
        return array

    def capture(self, launch: Callable[[Any], None]) -> Callable[[], None] | None:
        return lambda: launch(0)


class Gpu(Simulator):
    """Everything runs on the default stream, so CuPy's work and the kernels' stay in order."""

    simulated = False

    def __init__(self) -> None:
        try:
            import cupy
            import numba_cuda  # noqa: F401
            from cuda.core import Device, Stream
            from numba import cuda
        except ImportError as error:
            raise NoDeviceError(f"{error.name} is not installed; install mdem[cuda12] or mdem[cuda13]") from None
        try:
            index = cupy.cuda.runtime.getDevice()
            properties = cupy.cuda.runtime.getDeviceProperties(index)
            self.free_bytes = cupy.cuda.runtime.memGetInfo()[0] + cupy.get_default_memory_pool().free_bytes()
            cuda.select_device(index)
            self.core = Device(index)
            self.core.set_current()
        except Exception as error:  # each library has exceptions of its own
            raise NoDeviceError(str(error).strip().splitlines()[0]) from None
        self.xp, self.cuda, self.stream = cupy, cuda, Stream.from_handle(0)
        self.name, self.properties = properties["name"].decode(), properties

    def details(self) -> dict[str, str]:
        properties, driver = self.properties, self.xp.cuda.runtime.driverGetVersion()
        return {
            "Device": f"{self.name}, sm_{properties['major']}{properties['minor']}",
            "Device memory": f"{self.free_bytes / 1e9:.1f} GB free of {properties['totalGlobalMem'] / 1e9:.1f}",
            "Driver": f"CUDA {driver // 1000}.{driver % 1000 // 10}",
        }

    def launch_shape(self, items: int) -> tuple[int, int]:
        blocks = min(-(-items // THREADS_PER_BLOCK), 32 * self.properties["multiProcessorCount"])
        return max(blocks, 1), THREADS_PER_BLOCK

    def upload(self, array: Array) -> Array:
        return self.xp.asarray(array)

    def download(self, array: Array) -> Array:
        return self.xp.asnumpy(array)

    def argument(self, array: Array) -> Any:
        # With no stream in the description, numba does not wait for one at each launch.
        return self.cuda.from_cuda_array_interface(array.__cuda_array_interface__ | {"stream": None}, owner=array)

    def capture(self, launch: Callable[[Any], None]) -> Callable[[], None] | None:
        """A function that replays the launches as one graph, or None if they cannot be captured."""
        builder = None
        try:
            builder = self.core.create_graph_builder().begin_building()
            launch(builder)
            graph = builder.end_building().complete()
        except Exception:  # plain launches do the same work
            if builder is not None:
                builder.close()
            return None
        return lambda: graph.launch(self.stream)


def open_device() -> Simulator:
    return Simulator() if os.environ.get("NUMBA_ENABLE_CUDASIM", "0") != "0" else Gpu()

"""Where a sweep's tasks run: on local cores, or on a Dask cluster."""

from collections.abc import Iterator
from contextlib import suppress
from typing import Any

from mdem.errors import ModelError
from mdem.particle.backends import usable_cores
from mdem.study.sweep_runs import Outcome, Task, run_task

CONNECT_SECONDS = 10


def gpu_count() -> int:
    with suppress(ImportError, RuntimeError):
        import cupy

        return int(cupy.cuda.runtime.getDeviceCount())
    return 0


class LocalWorkers:
    def __init__(self, workers: int | None, backend: str) -> None:
        self.on_gpu = backend == "cuda" or (backend == "auto" and gpu_count() > 0)
        self.count = workers or (1 if self.on_gpu else usable_cores())

    def run(self, tasks: list[Task]) -> Iterator[list[Outcome]]:
        """The particle kernels let go of Python's lock, so threads serve them. The FE solver needs processes."""
        from joblib import Parallel, delayed

        kind = "loky" if tasks[0].solver == "fe" else "threading"
        pool = Parallel(min(self.count, len(tasks)), backend=kind, batch_size=1, return_as="generator_unordered")
        yield from pool(delayed(run_task)(task) for task in tasks)

    def close(self) -> None:
        pass


def _run_on_worker(task: Task, ranks: dict[str, int]) -> list[Outcome]:
    from distributed import get_worker

    if task.backend != "cpu" and (count := gpu_count()):
        import cupy

        cupy.cuda.Device(ranks.get(get_worker().address, 0) % count).use()
    return run_task(task)


class DaskWorkers:
    def __init__(self, address: str, backend: str) -> None:
        try:
            from distributed import Client
        except ImportError:
            raise ModelError("A scheduler needs Dask. Install mdem[dask].") from None
        try:
            self.client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
        except (OSError, ValueError) as error:
            raise ModelError(f"No Dask scheduler answers at {address}: {error}") from None
        addresses = sorted(self.client.nthreads())
        hosts = [each.rpartition(":")[0] for each in addresses]
        # The workers of one host take its GPUs in turn.
        self.ranks = {each: hosts[:at].count(hosts[at]) for at, each in enumerate(addresses)}
        self.count = max(len(addresses), 1)
        self.on_gpu = backend == "cuda" or (backend == "auto" and any(self.client.run(gpu_count).values()))

    def run(self, tasks: list[Task]) -> Iterator[list[Outcome]]:
        """The scheduler gives a lost worker's tasks to the others."""
        from distributed import KilledWorker, as_completed

        futures = {self.client.submit(_run_on_worker, task, self.ranks, pure=False): task for task in tasks}
        for future in as_completed(futures, loop=self.client.loop):
            try:
                yield future.result()
            except KilledWorker:
                yield [
                    Outcome(index, [], [], "Every worker that tried this run died.")
                    for index, _ in futures[future].runs
                ]

    def close(self) -> None:
        self.client.close()

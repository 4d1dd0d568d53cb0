"""Sharing the samples out, among this machine's cores or over a Dask cluster. Outcomes come in any order."""

import os
from collections.abc import Generator, Iterator, Mapping, Sequence
from concurrent.futures import BrokenExecutor, CancelledError
from itertools import islice
from typing import Any

from bifurcation import __version__
from bifurcation.errors import InputError, NumericalError
from bifurcation.frozen import Array
from bifurcation.subprocesses import start_worker
from bifurcation.uncertainty.job import Job
from bifurcation.uncertainty.outcome import Outcome

Sample = tuple[int, dict[str, float]]
_LARGEST_BATCH = 8
_BATCHES_A_THREAD = 3  # sent ahead, so that no worker idles and the scheduler never holds the whole sweep
_PATIENCE = 60  # seconds to wait for a cluster's first worker
_RESUME = "With a checkpoint, the same sweep run again goes on from here."


def _samples(values: Mapping[str, Array], indices: Sequence[int]) -> Iterator[Sample]:
    return ((index, {name: float(column[index]) for name, column in values.items()}) for index in indices)


def on_this_machine(
    job: Job, values: Mapping[str, Array], indices: Sequence[int], workers: int | None
) -> Generator[Outcome, None, None]:
    from joblib import Parallel, cpu_count, delayed

    count = min(workers or cpu_count(), len(indices))
    if count <= 1:
        yield from (job.run(*sample) for sample in _samples(values, indices))
        return
    tasks = (delayed(Job.run)(job, *sample) for sample in _samples(values, indices))
    try:
        yield from Parallel(count, return_as="generator_unordered", initializer=start_worker, initargs=(os.getpid(),))(
            tasks
        )
    except BrokenExecutor:
        raise NumericalError(f"a worker process was killed, perhaps for lack of memory. {_RESUME}") from None


def on_cluster(
    job: Job, values: Mapping[str, Array], indices: Sequence[int], scheduler: str
) -> Generator[Outcome, None, None]:
    """Dask itself gives a lost worker's batches to the others."""
    if not indices:
        return
    with _connect(scheduler) as client:
        from distributed import KilledWorker, as_completed

        samples, running = _samples(values, indices), as_completed(loop=client.loop)

        def top_up() -> None:
            threads = max(sum(client.nthreads().values()), 1)  # asked each time, since workers come and go
            size = min(max(len(indices) // (4 * _BATCHES_A_THREAD * threads), 1), _LARGEST_BATCH)
            while running.count() < _BATCHES_A_THREAD * threads and (batch := list(islice(samples, size))):
                running.add(client.submit(_run_batch, job, batch, __version__, pure=False))

        try:
            top_up()
            for future in running:
                yield from future.result()
                top_up()
        except (KilledWorker, CancelledError, OSError) as error:
            raise NumericalError(f"the cluster at {scheduler} failed: {error}. {_RESUME}") from None


def _run_batch(job: Job, batch: list[Sample], version: str) -> list[Outcome]:
    if version != __version__:
        raise InputError(f"a worker has bifurcation {__version__}, and this is {version}; install the same on all")
    return [job.run(*sample) for sample in batch]


def _connect(address: str) -> Any:
    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask: pip install 'bifurcation[cluster]'") from None
    try:
        client = Client(address, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"no Dask scheduler answers at {address}: {error}") from None
    try:
        client.wait_for_workers(1, timeout=_PATIENCE)
    except TimeoutError:
        client.close()
        raise InputError(
            f"the scheduler at {address} has no workers; start some with `dask worker {address}`"
        ) from None
    return client

"""The one runner of replicates: in this process, on joblib workers or on a Dask cluster."""

from __future__ import annotations

import os
import warnings
from collections import deque
from collections.abc import Callable, Generator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any, Protocol, TypeVar

from trialkit import arguments
from trialkit.errors import DesignError, TrialkitError
from trialkit.replicates.progress import progress_bar

Outcome = TypeVar("Outcome")


class Store(Protocol[Outcome]):
    """Somewhere that finished chunks are kept between runs."""

    def has(self, chunk: range) -> bool: ...
    def read(self, chunk: range) -> Outcome: ...
    def write(self, chunk: range, outcome: Outcome) -> None: ...


def run_chunks(
    work: Callable[[range], Outcome],
    n: int,
    *,
    chunk_size: int,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    store: Store[Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """Yield `work(chunk)` for consecutive chunks of `range(n)`, in order on every back end.

    `work` must depend on its chunk alone. `workers=-1` uses all cores.
    """
    workers = _count_workers(workers, client)
    chunks = [range(start, min(start + chunk_size, n)) for start in range(0, n, chunk_size)]
    stored = {chunk for chunk in chunks if store is not None and store.has(chunk)}
    missing = [chunk for chunk in chunks if chunk not in stored]
    if client is not None:
        fresh = _on_dask(work, missing, client)
    elif workers > 1 and len(missing) > 1:
        fresh = _on_joblib(work, missing, workers)
    else:
        fresh = (work(chunk) for chunk in missing)
    with closing(fresh), progress_bar(n, progress) as advance:
        for chunk in chunks:
            if store is not None and chunk in stored:
                outcome = store.read(chunk)
            else:
                outcome = next(fresh)
                if store is not None:
                    store.write(chunk, outcome)
            advance(len(chunk))
            yield outcome
        next(fresh, None)  # a back end that ends of itself keeps its workers for the next run


def _count_workers(workers: int, client: Any) -> int:
    count = (os.cpu_count() or 1) if workers == -1 else arguments.whole("workers", workers)
    if client is not None and count != 1:
        raise DesignError("Give workers or client, not both: a Dask cluster has its own workers.")
    if client is not None and not hasattr(client, "submit"):
        raise DesignError(f"client must be a dask.distributed.Client, not {client!r}.")
    return count


def _on_joblib(
    work: Callable[[range], Outcome], chunks: Sequence[range], workers: int
) -> Generator[Outcome, None, None]:
    from joblib import Parallel, delayed
    from joblib.parallel import LokyBackend

    class Backend(LokyBackend):
        # joblib caps the thread pools of BLAS and Numba in workers, but not that of Polars.
        MAX_NUM_THREADS_VARS = (*LokyBackend.MAX_NUM_THREADS_VARS, "POLARS_MAX_THREADS")

    parallel = Parallel(
        workers,
        backend=Backend(nesting_level=0),
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
    )
    outcomes = parallel(delayed(_outcome_or_error)(work, chunk) for chunk in chunks)
    try:
        for outcome in outcomes:
            if isinstance(outcome, TrialkitError):
                raise outcome
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib would report the cancelled tasks
            outcomes.close()


def _outcome_or_error(work: Callable[[range], Outcome], chunk: range) -> Outcome | TrialkitError:
    """Errors wait their turn, so that the same one is raised for any number of workers."""
    try:
        return work(chunk)
    except TrialkitError as error:
        return error


def _on_dask(
    work: Callable[[range], Outcome], chunks: Sequence[range], client: Any
) -> Generator[Outcome, None, None]:
    import cloudpickle

    # Sent with each task and not scattered, so that Dask can redo the work of a lost worker.
    pickled = cloudpickle.dumps(work)
    waiting = iter(chunks)

    def submit(count: int) -> list[Any]:
        return [
            client.submit(_run_pickled, pickled, chunk.start, chunk.stop, pure=False)
            for chunk in islice(waiting, count)
        ]

    # A bounded number is under way, so that finished chunks never pile up on the cluster.
    futures = deque(submit(max(32, 4 * sum(client.nthreads().values()))))
    try:
        while futures:
            outcome = futures.popleft().result()
            futures.extend(submit(1))
            yield outcome
    finally:
        if futures:
            client.cancel(list(futures))


def _run_pickled(pickled: bytes, start: int, stop: int) -> Any:
    import cloudpickle

    return cloudpickle.loads(pickled)(range(start, stop))

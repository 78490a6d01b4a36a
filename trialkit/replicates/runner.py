"""The one runner of replicates: in this process, on joblib workers or on a Dask cluster."""

from __future__ import annotations

import multiprocessing
import os
import pickle
import warnings
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from itertools import islice
from typing import TYPE_CHECKING, Any, NoReturn, Protocol, TypeVar

from trialkit import arguments
from trialkit.errors import DesignError, SimulationError, TrialkitError
from trialkit.replicates.progress import progress_bar
from trialkit.replicates.user_code.audit import Audit, Rows
from trialkit.replicates.user_code.draws import Watched

if TYPE_CHECKING:
    from trialkit.replicates.user_code.shipping import Parcel

Outcome = TypeVar("Outcome")
_COMPARED_ON_RESUMING = 20
_MOST_WORKERS = 512


class Store(Protocol[Outcome]):
    """Somewhere that finished chunks are kept between runs."""

    def writer(self, chunk: range) -> str | None:
        """The run that stored the chunk: "" if that is not known, and None if none has."""

    def read(self, chunk: range) -> Outcome: ...
    def write(self, chunk: range, outcome: Outcome) -> None: ...
    def refuse(self, difference: str) -> NoReturn: ...


def run_chunks(
    work: Callable[[range], Outcome],
    n: int,
    *,
    chunk_size: int,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    store: Store[Outcome] | None = None,
    rows: Rows[Outcome] | None = None,
) -> Generator[Outcome, None, None]:
    """Yield `work(chunk)` for consecutive chunks of `range(n)`, in order on every back end.

    `work` must depend on its chunk alone, and stray draws of random numbers are reported. With
    `rows`, a few replicates from workers or from the store are also compared with the same ones
    run here. `workers=-1` uses all the cores that this process may use.
    """
    workers = _count_workers(workers, client)
    chunks = [range(start, min(start + chunk_size, n)) for start in range(0, n, chunk_size)]
    writers = {chunk: None if store is None else store.writer(chunk) for chunk in chunks}
    stored = {chunk: writer for chunk, writer in writers.items() if writer is not None}
    missing = [chunk for chunk in chunks if chunk not in stored]
    elsewhere = client is not None or (workers > 1 and len(missing) > 1)
    watched = Watched(work)
    audit = Audit(watched, rows, strict=elsewhere or store is not None)
    if store is not None and stored:
        _check_stored(store, stored, audit)
    if not elsewhere:
        fresh = (watched(chunk) for chunk in missing)
    elif client is None:
        fresh = _on_joblib(watched, missing, workers)
    else:
        fresh = _on_dask(watched, missing, client)
    compared = {*missing[:2], *missing[-1:]} if elsewhere else set()
    with _process_left_alone(), closing(fresh), progress_bar(n, progress) as advance:
        for chunk in chunks:
            if store is not None and chunk in stored:
                outcome = store.read(chunk)
            else:
                outcome, moved = next(fresh)
                audit.check_draws(chunk, moved)
                if chunk in compared:
                    _check_workers(outcome, chunk, audit)
                if store is not None:
                    store.write(chunk, outcome)
            advance(len(chunk))
            yield outcome
        next(fresh, None)  # a back end that ends of itself keeps its workers for the next run


@contextmanager
def _process_left_alone() -> Iterator[None]:
    """joblib sets a variable and settles the start method, which is the user's to choose."""
    had_variable = "KMP_INIT_AT_FORK" in os.environ
    method = multiprocessing.get_start_method(allow_none=True)
    try:
        yield
    finally:
        if not had_variable:
            os.environ.pop("KMP_INIT_AT_FORK", None)
        if method is None:
            multiprocessing.set_start_method(None, force=True)


def _check_stored(store: Store[Outcome], stored: dict[range, str], audit: Audit[Outcome]) -> None:
    """Some replicates from each run that wrote to the store, before anything is added to it."""
    one_of_each = {writer: chunk for chunk, writer in stored.items()}.values()
    spread = list(stored)[:: -(-len(stored) // _COMPARED_ON_RESUMING)]
    chosen = dict.fromkeys([*one_of_each, *spread])
    for chunk in chosen:
        places = range(len(chunk))[: max(1, _COMPARED_ON_RESUMING // len(chosen))]
        if found := audit.difference(store.read(chunk), chunk, places, older=not stored[chunk]):
            store.refuse(found)


def _check_workers(outcome: Outcome, chunk: range, audit: Audit[Outcome]) -> None:
    if found := audit.difference(outcome, chunk, range(len(chunk))[-2:]):
        raise SimulationError(
            f"The workers compute something else than this process: on a worker, {found}. They may "
            "have other versions of a library or a file, or lack a setting made inside an "
            "installed package. Make such settings in the function that needs them, or use one "
            "process."
        )


def _count_workers(workers: int, client: Any) -> int:
    if workers == -1:
        with _process_left_alone():
            from joblib import cpu_count  # heeds CPU affinity and a container's quota

        count = int(cpu_count())
    else:
        count = arguments.whole("workers", workers, at_most=_MOST_WORKERS)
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

    from trialkit.replicates.user_code.shipping import Parcel, Surroundings

    class Backend(LokyBackend):
        # joblib caps the thread pools of BLAS and Numba in workers, but not that of Polars.
        MAX_NUM_THREADS_VARS = (*LokyBackend.MAX_NUM_THREADS_VARS, "POLARS_MAX_THREADS")

    parcel = Parcel.of(work, Surroundings.here((*Backend.MAX_NUM_THREADS_VARS, "ENABLE_IPC")))
    parallel = Parallel(
        workers,
        backend=Backend(nesting_level=0),
        return_as="generator",
        batch_size=1,
        max_nbytes=None,
    )
    outcomes = parallel(delayed(_outcome_or_error)(parcel, chunk) for chunk in chunks)
    try:
        for outcome in outcomes:
            if isinstance(outcome, TrialkitError):
                raise outcome
            yield outcome
    finally:
        with warnings.catch_warnings(action="ignore"):  # joblib would report the cancelled tasks
            outcomes.close()


def _outcome_or_error(parcel: Parcel, chunk: range) -> Any:
    """Errors wait their turn, so that the same one is raised for any number of workers."""
    try:
        return parcel.run(chunk.start, chunk.stop)
    except TrialkitError as error:
        return error


def _on_dask(
    work: Callable[[range], Outcome], chunks: Sequence[range], client: Any
) -> Generator[Outcome, None, None]:
    from trialkit.replicates.user_code.shipping import Parcel

    # Sent with each task and not scattered, so that Dask can redo the work of a lost worker.
    scheduler = getattr(client, "scheduler", None)  # a client need only submit tasks
    in_threads = str(getattr(scheduler, "address", "")).startswith("inproc:")
    pickled = pickle.dumps(Parcel.of(work, same_process=in_threads))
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
    return pickle.loads(pickled).run(start, stop)

"""Many trials of one design."""

from __future__ import annotations

import os
import warnings
from contextlib import closing
from pathlib import Path
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.errors import DegenerateDataWarning, DesignError, SimulationError, TrialkitError
from trialkit.replicates import resolve_seed, run_chunks
from trialkit.replicates.checkpoint import Checkpoint
from trialkit.simulation.batches import Batch, Tables, join_chunks
from trialkit.simulation.design import Design
from trialkit.simulation.results import Results


def simulate(
    design: Design,
    n: int,
    *,
    seed: int | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    on_error: str = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    chunk_size: int | None = None,
) -> Results:
    """Simulate `n` trials. The table depends on the design and seed alone.

    `workers` is a number of processes (-1 for all cores) and `client` a Dask client. With
    `on_error="record"` a failing trial keeps its row, with an `error_message`. `checkpoint` is a
    folder that keeps finished chunks of `chunk_size` trials, so that the same call resumes.
    """
    if not isinstance(design, Design):
        raise DesignError(f"simulate needs a tk.Design, not {type(design).__name__}.")
    n = arguments.whole("n", n)
    record = arguments.choice("on_error", on_error, ("raise", "record")) == "record"
    size = min(max(n // 32, 5), 500) if chunk_size is None else chunk_size
    size = arguments.whole("chunk_size", size)
    store = None
    if checkpoint is None:
        seed = resolve_seed(seed)
    else:
        store = Checkpoint.open(Path(checkpoint), design, seed, size)
        seed, size = store.seed, store.chunk_size

    batch = Batch(design, seed, record)
    chunks: list[Tables] = []
    running = run_chunks(
        batch, n, chunk_size=size, workers=workers, client=client, progress=progress, store=store
    )
    try:
        with closing(running):
            for chunk in running:
                failed = chunk["table"].drop_nulls("error_message") if not record else None
                if failed is not None and failed.height:  # recorded by an earlier run
                    design.run(seed, replicate=failed["replicate"][0])
                    raise SimulationError(failed["error_message"][0])
                chunks.append(chunk)
    except TrialkitError as error:
        if error.replicate is not None and (workers != 1 or client is not None):
            # A cause does not survive the trip from a worker; a replay here raises it afresh.
            batch(range(error.replicate, error.replicate + 1))
        raise
    return _results(design, seed, chunks, record)


def _results(design: Design, seed: int, chunks: list[Tables], record: bool) -> Results:
    tables = {name: join_chunks([chunk[name] for chunk in chunks]) for name in chunks[0]}
    ending = ["stop_reason", "error_message"]
    leading = [name for name in tables["table"].columns if name not in ending]
    tables["table"] = pl.DataFrame(
        [tables["table"][name] for name in leading + ending[: 1 + record]]
    )
    results = Results._checked(
        tables,
        seed=seed,
        milestones=list(design._recorded),
        endpoints=design._endpoints,
        design=design.summary(),
        source="The simulation",
    )
    if results.warnings.height:
        tally = results.warnings["cause"].value_counts().sort("cause").iter_rows()
        causes = "; ".join(f"{cause} ({count:,} of {results.n:,})" for cause, count in tally)
        message = f"Some replicates need a look: {causes}. See results.warnings."
        warnings.warn(message, DegenerateDataWarning, stacklevel=3)
    return results

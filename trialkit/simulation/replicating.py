"""Many trials of one design."""

from __future__ import annotations

import os
from contextlib import closing
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import held, keeps_cautions, warn
from trialkit.errors import DesignError, SimulationError, TrialkitError
from trialkit.replicates import Rows, resolve_seed, run_chunks
from trialkit.replicates.checkpoints.store import Checkpoint
from trialkit.replicates.tallies import warn_of_tallies
from trialkit.replicates.user_code.audit import repeats_its_draws
from trialkit.simulation.design import limits
from trialkit.simulation.design.endpoints import Endpoint, draw_endpoint, measures_in
from trialkit.simulation.engine.planning import seeded_ahead
from trialkit.simulation.engine.run import raised_here
from trialkit.simulation.results.origins import Origin, with_origin
from trialkit.simulation.results.results import Results, checked_results
from trialkit.simulation.results.sides import sides_of, warn_of_wrong_side
from trialkit.simulation.results.tables import Ledger, Tables, join_chunks, tally
from trialkit.simulation.trial import Trial, play, run_of
from trialkit.simulation.trial_design import Design, blueprint_of

OnError = Literal["raise", "record"]


@keeps_cautions
def simulate(
    design: Design,
    n: int,
    *,
    seed: int | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    on_error: OnError = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
    chunk_size: int | None = None,
) -> Results:
    """Simulate many trials of one design. The table depends on the design and seed alone.

    A few trials from workers or a checkpoint are run again here, to check that they agree.

    Args:
        design: A `Design`.
        n: The number of trials.
        seed: A whole number that fixes all trials. By default one is drawn, and kept as
            `results.seed`.
        workers: The number of processes; -1 for all cores.
        client: A Dask client, on whose workers the trials then run.
        progress: Whether to show a progress bar; by default, only in a terminal or notebook.
        on_error: "raise" stops at the first failing trial; "record" keeps its row, with an
            `error_message`.
        checkpoint: A folder that keeps finished chunks, so that the same call resumes.
        chunk_size: The trials in each piece of work; by default n / 32, but from 5 to 500.

    Returns:
        The `Results`, whose `table` has one row per trial.

    Example:
        >>> import trialkit as tk
        >>> def test(trial):
        ...     data = trial.locked_data()
        ...     result = tk.logrank(data, "os", control="control", alternative="less")
        ...     trial.save(rejected=result["p"][0] < 0.025)
        >>> arms = [
        ...     tk.Arm("control", tk.TimeToEvent("os", tk.exponential(median=12))),
        ...     tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=18))),
        ... ]
        >>> final = tk.Milestone("final", tk.events("os", 200), test)
        >>> results = tk.simulate(tk.Design(arms, 300, tk.Accrual(20), [final]), 100, seed=1)
        >>> results.summary().filter(quantity="rejected")["mean"].round(2).item()
        0.78
    """
    if not isinstance(design, Design):
        raise DesignError(f"simulate needs a tk.Design, not {type(design).__name__}.")
    n = arguments.whole("n", n)
    limits.check_results(n, blueprint_of(design).recorded_names)
    record = arguments.choice("on_error", on_error, get_args(OnError)) == "record"
    size = min(max(n // 32, 5), 500) if chunk_size is None else chunk_size
    size = arguments.whole("chunk_size", size)
    _warn_of_fixed_seeds(design)
    store = None
    if checkpoint is None:
        seed = resolve_seed(seed)
    else:
        store = Checkpoint.open(Path(checkpoint), design, seed, size)
        seed, size = store.seed, store.chunk_size

    batch = Batch(design, seed, record)
    chunks: list[Tables] = []
    rows = Rows(_row, blueprint_of(design).recorded_names - {"stop_reason"})
    options: dict[str, Any] = {"workers": workers, "client": client, "progress": progress}
    running = run_chunks(batch, n, chunk_size=size, store=store, rows=rows, **options)
    try:
        with closing(running):
            for chunk in running:
                if not record:
                    _raise_recorded_failure(chunk["table"])
                chunks.append(chunk)
    except TrialkitError as error:
        if store is not None:
            store.withdraw()
        if error.replicate is not None and not raised_here(error):
            # A cause survives neither a checkpoint nor the trip from a worker; a replay raises it.
            batch(range(error.replicate, error.replicate + 1))
        raise
    return _results(design, seed, chunks, record)


@dataclass(frozen=True)
class Batch:
    """The work that a worker is sent: a chunk of replicates in, their tables out."""

    design: Design
    seed: int
    record_errors: bool

    def __call__(self, replicates: range) -> Tables:
        ledger = Ledger(blueprint_of(self.design))
        with held() as cautions:
            for replicate, streams in seeded_ahead(self.seed, replicates):
                trial, failure = Trial(self.design, self.seed, replicate), None
                try:
                    play(trial, thorough=replicate == 0, streams=streams)
                except TrialkitError as error:
                    if not self.record_errors:
                        raise
                    failure = str(error)
                ledger.add(run_of(trial), failure, cautions)
                cautions.clear()
        return ledger.tables()


def _warn_of_fixed_seeds(design: Design) -> None:
    """Baselines are spared, since one cohort in all trials may well be meant."""
    for arm in design.arms:
        for endpoint in arm.endpoints:
            for outcome in measures_in(endpoint):
                draw = partial(_some_values, endpoint, outcome.name)
                if outcome.form.is_outcome and repeats_its_draws(draw):
                    warn(
                        "fixed-seed",
                        f"The distribution of {outcome.name!r} in arm {arm.name!r} gives each "
                        "trial the same values. Draw from the rng that it is given, not from a "
                        "generator with a fixed seed.",
                    )
                    return


def _some_values(endpoint: Endpoint, name: str, rng: np.random.Generator) -> np.ndarray:
    return draw_endpoint(endpoint, rng, 200)[name]


def _row(chunk: Tables, place: int) -> dict[str, Any] | None:
    row = chunk["table"].row(place, named=True)
    return row if row["error_message"] is None else None


def _raise_recorded_failure(table: pl.DataFrame) -> None:
    """An earlier run on the same checkpoint may have had `on_error="record"`."""
    if table["error_message"].null_count() < table.height:
        first = table.drop_nulls("error_message").row(0, named=True)
        error = SimulationError(first["error_message"])
        error.replicate = first["replicate"]
        raise error


def _results(design: Design, seed: int, chunks: list[Tables], record: bool) -> Results:
    tables = {name: join_chunks([chunk[name] for chunk in chunks]) for name in chunks[0]}
    ending = ["stop_reason", "error_message"]
    leading = [name for name in tables["table"].columns if name not in ending]
    tables["table"] = pl.DataFrame(
        [tables["table"][name] for name in leading + ending[: 1 + record]]
    )
    counts = tally(tables["warnings"])
    tables["warnings"] = tables["warnings"].select("replicate", "cause")
    results = checked_results(
        tables,
        seed=seed,
        milestones=list(blueprint_of(design).recorded),
        endpoints=blueprint_of(design).endpoints,
        design=design.summary(),
        source="The simulation",
    )
    with_origin(results, Origin(seed, {(): blueprint_of(design)}))
    warn_of_tallies(counts, results.n)
    warn_of_wrong_side(sides_of(blueprint_of(design), results.table))
    return results

"""A grid of scenarios, simulated on common random numbers."""

from __future__ import annotations

import math
import os
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import warn
from trialkit.errors import DesignError, TrialkitError
from trialkit.replicates.progress import one_bar
from trialkit.replicates.tallies import holding_back
from trialkit.simulation.design import limits
from trialkit.simulation.replicating import OnError, simulate
from trialkit.simulation.results.origins import Origin, with_origin
from trialkit.simulation.results.sides import sides_of, warn_of_wrong_side
from trialkit.simulation.results.tables import join_chunks
from trialkit.simulation.trial_design import Design, blueprint_of


def sweep(
    make_design: Callable[..., Design],
    grid: Mapping[str, Iterable[Any]],
    n: int,
    *,
    seed: int | None = None,
    workers: int = 1,
    client: Any = None,
    progress: bool | None = None,
    on_error: OnError = "raise",
    checkpoint: str | os.PathLike[str] | None = None,
) -> pl.DataFrame:
    """Simulate each scenario of a grid, on common random numbers.

    Args:
        make_design: A function that takes the grid's parameters by name and returns a `Design`.
        grid: Each parameter's values. Every combination is a scenario.
        n: The number of trials in each scenario.
        seed: A whole number that all scenarios share. By default one is drawn.
        workers: The number of processes; -1 for all cores.
        client: A Dask client, on whose workers the trials then run.
        progress: Whether to show a progress bar; by default, only in a terminal or notebook.
        on_error: "raise" stops at the first failing trial; "record" keeps its row, with an
            `error_message`.
        checkpoint: A folder that keeps finished chunks, so that the same call resumes.

    Returns:
        One row per scenario and trial: a column per parameter, then those of `results.table`. Pass
        it to `tk.summarise`, with the parameters as `by`.

    Example:
        >>> import trialkit as tk
        >>> def design(rate):
        ...     arm = tk.Arm("treated", tk.TimeToEvent("os", tk.exponential(median=12)))
        ...     final = tk.Milestone("final", tk.events("os", 60))
        ...     return tk.Design([arm], 100, tk.Accrual(rate), [final])
        >>> table = tk.sweep(design, {"rate": [5, 10]}, 20, seed=1)
        >>> durations = tk.summarise(table, by="rate").filter(quantity="trial duration")
        >>> durations["mean"].round(1).to_list()
        [27.4, 21.0]
    """
    n = arguments.whole("n", n)
    scenarios, labels = _expand(grid)
    # All are built first, so that a bad scenario shows before hours are spent on the good ones.
    designs = [make_design(**scenario) for scenario in scenarios]
    if isinstance(designs[0], Design):  # anything else is refused by simulate
        limits.check_results(n * len(designs), blueprint_of(designs[0]).recorded_names)
    run = partial(simulate, n=n, workers=workers, client=client, on_error=on_error)
    tables, sides = [], []
    with one_bar(n * len(designs), progress):
        for number, design in enumerate(designs):
            folder = None if checkpoint is None else Path(checkpoint, f"scenario-{number}")
            try:
                with holding_back("wrong-side"):  # to be judged over all scenarios
                    results = run(design, seed=seed, checkpoint=folder)
            except TrialkitError as error:
                error.args = (f"Scenario {scenarios[number]}: {error}",)  # a page reads its caution
                raise
            seed = results.seed
            if clash := sorted(set(grid) & set(results.table.columns)):
                raise DesignError(f"{clash} is both a parameter of the grid and a saved output.")
            tables.append(labels[[number] * n].hstack(results.table))
            sides.append(sides_of(blueprint_of(design), results.table))
    warn_of_wrong_side(*sides)
    blueprints = dict(zip(labels.rows(), map(blueprint_of, designs), strict=True))
    return with_origin(join_chunks(tables), Origin(seed, blueprints))


def _expand(grid: Any) -> tuple[list[dict[str, Any]], pl.DataFrame]:
    """Each combination of values, and the same as a table in which objects appear as text."""
    if not isinstance(grid, Mapping) or not grid:
        raise DesignError('grid must map parameters to their values, as in {"factor": [1, 2]}.')
    values = {name: arguments.listed(name, each) for name, each in grid.items()}
    if empty := [name for name, each in values.items() if not each]:
        raise DesignError(f"grid has no values for {empty}.")
    count = math.prod(map(len, values.values()))
    limits.check_count(count, limits.MOST_SCENARIOS, "grid makes {} scenarios")
    scenarios = [dict(zip(values, row, strict=True)) for row in product(*values.values())]
    labels = {}
    for name in values:
        column = [scenario[name] for scenario in scenarios]
        column = [value.item() if isinstance(value, np.generic) else value for value in column]
        plain = all(value is None or isinstance(value, str | int | float) for value in column)
        labels[name] = column if plain else [str(value) for value in column]
    if repeated := [name for name, each in values.items() if _has_repeats(each)]:
        warn(
            "repeated-scenario",
            f"grid repeats a value of {repeated}. The grid is every combination, not a list of "
            "rows, so the same trials are run twice and their Monte Carlo error looks too small.",
        )
    return scenarios, pl.DataFrame(labels, strict=False)


def _has_repeats(values: list[Any]) -> bool:
    plain = [value for value in values if isinstance(value, str | int | float | np.number)]
    return len(set(plain)) < len(plain)

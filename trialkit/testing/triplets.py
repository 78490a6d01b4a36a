"""Fuzzing a user's `what`, `when` and `how` against their contracts."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import polars as pl
from hypothesis import HealthCheck, Phase, find, settings
from hypothesis.errors import NoSuchExample, Unsatisfiable

from trialkit import arguments
from trialkit.display import text_table
from trialkit.errors import ContractError, DesignError
from trialkit.simulation import Design, Regimen
from trialkit.simulation.examples import crossover_design
from trialkit.simulation.switching.triplet import decide
from trialkit.simulation.trial_design import blueprint_of
from trialkit.testing.strategies import patient_tables


def check_triplet(
    what: Callable[..., Any],
    when: Callable[..., Any] | None,
    how: Callable[..., Any],
    *,
    design: Design | None = None,
    opening: float | None = None,
    max_examples: int = 100,
) -> None:
    """Search for patients on whom a switching rule fails.

    Args:
        what, when, how: The rule's functions, as in `tk.Regimen`.
        design: The source of patients; by default, arms "control" and "treated" with `pfs` and
            `os`.
        opening: The calendar time at which crossover opens; by default any. Use 0 for a `Regimen`.
        max_examples: The most tables of patients to try.

    Raises:
        ContractError: The rule can fail. The message shows the smallest failing table.
    """
    regimen = Regimen(what, when, how)
    source = crossover_design() if design is None else design
    tables = patient_tables(source, opening=opening)
    protocol = blueprint_of(source).protocol
    anyone_switched = False

    def failure(pool: pl.DataFrame) -> Exception | None:
        nonlocal anyone_switched
        try:
            decision = decide(regimen, pool, protocol.outcomes, (0,), thorough=False)
        except Exception as error:
            return error
        anyone_switched |= decision is not None
        return None

    search = settings(
        max_examples=arguments.whole("max_examples", max_examples),
        derandomize=True,
        database=None,
        deadline=None,
        phases=[Phase.generate, Phase.shrink],
        suppress_health_check=list(HealthCheck),
    )
    try:
        pool = find(tables, lambda table: failure(table) is not None, settings=search)
    except Unsatisfiable:
        raise DesignError("No patient of this design is ever eligible to switch.") from None
    except NoSuchExample:
        if anyone_switched:
            return
        raise DesignError(
            "`what` selected nobody in any table, so `when` and `how` were never tried. "
            f"The design's arms are {protocol.arm_names}; pass your own as design=."
        ) from None

    pool = _fewest_rows(pool, lambda table: failure(table) is not None)
    cause = failure(pool)
    # One line a column: the table is far wider than it is long.
    sideways = pool.cast(pl.String).transpose(include_header=True, header_name="")
    lines = text_table(sideways, max_rows=pool.width).splitlines()[1:]
    shown = "\n    ".join(["The smallest failing table of patients:", *lines])
    if isinstance(cause, ContractError):
        raise ContractError(f"{cause}\n{shown}", cause.failures, **cause.caution.figures)
    place = " ".join(getattr(cause, "__notes__", ()))
    raise ContractError(f"{type(cause).__name__}: {cause}\n{place}\n{shown}", pool) from cause


def _fewest_rows(pool: pl.DataFrame, fails: Callable[[pl.DataFrame], bool]) -> pl.DataFrame:
    """Drop ever shorter runs of rows for as long as the failure stays."""
    run = pool.height
    while run > 1:
        run, start = (run + 1) // 2, 0
        while start < pool.height:
            rest = pl.concat([pool.head(start), pool.slice(start + run)])
            if rest.height and fails(rest):
                pool = rest
            else:
                start += run
    return pool

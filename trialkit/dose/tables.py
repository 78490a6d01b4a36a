"""The protocol's tables for partial follow-up and for BOIN12, read off the rules themselves."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts import enforce
from trialkit.contracts.dose_tables import DOSE_DESIRABILITY, DOSE_PENDING_BOUNDARIES
from trialkit.dose.rules.assignment import VERDICTS
from trialkit.dose.rules.counts import DEESCALATE, ELIMINATE, ESCALATE, decision
from trialkit.dose.rules.partial import Partial, odds, revised, too_many
from trialkit.dose.rules.settings import Settings
from trialkit.dose.rules.utility import desirability, is_futile

_MOST_PATIENTS = 90  # the rows grow with the third or fourth power of this


def _sizes(settings: Settings, up_to: Any) -> range:
    """The numbers of patients that whole cohorts bring a dose to."""
    step = int(np.gcd.reduce(settings.sizes))
    return range(
        step,
        arguments.whole("up_to", up_to, at_least=step, at_most=max(_MOST_PATIENTS, step)) + 1,
        step,
    )


def pending_boundaries(settings: Settings, up_to: Any) -> pl.DataFrame:
    sizes, partial = _sizes(settings, up_to), settings.partial()
    assert partial is not None
    limits = settings.limits(sizes[-1])
    rows = [
        (n, dlt, pending, *_with_pending(partial, decision(limits, n, dlt), n, dlt, pending))
        for n in sizes
        for dlt in range(n + 1)
        for pending in range(n - dlt + 1)
    ]
    schema: Any = {column.name: column.dtype for column in DOSE_PENDING_BOUNDARIES.columns}
    table = pl.DataFrame(rows, schema, orient="row")
    return enforce(DOSE_PENDING_BOUNDARIES, table, source="The design", fused=True)


def _with_pending(
    partial: Partial, observed: int, n: int, dlt: int, pending: int
) -> tuple[str, float | None, float | None]:
    """The decision, and the total follow-up at which it turns."""
    if observed < DEESCALATE and too_many(partial, n, float(pending)):
        return "wait", None, None
    each = odds(partial.target, n, dlt, float(pending))
    at_first = revised(partial, observed, n, dlt, each * pending)
    if at_first == observed:
        return VERDICTS[observed], None, None
    if observed == ESCALATE:
        return "stay", pending - (partial.lambda_e * n - dlt) / each, None
    return "stay", None, pending - (partial.lambda_d * n - dlt) / each


def desirabilities(settings: Settings, up_to: Any) -> pl.DataFrame:
    sizes = _sizes(settings, up_to)
    limits, utility = settings.limits(sizes[-1]), settings.utility(sizes[-1])
    assert utility is not None
    assert settings.tradeoff is not None
    additive = settings.tradeoff.is_additive

    def rows() -> Iterator[tuple[int, int, int, int, float, bool]]:
        for n in (0, *sizes):
            for dlt, responses in np.ndindex(n + 1, n + 1):
                most = min(dlt, responses)
                for both in range(most if additive else max(dlt + responses - n, 0), most + 1):
                    neither = n - dlt - responses + both
                    utility.outcomes[0] = responses - both, neither, both, dlt - both
                    out = decision(limits, n, dlt) == ELIMINATE or is_futile(utility, 0)
                    yield n, dlt, responses, both, desirability(utility, 0), out

    names = ["n", "dlt", "responses", "both", "desirability", "out"]
    rank = pl.when(~pl.col("out")).then(pl.col("desirability").round_sig_figs(10)).rank()
    table = pl.DataFrame(list(rows()), names, orient="row").with_columns(rank=rank)
    table = table.drop("out", *["both"] * additive)
    return enforce(DOSE_DESIRABILITY, table, source="The design", fused=True)

"""Survival curves under each treatment regime."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts.smart import Covariates
from trialkit.replicates import resolve_seed, stream
from trialkit.smart import diagnostics
from trialkit.smart.cohort import Cohort, variables
from trialkit.smart.data import load
from trialkit.smart.regimes import find_regimes
from trialkit.smart.survival.curves import curve_times, past_follow_up, survival_table
from trialkit.smart.survival.hazard import TIES, CumulativeHazard, RiskSets
from trialkit.smart.treatments.known import as_mapping
from trialkit.smart.treatments.probabilities import first_randomisation, second_randomisation


def regime_survival(
    data: Any,
    times: float | Sequence[float] | None = None,
    *,
    cause: int | Sequence[int] | None = None,
    first: str | None = None,
    second: str | None = None,
    response: str | None = None,
    response_code: int | None = None,
    second_model: str | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    ties: str = "efron",
    level: float = 0.95,
    simultaneous: bool = False,
    seed: int = 0,
    id: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    status: str | None = None,
) -> pl.DataFrame:
    """Survival at `times`, by default at each event, had everyone followed each regime.

    The estimate is exp(−Λ), with Λ the Nelson-Aalen estimate among those on the regime so far,
    where a responder counts 1/p₁ times. `ties="breslow"` leaves Λ uncorrected for tied events.
    By default an event of any cause ends survival, whereas `regime_risk` counts cause 1. Given a
    `cause`, the others count as censoring. `first_prob` is checked, but cancels within an arm.
    Columns are named as in `read_data`.

    `lower` and `upper` are pointwise. `simultaneous` adds `band_lower` and `band_upper`, which
    hold at all of a regime's times at once and are simulated from `seed`.
    """
    ties = arguments.choice("ties", ties, TIES)
    seed, simultaneous = resolve_seed(seed), arguments.flag("simultaneous", simultaneous)
    first_prob = as_mapping("first_prob", first_prob)
    second_prob = as_mapping("second_prob", second_prob)
    columns = (id, start, stop, status, first, second, response, response_code)
    cohort = Cohort(load(data, columns, Covariates(after_response=variables(second_model))))
    diagnostics.check_timing(cohort, second_model=second_model)
    event = cohort.has_cause(cause)
    diagnostics.check_events(cohort, event, cause)
    grid = curve_times(times, cohort.stop[event])
    regimes = find_regimes(cohort, cohort.responded, second_prob)
    if first_prob is not None:
        first_randomisation(cohort, None, first_prob)  # for its checks alone
    stage = second_randomisation(cohort, cohort.responded, second_model, second_prob)
    diagnostics.support(cohort, regimes.table, regimes.follows, cohort.responded)
    weight = np.where(cohort.after_response, 1 / stage.probability[cohort.subject], 1.0)

    curves = []
    for k in range(regimes.table.height):
        rows = regimes.rows(k, cohort)
        sets = RiskSets(cohort.start[rows], cohort.stop[rows], event[rows], weight[rows], ties)
        hazard = CumulativeHazard(sets, np.ones(len(rows)), cohort.subject[rows], cohort.n, grid)
        hazard.add_weight_model(stage.scores, cohort.after_response[rows])
        curve = survival_table(hazard, sets, grid, level, stream(seed, k) if simultaneous else None)
        curves.append(regimes.table[k].join(curve, how="cross", maintain_order="left_right"))
    table = pl.concat(curves)
    return past_follow_up(table, diagnostics.regime_names, asked=times is not None)

"""Risk, restricted mean and time lost under each treatment regime."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, named
from trialkit.display.words import moment
from trialkit.errors import DesignError
from trialkit.smart import diagnostics, follow_up
from trialkit.smart.call import prepared
from trialkit.smart.cohort import Cohort, cause_codes
from trialkit.smart.data import column_list
from trialkit.smart.options import Estimand
from trialkit.smart.regimes import find_regimes
from trialkit.smart.risk.censoring import Censoring
from trialkit.smart.risk.estimators import four_estimators
from trialkit.smart.risk.result import RegimeRisk
from trialkit.smart.treatments.probabilities import randomisations


@keeps_cautions
def regime_risk(
    data: Any,
    time: float,
    *,
    cause: int | Sequence[int] = 1,
    outcome: Estimand = "risk",
    first: str | None = None,
    second: str | None = None,
    response: str | None = None,
    response_code: int | None = None,
    refused: str | pl.Expr | None = None,
    augment_first: str | None = None,
    augment_second: str | None = None,
    augment_censoring: str | None = None,
    censoring_strata: str | Sequence[str] | None = None,
    debias: bool | None = None,
    first_model: str = "1",
    second_model: str | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    level: float = 0.95,
    id: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    status: str | None = None,
    time_unit: str | None = None,
    data_unit: str | None = None,
) -> RegimeRisk:
    """Estimate the mean outcome at `time` had everyone followed each regime.

    A regime is a first treatment with a second treatment for each type of response. Subjects are
    weighted by the inverse probability of their treatments and of staying uncensored. Covariates in
    the three augmentations add precision, and do not change what is estimated.

    Args:
        data: Start/stop rows: a frame, a path, or the result of `read_data` or `simulate`, whose
            column names are then the defaults.
        time: The horizon.
        cause: The status code of the event, or several; other events compete with it.
        outcome: The "risk" of `cause` by `time`, the restricted mean time free of any event
            ("rmst"), or the time lost to `cause` ("years_lost", in the unit of `time`).
        first: The column of first treatments; by default "A0".
        second: The column of second treatments, read only after a response; by default "A1".
        response: The column of response types, if the second treatment may depend on the type.
        response_code: The status that marks a response; by default 2.
        refused: Marks responders who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        augment_first: A formula of covariates known at the first randomisation, such as "age +
            sex".
        augment_second: A formula of covariates known at the second randomisation.
        augment_censoring: A formula of covariates that predict the outcome of the censored. They
            may change from row to row.
        censoring_strata: Columns within which censoring is independent of the outcome. They may
            change from row to row.
        debias: Remove the downward bias of the censoring augmentation. By default it is on for
            "rmst" alone, where that bias is large.
        first_model: A multinomial logit formula for the first treatment; "1" gives the observed
            shares.
        second_model: A multinomial logit formula for the second treatment. By default the observed
            shares within first treatment and response type.
        first_prob: Known probabilities of the first treatments, in place of `first_model`:
            `{treatment: p}`, a list in the treatments' sorted order, or one number for all.
        second_prob: Known probabilities of the second treatments, in place of `second_model`: as
            `first_prob`, or `{response type: {treatment: p}}`.
        level: The confidence level of the two-sided intervals.
        id: The column of subjects; by default "id".
        start, stop: The columns of each interval's ends, in time since the first randomisation; by
            default "start" and "stop".
        status: The column of what happened at `stop`; by default "status". 0 is nothing or
            censoring, `response_code` a response, and any other code an event of that cause.
        time_unit: The unit of the times asked for and shown: "day", "week", "month" (of 30.4375
            days) or "year". By default the data's own.
        data_unit: The unit that the data's times are in, which `time_unit` needs.

    Returns:
        A `RegimeRisk`, whose `table` has `estimator`, `first`, `second`, `estimate`, `se`, `lower`
        and `upper`.

    Example:
        >>> import trialkit as tk
        >>> trial = tk.smart.simulate(1000, seed=1)
        >>> fit = tk.smart.regime_risk(trial, time=2, augment_first="X01 + X02")
        >>> fit.table.filter(estimator="both")["estimate"].round(2).to_list()
        [0.65, 0.5, 0.53, 0.41]
        >>> fit.contrast(lambda p: p[0] - p[3])["estimate"].round(2).item()
        0.24
    """
    cohort, given = prepared(locals())
    time = arguments.number("time", time, above=0)
    arguments.choice("outcome", outcome, get_args(Estimand))
    debias = outcome == "rmst" if debias is None else arguments.flag("debias", debias)
    strata = column_list("censoring_strata", censoring_strata)
    responders = cohort.response_time <= time
    regimes = find_regimes(cohort, responders, given["second_prob"])
    stages = randomisations(cohort, responders, given)
    censoring = Censoring(cohort, strata, time)
    weights = regimes.follows / (stages[0].probability * stages[1].probability)
    weighted = weights * (_outcome(cohort, outcome, cause, time) * censoring.weight)

    dynamic = cohort.design(augment_censoring).values
    shift, through_censoring = censoring.augment(weighted, dynamic, debias)
    table, estimates, influence = four_estimators(
        cohort, regimes, responders, stages, weighted, given, (shift, through_censoring)
    )
    support = diagnostics.support(cohort, regimes.table, regimes.follows, responders)
    diagnostics.check_horizon(cohort, time)
    diagnostics.check_censoring(censoring.table, time)
    diagnostics.check_augmentation(
        censoring.table, dynamic.shape[1], regimes.table, estimates[0], shift, debias
    )
    diagnostics.check_range(table, 1.0 if outcome == "risk" else time)
    follow_up.check_paths(cohort, time)
    remedy = f"add {cohort.layout.second!r} to {named('censoring_strata')}"
    follow_up.check_dropout(cohort, strata, time, remedy)
    given |= {"time": time, "debias": debias}
    parts = (table, support, censoring.table, cohort.ids, cohort.data, given, influence)
    return RegimeRisk(*parts, regimes.parts, cohort.data.cautions, cohort.used)


def _outcome(cohort: Cohort, outcome: str, cause: Any, time: float) -> np.ndarray:
    lived = np.minimum(cohort.exit, time)
    if outcome == "rmst":
        _refuse_absent_cause(cohort, cause)
        return lived
    failed = cohort.has_cause(cause)[cohort.last_row] & (cohort.exit <= time)
    diagnostics.check_events(cohort, failed, cause, f" by {moment(time)}")
    return failed if outcome == "risk" else failed * (time - lived)


def _refuse_absent_cause(cohort: Cohort, cause: Any) -> None:
    """The restricted mean uses no cause, but a wrong one shows a misreading of the data."""
    events = np.unique(cohort.status[cohort.is_event]).tolist()
    # 1 is the default, so it must pass whatever the data's codes are.
    if cause is not None and not set(cause_codes(cause)) <= {1, *events}:
        raise DesignError(
            f"{named('cause', cause)} is not an event code of the data, which has {events}. "
            f"{named('outcome', 'rmst')} counts events of any cause, so leave it out."
        )

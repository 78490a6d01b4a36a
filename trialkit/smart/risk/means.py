"""The mean of a continuous or binary outcome under each treatment regime."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import keeps_cautions
from trialkit.errors import DataError
from trialkit.smart import diagnostics
from trialkit.smart.call import prepared
from trialkit.smart.regimes import find_regimes
from trialkit.smart.risk.estimators import four_estimators
from trialkit.smart.risk.result import RegimeMean
from trialkit.smart.treatments.probabilities import randomisations


@keeps_cautions
def regime_mean(
    data: Any,
    outcome: str,
    *,
    first: str = "A0",
    second: str = "A1",
    response: str | None = None,
    responded: str | None = None,
    refused: str | pl.Expr | None = None,
    augment_first: str | None = None,
    augment_second: str | None = None,
    first_model: str = "1",
    second_model: str | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    level: float = 0.95,
    id: str | None = None,
) -> RegimeMean:
    """Estimate the mean of a continuous or binary outcome had everyone followed each regime.

    The four estimators are those of `regime_risk`, without censoring.

    Args:
        data: A frame or a path, with a row per subject.
        outcome: The column of outcomes: numbers, or yes and no. Only a refuser's may be missing.
        first: The column of first treatments.
        second: The column of second treatments, blank for those who were not randomised again.
        response: The column of response types, if the second treatment may depend on the type.
        responded: A yes/no column of who was due for the second randomisation. `second` and
            `refused` are then read only for them.
        refused: Marks those who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        augment_first: A formula of covariates known at the first randomisation, such as "age +
            sex".
        augment_second: A formula of covariates known at the second randomisation.
        first_model: A multinomial logit formula for the first treatment; "1" gives the observed
            shares.
        second_model: A multinomial logit formula for the second treatment. By default the observed
            shares within first treatment and response type.
        first_prob: Known probabilities of the first treatments, in place of `first_model`:
            `{treatment: p}`, a list in the treatments' sorted order, or one number for all.
        second_prob: Known probabilities of the second treatments, in place of `second_model`: as
            `first_prob`, or `{response type: {treatment: p}}`.
        level: The confidence level of the two-sided intervals.
        id: The column of subjects. By default "id" or "USUBJID", and without one the row number.

    Returns:
        A `RegimeMean`, whose `table` has `estimator`, `first`, `second`, `estimate`, `se`, `lower`
        and `upper`.

    Example:
        >>> import trialkit as tk
        >>> people = tk.smart.simulate(1000, censoring_hazard=0, seed=1).subjects()
        >>> fit = tk.smart.regime_mean(people, "time", first="first", second="second")
        >>> fit.joint_test()["df"].item()
        3
    """
    cohort, given = prepared(locals(), by_subject=True)
    responders = cohort.responded
    if not responders.any():
        raise DataError(f"Nobody has a second treatment in {second!r}. Is that the right column?")
    regimes = find_regimes(cohort, responders, given["second_prob"])
    stages = randomisations(cohort, responders, given)
    values = np.where(cohort.refused, 0.0, cohort.table[outcome].to_numpy()[cohort.last_row])
    weighted = regimes.follows * (values / (stages[0].probability * stages[1].probability))
    binary = np.isin(values, (0, 1)).all()
    centre = 0.0 if binary else values[~cohort.refused].mean()
    table, _, influence = four_estimators(
        cohort, regimes, responders, stages, weighted, given, centre=centre
    )
    support = diagnostics.support(cohort, regimes.table, regimes.follows, responders)
    if binary:
        diagnostics.check_range(table, 1.0)
    return RegimeMean(table, support, cohort.ids, given, influence, regimes.parts, used=cohort.used)

"""The table of the four estimators of each regime's mean."""

from __future__ import annotations

from typing import Any

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.contracts import enforce
from trialkit.contracts.smart_results import ESTIMATES
from trialkit.smart import diagnostics
from trialkit.smart.cohort import Cohort, some
from trialkit.smart.inference import intervals
from trialkit.smart.options import ESTIMATORS
from trialkit.smart.regimes import Regimes
from trialkit.smart.risk.augmentation import augmented_means, with_intercept
from trialkit.smart.treatments.probabilities import Randomisation


def four_estimators(
    cohort: Cohort,
    regimes: Regimes,
    responders: np.ndarray,
    stages: tuple[Randomisation, Randomisation],
    weighted: np.ndarray,
    given: dict[str, Any],
    censoring: tuple[np.ndarray, np.ndarray] | None = None,
    centre: float = 0.0,
) -> tuple[pl.DataFrame, np.ndarray, np.ndarray]:
    """The table, and the estimates and influences by estimator and regime.

    `weighted` is H for each regime and subject. `censoring` is what that adds to each regime's
    estimate, and to n times its influence. The augmented estimators work on the outcome less
    `centre`, since their bias in small trials grows with its distance from 0.
    """
    shift, through_censoring = censoring or (np.zeros(len(weighted)),) * 2
    formulas = given["augment_first"], given["augment_second"]
    x0, x1 = (
        with_intercept(cohort.design(formula, cohort.last_row[among]).values, among)
        for formula, among in zip(formulas, (np.ones(cohort.n, bool), responders), strict=True)
    )
    over_p0 = 1 / stages[0].probability
    over_both = over_p0 / stages[1].probability
    estimates = np.empty((len(ESTIMATORS), len(weighted)))
    influence = np.empty((*estimates.shape, cohort.n))
    for k, (starts, follows) in enumerate(zip(regimes.starts, regimes.follows, strict=True)):
        weights = starts * over_p0, follows * over_both
        fits = augmented_means(weighted[k], *weights, (x0, x1), stages)
        if centre:
            _, *others = augmented_means(
                weighted[k] - centre * weights[1], *weights, (x0, x1), stages
            )
            fits = iter([next(fits), *((mean + centre, own) for mean, own in others)])
        for e, (mean, own) in enumerate(fits):
            estimates[e, k] = mean + shift[k]
            influence[e, k] = (own + through_censoring[k]) / cohort.n

    se = np.sqrt(np.einsum("eki,eki->ek", influence, influence))
    table = (
        pl.DataFrame({"estimator": ESTIMATORS})
        .join(regimes.table, how="cross", maintain_order="left_right")
        .hstack(intervals(estimates.ravel(), se.ravel(), given["level"]))
    )
    undetermined = table.filter(pl.col("estimate").is_null())
    if undetermined.height:
        warn(
            "aliased",
            f"Some augmented estimates of {some(diagnostics.regime_names(undetermined))} are null: "
            "the covariates tell exactly who received the regime's treatments.",
            degenerate=True,
        )
    return enforce(ESTIMATES, table, source="The estimates", fused=True), estimates, influence

"""The Cox model, weighted by the inverse probability of the treatments received so far."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.survival.weighted_cox import RiskSets
from trialkit.cautions import keeps_cautions, warn
from trialkit.smart import diagnostics, follow_up
from trialkit.smart.call import prepared
from trialkit.smart.cohort import cause_name, some, variables
from trialkit.smart.data import column_list
from trialkit.smart.inference import wald_tests
from trialkit.smart.options import Ties
from trialkit.smart.regimes import find_regimes
from trialkit.smart.survival.cox_fit import Stratum, fit_cox
from trialkit.smart.survival.cox_result import WeightedCox
from trialkit.smart.treatments.probabilities import randomisations


@keeps_cautions
def iptw_cox(
    data: Any,
    covariates: str | None = None,
    *,
    strata: str | Sequence[str] | None = None,
    compare_regimes: bool = False,
    cause: int | Sequence[int] | None = None,
    first: str | None = None,
    second: str | None = None,
    response: str | None = None,
    response_code: int | None = None,
    refused: str | pl.Expr | None = None,
    first_model: str = "1",
    second_model: str | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    ties: Ties = "efron",
    level: float = 0.95,
    id: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    status: str | None = None,
) -> WeightedCox:
    """Fit a Cox model with weight 1/p₀ until a response and 1/(p₀p₁) after it.

    p₀ and p₁ are the probabilities of the treatments received. Errors come from influence
    functions, and allow for estimating them.

    Args:
        data: Start/stop rows: a frame, a path, or the result of `read_data` or `simulate`, whose
            column names are then the defaults.
        covariates: A formula such as "age + sex". Its columns may change from row to row.
        strata: Columns whose values each have their own baseline hazard. They may change too.
        compare_regimes: Count each row once for every regime it is consistent with, and add each
            regime's hazard ratio to the first.
        cause: The status code of the event, or several; others then count as censoring. By default
            any event counts.
        first: The column of first treatments; by default "A0".
        second: The column of second treatments, read only after a response; by default "A1".
        response: The column of response types, if the second treatment may depend on the type.
        response_code: The status that marks a response; by default 2.
        refused: Marks responders who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        first_model: A multinomial logit formula for the first treatment; "1" gives the observed
            shares.
        second_model: A multinomial logit formula for the second treatment. By default the observed
            shares within first treatment and response type.
        first_prob: Known probabilities of the first treatments, in place of `first_model`:
            `{treatment: p}`, a list in the treatments' sorted order, or one number for all.
        second_prob: Known probabilities of the second treatments, in place of `second_model`: as
            `first_prob`, or `{response type: {treatment: p}}`.
        ties: With "efron" tied events leave the risk set one by one; "breslow" makes no correction.
        level: The confidence level of the two-sided intervals.
        id: The column of subjects; by default "id".
        start, stop: The columns of each interval's ends, in time since the first randomisation; by
            default "start" and "stop".
        status: The column of what happened at `stop`; by default "status". 0 is nothing or
            censoring, `response_code` a response, and any other code an event of that cause.

    Returns:
        A `WeightedCox`, whose `table` has `term`, `estimate` (the log hazard ratio), `se`, `lower`,
        `upper`, `z`, `p` and `hazard_ratio`.

    Example:
        >>> import trialkit as tk
        >>> trial = tk.smart.simulate(1000, seed=1)
        >>> fit = tk.smart.iptw_cox(trial, "X01 + X02")
        >>> fit.table["hazard_ratio"].round(2).to_list()
        [1.64, 2.05]
    """
    cohort, given = prepared(locals())
    arguments.choice("ties", ties, get_args(Ties))
    by = column_list("strata", strata)
    compare_regimes = arguments.flag("compare_regimes", compare_regimes)
    event = cohort.has_cause(cause)
    diagnostics.check_events(cohort, event, cause)
    stages = randomisations(cohort, cohort.responded, given)
    p0, p1 = (stage.probability[cohort.subject] for stage in stages)
    weight = 1 / (p0 * np.where(cohort.after_response, p1, 1.0))

    follow_up.check_hazards(cohort, event, (cohort.layout.first, *by), variables(covariates))

    design = cohort.design(covariates)
    copies, terms, parts = [np.flatnonzero(~cohort.after_refusal)], [], None
    reference = None
    if compare_regimes:
        regimes = find_regimes(cohort, cohort.responded, given["second_prob"])
        diagnostics.support(cohort, regimes.table, regimes.follows, cohort.responded)
        copies = [regimes.rows(k, cohort) for k in range(regimes.table.height)]
        reference, *others = diagnostics.regime_names(regimes.table)
        terms = [f"regime[{name}]" for name in others]
        parts = regimes.parts
    terms += design.names
    source = np.concatenate(copies)
    regime = np.repeat(np.arange(len(copies)), list(map(len, copies)))
    # In order of time, and a term at a time, the sums over risk sets read memory in sequence.
    order = np.argsort(cohort.stop[source])
    source, regime = source[order], regime[order]

    groups = []
    for name, members in cohort.strata(by, source):
        rows = source[members]
        x = np.empty((len(rows), len(terms)), order="F")
        x.T[: len(copies) - 1] = regime[members] == np.arange(1, len(copies))[:, None]
        for j, column in enumerate(design.values.T, len(copies) - 1):
            x[:, j] = column[rows]
        sets = RiskSets(cohort.start[rows], cohort.stop[rows], event[rows], weight[rows], ties)
        groups.append(Stratum(name, sets, x, cohort.subject[rows], cohort.after_response[rows]))
    fit = fit_cox(groups, stages, ties)

    estimate = np.where(fit.determined, fit.coefficients, np.nan)
    se = np.where(fit.determined, np.sqrt((fit.influence**2).sum(axis=0)), np.nan)
    table = wald_tests(estimate, se, level).with_columns(hazard_ratio=pl.col("estimate").exp())
    table.insert_column(0, pl.Series("term", terms, dtype=pl.String))
    if not fit.determined.all():
        null_terms = some(table["term"].filter(~fit.determined))
        warn(
            "monotone-likelihood",
            f"The data determine no finite coefficient for {null_terms}: a term is constant in "
            "each risk set, collinear with others, or separates the events.",
            degenerate=True,
        )
    ends = np.vstack([end(group.x, axis=0) for group in groups for end in (np.min, np.max)])
    seen = np.array([ends.min(axis=0), ends.max(axis=0)])
    fitted = (table, cohort.ids, level, fit, cause_name(cause), seen, parts, given)
    return WeightedCox(*fitted, cohort.data.cautions, reference, cohort.used)

"""Survival curves under each treatment regime."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions
from trialkit.replicates import resolve_seed, stream
from trialkit.smart import diagnostics, follow_up
from trialkit.smart.call import prepared
from trialkit.smart.options import Ties
from trialkit.smart.regimes import find_regimes
from trialkit.smart.survival.curves import curve_times, past_follow_up, survival_table
from trialkit.smart.survival.regime_result import RegimeHazards, RegimeSurvival, with_comparisons
from trialkit.smart.treatments.probabilities import randomisations


@keeps_cautions
def regime_survival(
    data: Any,
    times: float | Sequence[float] | None = None,
    *,
    cause: int | Sequence[int] | None = None,
    first: str | None = None,
    second: str | None = None,
    response: str | None = None,
    response_code: int | None = None,
    refused: str | pl.Expr | None = None,
    second_model: str | None = None,
    first_prob: Any = None,
    second_prob: Any = None,
    ties: Ties = "efron",
    level: float = 0.95,
    simultaneous: bool = False,
    seed: int = 0,
    id: str | None = None,
    start: str | None = None,
    stop: str | None = None,
    status: str | None = None,
    time_unit: str | None = None,
    data_unit: str | None = None,
) -> RegimeSurvival:
    """Survival over time had everyone followed each regime.

    The estimate is exp(−Λ), with Λ the Nelson-Aalen estimate among those on the regime so far,
    where a responder weighs the inverse probability of their second treatment.

    Args:
        data: Start/stop rows: a frame, a path, or the result of `read_data` or `simulate`, whose
            column names are then the defaults.
        times: One time or several; by default 0 and each event time.
        cause: The status code of the event, or several; others then count as censoring. By default
            any event ends survival, whereas `regime_risk` counts cause 1.
        first: The column of first treatments; by default "A0".
        second: The column of second treatments, read only after a response; by default "A1".
        response: The column of response types, if the second treatment may depend on the type.
        response_code: The status that marks a response; by default 2.
        refused: Marks responders who declined the second randomisation: a yes/no column, or an
            expression such as `pl.col("consent") == 0`. Those who accepted stand in for them,
            which assumes that refusal is unrelated to the outcome.
        second_model: A multinomial logit formula for the second treatment. By default the observed
            shares within first treatment and response type.
        first_prob: Known probabilities of the first treatments: `{treatment: p}`, a list in the
            treatments' sorted order, or one number for all. They are checked, but cancel within an
            arm.
        second_prob: Known probabilities of the second treatments, in place of `second_model`: as
            `first_prob`, or `{response type: {treatment: p}}`.
        ties: With "efron" tied events leave the risk set one by one; "breslow" makes no correction.
        level: The confidence level of the two-sided intervals.
        simultaneous: Add a band that holds at all of a regime's times at once.
        seed: For the draws that give that band.
        id: The column of subjects; by default "id".
        start, stop: The columns of each interval's ends, in time since the first randomisation; by
            default "start" and "stop".
        status: The column of what happened at `stop`; by default "status". 0 is nothing or
            censoring, `response_code` a response, and any other code an event of that cause.
        time_unit: The unit of the times asked for and shown: "day", "week", "month" (of 30.4375
            days) or "year". By default the data's own.
        data_unit: The unit that the data's times are in, which `time_unit` needs.

    Returns:
        A row per regime and time: `first`, `second`, `time`, `estimate`, `se`, the pointwise
        `lower` and `upper`, and `at_risk`. `simultaneous` adds `band_lower` and `band_upper`.
        This Polars table also has `.contrast()`, `.joint_test()`, `.cautions` and `.used`.

    Example:
        >>> import trialkit as tk
        >>> trial = tk.smart.simulate(1000, seed=1)
        >>> tk.smart.regime_survival(trial, times=1)["estimate"].round(2).to_list()
        [0.59, 0.64, 0.68, 0.74]
    """
    cohort, given = prepared(locals())
    arguments.choice("ties", ties, get_args(Ties))
    seed, simultaneous = resolve_seed(seed), arguments.flag("simultaneous", simultaneous)
    event = cohort.has_cause(cause)
    diagnostics.check_events(cohort, event, cause)
    grid = curve_times(times, cohort.stop[event])
    regimes = find_regimes(cohort, cohort.responded, given["second_prob"])
    stage = randomisations(cohort, cohort.responded, given)[1]
    diagnostics.support(cohort, regimes.table, regimes.follows, cohort.responded)
    asked = None if times is None else grid
    horizon = None if times is None else float(grid[-1])
    diagnostics.check_horizon(cohort, float(grid[0]))
    follow_up.check_hazards(cohort, event, [cohort.layout.first], time=horizon)

    hazards = RegimeHazards(
        cohort, regimes, stage, event, ties, asked, level, given | {"seed": seed}
    )
    curves = []
    for k, (sets, hazard) in enumerate(hazards.at(grid)):
        curve = survival_table(hazard, sets, grid, level, stream(seed, k) if simultaneous else None)
        curves.append(regimes.table[k].join(curve, how="cross", maintain_order="left_right"))
    table = past_follow_up(pl.concat(curves), diagnostics.regime_names, asked=times is not None)
    return with_comparisons(table, hazards)

"""The adjustments that users call."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import polars as pl

from trialkit.adjust.fitting import Fitter, Options
from trialkit.adjust.reading import Source
from trialkit.adjust.results import Adjustment, MethodComparison
from trialkit.adjust.wording import AS_RANDOMISED, CENSORED, IPCW, RPSFT, TWO_STAGE
from trialkit.analysis.reads import Event
from trialkit.arguments import label, refusal
from trialkit.cautions import named
from trialkit.errors import DesignError


def rpsft(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    switch_time: str | None = None,
    censor_time: str | None = None,
    recensor: bool = True,
    switcher_effect: float = 1.0,
    strata: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    arm: str | None = None,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    event: Event = None,
) -> Adjustment:
    """Adjust for switching by the rank-preserving structural failure time model.

    Time on treatment counts exp(psi) times towards a patient's untreated time, and psi is where the
    log-rank Z of those times crosses 0: the middle crossing, if there are several. Patients of
    either arm may switch to the other's treatment, at any time.

    Args:
        data: One row a patient of two arms, as a table or a file's path, with `arm`, `<endpoint>`
            and `<endpoint>_event`; or an ADTTE; or a simulated trial's locked data.
        endpoint: The column of times from entry, or an ADTTE's PARAMCD.
        control: The control arm.
        switch_time: The column of times from entry to the switch, null for no switch. By default a
            column of this name, or else the histories in locked data. In an ADTTE, dates do too.
        censor_time: The column of times from entry to the data cut-off, also for those who died or
            dropped out. By default a column of this name, or else worked out from locked data.
            In an ADTTE, dates do too.
        recensor: Whether to censor everyone in an adjusted arm at the earliest time to which a
            switch could have moved their cut-off. It removes a bias, and loses late events.
        switcher_effect: RPSFT's psi for controls who switch, as a multiple of the treated arm's:
            0.5 is half the effect, and 0 none. For sensitivity analysis.
        strata: A column, or several, by which the arms' comparison is stratified.
        where: The patients to analyse, such as two arms out of three; by default all.
        arm: The column of randomised arms, if not `arm` or an ADTTE's TRTP.
        level: The confidence level of the two-sided intervals.
        bootstrap: The number of samples, drawn within arms, to which the whole procedure is
            refitted. The limits are then their percentiles.
        seed: The bootstrap's seed. By default a new one, which the result records.
        workers: The processes that share the bootstrap; -1 for all cores.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        An `Adjustment`. Its hazard ratio sets the treated arm against controls who never switch,
        and without a bootstrap its interval keeps the as-randomised log-rank p-value.

    Example:
        >>> import polars as pl
        >>> import trialkit as tk
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 7 + ["drug"] * 7,
        ...     "os": [3, 14, 7, 9, 18, 20, 12, 6, 10, 13, 16, 19, 21, 24],
        ...     "os_event": 1,
        ...     "switch_time": [None, 2, None, None, 5, 6, None] + [None] * 7,
        ...     "censor_time": 30,
        ... })
        >>> fit = tk.adjust.rpsft(data, "os", control="placebo")
        >>> round(fit.unadjusted.hazard_ratio, 2), round(fit.hazard_ratio, 2)
        (0.48, 0.23)
    """
    source = Source(
        endpoint, control, switch_time, strata, where, arm, event, censor_time, recensor
    )
    options = Options(level, bootstrap, seed, workers, switcher_effect)
    return Fitter(data, source, options).fit(RPSFT)


def two_stage(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    baseline: str,
    covariates: str | None = None,
    switch_time: str | None = None,
    censor_time: str | None = None,
    recensor: bool = True,
    strata: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    arm: str | None = None,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    event: Event = None,
) -> Adjustment:
    """Adjust for switching at progression by the two-stage method.

    A Weibull model of the time after progression compares the controls who switched with those who
    did not. Switchers' times after progression are then shrunk by the effect that it finds. If
    treated patients switch too, their arm gets a model of its own.

    Args:
        data: One row a patient of two arms, as a table or a file's path, with `arm`, `<endpoint>`
            and `<endpoint>_event`; or an ADTTE; or a simulated trial's locked data.
        endpoint: The column of times from entry, or an ADTTE's PARAMCD.
        control: The control arm.
        baseline: The event at which patients may switch, such as "pfs", given as the endpoint is.
            A patient has progressed if it came before the endpoint's time.
        covariates: What bears on both switching and survival, as known at the baseline: the
            right-hand side of a formula, such as "risk + age". The Cox model has the arm alone.
        switch_time: The column of times from entry to the switch, null for no switch. By default a
            column of this name, or else the histories in locked data. In an ADTTE, dates do too.
        censor_time: The column of times from entry to the data cut-off, also for those who died or
            dropped out. By default a column of this name, or else worked out from locked data.
            In an ADTTE, dates do too.
        recensor: Whether to censor everyone in an adjusted arm at the earliest time to which a
            switch could have moved their cut-off. It removes a bias, and loses late events.
        strata: A column, or several, by which the arms' comparison is stratified.
        where: The patients to analyse, such as two arms out of three; by default all.
        arm: The column of randomised arms, if not `arm` or an ADTTE's TRTP.
        level: The confidence level of the two-sided intervals.
        bootstrap: The number of samples, drawn within arms, to which the whole procedure is
            refitted. The limits are then their percentiles.
        seed: The bootstrap's seed. By default a new one, which the result records.
        workers: The processes that share the bootstrap; -1 for all cores.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        An `Adjustment`. Its interval allows for the estimation of psi, which is the controls'.

    Example:
        >>> import polars as pl
        >>> import trialkit as tk
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 7 + ["drug"] * 7,
        ...     "os": [3, 14, 7, 9, 18, 20, 12, 6, 10, 13, 16, 19, 21, 24],
        ...     "pfs": [1, 2, 4, 3, 5, 6, 8, 3, 4, 8, 9, 12, 14, 20],
        ...     "pfs_event": 1,
        ...     "os_event": 1,
        ...     "switch_time": [None, 2, None, None, 5, 6, None] + [None] * 7,
        ...     "censor_time": 30,
        ... })
        >>> fit = tk.adjust.two_stage(data, "os", control="placebo", baseline="pfs")
        >>> round(fit.unadjusted.hazard_ratio, 2), round(fit.hazard_ratio, 2)
        (0.48, 0.27)
    """
    label("baseline", baseline)
    source = Source(
        endpoint,
        control,
        switch_time,
        strata,
        where,
        arm,
        event,
        censor_time,
        recensor,
        baseline,
        covariates,
    )
    options = Options(level, bootstrap, seed, workers)
    return Fitter(data, source, options).fit(TWO_STAGE)


def ipcw(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    baseline: str | None = None,
    start: str | None = None,
    id: str | None = None,
    covariates: str | None = None,
    switch_time: str | None = None,
    strata: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    arm: str | None = None,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    event: Event = None,
) -> Adjustment:
    """Adjust for switching in either arm by inverse probability of censoring weights.

    Switchers are censored at the switch. The others weigh 1 over their probability of not having
    switched, by a model for each arm: a logistic model at the `baseline`, or, for start/stop rows,
    a Cox model whose covariates change over time.

    Args:
        data: One row a patient of two arms, as a table or a file's path, with `arm`, `<endpoint>`
            and `<endpoint>_event`; or an ADTTE; or a simulated trial's locked data. With
            `start`, a row for each patient and interval (start, endpoint].
        endpoint: The column of times from entry, or an ADTTE's PARAMCD. With `start`, the time at
            which each row stops.
        control: The control arm.
        baseline: The event at which patients may switch, such as "pfs", given as the endpoint is.
            A patient has progressed if it came before the endpoint's time.
        start: In place of `baseline`, the column of times from entry at which each row starts.
            Patients may then switch at any time.
        id: With `start`, the column of patients, if not `patient_id`, `USUBJID` or `id`.
        covariates: What bears on both switching and survival, as known at the baseline or at each
            row's start: the right-hand side of a formula, such as "risk + age". The model of the
            endpoint has the arm alone.
        switch_time: The column of times from entry to the switch, null for no switch. By default a
            column of this name, or else the histories in locked data. In an ADTTE, dates do too.
        strata: A column, or several, by which the arms' comparison is stratified.
        where: The patients to analyse, such as two arms out of three; by default all.
        arm: The column of randomised arms, if not `arm` or an ADTTE's TRTP.
        level: The confidence level of the two-sided intervals.
        bootstrap: The number of samples, drawn within arms, to which the whole procedure is
            refitted. The limits are then their percentiles.
        seed: The bootstrap's seed. By default a new one, which the result records.
        workers: The processes that share the bootstrap; -1 for all cores.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        An `Adjustment`, with a sandwich interval unless there is a bootstrap.

    Raises:
        DataError: If nearly everyone switches, or switches come long after the baseline or mostly
            before it. In a simulation's action the estimate is None instead.

    Example:
        >>> import polars as pl
        >>> import trialkit as tk
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 7 + ["drug"] * 7,
        ...     "os": [3, 14, 7, 9, 18, 20, 12, 6, 10, 13, 16, 19, 21, 24],
        ...     "pfs": [1, 2, 4, 3, 5, 6, 8, 3, 4, 8, 9, 12, 14, 20],
        ...     "pfs_event": 1,
        ...     "os_event": 1,
        ...     "switch_time": [None, 2, None, None, 5, 6, None] + [None] * 7,
        ... })
        >>> fit = tk.adjust.ipcw(data, "os", control="placebo", baseline="pfs")
        >>> round(fit.unadjusted.hazard_ratio, 2), round(fit.hazard_ratio, 2)
        (0.48, 0.16)
    """
    if (baseline is None) == (start is None):
        raise DesignError(
            f"Give either {named('baseline')}, the event at which patients may switch, for a row a "
            f"patient; or {named('start')}, the column at which each row starts, for start/stop "
            "rows, in which progression is a covariate.",
            code="bad-argument",
        )
    if start is None and id is not None:
        raise refusal("bad-argument", "id", f"is for start/stop rows, which need {named('start')}.")
    source = Source(
        endpoint,
        control,
        switch_time,
        strata,
        where,
        arm,
        event,
        baseline=baseline,
        covariates=covariates,
        start=start,
        id=id,
    )
    options = Options(level, bootstrap, seed, workers)
    return Fitter(data, source, options).fit(IPCW)


def compare(
    data: Any,
    endpoint: str,
    *,
    control: Any,
    baseline: str | None = None,
    covariates: str | None = None,
    switch_time: str | None = None,
    censor_time: str | None = None,
    recensor: bool = True,
    switcher_effect: float = 1.0,
    strata: str | Sequence[str] | None = None,
    where: pl.Expr | None = None,
    arm: str | None = None,
    level: float = 0.95,
    bootstrap: int | None = None,
    seed: int | None = None,
    workers: int = 1,
    event: Event = None,
) -> MethodComparison:
    """Estimate the hazard ratio as randomised, censored at the switch, and by each adjustment.

    Without `baseline`, two-stage and IPCW are left out. A method that refuses these data gets a row
    of nulls, and a warning that says why.

    Args:
        data: One row a patient of two arms, as a table or a file's path, with `arm`, `<endpoint>`
            and `<endpoint>_event`; or an ADTTE; or a simulated trial's locked data.
        endpoint: The column of times from entry, or an ADTTE's PARAMCD.
        control: The control arm.
        baseline: The event at which patients may switch, such as "pfs", given as the endpoint is.
            A patient has progressed if it came before the endpoint's time.
        covariates: What bears on both switching and survival, as known at the baseline: the
            right-hand side of a formula, such as "risk + age". The Cox model has the arm alone.
        switch_time: The column of times from entry to the switch, null for no switch. By default a
            column of this name, or else the histories in locked data. In an ADTTE, dates do too.
        censor_time: The column of times from entry to the data cut-off, also for those who died or
            dropped out. By default a column of this name, or else worked out from locked data.
            In an ADTTE, dates do too.
        recensor: Whether to censor everyone in an adjusted arm at the earliest time to which a
            switch could have moved their cut-off. It removes a bias, and loses late events.
        switcher_effect: RPSFT's psi for controls who switch, as a multiple of the treated arm's:
            0.5 is half the effect, and 0 none. For sensitivity analysis.
        strata: A column, or several, by which the arms' comparison is stratified.
        where: The patients to analyse, such as two arms out of three; by default all.
        arm: The column of randomised arms, if not `arm` or an ADTTE's TRTP.
        level: The confidence level of the two-sided intervals.
        bootstrap: The number of samples, drawn within arms, to which the whole procedure is
            refitted. The limits are then their percentiles.
        seed: The bootstrap's seed. By default a new one, which the result records.
        workers: The processes that share the bootstrap; -1 for all cores.
        event: The column that is 1 for an event, if it is not `<endpoint>_event`; or a condition,
            such as `pl.col("status") == 2`.

    Returns:
        A `MethodComparison`: one table, a forest plot, and each method's own result.

    Example:
        >>> import polars as pl
        >>> import trialkit as tk
        >>> data = pl.DataFrame({
        ...     "arm": ["placebo"] * 7 + ["drug"] * 7,
        ...     "os": [3, 14, 7, 9, 18, 20, 12, 6, 10, 13, 16, 19, 21, 24],
        ...     "pfs": [1, 2, 4, 3, 5, 6, 8, 3, 4, 8, 9, 12, 14, 20],
        ...     "pfs_event": 1,
        ...     "os_event": 1,
        ...     "switch_time": [None, 2, None, None, 5, 6, None] + [None] * 7,
        ...     "censor_time": 30,
        ... })
        >>> methods = tk.adjust.compare(data, "os", control="placebo", baseline="pfs")
        >>> methods.summary()["method"].to_list()
        ['as randomised', 'censor at switch', 'RPSFT', 'two-stage', 'IPCW']
    """
    if baseline is None and covariates is not None:
        raise DesignError("covariates are for two-stage and IPCW, which also need baseline=.")
    source = Source(
        endpoint,
        control,
        switch_time,
        strata,
        where,
        arm,
        event,
        censor_time,
        recensor,
        baseline,
        covariates,
    )
    options = Options(level, bootstrap, seed, workers, switcher_effect)
    fitter = Fitter(data, source, options)
    methods = [AS_RANDOMISED, CENSORED, RPSFT, *([] if baseline is None else [TWO_STAGE, IPCW])]
    return MethodComparison([fitter.fit(method, may_refuse=False) for method in methods])

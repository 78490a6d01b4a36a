"""The parallel, crossover and stepped-wedge designs."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, TypeAlias

import polars as pl

from trialkit import arguments
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.cluster.design import Design
from trialkit.cluster.models import layouts
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Grid, Params, combinations, options, refuse_too_many
from trialkit.cluster.models.outcome import Correlation, Family, OutcomeModel, family_or_default
from trialkit.cluster.planning.candidates import Recipe
from trialkit.cluster.planning.costs import Costing

Values: TypeAlias = int | Iterable[int]
Stage2Values: TypeAlias = Values | Callable[[Params], Values] | None

_NEW_CLUSTERS = (0, 1, 2, 3, 4)


@keeps_cautions
def parallel(
    *,
    icc: float,
    delta: float,
    k1: Values,
    m1: Values,
    k2: Stage2Values = None,
    m2: Stage2Values = None,
    cac: float = 0.8,
    rho: float = 30,
    family: Family | None = None,
    baseline: float | None = None,
    correlation: Correlation = "exchangeable",
    cv: float = 0,
    iac: float = 0,
) -> Design:
    """A two-arm parallel trial: one period, then perhaps a second with new clusters added.

    Each size takes one value or several to choose from. One of stage 2 may also be a function of
    the dict of stage-1 parameters.

    Args:
        icc: The correlation of two people in one cluster-period, from 0 to below 1.
        delta: The effect to detect: the treated mean less the control mean, of either sign. In
            standard deviations for a gaussian outcome; otherwise a risk or rate difference.
        k1: Clusters in each arm in stage 1.
        m1: People in each cluster in stage 1.
        k2: New clusters in each arm in stage 2, beside those of stage 1; by default 0 to 4.
        m2: People in each cluster-period of stage 2; by default from max(5, `m1` / 2) to 2 × `m1`,
            in steps of 10.
        cac: The correlation of a cluster's effects in two periods (cluster autocorrelation).
        rho: The cost of a cluster, where a person costs 1. It is no correlation.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.
        correlation: "exchangeable" for `cac` between any two periods, or "decay" for `cac` to the
            power of the lag.
        cv: The coefficient of variation of the clusters' sizes: their standard deviation over
            their mean, up to 3. `m1` and `m2` are then means.
        iac: For a closed cohort, whose people are the same in each period: the correlation of one
            person's residuals in two periods. `m2` is then `m1`, and sizes and costs count
            measurements. With 0, each period has new people.

    Returns:
        A `Design`, to `plan` or to `explore`.

    Example:
        >>> import trialkit as tk
        >>> design = tk.cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)
        >>> summary = design.plan(power=0.8).summary()
        >>> round(summary["expected_n"][0]), round(summary["max_n"][0])
        (1032, 1740)
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation, cv, iac)
    return _two_arms("parallel", layouts.parallel, 1, outcome, rho, k1, m1, k2, m2)


@keeps_cautions
def crossover(
    *,
    icc: float,
    delta: float,
    k1: Values,
    m1: Values,
    k2: Stage2Values = None,
    m2: Stage2Values = None,
    cac: float = 0.8,
    rho: float = 30,
    family: Family | None = None,
    baseline: float | None = None,
    correlation: Correlation = "exchangeable",
    cv: float = 0,
    iac: float = 0,
) -> Design:
    """An AB/BA crossover trial.

    In stage 2 the first clusters cross once more, in period 3, and new clusters do AB or BA in
    periods 3 and 4.

    Each size takes one value or several to choose from. One of stage 2 may also be a function of
    the dict of stage-1 parameters.

    Args:
        icc: The correlation of two people in one cluster-period, from 0 to below 1.
        delta: The effect to detect: the treated mean less the control mean, of either sign. In
            standard deviations for a gaussian outcome; otherwise a risk or rate difference.
        k1: Clusters in each sequence in stage 1.
        m1: People in each cluster-period of stage 1.
        k2: New clusters in each sequence in stage 2; by default 0 to 4.
        m2: People in each cluster-period of stage 2; by default from max(5, `m1` / 2) to 2 × `m1`,
            in steps of 10.
        cac: The correlation of a cluster's effects in two periods (cluster autocorrelation).
        rho: The cost of a cluster, where a person costs 1. It is no correlation.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.
        correlation: "exchangeable" for `cac` between any two periods, or "decay" for `cac` to the
            power of the lag.
        cv: The coefficient of variation of the clusters' sizes: their standard deviation over
            their mean, up to 3. `m1` and `m2` are then means.
        iac: For a closed cohort, whose people are the same in each period: the correlation of one
            person's residuals in two periods. `m2` is then `m1`, and sizes and costs count
            measurements. With 0, each period has new people.

    Returns:
        A `Design`, to `plan` or to `explore`.

    Example:
        >>> import trialkit as tk
        >>> design = tk.cluster.crossover(icc=0.05, delta=0.2, k1=8, m1=20)
        >>> summary = design.plan(power=0.8, small_sample=True).summary()
        >>> round(summary["expected_n"][0]), round(summary["max_n"][0])
        (902, 1600)
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation, cv, iac)
    return _two_arms("crossover", layouts.crossover, 2, outcome, rho, k1, m1, k2, m2)


@keeps_cautions
def stepped_wedge(
    *,
    icc: float,
    delta: float,
    k: Values,
    t1: Values,
    m1: Values,
    r1: Values | None = None,
    t2: Stage2Values = None,
    r2: Stage2Values = None,
    m2: Stage2Values = None,
    cac: float = 0.8,
    rho: float = 30,
    family: Family | None = None,
    baseline: float | None = None,
    correlation: Correlation = "exchangeable",
    cv: float = 0,
    iac: float = 0,
) -> Design:
    """A stepped wedge, whose length and pace after the interim are chosen then.

    Each size takes one value or several to choose from. One of stage 2 may also be a function of
    the dict of stage-1 parameters.

    Args:
        icc: The correlation of two people in one cluster-period, from 0 to below 1.
        delta: The effect to detect: the treated mean less the control mean, of either sign. In
            standard deviations for a gaussian outcome; otherwise a risk or rate difference.
        k: Clusters in the trial. All start under control.
        t1: Periods in stage 1.
        m1: People in each cluster-period of stage 1.
        r1: Clusters that switch to treatment in each period after the first; by default the pace
            that has switched half by the interim.
        t2: Periods in stage 2; by default 1 to 4.
        r2: Clusters that switch in each period of stage 2, while any are left; by default half,
            once or twice `r1`.
        m2: People in each cluster-period of stage 2; by default from max(5, `m1` / 2) to 2 × `m1`,
            in steps of 10.
        cac: The correlation of a cluster's effects in two periods (cluster autocorrelation).
        rho: The cost of a cluster and of a period, where a person costs 1. It is no correlation.
        family: "gaussian" (the default), "binomial" or "poisson".
        baseline: The risk or rate under control, which "binomial" and "poisson" need.
        correlation: "exchangeable" for `cac` between any two periods, or "decay" for `cac` to the
            power of the lag.
        cv: The coefficient of variation of the clusters' sizes: their standard deviation over
            their mean, up to 3. `m1` and `m2` are then means.
        iac: For a closed cohort, whose people are the same in each period: the correlation of one
            person's residuals in two periods. `m2` is then `m1`, and sizes and costs count
            measurements. With 0, each period has new people.

    Returns:
        A `Design`, to `plan` or to `explore`.

    Example:
        >>> import trialkit as tk
        >>> design = tk.cluster.stepped_wedge(icc=0.05, delta=0.3, k=12, t1=3, m1=20)
        >>> summary = design.plan(power=0.8, small_sample=True).summary()
        >>> round(summary["expected_n"][0]), round(summary["max_n"][0])
        (1074, 1680)
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation, cv, iac)
    stage1: list[Params] = []
    for base in _combinations(k=k, t1=t1):
        stage1 += _combinations(**base, r1=_halfway_pace(**base) if r1 is None else r1, m1=m1)
        refuse_too_many(len(stage1))

    def following(first: Params) -> list[Params]:
        pace = first["r1"]
        return _combinations(
            t2=_given(t2, first, (1, 2, 3, 4)),
            r2=_given(r2, first, (max(1, pace // 2), pace, 2 * pace)),
            m2=_later_sizes(m2, first, outcome),
        )

    resources = {
        "n_s1": pl.col("k") * pl.col("t1") * pl.col("m1"),
        "n_s2": pl.col("k") * pl.col("t2") * pl.col("m2"),
        "clusters_s1": pl.col("k"),
        "periods_s1": pl.col("t1"),
        "periods_s2": pl.col("t2"),
    }
    template, grid = Template(layouts.stepped_wedge, _roll_outs, "m1"), Grid.of(stage1, following)
    layouts.refuse_long_roll_outs(grid.rows())
    return _design("stepped_wedge", template, resources, rho, grid, outcome)


def _two_arms(
    name: str,
    layout: Callable[..., layouts.Layout],
    periods: int,
    outcome: Params,
    rho: float,
    k1: Values,
    m1: Values,
    k2: Stage2Values,
    m2: Stage2Values,
) -> Design:
    def following(first: Params) -> list[Params]:
        return _combinations(
            k2=_given(k2, first, _NEW_CLUSTERS), m2=_later_sizes(m2, first, outcome)
        )

    old, new = 2 * pl.col("k1"), 2 * pl.col("k2")
    resources = {
        "n_s1": old * periods * pl.col("m1"),
        "n_s2": (old + new * periods) * pl.col("m2"),
        "clusters_s1": old,
        "clusters_s2": new,
    }
    template = Template(layout, _cluster_sizes, "k1", regressed=periods == 1)
    grid = Grid.of(_combinations(k1=k1, m1=m1), following)
    return _design(name, template, resources, rho, grid, outcome)


def _design(
    name: str, template: Template, resources: Params, rho: float, grid: Grid, outcome: Params
) -> Design:
    weights: Params = {"n": 1.0, "clusters": "rho", "periods": "rho"}
    costing = Costing(resources, weights, arguments.number("rho", rho, at_least=0))
    if 0 < rho < 1:
        warn(
            "wrong-scale",
            f"{named('rho', rho)} looks like a correlation, but it is the cost of a cluster, where "
            f"a person costs 1. The correlations are {named('icc')} and {named('cac')}.",
        )
    return Design(Recipe(name, template, costing).candidates(grid, outcome))


def _outcome(family: Family | None, baseline: Any, *others: Any) -> Params:
    family = family_or_default(family, baseline)
    outcome = OutcomeModel.checked(asdict(OutcomeModel(family, baseline, *others)))
    outcome.check_units()
    return outcome.stated()


def _combinations(**given: Any) -> list[Params]:
    distinct = {}
    for name, values in given.items():
        whole = [layouts.whole_parameter(name, v) for v in options(name, values)]
        if not whole:
            raise arguments.refusal("not-given", name, "is empty: it needs at least one value.")
        distinct[name] = list(dict.fromkeys(whole))
    return combinations(distinct)


def _given(values: Stage2Values, first: Params, default: Values) -> Values:
    if values is None:
        return default
    return values(first) if callable(values) else values


def _later_sizes(m2: Stage2Values, first: Params, outcome: Params) -> Values:
    m1 = first["m1"]
    if "iac" not in outcome:
        return _given(m2, first, range(max(5, m1 // 2), max(5, 2 * m1) + 1, 10))
    if set(options("m2", _given(m2, first, m1))) != {m1}:
        complaint = f"must be left out with {named('iac')}: a closed cohort keeps its {m1} people."
        raise arguments.refusal("bad-argument", "m2", complaint)
    return [m1]


def _halfway_pace(k: int, t1: int) -> int:
    return -(-k // (2 * max(1, t1 - 1)))


def _cluster_sizes(grid: Grid) -> list[Params]:
    largest = max(100, *(row["m1"] + row["m2"] for row in grid.rows()))
    sizes = {*range(1, 201), *range(200, 2 * largest + 1, max(1, largest // 200))}
    return [{"k1": 1, "m1": size} for size in sorted(sizes)]


def _roll_outs(grid: Grid) -> list[Params]:
    longest = max(row["t1"] + row["t2"] for row in grid.rows())
    found = {
        (first["k"], periods, pace)
        for first in grid.stage1
        for periods in range(2, longest + 1)
        for pace in (first["r1"], -(-first["k"] // periods), -(-first["k"] // (periods - 1)))
    }
    return [{"k": k, "t1": periods, "r1": pace, "m1": 1} for k, periods, pace in sorted(found)]

"""The parallel, crossover and stepped-wedge designs."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable
from dataclasses import asdict
from typing import Any, TypeAlias

import polars as pl

from trialkit import arguments
from trialkit.cluster.design import Design, Recipe
from trialkit.cluster.models import layouts
from trialkit.cluster.models.builtin_model import Template
from trialkit.cluster.models.grids import Grid, Params, combinations, options, refuse_too_many
from trialkit.cluster.models.outcome import Outcome, family_or_default
from trialkit.cluster.planning.costs import Costing
from trialkit.errors import DesignError, TrialkitWarning

Values: TypeAlias = int | Iterable[int]
Stage2Values: TypeAlias = Values | Callable[[Params], Values] | None

_MAY_BE_ZERO = ("k2", "t2", "r2")
_NEW_CLUSTERS = (0, 1, 2, 3, 4)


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
    family: str | None = None,
    baseline: float | None = None,
    correlation: str = "exchangeable",
) -> Design:
    """`k1` clusters an arm with `m1` people; then a period of `m2` in those and `k2` new ones.

    `delta` is the treated mean less `baseline`, in standard deviations for a gaussian outcome.
    `family` is "gaussian" unless given; "binomial" and "poisson" need a `baseline`.
    A person costs 1 and a cluster `rho`. `k2` defaults to 0 to 4, and `m2` to steps of 10 from
    max(5, m1 / 2) to 2 m1; either may be a function of the dict of stage-1 parameters.
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation)
    return _two_arms("parallel", layouts.parallel, 1, outcome, rho, k1, m1, k2, m2)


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
    family: str | None = None,
    baseline: float | None = None,
    correlation: str = "exchangeable",
) -> Design:
    """`k1` clusters do AB and `k1` do BA, with `m1` people a period.

    In stage 2, with `m2` people a period, they cross once more in period 3, and `k2` new clusters
    a sequence do AB or BA in periods 3 and 4. The other arguments are those of `parallel`.
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation)
    return _two_arms("crossover", layouts.crossover, 2, outcome, rho, k1, m1, k2, m2)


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
    family: str | None = None,
    baseline: float | None = None,
    correlation: str = "exchangeable",
) -> Design:
    """`k` clusters for `t1` periods of `m1` people; `r1` switch in each period after the first.

    Stage 2 adds `t2` periods (by default 1 to 4) of `m2` people, in each of which `r2` more switch
    while any are left (by default half, once or twice `r1`). `r1` defaults to the pace that has
    switched half by the interim. A cluster and a period each cost `rho`. The other arguments are
    those of `parallel`.
    """
    outcome = _outcome(family, baseline, delta, icc, cac, correlation)
    stage1: list[Params] = []
    for base in _combinations(k=k, t1=t1):
        stage1 += _combinations(**base, r1=_halfway_pace(**base) if r1 is None else r1, m1=m1)
        refuse_too_many(len(stage1))

    def following(first: Params) -> list[Params]:
        pace = first["r1"]
        return _combinations(
            t2=_given(t2, first, (1, 2, 3, 4)),
            r2=_given(r2, first, (max(1, pace // 2), pace, 2 * pace)),
            m2=_given(m2, first, _sizes_around(first["m1"])),
        )

    resources = {
        "n_s1": pl.col("k") * pl.col("t1") * pl.col("m1"),
        "n_s2": pl.col("k") * pl.col("t2") * pl.col("m2"),
        "clusters_s1": pl.col("k"),
        "periods_s1": pl.col("t1"),
        "periods_s2": pl.col("t2"),
    }
    template = Template(layouts.stepped_wedge, _roll_outs, "m1")
    return _design("stepped_wedge", template, resources, rho, Grid.of(stage1, following), outcome)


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
            k2=_given(k2, first, _NEW_CLUSTERS), m2=_given(m2, first, _sizes_around(first["m1"]))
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
        warnings.warn(
            f"rho={rho:g} looks like a correlation, but it is the cost of a cluster, where a "
            "person costs 1. The correlations are icc and cac.",
            TrialkitWarning,
            stacklevel=3 if name == "stepped_wedge" else 4,
        )
    return Recipe(name, template, costing).design(grid, outcome)


def _outcome(family: str | None, baseline: Any, *others: Any) -> Params:
    family = family_or_default(family, baseline, stacklevel=4)
    return asdict(Outcome.checked(asdict(Outcome(family, baseline, *others))))


def _combinations(**given: Any) -> list[Params]:
    distinct = {}
    for name, values in given.items():
        least = 0 if name in _MAY_BE_ZERO else 1
        whole = [arguments.whole(name, v, at_least=least) for v in options(name, values)]
        if not whole:
            raise DesignError(f"{name} is empty: it needs at least one value.")
        distinct[name] = list(dict.fromkeys(whole))
    return combinations(distinct)


def _given(values: Stage2Values, first: Params, default: Values) -> Values:
    if values is None:
        return default
    return values(first) if callable(values) else values


def _sizes_around(m1: int) -> range:
    return range(max(5, m1 // 2), max(5, 2 * m1) + 1, 10)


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

"""A rule as the tables that users read."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import polars as pl

from trialkit.cluster.models.small_sample import t_value
from trialkit.cluster.models.terms import Terms, described
from trialkit.cluster.planning.decision_rule import DecisionRule


def chosen_parameters(models: pl.DataFrame, names: Sequence[str], rows: np.ndarray) -> pl.DataFrame:
    """The stage-2 parameters of each row; null where the trial stops."""
    places = pl.Series([row if row >= 0 else None for row in rows.tolist()], dtype=pl.Int64)
    return pl.DataFrame([models[name].gather(places) for name in names])


def rules_table(
    rule: DecisionRule, models: pl.DataFrame, names: Sequence[str], sign: int, df: float | None
) -> pl.DataFrame:
    """In order of rising z1, which is the reverse of the rule's when the effect is negative."""
    start, end, every = rule.edges[:-1], rule.edges[1:], np.arange(len(rule.rows))
    lower, upper = (start, end) if sign > 0 else (-end, -start)
    bounds = {"z1_lower": lower, "z1_upper": upper}
    if df is not None:
        bounds |= {"t_lower": t_value(lower, df), "t_upper": t_value(upper, df)}
    figures = {
        "conditional_power_min": rule.conditional_power(start, every),
        "conditional_power_max": rule.conditional_power(end, every),
        "n": rule.n,
        "total_cost": rule.cost,
        "probability": rule.probabilities(rule.mean),
        "probability_h0": rule.probabilities(0.0),
    }
    table = (
        pl.DataFrame(bounds | {"decision": rule.decisions})
        .hstack(chosen_parameters(models, names, rule.rows))
        .hstack(pl.DataFrame(figures))
    )
    return table if sign > 0 else table.reverse()


def distribution_table(rules: pl.DataFrame) -> pl.DataFrame:
    return (
        rules.group_by("n", "total_cost", maintain_order=True)
        .agg(pl.col("probability", "probability_h0").sum().clip(0, 1))
        .sort("n", "total_cost")
    )


def spans_table(
    rules: pl.DataFrame, names: Sequence[str], terms: Terms, edge: float
) -> pl.DataFrame:
    """The rule under names of our own, since Vega reads dots and brackets in a user's."""
    stage2 = described(rules, names, terms)
    return rules.select(
        "decision",
        "n",
        "total_cost",
        "probability",
        z1=pl.col("z1_lower").clip(-edge, edge),
        end=pl.col("z1_upper").clip(-edge, edge),
        stage2=pl.when(pl.col("decision") == "continue").then(stage2).otherwise(pl.lit("none")),
    )


def power_curve(rule: DecisionRule, sign: int, edge: float) -> pl.DataFrame:
    """Conditional power at points through each interval, for z1 within ±`edge`."""
    curve = []
    for interval, name in enumerate(rule.decisions):
        lower, upper = rule.edges[interval : interval + 2].clip(-edge, edge)
        z = np.linspace(lower, upper, 2 + int(15 * (upper - lower)))
        values = {"z1": sign * z, "power": rule.conditional_power(z, interval)}
        curve.append(pl.DataFrame(values | {"interval": interval, "decision": name}))
    return pl.concat(curve)

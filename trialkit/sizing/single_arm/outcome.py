"""A single-arm trial's result, allowing for its stages."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from math import comb

import polars as pl

from trialkit import arguments
from trialkit.analysis.tables import schema_of, table_of
from trialkit.cautions import named, warn
from trialkit.contracts import enforce
from trialkit.contracts.sizing import SINGLE_ARM_RESULT
from trialkit.display import Result, WholeTable
from trialkit.display.words import chance, p_is, percent
from trialkit.errors import DataError
from trialkit.sizing.single_arm.stages import Stages


@dataclass(frozen=True, repr=False, eq=False)
class SingleArmResult(Result):
    """The result of a single-arm trial, from `size.analyse`.

    Attributes:
        table: One row: `design`, `stage`, `responses`, `n_patients`, `estimate`, `lower`, `upper`,
            their `level`, `p` and `rejected`.
        rule: The design that was run, in words.
        null: The rate under the null.
    """

    table: pl.DataFrame
    rule: str
    null: float

    def _display(self) -> tuple[str, pl.DataFrame]:
        row = self.table.row(0, named=True)
        heading = (
            f"{row['responses']} of {row['n_patients']} patients responded, so a rate of "
            f"{percent(self.null)} or less is {'' if row['rejected'] else 'not '}rejected "
            f"(one-sided {p_is(row['p'])}). The rate is estimated as {chance(row['estimate'])}, "
            f"with a {percent(row['level'])} interval of {chance(row['lower'])} to "
            f"{chance(row['upper'])}"
        )
        return heading, WholeTable(self.table)


def result_table(
    name: str, planned: Stages, null: float, alpha: float, responses: int, n: int, level: float
) -> pl.DataFrame:
    """Outcomes are ordered by stage, and then by responses. The last stage's size is as run."""
    n = arguments.whole("n_patients", n, at_most=10 * planned.n)
    responses = arguments.whole("responses", responses, at_least=0, at_most=n)
    ended = _as_run(planned, responses, n)
    is_early = n <= planned.n1
    p = ended.exceeds(responses - 1, null)
    tail = (1 - level) / 2
    lower = _rate_at(lambda rate: ended.exceeds(responses - 1, rate), tail) if responses else 0.0
    upper = (
        _rate_at(lambda rate: ended.exceeds(responses, rate), 1 - tail) if responses < n else 1.0
    )
    rejected = not is_early and (responses > planned.r if n == planned.n else p <= alpha)
    stage = 2 if ended.n1 else 1
    row = (name, stage, responses, n, _unbiased(ended, responses), lower, upper, level, p, rejected)
    table = table_of(schema_of(SINGLE_ARM_RESULT), [row])
    return enforce(SINGLE_ARM_RESULT, table, source="The analysis", fused=True)


def _as_run(planned: Stages, responses: int, n: int) -> Stages:
    r1, n1, *_ = planned
    if n < n1 and responses + n1 - n > r1:
        raise DataError(
            f"The first stage has {n1} patients, and {responses} responses of {n} do not yet "
            "decide it.",
            code="too-few",
        )
    if n <= n1 and responses > r1:
        raise DataError(
            f"With {responses} responses, more than {r1}, the trial goes on to {planned.n} "
            f"patients. Give {named('responses')} and {named('n_patients')} of both stages "
            "together.",
            code="not-ended",
        )
    if n > n1 and responses <= r1:
        raise DataError(
            f"With {r1} or fewer responses the trial stops after {n1} patients. Give "
            f"{named('responses')} of both stages together; or, if it should have stopped, those "
            f"of the first {n1} alone.",
            code="should-have-stopped",
        )
    if n > n1 and n != planned.n:
        warn(
            "far-from-plan",
            f"The design has {planned.n} patients, and not {n}, so the p-value decides in place of "
            "its bound. That holds only if the responses had no say in the size.",
        )
    return planned._replace(n=n) if n > n1 else Stages(-1, 0, n, n)


def _rate_at(chance_at: Callable[[float], float], wanted: float) -> float:
    from scipy.optimize import brentq

    return float(brentq(lambda rate: chance_at(rate) - wanted, 0, 1, xtol=1e-12))


def _unbiased(stages: Stages, responses: int) -> float:
    """The first stage's proportion, averaged over the ways of reaching this total."""
    r1, n1, _, n = stages
    if not n1:
        return responses / n
    firsts = range(r1 + 1, min(n1, responses) + 1)
    ways = {first: comb(n1, first) * comb(n - n1, responses - first) for first in firsts}
    return sum(first * count for first, count in ways.items()) / (n1 * sum(ways.values()))

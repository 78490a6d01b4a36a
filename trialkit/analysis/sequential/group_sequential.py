"""Group sequential tests of one hypothesis, and conditional power."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.normal import direction, upper_quantile, upper_tail
from trialkit.analysis.sequential.crossing import critical_values, crossing_probability
from trialkit.analysis.sequential.information import (
    by_look,
    cumulative_info,
    doubt_units,
    variance_scale,
)
from trialkit.analysis.sequential.look_results import (
    check_sequence,
    correlation_scale,
    read_look_results,
)
from trialkit.analysis.sequential.spending import Spending, alpha_spent, checked_spending
from trialkit.analysis.tables import schema_of, table_of
from trialkit.arguments import by_label, flag, labels_of, number
from trialkit.contracts.analysis import BOUNDARIES
from trialkit.display import Chart, Result
from trialkit.errors import DataError, DesignError
from trialkit.replicates import note_degenerate

_SCHEMA = schema_of(BOUNDARIES)
_SUBJECTS = [files.Field(name, "text", required=False) for name in ("arm", "hypothesis")]


def one_sided_level(alpha: Any) -> float:
    return number("alpha", alpha, above=0, at_most=0.5)


@dataclass(frozen=True, repr=False)
class GroupSequential(Result):
    """A one-sided test at level `alpha`, planned to end at `max_info` events or patients.

    `spending` is one such as `tk.obrien_fleming()`, a function `f(fraction, alpha)` giving the
    cumulative alpha, or the cumulative share of alpha at each look. A look that reaches
    `max_info` spends all that is left; say `final=True` for a last look that falls short of it.
    """

    max_info: float
    _: KW_ONLY
    alpha: float = 0.025
    spending: Spending = "obrien_fleming"

    def __post_init__(self) -> None:
        object.__setattr__(self, "max_info", number("max_info", self.max_info, above=0))
        object.__setattr__(self, "alpha", one_sided_level(self.alpha))
        object.__setattr__(self, "spending", checked_spending(self.spending))

    def critical_z(
        self,
        info: float | Sequence[float],
        *,
        final: bool = False,
        score_variance: Sequence[float | None] | None = None,
    ) -> tuple[float, ...]:
        """The boundary at each look so far. It is positive: under "less", compare it with -z.

        `score_variance` correlates the looks: se**2 of a weighted log-rank, 1 / se**2 of an RMST.
        """
        observed = cumulative_info("info", info)
        scale = _scale(info, observed, score_variance)
        return critical_values(scale, self._spent(observed, final))

    def boundaries(
        self,
        info: float | Sequence[float],
        *,
        final: bool = False,
        score_variance: Sequence[float | None] | None = None,
    ) -> pl.DataFrame:
        """The boundary and the alpha spent at each look, from the information observed by then.

        `score_variance` is as for `critical_z`.
        """
        observed = cumulative_info("info", info)
        scale = _scale(info, observed, score_variance)
        return table_of(_SCHEMA, self._rows(observed, scale, self._spent(observed, final)))

    def test(self, results: Any, *, final: bool = False) -> pl.DataFrame:
        """Test a table with `p` and `info` for each look so far, such as `trial.bind` gathers.

        Keep the analysis's other columns in it: its `estimate` and `se` correlate the looks.
        Returns the boundaries with `p` and `rejected`, which stays true after the first crossing.
        """
        looks, table = read_look_results(results, _SUBJECTS)
        for name, plural in (("arm", "arms"), ("hypothesis", "hypotheses")):
            if len(set(table.get(name, ()))) > 1:
                raise DataError(
                    f"results holds several {plural}. Filter it to one, or share alpha among them "
                    "with tk.HypothesisGraph."
                )
        check_sequence("the test", looks)
        info = tuple(table["info"])
        spent = self._spent(info, flag("final", final) or any(table["final"]))
        boundaries = self._rows(info, correlation_scale("the test", looks, spent), spent)
        rows, rejected = [], False
        for row, p in zip(boundaries, table["p"], strict=True):
            rejected = rejected or crosses(p, row[-1])
            rows.append((*row, p, rejected))
        return table_of({**_SCHEMA, "p": float, "rejected": bool}, rows)

    def plot(self, info: Sequence[float], *, final: bool = False) -> Chart:
        """The boundary at looks with this information."""
        from trialkit.analysis.sequential import charts

        return charts.boundary_chart(self.boundaries(info, final=final))

    def _spent(self, info: tuple[float, ...], final: bool) -> tuple[float, ...]:
        spending: Any = self.spending
        doubt_units(info, self.max_info)
        fractions = [now / self.max_info for now in info]
        return alpha_spent(
            spending, self.alpha, fractions, final is not False and flag("final", final)
        )

    def _rows(
        self, info: tuple[float, ...], scale: tuple[float, ...], spent: tuple[float, ...]
    ) -> list[tuple[Any, ...]]:
        looks = zip(info, spent, critical_values(scale, spent), strict=True)
        return [
            (look, now, now / self.max_info, alpha, z, upper_tail(z))
            for look, (now, alpha, z) in enumerate(looks, 1)
        ]

    def _display(self) -> tuple[str, pl.DataFrame]:
        plan = {
            "max_info": self.max_info,
            "alpha": self.alpha,
            "spending": spending_name(self.spending),
        }
        return "One-sided group sequential test", pl.DataFrame([plan])


def _scale(info: Any, observed: tuple[float, ...], variances: Any) -> tuple[float, ...]:
    if variances is None:
        return observed
    values = [
        None if value is None or value != value else number("score_variance", value, above=0)
        for value in _beside("score_variance", variances, info)
    ]
    if len(values) != len(observed):
        raise DesignError(f"score_variance needs one value for each of the {len(observed)} looks.")
    return variance_scale(observed, values)


def _beside(name: str, values: Any, info: Any) -> list[Any]:
    """A value for each look in `info`, matched by label if both have labels."""
    looks = labels_of(info)
    return by_label(name, values, looks) if looks and labels_of(values) else by_look(name, values)


def spending_name(spending: Any) -> str:
    return getattr(spending, "__name__", None) or repr(spending)


def crosses(p: float | None, critical_p: float) -> bool:
    """The slack keeps a p-value of exactly alpha from being lost to rounding on the way via z."""
    return p is not None and critical_p > 0 and p <= critical_p * (1 + 1e-12)


def conditional_power(
    z: float | None,
    info: float,
    later_info: float | Sequence[float],
    *,
    alternative: str,
    critical_z: float | Sequence[float] | None = None,
    effect: float | None = None,
    se: float | None = None,
) -> float | None:
    """The probability of rejecting at a later look, given `z` at information `info`.

    `later_info` and `critical_z` describe the remaining looks; by default there is one, at 1.96.
    The trend so far is assumed to go on, unless `effect` gives the true effect (a log hazard
    ratio, not the ratio) and `se` the present standard error of its estimate.
    A null `z` gives None.
    """
    sign = direction(alternative)
    later = cumulative_info("later_info", later_info)
    if critical_z is None and len(later) == 1:
        critical_z = upper_quantile(0.025)
    critical = [
        number("critical_z", value, at_least=0, allow_infinite=True)
        for value in _beside("critical_z", critical_z, later_info)
    ]
    if len(critical) != len(later):
        raise DesignError(f"critical_z needs one value for each of the {len(later)} later looks.")
    if any(0 < value < 0.25 for value in critical):
        note_degenerate(
            "conditional_power: critical_z looks like a p-value; give a z, such as 1.96"
        )
    if z is None:
        return None
    z, info = sign * number("z", z), number("info", info, above=0)
    if effect is not None and se is None:
        raise DesignError(
            "effect needs se, the standard error of its estimate now. For a log hazard ratio "
            "with 1:1 allocation that is about 2 / sqrt(events)."
        )
    expected_z = (
        z if effect is None else sign * number("effect", effect) / number("se", se, above=0)
    )
    doubt_units([info], later[-1], "later_info")
    if effect is not None and se is not None:
        _doubt_ratio(effect, se * math.sqrt(info / max(later[-1], info)), sign)
    looks = [(then, value) for then, value in zip(later, critical, strict=True) if then > info]
    if len(looks) < len(later):
        note_degenerate("conditional_power: later_info is already reached, so z decides that look")
        if z >= min(critical[: len(later) - len(looks)]):
            return 1.0
    drift = expected_z / math.sqrt(info)
    bounds = [
        value * math.sqrt(then) - z * math.sqrt(info) - drift * (then - info)
        for then, value in looks
    ]
    return crossing_probability([then - info for then, _ in looks], bounds)


def _doubt_ratio(effect: float, final_se: float, sign: float) -> None:
    """A ratio taken for its logarithm means grave harm, or a benefit no trial is sized for."""
    is_harm = sign < 0 and 0.3 <= effect <= 1.5
    if is_harm or (effect > 7 * final_se and abs(math.log(effect)) < 5 * final_se):
        note_degenerate(
            "conditional_power: effect looks like a hazard, odds or risk ratio, but is read on the "
            "scale of se, where 0 is no effect. For a ratio give math.log(ratio)."
        )

"""Group sequential tests of one hypothesis."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.normal import Alternative, direction, upper_tail
from trialkit.analysis.sequential import schedule
from trialkit.analysis.sequential.after_stopping import Inference
from trialkit.analysis.sequential.boundaries import Boundaries, Schedule, counted_looks, crosses
from trialkit.analysis.sequential.information import (
    Look,
    beside,
    check_units,
    cumulative_info,
    variance_scale,
)
from trialkit.analysis.sequential.look_results import (
    check_sequence,
    read_look_results,
)
from trialkit.analysis.sequential.spending import Spending, checked_spending
from trialkit.analysis.tables import schema_of, table_of
from trialkit.arguments import flag, number
from trialkit.contracts.analysis import BOUNDARIES, SEQUENTIAL_ESTIMATES
from trialkit.display import Chart, Result
from trialkit.errors import DataError, DesignError

_SCHEMA = schema_of(BOUNDARIES)
_PLURALS = {"arm": "arms", "hypothesis": "hypotheses", "endpoint": "endpoints"}
_SUBJECTS = [files.Field(name, "text", required=False) for name in (*_PLURALS, "look")]


def one_sided_level(alpha: Any) -> float:
    return number("alpha", alpha, above=0, at_most=0.5)


@dataclass(frozen=True, repr=False)
class GroupSequential(Result):
    """A one-sided group sequential test of one hypothesis, with alpha spending.

    Boundaries follow the information observed. A look that reaches `max_info` spends all that is
    left; say `final=True` for a last look that falls short of it.

    Args:
        max_info: The events or patients planned for the last look.
        alpha: The one-sided level, over all looks.
        spending: "obrien_fleming", "pocock", one such as `tk.kim_demets(3)`, a function
            `f(fraction, alpha)` giving the cumulative alpha, or the cumulative share of alpha at
            each look, such as [0.1, 0.4, 1].

    Example:
        >>> import trialkit as tk
        >>> plan = tk.GroupSequential(300, alpha=0.025, spending=tk.obrien_fleming())
        >>> plan.boundaries([150, 300])["critical_p"].round(4).to_list()
        [0.0015, 0.0245]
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
        """The boundary at each look so far.

        Args:
            info: The cumulative events or patients at each look so far, in the unit of `max_info`.
            final: Whether the last of these looks ends the trial, and so spends all that is left.
            score_variance: The variance of the score at each look, which correlates the looks:
                se**2 of a weighted log-rank test, 1 / se**2 of an RMST. By default it grows as
                `info`.

        Returns:
            One z a look, infinite if the look spends nothing. It is positive: under "less", compare
            it with -z.
        """
        return self._of_counts(info, final, score_variance)[1].z

    def boundaries(
        self,
        info: float | Sequence[float],
        *,
        final: bool = False,
        score_variance: Sequence[float | None] | None = None,
    ) -> pl.DataFrame:
        """The boundary and the alpha spent at each look, from the information observed by then.

        Args:
            info: The cumulative events or patients at each look so far, in the unit of `max_info`.
            final: Whether the last of these looks ends the trial, and so spends all that is left.
            score_variance: The variance of the score at each look, which correlates the looks:
                se**2 of a weighted log-rank test, 1 / se**2 of an RMST. By default it grows as
                `info`.

        Returns:
            One row a look: `look`, `info`, `fraction` (of `max_info`), the cumulative
            `alpha_spent`, `critical_z` and the one-sided `critical_p`.
        """
        return table_of(_SCHEMA, self._rows(*self._of_counts(info, final, score_variance)))

    def test(self, results: Any, *, final: bool = False) -> pl.DataFrame:
        """Test the p-values of all looks so far against their boundaries.

        Args:
            results: A table with a row for each look, in order, such as `trial.bind` gathers: the
                one-sided `p` and the cumulative `info`. Keep the analysis's other columns in it,
                since its `estimate` and `se` correlate the looks.
            final: Whether the last row ends the trial, and so spends all that is left. A Boolean
                column `final` can say the same.

        Returns:
            The columns of `boundaries`, with `p` and `rejected`, which stays true after the first
            crossing.

        Example:
            >>> import trialkit as tk
            >>> import polars as pl
            >>> looks = pl.DataFrame({"p": [0.01, 0.02], "info": [150, 290]})
            >>> tk.GroupSequential(300).test(looks, final=True)["rejected"].to_list()
            [False, True]
        """
        looks, found = self._read(results, final)
        rows, rejected = [], False
        for row, look in zip(self._rows(looks, found), looks, strict=True):
            rejected = rejected or crosses(look.p, row[-1])
            rows.append((*row, look.p, rejected))
        return table_of({**_SCHEMA, "p": float, "rejected": bool}, rows)

    def estimate(
        self, results: Any, *, alternative: Alternative, final: bool = False
    ) -> pl.DataFrame:
        """Estimate the effect, allowing for the looks.

        Intervals are two-sided, at level 1 - 2 `alpha`. The repeated ones hold at all looks
        together, however the trial is stopped. The adjusted figures follow the stage-wise ordering.

        Args:
            results: An analysis's whole rows, such as those of `tk.cox`, one for each look so far.
                Rows with no `estimate` and `se`, such as the log-rank test's, give `adjusted_p`
                alone.
            alternative: The side that the analysis tested, "less" or "greater".
            final: Whether the last row ends the trial, and so spends all that is left. A Boolean
                column `final` can say the same.

        Returns:
            One row a look: `look`, `info`, `estimate`, `rejected`, `repeated_lower` and
            `repeated_upper`. The look that ended the trial, which is the first to cross or else the
            final one, also has the one-sided `adjusted_p`, `median_unbiased`, `lower` and `upper`.
            Effects are on the scale of `estimate`, so ratios if it is one.

        Example:
            >>> import trialkit as tk
            >>> import polars as pl
            >>> looks = pl.DataFrame({
            ...     "info": [100, 200],
            ...     "estimate": [0.7204, 0.6561],
            ...     "se": [0.2, 0.1414],
            ...     "p": [0.0505, 0.00144],
            ... })
            >>> found = tk.GroupSequential(300).estimate(looks, alternative="less")
            >>> found.select(pl.col("median_unbiased", "lower", "upper").round(3)).row(-1)
            (0.656, 0.497, 0.867)
        """
        sign, table = direction(alternative), files.open_table(results, "results")
        looks, (spent, scale, critical) = self._read(table, final)
        inference = Inference(table, looks, sign, critical, scale)
        rows, rejected, ended = [], False, False
        for k, look in enumerate(looks):
            rejected = rejected or crosses(look.p, upper_tail(critical[k]))
            ends = not ended and (rejected or spent[k] == self.alpha)
            ended = ended or ends
            adjusted = inference.adjusted(k, self.alpha) if ends else [None] * 4
            rows.append(
                (k + 1, look.info, look.estimate, rejected, *inference.repeated(k), *adjusted)
            )
        return table_of(schema_of(SEQUENTIAL_ESTIMATES), rows)

    def _read(self, results: Any, final: bool) -> tuple[list[Look], Boundaries]:
        looks, table = read_look_results(results, _SUBJECTS)
        for name, plural in _PLURALS.items():
            if len(set(table.get(name, ()))) > 1:
                raise DataError(
                    f"results holds several {plural}. Filter it to one, or share alpha among them "
                    "with tk.HypothesisGraph."
                )
        check_sequence("the test", looks)
        names = table.get("look", [])
        if len(set(names)) < len(names) and None not in names:
            raise DataError("results has two rows for one look. Give one hypothesis, once a look.")
        schedule.check_none_missing(names)
        final, last = flag("final", final) or any(table["final"]), names[-1] if names else None
        if final and looks:
            looks[-1] = looks[-1]._replace(final=True)
        found = self._boundaries(looks, last=None if final else last)
        if looks and found.spent[-1] < self.alpha and schedule.is_last(last):
            schedule.tell_unspent("the test")
        return looks, found

    def plot(self, info: Sequence[float], *, final: bool = False) -> Chart:
        """Draw the boundary.

        Args:
            info: The cumulative events or patients at each look so far, in the unit of `max_info`.
            final: Whether the last of these looks ends the trial, and so spends all that is left.

        Returns:
            An Altair chart of the critical z at each look.
        """
        from trialkit.analysis.sequential import charts

        return charts.boundary_chart(self.boundaries(info, final=final))

    def _of_counts(self, info: Any, final: Any, variances: Any) -> tuple[list[Look], Boundaries]:
        observed = cumulative_info("info", info)
        looks = counted_looks(observed, final=final is not False and flag("final", final))
        return looks, self._boundaries(looks, _scale(info, observed, variances))

    def _boundaries(
        self, looks: list[Look], scale: tuple[float, ...] | None = None, last: Any = None
    ) -> Boundaries:
        """`last` is the name of the latest look."""
        info = [look.info for look in looks]
        check_units(info, self.max_info)
        if info and info[0] <= 2 * self.max_info:  # beyond that, a unit is wrong
            schedule.check_alpha_left("the test", [now / self.max_info for now in info], last)
        return Schedule(self.spending, self.max_info).boundaries(self.alpha, looks, scale)

    def _rows(self, looks: list[Look], found: Boundaries) -> list[tuple[Any, ...]]:
        rows = zip(looks, found.spent, found.z, found.p, strict=True)
        return [
            (number, look.info, look.info / self.max_info, *boundary)
            for number, (look, *boundary) in enumerate(rows, 1)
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
        for value in beside("score_variance", variances, info)
    ]
    if len(values) != len(observed):
        raise DesignError(f"score_variance needs one value for each of the {len(observed)} looks.")
    return variance_scale(observed, values)


def spending_name(spending: Any) -> str:
    return getattr(spending, "__name__", None) or repr(spending)

"""The maximum tolerated dose (MTD) and the best dose, with each dose's estimates."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Literal, get_args

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.analysis.normal import confidence_level
from trialkit.cautions import Caution, give, keeps_cautions
from trialkit.display import Chart, Result
from trialkit.display.words import counted, joined, percent
from trialkit.dose import by_dose, charts, checks
from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import DLTS, EVALUABLE, GO_ON, NONE, eliminate
from trialkit.dose.rules.boundaries import break_even, limit_table
from trialkit.dose.rules.entries import Advice
from trialkit.dose.rules.interface import selected
from trialkit.dose.rules.isotonic import PRIOR, choose_mtd, rate_and_weight
from trialkit.dose.rules.ledger import Ledger
from trialkit.dose.rules.utility import BOTH, RESPONSE_ONLY, Utility, is_futile, mean_utility
from trialkit.errors import DesignError

_ESTIMATES = ("estimate", "lower", "upper", "p_overdose", "exact_lower", "exact_upper")
_Kind = Literal["estimates"]


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Result):
    """The selected dose, and the estimates that it rests on.

    Attributes:
        mtd: The level of the maximum tolerated dose (MTD), counted from 1, or None.
        target: The DLT rate sought.
        level: The confidence level of the intervals.
        estimates: A row per dose: `dose`, evaluable patients `n` and their `dlt`; `estimate`,
            `lower`, `upper` and `p_overdose` (that the rate is above the target), which are
            isotonic fits to the Beta(0.05, 0.05) posterior over all tried doses; `exact_lower` and
            `exact_upper`, the Clopper-Pearson interval of the dose alone; `eliminated` and
            `selected`. An untried dose has null estimates. Selection by utility adds `responses`,
            the posterior mean `utility` and `admissible`, and `selected` then marks the best dose.
        best: The level of the dose selected by utility, or None.
    """

    mtd: int | None
    target: float
    level: float
    estimates: pl.DataFrame
    best: int | None = None

    @property
    def by_utility(self) -> bool:
        """Whether the best dose was sought, and not the MTD alone."""
        return "utility" in self.estimates.columns

    @property
    def dose(self) -> Dose | None:
        """The selected dose as the design labels it: the best dose if sought, or else the MTD.

        `select_mtd` and `select_best` label doses by their level.
        """
        return label_of(self, self.best if self.by_utility else self.mtd)

    def summary(self) -> pl.DataFrame:
        """The table `estimates`, with a row per dose."""
        return self.estimates

    def plot(self, kind: _Kind = "estimates") -> Chart:
        """Each dose's estimated DLT rate and its intervals, against the target.

        Args:
            kind: "estimates", the only chart.

        Returns:
            An Altair chart.
        """
        arguments.choice("kind", kind, get_args(_Kind))
        return charts.estimates(self.estimates, self.target, self.level)

    def _display(self) -> tuple[str, pl.DataFrame]:
        found = "No MTD" if self.mtd is None else f"MTD: dose {label_of(self, self.mtd)}"
        if self.by_utility:
            found = f"{'No best dose' if self.best is None else f'Best dose: {self.dose}'}. {found}"
        heading = f"{found} (target {percent(self.target)}, {percent(self.level)} intervals)"
        return heading, self.estimates.with_columns(pl.col(pl.Float64).round(3))


def label_of(selection: Selection, level: int | None) -> Dose | None:
    return None if level is None else selection.estimates["dose"].to_list()[level - 1]


@keeps_cautions
def select_mtd(
    target: float,
    n: Sequence[int] | Mapping[Any, int],
    dlt: Sequence[int] | Mapping[Any, int],
    *,
    extra_safe: bool = False,
    bound_mtd: bool = False,
    elimination_cutoff: float = 0.95,
    offset: float = 0.05,
    p_toxic: float | None = None,
    level: float = 0.95,
) -> Selection:
    """The maximum tolerated dose (MTD) of a finished trial, from its counts by dose.

    It is the tried dose, not eliminated, whose isotonic estimate is nearest the target.

    Args:
        target: The DLT rate sought.
        n: Evaluable patients at each dose, 0 if untried. A list runs from the lowest dose to the
            highest; a dict or labelled Series is sorted if its labels are amounts.
        dlt: How many of them had a DLT. With labels, it is matched to `n` by label.
        extra_safe: Select no dose when the lowest exceeds `elimination_cutoff - offset`.
        bound_mtd: Select only a dose whose estimate is at most the de-escalation boundary.
        elimination_cutoff: A dose with three or more patients goes, with all above it, when
            P(its DLT rate > target) exceeds this.
        offset: See `extra_safe`.
        p_toxic: The lowest rate that calls for de-escalation, which sets the boundary of
            `bound_mtd`; by default 1.4 × target.
        level: The confidence level of the two-sided intervals.

    Returns:
        A `Selection`: `mtd`, the level counted from 1 or None, and `estimates` by dose.

    Example:
        >>> import trialkit as tk
        >>> selection = tk.dose.select_mtd(0.25, n=[3, 6, 9], dlt=[0, 1, 4])
        >>> selection.mtd
        2
        >>> selection.estimates["estimate"].round(2).to_list()
        [0.02, 0.17, 0.45]
    """
    target = arguments.number("target", target, above=0, below=1)
    level = confidence_level(level)
    extra_safe = arguments.flag("extra_safe", extra_safe)
    cutoff, offset = checks.cutoffs(target, elimination_cutoff, offset, extra_safe)
    lambda_d = break_even(target, checks.toxic_rate(target, p_toxic))
    bound = lambda_d if arguments.flag("bound_mtd", bound_mtd) else 1.0
    counts = _counts(n, dlt)
    most = int(counts.max())
    limits = limit_table(target, 0, lambda_d, cutoff, cutoff - offset * extra_safe, False, most)
    doses = pl.Series("dose", range(1, len(counts) + 1))
    top = eliminate(limits, counts, len(counts) - 1, len(counts) - 1)
    return _select(doses, counts, top, target, bound, level)


@keeps_cautions
def select_best(
    target: float,
    n: Sequence[int] | Mapping[Any, int],
    dlt: Sequence[int] | Mapping[Any, int],
    responses: Sequence[int] | Mapping[Any, int],
    *,
    min_response: float,
    utilities: Sequence[float] | Mapping[str, float] = checks.UTILITIES,
    both: Sequence[int] | Mapping[Any, int] | None = None,
    elimination_cutoff: float = 0.95,
    futility_cutoff: float = 0.9,
) -> Selection:
    """The best dose of a finished trial of any design, from its counts by dose.

    It has the highest posterior mean utility among the admissible doses at or below the MTD.

    Args:
        target: The highest acceptable DLT rate.
        n: Patients at each dose with both outcomes known, as for `select_mtd`.
        dlt: How many of them had a DLT.
        responses: How many of them responded.
        min_response: The lowest acceptable response rate.
        utilities: As for `BOIN12`.
        both: How many had both a DLT and a response. It is needed unless the utilities of
            "neither" and "both" add up to 100.
        elimination_cutoff: As for `select_mtd`.
        futility_cutoff: A dose is inadmissible when P(its response rate < `min_response`)
            reaches this.

    Returns:
        A `Selection`: the levels `best` and `mtd`, counted from 1, and `estimates` by dose.

    Example:
        >>> import trialkit as tk
        >>> counts = {"n": [6, 12, 9], "dlt": [0, 1, 3], "responses": [1, 6, 4]}
        >>> selection = tk.dose.select_best(0.35, **counts, min_response=0.25)
        >>> selection.best, selection.mtd
        (2, 3)
    """
    tradeoff = checks.tradeoff(utilities, min_response, futility_cutoff)
    found = select_mtd(target, n, dlt, elimination_cutoff=elimination_cutoff)
    treated, toxic = (found.estimates[name].to_numpy() for name in ("n", "dlt"))
    responded = _counts(n, responses, "responses")[:, DLTS]
    if both is None and not tradeoff.is_additive:
        complaint = "is needed: with these utilities it matters who had both a DLT and a response."
        raise arguments.refusal("not-given", "both", complaint)
    joint = np.minimum(toxic, responded) if both is None else _counts(n, both, "both")[:, DLTS]
    cells = [responded - joint, treated - toxic - responded + joint, joint, toxic - joint]
    if (outcomes := np.column_stack(cells)).min() < 0:
        place = outcomes.min(axis=1).argmin() + 1
        complaint = f"does not fit the DLTs and responses at dose level {place}."
        raise arguments.refusal("out-of-range", "both", complaint)
    utility = tradeoff.rule(found.target, len(treated), int(treated.max()))
    found = _with_best(found, utility._replace(outcomes=outcomes), GO_ON)
    give(*doubts(found, tradeoff.min_response))
    return found


def doubts(selection: Selection, min_response: float) -> Iterator[Caution]:
    """The rule rules a dose out only on strong evidence, so the one it selects may look poor."""
    if selection.best is None:
        return
    row = selection.estimates.row(selection.best - 1, named=True)
    n, dlt, responses, target = row["n"], row["dlt"], row["responses"], selection.target
    facts = {
        f"only {counted(n, 'patient')}": n < 3,
        f"{dlt}/{n} DLTs (above the target of {percent(target)})": dlt / n > target,
        f"{responses}/{n} responses (under the lowest acceptable {percent(min_response)})": (
            responses / n < min_response
        ),
    }
    if weak := joined(fact for fact, holds in facts.items() if holds):
        yield Caution(
            "doubtful-best-dose",
            f"The rule selects dose {selection.dose} as the best, but it has {weak}. Review it "
            "before taking it forward.",
        )


def of_trial(ledger: Ledger, advice: Advice, time: float) -> Selection:
    """On the outcomes known at `time`. An eliminated dose stays so, whatever its final data say."""
    settings = ledger.settings
    doses, top = settings.labels(range(len(settings.doses))), ledger.remaining(ledger.judged)
    found = _select(doses, ledger.counts, top, settings.target, settings.bound)
    if (utility := ledger.utility(time)) is None:
        return found
    return _with_best(found, utility, advice.decision.stop if advice.decision else GO_ON)


def _with_best(found: Selection, utility: Utility, stop: int) -> Selection:
    best = selected((found.mtd or 0) - 1, stop, utility)
    levels, seen = range(found.estimates.height), utility.outcomes
    means = [100 * mean_utility(utility, at) if seen[at].any() else None for at in levels]
    table = found.estimates.with_columns(
        responses=seen[:, RESPONSE_ONLY] + seen[:, BOTH],
        utility=pl.Series(means, dtype=pl.Float64),
        admissible=~pl.col("eliminated") & pl.Series([not is_futile(utility, at) for at in levels]),
        selected=pl.Series([at == best for at in levels]),
    )
    return replace(found, estimates=table, best=None if best == NONE else best + 1)


def _select(
    doses: pl.Series, counts: np.ndarray, top: int, target: float, bound: float, level: float = 0.95
) -> Selection:
    mtd = choose_mtd(counts, top, target, bound, np.zeros((len(counts), 3)))
    n, dlt = counts[:, EVALUABLE], counts[:, DLTS]
    fitted = np.full((len(_ESTIMATES), len(counts)), np.nan)
    if n.any():
        fitted[:, n > 0] = _estimates(n[n > 0], dlt[n > 0], target, level)
    levels = np.arange(len(counts))
    table = pl.DataFrame(
        {"dose": doses, "n": n, "dlt": dlt}
        | dict(zip(_ESTIMATES, fitted, strict=True))
        | {"eliminated": levels > top, "selected": levels == mtd},
        nan_to_null=True,
    )
    return Selection(None if mtd == NONE else mtd + 1, target, level, table)


def _estimates(n: np.ndarray, dlt: np.ndarray, target: float, level: float) -> list[np.ndarray]:
    from scipy.optimize import isotonic_regression
    from scipy.special import betaincc, betaincinv

    rates, weights = np.array(list(map(rate_and_weight, n, dlt))).T
    a, b, tail = dlt + PRIOR, n - dlt + PRIOR, (1 - level) / 2
    return [
        isotonic_regression(rates, weights=weights).x,
        isotonic_regression(betaincinv(a, b, tail), weights=weights).x,
        isotonic_regression(betaincinv(a, b, 1 - tail), weights=weights).x,
        isotonic_regression(betaincc(a, b, target)).x,
        np.where(dlt > 0, betaincinv(np.maximum(dlt, 1), n - dlt + 1, tail), 0.0),
        np.where(dlt < n, betaincinv(dlt + 1, np.maximum(n - dlt, 1), 1 - tail), 1.0),
    ]


def _counts(n: Any, dlt: Any, name: str = "dlt") -> np.ndarray:
    n, dlt = by_dose.counts_by_dose(n, dlt, name)
    patients = [checks.count("n", value, at_least=0) for value in n]
    events = [checks.count(name, value, at_least=0) for value in dlt]
    if not patients or len(patients) != len(events):
        raise DesignError(
            f"n and {name} need one count each per dose, not {len(patients)} and {len(events)}."
        )
    for place, (treated, toxic) in enumerate(zip(patients, events, strict=True), start=1):
        if toxic > treated:
            raise DesignError(f"{name} ({toxic}) exceeds n ({treated}) at dose level {place}.")
    return np.column_stack([patients, events, patients])

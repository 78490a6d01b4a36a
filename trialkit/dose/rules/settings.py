"""A design's settings, checked and with defaults filled in, as the working modules take them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import polars as pl

from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import Rules
from trialkit.dose.rules.boundaries import FEWEST_TO_ELIMINATE, NEVER, fewest_responses, limit_table
from trialkit.dose.rules.partial import Partial
from trialkit.dose.rules.utility import MEMO_ROWS, Utility


@dataclass(frozen=True)
class Tradeoff:
    """How toxicity is weighed against response. `utilities` are those of `utility.OUTCOMES`."""

    utilities: Sequence[float]
    min_response: float
    futility_cutoff: float

    def expected(self, p_dlt: float, p_response: float, p_both: float) -> float:
        shares = p_response - p_both, 1 - p_dlt - p_response + p_both, p_both, p_dlt - p_both
        return float(np.dot(shares, self.utilities))

    def benchmark(self, target: float) -> float:
        """Halfway to 100 from the utility of a dose that is only just acceptable."""
        return (self.expected(target, self.min_response, target * self.min_response) + 100) / 2

    @property
    def is_additive(self) -> bool:
        """Whether the totals of DLTs and responses suffice, whoever had both."""
        return abs(self.utilities[1] + self.utilities[2] - 100) < 1e-9

    def rule(self, target: float, n_doses: int, most: int) -> Utility:
        values: Any = tuple(each / 100 for each in self.utilities)
        fewest = fewest_responses(self.min_response, self.futility_cutoff, most)
        outcomes, memo = np.zeros((n_doses, 4), np.int64), np.full((MEMO_ROWS, 3), -1.0)
        return Utility(values, self.benchmark(target) / 100, fewest, outcomes, memo)


@dataclass(frozen=True)
class Settings:
    """`rules` is the part that compiled code takes."""

    name: str
    rules: Rules
    doses: Sequence[Dose]
    dose_unit: str | None
    cohort_sizes: Sequence[int]
    target: float
    dlt_window: float
    p_toxic: float
    lambda_e: float
    lambda_d: float
    elimination_cutoff: float
    stop_cutoff: float  # for the lowest dose
    stay_on_one_of_three: bool
    bound: float  # the highest estimate that an MTD may have
    shares: tuple[float, float] | None  # `max_pending` and `min_follow_up`, with partial follow-up
    tradeoff: Tradeoff | None

    def partial(self) -> Partial | None:
        """The rule of partial follow-up, with nobody pending."""
        if self.shares is None:
            return None
        pending = np.zeros((self.rules.n_doses, 3))
        boundaries = self.target, self.lambda_e, self.lambda_d
        return Partial(*boundaries, *self.shares, self.stay_on_one_of_three, pending)

    def utility(self, most: int) -> Utility | None:
        """The rule of utility for up to `most` patients, with no outcome yet."""
        return self.tradeoff.rule(self.target, self.rules.n_doses, most) if self.tradeoff else None

    @property
    def most_patients(self) -> int:
        rules = self.rules
        backfill = (rules.n_doses - 1) * rules.n_cap * rules.backfill
        if rules.cohort_places == NEVER:
            return rules.n_max
        return min(self.n_cohorts * max(self.cohort_sizes) + backfill, rules.n_max)

    @property
    def n_cohorts(self) -> int:
        return self.rules.cohort_places // self.rules.places_per_cohort

    @property
    def sizes(self) -> np.ndarray:
        return np.array(self.cohort_sizes, np.int64)

    def limits(self, most: int) -> np.ndarray:
        """The boundaries for up to `most` patients."""
        reached = 1e-12 * self.rules.by_utility  # BOIN12 eliminates at the cutoff itself
        return limit_table(
            self.target,
            self.lambda_e,
            self.lambda_d,
            self.elimination_cutoff - reached,
            self.stop_cutoff - reached,
            self.stay_on_one_of_three,
            most,
            1 if self.rules.by_utility else FEWEST_TO_ELIMINATE,
        )

    def labels(self, levels: Iterable[int], name: str = "dose") -> pl.Series:
        """The doses at these levels, null at `NONE`. Names are an Enum, which keeps their order."""
        doses: Any = self.doses
        dtype = pl.Enum(doses) if isinstance(doses[0], str) else pl.Series(doses).dtype
        return pl.Series(name, [doses[at] if at >= 0 else None for at in levels], dtype)


class Shown(Protocol):
    """All that a result reads of its design, to show itself."""

    @property
    def doses(self) -> Sequence[Dose]: ...
    @property
    def dose_unit(self) -> str | None: ...
    @property
    def dlt_window(self) -> float: ...
    @property
    def name(self) -> str: ...


# Results are generic in the design that they hand back, and so need not import it.
Design = TypeVar("Design", bound=Shown)

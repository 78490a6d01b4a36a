"""A design's settings, checked and with defaults filled in, as the working modules take them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import polars as pl

from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import Rules
from trialkit.dose.rules.boundaries import NEVER, limit_table


@dataclass(frozen=True)
class Settings:
    """`rules` is the part that compiled code takes."""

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
        return limit_table(
            self.target,
            self.lambda_e,
            self.lambda_d,
            self.elimination_cutoff,
            self.stop_cutoff,
            self.stay_on_one_of_three,
            most,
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
    def backfill(self) -> bool: ...
    @property
    def safeguards(self) -> bool: ...


# Results are generic in the design that they hand back, and so need not import it.
Design = TypeVar("Design", bound=Shown)


def design_name(design: Shown | Rules) -> str:
    name = "Backfill BOIN" if design.backfill else "BOIN"
    return f"{name} with safeguards" if design.safeguards else name

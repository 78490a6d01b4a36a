"""A design's settings, checked and with defaults filled in, as the working modules take them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

import numpy as np
import polars as pl

from trialkit.dose.labels import Dose
from trialkit.dose.rules.assignment import Rules
from trialkit.dose.rules.boundaries import limit_table


@dataclass(frozen=True)
class Settings:
    """`rules` is the part that compiled code takes."""

    rules: Rules
    doses: Sequence[Dose]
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
        return min(rules.cohort_places + backfill, rules.n_max)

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
    def dlt_window(self) -> float: ...
    @property
    def backfill(self) -> bool: ...


# Results are generic in the design that they hand back, and so need not import it.
Design = TypeVar("Design", bound=Shown)


def design_name(backfill: bool) -> str:
    return "Backfill BOIN" if backfill else "BOIN"

"""Arms, and the checks that make a set of them one trial."""

from __future__ import annotations

from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.contracts.measures import Measure, baselines_in
from trialkit.contracts.simulation import RESERVED_COLUMNS
from trialkit.errors import DesignError
from trialkit.simulation.design.by_baselines import baselines_read, check_baselines
from trialkit.simulation.design.endpoints import Endpoint, distribution_of, measures_in
from trialkit.simulation.design.user_distributions import check_dropout
from trialkit.where import check_where


class Step(NamedTuple):
    place: int  # among the arm's endpoints, which picks its random numbers
    endpoint: Endpoint
    reads: list[str]


@dataclass(frozen=True, init=False, eq=False)
class Arm:
    """A treatment, and the distributions of its patients' endpoints.

    Args:
        name: The label in the `arm` column.
        *endpoints: Each a `TimeToEvent`, `Readout`, `RecurrentEvents`, `Baseline` or `Joint`. All
            arms of a trial need
            the same names, kinds and times of reading.
        where: A Polars expression on the uncensored endpoints. Patients who fail it are drawn
            again, so the arm keeps its size.
        dropout: The distribution of time from enrolment to dropout in this arm, in place of the
            design's. `tk.exponential(rate=0)` is no dropout.

    Example:
        >>> import trialkit as tk
        >>> arm = tk.Arm(
        ...     "control",
        ...     tk.TimeToEvent("os", tk.exponential(median=12)),
        ...     tk.Readout("response", tk.bernoulli(0.3), at=2),
        ... )
        >>> [endpoint.name for endpoint in arm.endpoints]
        ['os', 'response']
    """

    name: str
    endpoints: tuple[Endpoint, ...]
    where: pl.Expr | None
    dropout: Any = None

    def __init__(
        self, name: str, *endpoints: Endpoint, where: pl.Expr | None = None, dropout: Any = None
    ) -> None:
        label = arguments.label("An arm's name", name)
        vars(self).update(name=label, endpoints=endpoints, where=where, dropout=dropout)
        if not endpoints:
            raise DesignError(f"Arm {name!r} needs at least one endpoint.")
        for endpoint in endpoints:
            check_endpoint(name, endpoint)
        outcomes = outcomes_of(self)
        taken = Counter(column for outcome in outcomes for column in outcome.columns)
        for column, uses in taken.items():
            if uses > 1 or column in RESERVED_COLUMNS:
                raise DesignError(f"Arm {name!r}: the column name {column!r} is already in use.")
            if column == "*" or (column.startswith("^") and column.endswith("$")):
                raise DesignError(f"Arm {name!r}: Polars reads the name {column!r} as a pattern.")
        if where is not None:
            check_where(f"arm {name!r}", where, [outcome.name for outcome in outcomes])
        if dropout is not None:
            check_dropout(f"dropout of arm {name!r}", dropout)
            check_baselines(f"dropout of arm {name!r}", dropout, baselines_of(self))
        vars(self)["_steps"] = _in_order_of_need(self)  # not a field, which would change the digest


def _in_order_of_need(arm: Arm) -> tuple[Step, ...]:
    waiting = [
        Step(place, endpoint, baselines_read(distribution_of(endpoint)))
        for place, endpoint in enumerate(arm.endpoints)
    ]
    for step in waiting:
        if step.reads:
            owner = f"{measures_in(step.endpoint)[0].name!r} of arm {arm.name!r}"
            check_baselines(owner, distribution_of(step.endpoint), baselines_of(arm))
    steps: list[Step] = []
    known: set[str] = set()
    while waiting:
        ready = [step for step in waiting if known.issuperset(step.reads)]
        if not ready:
            stuck = sorted({name for step in waiting for name in step.reads} - known)
            raise DesignError(
                f"Arm {arm.name!r}: the baselines {stuck} depend on each other, or on themselves."
            )
        # Baselines go first, so that filters on them apply before other parameters are worked out.
        step = min(ready, key=lambda s: (bool(s.reads), not _has_baseline(s.endpoint)))
        waiting = [each for each in waiting if each is not step]
        steps.append(step)
        known.update(each.name for each in measures_in(step.endpoint))
    return tuple(sorted(steps, key=lambda s: len(arm.endpoints) if s.reads else s.place))


def _has_baseline(endpoint: Endpoint) -> bool:
    return bool(baselines_in(measures_in(endpoint)))


def steps_of(arm: Arm) -> tuple[Step, ...]:
    """The arm's endpoints, each after the baselines that it reads."""
    return vars(arm)["_steps"]


def baselines_of(arm: Arm) -> list[str]:
    return baselines_in(outcomes_of(arm))


def check_endpoint(arm: str, endpoint: Any) -> None:
    if not isinstance(endpoint, Endpoint):
        raise DesignError(
            f"Arm {arm!r} takes endpoints such as tk.TimeToEvent('os', dist), not {endpoint!r}."
        )


def arm_names(name: str, given: Any) -> list[Any]:
    """One name or several. A mapping to true or false gives the names that are true."""
    if isinstance(given, Mapping) and all(isinstance(v, bool | np.bool_) for v in given.values()):
        return [arm for arm, chosen in given.items() if chosen]
    return arguments.listed(name, given)


def outcomes_of(arm: Arm) -> tuple[Measure, ...]:
    return tuple(outcome for endpoint in arm.endpoints for outcome in measures_in(endpoint))


def check_arms(arms: Sequence[Any]) -> None:
    """Arms of one trial have different names and the same endpoints."""
    if not arms:
        raise DesignError("arms needs at least one tk.Arm.")
    for arm in arms:
        if not isinstance(arm, Arm):
            raise DesignError(f"arms must hold tk.Arm objects, not {arm!r}.")
    first = arms[0]
    for name, uses in Counter(arm.name for arm in arms).items():
        if uses > 1:
            raise DesignError(f"There is already an arm named {name!r}.")
    for arm in arms[1:]:
        if set(outcomes_of(arm)) != set(outcomes_of(first)):
            raise DesignError(
                f"All arms need the same endpoints, but {first.name!r} has {_listed(first)} "
                f"and {arm.name!r} has {_listed(arm)}."
            )


def _listed(arm: Arm) -> str:
    return ", ".join(map(str, outcomes_of(arm)))

"""Endpoints: what is measured on each patient, and how its latent values are drawn."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from trialkit import arguments
from trialkit.contracts.measures import Measure
from trialkit.errors import DesignError
from trialkit.files import in_memory_frame
from trialkit.simulation.design.by_baselines import ByBaselines, Values
from trialkit.simulation.design.user_distributions import check_distribution, checked_values, sample


@dataclass(frozen=True)
class _Single:
    name: str
    dist: Any

    def __post_init__(self) -> None:
        arguments.label("An endpoint's name", self.name)
        check_distribution(f"dist of {self.name!r}", self.dist)

    @cached_property
    def _outcomes(self) -> tuple[Measure, ...]:
        raise NotImplementedError

    def _draw(self, rng: np.random.Generator, n: int, known: Values | None) -> Values:
        return {self.name: checked_values(self._outcomes[0], sample(self.dist, rng, n, known), n)}


@dataclass(frozen=True)
class TimeToEvent(_Single):
    """An endpoint that is a time from enrolment, censored at each lock.

    Args:
        name: Its column in locked data. The column `<name>_event` is 1 for an event and 0 if
            censored.
        dist: The distribution of the uncensored time: one such as `tk.exponential(median=12)`, a
            SciPy distribution or any function `f(rng, n)`. An event that never comes has an
            infinite time.
    """

    @cached_property
    def _outcomes(self) -> tuple[Measure, ...]:
        return (Measure(self.name, "time"),)


@dataclass(frozen=True)
class Readout(_Single):
    """An endpoint that is a number, flag or label, read at a fixed time after enrolment.

    Args:
        name: Its column in locked data, null until read. The column `<name>_readout` holds the time
            of reading.
        dist: A distribution such as `tk.bernoulli(0.3)`, a SciPy distribution or any function
            `f(rng, n)`. NaN, or None for a label, is a missed reading.
        at: The time from enrolment at which it is read.
    """

    at: float

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number(f"at of {self.name!r}", self.at, at_least=0)

    @cached_property
    def _outcomes(self) -> tuple[Measure, ...]:
        return (Measure(self.name, "readout", float(self.at)),)


@dataclass(frozen=True)
class RecurrentEvents(_Single):
    """An endpoint that counts a patient's events, such as flares, over a period from enrolment.

    A patient's rate is constant, so a lock or a dropout sees a share of those events.

    Args:
        name: Its column in locked data: the events so far. The column `<name>_exposure` holds the
            time over which they were counted. A milestone may wait for that column's total.
        dist: The distribution of the count over the whole period: one such as
            `tk.negative_binomial(mean=1.4, dispersion=0.5)`, or any function `f(rng, n)`.
        over: The length of that period.
    """

    over: float

    def __post_init__(self) -> None:
        super().__post_init__()
        arguments.number(f"over of {self.name!r}", self.over, above=0)

    @cached_property
    def _outcomes(self) -> tuple[Measure, ...]:
        return (Measure(self.name, "count", float(self.over)),)


@dataclass(frozen=True)
class Baseline(_Single):
    """A number, flag or label known at enrolment.

    Args:
        name: Its column in locked data.
        dist: A distribution such as `tk.bernoulli(0.3)`, a SciPy distribution or any function
            `f(rng, n)`.
    """

    @cached_property
    def _outcomes(self) -> tuple[Measure, ...]:
        return (Measure(self.name, "baseline"),)


@dataclass(frozen=True, init=False)
class Joint:
    """Several correlated or longitudinal endpoints, drawn together.

    Args:
        generator: A function `f(rng, n)` that returns a dict of arrays or a frame: `n` uncensored
            values for each name declared here, and no other column.
        times: The names of the times to event.
        readouts: Each readout's name, and the time from enrolment at which it is read.
        baselines: The names of the values known at enrolment.
    """

    generator: Callable[[np.random.Generator, int], Any]
    _outcomes: tuple[Measure, ...]

    def __init__(
        self,
        generator: Callable[[np.random.Generator, int], Any],
        *,
        times: str | Sequence[str] = (),
        readouts: Mapping[str, float] | None = None,
        baselines: str | Sequence[str] = (),
    ) -> None:
        if not callable(generator):
            raise DesignError(f"generator must be a function f(rng, n), not {generator!r}.")
        if readouts is not None and not isinstance(readouts, Mapping):
            raise DesignError("readouts must map each name to the time at which it is read.")
        outcomes = [Measure(name, "time") for name in arguments.listed("times", times)]
        outcomes += [
            Measure(name, "readout", arguments.number(f"The time of {name!r}", at, at_least=0))
            for name, at in (readouts or {}).items()
        ]
        outcomes += [Measure(name, "baseline") for name in arguments.listed("baselines", baselines)]
        if not outcomes:
            raise DesignError("Name the generator's columns in times=, readouts= or baselines=.")
        for outcome in outcomes:
            arguments.label("An endpoint's name", outcome.name)
        vars(self).update(generator=generator, _outcomes=tuple(outcomes))

    def __repr__(self) -> str:
        names = ", ".join(outcome.name for outcome in self._outcomes)
        return f"Joint({names}: {getattr(self.generator, '__name__', self.generator)})"

    def _draw(self, rng: np.random.Generator, n: int, known: Values | None) -> Values:
        if isinstance(self.generator, ByBaselines):
            drawn = sample(self.generator, rng, n, known)
        else:
            drawn = self.generator(rng, n)
        if not isinstance(drawn, Mapping):
            table = in_memory_frame(drawn)
            if table is None:
                kind = type(drawn).__name__
                raise DesignError(f"{self!r} must return a dict of arrays or a frame, not {kind}.")
            drawn = {column.name: column.to_numpy() for column in table}
        elif not set(map(type, drawn.values())) <= {np.ndarray}:
            drawn = _aligned(drawn)
        if drawn.keys() != {outcome.name for outcome in self._outcomes}:
            raise DesignError(
                f"{self!r} returned the columns {list(drawn)}. Return exactly those declared, "
                "uncensored and without an <endpoint>_event column. For patients lost to "
                "follow-up, give tk.Arm(..., dropout=) or tk.Design(..., dropout=). An infinite "
                "time means cured, not lost: that patient stays at risk to the end."
            )
        return {each.name: checked_values(each, drawn[each.name], n) for each in self._outcomes}


def _aligned(drawn: Mapping[str, Any]) -> Mapping[str, Any]:
    """pandas Series that hold the same rows in different orders, matched as pandas would."""
    series = {name: values for name, values in drawn.items() if hasattr(values, "sort_index")}
    indexes = [values.index for values in series.values()]
    if all(index.equals(indexes[0]) for index in indexes):
        return drawn
    if all(index.is_unique and index.isin(indexes[0]).all() for index in indexes):
        return {**drawn, **{name: values.sort_index() for name, values in series.items()}}
    return drawn  # separate samples, which have only their position in common


Endpoint: TypeAlias = TimeToEvent | Readout | RecurrentEvents | Baseline | Joint


def measures_in(endpoint: Endpoint) -> tuple[Measure, ...]:
    return endpoint._outcomes  # noqa: SLF001


def distribution_of(endpoint: Endpoint) -> Any:
    return endpoint.generator if isinstance(endpoint, Joint) else endpoint.dist


def draw_endpoint(
    endpoint: Endpoint, rng: np.random.Generator, n: int, known: Values | None = None
) -> Values:
    """Checked latent values of `n` patients, given the baselines in `known`."""
    return endpoint._draw(rng, n, known)  # noqa: SLF001

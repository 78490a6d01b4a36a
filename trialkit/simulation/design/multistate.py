"""Joint models of progression, death and response, in which PFS never exceeds OS."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from trialkit import arguments
from trialkit.cautions import named, warn
from trialkit.errors import DesignError
from trialkit.simulation.design.by_baselines import ByBaselines, Parameter, Values, varies
from trialkit.simulation.design.distributions import (
    LOG_2,
    Exponential,
    PiecewiseExponential,
    exponential_times,
)
from trialkit.simulation.design.endpoints import Joint
from trialkit.simulation.design.labels import in_place
from trialkit.simulation.design.piecewise import (
    PiecewiseRate,
    breakpoints,
    in_periods,
    time_of_event,
)

Hazard = Parameter | Sequence[Parameter] | Exponential | PiecewiseExponential

_STATES = ("stable", "response", "progression", "death")


@dataclass(frozen=True)
class IllnessDeath:
    h01: float
    h02: float
    h12: float
    names: tuple[str, ...]

    def __call__(self, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        leaving = self.h01 + self.h02
        pfs = rng.exponential(1 / leaving, n)
        afterwards = rng.exponential(1 / self.h12, n) if self.h12 else np.inf
        progressed = rng.random(n) < self.h01 / leaving
        return {self.names[0]: pfs, self.names[1]: np.where(progressed, pfs + afterwards, pfs)}


def _illness_death_times(
    rng: np.random.Generator, n: int, h01: Any, h02: Any, h12: Any, names: Sequence[str]
) -> Values:
    leaving = h01 + h02
    if not np.all(leaving):
        raise DesignError("h01 and h02 cannot both be 0, as they are for some patients.")
    pfs, afterwards = exponential_times(rng, n, leaving), exponential_times(rng, n, h12)
    progressed = rng.random(n) < h01 / leaving
    return {names[0]: pfs, names[1]: np.where(progressed, pfs + afterwards, pfs)}


@dataclass(frozen=True)
class PiecewiseIllnessDeath:
    """Each hazard has a value a period, which may be an array with one for each patient."""

    h01: Sequence[Any]
    h02: Sequence[Any]
    h12: Sequence[Any]
    until: Sequence[float]
    names: Sequence[str]

    def __call__(self, rng: np.random.Generator, n: int) -> Values:
        leaving = [ill + dead for ill, dead in zip(self.h01, self.h02, strict=True)]
        pfs = time_of_event(rng, np.zeros(n), leaving, self.until)
        period = np.searchsorted(self.until, pfs)
        then = [period == k for k in range(len(leaving))]
        progressed = rng.random(n) * np.select(then, leaving) < np.select(then, [*self.h01])
        death = time_of_event(rng, pfs, self.h12, self.until)
        return {self.names[0]: pfs, self.names[1]: np.where(progressed, death, pfs)}


def _piecewise_illness_death_times(rng: np.random.Generator, n: int, **given: Any) -> Values:
    return PiecewiseIllnessDeath(**given)(rng, n)


def _piecewise_illness_death(hazards: dict[str, Any], until: Any, names: Sequence[str]) -> Joint:
    stated = breakpoints("until", until)
    own = {name: h.hazard for name, h in hazards.items() if isinstance(h, PiecewiseExponential)}
    for name in (name for name in hazards if name not in own):
        values = in_periods(name, hazards[name], stated)
        if len(values) not in (1, len(stated) + 1):
            raise DesignError(
                f"{named(name)} needs one hazard, or one more than {named('until')} has times, "
                f"since the last period has no end: got {len(values)} and {len(stated)}."
            )
        rates = (h if varies(h) else arguments.number(name, h, at_least=0) for h in values)
        own[name] = PiecewiseRate(tuple(rates), stated if values[1:] else ())
    if not any(each.until for each in own.values()):
        if stated:
            warn("no-effect", f"{named('until')} has no effect, as each hazard has one value.")
        return illness_death(*(own[name].rates[0] for name in hazards), names=names)
    times = tuple(sorted({time for each in own.values() for time in each.until}))
    given: dict[str, Any] = {name: own[name].rates_between(times) for name in hazards}
    given |= {"until": times, "names": names}
    if varies(given):
        return Joint(
            ByBaselines(illness_death, _piecewise_illness_death_times, **given), times=names
        )
    if not any(given["h01"] + given["h02"]):
        raise DesignError("h01 and h02 cannot both be 0: nobody would ever have an event.")
    return Joint(PiecewiseIllnessDeath(**given), times=names)


def illness_death(
    h01: Hazard,
    h02: Hazard,
    h12: Hazard,
    *,
    until: Sequence[float] = (),
    names: Sequence[str] = ("pfs", "os"),
) -> Joint:
    """PFS and OS from an illness-death model, with hazards that are constant or piecewise so.

    Each hazard is a number, a list with one for each period, or a `tk.piecewise_exponential`.
    A hazard's numbers may be Polars expressions of baselines, unless they are in a distribution.

    Args:
        h01: The hazard of progression.
        h02: The hazard of death without progression.
        h12: The hazard of death after progression.
        until: The times at which periods end. They count from enrolment, for `h12` too.
        names: The endpoints' names: PFS, then OS.

    Returns:
        A `Joint` of the two times to event, for an `Arm`.
    """
    given = {"h01": h01, "h02": h02, "h12": h12}
    hazards = {name: h.rate if isinstance(h, Exponential) else h for name, h in given.items()}
    names = _names(names, "pfs", "os")
    if arguments.listed("until", until) or any(
        isinstance(h, PiecewiseExponential | list | tuple) or getattr(h, "ndim", 0)
        for h in hazards.values()
    ):
        return _piecewise_illness_death(hazards, until, names)
    if varies(hazards):
        model = ByBaselines(illness_death, _illness_death_times, **hazards, names=names)
        return Joint(model, times=names)
    h01, h02, h12 = (arguments.number(name, h, at_least=0) for name, h in hazards.items())
    if h01 + h02 == 0:
        raise DesignError("h01 and h02 cannot both be 0: nobody would ever have an event.")
    return Joint(IllnessDeath(h01, h02, h12, names), times=names)


def illness_death_from_medians(
    median_pfs: Parameter,
    median_os: Parameter,
    correlation: Parameter,
    *,
    names: Sequence[str] = ("pfs", "os"),
) -> Joint:
    """The illness-death model that has the given medians and correlation.

    Each number may be a Polars expression of baselines.

    Args:
        median_pfs: The median PFS.
        median_os: The median OS, above `median_pfs`.
        correlation: Pearson's correlation of uncensored PFS and OS. The medians limit how high it
            can be.
        names: The endpoints' names: PFS, then OS.

    Returns:
        A `Joint` of the two times to event, for an `Arm`. The solved hazards are `.generator.h01`,
        `.h02` and `.h12`.
    """
    from scipy.optimize import brentq
    from scipy.special import exprel

    given = {"median_pfs": median_pfs, "median_os": median_os, "correlation": correlation}
    if varies(given):
        return _by_baselines(illness_death_from_medians, given, names)
    median_pfs, median_os = _ordered_medians(median_pfs, median_os)
    correlation = arguments.number("correlation", correlation, above=0, below=1)
    leaving = LOG_2 / median_pfs

    # OS = PFS + B E with B ~ Bernoulli(share) and E ~ Exp(h12): the correlation fixes h12.
    def h12(share: float, rho: float) -> float:
        return leaving * math.sqrt(share * (2 - share) / (rho**-2 - 1))

    def excess_alive(share: float, rho: float) -> float:
        slow, fast = sorted((leaving * median_os, h12(share, rho) * median_os))
        progressed = share * leaving * median_os * math.exp(-slow) * exprel(slow - fast)
        return math.exp(-leaving * median_os) + progressed - 0.5

    if excess_alive(1, correlation) < 0:
        highest = brentq(lambda rho: excess_alive(1, rho), 1e-9, correlation)
        raise DesignError(
            f"With medians {median_pfs:g} and {median_os:g}, the correlation can be at most "
            f"{math.floor(highest * 1000) / 1000}, not {correlation:g}."
        )
    share = brentq(excess_alive, 0, 1, args=(correlation,), xtol=1e-14)
    hazards = share * leaving, (1 - share) * leaving, h12(share, correlation)
    return illness_death(*hazards, names=names)


@dataclass(frozen=True)
class GumbelPfsOs:
    progression_rate: float
    death_rate: float
    theta: float
    names: tuple[str, ...]

    def __call__(self, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        # A Gumbel pair is a shared radius, a mixture of Gamma(1) and Gamma(2), split at random.
        power = 1 / self.theta
        radius = rng.standard_exponential(n) + rng.standard_exponential(n) * (rng.random(n) < power)
        split = rng.random(n)
        progression = radius * split**power / self.progression_rate
        death = radius * (1 - split) ** power / self.death_rate
        return {self.names[0]: np.minimum(progression, death), self.names[1]: death}


def gumbel_pfs_os(
    median_pfs: Parameter,
    median_os: Parameter,
    kendall: Parameter,
    *,
    names: Sequence[str] = ("pfs", "os"),
) -> Joint:
    """Exponential PFS and OS with a given rank correlation.

    A Gumbel copula joins time to progression and OS, and PFS is the earlier of the two.

    Each number may be a Polars expression of baselines.

    Args:
        median_pfs: The median PFS.
        median_os: The median OS, above `median_pfs`.
        kendall: Kendall's tau of uncensored PFS and OS, from median_pfs / median_os to 0.999.
        names: The endpoints' names: PFS, then OS.

    Returns:
        A `Joint` of the two times to event, for an `Arm`.
    """
    from scipy.optimize import brentq

    given = {"median_pfs": median_pfs, "median_os": median_os, "kendall": kendall}
    if varies(given):
        return _by_baselines(gumbel_pfs_os, given, names)
    median_pfs, median_os = _ordered_medians(median_pfs, median_os)
    kendall = arguments.number("kendall", kendall, above=0, at_most=0.999)
    ratio = median_pfs / median_os
    if kendall < ratio:
        raise DesignError(
            f"With medians {median_pfs:g} and {median_os:g}, kendall is at least {ratio:.4g} "
            f"(deaths count in both endpoints), not {kendall:g}."
        )
    theta = brentq(lambda t: 1 - (1 - ratio**t) / t - kendall, 0.5, 2000, xtol=1e-13)
    progression_rate = LOG_2 / median_pfs * (1 - ratio**theta) ** (1 / theta)
    model = GumbelPfsOs(progression_rate, LOG_2 / median_os, theta, _names(names, "pfs", "os"))
    return Joint(model, times=model.names)


_STABLE, _RESPONSE, _PROGRESSION, _DEATH = range(4)


@dataclass(frozen=True)
class ResponseChain:
    transitions: tuple[tuple[float, ...], ...]
    step: float
    response_at: float | None
    names: tuple[str, ...]

    def __call__(self, rng: np.random.Generator, n: int) -> dict[str, np.ndarray]:
        entered = np.full((4, n), np.inf)
        entered[_STABLE] = 0
        for state in (_STABLE, _RESPONSE, _PROGRESSION):
            onward = np.cumsum(self.transitions[state][state + 1 :])
            if onward[-1] > 0:
                left = entered[state] + rng.geometric(min(onward[-1], 1.0), n)
                target = state + 1 + onward[:-1].searchsorted(rng.random(n) * onward[-1], "right")
                cells = target, np.arange(n)
                entered[cells] = np.minimum(entered[cells], left)
        _, response, progression, death = entered * self.step
        if self.response_at is not None:
            response = (response <= self.response_at + 1e-9).astype(np.int64)
        return dict(zip(self.names, (response, np.minimum(progression, death), death), strict=True))


def response_chain(
    transitions: Sequence[Sequence[Parameter]],
    *,
    step: Parameter = 1.0,
    response_at: float | None = None,
    names: Sequence[str] = ("response", "pfs", "os"),
) -> Joint:
    """Response, PFS and OS from a Markov chain over stable, response, progression and death.

    Each number but `response_at` may be a Polars expression of baselines.

    Args:
        transitions: The 4 × 4 probabilities of moving in one step, from the row's state to the
            column's, in that order of states. Rows sum to 1, and nobody moves back.
        step: The time that one step takes.
        response_at: Makes response a 0/1 readout: whether it has come by this time from enrolment.
            By default it is a time to event.
        names: The endpoints' names: response, PFS, then OS.

    Returns:
        A `Joint` of the three endpoints, for an `Arm`.
    """
    names = _names(names, "response", "pfs", "os")
    given: dict[str, Any] = {"transitions": transitions, "step": step, "response_at": response_at}
    model: Any
    if varies(transitions, step):
        model = ByBaselines(response_chain, None, **given, names=names)
    else:
        model = ResponseChain(
            _transitions(transitions), arguments.number("step", step, above=0), response_at, names
        )
    if response_at is None:
        return Joint(model, times=names)
    return Joint(model, times=names[1:], readouts={names[0]: response_at})


def _transitions(transitions: Any) -> tuple[tuple[float, ...], ...]:
    rows = tuple(
        tuple(
            arguments.probability("transitions", p) for p in in_place("transitions", row, _STATES)
        )
        for row in in_place("transitions", transitions, _STATES)
    )
    if [len(row) for row in rows] != [4] * 4 or not np.allclose(np.sum(rows, axis=1), 1):
        raise DesignError("transitions must be 4 × 4, and each row must sum to 1.")
    if np.tril(rows, -1).any():
        raise DesignError("transitions must be 0 below the diagonal: patients never move back.")
    return rows


def _by_baselines(family: Any, given: dict[str, Any], names: Sequence[str]) -> Joint:
    names = _names(names, "pfs", "os")
    return Joint(ByBaselines(family, None, **given, names=names), times=names)


def _ordered_medians(median_pfs: Any, median_os: Any) -> tuple[float, float]:
    pfs = arguments.number("median_pfs", median_pfs, above=0)
    return pfs, arguments.number("median_os", median_os, above=pfs)


def _names(names: Sequence[str], *usual: str) -> tuple[str, ...]:
    listed = tuple(in_place("names", names, usual))
    if len(set(listed)) != len(usual) or len(listed) != len(usual):
        raise DesignError(f"names needs {len(usual)} different names, not {names!r}.")
    for name, role in zip(listed, usual, strict=True):
        if str(name).lower() in set(usual) - {role}:
            warn(
                "swapped-names",
                f"names are in the order {usual}, so {name!r} will hold the model's {role}.",
            )
            break
    return listed

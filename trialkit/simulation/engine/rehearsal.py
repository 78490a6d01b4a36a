"""Trying a design when it is built, so that its faults show before any run."""

from __future__ import annotations

from collections.abc import Collection
from functools import lru_cache, partial

import numpy as np

from trialkit import arguments
from trialkit.cautions import marked
from trialkit.contracts.measures import times_in
from trialkit.errors import DesignError
from trialkit.simulation.design import plausibility, scales
from trialkit.simulation.design.accrual import time_to_enrol
from trialkit.simulation.design.arms import baselines_of
from trialkit.simulation.design.by_baselines import ByBaselines, check_baselines
from trialkit.simulation.design.conditions import After, Count, can_follow, parts_of, target_of
from trialkit.simulation.design.distributions import Bernoulli, bernoulli
from trialkit.simulation.design.endpoints import TimeToEvent, distribution_of
from trialkit.simulation.design.protocol import Blueprint, Protocol
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.engine.drawing import Values, joined
from trialkit.simulation.engine.planning import first_plan, sample_patients
from trialkit.simulation.engine.strata import check_strata
from trialkit.simulation.engine.subsets import check_subset


def rehearse(blueprint: Blueprint) -> None:
    """Draw a few patients of each arm, so that a faulty distribution or filter shows at once."""
    protocol = blueprint.protocol
    check_baselines("dropout", protocol.dropout, baselines_of(protocol.arms[0]))
    dists = [distribution_of(each) for arm in protocol.arms for each in arm.endpoints]
    dists += [protocol.dropout, *(arm.dropout for arm in protocol.arms)]
    varying = any(isinstance(dist, ByBaselines) for dist in dists)
    size = 500 if varying else 200 if protocol.stratify_by else 20
    try:
        drawn, dropouts = sample_patients(protocol, size)
    except DesignError:
        raise
    except Exception as error:
        if "truth value of an Expr" in str(error):
            raise DesignError(
                "Only trialkit's own distributions, such as tk.weibull, take Polars expressions. "
                "For another, draw it together with its baselines in a tk.Joint."
            ) from error
        raise DesignError(
            f"A distribution failed when called as f(rng, n): {type(error).__name__}: {error}"
        ) from error
    for name, _, _ in protocol.outcomes:
        joined(name, [values[name] for values in drawn])
    if protocol.stratify_by:
        check_strata(protocol)
    _check_time_scales(protocol, drawn, dropouts)
    plausibility.warn_of_unknown_labels(dists, drawn)
    _warn_of_rules(blueprint, drawn)


def _warn_of_rules(blueprint: Blueprint, drawn: list[Values]) -> None:
    protocol = blueprint.protocol
    if protocol.death is not None:
        plausibility.warn_of_death(
            protocol.death, _times(protocol), drawn, partial(_sample, protocol)
        )
    for rule in blueprint.switches:
        warn_of_switch(protocol, rule)


def warn_of_switch(protocol: Protocol, rule: Switch) -> None:
    plausibility.warn_of_switch(rule, _times(protocol), partial(_sample, protocol))


def _times(protocol: Protocol) -> list[str]:
    return times_in(protocol.outcomes)


@lru_cache(maxsize=1)
def _sample(protocol: Protocol) -> dict[str, Values]:
    drawn, _ = sample_patients(protocol, plausibility.SAMPLE_SIZE)
    return dict(zip(protocol.arm_names, drawn, strict=True))


def _check_time_scales(protocol: Protocol, drawn: list[Values], dropouts: list[np.ndarray]) -> None:
    endpoints = [each for arm in protocol.arms for each in arm.endpoints]
    timed = [(each.name, each.dist) for each in endpoints if isinstance(each, TimeToEvent)]
    timed += [("dropout", each.dropout) for each in protocol.arms]
    for name, dist in [*timed, ("dropout", protocol.dropout)]:
        if isinstance(dist, Bernoulli) or getattr(dist, "family", None) is bernoulli:
            raise DesignError(
                f"{name!r} needs a distribution of times, but tk.bernoulli gives 0 or 1. For a "
                "share p by the time t, use tk.piecewise_exponential(survival=[1 - p], until=[t])."
            )
    times = [(repr(name), values[name]) for values in drawn for name in _times(protocol)]
    recruitment = time_to_enrol(protocol.accrual, protocol.n_patients)
    scales.warn_of_fleeting([*times, *(("dropout", each) for each in dropouts)], recruitment)


def check_conditions(blueprint: Blueprint, acting: Collection[str]) -> None:
    """`acting` names the milestones that have an action."""
    conditions, constants = blueprint.conditions, blueprint.constants
    for name, condition in conditions.items():
        # Only another milestone's action could add an arm in time.
        may_gain_arms = any(other != name for other in acting)
        for part in parts_of(condition):
            try:
                if isinstance(part, After):
                    arguments.choice("milestone", part.milestone, [*conditions])
                elif isinstance(part, Count):
                    _check_count(part, blueprint.protocol, may_gain_arms)
                    target_of(
                        part, lambda n: constants[arguments.choice("constant", n, [*constants])]
                    )
            except DesignError as error:
                raise DesignError(f"Milestone {name!r}: {marked(error)}", code=error.code) from None

    reachable: set[str] = set()
    for _ in conditions:
        reachable |= {name for name, when in conditions.items() if can_follow(when, reachable)}
    if stuck := [name for name in conditions if name not in reachable]:
        raise DesignError(f"The milestones {stuck} wait for each other, or for themselves.")


def _check_count(count: Count, protocol: Protocol, may_gain_arms: bool) -> None:
    for column, measure in protocol.exposures.items():
        if count.counted == measure.name:
            raise DesignError(
                f"{measure.name!r} recurs, so wait for its total exposure, with "
                f"tk.events({column!r}, n), or for patients, with tk.enrolled(n, min_followup=)."
            )
    if count.counted not in ("patient_id", *protocol.exposures):
        arguments.choice("endpoint", count.counted, [each.name for each in protocol.outcomes])
    if not may_gain_arms:
        for arm in count.arms or ():
            arguments.choice("arm", arm, protocol.arm_names)
    if count.where is not None:
        check_subset(repr(count), count.where, count.counted, first_plan(protocol, 0, 0, False))

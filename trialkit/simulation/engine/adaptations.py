"""Adaptations, each a function from one state to the next. None alters anything observed."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from numbers import Real
from typing import Any

import numpy as np
import polars as pl

from trialkit import arguments
from trialkit.errors import DesignError
from trialkit.simulation.design import limits, scales
from trialkit.simulation.design.accrual import Accrual
from trialkit.simulation.design.arms import Arm, arm_names, check_arms, check_endpoint
from trialkit.simulation.design.endpoints import Endpoint, measures_in
from trialkit.simulation.design.ratio import check_ratio, is_by_arm, ratio_by_arm
from trialkit.simulation.engine.kernels import SAME_TIME
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.engine.offers import renew_offers
from trialkit.simulation.engine.planning import replan
from trialkit.simulation.engine.state import State
from trialkit.where import check_where, satisfied


def remove_arms(state: State, now: float, names: Sequence[str], keep_following: bool) -> State:
    protocol = state.protocol
    names = [name for given in names for name in arm_names("remove_arms", given)]
    if not isinstance(keep_following, bool | np.bool_):
        raise DesignError(f"keep_following must be True or False, not {keep_following!r}.")
    if not names:
        raise DesignError("remove_arms needs the name of at least one arm.")
    removed = {arguments.choice("open arm", name, protocol.open_arms) for name in names}
    if removed == set(protocol.open_arms):
        raise DesignError("remove_arms cannot remove all arms; to end the trial use trial.stop().")
    if not keep_following:
        state = _end_followup(state, state.in_arms(removed), now)
    closed = dict.fromkeys(removed, 0.0)
    return _amend(state, now, removed=protocol.removed | removed, ratio=_ratio(state, closed))


def add_arms(state: State, now: float, arms: Sequence[Arm], ratio: Any) -> State:
    protocol = state.protocol
    if not arms:
        raise DesignError("add_arms needs at least one tk.Arm.")
    check_arms([*protocol.arms, *arms])
    names = [arm.name for arm in arms]
    if isinstance(ratio, Real) and ratio == 1:
        scales.warn_of_unlike_share(protocol.ratio)
    if is_by_arm(ratio, [*protocol.open_arms, *names]):
        shares = dict.fromkeys(names, 1.0) | ratio_by_arm(ratio, [*protocol.open_arms, *names])
    else:
        shares = ratio_by_arm([ratio] * len(names) if isinstance(ratio, Real) else ratio, names)
    return _amend(state, now, arms=(*protocol.arms, *arms), ratio=_ratio(state, shares))


def update_ratio(state: State, now: float, ratio: Any) -> State:
    protocol = state.protocol
    shares = ratio_by_arm(ratio, protocol.open_arms)
    present = dict(zip(protocol.arm_names, protocol.ratio, strict=True))
    scales.warn_of_lone_fraction(shares, {name: present[name] for name in protocol.open_arms})
    return _amend(state, now, ratio=_ratio(state, shares))


def set_duration(state: State, now: float, t: float) -> State:
    duration = arguments.number("duration", t, above=0, allow_infinite=True)
    if duration * (1 + SAME_TIME) < now:
        raise DesignError(f"set_duration({t}) lies in the past: the time is now {now:g}.")
    return renew_offers(
        replace(state, protocol=replace(state.protocol, duration=max(duration, now)))
    )


def resize(state: State, now: float, n: int) -> State:
    size, enrolled = scales.count("n of resize()", n, at_least=0), state.enrolled_by(now)
    limits.check_patients("n of resize()", size, state.protocol.outcomes)
    if size < enrolled:
        raise DesignError(f"resize({n}) is below the {enrolled} patients already enrolled.")
    return state if size == state.protocol.n_patients else _amend(state, now, n_patients=size)


def update_endpoint(state: State, now: float, name: str, endpoint: Endpoint) -> State:
    arms = list(state.protocol.arms)
    arguments.choice("open arm", name, state.protocol.open_arms)
    check_endpoint(name, endpoint)
    number = state.protocol.arm_names.index(name)
    new, known = set(measures_in(endpoint)), state.protocol.outcomes
    for outcome in new - set(known):
        arguments.choice("endpoint", outcome.name, [each.name for each in known])
        old_form = next(each for each in known if each.name == outcome.name)
        raise DesignError(f"Only a distribution can change: {old_form} cannot become {outcome}.")
    endpoints: list[Endpoint] = []
    for old in arms[number].endpoints:
        if new.isdisjoint(measures_in(old)):
            endpoints.append(old)
        elif not new.issuperset(measures_in(old)):
            raise DesignError(f"Arm {name!r} draws {old!r} together; replace all of it at once.")
        elif not any(each is endpoint for each in endpoints):
            endpoints.append(endpoint)
    arms[number] = Arm(name, *endpoints, where=arms[number].where, dropout=arms[number].dropout)
    return _amend(state, now, arms=tuple(arms))


def enrich(state: State, now: float, where: pl.Expr) -> State:
    at_entry = [o.name for o in state.protocol.outcomes if not o.form.grows and o.at == 0]
    check_where("enrich(), which sees only what is known at enrolment", where, at_entry)
    return _amend(state, now, enrichment=(*state.protocol.enrichment, where))


def update_accrual(state: State, now: float, accrual: Accrual) -> State:
    if not isinstance(accrual, Accrual):
        raise DesignError(f"update_accrual needs a tk.Accrual, not {accrual!r}.")
    protocol = replace(state.protocol, accrual=accrual, accrual_start=now)
    return renew_offers(replan(state, protocol, now, retime=True))


def stop_followup(state: State, now: float, where: pl.Expr | None, additional: float) -> State:
    end = now + arguments.number("additional", additional, at_least=0)
    chosen = np.arange(len(state.patients.enroll)) < state.enrolled_by(now)
    if where is not None:
        observed = Lock(state, now).data
        check_where("stop_followup()", where, observed.columns)
        chosen[: observed.height] = satisfied(observed, [where])
    return _end_followup(state, chosen, end)


def _end_followup(state: State, chosen: np.ndarray, end: float) -> State:
    ends = np.minimum(state.patients.followup_end, np.where(chosen, end, np.inf))
    return replace(state, patients=state.patients._replace(followup_end=ends))


def _ratio(state: State, changes: Mapping[str, float]) -> tuple[float, ...]:
    current = dict(zip(state.protocol.arm_names, state.protocol.ratio, strict=True))
    ratio = tuple({**current, **changes}.values())
    check_ratio(ratio)
    return ratio


def _amend(state: State, now: float, **changes: Any) -> State:
    return renew_offers(replan(state, replace(state.protocol, **changes), now))

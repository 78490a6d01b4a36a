"""Planning the patients who have not enrolled yet: their times, arms and latent outcomes."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from trialkit.contracts.simulation import Outcome
from trialkit.errors import DesignError
from trialkit.replicates import stream
from trialkit.simulation.design import scales
from trialkit.simulation.design.distributions import Bernoulli
from trialkit.simulation.design.endpoints import TimeToEvent
from trialkit.simulation.design.user_distributions import Substreams, checked_values, joined, sample
from trialkit.simulation.engine.drawing import Values, draw_arm, in_stratum, stratum_keys
from trialkit.simulation.engine.randomisation import randomise
from trialkit.simulation.engine.state import Patients, Protocol, State

_PATIENT_STREAM = 0
_ACCRUAL, _DROPOUT, _ALLOCATION, _OUTCOMES, _FIRST_STRATUM = range(5)
_DROPOUT_TIME = Outcome("dropout", "time")
_NOBODY = np.empty(0, dtype=np.int64)
_MOST_STRATA = 100


def first_plan(protocol: Protocol, seed: int, replicate: int, thorough: bool) -> State:
    streams = Substreams(stream(seed, replicate, _PATIENT_STREAM))
    enroll = protocol.accrual._times(streams.at(_ACCRUAL), protocol.n_patients, 0.0)
    return State(protocol, _recruit(protocol, streams, enroll, None), seed, replicate, thorough)


def replan(state: State, protocol: Protocol, now: float, *, retime: bool = False) -> State:
    """Keep the enrolled, and plan the rest afresh under `protocol`.

    Planned enrolment times stand unless `retime`; further patients follow the last of them.
    """
    old, kept = state.patients, state.enrolled_by(now)
    if protocol.ratio != state.protocol.ratio:
        protocol = replace(protocol, first_under_ratio=kept)
    streams = Substreams(stream(state.seed, state.replicate, _PATIENT_STREAM, state.replans))
    enroll = old.enroll[: kept if retime else protocol.n_patients]
    if (further := protocol.n_patients - len(enroll)) > 0:
        start = protocol.accrual_start
        after = max(now, enroll[-1] if len(enroll) else 0.0) - start
        later = start + protocol.accrual._times(streams.at(_ACCRUAL), further, after)
        enroll = np.concatenate([enroll, later])

    values = {name: column[:kept] for name, column in old.values.items()}
    patients = Patients(
        old.arm[:kept], old.enroll[:kept], old.dropout[:kept], old.followup_end[:kept], values
    )
    if len(enroll) > kept:
        new = _recruit(protocol, streams, enroll[kept:], patients)
        patients = Patients(
            np.concatenate([patients.arm, new.arm]),
            enroll,
            np.concatenate([patients.dropout, new.dropout]),
            np.concatenate([patients.followup_end, new.followup_end]),
            {name: joined(name, [values[name], new.values[name]]) for name in values},
        )
    return replace(
        state,
        protocol=protocol,
        patients=patients,
        switches=state.switches.where(state.switches.patient < kept),
        offers=tuple(offer.after_replan(kept, len(enroll)) for offer in state.offers),
        replans=state.replans + 1,
    )


def rehearse(protocol: Protocol) -> None:
    """Draw a few patients of each arm, so that a faulty distribution or filter shows at once."""
    streams = Substreams(stream(0))
    try:
        dropouts = _dropout(protocol, streams, 20)
        size = 2 * _MOST_STRATA if protocol.stratify_by else 20
        drawn = [
            draw_arm(protocol, arm, size, streams, _OUTCOMES) for arm in range(len(protocol.arms))
        ]
    except DesignError:
        raise
    except Exception as error:
        raise DesignError(
            f"A distribution failed when called as f(rng, n): {type(error).__name__}: {error}"
        ) from error
    for name, _, _ in protocol.outcomes:
        joined(name, [values[name] for values in drawn])
    if protocol.stratify_by and len(set(stratum_keys(protocol, drawn[0]))) > _MOST_STRATA:
        raise DesignError(
            f"stratify_by={list(protocol.stratify_by)} makes over {_MOST_STRATA} strata. "
            "Stratify by categories, not by a continuous baseline."
        )
    _check_time_scales(protocol, drawn, dropouts)


def _check_time_scales(protocol: Protocol, drawn: list[Values], dropouts: np.ndarray) -> None:
    endpoints = [each for arm in protocol.arms for each in arm.endpoints]
    timed = [(each.name, each.dist) for each in endpoints if isinstance(each, TimeToEvent)]
    for name, dist in [*timed, ("dropout", protocol.dropout)]:
        if isinstance(dist, Bernoulli):
            raise DesignError(
                f"{name!r} needs a distribution of times, but tk.bernoulli gives 0 or 1. For a "
                "share p by the time t, use tk.piecewise_exponential(survival=[1 - p], until=[t])."
            )
    names = [each.name for each in protocol.outcomes if each.kind == "time"]
    times = [(repr(name), values[name]) for values in drawn for name in names]
    recruitment = protocol.accrual._time_to_enrol(protocol.n_patients)
    scales.note_fleeting([*times, ("dropout", dropouts)], recruitment)


def _recruit(
    protocol: Protocol, streams: Substreams, enroll: np.ndarray, earlier: Patients | None
) -> Patients:
    n = len(enroll)
    allocated = _NOBODY
    if earlier is not None and not protocol.stratify_by:
        allocated = earlier.arm[protocol.first_under_ratio :]
    arm = randomise(streams.at(_ALLOCATION), protocol.ratio, n, allocated)
    places, parts = [], []
    for number in range(len(protocol.arms)):
        if len(members := (arm == number).nonzero()[0]):
            places.append(members)
            parts.append(draw_arm(protocol, number, len(members), streams, _OUTCOMES))
    values = _assemble(places, parts)
    if protocol.stratify_by:
        arm, values = _within_strata(protocol, streams, values, earlier)
    return Patients(arm, enroll, _dropout(protocol, streams, n), np.full(n, np.inf), values)


def _within_strata(
    protocol: Protocol, streams: Substreams, provisional: Values, earlier: Patients | None
) -> tuple[np.ndarray, Values]:
    """Keep each patient's stratum, randomise within it, and draw outcomes given arm and stratum."""
    strata, allocated = defaultdict(list), defaultdict(list)
    keys = stratum_keys(protocol, provisional)
    for patient, key in enumerate(keys):
        strata[key].append(patient)
    if earlier is not None:
        pairs = list(zip(stratum_keys(protocol, earlier.values), earlier.arm, strict=True))
        for key, number in pairs[protocol.first_under_ratio :]:
            allocated[key].append(number)

    arm = np.empty(len(keys), dtype=np.int64)
    places, parts = [], []
    for purpose, key in enumerate(sorted(strata), _FIRST_STRATUM):
        members, before = np.array(strata[key]), np.array(allocated[key], dtype=np.int64)
        rng = streams.at(_ALLOCATION, endpoint=purpose)
        arm[members] = randomise(rng, protocol.ratio, len(members), before)
        for number in np.unique(arm[members]).tolist():
            places.append(members[arm[members] == number])
            keep = partial(in_stratum, protocol, key)
            parts.append(draw_arm(protocol, number, len(places[-1]), streams, purpose, keep))
    return arm, _assemble(places, parts)


def _assemble(places: list[np.ndarray], parts: list[Values]) -> Values:
    order = np.concatenate(places)
    values = {}
    for name in parts[0]:
        drawn = joined(name, [part[name] for part in parts])
        values[name] = np.empty_like(drawn)
        values[name][order] = drawn
    return values


def _dropout(protocol: Protocol, streams: Substreams, n: int) -> np.ndarray:
    if protocol.dropout is None:
        return np.full(n, np.inf)
    drawn = sample(protocol.dropout, streams.at(_DROPOUT), n)
    return checked_values(_DROPOUT_TIME, drawn, n).copy()

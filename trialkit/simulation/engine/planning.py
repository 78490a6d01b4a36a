"""Planning the patients who have not enrolled yet: their times, arms and latent outcomes."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import partial

import numpy as np

from trialkit.contracts.simulation import Measure
from trialkit.replicates import stream
from trialkit.simulation.design.accrual import enrolment_times
from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.design.user_distributions import checked_values, sample
from trialkit.simulation.engine.drawing import (
    Substreams,
    Values,
    draw_arm,
    in_stratum,
    joined,
    stratum_keys,
)
from trialkit.simulation.engine.randomisation import randomise
from trialkit.simulation.engine.state import LatentPatients, State

_PATIENT_STREAM = 0
_ACCRUAL, _DROPOUT, _ALLOCATION, _OUTCOMES, _FIRST_STRATUM = range(5)
_DROPOUT_TIME = Measure("dropout", "time")
_NOBODY = np.empty(0, dtype=np.int64)


def first_plan(protocol: Protocol, seed: int, replicate: int, thorough: bool) -> State:
    streams = Substreams(stream(seed, replicate, _PATIENT_STREAM))
    enroll = enrolment_times(protocol.accrual, streams.at(_ACCRUAL), protocol.n_patients, 0.0)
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
        later = start + enrolment_times(protocol.accrual, streams.at(_ACCRUAL), further, after)
        enroll = np.concatenate([enroll, later])

    values = {name: column[:kept] for name, column in old.values.items()}
    patients = LatentPatients(
        old.arm[:kept], old.enroll[:kept], old.dropout[:kept], old.followup_end[:kept], values
    )
    if len(enroll) > kept:
        new = _recruit(protocol, streams, enroll[kept:], patients)
        patients = LatentPatients(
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


def sample_patients(protocol: Protocol, per_arm: int) -> tuple[list[Values], np.ndarray]:
    """Latent values in each arm and a few dropout times, apart from any trial."""
    streams = Substreams(stream(0))
    dropouts = _dropout(protocol, streams, 20)
    arms = range(len(protocol.arms))
    return [draw_arm(protocol, arm, per_arm, streams, _OUTCOMES) for arm in arms], dropouts


def _recruit(
    protocol: Protocol, streams: Substreams, enroll: np.ndarray, earlier: LatentPatients | None
) -> LatentPatients:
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
    return LatentPatients(arm, enroll, _dropout(protocol, streams, n), np.full(n, np.inf), values)


def _within_strata(
    protocol: Protocol, streams: Substreams, provisional: Values, earlier: LatentPatients | None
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

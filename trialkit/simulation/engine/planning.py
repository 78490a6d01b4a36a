"""Planning the patients who have not enrolled yet: their times, arms and latent outcomes."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from trialkit.contracts.measures import Measure
from trialkit.replicates import stream
from trialkit.simulation.design.accrual import even_enrolments, random_enrolments
from trialkit.simulation.design.by_baselines import baselines_read
from trialkit.simulation.design.protocol import Protocol
from trialkit.simulation.design.user_distributions import checked_values, sample
from trialkit.simulation.engine.drawing import (
    ACCRUAL,
    ALLOCATION,
    DROPOUT,
    OUTCOMES,
    Substreams,
    Values,
    assemble,
    draw_arm,
    joined,
)
from trialkit.simulation.engine.randomisation import randomise
from trialkit.simulation.engine.state import LatentPatients, State, never
from trialkit.simulation.engine.strata import within_strata

_PATIENT_STREAM = 0
_SEEDED_AT_ONCE = 50
_DROPOUT_TIME = Measure("dropout", "time")
_NOBODY = np.empty(0, dtype=np.int64)


def seeded_ahead(seed: int, replicates: range) -> Iterator[tuple[int, Substreams]]:
    """Each replicate with its patients' random numbers. Seeding many in a row is faster."""
    for start in range(0, len(replicates), _SEEDED_AT_ONCE):
        some = replicates[start : start + _SEEDED_AT_ONCE]
        yield from [(replicate, _first_streams(seed, replicate)) for replicate in some]


def _first_streams(seed: int, replicate: int) -> Substreams:
    return Substreams(stream(seed, replicate, _PATIENT_STREAM))


def first_plan(
    protocol: Protocol, seed: int, replicate: int, thorough: bool, streams: Substreams | None = None
) -> State:
    """`streams` are the replicate's own, if they were seeded ahead."""
    streams = streams or _first_streams(seed, replicate)
    enroll = _enrolments(protocol, streams, protocol.n_patients, 0.0)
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
        later = start + _enrolments(protocol, streams, further, after)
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


def sample_patients(protocol: Protocol, per_arm: int) -> tuple[list[Values], list[np.ndarray]]:
    """Latent values and dropout times in each arm, apart from any trial."""
    streams = Substreams(stream(0))
    arms = range(len(protocol.arms))
    drawn = [draw_arm(protocol, arm, per_arm, streams, OUTCOMES) for arm in arms]
    return drawn, [_dropout(protocol, streams, np.full(per_arm, arm), drawn[arm]) for arm in arms]


def _enrolments(protocol: Protocol, streams: Substreams, n: int, after: float) -> np.ndarray:
    if protocol.accrual.random:
        return random_enrolments(protocol.accrual, streams.at(ACCRUAL), n, after)
    return even_enrolments(protocol.accrual, n, after)


def _recruit(
    protocol: Protocol, streams: Substreams, enroll: np.ndarray, earlier: LatentPatients | None
) -> LatentPatients:
    n = len(enroll)
    allocated = _NOBODY
    if earlier is not None and not protocol.stratify_by:
        allocated = earlier.arm[protocol.first_under_ratio :]
    arm = randomise(streams.at(ALLOCATION), protocol.ratio, n, allocated)
    places, parts = [], []
    for number in range(len(protocol.arms)):
        if len(members := (arm == number).nonzero()[0]):
            places.append(members)
            parts.append(draw_arm(protocol, number, len(members), streams, OUTCOMES))
    values = assemble(places, parts)
    if protocol.stratify_by:
        arm, values = within_strata(protocol, streams, values, earlier)
    dropout = _dropout(protocol, streams, arm, values)
    return LatentPatients(arm, enroll, dropout, never(n), values)


def _dropout(
    protocol: Protocol, streams: Substreams, arm: np.ndarray, values: Values
) -> np.ndarray:
    shared, own, n = protocol.dropout, protocol.arms_with_dropout, len(arm)
    if shared is None and not own:
        return never(n)
    sources = [(protocol.arms[each].dropout, arm == each, (each, 1)) for each in own]
    if shared is None or baselines_read(shared):
        times = never(n).copy()
        if shared is not None:
            sources.append((shared, np.isin(arm, own, invert=True), (0, 0)))
    else:  # for all, so that one arm's own dropout leaves the others' times as they were
        times = checked_values(_DROPOUT_TIME, sample(shared, streams.at(DROPOUT), n), n).copy()
    for dist, members, stretch in sources:
        if size := int(np.count_nonzero(members)):
            known = {name: values[name][members] for name in baselines_read(dist)}
            drawn = sample(dist, streams.at(DROPOUT, *stretch), size, known)
            times[members] = checked_values(_DROPOUT_TIME, drawn, size)
    return times

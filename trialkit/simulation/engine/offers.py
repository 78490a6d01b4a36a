"""Offering a regimen or crossover to the eligible patients, and recording their switches."""

from __future__ import annotations

from dataclasses import replace

import numpy as np
import polars as pl

from trialkit.contracts.simulation import EARLIEST_SWITCH, OPENING
from trialkit.fast import columns
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.engine.latent import latent_columns
from trialkit.simulation.engine.state import State
from trialkit.simulation.switching.history import history_columns
from trialkit.simulation.switching.records import Offer, Overwritten, Switches
from trialkit.simulation.switching.triplet import Decision, decide

_TRIPLET_STREAM = 2


def open_offer(state: State, regimen: Regimen, opening: float) -> State:
    """Stack a further triplet, open from the calendar time `opening`.

    Triplets apply in order of opening, so any that open later are withdrawn and offered again.
    """
    nobody = np.zeros(len(state.patients.enroll), dtype=bool)
    offer = Offer(len(state.offers), regimen, opening, nobody)
    earlier = [each for each in state.offers if each.opening <= opening]
    later = state.offers[len(earlier) :]
    for pending in reversed(later):
        state = _withdrawn(state, pending)
    again = [each._replace(shown=nobody, overwritten=()) for each in later]
    state = replace(state, offers=(*earlier, offer, *again))
    for place in range(len(earlier), len(state.offers)):
        state = _extend(state, place)
    return state


def _withdrawn(state: State, offer: Offer) -> State:
    """Undo an offer that has not opened yet, and so has changed nothing observed."""
    values = dict(state.patients.values)
    for name, patient, before in reversed(offer.overwritten):
        values[name] = values[name].copy()
        values[name][patient] = before
    switches = state.switches.where(state.switches.offer != offer.number)
    return replace(state, patients=state.patients._replace(values=values), switches=switches)


def renew_offers(state: State) -> State:
    """After a change of plan, show each triplet the eligible patients it has not yet seen."""
    for place in range(len(state.offers)):
        state = _extend(state, place)
    return state


def eligible(state: State, opening: float) -> np.ndarray:
    """Patients still followed at `opening`, with an endpoint that is not settled by then."""
    patients, duration = state.patients, state.protocol.duration
    reference = np.maximum(patients.enroll, opening)
    unsettled = np.zeros(len(reference), dtype=bool)
    for name, kind, at in state.protocol.outcomes:
        if kind == "time":
            ends = patients.enroll + np.minimum(patients.values[name], patients.dropout)
            unsettled |= ends > reference
        elif kind == "readout":
            read = state.when_observed(at)
            unsettled |= (read > reference) & (read < np.inf)
    return unsettled & (patients.followup_end > reference) & (duration > opening)


def pool_table(state: State, opening: float, chosen: np.ndarray) -> pl.DataFrame:
    """What `what` receives about the `chosen` patients."""
    n = len(chosen)
    table = [
        *latent_columns(state),
        *history_columns(state.protocol.arm_names, state.patients.arm, state.switches),
        columns.series(OPENING, np.full(n, opening)),
        columns.series(EARLIEST_SWITCH, state.elapsed(n, opening)),
    ]
    return columns.take_rows(columns.frame(table), chosen.nonzero()[0])


def _extend(state: State, place: int) -> State:
    number, regimen, opening, shown, overwritten = state.offers[place]
    fresh = eligible(state, opening) & ~shown
    if not fresh.any():
        return state
    pool = pool_table(state, opening, fresh)
    key = (state.seed, state.replicate, _TRIPLET_STREAM, number, state.replans, int(shown.sum()))
    decision = decide(regimen, pool, state.protocol.outcomes, key, thorough=state.thorough)
    values, switches = dict(state.patients.values), state.switches
    if decision is not None:
        edited = decision.edited_id - 1
        for name, edits in decision.edits.items():
            overwritten += (Overwritten(name, edited, values[name][edited]),)
            values[name] = values[name].copy()
            values[name][edited] = edits.to_numpy()
        switches = _recorded(state, decision, state.offers[place], pool)
    offers = list(state.offers)
    offers[place] = Offer(number, regimen, opening, shown | fresh, overwritten)
    patients = state.patients._replace(values=values)
    return replace(state, offers=tuple(offers), patients=patients, switches=switches)


def _recorded(state: State, decision: Decision, offer: Offer, pool: pl.DataFrame) -> Switches:
    patient = decision.patient_id - 1
    enroll = state.patients.enroll[patient]
    place = pool["patient_id"].to_numpy().searchsorted(decision.patient_id)
    at_once = decision.time == pool[EARLIEST_SWITCH].to_numpy()[place]
    # Adding the enrolment time back could miss the opening by a rounding error.
    calendar = np.maximum(enroll + np.where(at_once, 0.0, decision.time), offer.opening)
    new = Switches(
        patient,
        decision.time,
        calendar,
        decision.treatment.to_numpy(),
        np.full(len(patient), offer.number),
    )
    new = new.where(np.isfinite(decision.time))
    if not len(state.switches.patient):
        return new
    both = Switches(*map(np.concatenate, zip(state.switches, new, strict=True)))
    return both.where(np.lexsort((both.time, both.patient)))

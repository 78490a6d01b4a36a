"""Offering a regimen or crossover to the eligible patients, and recording their switches."""

from __future__ import annotations

import numpy as np
import polars as pl

from trialkit.cautions import warn
from trialkit.contracts.simulation import EARLIEST_SWITCH, OPENING
from trialkit.fast import columns
from trialkit.simulation.design.regimen import Regimen
from trialkit.simulation.design.switch import Switch
from trialkit.simulation.engine import kernels
from trialkit.simulation.engine.latent import latent_sources
from trialkit.simulation.engine.state import State, filled
from trialkit.simulation.switching.history import trajectories
from trialkit.simulation.switching.pool import Pool, Source
from trialkit.simulation.switching.records import Decision, Offer, Overwritten, Switches
from trialkit.simulation.switching.standard import decide_on_arrays
from trialkit.simulation.switching.triplet import decide

_TRIPLET_STREAM = 2


def open_offer(state: State, regimen: Regimen | Switch, opening: float) -> State:
    """Stack a further rule, open from the calendar time `opening`.

    Rules apply in order of opening, so any that open later are withdrawn and offered again.
    """
    nobody = np.zeros(len(state.patients.enroll), dtype=bool)
    offer = Offer(len(state.offers), regimen, opening, nobody)
    earlier = [each for each in state.offers if each.opening <= opening]
    later = state.offers[len(earlier) :]
    for pending in reversed(later):
        state = _withdrawn(state, pending)
    again = [each._replace(shown=nobody, overwritten=()) for each in later]
    state = _extend(state, (*earlier, offer, *again), len(earlier))
    return renew_offers(state, len(earlier) + 1)


def without_switching(state: State) -> State:
    """The same patients, had nobody switched."""
    for offer in reversed(state.offers):
        state = _withdrawn(state, offer)
    return state


def _withdrawn(state: State, offer: Offer) -> State:
    """Undo what an offer decided. Any that were applied after it must be undone first."""
    values = dict(state.patients.values)
    for name, patient, before in reversed(offer.overwritten):
        values[name] = values[name].copy()
        values[name][patient] = before
    switches = state.switches.where(state.switches.offer != offer.number)
    return state.with_switching(state.offers, state.patients.with_values(values), switches)


def renew_offers(state: State, first: int = 0) -> State:
    """After a change of plan, show each rule the eligible patients it has not yet seen."""
    for place in range(first, len(state.offers)):
        state = _extend(state, state.offers, place)
    return state


def eligible(state: State, opening: float) -> np.ndarray:
    """Patients still followed at `opening`, with an endpoint that is not settled by then."""
    patients, line = state.patients, state.timeline
    marked = np.zeros(len(patients.enroll), dtype=bool)
    if state.protocol.duration > opening:
        followed = patients.enroll, patients.followup_end, state.protocol.is_time
        kernels.mark_eligible(*followed, line.due, line.lost, line.last_contact, opening, marked)
    return marked


def pool_table(state: State, opening: float, chosen: np.ndarray) -> pl.DataFrame:
    """What `what` receives about the `chosen` patients."""
    return _pool(state, opening, chosen, state.elapsed(opening)).table()


def _pool(state: State, opening: float, chosen: np.ndarray, earliest: np.ndarray) -> Pool:
    def histories(rows: np.ndarray) -> pl.Series:
        everyone = trajectories(state.protocol.arm_names, state.patients.arm, state.switches)
        return columns.take(everyone, rows)

    further: dict[str, Source] = {
        "regimen_trajectory": histories,
        "n_switches": np.bincount(state.switches.patient, minlength=len(chosen)),
        OPENING: filled(len(chosen), opening),
        EARLIEST_SWITCH: earliest,
    }
    return Pool(latent_sources(state) | further, chosen.nonzero()[0])


def _extend(state: State, offers: tuple[Offer, ...], place: int) -> State:
    """The state with these offers, once the one at `place` has been shown its eligible patients."""
    offer = offers[place]
    fresh = eligible(state, offer.opening) & ~offer.shown
    if not np.count_nonzero(fresh):
        same = offers is state.offers
        return state if same else state.with_switching(offers, state.patients, state.switches)
    earliest = state.elapsed(offer.opening)
    decision = _decided(state, offer, fresh, earliest)
    values, switches, overwritten = dict(state.patients.values), state.switches, offer.overwritten
    if decision is not None:
        if state.deaths is not None:
            decision = decision.before(state.deaths)
        if isinstance(offer.regimen, Switch) and len(switches.patient):
            _warn_of_repeats(switches, decision, offer.regimen.to)
        for name, edits in decision.edits.items():
            overwritten += (Overwritten(name, decision.edited, values[name][decision.edited]),)
            values[name] = values[name].copy()
            values[name][decision.edited] = edits
        switches = _recorded(state, decision, offer, earliest)
    offer = Offer(offer.number, offer.regimen, offer.opening, offer.shown | fresh, overwritten)
    offers = (*offers[:place], offer, *offers[place + 1 :])
    return state.with_switching(offers, state.patients.with_values(values), switches)


def _warn_of_repeats(earlier: Switches, decision: Decision, to: str) -> None:
    latest = np.append(earlier.patient[1:] != earlier.patient[:-1], True)
    if np.isin(earlier.patient[latest & (earlier.treatment == to)], decision.patient).any():
        warn(
            "repeated-switch",
            f"patients switch to {to!r} twice, and their times are stretched twice: to leave out "
            "earlier switchers, multiply the later tk.Switch's probability by "
            "(pl.col('n_switches') == 0)",
        )


def _decided(
    state: State, offer: Offer, fresh: np.ndarray, earliest: np.ndarray
) -> Decision | None:
    rule, shown = offer.regimen, int(np.count_nonzero(offer.shown))
    key = (state.seed, state.replicate, _TRIPLET_STREAM, offer.number, state.replans, shown)
    if isinstance(rule, Switch) and not rule.has_expressions:
        in_arms = state.in_arms(rule.arms)
        return decide_on_arrays(rule, fresh, in_arms, earliest, state.patients.values, key)
    pool = _pool(state, offer.opening, fresh, earliest)
    return decide(rule, pool, state.protocol.outcomes, key, thorough=state.thorough)


def _recorded(state: State, decision: Decision, offer: Offer, earliest: np.ndarray) -> Switches:
    patient, time = decision.patient, decision.time
    enroll, calendar = state.patients.enroll, np.empty(len(time))
    all_happen = kernels.date_switches(patient, time, enroll, earliest, offer.opening, calendar)
    new = Switches(patient, time, calendar, decision.treatment, filled(len(time), offer.number))
    if not all_happen:
        new = new.where(np.isfinite(time))
    if not len(state.switches.patient):
        return new
    both = Switches(*map(np.concatenate, zip(state.switches, new, strict=True)))
    return both.where(np.lexsort((both.time, both.patient)))

"""A patient-level design in the sentences of a protocol, and what it assumes."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit.contracts.measures import Measure, baselines_in, outcomes_in
from trialkit.display import Result, words
from trialkit.display.blocks import Table
from trialkit.display.result import shown
from trialkit.display.words import joined, quoted
from trialkit.simulation import Regimen, Switch
from trialkit.simulation.design.accrual import time_to_enrol
from trialkit.simulation.design.actions import StandardRule
from trialkit.simulation.design.distributions import Exponential
from trialkit.simulation.design.endpoints import distribution_of, measures_in
from trialkit.simulation.design.protocol import Blueprint, Protocol
from trialkit.simulation.group_sequential import LookAction
from trialkit.simulation.report import phrases
from trialkit.simulation.report.formulas import subset
from trialkit.simulation.report.looks import look_sentence, testing_paragraph
from trialkit.simulation.report.phrases import number


def paragraphs(blueprint: Blueprint) -> dict[str, str]:
    """Each under its topic, so that scenarios can be compared."""
    found = {
        "randomisation": _randomisation(blueprint.protocol),
        "endpoints": _endpoints(blueprint.protocol),
        "group sequential test": testing_paragraph(blueprint),
        "switching from the start": " ".join(
            _regimen(each, "the start of the trial") for each in blueprint.regimens
        ),
    }
    for name, when in blueprint.conditions.items():
        timing = phrases.condition(when, blueprint.constants)
        steps = (_action(step, blueprint) for step in blueprint.actions.get(name, ()))
        found[f"milestone {quoted(name)}"] = " ".join(
            [f"The milestone {quoted(name)} takes place {timing}.", *steps]
        )
    if math.isfinite(end := blueprint.protocol.duration):
        found["end of follow-up"] = f"Enrolment and follow-up end at {words.moment(end)}."
    return {topic: text for topic, text in found.items() if text}


def assumptions(blueprint: Blueprint) -> dict[str, str]:
    protocol, accrual = blueprint.protocol, blueprint.protocol.accrual
    found = dict(_outcome_models(protocol))
    full = words.moment(time_to_enrol(accrual, protocol.n_patients))
    how = "as a Poisson process" if accrual.random else "evenly spaced"
    by = "by about" if accrual.random else "by"
    found["Enrolment"] = f"{phrases.enrolment(accrual)}, {how}; {protocol.n_patients:,} {by} {full}"
    own = {arm.name: arm.dropout for arm in protocol.arms if arm.dropout is not None}
    if len(own) < len(protocol.arms):
        found["Dropout in other arms" if own else "Dropout"] = phrases.dropout(protocol.dropout)
    found |= {f"Dropout in arm {quoted(name)}": phrases.dropout(d) for name, d in own.items()}
    return found | {f"Constant {quoted(k)}": _constant(v) for k, v in blueprint.constants.items()}


def has_own_code(blueprint: Blueprint) -> bool:
    steps = [*blueprint.regimens, *(step for each in blueprint.actions.values() for step in each)]
    return not all(isinstance(step, Switch | LookAction) for step in steps)


def constant_tables(blueprint: Blueprint) -> list[Table]:
    """Testing plans and the like, as they print."""
    plans = {k: shown(v) for k, v in blueprint.constants.items() if isinstance(v, Result)}
    return [
        Table(f"{quoted(name)}: {said}", _unrounded(rows)) for name, (said, rows) in plans.items()
    ]


def _unrounded(rows: pl.DataFrame) -> pl.DataFrame:
    """A share of alpha is a setting, and not an estimate."""
    return pl.DataFrame({each.name: [v if v is None else number(v) for v in each] for each in rows})


def _constant(value: Any) -> str:
    return shown(value)[0] if isinstance(value, Result) else number(value)


def _outcome_models(protocol: Protocol) -> Iterator[tuple[str, str]]:
    first: dict[str, tuple[str, Any]] = {}
    for arm in protocol.arms:
        for endpoint in arm.endpoints:
            names = joined(each.name for each in measures_in(endpoint))
            dist = distribution_of(endpoint)
            text = phrases.distribution(dist)
            other, its = first.setdefault(names, (arm.name, dist))
            exponential = isinstance(dist, Exponential) and isinstance(its, Exponential)
            if other != arm.name and exponential and its.rate:
                text += f"; hazard ratio {number(dist.rate / its.rate)} to {quoted(other)}"
            yield f"{names} in arm {quoted(arm.name)}", text
        if arm.where is not None:
            yield f"Eligible for arm {quoted(arm.name)}", subset(arm.where)


def _randomisation(protocol: Protocol) -> str:
    patients, names = f"{protocol.n_patients:,} patients", protocol.arm_names
    if len(names) == 1:
        return f"The trial plans to enrol {patients} in a single arm, {quoted(names[0])}."
    method = "by simple randomisation"
    if all(share.is_integer() for share in protocol.ratio):
        method = f"in permuted blocks of {sum(protocol.ratio):g}"
    strata = f", stratified by {joined(protocol.stratify_by)}" if protocol.stratify_by else ""
    return (
        f"The trial plans to enrol {patients}. They are allocated "
        f"{phrases.ratio(protocol.ratio)} to the {phrases.arms(names)}, {method}{strata}. "
        "Milestones are timed from the start of enrolment, and endpoints from each patient's own."
    )


def _endpoints(protocol: Protocol) -> str:
    def described(each: Measure) -> str:
        prose = each.form.in_prose.format(at=words.duration(each.at))
        return f"{each.name} ({prose if each.at or each.form.is_time else 'read at once'})"

    endpoints = [described(each) for each in outcomes_in(protocol.outcomes)]
    baselines = baselines_in(protocol.outcomes)
    sentences = []
    if endpoints:
        verb = "s are" if len(endpoints) > 1 else " is"
        sentences.append(f"The endpoint{verb} {joined(endpoints)}.")
    if baselines:
        sentences.append(f"At baseline the trial records {joined(baselines)}.")
    if protocol.death is not None and len(endpoints) > 1:
        sentences.append(f"Death ({protocol.death}) ends a patient's follow-up for all of them.")
    return " ".join(sentences)


def _action(step: Any, blueprint: Blueprint) -> str:
    if isinstance(step, LookAction):
        return look_sentence(step, blueprint)
    if isinstance(step, Switch):
        return _regimen(step, "this milestone")
    if isinstance(step, StandardRule):
        return step.sentence()
    if said := phrases.own_words(step):
        return f"Its rule is: “{said}”."
    return f"What is done then is set by {phrases.own_function(step)}."


def _regimen(rule: Switch | Regimen, opening: str) -> str:
    if isinstance(rule, Regimen):
        when = "at once" if rule.when is None else f"when {phrases.own_function(rule.when)} says"
        return (
            f"From {opening}, the patients chosen by {phrases.own_function(rule.what)} switch "
            f"treatment {when}. Their outcomes are changed by {phrases.own_function(rule.how)}."
        )
    if rule.delay:
        opening = f"{words.duration(rule.delay)} after {opening}"
    when = "" if rule.at is None else f" once they have had the event {rule.at}"
    chance = rule.probability
    who = "All of them are assumed to do so"
    if not isinstance(chance, int | float) or chance < 1:
        who = f"Each is assumed to do so with probability {number(chance)}"
    effects = (f"to {name} by {number(factor)}" for name, factor in rule.stretch.items())
    return (
        f"From {opening}, patients in {phrases.arms(rule.arms)} may switch to {quoted(rule.to)}"
        f"{when}. {who}, which multiplies the time left {joined(effects)}."
    )

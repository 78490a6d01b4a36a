"""The reports of an analysis plan, and of a trial that is monitored under it."""

from __future__ import annotations

from typing import Any

from trialkit.display.blocks import Items, Options, Report, Section
from trialkit.plan import protocol
from trialkit.plan.analysis_plan import AnalysisPlan
from trialkit.plan.monitoring.result import Monitoring
from trialkit.plan.prediction.predicting import Prediction
from trialkit.plan.prediction.report import of_prediction
from trialkit.plan.report import committee
from trialkit.plan.statement import storage
from trialkit.plan.statement.rules import rules_of


def describe(subject: Any, options: Options) -> Report | None:
    options.refuse("an analysis plan or its monitoring", "design", "quantities")
    if isinstance(subject, Prediction):
        return of_prediction(subject)
    if isinstance(subject, Monitoring):
        return (
            committee.open_report(subject) if options.blinded else committee.closed_report(subject)
        )
    if isinstance(subject, AnalysisPlan):
        rules = rules_of(subject)
        return Report(
            "Analysis plan",
            [f"{protocol.heading(rules)}.", Items(protocol.sentences(rules)[: len(rules.looks)])],
            {"Control arm": rules.control},
            [Section("Hypotheses and boundaries", protocol.blocks(subject))],
            protocol.references(rules),
            {"Plan": storage.digest(subject)},
        )
    return None

"""The report of a prediction. It holds nothing by arm."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.display.blocks import Figure, Report, Section, Table
from trialkit.display.words import chance, in_words, moment, percent, unit
from trialkit.plan.prediction import models
from trialkit.plan.prediction.future import DRAWS, SEED
from trialkit.plan.prediction.predicting import Prediction, basis_of


def of_prediction(found: Prediction) -> Report:
    (future, fits, where), counts = basis_of(found), found.counts
    is_dated = future.seen.is_dated
    one, many = ("day", "days") if is_dated else (unit(), unit(plural=True))

    def when(value: Any) -> str:
        return "never" if value is None else str(value) if is_dated else moment(in_words(value))

    sentences = [
        f"By {when(found.cutoff)} there were {counts['events']:,} events of {found.endpoint} in "
        f"{counts['enrolled']:,} patients, of whom {counts['at_risk']:,} are still at risk."
    ]
    for count, _, date, lower, upper in found.table.rows():
        if count <= counts["events"]:
            sentences.append(f"{count:,} events were reached by {when(date)}.")
        elif date is None:
            sentences.append(f"{count:,} events are not expected ever to be reached.")
        else:
            sentences.append(
                f"{count:,} events are expected by {when(date)} ({percent(found.level)} prediction "
                f"interval {when(lower)} to {when(upper)})."
            )
    enrolment, loss = "complete", in_words(future.loss_rate)
    if future.to_enrol:
        enrolment = f"{future.to_enrol:,} more patients, at {in_words(future.accrual_rate)} a {one}"
    assumed = {
        "Patients": where or "all",
        "Model": "three models, by their Akaike weights"
        if found.model == "average"
        else found.model,
        "Loss to follow-up": f"{counts['lost']:,} so far; hazard {loss} a {one}",
        "Enrolment": enrolment,
    }
    words = {name: fit.words for name, fit in zip(models.NAMES, fits, strict=True)}
    rows = [
        (name.capitalize(), words[name], chance(weight), count, when(date))
        for name, weight, _, count, _, date in found.summary().rows()
    ]
    table = pl.DataFrame(rows, ["Model", "Fit", "Weight", "Events", "Expected"], orient="row")
    method = (
        "The models are fitted to all arms together. A date is that at which the expected count "
        f"reaches the target. Its interval comes from {DRAWS:,} simulated futures, and allows for "
        "chance and for doubt about the parameters. It cannot allow for a hazard that changes in "
        "a new way after the longest follow-up so far."
    )
    return Report(
        "Prediction of events",
        sentences,
        assumed,
        [
            Section("Events over time", [Figure(found.plot())]),
            Section("Models", [method, Table("Each model alone", table, f"Times are in {many}.")]),
        ],
        reproduction={"Seed": SEED, "Simulated futures": DRAWS},
    )

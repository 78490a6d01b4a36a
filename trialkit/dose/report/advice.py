"""The report of `next_step`'s advice, for a safety committee."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from datetime import date

import polars as pl

from trialkit.cautions import worded
from trialkit.display.blocks import Block, Figure, Items, Note, Report, Section, Table
from trialkit.display.words import NOTHING, as_given, chance, counted, percent
from trialkit.dose import NextStep
from trialkit.dose.labels import with_unit
from trialkit.dose.report import protocol as dose_protocol
from trialkit.dose.rules.narrator import Statement

_STATES = {"inactive": "not yet open", "capped": "full"}


def describe(step: NextStep) -> Report:
    design, dated = step.design, isinstance(step.now, date)
    unit = step.time_unit or ("day" if dated else None)
    now = f"on {step.now}" if dated else f"at {unit or 'time'} {as_given(step.now)}"
    advice: list[Block] = [f"For a patient who arrives {now}: {step.reason.plain}"]
    if step.mtd is not None:
        advice.append(f"The selected MTD is dose {with_unit(step.mtd, design.dose_unit)}.")
    elif step.action == "stop":
        waits = step.stop != "safety" and step.summary()["pending"].sum()
        advice.append(f"No MTD is selected{' while outcomes are pending' if waits else ''}.")
    if step.best_dose is not None:
        advice.append(f"The best dose is {with_unit(step.best_dose, design.dose_unit)}.")
    elif step.action == "stop" and step.selection.by_utility:
        advice.append("No best dose is selected on the outcomes known.")
    counts = (
        f"Cautions to read before acting: {len(step.cautions) or 'none'}. "
        f"Deviations from the design: {len(step.deviations) or 'none'}."
    )
    cautions = [Note(worded(text), is_warning=True) for text in step.cautions]
    return Report(
        f"Dose-finding advice {now}",
        summary=[*advice, counts],
        sections=[
            Section("Cautions", cautions or ["None."]),
            Section("Deviations from the design", _listed(step.deviations)),
            Section("The trial so far", [*_data(step)]),
            Section("The advice, and earlier decisions", [*advice, *_decisions(step)]),
            Section("How the data were read", _listed(step.notes)),
            *dose_protocol.sections(design, unit),
        ],
        assumptions=dose_protocol.assumptions(design, unit),
        references=dose_protocol.references(design),
        reproduction={
            "Data": f"The {counted(step.patients.height, 'patient')} and "
            f"{counted(step.recorded.height, 'recorded decision')} above, as known {now}",
        }
        | (
            {}
            if step.seed is None
            else {
                "Seed of the backfill list"
                if design.backfill
                else "Seed that breaks ties": step.seed
            }
        ),
    )


def _listed(texts: Sequence[Statement]) -> list[Block]:
    return [Items([each.plain for each in texts]) if texts else "None."]


def _doses(step: NextStep, table: pl.DataFrame) -> pl.Series:
    return pl.Series("dose", dose_protocol.labels(step.design, table["dose"]), pl.String)


def _data(step: NextStep) -> Iterator[Block]:
    if step.patients.is_empty():
        yield "Nobody has been treated yet."
        return
    state = pl.col("state").replace(_STATES).alias("For backfill")
    eliminated = (pl.col("state") == "eliminated").alias("Eliminated")
    doses = step.summary().select(
        _doses(step, step.summary()),
        "assigned",
        "evaluable",
        pl.col("dlt").alias("DLTs"),
        "pending",
        "responses",
        pl.col("verdict").fill_null(NOTHING).alias("Own data say"),
        state if step.design.backfill else eliminated,
    )
    if "desirability" in step.summary().columns:
        doses = doses.drop("Own data say").hstack(
            step.summary().select("responses_pending", "desirability")
        )
    yield Table("Patients by dose", doses)
    if step.selection.by_utility:
        worth = step.selection.estimates.select(
            doses["dose"], pl.col("utility").alias("Mean utility"), "admissible"
        )
        yield Table("Utility so far", worth, "The posterior mean, from 0 to 100.")
    yield Figure(step.plot())
    tried = step.selection.estimates.filter(pl.col("n") > 0)
    if tried.height:
        rows = pl.DataFrame(
            {
                "Dose": with_unit(row["dose"], step.design.dose_unit),
                "DLTs": f"{row['dlt']} of {row['n']}",
                "Isotonic estimate": chance(row["estimate"]),
                f"Exact {percent(step.selection.level)} interval": (
                    f"{chance(row['exact_lower'])} to {chance(row['exact_upper'])}"
                ),
            }
            for row in tried.iter_rows(named=True)
        )
        note = "The estimates use all tried doses. Each Clopper-Pearson interval uses one."
        yield Table("Estimated DLT rates", rows, note)
    patients = step.patients.join(step.follow_up, on="patient", maintain_order="left").select(
        pl.col("patient").cast(pl.String),
        _doses(step, step.patients),
        pl.when(group="B")
        .then(pl.lit("backfill"))
        .otherwise(pl.format("cohort {}", "run"))
        .alias("Group"),
        _moment("arrival").alias("First dose"),
        "outcome",
        _moment("followed_to").alias("Followed to"),
        pl.col("response").fill_null(NOTHING),
    )
    yield Table("Each patient, as the decision saw them", patients)


def _moment(name: str) -> pl.Expr:
    return pl.col(name).map_elements(as_given, pl.String)


def _decisions(step: NextStep) -> Iterator[Block]:
    if step.decisions.height:
        log = step.decisions.select(
            _moment("time").alias("When"),
            pl.col("run").alias("After cohort"),
            pl.Series("What the design called for", [each.plain for each in step.reasons]),
        )
        yield Table("Decisions on cohorts, worked out from the data", log)
    if step.recorded.height:
        record = step.recorded.select(
            _moment("date").alias("When"),
            pl.col("action").str.replace("_", " "),
            _doses(step, step.recorded),
            pl.col("^(reason|made_by)$"),
        )
        yield Table("The record of decisions, each binding from its date", record)

"""A simulated trial at one of its locks, and the results of many."""

from __future__ import annotations

import re
from functools import partial
from typing import Any

import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.measures import baselines_in, outcomes_in, times_in
from trialkit.display.words import in_words
from trialkit.errors import DataError
from trialkit.export.packages import adam, as_given, xpt
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.labels import parameter_names
from trialkit.export.packages.sources.plain import plain, wrong_results
from trialkit.export.packages.study import Study
from trialkit.simulation import Design, Results, Trial, expand_regimen
from trialkit.simulation.design.endpoints import distribution_of, measures_in
from trialkit.simulation.design.visits import NormalVisits
from trialkit.simulation.engine.locking import Lock
from trialkit.simulation.report import designs
from trialkit.simulation.report.results import milestones_of, operating_table, outputs_of
from trialkit.simulation.results.results import contracts_of
from trialkit.simulation.trial import run_of
from trialkit.simulation.trial_design import blueprint_of

_MOST_CURVES = 4
# Why follow-up ended: the status in ADSL, and what a censored row's date is.
_ENDS = {
    "data cut-off": ("ONGOING", "Date of data cut-off"),
    "end of trial": ("COMPLETED", "Date on which the trial ended"),
    "dropout": ("DISCONTINUED", "Date of dropout"),
    "follow-up stopped": ("DISCONTINUED", "Date on which follow-up was stopped"),
    "death": ("COMPLETED", "Date of death"),
}
_DEATH = "(?i)os|overall.survival|(time.to.)?death"
_PROGRESSION = "(?i)ttp|(time.to.)?progression"
_PROGRESSION_OR_DEATH = "(?i)pfs|progression.free.survival"


def contents_of(source: Any, study: Study) -> Contents | None:
    if isinstance(source, Trial):
        return _of_trial(source, study.simulated())
    return _of_results(source, study) if isinstance(source, Results) else None


def _of_trial(trial: Trial, study: Study) -> Contents:
    lock, milestone = run_of(trial).lock(study.milestone), study.milestone or trial.milestone
    design, results = trial.design.summary(), study.results
    if results is not None and not (isinstance(results, Results) and design.equals(results.design)):
        raise wrong_results(results)
    data = enforce(lock.contract, lock.data, source=f"The data locked at {milestone!r}")
    if data.is_empty():
        raise DataError(f"No patient had enrolled at the milestone {milestone!r}.")
    study.check_span(lock.time)
    outcomes = lock.state.protocol.outcomes

    times = times_in(outcomes)
    charts = [partial(trial.plot, "events", milestone=milestone)] + [
        partial(trial.plot, "survival", endpoint=name, milestone=milestone)
        for name in times[:_MOST_CURVES]
    ]
    return Contents(
        "simulated trial",
        simulated=True,
        datasets=_datasets(study, lock),
        design=dict(design.rows()),
        seed=trial.seed,
        settings={"replicate": trial.replicate, "milestone": milestone, "lock_time": lock.time}
        | study.settings,
        source_checks=[(lock.contract, data.height)],
        tables=_trial_tables(trial, milestone),
        characteristics={} if results is None else _characteristics(results, trial.design),
        lacks_characteristics=results is None,
        charts=charts + ([] if results is None else [results.plot]),
        names=[*lock.state.protocol.arm_names, *(each.name for each in outcomes)],
        protocol=designs.design_section({"": blueprint_of(trial.design)}).blocks,
    )


def _datasets(study: Study, lock: Lock) -> list[Dataset]:
    # Kept apart, row for row, since endpoints may bear any name.
    data, followup = lock.data, lock.followup()
    measures = lock.state.protocol.outcomes
    times, baselines = times_in(measures), baselines_in(measures)
    # Each column of findings, and the column that dates it.
    readouts = {name: m.form.moment(m) for m in measures for name in m.form.findings(m)}
    treatments = expand_regimen(data).select(
        id="patient_id", treatment="regimen", time="switch_time"
    )
    death = _death_endpoint(lock, times)
    died = (
        None
        if death is None
        else data.select(pl.when(pl.col(f"{death}_event") == 1).then(data[death])).to_series()
    )
    subjects = adam.subject_level(
        study,
        _disposition(lock, followup, treatments, died),
        treatments,
        cutoff=lock.time,
        baselines=[data[name] for name in baselines],
    )
    codes = xpt.unique_names([*times, *readouts])
    params = parameter_names(times, [*readouts], study.unit or "")
    endpoints = {code: name for name, code in codes.items()}

    def named(rows: pl.DataFrame, name: str) -> pl.DataFrame:
        return rows.with_columns(PARAM=pl.lit(params[name]), PARAMCD=pl.lit(codes[name]))

    datasets = [subjects.adsl]
    if times:
        events = pl.concat(named(_events(lock, followup, name, died), name) for name in times)
        datasets.append(adam.time_to_event(subjects, events, endpoints))
    found = {name: _readings(data, name, moment) for name, moment in readouts.items()}
    if readings := [named(rows, name) for name, rows in found.items() if len(rows)]:
        label = "Readouts Analysis Dataset"
        datasets.append(adam.findings(subjects, pl.concat(readings), "ADEFF", label, endpoints))
    if (visits := _by_visit(lock, subjects)) is not None:
        label = "Repeated Measures Analysis Dataset"
        datasets.append(as_given.findings("ADVIS", label, visits, study.name))
    return datasets


def _by_visit(lock: Lock, subjects: adam.Subjects) -> pl.DataFrame | None:
    """Those of `tk.visits`, in the long form that `tk.mmrm` reads back."""
    endpoints = lock.state.protocol.arms[0].endpoints
    found = [(d, e) for e in endpoints if isinstance(d := distribution_of(e), NormalVisits)]
    ids = lock.data.select(id="patient_id").join(subjects.links, on="id", maintain_order="left")
    tables = []
    for scores, endpoint in found:
        measures = sorted(measures_in(endpoint), key=lambda each: each.at)
        base = lock.data[measures[0].name] if baselines_in(measures) else None
        later = [each.name for each in outcomes_in(measures)]
        wide = ids.select("USUBJID", "TRTP", *lock.data[later], BASE=pl.lit(base, pl.Float64))
        code = xpt.unique_names([each.name for each, _ in found])[scores.name]
        tables.append(as_given.by_visit(wide, later, code).with_columns(PARAM=pl.lit(scores.name)))
    table = pl.concat(tables) if tables else pl.DataFrame()
    return table.with_columns(CHG=pl.col("AVAL") - pl.col("BASE")) if table.height else None


def _death_endpoint(lock: Lock, times: list[str]) -> str | None:
    """The design's `death`, or else the one endpoint that is named as overall survival is."""
    named = [name for name in times if re.fullmatch(_DEATH, name)]
    return lock.state.protocol.death or (named[0] if len(named) == 1 else None)


def _disposition(
    lock: Lock,
    followup: pl.DataFrame,
    treatments: pl.DataFrame,
    died: pl.Series | None,
) -> pl.DataFrame:
    """A patient with nothing left to observe has completed the study, whatever came after."""
    data, outcomes = lock.data, outcomes_in(lock.state.protocol.outcomes)
    seen = [pl.lit(data.select(each.form.is_complete(each)).to_series()) for each in outcomes]
    complete = pl.all_horizontal(seen) if seen else pl.lit(False)
    if died is not None and lock.state.protocol.death:
        complete |= pl.lit(died.is_not_null())
    last_switch = treatments.group_by("id", maintain_order=True).agg(pl.col("time").last())["time"]
    moments = [data[each.form.moment(each)] for each in outcomes]
    last_seen = pl.max_horizontal(map(pl.lit, [last_switch, *moments]))
    end = pl.col("followup_end")
    status = (
        pl.when(complete)
        .then(pl.lit("COMPLETED"))
        .otherwise(end.replace_strict({reason: status for reason, (status, _) in _ENDS.items()}))
    )
    followed = pl.when(complete).then(last_seen).otherwise("followup_time")
    alive = followed if died is None else pl.min_horizontal(followed, pl.lit(died))
    return followup.select(
        id="patient_id",
        enrolled=data["enroll_time"],
        ended=pl.when(status != "ONGOING").then(followed),
        treated=pl.max_horizontal(alive, pl.lit(last_switch)),
        ITTFL=pl.lit("Y"),
        SAFFL=pl.lit("Y"),
        EOSSTT=status,
        DCSREAS=pl.when(status == "DISCONTINUED").then(end.str.to_uppercase()),
        **({} if died is None else {"died": died}),
    )


def _events(lock: Lock, followup: pl.DataFrame, name: str, died: pl.Series | None) -> pl.DataFrame:
    """A time that ends exactly at a death was ended by it, whether as an event or by censoring."""
    time, censored = lock.data[name], pl.lit(lock.data[f"{name}_event"] == 0)
    at_death = pl.lit(False if died is None else time.eq_missing(died))
    end = pl.when(at_death).then(pl.lit("death")).otherwise("followup_end")
    event = "EVENT"
    if re.fullmatch(_PROGRESSION, name):
        event = "PROGRESSION"
    elif re.fullmatch(_PROGRESSION_OR_DEATH, name):
        # Where deaths are drawn apart from it, a time that is no death may still stand for one.
        told = died is not None and (lock.state.protocol.death or not (time > died).any())
        event = "PROGRESSION" if told else "PROGRESSION OR DEATH"
    dated = end.replace_strict({reason: text for reason, (_, text) in _ENDS.items()})
    return followup.select(
        id="patient_id",
        time=time,
        CNSR=censored.cast(pl.Int64),
        EVNTDESC=pl.when(censored | at_death).then(end.str.to_uppercase()).otherwise(pl.lit(event)),
        CNSDTDSC=pl.when(censored).then(dated),
    )


def _readings(data: pl.DataFrame, name: str, moment: str) -> pl.DataFrame:
    readings = data.select(id="patient_id", time=data[moment], **adam.finding(data[name]))
    return readings.drop_nulls("time")


def _trial_tables(trial: Trial, milestone: str | None) -> dict[str, pl.DataFrame]:
    """Nothing from after the lock: outputs are not dated, so only the last lock shows them."""
    fired = milestones_of(trial)
    tables = {"Milestones": fired.head(fired["Milestone"].to_list().index(milestone) + 1)}
    saved = [
        (name, f"{value:.6g}" if isinstance(value, float) else in_words(value))
        for name, value in outputs_of(trial).items()
    ]
    if saved and milestone == trial.milestone:
        tables["Saved outputs"] = pl.DataFrame(saved, schema=["name", "value"], orient="row")
    return tables


def _characteristics(results: Results, design: Design | None = None) -> dict[str, pl.DataFrame]:
    table = operating_table(results, design)
    return {f"{table.caption}; ± the Monte Carlo standard error": table.rows}


def _of_results(results: Results, study: Study) -> Contents:
    kind = "simulation results"
    study.refuse(kind, "milestone", "results")
    output, by_arm = contracts_of(results)
    known = designs.lone_blueprint(results, None)
    return Contents(
        kind,
        simulated=True,
        datasets=[
            plain("results", "One row per simulated trial", results.table, output),
            plain("events_by_arm", "Counts by milestone and arm", results.events_by_arm, by_arm),
            plain("summary", "Operating characteristics", results.summary()),
        ],
        design=dict(results.design.rows()),
        seed=results.seed,
        settings={"n": results.n},
        characteristics=_characteristics(results),
        charts=[results.plot],
        protocol=designs.design_section(known).blocks if known else (),
    )

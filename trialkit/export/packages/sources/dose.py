"""A dose-finding trial, real or simulated, and a design's operating characteristics."""

from __future__ import annotations

from dataclasses import asdict, replace
from datetime import date, datetime, time
from functools import partial
from typing import Any

import polars as pl

from trialkit.arguments import refusal
from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DECISIONS, DOSE_CHARACTERISTICS, DOSE_RECORD
from trialkit.dose import Comparison, DoseTrial, NextStep, Results
from trialkit.dose.base import DoseDesign
from trialkit.dose.checks import is_in_days
from trialkit.dose.conduct.next_step import remarks
from trialkit.dose.labels import with_unit
from trialkit.errors import DataError
from trialkit.export.packages import adam
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.sources.plain import plain, upright, wrong_results
from trialkit.export.packages.study import Study

_TRIAL = "dose-finding trial"
# By outcome: ADDLT's AVALC, and ADTTE's EVNTDESC and CNSDTDSC.
_OUTCOMES = {
    "DLT": ("Y", "DLT", None),
    "no DLT": ("N", "END OF DLT WINDOW", "Last date of the DLT window"),
    "pending": ("PENDING", "OUTCOME PENDING", "Data cut-off, or the window's end if earlier"),
    "unevaluable": ("NOT EVALUABLE", None, None),
}
_RESPONSES = {"yes": "Y", "no": "N", "pending": "PENDING"}


def contents_of(source: Any, study: Study) -> Contents | None:
    if isinstance(source, DoseTrial):
        if study.unit is None and is_in_days(source.design.dlt_window):
            study = replace(study, unit="DAYS")
        return _of_trial(source, study.simulated())
    if isinstance(source, NextStep):
        return _of_log(source, study)
    if isinstance(source, Results | Comparison):
        return _of_simulation(source, study)
    return None


def _of_trial(trial: DoseTrial, study: Study) -> Contents:
    results = study.results
    study.refuse(f"a {_TRIAL}", "milestone")
    if results is not None and not (
        isinstance(results, Results)
        and (results.design, results.scenario) == (trial.design, trial.scenario)
    ):
        raise wrong_results(results)
    sources = [(COHORT, trial.cohort.collect()), (DECISIONS, trial.decisions)]
    for contract, table in sources:
        enforce(contract, table, source="The trial")
    return _contents(
        trial,
        study,
        {},
        simulated=True,
        datasets=_simulated_datasets(trial, study),
        design=_described(trial),
        settings=study.settings,
        source_checks=[(contract, table.height) for contract, table in sources],
    )


def _contents(
    trial: DoseTrial | NextStep, study: Study, tables: dict[str, pl.DataFrame], **own: Any
) -> Contents:
    """What a simulated trial and a real one have in common."""
    results, heading = study.results, "By dose"
    if trial.mtd is not None:
        heading += f"; dose {with_unit(trial.mtd, trial.design.dose_unit)} selected as the MTD"
    elif isinstance(trial, DoseTrial):
        heading += "; no dose selected"
    if trial.best_dose is not None:
        heading += f"; dose {with_unit(trial.best_dose, trial.design.dose_unit)} as the best dose"
    log = trial.decisions.select("run", "time", "reason")
    return Contents(
        _TRIAL,
        names=_names(trial.design),
        seed=trial.seed,
        tables={heading: trial.summary(), "Decisions": log} | tables,
        characteristics={} if results is None else _characteristics(results),
        lacks_characteristics=results is None,
        charts=[partial(trial.plot, "timeline"), partial(trial.plot, "estimates")]
        + ([] if results is None else [results.plot]),
        **own,
    )


def _simulated_datasets(trial: DoseTrial, study: Study) -> list[Dataset]:
    """Times beyond the window are latent, so each is cut there."""
    cohort, window = trial.cohort.collect(), float(trial.design.dlt_window)
    followed = pl.when("dlt").then("time_dlt").otherwise(window)
    response = pl.when("response").then(pl.lit("yes")).otherwise(pl.lit("no"))
    patients = cohort.select(
        *("patient", "dose", "group", "run"),
        enrolled="time_arrival",
        outcome=pl.when("dlt").then(pl.lit("DLT")).otherwise(pl.lit("no DLT")),
        followed=followed,
        treated=followed,
        response=response if trial.scenario.p_response else pl.lit(None, pl.String),
        responded=pl.when("response").then("time_response").otherwise(window),
    )
    return _datasets(trial.design, patients, study, cohort["time_arrival"][-1] + window)


def _of_log(step: NextStep, study: Study) -> Contents:
    results = study.results
    study.refuse(f"a {_TRIAL}", "milestone")
    if results is not None and not (
        isinstance(results, Results | Comparison) and results.design == step.design
    ):
        raise wrong_results(results)
    if step.patients.is_empty():
        raise DataError("The trial has no patients to export.")
    study = _calendar(step, study)
    plains = [
        ("decisions", "The record of decisions", step.recorded, DOSE_RECORD),
        ("decision_log", "Each decision on the next cohort", step.decisions, DECISIONS),
    ]
    advice = pl.DataFrame([("Next", step.reason), *remarks(step)], ["kind", "text"], orient="row")
    return _contents(
        step,
        study,
        {"Advice": advice, "The record of decisions": step.recorded},
        simulated=bool(study.is_simulated),
        datasets=_logged_datasets(step, study) + [plain(*each) for each in plains],
        design=_settings(step.design),
        settings=study.settings | {"now": step.to_dict()["now"]},
    )


def _calendar(step: NextStep, study: Study) -> Study:
    """A log with dates has its own calendar, in days; one with numbers needs their unit."""
    given = step.time_unit and f"{step.time_unit.upper()}S"
    if isinstance(step.now, date):
        if study.unit not in (None, "DAYS", given):
            raise refusal("mixed-units", "time_unit", "does not apply to dates; leave it out.")
        first = step.patients["arrival"].cast(pl.Date)[0]
        if study.start is not None and study.start > first:
            raise refusal("out-of-range", "start_date", f"is after the first dose, on {first}.")
        return replace(study, start=study.start or first, unit="DAYS")
    if given and study.unit not in (None, given):
        raise refusal("mixed-units", "time_unit", f"differs from the advice's {step.time_unit!r}.")
    unit = given or study.unit or ("DAYS" if is_in_days(step.design.dlt_window) else None)
    if unit is None:
        raise refusal("needs-unit", "time_unit", "is needed for the log: day, week or month.")
    return replace(study, unit=unit)


def _logged_datasets(step: NextStep, study: Study) -> list[Dataset]:
    def on_clock(moment: pl.Expr) -> pl.Expr:
        if study.start is None or not isinstance(step.now, date):
            return moment
        since = moment.cast(pl.Datetime) - datetime.combine(study.start, time())
        return since.dt.total_seconds() / 86_400

    log = step.patients.join(step.follow_up, on="patient", maintain_order="left")
    if undated := log.filter(pl.col("dlt_at").is_null(), outcome="DLT")["patient"].to_list():
        raise DataError(
            f"ADTTE needs the date of each DLT, and these patients' have none: {undated}. "
            "Give it in a column dlt_date, or as the time since arrival in time_dlt."
        )
    enrolled = on_clock(pl.col("arrival"))
    ended = on_clock(pl.coalesce("dlt_at", "followed_to"))
    patients = log.select(
        *("patient", "dose", "group", "run", "outcome", "response"),
        enrolled=enrolled,
        followed=pl.when(pl.col("outcome") != "unevaluable").then(ended - enrolled),
        responded=pl.when("responded").then(on_clock(pl.col("responded_at")) - enrolled),
    )
    return _datasets(step.design, patients, study, pl.select(on_clock(pl.lit(step.now))).item())


def _names(design: DoseDesign) -> list[str]:
    unit = design.dose_unit
    return [
        with_unit(dose, unit) if unit or isinstance(dose, str) else f"Dose {dose:.15g}"
        for dose in design.doses
    ]


def _datasets(
    design: DoseDesign, patients: pl.DataFrame, study: Study, cutoff: float
) -> list[Dataset]:
    """`followed`, `responded` and, if it is there, `treated` count from `enrolled`."""
    study.check_span(cutoff)
    levels = [design.doses.index(dose) for dose in patients["dose"]]
    subjects = adam.subject_level(
        study,
        patients.select(
            pl.col("^(enrolled|treated)$"),
            id="patient",
            TRT01PN=pl.Series(levels) + 1,
            COHORT="run",
            BACKFFL=adam.yes_or_no(patients["group"] == "B"),
        ),
        patients.select(id="patient", treatment=pl.Series(_names(design)).gather(levels), time=0.0),
        cutoff=cutoff,
    )

    def observed(when: pl.Expr, said: pl.Expr, param: str, code: str) -> pl.DataFrame:
        return patients.select(
            id="patient",
            time=when,
            PARAM=pl.lit(param),
            PARAMCD=pl.lit(code),
            AVAL=said.replace_strict({"Y": 1.0, "N": 0.0}, default=None),
            AVALC=said,
        )

    had_dlt, event, censoring = (
        pl.col("outcome").replace_strict(list(_OUTCOMES), words, return_dtype=pl.String)
        for words in map(list, zip(*_OUTCOMES.values(), strict=True))
    )
    followed, param = pl.col("followed"), "Time to dose-limiting toxicity"
    time_to_dlt = (
        observed(followed, had_dlt, f"{param} ({str(study.unit).lower()})", "TTDLT")
        .hstack(patients.select(EVNTDESC=event, CNSDTDSC=censoring))
        .with_columns(CNSR=(pl.col("AVALC") != "Y").cast(pl.Int64))
        .drop_nulls("time")
    )
    settled = pl.when(pl.col("outcome") != "pending").then(followed)
    toxicity = observed(settled, had_dlt, "Dose-limiting toxicity", "DLT")
    datasets = [
        subjects.adsl,
        adam.findings(subjects, toxicity, "ADDLT", "Dose-Limiting Toxicity Analysis Dataset"),
    ]
    if time_to_dlt.height:
        datasets.append(adam.time_to_event(subjects, time_to_dlt))
    if patients["response"].count():
        param = "Response within the window" if "treated" in patients else "Response"
        said = pl.col("response").replace(_RESPONSES)
        response = observed(pl.col("responded"), said, param, "RESPONSE")
        datasets.append(adam.findings(subjects, response, "ADEFF", "Response Analysis Dataset"))
    return datasets


def _settings(design: Any) -> dict[str, Any]:
    return {"design": design.name} | asdict(design)


def _described(
    source: DoseTrial | Results | Comparison,
) -> dict[str, Any]:
    if isinstance(source, Comparison):
        scenarios = [{"name": name} | asdict(each) for name, each in source.scenarios.items()]
        rivals = [_settings(each) | {"name": name} for name, each in source.rivals.items()]
        others = {"rivals": rivals} if rivals else {}
        return _settings(source.design) | {"scenarios": scenarios} | others
    return _settings(source.design) | {"scenario": asdict(source.scenario)}


def _characteristics(
    results: Results | Comparison,
) -> dict[str, pl.DataFrame]:
    summary = results.summary()
    return {
        f"{results.n:,} simulated trials, seed {results.seed}; se is the Monte Carlo error": (
            upright(summary) if summary.height == 1 else summary
        ),
        "By dose": results.by_dose,
    }


def _of_simulation(results: Results | Comparison, study: Study) -> Contents:
    kind = "dose-finding simulation"
    study.refuse(f"a {kind}", "milestone", "results")
    return Contents(
        kind,
        simulated=True,
        datasets=[
            plain("by_dose", "Figures by dose", results.by_dose, DOSE_CHARACTERISTICS),
            plain("summary", "Figures of the whole trial", results.summary()),
        ],
        design=_described(results),
        seed=results.seed,
        settings={"n": results.n},
        characteristics=_characteristics(results),
        charts=[partial(results.plot, "selection"), partial(results.plot, "patients")],
    )

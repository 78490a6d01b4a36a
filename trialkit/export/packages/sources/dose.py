"""A simulated dose-finding trial, and a design's operating characteristics."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import polars as pl

from trialkit.contracts import enforce
from trialkit.contracts.dose import COHORT, DECISIONS, DOSE_CHARACTERISTICS
from trialkit.dose import BackfillBOIN, Comparison, DoseTrial, Results
from trialkit.dose.checks import is_in_days
from trialkit.export.packages import adam
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.sources.plain import plain, upright, wrong_results
from trialkit.export.packages.study import Study


def contents_of(source: Any, study: Study) -> Contents | None:
    if isinstance(source, DoseTrial):
        if study.unit is None and is_in_days(source.design.dlt_window):
            study = replace(study, unit="DAYS")
        return _of_trial(source, study.simulated())
    if isinstance(source, Results | Comparison):
        return _of_simulation(source, study)
    return None


def _of_trial(trial: DoseTrial[BackfillBOIN], study: Study) -> Contents:
    kind, results = "dose-finding trial", study.results
    study.refuse(f"a {kind}", "milestone")
    if results is not None and not (
        isinstance(results, Results)
        and (results.design, results.scenario) == (trial.design, trial.scenario)
    ):
        raise wrong_results(results)
    sources = [(COHORT, trial.cohort.collect()), (DECISIONS, trial.decisions)]
    for contract, table in sources:
        enforce(contract, table, source="The trial")
    selected = "no dose selected" if trial.mtd is None else f"dose {trial.mtd} selected as the MTD"
    return Contents(
        kind,
        simulated=True,
        datasets=_datasets(trial, study),
        design=_described(trial),
        seed=trial.seed,
        settings=study.settings,
        source_checks=[(contract, table.height) for contract, table in sources],
        tables={
            f"By dose; {selected}": trial.summary(),
            "Decisions": trial.decisions.select("run", "time", "reason"),
        },
        characteristics={} if results is None else _characteristics(results),
        lacks_characteristics=results is None,
        charts=[partial(trial.plot, "timeline"), partial(trial.plot, "estimates")]
        + ([] if results is None else [results.plot]),
    )


def _datasets(trial: DoseTrial[BackfillBOIN], study: Study) -> list[Dataset]:
    """Times beyond the window are latent, so each is cut there."""
    cohort, window = trial.cohort.collect(), float(trial.design.dlt_window)
    cutoff = cohort["time_arrival"][-1] + window
    study.check_span(cutoff)
    levels = [trial.design.doses.index(dose) for dose in cohort["dose"]]
    names = [dose if isinstance(dose, str) else f"Dose {dose:.15g}" for dose in trial.design.doses]
    subjects = adam.subject_level(
        study,
        cohort.select(
            id="patient",
            enrolled="time_arrival",
            TRT01PN=pl.Series(levels) + 1,
            COHORT="run",
            BACKFFL=adam.yes_or_no(cohort["group"] == "B"),
        ),
        cohort.select(id="patient", treatment=pl.Series(names).gather(levels), time=0.0),
        cutoff=cutoff,
    )

    def observed(event: str, param: str, code: str) -> pl.DataFrame:
        return cohort.select(
            id="patient",
            time=pl.when(event).then(f"time_{event}").otherwise(window),
            PARAM=pl.lit(param),
            PARAMCD=pl.lit(code),
            **adam.finding(cohort[event]),
        )

    had_dlt = pl.col("AVALC") == "Y"
    time_to_dlt = observed("dlt", "Time to dose-limiting toxicity", "TTDLT").with_columns(
        CNSR=(~had_dlt).cast(pl.Int64),
        EVNTDESC=pl.when(had_dlt).then(pl.lit("DLT")).otherwise(pl.lit("END OF DLT WINDOW")),
        CNSDTDSC=pl.when(~had_dlt).then(pl.lit("Last date of the DLT window")),
    )
    toxicity = observed("dlt", "Dose-limiting toxicity", "DLT")
    datasets = [
        subjects.adsl,
        adam.findings(subjects, toxicity, "ADDLT", "Dose-Limiting Toxicity Analysis Dataset"),
        adam.time_to_event(subjects, time_to_dlt),
    ]
    if trial.scenario.p_response is not None:
        response = observed("response", "Response within the window", "RESPONSE")
        datasets.append(adam.findings(subjects, response, "ADEFF", "Response Analysis Dataset"))
    return datasets


def _described(
    source: DoseTrial[BackfillBOIN] | Results[BackfillBOIN] | Comparison[BackfillBOIN],
) -> dict[str, Any]:
    if isinstance(source, Comparison):
        scenarios = [{"name": name} | asdict(each) for name, each in source.scenarios.items()]
        return asdict(source.design) | {"scenarios": scenarios}
    return asdict(source.design) | {"scenario": asdict(source.scenario)}


def _characteristics(
    results: Results[BackfillBOIN] | Comparison[BackfillBOIN],
) -> dict[str, pl.DataFrame]:
    summary = results.summary()
    return {
        f"{results.n:,} simulated trials, seed {results.seed}; se is the Monte Carlo error": (
            upright(summary) if summary.height == 1 else summary
        ),
        "By dose": results.by_dose,
    }


def _of_simulation(
    results: Results[BackfillBOIN] | Comparison[BackfillBOIN], study: Study
) -> Contents:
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

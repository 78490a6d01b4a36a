"""The data of a two-stage randomised trial, alone or with the estimates made from it."""

from __future__ import annotations

from dataclasses import asdict, replace
from functools import partial
from typing import Any

import polars as pl

from trialkit import smart
from trialkit.cautions import held, marked, named, warn
from trialkit.contracts import enforce
from trialkit.contracts.smart import CENSORED
from trialkit.errors import DataError, DesignError, TrialkitError
from trialkit.export.packages import adam, xpt
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.own_columns import Own, own_columns
from trialkit.export.packages.study import Study
from trialkit.files import in_memory_frame, is_file
from trialkit.smart.risk.result import heading
from trialkit.smart.survival.regime_result import RegimeSurvival

_MOST_CAUSES = 20


def contents_of(source: Any, study: Study) -> Contents | None:
    _refuse_other_fits(source)
    fit = source if isinstance(source, smart.RegimeRisk) else None
    data = _data(source if fit is None else fit.data)
    if data is None:
        return None
    study.refuse("SMART data", "milestone", "results")
    enforce(data.contract, data.table, source="The data", error=DataError)
    design: dict[str, Any] = {"columns": asdict(data.layout)}
    simulation = data if isinstance(data, smart.SimulatedData) else None
    if simulation:
        design["simulation"] = {"n": simulation.n} | simulation.arguments
    tables, charts = {"Paths through the trial": data.summary()}, _survival_chart(data)
    if fit is not None:
        design["analysis"] = fit.arguments
        tables[heading(fit.arguments, len(fit.ids))] = fit.summary()
        charts.append(fit.plot)
    study.check_span(data.table.select(pl.col(data.layout.stop).max()).item())
    study = replace(study, is_simulated=True) if simulation else _without_invented_dates(study)
    nominal = {"dates": "Nominal: each subject starts on start_date."} if study.start else {}
    return Contents(
        "two-stage randomised trial",
        simulated=True if simulation else None,
        datasets=_datasets(data, study),
        design=design,
        seed=simulation.seed if simulation else None,
        settings=study.settings | nominal,
        source_checks=[(data.contract, data.table.height)],
        tables=tables,
        charts=charts,
    )


def _refuse_other_fits(source: Any) -> None:
    if isinstance(source, smart.RegimeMean):
        raise DesignError(
            "export.write cannot export a regime mean: a SMART package holds times to events, and "
            "this fit has none. Save its estimates with fit.table.write_csv(path)."
        )
    if isinstance(source, RegimeSurvival | smart.WeightedCox):
        raise DesignError(
            "export.write cannot export survival curves or a Cox fit without their data. Give it "
            "the result of smart.read_subjects or smart.read_data, whose package draws the curves, "
            "or a fit of smart.regime_risk."
        )


def _without_invented_dates(study: Study) -> Study:
    if study.start is None or study.is_simulated:
        return study
    if study.is_simulated is None:
        fix = f"For real subjects leave it out; otherwise give {named('simulated', True)}."
    else:
        fix = "Real subjects get no invented dates, so the package has times alone. Leave it out."
        study = replace(study, start=None)
    seen = f"The data has no dates of enrolment, so {named('start_date')} gives nominal ones."
    warn("invented-dates", f"{seen} {fix}")
    return study


def _data(source: Any) -> smart.SmartData | None:
    if isinstance(source, smart.SmartData):
        return source
    if not is_file(source) and in_memory_frame(source) is None:
        return None
    try:
        return smart.read_data(source)
    except DataError as error:
        raise DataError(
            f"{marked(error)}\nexport.write takes a bare table as SMART start/stop data. For other "
            "column names, give it smart.read_data(data, ...).",
            error.failures,
        ) from None


def _survival_chart(data: smart.SmartData) -> list[Any]:
    """Valid data may still be too sparse for curves, and is then exported without them."""
    try:
        with held():
            last = data.table.select(pl.col(data.layout.stop).quantile(0.95)).item()
            curves = smart.regime_survival(data, [last * step / 100 for step in range(1, 101)])
    except TrialkitError:
        return []
    return [partial(smart.plot_survival, curves)]


def _datasets(data: smart.SmartData, study: Study) -> list[Dataset]:
    people, names, table = data.subjects(), data.layout, data.table
    first = people.select("id", treatment=pl.col("first").cast(pl.String), time=0.0)
    given = pl.col("second").cast(pl.String).fill_null("Refused second randomisation")
    second = people.select("id", treatment=given, time="response_time")
    response = {"RESPTYPE": pl.col("response").cast(pl.String)} if names.response else {}
    roles = {value for value in asdict(names).values() if isinstance(value, str)}
    covariates = own_columns([series for series in table if series.name not in roles], "covariate")
    subjects = adam.subject_level(
        study,
        people.select("id", treated="time", ITTFL=pl.lit("Y"), **response),
        pl.concat([first, second.drop_nulls("time")]),
        baselines=_constant(covariates, table[names.id]),
    )
    rows = pl.DataFrame(
        {
            "id": table[names.id],
            "ASTTIME": table[names.start],
            "AENTIME": table[names.stop],
            "STATUS": table[names.status],
        }
    )
    responded = (pl.col("STATUS") == names.response_code).cum_sum().shift(fill_value=0).over("id")
    return [
        subjects.adsl,
        adam.time_to_event(subjects, _events(people)),
        adam.intervals(
            subjects,
            rows.with_columns(APERIOD=responded.cast(pl.Int64) + 1),
            covariates,
        ),
    ]


def _constant(covariates: list[Own], ids: pl.Series) -> list[Own]:
    """The covariates that never change within a subject, with one value for each."""
    starts, subjects = ids.is_first_distinct(), ids.n_unique()
    return [
        replace(each, values=each.values.filter(starts))
        for each in covariates
        if pl.DataFrame({"id": ids, "value": each.values}).n_unique() == subjects
    ]


def _events(people: pl.DataFrame) -> pl.DataFrame:
    """Time to any event, to response, and to each cause when causes compete."""
    status, responded = pl.col("status"), pl.col("response_time").is_not_null()
    ending = (
        pl.when(status == CENSORED)
        .then(pl.lit("END OF FOLLOW-UP"))
        .otherwise(pl.format("EVENT OF CAUSE {}", status))
    )
    dated = (
        pl.when(status == CENSORED)
        .then(pl.lit("Date of last follow-up"))
        .otherwise(pl.lit("Date of a competing event"))
    )

    def parameter(param: str, code: str, occurred: pl.Expr, time: pl.Expr, what: pl.Expr) -> Any:
        return people.select(
            "id",
            time=time,
            PARAM=pl.lit(param),
            PARAMCD=pl.lit(code),
            CNSR=(~occurred).cast(pl.Int64),
            EVNTDESC=what,
            CNSDTDSC=pl.when(~occurred).then(dated),
        )

    end = pl.col("time")
    parameters = [
        parameter("Time to an event of any cause", "EVENT", status != CENSORED, end, ending),
        parameter(
            "Time to response and second randomisation",
            "RESPONSE",
            responded,
            pl.coalesce("response_time", end),
            pl.when(responded).then(pl.lit("RESPONSE")).otherwise(ending),
        ),
    ]
    causes = sorted(set(people["status"].unique()) - {CENSORED})
    if 1 < len(causes) <= _MOST_CAUSES:
        codes = xpt.unique_names(f"cause{cause}" for cause in causes).values()
        parameters += [
            parameter(f"Time to an event of cause {cause}", code, status == cause, end, ending)
            for cause, code in zip(causes, codes, strict=True)
        ]
    return pl.concat(parameters)

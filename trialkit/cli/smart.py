"""`trialkit smart`."""

from __future__ import annotations

import json
from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
import polars as pl

from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import comma_list, only_given, reads_table
from trialkit.display import text_table
from trialkit.files import NO, YES
from trialkit.files.table import header_key

if TYPE_CHECKING:
    from trialkit.smart.options import EstimandOrSurvival

_RISK_ONLY = (
    *("augment_first", "augment_second", "augment_censoring", "censoring_strata"),
    *("debias", "first_model"),
)
_SUBJECTS_ONLY = ("response_time", "responded", "second_stage", "late_response", "event")
_COLUMNS = ("id", "first", "second", "response", "refused", "status")
_NOT_FOR_MEANS = (
    *("time", "outcome", "cause", "response_code", "start", "stop", "status"),
    *("augment_censoring", "censoring_strata", "debias", "time_unit", "data_unit"),
    *(name for name in _SUBJECTS_ONLY if name != "responded"),
)


def _condition(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None or "=" not in text:
        return text
    name, _, value = (part.strip() for part in text.partition("="))
    column = pl.col(name)
    matches = column.cast(pl.String).str.to_lowercase() == value.lower()
    if value.lower() in YES + NO:  # a column of such words is read as true and false
        matches |= column.cast(pl.String) == str(value.lower() in YES).lower()
    return matches


def _probabilities(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        if "=" in text and not text.lstrip().startswith("{"):
            pairs = (item.rpartition("=") for item in text.split(","))
            return {treatment.strip(): float(p) for treatment, _, p in pairs}
        return json.loads(text)
    except ValueError:
        raise click.BadParameter(
            'write 0.5, or A=0.4,B=0.6, or by response type {"0": {"A": 0.5, "B": 0.5}, ...}.'
        ) from None


@click.command()
@click.option("--time", help="The horizon; for survival also a list, as 6,12.")
@click.option(
    "--mean", metavar="COLUMN", help="In place of --time: a continuous or binary outcome."
)
@click.option(
    "--outcome",
    type=click.Choice(["risk", "rmst", "years_lost", "survival"]),
    default="risk",
    show_default=True,
)
@click.option("--cause", help="The event's status code, or several.  [default: 1; survival: any]")
@click.option("--first", help="The column of first treatments.  [default: A0]")
@click.option("--second", help="The column of second treatments.  [default: A1]")
@click.option("--response", help="The column of response types, if they differ.")
@click.option("--response-code", type=int, help="The status of a response.  [default: 2]")
@click.option(
    "--refused",
    metavar="COLUMN[=VALUE]",
    callback=_condition,
    help="Marks who declined the second randomisation.",
)
@click.option("--response-time", help="With a row per subject: the column of response times.")
@click.option("--responded", help="The yes/no column of who was due for the second randomisation.")
@click.option("--second-stage", metavar="COLUMNS", help="Its covariates measured at the response.")
@click.option(
    "--late-response",
    type=click.Choice(["error", "ignore"]),
    help="For a response dated after follow-up.  [default: error]",
)
@click.option("--id", help="The column of subjects.  [default: id]")
@click.option("--start", help="The column of intervals' starts.  [default: start]")
@click.option("--stop", help="Of their ends, or of follow-up.  [default: stop; by subject: time]")
@click.option("--status", help="The column of what ended them.  [default: status]")
@click.option(
    "--event", metavar="COLUMN[=VALUE]", callback=_condition, help="Or who had the event."
)
@click.option("--time-unit", help="That of --time and the results: days, weeks, months or years.")
@click.option("--data-unit", help="The unit of the file's times.")
@click.option("--augment-first", metavar="FORMULA", help="Covariates at the first randomisation.")
@click.option("--augment-second", metavar="FORMULA", help="Covariates at the second.")
@click.option("--augment-censoring", metavar="FORMULA", help="Covariates for censoring.")
@click.option("--censoring-strata", metavar="COLUMNS", help="Separated by commas.")
@click.option("--debias/--no-debias", default=None, help="Correct the censoring augmentation.")
@click.option("--first-model", metavar="FORMULA", help="For the first treatment's probability.")
@click.option("--second-model", metavar="FORMULA", help="For the second's.")
@click.option("--first-prob", callback=_probabilities, help="If known: 0.5, or A=0.4,B=0.6.")
@click.option("--second-prob", callback=_probabilities, help="Likewise, or JSON by response type.")
@click.option("--level", type=float, help="Of the intervals.  [default: 0.95]")
@json_option
@report_option
@reads_table
def smart(
    table: Any, outcome: EstimandOrSurvival, as_json: bool, report: Path | None, **given: Any
) -> None:
    """Estimate each regime's outcome in a two-stage randomised trial.

    FILE has start/stop rows: id, start, stop, status (0 censored, 2 response, otherwise the cause
    of an event), and the first and second treatments. Or it has a row per subject: time, status,
    response_time and the treatments; for --mean, the outcome and the treatments.
    """
    from trialkit.smart import regime_mean, regime_risk, regime_survival
    from trialkit.smart.risk.result import heading

    options = only_given(given)
    for name in ("censoring_strata", "second_stage"):
        if name in options:
            options[name] = [column.strip() for column in options[name].split(",")]
    if "cause" in options:
        options["cause"] = _numbers("--cause", options["cause"])
    answer: dict[str, Any]
    fit: Any
    if "mean" in options:
        _refuse(options if outcome == "risk" else ["outcome"], _NOT_FOR_MEANS, "--mean")
        fit = regime_mean(table, options.pop("mean"), **options)
        title, test = heading(fit.arguments, len(fit.ids)), fit.joint_test()
        answer = {"outcome": "mean", "table": fit.table, "regimes": fit.regimes}
    elif "time" not in options:
        raise click.UsageError("Give --time, or --mean for a continuous or binary outcome.")
    elif outcome == "survival":
        _refuse(options, _RISK_ONLY, "survival")
        times = _numbers("--time", options.pop("time"))
        fit = regime_survival(_rows(table, options), times, **options)
        title, test = "Survival under each regime", fit.joint_test()
        answer = {"outcome": outcome, "time": times, "table": fit}
    else:
        time, *others = _numbers("--time", options.pop("time"))
        if others:
            raise click.UsageError("Several times need --outcome survival. Write decimals as 1.5.")
        fit = regime_risk(_rows(table, options), time, outcome=outcome, **options)
        title, test = heading(fit.arguments, len(fit.ids)), fit.joint_test()
        answer = {"outcome": outcome, "time": time, "table": fit.table}
        answer |= {"regimes": fit.regimes, "censoring": fit.censoring}
    if as_json:
        echo_json(answer | {"joint_test": test, "used": fit.used})
    else:
        estimator = "" if outcome == "survival" else ' (estimator "both")'
        click.echo(f"{title}. {fit.used}\n{text_table(answer['table'], answer['table'].height)}")
        click.echo(
            f"\nTest that the regimes do not differ{estimator}\n{text_table(test, test.height)}"
        )
    write_report(fit, report)


def _rows(table: Any, options: dict[str, Any]) -> Any:
    """Read a table with a row per subject, which uses up the `options` that describe it."""
    from trialkit.smart import read_subjects

    headers = set(map(header_key, table.names))
    evident = header_key("response_time") in headers and "start" not in {*headers, *options}
    if "response_time" not in options and not evident:
        _refuse(options, _SUBJECTS_ONLY, "start/stop rows")
        return table
    _refuse(options, ("start", "response_code"), "a row per subject")
    reading = {name: options.pop(name) for name in _SUBJECTS_ONLY + _COLUMNS if name in options}
    return read_subjects(table, time=options.pop("stop", "time"), **reading)


def _refuse(given: Collection[str], names: tuple[str, ...], what: str) -> None:
    if unused := [name for name in names if name in given]:
        raise click.UsageError(f"--{unused[0].replace('_', '-')} does not apply to {what}.")


def _numbers(option: str, text: str) -> list[Any]:
    values = comma_list(text)
    if isinstance(values[0], str):
        raise click.BadParameter(f"{text!r} is not a number.", param_hint=option)
    return values

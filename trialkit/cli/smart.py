"""`trialkit smart`."""

from __future__ import annotations

import json
from typing import TYPE_CHECKING, Any

import click

from trialkit.cli.output import echo_json, json_option
from trialkit.cli.table_file import comma_list, only_given, reads_table
from trialkit.display import text_table

if TYPE_CHECKING:
    from trialkit.smart.options import EstimandOrSurvival

_RISK_ONLY = (
    *("augment_first", "augment_second", "augment_censoring", "censoring_strata"),
    *("debias", "first_model"),
)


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
@click.option("--time", required=True, help="The horizon; for survival also a list, as 6,12.")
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
@click.option("--id", help="The column of subjects.  [default: id]")
@click.option("--start", help="The column of intervals' starts.  [default: start]")
@click.option("--stop", help="The column of their ends.  [default: stop]")
@click.option("--status", help="The column of what ended them.  [default: status]")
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
@reads_table
def smart(table: Any, time: str, outcome: EstimandOrSurvival, as_json: bool, **given: Any) -> None:
    """Estimate each regime's outcome in a two-stage randomised trial.

    FILE has start/stop rows: id, start, stop, status (0 censored, 2 response, otherwise the cause
    of an event), and the first and second treatments.
    """
    from trialkit.smart import regime_risk, regime_survival
    from trialkit.smart.risk.result import heading

    options, times = only_given(given), _numbers("--time", time)
    if "cause" in options:
        options["cause"] = _numbers("--cause", options["cause"])
    if outcome == "survival":
        if unused := [name for name in _RISK_ONLY if name in options]:
            raise click.UsageError(f"--{unused[0].replace('_', '-')} does not apply to survival.")
        curves = regime_survival(table, times, **options)
        answer = {"table": curves}
        text = f"Survival under each regime\n{text_table(curves, curves.height)}"
    else:
        if len(times) > 1:
            raise click.UsageError("Several times need --outcome survival. Write decimals as 1.5.")
        if "censoring_strata" in options:
            options["censoring_strata"] = [
                name.strip() for name in options["censoring_strata"].split(",")
            ]
        fit = regime_risk(table, times[0], outcome=outcome, **options)
        answer = {"table": fit.table, "regimes": fit.regimes, "censoring": fit.censoring}
        text = f"{heading(fit.arguments, len(fit.ids))}\n{text_table(fit.table, fit.table.height)}"
    if as_json:
        echo_json(
            {"outcome": outcome, "time": times if outcome == "survival" else times[0]} | answer
        )
    else:
        click.echo(text)


def _numbers(option: str, text: str) -> list[Any]:
    values = comma_list(text)
    if isinstance(values[0], str):
        raise click.BadParameter(f"{text!r} is not a number.", param_hint=option)
    return values

"""`trialkit smart-size`."""

from __future__ import annotations

import json
from pathlib import Path
from typing import Any

import click

from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import only_given

_FORMULA_ONLY = ("effect", "baseline", "response_gap")
_SHARED = ("response_rate", "aim", "rerandomise", "power", "n_patients", "alpha")


def _numbers(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        if text.lstrip().startswith("{"):
            return json.loads(text)
        if "=" in text:
            pairs = (item.rpartition("=") for item in text.split(","))
            return {name.strip(): float(value) for name, _, value in pairs}
        return [float(value) for value in text.split(",")]
    except ValueError:
        example = "0.4" if option.name == "response_rate" else "A=12,B=9"
        raise click.BadParameter(f"write plain numbers, as in {example}, or JSON.") from None


@click.command("smart-size")
@click.option("--effect", type=float, help="In standard deviations, or a difference of risks.")
@click.option("--baseline", type=float, help="For a binary outcome, the risk that it is added to.")
@click.option("--response-gap", type=float, help="Responders' mean less non-responders'.")
@click.option("--response-rate", callback=_numbers, help="The share who respond, or one an arm.")
@click.option(
    "--aim", type=click.Choice(["first", "second", "regimes", "best"]), help="[default: regimes]"
)
@click.option(
    "--rerandomise",
    type=click.Choice(["responders", "non_responders", "all"]),
    help="Who is randomised again.  [default: responders]",
)
@click.option("--power", type=float, help="[default: 0.8, if a size is to be found]")
@click.option("--n-patients", type=int, help="In place of --power, the size whose power to find.")
@click.option("--alpha", type=float, help="The two-sided type I error.  [default: 0.05]")
@click.option("--first", callback=_numbers, help="Each first treatment's outcome, as A=12,B=9.")
@click.option("--second", callback=_numbers, help="Each second treatment's; JSON if nested.")
@click.option(
    "--outcome",
    type=click.Choice(["median", "risk", "mean", "proportion"]),
    help="What those numbers are.  [default: median]",
)
@click.option("--compare", nargs=2, help="Two regimes, as 'A->maintain' 'B->observe'.")
@click.option("--time", type=float, help="When the regimes' survival is compared.")
@click.option("--response-time", type=float, help="When response is assessed.")
@click.option("--accrual-time", type=float, help="How long patients enter.")
@click.option("--accrual-rate", type=float, help="Or how many enter in a unit of time.")
@click.option("--follow-up", type=float, help="The time from the last entry to the analysis.")
@click.option("--dropout", type=float, help="The share who would be lost by --time.")
@click.option("--sd", type=float, help="For a mean, the standard deviation within a path.")
@click.option("--margin", type=float, help="How far from the best still counts as best.")
@click.option("--better", type=click.Choice(["higher", "lower"]), help="For a mean or proportion.")
@click.option("-n", "--n", type=int, help="The simulated trials.  [default: 6400]")
@click.option("--seed", type=int, help="Fixes the result.")
@click.option("--workers", type=int, help="The number of processes.  [default: 1]")
@json_option
@report_option
def smart_size(as_json: bool, report: Path | None, **options: Any) -> None:
    """Size a two-stage randomised trial.

    With --effect it uses the formula for a continuous or binary outcome. With --first and --second
    it simulates that scenario, for a time to an event or for choosing the best regime.
    """
    from trialkit.smart import size, size_by_simulation

    given = only_given(options)
    by_formula = "effect" in given
    if not by_formula and not {"first", "second", "response_rate"} <= given.keys():
        raise click.UsageError("Give --effect, or else --first, --second and --response-rate.")
    for name in given:
        if name not in _SHARED and (name in _FORMULA_ONLY) != by_formula:
            way = "the formula that --effect asks for" if by_formula else "a simulated scenario"
            raise click.UsageError(f"--{name.replace('_', '-')} does not apply to {way}.")
    found = size(**given) if by_formula else size_by_simulation(**given)
    if as_json:
        seed = {} if by_formula else {"seed": found.arguments["seed"], "regimes": found.regimes}
        echo_json(found.summary().row(0, named=True) | seed)
    else:
        click.echo(repr(found) + ("" if by_formula else f"\nSeed {found.arguments['seed']}"))
    write_report(found, report)

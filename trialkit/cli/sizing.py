"""`trialkit size`."""

from __future__ import annotations

import math
import re
from collections.abc import Callable
from functools import reduce
from pathlib import Path
from typing import Any

import click

import trialkit as tk
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import only_given
from trialkit.display.words import chance
from trialkit.sizing.formulas.size import basis_of
from trialkit.sizing.formulas.wording import expected_table
from trialkit.sizing.single_arm.sizing import TITLES

_FAMILIES = "obrien_fleming, pocock, hwang_shih_decani(GAMMA) or kim_demets(RHO)"
_WEIGHTS = "fleming_harrington(RHO,GAMMA), or modestly_weighted(delay=T) or (max_weight=W)"


class _Numbers(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "numbers"

    def convert(self, value: Any, param: Any, ctx: Any) -> list[float]:
        try:
            return [float(item) for item in value.replace(",", " ").split()]
        except ValueError:
            self.fail(f"give numbers with commas between, such as 0.6,1; not {value!r}.")


class _Spending(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "family"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        if value.removesuffix("()") in ("obrien_fleming", "pocock"):
            return value.removesuffix("()")
        found = re.fullmatch(r"(hwang_shih_decani|kim_demets)[(:]([-+]?\d*\.?\d+)\)?", value)
        if found is None:
            self.fail(f"give {_FAMILIES}; not {value!r}.")
        return getattr(tk, found[1])(float(found[2]))


class _Weights(click.ParamType):  # type: ignore[type-arg,unused-ignore]
    name = "weights"

    def convert(self, value: Any, param: Any, ctx: Any) -> Any:
        text, number = value.replace(" ", ""), r"(\d*\.?\d+)"
        if found := re.fullmatch(rf"fleming_harrington\({number},{number}\)", text):
            return tk.fleming_harrington(*map(float, found.groups()))
        if found := re.fullmatch(rf"modestly_weighted\((delay|max_weight)={number}\)", text):
            return tk.modestly_weighted(**{found[1]: float(found[2])})
        self.fail(f"give {_WEIGHTS}; not {value!r}.")


_prior = click.option(
    "--prior-sd", type=float, help="Of the effect, or a ratio's logarithm; gives the assurance."
)
_lost = click.option("--dropout", type=float, help="The share of patients lost.  [default: 0]")
_SHARED = (
    click.option("--power", type=float, help="[default: 0.9, unless the size is given]"),
    click.option("--alpha", type=float, help="One-sided.  [default: 0.025]"),
    click.option("--looks", type=_Numbers(), help="Fractions such as 0.6,1; or how many looks."),
    click.option("--spending", type=_Spending(), help=f"{_FAMILIES}.  [default: the first]"),
    click.option("--futility", type=_Spending(), help="A family that spends beta; not binding."),
    click.option("--ratio", type=float, help="Treated patients for each control.  [default: 1]"),
    click.option("--margin", type=float, help="The effect under the null.  [default: none]"),
    click.option(
        "--alternative", type=click.Choice(["less", "greater"]), help="The side that is better."
    ),
    _prior,
    json_option,
    report_option,
)
_OF_PATIENTS = (
    click.option("--n-patients", type=float, help="In both arms; gives the power."),
    _lost,
    click.option("--reestimate", metavar="FILE", help="Blinded data, from which to size again."),
    click.option("--endpoint", metavar="COLUMN", help="With --reestimate: the outcome."),
)


def _with(*options: Any) -> Callable[[Any], Any]:
    return lambda command: reduce(lambda so_far, add: add(so_far), reversed(options), command)


@click.group()
def size() -> None:
    """Size a trial by formula."""


@size.command()
@click.option("--median", type=float, help="The control arm's median time to event.")
@click.option("--shape", type=float, help="With --median: a Weibull shape.  [default: exponential]")
@click.option("--hazards", type=_Numbers(), help="In place of --median: a hazard for each period.")
@click.option("--hazards-until", type=_Numbers(), help="When each period but the last ends.")
@click.option("--hazard-ratio", type=float, help="Treated to control.")
@click.option("--delay", type=float, help="With --median: the time until that ratio begins.")
@click.option("--treated", type=_Numbers(), help="In place of --hazard-ratio: that arm's hazards.")
@click.option("--treated-until", type=_Numbers(), help="When each period but the last ends.")
@click.option("--weights", type=_Weights(), help=f"{_WEIGHTS}.")
@click.option(
    "--method",
    type=click.Choice(["schoenfeld", "integration"]),
    help="[default: schoenfeld, for a constant ratio without weights]",
)
@click.option("--accrual", type=_Numbers(), help="Patients a unit of time: 20,40.")
@click.option("--accrual-until", type=_Numbers(), help="When each rate but the last ends.")
@click.option("--accrual-duration", type=float, help="The time to enrol; gives the rate.")
@click.option("--n-patients", type=float, help="In both arms; gives the duration.")
@click.option("--duration", type=float, help="To the last look; gives the patients.")
@click.option("--events", type=float, help="At the last look; gives the power.")
@click.option("--dropout", type=float, help="The share lost by --dropout-by, exponentially.")
@click.option("--dropout-by", type=float, help="A time from enrolment.")
@_with(*_SHARED)
def survival(**options: Any) -> None:
    """Events, patients and time for a log-rank test.

    All times and rates share one unit. A lower hazard is better, unless --alternative says not.
    """
    control = _control(*map(options.pop, ("median", "shape", "hazards", "hazards_until")))
    rates, until = options.pop("accrual"), options.pop("accrual_until")
    if rates is None and (until is not None or options["accrual_duration"] is None):
        raise click.UsageError("Give --accrual; or --accrual-duration, to find the rate.")
    accrual = rates and tk.Accrual(*_periods("accrual", rates, until))
    hazards, until, delay = map(options.pop, ("treated", "treated_until", "delay"))
    if hazards is not None or until is not None:
        until = _periods("treated", hazards or [], until)[1]
        options["treated"] = tk.piecewise_exponential(hazards, until=until)
    if delay:
        if options["hazard_ratio"] is None or hazards or not hasattr(control, "rate"):
            raise click.UsageError(
                "--delay goes with --median and --hazard-ratio. For other curves, give --treated."
            )
        late = [1, options.pop("hazard_ratio")]
        options["treated"] = tk.piecewise_exponential(
            [control.rate] * 2, until=[delay], hazard_ratio=late
        )
    dropout = _dropout(options.pop("dropout"), options.pop("dropout_by"))
    _answer(tk.size_survival, control=control, accrual=accrual, dropout=dropout, **options)


@size.command()
@click.option("--difference", type=float, required=True, help="Treated less control.")
@click.option("--sd", type=float, required=True, help="The standard deviation in each arm.")
@click.option("--known-sd", is_flag=True, help="The normal approximation, in place of the t test.")
@_with(*_OF_PATIENTS, *_SHARED)
def means(**options: Any) -> None:
    """Patients for a difference in means.

    A higher outcome is better, unless --alternative says not.
    """
    _answer(tk.size_means, **options)


@size.command()
@click.option("--control", type=float, required=True, help="A proportion of patients, such as 0.3.")
@click.option("--treated", type=float, required=True, help="The treated arm's proportion.")
@_with(*_OF_PATIENTS, *_SHARED)
def rates(**options: Any) -> None:
    """Patients for a difference in proportions.

    These are shares of patients, and not events in time.
    A higher proportion is better, unless --alternative says not.
    """
    _answer(tk.size_rates, **options)


@size.command()
@click.option("--control", type=float, required=True, help="Events a patient and unit of time.")
@click.option("--rate-ratio", type=float, required=True, help="Treated to control.")
@click.option("--dispersion", type=float, required=True, help="k in variance = mu + k mu^2.")
@click.option("--exposure", type=float, help="Each patient's follow-up.  [default: 1]")
@click.option("--exposure-column", metavar="COLUMN", help="With --reestimate: the time at risk.")
@_with(*_OF_PATIENTS, *_SHARED)
def counts(**options: Any) -> None:
    """Patients for a ratio of rates of recurrent events.

    A lower rate is better, unless --alternative says not.
    """
    _answer(tk.size_counts, **options)


@size.command()
@click.option("--null", type=float, required=True, help="The proportion too low to pursue.")
@click.option("--rate", type=float, required=True, help="The proportion that is hoped for.")
@click.option("--alpha", type=float, help="One-sided.  [default: 0.05]")
@click.option("--power", type=float, help="[default: 0.8]")
@click.option("--design", type=click.Choice(list(TITLES)), help="To analyse: the one that was run.")
@click.option("--responses", type=int, help="To analyse: those of both stages.")
@click.option("--n-patients", type=int, help="To analyse: the evaluable patients of both stages.")
@_with(_lost, _prior, json_option, report_option)
def single_arm(as_json: bool, report: Path | None, prior_sd: float | None, **options: Any) -> None:
    """Simon's designs and the exact one-stage design; or the analysis of such a trial."""
    ended = only_given({name: options.pop(name) for name in ("design", "responses", "n_patients")})
    if 0 < len(ended) < 3:
        raise click.UsageError("To analyse a trial, give --design, --responses and --n-patients.")
    found: Any = tk.size_single_arm(**only_given(options))
    assured = {k: found.assurance(prior_sd, design=k) for k in TITLES if prior_sd is not None}
    found = found.analyse(**ended) if ended else found
    if as_json:
        echo_json({"table": found.table} | ({"assurance": assured} if assured else {}))
    else:
        lines = [f"Assurance, {TITLES[k].lower()}: {chance(value)}" for k, value in assured.items()]
        click.echo("\n".join([repr(found), *lines]))
    write_report(found, report)


def _control(median: float | None, shape: float | None, hazards: Any, until: Any) -> Any:
    if median is None and shape is None and hazards is not None:
        return tk.piecewise_exponential(hazards, until=_periods("hazards", hazards, until)[1])
    if median is None or hazards is not None or until is not None:
        raise click.UsageError("Give --median, with or without --shape; or --hazards.")
    exponential = tk.exponential(median=median)
    if shape is None:
        return exponential
    return tk.weibull(shape, median / tk.weibull(shape, 1).median)


def _periods(name: str, rates: list[float], until: Any) -> tuple[list[float], list[float]]:
    if len(rates) != len(until or ()) + 1:
        raise click.UsageError(
            f"--{name}-until needs one value fewer than --{name}, since the last period has no "
            f"end: got {len(until or ())} and {len(rates)}."
        )
    return rates, until or []


def _dropout(share: float | None, time: float | None) -> Any:
    if not share and time is None:
        return None
    if share is None or time is None or not (0 <= share < 1 and time > 0):
        raise click.UsageError("For 5% lost by time 12, give --dropout 0.05 --dropout-by 12.")
    return tk.exponential(rate=-math.log1p(-share) / time)


def _answer(
    formula: Callable[..., Any], *, as_json: bool, report: Path | None, **options: Any
) -> None:
    looks = options["looks"]
    if looks is not None and len(looks) == 1 and looks[0].is_integer():
        options["looks"] = int(looks[0])
    own = ("prior_sd", "reestimate", "endpoint", "exposure_column")
    prior_sd, data, endpoint, exposure = (options.pop(name, None) for name in own)
    if (data is None) != (endpoint is None) or (exposure and data is None):
        raise click.UsageError("To size again from data, give both --reestimate and --endpoint.")
    found = formula(**only_given(options))
    if data is not None:
        found = found.reestimate(data, endpoint, exposure=exposure)
    assured = {} if prior_sd is None else {"assurance": found.assurance(prior_sd)}
    if as_json:
        tables = {"table": found.table, "summary": found.summary()}
        assumptions = dict(found.assumptions.rows())
        echo_json(
            {
                "power": found.power,
                "alpha": found.alpha,
                **assured,
                **tables,
                "assumptions": assumptions,
            }
        )
    else:
        click.echo(repr(found))
        if found.table.height > 1:
            click.echo(f"\n{expected_table(found.summary(), found.table, basis_of(found)[1])}")
        if assured:
            click.echo(f"\nAssurance: {chance(assured['assurance'])}")
    write_report(found, report)

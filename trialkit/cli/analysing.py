"""`trialkit analyse`."""

from __future__ import annotations

from dataclasses import replace
from pathlib import Path
from typing import Any, cast, get_args

import click
import polars as pl

from trialkit import analysis, files
from trialkit.analysis.adam.parameters import Parameters, is_adtte
from trialkit.analysis.comparison import arm_label
from trialkit.analysis.models.formulas import formula_columns
from trialkit.analysis.normal import TWO_SIDED, AnyAlternative
from trialkit.analysis.patients import PatientColumns
from trialkit.analysis.reads import Event, Reads
from trialkit.analysis.survival.cox import Ties
from trialkit.analysis.tables import AnalysisTable
from trialkit.analysis.visits.mmrm import DegreesOfFreedom
from trialkit.arguments import unknown
from trialkit.cautions import heard, once, warn
from trialkit.cli.comparing import TESTS, compare
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import only_given, reads_table
from trialkit.display import text_table
from trialkit.display.words import percent
from trialkit.errors import DataError
from trialkit.files.loading import header_of
from trialkit.files.opening import open_file
from trialkit.files.table import OpenTable, header_key

_CONTROL_NAMES = ("placebo", "control", "pbo")
_TAILS = {"less": "one-sided, for a lower hazard", "greater": "one-sided, for a higher hazard"}


@click.command()
@click.option(
    "--endpoint",
    help="A PARAMCD, or a column; for mmrm, the visits.  [default: each time to event]",
)
@click.option("--test", type=click.Choice(TESTS), help="For an endpoint that is not a time.")
@click.option("--exposure", metavar="COLUMN", help="For rate_ratio: each patient's time at risk.")
@click.option("--df", type=click.Choice(get_args(DegreesOfFreedom)), help="For mmrm.")
@click.option(
    "--event",
    metavar="COLUMN[=VALUE]",
    help="Who had the event, as status or status=2.  [default: ENDPOINT_event]",
)
@click.option("--control", help="The control arm.  [default: one named placebo or control]")
@click.option("--arm", help="The column of arms.  [default: arm, or TRTP]")
@click.option("--adsl", metavar="FILE", help="An ADSL to join to the ADTTE.")
@click.option("--population", metavar="FLAG", help="Keep the rows where this flag is Y.")
@click.option(
    "--alternative",
    type=click.Choice(get_args(AnyAlternative)),
    default=TWO_SIDED,
    show_default=True,
    help="less looks for a lower hazard or value than the control's.",
)
@click.option("--strata", metavar="COLUMNS", help="Separated by commas.")
@click.option("--covariates", metavar="FORMULA", help="For a model, as 'AGE + SEX'.")
@click.option("--margin", type=float, help="The effect under the null, as a ratio or a difference.")
@click.option("--ties", type=click.Choice(get_args(Ties)), default="efron", show_default=True)
@click.option("--level", type=float, default=0.95, show_default=True, help="Of the intervals.")
@click.option("--time-unit", help="Show times in days, weeks, months or years.")
@click.option("--data-unit", help="The unit of the file's times.  [default: an ADTTE's own]")
@json_option
@report_option
@reads_table
def analyse(
    table: OpenTable,
    endpoint: str | None,
    event: str | None,
    control: str | None,
    arm: str | None,
    time_unit: str | None,
    data_unit: str | None,
    adsl: str | None,
    population: str | None,
    as_json: bool,
    report: Path | None,
    **given: Any,
) -> None:
    """Print medians, the log-rank test and the Cox model of a trial's times to event.

    FILE is an ADTTE, or has one row a patient with arm, ENDPOINT and ENDPOINT_event (1 for an
    event, 0 if censored). With --test, analyse counts, repeated measures, proportions or means.
    """
    if table.cells.is_empty():
        raise DataError(f"{table.source} has no rows.")
    if given["strata"] is not None:
        given["strata"] = [name.strip() for name in given["strata"].split(",")]
    own = only_given({name: given.pop(name) for name in ("test", "exposure", "df")})
    if own:
        if "test" not in own:
            raise click.UsageError(f"--{min(own)} needs --test.")
        stated = click.get_current_context().params | given
        names = [*given, "endpoint", "event", "control", "arm", "time_unit", "data_unit", "adsl"]
        options = only_given({name: stated[name] for name in [*names, "population"]}) | own
        del options["ties"]
        compare(table, options.pop("test"), options, as_json, report)
        return
    if event is not None and endpoint is None:
        raise click.UsageError("With --event, name the column of times with --endpoint.")
    endpoints = _endpoints(table) if endpoint is None else [endpoint]
    with heard() as cautions:
        data = table
        if adsl is not None or population is not None:
            # Two files of one study share their spellings, but not their layout.
            spelling = replace(table.options, sheet=None, header_row=None, separator=None, text=())
            subjects = None if adsl is None else open_file(adsl, spelling)
            patients = analysis.read_adtte(table, subjects, arm=arm, population=population)
            data, arm = OpenTable(f"The patients of {table.source}", patients.collect()), None
            endpoints = list(map(Parameters(table).code, endpoints))
        columns: dict[str, Any] = {"arm": arm, "event": _event(event, data)}
        units: dict[str, Any] = {"time_unit": time_unit, "data_unit": data_unit}
        found = [_analyse(data, name, control, columns, units, given) for name in endpoints]
    if as_json:
        echo_json({"settings": given, "endpoints": found})
    else:
        click.echo("\n\n".join(_text(each, given) for each in found))
    if report is not None:
        from trialkit.analysis.report import analysis_report

        for each in found:
            each["curves"] = analysis.kaplan_meier(
                data, each["endpoint"], **columns, **units, level=given["level"]
            )
        assumed = {
            "Data": table.source,
            "Subjects": adsl,
            "Population": population and f"those with {population} = Y",
            "Tests": _test_in_words(given),
            "Covariates of the Cox model": _model(given) if given["covariates"] else "none",
            "Ties": f"{given['ties'].title()}'s method",
        }
        write_report(analysis_report(found, given["level"], assumed, once(cautions)), report)


def _event(given: str | None, table: OpenTable) -> Event:
    name, is_condition, value = (part.strip() for part in (given or "").partition("="))
    if not is_condition:
        return given
    column = files.load_table(table, [files.Field(name)]).frame[name]
    values, wanted = column.drop_nulls().unique().sort(), value.removeprefix("=").strip()
    word: Any = wanted.lower()
    if column.dtype == pl.Boolean:
        word = "true" if word in files.YES else "false" if word in files.NO else word
    if not (meant := [each for each in values if arm_label(each).strip().lower() == word]):
        raise DataError(unknown(f"value of {name}", wanted, map(arm_label, values)))
    return pl.col(name).is_in(meant)


def _endpoints(table: OpenTable) -> list[str]:
    flagged = [name for name in table.names if header_of(table, f"{name}_event")]
    names = Parameters(table).codes if is_adtte(table) and not flagged else flagged
    if not names:
        raise DataError(
            f"{table.source} holds no time to event. It needs rows of PARAMCD, AVAL and CNSR, or a "
            f"pair of columns such as os and os_event; its columns are {', '.join(table.names)}. "
            "For another kind of endpoint, give --test."
        )
    return names


def _analyse(
    data: OpenTable,
    endpoint: str,
    control: str | None,
    columns: dict[str, Any],
    units: dict[str, Any],
    given: dict[str, Any],
) -> dict[str, Any]:
    patients = PatientColumns(
        data, Reads.survival(endpoint, columns["event"]), None, columns["arm"]
    )
    arms, options = [arm_label(value) for value in patients.arms()[1]], only_given(given)
    shared: dict[str, Any] = columns | {"control": control or _control_among(arms)}
    of_rank = {key: options[key] for key in ("alternative", "strata", "margin") if key in options}
    medians = analysis.median_survival(data, endpoint, **columns, **units, level=given["level"])
    if left_out := patients.frame.height - medians["patients"].sum():
        warn(
            "rows-left-out",
            f"Patients with no {endpoint}, or no flag for it, are left out: {left_out:,} of "
            f"{patients.frame.height:,}.",
        )
    logrank = analysis.logrank(data, endpoint, **shared, **of_rank)
    cox = analysis.cox(data, endpoint, scale="hazard_ratio", **shared, **options)
    unit = units["time_unit"] or units["data_unit"]
    return {
        "endpoint": endpoint,
        "time_unit": f"{unit.lower().removesuffix('s')}s" if unit else patients.time_unit(),
        "medians": medians,
        "logrank": logrank,
        "cox": cox,
        "used": cast(AnalysisTable, cox).used,
    }


def _control_among(arms: list[str]) -> str:
    named = [arm for arm in arms if header_key(arm) in _CONTROL_NAMES]
    if len(named) != 1:
        raise click.UsageError(f"Name the control with --control: {', '.join(map(repr, arms))}.")
    return named[0]


def _model(given: dict[str, Any]) -> str:
    where = " (the effect where the covariates are 0, or at their first level)"
    return f"{given['covariates']}{where if 'arm' in formula_columns(given['covariates']) else ''}"


def _test_in_words(given: dict[str, Any]) -> str:
    test = f"p is {_TAILS.get(given['alternative'], TWO_SIDED)}"
    if given["margin"] is not None:
        test += f", against a hazard ratio of {given['margin']:g}"
    return f"stratified by {', '.join(given['strata'])}; {test}" if given["strata"] else test


def _text(found: dict[str, Any], given: dict[str, Any]) -> str:
    def shown(table: pl.DataFrame) -> str:
        return text_table(table, table.height)

    limits = f"{percent(given['level'])} limits"
    unit = f" in {found['time_unit']}" if found["time_unit"] else ""
    test = _test_in_words(given)
    adjusted = f", adjusted for {_model(given)}" if given["covariates"] else ""
    events = pl.col("info").alias("events")
    ratio = pl.col("estimate").alias("hazard_ratio")
    return "\n".join(
        [
            f"{found['endpoint']}: median{unit}, with {limits} (blank if not reached)",
            shown(found["medians"]),
            f"\nLog-rank test ({test})",
            shown(found["logrank"].select("arm", "control", "z", "p", events)),
            f"\nCox model{adjusted}, with {limits} ({given['ties'].title()} ties; {test})",
            shown(found["cox"].select("arm", "control", ratio, "lower", "upper", "z", "p", events)),
            str(found["used"]),
        ]
    )

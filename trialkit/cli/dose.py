"""`trialkit dose next`."""

from __future__ import annotations

import re
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import click

from trialkit.cli.design_file import load_design
from trialkit.cli.output import echo_json, json_option, report_option, with_flags, write_report
from trialkit.cli.table_file import comma_list, only_given, reads_table
from trialkit.files.opening import open_file
from trialkit.files.options import ReadOptions
from trialkit.files.table import OpenTable

_SIZES = {"n_cohorts", "n_max"}


@click.group()
def dose() -> None:
    """Dose finding by BOIN, with backfill or partial follow-up, and by BOIN12."""


@dose.command("next")
@click.option("--now", required=True, help="When the next patient arrives: a number or a date.")
@click.option("--decisions", metavar="FILE", help="The record: date, action, dose and reason.")
@click.option(
    "--record",
    metavar="[FILE]",
    is_flag=False,
    flag_value="",
    help="Add the advice to this CSV file, by default that of --decisions.",
)
@click.option("--design", metavar="FILE.py[:NAME]", help="A file that defines the design.")
@click.option("--target", type=float, help="The target probability of a DLT.")
@click.option("--doses", help="In rising order, such as 10,20,40.")
@click.option("--dose-unit", help="The unit of --doses, such as mg.")
@click.option("--n-cohorts", type=int, help="The most cohorts; give this, --n-max or both.")
@click.option("--n-max", type=int, help="The most patients, backfill included.")
@click.option("--dlt-window", type=float, help="Follow-up for DLTs; needed without --design.")
@click.option("--time-unit", help="The window's unit, with dates: day, week or month.")
@click.option(
    "--cohort-size", help="One number, or one for each dose, such as 1,1,3,3.  [default: 3]"
)
@click.option("--n-cap", type=int, help="No backfill at a dose with this many.  [default: 12]")
@click.option("--n-stop", type=int, help="Stop on staying at a dose with this many evaluable.")
@click.option("--backfill/--no-backfill", default=None, help="Without, the design is plain BOIN.")
@click.option("--assign", help="The open dose to backfill: highest (default), lowest or random.")
@click.option("--seed", type=int, help="The list of --assign random, or of BOIN12's ties.")
@click.option("--start-dose", help="One of --doses.  [default: the lowest]")
@click.option("--titration", is_flag=True, default=None, help="Single patients to the first DLT.")
@click.option("--stay-on-one-of-three", is_flag=True, default=None, help="Stay at 1 DLT in 3.")
@click.option("--p-safe", type=float, help="The highest DLT probability that is too low.")
@click.option("--p-toxic", type=float, help="The lowest DLT probability that is too high.")
@click.option("--elimination-cutoff", type=float, help="[default: 0.95]")
@click.option("--extra-safe", is_flag=True, default=None, help="Stop sooner at the lowest dose.")
@click.option("--offset", type=float, help="By how much --extra-safe lowers the cutoff.")
@click.option("--bound-mtd", is_flag=True, default=None, help="Select no dose that de-escalates.")
@click.option("--safeguards/--no-safeguards", default=None, help="Turn the cautions into rules.")
@click.option(
    "--backfill-needs-response/--no-backfill-needs-response",
    default=None,
    help="Backfill only after a response at or below the dose, as is the default.",
)
@click.option(
    "--partial-follow-up/--no-partial-follow-up",
    default=None,
    help="Decide while patients are pending: TITE-BOIN, or with backfill BE-BOIN.",
)
@click.option("--max-pending", type=float, help="Wait above this share pending.  [default: 0.49]")
@click.option(
    "--min-follow-up", type=float, help="Share of the window to escalate.  [default: 0.25]"
)
@click.option("--boin12", is_flag=True, default=None, help="BOIN12; it needs --min-response.")
@click.option("--min-response", type=float, help="The lowest acceptable response rate.")
@click.option(
    "--utilities", help="Of response alone, neither, both and DLT alone.  [default: 100,40,60,0]"
)
@click.option("--futility-cutoff", type=float, help="[default: 0.9]")
@json_option
@report_option
@reads_table
def next_patient(
    table: Any,
    now: str,
    decisions: str | None,
    record: str | None,
    design: str | None,
    time_unit: str | None,
    seed: int | None,
    as_json: bool,
    report: Path | None,
    **options: Any,
) -> None:
    """Say where the next patient goes, and why.

    FILE has a row per patient: patient, dose, group (C or B), arrival, dlt (yes, no or pending),
    and optionally time_dlt or dlt_date, response and entered. Give the design as options, or with
    --design; options then override the file's. The file of --record is also read as the decisions,
    unless --decisions names another.
    """
    from trialkit.dose.conduct.next_step import as_text

    if record == "" and decisions is None:
        raise click.UsageError("Give --record a file, or give --decisions.")
    target = decisions if record == "" else record
    source = decisions or target
    inputs = [click.get_current_context().params["file"], design and re.sub(r":\w+$", "", design)]
    _refuse_to_overwrite("--record", target, inputs)
    _refuse_to_overwrite("--report", report, [*inputs, source, target])
    if source is not None and source == target and not Path(source).expanduser().exists():
        if record == "":  # a mistyped name must not start an empty record
            raise click.UsageError(
                f"{source}: there is no such file. Start it with --record {source}."
            )
        click.echo(f"Starting a new record of decisions in {source}.", err=True)
        source = None
    step = _design(design, only_given(options)).next_step(
        table,
        now,
        time_unit=time_unit,
        seed=seed,
        decisions=None if source is None else _open_record(source, table.options),
    )
    if target is not None:
        step.record(target)
    if as_json:
        said = {name: getattr(step, name) for name in ("cautions", "deviations", "notes")}
        texts = {name: list(map(with_flags, each)) for name, each in said.items()}
        log = step.to_dict()["decisions"]
        for row, reason in zip(log, step.reasons, strict=True):
            row["reason"] = with_flags(reason)
        echo_json(step.to_dict() | texts | {"reason": with_flags(step.reason), "decisions": log})
    else:
        click.echo(with_flags(as_text(step)))
    write_report(step, report)


def _refuse_to_overwrite(flag: str, written: Any, inputs: list[Any]) -> None:
    def real(path: Any) -> Path:
        return Path(path).expanduser().resolve()

    if written and real(written) in map(real, filter(None, inputs)):
        raise click.UsageError(f"{flag} would overwrite {written}, which this command reads.")


def _open_record(path: str, given: ReadOptions) -> OpenTable:
    """The two files come from one team, but need not share a sheet, a layout or an encoding."""
    reading = ReadOptions(date_order=given.date_order)
    opened = open_file(path, reading)
    if opened.guessed_encoding and given.encoding:
        return open_file(path, replace(reading, encoding=given.encoding))
    return opened


def _design(reference: str | None, options: dict[str, Any]) -> Any:
    from trialkit.dose import BOIN12, BackfillBOIN
    from trialkit.dose.base import DoseDesign

    if "doses" in options:
        options["doses"] = comma_list(options["doses"])
    if "cohort_size" in options:
        sizes = comma_list(options["cohort_size"])
        options["cohort_size"] = sizes if len(sizes) > 1 else sizes[0]
    if "utilities" in options:
        pairs = [each.partition("=") for each in options["utilities"].split(",")]
        by_name = {name: comma_list(value)[0] for name, _, value in pairs if value.strip()}
        options["utilities"] = by_name or comma_list(options["utilities"])
    base: Any = None if reference is None else load_design(reference, DoseDesign)
    kind: Any = BOIN12 if options.pop("boin12", False) or isinstance(base, BOIN12) else BackfillBOIN
    if base is not None and not isinstance(base, kind):
        raise click.UsageError(f"--boin12 does not fit {reference}, which defines {base.name}.")
    if kind is BOIN12 and options.get("backfill") is False:
        del options["backfill"]
    if foreign := sorted(options.keys() - {each.name for each in fields(kind)}):
        raise click.UsageError(f"BOIN12 does not take --{foreign[0].replace('_', '-')}.")
    if kind is BOIN12 and base is None and "min_response" not in options:
        raise click.UsageError("Give --min-response, the lowest acceptable response rate.")
    if base is None and not (options.keys() >= {"target", "doses"} and options.keys() & _SIZES):
        raise click.UsageError(
            "Give --target, --doses, --dlt-window and --n-cohorts or --n-max; or --design."
        )
    if base is None and "dlt_window" not in options:
        raise click.UsageError(
            "Give --dlt-window, the time for which a patient is followed for a DLT, in the unit "
            "of the arrivals (28 for four weeks in days); or --design."
        )
    if "start_dose" in options:
        doses = options.get("doses") or (base.doses if base else ())
        if not any(isinstance(each, str) for each in doses):
            options["start_dose"] = comma_list(options["start_dose"])[0]
    return kind(**options) if base is None else replace(base, **options)

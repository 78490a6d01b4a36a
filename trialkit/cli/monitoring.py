"""`trialkit monitor`."""

from __future__ import annotations

from contextlib import nullcontext
from pathlib import Path
from typing import Any

import click

from trialkit.cautions import held
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import opener, reading_options
from trialkit.display import text_table
from trialkit.plan import AnalysisPlan


@click.command()
@click.argument("plan_file", metavar="PLAN")
@click.argument("cuts", nargs=-1, metavar="[LOOK=FILE]...")
@click.option("--adsl", multiple=True, metavar="[LOOK=]FILE", help="An ADSL to join; repeatable.")
@click.option("--arm", help="The column of arms.  [default: arm, or TRTP]")
@click.option("--population", metavar="FLAG", help="Analyse the patients for whom this flag is Y.")
@click.option("--subgroups", metavar="COLUMNS", help="For the forest plot, separated by commas.")
@click.option("--decisions", metavar="FILE", help="The record of decisions, whose looks stand.")
@click.option("--record", metavar="FILE", help="As --decisions, and add the new looks to it.")
@json_option
@report_option
@click.option("--blinded", is_flag=True, help="Print nothing by arm, and write the open report.")
@click.option("--time-unit", help="Show the report's times in days, weeks, months or years.")
@click.option("--export", "folder", metavar="FOLDER", help="Also write a package for a regulator.")
@reading_options
def monitor(
    plan_file: str,
    cuts: tuple[str, ...],
    adsl: tuple[str, ...],
    subgroups: str | None,
    decisions: str | None,
    record: str | None,
    as_json: bool,
    report: Path | None,
    blinded: bool,
    time_unit: str | None,
    folder: str | None,
    **given: Any,
) -> None:
    """Test a trial's data against its analysis plan, and say what follows.

    PLAN is a file that plan.save wrote. Give each look's data, as IA1=adtte_ia1.csv. Without any,
    the plan itself is printed.
    """
    plan, opened = AnalysisPlan.load(plan_file), opener(given)
    if blinded and (report is None or as_json or folder):
        raise click.UsageError("--blinded goes with --report, and without --json or --export.")
    if not cuts:
        if record or folder:
            raise click.UsageError("Give each look's data, as LOOK=FILE.")
        if as_json:
            echo_json({"boundaries": plan.boundaries()})
        else:
            click.echo(repr(plan))
        write_report(plan, report)
        return
    if record and decisions is None:
        if Path(record).expanduser().exists():
            decisions = record
        else:
            click.echo(f"Starting a new record of decisions in {record}.", err=True)
    looks = list(plan.looks or ())
    subjects: Any = opened(adsl[0]) if len(adsl) == 1 and not _look_of(adsl[0], looks) else None
    if adsl and subjects is None:
        subjects = {look: opened(file) for look, file in _by_look(adsl, looks).items()}
    tables = {look: opened(file) for look, file in _by_look(cuts, looks).items()}
    factors = None if subgroups is None else [name.strip() for name in subgroups.split(",")]
    with held() if blinded else nullcontext():  # the open report has the cautions that it may show
        seen = plan.monitor(tables, adsl=subjects, decisions=decisions, subgroups=factors, **given)
    if record:
        seen.record(record)
    if as_json:
        names = ("look", "cutoff", "action", "advice", "rejected", "table")
        echo_json({name: getattr(seen, name) for name in names} | {"summary": seen.summary()})
    elif not blinded:
        tables_shown = (text_table(each, each.height) for each in (seen.table, seen.summary()))
        click.echo("\n\n".join([seen.advice[0], "\n".join(seen.advice[1:]), *tables_shown]))
    write_report(seen, report, blinded=blinded, time_unit=time_unit)
    if folder:
        from trialkit import export

        click.echo(f"Wrote the package {export.write(seen, folder).folder}", err=True)


def _look_of(given: str, looks: list[str]) -> str | None:
    return next((look for look in looks if given.startswith(f"{look}=")), None)


def _by_look(given: tuple[str, ...], looks: list[str]) -> dict[str, str]:
    if len(looks) == len(given) == 1 and not _look_of(given[0], looks):
        return {looks[0]: given[0]}
    found: dict[str, str] = {}
    for each in given:
        if (look := _look_of(each, looks)) is None or look in found:
            raise click.UsageError(
                f"Give each file once, after its look's name, as {looks[0]}=FILE; not {each!r}. "
                f"The plan's looks are {', '.join(looks)}."
            )
        found[look] = each.removeprefix(f"{look}=")
    return found

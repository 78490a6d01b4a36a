"""`trialkit predict`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

import trialkit as tk
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import comma_list, only_given, reads_table


@click.command()
@click.option("--endpoint", required=True, help="A PARAMCD, or the column of times.")
@click.option("--events", required=True, help="The counts to reach, such as 360,440.")
@click.option(
    "--model",
    type=click.Choice(["average", "exponential", "weibull", "piecewise"], case_sensitive=False),
    help="[default: the average of the three, weighed by fit]",
)
@click.option("--n-patients", type=int, help="The trial's total, if it is still enrolling.")
@click.option("--where", help="A subgroup in SQL, such as \"PDL1 = 'POS'\".")
@click.option("--adsl", metavar="FILE", help="The ADSL, for columns that --where reads.")
@click.option("--level", type=float, help="Of the prediction intervals.  [default: 0.95]")
@click.option("--until", help="The days at which the piecewise hazard changes, such as 90,180.")
@click.option("--lost-after", type=float, help="Days unseen after which a patient is lost.")
@click.option("--event", help="The column that is 1 for an event, if not ENDPOINT_event.")
@click.option("--data-unit", help="The unit of the times, if the file does not show it.")
@json_option
@report_option
@reads_table
def predict(
    table: Any, events: str, until: str | None, as_json: bool, report: Path | None, **options: Any
) -> None:
    """Say when a running trial will reach its counts of events.

    FILE is an ADTTE, or has a row a patient. It needs no column of arms.
    """
    lists = {"events": comma_list(events), "until": until and comma_list(until)}
    found = tk.predict_events(table, **only_given(options | lists))
    if as_json:
        tables = {"table": found.table, "summary": found.summary()}
        echo_json({"cutoff": found.cutoff, "counts": found.counts, **tables})
    else:
        click.echo(f"{found!r}\n\nEach model alone\n{found.summary()}")
    write_report(found, report)

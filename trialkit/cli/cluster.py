"""`trialkit cluster`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from trialkit.cli.design_file import load_design
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import only_given, reads_table


def _parameters(context: click.Context, option: click.Parameter, text: str | None) -> Any:
    if text is None:
        return None
    try:
        pairs = (item.split("=") for item in text.split(","))
        return {name.strip(): int(value) for name, value in pairs}
    except ValueError:
        raise click.BadParameter("write whole numbers by name, as k2=4,m2=20.") from None


@click.command()
@click.option(
    "--plan",
    "--design",
    "reference",
    required=True,
    metavar="FILE.py[:NAME]",
    help="The Python file that makes the trial's plan, and its name there.  [default name: plan]",
)
@click.option("--outcome", required=True, help="The column of outcomes.")
@click.option("--cluster", help="The column of clusters.  [default: cluster]")
@click.option("--period", help="The column of periods.  [default: period]")
@click.option("--treated", help="The column with 1 for treated, 0 for control.  [default: treated]")
@click.option("--size", help="For summaries, the column of numbers of people.  [default: n]")
@click.option("--sd", help="For summaries, the column of standard deviations.  [default: sd]")
@click.option("--stage2", callback=_parameters, help="The team's own choice, as k2=4,m2=20.")
@click.option(
    "--reestimate-icc/--planned-icc",
    default=True,
    help="Which ICC chooses stage 2.  [default: the estimate]",
)
@json_option
@report_option
@reads_table
def cluster(table: Any, reference: str, as_json: bool, report: Path | None, **given: Any) -> None:
    """Analyse a two-stage cluster trial at its interim or its end.

    FILE has a row for each patient, or for each cluster-period, from the start of the trial.
    The Python file states the plan as the protocol fixed it, for example:

    \b
        from trialkit import cluster
        design = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)
        plan = design.plan(power=0.8, small_sample=True)
    """
    from trialkit.cluster import Plan

    named = reference.rpartition(":")[2].isidentifier() and ":" in reference
    plan = load_design(reference if named else f"{reference}:plan", Plan)
    analysis = plan.analyse(table, **only_given(given))
    if as_json:
        echo_json(
            analysis.summary().row(0, named=True)
            | {"stage2": analysis.stage2, "effect": analysis.settings["effect"]}
            | {"stage2_if_overruled": analysis.interim.stage2_if_overruled}
            | {"used": analysis.used}
        )
    else:
        click.echo(repr(analysis))
    write_report(analysis, report)

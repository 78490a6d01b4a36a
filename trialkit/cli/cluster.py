"""`trialkit cluster` and `trialkit cluster-size`."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import click

from trialkit.cli.design_file import load_design
from trialkit.cli.output import echo_json, json_option, report_option, write_report
from trialkit.cli.table_file import only_given, reads_table
from trialkit.errors import DesignError

_FITTED = ("decision", "rejected", "estimate", "se", "icc")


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
@click.option("--covariates", help='A formula, such as "age + C(region)".')
@click.option("--exposure", help="For a count, the column of person-time.")
@click.option("--person", help="For a closed cohort, the column of people.  [default: person]")
@click.option("--estimate-cac", is_flag=True, help="Estimate cac, in place of the planned value.")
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
    """Analyse a cluster trial at its interim or its end.

    FILE has a row for each patient, or for each cluster-period, from the start of the trial.
    The Python file states the plan as the protocol fixed it, for example:

    \b
        from trialkit import cluster
        design = cluster.parallel(icc=0.05, delta=0.25, k1=15, m1=20)
        plan = design.plan(power=0.8, small_sample=True)

    For a trial with no interim, the plan is what cluster.size gives.
    """
    from trialkit.cluster import Analysis, Plan, Size
    from trialkit.display import Result

    named = reference.rpartition(":")[2].isidentifier() and ":" in reference
    plan = load_design(reference if named else f"{reference}:plan", Result)
    if not isinstance(plan, Plan | Size):
        raise DesignError(f"{reference} gives a {type(plan).__name__}, not a Plan or a Size.")
    if isinstance(plan, Size):
        stage2, reestimates = given.pop("stage2"), given.pop("reestimate_icc")
        if stage2 or not reestimates:
            raise click.UsageError("--stage2 and --planned-icc are for a trial with an interim.")
    analysis = plan.analyse(table, **only_given(given))
    if not as_json:
        click.echo(repr(analysis))
    else:
        found = {"effect": analysis.settings["effect"], "used": analysis.used}
        found |= {"cac": analysis.cac, "iac": analysis.iac}
        if isinstance(analysis, Analysis):
            found = analysis.summary().row(0, named=True) | found | {"stage2": analysis.stage2}
            found["stage2_if_overruled"] = analysis.interim.stage2_if_overruled
        else:
            found |= {name: getattr(analysis, name) for name in _FITTED}
        result = None if analysis.effect is None else analysis.effect.row(0, named=True)
        echo_json(found | {"result": result})
    write_report(analysis, report)


@click.command("cluster-size")
@click.argument("design", type=click.Choice(["parallel", "crossover", "stepped_wedge"]))
@click.option("--icc", type=float, required=True, help="The intracluster correlation.")
@click.option(
    "--delta",
    type=float,
    required=True,
    help="The effect, in standard deviations or as a difference of risks or rates.",
)
@click.option("--m", type=float, help="People in each cluster and period.")
@click.option("--clusters", type=int, help="The clusters of all arms together.")
@click.option("--power", type=float, help="[default: 0.8, if a size is to be found]")
@click.option("--alpha", type=float, help="The two-sided type I error.  [default: 0.05]")
@click.option("--periods", type=int, help="For a stepped wedge, one more than its steps.")
@click.option("--cac", type=float, help="The cluster autocorrelation.  [default: 0.8]")
@click.option("--iac", type=float, help="For a closed cohort, a person's autocorrelation.")
@click.option("--family", type=click.Choice(["gaussian", "binomial", "poisson"]))
@click.option("--baseline", type=float, help="The risk or rate under control.")
@click.option("--correlation", type=click.Choice(["exchangeable", "decay"]))
@click.option("--cv", type=float, help="The standard deviation of cluster sizes over their mean.")
@click.option(
    "--small-sample/--no-small-sample",
    default=True,
    help="Test against the t distribution, or the normal.  [default: t]",
)
@json_option
@report_option
def cluster_size(as_json: bool, report: Path | None, **given: Any) -> None:
    """Size a cluster trial that has no interim analysis.

    Give two of --clusters, --m and --power, and the third is found.
    """
    from trialkit.cluster import size

    found = size(**only_given(given))
    if as_json:
        echo_json(found.summary().row(0, named=True))
    else:
        click.echo(repr(found))
    write_report(found, report)

"""`trialkit analyse --test`, for the endpoints that are not times."""

from __future__ import annotations

import inspect
from functools import partial
from pathlib import Path
from typing import Any

import click
import polars as pl

from trialkit import analysis
from trialkit.analysis.report import comparison_report
from trialkit.cautions import heard, once
from trialkit.cli.output import echo_json, write_report
from trialkit.display import text_table
from trialkit.display.words import percent
from trialkit.files.table import OpenTable
from trialkit.plan.statement.analyses import ANALYSES
from trialkit.simulation.report import phrases

TESTS = ("rate_ratio", "mmrm", "risk_difference", "linear", "logistic")
_SIDES = {"less": "one-sided, for a lower value", "greater": "one-sided, for a higher value"}


def compare(
    table: OpenTable, test: str, given: dict[str, Any], as_json: bool, report: Path | None
) -> None:
    """`given` has the options that the user gave, by the names of the analyses' arguments."""
    function = getattr(analysis, test)
    if "population" in given:
        given["where"] = pl.col(given.pop("population")).cast(pl.String).is_in(["Y", "true", "1"])
    for name in given.keys() - inspect.signature(function).parameters.keys():
        raise click.UsageError(f"--{name.replace('_', '-')} does not go with --test {test}.")
    if missing := [f"--{name}" for name in ("endpoint", "control") if name not in given]:
        raise click.UsageError(f"With --test, give {' and '.join(missing)}.")
    endpoint = given.pop("endpoint")
    visits = [name.strip() for name in endpoint.split(",")]
    with heard() as cautions:
        found = function(table, visits if test == "mmrm" and visits[1:] else endpoint, **given)
    if as_json:
        settings = {name: str(v) if name == "where" else v for name, v in given.items()}
        echo_json({"settings": settings, "test": test, "table": found, "used": found.used})
    model = {k: v for k, v in given.items() if k not in ("arm", "level")}
    stated = {
        "Endpoint": endpoint,
        "Test": phrases.test(partial(function, **model)),
        "Estimate": f"the {ANALYSES[test].effect}, with {percent(given['level'])} limits",
        "p-value": _SIDES.get(given["alternative"], given["alternative"]),
    }
    rows = found.drop("alternative", strict=False)
    if not as_json:
        lines = [f"{name}: {value}" for name, value in stated.items()]
        click.echo("\n".join([*lines, "", text_table(rows, rows.height), str(found.used)]))
    if report is not None:
        assumed = {"Data": table.source} | stated
        subject = comparison_report(
            rows, ANALYSES[test].effect, found.used, assumed, once(cautions)
        )
        write_report(subject, report)

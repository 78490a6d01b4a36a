"""What a report says of the model that was fitted to a real trial, and of its data."""

from __future__ import annotations

import math
from collections.abc import Iterator

import polars as pl

from trialkit.cluster import Analysis, FixedAnalysis
from trialkit.display.blocks import Block, Facts, Figure, Section, Table
from trialkit.display.words import counted, signed


def estimate(analysis: Analysis | FixedAnalysis) -> str:
    settings, cells = analysis.settings, analysis.cluster_periods
    decimals = max(2 - math.floor(math.log10(analysis.se)), 0)
    value, se = (signed(value, decimals) for value in (analysis.estimate, analysis.se))
    people = analysis.used.people if analysis.used else int(cells["n"].sum())
    return (
        f"The {settings['effect']} for {settings['columns']['outcome']}, treated against control, "
        f"is {value} (standard error {se}), from {counted(people, 'person', 'people')} in "
        f"{counted(cells['cluster'].n_unique(), 'cluster')}."
    )


def blocks(analysis: Analysis | FixedAnalysis) -> Iterator[Block]:
    scale, facts = analysis.settings["effect"], {}
    columns = analysis.settings["columns"]
    method = (
        "The plan's model was fitted to all data at the sizes achieved, by restricted maximum "
        "likelihood"
    )
    if analysis.cluster_periods["period"].n_unique() > 1:
        source = "as planned" if analysis.cac is None else "estimated"
        method += f", with the cluster autocorrelation {source}"
    method += "."
    if columns["covariates"]:
        method += (
            f" It adjusts for {columns['covariates']}. Each covariate that varies only between "
            "clusters takes one degree of freedom from the test."
        )
    if columns["exposure"]:
        method += f" Rates are per unit of {columns['exposure']}."
    if isinstance(analysis, Analysis):
        method += " This estimate and its error are not adjusted for the interim analysis."
    if scale.startswith("log "):
        facts[scale.removeprefix("log ").capitalize()] = math.exp(analysis.estimate)
        method += " The ratio is averaged over the population of clusters."
    yield estimate(analysis)
    fitted = {
        "Estimated cluster autocorrelation": analysis.cac,
        "Estimated autocorrelation of a person": analysis.iac,
    }
    known = {name: value for name, value in fitted.items() if value is not None}
    yield Facts({**facts, "Estimated ICC": analysis.icc, **known})
    yield method
    yield Figure(analysis.plot())


def data_section(cells: pl.DataFrame) -> Section:
    name = pl.col("cluster").cast(pl.String)
    if not cells["cluster"].dtype.is_numeric():  # W2 comes before W10
        padded = name.str.replace_all(r"\d+", "000000000$0").str.replace_all(r"0+(\d{10})", "$1")
        cells = cells.sort(padded, "period")
    rows = cells.select(name, "period", pl.col("treated") == 1, "n", "mean", "sd")
    rows = rows.rename({"n": "People", "sd": "Standard deviation"})
    rows = rows if cells["sd"].count() else rows[:, :-1]
    if "exposure" in cells:
        time = cells["exposure"].alias("Person-time")
        rows = rows.with_columns(time, Rate=cells["mean"] * cells["n"] / time)
    table = Table("Each cluster in each period", rows)
    return Section("The data as fitted", [table], is_folded=True)

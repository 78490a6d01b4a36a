from pathlib import Path

import polars as pl

FOLDER = Path(__file__).parents[1] / "reference" / "endpoints"
WEEKS = ["week2", "week4", "week6", "week8"]
LESS = {"control": "placebo", "alternative": "less"}


def table(name):
    return pl.read_csv(FOLDER / f"{name}.csv", infer_schema_length=None)


def long_form(wide):
    """With a baseline record, and in an order that is not that of the visits."""
    rows = wide.unpivot(WEEKS, index=["patient_id", "arm", "baseline", "region"]).drop_nulls()
    rows = rows.select(
        USUBJID=pl.format("S-{}", "patient_id"),
        TRTP="arm",
        PARAMCD=pl.lit("MADRS"),
        AVISITN=pl.col("variable").str.slice(4).cast(pl.Int64),
        BASE="baseline",
        REGION="region",
        CHG="value",
    ).with_columns(AVISIT=pl.format("Week {}", "AVISITN"))
    first = rows.unique("USUBJID").with_columns(
        AVISIT=pl.lit("Baseline"), AVISITN=pl.lit(0, pl.Int64), CHG=0.0
    )
    return pl.concat([rows, first]).sample(fraction=1, shuffle=True, seed=1)

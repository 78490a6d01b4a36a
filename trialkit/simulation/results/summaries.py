"""The summary of a table of trials, some of which may have stopped early."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from typing import Any

import polars as pl

from trialkit import arguments, replicates
from trialkit.cautions import warn
from trialkit.contracts.simulation import count_column, time_column
from trialkit.display import WholeTable
from trialkit.display.words import chance
from trialkit.errors import DesignError
from trialkit.simulation.design.outputs import as_table, checked_defaults

_MOST_FLAGS_NAMED = 5
ONLY_SOME = "; give None in place of False for a flag that only some trials can have"


def summarise(
    table: pl.DataFrame,
    by: str | Sequence[str] = (),
    *,
    defaults: Mapping[str, Any] | None = None,
) -> pl.DataFrame:
    """Summarise a table of simulated trials, with Monte Carlo errors.

    Args:
        table: One row per trial, such as `results.table` or the table of `tk.sweep`.
        by: The columns whose combinations are summarised apart, such as a sweep's parameters.
        defaults: Maps a column to its value in the trials that lack it, or to None if it is meant
            to be averaged over the rest. Any other flag that some trials lack gives a warning.

    Returns:
        The columns `by`, then `quantity`, `level`, `mean`, its Monte Carlo `se`, `sd`, `q05`,
        `median`, `q95`, `n` and `missing`. A number or flag is summarised over the `n` trials that
        have it; the `mean` of a label's `level` is its share of all trials. `trial duration` and
        `trial size` are the time and the patients enrolled at each trial's last milestone.
    """
    frame = as_table("summarise", table)
    keys = [arguments.choice("column", name, frame.columns) for name in arguments.listed("by", by)]
    for name in sorted({"mean", "se"}.intersection(keys)):
        warn(
            "name-clash",
            f"The summary's column {name!r} is the parameter, and the Monte Carlo {name} is in "
            f"'{name}_right'. Rename the parameter.",
        )
    given = checked_defaults(defaults)
    frame = frame.with_columns(_filled(frame, name, value) for name, value in given.items())
    return WholeTable(
        summary_of(frame, keys, given, "tk.summarise(table, defaults={})" + ONLY_SOME)
    )


def summary_of(
    frame: pl.DataFrame, keys: list[str], declared: Collection[str], fix: str
) -> pl.DataFrame:
    """Gaps in the `declared` columns are meant. `fix` is the call that would declare others."""
    grouped = bool(keys and frame.height)
    groups = frame.partition_by(keys, maintain_order=True) if grouped else [frame]
    warn_of_pooling(groups, keys, "give by={}")
    warn_of_gaps(groups, keys, declared, fix)
    if not grouped:
        return replicates.summarise(_quantities(frame, []))
    return pl.concat(
        group.select(keys).head(1).join(replicates.summarise(_quantities(group, keys)), how="cross")
        for group in groups
    )


def _quantities(frame: pl.DataFrame, keys: list[str]) -> pl.DataFrame:
    shown = frame.with_columns(at_last_milestone(frame)).drop({"replicate", *keys}, strict=False)
    if "error_message" not in shown.columns:
        return shown
    shown = shown.with_columns(pl.col("error_message").is_not_null())
    return shown.rename({"error_message": "replicate failed"})


def at_last_milestone(frame: pl.DataFrame) -> list[pl.Expr]:
    if "stop_reason" not in frame.columns:  # a selection of columns may lack the last milestone
        return []
    start, end = time_column("\0").split("\0")
    milestones = [c[len(start) : -len(end)] for c in frame.columns if c.startswith(start)]
    sources = {
        "trial duration": [time_column(name) for name in milestones],
        "trial size": [count_column(name, "patient_id") for name in milestones],
    }
    return [
        pl.when(_completed(frame)).then(pl.max_horizontal(names)).alias(quantity)
        for quantity, names in sources.items()
        if names and set(names) <= set(frame.columns) and quantity not in frame.columns
    ]


def _completed(frame: pl.DataFrame) -> pl.Series:
    if "error_message" in frame.columns:
        return frame["error_message"].is_null()
    return pl.repeat(True, frame.height, eager=True)


def _filled(frame: pl.DataFrame, name: str, value: Any) -> pl.Expr:
    column = frame[arguments.choice("column in defaults", name, frame.columns)]
    is_text = not (column.dtype.is_numeric() or column.dtype == pl.Boolean)
    if value is not None and column.dtype != pl.Null and isinstance(value, str) != is_text:
        raise DesignError(f"defaults: {name!r} holds {column.dtype}, so it cannot be {value!r}.")
    gaps = _nan_as_null(column).is_null() & _completed(frame)
    return pl.when(gaps).then(pl.lit(value)).otherwise(column).alias(name)


def _nan_as_null(column: pl.Series) -> pl.Series:
    return column.fill_nan(None) if column.dtype.is_float() else column


def warn_of_pooling(groups: list[pl.DataFrame], keys: list[str], fix: str) -> None:
    """A sweep's parameters are the columns before `replicate`."""
    names = groups[0].columns if groups else []
    if "replicate" not in names or not (grid := names[: names.index("replicate")]):
        return
    pooled = [group for group in groups if group["replicate"].n_unique() < group.height]
    if varying := [name for name in grid if any(g[name].n_unique() > 1 for g in pooled)]:
        warn(
            "pooled-scenarios",
            f"This summary pools scenarios that differ in {varying}. To keep them apart, "
            f"{fix.format([*keys, *varying])}.",
        )


def warn_of_gaps(
    groups: list[pl.DataFrame], keys: list[str], declared: Collection[str], fix: str
) -> None:
    found: dict[str, str] = {}
    for group in groups:
        trials = group.filter(_completed(group)) if "error_message" in group.columns else group
        for column in map(_nan_as_null, trials):
            if column.name in declared or column.name in found or not _is_partial(column, trials):
                continue
            n, held, true = len(column), column.count(), float(column.sum())
            if not true:  # 0% either way
                continue
            scenario = ", ".join(f"{key}={trials[key][0]!r}" for key in keys)
            found[column.name] = (
                f"{column.name!r} has no value in {n - held:,} of {n:,} trials"
                f"{scenario and ' with ' + scenario}: the summary shows {chance(true / held)}, "
                f"over the rest, but it is true in {chance(true / n)} of all trials."
            )
    if found:
        warn(
            "unsaved-flag",
            f"{' '.join(list(found.values())[:_MOST_FLAGS_NAMED])} To count all trials, use "
            f"{fix.format(dict.fromkeys(found, False))}.",
        )


def _is_partial(column: pl.Series, trials: pl.DataFrame) -> bool:
    """Whether this is a flag that some trials have and others lack."""
    if not 0 < column.null_count() < len(column):
        return False
    if column.dtype == pl.Boolean:
        return True
    # Counts can be 0 or 1 too, so a number is suspect only if a stop left the gap.
    recorded = column.name.startswith(("n_events_<", "milestone_time_<"))
    if recorded or not column.dtype.is_numeric() or "stop_reason" not in trials.columns:
        return False
    stopped = column.is_null() & trials["stop_reason"].is_not_null()
    return stopped.any() and ((column == 0) | (column == 1)).all()

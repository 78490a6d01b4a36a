"""What is shown of simulated trials: each a column of values, under a label in words."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit import arguments
from trialkit.contracts.simulation import count_column, time_column
from trialkit.display.tables import heading
from trialkit.display.words import quoted, time_unit, unit
from trialkit.errors import DesignError
from trialkit.simulation.results.summaries import at_last_milestone

Quantities = dict[str, pl.Series]

LAST_Z = "Last z (positive is benefit)"
BY_LOOK = "<by look>"  # the name of a series that is too fine for a summary
_MOST_LEVELS = 12
_OF_A_PLAN = {"rejected": "Any hypothesis rejected", "rejected_all": "All hypotheses rejected"}


def chosen(trials: pl.DataFrame, given: Any) -> Quantities:
    labels = arguments.labels_of(given)
    if not labels:
        raise DesignError('quantities must map labels to columns, as in {"Power": "rejected"}.')
    trials = trials.with_columns(at_last_milestone(trials))
    found: Quantities = {}
    for label, each in zip(labels, arguments.by_label("quantities", given, labels), strict=True):
        if isinstance(each, str):
            values = trials.get_column(arguments.choice("column", each, trials.columns))
        elif isinstance(each, pl.Expr):
            values = _evaluated(trials, label, each)
        else:
            raise DesignError(f"The quantity {label!r} must be a column's name or an expression.")
        found |= _averageable(str(label), values)
    return found


def _evaluated(trials: pl.DataFrame, label: Any, expression: pl.Expr) -> pl.Series:
    try:
        values = trials.select(expression)
    except pl.exceptions.PolarsError as error:
        reason = str(error).splitlines()[0]
        raise DesignError(f"The quantity {label!r} cannot be computed: {reason}") from None
    if values.shape != (trials.height, 1):
        raise DesignError(
            f"The quantity {label!r} must give one value for each trial. Leave out .mean(): the "
            "report averages within each scenario."
        )
    return values.to_series()


def saved(trials: pl.DataFrame, looks: list[str], signs: pl.Series | None) -> Quantities:
    """Every output. With `tk.looks`, `signs` make each trial's z positive for benefit."""
    found: Quantities = {}
    outputs = trials.columns[trials.columns.index("replicate") + 1 :]
    if looks:
        found["Null hypothesis rejected"] = trials["rejected"]
        found |= {label: values.alias(BY_LOOK) for label, values in _by_look(trials, looks)}
        found[LAST_Z] = trials["z"].cast(pl.Float64) * signs
        outputs = [name for name in outputs if name not in ("rejected", "look", "z")]
    for name in outputs:
        values = trials.get_column(name)
        if name == "stop_reason":
            found |= {
                f"Stopped early: {reason}": values.eq_missing(reason)
                for reason in values.drop_nulls().unique().sort().head(_MOST_LEVELS)
                if not (looks and reason in ("efficacy", "futility"))
            }
        elif not name.startswith(("milestone_time_<", "n_events_<")) and name != "error_message":
            label = (_OF_A_PLAN if "rejected_all" in outputs else {}).get(name, heading(name))
            found |= _averageable(name if label in found else label, values)
    return found | {
        f"{label} at the end" if label in found else label: values
        for label, values in overall(trials).items()
    }


def _by_look(trials: pl.DataFrame, looks: list[str]) -> Iterator[tuple[str, pl.Series]]:
    for name in looks if len(looks) > 1 else ():
        here = trials["look"].cast(pl.String).eq_missing(name)
        yield f"Rejected at {quoted(name)}", here & trials["rejected"]
        if (futile := here & trials["stop_reason"].eq_missing("futility")).any():
            yield f"Stopped for futility at {quoted(name)}", futile


def overall(trials: pl.DataFrame) -> Quantities:
    return {overall_labels()[each.name]: each for each in trials.select(at_last_milestone(trials))}


def overall_labels() -> dict[str, str]:
    duration = f"Duration in {unit(plural=True)}" if time_unit() else "Duration"
    return {"trial duration": duration, "trial size": "Patients enrolled"}


def milestones(trials: pl.DataFrame) -> Quantities:
    found: Quantities = {}
    for name in _between(trials, time_column("\0")):
        times, at = trials.get_column(time_column(name)), quoted(name)
        if times.has_nulls():
            found[f"{at}: reached"] = times.is_not_null()
        found[f"{at}: time"] = times
        enrolled = trials.get_column(count_column(name, "patient_id"), default=None)
        for counted in _between(trials, count_column(name, "\0")):
            counts = trials.get_column(count_column(name, counted))
            if counted == "patient_id":
                found[f"{at}: patients enrolled"] = counts
            elif enrolled is None or not counts.equals(enrolled):  # as a baseline's always does
                found[f"{at}: {counted} observed"] = counts
    return found


def _between(trials: pl.DataFrame, pattern: str) -> list[str]:
    start, end = pattern.rsplit("\0", 1)
    return [c[len(start) : -len(end)] for c in trials.columns if c.startswith(start)]


def _averageable(label: str, values: pl.Series) -> Quantities:
    """A column of labels gives the share of each, the commonest first."""
    if values.dtype.is_numeric() or values.dtype in (pl.Boolean, pl.Null):
        return {label: values}
    if values.dtype.is_nested() or values.dtype == pl.Object:
        raise DesignError(f"{label!r} holds {values.dtype}, which has no mean.")
    text = values.cast(pl.String).alias("level")
    counts = text.drop_nulls().value_counts().sort("count", "level", descending=[True, False])
    levels = counts["level"].head(_MOST_LEVELS)
    found = {f"{label}: {level}": text.eq_missing(level) for level in levels.sort()}
    if counts.height > _MOST_LEVELS:
        found[f"{label}: any other"] = ~text.is_in(levels.implode()).fill_null(True)
    return found

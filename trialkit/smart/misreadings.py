"""Columns that meet their contract, and yet cannot mean what their roles say."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import replace

import polars as pl
from scipy.special import chdtrc

from trialkit.analysis.models.formulas import slope_columns
from trialkit.cautions import warn
from trialkit.contracts.smart import RESPONSE, Covariates, Layout
from trialkit.display.words import joined
from trialkit.files import LoadedTable
from trialkit.files.options import MISSING
from trialkit.screening import Roles, Used, screen

_PLACEHOLDERS = (*(word.lower() for word in MISSING), "none", "-", "0", "-9", "99", "-99", "999")
_PLACEHOLDERS += ("-999", "not randomised", "not randomized", "not applicable")
_GOES_ON = re.compile(
    r"cont\b|continu|same|stay|unchanged|no.?change|respon|not?.?(re-?)?(rand|appl)"
)
_MANY_LATE = 10
_ENOUGH = 20  # subjects, to tell a pattern from chance


def with_treatments(roles: Roles, layout: Layout) -> Roles:
    """Treatments and statuses are often numbers, among which 99 is a code for missing."""
    names = (layout.first, layout.second, layout.response, layout.status)
    return replace(roles, arms=[layout.first], covariates=[name for name in names if name])


def screened(
    loaded: LoadedTable,
    layout: Layout,
    roles: Roles,
    due: pl.Series,
    covariates: Covariates,
    formulas: Sequence[str],
) -> tuple[list[pl.Series], Used]:
    """The covariates that turn out to be factors. What is read only if `due` is blank elsewhere."""
    late = {layout.second, layout.response, *covariates.after_response} - {*covariates.always}
    frame = loaded.frame.with_columns(pl.when(due).then(name).name.keep() for name in late if name)
    labels = {layout.first, layout.second, layout.response}
    slopes = [name for text in formulas for name in slope_columns(text) if name not in labels]
    roles = replace(roles, covariates=[*roles.covariates, *covariates.names], slopes=slopes)
    mended, used = screen(replace(loaded, frame=frame), roles)
    return [mended[name] for name in set(slopes) if mended[name].dtype != frame[name].dtype], used


def check_second_treatments(loaded: LoadedTable, layout: Layout, due: pl.Series) -> None:
    """A label such as "continue" may only mark who was not randomised again."""
    given = loaded.frame[layout.second].filter(due).drop_nulls()
    if layout.response is not None or given.n_unique() < 3:  # each type has its own treatments
        return
    ids = loaded.frame[layout.id]
    everyone = ids.filter(due).n_unique() == ids.n_unique()
    due = due & loaded.frame[layout.second].is_not_null()
    due &= pl.select(pl.when(due).then(ids)).to_series().is_first_distinct()  # a row a subject
    paths = loaded.frame.filter(due).select(first=layout.first, second=layout.second)
    marked = _marked_label(loaded, layout, due, paths["second"])
    for (arm,), rows in paths.cast(pl.String).group_by("first", maintain_order=True):
        counts = dict(rows["second"].value_counts().sort("second").iter_rows())
        found = [label for label in counts if everyone and _is_placeholder(label)]
        if len(counts) > 2:
            mean = rows.height / len(counts)
            gaps = {label: (count - mean) ** 2 / mean for label, count in counts.items()}
            uneven = chdtrc(len(counts) - 1, sum(gaps.values())) < 1e-4
            found += marked
            if everyone or uneven:
                found += [each for each in counts if _is_placeholder(each) or _goes_on(each, arm)]
            if everyone and uneven:
                found.append(max(gaps, key=gaps.__getitem__))
        if found:
            warn(
                "not-randomised",
                f"{found[0]!r} in {layout.second!r} is read as a randomised treatment, but seems "
                "only to mark who was not randomised again. If so, leave it blank, or give the "
                f"column that tells the groups apart as {RESPONSE}.",
                label=found[0],
            )
            return


def _is_placeholder(label: str) -> bool:
    return label.lower() in _PLACEHOLDERS


def _goes_on(label: str, first: str) -> bool:
    return bool(_GOES_ON.match(label.lower())) or (label == first and not label.isdigit())


def _marked_label(
    loaded: LoadedTable, layout: Layout, due: pl.Series, second: pl.Series
) -> list[str]:
    """The one treatment that another column tells exactly. Dummy variables tell several."""
    found = set()
    for column in loaded.opened.cells.filter(due) if len(second) >= _ENOUGH else ():
        is_refusal = column.name == loaded.columns.get(str(layout.refused))
        if is_refusal or column.dtype.is_nested() or column.dtype == pl.Object:
            continue
        if column.n_unique() == 2:
            pairs = pl.DataFrame({"flag": column, "second": second}).unique()
            if pairs.height == second.n_unique():
                found |= set(pairs.filter(pl.col("flag").is_unique())["second"].cast(pl.String))
    return list(found) if len(found) == 1 else []


def check_unread_treatments(second: pl.Series, responds: pl.Series) -> None:
    """Non-responders with a choice of treatments of their own were randomised too."""
    given = second.filter(responds).drop_nulls().unique()
    own = second.filter(~responds & ~second.is_in(given.implode())).drop_nulls().unique().sort()
    if len(own) > 1 and not all(map(_is_placeholder, own.cast(pl.String))):
        warn(
            "unread-treatments",
            f"Non-responders have {joined(own, at_most=5)} in {second.name!r}, which is not read "
            "for them. If they were randomised again, count them as responders, with the time of "
            f"that randomisation if there are times, and tell them apart with {RESPONSE}.",
        )


def check_late_responses(response: pl.Series, end: pl.Series, second: pl.Series) -> None:
    """A time for everyone, or one code such as 999, is a way to mark non-responders."""
    treated = response.is_not_null() & second.is_not_null()
    late = response.filter(treated & (response > end))
    if response.null_count() and late.n_unique() >= _MANY_LATE and 5 * len(late) > treated.sum():
        warn(
            "wrong-unit",
            f"{len(late):,} of {treated.sum():,} subjects with a second treatment responded after "
            f"their follow-up, and count as non-responders. Do {response.name!r} and {end.name!r} "
            "have the same unit, and both start at the first randomisation?",
        )

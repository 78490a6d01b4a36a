"""An ADaM table at odds with itself: what the columns that are not read say of those that are."""

from __future__ import annotations

import re
from collections.abc import Iterable, Iterator

import numpy as np
import polars as pl

from trialkit import files
from trialkit.cautions import Caution, in_python, named
from trialkit.display.words import as_given, joined
from trialkit.errors import DataError
from trialkit.files import LoadedTable
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable

DAYS_IN = {"day": 1.0, "week": 7.0, "month": 30.4375, "year": 365.25}
KEEP_NA = (
    f" If NA is a real value of it, give {named('missing', '.')}{in_python(' to tk.read_table')}."
)
_SAYS_CENSORED = r"(?i)censor|complet|cut.?off|alive|lost to|dropout|end of (study|trial)"
# Narrower, since a dropout, a complete response or a discharge alive can be the event.
_NEVER_AN_EVENT = r"(?i)censored|cut.?off|^alive|known (to be )?alive|study completion|^no event"
_MAY_HOLD_NA = re.compile(r"(?i)regi|geo|countr|strat")


def _text(table: OpenTable, *names: str) -> pl.Series | None:
    header = header_of(table, *names)
    if header is None or (column := table.cells[header]).dtype.is_nested():
        return None
    return None if column.dtype in (pl.Object, pl.Binary) else column.cast(pl.String)


def north_america(table: LoadedTable, names: Iterable[str]) -> Iterator[Caution]:
    """In a CSV or a workbook, the region NA is spelt as R spells a missing value."""
    for name in names if table.opened.untyped else ():
        if name in table.columns and _MAY_HOLD_NA.search(name):
            column, cells = table.frame[name], table.opened.cells[table.columns[name]]
            if column.dtype == pl.String and (lost := column.is_null() & (cells == "NA")).any():
                yield table.caution("na-label", cells, lost, f"is read as missing.{KEEP_NA}")


def inverted_flag(table: LoadedTable, event: str) -> Iterator[Caution]:
    """A flag that is 1 for the censored, as CNSR is."""
    censor, description = _text(table.opened, "CNSR"), _text(table.opened, "EVNTDESC")
    flags = table.frame.get_column(event, default=None)
    if flags is None or not (flags.dtype.is_numeric() or flags.dtype == pl.Boolean):
        return
    flags = flags.cast(pl.Float64) > 0
    finding = None
    if censor is not None:
        censored = censor.replace({"true": "1", "false": "0"}).cast(pl.Float64, strict=False) > 0
        finding = "is a copy of CNSR"
    elif description is not None and (censored := description.str.contains(_SAYS_CENSORED)).any():
        finding = "is 1 just where EVNTDESC tells of censoring"
    if finding and (agrees := flags == censored).count() and agrees.all():
        yield Caution(
            "inverted-flag",
            f"{event} {finding}, so events and censored times are swapped: in ADaM an event is "
            "CNSR = 0. Give the ADTTE as it is, and a PARAMCD as the endpoint.",
        )
    elif censor is not None and description is not None:
        never = description.str.contains(_NEVER_AN_EVENT).fill_null(False)
        if never.any() and flags.filter(never).all():
            problem = "tells of censoring, but CNSR is 0, which in ADaM is an event."
            yield table.caution("inverted-flag", description, never, f"{problem} Is CNSR inverted?")


def days_between(table: OpenTable, endpoint: str) -> np.ndarray | None:
    """From STARTDT to ADT on each row, if the table has both and they can be read."""
    headers = [header_of(table, f"{endpoint}_{name}", name) for name in ("STARTDT", "ADT")]
    try:
        fields = [files.Field(header, "date") for header in headers if header]
        start, end = files.load_table(table, fields).frame if len(fields) == 2 else (None, None)
    except DataError:
        return None
    return None if start is None else (end - start).dt.total_days().cast(pl.Float64).to_numpy()


def fits_dates(times: np.ndarray, days: np.ndarray, unit: str) -> np.ndarray:
    """Allowing for day 1, for rounding, and for months of 28 to 31 days."""
    length = DAYS_IN[unit]
    step = next((s for s in (1, 0.1, 0.01) if np.allclose(times / s, (times / s).round())), 0)
    slack = 1.001 if unit == "day" else 1.001 + length * step + 0.085 * abs(days)
    return np.asarray(abs(times * length - days) <= slack)


def stated_unit(table: OpenTable, endpoint: str) -> str | None:
    given = _text(table, f"{endpoint}_AVALU", "AVALU")
    units = [] if given is None else given.drop_nulls().str.to_lowercase().unique().to_list()
    return units[0] if len(units) == 1 else None


def against_dates(table: LoadedTable, time: pl.Series) -> Iterator[Caution]:
    """AVAL is the time from STARTDT to ADT, in one unit, and in AVALU if that is given."""
    is_aval = table.columns.get(time.name, time.name).upper() == "AVAL"
    if not time.dtype.is_numeric() or not (is_aval or f"{time.name}_ADT" in table.opened.names):
        return
    if (days := days_between(table.opened, time.name)) is None:
        return
    times = time.cast(pl.Float64).to_numpy()
    known = np.isfinite(times + days)
    fits = {unit: fits_dates(times[known], days[known], unit) for unit in DAYS_IN}
    unit = max(fits, key=lambda each: fits[each].sum())
    stated = (stated_unit(table.opened, time.name) or unit).removesuffix("s")
    if stated in fits and fits[unit].sum() * 0.5 > fits[stated].sum():
        yield Caution(
            "times-against-dates",
            f"{table.source}: AVALU says {stated}s, but by STARTDT and ADT the times of "
            f"{time.name} are in {unit}s.",
        )
    elif stated in fits and not fits[unit].all():
        wrong = known.copy()
        wrong[known] = ~fits[unit]
        problem = (
            f"is at odds with its dates: STARTDT to ADT is {as_given(days[wrong][0])} days, and "
            f"the other times are in {unit}s."
            if fits[unit].mean() > 0.5
            else f"is at odds with its dates: STARTDT to ADT is {as_given(days[wrong][0])} days."
        )
        yield table.caution("times-against-dates", time, pl.Series(wrong), problem)


def of_parameter(table: OpenTable, code: str, rows: pl.Series) -> Iterator[Caution]:
    """The `rows` of one PARAMCD, against the rest of an ADTTE."""
    ids, names = _text(table, "USUBJID", "SUBJID"), _text(table, "PARAM")
    if names is not None:
        own = names.filter(rows).drop_nulls().unique(maintain_order=True)
        if own.str.to_lowercase().str.replace_all(r"\s", "").n_unique() > 1:
            yield Caution(
                "two-parameters",
                f"{table.source}: PARAMCD {code} is on rows of more than one PARAM "
                f"({joined(map(repr, own), at_most=3)}), and they are analysed as one.",
            )
    if ids is None or _is_of_some(code, names if names is None else names.filter(rows)):
        return
    lacking = ids.is_first_distinct() & ~ids.is_in(ids.filter(rows).implode())
    if absent := int(lacking.sum()):
        problem = (
            f"has other parameters but no row of {code}. Such subjects are left out: {absent:,} of "
            f"{ids.drop_nulls().n_unique():,}."
        )
        yield table.caution("lacks-parameter", ids, lacking, problem, tally=False, people=absent)


def _is_of_some(code: str, names: pl.Series | None) -> bool:
    """The duration of a response, or the time to it, is only for those who respond."""
    words = " ".join([code, *([] if names is None else names.drop_nulls().head(1))])
    return bool(
        re.search(r"(?i)^(c?d(o|ur)?c?r|docb|ttr|ttresp)(?![a-z])|^dor|duration|respon", words)
    )


def varying_flags(table: OpenTable, names: Iterable[str]) -> Iterator[Caution]:
    """A population's flag belongs to the subject, so it is the same on all their rows."""
    ids = _text(table, "USUBJID")
    for name in names:
        is_population = re.fullmatch(
            r"(?i)(m?itt|fas|saf|pp(rot|s)?|rand|enrl|compl?|eff)\w*fl", name
        )
        if ids is not None and is_population and (flags := _text(table, name)) is not None:
            is_in = flags.str.to_lowercase().is_in(files.YES).fill_null(False)
            rows = pl.DataFrame({"id": ids, "in": is_in})
            differs = rows.select(pl.col("in") != pl.col("in").first().over("id")).to_series()
            if (differs := differs & ids.is_not_null()).any():
                problem = (
                    "differs from this subject's earlier row, so the population is not the same "
                    "for each parameter."
                )
                yield table.caution("varying-flag", flags.fill_null(""), differs, problem)


def against_deaths(records: OpenTable, subjects: OpenTable) -> Iterator[Caution]:
    """An ADTTE against the dates of death in its ADSL."""
    fields = [files.Field("USUBJID", "text"), files.Field("PARAMCD", "text")]
    fields += [files.Field("ADT", "date"), files.Field("CNSR", "number")]
    try:
        deaths = files.load_table(subjects, [fields[0], files.Field("DTHDT", "date")]).frame
        rows = files.load_table(records, fields).frame
    except DataError:  # neither date is required
        return
    rows = rows.join(deaths, on="USUBJID", how="left", maintain_order="left")
    alive = (pl.col("PARAMCD").str.to_uppercase() == "OS") & (pl.col("CNSR") > 0)
    death, seen = pl.col("DTHDT"), pl.col("ADT")
    wrong = rows.select((seen > death) | (alive & (death == seen))).to_series()
    if wrong.any():
        problem = (
            f"is followed, or censored alive, when by DTHDT in {subjects.source} they had died."
        )
        yield records.caution("two-cuts", rows["USUBJID"], wrong, problem)

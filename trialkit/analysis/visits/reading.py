"""Visits, in a column each or in ADaM's long form, put in the order of their numbers."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import arm_field, as_adam, field_of
from trialkit.arguments import in_order, label, refusal, unknown
from trialkit.cautions import give, named
from trialkit.errors import DataError, DesignError
from trialkit.files.loading import header_of
from trialkit.files.table import OpenTable, header_key
from trialkit.screening import labels
from trialkit.screening.subsets import absent_labels
from trialkit.where import check_where, satisfied

MOST_VISITS = 24
_BASELINE = re.compile(r"base(line)?|bl|screening|[a-z]*0+")
_IMPUTED = r"(?i)^(\w+CF|MI|MCMC|ML|WC|BC|WOV|LOV|MOTH|MOV|POCF|ENDPOINT|\w*IMPUT\w*)$"
_NUMBERED = re.compile(r"(\D*?)(\d+(?:\.\d+)?)(\D*)")


class Wide(NamedTuple):
    """A row a patient, with `arm` and a column for each of the `visits`."""

    table: OpenTable
    visits: list[str]
    records: int  # of the long form, as given


def checked_visits(given: Any, covariates: Sequence[str]) -> list[str]:
    visits = [label("A visit", each) for each in in_order("The visits", given)]
    if not 0 < len(visits) <= MOST_VISITS:
        raise DesignError(f"Give from 1 to {MOST_VISITS} visits, not {len(visits)}.")
    for name in visits:
        if visits.count(name) > 1:
            raise DesignError(f"The visit {name!r} is listed twice.", code="repeated-visit")
        if name in covariates or _BASELINE.fullmatch(header_key(name)):
            raise DesignError(
                f"{name!r} is measured before treatment, or is a covariate, so it is not one of "
                f"the visits. Give the baseline in {named('covariates')} alone.",
                code="baseline-as-visit",
            )
    return _by_number(visits) or visits


def _by_number(visits: Sequence[str]) -> list[str] | None:
    """None unless they differ in a number alone, as week2 and week10 do."""
    found = [_NUMBERED.fullmatch(name.lower()) for name in visits]
    parts = [match for match in found if match]
    if len(parts) < len(visits) or len({(match[1], match[3]) for match in parts}) > 1:
        return None
    return [name for _, name in sorted(zip((float(m[2]) for m in parts), visits, strict=True))]


def is_long(table: OpenTable) -> bool:
    return header_of(table, "AVISIT", "AVISITN") is not None


def widened(
    table: OpenTable, endpoint: Any, reads: Sequence[str], where: pl.Expr | None, arm: str | None
) -> Wide:
    """`endpoint` is the column of values, a PARAMCD, or the visits. The last two read CHG."""
    table = as_adam(table)
    for name in reads:
        if header_key(name) in (
            "avisit",
            "avisitn",
            "trtp",
            "trta",
            "trt01p",
            header_key(arm or "trtp"),
        ):
            raise DesignError(
                f"Leave {name} out of {named('covariates')}: the model has the arm by visit "
                "already. Write visit for the visit, as in 'BASE * visit + REGION'."
            )
    value = header_of(table, endpoint) if isinstance(endpoint, str) else None
    if where is not None:
        check_where("an analysis", where)
    names = dict.fromkeys([*reads, *([] if where is None else where.meta.root_names())])
    own = [
        files.Field("USUBJID", "text", aliases=("SUBJID", "patient_id", "id")),
        files.Field("AVISIT", "text", aliases=("AVISITN",)),
        files.Field("AVISITN", "number", required=False),
        files.Field("PARAMCD", "text", required=False),
        files.Field("ABLFL", "text", required=False),
        files.Field("ANL01FL", "text", required=False),
        files.Field("DTYPE", "text", required=False),
        files.Field(" value", "number", column=value or "CHG"),
        arm_field(table, arm),
    ]
    others = [field_of(table, name) for name in names if name not in (f.name for f in own)]
    rows = files.load_table(table, [*own, *others])
    if where is not None:
        give(*absent_labels(rows, where))
        rows = rows.narrowed(pl.Series(satisfied(rows.frame, [where])))
    rows = _after_baseline(_one_parameter(rows, None if value else endpoint))
    rows = _observed(rows, [] if where is None else where.meta.root_names())
    give(*labels.two_spellings(rows, rows.frame["AVISIT"]))
    visits = _visits_in(rows, None if isinstance(endpoint, str) else endpoint)
    rows = rows.narrowed(rows.frame["AVISIT"].is_in(visits))
    constant = ["arm", *(name for name in reads if name != "arm")]
    _check_rows(rows, constant)
    frame = rows.frame.pivot("AVISIT", index=["USUBJID", *constant], values=" value")
    return Wide(OpenTable(table.source, frame, from_file=False), visits, table.cells.height)


def _one_parameter(rows: files.LoadedTable, code: Any) -> files.LoadedTable:
    codes = rows.frame.get_column("PARAMCD", default=pl.Series([], dtype=pl.String))
    known = codes.drop_nulls().unique(maintain_order=True).to_list()
    if isinstance(code, str):
        if code.upper() not in map(str.upper, known):
            problem = unknown("column or PARAMCD", code, [*known, *rows.opened.names])
            raise DataError(f"{rows.source}: {problem}", code="no-column")
        return rows.narrowed(codes.str.to_uppercase().eq_missing(code.upper()))
    if len(known) > 1:
        raise DataError(
            f"{rows.source} has the parameters {', '.join(known)}. Give one as the endpoint, or "
            f"pick it with {named('where')}.",
            code="two-parameters",
        )
    return rows


def _after_baseline(rows: files.LoadedTable) -> files.LoadedTable:
    """ADaM holds the baseline as a row too. A row with no visit is not for analysis."""
    visit = pl.col("AVISIT").str.to_lowercase().str.replace_all(r"[\s_.-]", "")
    kept = ~visit.str.contains(f"^({_BASELINE.pattern})$") & pl.col(" value").is_not_null()
    if "ABLFL" in rows.frame:
        kept &= pl.col("ABLFL").ne_missing("Y")
    if "AVISITN" in rows.frame:
        kept &= pl.col("AVISITN").fill_null(1) > 0
    return rows.narrowed(rows.frame.select(kept.fill_null(False)).to_series())


def _observed(rows: files.LoadedTable, chosen_by: Sequence[str]) -> files.LoadedTable:
    """The records flagged for analysis and not imputed, unless `where` reads such flags."""
    frame, read = rows.frame, " ".join(chosen_by).upper()
    if "ANL01FL" in frame and frame["ANL01FL"].count() and not re.search(r"ANL\d+FL", read):
        rows = rows.narrowed(
            frame["ANL01FL"].str.to_uppercase().is_in(["Y", "TRUE", "1"]).fill_null(False)
        )
    if "DTYPE" in frame and "DTYPE" not in read:
        imputed = rows.frame["DTYPE"].str.contains(_IMPUTED).fill_null(False)
        if imputed.any():
            problem = (
                "marks an imputed record. These are left out, as the model is for observed data."
            )
            give(rows.caution("imputed-records", rows.frame["DTYPE"], imputed, problem))
            rows = rows.narrowed(~imputed)
    return rows


def _visits_in(rows: files.LoadedTable, wanted: Sequence[str] | None) -> list[str]:
    frame = rows.frame
    present = frame["AVISIT"].unique(maintain_order=True).to_list()
    spelt = {header_key(name): name for name in present}
    for name in wanted or ():
        if header_key(name) not in spelt:
            raise DataError(f"{rows.source}: {unknown('visit', name, present)}", code="no-column")
    visits = present if wanted is None else [spelt[header_key(name)] for name in wanted]
    if not visits:
        raise DataError(f"{rows.source} has no record with a visit after baseline and a value.")
    if len(visits) > MOST_VISITS:
        raise DataError(
            f"{rows.source} has {len(visits)} visits after baseline; it may have 1 to "
            f"{MOST_VISITS}."
        )
    if "AVISITN" in frame and not frame["AVISITN"].has_nulls():
        pairs = frame.select("AVISIT", "AVISITN").unique().filter(pl.col("AVISIT").is_in(visits))
        if not pairs.height == pairs["AVISITN"].n_unique() == len(visits):
            raise DataError(f"{rows.source}: AVISIT and AVISITN do not match one to one.")
        return pairs.sort("AVISITN")["AVISIT"].to_list()
    if (ordered := _by_number(visits) or (visits if wanted or len(visits) == 1 else None)) is None:
        complaint = f"{', '.join(visits)} do not tell their order. Add AVISITN, or list them."
        raise refusal("unordered-visits", f"{rows.source}: the visits", complaint)
    return ordered


def _check_rows(rows: files.LoadedTable, constant: Sequence[str]) -> None:
    frame = rows.frame
    if (blank := frame["USUBJID"].is_null()).any():
        raise DataError(
            f"{rows.where(blank.arg_true()[0], 'USUBJID')} must name a subject, but is missing."
        )
    again = ~frame.select(pl.struct("USUBJID", "AVISIT").is_first_distinct()).to_series()
    if again.any():
        problem = (
            f"has an earlier row at this visit. Keep the records to analyse with {named('where')}, "
            "or flag them with ANL01FL = Y."
        )
        raise DataError(rows.caution("repeated-visit", frame["USUBJID"], again, problem))
    for name in constant:
        first = pl.col(name).first().over("USUBJID")
        if (differs := frame.select(pl.col(name).ne_missing(first)).to_series()).any():
            problem = "differs from this subject's earlier row. It must be the same at each visit."
            raise DataError(rows.caution("varying-covariate", frame[name], differs, problem))

"""The tables of an analysis plan: its boundaries, a real trial's decisions, and their record."""

from __future__ import annotations

from dataclasses import replace

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule


def _figure(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True)


_HYPOTHESIS = Column("hypothesis", pl.String, "The hypothesis.")
_LOOK = Column("look", pl.String, "The look.")
_INFO = Column("info", pl.Int64, "Cumulative events, or patients with data.")
_Z = _figure("z", "The test statistic, with the sign of arm minus control, less any margin.")
_P = _figure("p", "The one-sided p-value.")
_ESTIMATE = _figure("estimate", "The effect; for a log-rank test, a Cox model's hazard ratio.")
_LOWER = _figure("lower", "Lower limit of the plain 95% interval, which ignores the looks.")
_UPPER = _figure("upper", "Upper limit of that interval.")
_ALPHA = Column("alpha", pl.Float64, "The level held when it was rejected, or when the look ended.")
_CRITICAL_P = Column("critical_p", pl.Float64, "The largest p that rejects; 0 if none does.")
_REJECTED = Column("rejected", pl.Boolean, "Whether it is rejected at this look.")
_ARE_PROBABILITIES = Rule(
    "levels_are_probabilities",
    pl.col("p").is_between(0, 1) & pl.col("critical_p").is_between(0, pl.col("alpha") + 1e-9),
    "A p-value lies between 0 and 1, and its boundary between 0 and alpha.",
)
_CROSSES = Rule(
    "rejection_crosses_boundary",
    ~pl.col("rejected") | (pl.col("p") <= pl.col("critical_p") * (1 + 1e-9)),
    "A rejected hypothesis has a p-value within its boundary.",
)

PLAN_BOUNDARIES = Contract(
    "plan_boundaries",
    "A plan's boundaries if the looks come as planned, at each alpha that a hypothesis may hold.",
    (
        _HYPOTHESIS,
        Column("alpha", pl.Float64, "A one-sided level that it may come to hold."),
        _LOOK,
        _INFO,
        Column("alpha_spent", pl.Float64, "The alpha spent by this look."),
        Column("critical_z", pl.Float64, "The least z that rejects, with benefit positive."),
        _CRITICAL_P,
        _figure("critical_effect", "The estimate that gives about that z."),
        _figure("futility_z", "The z below which to consider stopping."),
        _figure("futility_effect", "The estimate that gives about that z."),
    ),
    (
        Rule(
            "spent_within_alpha",
            pl.col("alpha_spent") <= pl.col("alpha"),
            "No more is spent than held.",
        ),
    ),
    strict=True,
)

PLAN_DECISIONS = Contract(
    "plan_decisions",
    "A row for each hypothesis that is still open at each look. One that is not tested at a look "
    "keeps its latest figures, which any alpha that it gains is tried on.",
    (
        *(_LOOK, _HYPOTHESIS, replace(_INFO, nullable=True), _Z, _P, _ESTIMATE, _LOWER, _UPPER),
        *(_ALPHA, _CRITICAL_P, _REJECTED),
    ),
    (_ARE_PROBABILITIES, _CROSSES),
    strict=True,
)

PLAN_HYPOTHESES = Contract(
    "plan_hypotheses",
    "Where each hypothesis of a monitored trial stands after the latest look.",
    (
        _HYPOTHESIS,
        Column("status", pl.String, "rejected, open, futile or not rejected."),
        Column("look", pl.String, "The look that rejected it, or else its latest.", nullable=True),
        _ALPHA,
        _ESTIMATE,
        _figure("sequential_p", "The least familywise level at which it would be rejected by now."),
        _figure("conditional_power", "The chance of a later rejection, if the trend goes on."),
        _figure("repeated_lower", "Lower limit of the repeated interval, at level 1 - 2 alpha."),
        _figure("repeated_upper", "Upper limit of that interval."),
        _figure("median_unbiased", "Once it is decided, the estimate that allows for its looks."),
        _figure("adjusted_lower", "Lower limit of that estimate's interval, at level 1 - 2 alpha."),
        _figure("adjusted_upper", "Upper limit of that interval."),
    ),
    key="hypothesis",
    strict=True,
)

PLAN_SUBGROUPS = Contract(
    "plan_subgroups",
    "The effect in each subgroup at the latest look, with no allowance for multiplicity.",
    (
        _HYPOTHESIS,
        Column("factor", pl.String, "The column that defines the subgroups."),
        Column("level", pl.String, "Its value in this subgroup."),
        Column("patients", pl.Int64, "Patients in the subgroup."),
        *(_INFO, _ESTIMATE, _LOWER, _UPPER),
        _figure("interaction_p", "Of the Wald test that the factor's subgroups share one effect."),
    ),
    strict=True,
)

PLAN_RECORD = Contract(
    "plan_record",
    "What each hypothesis found at each look where it was planned, and what was then decided.",
    (
        Column("format", pl.String, "trialkit-plan-record 1."),
        Column("plan", pl.String, "A digest of the plan under which the look was decided."),
        _LOOK,
        Column("cutoff", pl.String, "The data's cut-off, if they show it.", nullable=True),
        *(_HYPOTHESIS, _INFO, _Z, _P, _ESTIMATE),
        _figure("se", "The estimate's standard error; for a ratio, that of its logarithm."),
        *(_LOWER, _UPPER),
        _figure("score_se", "The standard error of a weighted log-rank test's score."),
        Column("rejects", pl.String, "On a look's first row, all that it rejected.", nullable=True),
        _figure("alpha", "As in the decisions; empty if it was rejected at an earlier look."),
        _figure("critical_p", "Likewise."),
        Column(
            "patients", pl.String, "On a look's first row, a check of the next cut's.", True, False
        ),
    ),
    (_ARE_PROBABILITIES,),
)

_SUBJECT = (
    Column("STUDYID", pl.String, "The study.", label="Study Identifier"),
    Column("USUBJID", pl.String, "The study's own id.", label="Unique Subject Identifier"),
)

STUDY_ADSL = Contract(
    "study_adsl",
    "A monitored trial's own ADSL, in its package. Its other columns are kept as they were given.",
    _SUBJECT,
    (
        Rule(
            "one_row_per_subject",
            pl.col("USUBJID").is_first_distinct(),
            "Each subject has one row.",
            numbers=(54,),
        ),
    ),
    key="USUBJID",
)

STUDY_ADTTE = Contract(
    "study_adtte",
    "A monitored trial's own ADTTE at its latest cut. Its other columns are kept as given.",
    (
        *_SUBJECT,
        Column("PARAM", pl.String, "The endpoint in words.", True, label="Parameter"),
        Column("PARAMCD", pl.String, "The endpoint's code.", label="Parameter Code"),
        Column("AVAL", pl.Float64, "The time.", True, label="Analysis Value"),
        Column("CNSR", pl.Int64, "0 for an event; above 0 if censored.", True, label="Censor"),
    ),
    (Rule("censor_is_whole", pl.col("CNSR") >= 0, "CNSR is 0 or more.", numbers=(169,)),),
)

STUDY_ADEFF = Contract(
    "study_adeff",
    "Endpoints that are not times, as a record for each subject, parameter and any visit.",
    (
        *_SUBJECT,
        Column("PARAM", pl.String, "The endpoint in words.", True, label="Parameter"),
        Column("PARAMCD", pl.String, "The endpoint's code.", label="Parameter Code"),
        Column("AVAL", pl.Float64, "The value.", True, label="Analysis Value"),
    ),
)

PUBLISHED = (
    *(PLAN_BOUNDARIES, PLAN_DECISIONS, PLAN_HYPOTHESES, PLAN_SUBGROUPS, PLAN_RECORD),
    *(STUDY_ADSL, STUDY_ADTTE, STUDY_ADEFF),
)

"""The tables that analyses return, and the one that sequential tests take."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

_ARM = Column("arm", pl.String, "The arm.")
_UNIT = pl.col("AVALU").str.to_lowercase().str.strip_suffix("s")
_P_IS_A_PROBABILITY = Rule(
    "p_is_a_probability",
    pl.col("p").is_between(0, 1),
    "A p-value lies between 0 and 1.",
    fix="Give the one-sided p-value, not the z statistic.",
)


def _statistic(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True)


COMPARISON = Contract(
    "comparison",
    "One row for each arm against the control. What the data do not determine is null.",
    (
        _ARM,
        Column("control", pl.String, "The arm it is compared with."),
        _statistic("estimate", "The effect, arm against control. Null for rank tests."),
        _statistic(
            "se",
            "Its standard error; for a ratio, that of its logarithm; for a weighted log-rank test, "
            "that of the score.",
        ),
        _statistic("lower", "Lower limit of the two-sided confidence interval."),
        _statistic("upper", "Upper limit of the two-sided confidence interval."),
        _statistic("z", "The test statistic, with the sign of arm minus control, less any margin."),
        _statistic("p", "The p-value: one-sided, unless `alternative` says otherwise."),
        Column("info", pl.Int64, "Events, or patients with data, in the two arms."),
        Column("dispersion", pl.Float64, "Of counts: k in variance = mu + k mu².", True, False),
        Column("exposure", pl.Float64, "Of counts: the two arms' time at risk.", True, False),
        Column("visit", pl.String, "Of repeated measures: the visit.", required=False),
        Column("df", pl.Float64, "Of repeated measures: the degrees of freedom.", True, False),
        Column("covariance", pl.String, "Of repeated measures: the structure used.", True, False),
        Column("alternative", pl.String, "Only in a two-sided test: two-sided.", required=False),
    ),
    (
        _P_IS_A_PROBABILITY,
        Rule(
            "interval_holds_estimate",
            pl.col("estimate").is_between("lower", "upper"),
            "The estimate lies within its limits.",
        ),
        Rule(
            "statistics_are_finite",
            pl.all_horizontal(pl.col(name).is_finite() for name in ("estimate", "se", "z")),
            "An estimate, standard error or statistic is a finite number or null.",
        ),
    ),
    key="arm",
    strict=True,
)

KAPLAN_MEIER = Contract(
    "kaplan_meier",
    "Each arm's survival curve: a row at time 0, then one at each observed time.",
    (
        _ARM,
        Column("time", pl.Float64, "Time from enrolment."),
        Column("at_risk", pl.Int64, "Patients still followed just before this time."),
        Column("events", pl.Int64, "Events at this time."),
        Column("censored", pl.Int64, "Patients censored at this time."),
        Column("survival", pl.Float64, "Estimated survival from this time until the next row."),
        _statistic("se", "Greenwood's standard error."),
        _statistic("lower", "Lower pointwise limit, on the log-log scale."),
        _statistic("upper", "Upper pointwise limit, on the log-log scale."),
    ),
    (
        Rule(
            "survival_never_rises",
            pl.col("survival").diff().over("arm") <= 0,
            "Within an arm, survival never rises.",
        ),
    ),
    strict=True,
)

MEDIAN_SURVIVAL = Contract(
    "median_survival",
    "Each arm's median time to the event. A time that is not reached is null.",
    (
        _ARM,
        _statistic("median", "The time at which the Kaplan-Meier curve reaches a half."),
        _statistic("lower", "Brookmeyer and Crowley's lower limit, on the log-log scale."),
        _statistic("upper", "The upper limit."),
        Column("patients", pl.Int64, "Patients with data."),
        Column("events", pl.Int64, "Their events."),
    ),
    (
        Rule(
            "interval_holds_median",
            pl.col("median").is_between("lower", "upper"),
            "The median lies within its limits.",
        ),
    ),
    key="arm",
    strict=True,
)

ADTTE_ROWS = Contract(
    "adtte_rows",
    "What a survival analysis needs of the rows of one PARAMCD in an ADTTE.",
    (
        Column("USUBJID", pl.String, "The subject.", nullable=True, required=False),
        Column("AVAL", pl.Float64, "The time to the event or to censoring."),
        Column("CNSR", pl.Int64, "0 for an event; 1 or more if censored."),
        Column("AVALU", pl.String, "The unit of AVAL.", nullable=True, required=False),
    ),
    (
        Rule(
            "time_is_valid",
            (pl.col("AVAL") >= 0) & pl.col("AVAL").is_finite(),
            "AVAL is a finite time of 0 or more.",
        ),
        Rule("censor_is_a_code", pl.col("CNSR") >= 0, "CNSR is a whole number from 0."),
        Rule(
            "one_unit",
            _UNIT.drop_nulls().first() == _UNIT,
            "All times of a parameter have one unit.",
            fix="Convert them to the first row's.",
        ),
    ),
    key="USUBJID",
)

ADTTE_PATIENTS = Contract(
    "adtte_patients",
    "An ADTTE as one row a patient. Each parameter adds `<PARAMCD>` and `<PARAMCD>_event`.",
    (
        Column("patient_id", pl.String, "USUBJID."),
        Column("arm", None, "TRTP, or the column named as `arm`."),
    ),
    (Rule("one_row_a_patient", pl.col("patient_id").is_unique(), "No patient has two rows."),),
    key="patient_id",
)

BOUNDARIES = Contract(
    "boundaries",
    "The efficacy boundary of a group sequential test, one row a look.",
    (
        Column("look", pl.Int64, "The look's number, from 1."),
        Column("info", pl.Float64, "Information observed by this look."),
        Column("fraction", pl.Float64, "That information as a share of the planned maximum."),
        Column("alpha_spent", pl.Float64, "Alpha spent up to and including this look."),
        Column("critical_z", pl.Float64, "The boundary; infinite if the look spends nothing."),
        Column("critical_p", pl.Float64, "The one-sided p-value at the boundary."),
    ),
    (
        Rule(
            "spending_never_falls",
            pl.col("alpha_spent").diff() >= 0,
            "Alpha spent never falls from one look to the next.",
        ),
    ),
)

SEQUENTIAL_ESTIMATES = Contract(
    "sequential_estimates",
    "Estimates of a group sequential trial, one row a look, on the scale of the analysis's own. "
    "The last four columns are filled only on the look that ended the trial.",
    (
        Column("look", pl.Int64, "The look's number, from 1."),
        Column("info", pl.Float64, "Information observed by this look."),
        _statistic("estimate", "The analysis's estimate, which ignores the looks."),
        Column("rejected", pl.Boolean, "Whether this look or an earlier one crossed."),
        _statistic("repeated_lower", "Lower limit of the repeated confidence interval."),
        _statistic("repeated_upper", "Its upper limit; infinite if the look spends nothing."),
        _statistic("adjusted_p", "The one-sided p-value, by stage-wise ordering."),
        _statistic("median_unbiased", "The estimate that is as often too high as too low."),
        _statistic("lower", "Lower limit of the two-sided interval, by stage-wise ordering."),
        _statistic("upper", "Its upper limit."),
    ),
    (
        Rule(
            "intervals_hold_estimates",
            pl.col("estimate").is_between("repeated_lower", "repeated_upper")
            & pl.col("median_unbiased").is_between("lower", "upper"),
            "Each estimate lies within its limits.",
        ),
    ),
    strict=True,
)

LOOK_RESULTS = Contract(
    "look_results",
    "What sequential and graphical tests take: one row for each hypothesis and look.",
    (
        Column("hypothesis", pl.String, "The hypothesis. Graphs only.", required=False),
        Column("look", None, "The milestone's name or number. Graphs only.", required=False),
        _statistic("p", "The one-sided p-value; a null never rejects."),
        Column("info", pl.Float64, "Events or patients behind this p-value."),
        Column(
            "final",
            pl.Boolean,
            "True at the hypothesis's last look, which spends all remaining alpha.",
            nullable=True,
            required=False,
        ),
        *(
            Column(name, pl.Float64, description, nullable=True, required=False)
            for name, description in {
                "estimate": "As the analysis gave it. If null, `se` is that of a score.",
                "se": "As the analysis gave it. With `estimate`, it correlates the looks.",
                "z": "As the analysis gave it. It shows what kind of p-value `p` is.",
            }.items()
        ),
    ),
    (
        _P_IS_A_PROBABILITY,
        Rule(
            "info_is_a_count",
            (pl.col("info") >= 0) & pl.col("info").is_finite(),
            "Information is finite and not negative.",
        ),
    ),
)

PUBLISHED = (
    COMPARISON,
    KAPLAN_MEIER,
    MEDIAN_SURVIVAL,
    ADTTE_ROWS,
    ADTTE_PATIENTS,
    BOUNDARIES,
    SEQUENTIAL_ESTIMATES,
    LOOK_RESULTS,
)

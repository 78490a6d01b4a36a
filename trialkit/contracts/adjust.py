"""The tables of an adjustment for treatment switching."""

from __future__ import annotations

import polars as pl

from trialkit.contracts.contract import Column, Contract, Rule

_PATIENT = Column("patient_id", None, "The patient's id, or else the row's number.", nullable=True)
_ARM = Column("arm", pl.String, "The randomised arm.")
_time, _switch = pl.col("time"), pl.col("switch_time")
_ROUNDING = 1e-9  # times that were subtracted from dates can be this far over


def _estimate(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True)


def _optional(name: str, description: str) -> Column:
    return Column(name, pl.Float64, description, nullable=True, required=False)


SWITCHING_PATIENTS = Contract(
    "switching_patients",
    "What `tk.adjust` reads, a row a patient, under whatever names the call gives the columns.",
    (
        _PATIENT,
        Column("time", pl.Float64, "The endpoint: time from entry to the event or to censoring."),
        Column("event", pl.Float64, "1 for an event, 0 if censored."),
        _estimate("switch_time", "Time from entry to the switch; null for no switch."),
        _optional("censor_time", "Time from entry to the data cut-off, also for dropouts."),
        _optional("baseline", "Time from entry to the second baseline, such as progression."),
    ),
    (
        Rule(
            "time_from_entry", (_time >= 0) & _time.is_finite(), "Times are finite, and 0 or more."
        ),
        Rule(
            "switch_from_entry",
            _switch >= 0,
            "The time of a switch is 0 or more.",
            "Leave it empty for no switch.",
        ),
        Rule("baseline_from_entry", pl.col("baseline") >= 0, "The baseline's time is 0 or more."),
        Rule(
            "switch_within_followup",
            _switch - _ROUNDING <= _time,
            "No switch comes after the endpoint's time.",
            "Count both from entry, in one unit, and leave switch_time empty for no switch.",
        ),
        Rule(
            "time_within_cutoff",
            _time - _ROUNDING <= pl.col("censor_time"),
            "No time lies beyond the cut-off.",
            "censor_time runs from the patient's entry to the data cut-off.",
        ),
    ),
    key="patient_id",
)

_ID, _start = pl.col("patient_id"), pl.col("start")
SWITCHING_PERIODS = Contract(
    "switching_periods",
    "The start/stop rows that `tk.adjust.ipcw` reads, once sorted by patient and time, under "
    "whatever names the call gives the columns.",
    (
        Column("patient_id", None, "The patient's id."),
        Column("start", pl.Float64, "Time from entry at which the row's covariates begin to hold."),
        Column("stop", pl.Float64, "Time from entry at which the row ends."),
        Column("event", pl.Float64, "1 if the row ends in the event, and otherwise 0."),
    ),
    (
        Rule(
            "start_before_stop",
            (_start < pl.col("stop")) & pl.col("stop").is_finite(),
            "Each row starts before it stops.",
        ),
        Rule(
            "rows_join",
            _start == pl.when(_ID.shift() == _ID).then(pl.col("stop").shift()).otherwise(0.0),
            "A patient's rows start at 0, and join without a gap or an overlap.",
            "Count times from the patient's entry.",
        ),
        Rule(
            "event_ends_followup",
            (pl.col("event") == 0) | _ID.shift(-1).ne_missing(_ID),
            "Only a patient's last row can end in the event.",
            "The flag is 0 on earlier rows, also for a patient who has the event later.",
        ),
    ),
    key="patient_id",
)

COUNTERFACTUAL_TIMES = Contract(
    "counterfactual_times",
    "Each patient's time had nobody switched, by RPSFT or the two-stage method. TIME stands for "
    "the endpoint.",
    (
        _PATIENT,
        _ARM,
        Column("TIME", pl.Float64, "The time without switching, after any re-censoring."),
        Column("TIME_event", pl.Int64, "1 for an event, 0 if censored or re-censored."),
    ),
    (Rule("time_from_entry", pl.col("TIME") >= 0, "Times are 0 or more."),),
    key="patient_id",
    strict=True,
)

WEIGHTED_FOLLOWUP = Contract(
    "weighted_followup",
    "Follow-up until any switch, weighted by IPCW. A patient has a new row wherever their "
    "weight may change.",
    (
        _PATIENT,
        _ARM,
        Column("start", pl.Float64, "Time from entry at which the row begins."),
        Column("stop", pl.Float64, "Time at which it ends."),
        Column("event", pl.Int64, "1 if it ends in the event."),
        Column("weight", pl.Float64, "The inverse of the probability of not having switched."),
    ),
    (
        Rule("start_before_stop", pl.col("start") <= pl.col("stop"), "No row runs backwards."),
        Rule("weight_from_one", pl.col("weight") >= 1, "Weights are 1 or more."),
    ),
    key="patient_id",
    strict=True,
)

SWITCHING_ESTIMATES = Contract(
    "switching_estimates",
    "The hazard ratio by each way of handling switches. What a method cannot give is null.",
    (
        Column("method", pl.String, "as randomised, censor at switch, RPSFT, two-stage or IPCW."),
        _estimate("hazard_ratio", "Of the treated arm to the control."),
        _estimate("lower", "Its lower confidence limit."),
        _estimate("upper", "Its upper confidence limit."),
        _estimate("psi", "Time on treatment counts exp(psi) times; below 0 is benefit."),
        _estimate("psi_lower", "Its lower confidence limit."),
        _estimate("psi_upper", "Its upper confidence limit."),
        Column("interval", pl.String, "How the hazard ratio's limits were found.", nullable=True),
    ),
    (Rule("limits_in_order", pl.col("lower") <= pl.col("upper"), "The limits are in order."),),
    key="method",
    strict=True,
)

SWITCHING_RESAMPLES = Contract(
    "switching_resamples",
    "An adjustment refitted to each bootstrap sample; null where that gave no estimate.",
    (
        _estimate("hazard_ratio", "The adjusted hazard ratio."),
        _estimate("psi", "The refitted psi."),
    ),
    strict=True,
)

PUBLISHED = (
    SWITCHING_PATIENTS,
    SWITCHING_PERIODS,
    COUNTERFACTUAL_TIMES,
    WEIGHTED_FOLLOWUP,
    SWITCHING_ESTIMATES,
    SWITCHING_RESAMPLES,
)

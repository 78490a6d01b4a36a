"""The size of a trial with a time to event."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, Literal, get_args

from trialkit import arguments
from trialkit.analysis.normal import Alternative
from trialkit.analysis.sequential.spending import Spending, SpendingFunction, SpendingName
from trialkit.analysis.survival.weights import UNWEIGHTED, Weights, checked_weights
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.display.words import as_given, chance
from trialkit.errors import DesignError
from trialkit.simulation import Accrual
from trialkit.sizing.formulas.comparisons import Curves, Hazards, checked_ratio, rounded_up
from trialkit.sizing.formulas.course import NEVER, Course, Times, checked_times
from trialkit.sizing.formulas.integration import IntegratedPlan, plan_at, plan_reaching
from trialkit.sizing.formulas.moments import Truth
from trialkit.sizing.formulas.plan import (
    Looks,
    Plan,
    checked_count,
    checked_looks,
    checked_power,
    plan_for,
    plan_for_size,
)
from trialkit.sizing.formulas.size import POWER_LOST, Size, sized, warn_if_few

Method = Literal["schoenfeld", "integration"]

_PERCENTAGE = 10  # no trial is planned for a hazard ratio this large
_PATIENTS, _DURATION = named("n_patients"), named("duration")


@keeps_cautions
def size_survival(
    *,
    control: Times,
    hazard_ratio: float | None = None,
    treated: Times | None = None,
    accrual: Accrual | None = None,
    accrual_duration: float | None = None,
    n_patients: float | None = None,
    duration: float | None = None,
    power: float | None = None,
    events: float | None = None,
    alpha: float = 0.025,
    looks: int | Sequence[float] = 1,
    spending: Spending = "obrien_fleming",
    futility: SpendingFunction | SpendingName | None = None,
    ratio: float = 1,
    dropout: Times | None = None,
    margin: float = 1,
    alternative: Alternative = "less",
    weights: Weights | None = None,
    method: Method | None = None,
) -> Size:
    """The events, patients, time and boundaries of a two-arm log-rank trial.

    Give `n_patients` to get the duration, or `duration` to get the patients. Give `power` to get
    the events, or `events` to get the power. `n_patients` with `duration` fixes the events.
    `accrual_duration` with `duration` gives the rate of accrual.

    Args:
        control: The control arm's time to event: a `tk.exponential`, `tk.piecewise_exponential` or
            `tk.weibull`.
        hazard_ratio: The true hazard ratio, treated to control, at all times.
        treated: In place of `hazard_ratio`, the treated arm's time to event, of the same kinds as
            `control`. The hazards need not be proportional.
        accrual: A `tk.Accrual`: how fast patients enrol.
        accrual_duration: The time that enrolment takes. The rate is then found, as `.accrual` of
            the result. It is constant, or in proportion to the rates of `accrual` if that is given.
        n_patients: The patients in both arms together.
        duration: The time from the start of enrolment to the last look.
        power: The chance of rejecting under the effect; 0.9 unless the events are fixed.
        events: The events at the last look, in both arms together.
        alpha: The one-sided level, over all looks.
        looks: The share of the events at each analysis; or a number of equally spaced analyses.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        dropout: The time from enrolment to dropout in both arms, of the same kinds as `control`.
        margin: The hazard ratio under the null: 1.3 for non-inferiority, say.
        alternative: "less" if a lower hazard is better; "greater" for a good event, like recovery.
        weights: Those of a weighted log-rank test: `tk.fleming_harrington` or
            `tk.modestly_weighted`.
        method: "schoenfeld" is the usual formula, and the default for a `hazard_ratio` without
            weights. "integration" follows each arm's patients at risk over time, and is closer to
            the true power when the arms are unequal or the effect is strong.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()` and `.design()`.

    Example:
        >>> import trialkit as tk
        >>> size = tk.size_survival(
        ...     control=tk.exponential(median=12), hazard_ratio=0.7, accrual=tk.Accrual(30),
        ...     n_patients=600, power=0.9, looks=[0.6, 1],
        ... )
        >>> size.table["events"].round(1).to_list()
        [199.8, 333.0]
    """
    hazards = _hazards(control, hazard_ratio, treated, margin, ratio, alternative, weights, method)
    if accrual is None and accrual_duration is not None:
        accrual = Accrual(1)
    if not isinstance(accrual, Accrual):
        raise DesignError(f"accrual must be a tk.Accrual, such as tk.Accrual(25): {accrual!r}.")
    n_patients, events = checked_count("n_patients", n_patients), checked_count("events", events)
    lost = None if dropout is None else checked_times("dropout", dropout)
    patients = math.inf if n_patients is None else n_patients
    course = Course(
        control, hazards.effect, hazards.treated_share, accrual, lost, patients, treated
    )
    if not replace(course, n_patients=1).events(NEVER) > 1e-9:
        raise DesignError("With this control and dropout, no event is ever seen.")
    schedule = checked_looks(looks, alpha, spending, futility, events)

    if duration is not None:
        duration = arguments.number("duration", duration, above=0, below=NEVER)
    elif n_patients is None:
        raise DesignError(
            f"Give {_PATIENTS}, to get the duration; or {_DURATION}, to get the patients."
        )
    if accrual_duration is not None:
        course = _enrolling_in(course, accrual_duration, duration)
    finds_rate = accrual_duration is not None and n_patients is None
    if duration is not None and n_patients is not None:
        if power is not None or events is not None:
            raise DesignError(
                f"{_PATIENTS} and {_DURATION} together fix the events and the power. Leave out one "
                f"of the two, or leave out {named('power')} and {named('events')}."
            )
        events = checked_count("The events expected by that duration", course.events(duration))
    if hazards.is_integrated and events is None:
        target = checked_power(0.9 if power is None else power, schedule.alpha)
        return _integrated(_reaching(schedule, hazards, course, target, duration, finds_rate))
    if hazards.is_integrated and power is None and events is not None:
        course = _giving(course, events, duration, finds_rate)
        end = duration or course.time_of(events)
        return _integrated(plan_at(schedule, hazards, course, end, events))
    signal = hazards.signal(hazards.effect)
    plan = plan_for(schedule, signal, power, events, "events")
    course = _giving(course, plan.size, duration, finds_rate, (plan, hazards))
    size = sized(plan, hazards, course)
    warn_if_few(plan.size, "events")
    finer = course.logrank_signal(size.table["time"][-1], hazards.margin)
    if plan.power - (nearer := sum(plan.under(finer).p_efficacy)) > POWER_LOST:
        warn(
            "rough-formula",
            f"Schoenfeld's formula overstates this trial's power: it is nearer {nearer:.0%} than "
            f"{plan.power:.0%}, since the events fall unevenly between the arms. Set "
            f"{named('method', 'integration')}.",
            power=nearer,
        )
    return size


def _hazards(
    control: Any,
    hazard_ratio: Any,
    treated: Any,
    margin: Any,
    ratio: Any,
    alternative: Alternative,
    weights: Any,
    method: Any,
) -> Hazards:
    if (hazard_ratio is None) == (treated is None):
        raise DesignError(
            f"Give either {named('hazard_ratio')}, or the treated arm's own distribution as "
            f"{named('treated')}."
        )
    if weights is not None and checked_weights(weights) == UNWEIGHTED:
        weights = None
    needs_integration = treated is not None or weights is not None
    if method is not None:
        arguments.choice("method", method, get_args(Method))
    if method == "schoenfeld" and needs_integration:
        complaint = "cannot be Schoenfeld's, which is for a constant hazard ratio and no weights."
        raise arguments.refusal("bad-argument", "method", complaint)
    shared = (
        _checked_margin(margin),
        checked_ratio(ratio),
        alternative,
        checked_times("control", control),
    )
    if treated is not None:
        return Curves(1.0, *shared, weights, True, treated=checked_times("treated", treated))
    is_integrated = needs_integration or method == "integration"
    return Hazards(_checked_hazard_ratio(hazard_ratio), *shared, weights, is_integrated)


def _enrolling_in(course: Course, given: Any, duration: float | None) -> Course:
    """At the rate that enrols the patients in that time; if they are unknown, at the given one."""
    time = arguments.number("accrual_duration", given, above=0, at_most=duration or NEVER / 10)
    enrolled = float(replace(course, n_patients=math.inf).enrolled(time))
    if not enrolled:
        raise arguments.refusal("out-of-range", "accrual_duration", "ends before anyone enrols.")
    as_stated = replace(course, n_patients=enrolled)
    if math.isinf(course.n_patients):
        return as_stated
    return replace(as_stated.faster(course.n_patients / enrolled), n_patients=course.n_patients)


def _giving(
    course: Course,
    events: float,
    duration: float | None,
    finds_rate: bool,
    by_formula: tuple[Plan, Hazards] | None = None,
) -> Course:
    if duration is None:
        _check_patients(course, events, by_formula)
        return course
    if finds_rate:
        course = course.faster(events / course.events(duration))
    return _ending_at(course, events, duration)


def _reaching(
    looks: Looks,
    hazards: Hazards,
    course: Course,
    power: float,
    duration: float | None,
    finds_rate: bool,
) -> IntegratedPlan:
    if duration is None:
        start = course.time_of(0.6 * course.events(NEVER))
        remedy = "too-few-patients", f"Raise {_PATIENTS}, or give {_DURATION} in its place."
        most = 40 * start
        return plan_reaching(looks, hazards, power, lambda end: (course, end), start, most, remedy)
    end, remedy = duration, ("out-of-reach", f"Give a longer {_DURATION}, or enrol faster.")

    def trial_of(n: float) -> tuple[Course, float]:
        if finds_rate:
            return course.faster(n / course.n_patients), end
        return replace(course, n_patients=n), end

    most = math.inf if finds_rate else float(course.enrolled(end))
    if not most:
        raise arguments.refusal("out-of-range", "duration", "ends before anyone enrols.")
    plan = plan_reaching(looks, hazards, power, trial_of, min(most, 600), most, remedy)
    _ending_at(plan.course, plan.size, end)
    return plan


def _integrated(plan: IntegratedPlan) -> Size:
    hazards = plan.hazards
    if isinstance(hazards, Curves):
        hazards = replace(hazards, effect=Truth(plan.course, hazards.margin).hazard_ratio(plan.end))
    warn_if_few(plan.size, "events")
    return sized(plan, hazards, plan.course)


def _checked_hazard_ratio(given: Any) -> float:
    if isinstance(given, list | tuple):
        raise DesignError(
            f"hazard_ratio is one number for all times, not {given!r}. For an effect that changes "
            "over time, give treated=tk.piecewise_exponential(hazards, until=, hazard_ratio=)."
        )
    ratio = arguments.number(f"{named('hazard_ratio')} (not its logarithm)", given, at_least=0.01)
    if ratio >= _PERCENTAGE:
        raise DesignError(
            f"{named('hazard_ratio', ratio)} looks like a percentage. For 25% lower give 0.75."
        )
    return ratio


def _checked_margin(given: Any) -> float:
    margin = arguments.number(f"{named('margin')} (a hazard ratio; 1 for none)", given, above=0)
    if margin >= _PERCENTAGE:
        raise DesignError(
            f"{named('margin', margin)} looks like a percentage. For a hazard 30% higher give 1.3."
        )
    return margin


def _check_patients(course: Course, events: float, by_formula: tuple[Plan, Hazards] | None) -> None:
    if course.events(NEVER / 3) > events * (1 + 1e-7):
        return
    most = course.events(NEVER)
    share = replace(course, n_patients=1).events(NEVER)
    power = ""
    if by_formula is not None:
        plan, hazards = by_formula
        reached = plan_for_size(plan.looks, hazards.signal(hazards.effect), most).power
        power = f", for a power of {chance(reached)}"
    raise DesignError(
        f"Too few patients: {rounded_up(events):,} events are needed, but "
        f"{as_given(course.n_patients)} patients give at most {math.floor(most):,} however long "
        f"they are followed{power}. Enrol at least "
        f"{math.floor(events / share * (1 + 1e-6)) + 1:,}, or give {_DURATION} in place of "
        f"{_PATIENTS}.",
        code="too-few-patients",
    )


def _ending_at(course: Course, events: float, duration: float) -> Course:
    most, given = course.events(duration), named("duration", duration)
    if math.isinf(course.n_patients):
        if most < events * (1 - 1e-9):
            raise DesignError(
                f"{given} is too short: {rounded_up(events):,} events are needed, but enrolling "
                f"all that time gives {math.floor(most):,}. The shortest at this accrual is "
                f"{math.ceil(100 * course.time_of(events)) / 100:g}."
            )
        course = course.enrolling_for(min(events, most), duration)
    elif course.end_of_accrual > duration * (1 + 1e-9):
        raise DesignError(
            f"Only {course.enrolled(duration):,.1f} patients enrol by {given}; "
            f"{course.n_patients:,g} take until {course.end_of_accrual:.4g}."
        )
    if math.isinf(course.time_of(events * (1 + 1e-7))):
        raise DesignError(
            f"All events are expected long before {given}. Give a shorter one, in the unit of the "
            "other times and rates."
        )
    return course

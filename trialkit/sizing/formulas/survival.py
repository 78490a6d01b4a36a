"""The size of a trial with a time to event."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from trialkit import arguments
from trialkit.analysis.normal import Alternative
from trialkit.analysis.sequential.spending import Spending, SpendingFunction, SpendingName
from trialkit.cautions import in_python, keeps_cautions, named, warn
from trialkit.display.words import as_given, chance
from trialkit.errors import DesignError
from trialkit.simulation import Accrual
from trialkit.sizing.formulas.comparisons import Hazards, checked_ratio, rounded_up
from trialkit.sizing.formulas.course import NEVER, Course, Times, checked_times
from trialkit.sizing.formulas.plan import (
    Plan,
    checked_count,
    checked_looks,
    plan_for,
    plan_for_size,
)
from trialkit.sizing.formulas.signals import Signal
from trialkit.sizing.formulas.size import POWER_LOST, Size, sized, warn_if_few

_PERCENTAGE = 10  # no trial is planned for a hazard ratio this large
_PATIENTS, _DURATION = named("n_patients"), named("duration")


@keeps_cautions
def size_survival(
    *,
    control: Times,
    hazard_ratio: float,
    accrual: Accrual,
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
) -> Size:
    """The events, patients, time and boundaries of a two-arm log-rank trial, by Schoenfeld.

    Give `n_patients` to get the duration, or `duration` to get the patients. Give `power` to get
    the events, or `events` to get the power. `n_patients` with `duration` fixes the events.

    Args:
        control: The control arm's time to event: a `tk.exponential`, `tk.piecewise_exponential` or
            `tk.weibull`.
        hazard_ratio: The true hazard ratio, treated to control, at all times.
        accrual: A `tk.Accrual`: how fast patients enrol.
        n_patients: The patients in both arms together.
        duration: The time from the start of enrolment to the last look.
        power: The chance of rejecting under `hazard_ratio`; 0.9 unless the events are fixed.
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
    if not isinstance(accrual, Accrual):
        raise DesignError(f"accrual must be a tk.Accrual, such as tk.Accrual(25): {accrual!r}.")
    hazards = Hazards(
        _checked_hazard_ratio(hazard_ratio),
        _checked_margin(margin),
        checked_ratio(ratio),
        alternative,
        checked_times("control", control),
    )
    n_patients, events = checked_count("n_patients", n_patients), checked_count("events", events)
    lost = None if dropout is None else checked_times("dropout", dropout)
    patients = math.inf if n_patients is None else n_patients
    course = Course(control, hazards.effect, hazards.treated_share, accrual, lost, patients)
    if not replace(course, n_patients=1).events(NEVER) > 1e-9:
        raise DesignError("With this control and dropout, no event is ever seen.")
    schedule = checked_looks(looks, alpha, spending, futility, events)

    if duration is not None:
        duration = arguments.number("duration", duration, above=0, below=NEVER)
    elif n_patients is None:
        raise DesignError(
            f"Give {_PATIENTS}, to get the duration; or {_DURATION}, to get the patients."
        )
    if duration is not None and n_patients is not None:
        if power is not None or events is not None:
            raise DesignError(
                f"{_PATIENTS} and {_DURATION} together fix the events and the power. Leave out one "
                f"of the two, or leave out {named('power')} and {named('events')}."
            )
        events = checked_count("The events expected by that duration", course.events(duration))
    signal = hazards.signal(hazards.effect)
    plan = plan_for(schedule, signal, power, events, "events")
    if duration is None:
        _check_patients(course, plan, signal)
    else:
        course = _ending_at(course, plan, duration)
    size = sized(plan, hazards, course)
    warn_if_few(plan.size, "events")
    finer = course.logrank_signal(size.table["time"][-1], hazards.margin)
    if plan.power - (nearer := sum(plan.under(finer).p_efficacy)) > POWER_LOST:
        warn(
            "rough-formula",
            f"Schoenfeld's formula overstates this trial's power: it is nearer {nearer:.0%} than "
            f"{plan.power:.0%}, since the events fall unevenly between the arms. Find the events "
            f"by simulation{in_python(', with tk.solve')}.",
            power=nearer,
        )
    return size


def _checked_hazard_ratio(given: Any) -> float:
    if isinstance(given, list | tuple):
        raise DesignError(
            f"hazard_ratio is one number for all times, not {given!r}. For an effect that changes "
            "over time, build the design and use tk.solve."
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


def _check_patients(course: Course, plan: Plan, signal: Signal) -> None:
    if course.events(NEVER / 3) > plan.size * (1 + 1e-7):
        return
    most = course.events(NEVER)
    share = replace(course, n_patients=1).events(NEVER)
    power = plan_for_size(plan.looks, signal, most).power
    raise DesignError(
        f"Too few patients: {rounded_up(plan.size):,} events are needed, but "
        f"{as_given(course.n_patients)} patients give at most {math.floor(most):,} however long "
        f"they are followed, for a power of {chance(power)}. Enrol at least "
        f"{math.floor(plan.size / share * (1 + 1e-6)) + 1:,}, or give {_DURATION} in place of "
        f"{_PATIENTS}.",
        code="too-few-patients",
    )


def _ending_at(course: Course, plan: Plan, duration: float) -> Course:
    most, given = course.events(duration), named("duration", duration)
    if math.isinf(course.n_patients):
        if most < plan.size * (1 - 1e-9):
            raise DesignError(
                f"{given} is too short: {rounded_up(plan.size):,} events are needed, but enrolling "
                f"all that time gives {math.floor(most):,}. The shortest at this accrual is "
                f"{math.ceil(100 * course.time_of(plan.size)) / 100:g}."
            )
        course = course.enrolling_for(min(plan.size, most), duration)
    elif course.end_of_accrual > duration * (1 + 1e-9):
        raise DesignError(
            f"Only {course.enrolled(duration):,.1f} patients enrol by {given}; "
            f"{course.n_patients:,g} take until {course.end_of_accrual:.4g}."
        )
    if math.isinf(course.time_of(plan.size * (1 + 1e-7))):
        raise DesignError(
            f"All events are expected long before {given}. Give a shorter one, in the unit of the "
            "other times and rates."
        )
    return course

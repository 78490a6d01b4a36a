"""The size of a trial whose outcome is read once: a mean or a proportion."""

from __future__ import annotations

from collections.abc import Sequence

from trialkit import arguments
from trialkit.analysis.normal import Alternative
from trialkit.analysis.sequential.spending import Spending, SpendingFunction, SpendingName
from trialkit.cautions import keeps_cautions, named, warn
from trialkit.display.words import chance, percent
from trialkit.sizing.formulas.comparisons import checked_dropout, checked_ratio
from trialkit.sizing.formulas.plan import Plan, checked_count, checked_looks, plan_for
from trialkit.sizing.formulas.readings import Means, Rates
from trialkit.sizing.formulas.size import FEW, POWER_LOST, Size, sized, warn_if_few

_MOST_ENUMERATED = 5000  # patients
_LEVEL_GAINED = 1.4


@keeps_cautions
def size_means(
    *,
    difference: float,
    sd: float,
    power: float | None = None,
    n_patients: float | None = None,
    alpha: float = 0.025,
    looks: int | Sequence[float] = 1,
    spending: Spending = "obrien_fleming",
    futility: SpendingFunction | SpendingName | None = None,
    ratio: float = 1,
    margin: float = 0,
    alternative: Alternative = "greater",
    known_sd: bool = False,
    dropout: float = 0,
) -> Size:
    """The patients and boundaries of a trial that compares two means, by the t test.

    Args:
        difference: The true mean of the treated less that of the controls.
        sd: The standard deviation of the outcome in each arm.
        power: The chance of rejecting under `difference`; 0.9 unless `n_patients` is given.
        n_patients: The patients in both arms together, in place of `power`, to get the power.
        alpha: The one-sided level, over all looks.
        looks: The share of the patients at each analysis; or a number of equally spaced analyses.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        margin: The difference under the null, with its sign: -0.2 for non-inferiority, say.
        alternative: "greater" if a higher outcome is better, "less" if a lower one is.
        known_sd: Use the normal approximation, as if the analysis did not have to estimate `sd`.
        dropout: The share of patients who give no outcome. All counts of patients include them.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()` and `.design()`.

    Example:
        >>> import trialkit as tk
        >>> tk.size_means(difference=0.4, sd=1.5, power=0.9).table["n_patients"].round(1).item()
        593.0
    """
    means = Means(
        arguments.number("difference", difference),
        arguments.number("margin", margin),
        checked_ratio(ratio),
        alternative,
        arguments.number("sd", sd, above=0),
        arguments.flag("known_sd", known_sd),
        dropout=checked_dropout(dropout),
    )
    size = checked_count("n_patients", n_patients)
    schedule = checked_looks(looks, alpha, spending, futility, size)
    plan = plan_for(schedule, means.signal(means.effect), power, size, "n_patients")
    if means.known_sd or len(plan.sizes) > 1:
        warn_if_few(means.observed(plan.size), "patients")
    return sized(plan, means, None)


@keeps_cautions
def size_rates(
    *,
    control: float,
    treated: float,
    power: float | None = None,
    n_patients: float | None = None,
    alpha: float = 0.025,
    looks: int | Sequence[float] = 1,
    spending: Spending = "obrien_fleming",
    futility: SpendingFunction | SpendingName | None = None,
    ratio: float = 1,
    margin: float = 0,
    alternative: Alternative = "greater",
    dropout: float = 0,
) -> Size:
    """The patients and boundaries of a trial that compares two proportions, by a score test.

    These are shares of patients, such as those who respond, and not rates of events in time.
    The test's variance is that under the null: pooled, or Farrington and Manning's with a margin.
    There is no continuity correction.

    Args:
        control: The true proportion in the control arm, from 0 to 1.
        treated: The true proportion in the treated arm.
        power: The chance of rejecting at these proportions; 0.9 unless `n_patients` is given.
        n_patients: The patients in both arms together, in place of `power`, to get the power.
        alpha: The one-sided level, over all looks.
        looks: The share of the patients at each analysis; or a number of equally spaced analyses.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        margin: Treated less control under the null, with its sign: -0.1 for non-inferiority, say.
        alternative: "greater" if a higher proportion is better, "less" if a lower one is.
        dropout: The share of patients who give no outcome. All counts of patients include them.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()` and `.design()`.

    Example:
        >>> import trialkit as tk
        >>> round(tk.size_rates(control=0.3, treated=0.45, n_patients=400).power, 3)
        0.875
    """
    control, treated = (
        checked_proportion("control", control),
        checked_proportion("treated", treated),
    )
    if abs(margin := arguments.number("margin", margin)) >= 1:
        raise arguments.refusal(
            "out-of-range", "margin", f"is a difference: 0.1 for 10 points. Not {margin:g}."
        )
    ratio, lost = checked_ratio(ratio), checked_dropout(dropout)
    rates = Rates(treated - control, margin, ratio, alternative, control, dropout=lost)
    if margin and not 0 < round(control + margin, 12) < 1:
        better, other = ("lower", "less") if rates.sign > 0 else ("higher", "greater")
        warn(
            "empty-null",
            f"With {named('margin', margin)} the null is a treated proportion of "
            f"{control + margin:.3g}, so every proportion is non-inferior. If {better} is better, "
            f"set {named('margin', -margin)} and {named('alternative', other)}.",
        )
    size = checked_count("n_patients", n_patients)
    schedule = checked_looks(looks, alpha, spending, futility, size)
    plan = plan_for(schedule, rates.signal(rates.effect), power, size, "n_patients")
    warn_if_few(rates.observed(plan.size), "patients")
    if FEW <= rates.observed(plan.size) <= _MOST_ENUMERATED and 0 < control + margin < 1:
        _warn_if_inexact(plan, rates)
    return sized(plan, rates, None)


def checked_proportion(name: str, value: float) -> float:
    if not 0 <= (share := arguments.number(name, value)) <= 1:
        complaint = f"is a proportion of patients, 0.3 for 30%, and not events in time: {value}."
        raise arguments.refusal("out-of-range", name, complaint)
    return share


def _warn_if_inexact(plan: Plan, rates: Rates) -> None:
    """Few expected events defeat the normal approximation, however many the patients."""
    arms, looks = rates.whole_arms(rates.observed(plan.size) / plan.inflation), plan.looks
    at_margin = rates.control + rates.margin
    power, level = (rates.exact_chance(arms, looks.z_alpha, p) for p in (rates.treated, at_margin))
    if power < plan.power - POWER_LOST or level > _LEVEL_GAINED * looks.alpha:
        warn(
            "rough-formula",
            f"The formula is rough for these proportions. At a single look the score test has an "
            f"exact power of {chance(power)}, not {chance(plan.power)}, and a one-sided level of "
            f"{chance(level)}, not {percent(looks.alpha)}.",
            power=power,
            level=level,
        )

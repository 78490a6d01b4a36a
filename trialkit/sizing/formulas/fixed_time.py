"""The size of a trial whose outcome is read once: a mean or a rate."""

from __future__ import annotations

from collections.abc import Sequence

from trialkit import arguments
from trialkit.analysis.normal import Alternative
from trialkit.analysis.sequential.spending import Spending, SpendingFunction, SpendingName
from trialkit.cautions import warn
from trialkit.sizing.formulas.comparisons import Means, Rates, checked_ratio
from trialkit.sizing.formulas.plan import checked_count, checked_looks, plan_for
from trialkit.sizing.formulas.size import Size, sized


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
) -> Size:
    """The patients and boundaries of a trial that compares two means, by the normal approximation.

    Args:
        difference: The true mean of the treated less that of the controls.
        sd: The standard deviation of the outcome in each arm.
        power: The chance of rejecting under `difference`; 0.9 unless `n_patients` is given.
        n_patients: The patients in both arms together, in place of `power`, to get the power.
        alpha: The one-sided level, over all looks.
        looks: The share of the patients at each analysis, ending at 1; or a number of equally
            spaced analyses.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        margin: The difference under the null, with its sign: -0.2 for non-inferiority, say.
        alternative: "greater" if a higher outcome is better, "less" if a lower one is.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()` and `.design()`.

    Example:
        >>> import trialkit as tk
        >>> tk.size_means(difference=0.4, sd=1.5, power=0.9).table["n_patients"].round(1).item()
        591.0
    """
    means = Means(
        arguments.number("difference", difference),
        arguments.number("margin", margin),
        checked_ratio(ratio),
        alternative,
        arguments.number("sd", sd, above=0),
    )
    size = checked_count("n_patients", n_patients)
    schedule = checked_looks(looks, alpha, spending, futility, size)
    plan = plan_for(schedule, means.signal(means.effect), power, size, "n_patients")
    assumed = {
        "Method": "difference in means, by the normal approximation",
        "Difference": f"{means.effect:g}, treated less control",
        "Standard deviation": f"{means.sd:g}",
    }
    return sized(plan, means, None, assumed)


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
) -> Size:
    """The patients and boundaries of a trial that compares two rates, by a score test.

    The test's variance is that under the null: pooled, or Farrington and Manning's with a margin.
    There is no continuity correction.

    Args:
        control: The true rate in the control arm, between 0 and 1.
        treated: The true rate in the treated arm.
        power: The chance of rejecting at these rates; 0.9 unless `n_patients` is given.
        n_patients: The patients in both arms together, in place of `power`, to get the power.
        alpha: The one-sided level, over all looks.
        looks: The share of the patients at each analysis, ending at 1; or a number of equally
            spaced analyses.
        spending: How alpha is spent, as in `tk.GroupSequential`.
        futility: A function that spends beta, such as `tk.hwang_shih_decani(-2)`. Its boundary does
            not bind. By default the trial never stops for futility.
        ratio: The treated patients for each control.
        margin: Treated less control under the null, with its sign: -0.1 for non-inferiority, say.
        alternative: "greater" if a higher rate is better, "less" if a lower one is.

    Returns:
        The `Size`, with `.table`, `.power`, `.summary()`, `.plot()` and `.design()`.

    Example:
        >>> import trialkit as tk
        >>> round(tk.size_rates(control=0.3, treated=0.45, n_patients=400).power, 3)
        0.875
    """
    control = arguments.number("control (a rate; 0.3 for 30%)", control, above=0, below=1)
    treated = arguments.number("treated (a rate; 0.3 for 30%)", treated, above=0, below=1)
    margin = arguments.number("margin (a difference; 0.1 for 10 points)", margin, above=-1, below=1)
    rates = Rates(treated - control, margin, checked_ratio(ratio), alternative, control)
    if not 0 < round(control + margin, 12) < 1:
        better, other = ("lower", "less") if rates.sign > 0 else ("higher", "greater")
        warn(
            "empty-null",
            f"With margin={margin:g} the null is a treated rate of {control + margin:.3g}, so "
            f"every rate is non-inferior. If {better} is better, give margin={-margin:g} and "
            f"alternative={other!r}.",
        )
    size = checked_count("n_patients", n_patients)
    schedule = checked_looks(looks, alpha, spending, futility, size)
    plan = plan_for(schedule, rates.signal(rates.effect), power, size, "n_patients")
    variance = "Farrington and Manning's" if margin else "the pooled"
    assumed = {
        "Method": f"difference in rates, with {variance} variance under the null",
        "Rates": f"{treated:g} treated, {control:g} control",
    }
    return sized(plan, rates, None, assumed)

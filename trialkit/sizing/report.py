"""The reports of a size from a formula, and of a solution found by simulation."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit.cautions import worded
from trialkit.display import words
from trialkit.display.blocks import Block, Figure, Note, Options, Report, Section, Table
from trialkit.display.words import in_words, joined, percent, with_error
from trialkit.simulation.report import designs, looks, phrases, references
from trialkit.simulation.report.phrases import number
from trialkit.sizing.formulas import wording
from trialkit.sizing.formulas.comparisons import Comparison, Hazards, Means, Rates
from trialkit.sizing.formulas.plan import Plan
from trialkit.sizing.formulas.size import Size, SizePlot
from trialkit.sizing.formulas.wording import rounded_up
from trialkit.sizing.search.solution import Solution

_SHARES_OF_EFFECT = (0.5, 0.75, 1.25)
_COUNTED = {"events": "Events", "n_patients": "Patients", "duration": "Duration"}


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Size):
        options.refuse("a size", "design", "quantities")
        return _of_size(subject, subject._plan, subject._comparison)  # noqa: SLF001
    if isinstance(subject, Solution):
        options.refuse("a solution", "quantities")
        return _of_solution(subject, options.design)
    return None


def _of_size(size: Size, plan: Plan, comparison: Comparison) -> Report:
    is_sequential, is_survival = size.table.height > 1, isinstance(comparison, Hazards)
    design: list[Block] = [_hypothesis(plan, comparison), _sample_size(size, comparison)]
    operating: list[Block] = [_by_effect(plan, comparison)]
    cited = [references.SCHOENFELD] * is_survival
    cited += [references.FARRINGTON_MANNING] * isinstance(comparison, Rates)
    note = "Positive z is benefit. Counts are rounded up, and the effects are approximate."
    boundaries = Table("Analyses and boundaries", size.protocol_table(), note)
    if is_sequential:
        design += [*_interims(size, plan), boundaries, Figure(size.plot("boundaries"))]
        operating.append(_expected(size))
        cited += phrases.spending_references(plan.looks.spending, plan.looks.futility)
    else:
        design.append(boundaries)
    operating.append(_figure(size, "power", "Power by the true effect; the dot is the plan"))
    if is_survival:
        operating.append(_figure(size, "time", "Expected enrolment and events"))
    assumptions = dict(size.assumptions.rows())
    if is_sequential:
        assumptions["Alpha spending"] = phrases.spending(plan.looks.spending)
        if plan.looks.futility is not None:
            assumptions["Beta spending"] = f"{phrases.spending(plan.looks.futility)}, not binding"
    if (course := size._course) is not None:  # noqa: SLF001
        rates = phrases.periods(course.accrual.rate, course.accrual.until)
        full = f"{rounded_up(course.n_patients):,} by {words.moment(course.end_of_accrual)}"
        assumptions["Enrolment"] = f"patients per {words.unit()}: {rates}; {full}"
        assumptions["Dropout"] = phrases.dropout(course.dropout)
    return Report(
        "Sample size",
        summary=[
            f"{wording.heading(size.table, plan, comparison)}.",
            *(Note(worded(each), is_warning=True) for each in size._doubts),  # noqa: SLF001
        ],
        assumptions=assumptions,
        sections=[Section("Design", design), Section("Operating characteristics", operating)],
        references=cited or [references.JENNISON_TURNBULL],
        reproduction={"Method": "formulas and numerical integration; nothing is random"},
    )


def _figure(size: Size, kind: SizePlot, caption: str) -> Figure:
    return Figure(size.plot(kind).properties(title=caption))


def _hypothesis(plan: Plan, comparison: Comparison) -> str:
    control, treated = map(number, comparison.allocation)
    if isinstance(comparison, Hazards):
        effect, test = "hazard ratio of treated to control", "the log-rank test"
    elif isinstance(comparison, Means):
        effect, test = "difference in means, treated less control,", "a comparison of the two means"
    else:
        effect = "difference in rates, treated less control,"
        test = "the Farrington–Manning score test" if comparison.margin else "the pooled score test"
    slack = comparison.sign * (comparison.no_effect - comparison.margin)
    aim = "non-inferiority" if slack > 0 else "superiority" + " by a margin" * (slack < 0)
    return (
        f"Patients are randomised {treated}:{control} to the treated and control arms. The trial "
        f"tests for {aim}: the null hypothesis is that the {effect} is "
        f"{number(comparison.margin)} or {'less' if comparison.sign > 0 else 'more'}. It is tested "
        f"by {test}, at a one-sided significance level of {number(plan.looks.alpha)}."
    )


def _sample_size(size: Size, comparison: Comparison) -> str:
    last = size.table.row(-1, named=True)
    total, share = rounded_up(last["n_patients"]), comparison.treated_share
    treated, control = (rounded_up(last["n_patients"] * each) for each in (share, 1 - share))
    whole = f"{treated + control:,} with each arm rounded up: " * (treated + control != total)
    patients = f"{total:,} patients ({whole}{treated:,} treated and {control:,} control)"
    power = "over 99.9%" if size.power > 0.9995 else f"{100 * size.power:.3g}%"
    if isinstance(comparison, Means):
        truth = f"difference is {number(comparison.effect)} and the standard deviation "
        return f"If the true {truth}{number(comparison.sd)}, {patients} give {power} power."
    if isinstance(comparison, Rates):
        rates = percent(comparison.control + comparison.effect), percent(comparison.control)
        truth = "rates are {} in the treated arm and {} in the control arm".format(*rates)
        return f"If the true {truth}, {patients} give {power} power."
    end = words.moment(in_words(last["time"]))
    return (
        f"If the true hazard ratio is {number(comparison.effect)}, {rounded_up(last['events']):,} "
        f"events give {power} power. With {patients}, and the survival, enrolment and dropout "
        f"assumed, they are expected at {end} from the start of enrolment."
    )


def _interims(size: Size, plan: Plan) -> Iterator[str]:
    interims, is_survival = size.table.head(-1), "events" in size.table
    counts = joined(
        f"{rounded_up(n):,}" for n in interims["events" if is_survival else "n_patients"]
    )
    shares = joined(f"{fraction:.0%}" for fraction in interims["fraction"])
    held = "One interim analysis is" if interims.height == 1 else "Interim analyses are"
    yield (
        f"{held} planned after {counts} {'events' if is_survival else 'patients have an outcome'} "
        f"({shares} of the information). The trial stops for efficacy if z reaches the boundary "
        f"in the table below. Alpha is spent by {phrases.spending(plan.looks.spending)}, which "
        f"keeps the overall one-sided type I error at {number(plan.looks.alpha)}. If an analysis "
        "is held at another amount of information, the boundaries are computed again."
    )
    if plan.looks.futility is not None:
        yield (
            "The trial may stop for futility if z is below the futility boundary, for which beta "
            f"is spent by {phrases.spending(plan.looks.futility)}. That boundary is not binding: "
            "the type I error holds if it is ignored, and the power allows for obeying it."
        )


def _by_effect(plan: Plan, comparison: Comparison) -> Table:
    margin, effect = comparison.margin, comparison.effect
    chances = {0.0: (margin, plan.under(None)), 1.0: (effect, plan.planned)}
    for share in _SHARES_OF_EFFECT:
        other = margin + share * (effect - margin)
        if isinstance(comparison, Hazards):
            other = margin * (effect / margin) ** share
        other = float(f"{other:.3g}")
        possible = not isinstance(comparison, Rates) or 0 < comparison.control + other < 1
        if possible and other not in (margin, effect):
            chances[share] = other, plan.under(comparison.signal(other))
    counted = "events" if isinstance(comparison, Hazards) else "patients"
    rows = []
    for share, (true, stops) in sorted(chances.items()):
        role = {0.0: " (null)", 1.0: " (planned)"}.get(share, "")
        row = {
            f"True {comparison.effect_words}": number(true) + role,
            "Chance of rejecting": _chance(sum(stops.p_efficacy)),
        }
        if len(plan.sizes) > 1:
            row["Early stop for efficacy"] = _chance(sum(stops.p_efficacy[:-1]))
            if plan.looks.futility is not None:
                row["Early stop for futility"] = _chance(sum(stops.p_futility[:-1]))
            row[f"Expected {counted}"] = f"{stops.expected(plan.sizes):,.1f}"
        rows.append(row)
    note = "By the normal approximation, so with no Monte Carlo error."
    note += " Futility stops are obeyed." * (plan.looks.futility is not None)
    return Table("Operating characteristics by the true effect", pl.DataFrame(rows), note)


def _chance(chance: float) -> str:
    return ">99.9%" if chance > 0.9995 else f"{chance:.2%}" if chance < 0.1 else f"{chance:.1%}"


def _expected(size: Size) -> Table:
    rows = [
        (
            _COUNTED[name],
            f"{most:,.1f}" if name == "duration" else f"{rounded_up(most):,}",
            *("" if mean is None else f"{mean:,.1f}" for mean in means),
        )
        for name, most, *means in size.summary().rows()
    ]
    names = [
        "Quantity",
        "At the final analysis",
        "Expected, as planned",
        "Expected, under the null",
    ]
    return Table("Size of the trial", pl.DataFrame(rows, schema=names, orient="row"))


def _of_solution(solution: Solution, design: Any) -> Report:
    blueprints = designs.lone_blueprint(solution, design)
    is_share = solution._curve.is_flag  # noqa: SLF001
    argument, output = solution.argument.replace("_", " "), words.quoted(solution.output)
    target = f"a mean {output} of {number(solution.target)}"
    if is_share:
        target = f"{output} in {percent(solution.target)} of trials"
    is_whole = isinstance(solution.value, int)
    low, high = (number(round(end, 0) if is_whole else end) for end in solution.interval)
    rows = [
        (stage.capitalize(), number(value), with_error(mean, se, n, is_share), n, str(seed))
        for stage, value, mean, se, n, seed in solution.table.rows()
    ]
    names = ["Stage", "Value", "Estimate", "Trials", "Seed"]
    note = "± the Monte Carlo standard error. The last run played no part in the search."
    search: list[Block] = [
        f"Values of {argument} from {joined(map(number, solution.bounds), 'to')} were searched by "
        "simulation, and a curve was fitted to the runs near the target. The value at which it "
        f"meets the target exactly has the 95% Monte Carlo interval {low} to {high}. At the value "
        f"chosen, {number(solution.value)}, {rows[-1][3]:,} fresh trials gave {rows[-1][2]}.",
        Figure(solution.plot()),
        Table("The simulations", pl.DataFrame(rows, schema=names, orient="row"), note),
    ]
    cited = [name for each in blueprints.values() for name in looks.references_of(each)]
    return Report(
        "Design found by simulation",
        summary=[
            f"The design gives {target} when {argument} is {number(solution.value)} (95% Monte "
            f"Carlo interval {low} to {high}). Fresh trials at that value gave {rows[-1][2]}."
        ],
        assumptions=designs.shared_assumptions(blueprints),
        sections=[
            designs.design_section(blueprints)
            if blueprints
            else designs.recorded_section(solution.design),
            Section("The search", search),
        ],
        references=[references.MONTE_CARLO, *cited],
        reproduction={"Seed": solution.seed, "Simulated trials": int(solution.table["n"].sum())},
    )

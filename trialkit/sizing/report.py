"""The reports of a size from a formula, and of a solution found by simulation."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import polars as pl

from trialkit.display import words
from trialkit.display.blocks import Block, Figure, Options, Report, Section, Table
from trialkit.display.words import chance, in_words, joined, percent, with_error
from trialkit.simulation.report import designs, looks, phrases, references
from trialkit.simulation.report.phrases import number
from trialkit.sizing.formulas import wording
from trialkit.sizing.formulas.comparisons import Comparison, Curves, Hazards
from trialkit.sizing.formulas.counts import Counts
from trialkit.sizing.formulas.integration import IntegratedPlan
from trialkit.sizing.formulas.plan import Plan
from trialkit.sizing.formulas.readings import Means, Rates
from trialkit.sizing.formulas.size import Size, SizePlot, basis_of
from trialkit.sizing.search.solution import Solution, is_share
from trialkit.sizing.single_arm import report as single_arm
from trialkit.sizing.single_arm.outcome import SingleArmResult
from trialkit.sizing.single_arm.sizing import SingleArmSize

_SHARES_OF_EFFECT = (0.5, 0.75, 1.25)
_SOURCES = {Hazards: [references.SCHOENFELD], Rates: [references.FARRINGTON_MANNING]}


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Size):
        options.refuse("a size", "design", "quantities")
        return _of_size(subject)
    if isinstance(subject, SingleArmSize | SingleArmResult):
        options.refuse("a single-arm trial", "design", "quantities")
        return single_arm.report_of(subject)
    if isinstance(subject, Solution):
        options.refuse("a solution", "quantities")
        return _of_solution(subject, options.design)
    return None


def _of_size(size: Size) -> Report:
    plan, comparison, course = basis_of(size)
    whole = wording.in_whole_numbers(size.table, comparison)
    design: list[Block] = [
        _hypothesis(plan, comparison),
        _sample_size(size.table, plan, comparison),
    ]
    operating: list[Block] = [_by_effect(plan, comparison)]
    cited = [] if isinstance(plan, IntegratedPlan) else list(_SOURCES.get(type(comparison), ()))
    note = "Positive z is benefit. Counts are rounded up, and the effects are approximate."
    boundaries = Table("Analyses and boundaries", size.protocol_table(), note)
    if whole.height > 1:
        design += [*_interims(whole, plan), boundaries, Figure(size.plot("boundaries"))]
        expected = wording.expected_table(size.summary(), size.table, comparison)
        operating.append(Table("Size of the trial", expected))
        cited += phrases.spending_references(plan.looks.spending, plan.looks.futility)
    else:
        design.append(boundaries)
    operating.append(_assurance(size, comparison))
    operating.append(_figure(size, "power", "Power by the true effect; the dot is the plan"))
    if course is not None:
        operating.append(_figure(size, "time", "Expected enrolment and events"))
    return Report(
        "Sample size",
        summary=[f"{wording.heading(size.table, plan, comparison)}."],
        # Worded again, now that the unit of time is known.
        assumptions=wording.assumptions(plan, comparison, course, size.table["n_patients"][-1]),
        sections=[Section("Design", design), Section("Operating characteristics", operating)],
        references=cited or [references.JENNISON_TURNBULL],
        reproduction={"Method": "formulas and numerical integration; nothing is random"},
    )


def _assurance(size: Size, comparison: Comparison) -> Table:
    gap = comparison.effect - comparison.margin
    if comparison.no_effect:
        gap = min(abs(math.log(comparison.effect / comparison.margin)), 3)
    elif isinstance(comparison, Rates):
        gap = min(abs(gap), 0.5)
    spreads = [float(f"{abs(gap) * share:.2g}") for share in (0.25, 0.5, 1)]
    rows = {
        "Standard deviation of the prior": list(map(number, spreads)),
        "Assurance": [chance(size.assurance(sd)) for sd in spreads],
    }
    of = f"{'the logarithm of ' * bool(comparison.no_effect)}the {comparison.effect_words}"
    note = f"The power averaged over a normal prior on {of}, centred as planned."
    return Table("The chance of success, if the effect is uncertain", pl.DataFrame(rows), note)


def _figure(size: Size, kind: SizePlot, caption: str) -> Figure:
    return Figure(size.plot(kind).properties(title=caption))


def _hypothesis(plan: Plan, comparison: Comparison) -> str:
    effect = f"{comparison.effect_words}, treated less control,"
    if isinstance(comparison, Hazards):
        effect, test = "hazard ratio of treated to control", f"the {comparison.test_words}"
    elif isinstance(comparison, Counts):
        effect, test = "rate ratio of treated to control", "a negative binomial model's Wald test"
    elif isinstance(comparison, Means):
        test = "a z test" if comparison.known_sd else "the two-sample t test"
    else:
        test = "the Farrington–Manning score test" if comparison.margin else "the pooled score test"
    slack = comparison.sign * (comparison.no_effect - comparison.margin)
    aim = "non-inferiority" if slack > 0 else "superiority by a margin" if slack else "superiority"
    return (
        f"Patients are randomised {phrases.ratio(comparison.allocation[::-1])} to the treated and "
        f"control arms. The trial tests for {aim}: the null hypothesis is that the {effect} is "
        f"{number(comparison.margin)} or {'less' if comparison.sign > 0 else 'more'}. It is tested "
        f"by {test}, at a one-sided significance level of {number(plan.looks.alpha)}."
    )


def _sample_size(table: pl.DataFrame, plan: Plan, comparison: Comparison) -> str:
    last = wording.in_whole_numbers(table, comparison).row(-1, named=True)
    (treated, control), power = comparison.whole_arms(table["n_patients"][-1]), wording.power(plan)
    patients = f"{last['n_patients']:,} patients ({treated:,} treated and {control:,} control)"
    truth = comparison.truth_words
    if not isinstance(comparison, Hazards):
        lost = f" That allows for {percent(comparison.dropout)} dropout." * bool(comparison.dropout)
        return f"If {truth}, {patients} give {power} power.{lost}"
    if isinstance(comparison, Curves):
        average = in_words(comparison.effect)
        truth = f"each arm's hazard is as assumed, for an average hazard ratio of {average}"
    return (
        f"If {truth}, {last['events']:,} events give "
        f"{power} power. With {patients}, and the survival, enrolment and dropout assumed, they "
        f"are expected at {words.moment(in_words(last['time']))} from the start of enrolment."
    )


def _interims(whole: pl.DataFrame, plan: Plan) -> Iterator[str]:
    interims, is_survival = whole.head(-1), "events" in whole
    counts = joined(map(in_words, interims["events" if is_survival else "n_patients"]))
    shares = joined(map(percent, interims["fraction"]))
    whole_of = "events" if isinstance(plan, IntegratedPlan) else "information"
    held = "One interim analysis is" if interims.height == 1 else "Interim analyses are"
    yield (
        f"{held} planned after {counts} "
        f"{'events' if is_survival else 'patients have been followed up'} ({shares} of the "
        f"{whole_of}). The trial stops for efficacy if z reaches the boundary in the table below. "
        f"Alpha is spent by {phrases.spending(plan.looks.spending)}, which keeps the overall "
        f"one-sided type I error at {number(plan.looks.alpha)}. If an analysis is held at another "
        "amount of information, the boundaries are computed again."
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
        if isinstance(plan, IntegratedPlan):
            average, stops = plan.at_share(share)
            chances[share] = float(f"{average:.3g}"), stops
            continue
        other = margin + share * (effect - margin)
        if comparison.no_effect:
            other = margin * (effect / margin) ** share
        other = float(f"{other:.3g}")
        possible = comparison.possible[0] < other < comparison.possible[1]
        if possible and other not in (margin, effect):
            chances[share] = other, plan.under(comparison.signal(other))
    counted = "events" if isinstance(comparison, Hazards) else "patients"
    rows = []
    for share, (true, stops) in sorted(chances.items()):
        role = {0.0: " (null)", 1.0: " (planned)"}.get(share, "")
        row = {
            f"True {comparison.effect_words}": number(true) + role,
            "Chance of rejecting": chance(sum(stops.p_efficacy)),
        }
        if len(plan.sizes) > 1:
            row["Early stop for efficacy"] = chance(sum(stops.p_efficacy[:-1]))
            if plan.looks.futility is not None:
                row["Early stop for futility"] = chance(sum(stops.p_futility[:-1]))
            row[f"Expected {counted}"] = in_words(stops.expected(plan.sizes))
        rows.append(row)
    note = "By formula, so with no Monte Carlo error."
    if isinstance(comparison, Curves):
        note += " The other effects scale the log hazard ratio alike at all times."
    if plan.looks.futility is not None:
        note += " Futility stops are obeyed."
    return Table("Operating characteristics by the true effect", pl.DataFrame(rows), note)


def _of_solution(solution: Solution, design: Any) -> Report:
    blueprints = designs.lone_blueprint(solution, design)
    argument, output = solution.argument.replace("_", " "), words.quoted(solution.output)
    target = f"a mean {output} of {number(solution.target)}"
    if is_share(solution):
        target = f"a {percent(solution.target)} chance of {output}"
        if solution.output == "rejected":
            target = f"a {percent(solution.target)} chance of rejecting the null hypothesis"
    is_whole = isinstance(solution.value, int)
    low, high = (number(round(end, 0) if is_whole else end) for end in solution.interval)
    rows = [
        (
            stage.capitalize(),
            number(value),
            with_error(mean, se, n, is_share(solution)),
            n,
            str(seed),
        )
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
            f"For {target}, the search found a value of {number(solution.value)} for "
            f"{words.quoted(argument)} (95% Monte Carlo interval {low} to {high}). Fresh trials at "
            f"that value gave {rows[-1][2]}."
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

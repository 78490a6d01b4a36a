"""The report of a dose design, alone or with its simulated operating characteristics."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import polars as pl

from trialkit.display.blocks import Block, Figure, Options, Report, Section, Table
from trialkit.display.words import as_given, counted, duration, joined, percent, time_unit, unit
from trialkit.dose import BackfillBOIN, Comparison, NextStep, Results, Scenario
from trialkit.dose.base import DoseDesign, settings_of
from trialkit.dose.report import advice as dose_advice
from trialkit.dose.report import protocol as dose_protocol
from trialkit.dose.simulation.characteristics import figure
from trialkit.errors import DesignError

_WHOLE_TRIAL = {
    "correct_pct": "Correct selection",
    "overdose_selection_pct": "Selected dose too high",
    "underdose_selection_pct": "Selected dose too low",
    "no_mtd_pct": "No dose selected",
    "n_total": "Patients",
    "n_below": "Patients below the true MTD",
    "n_at": "Patients at the true MTD",
    "n_above": "Patients above the true MTD",
    "n_at_best": "Patients at the best dose",
    "n_overdosed": "Patients overdosed",
    "n_backfilled": "Patients backfilled",
    "n_turned_away": "Patients turned away",
    "n_dlts": "DLTs",
    "n_responses": "Responses",
    "duration": "Duration",
    "stop_safety_pct": "Stopped for safety",
    "stop_futility_pct": "Stopped with no admissible dose to move to",
    "stop_n_stop_pct": "Stopped with enough patients at one dose",
    "stop_size_pct": "Stopped at the limit on size",
}
_HEADLINE = ("correct_pct", "overdose_selection_pct", "n_overdosed", "n_total", "duration")
_BY_DOSE = {
    "selected_pct": "Selected as MTD",
    "eliminated_pct": "Eliminated",
    "patients": "Patients",
    "backfilled": "Backfilled",
    "dlts": "DLTs",
}
_THREE_PLUS_THREE = (
    "3+3 has the same doses, starting dose and DLT window, and cohorts of 3 (Storer 1989). It "
    "escalates after 0 DLTs in 3 patients or at most 1 in 6, and adds 3 patients after 1 in 3. Two "
    "DLTs rule out a dose and all above it. Its MTD is the highest dose left, once 6 patients have "
    "had it. It has no backfill, and no other limit on its size."
)
_STORER = "Storer BE. Design and analysis of phase I clinical trials. Biometrics 1989;45:925–937."


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, DoseDesign):
        return _of_design(subject)
    if isinstance(subject, Results):
        return _of_results(subject)
    if isinstance(subject, Comparison):
        return _of_comparison(subject)
    if isinstance(subject, NextStep):
        return dose_advice.describe(subject)
    if isinstance(subject, pl.DataFrame) and {"correct_pct", "selected_pct"} & {*subject.columns}:
        raise DesignError(
            "This table does not know its design, scenarios or seed. Give the whole result of "
            "simulate or compare, not its summary() or by_dose."
        )
    return None


def _of_design(design: DoseDesign) -> Report:
    return Report(
        f"Dose-finding design: {design.name}",
        summary=[
            f"{dose_protocol.aim(design)} {dose_protocol.size(design)}",
            "This report has no operating characteristics: they come from a simulation of the "
            "design.",
        ],
        assumptions=dose_protocol.assumptions(design),
        sections=dose_protocol.sections(design),
        references=dose_protocol.references(design),
        reproduction={"Random numbers": "None: the tables follow from the settings"},
    )


def _of_results(results: Results) -> Report:
    design, n, row = results.design, results.n, results.summary().row(0, named=True)
    named = pl.lit(design.name).alias("design")
    by_dose = _labelled(results)
    correct = f"selected the true MTD, {_marked(by_dose, 'true_mtd')},"
    if results.true_mtd is None:
        correct = "selected no dose, which is correct as all are too toxic,"
    if "best_dose" in row:
        correct = f"selected the true best dose, {_marked(by_dose, 'best_dose')},"
        if row["best_dose"] is None:
            correct = "selected no dose, which is correct as none is safe and active enough,"
    finding = (
        f"In {counted(n, 'simulated trial')}, the design {correct} in "
        f"{figure(row, 'correct_pct', n)}. A trial treated {figure(row, 'n_total', n)} patients "
        f"and lasted {figure(row, 'duration', n)} {unit(plural=True)}, on average."
    )
    tables = _tables(
        results.scenario, by_dose.with_columns(named), results.summary().with_columns(named), n
    )
    blocks = [*_method(results), *tables, *_charts(results)]
    return _simulated(results, finding, [Section("Operating characteristics", blocks)])


def _of_comparison(comparison: Comparison) -> Report:
    design, n, overall = comparison.design, comparison.n, comparison.summary()
    rows = [
        {"Scenario": row["scenario"], "Design": row["design"]}
        | {_label(name): figure(row, name, n) for name in _HEADLINE if name in row}
        for row in overall.iter_rows(named=True)
    ]
    blocks = [*_method(comparison), Table("The main figures", pl.DataFrame(rows), keys=2)]
    blocks += _charts(comparison)
    for name, scenario in comparison.scenarios.items():
        by_dose, whole = (table.filter(scenario=name) for table in (_labelled(comparison), overall))
        heading = name if name.lower().startswith("scenario") else f"Scenario: {name}"
        blocks.append(Section(heading, _tables(scenario, by_dose, whole, n)))
    correct = overall.filter(design=design.name).sort("correct_pct").to_dicts()
    shares = figure(correct[-1], "correct_pct", n)
    if correct[0]["correct_pct"] < correct[-1]["correct_pct"]:
        shares = f"between {figure(correct[0], 'correct_pct', n)} and {shares}"
    finding = (
        f"The design was simulated in {counted(len(correct), 'scenario')}, with "
        f"{counted(n, 'trial')} for each. Its selection was correct in {shares} of trials."
    )
    names = overall["design"].unique(maintain_order=True).to_list()
    sections = [
        Section("The designs compared", [*_rivals(design, names, comparison.rivals)]),
        Section("Operating characteristics", blocks),
    ]
    twin = [replace(design, backfill=True)] if isinstance(design, BackfillBOIN) else []
    compared = [design, *twin, *comparison.rivals.values()]
    references = dose_protocol.references(*compared) + ([_STORER] if "3+3" in names else [])
    return replace(_simulated(comparison, finding, sections), references=references)


def _simulated(results: Results | Comparison, finding: str, sections: list[Section]) -> Report:
    report = _of_design(results.design)
    return replace(
        report,
        summary=[report.summary[0], finding],
        sections=[*report.sections, *sections],
        reproduction={"Seed": results.seed, "Trials in each simulation": results.n},
    )


def _rivals(
    design: DoseDesign, names: list[str], given: Mapping[str, DoseDesign]
) -> Iterator[Block]:
    yield f"{design.name} is the design above."
    if isinstance(design, BackfillBOIN):
        yield from _other_forms(design, [name for name in names if name not in given])
    for name, rival in given.items():
        stated = {key: value for key, value in dose_protocol.assumptions(rival).items() if value}
        yield f"{name}: {dose_protocol.aim(rival)}"
        values = list(map(as_given, stated.values()))
        yield Table(f"Settings of {name}", pl.DataFrame({"Setting": list(stated), "Value": values}))
    if "3+3" in names:
        yield _THREE_PLUS_THREE


def _other_forms(design: BackfillBOIN, names: list[str]) -> Iterator[Block]:
    other = replace(design, backfill=not design.backfill)
    if other.backfill:
        yield f"{other.name} adds backfill to it (Zhao et al. 2024)."
        yield from dose_protocol.backfill_rules(other)
    else:
        yield f"{other.name} is the same without backfill, and so without pooling."
    if design.partial_follow_up:
        return
    other = replace(design, safeguards=not design.safeguards)
    if other.name in names and other.safeguards:
        yield f"{other.name} adds safeguards to the design above."
        yield from dose_protocol.safeguards(other)
    elif other.name in names:
        yield f"{other.name} is the design above without its safeguards."


def _method(results: Results | Comparison) -> Iterator[Block]:
    design, n = results.design, results.n
    errors = "A single trial has no Monte Carlo error to show."
    if n > 1:
        errors = (
            "After ± comes its Monte Carlo standard error; a share of 0% or 100% has its 95% "
            "confidence limit instead."
        )
    right = (
        f"If every dose is above {percent(settings_of(design).p_toxic)}, it is correct to select "
        "none."
    )
    if "best_dose" in results.by_dose.columns:
        right = (
            "A selection is correct if it is the true best dose: that of highest true utility "
            "among the doses whose DLT rate is at most the target and whose response rate is "
            "acceptable. If there is none, it is correct to select none. A dose is too high, and "
            "its patients overdosed, if its DLT rate is above the target."
        )
    yield (
        f"Each figure is a share of, or a mean over, {counted(n, 'simulated trial')}. {errors} The "
        f"true MTD is the dose whose true DLT probability is nearest the target. {right} The "
        "duration runs to the end of the last follow-up, in the unit of the DLT window."
    )
    yield (
        "The time to a DLT is Weibull, with half of the DLTs in the first half of the window "
        "unless a scenario says otherwise. Simulated patients never drop out, and their "
        "outcomes are known without delay."
    )


def _charts(results: Results | Comparison) -> list[Block]:
    captions: dict[Any, str] = {
        "selection": "How often each dose is selected",
        "patients": "Patients treated at each dose",
    }
    intervals = ", with 95% Monte Carlo intervals" if results.n > 1 else ""
    return [
        Figure(results.plot(kind).properties(title=text + intervals))
        for kind, text in captions.items()
    ]


def _tables(scenario: Scenario, by_dose: pl.DataFrame, whole: pl.DataFrame, n: int) -> list[Block]:
    """One scenario, under one design or several."""
    unused = set() if scenario.p_response else {"n_responses"}
    if (
        not whole["design"].str.contains("^(Backfill|BE-BOIN)").any()
        and not whole["n_backfilled"].sum()
    ):
        unused |= {"backfilled", "n_backfilled"}
    first = by_dose.filter(design=whole["design"][0])
    truth = {"Dose": first["dose"].to_list()}
    truth["Probability of a DLT"] = list(map(percent, first["p_dlt"]))
    if scenario.p_response:
        truth["Probability of a response"] = list(map(percent, first["p_response"]))
    mark, note, headers = "true_mtd", " (true MTD)", _BY_DOSE
    if "best_dose" in first.columns:
        truth["Utility"] = [f"{each:.1f}" for each in first["utility"]]
        mark, note, headers = "best_dose", " (best)", _BY_DOSE | {"selected_pct": "Selected"}
    doses = pl.DataFrame(
        {"Design": row["design"], "Dose": row["dose"] + (note if row[mark] else "")}
        | {label: figure(row, name, n) for name, label in headers.items() if name not in unused}
        for row in by_dose.iter_rows(named=True)
    )
    shown = [name for name in _WHOLE_TRIAL if name in whole.columns and name not in unused]
    trial = {"Figure": list(map(_label, shown))} | {
        row["design"]: [figure(row, name, n) for name in shown]
        for row in whole.iter_rows(named=True)
    }
    return [
        _in_words(scenario, first),
        Table("The true probabilities, within the DLT window", pl.DataFrame(truth)),
        *(
            Table(f"Results by dose: {name}", rows.drop("Design"))
            for (name,), rows in doses.group_by("Design", maintain_order=True)
        ),
        Table("Results for the whole trial", pl.DataFrame(trial)),
    ]


def _in_words(scenario: Scenario, by_dose: pl.DataFrame) -> str:
    truth = "Every dose is too toxic."
    if by_dose["true_mtd"].any():
        truth = f"The true MTD is {_marked(by_dose, 'true_mtd')}."
    if "best_dose" in by_dose.columns:
        best = _marked(by_dose, "best_dose") if by_dose["best_dose"].any() else None
        truth += f" The best is {best}." if best else " No dose is both safe and active enough."
    gaps = "exponential" if scenario.arrivals == "poisson" else "uniformly distributed"
    seen = "when the window ends" if scenario.response_time == "window" else "at a Weibull time"
    rate = scenario.accrual_rate
    pace = f"at a rate of {as_given(rate)} per {unit()}"
    if rate < 1:
        pace = f"at a rate of one in {duration(1 / rate)}"
    said = f"{truth} Patients arrive {pace}, with {gaps} gaps."
    if scenario.p_response:
        link = "is independent of a DLT"
        if scenario.correlation:
            link = f"has a latent normal correlation of {as_given(scenario.correlation)} with a DLT"
        said += f" A response {link}, and is seen {seen}."
    if scenario.late_dlts != 0.5:
        said += f" Of the DLTs, {percent(scenario.late_dlts)} come in the window's second half."
    return said


def _label(name: str) -> str:
    return (
        f"Duration, {unit(plural=True)}"
        if name == "duration" and time_unit()
        else _WHOLE_TRIAL[name]
    )


def _marked(by_dose: pl.DataFrame, column: str) -> str:
    return "dose " + joined(by_dose.filter(column)["dose"], "or")


def _labelled(results: Results | Comparison) -> pl.DataFrame:
    doses = dose_protocol.labels(results.design, results.by_dose["dose"])
    return results.by_dose.with_columns(dose=pl.Series(doses))

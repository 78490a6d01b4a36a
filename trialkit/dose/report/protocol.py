"""A BOIN design as the sentences and the decision table of a protocol."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from trialkit.display import words
from trialkit.display.blocks import Block, Figure, Items, Section, Table
from trialkit.display.words import NOTHING, as_given, counted, joined, percent
from trialkit.dose.base import DoseDesign, settings_of
from trialkit.dose.boin12 import BOIN12
from trialkit.dose.labels import Dose, with_unit
from trialkit.dose.report import best_dose, pending
from trialkit.dose.report.flowchart import Steps, flowchart

_COLUMNS, _MOST_PATIENTS = 12, 90  # of one part of the decision table, and of all parts
_LIMITS = {
    "escalate_max": "Escalate at or below",
    "deescalate_min": "De-escalate from",
    "eliminate_min": "Eliminate from",
    "stop_min": "Lowest dose: stop from",
}
_ASSIGNED = {
    "highest": "the highest open dose",
    "lowest": "the lowest open dose",
    "random": "one of the open doses, drawn with equal chances",
}
_BOIN = (
    "Liu S, Yuan Y. Bayesian optimal interval designs for phase I clinical trials. J R Stat Soc "
    "Ser C 2015;64:507–523.",
    "Yuan Y, Hess KR, Hilsenbeck SG, Gilbert MR. Bayesian optimal interval design: a simple and "
    "well-performing design for phase I oncology trials. Clin Cancer Res 2016;22:4291–4301.",
)
_BACKFILL = (
    "Zhao Y, Yuan Y, Korn EL, Freidlin B. Backfilling patients in phase I dose-escalation trials "
    "using Bayesian optimal interval design (BOIN). Clin Cancer Res 2024;30:673–679."
)


def references(*designs: DoseDesign) -> list[str]:
    cited = {
        _BACKFILL: any(each.backfill for each in designs),
        pending.TITE_BOIN: any(each.partial_follow_up for each in designs),
        pending.BE_BOIN: any(each.partial_follow_up and each.backfill for each in designs),
        best_dose.REFERENCE: any(each.utilities for each in designs),
    }
    return [*_BOIN, *(source for source, is_used in cited.items() if is_used)]


def labels(design: DoseDesign, doses: Iterable[Dose | None]) -> list[str]:
    """A dose is a label, which rounding must not touch."""
    return ["" if dose is None else with_unit(dose, design.dose_unit) for dose in doses]


def aim(design: DoseDesign) -> str:
    name = "the Bayesian optimal interval (BOIN) design (Liu and Yuan 2015; Yuan et al. 2016)"
    name += ", with backfill of lower doses (Zhao et al. 2024)" if design.backfill else ""
    if design.partial_follow_up:
        source = "BE-BOIN, Chen et al. 2026" if design.backfill else "TITE-BOIN, Yuan et al. 2018"
        name += f", and decides on partial follow-up ({source})"
    if isinstance(design, BOIN12):
        name = "the BOIN12 design (Lin et al. 2020)"
    mtd = (
        "the maximum tolerated dose (MTD): the dose whose probability of a dose-limiting toxicity "
        f"(DLT) is nearest {percent(design.target)}"
    )
    best = (
        "the best trade-off between toxicity and response, at or below " if design.utilities else ""
    )
    return f"The trial follows {name}. It seeks {best}{mtd}."


def size(design: DoseDesign) -> str:
    most = settings_of(design).most_patients
    limits = [counted(design.n_cohorts, "cohort")] if design.n_cohorts else []
    limits += [counted(most, "patient") + (", backfill included" if design.backfill else "")]
    replaced = (
        "" if most == design.n_max else " Those who replace unevaluable patients come on top."
    )
    return f"The trial treats at most {joined(limits)}.{replaced}"


def assumptions(design: DoseDesign, unit: str | None = None) -> dict[str, Any]:
    return {
        "Target DLT rate": percent(design.target),
        "Doses": labels(design, design.doses),
        "Starting dose": _start(design),
        "Patients in a cohort": _cohort_sizes(design),
        "DLT window": _window(design, unit),
        "Most cohorts": design.n_cohorts,
        "Most patients": design.n_max,
        "Evaluable patients at one dose that stop the trial": design.n_stop,
        "Backfill": design.backfill,
        "Patients at a dose that end its backfill": design.n_cap if design.backfill else None,
        "Accelerated titration": _titrates(design),
        "Safeguards": design.safeguards,
        "Elimination cutoff": as_given(design.elimination_cutoff),
    } | _further_assumptions(design)


def _further_assumptions(design: DoseDesign) -> dict[str, Any]:
    stated = {}
    if design.partial_follow_up:
        stated["Most pending patients at a decision"] = percent(design.max_pending)
        stated["Share of the window before an escalation"] = percent(design.min_follow_up)
    if design.min_response is not None:
        stated["Lowest acceptable response rate"] = percent(design.min_response)
        stated["Futility cutoff"] = as_given(design.futility_cutoff)
        stated["Utilities: response alone, neither, both, DLT alone"] = as_given(design.utilities)
    return stated


def sections(design: DoseDesign, unit: str | None = None) -> list[Section]:
    tradeoff, is_boin12 = settings_of(design).tradeoff, isinstance(design, BOIN12)
    parts: dict[str, list[Block]] = {
        "Cohorts": [*_cohorts(design, unit)],
        "Utility": best_dose.utility(tradeoff) if tradeoff else [],
        "Escalation and de-escalation": best_dose.next_dose(design)
        if is_boin12
        else [*_escalation(design)],
        "Partial follow-up": [*pending.rules(design)] if design.partial_follow_up else [],
        "Backfill": backfill_rules(design) if design.backfill else [],
        "Elimination of doses": [*_elimination(design)],
        "Safeguards": safeguards(design) if design.safeguards else [],
        "End of the trial": _ending(design) + ([best_dose.SELECTION] if tradeoff else []),
    }
    rules = [Section(heading, blocks) for heading, blocks in parts.items() if blocks]
    return [
        Section("The design", [aim(design), *rules]),
        Section("Decision table", [*_decision_tables(design)]),
        *([best_dose.desirability(design)] if isinstance(design, BOIN12) else []),
        Section("Flowchart", [Figure(flowchart(_steps(design)), "The course of the trial")]),
    ]


def _start(design: DoseDesign) -> str:
    return with_unit(design.doses[settings_of(design).rules.start], design.dose_unit)


def _window(design: DoseDesign, unit: str | None) -> str:
    one, many = (unit, f"{unit}s") if unit else (words.unit(), words.unit(plural=True))
    return f"{as_given(design.dlt_window)} {one if design.dlt_window == 1 else many}"


def _cohort_sizes(design: DoseDesign) -> str:
    sizes = settings_of(design).cohort_sizes
    if len(set(sizes)) == 1:
        return str(sizes[0])
    doses = labels(design, design.doses)
    return joined(f"{n} at dose {dose}" for n, dose in zip(sizes, doses, strict=True))


def _titrates(design: DoseDesign) -> bool:
    """There is nothing to titrate from the highest dose, or with cohorts of one."""
    rules = settings_of(design).rules
    return rules.titration and rules.places_per_cohort > 1 and rules.start < rules.n_doses - 1


def _cohorts(design: DoseDesign, unit: str | None) -> Iterator[str]:
    doses = f"The doses, from the lowest, are {joined(labels(design, design.doses))}."
    if len(design.doses) == 1:
        doses = "There is one dose."
    yield (
        f"{doses} Treatment starts at dose {_start(design)}. Patients are treated in cohorts of "
        f"{_cohort_sizes(design)}. {size(design)}"
    )
    only = " Decisions use evaluable patients only."
    when = "when all patients of the current cohort are evaluable"
    if design.partial_follow_up:
        only, when = " Until then the patient is pending.", "as soon as partial follow-up allows"
    elif isinstance(design, BOIN12):
        when += ", and their responses are known"
    yield (
        f"Each patient is followed for a DLT for {_window(design, unit)} from the first dose, and "
        f"is evaluable from a DLT or from the end of that window.{only} A cohort's patient who "
        f"cannot be evaluated is replaced. The next cohort's dose is decided {when}."
    )
    if not design.backfill:
        yield "A patient who arrives while a full cohort awaits that decision is not enrolled."
    if _titrates(design):
        unless = " or pooled data call for a lower one" if design.backfill else ""
        share = " A single patient counts as one patient's share of a cohort."
        yield (
            "The trial opens with accelerated titration: one patient at each dose, until the first "
            f"DLT or the highest dose. After that DLT the current cohort is filled to its whole "
            f"size, unless the dose is eliminated{unless}. The highest dose gets a whole cohort at "
            f"once.{share if design.n_cohorts else ''}"
        )


def _escalation(design: DoseDesign) -> Iterator[Block]:
    low, high = f"{design.lambda_e:.3f}", f"{design.lambda_d:.3f}"
    rate = "A dose's observed DLT rate is the share of its evaluable patients who had a DLT"
    if design.partial_follow_up:
        rate = "A dose's DLT rate is estimated, as set out below, from all its patients"
    yield (
        f"{rate}"
        f"{', backfill patients included' if design.backfill else ''}. The rate at the current "
        "dose says where the next cohort goes:"
    )
    yield Items(
        [
            f"At or below {low}: escalate to the next higher dose.",
            f"Above {high}: de-escalate to the next lower dose.",
            "Otherwise: stay at the current dose.",
        ]
    )
    if design.stay_on_one_of_three:
        yield "As an exception, 1 DLT in 3 patients says stay."
    yield (
        "The cohort also stays if the dose called for does not exist, or if escalation would "
        "reach an eliminated dose. The two boundaries best tell the target from "
        f"{percent(design.p_safe or 0.6 * design.target)}, a rate taken as too low, and from "
        f"{percent(settings_of(design).p_toxic)}, a rate taken as too high. The decision table "
        "gives these rules as numbers of patients."
    )


def backfill_rules(design: DoseDesign) -> list[Block]:
    conditions = [
        "It is below the current cohort's dose, and is not eliminated.",
        "At least one of its patients is evaluable.",
        f"Fewer than {counted(design.n_cap, 'patient has', 'patients have')} been assigned to it.",
        "Neither it nor a lower dose is closed for toxicity.",
    ]
    if design.backfill_needs_response:
        conditions.append("A response has been seen at this dose or a lower one.")
    pooled = (
        "" if design.safeguards else " both alone and pooled with those of the next higher dose"
    )
    return [
        "A patient who arrives while the current cohort has no place left, and the next dose "
        f"cannot yet be decided, is backfilled at {_ASSIGNED[design.assign]}. If none is open, "
        "the patient is not enrolled. A dose is open while all of these hold:",
        Items(conditions),
        f"A dose is closed for toxicity while its data say de-escalate{pooled}. Later outcomes "
        "can open it again.",
        "Backfill can put a lower dose in conflict with the current one: its data say de-escalate, "
        "or say stay while the current dose says escalate. The data from the highest dose in "
        "conflict up to the current dose are then pooled, and the pool decides in place of the "
        "current dose. If it says de-escalate, doses are dropped from its top until it no longer "
        "does, and the next cohort gets the highest dose left in it. If none is left, the cohort "
        "gets the dose below the one in conflict, or else the lowest dose.",
    ]


def _elimination(design: DoseDesign) -> Iterator[str]:
    when = "before each new cohort, for the current dose and those below it"
    if design.safeguards:
        when = "at each outcome, for each dose"
    enough, past = "it has at least 3 evaluable patients and ", "above"
    if design.partial_follow_up:
        enough = "it has at least 3 patients and, with the pending counted as free of DLT, "
    elif isinstance(design, BOIN12):
        enough, past = "", "at least"
    yield (
        f"A dose is eliminated, with all doses above it, if {enough}"
        f"the posterior probability that its DLT rate exceeds {percent(design.target)} is "
        f"{past} {as_given(design.elimination_cutoff)}, under a uniform prior. This is judged "
        f"{when}, and again for all doses at the end. An eliminated dose is not given again, and "
        "cannot be the MTD. If the current dose is eliminated, the next cohort gets a dose that "
        "remains."
    )
    if design.extra_safe:
        yield (
            "For extra safety, the lowest dose is held to the stricter cutoff of "
            f"{as_given(settings_of(design).stop_cutoff)}."
        )


def safeguards(design: DoseDesign) -> list[Block]:
    rules = [
        "Elimination is judged at each outcome, and is for good. A cohort at an eliminated dose "
        "ends at once, without waiting for its other outcomes.",
        "A cohort takes nobody else once it has had a DLT and its dose will say de-escalate "
        "whatever its remaining patients show. Its pending outcomes are awaited, and it counts as "
        "a whole cohort. At the lowest dose the cohort goes on.",
    ]
    if design.backfill:
        rules += [
            "A dose whose own data say de-escalate is closed for backfill, with all doses above "
            "it, whatever pooled data say.",
            "In a conflict, the next dose is worked out from the current dose alone, and from the "
            "pool that starts at each lower dose that says stay or de-escalate. The next cohort "
            "gets the lowest of these. A lower dose that says stay can only bar an escalation.",
        ]
    return ["These rules are stricter than the published design's, and prevail:", Items(rules)]


def _stopping_rules(design: DoseDesign) -> Iterator[str]:
    if design.n_stop:
        yield (f"stay at a dose with at least {counted(design.n_stop, 'evaluable patient')}")
    limits = [counted(design.n_cohorts, "cohort")] if design.n_cohorts else []
    limits += [counted(design.n_max, "patient")] if design.n_max else []
    yield f"pass the limit of {joined(limits, 'or')}"


def _ending(design: DoseDesign) -> list[Block]:
    bound = (
        f" Only a dose whose estimate is at most {design.lambda_d:.3f} can be selected; if there "
        "is none, there is no MTD."
    )
    return [
        "The trial stops for safety, with no MTD, if the lowest dose is eliminated. Otherwise "
        f"enrolment ends when the next cohort would {', or would '.join(_stopping_rules(design))}.",
        "Once all outcomes are known, the DLT rates of the doses that were tried and not "
        "eliminated are estimated by isotonic regression, so that they do not fall as the dose "
        "rises. The MTD is the dose whose estimate is nearest the target. Of doses with the same "
        "estimate, the highest is taken if it is below the target, and otherwise the lowest."
        + (bound if design.bound_mtd else ""),
    ]


def _decision_tables(design: DoseDesign) -> Iterator[Block]:
    most = settings_of(design).most_patients
    limits = design.boundaries(up_to=min(most, _MOST_PATIENTS))
    use = "Stay if it is neither low enough to escalate nor high enough to de-escalate."
    if isinstance(design, BOIN12):
        use = "Below the number that de-escalates, desirability chooses the dose."
    yield (
        "Find the column with the number of evaluable patients at the dose"
        f"{', or in the pool' if design.backfill else ''}, and compare the number who had a DLT "
        f"with the entries. {use} A dash marks a rule that cannot be met."
        + (" Elimination reads one dose, never a pool." if design.backfill else "")
    )
    rules = [label for name, label in _LIMITS.items() if name in limits.columns]
    if isinstance(design, BOIN12):
        rules[0] = "Higher dose stays open at or below"
    for part in limits.iter_slices(_COLUMNS):
        columns = {
            str(n): [NOTHING if count is None else str(count) for count in counts]
            for n, *counts in part.iter_rows()
        }
        first, last = part["n"][0], part["n"][-1]
        among = (f"{first} to " if first < last else "") + counted(last, "evaluable patient")
        rows = pl.DataFrame({"Evaluable patients": rules} | columns)
        yield Table(f"Numbers of DLTs that decide, among {among}", rows)
    if most > _MOST_PATIENTS:
        yield f"For more than {_MOST_PATIENTS} patients, apply the rates and the cutoff above."
    if design.partial_follow_up:
        yield from pending.decision_tables(design)


def _steps(design: DoseDesign) -> Steps:
    low, high = f"{design.lambda_e:.3f}", f"{design.lambda_d:.3f}"
    titration = (
        ", with single patients until a DLT or the highest dose" if _titrates(design) else ""
    )
    pool = ", or in the pool if a lower dose is in conflict"
    if design.safeguards:
        pool = ", and in each pool in conflict: the lowest result holds"
    steps = Steps(
        start=f"Start at dose {_start(design)}{titration}",
        treat="Treat a cohort at the current dose, and await its outcomes"
        + (". A safeguard may end it early" if design.safeguards else ""),
        meanwhile=f"Meanwhile, backfill at {_ASSIGNED[design.assign]}" if design.backfill else "",
        eliminate="Eliminate doses that are too toxic. Is the lowest dose eliminated?",
        observe=f"Find the DLT rate at the current dose{pool if design.backfill else ''}"
        + (". 1 DLT in 3 says stay" if design.stay_on_one_of_three else ""),
        branches=(f"{low} or less", "In between", f"Above {high}"),
        stop=f"Would the next cohort {', or '.join(_stopping_rules(design))}?",
    )
    steps = steps._replace(selects="best dose") if design.utilities else steps
    if design.partial_follow_up:
        treat = "Treat a cohort at the current dose, and wait until the rules can decide"
        return steps._replace(treat=treat, observe=steps.observe.replace("Find", "Estimate"))
    if isinstance(design, BOIN12):
        return steps._replace(
            observe="Find the DLT rate at the current dose, and the desirability of each neighbour",
            moves=(
                "Best of three neighbours",
                "The same; from 6 patients, no higher",
                "De-escalate",
            ),
            within="Keep to admissible doses, and stop if there is none. From 9 patients, "
            "unless de-escalating, try an untried next dose",
        )
    return steps

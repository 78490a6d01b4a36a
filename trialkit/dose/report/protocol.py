"""A BOIN design as the sentences and the decision table of a protocol."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

import polars as pl

from trialkit.display import words
from trialkit.display.blocks import Block, Figure, Items, Section, Table
from trialkit.display.words import NOTHING, as_given, counted, joined, percent
from trialkit.dose import BackfillBOIN
from trialkit.dose.design import settings_of
from trialkit.dose.labels import Dose, with_unit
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


def references(backfill: bool) -> list[str]:
    return [*_BOIN, _BACKFILL] if backfill else [*_BOIN]


def labels(design: BackfillBOIN, doses: Iterable[Dose | None]) -> list[str]:
    """A dose is a label, which rounding must not touch."""
    return ["" if dose is None else with_unit(dose, design.dose_unit) for dose in doses]


def aim(design: BackfillBOIN) -> str:
    backfill = ", with backfill of lower doses (Zhao et al. 2024)" if design.backfill else ""
    return (
        f"The trial follows the Bayesian optimal interval (BOIN) design (Liu and Yuan 2015; Yuan "
        f"et al. 2016){backfill}. It seeks the maximum tolerated dose (MTD): the dose whose "
        f"probability of a dose-limiting toxicity (DLT) is nearest {percent(design.target)}."
    )


def size(design: BackfillBOIN) -> str:
    most = settings_of(design).most_patients
    limits = [counted(design.n_cohorts, "cohort")] if design.n_cohorts else []
    limits += [counted(most, "patient") + (", backfill included" if design.backfill else "")]
    replaced = (
        "" if most == design.n_max else " Those who replace unevaluable patients come on top."
    )
    return f"The trial treats at most {joined(limits)}.{replaced}"


def assumptions(design: BackfillBOIN, unit: str | None = None) -> dict[str, Any]:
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
    }


def sections(design: BackfillBOIN, unit: str | None = None) -> list[Section]:
    parts: dict[str, list[Block]] = {
        "Cohorts": [*_cohorts(design, unit)],
        "Escalation and de-escalation": [*_escalation(design)],
        "Backfill": backfill_rules(design) if design.backfill else [],
        "Elimination of doses": [*_elimination(design)],
        "Safeguards": safeguards(design) if design.safeguards else [],
        "End of the trial": _ending(design),
    }
    rules = [Section(heading, blocks) for heading, blocks in parts.items() if blocks]
    return [
        Section("The design", [aim(design), *rules]),
        Section("Decision table", [*_decision_tables(design)]),
        Section("Flowchart", [Figure(flowchart(_steps(design)), "The course of the trial")]),
    ]


def _start(design: BackfillBOIN) -> str:
    return with_unit(design.doses[settings_of(design).rules.start], design.dose_unit)


def _window(design: BackfillBOIN, unit: str | None) -> str:
    one, many = (unit, f"{unit}s") if unit else (words.unit(), words.unit(plural=True))
    return f"{as_given(design.dlt_window)} {one if design.dlt_window == 1 else many}"


def _cohort_sizes(design: BackfillBOIN) -> str:
    sizes = settings_of(design).cohort_sizes
    if len(set(sizes)) == 1:
        return str(sizes[0])
    doses = labels(design, design.doses)
    return joined(f"{n} at dose {dose}" for n, dose in zip(sizes, doses, strict=True))


def _titrates(design: BackfillBOIN) -> bool:
    """There is nothing to titrate from the highest dose, or with cohorts of one."""
    rules = settings_of(design).rules
    return rules.titration and rules.places_per_cohort > 1 and rules.start < rules.n_doses - 1


def _cohorts(design: BackfillBOIN, unit: str | None) -> Iterator[str]:
    doses = f"The doses, from the lowest, are {joined(labels(design, design.doses))}."
    if len(design.doses) == 1:
        doses = "There is one dose."
    yield (
        f"{doses} Treatment starts at dose {_start(design)}. Patients are treated in cohorts of "
        f"{_cohort_sizes(design)}. {size(design)}"
    )
    yield (
        f"Each patient is followed for a DLT for {_window(design, unit)} from the first dose, and "
        "is evaluable from a DLT or from the end of that window. Decisions use evaluable patients "
        "only. A cohort's patient who cannot be evaluated is replaced. The next cohort's dose is "
        "decided when all patients of the current cohort are evaluable."
    )
    if not design.backfill:
        yield "A patient who arrives while a full cohort is followed is not enrolled."
    if _titrates(design):
        unless = " or pooled data call for a lower one" if design.backfill else ""
        share = " A single patient counts as one patient's share of a cohort."
        yield (
            "The trial opens with accelerated titration: one patient at each dose, until the first "
            f"DLT or the highest dose. After that DLT the current cohort is filled to its whole "
            f"size, unless the dose is eliminated{unless}. The highest dose gets a whole cohort at "
            f"once.{share if design.n_cohorts else ''}"
        )


def _escalation(design: BackfillBOIN) -> Iterator[Block]:
    low, high = f"{design.lambda_e:.3f}", f"{design.lambda_d:.3f}"
    yield (
        "A dose's observed DLT rate is the share of its evaluable patients who had a DLT"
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


def backfill_rules(design: BackfillBOIN) -> list[Block]:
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
        "A patient who arrives while the current cohort has no place left, and still awaits an "
        f"outcome, is backfilled at {_ASSIGNED[design.assign]}. If none is open, the patient is "
        "not enrolled. A dose is open while all of these hold:",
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


def _elimination(design: BackfillBOIN) -> Iterator[str]:
    when = "before each new cohort, for the current dose and those below it"
    if design.safeguards:
        when = "at each outcome, for each dose"
    yield (
        "A dose is eliminated, with all doses above it, if it has at least 3 evaluable patients "
        f"and the posterior probability that its DLT rate exceeds {percent(design.target)} is "
        f"above {as_given(design.elimination_cutoff)}, under a uniform prior. This is judged "
        f"{when}, and again for all doses at the end. An eliminated dose is not given again, and "
        "cannot be the MTD. If the current dose is eliminated, the next cohort gets a dose that "
        "remains."
    )
    if design.extra_safe:
        yield (
            "For extra safety, the lowest dose is held to the stricter cutoff of "
            f"{as_given(settings_of(design).stop_cutoff)}."
        )


def safeguards(design: BackfillBOIN) -> list[Block]:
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


def _stopping_rules(design: BackfillBOIN) -> Iterator[str]:
    if design.n_stop:
        yield (f"stay at a dose with at least {counted(design.n_stop, 'evaluable patient')}")
    limits = [counted(design.n_cohorts, "cohort")] if design.n_cohorts else []
    limits += [counted(design.n_max, "patient")] if design.n_max else []
    yield f"pass the limit of {joined(limits, 'or')}"


def _ending(design: BackfillBOIN) -> list[Block]:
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


def _decision_tables(design: BackfillBOIN) -> Iterator[Block]:
    most = settings_of(design).most_patients
    limits = design.boundaries(up_to=min(most, _MOST_PATIENTS))
    yield (
        "Find the column with the number of evaluable patients at the dose"
        f"{', or in the pool' if design.backfill else ''}, and compare the number who had a DLT "
        "with the entries. Stay if it is neither low enough to escalate nor high enough to "
        "de-escalate. A dash marks a rule that cannot be met."
        + (" Elimination reads one dose, never a pool." if design.backfill else "")
    )
    rules = [label for name, label in _LIMITS.items() if name in limits.columns]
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


def _steps(design: BackfillBOIN) -> Steps:
    low, high = f"{design.lambda_e:.3f}", f"{design.lambda_d:.3f}"
    titration = (
        ", with single patients until a DLT or the highest dose" if _titrates(design) else ""
    )
    pool = ", or in the pool if a lower dose is in conflict"
    if design.safeguards:
        pool = ", and in each pool in conflict: the lowest result holds"
    return Steps(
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

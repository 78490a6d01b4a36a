"""The report of an adjustment for treatment switching, or of a comparison of the methods."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import polars as pl

from trialkit.adjust import charts
from trialkit.adjust.results import Adjustment, MethodComparison
from trialkit.adjust.wording import AS_RANDOMISED, CENSORED, IPCW, RPSFT, TWO_STAGE
from trialkit.display.blocks import (
    Block,
    Facts,
    Figure,
    Options,
    Report,
    Section,
    Table,
)
from trialkit.display.words import NOTHING, as_given, chance, counted, percent, with_limits

_NAMES = {
    AS_RANDOMISED: "As randomised",
    CENSORED: "Censored at the switch",
    RPSFT: "RPSFT",
    TWO_STAGE: "Two-stage",
    IPCW: "IPCW",
}
_METHODS = {
    AS_RANDOMISED: "Patients are compared as randomised, with all their follow-up.",
    CENSORED: "Patients who switch are censored at the switch.",
    RPSFT: (
        "In the rank-preserving structural failure time (RPSFT) model (Robins and Tsiatis 1991; "
        "White et al. 1999), a time on treatment stands for exp(ψ) times as long without it. The "
        "estimate of ψ makes the log-rank statistic of those untreated times 0. The hazard ratio "
        "then sets patients who are always treated against controls who never switch."
    ),
    TWO_STAGE: (
        "In the two-stage method (Latimer et al. 2014), a Weibull model of the time after the "
        "{baseline} event compares, within an arm, those who switched with the rest. It gives ψ, "
        "and each switcher's time after that event is multiplied by exp(ψ)."
    ),
    IPCW: (
        "With inverse probability of censoring weights (IPCW; Robins and Finkelstein 2000), "
        "patients are censored at their switch. From the {baseline} event on, one who did "
        "not switch is weighted by 1 over the probability of not switching, from a logistic "
        "model of their arm. The weights are not stabilised."
    ),
}
_TIME_VARYING = (
    "With inverse probability of censoring weights (IPCW; Robins and Finkelstein 2000), patients "
    "are censored at their switch. At each time, the others are weighted by 1 over the probability "
    "of not having switched so far, from a Cox model of switching in their arm whose covariates "
    "change over time. The weights are not stabilised."
)
_REFERENCES = {
    RPSFT: (
        "Robins JM, Tsiatis AA. Correcting for non-compliance in randomized trials using rank "
        "preserving structural failure time models. Commun Stat Theory Methods 1991;20:2609–2631.",
        "White IR, Babiker AG, Walker S, Darbyshire JH. Randomization-based methods for correcting "
        "for treatment changes: examples from the Concorde trial. Stat Med 1999;18:2617–2634.",
    ),
    TWO_STAGE: (
        "Latimer NR, Abrams KR, Lambert PC, et al. Adjusting survival time estimates to account "
        "for treatment switching in randomized controlled trials: an economic evaluation context: "
        "methods, limitations, and recommendations. Med Decis Making 2014;34:387–402.",
    ),
    IPCW: (
        "Robins JM, Finkelstein DM. Correcting for noncompliance and dependent censoring in an "
        "AIDS clinical trial with inverse probability of censoring weighted (IPCW) log-rank "
        "tests. Biometrics 2000;56:779–788.",
    ),
}
_DIAGNOSTICS = {
    "weibull_scale": "Scale of the Weibull model",
    "treated_psi": "ψ of the switch in the treated arm",
    "max_weight": "Largest weight",
    "effective_sample_size": "Effective number of weighted non-switchers",
}


def describe(subject: Any, options: Options) -> Report | None:
    if isinstance(subject, Adjustment):
        title = f"Treatment switching: {_NAMES[subject.method]} analysis"
        return _report(title, [subject], subject.summary())
    if isinstance(subject, MethodComparison):
        title = "Treatment switching: the methods compared"
        return _report(title, list(subject.fits.values()), subject.summary())
    return None


def _report(title: str, fits: Sequence[Adjustment], estimates: pl.DataFrame) -> Report:
    first = fits[0]
    settings = {k: v for fit in fits for k, v in fit.settings.items() if v is not None}
    level, arms = percent(settings["level"]), f"{first.treated} against {first.control}"
    patients, by_arm = first.diagnostics["patients"], first.diagnostics["switchers_by_arm"]
    switched = " and ".join(f"{n:,} in the arm {arm}" for arm, n in by_arm.items() if n) or "none"
    ratios = "; ".join(
        f"{_NAMES[row['method']]}, {_ratio(row)}" for row in estimates.iter_rows(named=True)
    )
    summary = [
        f"Of {counted(patients, 'patient')}, {switched} switched treatment. These are the hazard "
        f"ratios for {settings['endpoint']}, {arms}, with {level} confidence intervals. {ratios}.",
        "Each method rests on assumptions that the data cannot confirm.",
    ]
    forest = charts.forest(estimates, arms)
    results: list[Block] = [
        "Each hazard ratio comes from a Cox model with the arm as its only term and Efron's method "
        f"for ties. Below 1, the event comes later in the arm “{first.treated}”.",
        _estimates(estimates, level),
        Figure(forest.properties(title=f"Hazard ratios of {arms}, with {level} intervals")),
    ]
    methods = [Section(_NAMES[fit.method], [*_method(fit)]) for fit in fits]
    return Report(
        title,
        summary=summary,
        assumptions={
            "Endpoint": settings["endpoint"],
            "Control arm": str(first.control),
            "Treated arm": str(first.treated),
            "Patients analysed": settings.get("where", "All"),
            "Strata": settings.get("strata") or "None",
            "Event at which patients may switch": settings.get("baseline"),
            "Covariates of switching": settings.get("covariates"),
            "Re-censoring": settings.get("recensor"),
            "Confidence level": level,
        },
        sections=[
            Section("Results", results),
            Section("Methods" if len(fits) > 1 else "Method", methods),
        ],
        references=[text for fit in fits for text in _REFERENCES.get(fit.method, ())],
        reproduction={
            "Data": f"{first.used} Of those, {sum(by_arm.values()):,} switched.",
            "Bootstrap samples": settings.get("bootstrap", "None, and so no random numbers"),
        }
        | ({"Seed": settings["seed"]} if "seed" in settings else {}),
    )


def _ratio(row: dict[str, Any]) -> str:
    return with_limits(row["hazard_ratio"], row["lower"], row["upper"])


def _estimates(estimates: pl.DataFrame, level: str) -> Table:
    has_psi = estimates["psi"].count() > 0
    rows = []
    for row in estimates.iter_rows(named=True):
        psi = with_limits(row["psi"], row["psi_lower"], row["psi_upper"])
        rows.append(
            {"Method": _NAMES[row["method"]], f"Hazard ratio ({level} interval)": _ratio(row)}
            | {"How that interval was found": row["interval"] or NOTHING}
            | ({f"ψ ({level} interval)": NOTHING if row["psi"] is None else psi} if has_psi else {})
        )
    note = "A ψ below 0 means that treatment lengthens the time to the event." if has_psi else ""
    return Table("Estimates", pl.DataFrame(rows), note)


def _method(fit: Adjustment) -> Iterator[Block]:
    settings, found = fit.settings, fit.diagnostics
    text = _METHODS[fit.method].format(baseline=settings.get("baseline"))
    text = _TIME_VARYING if "start" in settings else text
    if settings.get("recensor"):
        text += (
            " Everyone in an adjusted arm is re-censored at the earliest time to which a switch "
            "could have moved their cut-off. That removes a bias, and loses late events."
        )
    if settings.get("switcher_effect", 1) != 1:
        text += (
            f" In controls who switch, ψ is multiplied by {as_given(settings['switcher_effect'])}."
        )
    yield text
    yield f"The method {fit.assumptions[0].lower()}{fit.assumptions[1:]}"
    if fit.resamples is not None:
        yield (
            f"The whole method was refitted to {counted(fit.resamples.height, 'bootstrap sample')}"
            " of patients, drawn within arms. Its limits are their percentiles."
        )
    elif fit.method == TWO_STAGE and fit.psi is not None and fit.lower is not None:
        yield (
            "The interval allows for the estimation of ψ. On each side, the Cox model's margin is "
            "added in squares to the change in the log hazard ratio when ψ moves to its own limit."
        )
    if (roots := len(found.get("roots", ()))) > 1:
        yield f"The log-rank statistic crosses 0 at {roots} values, and ψ is the middle one."
    facts = {label: found[name] for name, label in _DIAGNOSTICS.items() if name in found}
    if "lag" in found:
        label = f"Share of switchers' time after {settings['baseline']} that came before the switch"
        facts[label] = chance(found["lag"])
    if facts:
        yield Facts(facts)
    if fit.method in _REFERENCES and fit.table is not None:
        yield Figure(fit.plot())
    if roots:
        yield Figure(fit.plot("z"))
    if "max_weight" in found and fit.table is not None and settings["covariates"]:
        yield Figure(fit.plot("weights"))

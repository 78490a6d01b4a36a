"""How a SMART was analysed, in sentences. Each function reads the arguments of the fit's call."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

from trialkit.display.words import as_given, moment, percent

Arguments = Mapping[str, Any]

LUNCEFORD = (
    "Lunceford JK, Davidian M, Tsiatis AA. Estimation of survival distributions of treatment "
    "policies in two-stage randomization designs in clinical trials. Biometrics 2002;58:48–57."
)
MURPHY = (
    "Murphy SA. An experimental design for the development of adaptive treatment strategies. Stat "
    "Med 2005;24:1455–1481."
)
GUO = (
    "Guo X, Tsiatis A. A weighted risk set estimator for survival distributions in two-stage "
    "randomization designs with censored survival data. Int J Biostat 2005;1(1)."
)
LOKHNYGINA = (
    "Lokhnygina Y, Helterbrand JD. Cox regression methods for two-stage randomization designs. "
    "Biometrics 2007;63:422–428."
)
_COVARIATES = {
    "covariates": "Covariates of the Cox model",
    "strata": "Strata of the Cox model",
    "augment_first": "Covariates at the first randomisation",
    "augment_second": "Covariates at the second randomisation",
    "augment_censoring": "Covariates for censoring",
    "censoring_strata": "Strata for censoring",
}
_COLUMNS = {
    "first": "first treatment",
    "second": "second treatment",
    "response": "type of response",
    "responded": "response",
    "refused": "refusal",
    "status": "status",
}


def assumptions(given: Arguments) -> dict[str, Any]:
    facts = {}
    if "first_model" in given:  # survival curves do not depend on it
        facts["Probabilities of the first treatments"] = _probabilities(given, "first", "")
    within = " within each first treatment" + (" and type of response" if given["response"] else "")
    facts["Probabilities of the second treatments"] = _probabilities(given, "second", within)
    for name, label in _COVARIATES.items():
        if name in given:
            facts[label] = as_given(given[name]) or "None"
    return facts | {"Confidence level": percent(given["level"])}


def _probabilities(given: Arguments, stage: str, within: str) -> str:
    if (known := given[f"{stage}_prob"]) is not None:
        return f"Known: {as_given(known)}"
    if (model := given[f"{stage}_model"]) not in (None, "1"):
        return f"Estimated by a multinomial logistic model of {model}"
    return f"The observed shares{within}"


def data(given: Arguments, used: object) -> dict[str, str]:
    columns = {role: given.get(name) for name, role in _COLUMNS.items()}
    named = [f"{column} ({role})" for role, column in columns.items() if isinstance(column, str)]
    return {"Data": str(used), "Columns": ", ".join(named)}


def regimes(given: Arguments) -> Iterator[str]:
    """What a regime is, and what each analysis of one assumes."""
    yield (
        "This is a sequential multiple-assignment randomised trial (SMART; Murphy 2005). Subjects "
        "are randomised to a first treatment, and some or all of them later to a second. The "
        "regime “A → B” is to give A, and then B to those who are due for a second treatment. A "
        "subject who is not follows each regime that starts with their first treatment."
    )
    if given["response"]:
        yield (
            f"The second treatment depends on {given['response']}. In a regime's name, those "
            "joined by | go with its values in sorted order."
        )
    if given["refused"] is not None:
        yield (
            "Subjects who declined the second randomisation count until it was due, and "
            "those who accepted stand in for them. This assumes that they would have fared alike, "
            "which the data cannot confirm."
        )


def weighted_means(given: Arguments) -> Iterator[str]:
    yield (
        "Each regime's estimate is a mean over the subjects who follow it, each weighted by 1 over "
        "the probability of the treatments received (Lunceford et al. 2002). That is the simple "
        "estimator. The others are augmented, by regression, for the first randomisation, the "
        "second or both. Augmentation changes the precision, and not what is estimated."
    )
    if "time" in given:
        within = " within the strata" if given["censoring_strata"] else ""
        text = (
            f"An outcome known at {moment(given['time'])} is also weighted by 1 over the "
            f"Kaplan-Meier probability of staying uncensored{within}. This assumes that censoring "
            f"is independent of the outcome{within}."
        )
        if given["augment_censoring"]:
            text += " All four estimators are augmented by the covariates for censoring"
            text += (
                ", with a correction for the bias of small risk sets." if given["debias"] else "."
            )
        yield text
    yield (
        "Standard errors come from influence functions, which allow for each probability that was "
        "estimated. Intervals and tests use the normal approximation."
    )


def _ties(given: Arguments) -> str:
    return f"Tied events are handled by {given['ties'].capitalize()}'s method."


def _other_causes(given: Arguments, consequence: str) -> str:
    if given["cause"] is None:
        return ""
    return f" Events of any other cause count as censoring, {consequence}."


def curves(given: Arguments) -> Iterator[str]:
    yield (
        "Survival comes from the Nelson-Aalen estimate of the cumulative hazard among those still "
        "on the regime. Once randomised again, a subject is weighted by 1 over the probability of "
        f"their second treatment (Guo and Tsiatis 2005). {_ties(given)}"
        + _other_causes(
            given, "so where they occur a curve is no probability of staying event-free"
        )
    )
    yield (
        "Censoring is assumed to be independent of the outcome and of the second treatment, within "
        "each first treatment. Intervals are built on the log(−log) scale."
    )
    if given["simultaneous"]:
        yield "The band holds at all of a regime's times at once, by Gaussian multipliers."


def cox(given: Arguments, reference: str | None) -> Iterator[str]:
    yield (
        "In this Cox model, a subject is weighted by 1 over the probability of the treatments "
        f"received so far (Lokhnygina and Helterbrand 2007). {_ties(given)} Standard errors are "
        "robust, and allow for each probability that was estimated. The model assumes proportional "
        "hazards, and censoring that is independent of the outcome given its terms."
        + _other_causes(given, "so the hazard ratios are cause-specific")
    )
    if reference is not None:
        yield (
            "A subject counts once for each regime that they follow, and each regime is compared "
            f"with {reference}. Regimes with the same first treatment "
            "start with equal hazards, so their ratio is an average over follow-up."
        )

"""The methods' names, and what each assumes."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

AS_RANDOMISED, CENSORED = "as randomised", "censor at switch"
RPSFT, TWO_STAGE, IPCW = "RPSFT", "two-stage", "IPCW"


def assumptions(method: str, settings: Mapping[str, Any]) -> str:
    if method == AS_RANDOMISED:
        return "Assumes that switching did not change anyone's outcome."
    if method == CENSORED:
        return (
            "Assumes that switchers had the same outlook as all others still followed in the arm."
        )
    ending = "."
    if not settings.get("recensor", True):
        ending = "; and, with no re-censoring, that rescaled censoring times say nothing of risk."
    if method == RPSFT:
        effect = settings["switcher_effect"]
        how = "by the same factor whenever it starts"
        if effect != 1:
            how = f"with {effect:g} times the effect (ψ) in controls who switch"
        return f"Assumes that treatment stretches the time spent on it, {how}{ending}"
    baseline, covariates = settings["baseline"], settings["covariates"]
    unconfounded = "nothing" if covariates is None else f"nothing but {covariates}"
    if "start" in settings:
        return (
            f"Assumes that at each time {unconfounded} bears on both switching and later survival, "
            "that the hazards of switching are proportional, and that some patients of each kind "
            "do not switch."
        )
    shared = (
        f"Assumes that patients switch at their {baseline} event, that {unconfounded} bears on "
        "both switching and later survival, and that "
    )
    if method == TWO_STAGE:
        return f"{shared}the switch stretches a Weibull time from then on{ending}"
    return f"{shared}some patients of each kind do not switch."

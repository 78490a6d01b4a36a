"""The report of a SMART's size."""

from __future__ import annotations

from typing import Any

import polars as pl

from trialkit.display.blocks import Block, Figure, Report, Section, Table
from trialkit.display.words import as_given, counted, duration, joined, moment, percent, unit
from trialkit.smart.sizing.result import WHO, Size

_FORMULAS = {
    "first": "The first treatments are compared as in a two-arm trial, whatever follows them.",
    "second": (
        "The second treatments are compared among those who are randomised again, pooled over the "
        "first treatments. The size is that of a two-arm trial, divided by their share."
    ),
    "regimes": (
        "Each regime's mean is estimated with inverse probability weights. A regime's variance is "
        "that of a two-arm trial's arm, plus the outcome's variance among those who are randomised "
        "again times their share. If the two variances are alike, the size is that of a two-arm "
        "trial times 1 plus that share."
    ),
}
_OUTCOMES = {
    "median": "Median time to the event",
    "risk": "Risk of the event, over a span as long as the time of the comparison",
    "mean": "Mean",
    "proportion": "Proportion",
}


def of_size(size: Size) -> Report:
    given = size.arguments
    assumptions: dict[str, Any] = {
        "Randomised again": WHO[given["rerandomise"]].capitalize(),
        "Share who respond": _shares(given["response_rate"]),
        "Two-sided type I error": None if size.aim == "best" else percent(given["alpha"]),
        "Chance asked for" if size.aim == "best" else "Power asked for": given["power"]
        and percent(given["power"]),
    }
    reproduction: dict[str, Any] = {}
    if size.regimes is None:
        assumptions |= _of_formula(given)
        normal = "Each randomisation is 1:1, the test is normal, and no outcome is missing."
        sections = [Section("Method", [_FORMULAS[size.aim], normal])]
    else:
        assumptions |= _of_scenario(given)
        sections = [
            Section("Scenario", _truth(size, size.regimes)),
            Section("Method", _method(size)),
        ]
        reproduction = {"Seed": given["seed"], "Simulated trials": given["n"]}
    if size.curve.height > 1:
        sections.append(Section("Other sizes", [Figure(size.plot())]))
    title = "The size of a two-stage randomised trial"
    return Report(title, [size.sentence()], assumptions, sections, reproduction=reproduction)


def _shares(rates: Any) -> str | None:
    if hasattr(rates, "items"):
        return joined(f"{percent(rate)} on {arm}" for arm, rate in rates.items())
    return None if rates is None else joined(map(percent, pl.Series([rates]).explode()))


def _of_formula(given: dict[str, Any]) -> dict[str, Any]:
    scale = "in standard deviations" if given["baseline"] is None else "as a difference of risks"
    return {
        f"Effect, {scale}": as_given(given["effect"]),
        "Risk to which it is added": given["baseline"] and percent(given["baseline"]),
        f"Responders less non-responders, {scale}": given["response_gap"] or None,
    }


def _of_scenario(given: dict[str, Any]) -> dict[str, Any]:
    times = {
        "time": "Survival is compared after",
        "response_time": "Response is assessed after",
        "accrual_time": "Accrual lasts",
        "follow_up": "Follow-up after the last entry",
    }
    return {
        "The numbers below are": _OUTCOMES[given["outcome"]],
        "On each first treatment": as_given(given["first"]),
        "On each second treatment": as_given(given["second"]).replace("non_resp", "non-resp"),
        "Standard deviation within a path": given["sd"],
        "A better outcome is": given["better"],
        **{
            words: duration(given[name]) for name, words in times.items() if given[name] is not None
        },
        f"Patients who enter in a {unit()}": given["accrual_rate"],
        "Share lost by the time of the comparison": given["dropout"] and percent(given["dropout"]),
    }


def _truth(size: Size, regimes: pl.DataFrame) -> list[Block]:
    time = size.arguments["time"]
    heading = "Mean" if time is None else f"Survival at {moment(time)}"
    rows = regimes.select(
        pl.format("{} → {}", "first", "second").alias("Regime"), **{heading: "truth"}
    )
    blocks: list[Block] = [Table("What the scenario implies", rows, has_own_headings=True)]
    if time is not None:
        blocks.append(
            "Hazards are constant. That of a first treatment holds until a patient is randomised "
            "again, and a second treatment's median counts from then. Accrual is even."
        )
    return blocks


def _method(size: Size) -> list[Block]:
    given = size.arguments
    estimates = "mean" if given["time"] is None else "survival"
    analysis = {
        "first": "compares the first treatments by the log-rank test",
        "second": "compares the second treatments by the log-rank test, pooled over the first",
        "regimes": f"tests the difference of the two regimes' weighted {estimates} estimates",
        "best": f"chooses the regime with the best weighted {estimates} estimate, with no test",
    }
    blocks: list[Block] = [
        "Each simulated trial shares its patients equally, at random, among the treatments on "
        f"offer. It {analysis[size.aim]}. The stated chance comes from "
        f"{counted(given['n'], 'trial')}, and is shown with its Monte Carlo standard error."
    ]
    if size.interval is not None:
        blocks.append(
            "The size was found by a search on other trials. Its 95% limits from Monte Carlo error "
            f"are {size.interval[0]:,.0f} to {size.interval[1]:,.0f} patients."
        )
    return blocks

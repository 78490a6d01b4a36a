"""BOIN12, and selection by utility, as the sentences and the table of a protocol."""

from __future__ import annotations

import polars as pl

from trialkit.display.blocks import Block, Items, Section, Table
from trialkit.display.words import as_given, counted, percent
from trialkit.dose.base import DoseDesign, settings_of
from trialkit.dose.boin12 import BOIN12
from trialkit.dose.rules.settings import Tradeoff
from trialkit.dose.rules.utility import N_EXPLORE, N_SETTLED

REFERENCE = (
    "Lin R, Zhou Y, Yan F, Li D, Yuan Y. BOIN12: Bayesian optimal interval phase I/II trial design "
    "for utility-based dose finding in immunotherapy and targeted therapies. JCO Precis Oncol "
    "2020;4:1393–1402."
)
_OUTCOMES = ["A response without a DLT", "Neither", "Both", "A DLT without a response"]


def utility(tradeoff: Tradeoff) -> list[Block]:
    worth = pl.DataFrame({"Outcome": _OUTCOMES, "Utility": list(map(as_given, tradeoff.utilities))})
    return [
        "Each patient's outcome has a utility. With n patients whose utilities add up to 100x, a "
        "dose's mean utility, as a share of 100, has the posterior Beta(1 + x, 1 + n − x).",
        Table("The utility of each outcome", worth),
        "A dose is inadmissible if it is eliminated, or if the posterior probability that its "
        f"response rate is under {percent(tradeoff.min_response)} is at least "
        f"{as_given(tradeoff.futility_cutoff)}, under a uniform prior.",
    ]


SELECTION = (
    "Once all responses are known too, the best dose is selected. It is the tried and admissible "
    "dose, at or below the MTD, with the highest posterior mean utility. Of tied doses the lowest "
    "is taken. If there is no such dose, none is selected."
)


def next_dose(design: DoseDesign) -> list[Block]:
    tradeoff = settings_of(design).tradeoff
    assert tradeoff is not None
    low, high = f"{design.lambda_e:.3f}", f"{design.lambda_d:.3f}"
    return [
        "A dose's desirability is the posterior probability that its mean utility is above "
        f"{as_given(tradeoff.benchmark(design.target))}. That is halfway to 100 from the utility "
        "of a dose with the highest acceptable DLT rate and the lowest acceptable response rate. "
        "The observed DLT rate at the current dose says which admissible dose the next cohort "
        "gets, by the first of these rules that applies:",
        Items(
            [
                f"Above {high}: the highest admissible dose below. At the lowest dose, stay.",
                f"With {N_EXPLORE} or more patients at an admissible dose, and the next higher "
                "dose untried: that higher dose.",
                f"Above {low}, with {N_SETTLED} or more patients: the more desirable of the "
                "current dose and the one below.",
                "Otherwise: the most desirable of the current dose and its two neighbours.",
            ]
        ),
        "Any of several equally desirable doses may be given, by default the lowest; simulated "
        "trials choose at random. If the rule leaves no admissible dose, the trial stops and "
        "selects none.",
    ]


def desirability(design: BOIN12) -> Section:
    table = design.desirability(
        up_to=max(min(3 * (size := max(settings_of(design).cohort_sizes)), 12), size)
    )
    blocks: list[Block] = [
        "Find each candidate dose by its patients, DLTs and responses; the one with the higher "
        f"rank is the more desirable. An untried dose has rank {table['rank'][0]:g}. An X marks "
        "an inadmissible dose. For other numbers of patients, work out the desirability as above."
    ]
    keys = {"dlt": "DLTs"} | ({"both": "Of those, responded"} if "both" in table.columns else {})
    rank = pl.col("rank").cast(pl.String).str.strip_suffix(".0").fill_null("X")
    for (n,), rows in table.filter(pl.col("n") > 0).group_by("n", maintain_order=True):
        wide = rows.with_columns(rank).pivot("responses", index=list(keys), values="rank")
        caption = f"Ranks with {counted(n, 'patient')}: a column for each number of responses"
        blocks.append(Table(caption, wide.fill_null("").rename(keys), keys=len(keys)))
    return Section("Desirability table", blocks)

"""Partial follow-up as the sentences and the decision table of a protocol."""

from __future__ import annotations

from collections.abc import Iterator
from itertools import groupby
from typing import Any

import polars as pl

from trialkit.display.blocks import Block, Items, Table
from trialkit.display.words import as_given, counted, percent
from trialkit.dose import tables
from trialkit.dose.base import DoseDesign, settings_of

TITE_BOIN = (
    "Yuan Y, Lin R, Li D, Nie L, Warren KE. Time-to-event Bayesian optimal interval design to "
    "accelerate phase I trials. Clin Cancer Res 2018;24:4921–4930."
)
BE_BOIN = (
    "Chen K, Zhao Y, Takeda K, Yuan Y. BE-BOIN: a dose optimization design accommodating backfill "
    "and late-onset toxicity. Ther Innov Regul Sci 2026. doi:10.1007/s43441-026-00994-0."
)
_MOST_PATIENTS = 15


def rules(design: DoseDesign) -> Iterator[Block]:
    yield (
        "Suppose that the current dose has n patients, of whom y have had a DLT and c are pending, "
        "and that the pending patients' follow-up adds up to F windows. The estimated DLT rate is "
        "(y + q(c − F)) / n, where q = p / (1 − p) and "
        f"p = (y + {as_given(design.target / 2)}) / (n − c + 1). When a cohort is full, these "
        "rules are applied in order at each arrival:"
    )
    steps = [
        f"If y / n is above {design.lambda_d:.3f}, de-escalate at once, if there is a lower dose.",
        f"If more than {percent(design.max_pending)} of the n are pending, wait.",
        "Otherwise compare the estimated rate with the boundaries. Escalate only if y / n is "
        "under the target, and de-escalate only if it is not.",
        "An escalation waits until each pending patient at the dose has been followed for "
        f"{percent(design.min_follow_up)} of the window.",
    ]
    if design.n_stop:
        steps.append("A stop with enough patients at one dose waits for all their outcomes.")
    yield Items(steps)
    if design.backfill:
        yield "A pool of doses adds up their patients, and their observed and imputed DLTs."


def decision_tables(design: DoseDesign) -> Iterator[Block]:
    settings = settings_of(design)
    most = max(min(settings.most_patients, _MOST_PATIENTS), *settings.cohort_sizes)
    table = tables.pending_boundaries(settings, most)
    yield (
        "While patients are pending, use the tables below. F is the pending patients' total "
        "follow-up, in windows. The shortest follow-up for an escalation applies as well. For "
        "other numbers of patients, and for pools, apply the formula."
    )
    for (n,), part in table.group_by("n", maintain_order=True):
        rows = []
        for (dlt, said), alike in groupby(part.to_dicts(), lambda row: (row["dlt"], _said(row))):
            first, *rest = (row["pending"] for row in alike)
            if said == "Eliminate":
                rows.append((f"{dlt} or more", "Any", said))
                break
            rows.append((str(dlt), f"{first} to {rest[-1]}" if rest else str(first), said))
        shown = pl.DataFrame(rows, ["DLTs", "Pending", "Decision"], orient="row")
        yield Table(f"Decisions with {counted(n, 'patient')} treated", shown, keys=2)


def _said(row: dict[str, Any]) -> str:
    if row["escalate_from"] is not None:
        return f"Escalate if F is at least {row['escalate_from']:.2f}; otherwise stay"
    if row["de_escalate_to"] is not None:
        return f"De-escalate if F is at most {row['de_escalate_to']:.2f}; otherwise stay"
    return row["decision"].capitalize()

"""The contract that a stored table answers to, and the checks across a package's datasets."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType
from typing import Any

import polars as pl

from trialkit.arguments import unknown
from trialkit.contracts import Column, Contract, enforce, export_v1, simulation
from trialkit.contracts import export as adam
from trialkit.contracts.catalogue import published
from trialkit.contracts.conformance import Described, findings
from trialkit.contracts.measures import KINDS, Measure
from trialkit.errors import DesignError, TrialkitError
from trialkit.export.packages.contents import Dataset


def contract_named(name: str, columns: Sequence[str], version: int | None = None) -> Contract:
    """A published contract, fitted to the periods, endpoints or covariates that `columns` show.

    Without `version`, an ADaM dataset answers to what all versions ask of it.
    """
    known = published()
    if name == adam.PLAIN_TABLE.name:
        return adam.PLAIN_TABLE
    if name not in known:
        raise DesignError(unknown("contract", name, known))
    if name in (contract.name for contract in adam.DATASETS):
        contract = _adam_contract(name, columns, export_v1 if version in (None, 1) else adam)
        return adam.widened(contract) if version is None else contract
    if name == "events_by_arm":
        return simulation.events_by_arm(_others(known[name], columns))
    if name == "simulation_output":
        return _simulation_output(columns) or known[name]
    if name == "locked_data":
        return simulation.locked_data(_outcomes(_others(known[name], columns)))
    return known[name]


def _adam_contract(name: str, columns: Sequence[str], version: ModuleType) -> Contract:
    periods = max([1, *(int(m[1]) for c in columns if (m := re.fullmatch(r"TRT(\d\d)P", c)))])
    open_ended = {"adsl": partial(version.adsl, periods), "adint": version.adint}
    if version is adam:
        open_ended["adtte"] = adam.adtte
    build = open_ended.get(name)
    found: Contract = (
        build(_open_columns(build(), columns)) if build else getattr(version, name.upper())
    )
    return found


def check_links(
    tables: Mapping[str, pl.DataFrame], error: type[TrialkitError], version: int = adam.VERSION
) -> dict[str, Contract]:
    """Enforce that each ADaM dataset agrees with ADSL, and return the rules that each has met."""
    if "ADSL" not in tables:
        return {}
    adsl, met = tables["ADSL"], {}
    theirs = pl.selectors.by_name(
        "USUBJID", "TRT01P", "TRT01A", "TRTSDT", "DCUTDT", require_all=False
    )
    for name in [name for name in tables if name != "ADSL" and name.isupper()]:
        # In ADINT of version 1, a study's own column may bear any other name.
        read = ["USUBJID", "TRTP"] + ([] if name == "ADINT" else ["TRTA", "ADT", "ADY"])
        own = [column for column in read if column in tables[name]]
        shared = [c for c in tables[name].columns if c in adsl and c not in own and version > 1]
        subjects = adsl.select(theirs, *(pl.col(c).alias(f"ADSL.{c}") for c in shared))
        joined = (
            tables[name]
            .select(*own, *shared)
            .join(subjects, on="USUBJID", how="left", maintain_order="left")
        )
        contract = adam.adsl_links(shared) if version > 1 else export_v1.ADSL_LINKS
        numbers = range(1, joined.height + 1)
        enforce(contract, joined, source=name, error=error, row_numbers=numbers)
        met[name] = as_applied(contract, joined)
    return met


def conformance_of(
    datasets: Sequence[Dataset], links: Mapping[str, Contract]
) -> list[dict[str, Any]]:
    """For datasets that have met their contracts: each numbered rule, and where it is not met."""
    adsl = None
    found: dict[tuple[str, str], dict[str, Any]] = {}
    for dataset in (each for each in datasets if each.structure):
        labels = {column.name: column.label or "" for column in dataset.columns}
        described = Described(
            dataset.name, dataset.label, dataset.table, labels, dataset.contract, adsl
        )
        adsl = adsl or described
        for rule, name, words, is_met in findings(described, links.get(dataset.name)):
            entry = {"rule": rule, "check": name, "description": words, "not_met_in": []}
            found.setdefault((rule, name), entry)["not_met_in"] += [] if is_met else [dataset.name]
    return [found[key] for key in sorted(found)]


def as_applied(contract: Contract, table: pl.DataFrame) -> Contract:
    """Without the rules on optional columns that the table lacks."""
    rules = tuple(rule for rule in contract.rules if set(rule.reads) <= set(table.columns))
    return replace(contract, rules=rules)


def _others(contract: Contract, columns: Sequence[str]) -> list[str]:
    listed = {column.name for column in contract.columns}
    return [name for name in columns if name not in listed]


def _open_columns(contract: Contract, columns: Sequence[str]) -> list[Column]:
    return [Column(name, None, "", nullable=True) for name in _others(contract, columns)]


def _simulation_output(columns: Sequence[str]) -> Contract | None:
    timed = (re.fullmatch("(?s)milestone_time_<(.*)>", name) for name in columns)
    milestones = [match[1] for match in timed if match]
    if not milestones:
        return None
    prefix = simulation.count_column(milestones[0], "")[:-1]
    counted = [name[len(prefix) : -1] for name in columns if name.startswith(prefix)]
    endpoints = [name for name in counted if name != "patient_id"]
    return simulation.simulation_output(milestones, endpoints)


def _outcomes(columns: list[str]) -> tuple[Measure, ...]:
    kinds = ((kind, form.suffix) for kind, form in KINDS.items() if form.suffix)
    found = [
        Measure(name, kind) for kind, end in kinds for name in columns if name + end in columns
    ]
    taken = {name for outcome in found for name in outcome.columns}
    return (
        *found,
        *(Measure(name, "baseline") for name in columns if name not in taken),
    )

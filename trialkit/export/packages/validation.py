"""The contract that a stored table answers to, and the checks across a package's datasets."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace

import polars as pl

from trialkit.arguments import unknown
from trialkit.contracts import Column, Contract, enforce, simulation
from trialkit.contracts import export as adam
from trialkit.contracts.catalogue import published
from trialkit.errors import DesignError, TrialkitError


def contract_named(name: str, columns: Sequence[str]) -> Contract:
    """A published contract, fitted to the periods, endpoints or covariates that `columns` show."""
    known = published()
    if name == adam.PLAIN_TABLE.name:
        return adam.PLAIN_TABLE
    if name not in known:
        raise DesignError(unknown("contract", name, known))
    if name == "adsl":
        periods = max([1, *(int(m[1]) for c in columns if (m := re.fullmatch(r"TRT(\d\d)P", c)))])
        return adam.adsl(periods, _open_columns(adam.adsl(periods), columns))
    if name == "adint":
        return adam.adint(_open_columns(adam.adint(), columns))
    if name == "events_by_arm":
        return simulation.events_by_arm(_others(known[name], columns))
    if name == "simulation_output":
        return _simulation_output(columns) or known[name]
    if name == "locked_data":
        return simulation.locked_data(_outcomes(_others(known[name], columns)))
    return known[name]


def check_links(
    tables: Mapping[str, pl.DataFrame], error: type[TrialkitError]
) -> dict[str, Contract]:
    """Enforce that each dataset agrees with ADSL, and return the rules that each has met."""
    if "ADSL" not in tables:
        return {}
    shared = pl.selectors.by_name("USUBJID", "TRT01P", "TRTSDT", "DCUTDT", require_all=False)
    subjects = tables["ADSL"].select(shared)
    own = pl.selectors.by_name("USUBJID", "TRTP", "ADT", "ADY", require_all=False)
    met = {}
    for name in [name for name in tables if name != "ADSL"]:
        rows = tables[name].select(own)
        if name == "ADINT":  # its further columns are the study's own, whatever their names
            rows = rows.select("USUBJID", "TRTP")
        joined = rows.join(subjects, on="USUBJID", how="left", maintain_order="left")
        numbers = range(1, joined.height + 1)
        enforce(adam.ADSL_LINKS, joined, source=name, error=error, row_numbers=numbers)
        met[name] = as_applied(adam.ADSL_LINKS, joined)
    return met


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


def _outcomes(columns: list[str]) -> tuple[simulation.Measure, ...]:
    found = [simulation.Measure(name, "time") for name in columns if f"{name}_event" in columns]
    found += [
        simulation.Measure(name, "readout") for name in columns if f"{name}_readout" in columns
    ]
    taken = {name for outcome in found for name in outcome.columns}
    return (
        *found,
        *(simulation.Measure(name, "baseline") for name in columns if name not in taken),
    )

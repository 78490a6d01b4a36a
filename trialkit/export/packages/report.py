"""`report.html`: the manifest for a person, in one file with no script and no link out."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any

import polars as pl

from trialkit.display.blocks import Block, Facts, Figure, Note, Section, Table
from trialkit.display.tables import heading
from trialkit.export.packages.contents import Contents
from trialkit.export.packages.manifest import Manifest
from trialkit.export.packages.package import conformance_results, contract_results
from trialkit.export.reports.html import as_html

FILE = "report.html"
_MAX_ROWS = 200


def report_html(contents: Contents, manifest: Manifest) -> bytes:
    blocks = [
        *_overview(contents, manifest),
        *_findings(contents),
        *_charts(contents),
        *_checks(contents, manifest),
    ]
    return as_html(f"{manifest['study']}: {contents.kind}", blocks)


def _overview(contents: Contents, manifest: Manifest) -> Iterator[Block]:
    yield Note(f"Written {manifest['created']} by trialkit.")
    if contents.simulated:
        yield Note("Simulated data. No row describes a real patient.", is_warning=True)
    elif contents.simulated is None:
        yield "The data came as a table. Whether it is real or simulated was not stated."
    elif any(dataset.structure for dataset in contents.datasets):
        yield "The data came as a table, and was declared not to be simulated."
    seed = {} if contents.seed is None else {"seed": contents.seed}
    yield _facts({heading(name): v for name, v in (seed | manifest["settings"]).items()})
    recorded = _facts(manifest["design"])
    if contents.protocol:
        yield Section("Design", [*contents.protocol, Section("As recorded", [recorded], True)])
    else:
        yield Section("Design", [recorded])


def _findings(contents: Contents) -> Iterator[Block]:
    sections = {"Results": contents.tables, "Operating characteristics": contents.characteristics}
    for title, tables in sections.items():
        if tables:
            yield Section(title, [_table(table, caption) for caption, table in tables.items()])
    if contents.lacks_characteristics:
        lack = (
            "One trial does not show them. To add them, give a simulation of this design to "
            "export.write as results=."
        )
        yield Section("Operating characteristics", [Note(lack)])


def _charts(contents: Contents) -> Iterator[Block]:
    if contents.charts:
        yield Section("Charts", [Figure(draw()) for draw in contents.charts])


def _checks(contents: Contents, manifest: Manifest) -> Iterator[Block]:
    yield Section("Contracts", [_table(contract_results(manifest))])
    yield from _conformance(conformance_results(manifest))
    yield Section("Datasets", list(_datasets(contents, manifest)))
    files = pl.DataFrame([{"file": name} | entry for name, entry in manifest["files"].items()])
    yield Section("Files", [_table(files)])
    versions = ", ".join(f"{name} {version}" for name, version in manifest["versions"].items())
    check = (
        "Check this folder with “trialkit verify FOLDER”. That is not a full conformance check of "
        "a submission."
    )
    yield Section("Software", [f"{versions}.", Note(check)])


def _datasets(contents: Contents, manifest: Manifest) -> Iterator[Block]:
    for dataset, entry in zip(contents.datasets, manifest["datasets"], strict=True):
        tables = [pl.DataFrame(entry["columns"])]
        if rules := [(rule.name, rule.cited) for rule in dataset.contract.rules]:
            tables.append(pl.DataFrame(rules, schema=["rule", "meaning"], orient="row"))
        heading = f"{dataset.name}: {dataset.label} ({dataset.table.height:,} rows)"
        yield Section(heading, list(map(_table, tables)), is_folded=True)


def _conformance(results: pl.DataFrame) -> Iterator[Block]:
    if results.is_empty():
        return
    unmet = results.filter(~pl.col("met")).drop("met")
    judged, failed = results["rule"].n_unique(), unmet["rule"].n_unique()
    met = results.filter("met").drop("met", "not_met_in")
    blocks: list[Block] = [
        f"{judged - failed} of the {judged} rules checked are met. Those that compare with SDTM "
        "are not checked.",
        *([Section("Not met", [_table(unmet)])] if failed else []),
        Section("Met", [_table(met)], is_folded=True),
    ]
    yield Section("ADaM conformance", blocks)


def _table(table: pl.DataFrame, caption: str = "") -> Table:
    return Table(caption, table, max_rows=_MAX_ROWS)


def _facts(entries: Mapping[str, Any]) -> Facts:
    """A list of records, such as the arms, takes one row for each."""
    rows: dict[str, Any] = {}
    for name, value in entries.items():
        if isinstance(value, list) and any(isinstance(item, dict) for item in value):
            rows |= {f"{name} {number}": item for number, item in enumerate(value, 1)}
        else:
            rows[name] = value
    return Facts({name: _in_words(v) for name, v in rows.items() if v not in (None, [], {})})


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        shown = {key: item for key, item in value.items() if item not in (None, [], {})}
        return "; ".join(f"{key}: {_in_words(item)}" for key, item in shown.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)

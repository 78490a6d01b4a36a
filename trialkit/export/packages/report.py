"""`report.html`: the manifest for a person, in one file with no script and no link out."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping
from html import escape
from typing import Any

import polars as pl

from trialkit.display import Chart, html_table
from trialkit.export.packages.contents import Contents
from trialkit.export.packages.manifest import Manifest
from trialkit.export.packages.package import conformance_results, contract_results
from trialkit.export.reports.page import SIMULATED, page

FILE = "report.html"
_MAX_ROWS = 200


def report_html(contents: Contents, manifest: Manifest) -> str:
    body = [
        *_overview(contents, manifest),
        *_findings(contents),
        *_charts(contents),
        *_checks(contents, manifest),
    ]
    return page(f"{manifest['study']}: {contents.kind}", body)


def _overview(contents: Contents, manifest: Manifest) -> Iterator[str]:
    yield f'<p class="note">Written {escape(manifest["created"])} by trialkit.</p>'
    if contents.simulated:
        yield SIMULATED
    elif contents.simulated is None:
        yield "<p>The data came as a table. Whether it is real or simulated was not stated.</p>"
    elif any(dataset.structure for dataset in contents.datasets):
        yield "<p>The data came as a table, and was declared not to be simulated.</p>"
    seed = {} if contents.seed is None else {"seed": contents.seed}
    yield _pairs(seed | manifest["settings"])
    yield "<h2>Design</h2>"
    yield _pairs(manifest["design"])


def _findings(contents: Contents) -> Iterator[str]:
    sections = {"Results": contents.tables, "Operating characteristics": contents.characteristics}
    for section, tables in sections.items():
        if tables:
            yield f"<h2>{section}</h2>"
        for heading, table in tables.items():
            yield f"<h3>{escape(heading)}</h3>{_table(table)}"
    if contents.lacks_characteristics:
        yield (
            '<h2>Operating characteristics</h2><p class="note">One trial does not show them. To '
            "add them, give a simulation of this design to export.write as results=.</p>"
        )


def _charts(contents: Contents) -> Iterator[str]:
    if contents.charts:
        yield "<h2>Charts</h2>"
    for number, draw in enumerate(contents.charts, 1):
        yield f"<figure>{_inline_svg(draw(), number)}</figure>"


def _checks(contents: Contents, manifest: Manifest) -> Iterator[str]:
    yield "<h2>Contracts</h2>"
    yield _table(contract_results(manifest))
    yield from _conformance(conformance_results(manifest))
    yield "<h2>Datasets</h2>"
    for dataset, entry in zip(contents.datasets, manifest["datasets"], strict=True):
        heading = escape(f"{dataset.name}: {dataset.label} ({dataset.table.height:,} rows)")
        rules = [(rule.name, rule.cited) for rule in dataset.contract.rules]
        yield f"<details><summary>{heading}</summary>{_table(pl.DataFrame(entry['columns']))}"
        if rules:
            yield _table(pl.DataFrame(rules, schema=["rule", "meaning"], orient="row"))
        yield "</details>"
    yield "<h2>Files</h2>"
    yield _table(
        pl.DataFrame([{"file": name} | entry for name, entry in manifest["files"].items()])
    )
    yield "<h2>Software</h2>"
    yield f"<p>{escape(', '.join(f'{k} {v}' for k, v in manifest['versions'].items()))}.</p>"
    yield (
        '<p class="note">Check this folder with <code>trialkit verify FOLDER</code>. That is not '
        "a full conformance check of a submission.</p>"
    )


def _conformance(results: pl.DataFrame) -> Iterator[str]:
    if results.is_empty():
        return
    unmet = results.filter(~pl.col("met")).drop("met")
    judged, failed = results["rule"].n_unique(), unmet["rule"].n_unique()
    yield "<h2>ADaM conformance</h2>"
    yield (
        f"<p>{judged - failed} of the {judged} rules checked are met. Those that compare with "
        "SDTM are not checked.</p>"
    )
    if failed:
        yield f"<h3>Not met</h3>{_table(unmet)}"
    met = results.filter("met").drop("met", "not_met_in")
    yield f"<details><summary>Met</summary>{_table(met)}</details>"


def _table(table: pl.DataFrame) -> str:
    return f'<div class="table">{html_table(table, _MAX_ROWS)}</div>'


def _pairs(entries: Mapping[str, Any]) -> str:
    """A list of records, such as the arms, takes one row for each."""
    rows = []
    for name, value in entries.items():
        records = isinstance(value, list) and any(isinstance(item, dict) for item in value)
        for index, item in enumerate(value if records else [value]):
            if item not in (None, [], {}):
                rows.append(("" if index else name, _in_words(item)))
    return _table(pl.DataFrame(rows, schema=["item", "value"], orient="row")) if rows else ""


def _in_words(value: Any) -> str:
    if isinstance(value, dict):
        shown = {key: item for key, item in value.items() if item not in (None, [], {})}
        return "; ".join(f"{key}: {_in_words(item)}" for key, item in shown.items())
    if isinstance(value, list):
        return ", ".join(map(_in_words, value))
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _inline_svg(chart: Chart, number: int) -> str:
    import vl_convert
    from lxml import etree

    svg = vl_convert.vegalite_to_svg(chart.to_dict(validate=False), allowed_base_urls=[])
    # A control character in a label is legal in a chart but not in XML.
    root = etree.fromstring(re.sub(r"[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]", "?", svg))
    for element in root.iter("*"):
        element.tag = etree.QName(element).localname
        for name, value in element.items():
            if name.startswith(("aria-", "role", "class", "pointer-events")):
                del element.attrib[name]  # a label for each mark would be most of the file
            elif name == "id":
                element.set(name, f"chart{number}-{value}")
            elif name in ("d", "transform"):
                element.set(name, re.sub(r"(\.\d\d)\d+", r"\1", value))
            elif value.startswith("url(#"):
                element.set(name, f"url(#chart{number}-{value[5:]}")
    etree.cleanup_namespaces(root)
    root.set("role", "img")
    root.set("aria-label", str(chart.title))
    return str(etree.tostring(root, encoding="unicode"))

"""`define.html`: `define.xml` for a person, rendered from that file so that the two agree."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from html import escape
from typing import Any

from lxml import etree

from trialkit.export.packages.define import DEFINE_NAMESPACE
from trialkit.export.reports.page import SIMULATED, page

FILE = "define.html"
_STYLE = """
body{max-width:76rem}th,td{text-align:left;padding:3px 10px}a{color:#0b5cad}
.wide table{width:100%}.value td{background:#f6f8fa}.value td:first-child{padding-left:24px;
white-space:nowrap}nav a{margin-right:1rem}:target{background:#fff4d6}
"""
_HEADINGS = ("Variable", "Label", "Type", "Length or format", "Code list", "Origin", "How")

Index = Mapping[str, Any]


def define_html(xml: bytes, simulated: bool | None) -> str:
    root = etree.fromstring(xml)
    index = {element.get("OID"): element for element in root.iterfind(".//*[@OID]")}
    groups = root.findall(".//{*}ItemGroupDef")
    places = [(group.get("OID"), group.get("Name")) for group in groups]
    places += [("code-lists", "Code lists"), ("standards", "Standards")]
    body = [
        f'<p class="note">{escape(root.findtext(".//{*}StudyDescription"))}. Written '
        f"{escape(root.get('CreationDateTime'))} by trialkit, from "
        '<a href="define.xml">define.xml</a>.</p>',
        SIMULATED if simulated else "",
        f"<nav>{' '.join(_link(*place) for place in places)}</nav>",
        "<h2>Datasets</h2>",
        _table(
            ("Dataset", "Label", "Class", "Structure", "Keys", "File"),
            (_overview(group, index) for group in groups),
        ),
        *(part for group in groups for part in _dataset(group, index)),
        '<h2 id="code-lists">Code lists</h2>',
        *map(_code_list, root.iterfind(".//{*}CodeList")),
        '<h2 id="standards">Standards</h2>',
        _table(
            ("Standard", "Type", "Set", "Version"),
            (
                _row(
                    escape(each.get(key, ""))
                    for key in ("Name", "Type", "PublishingSet", "Version")
                )
                for each in root.iterfind(".//{*}Standard")
            ),
        ),
    ]
    return page(f"{root.findtext('.//{*}StudyName')}: data definitions", body, _STYLE)


def _defined(element: Any, attribute: str) -> str:
    return str(element.get(f"{{{DEFINE_NAMESPACE}}}{attribute}", ""))


def _words(element: Any) -> str:
    """The element's description or decode, as HTML."""
    return "" if element is None else escape(element.findtext("*/{*}TranslatedText", ""))


def _link(target: str, text: str) -> str:
    return f'<a href="#{escape(target)}">{escape(text)}</a>'


def _row(cells: Iterable[str], attributes: str = "") -> str:
    return f"<tr{attributes}>{''.join(f'<td>{cell}</td>' for cell in cells)}</tr>"


def _table(headings: Sequence[str], rows: Iterable[str], kind: str = "") -> str:
    head = "".join(f"<th>{heading}</th>" for heading in headings)
    return (
        f'<div class="table {kind}"><table><thead><tr>{head}</tr></thead>'
        f"<tbody>{''.join(rows)}</tbody></table></div>"
    )


def _overview(group: Any, index: Index) -> str:
    keys = sorted(group.iterfind("*[@KeySequence]"), key=lambda key: int(key.get("KeySequence")))
    classes = (each.get("Name") for each in group.find("{*}Class").iter())
    file = escape(group.findtext("{*}leaf/{*}title"))
    return _row(
        [
            _link(group.get("OID"), group.get("Name")),
            _words(group),
            escape(": ".join(classes)),
            escape(_defined(group, "Structure")),
            escape(", ".join(index[key.get("ItemOID")].get("Name") for key in keys)),
            f'<a href="{file}">{file}</a>',
        ]
    )


def _dataset(group: Any, index: Index) -> Iterator[str]:
    rows = []
    for reference in group.iterfind("{*}ItemRef"):
        item = index[reference.get("ItemOID")]
        name = f"<b>{escape(item.get('Name'))}</b>"
        rows.append(_row([name, *_cells(reference, index)], f' id="{escape(item.get("OID"))}"'))
        for listed in item.iterfind("{*}ValueListRef"):
            for value in index[listed.get("ValueListOID")]:
                where = index[value.find("{*}WhereClauseRef").get("WhereClauseOID")]
                condition = f"PARAMCD = {escape(where.findtext('.//{*}CheckValue'))}"
                rows.append(_row([condition, *_cells(value, index)], ' class="value"'))
    yield f'<h2 id="{escape(group.get("OID"))}">{escape(group.get("Name"))}: {_words(group)}</h2>'
    yield _table(_HEADINGS, rows, "wide")


def _cells(reference: Any, index: Index) -> list[str]:
    item = index[reference.get("ItemOID")]
    origin = item.find("{*}Origin")
    lists = [each.get("CodeListOID") for each in item.iterfind("{*}CodeListRef")]
    source = _words(origin)
    if f"IT.{source}" in index:
        source = _link(f"IT.{source}", source)
    notes = [
        source,
        _words(index.get(reference.get("MethodOID"))),
        "<b>No data.</b>" if _defined(reference, "HasNoData") else "",
        _words(index.get(_defined(item, "CommentOID"))),
    ]
    return [
        _words(item),
        escape(item.get("DataType")),
        escape(_defined(item, "DisplayFormat") or item.get("Length")),
        "".join(_link(oid, index[oid].get("Name")) for oid in lists),
        escape(origin.get("Type")),
        " ".join(filter(None, notes)),
    ]


def _code_list(codes: Any) -> str:
    def nci(element: Any) -> str:
        return "".join(escape(alias.get("Name")) for alias in element.iterfind("{*}Alias"))

    terms = codes.findall("*[@CodedValue]")
    columns = {
        "Value": [escape(term.get("CodedValue")) for term in terms],
        "Meaning": list(map(_words, terms)),
        "NCI code": list(map(nci, terms)),
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    title = escape(codes.get("Name")) + (f" ({nci(codes)})" if nci(codes) else "")
    rows = map(_row, zip(*columns.values(), strict=True))
    return f'<h3 id="{escape(codes.get("OID"))}">{title}</h3>{_table(list(columns), rows)}'

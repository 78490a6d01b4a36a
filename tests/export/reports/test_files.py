import os
import subprocess
import sys

import altair as alt
import docx
import polars as pl
import pytest
from lxml import html

import trialkit as tk
from tests.export.reports.patient_level import sequential
from tests.said import refuses
from trialkit.export.reports.columns import TEXT_WIDTH

HOSTILE = '<script>alert(1)</script> & "]]>\x01'
SHOWN = HOSTILE.replace("\x01", "?")
WIDE = pl.DataFrame({"key": ["a", "b"], **{f"column {k}": [1000.5 + k, 2] for k in range(30)}})


def write(path):
    chart = alt.Chart(pl.DataFrame({"x": [HOSTILE]}), title="Own").mark_point().encode(x="x:N")
    return tk.export.report(
        sequential(arms=("control", HOSTILE)),
        path,
        title=HOSTILE,
        assumptions={HOSTILE: HOSTILE, "Dropout": "some"},
        sections={HOSTILE: [HOSTILE, WIDE, chart], "Summary": "In short."},
    )


def test_word_has_real_headings_and_tables_that_fit(tmp_path):
    document = docx.Document(write(tmp_path / "r.docx"))
    styled = [(each.style.name, each.text) for each in document.paragraphs]
    headings = [text for style, text in styled if style == "Heading 1"]
    assert headings[:3] == ["Summary", "Assumptions", "Design"]
    assert {("Title", SHOWN), ("Heading 1", SHOWN), ("Normal", SHOWN)} <= set(styled)
    assert {("Caption", "Table 1. Planned boundaries"), ("Caption", "Figure 1. Own")} <= set(styled)
    assert "PAGE" in document.sections[0].footer.paragraphs[0]._p.xml
    assert document.inline_shapes[0].width.twips <= TEXT_WIDTH
    assert all(sum(c.width.twips for c in t.columns) <= TEXT_WIDTH for t in document.tables)
    parts = [table.rows[0] for table in document.tables if table.cell(0, 0).text == "Key"]
    assert len(parts) > 1
    assert [cell.text for row in parts for cell in row.cells[1:]] == WIDE.columns[1:]
    assert all("tblHeader" in row._tr.xml for row in parts)


def test_html_keeps_text_as_text_and_needs_no_network(tmp_path):
    text = write(tmp_path / "r.html").read_text(encoding="utf-8")
    page = html.fromstring(text)
    assert not page.xpath("//script | //@href | //@src")
    assert "://" not in text
    assert page.xpath("//h1/text()") == [SHOWN]
    facts = {row[0].text: row[1].text for row in page.xpath("//tr[th/@scope]")}
    assert (facts["Dropout"], facts["Dropout (as stated)"], facts[SHOWN]) == ("none", "some", SHOWN)


def test_a_failed_write_leaves_the_earlier_file(tmp_path, monkeypatch):
    def full(_):
        raise OSError(28, "No space left on device")

    path = tmp_path / "r.html"
    path.write_text("earlier")
    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(tk.DataError, match="No space left"):
        tk.export.report(sequential(), path)
    assert [each.read_text() for each in tmp_path.iterdir()] == ["earlier"]


@pytest.mark.parametrize(
    ("subject", "name", "options", "message"),
    [
        (sequential(), "r.pdf", {}, r"end in \.docx or \.html"),
        (sequential(), "absent/r.html", {}, "no folder"),
        (3, "r.html", {}, "no report of this int"),
        (sequential(), "r.html", {"quantities": {"a": "b"}}, "no meaning"),
        (sequential(), "r.html", {"sections": {"a": [object()]}}, "text, tables and Altair"),
        (sequential(), "r.html", {"assumptions": ["months"]}, "must be a dict"),
    ],
)
def test_bad_input_is_named(tmp_path, subject, name, options, message):
    with pytest.raises(tk.TrialkitError, match=message):
        tk.export.report(subject, tmp_path / name, **options)
    assert not list(tmp_path.iterdir())


def test_a_report_never_replaces_data(tmp_path):
    size, rows = tk.size_means(difference=0.5, sd=1), "date,action\n2026-03-01,stop\n"
    for name in ("record.csv", "record.html"):
        (tmp_path / name).write_text(rows)
    (tmp_path / "link.docx").symlink_to(tmp_path / "record.csv")
    for name in ("link.docx", "record.html"):
        with refuses("would-overwrite"):
            tk.export.report(size, tmp_path / name)
        assert (tmp_path / name).read_text() == rows


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="sets a Linux limit")
@pytest.mark.parametrize(("gigabytes", "has_charts"), [(8, False), (4096, True)])
def test_a_limit_on_virtual_memory_costs_the_charts_at_most(tmp_path, gigabytes, has_charts):
    code = (
        f"import resource; resource.setrlimit(resource.RLIMIT_AS, ({gigabytes} << 30,) * 2);"
        "import trialkit as tk; tk.export.report(tk.size_means(difference=0.4, sd=1), 'a.html')"
    )
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=tmp_path, capture_output=True, text=True
    )
    assert ("<svg" in (tmp_path / "a.html").read_text()) == has_charts
    assert ("charts-left-out" in done.stderr) != has_charts

"""The Python code in the README and the manual runs, and their links lead somewhere."""

import re
from collections import Counter
from pathlib import Path

import pytest

from tests.manual import reference

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", ROOT / "CHANGELOG.md", *sorted((ROOT / "docs").glob("*.md"))]


def code_of(page):
    return re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.DOTALL | re.MULTILINE)


@pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
@pytest.mark.parametrize("page", [p for p in PAGES if code_of(p)], ids=lambda page: page.name)
def test_code_runs(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    namespace = {"__name__": "manual"}
    for number, block in enumerate(code_of(page), 1):
        exec(compile(block, f"{page.name}, block {number}", "exec"), namespace)
    assert any("trialkit" in repr(getattr(v, "__module__", v)) for v in namespace.values())


def anchors_of(text):
    """The headings' anchors as GitHub makes them, which numbers those that repeat."""
    seen = Counter()
    for heading in re.findall(r"(?m)^#+ (.+)", re.sub(r"(?s)```.*?```", "", text)):
        slug = re.sub(r"[^\w -]", "", heading.strip().lower()).replace(" ", "-")
        yield f"{slug}-{seen[slug]}" if seen[slug] else slug
        seen[slug] += 1


def links_of(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    return re.findall(r"\]\((?!https?:)([^)]+)", prose)


def broken_links(page):
    for link in links_of(page):
        path, _, anchor = link.partition("#")
        target = page.parent / path if path else page
        if not target.exists() or (anchor and anchor not in anchors_of(target.read_text("utf-8"))):
            yield link


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    assert list(broken_links(page)) == []


def test_a_broken_link_or_anchor_is_noticed(tmp_path):
    (tmp_path / "b.md").write_text("# Real data: `a_b`\n## Limits\n## Limits\n```\n# code\n```\n")
    good = ["b.md", "#top", "b.md#real-data-a_b", "b.md#limits-1"]
    bad = ["c.md", "#limits", "b.md#top", "b.md#limits-2", "b.md#code"]
    (tmp_path / "a.md").write_text("# Top\n" + " ".join(f"[`x`]({link})" for link in good + bad))
    assert list(broken_links(tmp_path / "a.md")) == bad


def test_the_readme_lists_every_page():
    table = (ROOT / "README.md").read_text("utf-8").partition("## Manual")[2]
    assert [page.name for page in PAGES[1:] if f"{page.name})" not in table] == []


def test_the_reference_matches_the_docstrings():
    assert reference.PAGE.read_text("utf-8") == reference.page(), (
        "run: python -m tests.manual.reference"
    )


def test_the_tests_cited_as_validation_exist():
    cited = re.findall(
        r"`((?:\w+/)+\w+\.py)(?:::(\w+))?`", (ROOT / "docs/validation.md").read_text("utf-8")
    )
    assert len(cited) > 50
    for path, name in cited:
        assert f"def {name}" in (ROOT / "tests" / path).read_text("utf-8"), (path, name)

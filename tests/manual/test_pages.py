"""The Python code in the README and the manual runs, and their links lead somewhere."""

import re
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    prose = re.sub(r"(?s)```.*?```|`[^`\n]*`", "", page.read_text("utf-8"))
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []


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

"""The Python code in the README and the manual runs, and their links lead somewhere."""

import importlib
import re
from pathlib import Path

import pytest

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


@pytest.mark.parametrize(
    "family", ["", "dose", "cluster", "smart", "export", "testing", "notebook"]
)
def test_each_public_name_is_in_the_reference(family):
    page = (ROOT / "docs" / ("notebooks.md" if family == "notebook" else "reference.md")).read_text(
        "utf-8"
    )
    names = importlib.import_module(f"trialkit.{family}".rstrip(".")).__all__
    assert [name for name in names if not re.search(rf"[`.]{name}`", page)] == []


def test_the_tests_cited_as_validation_exist():
    cited = re.findall(
        r"`((?:\w+/)+\w+\.py)(?:::(\w+))?`", (ROOT / "docs/validation.md").read_text("utf-8")
    )
    assert len(cited) > 50
    for path, name in cited:
        assert f"def {name}" in (ROOT / "tests" / path).read_text("utf-8"), (path, name)

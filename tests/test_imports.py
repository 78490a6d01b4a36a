"""No file imports itself through others, not even inside a function or for types alone."""

import ast
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]


def imports(root):
    files = {
        ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__"): path
        for path in (root / "trialkit").rglob("*.py")
    }
    graph = {name: set() for name in files}
    for name, path in files.items():
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            if isinstance(node, ast.Import):
                graph[name] |= {each.name for each in node.names}
            elif isinstance(node, ast.ImportFrom):
                assert not node.level, f"{path} has a relative import"
                inner = (f"{node.module}.{each.name}" for each in node.names)
                graph[name] |= {each if each in files else node.module for each in inner}
    return graph


def test_imports_make_no_circle():
    order = list(graphlib.TopologicalSorter(imports(ROOT)).static_order())
    assert order.index("trialkit.errors") < order.index("trialkit")


def test_a_circle_for_types_alone_is_noticed(tmp_path):
    (tmp_path / "trialkit").mkdir()
    (tmp_path / "trialkit/a.py").write_text("from trialkit import b")
    (tmp_path / "trialkit/b.py").write_text("if TYPE_CHECKING:\n    from trialkit.a import A")
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(imports(tmp_path)).prepare()

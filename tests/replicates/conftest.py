import importlib
import sys

import pytest


@pytest.fixture
def study(tmp_path, monkeypatch):
    """Writes and reloads modules in a folder that running workers do not have on their path."""
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "dont_write_bytecode", True)

    def load(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        importlib.invalidate_caches()
        return importlib.reload(importlib.import_module(name))

    yield load
    for name in [name for name in sys.modules if name.startswith("study_")]:
        del sys.modules[name]

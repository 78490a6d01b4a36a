import shutil

import pytest

from tests.export import examples
from trialkit import export


@pytest.fixture(scope="session")
def trial():
    return examples.design().run(seed=3)


@pytest.fixture(scope="session")
def package(trial, tmp_path_factory):
    folder = tmp_path_factory.mktemp("export") / "out"
    return export.write(trial, folder, study="ABC-101", start_date="2027-01-04", time_unit="month")


@pytest.fixture
def copy(package, tmp_path):
    return shutil.copytree(package.folder, tmp_path / "out")


@pytest.fixture
def quick():
    with examples.without_charts():
        yield

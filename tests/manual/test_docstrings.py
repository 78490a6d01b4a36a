"""help() explains each argument and result, and its examples run."""

import doctest
import inspect

import pytest

from tests.manual import docstrings

PUBLIC = docstrings.public_objects()
WITH_EXAMPLES = [name for name, value in PUBLIC.items() if ">>>" in (value.__doc__ or "")]
MAIN = """Design Arm Milestone simulate sweep logrank cox rmst linear logistic GroupSequential
    HypothesisGraph combination_test conditional_power read_table dose.BackfillBOIN
    dose.select_mtd cluster.parallel smart.regime_risk smart.regime_survival smart.iptw_cox
    export.write"""


def explained(value, section):
    lines = docstrings.entries(docstrings.sections(value).get(section, ""))
    return {name.strip(" *") for names in lines for name in names.split(",")}


def faults(value):
    text = docstrings.sections(value)
    if not text[""]:
        yield "no docstring"
    taken = {each.name for each in docstrings.parameters(value)}
    for name in taken ^ explained(value, "Args"):
        yield f"{name} is not explained" if name in taken else f"{name} is not a parameter"
    for name in set(docstrings.fields(value)) - taken - explained(value, "Attributes"):
        yield f"the attribute {name} is not explained"
    gives = inspect.isfunction(value) and value.__annotations__.get("return") not in (None, "None")
    if gives and taken and "Returns" not in text:  # with no arguments, the first line says it
        yield "no Returns"


@pytest.mark.parametrize("name", PUBLIC)
def test_help_explains_arguments_and_result(name):
    assert list(faults(PUBLIC[name])) == []


def test_an_unexplained_parameter_is_noticed():
    def analyse(data, alternative) -> float:
        """Test `alternative`.

        Args:
            data: Patients.
            level: Gone.
        """

    assert set(faults(analyse)) == {
        "alternative is not explained",
        "level is not a parameter",
        "no Returns",
    }


def test_the_main_names_have_examples():
    assert set(MAIN.split()) - set(WITH_EXAMPLES) == set()


@pytest.mark.filterwarnings("error::trialkit.TrialkitWarning")
@pytest.mark.parametrize("name", WITH_EXAMPLES)
def test_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    example = doctest.DocTestParser().get_doctest(PUBLIC[name].__doc__, {}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    assert not runner.run(example, out=report.append).failed, "".join(report)

from pathlib import Path

from trialkit.contracts.catalogue import generated_files, published

ROOT = Path(__file__).parents[2]


def test_generated_files_match_the_contracts():
    expected = generated_files()
    paths = [*ROOT.glob("schemas/*.json"), ROOT / "docs/tables.md"]
    found = {path.relative_to(ROOT).as_posix(): path.read_text("utf-8") for path in paths}
    assert found == expected, "run: python -m trialkit.contracts"


def test_columns_are_described_and_rules_named_once():
    for contract in published().values():
        assert all(column.description for column in contract.columns), contract.name
        assert len({rule.name for rule in contract.rules}) == len(contract.rules), contract.name

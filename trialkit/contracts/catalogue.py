"""All published contracts, and their JSON and Markdown forms."""

from __future__ import annotations

import importlib
import json
import pkgutil
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from trialkit.contracts.contract import Contract


def published() -> dict[str, Contract]:
    """The contracts that the modules of this package list in `PUBLISHED`, by name."""
    return dict(sorted({contract.name: contract for contract in _listed("PUBLISHED")}.items()))


def _listed(attribute: str) -> Iterator[Contract]:
    for module in pkgutil.iter_modules([str(Path(__file__).parent)]):
        if not module.name.startswith("_"):
            yield from getattr(
                importlib.import_module(f"{__package__}.{module.name}"), attribute, ()
            )


def as_json(contract: Contract) -> dict[str, Any]:
    """Read from the pandera schema, so that the file says what is enforced."""
    schema = contract.schema
    columns = [
        {
            "name": name,
            "type": "any" if column.dtype is None else str(column.dtype.type),
            "nullable": column.nullable,
            "required": column.required,
            "description": column.description,
        }
        | ({"label": column.title} if column.title else {})
        for name, column in schema.columns.items()
    ]
    return {
        "name": schema.name,
        "version": contract.version,
        "description": schema.description,
        "other_columns_allowed": not schema.strict,
        "columns": columns,
        "rules": [{"name": rule.name, "description": rule.description} for rule in schema.checks],
    }


def generated_files() -> dict[str, str]:
    """The text of each generated file, by its path in the repository."""
    described = [as_json(contract) for contract in published().values()]
    files = {
        f"schemas/{each['name']}.v{each['version']}.json": json.dumps(
            each, indent=2, ensure_ascii=False
        )
        + "\n"
        for each in [*described, *map(as_json, _listed("SUPERSEDED"))]
    }
    heading = (
        "# Tables\n\nEach table's columns and rules, generated from its pandera contract by "
        "`python -m trialkit.contracts`.\nThe same content is in `schemas/` as JSON.\n"
    )
    return files | {"docs/tables.md": "\n".join([heading, *map(_as_markdown, described)])}


def _as_markdown(contract: dict[str, Any]) -> str:
    def row(*cells: str) -> str:
        return "| " + " | ".join(cell.replace("|", "\\|") for cell in cells) + " |"

    lines = [f"## {contract['name']}", "", contract["description"], ""]
    lines += [row("Column", "Type", "Meaning"), row("---", "---", "---")]
    for column in contract["columns"]:
        kind = column["type"] + (", nullable" if column["nullable"] else "")
        kind += "" if column["required"] else ", optional"
        lines.append(row(f"`{column['name']}`", kind, column["description"]))
    if contract["rules"]:
        lines += ["", row("Rule", "Meaning"), row("---", "---")]
        lines += [row(f"`{rule['name']}`", rule["description"]) for rule in contract["rules"]]
    return "\n".join(lines) + "\n"

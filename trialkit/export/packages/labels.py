"""`labels=`: the caller's words for treatments, values, parameters, variables and datasets."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import polars as pl

from trialkit.arguments import labels_of, unknown
from trialkit.errors import DesignError
from trialkit.export.packages import xpt
from trialkit.export.packages.contents import Contents, Dataset

_TREATMENTS = r"ARM|TRT(\d\d)?[PA]"
_ENDPOINTS = {
    "os": "Overall Survival",
    "pfs": "Progression-Free Survival",
    "dfs": "Disease-Free Survival",
    "efs": "Event-Free Survival",
    "rfs": "Relapse-Free Survival",
    "ttp": "Time to Progression",
    "ttr": "Time to Response",
    "dor": "Duration of Response",
    "orr": "Objective Response",
    "response": "Response",
}


def parameter_names(times: Sequence[str], readouts: Sequence[str], unit: str) -> dict[str, str]:
    """A distinct PARAM for each endpoint: its name in words, and for a time its unit."""
    names = {}
    for name in [*times, *readouts]:
        plain = name.replace("_", " ").strip() or name
        words = _ENDPOINTS.get(name.lower(), plain[0].upper() + plain[1:])
        if name in times:
            said = re.search("(?i)survival|time|duration", words)
            words = f"{words if said else f'Time to {words}'} ({unit.lower()})"
        names[name] = words if len(words) <= xpt.MAX_TEXT else name
    # Names such as "a_b" and "a b" would read the same.
    return names if len(set(names.values())) == len(names) else {name: name for name in names}


def checked(labels: Any) -> dict[str, str]:
    if labels is None:
        return {}
    if labels_of(labels) is None:
        raise DesignError(
            f"labels must be a dict such as {{'os': 'Overall Survival'}}, not {labels!r}."
        )
    for key, text in labels.items():
        if not isinstance(text, str):
            raise DesignError(f"labels: the label of {key!r} must be text, not {text!r}.")
    return {str(key): text for key, text in labels.items()}


def relabelled(contents: Contents, labels: Mapping[str, str]) -> Contents:
    """A key is first sought among the study's own names, and then among the package's."""
    if not labels:
        return contents
    datasets = contents.datasets
    found: dict[str, set[str]] = {}
    own = {*contents.names}
    for dataset in datasets:
        own |= {*dataset.sources.values(), *dataset.parameters.values()}
        for name in _renamable(dataset):
            found.setdefault(_original(name), set()).update(_values(dataset, name))
    own |= {key for name, values in found.items() for v in values for key in (v, f"{name}={v}")}
    ours = {name for dataset in datasets for name in _package_names(dataset)}
    for key, text in labels.items():
        if key not in own | ours:
            raise DesignError(f"labels: {unknown('name', key, [*sorted(own), *sorted(ours)])}")
        if problem := xpt.text_problem(text, xpt.MAX_TEXT):
            raise DesignError(f"labels: {text!r}, the label of {key!r}, {problem}.")
    by_own = {key: text for key, text in labels.items() if key in own}
    by_ours = {key: text for key, text in labels.items() if key not in own}
    renamed = _new_values(found, by_own)
    return replace(
        contents,
        datasets=[_relabelled(dataset, renamed, by_own, by_ours) for dataset in datasets],
        settings={**contents.settings, "labels": dict(labels)},
    )


def _original(variable: str) -> str:
    """The variable whose values this one repeats."""
    if not re.fullmatch(_TREATMENTS, variable):
        return variable
    return f"TRT{variable[3:-1] or '01'}P"


def _new_values(
    found: Mapping[str, set[str]], labels: Mapping[str, str]
) -> dict[str, dict[str, str]]:
    """By variable. A code such as 1 may be a treatment in one and a site in another."""
    renamed: dict[str, dict[str, str]] = {name: {} for name in found}
    treatments = [name for name in found if re.fullmatch(_TREATMENTS, name)]
    for key, text in labels.items():
        holders = [name for name, values in found.items() if key in values]
        periods = [name for name in holders if name in treatments]
        if periods and re.search(r"[^\W\d]", key):
            holders = periods
        elif len(holders) > 1:
            raise DesignError(
                f"labels: {key!r} is a value of {' and '.join(holders)}. Say which is meant, as "
                f"{f'{holders[0]}={key}'!r}."
            )
        for name in holders:
            renamed[name][key] = text
    arms = {value for name in treatments for value in found[name]}
    _keep_apart(arms, {key: text for name in treatments for key, text in renamed[name].items()})
    for name, values in found.items():
        renamed[name] |= {v: labels[f"{name}={v}"] for v in values if f"{name}={v}" in labels}
        _keep_apart(values, renamed[name])
    return renamed


def _renamable(dataset: Dataset) -> list[str]:
    """The columns whose text is the study's own."""
    return [
        name
        for name, dtype in dataset.table.schema.items()
        if dataset.structure
        and dtype == pl.String
        and (name in dataset.sources or re.fullmatch(f"{_TREATMENTS}|RESPTYPE|AVALC", name))
    ]


def _is_own(name: str) -> pl.Expr:
    """Beside a number, AVALC is our Y or N."""
    return pl.col("AVAL").is_null() if name == "AVALC" else pl.col(name).is_not_null()


def _values(dataset: Dataset, name: str) -> list[str]:
    values = dataset.table.select(pl.col(name).filter(_is_own(name)).drop_nulls().unique())
    return values.to_series().to_list()


def _package_names(dataset: Dataset) -> list[str]:
    variables = dataset.table.columns
    qualified = (f"{dataset.name}.{name}" for name in variables)
    return [dataset.name, *variables, *qualified, *dataset.params]


def _keep_apart(values: Iterable[str], labels: Mapping[str, str]) -> None:
    seen: dict[str, str] = {}
    for value in sorted(values):
        label = labels.get(value, value)
        if seen.setdefault(label, value) != value:
            raise DesignError(
                f"labels: {seen[label]!r} and {value!r} would both be {label!r}, and could no "
                "longer be told apart."
            )


def _relabelled(
    dataset: Dataset,
    values: Mapping[str, dict[str, str]],
    own: Mapping[str, str],
    ours: Mapping[str, str],
) -> Dataset:
    changes = []
    for name in _renamable(dataset):
        if renamed := values[_original(name)]:
            new = pl.when(_is_own(name)).then(pl.col(name).replace(renamed)).otherwise(name)
            changes.append(new)
    params = {
        param: text
        for code, param in dataset.params.items()
        if (text := ours.get(code, own.get(dataset.parameters.get(code, ""))))
    }
    if params:
        _keep_apart(dataset.params.values(), params)
        changes.append(pl.col("PARAM").replace(params))
    titles = {}
    for name in dataset.table.columns:
        keys = (f"{dataset.name}.{name}", f"ADSL.{name}", name)
        given = [*map(ours.get, keys), own.get(dataset.sources.get(name, ""))]
        if text := next(filter(None, given), None):
            titles[name] = text
    label = ours.get(dataset.name, dataset.label)
    return replace(dataset, label=label, table=dataset.table.with_columns(changes), labels=titles)

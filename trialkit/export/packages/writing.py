"""`export.write`: validate, write to a hidden folder, read back, and only then rename."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import replace
from datetime import UTC, date, datetime
from pathlib import Path
from typing import Any

from trialkit.arguments import flag
from trialkit.cautions import named
from trialkit.contracts import Contract, enforce
from trialkit.errors import ContractError, DataError, DesignError
from trialkit.export.packages import define_html, oids, report, xpt
from trialkit.export.packages import labels as labelling
from trialkit.export.packages import manifest as manifests
from trialkit.export.packages.comparison import differences
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.define import define_xml
from trialkit.export.packages.formats import read_dataset, write_dataset
from trialkit.export.packages.package import Package
from trialkit.export.packages.sources import contents_of
from trialkit.export.packages.study import Study, TimeUnit
from trialkit.export.packages.validation import as_applied, check_links, conformance_of
from trialkit.files import limits
from trialkit.files.staging import names_in, staged

Checks = list[tuple[str, Contract, int]]


def write(
    source: Any,
    folder: str | os.PathLike[str],
    *,
    study: str = "STUDY",
    milestone: str | None = None,
    start_date: str | date | None = None,
    time_unit: TimeUnit | None = None,
    results: Any = None,
    simulated: bool | None = None,
    overwrite: bool = False,
    labels: Mapping[Any, str] | None = None,
) -> Package:
    """Write a package for a regulator: datasets, Define-XML, a manifest and a report.

    Args:
        source: A trial from `design.run` (patient-level or dose-finding), a real trial as
            `plan.monitor` gives it, a real dose-finding log as a `dose.NextStep`,
            SMART data or a fit of it, the results of a simulation, or a
            cluster plan. The last two become plain tables.
        folder: Where to write: a new or empty folder, or with `overwrite` an earlier package.
        study: The study's identifier, STUDYID in the datasets.
        milestone: The lock to export; by default the last.
        start_date: The date of time 0, such as "2027-01-04". A simulated trial defaults to
            2000-01-01, and simulated SMART data to no dates. Real data get no invented dates.
        time_unit: "day", "week", "month" or "year". A simulated trial defaults to months, or to
            days for a DLT window of 14 or more, as in `next_step`.
        results: A simulation of the same design, whose operating characteristics join the report.
        simulated: Whether SMART data that came as a table is simulated; without it the package
            claims neither.
        overwrite: Replace an earlier package. No other file is ever replaced.
        labels: Your words in the package, such as `{"10 µg": "10 ug", "os": "Overall Survival"}`.
            A key is a treatment or another text value, an endpoint or PARAMCD (for its PARAM), a
            baseline or variable (for its label), or a dataset. A code that several variables hold
            is given with its variable, as "TRT02P=1".

    Returns:
        The `Package`, whose datasets have been validated and read back.

    Example:
        >>> import trialkit as tk
        >>> trial = tk.smart.simulate(200, seed=1)
        >>> package = tk.export.write(trial, "package", study="ABC-123")
        >>> tk.export.verify(package).manifest["study"]
        'ABC-123'
    """
    if not isinstance(folder, str | os.PathLike) or not os.fspath(folder):
        raise DesignError(f"folder must be a path, not {folder!r}.")
    overwrite = flag("overwrite", overwrite)
    described = Study.checked(study, start_date, time_unit, milestone, results)
    if simulated is not None:
        described = replace(described, is_simulated=flag("simulated", simulated))
    words = labelling.checked(labels)
    try:
        target = Path(os.path.expanduser(folder)).resolve()
        check_target(target, overwrite)
        contents = _marked(contents_of(source, described), described.is_simulated)
        contents = labelling.relabelled(contents, words)
        checks, conformance = _validate(contents)
        with staged(target, lambda: check_target(target, overwrite)) as staging:
            manifest = _fill(staging, contents, checks, conformance, contents.study or study)
    except OSError as error:
        raise DataError(f"Cannot write a package to {os.fspath(folder)}: {error}") from error
    return Package(target, manifest)


def check_target(target: Path, overwrite: bool) -> None:
    if not target.exists():
        return
    if not target.is_dir():
        raise DataError(f"{target} exists and is not a folder.")
    if Path.cwd().is_relative_to(target):
        raise DataError(f"{target} holds the working directory. Name a new folder inside it.")
    if not names_in(target):
        return
    try:
        manifest = manifests.read_manifest(target)
    except DataError as error:
        raise DataError(
            f"{target} already exists, and only a trialkit package is ever replaced. {error}"
        ) from None
    if not overwrite:
        raise DataError(
            f"{target} already holds a package. To replace it, pass {named('overwrite', True)}.",
            code="would-overwrite",
        )
    folders = [path.name for path in target.iterdir() if path.is_dir()]
    if others := manifests.unlisted_files(target, manifest) or folders:
        raise DataError(
            f"{target} also holds {others[0]!r}, which is not part of the package and would be "
            "lost. Move it, or choose another folder."
        )


def _marked(contents: Contents, simulated: bool | None) -> Contents:
    if simulated is None:
        return contents
    if contents.simulated not in (None, simulated):
        raise DesignError(
            f"simulated={simulated} contradicts the source: this {contents.kind} is "
            f"{'' if contents.simulated else 'not '}simulated. Leave it out."
        )
    return replace(contents, simulated=simulated)


def _validate(contents: Contents) -> tuple[Checks, list[dict[str, Any]]]:
    checks = [("source", contract, rows) for contract, rows in contents.source_checks]
    for dataset in contents.datasets:
        limits.check_shape(dataset.name, *dataset.table.shape)
        if dataset.structure:
            xpt.check_fits(dataset)
        enforce(dataset.contract, dataset.table, source=dataset.name)
        checks.append(
            (dataset.name, as_applied(dataset.contract, dataset.table), len(dataset.table))
        )
    tables = {dataset.name: dataset.table for dataset in contents.datasets}
    linked = {} if contents.datasets[0].is_as_given else check_links(tables, ContractError)
    checks += [(name, contract, len(tables[name])) for name, contract in linked.items()]
    return checks, conformance_of(contents.datasets, linked)


def _fill(
    folder: Path, contents: Contents, checks: Checks, conformance: list[dict[str, Any]], study: str
) -> manifests.Manifest:
    created = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%SZ")
    for dataset in contents.datasets:
        write_dataset(dataset, folder, study, created)
        _read_back(dataset, folder)
    for name, content in contents.files.items():
        _write(folder / name, content)
    if any(dataset.structure for dataset in contents.datasets):
        xml = define_xml(contents, study, created)
        _write(folder / oids.DEFINE_FILE, xml)
        _write(folder / define_html.FILE, define_html.define_html(xml, contents.simulated).encode())
    manifest = manifests.describe(contents, checks, study, created) | {"conformance": conformance}
    page = report.report_html(contents, manifest | {"files": manifests.file_entries(folder)})
    _write(folder / report.FILE, page)
    manifest["files"] = manifests.file_entries(folder)
    # Last, so that the hidden folder of a killed export is never taken for a package.
    _write(folder / manifests.FILE, manifests.as_json(manifest))
    return manifests.read_manifest(folder)


def _read_back(dataset: Dataset, folder: Path) -> None:
    for name in map(dataset.file_name, dataset.formats):
        found = read_dataset(folder / name, dataset.table.schema)
        if problems := differences(found, name, dataset.table, "the table"):
            raise DataError("\n".join([f"{name} does not read back as written:", *problems]))


def _write(path: Path, content: bytes) -> None:
    path.write_bytes(content)
    if path.read_bytes() != content:
        raise DataError(f"{path.name} does not read back as written.")

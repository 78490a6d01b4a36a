"""A real trial under its analysis plan: its own ADSL and ADTTE, the plan and the decisions."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import polars as pl

from trialkit import files
from trialkit.analysis.adam.parameters import as_adam, field_of, is_adtte
from trialkit.cautions import held, named
from trialkit.contracts import plan as contracts
from trialkit.errors import DataError, DesignError, TrialkitError
from trialkit.export.packages import adam, as_given, xpt
from trialkit.export.packages.contents import Contents, Dataset
from trialkit.export.packages.sources.plain import plain
from trialkit.export.packages.study import Study
from trialkit.files.table import OpenTable
from trialkit.plan import AnalysisPlan, protocol
from trialkit.plan.monitoring import history, record
from trialkit.plan.monitoring.cuts import Cut
from trialkit.plan.monitoring.result import Monitoring, evidence_of, rows_of
from trialkit.plan.statement import storage
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.rules import Rules, rules_of

KIND, PLAN_FILE = "trial under an analysis plan", "plan.toml"
_ID = "USUBJID"


def contents_of(source: Any, study: Study) -> Contents | None:
    if not isinstance(source, Monitoring):
        return None
    study.refuse("a monitored trial", "milestone", "results", "start")
    rules, found = rules_of(source.plan), evidence_of(source)
    cut, rows = found.latest_cut, rows_of(source)
    name = _study_name(cut, study)
    patients = {look: _identified(each) for look, each in found.cuts.items()}
    stored = {look: f"cut_{rules.looks.index(look) + 1}" for look in patients}
    adsl, adtte = (
        _adsl(cut, patients[cut.look], rules, name),
        _adtte(cut, patients[cut.look], rules, name, study),
    )
    decided = [look for look in patients if _gives(rules, look, patients[look], rows)]
    return Contents(
        KIND,
        simulated=True if cut.is_simulated else None,
        datasets=[
            adsl,
            *([] if adtte is None else [adtte]),
            *_findings(cut, patients[cut.look], rules, name),
            plain(
                "decisions",
                "Each open hypothesis at each look",
                source.table,
                contracts.PLAN_DECISIONS,
            ),
            plain(
                "hypotheses",
                "Where each hypothesis stands",
                source.summary(),
                contracts.PLAN_HYPOTHESES,
            ),
            plain("record", "The record of decisions", rows, contracts.PLAN_RECORD),
            *(plain(stored[k], f"The patients at {k}, as analysed", patients[k]) for k in patients),
        ],
        design=storage.as_data(source.plan),
        settings={
            "latest_look": cut.look,
            "cutoff": None if cut.cutoff is None else str(cut.cutoff),
            "cuts": stored,
            "looks_that_stand_on_the_record": [k for k in found.findings if k not in decided],
            "cautions": [each.plain for each in source.cautions],
        },
        tables={source.advice[0]: source.table, "Where each hypothesis stands": source.summary()},
        charts=[source.plot],
        protocol=protocol.blocks(source.plan),
        files={PLAN_FILE: storage.as_text(source.plan).encode()},
        study=name,
    )


def _study_name(cut: Cut, study: Study) -> str:
    own = (
        cut.patients.get_column("STUDYID", default=pl.Series([]))
        .drop_nulls()
        .cast(pl.String)
        .unique()
    )
    if len(own) == 1 and study.name not in ("STUDY", own[0]):
        raise DesignError(f"{named('study', study.name)} is not the data's STUDYID, {own[0]!r}.")
    return str(own[0]) if len(own) == 1 else study.name


def _identified(cut: Cut) -> pl.DataFrame:
    if cut.ids is None or cut.ids.has_nulls():
        raise DataError(
            f"{cut.table.source} needs an id, such as USUBJID, for each patient, and no repeats."
        )
    return cut.patients.select(cut.ids.alias(_ID), pl.exclude(_ID))


def _typed(table: OpenTable) -> pl.DataFrame:
    table = as_adam(table)
    with held():  # monitoring has read these tables already
        return files.load_table(table, [field_of(table, name) for name in table.names]).frame


def _timed(rules: Rules, patients: pl.DataFrame) -> list[str]:
    tests = (test for test in rules.tests.values() if test.analysis.is_of_times)
    return [*dict.fromkeys(test.endpoint for test in tests if test.endpoint in patients)]


def _measured(rules: Rules, patients: pl.DataFrame) -> list[str]:
    """The columns of counts, exposures and values that are read once."""
    tests = (t for t in rules.tests.values() if not (t.analysis.is_of_times or t.visits))
    names = (name for test in tests for name in (test.endpoint, test.exposure))
    return [name for name in dict.fromkeys(names) if name is not None and name in patients]


def _visits(rules: Rules, patients: pl.DataFrame) -> list[str]:
    names = (name for test in rules.tests.values() for name in test.visits)
    return [name for name in dict.fromkeys(names) if name in patients]


def _findings(cut: Cut, patients: pl.DataFrame, rules: Rules, study: str) -> Iterator[Dataset]:
    if codes := xpt.unique_names(_measured(rules, patients)):
        table = pl.concat(
            patients.select(
                _ID, TRTP="arm", PARAMCD=pl.lit(code), **adam.finding(patients[name])
            ).filter(pl.coalesce("AVAL", "AVALC").is_not_null())
            for name, code in codes.items()
        )
        yield as_given.findings("ADEFF", "Efficacy Analysis Dataset", table, study)
    if not _visits(rules, patients):
        return
    if cut.records is not None and not is_adtte(cut.records):
        table = _typed(cut.records)
        lacking = {"PARAMCD": pl.lit("SCORE"), "AVAL": pl.lit(None, pl.Float64)}
        table = table.with_columns(
            v.alias(name) for name, v in lacking.items() if name not in table
        )
    else:
        models = {test.visits: test.name for test in rules.tests.values() if test.visits}
        named = xpt.unique_names(list(models.values()))
        table = pl.concat(
            as_given.by_visit(patients.select(_ID, *visits, TRTP="arm"), visits, named[name])
            for visits, name in models.items()
            if set(visits) <= set(patients.columns)
        )
    yield as_given.findings("ADVIS", "Repeated Measures Analysis Dataset", table, study)


def _adsl(cut: Cut, patients: pl.DataFrame, rules: Rules, study: str) -> Dataset:
    """The study's own, or else all that its table says of each subject as a whole."""
    if cut.subjects is not None:
        table = _typed(cut.subjects)
    else:
        times = [*_timed(rules, patients), *_measured(rules, patients), *_visits(rules, patients)]
        own = (
            n for n in patients.columns if not any(n == t or n.startswith(f"{t}_") for t in times)
        )
        of_records = ("patient_id", "arm", "TRTP", "TRTA", "ADT", "STARTDT", "AVALU", "EVNTDESC")
        table = patients.select(name for name in own if name not in of_records)
        table = table if "TRT01P" in table else table.with_columns(TRT01P=patients["arm"])
    label = "Subject-Level Analysis Dataset"
    return as_given.dataset("ADSL", label, table, contracts.STUDY_ADSL, adam.SUBJECT_LEVEL, study)


def _adtte(
    cut: Cut, patients: pl.DataFrame, rules: Rules, name: str, study: Study
) -> Dataset | None:
    if cut.records is not None and is_adtte(cut.records):
        table = _typed(cut.records)
    elif codes := xpt.unique_names(_timed(rules, patients)):
        table = pl.concat(
            patients.select(
                _ID,
                TRTP="arm",
                PARAMCD=pl.lit(code),
                AVAL=pl.col(time).cast(pl.Float64),
                CNSR=1 - pl.col(f"{time}_event").cast(pl.Int64),
                **{"AVALU": pl.lit(study.unit)} if study.unit else {},
            ).drop_nulls()
            for time, code in codes.items()
        )
    else:
        return None
    label = "Time-to-Event Analysis Dataset"
    return as_given.dataset("ADTTE", label, table, contracts.STUDY_ADTTE, adam.TIME_TO_EVENT, name)


def _gives(rules: Rules, look: str, patients: pl.DataFrame, rows: pl.DataFrame) -> bool:
    """Whether these patients give the figures that were recorded for the look."""
    recorded = rows.filter(look=look).select("hypothesis", *Finding._fields).rows()
    with held():
        return all(
            record.are_close(tuple(figures), rules.tests[name].find(patients, rules.control))
            for name, *figures in recorded
        )


def recomputed(
    folder: Path, settings: Mapping[str, Any], tables: Mapping[str, pl.DataFrame]
) -> Iterator[str]:
    """What does not follow when the plan is applied again to the package's own data."""
    try:
        plan = AnalysisPlan.load(folder / PLAN_FILE)
        rules, rows = rules_of(plan), tables["record"]
        with held():
            findings = record.findings_in(rows, rules, storage.digest(plan))
        for look in findings:
            is_exempt = look in settings["looks_that_stand_on_the_record"]
            if not is_exempt and not _gives(rules, look, tables[settings["cuts"][look]], rows):
                yield f"The patients at {look} do not give the recorded results under the plan."
        again = history.decisions_table(rules, findings, history.replay(rules, findings))
        if not record.same(again, tables["decisions"], again.columns):
            yield "The decisions do not follow from the recorded results under the plan."
        if "ADTTE" in tables:
            latest = tables[settings["cuts"][settings["latest_look"]]]
            yield from _against_adtte(rules, latest, tables["ADTTE"])
    except KeyError as error:
        yield f"The decisions cannot be recomputed without {error}."
    except (TrialkitError, pl.exceptions.PolarsError) as error:
        yield f"The decisions cannot be recomputed: {error}"


def _against_adtte(rules: Rules, patients: pl.DataFrame, adtte: pl.DataFrame) -> Iterator[str]:
    outcome = pl.col("AVAL"), (pl.col("CNSR") == 0).cast(pl.Int64)
    parameters = [set(each.select(_ID, *outcome).rows()) for each in adtte.partition_by("PARAMCD")]
    for name in _timed(rules, patients):
        analysed = patients.select(_ID, name, pl.col(f"{name}_event").cast(pl.Int64)).drop_nulls()
        if not any(set(analysed.rows()) <= each for each in parameters):
            yield f"ADTTE does not hold the times and events of {name} that were analysed."

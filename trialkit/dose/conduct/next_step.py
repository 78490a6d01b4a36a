"""The next step of a real trial."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from datetime import date
from functools import partial
from html import escape
from typing import Any, Generic, get_args

import polars as pl

from trialkit import arguments
from trialkit.cautions import Caution, held, marked, unmarked
from trialkit.display import Chart, Result, html_table, text_table
from trialkit.dose import charts
from trialkit.dose.conduct import decisions, step_tables, table_cautions
from trialkit.dose.conduct.cautions import cautions
from trialkit.dose.conduct.history import History
from trialkit.dose.conduct.outlook import outlook
from trialkit.dose.conduct.patients import PatientTable
from trialkit.dose.conduct.recording import Record, rulings_of
from trialkit.dose.conduct.timing import Moment
from trialkit.dose.labels import Dose, with_unit
from trialkit.dose.rules import assignment as rule
from trialkit.dose.rules.entries import Advice, Patient, Ruling
from trialkit.dose.rules.narrator import Statement
from trialkit.dose.rules.settings import Design, Settings
from trialkit.dose.selection import Selection, doubts, label_of, of_trial
from trialkit.files import open_table
from trialkit.files.options import ReadOptions
from trialkit.replicates import resolve_seed
from trialkit.screening import Used

_GROUPS = {"cohort": "C", "backfill": "B"}
_FOLLOW_UP = ("run", "response", "dlt_at")


@dataclass(frozen=True, repr=False, eq=False)
class NextStep(Result, Generic[Design]):
    """Where a patient who arrives at `now` goes, and why.

    Attributes:
        design: The design that gave the advice.
        now: The moment that it was asked for: a number or a date, as the arrivals are.
        action: "cohort", "backfill", "wait" (do not enrol now) or "stop".
        dose, group, run: What to enter for the patient; None if nobody is to be enrolled.
        reason: The advice and its grounds, in a sentence. Its `.plain` says a limit such as `n_cap`
            in a committee's words, as does that of each deviation and note.
        cautions: What to look into before following the advice. Each has a `code`.
        deviations: Where the trial so far has left its design.
        notes: How the table was read. The first states the DLT window, and where it opens.
            Past assignments that the record or a late form explains are here too.
        open_doses: The doses that a backfill patient may get now.
        stop: When the action is "stop": "safety", "n_stop", "size", "futility" (BOIN12 has no
            candidate), or "committee" for a stop that only the record of decisions calls for.
        mtd: The MTD, once the trial has stopped and no outcome is pending.
        best_dose: Likewise the dose selected by utility, once each response is known too.
        selection: Estimates on the outcomes known at `now`, and the dose that they favour.
        patients: Each patient as the decision saw them.
        decisions: The log of decisions, with the one due at `now`, if any.
        reasons: The `reason` of each of those, with its `.plain`.
        recorded: The record of decisions that the advice was given, as it was read.
        follow_up: For each of `patients`: the cohort `run` that was current when they came, their
            `response` (yes, no or pending; null if the table has none), and `dlt_at`, which is
            null for a DLT without a date.
        used: The numbers of `rows` and `people` of the patient table that the advice rests on.
        time_unit: The unit of the times in a table of numbers, if it was given.
        seed: The seed of the randomisation list when `assign` is "random", or of BOIN12's ties.
    """

    design: Design
    now: Moment
    action: str
    dose: Dose | None
    group: str | None
    run: int | None
    reason: Statement
    cautions: tuple[Caution, ...] = field()  # required, though a Result has a default
    deviations: tuple[Statement, ...]
    notes: tuple[Statement, ...]
    open_doses: tuple[Dose, ...]
    stop: str | None
    mtd: Dose | None
    best_dose: Dose | None
    selection: Selection
    patients: pl.DataFrame
    decisions: pl.DataFrame
    reasons: tuple[Statement, ...]
    recorded: pl.DataFrame
    follow_up: pl.DataFrame
    used: Used
    time_unit: str | None
    seed: int | None
    _doses: pl.DataFrame
    _record: Record

    def record(self, path: str | os.PathLike[str] | None = None) -> pl.DataFrame:
        """Add this advice to the record of decisions, so that it stands however the data change.

        An elimination, a stop and a new cohort's dose bind from `now`. Other advice is kept to
        show that it was given. If late forms speak against that dose before anyone has had it, the
        advice becomes to wait, and only the committee's own row confirms the dose.

        Give the file as `decisions` from then on: advice that did not know of the file's decisions,
        and that they would change, brings a warning and is not recorded.

        Args:
            path: A CSV file, which is made if need be. It gains the rows that it lacks, in one
                step: a failure or a kill leaves it as it was. Without a path, nothing is written.

        Returns:
            The whole record: `date`, `action`, `dose`, `reason` and `made_by`. A record that began
            without `made_by` goes on without it, unless it is written to a new file.
        """
        return self._record.table() if path is None else self._record.append_to(path)

    def summary(self) -> pl.DataFrame:
        """By dose: the patients, what their data say, and the dose's state for backfill.

        Returns:
            A row per dose: `dose`, `assigned`, `evaluable`, `dlt`, `pending`, `responses`,
            `verdict` (of the dose's own data, which under partial follow-up may be "wait") and
            `state`. BOIN12 adds `responses_pending`, `admissible` and `desirability`, which is null
            while the advice waits for a response at that dose.
        """
        return self._doses

    def plot(self, kind: charts.TrialChart = "timeline") -> Chart:
        """Chart the trial.

        Args:
            kind: "timeline" for each patient's follow-up by dose, or "estimates" for the DLT
                rates so far.

        Returns:
            An Altair chart.
        """
        if arguments.choice("kind", kind, get_args(charts.TrialChart)) == "estimates":
            return self.selection.plot()
        drawn = self.patients.select(
            *("patient", "dose", "group", "outcome"),
            start="arrival",
            end="followed_to",
            response=pl.when("responded").then(pl.coalesce("responded_at", "followed_to")),
        )
        return charts.timeline(drawn, self.design, self.now)

    def to_dict(self) -> dict[str, Any]:
        """The advice and its tables as plain values that `json.dumps` accepts."""
        scalars: tuple[str, ...] = (
            "now",
            "action",
            "dose",
            "group",
            "run",
            "reason",
            "stop",
            "mtd",
            "seed",
        )
        scalars += ("best_dose",) if self.selection.by_utility else ()
        lists = ("open_doses", "cautions", "deviations", "notes")
        tables = {
            "doses": self._doses,
            "estimates": self.selection.estimates,
            "patients": self.patients,
            "decisions": self.decisions,
            "recorded": self.recorded,
        }
        return (
            {name: _plain(getattr(self, name)) for name in scalars}
            | {"dlt_window": self.design.dlt_window}
            | {name: list(map(_plain, getattr(self, name))) for name in lists}
            | {
                name: [{key: _plain(cell) for key, cell in row.items()} for row in table.to_dicts()]
                for name, table in tables.items()
            }
        )

    def __repr__(self) -> str:
        return unmarked(as_text(self))

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{kind}: {escape(text)}</li>" for kind, text in remarks(self))
        heading = f"<p><strong>{escape(self.reason)}</strong></p>"
        return f"<div>{heading}<ul>{items}</ul>{html_table(_shown(self))}</div>"


def remarks(step: NextStep) -> list[tuple[str, str]]:
    """All that is said after the reason, each after its kind."""
    mtd, best = (
        [] if dose is None else [f"dose {with_unit(dose, step.design.dose_unit)}"]
        for dose in (step.mtd, step.best_dose)
    )
    kinds = {
        "Caution": step.cautions,
        "Best dose": best,
        "MTD": mtd,
        "Deviation": step.deviations,
        "Note": step.notes,
    }
    return [(kind, remark) for kind, texts in kinds.items() for remark in texts]


def as_text(step: NextStep) -> str:
    """With its arguments marked, so that a command can name its flags."""
    lines = [f"{kind}: {marked(remark)}" for kind, remark in remarks(step)]
    return "\n".join([marked(step.reason), *lines, text_table(_shown(step))])


def _shown(step: NextStep) -> pl.DataFrame:
    # A cohort's own dose takes no backfill, and must not seem closed to the cohort.
    if "admissible" in step.summary().columns:
        return step.summary().drop("state", "verdict")
    if not step.design.backfill:
        return step.summary().with_columns(eliminated=pl.col("state") == "eliminated").drop("state")
    return step.summary().rename({"state": "for backfill"})


def next_step(
    design: Design,
    settings: Settings,
    data: Any,
    now: Any,
    time_unit: str | None,
    seed: int | None,
    record: Any,
) -> NextStep[Design]:
    with held() as from_reading:
        table = PatientTable(settings, data, now, time_unit)
        opened = None if record is None else open_table(record, "decisions")
        rulings = [] if opened is None else decisions.read(opened, settings, table.clock, table.now)
    patients = table.patients()
    has_seed, seed = seed is not None, resolve_seed(seed)
    on_clock = replace(settings, dlt_window=table.clock.window)
    history = History(on_clock, patients, rulings, table.clock)
    ledger, narrator = history.ledger, history.narrator
    if settings.rules.by_utility:
        draw = rule.nth_draw(seed, ledger.run) if has_seed else 0.0
    else:
        draw = rule.nth_draw(seed, sum(patient.backfill for patient in patients) + 1)
        has_seed = settings.rules.backfill and settings.rules.assign == rule.RANDOM
    advice = history.advise(table.now, draw)
    advice = replace(advice, outlook=outlook(ledger, advice, narrator, table.clock))
    stands = partial(_stands, on_clock, advice, draw)
    late = table.patients(undated_dlts_late=True)
    if any(table.undated_dlts) and not stands(late, rulings, top=ledger.top):
        table.cells.refuse(
            "dlt",
            table.undated_dlts,
            "has no date, and the advice depends on when the DLT occurred. Give it in a column "
            "dlt_date, or as the time since arrival in time_dlt.",
            "undated-dlt",
        )

    doses = settings.labels(range(len(settings.doses)))
    selection = of_trial(ledger, advice, table.now)
    is_over = advice.action == "stop" and not ledger.pending
    all_assessed = all(each.assessed_from <= table.now for each in ledger.known)
    best_dose = label_of(selection, selection.best) if is_over and all_assessed else None
    tradeoff = settings.tradeoff
    of_best = doubts(selection, tradeoff.min_response) if tradeoff and best_dose is not None else ()
    starts_cohort = advice.decision is not None or not advice.run
    enrols = advice.action in _GROUPS
    adds = list(rulings_of(ledger, advice, narrator, table.clock.say(table.now)))
    options = ReadOptions() if opened is None else opened.options
    signed = opened is None or decisions.has_made_by(opened)
    seen = step_tables.as_seen(table, patients, ledger)
    return NextStep(
        design=design,
        now=table.clock.show(table.now),
        action=advice.action,
        dose=settings.doses[advice.level] if enrols else None,
        group=_GROUPS.get(advice.action),
        run=advice.run + starts_cohort if enrols else None,
        reason=narrator.reason(advice),
        cautions=(*cautions(table, history, advice), *of_best, *from_reading),
        deviations=tuple(history.deviations),
        notes=(*table_cautions.routine(table, history, advice, seed), *history.excused),
        open_doses=tuple(
            doses.filter(advice.states == rule.OPEN) if advice.action == "backfill" else ()
        ),
        stop=rule.STOPS.get(advice.decision.stop) if advice.decision else None,
        mtd=label_of(selection, selection.mtd) if is_over else None,
        best_dose=best_dose,
        selection=selection,
        patients=seen.drop(_FOLLOW_UP),
        decisions=narrator.log(
            ledger.decided, table.clock.column(each.time for each in ledger.decided)
        ),
        reasons=tuple(map(narrator.reason, ledger.decided)),
        recorded=decisions.as_table(rulings, settings, table.clock, signed),
        follow_up=seen.select("patient", *_FOLLOW_UP),
        used=table.used,
        time_unit=time_unit and time_unit.removesuffix("s"),
        seed=seed if has_seed else None,
        _doses=step_tables.by_dose(doses, history, advice),
        _record=Record(
            settings, table.clock, options, signed, rulings, adds, partial(stands, patients)
        ),
    )


def _stands(
    settings: Settings,
    advice: Advice,
    draw: float,
    patients: Sequence[Patient],
    rulings: Sequence[Ruling],
    top: int | None = None,
) -> bool:
    """Whether this other history gives the same advice, and leaves the doses up to `top`."""
    other = History(settings, patients, [each for each in rulings if each.time <= advice.time])
    given = other.advise(advice.time, draw)
    same = (given.action, given.level) == (advice.action, advice.level)
    return same and top in (None, other.ledger.top)


def _plain(value: Any) -> Any:
    if isinstance(value, date):
        return value.isoformat()
    return str(value) if isinstance(value, Caution) else value

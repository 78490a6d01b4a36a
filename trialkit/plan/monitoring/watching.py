"""From a real trial's cuts, and its record, to its decisions."""

from __future__ import annotations

import itertools
from typing import Any

from trialkit import arguments
from trialkit.analysis.sequential.look_results import check_sequence
from trialkit.cautions import give, held, marked, once, warn
from trialkit.display.words import p_value, quoted
from trialkit.errors import DataError, DesignError
from trialkit.plan import decisions
from trialkit.plan.monitoring import checks, continuity, history, record, subgroups
from trialkit.plan.monitoring.cuts import Cut, read_cut
from trialkit.plan.monitoring.result import Monitoring
from trialkit.plan.statement import storage
from trialkit.plan.statement.analyses import Finding
from trialkit.plan.statement.rules import Rules, rules_of


def watch(
    plan: Any,
    given: Any,
    adsl: Any,
    arm: str | None,
    population: str | None,
    recorded: Any,
    factors: Any,
) -> Monitoring:
    rules, digest = rules_of(plan), storage.digest(plan)
    data, tests = _by_look(rules, given), list(rules.tests.values())
    rows = None if recorded is None else record.read(recorded)
    settled = {} if rows is None else record.findings_in(rows, rules, digest)
    looks = checks.looks_so_far(rules, list(data), list(settled))
    if isinstance(adsl, dict) and set(adsl) != set(data):
        raise arguments.refusal("bad-argument", "adsl", f"needs a table for each of {list(data)}.")
    cutoffs = {} if rows is None else dict(rows["look", "cutoff"].rows())
    prints = (
        dict(rows["look", "patients"].drop_nulls().rows())
        if rows is not None and "patients" in rows
        else {}
    )
    found: list[Any] = []
    try:
        with held() as found:
            cuts = {
                k: read_cut(
                    k, data[k], tests, adsl[k] if isinstance(adsl, dict) else adsl, arm, population
                )
                for k in looks
                if k in data
            }
            fresh = _analysed(rules, cuts, settled, looks, (cutoffs, prints))
    finally:
        give(*once(found))  # each hypothesis would tell of the same cell
    findings = {look: settled[look] if look in settled else fresh[look] for look in looks}
    for look in settled.keys() & fresh.keys():
        _check_stands(look, settled[look], fresh[look])
    courses = history.replay(rules, findings)
    _check_course(rules, courses)
    cutoffs = {look: cut.cutoff for look, cut in cuts.items()} | cutoffs
    latest = next(reversed(cuts.values()))
    listed = None if factors is None else arguments.listed("subgroups", factors)
    return Monitoring(
        plan, findings, courses, cuts, cutoffs, prints, subgroups.factors_of(latest, rules, listed)
    )


def _by_look(rules: Rules, cuts: Any) -> dict[str, Any]:
    if isinstance(cuts, dict):
        return {str(look): data for look, data in cuts.items()}
    if len(rules.looks) == 1 and not isinstance(cuts, list | tuple):
        return {rules.looks[0]: cuts}
    raise DesignError(
        f"Say which look each table is for, as {{{rules.looks[0]!r}: data}}. The plan's looks are "
        f"{', '.join(rules.looks)}.",
        argument="cuts",
    )


def _analysed(
    rules: Rules,
    cuts: dict[str, Cut],
    settled: history.Findings,
    looks: list[str],
    recorded: tuple[dict[str, Any], dict[str, str]],
) -> dict[str, dict[str, Finding]]:
    """A rejected hypothesis is analysed too if it can be, as the sequential p-values need that."""
    fresh: dict[str, dict[str, Finding]] = {}
    course = decisions.start(rules)
    for last, look in zip([None, *looks], looks, strict=False):
        if (cut := cuts.get(look)) is not None:
            tests = [t for t in rules.at[look] if t.name in course.state.alpha or cut.has(t)]
            fresh[look] = {}
            for test in tests:
                checks.check_patients(cut, test)
                try:
                    fresh[look][test.name] = test.find(cut.table, rules.control)
                except (DataError, DesignError) as error:
                    place = f"At {quoted(look)}, for {quoted(test.name)}"
                    raise DataError(
                        f"{place}: {marked(error)}", error.failures, code=error.code
                    ) from None
            earlier = [each for each in cuts.values() if each.look in fresh][-2:-1]
            if not cut.is_simulated:
                for before in earlier:
                    checks.check_follows(before, cut, list(rules.tests.values()))
                if last is not None:
                    old = settled.get(last) or fresh[last]
                    if last not in cuts:
                        cutoff, patients = (each.get(last) for each in recorded)
                        continuity.check_follows_record(
                            last, old, cutoff, patients, cut, fresh[look]
                        )
                    for name in (name for name in old if name in fresh[look]):
                        continuity.check_trend(name, look, old[name], fresh[look][name])
                checks.check_counts(rules, look, fresh[look])
        found = settled.get(look) or fresh[look]
        for name in found.keys() & course.state.alpha.keys():
            check_sequence(quoted(name), [*course.history[name], found[name].as_look("", False)])
        course = decisions.advance(rules, course, look, found)
    return fresh


def _check_stands(look: str, settled: Any, fresh: dict[str, Finding]) -> None:
    for name in (name for name in fresh if name in settled):
        then, now = settled[name], fresh[name]
        if not record.are_close(then[:3], now[:3]):
            warn(
                "cut-changed",
                f"The data of {quoted(look)} have changed since it was decided: {quoted(name)} had "
                f"p = {p_value(then.p)} from {then.info:,}, and now has {p_value(now.p)} from "
                f"{now.info:,}. The recorded figures and decisions stand.",
                look=look,
            )
            return


def _check_course(rules: Rules, courses: dict[str, decisions.Course]) -> None:
    for (look, course), (later, _) in itertools.pairwise(courses.items()):
        if decisions.reason_to_stop(rules, course, look) == decisions.FUTILITY:
            warn(
                "futility-overruled",
                f"The trial went on to {quoted(later)} although it was below its futility bound at "
                f"{quoted(look)}. The bound does not bind, so the level holds.",
            )
    look, course = next(reversed(courses.items()))
    for name in course.state.alpha:
        seen, most = course.history[name], rules.schedules[name].max_info or 0
        if (
            rules.spend_by == "observed"
            and seen
            and seen[-1].info >= most
            and rules.later_looks(name, look)
        ):
            warn(
                "no-alpha-left",
                f"{quoted(name)} has already reached the {most:,} planned for its last look, so it "
                "has spent all its alpha, and later data cannot reject it.",
            )
